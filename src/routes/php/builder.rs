//! `RouteBuilder` and the `Route` objects that it returns, from CakePHP 3 on.

use std::rc::Rc;

use super::options::{ArgumentReader, required, take_methods};
use super::{BUILDER, ROUTE, RouterHost, explain};
use crate::base::inflect::{camelize, dasherize, underscore};
use crate::cakephp::AppPhp;
use crate::php::{Array, Call, Target, Unknown, Value};
use crate::route_table::params::{self, Params};
use crate::route_table::{Class, Resource, ResourceAction, Route, Scope, template};

/// The handle of a route whose path is unknown, and which is therefore not in the table.
const UNLISTED: usize = usize::MAX;

#[derive(Clone)]
pub(super) struct Builder {
    pub scope: Scope,
    pub doubt: Option<Unknown>,
    pub unknown_path: Option<Unknown>,
    /// The app's own class, which inner scopes have too.
    pub subclass: Option<Rc<str>>,
}

impl Builder {
    pub fn root() -> Self {
        Self {
            scope: Scope { path: "/".to_owned(), ..Scope::default() },
            doubt: None,
            unknown_path: None,
            subclass: None,
        }
    }

    /// The evaluation steps charged for copying its settings to a route or a scope.
    pub fn weight(&self) -> usize {
        let Scope { path, name_prefix, defaults, extensions, middleware, .. } = &self.scope;
        (path.len() + name_prefix.len()) / 16 + defaults.len() + extensions.len() + middleware.len()
    }
}

/// The options and the callback of a call that may leave out the options.
pub(super) fn options_and_callback(call: &Call) -> (Array, Value) {
    let second = call.arg(1, "params").or_else(|| call.arg(1, "options")).cloned().unwrap_or_default();
    match call.arg(2, "callback").filter(|callback| !callback.is_null()) {
        Some(callback) => ((*second.to_array()).clone(), callback.clone()),
        None if second.as_array().is_some() => ((*second.to_array()).clone(), Value::Null),
        None => (Array::default(), second),
    }
}

impl RouterHost {
    pub(super) fn open(&mut self, php: &mut AppPhp, builder: Builder) -> Value {
        self.builders.push(builder);
        let handle = self.builders.len() - 1;
        self.subclass_object(php, handle).unwrap_or_else(|| php.host_object(BUILDER, handle))
    }

    pub(super) fn builder_call(&mut self, php: &mut AppPhp, handle: usize, call: &Call) -> Option<Value> {
        let this = if let Target::Method(object) = &call.target { Value::Object(object.clone()) } else { Value::Null };
        let (rules, mut read) = (self.rules(), ArgumentReader(php.doubt()));
        self.work += self.builders[handle].weight();
        if matches!(&*call.name, "resources" | "redirect") {
            read.0 = read.0.or(self.own_connect_doubt(php, handle, call));
        }
        let scope = &self.builders[handle].scope;
        match &*call.name {
            "connect" | "redirect" | "get" | "post" | "put" | "patch" | "delete" | "head" | "options" => {
                let route = self.read_route(handle, call, &mut read);
                let index = route.map_or(UNLISTED, |route| self.connect(handle, route, read.0, call));
                return Some(php.host_object(ROUTE, index));
            }
            "scope" | "prefix" | "plugin" => self.scope_call(php, handle, call, read),
            "resources" => self.resources(php, handle, call, read),
            "fallbacks" => {
                let class = read.class(&call.value(0, "routeClass")).unwrap_or_else(|| scope.class.clone());
                for route in Scope::fallbacks(rules) {
                    self.connect(handle, Route { class: class.clone(), ..route }, read.0.clone(), call);
                }
            }
            "loadplugin" => self.load_plugin(php, call, &this),
            "applymiddleware" => {
                let names = call.args.iter().filter_map(Value::as_str).map(str::to_owned);
                let added: Vec<String> = names.filter(|name| !scope.middleware.contains(name)).collect();
                self.builders[handle].scope.middleware.extend(added);
            }
            "registermiddleware" | "middlewaregroup" => {}
            "nameexists" => {
                let name = call.arg(0, "name")?.as_str()?;
                self.work += self.table.routes.len() / 16;
                let named = self.table.routes.iter().find(|route| route.name.as_deref() == Some(name));
                return named.is_none_or(|route| route.doubt.is_none()).then(|| named.is_some().into());
            }
            _ if call.args.is_empty() && call.named.is_empty() => return self.getter(handle, call),
            name => {
                let value = call.args.first().or(call.named.first().map(|(_, value)| value))?;
                let Builder { scope, doubt, .. } = &mut self.builders[handle];
                match name {
                    "setextensions" | "extensions" => scope.extensions = read.list(value),
                    "addextensions" => scope.extensions.extend(read.list(value)),
                    "setrouteclass" | "routeclass" => scope.class = read.class(value).unwrap_or_default(),
                    "nameprefix" => scope.name_prefix = read.text(value).unwrap_or_default(),
                    _ => return None,
                }
                *doubt = doubt.take().or(read.0);
            }
        }
        Some(this)
    }

