//! Writes changes in batches, each together with its record, and only to rows that are as they were read.

use std::collections::{HashMap, HashSet};

use super::SlugJob;
use super::hash::Digest;
use super::record::{BatchId, Change};
use super::store::spelling;
use super::target::Target;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::batch::{BatchOutcome, OpenBatch, SafeBatch};
use crate::db::{Db, Row};
use crate::schema::{Column, Schema, Value};
use crate::sql::locking::BatchScope;
use crate::sql::write::Assignment;

/// Prefix of temporary slugs that a kill may leave. It makes them malformed, so the next run replaces them.
const TEMPORARY: &str = "?";
/// Prefix of temporary slugs inside a transaction; alphanumeric, to satisfy CHECK constraints.
const UNCOMMITTED: &str = "zq0x";
/// Long texts end a batch before its count of rows does.
const BATCH_BYTES: usize = 16 << 20;

pub fn is_temporary(value: &Value) -> bool {
    value.as_str().and_then(|text| text.strip_prefix(TEMPORARY)).is_some_and(|number| number.parse::<u32>().is_ok())
}

pub fn same(a: &[Value], b: &[Value]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b || spelling(a).is_some_and(|a| Some(a) == spelling(b)))
}

#[derive(Default)]
pub struct WriteOutcome {
    pub written: u64,
    /// The keys of rows that were edited or deleted since they were read.
    pub edited: Vec<Row>,
    /// The keys of rows that were left because they are in a group with one of those.
    pub held_back: Vec<Row>,
    /// What a unique index refused.
    pub refused: Vec<Change>,
}

pub struct SlugWriter<'a> {
    target: &'a Target,
    /// The columns that [`Change::inputs`] was taken from.
    inputs: Vec<Column>,
    /// What a row must still satisfy.
    condition: Option<&'a str>,
    /// How many commits others had made when the rows were read, where the engine tells.
    commits_seen: Option<Value>,
    pub outcome: WriteOutcome,
}

impl<'a> SlugWriter<'a> {
    /// Make it before reading the rows.
    pub fn new(db: &mut Db, target: &'a Target, inputs: Vec<Column>, condition: Option<&'a str>) -> Result<Self> {
        // Triggers fired by our own writes can edit rows too, and those edits are not counted as others' commits.
        let query = db.dialect().foreign_commits().filter(|_| target.table.triggers.is_empty());
        let commits_seen = query.map(|query| db.value(query)).transpose()?;
        Ok(Self { target, inputs, condition, commits_seen, outcome: WriteOutcome::default() })
    }

    /// The changes of a group must come together. `progress` is told how many are done.
    pub fn write_all(
        &mut self,
        db: &mut Db,
        job: &mut SlugJob,
        changes: impl Iterator<Item = Change>,
        progress: &dyn Fn(u64),
    ) -> Result<()> {
        let (mut changes, mut done) = (changes.peekable(), 0);
        let size = |values: &[Value]| values.iter().filter_map(Value::as_str).map(str::len).sum::<usize>();
        while changes.peek().is_some() {
            let (mut batch, mut bytes, mut group) = (Vec::new(), 0, 0);
            while let Some(change) = changes.next_if(|next| {
                (batch.len() < job.batch_size && bytes < BATCH_BYTES) || (group != 0 && next.group == group)
            }) {
                (bytes, group) = (bytes + size(&change.old) + size(&change.new), change.group);
                batch.push(change);
            }
            self.write(db, job, &batch)?;
            done += batch.len() as u64;
            progress(done);
        }
        Ok(())
    }

    /// If an index refuses the batch, halves it until the refused change is alone. One that is too
    /// large for the server, or that keeps running into other writers, is halved as well.
    fn write(&mut self, db: &mut Db, job: &mut SlugJob, batch: &[Change]) -> Result<()> {
        let mut attempts = SafeBatch::start(db, job.stop, None)?;
        let id = job.record.next_batch(db)?;
        let between_groups =
            (1..batch.len()).filter(|at| batch[*at].group == 0 || batch[*at].group != batch[at - 1].group);
        let middle = between_groups.min_by_key(|at| at.abs_diff(batch.len() / 2));
        let (target, rolls_back) = (self.target, self.target.table.transactional && job.record.transactional);
        let failed = |error: Diagnostic| error.context(format!("cannot write to `{}`", target.table.name));
        loop {
            let scope = match rolls_back {
                true => BatchScope::Transaction { optimistic: attempts.is_first_attempt(), by_index: false },
                false => BatchScope::write_locks([&target.table.name, &job.record.table]),
            };
            match attempts.attempt(db, &scope, |db| self.attempt(db, job, id, batch, &scope)) {
                BatchOutcome::Committed(done) => {
                    job.record.changed += done.written;
                    self.outcome.written += done.written;
                    self.outcome.edited.extend(done.edited);
                    self.outcome.held_back.extend(done.held_back);
                    return Ok(());
                }
                BatchOutcome::RolledBack(error) => match error.fault() {
                    Some(Fault::Duplicate) => break,
                    Some(Fault::TooLarge) if middle.is_some() => {
                        job.batch_size = job.batch_size.min(batch.len().div_ceil(2));
                        break;
                    }
                    Some(Fault::Conflict) if middle.is_some() && !attempts.is_first_attempt() => break,
                    _ => attempts.retry(failed(error))?,
                },
                BatchOutcome::InDoubt(error) => {
                    job.record.has_batch_in_doubt = true;
                    return Err(failed(error));
                }
            }
        }
        match middle {
            Some(middle) => self.write(db, job, &batch[..middle]).and_then(|()| self.write(db, job, &batch[middle..])),
            None => {
                self.outcome.refused.extend_from_slice(batch);
                Ok(())
            }
        }
    }

