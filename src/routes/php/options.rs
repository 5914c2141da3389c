//! Turns the arguments of `connect()` into a route.

use serde_json::Value as Data;

use crate::php::{self, Array, Unknown, Value, short_name};
use crate::route_table::params::{self, Params};
use crate::route_table::{Class, Named, Redirect, Route, Rules, UNKNOWN, template};

/// Reads PHP values as plain data, and records the first value that is unknown.
pub(super) struct ArgumentReader(pub Option<Unknown>);

impl ArgumentReader {
    pub fn data(&mut self, value: &Value) -> Data {
        match value {
            Value::Null => Data::Null,
            Value::Bool(flag) => (*flag).into(),
            Value::Int(number) => (*number).into(),
            Value::Float(number) => (*number).into(),
            Value::Str(text) => (**text).into(),
            Value::Array(array) if array.is_list() => {
                self.note(array.doubt());
                array.values().map(|item| self.data(item)).collect()
            }
            Value::Array(_) => self.map(value).into(),
            Value::Closure(_) | Value::Object(_) | Value::Unknown(_) => {
                self.note(value.unknown());
                UNKNOWN.into()
            }
        }
    }

    pub fn map(&mut self, value: &Value) -> Params {
        let array = value.to_array();
        self.note(array.doubt());
        array.iter().map(|(key, item)| (key.to_string(), self.data(item))).collect()
    }

    pub fn list(&mut self, value: &Value) -> Vec<String> {
        params::texts(&self.data(value))
    }

    pub fn text(&mut self, value: &Value) -> Option<String> {
        (!value.is_null()).then(|| params::text(&self.data(value)))
    }

    pub fn note(&mut self, cause: Option<&Unknown>) {
        self.0 = self.0.take().or_else(|| cause.cloned());
    }

    /// A route's defaults, from an array or from text such as `Posts::view`.
    pub fn target(&mut self, value: &Value, call: &php::Call, rules: Rules) -> Params {
        let Some(text) = value.as_str().filter(|_| !rules.is_classic()) else { return self.map(value) };
        let mut target = params::parse_target(text).unwrap_or_else(|| {
            self.note(Some(&Unknown::new("CakePHP cannot read this target", call.place.clone())));
            Params::new()
        });
        if let Some(prefix) = target.get_mut("prefix").filter(|_| rules.before(4, 0)) {
            *prefix = params::text(prefix).to_lowercase().into();
        }
        target
    }

    /// Sets what the options of `connect()` say. Whatever has no other meaning is a pattern.
    pub fn options(&mut self, route: &mut Route, options: &Array, rules: Rules) {
        self.note(options.doubt());
        for key in template::keys(&route.template, rules).into_iter().filter(|_| options.doubt().is_some()) {
            route.patterns.entry(key.to_owned()).or_insert_with(|| UNKNOWN.to_owned());
        }
        for (key, value) in options.iter().filter(|(_, value)| !value.is_null()) {
            match key.as_str().unwrap_or_default() {
                "pass" => route.pass = self.list(value),
                "persist" if value.as_array().is_none() => self.note(value.unknown()),
                "persist" => route.persist = self.list(value),
                "_name" if !rules.is_classic() => route.name = self.text(value),
                "_host" if !rules.is_classic() => route.host = self.text(value),
                "_ext" if !rules.is_classic() => route.extensions = self.list(value),
                "_middleware" => route.middleware = Self(None).list(value),
                "_urldecode" => route.undecoded = rules.since(4, 4) && !params::truthy(&self.data(value)),
                "multibytePattern" => route.unicode = params::truthy(&self.data(value)),
                "named" if rules.is_classic() => route.named = Some(Named::rules_from(&self.data(value))),
                "greedy" if rules.before(2, 0) => route.greedy_named = Some(self.data(value) == true),
                "greedyNamed" if options.get("named").is_some() => route.greedy_named = Some(self.data(value) == true),
                "routeClass" => route.class = self.class(value).unwrap_or_else(|| route.class.clone()),
                "status" if route.redirect.is_some() => {}
                "" | "defaultRoute" => {}
                key => match value {
                    Value::Str(_) | Value::Int(_) | Value::Unknown(_) => {
                        drop(route.patterns.insert(key.to_owned(), params::text(&self.data(value))))
                    }
                    _ => {}
                },
            }
        }
    }

    pub fn class(&mut self, name: &Value) -> Option<Class> {
        let name = self.text(name).filter(|name| !name.is_empty())?;
        let shipped = name.trim_start_matches('\\').strip_prefix("Cake\\Routing\\Route\\").unwrap_or(&name);
        let known = Class::SHIPPED.into_iter().find(|(.., php)| *php == shipped).map(|(class, ..)| class);
        let plain = matches!(shipped, "CakeRoute" | "RedirectRoute").then_some(Class::Plain);
        Some(known.or(plain).unwrap_or(Class::Custom(name)))
    }

    /// A route from the arguments of `connect()` or `redirect()`, less what a scope or the router adds.
    pub fn route(&mut self, mut route: Route, options: &Array, redirects: bool, rules: Rules) -> Route {
        let class = options.get("routeClass").and_then(Value::as_str);
        if redirects || class.is_some_and(|class| short_name(class) == "RedirectRoute") {
            let status = options.get("status").and_then(|status| params::text(&self.data(status)).parse().ok());
            let redirect = Redirect {
                url: route.defaults.shift_remove("redirect").as_ref().map(params::text),
                status: status.filter(|status| (300..400).contains(status)).unwrap_or(301),
                keep_args: options.get("persist").is_some_and(|persist| !persist.is_null()),
            };
            route.class = Class::Plain;
            route.set_redirect(redirect, rules);
        }
        self.options(&mut route, options, rules);
        take_methods(&mut route, rules);
        route
    }
}

/// Moves the methods out of the defaults, where CakePHP keeps them.
pub(super) fn take_methods(route: &mut Route, rules: Rules) {
    let keys = [("[method]", rules.before(4, 0)), ("_method", !rules.is_classic())];
    for (key, _) in keys.into_iter().filter(|(_, is_read)| *is_read) {
        if let Some(methods) = route.defaults.shift_remove(key).filter(|_| route.methods.is_empty()) {
            route.methods = params::texts(&methods);
        }
    }
    if rules.since(4, 0) {
        route.methods.iter_mut().for_each(|method| method.make_ascii_uppercase());
    }
}

/// Text that must be known for a route to be listed at all.
pub(super) fn required(value: &Value, call: &php::Call) -> Result<String, Unknown> {
    value
        .known()?
        .text()
        .map(|text| text.to_string())
        .ok_or_else(|| Unknown::new(format!("`{}` is not given text", call.title()), call.place.clone()))
}
