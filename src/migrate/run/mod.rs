//! Runs migrations, so that a failure or a kill at any moment leaves a state that the next run knows.

mod doubt;
mod stepwise;

use std::time::Duration;

use super::history::Record;
use super::tracker::{Batch, Tracker};
use super::unit::Unit;
use super::{Direction, History, Job};
use crate::db::Db;
use crate::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::stop::Stop;

pub use doubt::settle;

#[derive(Clone)]
pub struct Options {
    /// How long a statement waits for another session's lock. All that comes after it waits too.
    pub lock_timeout: Duration,
    pub lock_retries: u32,
    /// The time to record.
    pub now: String,
    pub stop: Stop,
}

pub enum Event<'a> {
    Warning(Diagnostic),
    Finished(&'a Job<'a>),
}

pub struct Runner<'a> {
    db: &'a mut Db,
    history: &'a mut History,
    options: &'a Options,
    tell: &'a mut dyn FnMut(Event),
    tracker: Tracker,
    new_tables_are_transactional: bool,
    /// What takes back the settings that the running migration makes.
    restorer: Option<String>,
}

impl<'a> Runner<'a> {
    /// The caller holds the run lock.
    pub fn start(
        db: &'a mut Db,
        history: &'a mut History,
        options: &'a Options,
        tell: &'a mut dyn FnMut(Event),
    ) -> Result<Self> {
        history.save(db).map_err(|error| error.context("cannot write the history").note("no migration was run"))?;
        let dialect = db.dialect();
        dialect.migration_session(options.lock_timeout).map(|sql| db.execute(&sql)).transpose()?;
        let new_tables_are_transactional = db.count(dialect.new_tables_are_transactional())? == 1;
        Ok(Self {
            tracker: Tracker::read(db)?,
            db,
            history,
            options,
            tell,
            new_tables_are_transactional,
            restorer: None,
        })
    }

    pub fn run(&mut self, jobs: &[Job]) -> Result<()> {
        let outcome = jobs.iter().enumerate().try_for_each(|(at, job)| {
            self.options.stop.check()?;
            self.restorer = self.session_restorer(job)?;
            if job.is_stepwise { self.stepwise(job) } else { self.whole(job, at + 1 < jobs.len()) }?;
            self.restore_session()?;
            (self.tell)(Event::Finished(job));
            Ok(())
        });
        // If this fails too, the next run finds out from the witness.
        let saved = self.restore_session().and_then(|()| self.history.save(self.db));
        outcome.and(saved).map_err(
            |error: Diagnostic| if error.kind() == Kind::Input { error.with_kind(Kind::Failed) } else { error },
        )
    }

    /// A migration's `SET` ends with it, so that the next does the same whether or not it runs alone.
    fn session_restorer(&mut self, job: &Job) -> Result<Option<String>> {
        let dialect = self.db.dialect();
        let query =
            dialect.session_restorer().filter(|_| job.units.iter().any(|unit| unit.settings(dialect).next().is_some()));
        query.map(|query| Ok(self.db.value(query)?.to_string())).transpose()
    }

    fn restore_session(&mut self) -> Result<()> {
        self.restorer.take().map_or(Ok(()), |sql| self.db.execute(&sql).map(drop))
    }

    fn whole(&mut self, job: &Job, is_followed: bool) -> Result<()> {
        let outcome = self.atomically(job, &job.units[job.done..], self.finished(job), is_followed, None);
        outcome.map_err(|error| match error.fault() {
            Some(Fault::ConnectionLost) => error.note("`cake migrate status` shows whether it was committed"),
            _ => error.note(format!("{} was rolled back, and changed nothing", job.file.shown)),
        })
    }

    /// The row of a migration whose job is done.
    fn finished(&self, job: &Job) -> Option<Record> {
        (job.direction == Direction::Up).then(|| Record::of(job.file, Some(self.options.now.clone())))
    }

