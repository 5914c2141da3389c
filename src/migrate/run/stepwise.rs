//! Runs a migration that cannot be one transaction, and records each step as it goes.

use super::{JobPart, MigrationRunner, failure, recover};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::migrate::history::{HistoryRow, Progress, SentStatement};
use crate::migrate::schema_cache::StepSql;
use crate::migrate::step::{Step, StepKind};
use crate::migrate::{Direction, MigrationJob};
use crate::schema::Table;
use crate::sql::ddl::AppliedCheck;

impl MigrationRunner<'_> {
    pub(super) fn stepwise(&mut self, job: &MigrationJob) -> Result<()> {
        if job.evaluation.is_live {
            self.evaluate(job)?;
        } else {
            self.replay_settings(job, job.done)?;
            (job.done..job.steps.len()).try_for_each(|done| self.next_step(job, done))?;
        }
        if job.evaluation.is_live || job.done == job.steps.len() {
            self.history.set(&job.file.id, job.finished(&self.options.now));
        }
        Ok(())
    }

    /// Session settings were lost with the earlier run's connection.
    pub(super) fn replay_settings(&mut self, job: &MigrationJob, done: usize) -> Result<()> {
        job.steps[..done].iter().try_for_each(|step| {
            let replayed = step.settings(self.db.dialect()).try_for_each(|sql| self.db.execute(sql).map(drop));
            replayed.map_err(|error| failure(job, step, error))
        })
    }

    pub(super) fn next_step(&mut self, job: &MigrationJob, done: usize) -> Result<()> {
        let step = &job.steps[done];
        self.options.stop.check().and_then(|()| self.step(job, done, step)).map_err(|error| {
            let again = if job.direction == Direction::Up { "cake migrate" } else { "cake migrate down" };
            match done {
                _ if error.fault() == Some(Fault::ConnectionLost) => error.note(format!(
                    "the step at {} may or may not be done; `{again}` finds out, and resumes",
                    step.place
                )),
                0 => error.note(format!("no step of {} is done", job.file.shown)),
                _ => {
                    error.note(format!("what ran before it stays done; `{again}` resumes here, also after you edit it"))
                }
            }
        })
    }

    fn step(&mut self, job: &MigrationJob, done: usize, step: &Step) -> Result<()> {
        let (dialect, id) = (self.db.dialect(), &job.file.id);
        let is_alone = step.runs_alone(dialect);
        let earlier = self.history.records.get(id).cloned();
        let next = if done + 1 == job.steps.len() && job.evaluation.answers.is_none() {
            job.finished(&self.options.now)
        } else {
            Some(self.partial(job, done + 1, None))
        };
        let part = [JobPart { job, steps: std::slice::from_ref(step), record: next.clone() }];
        if dialect.rolls_back_ddl() && !is_alone {
            return self.atomically(&part, false, None);
        }
        let is_all_transactional = self.new_tables_are_transactional
            && !self.cache.is_behind()
            && self.cache.schema.tables.iter().all(|table| table.transactional);
        let batch = self.plan(step).map_err(|error| failure(job, step, error))?;
        let is_rows = batch.applied_check == AppliedCheck::Rows;
        let records_as_it_sends =
            matches!((&batch.applied_check, &batch.statements[..]), (AppliedCheck::Table(_), [_]));
        if !(is_rows && is_all_transactional) {
            let running = recover::running(self.db, step, &batch)?;
            self.history.set(id, Some(self.partial(job, done, Some(running))));
            if !records_as_it_sends {
                self.history.save(self.db)?;
            }
        }
        let mut sent = 0;
        let outcome = if is_rows {
            let outcome = self.atomically(&part, false, Some(&batch));
            outcome.map_err(|error| self.with_kept_rows(&batch, error))
        } else if records_as_it_sends {
            let outcome = self.with_retries(|this| this.history.save_and_send(this.db, &batch.statements[0]));
            outcome.map_err(|error| failure(job, step, error))
        } else {
            let outcome = batch.statements.iter().try_for_each(|sql| {
                self.with_retries(|this| recover::send(this.db, sql, &batch.applied_check)).map(|()| sent += 1)
            });
            outcome.map_err(|error| failure(job, step, error))
        };
        // Between LOCK TABLES and UNLOCK TABLES each statement is committed, but none can be recorded.
        let is_half_done = sent > 1 && matches!(step.kind, StepKind::Sql { .. });
        match &outcome {
            // The step stays recorded as running, and the next run checks it.
            Err(error) if error.fault() == Some(Fault::ConnectionLost) => {}
            Err(_) => {
                if let Some(unlock) = dialect.unlock_tables().filter(|_| batch.applied_check == AppliedCheck::Nothing) {
                    // The user's LOCK TABLES would block the write to the history table.
                    let _ = self.db.execute(unlock);
                }
                if !is_half_done {
                    self.history.set(id, earlier);
                }
            }
            Ok(()) if is_rows => {}
            // If an applied check can tell that the step is done, this write can wait and be sent with the next.
            Ok(()) => {
                self.history.set(id, next);
                if batch.applied_check == AppliedCheck::Nothing {
                    self.history.save(self.db)?;
                }
            }
        }
        outcome
    }

    fn with_kept_rows(&mut self, batch: &StepSql, error: Diagnostic) -> Diagnostic {
        let (dialect, tables) = (self.db.dialect(), self.db.schema().map(|schema| schema.tables).unwrap_or_default());
        let is_written = |table: &Table| batch.statements.iter().any(|sql| dialect.mentions(sql, &table.name));
        match tables.iter().find(|table| !table.transactional && is_written(table)) {
            Some(table) => error.note(format!(
                "`{}` has no transactions, so any rows that this step wrote before it failed are still there",
                table.name
            )),
            None => error,
        }
    }

    fn partial(&self, job: &MigrationJob, done: usize, running: Option<SentStatement>) -> HistoryRow {
        let digest = done.checked_sub(1).map(|last| job.steps[last].digest.clone()).unwrap_or_default();
        let answers = job.evaluation.answers.clone().unwrap_or_default();
        let progress = Progress { direction: job.direction, done, digest, running, undoing: job.undoing, answers };
        let new = HistoryRow { name: job.file.name.clone(), ..HistoryRow::default() };
        HistoryRow { progress: Some(progress), ..self.history.records.get(&job.file.id).cloned().unwrap_or(new) }
    }
}
