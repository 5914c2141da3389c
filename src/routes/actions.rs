//! Checks the routes against the controllers' actions: which actions a route with placeholders reaches, and which
//! no route reaches.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use indexmap::IndexMap;

use super::php::{Code, Controller, Reached};
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::base::inflect::{dasherize, underscore};
use crate::route_table::template::{self, Tail, Template};
use crate::route_table::{Class, METHODS, Matcher, Params, Request, Route, Table, UNKNOWN, params, pattern};

const TARGET: [&str; 4] = ["plugin", "prefix", "controller", "action"];
/// A callback of CakePHP's Auth component. It is public, but is not an action.
const HOOK: &str = "isAuthorized";

#[derive(Default)]
pub struct Expansion {
    /// By the index of each route that has a placeholder for its target: a route for each action that it reaches.
    pub routes: HashMap<usize, Vec<Route>>,
    pub unreached: Vec<Unreached>,
    /// The controllers that may have more actions than are known.
    pub open: Vec<String>,
}

pub struct Unreached {
    /// `Plugin.Prefix/Posts::view`.
    pub action: String,
    pub place: Place,
}

/// Whether the path has a placeholder for a part of the target, such as the controller.
pub fn is_fallback(route: &Route, table: &Table) -> bool {
    route.redirect.is_none() && template::keys(&route.template, table.rules).iter().any(|key| TARGET.contains(key))
}

/// Looks up the parts of a route's target that do not come from its path.
pub fn fixed_target(route: &Route, table: &Table, code: &mut Code) -> Reached {
    let keys = template::keys(&route.template, table.rules);
    let is_open = |key: &str| keys.contains(&key) || route.defaults.get(key).is_some_and(|value| value == UNKNOWN);
    if route.redirect.is_some() || TARGET[..3].iter().any(|key| is_open(key)) {
        return Reached::Unknown;
    }
    let mut target = table.target(route, route.defaults.clone());
    // A class of the app's own may set the action that the route leaves out.
    let is_custom = matches!(route.class, Class::Custom(_));
    if is_open("action") || (is_custom && route.defaults.get("action").is_some_and(|action| action == "index")) {
        target.shift_remove("action");
    }
    code.reached(&target, table)
}

/// Fails unless the app's controllers can be found.
pub fn require_controllers(code: Option<&mut Code>) -> Result<&mut Code> {
    let code = code.and_then(|code| code.all_controllers()[0].is_some().then_some(code));
    code.ok_or_else(|| {
        Diagnostic::input("--actions needs the controllers of a CakePHP app, and found none")
            .hint("run it on the app's own routes.php, with the app named by --app")
    })
}

pub fn expand(table: &Table, code: &mut Code) -> Result<Expansion> {
    let (mut expansion, matcher) = (Expansion::default(), Matcher::new(table));
    let mut reached: HashSet<(PathBuf, String)> = HashSet::new();
    for (index, route) in table.routes.iter().enumerate() {
        if is_fallback(route, table) {
            expansion.routes.insert(index, Vec::new());
        } else if let Reached::Action { controller, method, .. } = fixed_target(route, table, code) {
            reached.insert((controller, method));
        }
    }
    // A method that several controllers inherit is unreached only if it is so in all of them.
    let mut methods: IndexMap<(String, usize), (Unreached, bool)> = IndexMap::new();
    for controller in code.all_controllers().iter().flatten().flat_map(|controllers| controllers.iter()) {
        let base = controller.plugin.as_ref().map_or("App".to_owned(), |plugin| format!("{plugin}App"));
        if controller.name == base || controller.name == "App" {
            continue;
        }
        let actions = code.actions(controller);
        expansion.open.extend(actions.is_open.then(|| name(controller, "").trim_end_matches(':').to_owned()));
        for (method, place) in actions.methods.iter().filter(|(method, _)| method != HOOK) {
            let mut is_reached = reached.contains(&(controller.file.clone(), method.clone()));
            for (index, routes) in &mut expansion.routes {
                let route = specialise(*index, &matcher, controller, method, code)?;
                is_reached |= route.is_some();
                routes.extend(route);
            }
            let unreached = Unreached { action: name(controller, method), place: place.clone() };
            methods.entry((place.file().to_owned(), place.bytes().start)).or_insert((unreached, false)).1 |= is_reached;
        }
    }
    expansion.unreached = methods.into_values().filter(|(_, is_reached)| !is_reached).map(|(one, _)| one).collect();
    Ok(expansion)
}

fn name(controller: &Controller, method: &str) -> String {
    let marked =
        |name: &Option<String>, mark: &str| name.as_ref().map(|name| format!("{name}{mark}")).unwrap_or_default();
    format!("{}{}{}::{method}", marked(&controller.plugin, "."), marked(&controller.prefix, "/"), controller.name)
}

