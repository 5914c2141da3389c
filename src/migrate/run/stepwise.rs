//! Runs a migration that cannot be one transaction, and records each unit as it goes.

use super::{Part, Runner, failure, recover};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::migrate::history::{Progress, Record, Running};
use crate::migrate::schema_cache::Batch;
use crate::migrate::step::{Unit, Work};
use crate::migrate::{Direction, Job};
use crate::schema::Table;
use crate::sql::ddl::AppliedCheck;

impl Runner<'_> {
    pub(super) fn stepwise(&mut self, job: &Job) -> Result<()> {
        // What the earlier run set in its session went with it.
        for unit in &job.units[..job.done] {
            let replayed = unit.settings(self.db.dialect()).try_for_each(|sql| self.db.execute(sql).map(drop));
            replayed.map_err(|error| failure(job, unit, error))?;
        }
        for (done, unit) in job.units.iter().enumerate().skip(job.done) {
            self.options.stop.check().and_then(|()| self.unit(job, done, unit)).map_err(|error| {
                let again = if job.direction == Direction::Up { "cake migrate" } else { "cake migrate down" };
                match done {
                    _ if error.fault() == Some(Fault::ConnectionLost) => error.note(format!(
                        "step {} of {} may or may not be done; `{again}` finds out, and goes on from there",
                        unit.step, job.file.shown
                    )),
                    0 => error.note(format!("no step of {} is done", job.file.shown)),
                    _ => error.note(format!(
                        "what came before step {} stays done, and `{again}` goes on from there, \
                         also after you edit that step",
                        unit.step
                    )),
                }
            })?;
        }
        if job.done == job.units.len() {
            self.history.set(job.file.version, self.finished(job));
        }
        Ok(())
    }

    fn unit(&mut self, job: &Job, done: usize, unit: &Unit) -> Result<()> {
        let (dialect, version) = (self.db.dialect(), job.file.version);
        let is_alone = unit.runs_alone(dialect);
        let earlier = self.history.records.get(&version).cloned();
        let next =
            if done + 1 == job.units.len() { self.finished(job) } else { Some(self.partial(job, done + 1, None)) };
        let part = [Part { job, units: std::slice::from_ref(unit), record: next.clone() }];
        if dialect.rolls_back_ddl() && !is_alone {
            return self.atomically(&part, false, None);
        }
        let is_all_transactional = self.new_tables_are_transactional
            && !self.tracker.is_behind()
            && self.tracker.schema.tables.iter().all(|table| table.transactional);
        let batch = self.plan(unit).map_err(|error| failure(job, unit, error))?;
        let is_rows = batch.witness == AppliedCheck::Rows;
        let records_as_it_sends = matches!((&batch.witness, &batch.statements[..]), (AppliedCheck::Table(_), [_]));
        if !(is_rows && is_all_transactional) {
            let running = recover::running(self.db, unit, &batch)?;
            self.history.set(version, Some(self.partial(job, done, Some(running))));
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
            outcome.map_err(|error| failure(job, unit, error))
        } else {
            let outcome = batch.statements.iter().try_for_each(|sql| {
                self.with_retries(|this| recover::send(this.db, sql, &batch.witness)).map(|()| sent += 1)
            });
            outcome.map_err(|error| failure(job, unit, error))
        };
        // Between LOCK TABLES and UNLOCK TABLES each statement is committed, but none can be recorded.
        let is_half_done = sent > 1 && matches!(unit.work, Work::Sql { .. });
        match &outcome {
            // The unit stays recorded as running, and the next run looks.
            Err(error) if error.fault() == Some(Fault::ConnectionLost) => {}
            Err(_) => {
                if batch.witness == AppliedCheck::Nothing && !dialect.rolls_back_ddl() {
                    // A table lock of the user's would keep us from our own table.
                    let _ = self.db.execute("UNLOCK TABLES");
                }
                if !is_half_done {
                    self.history.set(version, earlier);
                }
            }
            Ok(()) if is_rows => {}
            // Where a witness can tell that it is done, this write can wait and go with the next.
            Ok(()) => {
                self.history.set(version, next);
                if batch.witness == AppliedCheck::Nothing {
                    self.history.save(self.db)?;
                }
            }
        }
        outcome
    }

    fn with_kept_rows(&mut self, batch: &Batch, error: Diagnostic) -> Diagnostic {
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

    fn partial(&self, job: &Job, done: usize, running: Option<Running>) -> Record {
        let digest = done.checked_sub(1).map(|last| job.units[last].digest.clone()).unwrap_or_default();
        let progress = Progress { direction: job.direction, done, digest, running, undoing: job.undoing };
        let record = self.history.records.get(&job.file.version).cloned();
        Record {
            progress: Some(progress),
            ..record.unwrap_or_else(|| Record { name: job.file.name.clone(), ..Record::default() })
        }
    }
}
