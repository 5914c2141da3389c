//! Loading plugins, in each version's way.

use std::path::{Path, PathBuf};

use crate::diagnostic::Place;
use crate::inflect::{camelize, underscore};
use crate::php::eval::{Run, normalized};
use crate::php::{Array, Call, GapKind, Host, Object, Php, Unknown, Value, short_name};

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
}

impl Php {
    pub fn plugins(&self) -> &[Plugin] {
        &self.plugins
    }

    pub fn add_plugin(&mut self, plugin: Plugin) {
        match self.plugins.iter_mut().find(|loaded| loaded.name == plugin.name) {
            Some(loaded) if loaded.doubt.is_none() && plugin.doubt.is_some() => {}
            Some(loaded) => *loaded = plugin,
            None => self.plugins.push(plugin),
        }
    }

    /// The folder of a plugin, loaded or not.
    pub fn plugin_path(&self, name: &str) -> Option<PathBuf> {
        let loaded = self.plugins.iter().find(|plugin| plugin.name == name).and_then(|plugin| plugin.path.clone());
        let installed = self.layout.installed.iter().filter(|(known, _)| known == name).map(|(_, path)| path.clone());
        let in_folders =
            self.layout.plugin_folders.iter().flat_map(|folder| [folder.join(name), folder.join(underscore(name))]);
        loaded.into_iter().chain(installed).chain(in_folders).find(|path| path.is_dir())
    }

    /// The names of the folders in the plugin folders.
    pub fn plugins_on_disk(&self) -> Vec<String> {
        let entries =
            self.layout.plugin_folders.iter().flat_map(|folder| folder.read_dir().into_iter().flatten().flatten());
        let names =
            entries.filter(|entry| entry.path().is_dir()).filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<String> = names.filter(|name| !name.starts_with('.')).map(|name| camelize(&name)).collect();
        names.extend(self.layout.installed.iter().map(|(name, _)| name.clone()));
        names.sort();
        names.dedup();
        names
    }

    /// An instance of the plugin's own class, if it has one.
    pub fn plugin_object(&mut self, host: &mut dyn Host, plugin: &Plugin) -> Option<Object> {
        let namespace = plugin.name.replace('/', "\\");
        let names = [format!("{namespace}\\{}Plugin", short_name(&namespace)), format!("{namespace}\\Plugin")];
        names.iter().find_map(|name| self.instantiate(host, name))
    }

    /// Runs the bootstrap of each plugin that the application added, and of those that these add.
    pub fn boot_plugins(&mut self, host: &mut dyn Host, application: &Value) {
        let mut next = 0;
        while let Some(plugin) = self.plugins.get(next).cloned() {
            next += 1;
            if !plugin.added || matches!(plugin.options.get("bootstrap").map(Value::truth), Some(Ok(false))) {
                continue;
            }
            self.under_doubt(plugin.doubt.clone(), |php| {
                let object = php.plugin_object(host, &plugin);
                if object
                    .and_then(|object| php.call_method(host, &object, "bootstrap", vec![application.clone()]))
                    .is_none()
                {
                    Run { php, host }.plugin_bootstrap(&plugin, "bootstrap", &[("app", application.clone())]);
                }
            });
        }
    }

    /// Whether the file has been run.
    pub fn has_included(&self, path: &Path) -> bool {
        self.included.contains_key(path)
    }
}

impl Run<'_> {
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
            "unload" => {
                self.php.plugins.retain(|plugin| Some(plugin.name.as_str()) != first.as_str() && !first.is_null())
            }
            "loaded" | "isloaded" if first.is_null() => {
                let mut plugins = self.php.plugins.clone();
                plugins.sort_by(|a, b| a.name.cmp(&b.name));
                let doubt = plugins.iter().find_map(|plugin| plugin.doubt.clone());
                let mut names: Array =
                    plugins.into_iter().map(|plugin| plugin.doubt.map_or(plugin.name.into(), Value::Unknown)).collect();
                names.unsure = doubt;
                return Some(names.into());
            }
            "loaded" | "isloaded" => {
                let name = first.as_str()?;
                let found = self.php.plugins.iter().find(|plugin| plugin.name == name);
                return Some(
                    found.map_or(false.into(), |plugin| plugin.doubt.clone().map_or(true.into(), Value::Unknown)),
                );
            }
            _ => return None,
        }
        Some(Value::Null)
    }

    /// The methods that an application or plugin class has from the framework.
    pub(super) fn inherited_call(&mut self, object: &Object, call: &Call) -> Option<Value> {
        let this = Value::Object(object.clone());
        match (short_name(&self.foreign_base(&object.class)?), &*call.name) {
            ("BaseApplication", "addplugin" | "addoptionalplugin") => {
                self.load_each(&call.value(0, "name"), &call.value(1, "config"), call, true);
            }
            ("BaseApplication", "bootstrap") => {
                let [bootstrap, list] = ["bootstrap.php", "plugins.php"].map(|name| self.php.layout.config.join(name));
                if self.php.may_read(&bootstrap) && !self.php.has_included(&bootstrap) {
                    self.include_apart(&bootstrap, &[("this", this.clone())], None);
                }
                if self.php.layout.major >= 5 && self.php.may_read(&list) {
                    let plugins = self.include_apart(&list, &[], None);
                    self.load_each(&plugins, &Value::Null, call, true);
                }
            }
            ("BasePlugin", name) => {
                let owns =
                    |plugin: &&Plugin| object.class.starts_with(&format!("{}\\", plugin.name.replace('/', "\\")));
                let plugin = self.php.plugins.iter().find(owns)?.clone();
                match name {
                    "bootstrap" => self.plugin_bootstrap(
                        &plugin,
                        "bootstrap",
                        &[("this", this.clone()), ("app", call.value(0, "app"))],
                    ),
                    "getname" => return Some(plugin.name.into()),
                    "getpath" => return Some(format!("{}/", plugin.path?.display()).into()),
                    "getconfigpath" => return Some(format!("{}/config/", plugin.path?.display()).into()),
                    _ => return None,
                }
            }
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
                (None, Value::Object(object)) => (&*object.class, options),
                _ => {
                    self.php.gap(GapKind::Call, call.place.clone(), call.unknown());
                    continue;
                }
            };
            let name = name
                .trim_start_matches('\\')
                .rsplit_once('\\')
                .map_or(name.to_owned(), |(namespace, _)| namespace.replace('\\', "/"));
            self.load_plugin(&name, Array::clone(&options.to_array()), call, added);
        }
        all.unlisted().iter().for_each(|cause| self.php.gap(GapKind::Call, call.place.clone(), (*cause).clone()));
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
        let plugin = Plugin { name: name.to_owned(), path, options, added, place: call.place.clone(), doubt };
        self.php.add_plugin(plugin.clone());
        for file in plugin.options.read(&"bootstrap".into()).to_array().values().filter(|_| !added) {
            if !matches!(file.truth(), Ok(false)) {
                self.plugin_bootstrap(&plugin, file.as_str().unwrap_or("bootstrap"), &[]);
            }
        }
    }

    fn plugin_bootstrap(&mut self, plugin: &Plugin, name: &str, variables: &[(&str, Value)]) {
        let Some(path) = &plugin.path else {
            let cause = Unknown::new(format!("the plugin {} is not installed", plugin.name), plugin.place.clone());
            return self.php.gap(GapKind::Include, plugin.place.clone(), cause);
        };
        let file = self.php.layout.config_of(path).join(format!("{name}.php"));
        if self.php.may_read(&file) && !self.php.including.contains(&file) {
            self.include_apart(&file, variables, None);
        }
    }
}
