//! Where an app keeps its files, and which file declares a class.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::base::inflect::underscore;
use crate::php::eval::{Run, normalized};
use crate::php::{Call, Php, Value};

pub struct Layout {
    /// CakePHP's major version.
    pub major: u8,
    /// No file outside this folder is read.
    pub bounds: PathBuf,
    /// The folder that holds `config`.
    pub app: PathBuf,
    pub config: PathBuf,
    /// The framework's own folder, which need not exist.
    pub framework: Option<PathBuf>,
    pub plugin_folders: Vec<PathBuf>,
    /// Plugins that Composer installed.
    pub installed: Vec<(String, PathBuf)>,
    /// Each prefix ends in a backslash.
    pub namespaces: Vec<(String, PathBuf)>,
    /// What `App::uses` said, by class.
    packages: HashMap<String, String>,
}

impl Layout {
    pub(crate) fn new(root: &Path) -> Self {
        Self {
            major: 5,
            bounds: root.to_owned(),
            app: root.to_owned(),
            config: root.join("config"),
            framework: None,
            plugin_folders: vec![root.join("plugins")],
            installed: Vec::new(),
            namespaces: vec![("App\\".to_owned(), root.join("src"))],
            packages: HashMap::new(),
        }
    }

    /// The config folder of a plugin.
    pub fn config_of(&self, plugin: &Path) -> PathBuf {
        plugin.join(if self.major == 2 { "Config" } else { "config" })
    }

    /// Whether it is the framework's or an autoloader, which set nothing that is the app's.
    pub(crate) fn is_library(&self, path: &Path) -> bool {
        self.framework.as_ref().is_some_and(|framework| path.starts_with(framework))
            || path.ends_with("autoload.php")
            || path.starts_with(self.app.join("vendor")) && !path.exists()
    }
}

impl Php {
    pub(crate) fn class_file(&self, class: &str) -> Option<PathBuf> {
        let by_namespace =
            |prefix: &str, folder: &Path| Some(folder.join(class.strip_prefix(prefix)?.replace('\\', "/") + ".php"));
        let mut files: Vec<PathBuf> =
            self.layout.namespaces.iter().filter_map(|(prefix, folder)| by_namespace(prefix, folder)).collect();
        if let Some(package) = self.layout.packages.get(class) {
            let (home, package) = match package.split_once('.') {
                Some((plugin, package)) => (self.plugin_path(plugin)?, package),
                None => (self.layout.app.clone(), package.as_str()),
            };
            files.extend([home.join("Lib"), home].map(|folder| folder.join(package).join(format!("{class}.php"))));
        } else if self.layout.major >= 3 && !class.starts_with("Cake\\") {
            // A plugin's name is the first one or two parts of its namespace.
            for (end, _) in class.match_indices('\\').take(2) {
                let plugin = self.plugin_path(&class[..end].replace('\\', "/"));
                files.extend(plugin.and_then(|plugin| by_namespace(&class[..=end], &plugin.join("src"))));
            }
        }
        files.into_iter().find(|file| self.may_read(file) && !self.layout.is_library(file))
    }

    /// Whether the class would be in a folder of the app's or a plugin's own, and is not.
    pub(crate) fn lacks_class(&self, class: &str) -> bool {
        let class = class.trim_start_matches('\\');
        let mut plugins =
            class.match_indices('\\').take(2).filter_map(|(end, _)| self.plugin_path(&class[..end].replace('\\', "/")));
        let is_ours = plugins.any(|path| path.join("src").is_dir()) || class.starts_with("App\\");
        self.layout.major >= 3 && is_ours && self.class_file(class).is_none()
    }

