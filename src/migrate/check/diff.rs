//! The migrations whose result is compared with the live schema.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::migrate::{History, MigrationFile, MigrationFolder, MigrationState, MigrationStatus};

/// The files that have been applied, and a warning for each that is changed or missing.
pub fn applied<'a>(
    folder: &'a MigrationFolder,
    history: &History,
) -> Result<(Vec<&'a MigrationFile>, Vec<Diagnostic>)> {
    let lines = MigrationStatus::of(folder, history).migrations;
    if let Some(line) = lines.iter().find(|line| line.state == MigrationState::Partial) {
        let message = format!("migration {} stopped halfway, so its schema is not known", line.id);
        return Err(
            Diagnostic::input(message).hint("finish it with `cake migrate`, or undo it with `cake migrate down`")
        );
    }
    let is_applied = |file: &&MigrationFile| history.is_applied(&file.id);
    let warnings = lines.iter().filter_map(|line| line.trouble(folder)).collect();
    Ok((folder.files.iter().filter(is_applied).collect(), warnings))
}
