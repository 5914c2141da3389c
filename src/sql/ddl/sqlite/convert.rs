//! Converts a column's values to its new type, as the servers do. SQLite itself would keep what does not suit the type.

use crate::schema::{Column, ColumnType, OWN_TABLE_PREFIX};
use crate::sql::Dialect::Sqlite;

/// SQL for the value in the new type, if that may differ. It gives NULL for one that cannot be converted.
pub(super) fn converted(old: &Column, new: &Column) -> Option<String> {
    use ColumnType::{Boolean, Date, DateTime, Decimal, Float, Integer, Json, Time};
    let value = Sqlite.quote(&old.name);
    // The comparison is true only for text that spells a number, so other text is not converted.
    let number = format!(
        "CASE WHEN typeof({value}) IN ('integer', 'real') THEN {value} \
         WHEN trim({value}) = CAST({value} AS NUMERIC) THEN CAST({value} AS NUMERIC) END"
    );
    let is_date = format!("{value} GLOB '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*'");
    // An app may keep unix times, or a form of its own, in a column of dates.
    let otherwise = if old.kind.is_text() { "END".to_owned() } else { format!("ELSE {value} END") };
    Some(match (&old.kind, &new.kind) {
        (from, to) if from == to || new.generated.is_some() => return None,
        (Boolean | Integer { .. }, Integer { .. } | Decimal { .. } | Float { .. }) => return None,
        (_, Boolean) => format!(
            "CASE WHEN typeof({value}) IN ('integer', 'real') THEN {value} <> 0 \
             WHEN lower(trim({value})) IN ('true', 't', 'yes', 'y', 'on', '1') THEN 1 \
             WHEN lower(trim({value})) IN ('false', 'f', 'no', 'n', 'off', '0') THEN 0 END"
        ),
        (_, Integer { .. }) => rounded(&number, 0),
        (_, Decimal { scale: Some(places), .. }) => rounded(&number, *places),
        (_, Decimal { .. } | Float { .. }) => number,
        (_, Date) => format!("CASE WHEN {is_date} THEN substr({value}, 1, 10) {otherwise}"),
        (_, DateTime { .. }) => {
            format!("CASE WHEN {is_date} THEN {value} || iif(length({value}) = 10, ' 00:00:00', '') {otherwise}")
        }
        (_, Time) => format!(
            "CASE WHEN {is_date} THEN coalesce(nullif(substr({value}, 12), ''), '00:00:00') \
             WHEN time({value}) IS NOT NULL THEN {value} {otherwise}"
        ),
        (from, Json) if from.is_text() => format!("CASE WHEN json_valid({value}) THEN {value} END"),
        _ => return None,
    })
}

/// `round` would turn a large integer into a float.
fn rounded(number: &str, places: u32) -> String {
    format!("(SELECT iif(typeof(n) = 'real', round(n, {places}), n) FROM (SELECT {number} AS n))")
}

/// Statements that fail if a value cannot be converted. Outside a trigger, only a constraint's name can give the reason.
pub(super) fn refuse_others(table: &str, old: &Column, new: &Column) -> Vec<String> {
    let Some(converted) = converted(old, new) else { return Vec::new() };
    let rule = Sqlite.quote(&format!("each value of {table}.{} must be one that {} can hold", old.name, new.native));
    let (check, value) = (format!("temp.{OWN_TABLE_PREFIX}check"), Sqlite.quote(&old.name));
    vec![
        format!("CREATE TABLE {check} (holds CONSTRAINT {rule} CHECK (holds))"),
        format!(
            "INSERT OR ROLLBACK INTO {check}\nSELECT 0 FROM {} WHERE {value} IS NOT NULL AND {converted} IS NULL",
            Sqlite.quote(table)
        ),
        format!("DROP TABLE {check}"),
    ]
}
