//! Which file declares a class, as Composer and `App::uses` say.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::{AppPhp, AppRun, Runtime};
use crate::base::files;
use crate::base::inflect::underscore;
use crate::php::eval::normalized;
use crate::php::{Call, Framework, Host, Value};

/// The `autoload` section of the composer.json in a folder.
fn autoload_section(folder: &Path) -> Json {
    let manifest = files::read(&folder.join("composer.json"), folder).ok();
    manifest
        .and_then(|file| serde_json::from_str::<Json>(file.text()).ok()?.get("autoload").cloned())
        .unwrap_or_default()
}

/// Each namespace prefix that Composer knows, with its folder.
pub(super) fn composer_namespaces(folder: &Path) -> Vec<(String, PathBuf)> {
    let autoload = autoload_section(folder);
    let namespaces = autoload["psr-4"].as_object().into_iter().flatten().flat_map(|(prefix, paths)| {
        let paths = paths.as_array().map_or(std::slice::from_ref(paths), Vec::as_slice);
        paths.iter().filter_map(|path| Some((prefix.clone(), folder.join(path.as_str()?).components().collect())))
    });
    namespaces.collect()
}

impl AppPhp {
    pub(super) fn class_file(&self, class: &str) -> Option<PathBuf> {
        let by_namespace =
            |prefix: &str, folder: &Path| Some(folder.join(class.strip_prefix(prefix)?.replace('\\', "/") + ".php"));
        let mut files: Vec<PathBuf> =
            self.framework.namespaces.iter().filter_map(|(prefix, folder)| by_namespace(prefix, folder)).collect();
        if let Some(package) = self.framework.packages.get(class) {
            let (home, package) = match package.split_once('.') {
                Some((plugin, package)) => (self.plugin_path(plugin)?, package),
                None => (self.framework.app.folder.clone(), package.as_str()),
            };
            files.extend([home.join("Lib"), home].map(|folder| folder.join(package).join(format!("{class}.php"))));
        } else if self.version().major >= 3 && !class.starts_with("Cake\\") {
            // A plugin's name is the first one or two parts of its namespace.
            for (end, _) in class.match_indices('\\').take(2) {
                let plugin = self.plugin_path(&class[..end].replace('\\', "/"));
                files.extend(plugin.and_then(|plugin| by_namespace(&class[..=end], &plugin.join("src"))));
            }
        }
        files.into_iter().find(|file| self.may_read(file) && !self.framework.is_library(file))
    }

    /// Whether the class belongs in a folder of the app or of a plugin, but is not there.
    pub(super) fn lacks_class(&self, class: &str) -> bool {
        let class = class.trim_start_matches('\\');
        let mut plugins =
            class.match_indices('\\').take(2).filter_map(|(end, _)| self.plugin_path(&class[..end].replace('\\', "/")));
        let is_ours = plugins.any(|path| path.join("src").is_dir()) || class.starts_with("App\\");
        self.version().major >= 3 && is_ours && self.class_file(class).is_none()
    }

    /// Runs the files that the composer.json in this folder tells Composer to load first.
    pub fn autoload_files(&mut self, host: &mut dyn Host<Runtime>, folder: &Path) {
        let manifest = folder.join("composer.json");
        if !self.may_read(&manifest) || !self.looked_up.insert(manifest.display().to_string()) {
            return;
        }
        for name in autoload_section(folder)["files"].as_array().into_iter().flatten().filter_map(Json::as_str) {
            let file = normalized(&folder.join(name));
            if self.may_read(&file) && !self.framework.is_library(&file) && !self.has_included(&file) {
                self.include_unconditionally(host, &file);
            }
        }
    }
}

impl AppRun<'_> {
    pub(super) fn app_call(&mut self, call: &Call) -> Option<Value> {
        let text = |at: usize| call.args.get(at)?.as_str();
        match &*call.name {
            "uses" => text(0).zip(text(1)).into_iter().for_each(|(class, package)| self.uses(class, package)),
            "path" if call.args.len() == 1 && matches!(text(0)?, "Plugin" | "plugins") => {
                let folders =
                    self.php.framework.plugin_folders.iter().map(|folder| format!("{}/", folder.display()).into());
                return Some(if self.php.version().is_classic() {
                    Value::list(folders)
                } else {
                    self.php.setting("App.paths.plugins")
                });
            }
            "import" => {
                let (kind, name) = (text(0)?, text(1)?);
                let (plugin, class) =
                    name.split_once('.').map_or((None, name), |(plugin, class)| (Some(plugin), class));
                if self.php.version().major == 1 && kind.eq_ignore_ascii_case("plugin") {
                    return Some(self.import_from_plugins(class));
                } else if self.php.version().major == 2 {
                    self.uses(class, &plugin.map_or(kind.to_owned(), |plugin| format!("{plugin}.{kind}")));
                } else {
                    let home = plugin
                        .map_or(Some(self.php.framework.app.folder.clone()), |plugin| self.php.plugin_path(plugin))?;
                    let file = home.join(format!("{}s/{}.php", kind.to_lowercase(), underscore(class)));
                    if self.php.may_read(&file) && self.php.looked_up.insert(file.display().to_string()) {
                        self.load_declarations(&file);
                    }
                }
            }
            "build" => {
                for key in ["Plugin", "plugins"] {
                    let folders = call.args.first()?.at(key).to_array();
                    let folders =
                        folders.values().filter_map(Value::as_str).map(|folder| normalized(Path::new(folder)));
                    self.php.framework.plugin_folders.splice(0..0, folders);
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
        self.php.framework.packages.insert(class.to_owned(), package.to_owned());
        self.php.looked_up.remove(&class.to_lowercase());
    }
}
