//! The parts of CakePHP that every app's files lean on. The framework itself is never read.

mod collection;
mod configure;
mod engines;
mod layout;
mod plugins;

pub use layout::Layout;
pub use plugins::Plugin;

use crate::base::inflect;
use crate::php::eval::Run;
use crate::php::{Array, Call, Key, Object, Php, Target, Value, short_name};

/// Classes whose static calls set up what no connection, route or model depends on.
const IDLE: [&str; 17] = [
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

impl Php {
    /// An object of one of CakePHP's classes, of which only the path that it was given matters.
    fn object_with_path(&mut self, class: &str, path: Value) -> Object {
        let properties: Array = [(Key::from("path"), path)].into_iter().collect();
        Object { class: class.into(), handle: None, properties: self.cell(properties.into()) }
    }
}

impl Run<'_> {
    pub(crate) fn framework_call(&mut self, call: &Call) -> Option<Value> {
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
            _ => return None,
        };
        match class {
            "Configure" => self.configure(call),
            "CakePlugin" | "Plugin" => self.plugin_call(call),
            "App" => self.app_call(call),
            "Inflector" if &*call.name == "rules" => self.learn_words(call),
            "Inflector" => self.inflector(call),
            "Hash" | "Set" => hash(call),
            _ => IDLE.contains(&class).then(|| call.not_run().into()),
        }
    }

    /// What only looks at a `File`.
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
        self.php.inflector.learn(inflect::Overrides { irregular: pairs.collect(), uncountable });
        Some(Value::Null)
    }

    fn inflector(&self, call: &Call) -> Option<Value> {
        if let ("camelize", [word, delimiter]) = (&*call.name, &call.args[..]) {
            return Some(inflect::camelize(&word.text()?.replace(delimiter.as_str()?, "_")).into());
        }
        let [word] = &call.args[..] else { return None };
        let Some(word) = word.text() else { return Some(call.unknown().into()) };
        let text = match &*call.name {
            "pluralize" => self.php.inflector.plural(&word),
            "singularize" => self.php.inflector.singular(&word),
            "tableize" => self.php.inflector.tableize(&word),
            "classify" => self.php.inflector.classify(&word),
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
