//! Finds which archived rows are there already, and which something stands in the way of.

use std::collections::{HashMap, HashSet};

use super::schema::{ArchiveSchema, RestoreTable};
use super::{Restore, RestoreRow, RestoreScope, RowState};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::prune::table_sql::{TableSql, comparable, names};
use crate::schema::Column;
use crate::sql::select::Key;

/// By table and columns: the unique keys of rows that a dry run has passed as restored.
#[derive(Default)]
pub(super) struct SimulatedInserts(HashSet<(String, Vec<String>, Vec<String>)>);

impl SimulatedInserts {
    pub fn add(&mut self, shape: &ArchiveSchema, items: &[RestoreRow]) {
        for (at, table) in shape.tables.iter().enumerate() {
            for key in table.source.table.unique_keys().filter_map(|key| table.named(&key)) {
                let key_of = table.matcher(&key, &key);
                let keys = absent(items, at).filter_map(|item| key_of(&item.row));
                self.0.extend(keys.map(|values| (table.source.name.clone(), names(&key), values)));
            }
        }
    }
}

impl Restore<'_> {
    pub(super) fn find_conflicts(&mut self, db: &mut Db, items: &mut [RestoreRow]) -> Result<()> {
        for (at, table) in self.shape.tables.iter().enumerate() {
            if table.key.is_empty() {
                find_equal_rows(db, table, at, items)?;
            } else {
                // A journal's rows were never meant to go, so the app was free to change them.
                find_by_key(db, table, at, items, matches!(self.scope, RestoreScope::Survivors))?;
            }
            block_taken_values(db, table, at, items)?;
        }
        loop {
            let blocked: Vec<usize> =
                (0..items.len()).filter(|at| matches!(items[*at].state, RowState::Blocked(_))).collect();
            for (at, marked) in self.blocked.spread(&self.shape, items, blocked).into_iter().enumerate() {
                if marked && items[at].state == RowState::Absent {
                    items[at].state = RowState::Blocked(String::new());
                }
            }
            if !self.block_rows_without_parents(db, items)? {
                return Ok(());
            }
        }
    }

    /// Blocks the rows whose foreign key would point at nothing. True if there were any.
    fn block_rows_without_parents(&self, db: &mut Db, items: &mut [RestoreRow]) -> Result<bool> {
        let (schema, mut any) = (self.context.schema, false);
        for (at, table) in self.shape.tables.iter().enumerate() {
            for key in table.source.table.foreign_keys.iter().filter(|key| key.parent_schema.is_none()) {
                let Some((parent, columns)) = schema.table(&key.parent).zip(table.named(&key.columns)) else {
                    continue;
                };
                let parent = TableSql::new(parent, schema, db.dialect());
                let target = Some(parent.columns(&key.parent_columns)).filter(|target| target.len() == columns.len());
                let Some(target) = target else { continue };
                let (picker, key_of) = (table.picker(&columns), table.matcher(&columns, &target));
                let mut known = existing(db, &parent, &target, absent(items, at).map(|item| picker.pick(&item.row)))?;
                for (other, archived) in
                    self.shape.tables.iter().enumerate().filter(|(_, other)| other.source.real_name() == key.parent)
                {
                    let parent_key_of =
                        archived.named(&key.parent_columns).map(|columns| archived.matcher(&columns, &target));
                    known.extend(absent(items, other).filter_map(|item| parent_key_of.as_ref()?(&item.row)));
                }
                let is_known = |key: &Vec<String>| {
                    known.contains(key)
                        || self.simulated.0.contains(&(parent.name.clone(), names(&target), key.clone()))
                };
                for item in absent_mut(items, at).filter(|item| key_of(&item.row).is_some_and(|key| !is_known(&key))) {
                    item.state = RowState::Blocked(format!("its parent in `{}` is gone", parent.name));
                    any = true;
                }
            }
        }
        Ok(any)
    }
}