    pub(super) fn getter(&self, handle: usize, call: &Call) -> Option<Value> {
        let Builder { scope, doubt, unknown_path, .. } = &self.builders[handle];
        let value = match &*call.name {
            "path" => template::fixed_start(&scope.path, self.rules()).into(),
            "params" => Value::from_json(&scope.defaults.clone().into()),
            "nameprefix" => scope.name_prefix.as_str().into(),
            "getextensions" | "extensions" => Value::from_json(&scope.extensions.as_slice().into()),
            "getrouteclass" | "routeclass" | "defaultrouteclass" => match &scope.class {
                Class::Custom(name) => name.as_str().into(),
                class => format!("Cake\\Routing\\Route\\{}", class.names().1).into(),
            },
            _ => return None,
        };
        Some(doubt.clone().or(unknown_path.clone()).map_or(value, Value::Unknown))
    }

    /// The route that `connect()`, `redirect()`, `get()` and the like describe, in any version.
    /// `None`, and reported as unresolved, if its path is not known.
    pub(super) fn read_route(&mut self, handle: usize, call: &Call, read: &mut ArgumentReader) -> Option<Route> {
        let takes_options = matches!(&*call.name, "connect" | "redirect");
        let template = match required(&call.value(0, if takes_options { "route" } else { "template" }), call) {
            Ok(template) => template,
            Err(cause) => {
                self.unresolved(&call.place, "the path of a route is not known", &cause);
                return None;
            }
        };
        let target =
            ["defaults", "url", "target"].into_iter().find_map(|name| call.arg(1, name)).cloned().unwrap_or_default();
        let mut route = Route { template, class: self.builders[handle].scope.class.clone(), ..Route::default() };
        route.defaults = match &target {
            Value::Str(_) | Value::Unknown(_) if &*call.name == "redirect" => {
                Params::from_iter([("redirect".to_owned(), read.data(&target))])
            }
            _ => read.target(&target, call, self.rules()),
        };
        let options = if takes_options { call.value(2, "options") } else { Value::Null };
        if !takes_options {
            route.methods = vec![call.name.to_uppercase()];
            route.name = read.text(&call.value(2, "name"));
        }
        Some(read.route(route, &options.to_array(), &*call.name == "redirect", self.rules()))
    }

    fn connect(&mut self, handle: usize, mut route: Route, doubt: Option<Unknown>, call: &Call) -> usize {
        let builder = &self.builders[handle];
        if let Some(cause) = builder.unknown_path.clone() {
            self.unresolved(&call.place, &format!("the scope of the route {} is not known", route.template), &cause);
            return UNLISTED;
        }
        let differs = |(key, value): &(&String, &serde_json::Value)| {
            *key != "prefix" && params::given(&route.defaults, key).is_some_and(|own| own != *value)
        };
        let conflict = builder.scope.defaults.iter().find(differs);
        let conflict = conflict.map(|(key, _)| {
            Unknown::new(format!("CakePHP refuses a route whose `{key}` differs from its scope's"), call.place.clone())
        });
        builder.scope.apply_to(&mut route, self.rules());
        take_methods(&mut route, self.rules());
        self.add(route, doubt.or(builder.doubt.clone()).or(conflict), &call.place)
    }

    fn scope_call(&mut self, php: &mut AppPhp, handle: usize, call: &Call, read: ArgumentReader) {
        let (mut options, callback) = options_and_callback(call);
        let name = required(&call.value(0, if &*call.name == "scope" { "path" } else { "name" }), call);
        let old = self.rules().before(4, 0);
        let mut path = name.clone();
        if &*call.name != "scope" {
            let given = options.remove("path").filter(|path| !path.is_null() && (!old || path.as_str() != Some("")));
            let usual =
                || name.clone().map(|name| format!("/{}", if old { underscore(&name) } else { dasherize(&name) }));
            path = given.map_or_else(usual, |path| required(&path, call));
        }
        let outer = params::filled(&self.builders[handle].scope.defaults, "prefix")
            .map(|outer| outer + "/")
            .unwrap_or_default();
        match &*call.name {
            "prefix" => options
                .insert("prefix", name.map(|name| outer + &if old { underscore(&name) } else { camelize(&name) })),
            "plugin" => options.insert("plugin", name),
            _ => {}
        }
        self.enter(php, self.builders[handle].clone(), path, (options, callback), call, read);
    }

