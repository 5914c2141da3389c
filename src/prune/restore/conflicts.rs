//! Finds which archived rows are there already, and which have a conflict.

use std::collections::{HashMap, HashSet};

use super::compare::{Digest, digest, existing};
use super::schema::{ArchiveSchema, Group, RestoreTable};
use super::{Restore, RestoreRow, RestoreScope, RowState};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::prune::table_sql::{TableSql, names};
use crate::schema::Value;

/// The keys of rows that a dry run has counted as restored, where a foreign key may point at them.
#[derive(Default)]
pub(super) struct SimulatedInserts(HashSet<Digest>);

impl SimulatedInserts {
    pub fn add(&mut self, shape: &ArchiveSchema, at: usize, items: &[RestoreRow]) {
        let table = &shape.tables[at];
        let keys = shape.tables.iter().flat_map(|child| &child.source.table.foreign_keys);
        let keys = keys.filter(|key| key.parent == table.source.real_name());
        for key in keys.filter_map(|key| table.named(&key.parent_columns)) {
            let (key_of, names) = (table.matcher(&key, &key), names(&key));
            let keys = absent(items, at).filter_map(|item| key_of(&item.row));
            self.0.extend(keys.map(|values| digest(&(&table.source.name, &names, &values))));
        }
    }
}

/// What the tables with no key held before the batch.
#[derive(Default)]
pub(super) struct EqualRows {
    /// The values that have been searched for, with their table. A second search would find restored rows.
    searched: HashSet<Digest>,
    /// By table and fingerprint: the rows that no archived row has been matched with yet.
    found: HashMap<(usize, Digest), u64>,
}

impl Restore<'_> {
    pub(super) fn find_conflicts(&mut self, db: &mut Db, group: &Group, items: &mut [RestoreRow]) -> Result<()> {
        let is_journal = matches!(self.options.scope, RestoreScope::Survivors);
        for (at, table) in group.tables.iter().map(|at| (*at, &self.shape.tables[*at])) {
            if table.key.is_empty() {
                self.equal_rows.find(db, table, at, items)?;
            } else {
                // A journal's rows were never meant to be deleted, so the app was free to change them.
                find_by_key(db, table, at, items, is_journal)?;
            }
            block_taken_values(db, table, at, items)?;
            if !is_journal {
                block_misfits(table, at, items, self.packet);
            }
        }
        Ok(())
    }

    /// Blocks the rows whose parent is skipped, or is missing.
    pub(super) fn block_dependents(&mut self, db: &mut Db, group: &Group, items: &mut [RestoreRow]) -> Result<()> {
        loop {
            let blocked: Vec<usize> =
                (0..items.len()).filter(|at| matches!(items[*at].state, RowState::Blocked(_))).collect();
            for (at, marked) in self.blocked.spread(self.shape, items, blocked).into_iter().enumerate() {
                if marked && items[at].state == RowState::Absent {
                    items[at].state = RowState::Blocked(String::new());
                }
            }
            if self.options.allow_orphans || !self.block_rows_without_parents(db, group, items)? {
                return Ok(());
            }
        }
    }

    /// Blocks the rows whose foreign key would point at nothing, and did not before. True if there were any.
    fn block_rows_without_parents(&self, db: &mut Db, group: &Group, items: &mut [RestoreRow]) -> Result<bool> {
        let (schema, mut any) = (self.context.schema, false);
        for (at, table) in group.tables.iter().map(|at| (*at, &self.shape.tables[*at])) {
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
                    known.contains(key) || self.simulated.0.contains(&digest(&(&parent.name, &names(&target), key)))
                };
                let archived_name = table.archived_names(&columns).join("+");
                for item in absent_mut(items, at).filter(|item| !item.dangling.contains(&archived_name)) {
                    if key_of(&item.row).is_some_and(|key| !is_known(&key)) {
                        item.state = RowState::Blocked(format!("its parent in `{}` is gone", parent.name));
                        any = true;
                    }
                }
            }
        }
        Ok(any)
    }
}

pub(super) fn absent(items: &[RestoreRow], table: usize) -> impl Iterator<Item = &RestoreRow> {
    items.iter().filter(move |item| item.is_absent_from(table))
}

pub(super) fn absent_mut(items: &mut [RestoreRow], table: usize) -> impl Iterator<Item = &mut RestoreRow> {
    items.iter_mut().filter(move |item| item.is_absent_from(table))
}

pub(super) fn absent_rows(items: &[RestoreRow], table: usize) -> Vec<&Row> {
    absent(items, table).map(|item| &item.row).collect()
}

