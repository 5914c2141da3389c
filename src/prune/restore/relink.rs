//! Points nullified rows at their parents again, with a few statements for each chunk.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::compare::Digest;
use super::schema::{RestoreLink, RestoreTable};
use super::{Restore, Restored, add_to};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::prune::archive::BatchRecords;
use crate::schema::{Column, Value};
use crate::sql::Sql;
use crate::sql::select::Key;
use crate::sql::write::Assignment;

/// A row to update: as it was archived, what names it now, and its link's old values.
struct Relink<'a> {
    row: &'a Row,
    name: Key,
    parent: Key,
}

fn assignments<'a>(rows: &'a [Relink]) -> Vec<Assignment<'a>> {
    rows.iter().map(|one| (one.name.as_slice(), one.parent.as_slice())).collect()
}

impl Restore<'_> {
    pub(super) fn relink(&mut self, db: &mut Db, records: &BatchRecords, done: &mut Restored) -> Result<()> {
        let shape = self.shape;
        for (at, link) in shape.links.iter().enumerate().rev() {
            let rows = records.nullified.iter().filter(|record| record.link == at).map(|record| &record.row);
            let rows: Vec<&Row> = rows.filter(|row| self.has_its_parent(at, row)).collect();
            let table = &shape.tables[link.child];
            let count = match table.key.is_empty() {
                _ if rows.is_empty() || link.columns.iter().any(|column| column.generated.is_some()) => continue,
                true => self.relink_equal_rows(db, at, &rows, done)?,
                false => self.relink_by_key(db, table, link, &rows, done)?,
            };
            add_to(&mut done.relinked, &format!("{}.{}", table.source.name, link.archived.columns.join("+")), count);
        }
        Ok(())
    }

    /// The rows are found by their key alone: with a test of the link too, a planner may take the
    /// link's index, in which they are all equal.
    fn relink_by_key(
        &self,
        db: &mut Db,
        table: &RestoreTable,
        link: &RestoreLink,
        rows: &[&Row],
        done: &mut Restored,
    ) -> Result<u64> {
        let (key, parent) = (table.picker(&table.key), table.picker(&link.columns));
        let left: Vec<Row> = rows.iter().map(|row| cleared(table, link, row)).collect();
        let lock = self.row_lock(db);
        let found = table.differences(db, &Vec::from_iter(&left), &table.positions(&link.columns), lock)?;
        let untouched =
            rows.iter().zip(&left).zip(found).filter(|(_, found)| found.as_ref().is_some_and(Vec::is_empty));
        let due = untouched.map(|((row, left), _)| Relink { row, name: key.pick(left), parent: parent.pick(row) });
        let (dialect, source) = (db.dialect(), &table.source);
        let from = dialect.own_rows(&source.table, self.context.schema);
        let statements =
            |rows: &[Relink]| dialect.assign_in(&from, &source.table, &table.key, &link.columns, &assignments(rows));
        self.update_rows(db, table, &due.collect::<Vec<_>>(), &statements, &mut |one, why| {
            done.skip(table, one.row, why)
        })
    }

    fn relink_equal_rows(&mut self, db: &mut Db, at: usize, rows: &[&Row], done: &mut Restored) -> Result<u64> {
        let (shape, dialect) = (self.shape, db.dialect());
        let (link, table) = (&shape.links[at], &shape.tables[shape.links[at].child]);
        let fingerprint = |row: &Row| table.fingerprint(&table.stored, row);
        let mut missing: IndexMap<Digest, (&Row, u64)> = IndexMap::new();
        rows.iter().for_each(|row| missing.entry(fingerprint(row)).or_insert((*row, 0)).1 += 1);
        let linked = table.census(db, rows, &link.columns)?;
        for (row, (_, count)) in &mut missing {
            let in_batch = self.relinked_rows.entry(row ^ at as Digest).or_default();
            *in_batch += *count;
            *count = (*count).min(in_batch.saturating_sub(linked.get(row).copied().unwrap_or(0)));
        }
        // Without transactions a row is recorded before any of its links is cleared.
        let forms = |row: &Row| {
            let siblings = shape.links.iter().filter(|other| other.child == link.child);
            [cleared(table, link, row), siblings.fold(row.clone(), |row, other| cleared(table, other, &row))]
        };
        // By fingerprint: how many such rows may be needed, and the addresses of those found.
        let mut free: HashMap<Digest, (u64, Vec<Key>)> = HashMap::new();
        for (row, count) in missing.values().filter(|(_, count)| *count > 0) {
            forms(row).iter().for_each(|form| free.entry(fingerprint(form)).or_default().0 += count);
        }
        let is_cleared = |column: &&Column| link.archived.cleared.contains_key(&column.name);
        let columns: Vec<Column> = link.columns.iter().filter(is_cleared).cloned().collect();
        let unlinked = table.sharing(&columns, [&cleared(table, link, rows[0])].into_iter()).pop();
        let Some(unlinked) = unlinked.filter(|_| !free.is_empty()) else { return Ok(0) };
        let list = table.list().push(", ").append(&dialect.row_address(&table.source.table, &link.columns));
        let mut checksums = Vec::new();
        db.each(&table.source.select(&list, &unlinked), |mut held| {
            let address = held.split_off(table.columns.len());
            checksums.extend(address.first().and_then(Value::as_i64).filter(|_| !dialect.has_row_addresses()));
            if let Some((needed, found)) = free.get_mut(&fingerprint(&held)) {
                found.extend((*needed > found.len() as u64).then_some(address));
            }
            Ok(())
        })?;
        checksums.sort_unstable();
        let is_own = |address: &Key| {
            let next = |sum: i64| checksums.get(checksums.partition_point(|other| *other < sum) + 1);
            dialect.has_row_addresses() || address[0].as_i64().is_some_and(|sum| next(sum) != Some(&sum))
        };

        let (parent, mut by_address, mut by_values) = (table.picker(&link.columns), Vec::new(), Vec::new());
        for (row, mut count) in missing.into_values() {
            for form in forms(row) {
                let Some((_, found)) = free.get_mut(&fingerprint(&form)) else { continue };
                for name in found.drain(found.len().saturating_sub(count as usize)..) {
                    count -= 1;
                    match is_own(&name) {
                        true => by_address.push(Relink { row, name, parent: parent.pick(row) }),
                        false => by_values.push(Relink { row, name: form.clone(), parent: parent.pick(row) }),
                    }
                }
            }
        }
        let mut refused = |one: &Relink, why: &str| done.skip(table, one.row, why);
        let at_once = |rows: &[Relink]| {
            dialect.assign_by_address(&table.source.table, &link.columns, &unlinked, &assignments(rows))
        };
        let mut count = self.update_rows(db, table, &by_address, &at_once, &mut refused)?;
        let some_of_them = |rows: &[Relink]| -> Vec<Sql> {
            let update = |condition: Sql| {
                let limited = condition.push(&format!(" LIMIT {}", rows.len()));
                table.source.update(link.columns.iter().zip(rows[0].parent.iter().cloned()), &limited)
            };
            table.identical(&rows[0].name).into_iter().map(update).collect()
        };
        for equal in by_values.chunk_by(|one, next| one.name == next.name && one.parent == next.parent) {
            count += self.update_rows(db, table, equal, &some_of_them, &mut refused)?;
        }
        Ok(count)
    }
}

/// The row as nullifying left it.
fn cleared(table: &RestoreTable, link: &RestoreLink, row: &[Value]) -> Row {
    let columns = table.columns.iter().zip(row);
    columns.map(|(column, value)| link.archived.cleared_value(&column.name).unwrap_or_else(|| value.clone())).collect()
}
