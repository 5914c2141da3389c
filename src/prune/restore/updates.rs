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
use crate::prune::action::counted;
use crate::prune::archive::{BatchRecords, Lines, Piece, PieceKind};
use crate::prune::counters::Moved;
use crate::schema::Column;
use crate::sql::Sql;
use crate::sql::select::Key;

/// The table that `set` changed, and for dependent rows the link that led to them.
type Target = (usize, Option<usize>);

/// By target and key: the fingerprint of what `set` stored in each column.
type StoredValues = HashMap<(Target, Digest), Vec<Digest>>;

fn each_fingerprint(table: &RestoreTable, columns: &[usize], row: &Row) -> Vec<Digest> {
    columns.chunks(1).map(|column| table.fingerprint(column, row)).collect()
}

impl Restore<'_> {
    pub(super) fn undo_updates(&mut self, db: &mut Db, pieces: &[Piece], done: &mut Restored) -> Result<()> {
        let mut stored = StoredValues::new();
        for chunk in self.chunks_of(pieces, PieceKind::Stored) {
            for (target @ (at, _), updated) in self.records(&chunk.lines)?.updated {
                let table = &self.shape.tables[at];
                let (key, columns) =
                    (table.positions(&table.key), table.positions(&self.set_columns(at, &updated.columns)));
                let entry =
                    |row: &Row| ((target, table.fingerprint(&key, row)), each_fingerprint(table, &columns, row));
                stored.extend(updated.stored.iter().map(entry));
            }
        }
        // A row with no key is recorded as the update before it left it.
        for chunk in self.chunks_of(pieces, PieceKind::Other).iter().rev() {
            let records = self.records(&chunk.lines)?;
            for (target, updated) in records.updated.iter().rev() {
                let columns = self.set_columns(target.0, &updated.columns);
                self.put_back(db, *target, &columns, (&updated.before, &stored), done)?;
            }
            self.relink(db, &records, done)?;
        }
        Ok(())
    }

    fn records(&self, lines: &[Lines]) -> Result<BatchRecords> {
        let mut records = self.archive.records(lines)?;
        for ((at, _), updated) in &mut records.updated {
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
        target @ (at, link): Target,
        columns: &[Column],
        (before, stored): (&[Row], &StoredValues),
        done: &mut Restored,
    ) -> Result<()> {
        let table = &self.shape.tables[at];
        let (key, values, name) = (table.positions(&table.key), table.positions(columns), &table.source.name);
        let is_wanted = |row: &&Row| match (link, &self.options.scope) {
            (Some(link), _) => self.has_its_parent(link, row),
            (None, RestoreScope::All | RestoreScope::Survivors) => true,
            (None, RestoreScope::Ids(ids)) => ids.contains(&table.id(row)),
        };
        let before: Vec<&Row> = before.iter().filter(is_wanted).collect();
        let (mut now, mut due) = (HashMap::new(), Vec::new());
        let conditions = table.sharing(&table.key, before.iter().copied());
        table.each_row(db, &conditions, self.row_lock(db), |held| {
            now.insert(table.fingerprint(&key, &held), each_fingerprint(table, &values, &held));
        })?;
        for row in before {
            let (key, old) = (table.fingerprint(&key, row), each_fingerprint(table, &values, row));
            // Two links may set one column of a row, and the later has been undone.
            let is_as_set = |held: &[Digest], new: &[Digest]| {
                held.iter().zip(new).zip(&old).all(|((held, new), old)| held == new || held == old)
            };
            match now.get(&key) {
                Some(held) if *held == old => add_to(&mut done.present, name, 1),
                Some(held) if stored.get(&(target, key)).is_some_and(|new| is_as_set(held, new)) => due.push(row),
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
        let count = self.with_counters(db, table, columns, &conditions, |db| {
            self.update_rows(db, table, &due, &statements, &mut |row, why| done.skip(table, row, why))
        })?;
        add_to(&mut done.restored, name, count);
        Ok(())
    }

    /// Runs an update of `columns` in these rows, and adjusts the counters that depend on those columns.
    fn with_counters(
        &self,
        db: &mut Db,
        table: &RestoreTable,
        columns: &[Column],
        rows: &[Sql],
        update: impl FnOnce(&mut Db) -> Result<u64>,
    ) -> Result<u64> {
        if self.options.dry_run {
            return update(db);
        }
        let recounts = counted::depending_on(&table.source, &Vec::from_iter(columns), self.context);
        let mut gains = vec![HashMap::<Key, i64>::new(); recounts.len()];
        let mut tally = |db: &mut Db, sign: i64| -> Result<()> {
            for (recount, gains) in recounts.iter().zip(&mut gains) {
                for condition in rows {
                    for (parent, children) in counted::parents(db, recount, condition)? {
                        *gains.entry(parent).or_default() += sign * children;
                    }
                }
            }
            Ok(())
        };
        tally(db, -1)?;
        let count = update(db)?;
        tally(db, 1)?;
        for (recount, gains) in recounts.iter().zip(gains) {
            // A parent that was restored has these rows counted already.
            let changes = recount.follow(db, gains, Moved::Perhaps)?;
            recount.apply(db, &changes)?;
        }
        Ok(count)
    }

    /// Whether the row that this row pointed at along `link` is back, or was asked for.
    pub(super) fn has_its_parent(&self, link: usize, row: &Row) -> bool {
        (matches!(self.options.scope, RestoreScope::All) || self.wanted.holds(self.shape, link, row))
            && !self.blocked.holds(self.shape, link, row)
    }

    pub(super) fn row_lock(&self, db: &Db) -> &'static str {
        if self.options.dry_run { "" } else { db.dialect().for_update() }
    }

    /// Sends the updates of these rows, and finds those that are refused by bisection. Returns the number of the
    /// others.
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
