//! Hashes by which rows are compared. They are stored, so they must never change.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use sha2::{Digest, Sha256};

use crate::fixtures::Typing;
use crate::schema::{Column, ColumnType, Table, Value};

pub type RowHash = u128;

/// A hash of a series of texts, any of which may be NULL.
pub fn of_texts<S: AsRef<str>>(parts: impl IntoIterator<Item = Option<S>>) -> RowHash {
    let mut digest = Sha256::new();
    for part in parts {
        match part.as_ref().map(AsRef::as_ref) {
            Some(text) => digest.update(format!("{}:{text}", text.len())),
            None => digest.update("-"),
        }
    }
    digest.finalize().iter().take(16).fold(0, |hash, byte| hash << 8 | RowHash::from(*byte))
}

/// A hash of a row's values in `columns`, unless one is unknown. It is the same for a value as
/// written and as the engine gives it back.
pub fn of_values(table: &Table, columns: &[usize], values: &[Option<Value>], typing: Typing) -> Option<RowHash> {
    let texts = columns.iter().map(|at| values[*at].as_ref().map(|value| plain(&table.columns[*at], value, typing)));
    texts.collect::<Option<Vec<_>>>().map(of_texts)
}

/// Like [`of_values`], for a unique key: a key with a NULL in it does not identify a row.
pub fn of_key(table: &Table, columns: &[usize], values: &[Option<Value>], typing: Typing) -> Option<RowHash> {
    let filled = !columns.is_empty() && columns.iter().all(|at| values[*at] != Some(Value::Null));
    filled.then(|| of_values(table, columns, values, typing))?
}

/// Whether a value of this column always has the same hash after it is stored. An engine may
/// round a number, or spell a date or an interval in a way of its own.
pub fn is_dependable(column: &Column) -> bool {
    column.kind.is_text() || matches!(column.kind, ColumnType::Integer { .. } | ColumnType::Boolean)
}

fn plain(column: &Column, value: &Value, typing: Typing) -> Option<String> {
    let text = match value {
        Value::Null => return None,
        Value::Bool(flag) => u8::from(*flag).to_string(),
        value => value.as_str().map_or_else(|| value.to_string(), str::to_owned),
    };
    let respelt = match (&column.kind, typing) {
        (ColumnType::Decimal { .. }, _) if text.contains('.') && !text.contains(['e', 'E']) => {
            Some(text.trim_end_matches('0').trim_end_matches('.').to_owned())
        }
        (ColumnType::Float { bytes: 4 }, _) => text.parse::<f32>().ok().map(|number| number.to_string()),
        (ColumnType::Float { .. }, _) => text.parse::<f64>().ok().map(|number| number.to_string()),
        (_, Typing::ByValue) => None,
        (ColumnType::String { fixed: true, .. }, _) => Some(text.trim_end_matches(' ').to_owned()),
        (ColumnType::Uuid, _) => Some(text.to_ascii_lowercase().replace('-', "")),
        (ColumnType::Date | ColumnType::DateTime { .. }, _) => moment(&text).map(|moment| moment.to_string()),
        _ => None,
    };
    Some(respelt.unwrap_or(text))
}

fn moment(text: &str) -> Option<NaiveDateTime> {
    let text = text.trim_end_matches("+00").trim_end_matches('Z').replacen('T', " ", 1);
    let timed = ["%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%d %H:%M"]
        .iter()
        .find_map(|form| NaiveDateTime::parse_from_str(&text, form).ok());
    timed.or_else(|| Some(text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figure is that of `printf '5:posts-0:' | sha256sum`.
    #[test]
    fn stored_hashes_stay_the_same() {
        assert_eq!(format!("{:032x}", of_texts([Some("posts"), None, Some("")])), "a8f42b535ddba589bac49ddd10c27b9c");
    }
}
