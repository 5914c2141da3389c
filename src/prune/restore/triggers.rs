//! Undoes what INSERT triggers do to the archive's own tables: the dependent rows that they make for a restored
//! row, such as its empty wallet, and the changes that they make to its parent, such as a count.

use std::collections::{HashMap, HashSet};

use super::compare::{Digest, in_short_lists};
use super::conflicts::absent_rows;
use super::schema::Group;
use super::{Restore, RestoreRow, Restored, add_reason, add_to};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::prune::archive::Lines;

/// What was there before some rows were inserted.
#[derive(Default)]
pub(super) struct Watch {
    has_triggers: bool,
    /// The rows that pointed at them already, with their tables.
    known: HashSet<(usize, Digest)>,
    /// The number of rows in each table that triggers are known to fill.
    totals: HashMap<usize, u64>,
}

impl Restore<'_> {
    pub(super) fn watch_dependents(&self, db: &mut Db, group: &Group, items: &[RestoreRow]) -> Result<Watch> {
        if group.tables.iter().all(|at| self.shape.tables[*at].triggers.is_empty()) {
            return Ok(Watch::default());
        }
        let found = self.dependents(db, group, items, &HashSet::new())?;
        let known = found.iter().flat_map(|(at, rows)| rows.iter().map(|row| (*at, self.name_of(*at, row)))).collect();
        let totals = self.filled_by_triggers.iter().map(|at| Ok((*at, self.total(db, *at)?)));
        Ok(Watch { has_triggers: true, known, totals: totals.collect::<Result<_>>()? })
    }

    /// Returns the tables that have such rows and were not counted. It then removes nothing.
    pub(super) fn remove_new_dependents(
        &self,
        db: &mut Db,
        watch: &Watch,
        group: &Group,
        items: &[RestoreRow],
    ) -> Result<Vec<usize>> {
        if !watch.has_triggers {
            return Ok(Vec::new());
        }
        let found = self.dependents(db, group, items, &watch.known)?;
        let uncounted: Vec<usize> =
            found.iter().map(|(at, _)| *at).filter(|at| !watch.totals.contains_key(at)).collect();
        if !uncounted.is_empty() {
            return Ok(uncounted);
        }
        // A trigger may also point older rows at the new one. Those must stay, and only the table's row count tells
        // them from new rows.
        for (at, rows) in &found {
            if self.total(db, *at)? < watch.totals[at] + rows.len() as u64 {
                return Ok(Vec::new());
            }
        }
        for (table, rows) in found.iter().rev().map(|(at, rows)| (&self.shape.tables[*at], rows)) {
            let conditions = match table.key.is_empty() {
                true => rows.iter().flat_map(|row| table.identical(row)).collect(),
                false => table.sharing(&table.key, rows.iter()),
            };
            conditions.iter().try_for_each(|condition| db.execute(&table.source.delete(condition)).map(drop))?;
        }
        Ok(Vec::new())
    }

    /// Where a DELETE trigger decremented a parent's counter before it was archived, the INSERT trigger rightly
    /// increments it.
    pub(super) fn triggers_may_change_parents(&self) -> bool {
        let tables = || self.shape.tables.iter().filter(|table| table.loses_rows);
        let mut events = tables().flat_map(|table| &table.source.table.triggers).flat_map(|trigger| &trigger.events);
        let is_as_before = self.archive.header.read_ahead
            || tables().any(|table| !table.rolls_back())
            || events.all(|event| event != "DELETE");
        self.inserts && is_as_before && tables().any(|table| !table.triggers.is_empty())
    }

    /// Reads the rows in `lines` back once more, where they were exact when they went in.
    pub(super) fn take_back_changes(
        &self,
        db: &mut Db,
        lines: &[Lines],
        were_exact: &[bool],
        done: &mut Restored,
    ) -> Result<()> {
        let records = self.archive.deleted(lines)?.into_iter().zip(were_exact).filter(|(_, exact)| **exact);
        let mut records: Vec<_> = records.map(|(record, _)| record).collect();
        records.iter_mut().for_each(|record| self.shape.tables[record.table].put_as_read(&mut record.row));
        for (at, table) in self.shape.tables.iter().enumerate().filter(|(_, table)| !table.key.is_empty()) {
            let rows: Vec<&Row> =
                records.iter().filter(|record| record.table == at).map(|record| &record.row).collect();
            let mut changed = Vec::new();
            for (row, columns) in rows.iter().zip(table.differences(db, &rows, &table.stored, "")?) {
                if columns.as_ref().is_none_or(|columns| !columns.is_empty()) {
                    table.write_again(db, row, &columns.unwrap_or_default())?;
                    changed.push(*row);
                }
            }
            for (row, columns) in changed.iter().zip(table.differences(db, &changed, &table.stored, "")?) {
                let how = match columns {
                    Some(columns) if columns.is_empty() => continue,
                    Some(columns) => format!("a trigger changes its {}", table.listed(&columns)),
                    None => "a trigger deletes it again".to_owned(),
                };
                add_to(&mut done.changed, &table.source.name, 1);
                add_reason(&mut done.changes, table, row, &how);
            }
        }
        Ok(())
    }

    fn total(&self, db: &mut Db, table: usize) -> Result<u64> {
        db.count(&self.shape.tables[table].source.count(&db.sql("1 = 1")))
    }

    fn name_of(&self, at: usize, row: &Row) -> Digest {
        let table = &self.shape.tables[at];
        table.fingerprint(&if table.key.is_empty() { table.stored.clone() } else { table.positions(&table.key) }, row)
    }

    /// The rows of other tables that depend on the absent items, less those that are `known`. Parents come first.
    fn dependents(
        &self,
        db: &mut Db,
        group: &Group,
        items: &[RestoreRow],
        known: &HashSet<(usize, Digest)>,
    ) -> Result<Vec<(usize, Vec<Row>)>> {
        let mut found: Vec<(usize, Vec<Row>)> = Vec::new();
        for at in self.shape.groups.iter().flat_map(|other| &other.tables).filter(|at| !group.tables.contains(at)) {
            let (table, mut rows) = (&self.shape.tables[*at], Vec::<Row>::new());
            for link in self.shape.links.iter().filter(|link| link.child == *at && link.archived.deletes()) {
                let made = found.iter().filter(|(table, _)| *table == link.parent).flat_map(|(_, rows)| rows);
                let key = self.shape.tables[link.parent].picker(&link.parent_columns);
                let keys = absent_rows(items, link.parent).into_iter().chain(made).map(|row| key.pick(row)).collect();
                let children =
                    in_short_lists(keys, |keys| table.source.linked_to(&link.columns, &link.parent_columns, keys));
                let by_other_links: HashSet<Digest> = rows.iter().map(|row| self.name_of(*at, row)).collect();
                table.each_row(db, &children, "", |row| {
                    let name = self.name_of(*at, &row);
                    rows.extend((!known.contains(&(*at, name)) && !by_other_links.contains(&name)).then_some(row));
                })?;
            }
            found.extend((!rows.is_empty()).then_some((*at, rows)));
        }
        Ok(found)
    }
}