    fn enter(
        &mut self,
        php: &mut AppPhp,
        outer: Builder,
        path: Result<String, Unknown>,
        (options, callback): (Array, Value),
        call: &Call,
        mut read: ArgumentReader,
    ) {
        let mut defaults = read.map(&options.into());
        let name_prefix = defaults.shift_remove("_namePrefix").as_ref().map(params::text).unwrap_or_default();
        let builder = Builder {
            scope: outer.scope.enter(path.as_deref().unwrap_or_default(), defaults, &name_prefix),
            doubt: outer.doubt.or(read.0),
            unknown_path: outer.unknown_path.or(path.err()),
            subclass: outer.subclass,
        };
        let routes = self.open(php, builder);
        php.call(self, &callback, vec![routes], &call.place);
    }

    fn resources(&mut self, php: &mut AppPhp, handle: usize, call: &Call, mut read: ArgumentReader) {
        let (options, callback) = options_and_callback(call);
        let (rules, option) = (self.rules(), |key: &str| options.read(&key.into()));
        let name = match required(&call.value(0, "name"), call) {
            Ok(name) => name,
            Err(cause) => return self.unresolved(&call.place, "the name of a resource is not known", &cause),
        };
        let mut resource = Resource::new(&name, rules);
        match (read.text(&option("path")).filter(|path| !path.is_empty()), read.text(&option("inflect")).as_deref()) {
            (Some(path), _) => resource.path = path,
            (None, Some("dasherize")) => resource.path = dasherize(&name),
            (None, Some("underscore")) => resource.path = underscore(&name),
            (None, Some("tableize")) => resource.path = self.inflector.tableize(&name),
            (None, Some("variable")) => resource.path = crate::base::inflect::variable(&name),
            (None, Some(_)) => read.note(Some(&call.unknown())),
            (None, None) => {}
        }
        resource.id_pattern = read.text(&option("id")).unwrap_or(resource.id_pattern);
        for (key, mapped) in read.map(&option("map")) {
            let action = ResourceAction {
                action: params::text(&mapped["action"]),
                methods: mapped.get("method").map_or_else(|| vec!["GET".to_owned()], params::texts),
                path: mapped.get("path").map_or_else(|| key.clone(), params::text),
            };
            resource.actions.insert(key, action);
        }
        let (only, renamed) = (read.list(&option("only")), read.map(&option("actions")));
        resource.actions.retain(|key, action| {
            action.action = params::filled(&renamed, key).unwrap_or(action.action.clone());
            only.is_empty() || only.contains(key) || option("only").unknown().is_some()
        });
        let scope = self.builders[handle].scope.clone();
        let outer = params::filled(&scope.defaults, "prefix").map(|outer| outer + "/").unwrap_or_default();
        let prefix = read.text(&option("prefix")).filter(|prefix| !prefix.is_empty()).map(|prefix| outer + &prefix);
        for mut route in resource.routes() {
            route.defaults.extend(prefix.iter().map(|prefix| ("prefix".to_owned(), prefix.as_str().into())));
            (route.class, route.extensions) = (scope.class.clone(), read.list(&option("_ext")));
            read.options(&mut route, &option("connectOptions").to_array(), rules);
            self.connect(handle, route, read.0.clone(), call);
        }
        if !callback.is_null() {
            let path = Ok(resource.nested_path(&self.inflector));
            self.enter(php, self.builders[handle].clone(), path, (Array::default(), callback), call, read);
        }
    }

    pub(super) fn route_call(&mut self, php: &AppPhp, index: usize, call: &Call) -> Option<Value> {
        let Target::Method(this) = &call.target else { return None };
        let (rules, mut read, mut unlisted) = (self.rules(), ArgumentReader(php.doubt()), Route::default());
        let route = self.table.routes.get_mut(index).unwrap_or(&mut unlisted);
        let value = call.args.first().or(call.named.first().map(|(_, value)| value))?;
        match &*call.name {
            "setpass" => route.pass = read.list(value),
            "setpersist" => route.persist = read.list(value),
            "sethost" => route.host = read.text(value),
            "setmethods" => route.methods = read.list(value).iter().map(|method| method.to_uppercase()).collect(),
            "setextensions" | "extensions" => {
                route.extensions = read.list(value).iter().map(|extension| extension.to_lowercase()).collect()
            }
            "setmiddleware" => route.middleware = ArgumentReader(None).list(value),
            "setstatus" => {
                let status = params::text(&read.data(value)).parse().ok().filter(|status| (300..400).contains(status));
                route.redirect.iter_mut().for_each(|redirect| redirect.status = status.unwrap_or(301));
            }
            "setpatterns" => {
                read.options(route, &value.to_array(), rules);
                route.unicode |= value.to_array().values().filter_map(Value::as_str).any(|pattern| !pattern.is_ascii());
            }
            _ => {
                route.doubt.get_or_insert_with(|| format!("`{}` is not understood", call.title()));
                return None;
            }
        }
        route.doubt = route.doubt.take().or(read.0.map(|cause| explain(&cause, &call.place)));
        Some(Value::Object(this.clone()))
    }
}
