//! Whether a route of CakePHP 1.2 gives the URL for a link.

use serde_json::Value;

use super::classic::{difference, fill_keys, segments, with_methods};
use super::fits_patterns;
use crate::base::diagnostic::Result;
use crate::route_table::params::{self, Params};
use crate::route_table::{Route, Table, named, template};

pub(super) fn through(table: &Table, route: &Route, wanted: &Params) -> Result<Option<String>> {
    let keys = template::keys(&route.template, table.rules);
    let mut defaults = with_methods(route.defaults.clone(), route);
    defaults.shift_remove("prefix");
    params::fill(&mut defaults, "controller", Value::Null);
    let is_wanted = |value: &Value| wanted.values().any(|wanted| params::text(wanted) == params::text(value));
    if defaults.iter().any(|(key, value)| params::is_position(key) && !is_wanted(value)) {
        return Ok(None);
    }
    let (mut tail, mut differs) = (Params::new(), false);
    for (key, value) in difference(wanted, &defaults) {
        let rule = params::given(&table.named.rules, &key).unwrap_or(&Value::Null);
        if params::is_position(&key) || named::accepts(rule, &params::text(&value), &Params::new())? {
            tail.insert(key, value);
        } else if keys.contains(&key.as_str()) {
            differs = true;
        } else {
            return Ok(None);
        }
    }
    let may_lack = |key: &str| differs && defaults.get(key).is_some_and(Value::is_null);
    // Patterns count only where a value differs from its default, and need match only a part of it.
    if (!route.template.contains('*') && !tail.is_empty())
        || keys.iter().any(|key| !wanted.contains_key(*key) && !may_lack(key))
        || (differs && !fits_patterns(route, wanted, ["", ""], false)?)
    {
        return Ok(None);
    }
    let mut values = wanted.clone();
    values.retain(|key, _| !differs || keys.contains(&key.as_str()));
    if params::given(&values, "plugin").is_some_and(|plugin| Some(plugin) == values.get("controller")) {
        values.shift_remove("controller");
    }
    let path = fill_keys(&route.template, &keys, &values);
    Ok(Some(path.replace('*', &segments(table, &tail).replace("//", "/"))))
}
