//! `Router` in CakePHP 1 and 2.

use serde_json::{Value as Data, json};

use super::options::{ArgumentReader, take_methods};
use super::{ROUTER, RouterHost};
use crate::base::diagnostic::Place;
use crate::base::inflect::underscore;
use crate::cakephp::AppPhp;
use crate::php::{Call, Unknown, Value};
use crate::route_table::params::{self, Params};
use crate::route_table::{Class, ID, Named, Route, UUID};

const USUAL_NAMED: [&str; 8] = ["page", "fields", "order", "limit", "recursive", "sort", "direction", "step"];

#[derive(Default)]
pub(super) struct State {
    started: bool,
    named_is_set: bool,
    parses_extensions: bool,
    extensions: Vec<String>,
    without_defaults: bool,
    resource_map: Option<Data>,
    /// Why the list of prefixes may be wrong.
    pub prefix_doubt: Option<Unknown>,
}

impl RouterHost {
    pub(super) fn classic_call(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        self.start(php);
        self.work += self.table.prefixes.len() + self.classic.extensions.len();
        let (mut read, first) = (ArgumentReader(php.doubt()), call.value(0, ""));
        match &*call.name {
            "connect" | "redirect" => {
                if let Some(route) = self.read_route(0, call, &mut read) {
                    self.add_classic(route, read.0, &call.place);
                }
                return Some(true.into());
            }
            "mapresources" => {
                self.map_resources(call, read);
                return Some(true.into());
            }
            "getinstance" => return Some(php.host_object(ROUTER, 0)),
            "prefixes" => {
                return Some(
                    self.classic
                        .prefix_doubt
                        .clone()
                        .map_or_else(|| Value::from_json(&json!(self.table.prefixes)), Value::Unknown),
                );
            }
            "extensions" => return Some(Value::from_json(&json!(self.classic.extensions))),
            "resourcemap" if first.is_null() => return Some(Value::from_json(&self.resource_map())),
            "defaultrouteclass" if first.is_null() => {
                let class = &self.builders[0].scope.class;
                return Some(if *class == Class::Plain { "CakeRoute" } else { class.names().1 }.into());
            }
            "fullbaseurl" if !first.is_null() => return Some(self.set_base_url(php, first)),
            "defaultrouteclass" => self.builders[0].scope.class = read.class(&first).unwrap_or_default(),
            "resourcemap" => self.classic.resource_map = Some(read.data(&first)),
            "defaults" => self.classic.without_defaults = !first.is_null() && !params::truthy(&read.data(&first)),
            "connectnamed" => self.connect_named(&read.data(&first), &read.map(&call.value(1, ""))),
            "parseextensions" => {
                self.classic.parses_extensions = true;
                if !call.args.is_empty() {
                    self.classic.extensions = call.args.iter().flat_map(|extension| read.list(extension)).collect();
                }
            }
            "setextensions" => {
                if call.arg(1, "").is_some_and(|merge| !params::truthy(&read.data(merge))) {
                    self.classic.extensions.clear();
                }
                self.classic.extensions.extend(read.list(&first));
            }
            "promote" => {
                let routes = &mut self.table.routes;
                let which = if first.is_null() {
                    routes.len().checked_sub(1)
                } else {
                    read.data(&first).as_u64().map(|at| at as usize)
                };
                if let Some(which) = which.filter(|which| *which < routes.len()) {
                    // Moving a route that is already uncertain does not make the others uncertain.
                    read.0 = read.0.filter(|_| routes[which].doubt.is_none());
                    routes[..=which].rotate_right(1);
                    self.work += which / 8;
                }
            }
            _ => return None,
        }
        if let Some(cause) = read.0 {
            self.unresolved(&call.place, &format!("`{}` may have another effect", call.title()), &cause);
        }
        Some(Value::Null)
    }

    /// The router reads its prefixes from the settings when it is first used.
    pub(super) fn start(&mut self, php: &AppPhp) {
        if std::mem::replace(&mut self.classic.started, true) {
            return;
        }
        let rules = self.rules();
        let keys = [("Routing.admin", rules.before(2, 0)), ("Routing.prefixes", rules.since(1, 3))];
        let values = keys.into_iter().filter(|(_, is_read)| *is_read).map(|(key, _)| php.setting(key));
        for value in values.collect::<Vec<_>>() {
            self.classic.prefix_doubt = self
                .classic
                .prefix_doubt
                .take()
                .or(value.unknown().cloned())
                .filter(|_| self.given_prefixes.is_empty());
            let names = value.to_array();
            names.values().filter_map(Value::as_str).for_each(|prefix| self.add_prefix(prefix));
        }
        self.given_prefixes.clone().iter().for_each(|prefix| self.add_prefix(prefix));
    }

    fn add_prefix(&mut self, prefix: &str) {
        let full = self.rules().before(1, 3) && !self.table.prefixes.is_empty();
        if !full && !prefix.is_empty() && !self.table.prefixes.iter().any(|known| known == prefix) {
            self.table.prefixes.push(prefix.to_owned());
        }
    }

