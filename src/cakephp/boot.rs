//! Runs an app's start-up files as its version of CakePHP would.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::CakeApp;
use crate::base::diagnostic::Result;
use crate::base::{dotenv, files};
use crate::config::Config;
use crate::php::{Array, Call, Cell, Host, NoHost, Object, Php, Target, Unknown, Value, short_name};

/// What the start-up files set, besides constants, `Configure` keys and plugins, which [`Php`] holds.
pub struct Booted {
    /// The instance of `App\Application`, from 3.3 on.
    pub application: Option<Object>,
    /// What `ConnectionManager` was given, by name, and the aliases among the names.
    pub connections: Cell,
    pub aliases: Cell,
    /// An array, so that its one entry has a place.
    pub timezone: Cell,
}

impl Config {
    /// An evaluator that knows the app's folders and the constants that the framework defines.
    pub fn php(&self, app: &CakeApp) -> Result<Php> {
        let mut php = Php::new(&self.root, self.env().clone(), self.inflector(None)?);
        let (top, layout) = (app.top(), &mut php.layout);
        layout.major = app.major;
        layout.app = app.folder.clone();
        layout.config = app.config_folder.clone();
        layout.framework = Some(app.framework());
        if app.folder == self.root && (app.folder.ends_with("app") || app.framework().is_dir()) {
            layout.bounds = top.to_owned();
        }
        let own = app.folder.join(if app.major == 2 { "Plugin" } else { "plugins" });
        layout.plugin_folders =
            [own, top.join("plugins")].into_iter().filter(|folder| folder.starts_with(&layout.bounds)).collect();
        layout.namespaces.splice(0..0, composer_namespaces(&app.folder));
        app.define_constants(&mut php);
        let list = app.folder.join("vendor/cakephp-plugins.php");
        if list.is_file() {
            let installed = php.include(&mut NoHost, &list, &[]).at("plugins").to_array();
            let paths = installed
                .iter()
                .filter_map(|(name, path)| Some((name.to_string(), Path::new(path.as_str()?).components().collect())));
            php.layout.installed = paths.collect();
        }
        Ok(php)
    }
}

fn composer_namespaces(folder: &Path) -> Vec<(String, PathBuf)> {
    let composer = files::read(&folder.join("composer.json"), folder).ok();
    let composer: Json = composer.and_then(|file| serde_json::from_str(file.text()).ok()).unwrap_or_default();
    let namespaces = composer["autoload"]["psr-4"].as_object().into_iter().flatten().flat_map(|(prefix, paths)| {
        let paths = paths.as_array().map_or(std::slice::from_ref(paths), Vec::as_slice);
        paths.iter().filter_map(|path| Some((prefix.clone(), folder.join(path.as_str()?).components().collect())))
    });
    namespaces.collect()
}

impl CakeApp {
    fn define_constants(&self, php: &mut Php) {
        php.define("DS", "/");
        let spans =
            [("SECOND", 1), ("MINUTE", 60), ("HOUR", 3600), ("DAY", 86_400), ("WEEK", 604_800), ("MONTH", 2_592_000)];
        spans.into_iter().chain([("YEAR", 31_536_000)]).for_each(|(name, seconds)| php.define(name, seconds));
        if self.major >= 3 && self.config_folder.join("paths.php").is_file() {
            return;
        }
        let (app, framework) = (&self.folder, self.framework());
        let code = if self.major >= 3 { app.join("src") } else { app.clone() };
        let core = framework.parent().filter(|_| self.major <= 2).unwrap_or(&framework);
        php.define("ROOT", self.top().display().to_string());
        php.define("APP_DIR", code.file_name().unwrap_or_default().display().to_string());
        php.define("CAKE_CORE_INCLUDE_PATH", core.display().to_string());
        php.define("WEBROOT_DIR", "webroot");
        for (name, folder) in [
            ("APP", code.clone()),
            (if self.major == 1 { "CONFIGS" } else { "CONFIG" }, self.config_folder.clone()),
            ("TMP", app.join("tmp")),
            ("CACHE", app.join("tmp/cache")),
            ("LOGS", app.join(if self.major >= 3 { "logs" } else { "tmp/logs" })),
            ("WWW_ROOT", app.join("webroot")),
            ("VENDORS", self.top().join("vendors")),
            ("APPLIBS", app.join(if self.major == 1 { "libs" } else { "Lib" })),
            ("CORE_PATH", core.to_owned()),
            ("CAKE", if self.major >= 3 { framework.join("src") } else { framework.clone() }),
        ] {
            php.define(name, format!("{}/", folder.display()));
        }
    }

    /// Runs those of core.php, bootstrap.php, the application class and the plugins' bootstraps that exist.
    pub fn boot(&self, php: &mut Php, host: &mut dyn Host) -> Booted {
        let [connections, aliases, timezone] = [(); 3].map(|()| php.cell(Array::default().into()));
        let booted = Booted { application: None, connections, aliases, timezone };
        let mut startup = Startup { inner: host, booted, loaders: Vec::new() };
        let run = |php: &mut Php, startup: &mut Startup<'_>, name: &str| {
            let file = self.config_folder.join(name);
            if file.is_file() && !php.has_included(&file) {
                php.include(startup, &file, &[]);
            }
        };
        if self.major <= 2 {
            run(php, &mut startup, "core.php");
            run(php, &mut startup, "bootstrap.php");
            return startup.booted;
        }
        php.autoload_files(&mut startup, &self.folder);
        let homes =
            php.layout.namespaces.clone().into_iter().filter(|(_, folder)| folder.join("Application.php").is_file());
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
    pub fn run_database_file(&self, php: &mut Php, booted: Booted) -> (Booted, Option<Value>) {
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
    inner: &'a mut dyn Host,
    booted: Booted,
    /// The files of each `.env` loader.
    loaders: Vec<Value>,
}

const LOADER: &str = "josegonzalez\\Dotenv\\Loader";
const OTHER_LOADER: &str = "Dotenv\\Dotenv";

impl Host for Startup<'_> {
    fn call(&mut self, php: &mut Php, call: &Call) -> Option<Value> {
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

    fn include(&mut self, php: &mut Php, path: &Path, place: &crate::base::diagnostic::Place) -> Option<Value> {
        self.inner.include(php, path, place)
    }
}

impl Startup<'_> {
    fn loader(&mut self, php: &mut Php, class: &str, call: &Call) -> Option<Value> {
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

fn set(php: &mut Php, cell: Cell, key: &Value, value: Value, call: &Call) {
    let mut all = Array::clone(&php.read(cell).to_array());
    all.put(key.as_str().map(Into::into), value, Some(call.place.clone()));
    php.write(cell, if key.as_str().is_some() { all.into() } else { call.unknown().into() });
}

/// Loads the first of the files that exists.
fn load_variables(php: &mut Php, files: &Value, overwrite: bool, call: &Call) {
    let files = files.to_array();
    let paths = files.values().filter_map(Value::as_str).map(|file| php.layout.app.join(file));
    let Some(path) = paths.into_iter().find(|path| path.exists()) else {
        return Value::Array(files).unknown().iter().for_each(|cause| php.distrust_variables((*cause).clone()));
    };
    if !php.may_read(&path) {
        return php
            .distrust_variables(Unknown::new(format!("{} is outside the app", path.display()), call.place.clone()));
    }
    match files::read(&path, &php.layout.app).and_then(|source| dotenv::parse(&source.confidential(), php.env())) {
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
