//! Runs an app's start-up files as its version of CakePHP would.

use std::collections::BTreeMap;
use std::path::Path;

use super::{AppPhp, CakeApp, Runtime};
use crate::base::diagnostic::Place;
use crate::base::inflect::Inflector;
use crate::base::{dotenv, files};
use crate::php::{Array, Call, Cell, Host, NoHost, Object, Target, Unknown, Value, short_name};

/// What the start-up files set, besides constants, `Configure` keys and plugins, which [`AppPhp`] holds.
pub struct Booted {
    /// The instance of `App\Application`, from 3.3 on.
    pub application: Option<Object>,
    /// What `ConnectionManager` was given, by name, and the aliases among the names.
    pub connections: Cell,
    pub aliases: Cell,
    /// An array with the one key `zone`, since only array entries remember where they were set.
    pub timezone: Cell,
}

impl CakeApp {
    /// Runs those of core.php, bootstrap.php, the application class and the plugins' bootstraps that exist.
    ///
    /// `presets` are constants and `Configure` keys that the app cannot change. The caller must ask
    /// `finish()` of the evaluator whether a limit was hit.
    pub fn boot(
        &self,
        root: &Path,
        env: BTreeMap<String, String>,
        inflector: Inflector,
        presets: Vec<(String, Value)>,
        host: &mut dyn Host<Runtime>,
    ) -> (AppPhp, Booted) {
        let mut php = AppPhp::new(root, env, Runtime::new(self, root, inflector));
        php.working_folder = self.folder.clone();
        if self.folder == root && (self.folder.ends_with("app") || self.core_folder().is_dir()) {
            php.bounds = self.top().to_owned();
        }
        self.define_constants(&mut php);
        self.locate_plugins(&mut php);
        php.presets = presets;
        let booted = self.run_startup_files(&mut php, host);
        (php, booted)
    }

    fn locate_plugins(&self, php: &mut AppPhp) {
        let own = self.folder.join(if self.version.major == 2 { "Plugin" } else { "plugins" });
        php.framework.plugin_folders =
            [own, self.top().join("plugins")].into_iter().filter(|folder| folder.starts_with(&php.bounds)).collect();
        let list = self.folder.join("vendor/cakephp-plugins.php");
        if list.is_file() {
            let installed = php.include(&mut NoHost, &list, &[]).at("plugins").to_array();
            let paths = installed
                .iter()
                .filter_map(|(name, path)| Some((name.to_string(), Path::new(path.as_str()?).components().collect())));
            php.framework.installed = paths.collect();
        }
    }

    fn define_constants(&self, php: &mut AppPhp) {
        php.define("DS", "/");
        let spans =
            [("SECOND", 1), ("MINUTE", 60), ("HOUR", 3600), ("DAY", 86_400), ("WEEK", 604_800), ("MONTH", 2_592_000)];
        spans.into_iter().chain([("YEAR", 31_536_000)]).for_each(|(name, seconds)| php.define(name, seconds));
        if self.version.major >= 3 && self.config_folder.join("paths.php").is_file() {
            return;
        }
        let (app, framework) = (&self.folder, self.core_folder());
        let code = if self.version.major >= 3 { app.join("src") } else { app.clone() };
        let core = framework.parent().filter(|_| self.version.is_classic()).unwrap_or(&framework);
        php.define("ROOT", self.top().display().to_string());
        php.define("APP_DIR", code.file_name().unwrap_or_default().display().to_string());
        php.define("CAKE_CORE_INCLUDE_PATH", core.display().to_string());
        php.define("WEBROOT_DIR", "webroot");
        for (name, folder) in [
            ("APP", code.clone()),
            (if self.version.major == 1 { "CONFIGS" } else { "CONFIG" }, self.config_folder.clone()),
            ("TMP", app.join("tmp")),
            ("CACHE", app.join("tmp/cache")),
            ("LOGS", app.join(if self.version.major >= 3 { "logs" } else { "tmp/logs" })),
            ("WWW_ROOT", app.join("webroot")),
            ("VENDORS", self.top().join("vendors")),
            ("APPLIBS", app.join(if self.version.major == 1 { "libs" } else { "Lib" })),
            ("CORE_PATH", core.to_owned()),
            ("CAKE", if self.version.major >= 3 { framework.join("src") } else { framework.clone() }),
        ] {
            php.define(name, format!("{}/", folder.display()));
        }
    }

