//! MySQL's values, read from their bytes: sqlx takes a zero date for NULL.

use sqlx::mysql::MySqlRow;
use sqlx::{MySql, Row, Type, TypeInfo, ValueRef};

use crate::schema::Value;

pub(in crate::db) fn decode(row: &MySqlRow, at: usize, binary: bool) -> sqlx::Result<Value> {
    // Reading the bytes fails only for a true NULL.
    let Ok(bytes) = row.try_get_unchecked::<&[u8], _>(at) else { return Ok(Value::Null) };
    let raw = row.try_get_raw(at)?;
    let kind = raw.type_info();
    let text = || String::from_utf8(bytes.to_vec()).map_or_else(|error| Value::Bytes(error.into_bytes()), Value::Text);
    Ok(match kind.name() {
        name if name.ends_with("UNSIGNED") || matches!(name, "YEAR" | "BIT") => {
            let number: u64 = row.try_get_unchecked(at)?;
            i64::try_from(number).map_or_else(|_| Value::Text(number.to_string()), Value::Int)
        }
        "BOOLEAN" if <u8 as Type<MySql>>::compatible(&kind) => Value::Int(row.try_get_unchecked::<u8, _>(at)?.into()),
        "BOOLEAN" | "TINYINT" | "SMALLINT" | "MEDIUMINT" | "INT" | "BIGINT" => Value::Int(row.try_get_unchecked(at)?),
        "FLOAT" => Value::Float(row.try_get_unchecked::<f32, _>(at)?.into()),
        "DOUBLE" => Value::Float(row.try_get_unchecked(at)?),
        "DATE" if binary => Value::Text(date(bytes)),
        "DATETIME" | "TIMESTAMP" if binary => Value::Text(format!("{} {}", date(bytes), clock(bytes, 5, 0))),
        "TIME" if binary => {
            let sign = if little_endian(bytes, 1, 1) == 1 { "-" } else { "" };
            Value::Text(format!("{sign}{}", clock(bytes, 6, little_endian(bytes, 2, 4))))
        }
        "DATE" | "DATETIME" | "TIMESTAMP" | "TIME" | "DECIMAL" | "JSON" => text(),
        _ if <str as Type<MySql>>::compatible(&kind) => text(),
        _ => Value::Bytes(bytes.to_vec()),
    })
}

/// A binary date is a length byte and then its fields. Trailing fields that are zero are left out.
fn little_endian(bytes: &[u8], start: usize, length: usize) -> u64 {
    bytes.iter().skip(start).take(length).rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

fn date(bytes: &[u8]) -> String {
    format!("{:04}-{:02}-{:02}", little_endian(bytes, 1, 2), little_endian(bytes, 3, 1), little_endian(bytes, 4, 1))
}

fn clock(bytes: &[u8], start: usize, days: u64) -> String {
    let [hours, minutes, seconds] = [0, 1, 2].map(|field| little_endian(bytes, start + field, 1));
    let whole = format!("{:02}:{minutes:02}:{seconds:02}", days * 24 + hours);
    match little_endian(bytes, start + 3, 4) {
        0 => whole,
        microseconds => format!("{whole}.{microseconds:06}"),
    }
}