    /// Runs the files that the composer.json in this folder has loaded before all else.
    pub fn autoload_files(&mut self, host: &mut dyn crate::php::Host, folder: &Path) {
        let manifest = folder.join("composer.json");
        if !self.may_read(&manifest) || !self.sought.insert(manifest.display().to_string()) {
            return;
        }
        let text = crate::base::files::read(&manifest, &self.root).ok();
        let manifest: serde_json::Value =
            text.and_then(|file| serde_json::from_str(file.text()).ok()).unwrap_or_default();
        for name in manifest["autoload"]["files"].as_array().into_iter().flatten().filter_map(|name| name.as_str()) {
            let file = normalized(&folder.join(name));
            if self.may_read(&file) && !self.layout.is_library(&file) && !self.has_included(&file) {
                // Composer has run them whatever the condition that the app is now under.
                let doubts = (std::mem::take(&mut self.forks), std::mem::take(&mut self.parked));
                self.include(host, &file, &[]);
                (self.forks, self.parked) = doubts;
            }
        }
    }

    /// Declares the classes and functions of a file, and runs nothing else in it.
    pub fn load_classes(&mut self, host: &mut dyn crate::php::Host, path: &Path) {
        Run { php: self, host }.load_declarations(path);
    }
}

impl Run<'_> {
    pub(super) fn app_call(&mut self, call: &Call) -> Option<Value> {
        let text = |at: usize| call.args.get(at)?.as_str();
        match &*call.name {
            "uses" => text(0).zip(text(1)).into_iter().for_each(|(class, package)| self.uses(class, package)),
            "path" if call.args.len() == 1 && matches!(text(0)?, "Plugin" | "plugins") => {
                let folders =
                    self.php.layout.plugin_folders.iter().map(|folder| format!("{}/", folder.display()).into());
                return Some(if self.php.layout.major <= 2 {
                    Value::list(folders)
                } else {
                    self.php.setting("App.paths.plugins")
                });
            }
            "import" => {
                let (kind, name) = (text(0)?, text(1)?);
                let (plugin, class) =
                    name.split_once('.').map_or((None, name), |(plugin, class)| (Some(plugin), class));
                if self.php.layout.major == 1 && kind.eq_ignore_ascii_case("plugin") {
                    return Some(self.import_from_plugins(class));
                } else if self.php.layout.major == 2 {
                    self.uses(class, &plugin.map_or(kind.to_owned(), |plugin| format!("{plugin}.{kind}")));
                } else {
                    let home =
                        plugin.map_or(Some(self.php.layout.app.clone()), |plugin| self.php.plugin_path(plugin))?;
                    let file = home.join(format!("{}s/{}.php", kind.to_lowercase(), underscore(class)));
                    if self.php.may_read(&file) && self.php.sought.insert(file.display().to_string()) {
                        self.load_declarations(&file);
                    }
                }
            }
            "build" => {
                for key in ["Plugin", "plugins"] {
                    let folders = call.args.first()?.at(key).to_array();
                    let folders =
                        folders.values().filter_map(Value::as_str).map(|folder| normalized(Path::new(folder)));
                    self.php.layout.plugin_folders.splice(0..0, folders);
                }
            }
            "pluginpath" => return Some(format!("{}/", self.php.plugin_path(text(0)?)?.display()).into()),
            "objects" if text(0)?.to_lowercase().starts_with("plugin") => {
                return Some(Value::list(self.php.plugins_on_disk().into_iter().map(Value::from)));
            }
            _ => return None,
        }
        Some(true.into())
    }

    /// CakePHP 1 has no routes or bootstrap files for plugins, so apps import theirs by name.
    fn import_from_plugins(&mut self, name: &str) -> Value {
        let folders = self.php.plugins_on_disk().into_iter().filter_map(|plugin| self.php.plugin_path(&plugin));
        let places = folders.flat_map(|folder| ["", "config", "libs"].map(|part| folder.join(part)));
        let mut files = places.map(|folder| folder.join(underscore(name) + ".php"));
        match files.find(|file| self.php.may_read(file)) {
            Some(file) if self.php.has_included(&file) => {}
            Some(file) => drop(self.include_apart(&file, &[], None)),
            None => return false.into(),
        }
        true.into()
    }

    fn uses(&mut self, class: &str, package: &str) {
        self.php.layout.packages.insert(class.to_owned(), package.to_owned());
        self.php.sought.remove(&class.to_lowercase());
    }
}
