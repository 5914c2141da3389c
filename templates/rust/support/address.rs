//! Serves rows at the `url` of their entry under `slugs:` in cake.yml, and redirects from the ones that they had.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::Value;

use super::row::parse_id;
use super::{Access, Context, Db, Error, Reply, Resource, Result, Row, Select, Sql, Table};
use super::{actions, engine, fold, login, storage, validate};
use crate::site::PREFIX;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'/').remove(b':').remove(b'.');
const MOVED: &str = "moved";

/// The text before the first column, and each column with the text after it.
fn parts(table: &Table) -> Option<(&'static str, Vec<(&'static str, &'static str)>)> {
    let mut parts = table.address?.split('{');
    Some((parts.next()?, parts.filter_map(|part| part.split_once('}')).collect()))
}

/// Not escaped. `None` while one of its columns is empty.
fn path_of(row: &Row) -> Option<String> {
    let (start, parts) = parts(row.table)?;
    parts.into_iter().try_fold(start.to_owned(), |path, (column, after)| {
        Some(path + row.text(column).filter(|value| !value.is_empty())? + after)
    })
}

pub fn url_of(row: &Row) -> Option<String> {
    let url = utf8_percent_encode(&path_of(row)?, ESCAPED).to_string();
    (login::local_path(Some(&url)) == url).then_some(url)
}

/// Each column's value in a path that fits the table's address.
fn values_in<'a>(table: &Table, path: &'a str) -> Option<Vec<(&'static str, &'a str)>> {
    let (start, parts) = parts(table)?;
    let (mut rest, mut values) = (path.strip_prefix(start)?, Vec::new());
    for (at, (column, after)) in parts.iter().enumerate() {
        let value;
        (value, rest) = if at + 1 == parts.len() { (rest.strip_suffix(after)?, "") } else { rest.split_once(after)? };
        values.push((*column, Some(value).filter(|value| !value.is_empty())?));
    }
    Some(values)
}

/// An address that holds the key needs no record of what it was.
fn holds_key(table: &Table) -> bool {
    parts(table).is_some_and(|(_, parts)| table.key.iter().all(|key| parts.iter().any(|(column, _)| column == key)))
}

/// Answers a GET that no route matches with a row of one of these controllers.
pub async fn serve(cx: &Context, resources: &[&Resource]) -> Reply {
    let path = percent_decode_str(cx.uri.path()).decode_utf8_lossy().into_owned();
    let tables = resources
        .iter()
        .map(|resource| resource.table)
        .filter(|table| table.address.is_some() && cx.may(Access::Read, table));
    let fitting: Vec<_> = tables.filter_map(|table| Some((table, values_in(table, &path)?))).collect();
    for (table, values) in &fitting {
        let telling = values.iter().filter(|(column, _)| !holds_key(table) || table.key.contains(column));
        if let Some(row) = having(cx, table, telling.copied().collect())?.first(cx.db()).await? {
            let is_there = cx.wants_json() || path_of(&row).is_none_or(|own| own == path);
            return if is_there { actions::show(cx, &row).await } else { lead_to(cx, &row) };
        }
    }
    for (table, values) in fitting.iter().filter(|(table, _)| !holds_key(table)) {
        let is_slug = |column: &str| {
            table
                .slug
                .as_ref()
                .is_some_and(|slug| slug.column == column || slug.path.is_some_and(|(path, _)| path == column))
        };
        let (slugs, rest): (Vec<_>, Vec<_>) = values.iter().copied().partition(|(column, _)| is_slug(column));
        let noted = std::fs::read_to_string(storage::path(MOVED, &file_name(table, &path))).ok();
        let key = match (noted, slugs.first()) {
            (Some(id), _) => Some(parse_id(&id).0),
            (None, Some((column, old))) => renamed_by_cake(cx.db(), table, column, old).await,
            (None, None) => None,
        };
        if let Some(key) = key.and_then(|key| validate::parse_key(table, &key))
            && let Some(row) = having(cx, table, rest)?.matching(table.key, &key).first(cx.db()).await?
        {
            return lead_to(cx, &row);
        }
    }
    Err(Error::NotFound)
}

fn having(cx: &Context, table: &'static Table, values: Vec<(&str, &str)>) -> Result<Select> {
    values.into_iter().try_fold(cx.visible(Select::new(table)), |rows, (name, value)| {
        Ok(rows.matching(&[name], &[validate::lookup_value(table.column(name)?, value)]))
    })
}

fn lead_to(cx: &Context, row: &Row) -> Reply {
    cx.moved_to(&url_of(row).unwrap_or_else(|| row.url()))
}

fn file_name(table: &Table, path: &str) -> String {
    storage::name_for(&format!("{}\n{path}", table.name))
}

/// Once the transaction commits, notes which row had the address that `old` loses.
pub fn remember(db: &Db, old: &Row, new: &Row) {
    if let Some(path) = path_of(old).filter(|path| !holds_key(old.table) && path_of(new).as_ref() != Some(path)) {
        let (name, id) = (file_name(old.table, &path), new.id());
        db.after_commit(move || {
            if let Err(error) = storage::write(MOVED, &name, id.as_bytes()) {
                eprintln!("{path} will not redirect: {error}");
            }
        });
    }
}

/// The key of the row that last had this value, by the record of `cake slugs`. Most databases have no such record.
async fn renamed_by_cake(db: &Db, table: &Table, column: &str, old: &str) -> Option<Vec<String>> {
    let record = engine::quote(&format!("{PREFIX}_cake_slug_changes"));
    let batches = Sql::new(format!("SELECT body FROM {record} WHERE version = 1 AND table_name = "))
        .bind(table.name.strip_prefix(PREFIX))
        .push(" AND body LIKE ")
        .bind(fold::like(&Value::from(old).to_string(), false))
        .push(" ESCAPE '!' ORDER BY run DESC, batch DESC LIMIT 20");
    db.run(batches).await.ok()?.into_iter().flatten().flatten().find_map(|body| {
        // Each change is the key, then the old values of `columns`, then their new ones.
        let body: Value = body.parse().ok()?;
        let keys = body["key"].as_array().filter(|key| key.iter().eq(table.key.iter().copied()))?.len();
        let at = keys + body["columns"].as_array()?.iter().position(|name| name == column)?;
        let change = body["changes"].as_array()?.iter().find(|change| change[at] == old)?;
        Some((0..keys).map(|at| change[at].as_str().map_or_else(|| change[at].to_string(), str::to_owned)).collect())
    })
}
