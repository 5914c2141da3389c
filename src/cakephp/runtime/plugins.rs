//! Loading plugins, in each version's way.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::{AppPhp, AppRun, Runtime};
use crate::base::diagnostic::Place;
use crate::base::inflect::{camelize, underscore};
use crate::php::eval::normalized;
use crate::php::{Array, Call, GapKind, Host, Object, Unknown, Value, short_name};

#[derive(Clone, Debug)]
pub struct Plugin {
    /// `Gallery`, or `Vendor/Gallery`.
    pub name: String,
    /// Absent if its files are not here.
    pub path: Option<PathBuf>,
    /// As the app gave them.
    pub options: Array,
    /// Loaded by `addPlugin`, whose hooks are on unless turned off, and not by `Plugin::load`.
    pub added: bool,
    pub place: Place,
    pub doubt: Option<Unknown>,
    /// See [`AppPhp::plugin_object`].
    pub object: Option<Object>,
}

impl AppPhp {
    pub fn plugins(&self) -> &[Plugin] {
        &self.framework.plugins
    }

    pub fn add_plugin(&mut self, plugin: Plugin) {
        match self.framework.plugins.iter_mut().find(|loaded| loaded.name == plugin.name) {
            Some(loaded) if loaded.doubt.is_none() && plugin.doubt.is_some() => {}
            Some(loaded) => *loaded = plugin,
            None => self.framework.plugins.push(plugin),
        }
    }

    /// The folder of a plugin, loaded or not.
    pub fn plugin_path(&self, name: &str) -> Option<PathBuf> {
        let loaded =
            self.framework.plugins.iter().find(|plugin| plugin.name == name).and_then(|plugin| plugin.path.clone());
        let installed =
            self.framework.installed.iter().filter(|(known, _)| known == name).map(|(_, path)| path.clone());
        let configured = self.setting("App.paths.plugins").to_array();
        let configured = configured.values().filter_map(Value::as_str).map(|folder| normalized(Path::new(folder)));
        let folders = self.framework.plugin_folders.iter().cloned().chain(configured);
        let in_folders = folders.flat_map(|folder| [folder.join(name), folder.join(underscore(name))]);
        // Without Composer's list, composer.json may still say where the plugin's namespace is.
        let mapped = self.plugin_class_folders(name).filter_map(|code| Some(code.parent()?.to_owned()));
        loaded.into_iter().chain(installed).chain(in_folders).chain(mapped).find(|path| path.is_dir())
    }

    /// Where composer.json puts the classes of a plugin. The folders need not exist.
    pub fn plugin_class_folders(&self, name: &str) -> impl Iterator<Item = &Path> {
        let namespace = name.replace('/', "\\") + "\\";
        let mapped = self.framework.namespaces.iter().filter(move |(prefix, _)| *prefix == namespace);
        mapped.map(|(_, folder)| folder.as_path())
    }

    /// The names of the folders in the plugin folders.
    pub fn plugins_on_disk(&self) -> Vec<String> {
        let entries =
            self.framework.plugin_folders.iter().flat_map(|folder| folder.read_dir().into_iter().flatten().flatten());
        let names =
            entries.filter(|entry| entry.path().is_dir()).filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<String> = names.filter(|name| !name.starts_with('.')).map(|name| camelize(&name)).collect();
        names.extend(self.framework.installed.iter().map(|(name, _)| name.clone()));
        names.sort();
        names.dedup();
        names
    }

    /// Runs the bootstrap of each plugin that the application added, and of those that these add.
    pub fn boot_plugins(&mut self, host: &mut dyn Host<Runtime>, application: &Value) {
        let mut done = HashSet::new();
        while let Some(plugin) = self.framework.plugins.iter().find(|plugin| !done.contains(&plugin.name)).cloned() {
            done.insert(plugin.name.clone());
            if !plugin.added {
                continue;
            }
            let object = self.plugin_object(host, &plugin);
            let is_on = self.has_hook(&object, "bootstrap");
            if matches!(is_on, Ok(false)) {
                continue;
            }
            self.under_doubt(plugin.doubt.clone().or(is_on.err()), |php| {
                if php.call_method(host, &object, "bootstrap", vec![application.clone()]).is_none() {
                    AppRun { php, host }.plugin_bootstrap(&plugin, "bootstrap", &[("app", application.clone())]);
                }
            });
        }
    }
}

