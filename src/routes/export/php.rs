//! Writes a table as a routes file with no loop, condition or query.

use serde_json::{Value, json};

use crate::base::diagnostic::Diagnostic;
use crate::php::literal::{array, string};
use crate::route_table::params::{self, Params};
use crate::route_table::{Class, Named, Route, Rules, Table};

/// The table must follow the rules of a CakePHP version.
pub fn php(table: &Table) -> String {
    let rules = table.rules;
    let mut lines = vec!["<?php".to_owned(), format!("// Routes for {rules}, written by `cake routes dump`.")];
    lines.extend(table.unresolved.iter().map(|gap| comment("Not resolved", &gap.reason)));
    if rules.is_classic() {
        lines.extend(classic_settings(table));
    } else if rules.before(4, 0) {
        lines.push("\\Cake\\Routing\\Router::scope('/', function ($routes) {".to_owned());
    }
    let indent = if rules.since(3, 0) && rules.before(4, 0) { "    " } else { "" };
    for route in table.routes.iter().filter(|route| !route.built_in) {
        lines.extend(route.doubt.iter().map(|doubt| indent.to_owned() + &comment("Not certain", doubt)));
        let line = statement(route, rules);
        lines.push(if !route.unknown_parts().is_empty() {
            indent.to_owned() + &comment("Fill in each '?'", &line)
        } else if route.redirect.is_some() && rules.before(2, 0) {
            comment("CakePHP 1 has no redirects", &line)
        } else {
            format!("{indent}{line}")
        });
    }
    lines.extend((!indent.is_empty()).then(|| "});".to_owned()));
    lines.join("\n") + "\n"
}

/// A warning for each route that [`php`] writes only as a comment, since a part of it is not known.
pub fn left_out(table: &Table) -> Vec<Diagnostic> {
    let warning = |route: &Route| {
        let parts = Some(route.unknown_parts().join(" and ")).filter(|parts| !parts.is_empty())?;
        let warning = route.error(format!("{} is written as a comment, for want of {parts}", route.template));
        Some(warning.note(route.doubt.clone()?).hint("complete it by hand, or give the value with --set"))
    };
    table.routes.iter().filter_map(warning).collect()
}

fn classic_settings(table: &Table) -> Vec<String> {
    let (rules, mut lines) = (table.rules, Vec::new());
    if rules.since(2, 0) && table.routes.iter().any(|route| route.class == Class::PluginShort) {
        lines.push("App::uses('PluginShortRoute', 'Routing/Route');".to_owned());
    }
    if let Some(extensions) = &table.extensions {
        let extensions: Vec<String> = extensions.iter().map(|extension| string(extension)).collect();
        lines.push(format!("Router::parseExtensions({});", extensions.join(", ")));
    }
    if table.named != Named::default() {
        let Named { separator, greedy, rules: names } = &table.named;
        let options =
            json!({"greedy": greedy, if rules.before(2, 0) { "argSeparator" } else { "separator" }: separator});
        lines.push(format!("Router::connectNamed({}, {});", literal(&json!(names), rules), literal(&options, rules)));
    }
    lines
}

fn statement(route: &Route, rules: Rules) -> String {
    let mut defaults = route.defaults.clone();
    defaults.retain(|key, value| key != "plugin" || !value.is_null());
    match route.methods.as_slice() {
        [] => {}
        methods => {
            let methods = if let [method] = methods { json!(method) } else { json!(methods) };
            defaults.insert(if rules.is_classic() { "[method]" } else { "_method" }.to_owned(), methods);
        }
    }
    let class = match &route.class {
        Class::Custom(name) => Some(name.as_str()),
        _ if route.redirect.is_some() => None,
        // The file may be included where another class is the default.
        Class::Plain => (!rules.is_classic()).then_some("Route"),
        shipped => Some(shipped.names().1),
    };
    let keeps_args = route.redirect.as_ref().is_some_and(|redirect| redirect.keep_args);
    let settings = [
        ("pass", json!(route.pass)),
        ("persist", if keeps_args && route.persist.is_empty() { json!(true) } else { json!(route.persist) }),
        ("status", json!(route.redirect.as_ref().map(|redirect| redirect.status))),
        ("_name", json!(route.name)),
        ("_host", json!(route.host)),
        ("_ext", json!(route.extensions)),
        ("_middleware", json!(route.middleware)),
        ("multibytePattern", json!(route.unicode)),
        ("routeClass", json!(class)),
    ];
    let mut options: Params =
        route.patterns.iter().map(|(key, pattern)| (key.clone(), escape_delimiter(pattern).into())).collect();
    options.extend(
        settings.into_iter().filter(|(_, value)| params::truthy(value)).map(|(key, value)| (key.to_owned(), value)),
    );
    options.extend(route.named.iter().map(|named| ("named".to_owned(), json!(named))));
    options.extend(
        route
            .greedy_named
            .map(|greedy| (if rules.before(2, 0) { "greedy" } else { "greedyNamed" }.to_owned(), json!(greedy))),
    );
    options.extend(route.undecoded.then(|| ("_urldecode".to_owned(), json!(false))));

    let target = route
        .redirect_url()
        .filter(|_| route.methods.is_empty() || rules.is_classic())
        .map_or_else(|| literal(&defaults.into(), rules), string);
    let options = if options.is_empty() { String::new() } else { format!(", {}", literal(&options.into(), rules)) };
    let method = if route.redirect.is_some() { "redirect" } else { "connect" };
    format!(
        "{}{method}({}, {target}{options});",
        if rules.is_classic() { "Router::" } else { "$routes->" },
        string(&route.template)
    )
}

/// CakePHP puts patterns between two `#`.
fn escape_delimiter(pattern: &str) -> String {
    pattern.split("\\#").map(|part| part.replace('#', "\\#")).collect::<Vec<_>>().join("\\#")
}

fn literal(value: &Value, rules: Rules) -> String {
    let Some(items) = params::keyed(value) else { return value.as_str().map_or_else(|| value.to_string(), string) };
    let mut positions = 0..;
    let items = items.iter().map(|(key, item)| {
        match params::is_position(key) && positions.next().is_some_and(|next| next.to_string() == *key) {
            true => literal(item, rules),
            false => format!("{} => {}", string(key), literal(item, rules)),
        }
    });
    array(&items.collect::<Vec<_>>(), rules.is_classic())
}

/// A line break or `?>` would end the comment.
fn comment(label: &str, text: &str) -> String {
    format!("// {label}: {}", text.replace(char::is_control, " ").replace("?>", "? >"))
}