    /// Runs units and writes the migration's row in one transaction. With `planned`, the only unit
    /// has been taken into the model already.
    fn atomically(
        &mut self,
        job: &Job,
        units: &[Unit],
        record: Option<Record>,
        is_followed: bool,
        planned: Option<&Batch>,
    ) -> Result<()> {
        let dialect = self.db.dialect();
        let guard = dialect.rebuild_guard().filter(|_| units.iter().any(|unit| unit.needs_guard(dialect)));
        let earlier = self.history.records.get(&job.file.version).cloned();
        self.history.set(job.file.version, record);
        let outcome = self.with_retries(|this| {
            guard.as_ref().map(|guard| this.db.execute(guard.before)).transpose()?;
            let outcome =
                this.transaction(job, units, guard.as_ref().map(|guard| guard.count_orphans), is_followed, planned);
            if outcome.is_err() {
                this.tracker.is_stale = true;
                // The first error is the one to report; the server may have rolled back already.
                let _ = this.db.execute("ROLLBACK");
            }
            let restored = guard.as_ref().map(|guard| this.db.execute(guard.after)).transpose();
            outcome.and(restored.map(drop))
        });
        match &outcome {
            Ok(()) => self.history.saved(),
            // The COMMIT may have arrived, so the row must not be put back.
            Err(error) if error.fault() == Some(Fault::ConnectionLost) => self.history.saved(),
            Err(_) => self.history.set(job.file.version, earlier),
        }
        outcome
    }

    fn transaction(
        &mut self,
        job: &Job,
        units: &[Unit],
        count_orphans: Option<&str>,
        is_followed: bool,
        planned: Option<&Batch>,
    ) -> Result<()> {
        let dialect = self.db.dialect();
        self.db.execute(&dialect.begin_migration(self.options.lock_timeout, is_followed).join("; "))?;
        // A legacy schema may hold orphans already, or keys that cannot be checked at all.
        let orphans = count_orphans.and_then(|count| Some((count, self.db.count(count).ok()?)));
        for unit in units {
            self.options.stop.check()?;
            let statements = planned
                .map_or_else(|| self.plan(unit).map(|batch| batch.statements), |batch| Ok(batch.statements.clone()));
            let sent =
                statements.and_then(|statements| statements.iter().try_for_each(|sql| self.db.execute(sql).map(drop)));
            sent.map_err(|error| failure(job, unit, error))?;
        }
        if let Some((count, before)) = orphans
            && let after @ 1.. = self.db.count(count)?.saturating_sub(before)
        {
            return Err(Diagnostic::failed(format!("{} would leave {after} rows whose parent is missing", job.file.shown))
                .hint("foreign keys are off while a table is rebuilt, so nothing cascades; correct or delete those rows in an earlier migration"));
        }
        self.db.check_lock()?;
        // Another `search_path` would hide the history table.
        let mut last = Vec::from_iter(self.restorer.clone().filter(|_| !job.is_stepwise));
        last.extend(self.history.changes(dialect));
        last.push("COMMIT".to_owned());
        self.db.execute(&last.join("; ")).map(drop)
    }

    fn plan(&mut self, unit: &Unit) -> Result<Batch> {
        self.tracker.refresh(self.db, unit)?;
        let mut batch = self.tracker.advance(unit)?;
        batch.warnings.drain(..).for_each(|warning| (self.tell)(Event::Warning(warning)));
        Ok(batch)
    }

    /// Between two tries, what queued behind our wait for a lock gets through.
    fn with_retries(&mut self, mut work: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let mut tries = 0;
        loop {
            tries += 1;
            match work(self) {
                Err(error) if matches!(error.fault(), Some(Fault::LockTimeout | Fault::Conflict)) => {
                    if tries > self.options.lock_retries {
                        return Err(error.hint("another session holds a lock on the table; end it, or raise --lock-timeout or --lock-retries"));
                    }
                    let pause = Duration::from_millis(250 << tries.min(6));
                    (self.tell)(Event::Warning(Diagnostic::failed(format!(
                        "{}; trying again in {pause:?}",
                        error.message()
                    ))));
                    self.options.stop.sleep(pause);
                    self.options.stop.check()?;
                }
                outcome => return outcome,
            }
        }
    }
}

pub(super) fn failure(job: &Job, unit: &Unit, error: Diagnostic) -> Diagnostic {
    let place = error.place().cloned().unwrap_or_else(|| unit.place_of(error.sql_offset()));
    let part = if job.direction == Direction::Down { "the DOWN of " } else { "" };
    error.context(format!("step {} of {part}{} failed", unit.step, job.file.shown)).at(place)
}