fn find_by_key(db: &mut Db, table: &RestoreTable, at: usize, items: &mut [RestoreRow], may_differ: bool) -> Result<()> {
    let found = table.differences(db, &absent_rows(items, at), &table.compared, "")?;
    for (item, differing) in absent_mut(items, at).zip(found) {
        item.state = match differing {
            None => RowState::Absent,
            Some(columns) if may_differ || columns.is_empty() => RowState::Present,
            Some(_) => RowState::Blocked("a different row has its key".to_owned()),
        };
    }
    Ok(())
}

impl EqualRows {
    /// With no key, a row is present as often as the table holds one that equals it.
    fn find(&mut self, db: &mut Db, table: &RestoreTable, at: usize, items: &mut [RestoreRow]) -> Result<()> {
        let search_by = table.positions(table.search_by.as_slice());
        let searched = |row: &Row| table.fingerprint(&search_by, row) ^ at as Digest;
        let mut new = HashSet::new();
        let rows = absent(items, at).map(|item| &item.row).filter(|row| {
            let value = searched(row);
            self.searched.insert(value) && new.insert(value)
        });
        let conditions = table.sharing(table.search_by.as_slice(), rows);
        table.each_row(db, &conditions, "", |held| {
            // Under a collation, a search also finds the rows of other values.
            if new.contains(&searched(&held)) {
                *self.found.entry((at, table.fingerprint(&table.compared, &held))).or_default() += 1;
            }
        })?;
        if self.found.is_empty() {
            return Ok(());
        }
        for item in absent_mut(items, at) {
            let count = self.found.get_mut(&(at, table.fingerprint(&table.compared, &item.row)));
            if let Some(count) = count.filter(|count| **count > 0) {
                *count -= 1;
                item.state = RowState::Present;
            }
        }
        Ok(())
    }
}

/// Blocks the rows with a unique value, such as a slug, that another row has taken since.
fn block_taken_values(db: &mut Db, table: &RestoreTable, at: usize, items: &mut [RestoreRow]) -> Result<()> {
    for key in table.source.table.unique_keys().filter_map(|key| table.named(&key)).filter(|key| *key != table.key) {
        let (positions, mut taken) = (table.positions(&key), HashSet::new());
        let is_whole = |row: &Row| positions.iter().all(|at| !row[*at].is_null());
        let rows = absent(items, at).map(|item| &item.row).filter(|row| is_whole(row));
        table
            .each_row(db, &table.sharing(&key, rows), "", |held| _ = taken.insert(table.identity(&positions, &held)))?;
        for item in absent_mut(items, at).filter(|_| !taken.is_empty()) {
            if taken.contains(&table.identity(&positions, &item.row)) {
                item.state = RowState::Blocked(format!("another row has its `{}`", names(&key).join("`, `")));
            }
        }
    }
    Ok(())
}

/// Blocks the rows with a value for which MySQL would store another, and raise no error.
fn block_misfits(table: &RestoreTable, at: usize, items: &mut [RestoreRow], packet: usize) {
    for item in absent_mut(items, at) {
        let why = table.stored.iter().find_map(|at| match (&table.columns[*at], &item.row[*at]) {
            (column, Value::Null) if !column.nullable => {
                Some(format!("its `{}` is NULL, and must not be", column.name))
            }
            (column, value) if value.size() > packet && table.source.dialect.stored_size(column, value) > packet => {
                Some(format!("its `{}` is larger than the server's `max_allowed_packet`", column.name))
            }
            _ => None,
        });
        item.state = why.map_or(RowState::Absent, RowState::Blocked);
    }
}

/// Drops the archived rowid of each row whose rowid is now taken.
pub(super) fn drop_taken_rowids(db: &mut Db, table: &RestoreTable, at: usize, items: &mut [RestoreRow]) -> Result<()> {
    let Some(column) = &table.rowid else { return Ok(()) };
    let (columns, source) = (std::slice::from_ref(column), &table.source);
    let keys = absent(items, at).filter_map(|item| Some(vec![item.rowid?.into()])).collect();
    let mut taken = HashSet::new();
    for condition in source.among(columns, keys) {
        taken.extend(db.rows(&source.select(&source.list(columns), &condition))?.iter().map(|row| row[0].as_i64()));
    }
    for item in absent_mut(items, at).filter(|item| item.rowid.is_some() && !taken.insert(item.rowid)) {
        (item.rowid, item.has_lost_rowid) = (None, true);
    }
    Ok(())
}
