//! The JSON and INI files that apps keep their settings in.

use serde_json::Value as Json;

use crate::php::value::numeric;
use crate::php::{Array, Key, Value};

impl Value {
    /// Objects become arrays.
    pub fn from_json(json: &Json) -> Self {
        match json {
            Json::Null => Self::Null,
            Json::Bool(value) => (*value).into(),
            Json::Number(number) => numeric(&number.to_string()).unwrap_or_default(),
            Json::String(text) => text.as_str().into(),
            Json::Array(items) => Self::list(items.iter().map(Self::from_json)),
            Json::Object(fields) => fields
                .iter()
                .map(|(key, value)| (Key::from(key.as_str()), Self::from_json(value)))
                .collect::<Array>()
                .into(),
        }
    }
}

/// `None` for a file with more than sections and plain values: PHP also takes constants and operators there.
pub(crate) fn parse_ini(text: &str, with_sections: bool) -> Option<Array> {
    let (mut all, mut section) = (Array::default(), None);
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(';')) {
        if let Some(name) = line.strip_prefix('[') {
            section = Some(name.strip_suffix(']')?).filter(|_| with_sections);
            section.iter().for_each(|name| all.insert(*name, Array::default()));
            continue;
        }
        let (key, value) = line.split_once('=')?;
        let is_plain = |key: &&str| key.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
        let (key, value) = (Some(key.trim()).filter(is_plain)?, ini_value(value.trim())?);
        match section {
            Some(name) => {
                let mut entries = all.get(name)?.as_array()?.clone();
                entries.insert(key, value);
                all.insert(name, entries);
            }
            None => all.insert(key, value),
        }
    }
    Some(all)
}

fn ini_value(written: &str) -> Option<&str> {
    if let Some(quote) = written.chars().next().filter(|first| matches!(first, '"' | '\'')) {
        let (text, rest) = written[1..].split_once(quote)?;
        let is_literal = quote == '\'' || !text.contains('\\') && !text.contains("${");
        return (is_literal && (rest.is_empty() || rest.trim_start().starts_with(';'))).then_some(text);
    }
    let text = written.split(';').next()?.trim_end();
    let is_word = |c: char| c.is_ascii_alphanumeric() || "_.-/:@".contains(c);
    let may_be_constant = text.contains(|c: char| c.is_ascii_uppercase()) && text == text.to_ascii_uppercase();
    match text.to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" => Some("1"),
        "false" | "off" | "no" | "none" | "null" => Some(""),
        _ => (text.chars().all(is_word) && !may_be_constant).then_some(text),
    }
}
