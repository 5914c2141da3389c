//! Undoes a run. An undo is a run too, so the slugs that it removes are redirected like any other.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::collation::Collation;
use super::hash::{Digest, DigestMap};
use super::rebuild::differences;
use super::record::{Change, ChangeRecord, RunSummary};
use super::side_effects::warn_of_triggers;
use super::target::Target;
use super::write::{SlugWriter, WriteOutcome, current, same};
use super::{Difference, Event, SlugJob, store};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::db::Db;
use crate::schema::{Schema, Value};

#[derive(Debug, Default, Serialize)]
pub struct Undone {
    pub table: String,
    pub changed: u64,
    /// The ids of rows that changed again, or whose old slug another row holds now.
    pub skipped: Vec<String>,
    /// Set only in a dry run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changes: Option<Vec<Difference>>,
}

/// The run with this number, or else the latest that has not been undone and is not itself an undo.
pub fn choose_run(db: &mut Db, record: &ChangeRecord, number: Option<i64>) -> Result<Option<RunSummary>> {
    let mut runs = record.runs(db)?.into_iter();
    let Some(number) = number else { return Ok(runs.rfind(|run| !run.undone && run.command != "undo")) };
    let unknown = || Diagnostic::input(format!("there is no run {number}")).hint("`cake slugs history` lists the runs");
    runs.find(|run| run.run == number).map(Some).ok_or_else(unknown)
}

pub fn undo(db: &mut Db, job: &mut SlugJob, schema: &Schema, run: &RunSummary) -> Result<Vec<Undone>> {
    // Undoing an undo is recorded as a redo. That counts as a rebuild, and so is the next run to be undone.
    job.record.command = if run.command == "undo" { "redo" } else { "undo" };
    let mut reports: Vec<Undone> = Vec::new();
    let mut holders: Option<Holders> = None;
    let (mut done, mut passed_over) = (0, HashSet::new());
    for id in job.record.batches(db, Some(run.run))? {
        job.stop.check()?;
        let (target, changes) = match job.record.load(db, schema, id) {
            // Its table or a column was dropped since, which must not keep the other tables from being undone.
            Err(error) if error.kind() == Kind::Input => {
                if passed_over.insert(error.message()) {
                    (job.tell)(Event::Warning(error.note("its changes were skipped")));
                }
                continue;
            }
            loaded => loaded?,
        };
        let table = schema.short_name(&target.table.name);
        let at = reports.iter().position(|report| report.table == table).unwrap_or(reports.len());
        if at == reports.len() {
            target.check_all_rows_are_seen(db)?;
            target.check_key(db)?;
            warn_of_triggers(job, &target);
            reports.push(Undone { table: table.to_owned(), changes: job.dry_run.then(Vec::new), ..Undone::default() });
        }
        let report = &mut reports[at];
        done += changes.len() as u64;
        let mut writer = SlugWriter::new(db, &target, Vec::new(), None)?;
        let mut back = reversed(db, &target, changes, &mut report.skipped)?;
        if target.holds_slugs {
            if holders.as_ref().is_none_or(|known| known.of != Holders::name(&target)) {
                holders = Some(Holders::read(db, &target)?);
            }
            holders.iter_mut().for_each(|holders| holders.admit(&mut back, &mut report.skipped));
        }
        if let Some(shown) = &mut report.changes {
            shown.splice(..0, back.iter().flat_map(|change| differences(db.dialect(), &target, change)));
            report.changed += back.len() as u64;
            continue;
        }
        writer.write_all(db, job, back.into_iter(), &|_| {})?;
        let WriteOutcome { written, edited, held_back, refused } = writer.outcome;
        report.changed += written;
        let left = edited.into_iter().chain(held_back).chain(refused.into_iter().map(|change| change.key));
        report.skipped.extend(left.map(|key| store::shown(&key)));
        (job.tell)(Event::Written(&target.table.name, done, run.changed));
    }
    if !job.dry_run {
        job.record.mark_undone(db, run.run)?;
    }
    Ok(reports)
}