/// The route with this action's names in its placeholders, if a request for that path reaches the action.
fn specialise(
    index: usize,
    matcher: &Matcher,
    controller: &Controller,
    method: &str,
    code: &mut Code,
) -> Result<Option<Route>> {
    let (table, route) = (matcher.table, &matcher.table.routes[index]);
    let template = Template::parse(&route.template, table.rules);
    let keys = template.keys();
    let values = spelt(route, table, controller, method);
    let values: Params = values.into_iter().filter(|(key, _)| keys.contains(&key.as_str())).collect();
    let mut defaults = route.defaults.clone();
    defaults.extend(values.clone());
    let lacks_a_value = keys.iter().any(|key| TARGET.contains(key) && !values.contains_key(*key));
    let target = table.target(route, defaults.clone());
    let has_its_name =
        params::filled(&target, "controller").is_some_and(|name| underscore(&name) == underscore(&controller.name));
    let is_it = |reached| matches!(reached, Reached::Action { controller: file, method: found, .. } if file == controller.file && found == method);
    if lacks_a_value || !has_its_name || !is_it(code.reached(&target, table)) {
        return Ok(None);
    }
    for (key, value) in &values {
        let Some(pattern) = route.pattern(key) else { continue };
        if !pattern::finds(&format!("^(?:{pattern})$"), &params::text(value), route.unicode)? {
            return Ok(None);
        }
    }
    let path = template.fill(str::to_owned, |key| values.get(key).map_or_else(|| template.spell(key), params::text));
    if keys.len() == values.len() && is_taken(index, matcher, &path, template.tail)? {
        return Ok(None);
    }
    // CakePHP 2 prepends the prefix to the action on each request.
    let names = if table.rules.is_classic() { &defaults } else { &target };
    let mut special = Route { template: path + template.tail.text(), built_in: false, ..route.clone() };
    special.defaults.extend(TARGET.iter().filter_map(|key| Some(((*key).to_owned(), names.get(*key)?.clone()))));
    special.patterns.retain(|key, _| !values.contains_key(key));
    if special.class == Class::PluginShort {
        special.class = Class::Plain;
        special.defaults.extend(target.get("controller").map(|name| ("controller".to_owned(), name.clone())));
    }
    Ok(Some(special))
}

/// The action's names as the route's URLs spell them.
fn spelt(route: &Route, table: &Table, controller: &Controller, method: &str) -> Params {
    let is_classic = table.rules.is_classic();
    let [spell, spell_action]: [fn(&str) -> String; 2] = match route.class {
        Class::Dashed => [dasherize, dasherize],
        Class::Inflected | Class::PluginShort => [underscore, str::to_owned],
        _ if is_classic => [underscore, str::to_owned],
        Class::Plain | Class::Entity | Class::Custom(_) => [str::to_owned, str::to_owned],
    };
    let unprefixed = |(word, rest): (&str, &str)| {
        table.prefixes.iter().any(|one| one == word).then(|| (word.to_owned(), rest.to_owned()))
    };
    let (prefix, action) = match method.split_once('_').and_then(unprefixed) {
        Some((prefix, action)) => (Some(prefix), action),
        None => (controller.prefix.clone(), method.to_owned()),
    };
    let values =
        [controller.plugin.as_deref().map(spell), prefix, Some(spell(&controller.name)), Some(spell_action(&action))];
    TARGET.into_iter().zip(values).filter_map(|(key, value)| Some((key.to_owned(), value?.into()))).collect()
}

/// Whether earlier routes match this path, with and without an argument, for every HTTP method.
fn is_taken(index: usize, matcher: &Matcher, path: &str, tail: Tail) -> Result<bool> {
    let (routes, rules) = (&matcher.table.routes, matcher.table.rules);
    let paths = [Some(path.to_owned()), (tail != Tail::None).then(|| format!("{path}/1"))];
    let host = routes[index].host.as_ref().map_or("localhost".to_owned(), |host| host.replace('*', "any"));
    for path in paths.iter().flatten() {
        for method in METHODS.into_iter().filter(|method| routes[index].allows(method, rules)) {
            let request = Request::get(path).with_method(method).on_host(&host);
            if matcher.rival(&request, index, |other| routes[other].doubt.is_none())?.is_none() {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

impl Expansion {
    /// The table with each fallback replaced by its routes, and for each of its routes the index of the original.
    pub fn apply(&self, table: &Table) -> (Table, Vec<usize>) {
        let routes = table.routes.iter().enumerate().flat_map(|(index, route)| {
            let routes = self.routes.get(&index).map_or(std::slice::from_ref(route), Vec::as_slice);
            routes.iter().map(move |route| (route.clone(), index))
        });
        let (routes, origins) = routes.unzip();
        (Table { routes, ..table.settings() }, origins)
    }

    pub fn warning(&self) -> Option<Diagnostic> {
        const MOST_NAMED: usize = 8;
        let more = self.open.len().checked_sub(MOST_NAMED + 1).map(|more| format!(" and {} more", more + 1));
        let names = self.open.chunks(MOST_NAMED).next()?.join(", ") + &more.unwrap_or_default();
        let message = format!("these controllers may have actions that are not listed: {names}");
        Some(Diagnostic::input(message).note("they scaffold, or inherit from code that is not in the app"))
    }
}