fn absent(items: &[RestoreRow], table: usize) -> impl Iterator<Item = &RestoreRow> {
    items.iter().filter(move |item| item.table == table && item.state == RowState::Absent)
}

fn absent_mut(items: &mut [RestoreRow], table: usize) -> impl Iterator<Item = &mut RestoreRow> {
    items.iter_mut().filter(move |item| item.table == table && item.state == RowState::Absent)
}

/// Those of `keys` that some row holds in `columns`.
fn existing(
    db: &mut Db,
    source: &TableSql,
    columns: &[Column],
    keys: impl Iterator<Item = Key>,
) -> Result<HashSet<Vec<String>>> {
    let mut found = HashSet::new();
    for condition in source.linked_to(columns, columns, keys.collect::<HashSet<_>>().into_iter().collect()) {
        let rows = db.rows(&source.select(&source.list(columns), &condition))?;
        found.extend(rows.iter().map(|row| comparable(source.dialect, columns, row)));
    }
    Ok(found)
}

fn find_by_key(db: &mut Db, table: &RestoreTable, at: usize, items: &mut [RestoreRow], may_differ: bool) -> Result<()> {
    let (picker, key_of, compared) =
        (table.picker(&table.key), table.matcher(&table.key, &table.key), table.picker(&table.compared));
    let mut found = HashMap::new();
    for condition in table.source.among(&table.key, absent(items, at).map(|item| picker.pick(&item.row)).collect()) {
        let rows = db.rows(&table.source.select(&table.source.list(&table.columns), &condition))?;
        found.extend(rows.iter().map(|row| (key_of(row), compared.pick(row))));
    }
    for item in absent_mut(items, at) {
        item.state = match found.get(&key_of(&item.row)) {
            None => RowState::Absent,
            Some(now) if may_differ || *now == compared.pick(&item.row) => RowState::Present,
            Some(_) => RowState::Blocked("a different row has its key".to_owned()),
        };
    }
    Ok(())
}

/// With no key, a row is present as often as the table holds one that equals it.
fn find_equal_rows(db: &mut Db, table: &RestoreTable, at: usize, items: &mut [RestoreRow]) -> Result<()> {
    let (search_by, compared) = (table.search_by.as_slice(), table.picker(&table.compared));
    let picker = table.picker(search_by);
    let searched: HashSet<Key> = absent(items, at).map(|item| picker.pick(&item.row)).collect();
    let mut found: HashMap<Key, u64> = absent(items, at).map(|item| (compared.pick(&item.row), 0)).collect();
    let conditions = table.source.among(search_by, searched.into_iter().collect());
    for condition in if found.is_empty() { &[] } else { conditions.as_slice() } {
        db.each(&table.source.select(&table.source.list(&table.columns), condition), |row| {
            found.entry(compared.pick(&row)).and_modify(|count| *count += 1);
            Ok(())
        })?;
    }
    for item in absent_mut(items, at) {
        if let Some(count) = found.get_mut(&compared.pick(&item.row)).filter(|count| **count > 0) {
            *count -= 1;
            item.state = RowState::Present;
        }
    }
    Ok(())
}

/// Blocks the rows whose slug, say, has since been given to another.
fn block_taken_values(db: &mut Db, table: &RestoreTable, at: usize, items: &mut [RestoreRow]) -> Result<()> {
    for key in table.source.table.unique_keys().filter_map(|key| table.named(&key)).filter(|key| *key != table.key) {
        let (picker, key_of) = (table.picker(&key), table.matcher(&key, &key));
        let taken = existing(db, &table.source, &key, absent(items, at).map(|item| picker.pick(&item.row)))?;
        for item in absent_mut(items, at).filter(|item| key_of(&item.row).is_some_and(|key| taken.contains(&key))) {
            item.state = RowState::Blocked(format!("another row has its `{}`", names(&key).join("`, `")));
        }
    }
    Ok(())
}
