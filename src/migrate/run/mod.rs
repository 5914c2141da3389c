//! Runs migrations, so that a failure or a kill at any moment leaves a state that the next run can recover from.

mod group;
pub(super) mod live;
mod recover;
mod stepwise;
mod transaction;

use std::time::Duration;

use super::schema_cache::{SchemaCache, StepSql};
use super::step::Step;
use super::{Direction, History, MigrationJob, own_tables};
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::base::stop::Stop;
use crate::db::{Db, batch};

pub use recover::settle;
use transaction::JobPart;

#[derive(Clone)]
pub struct MigrateOptions {
    /// How long a statement waits for another session's lock. Other sessions' queries queue behind it meanwhile.
    pub lock_timeout: Duration,
    pub lock_retries: u32,
    /// The time to record.
    pub now: String,
    pub stop: Stop,
    /// The migrations were applied elsewhere, and run again only to show the schema that they made.
    pub is_replay: bool,
}

pub enum MigrateEvent<'a> {
    Warning(Diagnostic),
    Finished(&'a MigrationJob<'a>),
}

pub struct MigrationRunner<'a> {
    db: &'a mut Db,
    history: &'a mut History,
    options: &'a MigrateOptions,
    tell: &'a mut dyn FnMut(MigrateEvent),
    cache: SchemaCache,
    new_tables_are_transactional: bool,
    /// Whether the running migration is being applied, and is neither a rollback nor a replay.
    is_new: bool,
    /// SQL that restores the session's settings after the running migration.
    restorer: Option<String>,
}

impl<'a> MigrationRunner<'a> {
    /// The caller holds the run lock.
    pub fn start(
        db: &'a mut Db,
        history: &'a mut History,
        options: &'a MigrateOptions,
        tell: &'a mut dyn FnMut(MigrateEvent),
    ) -> Result<Self> {
        Self::resume(db, history, options, tell, None)
    }

    /// With the `known` schema of an earlier runner, it is not read again.
    pub(super) fn resume(
        db: &'a mut Db,
        history: &'a mut History,
        options: &'a MigrateOptions,
        tell: &'a mut dyn FnMut(MigrateEvent),
        known: Option<SchemaCache>,
    ) -> Result<Self> {
        history.save(db).map_err(|error| error.context("cannot write the history").note("no migration was run"))?;
        let dialect = db.dialect();
        dialect.migration_session(options.lock_timeout).map(|sql| db.execute(&sql)).transpose()?;
        let new_tables_are_transactional = db.count(dialect.new_tables_are_transactional())? == 1;
        let cache = known.unwrap_or_else(|| SchemaCache::stale(dialect));
        let mut runner =
            Self { db, history, options, tell, cache, new_tables_are_transactional, is_new: true, restorer: None };
        if runner.cache.is_stale {
            runner.with_retries(Self::read_schema).map_err(|error| error.note("nothing was changed"))?;
        }
        Ok(runner)
    }

    pub(super) fn into_cache(self) -> SchemaCache {
        self.cache
    }

    /// PostgreSQL's catalog waits for a table that another session holds exclusively.
    fn read_schema(&mut self) -> Result<()> {
        self.cache = match self.db.dialect().transaction_lock_timeout(self.options.lock_timeout) {
            Some(limit) => self.db.transaction(|db| db.execute(&limit).and_then(|_| SchemaCache::read(db)))?,
            None => SchemaCache::read(self.db)?,
        };
        Ok(())
    }

    pub fn run(&mut self, jobs: &[MigrationJob]) -> Result<()> {
        if !self.options.is_replay {
            own_tables::protect(self.db, jobs)?;
        }
        let outcome = self.run_all(jobs);
        // If this fails too, the next run finds out from the applied check.
        let saved = self.restore_session().and_then(|()| self.history.save(self.db));
        outcome
            .and(saved)
            .map_err(|error| if error.kind() == Kind::Input { error.with_kind(Kind::Failed) } else { error })
    }

    fn run_all(&mut self, mut jobs: &[MigrationJob]) -> Result<()> {
        let mut may_group = self.cache.schema.app_tables().next().is_none();
        while let Some(job) = jobs.first() {
            self.options.stop.check()?;
            if let Some(refusal) = &job.evaluation.refusal {
                return Err(refusal.clone().note("this was found before the file ran, so it has changed nothing"));
            }
            let (group, rest) = jobs.split_at(if may_group { group::length(jobs, self.db.dialect()) } else { 1 });
            self.restorer = self.session_restorer(job)?;
            self.is_new = job.direction == Direction::Up && !self.options.is_replay;
            match if job.is_stepwise { self.stepwise(job) } else { self.whole(group, !rest.is_empty()) } {
                // Try again one by one, so that those before the failing migration are applied.
                Err(error) if group.len() > 1 && group::is_own_fault(&error) => may_group = false,
                outcome => {
                    outcome.and_then(|()| self.restore_session())?;
                    group.iter().for_each(|job| (self.tell)(MigrateEvent::Finished(job)));
                    jobs = rest;
                }
            }
        }
        Ok(())
    }

