//! Restores archived rows. It never overwrites a row, so it can be run twice.
//!
//! Batches are undone last to first. A row's parents were deleted in its own batch or a later one, so they are restored
//! before it. Each batch is one transaction, and is read in chunks, parents first.

mod chunks;
mod compare;
mod conflicts;
mod counters;
mod dependents;
mod insert;
mod obstacles;
mod relink;
mod renames;
mod schema;
mod sequences;
mod trees;
mod triggers;
mod updates;

use std::collections::{BTreeSet, HashMap};

use indexmap::IndexMap;
use serde::Serialize;

use super::archive::{Deleted, Piece, PieceKind};
use super::plan::Context;
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::base::stop::Stop;
use crate::db::batch::SafeBatch;
use crate::db::{Db, Row};
use crate::sql::locking::BatchScope;
use chunks::Chunk;
use compare::Digest;
use conflicts::{EqualRows, SimulatedInserts};
use counters::CountedRows;
use dependents::MarkedParents;
use schema::{ArchiveSchema, Group, RestoreTable};

pub use super::archive::ArchiveReader;
pub use obstacles::{insert_triggers, obstacles};
pub use renames::ColumnRename;

/// In bytes of the archive's text. Parsed, a chunk takes several times as much.
const CHUNK_BYTES: usize = 1 << 20;
const MOST_REASONS: usize = 5;

#[derive(Default)]
pub enum RestoreScope {
    #[default]
    All,
    /// These rows of the rule's table, with their dependent rows. The parts of a composite key are
    /// joined by commas.
    Ids(Vec<String>),
    /// The dependent rows of those rows of the rule's table that still exist.
    Survivors,
}

#[derive(Default)]
pub struct RestoreOptions {
    pub scope: RestoreScope,
    pub dry_run: bool,
    pub renames: Vec<ColumnRename>,
    /// Keep a row that the database stores with other values than it was given.
    pub allow_changes: bool,
    /// Put a row back though a foreign key of it points at no row.
    pub allow_orphans: bool,
}

#[derive(Debug, Default, Serialize)]
pub struct Restored {
    pub restored: IndexMap<String, u64>,
    /// By link: rows that point at their parent again.
    pub relinked: IndexMap<String, u64>,
    /// Rows that were there already.
    pub present: IndexMap<String, u64>,
    /// Rows that were not restored because of a conflict.
    pub skipped: IndexMap<String, u64>,
    /// Restored rows that do not hold their archived values.
    pub changed: IndexMap<String, u64>,
    /// Restored rows whose rowid another row had taken.
    #[serde(skip)]
    renumbered: IndexMap<String, u64>,
    /// Why rows were skipped, for the first few.
    #[serde(skip)]
    pub reasons: Vec<String>,
    /// How rows were changed, for the first few.
    #[serde(skip)]
    pub changes: Vec<String>,
    #[serde(skip)]
    pub warnings: Vec<Diagnostic>,
}

/// An archived row that is being restored.
struct RestoreRow {
    table: usize,
    row: Row,
    not_linked_by: Vec<usize>,
    rowid: Option<i64>,
    dangling: Vec<String>,
    /// It is on one cycle with the row before it, and they can only go in together.
    is_joined: bool,
    has_lost_rowid: bool,
    state: RowState,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum RowState {
    /// It is not in the database, and will be put there.
    Absent,
    /// It has been put there. If it is not as it was archived, this says how.
    Restored(Option<String>),
    Present,
    /// It is skipped, for this reason. A row that is skipped only because its parent is has no reason of its own.
    Blocked(String),
    NotAskedFor,
}

struct Restore<'a> {
    archive: &'a ArchiveReader,
    shape: &'a ArchiveSchema,
    context: &'a Context<'a>,
    options: &'a RestoreOptions,
    /// False in a dry run that only reads.
    inserts: bool,
    /// The most bytes in one statement.
    packet: usize,
    /// The keys of rows that were asked for, and of rows that are skipped.
    wanted: MarkedParents,
    blocked: MarkedParents,
    simulated: SimulatedInserts,
    /// The tables in which triggers have been seen to add dependent rows.
    filled_by_triggers: BTreeSet<usize>,
    /// These two last for one batch.
    equal_rows: EqualRows,
    relinked_rows: HashMap<Digest, u64>,
}

