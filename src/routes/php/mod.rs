//! Reads a CakePHP app's routes by evaluating its PHP, standing in for CakePHP's router classes.

mod builder;
mod classic;
mod controllers;
mod defaults;
mod options;
mod plugins;
mod router;
mod subclass;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub use controllers::{Code, Controller, Reached};

use super::Options;
use crate::base::diagnostic::{Place, Result};
use crate::base::files;
use crate::base::inflect::Inflector;
use crate::cakephp::{AppPhp, Booted, CakeApp, Runtime};
use crate::config::Config;
use crate::php::{Call, GapKind, Host, Target, Unknown, Value, short_name};
use crate::route_table::{self as table, Route, Rules, Table, Unresolved};
use builder::Builder;

/// The patterns that `Router` offers as constants, and CakePHP 1 as variables.
const EXPRESSIONS: [(&str, &str); 6] = [
    ("Action", "index|show|add|create|edit|update|remove|del|delete|view|item"),
    ("Year", "[12][0-9]{3}"),
    ("Month", "0[1-9]|1[012]"),
    ("Day", "0[1-9]|[12][0-9]|3[01]"),
    ("ID", table::ID),
    ("UUID", table::UUID),
];
const BASE_URL: &str = "App.fullBaseUrl";
const ROUTER: &str = "Router";
const BUILDER: &str = "Cake\\Routing\\RouteBuilder";
const COLLECTION: &str = "Cake\\Routing\\RouteCollection";
const ROUTE: &str = "Cake\\Routing\\Route\\Route";
/// The steps that it takes to evaluate a plain `connect()`.
const STEPS_PER_ROUTE: usize = 20;

struct RouterHost {
    table: Table,
    inflector: Inflector,
    /// The first holds what `Router` gives to the scopes that it opens.
    builders: Vec<Builder>,
    classic: classic::State,
    /// The files that `parent::routes()` would load, the innermost last.
    hooks: Vec<PathBuf>,
    plugins_done: HashSet<String>,
    given_prefixes: Vec<String>,
    /// Steps that the evaluator has not yet counted. Without them, a loop could fill the memory.
    work: usize,
}

pub(super) fn read(config: &Config, app: &CakeApp, file: &Path, options: &Options) -> Result<(Table, Code)> {
    let version = app.version;
    let source = files::read(file, &config.root)?;
    let last_line = source.text().trim_end().len();
    let end = source.place(last_line..last_line);
    let rules = Rules::CakePhp(version);
    let mut reader = RouterHost {
        table: Table::new(rules),
        inflector: config.inflector(Some(version.inflections()))?,
        builders: vec![Builder::root()],
        classic: classic::State::default(),
        hooks: Vec::new(),
        plugins_done: HashSet::new(),
        given_prefixes: options.prefixes.clone(),
        work: 0,
    };
    let presets = options.settings.iter().map(|(name, value)| (name.clone(), Value::from_json(value)));
    let (mut php, Booted { application, .. }) = config.boot(app, presets.collect(), &mut reader)?;
    php.finish()?;
    php.reset_limits();
    let boot_gaps = php.gaps().len();
    plugins::add_given(&mut php, &options.plugins, &end);

    if rules.is_classic() {
        let expressions = EXPRESSIONS.map(|(name, pattern)| (name, Value::from(pattern)));
        let variables = [&expressions[..], &[("Route", php.host_object(ROUTER, 0))]].concat();
        if let Value::Closure(_) = php.include(&mut reader, file, if rules.before(2, 0) { &variables } else { &[] }) {
            let cause = Unknown::new(format!("CakePHP {version} does not call it; check --cakephp"), end.clone());
            reader.unresolved(&end, "the routes file returns a closure", &cause);
        }
        reader.finish_classic(&mut php, &end);
    } else {
        let routes = reader.open(&mut php, reader.builders[0].clone());
        reader.run_hook(&mut php, application.as_ref(), file, &routes);
        reader.run_plugin_hooks(&mut php, application.as_ref(), &routes);
    }
    php.finish()?;
    reader.note_gaps(&php, boot_gaps);
    let setting = php.setting(BASE_URL).as_str().filter(|url| url.contains("://")).map(str::to_owned);
    let is_given = options.settings.iter().any(|(key, _)| key == BASE_URL);
    reader.table.base_url = reader.table.base_url.filter(|_| !is_given).or(setting);
    Ok((reader.table, Code::new(php)))
}

impl RouterHost {
    fn rules(&self) -> Rules {
        self.table.rules
    }

    fn unresolved(&mut self, place: &Place, what: &str, cause: &Unknown) {
        self.table
            .unresolved
            .push(Unresolved { place: place.clone(), reason: format!("{what}: {}", explain(cause, place)) });
    }

    /// `Router::fullBaseUrl($url)`.
    fn set_base_url(&mut self, php: &AppPhp, url: Value) -> Value {
        if let Some(text) = url.as_str().filter(|_| php.doubt().is_none()) {
            self.table.base_url = Some(text.to_owned());
        }
        url
    }

