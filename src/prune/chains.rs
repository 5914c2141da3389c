//! Follows a table's link to itself to any depth in two reads. With no index, each level would read the whole table.

use std::collections::HashMap;

use super::plan::{Edge, PrunePlan};
use super::table_sql::{Picker, and};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::schema::{Column, Value};
use crate::sql::select::Key;

/// A tree that is less deep than this is read level by level.
pub(super) const LEVELS: usize = 16;

pub(super) fn is_slow(plan: &PrunePlan, edge: &Edge) -> bool {
    let is_number = |columns: &[Column]| matches!(columns, [only] if only.kind.is_integer());
    edge.child == edge.parent
        && is_number(&edge.columns)
        && is_number(&edge.parent_columns)
        && !plan.nodes[edge.child].source.table.is_indexed_by(&edge.link.columns)
}

/// The rows below `parents`, each after its own parent, with their node's `needed` columns. Links that are not stored
/// as integers are skipped, so the caller must still look below these rows.
pub(super) fn descendants(
    db: &mut Db,
    plan: &PrunePlan,
    edge: &Edge,
    parents: &[Key],
    lock: &str,
    is_deleted: impl Fn(&[Value]) -> bool,
) -> Result<Vec<Row>> {
    let node = &plan.nodes[edge.child];
    let (source, tops) = (&node.source, Vec::from_iter(parents.iter().filter_map(|key| number(&key[0]))));
    let (link, mut links) = (source.list(&edge.columns).push(", "), HashMap::<i64, Vec<i64>>::new());
    let linked = and(db.sql("1 = 1"), edge.link.condition.as_deref());
    db.each(&source.select(&link.clone().append(&source.list(&edge.parent_columns)), &linked), |row| {
        if let Some((parent, own)) = number(&row[0]).zip(number(&row[1])) {
            links.entry(parent).or_default().push(own);
        }
        Ok(())
    })?;
    let below = reach(links, &tops, |own| Some(*own));

    // That read took no lock, so only what the locked rows say counts.
    let mut rows = HashMap::<i64, Vec<Row>>::new();
    for condition in plan.children(edge, tops.iter().chain(&below).map(|id| vec![Value::Int(*id)]).collect()) {
        for mut row in
            db.rows(&source.select(&link.clone().append(&source.list(&node.needed)), &condition).push(lock))?
        {
            if let Some(parent) = number(&row.remove(0)).filter(|_| !is_deleted(&row)) {
                rows.entry(parent).or_default().push(row);
            }
        }
    }
    let key = Picker::new(&node.needed, &edge.parent_columns);
    Ok(reach(rows, &tops, |row| number(&key.pick(row)[0])))
}

/// 0 may mean "no parent".
fn number(value: &Value) -> Option<i64> {
    value.as_i64().filter(|number| *number != 0 && matches!(value, Value::Int(_)))
}

/// Breadth first.
fn reach<T>(mut children: HashMap<i64, Vec<T>>, tops: &[i64], id: impl Fn(&T) -> Option<i64>) -> Vec<T> {
    let mut found: Vec<T> = tops.iter().filter_map(|top| children.remove(top)).flatten().collect();
    let mut done = 0;
    while let Some(next) = found.get(done).map(&id) {
        found.extend(next.and_then(|next| children.remove(&next)).into_iter().flatten());
        done += 1;
    }
    found
}
