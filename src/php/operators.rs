//! Comparison and arithmetic, by PHP 8's rules. `None` is an operation that PHP would refuse.

use std::cmp::Ordering;
use std::rc::Rc;

use super::value::numeric;
use super::{Unknown, Value};

/// `===`.
pub(super) fn identical(a: &Value, b: &Value) -> Result<bool, Unknown> {
    Ok(match (a.known()?, b.known()?) {
        (Value::Null, Value::Null) => true,
        (Value::Bool(x), Value::Bool(y)) => x == y,
        (Value::Int(x), Value::Int(y)) => x == y,
        (Value::Float(x), Value::Float(y)) => x == y,
        (Value::Str(x), Value::Str(y)) => x == y,
        (Value::Closure(x), Value::Closure(y)) => Rc::ptr_eq(x, y),
        (Value::Object(x), Value::Object(y)) => x.properties == y.properties,
        (Value::Array(x), Value::Array(y)) => {
            all_known(a, b)?;
            let same = |((k, v), (l, w))| k == l && identical(v, w).is_ok_and(|same| same);
            x.len() == y.len() && x.iter().zip(y.iter()).all(same)
        }
        _ => false,
    })
}

/// `==`.
pub(super) fn equal(a: &Value, b: &Value) -> Result<bool, Unknown> {
    let (Value::Array(x), Value::Array(y)) = (a, b) else { return Ok(order(a, b)? == Some(Ordering::Equal)) };
    all_known(a, b)?;
    let same = |(key, ours): (&super::Key, _)| {
        y.get(key.clone()).is_some_and(|theirs| equal(ours, theirs).is_ok_and(|same| same))
    };
    Ok(x.len() == y.len() && x.iter().all(same))
}

fn all_known(a: &Value, b: &Value) -> Result<(), Unknown> {
    a.unknown().or(b.unknown()).cloned().map_or(Ok(()), Err)
}

pub(super) fn order(a: &Value, b: &Value) -> Result<Option<Ordering>, Unknown> {
    let number = |value: &Value| value.as_str().map_or_else(|| value.number(), numeric);
    Ok(match (a.known()?, b.known()?) {
        (Value::Null, Value::Str(_)) | (Value::Str(_), Value::Null) => a.text().partial_cmp(&b.text()),
        (Value::Null | Value::Bool(_), _) | (_, Value::Null | Value::Bool(_)) => a.truth()?.partial_cmp(&b.truth()?),
        _ => match (number(a), number(b), a.text(), b.text()) {
            (Some(Value::Int(x)), Some(Value::Int(y)), ..) => x.partial_cmp(&y),
            (Some(x), Some(y), ..) => x.float().partial_cmp(&y.float()),
            (.., Some(x), Some(y)) => x.partial_cmp(&y),
            _ => identical(a, b)?.then_some(Ordering::Equal),
        },
    })
}

pub(super) fn binary(operator: &str, a: &Value, b: &Value) -> Option<Value> {
    let ordered = |test: fn(Ordering) -> bool| order(a, b).map(|order| order.is_some_and(test)).into();
    Some(match (operator, a, b) {
        ("+", Value::Array(_), Value::Array(_) | Value::Unknown(_)) | ("+", Value::Unknown(_), Value::Array(_)) => {
            let mut both = Rc::unwrap_or_clone(a.to_array());
            both.union(&b.to_array());
            both.into()
        }
        (_, unknown @ Value::Unknown(_), _) | (_, _, unknown @ Value::Unknown(_)) => unknown.clone(),
        (".", ..) => [a.text()?, b.text()?].concat().into(),
        ("===" | "!==", ..) => identical(a, b).map(|same| same == (operator == "===")).into(),
        ("==" | "!=", ..) => equal(a, b).map(|same| same == (operator == "==")).into(),
        ("<", ..) => ordered(Ordering::is_lt),
        ("<=", ..) => ordered(Ordering::is_le),
        (">", ..) => ordered(Ordering::is_gt),
        (">=", ..) => ordered(Ordering::is_ge),
        ("<=>", ..) => Value::Int(order(a, b).ok()?? as i64),
        ("xor", ..) => (a.truth().ok()? != b.truth().ok()?).into(),
        // On two strings these work byte by byte.
        ("&" | "|" | "^", Value::Str(_), Value::Str(_)) => return None,
        ("&", ..) => (a.int()? & b.int()?).into(),
        ("|", ..) => (a.int()? | b.int()?).into(),
        ("^", ..) => (a.int()? ^ b.int()?).into(),
        ("<<", ..) => a.int()?.checked_shl(b.int()?.try_into().ok()?)?.into(),
        (">>", ..) => a.int()?.checked_shr(b.int()?.try_into().ok()?)?.into(),
        ("%", ..) => a.int()?.checked_rem(b.int()?)?.into(),
        _ => arithmetic(operator, a, b)?,
    })
}

fn arithmetic(operator: &str, a: &Value, b: &Value) -> Option<Value> {
    let number = |value: &Value| value.as_str().map_or_else(|| value.number(), numeric);
    let (a, b) = (number(a)?, number(b)?);
    if let (Value::Int(x), Value::Int(y)) = (&a, &b) {
        let exact = match operator {
            "+" => x.checked_add(*y),
            "-" => x.checked_sub(*y),
            "*" => x.checked_mul(*y),
            "/" => x.checked_div(*y).filter(|_| x % y == 0),
            "**" => u32::try_from(*y).ok().and_then(|y| x.checked_pow(y)),
            _ => None,
        };
        if let Some(exact) = exact {
            return Some(exact.into());
        }
    }
    let (x, y) = (a.float()?, b.float()?);
    let result = match operator {
        "+" => x + y,
        "-" => x - y,
        "*" => x * y,
        "/" => x / y,
        "**" => x.powf(y),
        _ => return None,
    };
    result.is_finite().then_some(Value::Float(result))
}

/// Also casts.
pub(super) fn unary(operator: &str, value: &Value) -> Option<Value> {
    Some(match (operator, value) {
        (_, Value::Unknown(_)) => value.clone(),
        ("!", _) => value.truth().map(|truth| !truth).into(),
        ("bool", _) => value.truth().into(),
        ("+" | "-", _) => arithmetic(operator, &Value::Int(0), value)?,
        ("~", _) => (!value.int()?).into(),
        ("int", _) => value.int()?.into(),
        ("float", _) => Value::Float(value.float()?),
        ("string", _) => Value::Str(value.text()?),
        ("array", Value::Object(_)) => return None,
        ("array", _) => Value::Array(value.to_array()),
        _ => return None,
    })
}
