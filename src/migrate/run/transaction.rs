//! Runs steps, and writes their migrations' rows, in one transaction.

use super::{MigrationRunner, failure};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::migrate::MigrationJob;
use crate::migrate::history::HistoryRow;
use crate::migrate::schema_cache::StepSql;
use crate::migrate::step::Step;

/// Some steps of a job, and its row once they have run.
pub(super) struct JobPart<'a> {
    pub job: &'a MigrationJob<'a>,
    pub steps: &'a [Step],
    pub record: Option<HistoryRow>,
}

impl MigrationRunner<'_> {
    /// With `planned`, the only step has been applied to the model already.
    pub(super) fn atomically(&mut self, parts: &[JobPart], is_followed: bool, planned: Option<&StepSql>) -> Result<()> {
        let dialect = self.db.dialect();
        let mut steps = parts.iter().flat_map(|part| part.steps);
        let is_live = parts.iter().any(|part| part.job.evaluation.is_live);
        let guard = dialect.rebuild_guard().filter(|_| is_live || steps.any(|step| step.needs_guard(dialect)));
        let ids = parts.iter().map(|part| &part.job.file.id);
        let earlier: Vec<_> = ids.map(|id| (id, self.history.records.get(id).cloned())).collect();
        parts.iter().for_each(|part| self.history.set(&part.job.file.id, part.record.clone()));
        let outcome = self.with_retries(|this| {
            guard.as_ref().map(|guard| this.db.execute(guard.before)).transpose()?;
            let outcome =
                this.transaction(parts, guard.as_ref().map(|guard| guard.count_orphans), is_followed, planned);
            if outcome.is_err() {
                this.cache.is_stale = true;
                // The first error is the one to report; the server may have rolled back already.
                let _ = this.db.execute("ROLLBACK");
            }
            let restored = guard.as_ref().map(|guard| this.db.execute(guard.after)).transpose();
            outcome.and(restored.map(drop))
        });
        match &outcome {
            Ok(()) => self.history.saved(),
            // The COMMIT may have succeeded, so the history rows must not be reverted.
            Err(error) if error.fault() == Some(Fault::ConnectionLost) => self.history.saved(),
            Err(_) => earlier.into_iter().for_each(|(id, record)| self.history.set(id, record)),
        }
        outcome
    }

    fn transaction(
        &mut self,
        parts: &[JobPart],
        count_orphans: Option<&str>,
        is_followed: bool,
        planned: Option<&StepSql>,
    ) -> Result<()> {
        let dialect = self.db.dialect();
        self.db.execute(&dialect.begin_migration(self.options.lock_timeout, is_followed).join("; "))?;
        // A legacy schema may hold orphans already, or keys that cannot be checked at all.
        let orphans = count_orphans.and_then(|count| Some((count, self.db.count(count).ok()?)));
        for JobPart { job, steps, .. } in parts {
            if job.evaluation.is_live {
                self.evaluate(job)?;
                continue;
            }
            for step in *steps {
                self.options.stop.check()?;
                self.send(step, planned).map_err(|error| failure(job, step, error))?;
            }
        }
        if let Some((count, before)) = orphans
            && let after @ 1.. = self.db.count(count)?.saturating_sub(before)
        {
            return Err(Diagnostic::failed(format!("the migration would leave {after} rows whose parent is missing"))
                .hint(
                    "foreign keys are off while a table is rebuilt, so nothing cascades; \
                     correct or delete those rows in an earlier migration",
                ));
        }
        self.db.check_lock()?;
        // Another `search_path` would hide the history table.
        let mut last = Vec::from_iter(self.restorer.clone().filter(|_| parts.iter().all(|part| !part.job.is_stepwise)));
        last.extend(self.history.changes(dialect));
        last.push("COMMIT".to_owned());
        self.db.execute(&last.join("; ")).map(drop)
    }

    pub(super) fn send(&mut self, step: &Step, planned: Option<&StepSql>) -> Result<()> {
        let statements = match planned {
            Some(batch) => batch.statements.clone(),
            None => self.plan(step)?.statements,
        };
        statements.iter().try_for_each(|sql| self.db.execute(sql).map(drop))
    }
}
