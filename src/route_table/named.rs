//! Named parameters, as in `/posts/index/page:2`. They exist up to CakePHP 2.

use serde_json::Value;

use super::params::{self, Params};
use super::{ActionCall, Route, Rules, pattern};
use crate::base::diagnostic::Result;

#[derive(Clone, Debug, PartialEq)]
pub struct Named {
    pub separator: String,
    /// Whether a name that has no rule counts.
    pub greedy: bool,
    /// For each name: `true`, `false`, a pattern, or a map with `match`, `controller` and `action`.
    pub rules: Params,
}

impl Default for Named {
    fn default() -> Self {
        Self { separator: ":".to_owned(), greedy: true, rules: Params::new() }
    }
}

impl Named {
    /// Rules from a PHP array, in which a bare name stands for `name => true`.
    pub fn rules_from(value: &Value) -> Params {
        let entries = params::keyed(value)
            .unwrap_or_else(|| params::truthy(value).then(|| ("0".to_owned(), value.clone())).into_iter().collect());
        let rule = |(key, value): (String, Value)| {
            if params::is_position(&key) { (params::text(&value), true.into()) } else { (key, value) }
        };
        entries.into_iter().map(rule).collect()
    }

    /// Puts a segment among the action's named or passed arguments.
    pub(super) fn sort(&self, segment: &str, route: &Route, rules: Rules, action: &mut ActionCall) -> Result<()> {
        let switched_off = route.named.as_ref().is_some_and(Params::is_empty);
        if let Some((key, value)) = segment.split_once(&self.separator).filter(|_| !switched_off) {
            let rule = route.named.as_ref().and_then(|own| own.get(key)).or_else(|| params::given(&self.rules, key));
            let greedy = route.greedy_named.unwrap_or(self.greedy && route.named.is_none());
            if rule.map_or(Ok(greedy), |rule| accepts(rule, value, &action.params))? {
                if rules.since(2, 0) {
                    add_nested(&mut action.named, key, value);
                } else {
                    action.named.insert(key.to_owned(), value.into());
                }
                return Ok(());
            }
        }
        action.pass.push(segment.into());
        Ok(())
    }
}

pub(super) fn accepts(rule: &Value, value: &str, context: &Params) -> Result<bool> {
    match rule {
        Value::Bool(accepted) => Ok(*accepted),
        Value::String(regex) => pattern::finds(regex, value, false),
        Value::Object(rule) => {
            let fits = |key: &&str| match (params::given(rule, key), params::given(context, key)) {
                (Some(allowed), Some(actual)) => params::texts(allowed).contains(&params::text(actual)),
                _ => true,
            };
            let regex = params::given(rule, "match").map(params::text).unwrap_or_default();
            Ok(["controller", "action"].iter().all(fits) && pattern::finds(&regex, value, false)?)
        }
        Value::Array(_) => Ok(true),
        Value::Null | Value::Number(_) => Ok(false),
    }
}

/// `tags[]:a` and `filter[year]:2020` make arrays, and so does a name that is given twice.
fn add_nested(named: &mut Params, key: &str, value: &str) {
    const DEEPEST: usize = 32;
    let is_index = |index: &&str| index.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let indexes = key.split('[').skip(1).filter_map(|part| Some(part.split_once(']')?.0)).filter(is_index);
    let indexes: Vec<&str> = indexes.take(DEEPEST).collect();
    let name = if indexes.is_empty() { key } else { key.split('[').next().unwrap_or_default() };
    let value = indexes.iter().rfold(Value::from(value), |inner, index| match *index {
        "" | "0" => Value::Array(vec![inner]),
        index => Value::Object(Params::from_iter([(index.to_owned(), inner)])),
    });
    merge(named, name, value);
}

/// One step of PHP's `array_merge_recursive`.
fn merge(into: &mut Params, key: &str, value: Value) {
    if params::is_position(key) {
        return params::append(into, [value]);
    }
    let Some(old) = into.get_mut(key) else { return drop(into.insert(key.to_owned(), value)) };
    let as_array =
        |value: &Value| params::keyed(value).unwrap_or_else(|| Params::from_iter([("0".to_owned(), value.clone())]));
    let mut merged = as_array(old);
    as_array(&value).into_iter().for_each(|(key, value)| merge(&mut merged, &key, value));
    let is_list = merged.keys().enumerate().all(|(at, key)| *key == at.to_string());
    *old = if is_list { merged.into_iter().map(|(_, value)| value).collect() } else { merged.into() };
}
