//! An archive's first line, and how values are spelt in it.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use indexmap::IndexMap;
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
    /// Records name these by position.
    pub links: Vec<ArchivedLink>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::prune) struct ArchivedTable {
    /// Each column's type, in the engine's words.
    pub columns: IndexMap<String, String>,
    /// Of the columns that have their own.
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

pub(super) fn from_json(json: Json) -> Option<Value> {
    Some(match json {
        Json::Null => Value::Null,
        Json::Bool(flag) => Value::Bool(flag),
        Json::Number(number) => Value::Int(number.as_i64()?),
        Json::String(text) => Value::Text(text),
        Json::Object(wrapped) => match wrapped.iter().next().map(|(kind, text)| (kind.as_str(), text.as_str()))? {
            ("float", text) => Value::Float(text?.parse().ok()?),
            ("base64", text) => Value::Bytes(BASE64.decode(text?).ok()?),
            _ => return None,
        },
        Json::Array(_) => return None,
    })
}