pub fn restore(
    db: &mut Db,
    archive: &ArchiveReader,
    context: &Context,
    options: &RestoreOptions,
    stop: &Stop,
) -> Result<Restored> {
    let shape = &ArchiveSchema::new(&archive.header, &options.renames, context, db)?;
    let (dialect, mut warnings) = (db.dialect(), shape.warnings(&archive.header, db));
    let has_changed = shape.tables.iter().any(RestoreTable::has_changed);
    if let Some(mode) = if has_changed { dialect.store_exactly() } else { dialect.store_leniently() } {
        db.execute(mode)?;
    }
    let packet = dialect.packet_limit().map(|query| db.count(query)).transpose()?;
    let start = |inserts: bool| Restore {
        archive,
        shape,
        context,
        options,
        inserts,
        packet: packet.map_or(usize::MAX, |bytes| bytes as usize),
        wanted: MarkedParents::new(shape),
        blocked: MarkedParents::new(shape),
        simulated: SimulatedInserts::default(),
        filled_by_triggers: (0..shape.tables.len()).filter(|at| !shape.tables[*at].rolls_back()).collect(),
        equal_rows: EqualRows::default(),
        relinked_rows: HashMap::new(),
    };
    start(false).refuse_unknown_ids()?;
    // `conflicts` checks every foreign key itself.
    let skips_keys =
        shape.groups.iter().any(|group| group.has_fk_cycle) || archive.has_dangling_keys() || options.allow_orphans;
    let mut total = db.without_keys(skips_keys, |db| {
        if !options.dry_run {
            let outcome = start(true).commit_batches(db, stop);
            warnings.extend(sequences::advance(db, shape));
            return outcome;
        }
        if !shape.tables.iter().any(RestoreTable::may_surprise) {
            return start(false).dry_run(db, stop);
        }
        let why = match shape.rolls_back_with_triggers(context) {
            true => match rolled_back(db, |db| start(true).dry_run(db, stop)) {
                Err(error) if matches!(error.fault(), Some(Fault::Denied | Fault::ReadOnly)) => error.message(),
                outcome => return outcome,
            },
            false => "some tables have no transactions".to_owned(),
        };
        let message = format!("the rows were not tried, so a trigger or a constraint may still refuse some: {why}");
        warnings.push(Diagnostic::input(message));
        start(false).dry_run(db, stop)
    })?;
    warnings.extend(total.renumbered.iter().map(|(table, count)| {
        Diagnostic::input(format!("other rows of `{table}` have taken the rowids of {count}, which get new ones"))
    }));
    total.warnings = warnings;
    Ok(total)
}

fn rolled_back<T>(db: &mut Db, work: impl FnOnce(&mut Db) -> Result<T>) -> Result<T> {
    db.execute(db.dialect().begin())?;
    let outcome = work(db);
    let ended = db.execute("ROLLBACK");
    outcome.and_then(|done| ended.map(|_| done))
}

impl Restore<'_> {
    fn commit_batches(&mut self, db: &mut Db, stop: &Stop) -> Result<Restored> {
        let tables = || self.shape.tables.iter();
        let scope = match tables().all(RestoreTable::rolls_back) {
            // What a trigger adds is told from other sessions' rows by a snapshot.
            true if tables().any(|table| !table.triggers.is_empty()) => {
                BatchScope::Transaction { optimistic: true, by_index: false }
            }
            rolls_back => BatchScope::Plain { rolls_back },
        };
        let mut total = Restored::default();
        for pieces in self.archive.batches().iter().rev() {
            let done = SafeBatch::start(db, stop, None)
                .and_then(|batch| batch.attempt(db, &scope, |db| self.batch(db, pieces)).into_result());
            let done = done.map_err(|error| {
                let count: u64 = total.restored.values().sum();
                let error =
                    if count > 0 && error.kind() == Kind::Input { error.with_kind(Kind::Failed) } else { error };
                error.note(format!("{count} rows were restored before that; running it again is safe"))
            })?;
            total.add(done);
        }
        Ok(total)
    }

    fn dry_run(&mut self, db: &mut Db, stop: &Stop) -> Result<Restored> {
        let mut total = Restored::default();
        for pieces in self.archive.batches().iter().rev() {
            stop.check()?;
            total.add(self.batch(db, pieces)?);
        }
        Ok(total)
    }

    fn refuse_unknown_ids(&self) -> Result<()> {
        let RestoreScope::Ids(ids) = &self.options.scope else { return Ok(()) };
        let (root, name, mut missing) = (self.shape.root, &self.archive.header.table, Vec::from_iter(ids));
        let table = &self.shape.tables[root];
        if table.key.is_empty() {
            return Err(Diagnostic::input(format!("table `{name}` has no key, so --id can name none of its rows")));
        }
        for piece in self.archive.batches().iter().flatten() {
            let lines = std::slice::from_ref(&piece.lines);
            let rows: Vec<Row> = match piece.kind {
                _ if missing.is_empty() => break,
                PieceKind::Deleted(at) if at == root => {
                    self.archive.deleted(lines)?.into_iter().map(|record| record.row).collect()
                }
                PieceKind::Other => {
                    self.archive.records(lines)?.updated.swap_remove(&(root, None)).unwrap_or_default().before
                }
                PieceKind::Deleted(_) | PieceKind::Stored | PieceKind::Recounted => continue,
            };
            rows.iter().map(|row| table.id(row)).for_each(|found| missing.retain(|id| **id != found));
        }
        let unknown = |id| Diagnostic::input(format!("the archive holds no row of `{name}` with the key {id}"));
        missing.first().map_or(Ok(()), |id| Err(unknown(id)))
    }

    /// A lookup of a chunk's keys is shorter than its lines, and so fits in a packet.
    fn chunk_bytes(&self) -> u64 {
        CHUNK_BYTES.min(self.packet / 2) as u64
    }

    fn chunks_of(&self, pieces: &[Piece], kind: PieceKind) -> Vec<Chunk> {
        chunks::in_file_order(pieces, |other| other == kind, self.chunk_bytes())
    }

    fn batch(&mut self, db: &mut Db, pieces: &[Piece]) -> Result<Restored> {
        (self.equal_rows, self.relinked_rows) = Default::default();
        let (archive, shape) = (self.archive, self.shape);
        let (mut done, mut counted) = (Restored::default(), CountedRows::new(self, db));
        let mut to_read_again = self.triggers_may_change_parents().then(Vec::new);
        let mut trees = self.growing_trees(db, pieces)?;
        for group in &shape.groups {
            let chunks = chunks::parents_first(archive, shape, group, pieces, self.chunk_bytes())?;
            let read =
                |chunk: &Chunk| Ok((shape.restore_rows(archive.deleted(&chunk.lines)?, chunk), chunk.lines.clone()));
            chunks::read_ahead(&chunks, read, |(mut items, lines)| {
                self.put_back_rows(db, group, &mut items)?;
                counted.add(self, &items);
                trees.iter_mut().for_each(|tree| tree.add(shape, &items));
                items.iter().for_each(|item| done.count(&shape.tables[item.table], item));
                if let Some(chunks) = &mut to_read_again {
                    chunks
                        .push((lines, Vec::from_iter(items.iter().map(|item| item.state == RowState::Restored(None)))));
                }
                Ok(())
            })?;
        }
        // If a child is skipped, the count that its parent was archived with is no longer right.
        for (lines, is_exact) in to_read_again.into_iter().flatten().filter(|_| !counted.any_blocked) {
            self.take_back_changes(db, &lines, &is_exact, &mut done)?;
        }
        self.undo_updates(db, pieces, &mut done)?;
        trees.iter().try_for_each(|tree| tree.renumber(db))?;
        if !self.options.dry_run {
            self.restore_counters(db, counted, pieces)?;
        }
        Ok(done)
    }

    fn put_back_rows(&mut self, db: &mut Db, group: &Group, items: &mut [RestoreRow]) -> Result<()> {
        self.select(db, items)?;
        self.find_conflicts(db, group, items)?;
        self.insert(db, group, items)
    }
}

