//! Keeps a tree free of cycles, and its nested set (`lft`, `rght`) in step with its parent column.

use std::collections::{HashMap, HashSet};

use super::{Db, Result, Row, Select, Table, ToText};

pub async fn parent_of(db: &Db, row: &Row, parent: &str) -> Result<Option<Row>> {
    Select::new(row.table).matching(row.table.key, &row.texts(&[parent])).without_blobs().first(db).await
}

/// Whether the row would be its own ancestor.
pub async fn would_loop(db: &Db, row: &Row, parent: &str) -> Result<bool> {
    let (mut current, mut seen) = (row.clone(), HashSet::new());
    while let Some(ancestor) = parent_of(db, &current, parent).await? {
        if ancestor.key() == row.key() {
            return Ok(true);
        }
        if !seen.insert(ancestor.key()) {
            break;
        }
        current = ancestor;
    }
    Ok(false)
}

pub async fn after_save(db: &Db, old: Option<&Row>, row: &Row) -> Result<()> {
    let differs = |column: &str| old.is_none_or(|old| old.text(column) != row.text(column));
    if row.table.nested_set.as_ref().is_some_and(|set| differs(set.parent)) {
        renumber(db, row.table).await?;
    }
    Ok(())
}

/// Numbers the whole tree anew, and writes what differs. Siblings keep their order; new ones go last.
pub async fn renumber(db: &Db, table: &'static Table) -> Result<()> {
    let Some(set) = &table.nested_set else { return Ok(()) };
    let mut rows = Select::new(table).without_blobs().all(db).await?;
    rows.sort_by_key(|row| row.get::<i64>(set.left).ok().filter(|left| *left > 0).unwrap_or(i64::MAX));
    let keys: HashSet<_> = rows.iter().map(Row::key).collect();
    let mut children: HashMap<_, Vec<&Row>> = HashMap::new();
    for row in &rows {
        children.entry(Some(row.texts(&[set.parent])).filter(|key| keys.contains(key))).or_default().push(row);
    }

    // A row is met twice: on the way down, and with its left number on the way up.
    let mut below = |key| children.remove(&key).unwrap_or_default().into_iter().rev().map(|row| (row, None));
    let mut waiting: Vec<(&Row, Option<i64>)> = below(None).collect();
    let mut number = 0;
    while let Some((row, left)) = waiting.pop() {
        number += 1;
        if left.is_none() {
            waiting.push((row, Some(number)));
            waiting.extend(below(Some(row.key())));
        } else if row.texts(&[set.left, set.right]) != [left.to_text(), number.to_text()] {
            Select::row(row).update(db, vec![(set.left, left.to_text()), (set.right, number.to_text())]).await?;
        }
    }
    Ok(())
}
