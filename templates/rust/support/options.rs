//! The rows that a dropdown offers, in a form or a filter.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::validate::lookup_value;
use super::{Db, Result, Row, Select, fold};

/// A table with more rows than this gets a search box, and not a list of them all.
const MOST_OPTIONS: usize = 200;

pub fn option(value: &str, label: &str, selected: bool) -> Value {
    json!({"value": value, "label": label, "selected": selected})
}

/// Offers the rows of `all` by their column `key`, less `moved` and the rows below it in a tree. Whatever is chosen is
/// always among them, so that saving never drops it.
pub async fn add(
    db: &Db,
    field: &mut Value,
    all: Select,
    key: &str,
    chosen: &[String],
    moved: Option<&Row>,
) -> Result<()> {
    let (table, all) = (all.table, all.without_blobs());
    let mut rows = all.clone().limit(MOST_OPTIONS as u64 + 1).all(db).await?;
    if rows.len() > MOST_OPTIONS {
        let column = table.column(key)?;
        let keys: Vec<_> = chosen.iter().take(500).map(|value| vec![lookup_value(column, value)]).collect();
        rows = all.matching_any(&[key], &keys).all(db).await?;
        field["search"] = json!({"url": table.path, "value": key, "label": table.display});
    }
    let by_key: HashMap<_, &Row> = rows.iter().map(|row| (row.key(), row)).collect();
    let named = rows.iter().filter_map(|row| {
        let line = ancestry(row, &by_key);
        let titles: Vec<String> = line.iter().rev().map(|row| row.title()).collect();
        let is_below = moved.is_some_and(|moved| line.iter().any(|row| row.key() == moved.key()));
        Some((row.text(key).filter(|_| !is_below)?, titles.join(" › ")))
    });
    let mut known: Vec<(&str, String)> = named.collect();
    if table.column(table.display)?.data_type.is_text() {
        known.sort_by_cached_key(|(_, title)| {
            fold::letters(title).map(|c| if c == '›' { ' ' } else { c }).collect::<String>()
        });
    }
    // Rows of one title are told apart by their keys.
    let titles: Vec<String> = known.iter().map(|(_, title)| title.clone()).collect();
    for (key, title) in &mut known {
        if titles.iter().filter(|other| *other == title).count() > 1 {
            *title += &format!(" ({key})");
        }
    }
    let missing = chosen.iter().filter(|value| !known.iter().any(|(key, _)| key == value));
    let offered = known.iter().map(|(value, title)| option(value, title, chosen.iter().any(|chosen| chosen == value)));
    field["options"] = missing.map(|value| option(value, value, true)).chain(offered).collect();
    Ok(())
}

/// The row, and in a tree those above it that are among `rows`.
fn ancestry<'a>(row: &'a Row, rows: &HashMap<Vec<Option<String>>, &'a Row>) -> Vec<&'a Row> {
    let mut seen = HashSet::new();
    let parent = |row: &&'a Row| rows.get(&row.texts(&[row.table.tree_parent()?])).copied();
    std::iter::successors(Some(row), parent).take_while(|row| seen.insert(row.key())).collect()
}
