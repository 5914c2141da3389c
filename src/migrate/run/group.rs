//! Quick migrations that share a commit.
//!
//! On a database that starts empty, waiting for the disk is most of a migration's time. Such a database has no rows to
//! make a step slow, and no site waits for its locks.

use crate::base::diagnostic::{Diagnostic, Fault, Kind};
use crate::migrate::step::{Step, StepKind};
use crate::migrate::{Direction, MigrationJob};
use crate::sql::Dialect;
use crate::sql::ddl::Effect;

const LONGEST: usize = 25;

/// How many of the first jobs share a commit: at least one.
pub(super) fn length(jobs: &[MigrationJob], dialect: Dialect) -> usize {
    let (mut has_guard, mut has_rows) = (false, false);
    let fits = |job: &&MigrationJob| {
        has_guard |= dialect.rebuilds_tables() && job.steps.iter().any(|step| step.needs_guard(dialect));
        has_rows |= job.steps.iter().any(|step| matches!(step.kind, StepKind::Sql { effect: Effect::Rows, .. }));
        // A migration that turns foreign keys off must not share a transaction with one that writes rows.
        let is_plain = job.direction == Direction::Up && !job.is_stepwise && !(has_guard && has_rows);
        let is_fixed = !job.evaluation.is_live && job.evaluation.refusal.is_none();
        is_plain && is_fixed && job.steps.iter().all(|step| is_quick(step, dialect))
    };
    jobs.iter().take(LONGEST).take_while(fits).count().max(1)
}

fn is_quick(step: &Step, dialect: Dialect) -> bool {
    let StepKind::Sql { statements, effect } = &step.kind else { return true };
    statements.iter().all(|sql| {
        let is_simple = match effect {
            Effect::Rows => dialect.mentions(sql, "values"),
            _ => {
                dialect.starts_with(sql, &["create", "alter", "drop"])
                    && (dialect.mentions(sql, "table") || dialect.mentions(sql, "index"))
            }
        };
        is_simple && !dialect.mentions(sql, "select")
    })
}

/// Whether a group failed for something that one of its migrations did.
pub(super) fn is_own_fault(error: &Diagnostic) -> bool {
    !matches!(error.kind(), Kind::Stopped(_))
        && !matches!(error.fault(), Some(Fault::ConnectionLost | Fault::LockTimeout))
}
