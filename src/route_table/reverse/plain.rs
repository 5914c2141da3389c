//! Reverse routing for `routes.yml`: the first route that gives the parameters back.

use serde_json::Value;

use super::{fits_patterns, further_arguments, name_arguments, respell, take, with_persisted};
use crate::base::diagnostic::Result;
use crate::route_table::params::{self, Params};
use crate::route_table::template::{Tail, Template};
use crate::route_table::{Dispatch, Matcher, Request, Route, Rules, Table, url};

const TARGET: [&str; 4] = ["plugin", "prefix", "controller", "action"];

pub(super) fn url(
    table: &Table,
    name: Option<&str>,
    wanted: &Params,
    query: &Params,
    current: &Params,
) -> Result<Option<String>> {
    for route in table.routes.iter().filter(|route| route.redirect.is_none()) {
        let mut wanted = with_persisted(wanted, route, current);
        match name {
            Some(_) if route.name.as_deref() != name => continue,
            Some(_) => route.defaults.iter().for_each(|(key, value)| params::fill(&mut wanted, key, value.clone())),
            None => {}
        }
        if let Some(url) = through(route, wanted, query.clone())? {
            return Ok(Some(url));
        }
    }
    Ok(None)
}

fn through(route: &Route, mut wanted: Params, mut query: Params) -> Result<Option<String>> {
    let template = Template::parse(&route.template, Rules::Plain);
    let keys = template.keys();
    let [method, host, extension] = ["_method", "_host", "_ext"].map(|key| take(&mut wanted, key));
    let host = host.or_else(|| route.host.clone());
    wanted.retain(|_, value| !value.is_null());
    name_arguments(&mut wanted, route);
    let differs = |key: &str| {
        let [wanted, fixed] = [&wanted, &route.defaults].map(|values| values.get(key).unwrap_or(&Value::Null));
        let implied = key == "action" && wanted.is_null() && fixed == "index";
        !keys.contains(&key) && !implied && !params::alike(wanted, fixed)
    };
    let arguments = further_arguments(&wanted, &route.defaults);
    if TARGET.into_iter().chain(route.defaults.keys().map(String::as_str)).any(differs)
        || keys.iter().any(|key| !wanted.contains_key(*key) && !route.defaults.contains_key(*key))
        || (template.tail == Tail::None && !arguments.is_empty())
        || method.as_ref().is_some_and(|method| !route.allows(&method.to_uppercase(), Rules::Plain))
        || host.as_ref().is_some_and(|host| host.contains('*'))
    {
        return Ok(None);
    }
    let mut spelt = wanted.clone();
    respell(&mut spelt, &route.class);
    let value = |key: &str| {
        let value = spelt.get(key).map(params::text).unwrap_or_default();
        // A slash stays unencoded only if the placeholder's pattern accepts the value.
        let alone = Params::from_iter([(key.to_owned(), value.as_str().into())]);
        let spans = route.patterns.contains_key(key)
            && fits_patterns(route, &alone, ["^(?:", ")$"], route.unicode).unwrap_or(false);
        if spans { url::encode_path(value.as_bytes()) } else { url::encode(&value) }
    };
    let mut path = template.fill(|text| url::encode_path(text.as_bytes()), value);
    for argument in &arguments {
        path.push('/');
        path +=
            &if template.tail == Tail::Rest { url::encode_path(argument.as_bytes()) } else { url::encode(argument) };
    }
    let mut path = format!("/{}", path.trim_matches('/'));
    path.extend(extension.iter().map(|extension| format!(".{extension}")));

    let request = Request {
        method: route.methods.first().map_or("GET", String::as_str).to_owned(),
        host: host.clone().unwrap_or_default(),
        path: path.clone(),
    };
    let alone = Table { routes: vec![route.clone()], ..Table::default() };
    let Some(Dispatch::Action(back)) = Matcher::new(&alone).find(&request)?.map(|found| found.outcome) else {
        return Ok(None);
    };
    let mut returned = back.params;
    respell(&mut returned, &route.class);
    let lost = |key: &&str| {
        spelt.get(*key).is_some_and(|value| returned.get(*key).map(params::text) != Some(params::text(value)))
    };
    if keys.iter().any(lost) || returned.get("_ext").map(params::text) != extension {
        return Ok(None);
    }
    let is_further = |key: &String| {
        !params::is_position(key)
            && !keys.contains(&key.as_str())
            && !route.defaults.contains_key(key)
            && !TARGET.contains(&key.as_str())
    };
    query.extend(wanted.into_iter().filter(|(key, _)| is_further(key)));
    let origin = host.map(|host| format!("http://{host}")).unwrap_or_default();
    Ok(Some(format!("{origin}{path}{}", url::query_string(&query))))
}
