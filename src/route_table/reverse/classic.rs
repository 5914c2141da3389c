//! Reverse routing up to CakePHP 2, which tries routes in order and makes up a URL if none fits.

use serde_json::Value;

use super::{fill_tail, fits_patterns, fixed_defaults, has_all, inherit_target, oldest, take, with_persisted};
use crate::base::diagnostic::Result;
use crate::route_table::params::{self, Params};
use crate::route_table::template::{Tail, Template};
use crate::route_table::{Route, Table, named, url};

pub(super) fn url(table: &Table, mut wanted: Params, current: &Params) -> Result<String> {
    let extension = take(&mut wanted, "ext");
    wanted.retain(|key, value| !(key == "base" && *value == false || key == "full_base" && *value == true));
    inherit_target(&mut wanted, current);
    let names_a_prefix = table.prefixes.iter().any(|prefix| wanted.contains_key(prefix));
    for prefix in &table.prefixes {
        if !names_a_prefix && params::filled(current, prefix).is_some() {
            wanted.insert(prefix.clone(), true.into());
        }
        if params::filled(&wanted, prefix).is_none() {
            wanted.shift_remove(prefix);
        } else if let Some(action) = params::text(&wanted["action"]).strip_prefix(&format!("{prefix}_")) {
            wanted.insert("action".to_owned(), action.into());
        }
    }
    if table.rules.before(1, 3) {
        wanted.retain(|key, value| params::is_kept(value) || key == "controller" || key == "plugin");
    }
    let through = |route: &Route| {
        let mut wanted = with_persisted(&wanted, route, current);
        if table.rules.before(1, 3) {
            return oldest::through(table, route, &wanted);
        }
        if let Some(prefix) = params::given(&route.defaults, "prefix") {
            wanted.insert("prefix".to_owned(), prefix.clone());
        }
        if table.rules.before(2, 0) { through_1_3(table, route, &wanted) } else { through_2(table, route, &wanted) }
    };
    let found = table.routes.iter().map(through).find_map(Result::transpose).transpose()?;
    let path = found.map_or_else(|| made_up(table, &wanted), |path| path.trim_matches('/').to_owned());
    let path = format!("/{path}").replace("//", "/");
    Ok(match extension {
        Some(extension) => format!("{}.{extension}", path.trim_end_matches('/')),
        None => path,
    })
}

/// The defaults as CakePHP keeps them: with the methods among them.
pub(super) fn with_methods(mut defaults: Params, route: &Route) -> Params {
    match route.methods.as_slice() {
        [] => {}
        [method] => drop(defaults.insert("[method]".to_owned(), method.as_str().into())),
        methods => drop(defaults.insert("[method]".to_owned(), methods.into())),
    }
    defaults
}

/// The values in which a link and a route's defaults differ, and those that only one of them has.
pub(super) fn difference(wanted: &Params, defaults: &Params) -> Params {
    let same = |key: &String| wanted.get(key).zip(defaults.get(key)).is_some_and(|(a, b)| params::alike(a, b));
    let mut difference = Params::new();
    for (key, value) in wanted.iter().chain(defaults).filter(|(key, _)| !same(key)) {
        params::fill(&mut difference, key, value.clone());
    }
    difference
}

fn through_2(table: &Table, route: &Route, wanted: &Params) -> Result<Option<String>> {
    let template = Template::parse(&route.template, table.rules);
    let keys = template.keys();
    let Some(defaults) = fixed_defaults(route, &keys, wanted) else { return Ok(None) };
    let defaults = with_methods(defaults, route);
    if keys.iter().any(|key| !wanted.contains_key(*key)) || !has_all(wanted, &defaults) {
        return Ok(None);
    }
    let mut tail = Params::new();
    for (key, value) in wanted.iter().filter(|(key, _)| !defaults.contains_key(*key) && !keys.contains(&key.as_str())) {
        let may_be_named =
            (table.named.greedy || params::given(&table.named.rules, key).is_some()) && !table.prefixes.contains(key);
        if params::is_position(key) || (may_be_named && !value.is_null() && *value != false) {
            tail.insert(key.clone(), value.clone());
        } else if params::truthy(value) {
            return Ok(None);
        }
    }
    let fits = (template.tail != Tail::None || tail.is_empty()) && fits_patterns(route, wanted, ["^", "$"], false)?;
    Ok(fits.then(|| write(table, route, keys, wanted, &tail)))
}

