//! Restates a table by the rules of another router, and says what does not carry over.

use crate::base::diagnostic::Diagnostic;
use crate::base::inflect::{camelize, underscore};
use crate::route_table::params::{self, Params};
use crate::route_table::template::{self, Tail, Template};
use crate::route_table::{Class, Matcher, Redirect, Request, Route, Rules, Table};

pub fn convert(table: Table, to: Rules) -> (Table, Vec<Diagnostic>) {
    if table.rules == to {
        return (table, Vec::new());
    }
    let mut new = Table { rules: to, ..table.settings() };
    let mut warnings = Vec::new();
    if !to.is_classic() {
        new = Table { rules: to, unresolved: new.unresolved, ..Table::default() };
        if table.extensions.as_ref().is_some_and(Vec::is_empty) {
            warnings.push(
                Diagnostic::input(format!("{to} cannot take just any extension off a URL")).hint("list the extensions"),
            );
        }
    }
    for old in &table.routes {
        let mut route = old.clone();
        let mut lost = restate(&mut route, &table, &mut new);
        lost.extend(
            (template::keys(&route.template, to) != template::keys(&old.template, table.rules))
                .then_some("placeholders"),
        );
        if !lost.is_empty() {
            warnings.push(old.error(format!(
                "{to} has no way to say the {} of {}",
                lost.join(" and the "),
                old.template
            )));
        }
        new.routes.push(route);
    }
    if table.rules.groups_by_start() && !to.groups_by_start() {
        new.routes = table.order().into_iter().map(|index| std::mem::take(&mut new.routes[index])).collect();
    } else if to.groups_by_start() {
        warnings.extend(rerouted(&table, &new));
    }
    (new, warnings)
}

/// Gives what had to be left out.
fn restate(route: &mut Route, old: &Table, new: &mut Table) -> Vec<&'static str> {
    let (from, to) = (old.rules, new.rules);
    let template = Template::parse(&route.template, from);
    let keys: Vec<String> = template.keys().into_iter().map(str::to_owned).collect();
    let mut lost = Vec::from_iter((template.tail == Tail::Rest && to.before(2, 1)).then_some("`**`"));
    route.template = template.respell(to);
    route.built_in &= to.before(2, 0);
    if from == Rules::Plain {
        if route.allows("HEAD", from) && !route.allows("HEAD", to) {
            route.methods.push("HEAD".to_owned());
        }
        // In CakePHP only a placeholder with a pattern can be left out.
        for key in keys
            .iter()
            .filter(|key| route.defaults.contains_key(*key) && !["controller", "action"].contains(&key.as_str()))
        {
            route.patterns.entry(key.clone()).or_insert_with(|| "[^/]+".to_owned());
        }
        lost.extend(
            route.redirect_url().is_some_and(|url| url.contains('{')).then_some("placeholders in the redirect"),
        );
    }
    if let Some(redirect @ Redirect { url: Some(_), .. }) = route.redirect.take_if(|redirect| redirect.url.is_some()) {
        route.defaults.clear();
        route.set_redirect(redirect, to);
    }
    lost.extend((route.redirect.is_some() && to.before(2, 0)).then_some("redirect"));
    match (from.is_classic(), to.is_classic()) {
        (true, false) => {
            route.defaults.retain(|key, value| !old.prefixes.contains(key) && value != "");
            respell(&mut route.defaults, &["plugin", "controller"], camelize);
            route.extensions = old.extensions.clone().unwrap_or_default();
            route.host = route.defaults.shift_remove("[server]").as_ref().and_then(|hosts| params::texts(hosts).pop());
            lost.extend(route.header_conditions().next().map(|_| "header"));
            route.defaults.retain(|key, _| !key.starts_with('['));
            lost.extend(route.named.take().map(|_| "named parameters"));
            route.greedy_named = None;
            if route.class == Class::Plain && keys.iter().any(|key| key == "controller" || key == "plugin") {
                route.class = Class::Inflected;
            }
        }
        (false, true) => lost.extend(to_classic(route, &keys, new)),
        (true, true) | (false, false) => {}
    }
    if !to.is_classic() && from.before(4, 0) != to.before(4, 0) {
        respell(&mut route.defaults, &["prefix"], if to.before(4, 0) { underscore } else { camelize });
    }
    route.add_implied_defaults(to);
    lost
}

fn to_classic(route: &mut Route, keys: &[String], new: &mut Table) -> Vec<&'static str> {
    respell(&mut route.defaults, &["plugin", "controller", "prefix"], underscore);
    if let Some(prefix) = params::filled(&route.defaults, "prefix") {
        route.defaults.insert(prefix.clone(), true.into());
        new.prefixes.extend(Some(prefix).filter(|prefix| !new.prefixes.contains(prefix)));
    }
    for extension in std::mem::take(&mut route.extensions) {
        let all = new.extensions.get_or_insert_default();
        all.extend(Some(extension).filter(|extension| !all.contains(extension)));
    }
    route
        .defaults
        .extend(route.host.take_if(|host| !host.contains('*')).map(|host| ("[server]".to_owned(), host.into())));
    let spells_names = route.class == Class::Dashed
        && keys.iter().any(|key| ["plugin", "controller", "action"].contains(&key.as_str()));
    if matches!(route.class, Class::Dashed | Class::Inflected | Class::Entity) {
        route.class = Class::Plain;
    }
    route.name = None;
    let lost = [
        (route.host.take().is_some(), "host"),
        (spells_names, "dashed names"),
        (!std::mem::take(&mut route.middleware).is_empty(), "middleware"),
        (std::mem::take(&mut route.unicode) | std::mem::take(&mut route.undecoded), "encoding"),
    ];
    lost.into_iter().filter(|(is_lost, _)| *is_lost).map(|(_, what)| what).collect()
}

fn respell(defaults: &mut Params, keys: &[&str], spell: fn(&str) -> String) {
    for key in keys {
        if let Some(value) = params::filled(defaults, key) {
            defaults.insert((*key).to_owned(), value.split('/').map(spell).collect::<Vec<_>>().join("/").into());
        }
    }
}

/// The new rules may try routes in another order. This matches one URL of each route against both tables.
fn rerouted(old: &Table, new: &Table) -> Vec<Diagnostic> {
    let matchers = [Matcher::new(old), Matcher::new(new)];
    let changed = old.routes.iter().filter_map(|route| {
        let path = Template::parse(&route.template, old.rules).fill(str::to_owned, |_| "1".to_owned());
        let request = Request::get(&path).with_method(route.methods.first().map_or("GET", String::as_str));
        let [before, after] = matchers.each_ref().map(|matcher| Some(matcher.find(&request).ok()??.index));
        let [before, after] = [before?, after?].map(|index| &old.routes[index]);
        let message = format!(
            "{} tries routes in another order: {path} goes to {}, not to {}",
            new.rules, after.template, before.template
        );
        (!std::ptr::eq(before, after)).then(|| after.error(message))
    });
    changed.collect()
}
