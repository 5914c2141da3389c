//! Route parameters, and PHP's loose comparison of them, on which CakePHP's router relies.

use serde_json::Value;

/// In written order. Passed arguments have the keys `0`, `1` and so on.
pub type Params = serde_json::Map<String, Value>;

pub fn is_position(key: &str) -> bool {
    !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_digit())
}

/// The value, unless it is absent or null.
pub fn given<'a>(params: &'a Params, key: &str) -> Option<&'a Value> {
    params.get(key).filter(|value| !value.is_null())
}

/// The value as text, unless PHP would call it empty.
pub fn filled(params: &Params, key: &str) -> Option<String> {
    params.get(key).filter(|value| truthy(value)).map(text)
}

/// Sets a value unless the key is there.
pub fn fill(params: &mut Params, key: &str, value: impl Into<Value>) {
    if !params.contains_key(key) {
        params.insert(key.to_owned(), value.into());
    }
}

/// Adds passed arguments after those that are there.
pub fn append(params: &mut Params, values: impl IntoIterator<Item = Value>) {
    let next = params.keys().filter(|key| is_position(key)).count();
    params.extend(values.into_iter().zip(next..).map(|(value, position)| (position.to_string(), value)));
}

pub fn text(value: &Value) -> String {
    match value {
        Value::Null | Value::Bool(false) => String::new(),
        Value::Bool(true) => "1".to_owned(),
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Array(_) | Value::Object(_) => value.to_string(),
    }
}

/// The items of a list as text; a single value counts as a list of one.
pub fn texts(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => items.iter().map(text).collect(),
        Value::Object(items) => items.values().map(text).collect(),
        Value::Bool(_) | Value::Number(_) | Value::String(_) => vec![text(value)],
    }
}

/// A list or a map as PHP sees both: values under keys.
pub fn keyed(value: &Value) -> Option<Params> {
    match value {
        Value::Array(items) => {
            Some(items.iter().enumerate().map(|(at, item)| (at.to_string(), item.clone())).collect())
        }
        Value::Object(items) => Some(items.clone()),
        Value::Null | Value::Bool(_) | Value::Number(_) | Value::String(_) => None,
    }
}

pub fn truthy(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Bool(flag) => *flag,
        Value::Number(number) => number.as_f64() != Some(0.0),
        Value::String(text) => !text.is_empty() && text != "0",
        Value::Array(items) => !items.is_empty(),
        Value::Object(items) => !items.is_empty(),
    }
}

/// What CakePHP's filters keep: zero, and anything that is not empty.
pub fn is_kept(value: &Value) -> bool {
    truthy(value) || text(value) == "0"
}

/// PHP's `==`.
pub fn alike(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Null, Value::String(text)) | (Value::String(text), Value::Null) => text.is_empty(),
        (Value::Null | Value::Bool(_), _) | (_, Value::Null | Value::Bool(_)) => truthy(left) == truthy(right),
        _ => {
            let (left, right) = (text(left), text(right));
            let number = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
            left == right || number(&left).is_some_and(|left| Some(left) == number(&right))
        }
    }
}

/// Reads `Plugin.Prefix/Controller::action/argument/key=value`.
pub fn parse_target(target: &str) -> Option<Params> {
    let (class, rest) = target.split_once("::")?;
    let (plugin, class) = class.split_once('.').unwrap_or(("", class));
    let (prefix, controller) = class.rsplit_once('/').unwrap_or(("", class));
    let mut parts = rest.split('/');
    let action = parts.next()?;
    let is_word = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || c == '_');
    if !is_word(controller) || !is_word(action) {
        return None;
    }
    let names = [("controller", controller), ("action", action), ("plugin", plugin), ("prefix", prefix)];
    let names = names.into_iter().filter(|(_, value)| !value.is_empty());
    let mut params: Params = names.map(|(key, value)| (key.to_owned(), value.into())).collect();
    for part in parts.filter(|part| !part.is_empty()) {
        match part.split_once('=') {
            Some((key, value)) => drop(params.insert(key.to_owned(), value.trim_matches(['\'', '"']).into())),
            None => append(&mut params, [part.into()]),
        }
    }
    Some(params)
}