    /// A migration's `SET` is undone when the migration ends, so that the next one behaves the same whether or not it
    /// runs alone.
    fn session_restorer(&mut self, job: &MigrationJob) -> Result<Option<String>> {
        let dialect = self.db.dialect();
        let query = dialect
            .session_restorer()
            .filter(|_| job.evaluation.is_live || job.steps.iter().any(|step| step.settings(dialect).next().is_some()));
        query.map(|query| Ok(self.db.value(query)?.to_string())).transpose()
    }

    fn restore_session(&mut self) -> Result<()> {
        self.restorer.take().map_or(Ok(()), |sql| self.db.execute(&sql).map(drop))
    }

    /// Runs migrations in one transaction.
    fn whole(&mut self, jobs: &[MigrationJob], is_followed: bool) -> Result<()> {
        let parts: Vec<JobPart> = jobs
            .iter()
            .map(|job| JobPart { job, steps: &job.steps[job.done..], record: job.finished(&self.options.now) })
            .collect();
        self.atomically(&parts, is_followed, None).map_err(|error| match (error.fault(), jobs) {
            (Some(Fault::ConnectionLost), _) => error.note("`cake migrate status` shows whether it was committed"),
            (_, [job]) => error.note(format!("{} was rolled back, and changed nothing", job.file.shown)),
            _ => error,
        })
    }

    fn plan(&mut self, step: &Step) -> Result<StepSql> {
        self.cache.refresh(self.db, step)?;
        let mut batch = self.cache.advance(step)?.judged(self.is_new)?;
        batch.warnings.drain(..).for_each(|warning| (self.tell)(MigrateEvent::Warning(warning)));
        batch.rezoned.iter().try_for_each(|(table, column)| self.refuse_wrong_hours(table, column))?;
        Ok(batch)
    }

    /// At a fixed offset, values on the other side of a daylight saving change would be converted an hour off.
    fn refuse_wrong_hours(&mut self, table: &str, column: &str) -> Result<()> {
        let Some(zone) = self.db.approximated_zone()? else { return Ok(()) };
        let any = self
            .db
            .sql("SELECT 1 FROM ")
            .name(table)
            .push(" WHERE ")
            .column(table, column)
            .push(" IS NOT NULL LIMIT 1");
        if self.db.rows(&any)?.is_empty() {
            return Ok(());
        }
        Err(Diagnostic::input(format!(
            "the server does not know the zone {zone}, so it cannot convert `{table}.{column}`"
        ))
        .hint("load its zone tables (on MySQL, with `mysql_tzinfo_to_sql`), or convert the column in a `query`"))
    }

    /// The pause between tries lets the queries that queued behind our lock request run.
    fn with_retries(&mut self, mut work: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let mut tries = 0;
        loop {
            tries += 1;
            match work(self) {
                Err(error) if batch::is_transient(&error) => {
                    if tries > self.options.lock_retries {
                        return Err(error.hint(
                            "another session holds a lock on the table; \
                             end it, or raise --lock-timeout or --lock-retries",
                        ));
                    }
                    let pause = batch::back_off(500, tries);
                    let warning = Diagnostic::failed(format!("{}; trying again in {pause:?}", error.message()));
                    (self.tell)(MigrateEvent::Warning(warning));
                    self.options.stop.sleep(pause);
                    self.options.stop.check()?;
                }
                outcome => return outcome,
            }
        }
    }
}

/// Phrases in an engine's error message, and what to do about it.
const KNOWN_REFUSALS: [(&[&str], &str); 5] = [
    (
        &["used by a view or rule"],
        "drop that view in an earlier step with `drop_view`, and make it again in a later one with `create_view`",
    ),
    (
        &["partitioned", "concurrently"],
        "in a `query`: create the index ON ONLY the table, build one CONCURRENTLY on each partition, \
         and ALTER INDEX … ATTACH PARTITION each; or leave out `concurrently`",
    ),
    (&["cannot run inside a transaction block"], "add `transaction: false` to the migration"),
    (&["invalid transaction termination"], "add `transaction: false` to the migration, and connect with no pooler"),
    (
        &["CHECK constraint failed: each value of"],
        "correct or clear the other values in an earlier step, with a `query`",
    ),
];

pub(super) fn failure(job: &MigrationJob, step: &Step, error: Diagnostic) -> Diagnostic {
    let place = error.place().cloned().unwrap_or_else(|| step.place_of(error.sql_offset()));
    let error = match KNOWN_REFUSALS.iter().find(|(words, _)| words.iter().all(|word| error.message().contains(word))) {
        Some((_, hint)) => error.hint(*hint),
        None => error,
    };
    let part = if job.direction == Direction::Down { "the DOWN of " } else { "" };
    error.context(format!("step {} of {part}{} failed", step.number, job.file.shown)).at(place)
}
