//! What the applied migrations make, to hold against the live schema.

use super::compare::Snapshot;
use super::scratch_run::Trial;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::migrate::{File, Folder, History, State, Status};

/// The files that have been applied, and what casts doubt on them.
pub fn applied<'a>(folder: &'a Folder, history: &History) -> Result<(Vec<&'a File>, Vec<Diagnostic>)> {
    let lines = Status::of(folder, history).migrations;
    if let Some(line) = lines.iter().find(|line| line.state == State::Partial) {
        return Err(Diagnostic::input(format!(
            "migration {} stopped halfway, so its schema is not known",
            line.version
        ))
        .hint("finish it with `cake migrate`, or undo it with `cake migrate down`"));
    }
    let is_applied = |file: &&File| history.is_applied(file.version);
    let warnings = lines.iter().filter_map(|line| line.trouble(folder)).collect();
    Ok((folder.files.iter().filter(is_applied).collect(), warnings))
}

/// Applies them in the scratch database.
pub fn expected(trial: &mut Trial, files: &[&File]) -> Result<Snapshot> {
    files.iter().try_for_each(|file| trial.up(file)).map_err(|error| {
        error
            .note("this was in a scratch database, where the applied migrations run from the first; yours is unchanged")
    })?;
    trial.snapshot()
}