    fn run_startup_files(&self, php: &mut AppPhp, host: &mut dyn Host<Runtime>) -> Booted {
        let [connections, aliases, timezone] = [(); 3].map(|()| php.cell(Array::default().into()));
        let booted = Booted { application: None, connections, aliases, timezone };
        let mut startup = Startup { inner: host, booted, loaders: Vec::new() };
        let run = |php: &mut AppPhp, startup: &mut Startup<'_>, name: &str| {
            let file = self.config_folder.join(name);
            if file.is_file() && !php.has_included(&file) {
                php.include(startup, &file, &[]);
            }
        };
        if self.version.is_classic() {
            run(php, &mut startup, "core.php");
            run(php, &mut startup, "bootstrap.php");
            return startup.booted;
        }
        php.autoload_files(&mut startup, &self.folder);
        let homes =
            php.framework.namespaces.clone().into_iter().filter(|(_, folder)| folder.join("Application.php").is_file());
        let application =
            homes.map(|(prefix, _)| prefix + "Application").find_map(|class| php.instantiate(&mut startup, &class));
        if let Some(application) = &application {
            let place = php.class(&mut startup, &application.class).map(|class| class.place.clone());
            let method = Value::list([Value::Object(application.clone()), "bootstrap".into()]);
            place.iter().for_each(|place| drop(php.call(&mut startup, &method, Vec::new(), place)));
        }
        run(php, &mut startup, "bootstrap.php");
        php.boot_plugins(&mut startup, &application.clone().map_or(Value::Null, Value::Object));
        Booted { application, ..startup.booted }
    }

    /// Runs the database.php of CakePHP 1 or 2, and gives the properties of its class.
    pub fn run_database_file(&self, php: &mut AppPhp, booted: Booted) -> (Booted, Option<Value>) {
        let mut startup = Startup { inner: &mut NoHost, booted, loaders: Vec::new() };
        php.include(&mut startup, &self.config_folder.join("database.php"), &[]);
        let properties = php.instantiate(&mut startup, "DATABASE_CONFIG").map(|object| {
            php.construct(&mut startup, &object, Vec::new());
            php.class_doubt(&object.class).map_or_else(|| Value::Array(php.properties(&object)), Value::Unknown)
        });
        (startup.booted, properties)
    }
}

/// Stands in for `ConnectionManager` and the `.env` loaders, and leaves the rest to `inner`.
struct Startup<'a> {
    inner: &'a mut dyn Host<Runtime>,
    booted: Booted,
    /// The files of each `.env` loader.
    loaders: Vec<Value>,
}

const LOADER: &str = "josegonzalez\\Dotenv\\Loader";
const OTHER_LOADER: &str = "Dotenv\\Dotenv";

