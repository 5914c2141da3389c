//! The real run: batch after batch, each of which is safe against a kill.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};

use super::archive::{self, ArchiveWriter};
use super::batch::PruneBatch;
use super::counts::{Counts, SimulatedDeletes};
use super::dry_run;
use super::files::FileRemoval;
use super::guard::Guard;
use super::pace::{Load, Pace};
use super::partitions;
use super::plan::{Context, PrunePlan, ROOT};
use super::report::RuleReport;
use super::restore::{self, RestoreOptions, RestoreScope, Restored};
use super::roots::Roots;
use super::schema_watch::SchemaWatch;
use super::turns::WriterTurns;
use super::walk::{BatchRows, Walker};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::stop::Stop;
use crate::db::batch::{BatchOutcome, SafeBatch};
use crate::db::{Db, ServerFacts};
use crate::sql::locking::BatchScope;
use crate::sql::select::Key;

pub struct RunOptions<'a> {
    /// Due rows in each batch. Absent, batches size themselves.
    pub batch_size: Option<usize>,
    pub sleep: Duration,
    /// No batch starts after this.
    pub deadline: Option<Instant>,
    /// The most due rows to act on.
    pub limit: Option<u64>,
    pub guard: Option<&'a Guard<'a>>,
    /// The folder for the journal of tables with no transactions.
    pub journal_folder: &'a Path,
    /// A connection's name, where it is not the default. It goes into the archive's name.
    pub connection: Option<&'a str>,
    pub now: DateTime<Utc>,
    pub stop: &'a Stop,
    /// Called with the number of due rows done and an estimate of the total. The estimate costs a query.
    pub progress: Option<&'a dyn Fn(u64, u64)>,
}

/// Runs a plan. The report says what was committed, also when the run then failed.
pub fn run(db: &mut Db, plan: &PrunePlan, options: &RunOptions) -> (RuleReport, Result<()>) {
    let header = archive::header_line(plan, db.settings(), options.now);
    let name = options.connection.map_or_else(|| plan.rule.name.clone(), |name| format!("{name}-{}", plan.rule.name));
    let archive = |folder: &PathBuf| ArchiveWriter::archive(folder, &name, options.now, header.clone());
    let journal_path = archive::journal_path(options.journal_folder, db.settings());
    let mut run = RuleRun {
        plan,
        options,
        archive: plan.rule.archive.as_ref().map(archive),
        journal: plan.needs_journal().then(|| ArchiveWriter::journal(journal_path, header)),
        scope: match plan.has_transactions() {
            true => BatchScope::Transaction { optimistic: !plan.unlockable.is_empty(), by_index: plan.goes_by_index() },
            false => BatchScope::TableLocks(plan.table_locks.clone()),
        },
        watch: plan.watch.clone(),
        files: FileRemoval::new(plan, Some((options.journal_folder, db.settings()))),
        dropped: Vec::new(),
        counts: Counts::new(plan),
        batches: 0,
        longest_batch: Duration::ZERO,
    };
    // The plan follows every key itself. The engine would stop at rows that point at each other,
    // or at its limit on the depth of a cascade.
    let has_fk_cycle = plan.groups.iter().any(|group| plan.has_fk_cycle(group));
    let outcome = db.prepare_for_deletes().and_then(|server| db.without_keys(has_fk_cycle, |db| run.apply(db, server)));
    let mut report = RuleReport::new(plan, &run.counts, *outcome.as_ref().unwrap_or(&true));
    report.archive = run.archive.as_ref().and_then(ArchiveWriter::path).map(|path| path.display().to_string());
    (report.batches, report.longest_batch) = (run.batches, run.longest_batch);
    (report.files, report.dropped_partitions) = (run.files.counts(), plan.rule.drop_partitions.then_some(run.dropped));
    (report, outcome.map(drop))
}

/// On tables with no transactions, restores the dependent rows that a killed run deleted from parents that still exist.
/// Parents that are still due are then deleted again, with all their dependents.
pub fn recover(db: &mut Db, context: &Context, journal_folder: &Path, dry_run: bool) -> Result<Option<Restored>> {
    let path: PathBuf = archive::journal_path(journal_folder, db.settings());
    if !path.exists() {
        return Ok(None);
    }
    let journal = archive::ArchiveReader::open(&path)?;
    let options = RestoreOptions { scope: RestoreScope::Survivors, dry_run, allow_changes: true, ..Default::default() };
    let restored = journal.map(|journal| restore::restore(db, &journal, context, &options, &Stop::default()));
    let restored = restored
        .transpose()
        .map_err(|error| error.context(format!("cannot recover the batch in {}", path.display())))?;
    if !dry_run {
        archive::remove(&path)?;
    }
    Ok(restored)
}

