//! Takes URLs and query strings apart, as `parse_url` and `parse_str` do.

use percent_encoding::percent_decode_str;

use crate::php::value::numeric;
use crate::php::{Array, Value};

/// In the order of the `PHP_URL_` constants.
pub(super) const URL_PARTS: [&str; 8] = ["scheme", "host", "port", "user", "pass", "path", "query", "fragment"];

/// Only for URLs with `://`, and the empty text of a variable that is not set.
pub(super) fn parse_url(url: &str) -> Option<Value> {
    fn cut(text: &str, at: char) -> (&str, Option<&str>) {
        text.split_once(at).map_or((text, None), |(before, after)| (before, Some(after)))
    }
    let mut parts = Array::default();
    if url.is_empty() {
        parts.insert("path", "");
        return Some(parts.into());
    }
    let (scheme, rest) = url.split_once("://")?;
    let (rest, fragment) = cut(rest, '#');
    let (rest, query) = cut(rest, '?');
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let (login, server) =
        authority.rsplit_once('@').map_or((None, authority), |(login, server)| (Some(cut(login, ':')), server));
    let (host, port) = server.rsplit_once(':').filter(|_| !server.ends_with(']')).unwrap_or((server, ""));
    if host.is_empty() || !port.is_empty() && port.parse::<u16>().is_err() {
        return Some(false.into());
    }
    let present = |text| Some(text).filter(|text: &&str| !text.is_empty());
    let (user, password) = (login.map(|login| login.0), login.and_then(|login| login.1));
    let found = [Some(scheme), Some(host), present(port), user, password, present(path), query, fragment];
    for (name, part) in URL_PARTS.into_iter().zip(found) {
        part.iter().for_each(|part| {
            parts.insert(name, numeric(part).filter(|_| name == "port").unwrap_or_else(|| (*part).into()))
        });
    }
    Some(parts.into())
}

/// `parse_str`. A name such as `flags[1002]` makes an array of one level.
pub fn parse_query(query: &str) -> Option<Array> {
    let mut fields = Array::default();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let (name, value) = (form_decoded(name)?, Value::from(form_decoded(value)?));
        match name.strip_suffix(']').and_then(|name| name.split_once('[')) {
            Some((name, key)) => {
                let mut inner = fields.get(name).and_then(Value::as_array).cloned().unwrap_or_default();
                inner.put((!key.is_empty()).then(|| key.into()), value, None);
                fields.insert(name, inner);
            }
            None => fields.insert(name.as_str(), value),
        }
    }
    Some(fields)
}

pub(super) fn form_decoded(text: &str) -> Option<String> {
    Some(percent_decode_str(&text.replace('+', " ")).decode_utf8().ok()?.into_owned())
}