    fn attempt(
        &self,
        db: &mut OpenBatch,
        job: &SlugJob,
        id: BatchId,
        batch: &[Change],
        scope: &BatchScope,
    ) -> Result<WriteOutcome> {
        let rolls_back = scope.rolls_back();
        let edited = db.before_writes(|db| self.edited(db, batch, scope))?;
        let broken: HashSet<u32> = edited.iter().map(|at| batch[*at].group).filter(|group| *group != 0).collect();
        let (mut fit, mut outcome) = (Vec::with_capacity(batch.len()), WriteOutcome::default());
        for (at, change) in batch.iter().enumerate() {
            if edited.binary_search(&at).is_ok() {
                outcome.edited.push(change.key.clone());
            } else if broken.contains(&change.group) {
                outcome.held_back.push(change.key.clone());
            } else {
                fit.push(change);
            }
        }
        let is_open = !rolls_back && fit.iter().any(|change| change.group != 0);
        // The record is written first: without a transaction, a kill may then leave a record with no change, which is
        // harmless, and never a change with no record.
        db.before_writes(|db| job.record.add(db, id, job.now, self.target, &fit, is_open))?;
        match apply(db, self.target, &fit, rolls_back, |change| &change.new) {
            Err(error) if !rolls_back => {
                apply(db, self.target, &fit, rolls_back, |change| &change.old).map_err(|_| error.clone())?;
                job.record.remove(db, id)?;
                return Err(db.undone(error));
            }
            applied => applied?,
        }
        if is_open {
            job.record.close(db, id)?;
        }
        Ok(WriteOutcome { written: fit.len() as u64, ..outcome })
    }

    /// The positions of the changes whose rows are no longer as they were read.
    fn edited(&self, db: &mut Db, batch: &[Change], scope: &BatchScope) -> Result<Vec<usize>> {
        if let (Some(seen), Some(query)) = (&self.commits_seen, db.dialect().foreign_commits())
            && db.value(query)? == *seen
        {
            return Ok(Vec::new());
        }
        // Under LOCK TABLES a subquery may read no other table.
        let (dialect, lock_rows) = (db.dialect(), db.dialect().for_update_in(scope));
        let has_subquery = |sql: &str| dialect.scan(sql).any(|token| token.is("select"));
        let condition = self.condition.filter(|sql| scope.rolls_back() || !has_subquery(sql));
        let mut is_intact = vec![false; batch.len()];
        let lookup = Lookup { target: self.target, inputs: &self.inputs, condition, lock_rows };
        lookup.each(db, batch, |at, written, inputs| {
            is_intact[at] = same(written, &batch[at].old) && Digest::of(inputs) == batch[at].inputs;
        })?;
        Ok((0..batch.len()).filter(|at| !is_intact[*at]).collect())
    }
}

/// Reads the rows that some changes name.
struct Lookup<'a> {
    target: &'a Target,
    inputs: &'a [Column],
    condition: Option<&'a str>,
    lock_rows: &'a str,
}

