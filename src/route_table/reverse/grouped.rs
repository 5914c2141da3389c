//! Reverse routing from CakePHP 3 on, which tries routes by the target that they name.

use super::{
    Origin, fill_tail, fits_patterns, fixed_defaults, further_arguments, has_all, inherit_target, name_arguments,
    respell, take, with_persisted,
};
use crate::base::diagnostic::Result;
use crate::base::wildcard;
use crate::route_table::params::{self, Params};
use crate::route_table::template::{Tail, Template};
use crate::route_table::{Class, Route, Rules, Table, url};

const TARGET: [&str; 4] = ["prefix", "plugin", "controller", "action"];

pub(super) fn url(
    table: &Table,
    name: Option<&str>,
    mut wanted: Params,
    query: &Params,
    (current, context): (&Params, &Origin),
) -> Result<Option<String>> {
    for key in ["_ssl", "_https"] {
        if let Some(secure) = take(&mut wanted, key) {
            wanted.insert("_scheme".to_owned(), if secure.is_empty() { "http" } else { "https" }.into());
        }
    }
    wanted.shift_remove("_full");
    let absolute = |url: String| if url.contains("://") { url } else { format!("/{url}").replace("//", "/") };
    if name.is_some() {
        let Some(route) = table.routes.iter().find(|route| route.name.as_deref() == name) else { return Ok(None) };
        route.defaults.iter().for_each(|(key, value)| params::fill(&mut wanted, key, value.clone()));
        params::fill(&mut wanted, "_method", route.methods.clone());
        return Ok(through(route, table.rules, &wanted, query, (current, context))?.map(absolute));
    }
    if let (None, Some(prefix)) = (params::given(&wanted, "prefix"), params::given(current, "prefix")) {
        wanted.insert("prefix".to_owned(), prefix.clone());
    }
    let zero = wanted.get("action").filter(|action| *action == "0").cloned();
    inherit_target(&mut wanted, current);
    wanted.extend(zero.map(|zero| ("action".to_owned(), zero)));
    let mut ranked: Vec<_> =
        table.routes.iter().filter_map(|route| Some((rank(route, table.rules, &wanted)?, route))).collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    for (_, route) in ranked {
        if let Some(url) = through(route, table.rules, &wanted, query, (current, context))? {
            return Ok(Some(absolute(url.trim_matches('/').to_owned())));
        }
    }
    Ok(None)
}

/// For prefix, plugin, controller and action in turn, a route that names the wanted one comes before
/// a route that has a placeholder for it. `None` for a route to another target.
fn rank(route: &Route, rules: Rules, wanted: &Params) -> Option<[bool; 4]> {
    let mut rank = [false; 4];
    for (key, open) in TARGET.into_iter().zip(&mut rank) {
        *open = route.template.contains(&format!("{{{key}}}"))
            || (rules.reads_colons() && route.template.contains(&format!(":{key}")));
        let name = |value| params::text(value).to_lowercase();
        let fixed = params::given(&route.defaults, key).map(name);
        let wanted = params::given(wanted, key).filter(|value| **value != false).map(name);
        let fits = if *open {
            wanted.is_some() || key == "controller"
        } else {
            fixed == wanted && (fixed.is_some() || key != "controller")
        };
        if !fits {
            return None;
        }
    }
    Some(rank)
}

fn through(
    route: &Route,
    rules: Rules,
    wanted: &Params,
    query: &Params,
    (current, context): (&Params, &Origin),
) -> Result<Option<String>> {
    let template = Template::parse(&route.template, rules);
    let mut keys = template.keys();
    let Some(mut defaults) = fixed_defaults(route, &keys, wanted) else { return Ok(None) };
    let mut wanted = wanted.clone();
    if let Some(entity) = wanted.get("_entity").and_then(params::keyed).filter(|_| route.class == Class::Entity) {
        let fields = entity.into_iter().filter(|(key, _)| keys.contains(&key.as_str()));
        fields.for_each(|(key, value)| params::fill(&mut wanted, &key, value));
    }
    respell(&mut wanted, &route.class);
    respell(&mut defaults, &route.class);
    let mut wanted = with_persisted(&wanted, route, current);
    let [scheme, host, port, base, extension] =
        ["_scheme", "_host", "_port", "_base", "_ext"].map(|key| take(&mut wanted, key));
    let host = host.or_else(|| route.host.clone().filter(|host| !host.contains('*')));
    let origin = Origin { scheme, host, port };
    let origin = (route.host.is_some() || !origin.is_empty()).then(|| origin.or(context));
    let host = origin.as_ref().and_then(|origin| origin.host.clone());
    let methods = wanted
        .shift_remove("_method")
        .filter(params::truthy)
        .map_or_else(|| vec!["GET".to_owned()], |value| params::texts(&value));
    if route.host.as_ref().is_some_and(|pattern| !wildcard::fits(pattern, host.as_deref().unwrap_or_default()))
        || !methods.iter().any(|method| route.allows(&method.to_uppercase(), rules))
        || !has_all(&wanted, &defaults)
    {
        return Ok(None);
    }
    name_arguments(&mut wanted, route);
    let lacks =
        |key: &&str| wanted.get(*key).is_none_or(|value| value.is_null() && ["controller", "action"].contains(key));
    let arguments = further_arguments(&wanted, &defaults);
    if keys.iter().any(lacks) || (template.tail == Tail::None && !arguments.is_empty()) {
        return Ok(None);
    }
    let mut query = query.clone();
    wanted.retain(|key, value| {
        let further = !params::is_position(key) && !keys.contains(&key.as_str()) && !defaults.contains_key(key);
        // CakePHP 3 puts other parameters in the query; later versions drop them.
        let moves = further && rules.before(4, 0) && !params::text(value).is_empty();
        if moves && key != "_entity" {
            query.insert(key.clone(), value.clone());
        }
        !moves && !value.is_null()
    });
    if !fits_patterns(route, &wanted, ["^", "$"], true)? {
        return Ok(None);
    }

    keys.sort_unstable();
    let path = keys.iter().rfold(route.template.clone(), |path, key| {
        path.replace(&template.spell(key), &wanted.get(*key).map(params::text).unwrap_or_default())
    });
    let arguments: Vec<String> = arguments.iter().map(|argument| url::encode(argument)).collect();
    let path = fill_tail(&path, &route.template, &arguments.join("/"));
    let mut url = format!("{}{path}", base.unwrap_or_default()).replace("//", "/");
    url.insert_str(0, &origin.map(|origin| origin.text()).unwrap_or_default());
    let extension = extension.filter(|extension| !extension.is_empty()).map(|extension| format!(".{extension}"));
    if extension.is_some() || !query.is_empty() {
        url.truncate(url.trim_end_matches('/').len());
    }
    url += &(extension.unwrap_or_default() + &url::query_string(&query));
    Ok(Some(url).filter(|url| !url.is_empty()))
}
