//! Writes a table as a `routes.yml` that reads back as the same table.

use serde_json::Value;

use super::VERSION;
use crate::base::yaml::scalar;
use crate::route_table::params::{self, Params};
use crate::route_table::{Class, Named, Route, Rules, Table};

pub fn write(table: &Table) -> String {
    let mut lines = vec![format!("version: {VERSION}")];
    if let Rules::CakePhp(version) = table.rules {
        lines.push(format!("cakephp: \"{version}\""));
    }
    match table.extensions.as_deref() {
        Some([]) => lines.push("extensions: [\"*\"]".to_owned()),
        Some(extensions) => lines.push(format!("extensions: {}", flow(&extensions.into()))),
        None => {}
    }
    if !table.prefixes.is_empty() {
        lines.push(format!("prefixes: {}", flow(&table.prefixes.as_slice().into())));
    }
    if table.named != Named::default() {
        let Named { separator, greedy, rules } = &table.named;
        lines.push(format!(
            "named: {}",
            flow(&serde_json::json!({"separator": separator, "greedy": greedy, "rules": rules}))
        ));
    }
    lines.extend(
        table.unresolved.iter().map(|gap| format!("# Not resolved: {}", gap.reason.replace(char::is_control, " "))),
    );
    lines.push(if table.routes.is_empty() { "routes: []" } else { "routes:" }.to_owned());
    lines.extend(table.routes.iter().map(|route| format!("  - {}", flow(&entry(route, table.rules).into()))));
    lines.join("\n") + "\n"
}

fn entry(route: &Route, rules: Rules) -> Params {
    let mut defaults = route.defaults.clone();
    defaults.retain(|key, value| key != "plugin" || !value.is_null());
    let (mut to, mut redirect) = (Value::Null, Value::Null);
    match &route.redirect {
        Some(found) if found.url.is_some() => {
            defaults
                .retain(|key, value| key != "redirect" && !rules.is_classic() && (key != "action" || value != "index"));
            redirect = found.url.clone().into();
        }
        Some(_) => redirect = std::mem::take(&mut defaults).into(),
        None => to = take_target(&mut defaults).into(),
    }
    let custom = matches!(route.class, Class::Custom(_));
    let fields: [(&str, Value); 20] = [
        ("path", route.template.as_str().into()),
        ("methods", route.methods.as_slice().into()),
        ("host", route.host.clone().into()),
        ("to", to),
        ("redirect", redirect),
        ("status", route.redirect.as_ref().map(|redirect| redirect.status).filter(|status| *status != 301).into()),
        ("keep_args", route.redirect.as_ref().is_some_and(|redirect| redirect.keep_args).into()),
        ("name", route.name.clone().into()),
        ("defaults", defaults.into()),
        ("patterns", route.patterns.iter().map(|(key, pattern)| (key, pattern.as_str())).collect()),
        ("pass", route.pass.as_slice().into()),
        ("persist", route.persist.as_slice().into()),
        ("extensions", route.extensions.as_slice().into()),
        (
            if custom { "custom_class" } else { "class" },
            (route.class != Class::Plain).then(|| route.class.names().0).into(),
        ),
        ("middleware", route.middleware.as_slice().into()),
        ("named", route.named.clone().into()),
        ("greedy_named", route.greedy_named.into()),
        ("unicode", route.unicode.into()),
        ("undecoded", route.undecoded.into()),
        ("built_in", route.built_in.into()),
    ];
    let says_something = |key: &str, value: &Value| {
        value.is_string() || params::truthy(value) || (key.ends_with("named") && !value.is_null())
    };
    let fields = fields.into_iter().chain([("doubt", route.doubt.clone().into())]);
    fields.filter(|(key, value)| says_something(key, value)).map(|(key, value)| (key.to_owned(), value)).collect()
}

/// Takes out controller and action as `Posts::view`, if that reads back the same.
fn take_target(defaults: &mut Params) -> Option<String> {
    let target = format!("{}::{}", defaults.get("controller")?.as_str()?, defaults.get("action")?.as_str()?);
    let parsed = params::parse_target(&target).filter(|parsed| parsed.len() == 2)?;
    defaults.retain(|key, _| !parsed.contains_key(key));
    Some(target)
}

fn flow(value: &Value) -> String {
    let text = |text: &str| {
        let bare = |c: char| c.is_ascii_alphanumeric() || "/_-.".contains(c);
        let is_path = text.starts_with('/') && text.chars().all(bare);
        let is_target = text.split_once("::").is_some_and(|(a, b)| {
            [a, b].iter().all(|word| word.starts_with(|c: char| c.is_ascii_alphabetic()) && word.chars().all(bare))
        });
        if is_path || is_target {
            text.to_owned()
        } else if text.contains('\\') && text.chars().all(|c| c.is_ascii_graphic()) {
            format!("'{}'", text.replace('\'', "''"))
        } else {
            scalar(text)
        }
    };
    match value {
        Value::String(written) => text(written),
        Value::Array(items) => format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", ")),
        Value::Object(items) => {
            let key = |key: &str| if params::is_position(key) { key.to_owned() } else { text(key) };
            let pairs: Vec<String> =
                items.iter().map(|(name, value)| format!("{}: {}", key(name), flow(value))).collect();
            format!("{{{}}}", pairs.join(", "))
        }
        Value::Null | Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}
