//! The JSON in the record's `body` column. docs/slugs.md describes it.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::db::Row;
use crate::schema::{Column, Value};
use crate::slugs::hash::Digest;
use crate::slugs::target::Target;

/// Escaped for sending, a body stays under the smallest packet that MySQL allows by default.
const BODY_BYTES: usize = 512 << 10;

/// What happens to one row.
#[derive(Clone, Debug)]
pub struct Change {
    pub key: Row,
    pub old: Row,
    pub new: Row,
    /// A hash of the other columns that must still be as they were read. It is not stored.
    pub inputs: Digest,
    /// Rows with the same non-zero number take each other's values, and change together or not at all.
    pub group: u32,
    /// Another row held the old slug too.
    pub shared: bool,
    /// The row's [`creation_mark`].
    pub created: Option<u32>,
}

impl Change {
    /// One that depends on no other column and no other row.
    pub fn plain(key: Row, old: Row, new: Row) -> Self {
        Self { key, old, new, inputs: Digest::of(Row::new().as_slice()), group: 0, shared: false, created: None }
    }
}

/// A checksum of a row's creation time, to detect a reused id. It is stored, so the algorithm must never change.
pub fn creation_mark(created: &Value) -> Option<u32> {
    let text =
        Some(created.to_string()).filter(|text| !created.is_null() && !text.starts_with('0') && !text.is_empty())?;
    let mut crc = flate2::Crc::new();
    crc.update(text.as_bytes());
    Some(crc.sum())
}

#[derive(Deserialize)]
struct Stored {
    key: Vec<String>,
    columns: Vec<String>,
    scope: Option<Vec<String>>,
    changes: Vec<Vec<Json>>,
}

pub struct Body {
    pub key: Vec<String>,
    pub columns: Vec<String>,
    /// Absent for a text, which need not be unique.
    pub scope: Option<Vec<String>>,
    pub changes: Vec<Change>,
}

/// The changes as one or more bodies, each with the number that it holds.
pub fn write(target: &Target, changes: &[&Change]) -> Vec<(String, usize)> {
    let names = |columns: &[Column]| json!(columns.iter().map(|column| &column.name).collect::<Vec<_>>());
    let (key, columns) = (names(&target.key), names(&target.columns));
    let scope = if target.holds_slugs { names(&target.scope) } else { Json::Null };
    let mut changes = changes.iter().peekable();
    let mut bodies = Vec::new();
    while changes.peek().is_some() {
        let mut body = format!(r#"{{"key":{key},"columns":{columns},"scope":{scope},"changes":["#).into_bytes();
        let mut count = 0;
        while let Some(change) = changes.next_if(|_| count == 0 || body.len() < BODY_BYTES) {
            body.extend(if count == 0 { &b"["[..] } else { b",[" });
            for value in change.key.iter().chain(&change.old).chain(&change.new) {
                write_value(&mut body, value);
                body.push(b',');
            }
            // Writing to memory cannot fail.
            let _ = write!(body, "{},{}", change.group, u8::from(change.shared));
            let _ = change.created.map(|created| write!(body, ",{created}"));
            body.push(b']');
            count += 1;
        }
        body.extend(b"]}");
        bodies.push((String::from_utf8(body).unwrap_or_default(), count));
    }
    bodies
}

fn write_value(body: &mut Vec<u8>, value: &Value) {
    let _ = match value {
        Value::Null => serde_json::to_writer(body, &()),
        Value::Bool(flag) => serde_json::to_writer(body, flag),
        Value::Int(number) => serde_json::to_writer(body, number),
        Value::Text(text) => serde_json::to_writer(body, text),
        Value::Float(number) => serde_json::to_writer(body, &json!({"float": number.to_string()})),
        Value::Bytes(bytes) => serde_json::to_writer(body, &json!({"base64": BASE64.encode(bytes)})),
    };
}

pub fn read(text: &str) -> Option<Body> {
    let Stored { key, columns, scope, changes } = serde_json::from_str(text).ok()?;
    let change = |values: Vec<Json>| {
        let mut values = values.into_iter().map(read_value);
        let mut take = |count: usize| (0..count).map(|_| values.next().flatten()).collect::<Option<Row>>();
        let change = Change::plain(take(key.len())?, take(columns.len())?, take(columns.len())?);
        let marks = take(2)?;
        let created = take(1).and_then(|mark| mark[0].as_i64()?.try_into().ok());
        Some(Change { group: marks[0].as_i64()?.try_into().ok()?, shared: marks[1].as_i64()? == 1, created, ..change })
    };
    let changes = changes.into_iter().map(change).collect::<Option<_>>()?;
    (!key.is_empty() && !columns.is_empty()).then_some(Body { key, columns, scope, changes })
}

fn read_value(json: Json) -> Option<Value> {
    Some(match json {
        Json::Null => Value::Null,
        Json::Bool(flag) => Value::Bool(flag),
        Json::Number(number) => Value::Int(number.as_i64()?),
        Json::String(text) => Value::Text(text),
        tagged => match tagged.get("float") {
            Some(number) => Value::Float(number.as_str()?.parse().ok()?),
            None => Value::Bytes(BASE64.decode(tagged.get("base64")?.as_str()?).ok()?),
        },
    })
}