impl Host<Runtime> for Startup<'_> {
    fn call(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        let first = call.value(0, "key");
        match (&call.target, &*call.name) {
            (Target::Function, "date_default_timezone_set") => {
                set(php, self.booted.timezone, &"zone".into(), first, call)
            }
            (Target::Function, "class_exists") if first.as_str().is_some_and(|class| class.ends_with(LOADER)) => {}
            (Target::Static(class), name) if short_name(class) == "ConnectionManager" => {
                match (name, call.arg(1, "config")) {
                    ("setconfig" | "config" | "create", Some(settings)) => {
                        set(php, self.booted.connections, &first, settings.clone(), call)
                    }
                    ("setconfig" | "config", None) if first.as_str().is_none() => {
                        let mut all = Array::clone(&php.read(self.booted.connections).to_array());
                        all.union(&first.to_array());
                        php.write(self.booted.connections, all.into());
                    }
                    ("config" | "getconfig", None) => {
                        return Some(php.read(self.booted.connections).at(first.as_str()?));
                    }
                    ("drop", _) => set(php, self.booted.connections, &first, Value::Null, call),
                    ("alias", Some(alias)) => set(php, self.booted.aliases, alias, first, call),
                    _ => return None,
                }
            }
            (Target::New(class) | Target::Static(class), _) if matches!(&**class, LOADER | OTHER_LOADER) => {
                return self.loader(php, class, call);
            }
            (Target::Method(object), name) if matches!(&*object.class, LOADER | OTHER_LOADER) => {
                let files = self.loaders.get(object.handle?)?;
                match name {
                    "putenv" | "toenv" | "toserver" => load_variables(php, files, first.truth().unwrap_or(false), call),
                    "load" | "safeload" | "overload" => load_variables(php, files, name == "overload", call),
                    "parse" | "skipexisting" | "raiseexceptions" | "expect" | "required" => {}
                    _ => php.distrust_variables(call.unknown()),
                }
                return Some(Value::Object(object.clone()));
            }
            (Target::New(class) | Target::Static(class), _) if class.to_lowercase().contains("dotenv") => {
                php.distrust_variables(call.unknown());
                return None;
            }
            _ => return self.inner.call(php, call),
        }
        Some(true.into())
    }

    fn class_constant(&mut self, class: &str, name: &str) -> Option<Value> {
        // PDO's options, as array keys, only need to differ from each other.
        let is_option = class == "PDO" || class.starts_with("Pdo\\");
        if is_option { Some(name.into()) } else { self.inner.class_constant(class, name) }
    }

    fn include(&mut self, php: &mut AppPhp, path: &Path, place: &Place) -> Option<Value> {
        self.inner.include(php, path, place)
    }
}

impl Startup<'_> {
    fn loader(&mut self, php: &mut AppPhp, class: &str, call: &Call) -> Option<Value> {
        let first = call.value(0, "paths");
        let files = match (class, &*call.name, first.as_str()) {
            (LOADER, "load", _) => {
                let files = if first.as_array().is_some() { first.at("filepath") } else { first };
                load_variables(php, &files, false, call);
                return Some(Value::Null);
            }
            (LOADER, ..) => first,
            (_, _, Some(folder)) => format!("{folder}/{}", call.value(1, "names").as_str().unwrap_or(".env")).into(),
            _ => call.unknown().into(),
        };
        self.loaders.push(files);
        Some(php.host_object(class, self.loaders.len() - 1))
    }
}

fn set(php: &mut AppPhp, cell: Cell, key: &Value, value: Value, call: &Call) {
    let mut all = Array::clone(&php.read(cell).to_array());
    all.put(key.as_str().map(Into::into), value, Some(call.place.clone()));
    php.write(cell, if key.as_str().is_some() { all.into() } else { call.unknown().into() });
}

/// Loads the first of the files that exists.
fn load_variables(php: &mut AppPhp, files: &Value, overwrite: bool, call: &Call) {
    let files = files.to_array();
    let paths = files.values().filter_map(Value::as_str).map(|file| php.framework.app.folder.join(file));
    let Some(path) = paths.into_iter().find(|path| path.exists()) else {
        return Value::Array(files).unknown().iter().for_each(|cause| php.distrust_variables((*cause).clone()));
    };
    if !php.may_read(&path) {
        return php
            .distrust_variables(Unknown::new(format!("{} is outside the app", path.display()), call.place.clone()));
    }
    match files::read(&path, &php.framework.app.folder)
        .and_then(|source| dotenv::parse(&source.confidential(), php.env()))
    {
        Ok(variables) => {
            for (name, found) in variables {
                if overwrite || php.variable(&name).is_null() {
                    php.set_variable(&name, found.value.into());
                }
            }
        }
        Err(error) => {
            php.distrust_variables(Unknown::new(error.message(), error.place().unwrap_or(&call.place).clone()))
        }
    }
}
