//! The parts of CakePHP that every app's files rely on. The framework itself is never read.

mod autoload;
mod collection;
mod configure;
mod engines;
mod plugins;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub use plugins::Plugin;

use super::{CakeApp, Version};
use crate::base::inflect::{self, Inflector};
use crate::php::{Array, Call, Framework, Key, Object, Target, Unknown, Value, short_name};

/// Classes whose static calls have no effect on connections, routes or models.
const IGNORED_CLASSES: [&str; 17] = [
    "Cache",
    "Log",
    "CakeLog",
    "Security",
    "Email",
    "Mailer",
    "TransportFactory",
    "DispatcherFactory",
    "Type",
    "TypeFactory",
    "Request",
    "ServerRequest",
    "I18n",
    "Time",
    "FrozenTime",
    "Debugger",
    "FactoryLocator",
];

const FILES: [&str; 2] = ["File", "Cake\\Filesystem\\File"];

/// The evaluator, with CakePHP's classes available to the code.
pub type AppPhp = crate::php::Php<Runtime>;
type AppRun<'a> = crate::php::eval::Run<'a, Runtime>;

/// What CakePHP knows about the running app.
#[derive(Clone)]
pub struct Runtime {
    pub app: CakeApp,
    /// Includes the app's custom inflections.
    pub inflector: Inflector,
    /// The framework's own folder, which need not exist.
    core_folder: PathBuf,
    pub(super) plugin_folders: Vec<PathBuf>,
    /// Plugins that Composer installed.
    pub(super) installed: Vec<(String, PathBuf)>,
    plugins: Vec<Plugin>,
    /// Each prefix ends in a backslash.
    pub(super) namespaces: Vec<(String, PathBuf)>,
    /// What `App::uses` said, by class.
    packages: HashMap<String, String>,
    /// What `Configure::config` was given, by name.
    engines: HashMap<String, Value>,
    /// A settings file that is missing, while the exception for it is being handled.
    missing_settings: Option<Unknown>,
}

impl Runtime {
    pub fn new(app: &CakeApp, root: &Path, inflector: Inflector) -> Self {
        let mut namespaces = autoload::composer_namespaces(&app.folder);
        namespaces.push(("App\\".to_owned(), root.join("src")));
        Self {
            app: app.clone(),
            inflector,
            core_folder: app.core_folder(),
            plugin_folders: Vec::new(),
            installed: Vec::new(),
            plugins: Vec::new(),
            namespaces,
            packages: HashMap::new(),
            engines: HashMap::new(),
            missing_settings: None,
        }
    }
}

impl Framework for Runtime {
    const AUTOLOADER: &str = "App";

    fn call(run: &mut AppRun<'_>, call: &Call) -> Option<Value> {
        run.framework_call(call)
    }

    fn class_file(php: &AppPhp, class: &str) -> Option<PathBuf> {
        php.class_file(class)
    }

    fn lacks_class(php: &AppPhp, class: &str) -> bool {
        php.lacks_class(class)
    }

    fn interface_of(class: &str) -> Option<&'static str> {
        (class == "Cake\\Core\\BasePlugin").then_some("Cake\\Core\\PluginInterface")
    }

    fn is_library(&self, path: &Path) -> bool {
        path.starts_with(&self.core_folder)
            || path.ends_with("autoload.php")
            || path.starts_with(self.app.folder.join("vendor")) && !path.exists()
    }

    fn code_skipped(php: &mut AppPhp, cause: &Unknown) {
        php.forget_connections(cause);
    }

    /// An app that stops on a missing settings file is still read, but all its settings become unknown.
    fn stopped(php: &mut AppPhp) -> Option<Unknown> {
        php.framework.missing_settings.take().inspect(|missing| php.forget_settings(missing))
    }

    fn try_ended(&mut self) {
        self.missing_settings = None;
    }
}

impl AppPhp {
    pub fn version(&self) -> Version {
        self.framework.app.version
    }

    /// An object of one of CakePHP's classes, of which only the path that it was given matters.
    fn object_with_path(&mut self, class: &str, path: Value) -> Object {
        let properties: Array = [(Key::from("path"), path)].into_iter().collect();
        Object { class: class.into(), handle: None, properties: self.cell(properties.into()) }
    }
}