    /// Adds a route, and gives its index.
    fn add(&mut self, mut route: Route, doubt: Option<Unknown>, place: &Place) -> usize {
        self.work += STEPS_PER_ROUTE;
        route.place = Some(place.clone());
        if let table::Class::Custom(name) = &route.class {
            route.doubt = Some(format!("{name} is a route class of the app's own"));
        }
        route.doubt = doubt.map(|cause| explain(&cause, place)).or(route.doubt);
        self.table.routes.push(route);
        self.table.routes.len() - 1
    }

    /// Reports code that was not evaluated. In bootstrap files, only code that mentions plugins or routes counts.
    fn note_gaps(&mut self, php: &AppPhp, from_boot: usize) {
        for (at, gap) in php.gaps().iter().enumerate() {
            let written =
                gap.place.source().text()[gap.place.bytes()].lines().next().unwrap_or_default().to_lowercase();
            let matters = match gap.kind {
                GapKind::Plugin | GapKind::Syntax => true,
                GapKind::Stop => false,
                _ => written.contains("plugin") || written.contains("route"),
            };
            // A plugin that is not installed is reported later, when its routes are loaded.
            if at < from_boot && (!matters || gap.cause.why().ends_with("is not installed")) {
                continue;
            }
            let what = match gap.kind {
                GapKind::Call | GapKind::Escape => "a call was not followed",
                GapKind::Include => "a file was not read",
                GapKind::Plugin => "which plugins are loaded is not known",
                GapKind::Syntax => "code was not read",
                GapKind::Stop => "the app may stop here",
            };
            self.unresolved(&gap.place, what, &gap.cause);
        }
        let mut seen = HashSet::new();
        self.table.unresolved.retain(|gap| seen.insert((gap.place.to_string(), gap.reason.clone())));
    }

    fn answer(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        match &call.target {
            Target::Method(object) => match (object.handle, &*object.class) {
                (Some(handle), BUILDER) => self.builder_call(php, handle, call),
                (Some(handle), ROUTE) => self.route_call(php, handle, call),
                (Some(_), ROUTER) => self.classic_call(php, call),
                (None, _) if &*call.name == "routes" => {
                    let file = self.hooks.last()?.clone();
                    self.include_routes(php, Some(object), &file, &call.value(0, "routes"));
                    Some(Value::Null)
                }
                (None, _) if &*call.name == "pluginroutes" => {
                    let routes = call.value(0, "routes");
                    self.all_plugin_routes(php, &routes);
                    Some(routes)
                }
                (None, _) => self.inherited_call(php, object, call),
                _ => None,
            },
            Target::Static(class) => match (&**class, &*call.name) {
                (ROUTER | "Cake\\Routing\\Router", "getnamedexpressions") => {
                    let mut expressions = crate::php::Array::default();
                    EXPRESSIONS.iter().for_each(|(name, pattern)| expressions.insert(*name, *pattern));
                    Some(expressions.into())
                }
                (ROUTER, _) if self.rules().is_classic() => self.classic_call(php, call),
                (ROUTER | "Cake\\Routing\\Router", _) if !self.rules().is_classic() => self.router_call(php, call),
                ("CakePlugin" | "Cake\\Core\\Plugin", "routes") => Some(self.load_plugin_routes(php, call)),
                _ => None,
            },
            // Middleware does not affect which route matches, whatever its arguments.
            Target::New(class) if class.ends_with("Middleware") => Some(call.unknown().into()),
            Target::New(class) => self.new_builder(php, class, call),
            Target::Function => None,
        }
    }
}

impl Host<Runtime> for RouterHost {
    fn call(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        let value = self.answer(php, call);
        // The first route's cost is already counted in the step limit.
        php.charge(std::mem::take(&mut self.work).saturating_sub(STEPS_PER_ROUTE));
        value
    }

    fn static_property(&mut self, php: &mut AppPhp, class: &str, name: &str) -> Option<Value> {
        let root = &self.builders[0];
        match (class, name.trim_start_matches('$')) {
            ("Cake\\Routing\\Router", "_collection") => Some(php.host_object(COLLECTION, 0)),
            ("Cake\\Routing\\Router", "_defaultExtensions") if root.doubt.is_none() => {
                Some(Value::from_json(&root.scope.extensions.as_slice().into()))
            }
            _ => None,
        }
    }

    fn class_constant(&mut self, class: &str, name: &str) -> Option<Value> {
        let found = EXPRESSIONS.iter().find(|(known, _)| known.to_uppercase() == name);
        found.filter(|_| matches!(short_name(class), ROUTER | "RouteBuilder")).map(|(_, pattern)| (*pattern).into())
    }

    fn include(&mut self, php: &mut AppPhp, path: &Path, place: &Place) -> Option<Value> {
        (self.rules().is_classic() && path.ends_with("Cake/Config/routes.php")).then(|| {
            self.connect_defaults(php, place);
            php.charge(std::mem::take(&mut self.work));
            Value::Int(1)
        })
    }
}

/// A cause, with its place if that is another line.
fn explain(cause: &Unknown, at: &Place) -> String {
    let place = cause.place().to_string();
    if place == at.to_string() { cause.why().to_owned() } else { format!("{} ({place})", cause.why()) }
}
