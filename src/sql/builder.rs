//! A statement, or a part of one, with its names quoted and its values bound.

use std::fmt::{self, Write};

use super::Dialect;
use super::instants::{CLOCK_LENGTH, clock_at, utc_clock};
use crate::schema::{Column, ColumnType, Value};

/// Built by chaining: `dialect.sql("DELETE FROM ").name("posts").push(" WHERE id = ").value(7)`.
/// It displays with its values spelt out.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sql {
    dialect: Dialect,
    text: String,
    /// Each value, and the byte of `text` at which it stands.
    values: Vec<(usize, Value)>,
    /// For each TIMESTAMP that is spelt out in UTC for MySQL: the byte at which it starts, and its unix time.
    instants: Vec<(usize, i64)>,
    anchor: Option<i64>,
    reads_exactly: bool,
}

impl Sql {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            text: String::new(),
            values: Vec::new(),
            instants: Vec::new(),
            anchor: None,
            reads_exactly: false,
        }
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Adds SQL as it is. Never pass a name or a value.
    pub fn push(mut self, text: &str) -> Self {
        self.text.push_str(text);
        self
    }

    pub fn name(self, name: &str) -> Self {
        let quoted = self.dialect.quote(name);
        self.push(&quoted)
    }

    /// `table.column`. Qualify every column: in a subquery a bare name may bind to the outer table,
    /// and SQLite takes an unknown one for a string.
    pub fn column(self, table: &str, column: &str) -> Self {
        self.name(table).push(".").name(column)
    }

    /// A user's own condition or expression, in parentheses so that an OR or a `--` comment stays inside.
    pub fn parenthesized(self, text: &str) -> Self {
        self.push("(").push(text).push("\n)")
    }

    pub fn append(mut self, other: &Self) -> Self {
        self.values.extend(other.values.iter().map(|(at, value)| (at + self.text.len(), value.clone())));
        self.instants.extend(other.instants.iter().map(|(at, unix)| (at + self.text.len(), *unix)));
        self.reads_exactly |= other.reads_exactly;
        self.push(&other.text)
    }

    /// Adds each item with `add`, and `separator` between them.
    pub fn join<T>(
        self,
        separator: &str,
        items: impl IntoIterator<Item = T>,
        mut add: impl FnMut(Self, T) -> Self,
    ) -> Self {
        let items = items.into_iter().enumerate();
        items.fold(self, |sql, (at, item)| add(if at == 0 { sql } else { sql.push(separator) }, item))
    }

    /// Quoted names, separated by commas.
    pub fn names<S: AsRef<str>>(self, names: impl IntoIterator<Item = S>) -> Self {
        self.join(", ", names, |sql, name| sql.name(name.as_ref()))
    }

    /// Binds a value in its own type. For one that is stored in or compared with a column, use [`Sql::value_for`].
    pub fn value(mut self, value: impl Into<Value>) -> Self {
        match value.into() {
            // A bound NULL would need a type.
            Value::Null => self.push("NULL"),
            value => {
                self.values.push((self.text.len(), value));
                self
            }
        }
    }

    /// Binds a value that is stored in, or compared with, `column`. What [`Sql::read`] gave goes
    /// back unchanged. An instant that names no zone is in UTC.
    pub fn value_for(mut self, column: &Column, value: impl Into<Value>) -> Self {
        let cast = |sql: Self, value: Value, to: &str| sql.push("CAST(").value(value).push(" AS ").push(to).push(")");
        let value = value.into();
        let value = match utc_clock(column, &value) {
            Some(clock) if self.dialect.writes_instants_as_local_time() => {
                self.instants.push((self.text.len() + 1, clock.and_utc().timestamp()));
                return self.push(&format!("'{clock}'"));
            }
            Some(clock) => format!("{clock}+00").into(),
            None => self.dialect.undefined_bytes(column, &value).map_or(value, Value::Bytes),
        };
        match (self.dialect, &column.kind, value) {
            (Dialect::Postgres, ColumnType::Binary { .. }, bytes @ Value::Bytes(_)) => cast(self, bytes, "bytea"),
            (Dialect::Postgres, kind, value) => {
                let text = match (kind, value) {
                    (_, Value::Null) => Value::Null,
                    (_, Value::Bytes(bytes)) => format!("\\x{}", hex::encode(bytes)).into(),
                    (ColumnType::Binary { .. }, Value::Text(text)) => format!("\\x{}", hex::encode(text)).into(),
                    (ColumnType::Integer { .. }, Value::Bool(flag)) => u8::from(flag).to_string().into(),
                    (_, value) => value.to_string().into(),
                };
                cast(self, text, column.base_type.as_deref().unwrap_or(&column.native))
            }
            // MySQL compares text with a number as two floats, and then uses no index.
            (
                Dialect::MySql,
                ColumnType::String { .. } | ColumnType::Text { .. } | ColumnType::Enum { .. },
                Value::Int(number),
            ) => self.value(number.to_string()),
            // A number past `i64` is text, and a BIT column would store its characters. Bound, even in a
            // cast to UNSIGNED, MySQL would cut it down to `i64`. Digits alone can be spelt out.
            (Dialect::MySql, kind, Value::Text(text))
                if (kind.is_integer() || column.native.starts_with("bit")) && text.parse::<u64>().is_ok() =>
            {
                self.push(&text)
            }
            // In a list, text would be compared with a DECIMAL as a float, which has 16 digits.
            (Dialect::MySql, ColumnType::Decimal { .. }, Value::Text(text)) if is_decimal(&text) => self.push(&text),
            // MySQL gives a bound value the type that its place suggests, and would convert these as UTF-8.
            (Dialect::MySql, kind, Value::Bytes(bytes)) if kind.is_text() => cast(self, Value::Bytes(bytes), "BINARY"),
            // SQLite text that is not UTF-8 is read as bytes.
            (Dialect::Sqlite, kind, Value::Bytes(bytes)) if kind.is_text() && std::str::from_utf8(&bytes).is_err() => {
                cast(self, Value::Bytes(bytes), "TEXT")
            }
            (Dialect::Sqlite | Dialect::MySql, _, value) => self.value(value),
        }
    }

    /// Binds values for `column` as one PostgreSQL array.
    pub(super) fn array_for<'a>(self, column: &Column, values: impl Iterator<Item = &'a Value>) -> Self {
        let is_binary = matches!(column.kind, ColumnType::Binary { .. });
        let mut array = String::from("{");
        for value in values {
            array.push_str(if array.len() > 1 { "," } else { "" });
            let _ = match value {
                Value::Bytes(bytes) => write!(array, "\"\\\\x{}\"", hex::encode(bytes)),
                Value::Text(text) if is_binary => write!(array, "\"\\\\x{}\"", hex::encode(text)),
                Value::Text(text) if text.contains(['\\', '"']) => {
                    write!(array, "\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
                }
                Value::Text(text) => write!(array, "\"{text}\""),
                Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_) => write!(array, "{value}"),
            };
        }
        // A parent's id may be too large for its child's column.
        let own = column.base_type.as_deref().unwrap_or(&column.native);
        let element = if column.kind.is_integer() { "bigint" } else { own };
        self.push("CAST(").value(array + "}").push(" AS ").push(element).push("[])")
    }

    pub(super) fn reading_exactly(self) -> Self {
        Self { reads_exactly: true, ..self }
    }

    /// Whether [`Sql::read`] was used, so that its rows need [`super::ExactRows`].
    pub fn reads_exactly(&self) -> bool {
        self.reads_exactly
    }

    /// The unix times of the values that must become local times before the statement is sent.
    pub fn instants(&self) -> impl ExactSizeIterator<Item = i64> {
        self.instants.iter().map(|(_, unix)| *unix)
    }

    /// `offsets` are seconds east of UTC, one for each of [`Sql::instants`].
    pub fn with_local_times(&self, offsets: impl IntoIterator<Item = i32>) -> Self {
        let mut local = Self { instants: Vec::new(), ..self.clone() };
        for ((at, unix), east) in self.instants.iter().zip(offsets) {
            // Only a time far outside the range of a TIMESTAMP gets a year of another length.
            let clock = clock_at(unix + i64::from(east));
            if clock.len() == CLOCK_LENGTH {
                local.text.replace_range(*at..at + CLOCK_LENGTH, &clock);
            }
        }
        local
    }

    /// If the session must use a fixed offset, use the offset at this unix time, and not the current one.
    pub(super) fn anchored_at(self, anchor: Option<i64>) -> Self {
        Self { anchor, ..self }
    }

    pub fn anchor(&self) -> Option<i64> {
        self.anchor
    }

    /// Whether it has values to bind, or must avoid a text protocol that would round what it reads.
    pub fn must_be_prepared(&self) -> bool {
        !self.values.is_empty() || (self.reads_exactly && self.dialect.rounds_floats_in_text())
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.values.iter().map(|(_, value)| value)
    }

    /// The text to send, with placeholders.
    pub fn text(&self) -> String {
        self.fill(|text, number, _| match self.dialect {
            Dialect::Postgres => write!(text, "${number}"),
            Dialect::Sqlite | Dialect::MySql => text.write_char('?'),
        })
    }

    fn fill(&self, write: impl Fn(&mut String, usize, &Value) -> fmt::Result) -> String {
        let mut text = String::with_capacity(self.text.len() + self.values.len() * 4);
        let mut done = 0;
        for (index, (at, value)) in self.values.iter().enumerate() {
            text.push_str(&self.text[done..*at]);
            // Writing to a string cannot fail.
            let _ = write(&mut text, index + 1, value);
            done = *at;
        }
        text + &self.text[done..]
    }
}

impl fmt::Display for Sql {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.fill(|text, _, value| text.write_str(&self.dialect.literal(value))))
    }
}

/// Digits, perhaps with a minus before them and a fraction after.
pub(super) fn is_decimal(text: &str) -> bool {
    let mut parts = text.strip_prefix('-').unwrap_or(text).splitn(2, '.');
    parts.all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_numbered_when_they_are_put_together() {
        let part = Dialect::Postgres.sql("").column("a\"b", "c").push(" = ").value("it's");
        let whole = Dialect::Postgres.sql("SELECT ").value(1).push(" WHERE ").append(&part);
        assert_eq!(whole.text(), r#"SELECT $1 WHERE "a""b"."c" = $2"#);
        assert_eq!(whole.to_string(), r#"SELECT 1 WHERE "a""b"."c" = 'it''s'"#);
    }
}
