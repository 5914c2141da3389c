//! Reads PHP values as the names, options and SQL values of a migration. An unknown one is never ignored.

use std::rc::Rc;

use super::{Done, Halt};
use crate::base::diagnostic::Diagnostic;
use crate::php::{Array, Call, Unknown, Value};

pub fn mistake(message: impl Into<String>) -> Halt {
    Diagnostic::input(message).into()
}

/// A use of the runner that is valid, and that cake does not support.
pub fn unsupported(what: &str, call: &Call) -> Halt {
    Unknown::new(format!("cake does not read {what}"), call.place.clone()).into()
}

pub fn optional_text(value: &Value) -> Done<Option<String>> {
    if value.known()?.is_null() {
        return Ok(None);
    }
    value.text().map(|text| Some(text.to_string())).ok_or_else(|| mistake("text is wanted here"))
}

pub fn text(value: &Value) -> Done<String> {
    optional_text(value)?.ok_or_else(|| mistake("text is wanted here, and this is null"))
}

/// None for null and for empty text.
pub fn filled(value: &Value) -> Done<Option<String>> {
    Ok(optional_text(value)?.filter(|text| !text.is_empty()))
}

pub fn number(value: &Value) -> Done<Option<i64>> {
    Ok(Some(value.known()?).filter(|value| !value.is_null()).and_then(Value::int))
}

pub fn flag(value: &Value) -> Done<Option<bool>> {
    Ok(if value.known()?.is_null() { None } else { Some(value.truth()?) })
}

/// An array whose keys are all known. Null is an empty one, and any other value a list of one.
pub fn array(value: &Value) -> Done<Rc<Array>> {
    let array = value.to_array();
    array.doubt().cloned().map_or(Ok(()), Err)?;
    Ok(array)
}

/// One name or a list of them.
pub fn names(value: &Value) -> Done<Vec<String>> {
    array(value)?.values().map(text).collect()
}
