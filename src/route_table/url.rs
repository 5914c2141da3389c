//! Requests, and percent-encoding as PHP does it.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};
use serde_json::Value;

use super::params::{self, Params};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
const RESERVED_IN_PATH: &AsciiSet = &RESERVED.remove(b'/').remove(b':').remove(b'@').remove(b',').remove(b'=');

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub method: String,
    pub host: String,
    /// As sent: still percent-encoded, and without the query.
    pub path: String,
}

impl Request {
    /// A GET request for a path or a whole URL.
    pub fn get(url: &str) -> Self {
        let url = url.split(['?', '#']).next().unwrap_or_default();
        let rest = url.split_once("://").filter(|(scheme, _)| !scheme.contains('/')).map(|(_, rest)| rest);
        let (host, path) = rest.map_or(("localhost", url), |rest| rest.split_at(rest.find('/').unwrap_or(rest.len())));
        let path = if path.starts_with('/') { path.to_owned() } else { format!("/{path}") };
        Self { method: "GET".to_owned(), host: String::new(), path }.on_host(host)
    }

    pub fn with_method(self, method: &str) -> Self {
        Self { method: method.to_uppercase(), ..self }
    }

    pub fn on_host(self, authority: &str) -> Self {
        let host = authority.rsplit('@').next().unwrap_or_default();
        let host = host.rsplit_once(':').filter(|(_, port)| params::is_position(port)).map_or(host, |(host, _)| host);
        Self { host: host.to_lowercase(), ..self }
    }
}

/// PHP's `rawurlencode`.
pub fn encode(text: &str) -> String {
    percent_encode(text.as_bytes(), RESERVED).to_string()
}

/// Like [`encode`], but slashes and other marks that a path may hold stay.
pub fn encode_path(path: &[u8]) -> String {
    percent_encode(path, RESERVED_IN_PATH).to_string()
}

/// PHP's `rawurldecode`.
pub fn decode(text: &[u8]) -> String {
    percent_decode(text).decode_utf8_lossy().into_owned()
}

/// PHP's `urldecode`, for which `+` is a space.
pub fn decode_form(text: &str) -> Vec<u8> {
    percent_decode(text.replace('+', " ").as_bytes()).collect()
}

/// Decodes all but `%2F` and `%25`, so that an encoded slash stays inside its segment.
pub fn decode_within_segments(path: &str) -> Vec<u8> {
    let segments = path.split('/').map(|segment| {
        let kept = percent_decode(segment.as_bytes()).flat_map(|byte| match byte {
            b'/' => b"%2F".to_vec(),
            b'%' => b"%25".to_vec(),
            other => vec![other],
        });
        kept.collect::<Vec<u8>>()
    });
    segments.collect::<Vec<_>>().join(&b'/')
}

/// The values inside nested arrays, each with its keys as `name[key][key]`.
pub fn flatten(name: &str, value: &Value, brackets: [&str; 2]) -> Vec<(String, Value)> {
    let Some(items) = params::keyed(value) else { return vec![(name.to_owned(), value.clone())] };
    let [open, close] = brackets;
    items.iter().flat_map(|(key, item)| flatten(&format!("{name}{open}{key}{close}"), item, brackets)).collect()
}

/// `?` and PHP's `http_build_query`, or nothing.
pub fn query_string(query: &Params) -> String {
    let form = |text: &str| encode(text).replace("%20", "+").replace('~', "%7E");
    let pairs = query.iter().flat_map(|(name, value)| flatten(name, value, ["[", "]"]));
    let pairs = pairs.filter(|(_, value)| !value.is_null()).map(|(name, value)| {
        let value = if value == false { "0".to_owned() } else { params::text(&value) };
        format!("{}={}", form(&name), form(&value))
    });
    let pairs: Vec<String> = pairs.collect();
    if pairs.is_empty() { String::new() } else { format!("?{}", pairs.join("&")) }
}
