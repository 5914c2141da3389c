//! The arguments of `addIndex()` and `addForeignKey()`, and the names that the runners give by default.

use super::column::options;
use crate::migrate::operation::{IndexSpec, KeySpec, PartSpec};
use crate::migrate::source::program::values::{filled, flag, mistake, names, number, text};
use crate::migrate::source::program::{Done, Handle, Session};
use crate::php::{Call, Value};
use crate::schema::KeyAction;
use crate::sql::Dialect;

/// PostgreSQL cuts a longer name.
const LONGEST_NAME: usize = 63;

fn cut(mut name: String) -> String {
    name.truncate(name.floor_char_boundary(LONGEST_NAME));
    name
}

impl Session<'_> {
    pub(super) fn index(&self, table: &str, call: &Call) -> Done<IndexSpec> {
        let (dialect, columns, given) = (self.dialect, names(&call.value(0, "columns"))?, call.value(1, "options"));
        options(&given, &["unique", "name", "type", "limit", "order", "where", "concurrently"], "an index")?;
        let (kind, limit) = (filled(&given.at("type"))?.map(|kind| kind.to_lowercase()), given.at("limit"));
        let part = |(at, column): (usize, &String)| -> Done<PartSpec> {
            let length = match limit.as_array() {
                Some(_) => number(&limit.at(column.as_str()))?,
                None => number(&limit)?.filter(|_| at + 1 == columns.len()),
            };
            let order = filled(&given.at("order").at(column.as_str()))?;
            Ok(PartSpec {
                column: Some(column.clone()),
                length: length.and_then(|length| u32::try_from(length).ok()).filter(|length| *length > 0),
                descending: order.is_some_and(|order| order.eq_ignore_ascii_case("desc")),
                ..PartSpec::default()
            })
        };
        let (stated, usual) = (filled(&given.at("name"))?, format!("{table}_{}", columns.join("_")));
        Ok(IndexSpec {
            name: match dialect {
                Dialect::Sqlite => stated.or(Some(usual + "_index")),
                Dialect::Postgres => Some(cut(stated.unwrap_or(usual))),
                Dialect::MySql => stated,
            },
            parts: columns.iter().enumerate().map(part).collect::<Done<_>>()?,
            unique: flag(&given.at("unique"))? == Some(true) || kind.as_deref() == Some("unique"),
            method: kind.filter(|kind| !["unique", "index"].contains(&kind.as_str()) && dialect.has_index_method(kind)),
            predicate: filled(&given.at("where"))?.filter(|_| dialect.has_partial_indexes()),
            concurrently: flag(&given.at("concurrently"))? == Some(true),
            ..IndexSpec::default()
        })
    }

    /// `first` is the position of the columns among the arguments.
    pub(super) fn foreign_key(&self, table: &str, call: &Call, first: usize) -> Done<KeySpec> {
        let (columns, given) = (names(&call.value(first, "columns"))?, call.value(first + 3, "options"));
        options(&given, &["delete", "update", "constraint", "name"], "a foreign key")?;
        let parent = call.value(first + 1, "referencedTable");
        let parent = match self.handle(&parent) {
            Some(Handle::Table(table)) => table.name.clone(),
            _ => text(&parent)?,
        };
        let referenced = names(&call.value(first + 2, "referencedColumns"))?;
        let stated = if first > 0 { call.value(0, "name") } else { given.at("constraint") };
        let usual = format!("{table}_{}", columns.join("_"));
        let usual = match self.dialect {
            _ if self.runner()?.is_plugin_from(5, 0) => Some(cut(usual)),
            Dialect::Postgres if self.runner()?.phinx < [0, 10, 0] => Some(cut(usual)),
            Dialect::Postgres => Some(cut(usual + "_fkey")),
            Dialect::Sqlite | Dialect::MySql => None,
        };
        Ok(KeySpec {
            name: filled(&stated)?.or(filled(&given.at("name"))?).or(usual),
            columns,
            parent,
            parent_columns: if referenced.is_empty() { vec!["id".to_owned()] } else { referenced },
            on_delete: key_action(&given.at("delete"))?,
            on_update: key_action(&given.at("update"))?,
        })
    }
}

fn key_action(value: &Value) -> Done<KeyAction> {
    let Some(words) = filled(value)? else { return Ok(KeyAction::default()) };
    KeyAction::from_words(words.replace('_', " ").trim())
        .ok_or_else(|| mistake(format!("`{words}` is none of CASCADE, RESTRICT, SET_NULL and NO_ACTION")))
}

/// MySQL names an index after its first column, and numbers those that would clash.
pub(super) fn name_as_mysql(indexes: &mut [IndexSpec]) {
    for at in 0..indexes.len() {
        let first = indexes[at].parts.first().and_then(|part| part.column.clone()).unwrap_or_default();
        let is_free = |name: &String| indexes.iter().all(|index| index.name.as_ref() != Some(name));
        let free = [first.clone()].into_iter().chain((2..).map(|number| format!("{first}_{number}"))).find(is_free);
        indexes[at].name = indexes[at].name.take().or(free);
    }
}