impl Lookup<'_> {
    /// `take` gets a change's position, and what its row holds in the written columns and the inputs.
    fn each(&self, db: &mut Db, changes: &[Change], mut take: impl FnMut(usize, &[Value], &[Value])) -> Result<()> {
        let target = self.target;
        let keys: Vec<&[Value]> = changes.iter().map(|change| change.key.as_slice()).collect();
        let positions: HashMap<&[Value], usize> = keys.iter().copied().zip(0..).collect();
        let select = target.select(db, &target.selection(db, target.columns.iter().chain(self.inputs))).push(" WHERE ");
        for near in db.dialect().near_keys(&target.table.name, &target.key, &keys) {
            let query = self
                .condition
                .iter()
                .fold(select.clone().append(&near), |sql, own| sql.push(" AND ").parenthesized(own));
            db.each(&query.push(self.lock_rows), |row| {
                let (key, rest) = row.split_at(target.key.len());
                let (written, inputs) = rest.split_at(target.columns.len());
                positions.get(key).into_iter().for_each(|at| take(*at, written, inputs));
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// What the row of each change holds now, if it still exists.
pub fn current(db: &mut Db, target: &Target, changes: &[Change]) -> Result<Vec<Option<Row>>> {
    let mut rows = vec![None; changes.len()];
    let lookup = Lookup { target, inputs: &[], condition: None, lock_rows: "" };
    lookup.each(db, changes, |at, written, _| rows[at] = Some(written.to_vec()))?;
    Ok(rows)
}

/// A unique index is checked row by row, so the rows of a group first get temporary values.
fn apply(
    db: &mut Db,
    target: &Target,
    changes: &[&Change],
    rolls_back: bool,
    values: fn(&Change) -> &Row,
) -> Result<()> {
    let longest = UNCOMMITTED.len() + changes.len().to_string().len();
    let has_room = |column| {
        let (characters, bytes) = db.dialect().text_capacity(column);
        longest <= characters.min(bytes).min(target.table.unique_prefix(column).unwrap_or(usize::MAX))
    };
    let mark = if rolls_back && target.columns.iter().all(has_room) { UNCOMMITTED } else { TEMPORARY };
    let grouped = changes.iter().filter(|change| change.group != 0 && target.is_guarded_by_index());
    let temporary: Vec<(&Row, Row)> = grouped
        .zip(1..)
        .map(|(change, at)| (&change.key, vec![format!("{mark}{at}").into(); change.new.len()]))
        .collect();
    assign(db, target, &temporary.iter().map(|(key, aside)| (key.as_slice(), aside.as_slice())).collect::<Vec<_>>())?;
    assign(db, target, &changes.iter().map(|change| (&change.key[..], &values(change)[..])).collect::<Vec<_>>())
}

fn assign(db: &mut Db, target: &Target, rows: &[Assignment]) -> Result<()> {
    let mut matched = 0;
    for statement in db.dialect().assign(&target.table, &target.key, &target.columns, rows) {
        matched += db.execute(&statement)?;
    }
    if matched == rows.len() as u64 {
        return Ok(());
    }
    Err(Diagnostic::failed(format!("an update of {} rows reached {matched}", rows.len()))
        .hint("check the table's triggers and row policies, and that its key names one row"))
}

/// Completes the swaps that a kill interrupted in a table with no transactions.
pub fn finish_open_batches(db: &mut Db, job: &SlugJob, schema: &Schema) -> Result<()> {
    for id in if job.dry_run { Vec::new() } else { job.record.batches(db, None)? } {
        // A table that was dropped since has nothing left to complete.
        let Ok((target, mut changes)) = job.record.load(db, schema, id) else { continue };
        changes.retain(|change| change.group != 0);
        let scope = BatchScope::write_locks([&target.table.name, &job.record.table]);
        let finish = |db: &mut OpenBatch| finish_swaps(db, &target, &changes).and_then(|()| job.record.close(db, id));
        SafeBatch::start(db, job.stop, None)?.attempt(db, &scope, finish).into_result()?;
    }
    Ok(())
}

fn finish_swaps(db: &mut Db, target: &Target, changes: &[Change]) -> Result<()> {
    let rows = current(db, target, changes)?;
    let waits = |change: &Change, row: &Row| same(row, &change.old) || row.iter().all(is_temporary);
    let waiting = changes.iter().zip(rows).filter(|(change, row)| row.as_ref().is_some_and(|row| waits(change, row)));
    let (changes, rows): (Vec<&Change>, Vec<_>) = waiting.unzip();
    // Each row first gets a temporary slug whose number none of them holds.
    let first =
        rows.iter().flatten().filter_map(|row| row[0].as_str()?.strip_prefix(TEMPORARY)?.parse::<u32>().ok()).max();
    for (change, number) in changes.iter().zip(first.unwrap_or(0) + 1..) {
        assign(db, target, &[(&change.key, &vec![format!("{TEMPORARY}{number}").into(); change.new.len()])])?;
    }
    for change in changes {
        // If the app took the slug meanwhile, the row stays malformed, and a rebuild gives it another.
        match assign(db, target, &[(&change.key, &change.new)]) {
            Err(error) if error.fault() == Some(Fault::Duplicate) => {}
            other => other?,
        }
    }
    Ok(())
}
