//! An archive's first line, and how values are spelt in it.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use indexmap::IndexMap;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use crate::schema::Value;

/// Table names are without the connection's prefix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::prune) struct Header {
    pub cake_archive: u64,
    pub engine: String,
    pub database: String,
    /// The PostgreSQL schema, where the connection named one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    pub created: String,
    pub rule: String,
    pub table: String,
    pub tables: IndexMap<String, ArchivedTable>,
    /// Each batch's rows were read before any DELETE trigger could change them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub read_ahead: bool,
    /// Records name these by position.
    pub links: Vec<ArchivedLink>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::prune) struct ArchivedTable {
    /// Each column's type, in the engine's words.
    pub columns: IndexMap<String, String>,
    /// The character set of each column that has its own.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub character_sets: IndexMap<String, String>,
    /// Empty if the table has none.
    pub key: Vec<String>,
    /// With no key: a column that rows can be searched by.
    pub search_by: Option<String>,
    /// Columns that the run may have changed in rows that it later deleted.
    pub changed: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::prune) struct ArchivedLink {
    pub from: String,
    pub columns: Vec<String>,
    pub to: String,
    pub to_columns: Vec<String>,
    /// `delete`, `nullify` or `protect`.
    pub action: String,
    /// What nullifying stored in each column that it changed.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub cleared: IndexMap<String, Json>,
}

impl ArchivedLink {
    pub fn deletes(&self) -> bool {
        self.action == "delete"
    }

    pub fn cleared_value(&self, column: &str) -> Option<Value> {
        self.cleared.get(column).cloned().and_then(from_json)
    }
}

/// What JSON cannot hold exactly is wrapped in an object.
pub(super) fn to_json(value: &Value) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Bool(flag) => json!(flag),
        Value::Int(number) => json!(number),
        Value::Text(text) => json!(text),
        Value::Float(number) => json!({"float": format!("{number:?}")}),
        Value::Bytes(bytes) => json!({"base64": BASE64.encode(bytes)}),
    }
}

/// Adds what [`to_json`] gives to a line, without a copy of the value.
pub(super) fn write_value(line: &mut Vec<u8>, value: &Value) {
    // Writing to memory cannot fail.
    let _ = match value {
        Value::Text(text) => serde_json::to_writer(line, text),
        Value::Int(number) => serde_json::to_writer(line, number),
        Value::Bytes(bytes) => {
            line.reserve(bytes.len() / 3 * 4 + 1024);
            line.extend(b"{\"base64\":\"");
            let _ = base64::write::EncoderWriter::new(&mut *line, &BASE64).write_all(bytes);
            line.extend(b"\"}");
            Ok(())
        }
        Value::Null | Value::Bool(_) | Value::Float(_) => serde_json::to_writer(line, &to_json(value)),
    };
}

pub(in crate::prune) fn from_json(json: Json) -> Option<Value> {
    ArchivedValue::deserialize(json).ok().map(|value| value.0)
}

/// Text that is borrowed from its line unless it has escapes.
#[derive(Deserialize)]
pub(super) struct Borrowed<'a>(#[serde(borrow)] pub Cow<'a, str>);

struct ArchivedValue(Value);

/// The columns of a record's `row`, in the order written.
pub(super) struct Fields<'a>(pub Vec<(Cow<'a, str>, Value)>);

impl<'de> Deserialize<'de> for ArchivedValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor).map(Self)
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for Fields<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(FieldsVisitor)
    }
}

struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a column's value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Int(number))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Value, E> {
        number.try_into().map(Value::Int).map_err(E::custom)
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        match map.next_entry::<Borrowed, Borrowed>()? {
            Some((kind, text)) if kind.0 == "float" => text.0.parse().map(Value::Float).map_err(de::Error::custom),
            Some((kind, text)) if kind.0 == "base64" => {
                BASE64.decode(text.0.as_bytes()).map(Value::Bytes).map_err(de::Error::custom)
            }
            _ => Err(de::Error::custom("expected `float` or `base64`")),
        }
    }
}

struct FieldsVisitor;

impl<'de> Visitor<'de> for FieldsVisitor {
    type Value = Fields<'de>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a row")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Fields<'de>, A::Error> {
        let mut fields = Vec::with_capacity(8);
        while let Some((name, value)) = map.next_entry::<Borrowed<'de>, ArchivedValue>()? {
            fields.push((name.0, value.0));
        }
        Ok(Fields(fields))
    }
}