impl ArchiveSchema {
    fn restore_rows(&self, records: Vec<Deleted>, chunk: &Chunk) -> Vec<RestoreRow> {
        let item = |(at, Deleted { table, mut row, not_linked_by, rowid, dangling, .. }): (usize, Deleted)| {
            self.tables[table].put_as_read(&mut row);
            let (is_joined, state) = (chunk.is_joined(at), RowState::Absent);
            RestoreRow { table, row, not_linked_by, rowid, dangling, is_joined, has_lost_rowid: false, state }
        };
        records.into_iter().enumerate().map(item).collect()
    }
}

impl RestoreRow {
    fn is_absent_from(&self, table: usize) -> bool {
        self.table == table && self.state == RowState::Absent
    }
}

fn add_to(counts: &mut IndexMap<String, u64>, name: &str, count: u64) {
    match counts.get_mut(name) {
        Some(total) => *total += count,
        None => counts.extend((count > 0).then(|| (name.to_owned(), count))),
    }
}

fn add_reason(reasons: &mut Vec<String>, table: &RestoreTable, row: &Row, why: &str) {
    if reasons.len() < MOST_REASONS && !why.is_empty() {
        reasons.push(format!("{} {}: {why}", table.source.name, table.id(row)));
    }
}

impl Restored {
    fn count(&mut self, table: &RestoreTable, item: &RestoreRow) {
        let name = &table.source.name;
        match &item.state {
            RowState::Restored(change) => {
                add_to(&mut self.restored, name, 1);
                add_to(&mut self.renumbered, name, item.has_lost_rowid.into());
                add_to(&mut self.changed, name, change.is_some().into());
                add_reason(&mut self.changes, table, &item.row, change.as_deref().unwrap_or_default());
            }
            RowState::Present => add_to(&mut self.present, name, 1),
            RowState::Blocked(why) => self.skip(table, &item.row, why),
            RowState::Absent | RowState::NotAskedFor => {}
        }
    }

    fn skip(&mut self, table: &RestoreTable, row: &Row, why: &str) {
        add_to(&mut self.skipped, &table.source.name, 1);
        add_reason(&mut self.reasons, table, row, why);
    }

    fn add(&mut self, batch: Self) {
        for (total, counts) in [
            (&mut self.restored, batch.restored),
            (&mut self.relinked, batch.relinked),
            (&mut self.present, batch.present),
            (&mut self.skipped, batch.skipped),
            (&mut self.changed, batch.changed),
            (&mut self.renumbered, batch.renumbered),
        ] {
            counts.iter().for_each(|(name, count)| add_to(total, name, *count));
        }
        for (all, more) in [(&mut self.reasons, batch.reasons), (&mut self.changes, batch.changes)] {
            all.extend(more);
            all.truncate(MOST_REASONS);
        }
    }
}
