//! Functions of arrays.

use std::collections::HashSet;
use std::rc::Rc;

use super::text::window;
use crate::php::eval::Run;
use crate::php::operators::{equal, identical, order};
use crate::php::{Array, Call, Framework, Key, Unknown, Value};

impl<F: Framework> Run<'_, F> {
    /// The functions that give a useful answer when only some elements are known.
    pub(super) fn array_function(&mut self, call: &Call) -> Option<Value> {
        let (first, second) = (call.args.first()?, call.args.get(1));
        let as_array = |value: &Value| matches!(value, Value::Array(_) | Value::Unknown(_)).then(|| value.to_array());
        let whole = |array: &Array, value: Value| array.doubt().cloned().map_or(value, Value::Unknown);
        Some(match &*call.name {
            "array_merge" | "am" => {
                let mut all = Array::default();
                for arg in &call.args {
                    all.merge(&*as_array(arg).or((&*call.name == "am").then(|| arg.to_array()))?, false);
                }
                all.into()
            }
            name @ ("array_replace" | "array_replace_recursive") => {
                let rest = call.args[1..].iter().map(as_array).collect::<Option<Vec<_>>>()?;
                let deep = name.ends_with("recursive");
                rest.iter().fold(Rc::unwrap_or_clone(as_array(first)?), |all, next| replaced(all, next, deep)).into()
            }
            "array_values" => {
                let mut values: Array = first.as_array()?.values().cloned().collect();
                values.share_doubts(first.as_array()?);
                values.into()
            }
            "array_keys" if second.is_none() => {
                whole(first.as_array()?, Value::list(first.as_array()?.iter().map(|(key, _)| key.clone().into())))
            }
            "count" | "sizeof" if second.is_none() => whole(&*as_array(first)?, (first.to_array().len() as i64).into()),
            "array_key_exists" | "key_exists" => {
                let array = second?.as_array()?;
                match array.get(Key::of(first)?) {
                    Some(value) => value.known().map_or_else(|_| whole(array, true.into()), |_| true.into()),
                    None => array.unlisted().cloned().map_or(false.into(), Value::Unknown),
                }
            }
            "in_array" => {
                let same = if call.value(2, "strict").truth().ok()? { identical } else { equal };
                let array = as_array(second?)?;
                let tests: Vec<_> = array.values().map(|value| same(first, value)).collect();
                let doubt = tests.iter().find_map(|test| test.clone().err()).or(array.unlisted().cloned());
                if tests.iter().any(|test| matches!(test, Ok(true))) {
                    true.into()
                } else {
                    doubt.map_or(false.into(), Value::Unknown)
                }
            }
            "array_map" if call.args.len() == 2 => {
                let array = second?.as_array().filter(|array| array.doubt().is_none())?;
                let mapped = array
                    .iter()
                    .map(|(key, value)| (key.clone(), self.call_value(first, vec![value.clone()], &call.place)));
                mapped.collect::<Array>().into()
            }
            "array_filter" if call.named.is_empty() => {
                let mode = call.value(2, "mode").int()?;
                self.filter(first.as_array()?, second.filter(|test| !test.is_null()), mode, call).into()
            }
            "array_reduce" if call.named.is_empty() => {
                let (array, step) = (first.as_array().filter(|array| array.doubt().is_none())?, second?);
                let next = |carry, value: &Value| self.call_value(step, vec![carry, value.clone()], &call.place);
                array.values().fold(call.value(2, "initial"), next)
            }
            _ => return None,
        })
    }

    fn filter(&mut self, array: &Array, test: Option<&Value>, mode: i64, call: &Call) -> Array {
        let mut kept = Array::default();
        kept.share_doubts(array);
        for (key, value, place) in array.entries() {
            let args = match mode {
                1 => vec![value.clone(), key.clone().into()],
                2 => vec![key.clone().into()],
                _ => vec![value.clone()],
            };
            let verdict = test.map_or_else(|| value.clone(), |test| self.call_value(test, args, &call.place));
            let value = match verdict.truth() {
                Ok(false) => continue,
                Ok(true) => value.clone(),
                Err(cause) => Unknown::clone(kept.unsure.insert(cause)).into(),
            };
            kept.put(Some(key.clone()), value, place.cloned());
        }
        kept
    }
}