impl AppRun<'_> {
    /// `CakePlugin::` and `Plugin::`.
    pub(super) fn plugin_call(&mut self, call: &Call) -> Option<Value> {
        let first = call.value(0, "name");
        let folder = |part: &str| Some(format!("{}/{part}", self.php.plugin_path(first.as_str()?)?.display()).into());
        match &*call.name {
            "path" => return folder(""),
            "configpath" => return folder("config/"),
            "classpath" => return folder("src/"),
            "load" => self.load_each(&first, &call.value(1, "config"), call, false),
            "loadall" => {
                for name in self.php.plugins_on_disk() {
                    let mut options = Array::clone(&first.at(name.as_str()).to_array());
                    options.union(&first.at(0).to_array());
                    self.load_plugin(&name, options, call, false);
                }
            }
            "unload" => self.unload(&first, call),
            "getcollection" => return Some(self.php.plugin_collection()),
            "_includefile" => {
                let file = normalized(Path::new(first.as_str()?));
                return Some(if self.php.may_read(&file) {
                    self.include_apart(&file, &[], None)
                } else {
                    false.into()
                });
            }
            "loaded" | "isloaded" if first.is_null() => {
                let mut plugins = self.php.framework.plugins.clone();
                plugins.sort_by(|a, b| a.name.cmp(&b.name));
                let doubt = plugins.iter().find_map(|plugin| plugin.doubt.clone());
                let mut names: Array =
                    plugins.into_iter().map(|plugin| plugin.doubt.map_or(plugin.name.into(), Value::Unknown)).collect();
                names.unsure = doubt;
                return Some(names.into());
            }
            "loaded" | "isloaded" => return Some(self.is_loaded(first.as_str()?)),
            _ => return None,
        }
        Some(Value::Null)
    }

    pub(super) fn is_loaded(&self, name: &str) -> Value {
        let found = self.php.framework.plugins.iter().find(|plugin| plugin.name == name);
        found.map_or(false.into(), |plugin| plugin.doubt.clone().map_or(true.into(), Value::Unknown))
    }

    /// Null means all plugins. A plugin that may or may not have been unloaded stays in the list, marked uncertain.
    pub(super) fn unload(&mut self, name: &Value, call: &Call) {
        if let Some(cause) = name.unknown() {
            return self.php.gap(GapKind::Plugin, call.place.clone(), cause.clone());
        }
        let doubt = self.php.doubt();
        self.php.framework.plugins.retain_mut(|plugin| {
            let is_meant = name.is_null() || Some(plugin.name.as_str()) == name.as_str();
            plugin.doubt = plugin.doubt.take().or(doubt.clone().filter(|_| is_meant));
            !is_meant || doubt.is_some()
        });
    }

    /// The methods that an application or plugin class has from the framework.
    pub(super) fn inherited_call(&mut self, object: &Object, call: &Call) -> Option<Value> {
        let this = Value::Object(object.clone());
        match (short_name(&self.foreign_base(&object.class)?), &*call.name) {
            ("BaseApplication", "addplugin" | "addoptionalplugin") => {
                self.load_each(&call.value(0, "name"), &call.value(1, "config"), call, true);
            }
            ("BaseApplication", "bootstrap") => {
                let [bootstrap, list] =
                    ["bootstrap.php", "plugins.php"].map(|name| self.php.framework.app.config_folder.join(name));
                if self.php.may_read(&bootstrap) && !self.php.has_included(&bootstrap) {
                    self.include_apart(&bootstrap, &[("this", this.clone())], None);
                }
                if self.php.version().major >= 5 && self.php.may_read(&list) {
                    let plugins = self.include_apart(&list, &[], None);
                    self.load_each(&plugins, &Value::Null, call, true);
                }
            }
            ("BaseApplication", "getplugins") => return Some(self.php.plugin_collection()),
            ("BasePlugin", _) => return self.base_plugin_call(object, call),
            ("PluginCollection", _) => return self.collection_call(object, call),
            _ => return None,
        }
        Some(this)
    }

    /// `which` is a name, a plugin's class or object, or an array of names and of name => options.
    fn load_each(&mut self, which: &Value, options: &Value, call: &Call, added: bool) {
        let all = which.to_array();
        for (key, value) in all.iter() {
            let (name, options) = match (key.as_str(), value) {
                (Some(name), _) => (name, value),
                (None, Value::Str(name)) => (&**name, options),
                (None, Value::Object(_)) => {
                    self.add_plugin_object(value, call);
                    continue;
                }
                _ => {
                    self.php.gap(GapKind::Plugin, call.place.clone(), call.unknown());
                    continue;
                }
            };
            let name = name
                .trim_start_matches('\\')
                .rsplit_once('\\')
                .map_or(name.to_owned(), |(namespace, _)| namespace.replace('\\', "/"));
            self.load_plugin(&name, Array::clone(&options.to_array()), call, added);
        }
        all.unlisted().iter().for_each(|cause| self.php.gap(GapKind::Plugin, call.place.clone(), (*cause).clone()));
    }

    fn load_plugin(&mut self, name: &str, options: Array, call: &Call, added: bool) {
        self.php.charge(100);
        let is_on = |option: &str| options.get(option).is_some_and(|value| !matches!(value.truth(), Ok(false)));
        let given = options.get("path").and_then(Value::as_str).map(|path| normalized(Path::new(path)));
        let path = given.filter(|path| path.is_dir()).or_else(|| self.php.plugin_path(name));
        let debug = if is_on("onlyDebug") { self.php.setting("debug").truth() } else { Ok(true) };
        let is_optional = is_on("optional") || &*call.name == "addoptionalplugin";
        if matches!(debug, Ok(false)) || is_optional && path.is_none() {
            return;
        }
        let console =
            is_on("onlyCli").then(|| Unknown::new("the plugin is loaded only on the console", call.place.clone()));
        let doubt = self.php.doubt().or(debug.err()).or(console);
        let place = call.place.clone();
        let plugin = Plugin { name: name.to_owned(), path, options, added, place, doubt, object: None };
        self.add(plugin.clone());
        for file in plugin.options.read(&"bootstrap".into()).to_array().values().filter(|_| !added) {
            if !matches!(file.truth(), Ok(false)) {
                self.plugin_bootstrap(&plugin, file.as_str().unwrap_or("bootstrap"), &[]);
            }
        }
    }

    /// Adds a plugin, with the functions that its package has Composer load.
    pub(super) fn add(&mut self, plugin: Plugin) {
        let folders: Vec<PathBuf> =
            plugin.path.iter().flat_map(|path| path.ancestors().take(2)).map(Path::to_owned).collect();
        self.php.add_plugin(plugin);
        folders.iter().for_each(|folder| self.php.autoload_files(self.host, folder));
    }

    pub(super) fn plugin_bootstrap(&mut self, plugin: &Plugin, name: &str, variables: &[(&str, Value)]) {
        let Some(path) = &plugin.path else {
            let cause = Unknown::new(format!("the plugin {} is not installed", plugin.name), plugin.place.clone());
            return self.php.gap(GapKind::Include, plugin.place.clone(), cause);
        };
        let file = self.php.version().config_folder(path).join(format!("{name}.php"));
        if self.php.may_read(&file) && !self.php.including.contains(&file) {
            self.include_apart(&file, variables, None);
        }
    }
}