fn through_1_3(table: &Table, route: &Route, wanted: &Params) -> Result<Option<String>> {
    let template = Template::parse(&route.template, table.rules);
    let keys = template.keys();
    let Some(defaults) = fixed_defaults(route, &[], wanted) else { return Ok(None) };
    let defaults = with_methods(defaults, route);
    if keys.iter().any(|key| !wanted.contains_key(*key)) {
        return Ok(None);
    }
    let mut tail = Params::new();
    for (key, value) in difference(wanted, &defaults).into_iter().filter(|(key, _)| !keys.contains(&key.as_str())) {
        if params::filled(&defaults, &key).is_some() {
            return Ok(None);
        }
        if !params::is_kept(&value) {
            continue;
        }
        let rule = params::given(&table.named.rules, &key).unwrap_or(&Value::Null);
        let accepted = params::is_position(&key) || named::accepts(rule, &params::text(&value), wanted)?;
        if !accepted || template.tail == Tail::None {
            return Ok(None);
        }
        tail.insert(key, value);
    }
    Ok(fits_patterns(route, wanted, ["^", "$"], false)?.then(|| write(table, route, keys, wanted, &tail)))
}

fn write(table: &Table, route: &Route, mut keys: Vec<&str>, wanted: &Params, tail: &Params) -> String {
    if table.rules.since(2, 0) {
        keys.sort_unstable_by(|a, b| b.cmp(a));
    }
    let path = fill_keys(&route.template, &keys, wanted);
    fill_tail(&path, &route.template, &segments(table, tail)).replace("//", "/")
}

/// A placeholder with no value is removed, along with the slash after it.
pub(super) fn fill_keys(template: &str, keys: &[&str], wanted: &Params) -> String {
    keys.iter().fold(template.to_owned(), |path, key| match params::given(wanted, key) {
        Some(value) => path.replace(&format!(":{key}"), &params::text(value)),
        None if template.find(key) == template.len().checked_sub(key.len()) => path.replace(&format!(":{key}"), ""),
        None => path.replace(&format!(":{key}/"), ""),
    })
}

/// The passed arguments, then the named ones. Only CakePHP 2 encodes them.
pub(super) fn segments(table: &Table, tail: &Params) -> String {
    let encodes = table.rules.since(2, 0);
    let text = |value: &Value| if encodes { url::encode(&params::text(value)) } else { params::text(value) };
    let (passed, named): (Vec<_>, Vec<_>) = tail.iter().partition(|(key, _)| params::is_position(key));
    let named = named
        .into_iter()
        .flat_map(|(key, value)| url::flatten(key, value, if encodes { ["%5B", "%5D"] } else { ["[", "]"] }));
    let named = named.map(|(key, value)| format!("{key}{}{}", table.named.separator, text(&value)));
    passed.into_iter().map(|(_, value)| text(value)).chain(named).collect::<Vec<_>>().join("/")
}

/// `prefix/plugin/controller/action/arguments`, whether or not a route matches it.
fn made_up(table: &Table, wanted: &Params) -> String {
    let oldest = table.rules.before(1, 3);
    let is_target = |key: &String| {
        ["bare", "action", "controller", "plugin", "prefix"].contains(&key.as_str()) || table.prefixes.contains(key)
    };
    let mut tail = wanted.clone();
    tail.retain(|key, value| !is_target(key) && params::is_kept(value));
    if oldest {
        // CakePHP 1.2 passes `id` as an argument.
        let renamed = tail.into_iter().enumerate().map(|(at, (key, value))| {
            (if key == "id" || params::is_position(&key) { at.to_string() } else { key }, value)
        });
        tail = renamed.collect();
    }
    let prefix = table.prefixes.iter().find(|prefix| wanted.contains_key(*prefix)).cloned();
    let [plugin, controller, action] = ["plugin", "controller", "action"].map(|key| params::filled(wanted, key));
    let plugin = plugin.filter(|plugin| !oldest || Some(plugin) != controller.as_ref());
    let action = action.filter(|action| action != "index" || !tail.is_empty());
    let tail = (oldest || !tail.is_empty()).then(|| segments(table, &tail));
    [prefix, plugin, controller, action, tail].into_iter().flatten().collect::<Vec<_>>().join("/")
}