fn replaced(mut array: Array, with: &Array, deep: bool) -> Array {
    with.unlisted().iter().for_each(|cause| array.forget(cause));
    for (key, value, place) in with.entries() {
        let value = match (array.read(key), value) {
            (old @ (Value::Array(_) | Value::Unknown(_)), Value::Array(new)) if deep => {
                replaced(Rc::unwrap_or_clone(old.to_array()), new, true).into()
            }
            _ => value.clone(),
        };
        array.put(Some(key.clone()), value, place.cloned());
    }
    array.share_doubts(with);
    array
}

/// The functions that need every element.
pub(super) fn of_known(name: &str, args: &[Value]) -> Option<Value> {
    if let ("range", [from, to]) = (name, args) {
        return range(from, to);
    }
    if let ("array_search", [wanted, Value::Array(array), strict @ ..]) = (name, args) {
        let same = if strict.first().map_or(Ok(false), Value::truth).ok()? { identical } else { equal };
        let found = array.iter().find(|(_, value)| same(wanted, value).is_ok_and(|same| same));
        return Some(found.map_or(false.into(), |(key, _)| key.clone().into()));
    }
    let (array, rest) = (args.first()?.as_array()?, &args[1..]);
    let pairs = || array.iter().map(|(key, value)| (key.clone(), value.clone()));
    let texts = |other: &Array| other.values().map(Value::text).collect::<Option<HashSet<_>>>();
    let result: Array = match (name, rest) {
        ("key", []) => return Some(pairs().nth(array.pointer.0?).map_or(Value::Null, |(key, _)| key.into())),
        ("current" | "pos", []) => return current(array),
        ("array_key_first", []) => return Some(pairs().next().map_or(Value::Null, |(key, _)| key.into())),
        ("array_key_last", []) => return Some(pairs().next_back().map_or(Value::Null, |(key, _)| key.into())),
        ("array_reverse", []) => renumbered(pairs().rev()),
        ("array_slice", [offset, length @ ..]) if length.len() < 2 => {
            let range = window(array.len(), offset, length.first())?;
            renumbered(pairs().take(range.end).skip(range.start))
        }
        ("array_flip", []) => {
            pairs().map(|(key, value)| Some((Key::of(&value)?, Value::from(key)))).collect::<Option<_>>()?
        }
        ("array_fill_keys", [value]) => {
            array.values().map(|key| Some((Key::of(key)?, value.clone()))).collect::<Option<_>>()?
        }
        ("array_combine", [Value::Array(values)]) if values.len() == array.len() => array
            .values()
            .zip(values.values())
            .map(|(key, value)| Some((Key::of(key)?, value.clone())))
            .collect::<Option<_>>()?,
        ("array_column", [column]) => {
            let column = Key::of(column)?;
            array.values().filter_map(|row| row.as_array()?.get(column.clone()).cloned()).collect()
        }
        ("array_column", [column, index]) if !column.is_null() => {
            let cell = |row: &Value, name| row.as_array()?.get(Key::of(name)?).cloned();
            array.values().map(|row| Some((Key::of(&cell(row, index)?)?, cell(row, column)?))).collect::<Option<_>>()?
        }
        ("array_unique", []) => {
            let mut unseen = texts(array)?;
            pairs().filter(|(_, value)| value.text().is_some_and(|text| unseen.remove(&text))).collect()
        }
        ("array_diff" | "array_intersect", [Value::Array(other)]) => {
            let other = texts(array).and(texts(other))?;
            pairs()
                .filter(|(_, value)| value.text().is_some_and(|text| other.contains(&text)) != (name == "array_diff"))
                .collect()
        }
        ("array_diff_key" | "array_intersect_key", [Value::Array(other)]) => {
            pairs().filter(|(key, _)| other.get(key.clone()).is_some() != (name == "array_diff_key")).collect()
        }
        _ => return None,
    };
    Some(result.into())
}

