//! Puts archived rows back. It never overwrites a row, so it can be run twice.
//!
//! Batches are undone last to first. A row's parents went in its own batch or a later one, so they
//! are back before it is.

mod conflicts;
mod counters;
mod dependents;
mod schema;
mod trees;
mod updates;

use indexmap::IndexMap;
use serde::Serialize;

use super::archive::BatchRecords;
use super::plan::Context;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stop::Stop;
use crate::db::batch::SafeBatch;
use crate::db::{Db, Row};
use crate::sql::locking::BatchScope;
use conflicts::SimulatedInserts;
use dependents::MarkedParents;
use schema::ArchiveSchema;

pub use super::archive::ArchiveReader;

pub enum RestoreScope {
    All,
    /// These rows of the rule's table, with their dependent rows. The parts of a composite key are
    /// joined by commas.
    Ids(Vec<String>),
    /// The dependent rows of those rows of the rule's table that still exist.
    Survivors,
}

#[derive(Debug, Default, Serialize)]
pub struct Restored {
    pub restored: IndexMap<String, u64>,
    /// By link: rows that point at their parent again.
    pub relinked: IndexMap<String, u64>,
    /// Rows that were there already.
    pub present: IndexMap<String, u64>,
    /// Rows that something stands in the way of.
    pub skipped: IndexMap<String, u64>,
    /// Why, for the first few.
    #[serde(skip)]
    pub reasons: Vec<String>,
    #[serde(skip)]
    pub warnings: Vec<Diagnostic>,
}

/// An archived row on its way back.
struct RestoreRow {
    table: usize,
    row: Row,
    not_linked_by: Vec<usize>,
    state: RowState,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum RowState {
    /// It is not in the database, and will be put there.
    Absent,
    Present,
    /// It stays out, for this reason.
    Blocked(String),
    NotAskedFor,
}

struct Restore<'a> {
    shape: ArchiveSchema,
    context: &'a Context<'a>,
    scope: &'a RestoreScope,
    dry_run: bool,
    /// The keys of rows that were asked for, and of rows that stay out.
    wanted: MarkedParents,
    blocked: MarkedParents,
    simulated: SimulatedInserts,
}

pub fn restore(
    db: &mut Db,
    archive: &ArchiveReader,
    context: &Context,
    scope: &RestoreScope,
    dry_run: bool,
    stop: &Stop,
) -> Result<Restored> {
    let shape = ArchiveSchema::new(&archive.header, context, db)?;
    let mut total = Restored { warnings: shape.warnings(&archive.header, db), ..Restored::default() };
    refuse_before_any_change(archive, &shape, scope)?;
    if let Some(mode) = if shape.types_changed { db.dialect().store_exactly() } else { db.dialect().store_leniently() }
    {
        db.execute(mode)?;
    }
    let (wanted, blocked, has_fk_cycle) =
        (MarkedParents::new(&shape), MarkedParents::new(&shape), shape.groups.iter().any(|group| group.has_fk_cycle));
    let batch_scope =
        BatchScope::Plain { rolls_back: shape.tables.iter().all(|table| table.source.table.transactional) };
    let mut restore =
        Restore { shape, context, scope, dry_run, wanted, blocked, simulated: SimulatedInserts::default() };
    // `conflicts` checks every foreign key itself.
    let outcome = db.without_keys(has_fk_cycle, |db| {
        (0..archive.batches()).rev().try_for_each(|at| {
            total.add(if dry_run {
                stop.check()?;
                restore.batch(db, archive.batch(at)?)?
            } else {
                let (batch, records) = (SafeBatch::start(db, stop, None)?, archive.batch(at)?);
                batch.attempt(db, &batch_scope, |db| restore.batch(db, records)).into_result()?
            });
            Ok(())
        })
    });
    outcome.map_err(|error| match total.restored.values().sum::<u64>() {
        _ if dry_run => error,
        done => error.note(format!("{done} rows were restored before that; running it again is safe")),
    })?;
    Ok(total)
}

