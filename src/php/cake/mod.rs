//! The parts of CakePHP that every app's files lean on. The framework itself is never read.

mod layout;
mod plugins;
mod settings;

pub use layout::Layout;
pub use plugins::Plugin;

use super::eval::Run;
use super::{Array, Call, Key, Target, Value, short_name};
use crate::inflect;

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

impl Run<'_> {
    pub(super) fn framework_call(&mut self, call: &Call) -> Option<Value> {
        let class = match &call.target {
            Target::Static(class) if class.starts_with("Cake\\") || !class.contains('\\') => short_name(class),
            Target::Method(object) if object.handle.is_none() => return self.inherited_call(object, call),
            _ => return None,
        };
        match class {
            "Configure" => self.configure(call),
            "CakePlugin" | "Plugin" => self.plugin_call(call),
            "App" => self.app_call(call),
            "Inflector" => self.inflector(call),
            "Hash" | "Set" => hash(call),
            _ => IDLE.contains(&class).then(|| call.not_run().into()),
        }
    }

    fn inflector(&self, call: &Call) -> Option<Value> {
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