impl AppRun<'_> {
    fn framework_call(&mut self, call: &Call) -> Option<Value> {
        let class = match &call.target {
            Target::Static(class) if class.starts_with("Cake\\") || !class.contains('\\') => short_name(class),
            Target::Method(object) if FILES.contains(&&*object.class) && self.class(&object.class).is_none() => {
                return self.file_call(object, call);
            }
            Target::Method(object) if object.handle.is_none() => return self.inherited_call(object, call),
            Target::New(class) if &**class == "Cake\\Core\\BasePlugin" => return Some(self.new_base_plugin(call)),
            Target::New(class) if FILES.contains(&&**class) && self.class(class).is_none() => {
                return Some(Value::Object(self.php.object_with_path(class, call.args.first()?.clone())));
            }
            Target::New(class) => return self.new_engine(class, call),
            Target::Function if &*call.name == "pluginsplit" && call.named.is_empty() => {
                return plugin_split(&call.args);
            }
            _ => return None,
        };
        match class {
            "Configure" => self.configure(call),
            "CakePlugin" | "Plugin" => self.plugin_call(call),
            "App" => self.app_call(call),
            "Inflector" if &*call.name == "rules" => self.learn_words(call),
            "Inflector" => self.inflector(call),
            "Hash" | "Set" => hash(call),
            _ => IGNORED_CLASSES.contains(&class).then(|| call.not_run().into()),
        }
    }

    /// The methods of `File` that only read.
    fn file_call(&mut self, file: &Object, call: &Call) -> Option<Value> {
        let name = match &*call.name {
            "exists" => "is_file",
            "read" if call.args.is_empty() => "file_get_contents",
            _ => return None,
        };
        let args = vec![self.php.property(file, "path")];
        self.library_function(&Call { target: Target::Function, name: name.into(), args, ..call.clone() })
    }

    /// `Inflector::rules`, for whole words. Version 3 moved them out from under `plural` and `singular`.
    fn learn_words(&mut self, call: &Call) -> Option<Value> {
        let (kind, given) = (call.args.first()?.as_str()?, call.value(1, "rules"));
        let part = |name: &str| if kind == name { given.to_array() } else { given.at(name).to_array() };
        let (irregular, uninflected) = (part("irregular"), part("uninflected"));
        let pairs = irregular.iter().filter_map(|(from, to)| {
            let (from, to) = (from.as_str()?.to_lowercase(), to.as_str()?.to_lowercase());
            Some(if kind == "singular" { (to, from) } else { (from, to) })
        });
        let uncountable = uninflected.values().filter_map(Value::as_str).map(str::to_lowercase).collect();
        self.php.framework.inflector.learn(inflect::Overrides { irregular: pairs.collect(), uncountable });
        Some(Value::Null)
    }

    fn inflector(&self, call: &Call) -> Option<Value> {
        if let ("camelize", [word, delimiter]) = (&*call.name, &call.args[..]) {
            return Some(inflect::camelize(&word.text()?.replace(delimiter.as_str()?, "_")).into());
        }
        let [word] = &call.args[..] else { return None };
        let Some(word) = word.text() else { return Some(call.unknown().into()) };
        let text = match &*call.name {
            "pluralize" => self.php.framework.inflector.plural(&word),
            "singularize" => self.php.framework.inflector.singular(&word),
            "tableize" => self.php.framework.inflector.tableize(&word),
            "classify" => self.php.framework.inflector.classify(&word),
            "camelize" => inflect::camelize(&word),
            "underscore" => inflect::underscore(&word),
            "dasherize" => inflect::dasherize(&word),
            "humanize" => inflect::humanize(&word),
            "variable" => inflect::variable(&word),
            _ => return None,
        };
        Some(text.into())
    }
}

fn plugin_split(args: &[Value]) -> Option<Value> {
    if let Some(cause) = args.iter().find_map(Value::unknown) {
        return Some(cause.clone().into());
    }
    let first = args.first().filter(|_| args.len() <= 2)?;
    let (name, dot) = (first.text()?, if args.get(1).map_or(Ok(false), Value::truth).ok()? { "." } else { "" });
    let parts = name.split_once('.').map(|(plugin, name)| [format!("{plugin}{dot}").into(), name.into()]);
    Some(Value::list(parts.unwrap_or([Value::Null, first.clone()])))
}

fn hash(call: &Call) -> Option<Value> {
    let first = call.args.first()?;
    match &*call.name {
        "merge" => {
            let mut all = Array::clone(&first.to_array());
            call.args[1..].iter().for_each(|next| all.merge(&next.to_array(), true));
            Some(all.into())
        }
        "get" => {
            let found =
                call.args.get(1)?.as_str()?.split('.').fold(first.clone(), |value, key| value.at(Key::from(key)));
            Some(if found.is_null() { call.value(2, "default") } else { found })
        }
        _ => None,
    }
}
