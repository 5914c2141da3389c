//! Undoes updates, in the rows that the app has not changed since.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::compare::{Digest, exact_digest};
use super::insert::with_savepoint;
use super::renames::new_name;
use super::schema::RestoreTable;
use super::{Restore, RestoreScope, Restored, add_to};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::prune::archive::{BatchRecords, Lines, Piece, PieceKind};
use crate::schema::Column;
use crate::sql::Sql;
use crate::sql::select::Key;

/// By table and key: the fingerprint of what `set` stored.
type StoredValues = HashMap<(usize, Digest), Digest>;

impl Restore<'_> {
    pub(super) fn undo_updates(&mut self, db: &mut Db, pieces: &[Piece], done: &mut Restored) -> Result<()> {
        let mut stored = StoredValues::new();
        for chunk in self.chunks_of(pieces, PieceKind::Stored) {
            for (at, updated) in self.records(&chunk.lines)?.updated {
                let table = &self.shape.tables[at];
                let (key, columns) =
                    (table.positions(&table.key), table.positions(&self.set_columns(at, &updated.columns)));
                let entry = |row: &Row| ((at, table.fingerprint(&key, row)), table.fingerprint(&columns, row));
                stored.extend(updated.stored.iter().map(entry));
            }
        }
        // A row with no key is recorded as the update before it left it.
        for chunk in self.chunks_of(pieces, PieceKind::Other).iter().rev() {
            let records = self.records(&chunk.lines)?;
            for (at, updated) in &records.updated {
                self.put_back(db, *at, &self.set_columns(*at, &updated.columns), (&updated.before, &stored), done)?;
            }
            self.relink(db, &records, done)?;
        }
        Ok(())
    }

    fn records(&self, lines: &[Lines]) -> Result<BatchRecords> {
        let mut records = self.archive.records(lines)?;
        for (at, updated) in &mut records.updated {
            updated
                .before
                .iter_mut()
                .chain(&mut updated.stored)
                .for_each(|row| self.shape.tables[*at].put_as_read(row));
        }
        for record in &mut records.nullified {
            self.shape.tables[self.shape.links[record.link].child].put_as_read(&mut record.row);
        }
        Ok(records)
    }

    fn set_columns(&self, at: usize, archived: &[String]) -> Vec<Column> {
        let table = &self.shape.tables[at];
        let names = archived.iter().map(|name| new_name(&self.options.renames, &table.source.name, name));
        let columns = table.named(&names.collect::<Vec<_>>()).unwrap_or_default();
        columns.into_iter().filter(|column| column.generated.is_none()).collect()
    }

    /// Gives `columns` their old values in each row that still holds all that `set` stored.
    fn put_back(
        &self,
        db: &mut Db,
        at: usize,
        columns: &[Column],
        (before, stored): (&[Row], &StoredValues),
        done: &mut Restored,
    ) -> Result<()> {
        let table = &self.shape.tables[at];
        let (key, values, name) = (table.positions(&table.key), table.positions(columns), &table.source.name);
        let is_wanted = |row: &&Row| match &self.options.scope {
            RestoreScope::All | RestoreScope::Survivors => true,
            RestoreScope::Ids(ids) => ids.contains(&table.id(row)),
        };
        let before: Vec<&Row> = before.iter().filter(is_wanted).collect();
        let (mut now, mut due) = (HashMap::new(), Vec::new());
        table.each_row(db, &table.sharing(&table.key, before.iter().copied()), self.row_lock(db), |held| {
            now.insert(table.fingerprint(&key, &held), table.fingerprint(&values, &held));
        })?;
        for row in before {
            let key = table.fingerprint(&key, row);
            match now.get(&key) {
                Some(held) if *held == table.fingerprint(&values, row) => add_to(&mut done.present, name, 1),
                Some(held) if stored.get(&(at, key)) == Some(held) => due.push(row),
                Some(_) => done.skip(table, row, "it no longer holds what was set"),
                None => done.skip(table, row, "it has been deleted"),
            }
        }
        let statements = |rows: &[&Row]| {
            let mut by_values: IndexMap<Digest, (Key, Vec<&Row>)> = IndexMap::new();
            for row in rows {
                let old = table.picker(columns).pick(row);
                by_values.entry(exact_digest(&old)).or_insert((old, Vec::new())).1.push(*row);
            }
            let updates = by_values.into_values().flat_map(|(old, rows)| {
                let conditions = table.sharing(&table.key, rows.into_iter()).into_iter();
                conditions
                    .map(move |condition| table.source.update(columns.iter().zip(old.iter().cloned()), &condition))
            });
            updates.collect::<Vec<Sql>>()
        };
        let count = self.update_rows(db, table, &due, &statements, &mut |row, why| done.skip(table, row, why))?;
        add_to(&mut done.restored, name, count);
        Ok(())
    }

    pub(super) fn row_lock(&self, db: &Db) -> &'static str {
        if self.options.dry_run { "" } else { db.dialect().for_update() }
    }

    /// Sends the updates of these rows, and finds those that are refused by trying halves. Returns
    /// the number of the others.
    pub(super) fn update_rows<T>(
        &self,
        db: &mut Db,
        table: &RestoreTable,
        rows: &[T],
        statements: &impl Fn(&[T]) -> Vec<Sql>,
        refused: &mut impl FnMut(&T, &str),
    ) -> Result<u64> {
        if !self.inserts || rows.is_empty() {
            return Ok(rows.len() as u64);
        }
        let send = |db: &mut Db| statements(rows).iter().try_for_each(|sql| db.execute(sql).map(drop));
        let outcome = if table.rolls_back() { with_savepoint(db, send, |_| true)? } else { send(db) };
        match (outcome, rows) {
            (Ok(()), _) => Ok(rows.len() as u64),
            (Err(error), _)
                if !super::insert::is_refusal(&error) || matches!(self.options.scope, RestoreScope::Survivors) =>
            {
                Err(error)
            }
            (Err(error), [row]) => {
                refused(row, &format!("it cannot be updated: {}", error.message()));
                Ok(0)
            }
            (Err(_), _) => {
                let (first, second) = rows.split_at(rows.len() / 2);
                let count = self.update_rows(db, table, first, statements, refused)?;
                Ok(count + self.update_rows(db, table, second, statements, refused)?)
            }
        }
    }
}
