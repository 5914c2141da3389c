//! `--export`: the subjects' rows as one JSON document.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use base64::Engine as _;
use chrono::SecondsFormat;
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value as Json, json};

use super::tree::{self, TableRows, edge_of};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::inflect::underscore;
use crate::db::Db;
use crate::model::{Link, holds_secret};
use crate::prune::plan::{Context, PrunePlan};
use crate::schema::{Column, Value};

#[derive(Serialize)]
pub struct Exported {
    /// Rows by table.
    pub exported: IndexMap<String, usize>,
    /// The secret columns, as `TABLE.COLUMN`.
    pub left_out: Vec<String>,
}

/// Writes the file, unless there is no `path`.
pub fn export(db: &mut Db, plan: &PrunePlan, context: &Context, path: Option<&Path>) -> Result<Exported> {
    super::refuse_missing(db, plan)?;
    // A user whom the subject invited is another person.
    let is_own = |link: &Link| {
        link.child != plan.root().source.real_name() || edge_of(plan, link).is_some_and(|edge| edge.action.descends())
    };
    let follows = |link: &Link| !link.condition_unknown && is_own(link);
    let tables = tree::read(db, plan, context, follows, |source| source.table.columns.clone())?;
    let tables = || tables.values().filter(|table| !table.rows.is_empty());
    let secrets = tables().flat_map(|table| {
        let secret = table.columns.iter().filter(|column| is_secret(column));
        secret.map(|column| format!("{}.{}", table.source.name, column.name))
    });
    let exported = Exported {
        exported: tables().map(|table| (table.source.name.clone(), table.rows.len())).collect(),
        left_out: secrets.collect(),
    };
    let Some(path) = path else { return Ok(exported) };
    let document = json!({
        "cake_export": 1,
        "created": context.now.to_rfc3339_opts(SecondsFormat::Secs, true),
        "table": plan.table(),
        "ids": plan.rule.ids,
        "left_out": exported.left_out,
        "tables": tables().map(|table| (&table.source.name, rows(table))).collect::<IndexMap<_, _>>(),
    });
    let failure = |error| Diagnostic::failed(format!("cannot write {}: {}", path.display(), files::reason(&error)));
    write_privately(path, &document).map_err(failure).map(|()| exported)
}

fn is_secret(column: &Column) -> bool {
    let is_camel = !column.name.contains('_') && column.name.contains(char::is_lowercase);
    holds_secret(column, &if is_camel { underscore(&column.name) } else { column.name.to_lowercase() })
}

fn rows(table: &TableRows) -> Vec<Json> {
    let shown: Vec<_> = table.columns.iter().enumerate().filter(|(_, column)| !is_secret(column)).collect();
    let object = |row: &Vec<Value>| shown.iter().map(|(at, column)| (column.name.clone(), plain(&row[*at]))).collect();
    table.rows.iter().map(|row| Json::Object(object(row))).collect()
}

fn plain(value: &Value) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Bool(flag) => json!(flag),
        Value::Int(number) => json!(number),
        Value::Float(number) => json!(number),
        Value::Text(text) => json!(text),
        Value::Bytes(bytes) => json!({"base64": base64::engine::general_purpose::STANDARD.encode(bytes)}),
    }
}

/// A temporary file has mode 0600.
fn write_privately(path: &Path, document: &Json) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new(".")))?;
    let mut text = BufWriter::new(&mut file);
    serde_json::to_writer_pretty(&mut text, document)?;
    text.write_all(b"\n")?;
    text.flush()?;
    drop(text);
    file.persist(path)?.sync_all()
}