    pub(super) fn finish_classic(&mut self, php: &mut AppPhp, end: &Place) {
        self.start(php);
        if self.rules().before(2, 0) && !self.classic.without_defaults {
            self.connect_defaults(php, end);
        }
        self.table.extensions = self.classic.parses_extensions.then(|| self.classic.extensions.clone());
        if let Some(cause) = self.classic.prefix_doubt.clone() {
            self.unresolved(cause.place(), "the prefixes are not known, and can be given with --with-prefix", &cause);
        }
    }

    pub(super) fn add_classic(&mut self, mut route: Route, doubt: Option<Unknown>, place: &Place) {
        let rules = self.rules();
        if let Some(prefix) = self.table.prefixes.iter().find(|prefix| params::given(&route.defaults, prefix).is_some())
        {
            if rules.before(2, 0) || params::filled(&route.defaults, prefix).is_some() {
                route.defaults.insert("prefix".to_owned(), prefix.as_str().into());
            } else {
                route.defaults.shift_remove(prefix);
            }
        }
        if let Some(prefix) = params::filled(&route.defaults, "prefix").filter(|_| rules.since(1, 3)) {
            self.classic.prefix_doubt =
                self.classic.prefix_doubt.take().or(doubt.clone().filter(|_| !self.table.prefixes.contains(&prefix)));
            self.add_prefix(&prefix);
        }
        // With the prefixes unknown, a default such as `'admin' => true` may be one.
        let may_be_prefixed =
            !route.defaults.contains_key("prefix") && route.defaults.values().any(|value| *value == true);
        let doubt = doubt.or(self.classic.prefix_doubt.clone().filter(|_| may_be_prefixed));
        route.add_implied_defaults(rules);
        self.add(route, doubt, place);
    }

    fn resource_map(&self) -> Data {
        let usual = [
            ("index", "GET", false),
            ("view", "GET", true),
            ("add", "POST", false),
            ("edit", "PUT", true),
            ("delete", "DELETE", true),
            ("edit", "POST", true),
        ];
        let usual =
            || usual.iter().map(|(action, method, id)| json!({"action": action, "method": method, "id": id})).collect();
        self.classic.resource_map.clone().unwrap_or_else(usual)
    }

    fn map_resources(&mut self, call: &Call, mut read: ArgumentReader) {
        let (rules, options, names) = (self.rules(), call.value(1, ""), call.value(0, ""));
        let given = options.at("prefix");
        if let Some(cause) = names.unknown().or(given.unknown()) {
            return self.unresolved(&call.place, "the path of a resource is not known", cause);
        }
        let mut prefix = read.text(&given).unwrap_or_else(|| "/".to_owned());
        if rules.since(2, 0) {
            prefix = format!("/{}/", prefix.trim_matches('/')).replace("//", "/");
        }
        let id = read.text(&options.at("id")).unwrap_or_else(|| format!("{ID}|{UUID}"));
        for name in read.list(&names) {
            let (plugin, controller) = name.split_once('.').filter(|_| rules.since(2, 0)).unwrap_or(("", &name));
            let (plugin, controller) = (underscore(plugin), underscore(controller));
            if !plugin.is_empty() && given.is_null() {
                prefix = format!("/{plugin}/");
            }
            for entry in params::keyed(&self.resource_map()).unwrap_or_default().values() {
                let target = json!({
                    "plugin": rules.since(2, 0).then_some(&plugin),
                    "controller": controller,
                    "action": entry["action"],
                    "[method]": entry["method"],
                });
                let mut route = Route {
                    template: format!("{prefix}{controller}{}", if params::truthy(&entry["id"]) { "/:id" } else { "" }),
                    defaults: params::keyed(&target).unwrap_or_default(),
                    patterns: [("id".to_owned(), id.clone())].into(),
                    pass: vec!["id".to_owned()],
                    class: self.builders[0].scope.class.clone(),
                    ..Route::default()
                };
                take_methods(&mut route, rules);
                read.options(&mut route, &options.at("connectOptions").to_array(), rules);
                self.add_classic(route, read.0.clone(), &call.place);
            }
        }
    }

    /// What the default routes do unless the app has called `connectNamed()`.
    pub(super) fn connect_usual_named(&mut self) {
        if !self.classic.named_is_set {
            self.connect_named(&true.into(), &Params::new());
        }
    }

    fn connect_named(&mut self, names: &Data, options: &Params) {
        let separator = params::filled(options, if self.rules().before(2, 0) { "argSeparator" } else { "separator" });
        let flag = |key: &str, usual: bool| options.get(key).map_or(usual, params::truthy);
        let named = &mut self.table.named;
        named.separator = separator.unwrap_or(named.separator.clone());
        named.greedy = flag("greedy", *names != false);
        if flag("reset", names.is_boolean()) {
            named.rules.clear();
        }
        if !names.is_boolean() {
            named.rules.extend(Named::rules_from(names));
        }
        if flag("default", *names == true) {
            named.rules.extend(USUAL_NAMED.map(|name| (name.to_owned(), true.into())));
        }
        self.classic.named_is_set = true;
    }
}