/// The reverse change for each row that still holds what the run wrote.
fn reversed(db: &mut Db, target: &Target, changes: Vec<Change>, skipped: &mut Vec<String>) -> Result<Vec<Change>> {
    let rows = current(db, target, &changes)?;
    let mut back = Vec::new();
    for (change, row) in changes.into_iter().zip(rows) {
        match row {
            Some(row) if same(&row, &change.new) => back.push(Change { old: row, new: change.old, ..change }),
            // A row that was deleted, or already has its old value, needs no change.
            Some(row) if !same(&row, &change.old) => skipped.push(store::shown(&change.key)),
            Some(_) | None => {}
        }
    }
    Ok(back)
}

/// How many rows hold each slug, so that an undo makes no duplicate where no index would refuse it.
struct Holders {
    of: (String, String),
    collation: Collation,
    /// The scope of each row, by its key. It is empty for a table with no scope.
    scopes: DigestMap<Digest>,
    counts: DigestMap<u32>,
}

impl Holders {
    fn name(target: &Target) -> (String, String) {
        (target.table.name.clone(), target.columns[0].name.clone())
    }

    fn read(db: &mut Db, target: &Target) -> Result<Self> {
        let collation = Collation::of(db, &target.table, &target.columns[0])?;
        let mut holders =
            Self { of: Self::name(target), collation, scopes: DigestMap::default(), counts: DigestMap::default() };
        let scopes = target.scopes(db)?;
        target.scan(db, &target.selection(db, target.columns[..1].iter().chain(&target.scope)), |row| {
            let (key, rest) = row.split_at(target.key.len());
            if !target.scope.is_empty() {
                holders.scopes.insert(Digest::of(key), scopes.digest(&rest[1..]));
            }
            holders.count(key, &rest[0], 1);
            Ok(())
        })?;
        Ok(holders)
    }

    fn digest(&self, key: &[Value], slug: &Value) -> Option<Digest> {
        let scope = self.scopes.get(&Digest::of(key)).copied().unwrap_or_default();
        Some(self.collation.digest(slug.as_str().filter(|slug| !slug.is_empty())?).within(scope))
    }

    fn count(&mut self, key: &[Value], slug: &Value, more: i32) {
        if let Some(digest) = self.digest(key, slug) {
            let count = self.counts.entry(digest).or_default();
            *count = count.saturating_add_signed(more);
        }
    }

    /// Keeps the changes whose slug is free once the others are made, or was a duplicate before.
    fn admit(&mut self, changes: &mut Vec<Change>, skipped: &mut Vec<String>) {
        changes.iter().for_each(|change| self.count(&change.key, &change.old[0], -1));
        let exclusive =
            changes.iter().enumerate().filter(|(_, change)| !change.shared && change.old[0] != change.new[0]);
        let mut wanted: HashMap<Digest, usize> =
            exclusive.filter_map(|(at, change)| Some((self.digest(&change.key, &change.new[0])?, at))).collect();
        let mut taken: Vec<Digest> =
            wanted.keys().filter(|slug| self.counts.get(slug).is_some_and(|count| *count > 0)).copied().collect();
        let mut stays = vec![false; changes.len()];
        while let Some(slug) = taken.pop() {
            // A row that is not reverted keeps its slug, so the row that wanted that slug cannot be reverted either.
            if let Some(at) = wanted.remove(&slug) {
                stays[at] = true;
                taken.extend(self.digest(&changes[at].key, &changes[at].old[0]));
            }
        }
        let mut stays = stays.into_iter();
        changes.retain(|change| {
            let stays = stays.next() == Some(true);
            self.count(&change.key, if stays { &change.old[0] } else { &change.new[0] }, 1);
            skipped.extend(stays.then(|| store::shown(&change.key)));
            !stays
        });
    }
}