/// Reads the whole archive once, so that damage or a wrong id stops the restore before it starts.
fn refuse_before_any_change(archive: &ArchiveReader, shape: &ArchiveSchema, scope: &RestoreScope) -> Result<()> {
    let mut missing: Vec<&String> = if let RestoreScope::Ids(ids) = scope { ids.iter().collect() } else { Vec::new() };
    let table = &archive.header.table;
    if !missing.is_empty() && shape.tables[shape.root].key.is_empty() {
        return Err(Diagnostic::input(format!("table `{table}` has no key, so --id can name none of its rows")));
    }
    for at in 0..archive.batches() {
        for row in archive.batch(at)?.rows_of(shape.root) {
            missing.retain(|id| **id != shape.tables[shape.root].id(row));
        }
    }
    missing
        .first()
        .map_or(Ok(()), |id| Err(Diagnostic::input(format!("the archive holds no row of `{table}` with the key {id}"))))
}

impl Restore<'_> {
    fn batch(&mut self, db: &mut Db, mut records: BatchRecords) -> Result<Restored> {
        let items = records.deleted.drain(..).map(|mut record| {
            self.shape.tables[record.table].put_as_read(&mut record.row);
            let (table, state) = (record.table, RowState::Absent);
            RestoreRow { table, row: record.row, not_linked_by: record.not_linked_by, state }
        });
        let mut items: Vec<RestoreRow> = items.collect();
        self.select(db, &mut items)?;
        self.find_conflicts(db, &mut items)?;
        let mut done = Restored::default();
        let trees = self.growing_trees(db, &items)?;
        self.insert(db, &items)?;
        self.undo_updates(db, &mut records, &mut done)?;
        trees.iter().try_for_each(|tree| tree.renumber(db))?;
        if !self.dry_run {
            self.restore_counters(db, &items, &records.recounted)?;
        }
        for item in &items {
            let table = &self.shape.tables[item.table];
            let counts = match &item.state {
                RowState::Absent => &mut done.restored,
                RowState::Present => &mut done.present,
                RowState::NotAskedFor => continue,
                RowState::Blocked(why) => {
                    done.reasons.extend(
                        (!why.is_empty()).then(|| format!("{} {}: {why}", table.source.name, table.id(&item.row))),
                    );
                    &mut done.skipped
                }
            };
            *counts.entry(table.source.name.clone()).or_default() += 1;
        }
        Ok(done)
    }

    fn insert(&mut self, db: &mut Db, items: &[RestoreRow]) -> Result<()> {
        if self.dry_run {
            self.simulated.add(&self.shape, items);
            return Ok(());
        }
        for group in &self.shape.groups {
            let statements = group.tables.iter().flat_map(|at| {
                let rows = items.iter().filter(|item| item.table == *at && item.state == RowState::Absent);
                self.shape.tables[*at].insert(rows.map(|item| &item.row))
            });
            let statements: Vec<_> = statements.collect();
            let inserted = match group.has_fk_cycle.then(|| db.dialect().as_one_statement(&statements)).flatten() {
                Some(all_at_once) => db.execute(&all_at_once).map(drop),
                None => statements.iter().try_for_each(|statement| db.execute(statement).map(drop)),
            };
            inserted.map_err(|error| {
                let names: Vec<&str> = group.tables.iter().map(|at| &*self.shape.tables[*at].source.name).collect();
                error.context(format!("cannot put rows back into `{}`", names.join("` and `")))
            })?;
        }
        Ok(())
    }
}

impl Restored {
    fn add(&mut self, batch: Self) {
        const MOST_REASONS: usize = 5;
        let totals = [&mut self.restored, &mut self.relinked, &mut self.present, &mut self.skipped];
        for (total, counts) in totals.into_iter().zip([batch.restored, batch.relinked, batch.present, batch.skipped]) {
            counts.into_iter().for_each(|(name, count)| *total.entry(name).or_default() += count);
        }
        self.reasons.extend(batch.reasons);
        self.reasons.truncate(MOST_REASONS);
    }
}