struct RuleRun<'a> {
    plan: &'a PrunePlan,
    options: &'a RunOptions<'a>,
    scope: BatchScope,
    archive: Option<ArchiveWriter>,
    journal: Option<ArchiveWriter>,
    watch: SchemaWatch,
    files: FileRemoval<'a>,
    /// The names of partitions.
    dropped: Vec<String>,
    counts: Counts,
    batches: u64,
    longest_batch: Duration,
}

/// A batch that has committed.
struct CommittedBatch {
    counts: Counts,
    next: Option<Key>,
    kept_any: bool,
    bytes: u64,
    /// The time of the schema check, which no size of batch changes.
    checking: Duration,
}

impl RuleRun<'_> {
    /// The batches, and the partitions and files that go with them. Returns whether due rows are left.
    fn apply(&mut self, db: &mut Db, server: ServerFacts) -> Result<bool> {
        if partitions::may_drop_rows(self.plan) && self.options.limit.is_none() {
            self.drop_partitions(db, true)?;
        }
        // Renew the schema stamp: a dropped partition or a new `_cake_runs` table would otherwise force the first batch
        // to retry.
        self.watch.renew(db, self.plan)?;
        let outcome = self.all_batches(db, server);
        // After a failure a batch may be half done, and then its files must wait for the next run.
        if outcome.as_ref().map_or_else(|error| matches!(error.kind(), Kind::Stopped(_)), |_| true) {
            self.files.remove(db)?;
        }
        outcome.and_then(|more_due| self.drop_partitions(db, false).map(|()| more_due))
    }

    fn drop_partitions(&mut self, db: &mut Db, with_rows: bool) -> Result<()> {
        if self.options.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Ok(());
        }
        partitions::drop_due(db, self.plan, with_rows, self.options.stop, |name, rows| {
            self.dropped.push(name);
            self.counts.due += rows;
        })
    }

    fn all_batches(&mut self, db: &mut Db, server: ServerFacts) -> Result<bool> {
        let (plan, options, simulated) = (self.plan, self.options, SimulatedDeletes::default());
        let mut roots = Roots::new(db, plan, &simulated)?;
        if plan.edges.iter().any(|edge| edge.action.may_protect() && plan.deletes_from(edge.child)) {
            roots.protected_at_start = dry_run::protected_now(db, plan, &roots, options.stop)?;
        }
        let total = options.progress.map(|_| db.count(&plan.root().source.count(&plan.candidates()))).transpose()?;
        let total = total.unwrap_or(0).min(options.limit.unwrap_or(u64::MAX));
        let (mut pace, mut turns, mut start) = (Pace::new(db, plan, options.batch_size)?, WriterTurns::new(db)?, None);
        // Only a run that may leave something to count reads the table once more at its end.
        let mut may_leave_rows = options.limit.is_some()
            || options.deadline.is_some()
            || plan.age.as_ref().is_some_and(|age| age.column.nullable);
        loop {
            options.progress.inspect(|progress| progress(self.counts.due + self.counts.protected(), total));
            let attempts = SafeBatch::start(db, options.stop, options.deadline)?;
            if options.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
            let (done, time) = self.batch_with_retries(db, attempts, server, &roots, start.as_ref(), &mut pace)?;
            if done.counts.due > 0 {
                self.batches += 1;
                self.longest_batch = self.longest_batch.max(time);
            }
            let load = Load { time: time.saturating_sub(done.checking), rows: done.counts.rows(), bytes: done.bytes };
            may_leave_rows |= done.kept_any || done.counts.protected() > 0;
            self.counts.absorb(done.counts);
            self.files.remove_if_many(db)?;
            start = done.next.filter(|_| options.limit.is_none_or(|limit| self.counts.due < limit));
            if start.is_none() {
                break;
            }
            let turn = turns.pause_after(db, time)?;
            pace.keeps_writers_out = !plan.has_transactions() || turns.are_wanted();
            pace.took(load);
            options.stop.sleep(options.sleep.max(turn));
        }
        Ok(may_leave_rows && roots.count_leftovers(db, &simulated, &mut self.counts)? > self.counts.protected())
    }

    fn batch_with_retries(
        &mut self,
        db: &mut Db,
        mut attempts: SafeBatch,
        server: ServerFacts,
        roots: &Roots,
        start: Option<&Key>,
        pace: &mut Pace,
    ) -> Result<(CommittedBatch, Duration)> {
        let (plan, simulated) = (self.plan, &SimulatedDeletes::default());
        let room = self.options.limit.map_or(usize::MAX, |limit| limit.saturating_sub(self.counts.due) as usize);
        let walker = Walker { plan, simulated, lock: plan.row_lock() };
        let (guard, earlier) = (self.options.guard, self.counts.of_root(plan));
        let check_guard = |counts: &Counts, selected: &BatchRows| {
            let total = earlier + counts.of_root(plan) + selected.rows[ROOT].len() as u64;
            guard.map_or(Ok(()), |guard| guard.check_total(total))
        };
        loop {
            let began = Instant::now();
            let writers = self.archive.iter_mut().chain(&mut self.journal).collect();
            let mut batch = PruneBatch::new(plan, server, writers);
            let outcome = attempts.attempt(db, &self.scope, |db| {
                let (size, mut checking) = (pace.size().min(room).max(1), Duration::ZERO);
                let mut check_schema = |db: &mut Db| {
                    let began = Instant::now();
                    self.watch.check(db).map(|()| checking = began.elapsed())
                };
                db.before_writes(|db| SchemaWatch::hold(db, plan))?;
                let mut page = db.before_writes(|db| roots.page(db, start, size, walker.lock, simulated))?;
                let cut = roots.cut(&mut page.rows, room);
                let protected = page.rows.extract_if(.., |row| roots.protected_at_start.contains(row));
                batch.counts.add_protected(protected.count());
                let mut selected = db.before_writes(|db| walker.walk(db, page.rows))?;
                db.before_writes(|_| check_guard(&batch.counts, &selected))?;
                db.before_writes(|db| self.files.note(db, &selected, simulated))?;
                if selected.is_empty() {
                    batch.counts.add_walk(&selected);
                } else if plan.has_transactions() {
                    batch.apply(db, &selected)?;
                    while plan.dialect.has_concurrent_writers() && !selected.is_empty() {
                        selected = walker.late_children(db, &selected)?;
                        check_guard(&batch.counts, &selected)?;
                        self.files.note(db, &selected, simulated)?;
                        batch.apply(db, &selected)?;
                    }
                    batch.finish(db)?;
                    check_schema(db)?;
                    self.files.record(batch.archive_path())?;
                } else {
                    db.before_writes(check_schema)?;
                    let stages = db.before_writes(|db| batch.record_ahead(db, &selected))?;
                    db.before_writes(|_| self.files.record(batch.archive_path()))?;
                    batch.apply_recorded(db, &stages, &selected)?;
                    batch.finish(db)?;
                    // Only the holder of the run lock may remove the journal.
                    db.check_lock()?;
                }
                let (next, kept_any) = (page.next.filter(|_| !cut), page.kept_any);
                Ok(CommittedBatch { counts: batch.counts, bytes: batch.bytes, next, kept_any, checking })
            });
            match outcome {
                BatchOutcome::Committed(done) => {
                    self.archive.iter_mut().for_each(|archive| archive.settle(true));
                    let discarded = self.journal.iter_mut().try_for_each(ArchiveWriter::discard);
                    discarded.map_err(|error| self.in_doubt(error))?;
                    return Ok((done, began.elapsed()));
                }
                BatchOutcome::RolledBack(error) => {
                    self.files.abandon();
                    self.archive.iter_mut().for_each(|archive| archive.settle(false));
                    // A journal that stays holds only rows that still exist, which recovery skips.
                    let _ = self.journal.iter_mut().try_for_each(ArchiveWriter::discard);
                    self.watch.renew(db, plan)?;
                    if !pace.shrinks_for(&error) {
                        attempts.retry(error)?;
                        pace.collided();
                    }
                }
                BatchOutcome::InDoubt(error) => {
                    self.archive.iter_mut().for_each(|archive| archive.settle(true));
                    return Err(self.in_doubt(error));
                }
            }
        }
    }

    fn in_doubt(&self, error: Diagnostic) -> Diagnostic {
        error.note(match self.journal {
            Some(_) => "a batch may be half done; the next run recovers it".to_owned(),
            None => format!("one more batch may have been {}, whole", self.plan.action.words().done),
        })
    }
}
