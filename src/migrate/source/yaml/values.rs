//! The shapes that several actions share.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::yaml::{Entry, Kind, Node};
use crate::migrate::operation::PerEngine;
use crate::sql::Dialect;

/// The entries of a map, or of each map in a list.
pub fn pairs(node: &Node) -> Result<Vec<&Entry>> {
    let mut found = Vec::new();
    for map in node.one_or_many() {
        for entry in map.entries().map_err(|error| error.hint("write `NAME:` here, with what belongs to it below"))? {
            found.extend(if entry.is_item() { pairs(&entry.value)? } else { vec![entry] });
        }
    }
    Ok(found)
}

/// A name, a list of names, or names as keys.
pub fn names(node: &Node) -> Result<Vec<String>> {
    match &node.kind {
        Kind::Map(entries) => entries
            .iter()
            .map(|entry| if entry.is_item() { text(&entry.value) } else { Ok(entry.key.value.clone()) })
            .collect(),
        Kind::List(items) => Ok(items.iter().map(names).collect::<Result<Vec<_>>>()?.concat()),
        Kind::Scalar { text, .. } => Ok(vec![text.clone()]),
        Kind::Null => Ok(Vec::new()),
    }
}

pub fn text(node: &Node) -> Result<String> {
    node.text().map(str::to_owned)
}

/// A key with no value means true.
pub fn flag(node: &Node) -> Result<bool> {
    match node.text() {
        _ if node.is_null() => Ok(true),
        Ok("1" | "") => Ok(true),
        Ok("0") => Ok(false),
        _ => node.boolean(),
    }
}

/// Whether an entry is a `- item`, or one that a dump of a PHP array wrote as `0: item`.
pub fn is_listed(entry: &Entry) -> bool {
    entry.is_item() || (entry.key.value.parse::<u8>().is_ok() && entry.value.text().is_ok())
}

/// The values of a map by engine. None if it is no such map.
pub fn engines<T>(node: &Node, read: impl Fn(&Node) -> Result<T>) -> Result<Option<PerEngine<T>>> {
    let entries = node.entries().unwrap_or_default();
    if entries.iter().all(|entry| Dialect::from_migration_key(&entry.key.value).is_none()) {
        return Ok(None);
    }
    let values = entries.iter().map(|Entry { key, value }| match Dialect::from_migration_key(&key.value) {
        Some(dialect) => Ok((dialect.migration_key(), read(value)?)),
        None => Err(Diagnostic::input(format!("`{}` is not an engine", key.value))
            .at(key.place.clone())
            .hint("a map by engine takes only `sqlite`, `postgres` and `mysql`")),
    });
    Ok(Some(PerEngine(values.collect::<Result<_>>()?)))
}

pub fn per_engine_text(node: &Node) -> Result<PerEngine<String>> {
    let trimmed = |node: &Node| Ok(node.text()?.trim().trim_end_matches(';').to_owned());
    engines(node, trimmed)?.map_or_else(|| trimmed(node).map(PerEngine::all), Ok)
}

/// An entry's own value, and the `- item` lines after it. YAML gives a key with no value the items
/// that follow at its own indent, though their author meant them for the map.
pub fn without_spill(entry: &Entry) -> (Node, &[Node]) {
    let text = entry.key.place.source().text();
    let line_of = |at: usize| &text[text[..at].rfind('\n').map_or(0, |end| end + 1)..at];
    let is_spill = |first: &Node| {
        let before = line_of(first.place.bytes().start);
        before.trim() == "-" && before.find('-') <= Some(line_of(entry.key.place.bytes().start).len())
    };
    match &entry.value.kind {
        Kind::List(items) if items.first().is_some_and(is_spill) => {
            (Node { kind: Kind::Null, place: entry.key.place.clone() }, items)
        }
        _ => (entry.value.clone(), &[]),
    }
}
