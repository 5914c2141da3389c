//! Names and values as SQL text.

use super::Dialect;
use crate::schema::{Value, unqualified};

impl Dialect {
    pub fn quote(self, name: &str) -> String {
        match self {
            Self::Postgres if unqualified(name).is_some() => name.replace('.', "\".\""),
            Self::Sqlite | Self::Postgres => format!("\"{}\"", name.replace('"', "\"\"")),
            Self::MySql => format!("`{}`", name.replace('`', "``")),
        }
    }

    /// A value spelt out, for places that take no parameter: DDL, and SQL that a person will read.
    pub fn literal(self, value: &Value) -> String {
        match (value, self) {
            (Value::Null, _) => "NULL".to_owned(),
            (Value::Bool(flag), Self::Postgres) => flag.to_string().to_uppercase(),
            (Value::Bool(flag), Self::Sqlite | Self::MySql) => u8::from(*flag).to_string(),
            (Value::Int(number), _) => number.to_string(),
            (Value::Float(number), _) if number.is_finite() => format!("{number:?}"),
            (Value::Float(number), _) => self.string(&number.to_string()),
            (Value::Text(text), _) => self.string(text),
            (Value::Bytes(bytes), Self::Postgres) => format!("decode('{}', 'hex')", hex::encode(bytes)),
            (Value::Bytes(bytes), Self::Sqlite | Self::MySql) => format!("X'{}'", hex::encode(bytes)),
        }
    }

    /// A string literal. On MySQL it counts on the session having backslash escapes on, as ours do.
    pub fn string(self, text: &str) -> String {
        let text = text.replace('\'', "''");
        match self {
            // The E form means the same whatever `standard_conforming_strings` says.
            Self::Postgres if text.contains('\\') => format!("E'{}'", text.replace('\\', "\\\\")),
            Self::Sqlite | Self::Postgres => format!("'{text}'"),
            Self::MySql => format!("'{}'", text.replace('\\', "\\\\").replace('\0', "\\0")),
        }
    }
}
