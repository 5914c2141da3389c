//! The `url` of a connection in CakePHP 3 and later. Only its query is percent-decoded.

use crate::php::{Array, Value, parse_query};

/// The settings that the URL gives, under the keys that they replace.
pub fn parse(url: &str) -> Option<Array> {
    let (scheme, rest) = url.split_once("://")?;
    if scheme.is_empty() || !scheme.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '\\')) {
        return None;
    }
    // A password may hold `@`, so the login ends at the first one after which the rest parses.
    let logins = rest.match_indices('@').map(|(at, _)| (Some(&rest[..at]), &rest[at + 1..]));
    let mut splits = logins.chain([(None, rest)]).filter_map(|(login, rest)| Some((login, rest, address(rest)?)));
    // CakePHP would read a `#` after that `@` as the start of a fragment, but no working URL has a whole address in its
    // fragment.
    let whole = splits.clone().find(|(_, rest, (parts, _))| !rest.contains('#') && parts.get("database").is_some());
    let (login, _, (mut parts, query)) = whole.filter(|(login, ..)| login.is_some()).or_else(|| splits.next())?;
    parts.insert("driver", scheme);
    if let Some(login) = login {
        let (user, password) = login.split_once(':').map_or((login, None), |(user, password)| (user, Some(password)));
        parts.insert("username", user);
        password.iter().for_each(|password| parts.insert("password", *password));
    }
    for (key, value) in parse_query(query)?.iter() {
        let value = match value.as_str() {
            Some("true") => true.into(),
            Some("false") => false.into(),
            Some("null") => Value::Null,
            _ => value.clone(),
        };
        parts.insert(key.clone(), value);
    }
    Some(parts)
}

/// `[HOST[:PORT]][/PATH][?QUERY][#FRAGMENT]`.
fn address(text: &str) -> Option<(Array, &str)> {
    let text = text.split('#').next()?;
    let (location, query) = text.split_once('?').unwrap_or((text, ""));
    let (server, path) = location.split_once('/').map_or((location, None), |(server, path)| (server, Some(path)));
    let mut parts = Array::default();
    if !server.is_empty() {
        let (host, port) = server.split_once(':').map_or((server, None), |(host, port)| (host, Some(port)));
        if host.is_empty() || host.contains('@') || port.is_some_and(|port| port.parse::<u64>().is_err()) {
            return None;
        }
        parts.insert("host", host);
        port.iter().for_each(|port| parts.insert("port", *port));
    }
    path.iter().for_each(|path| parts.insert("database", *path));
    Some((parts, query))
}