fn range(from: &Value, to: &Value) -> Option<Value> {
    let counted = |from: i64, to: i64| (0..=from.abs_diff(to) as i64).map(move |at| from + at * (to - from).signum());
    match (from, to, from.as_str().map(str::as_bytes), to.as_str().map(str::as_bytes)) {
        (Value::Int(from), Value::Int(to), ..) => Some(Value::list(counted(*from, *to).map(Value::Int))),
        (.., Some([from]), Some([to])) if from.is_ascii_alphabetic() => Some(Value::list(
            counted((*from).into(), (*to).into()).map(|code| char::from(code as u8).to_string().into()),
        )),
        _ => None,
    }
}

fn renumbered(pairs: impl Iterator<Item = (Key, Value)>) -> Array {
    let mut array = Array::default();
    pairs.for_each(|(key, value)| array.put(Some(key).filter(|key| key.as_str().is_some()), value, None));
    array
}

fn current(array: &Array) -> Option<Value> {
    Some(array.values().nth(array.pointer.0?).cloned().unwrap_or(false.into()))
}

/// `reset`, `end`, `next` and `prev`. Whatever is unknown, they leave the entries as they are.
pub(super) fn move_pointer(call: &Call) -> Option<(Value, Value)> {
    let mut array = call.args.first()?.as_array()?.clone();
    let (size, from) = (array.len(), array.pointer.0);
    let to = match &*call.name {
        "reset" => Some(0),
        _ if array.doubt().is_some() => None,
        "end" => Some(size.saturating_sub(1)),
        "next" => from.map(|at| size.min(at + 1)),
        _ => from.map(|at| at.checked_sub(1).filter(|_| at < size).unwrap_or(size)),
    };
    array.pointer.0 = to;
    let value = current(&array).filter(|_| array.doubt().is_none());
    Some((value.unwrap_or_else(|| call.unknown().into()), array.into()))
}

/// The functions that change their first argument: the result, and that argument afterwards.
pub(super) fn change(name: &str, args: &[Value]) -> Option<(Value, Value)> {
    let (array, rest) = (args.first()?.as_array().filter(|array| array.doubt().is_none())?, &args[1..]);
    let mut pairs: Vec<(Key, Value)> = array.iter().map(|(key, value)| (key.clone(), value.clone())).collect();
    let added = rest.iter().map(|value| (Key::Int(0), value.clone()));
    let size = Value::Int((pairs.len() + rest.len()) as i64);
    let (result, changed) = match name {
        "array_push" => {
            let mut array = array.clone();
            rest.iter().for_each(|value| array.push(value.clone()));
            (size, array)
        }
        "array_unshift" => (size, renumbered(added.chain(pairs))),
        "array_pop" => (pairs.pop().map_or(Value::Null, |(_, value)| value), pairs.into_iter().collect()),
        "array_shift" => (array.values().next().cloned().unwrap_or_default(), renumbered(pairs.into_iter().skip(1))),
        "sort" | "rsort" | "asort" | "arsort" | "ksort" | "krsort" if rest.is_empty() => {
            let by =
                |(key, value): &(Key, Value)| if name.starts_with('k') { key.clone().into() } else { value.clone() };
            // PHP's order of numbers mixed with text is not consistent.
            let is_word = |value: Value| value.as_str().is_some_and(|text| crate::php::value::numeric(text).is_none());
            if !pairs.iter().map(by).all(is_word) && !pairs.iter().map(by).all(|value| matches!(value, Value::Int(_))) {
                return None;
            }
            pairs.sort_by(|a, b| {
                let order = order(&by(a), &by(b)).ok().flatten().unwrap_or(std::cmp::Ordering::Equal);
                if name.ends_with("rsort") { order.reverse() } else { order }
            });
            let keeps_keys = name.starts_with(['a', 'k']);
            (
                true.into(),
                if keeps_keys {
                    pairs.into_iter().collect()
                } else {
                    pairs.into_iter().map(|(_, value)| value).collect()
                },
            )
        }
        _ => return None,
    };
    Some((result, changed.into()))
}
