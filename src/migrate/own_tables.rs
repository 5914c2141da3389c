//! Keeps a migration from destroying the tables in which `cake` has its own records.

use super::MigrationJob;
use super::operation::Operation;
use super::step::{Step, StepKind};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::schema::OWN_TABLE_PREFIX;

/// Refuses the jobs, before any of them runs, if a step would drop, empty, rename or alter such a table.
pub(super) fn protect(db: &Db, jobs: &[MigrationJob]) -> Result<()> {
    let mut steps = jobs.iter().flat_map(|job| &job.steps[job.done..]);
    steps.try_for_each(|step| protect_from(db, step)).map_err(|error| error.note("nothing was changed"))
}

pub(super) fn protect_from(db: &Db, step: &Step) -> Result<()> {
    harmed(db, step).map_or(Ok(()), |what| {
        Err(Diagnostic::input(format!("a migration cannot drop or change {what}"))
            .at(step.place.clone())
            .hint("take that out of the migration; `cake migrate mark` changes the history"))
    })
}

fn harmed(db: &Db, step: &Step) -> Option<String> {
    let (dialect, settings) = (db.dialect(), db.settings());
    let names: Vec<String> = match &step.kind {
        StepKind::Operation(operation)
            if matches!(**operation, Operation::CreateTable(_) | Operation::CreateView { .. }) =>
        {
            Vec::new()
        }
        StepKind::Operation(operation) => {
            operation.tables().iter().map(|name| format!("{}{name}", settings.prefix)).collect()
        }
        StepKind::Sql { statements, .. } => {
            if statements.iter().any(|sql| dialect.drops_database(sql, &settings.database)) {
                return Some(format!("the database `{}`, which holds its history", settings.database));
            }
            statements.iter().flat_map(|sql| dialect.tables_harmed_by(sql)).collect()
        }
    };
    let own = format!("{}{OWN_TABLE_PREFIX}", settings.prefix).to_lowercase();
    // The SQL of a dry run may be pasted into a migration, and makes and drops temporary tables with our prefix.
    let holds_records = |name: &str| name != "check" && !name.starts_with("old_");
    let name = names.into_iter().find(|name| name.to_lowercase().strip_prefix(&own).is_some_and(holds_records))?;
    Some(format!("`{name}`, which is cake's own"))
}
