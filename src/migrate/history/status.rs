//! Compares the files with the history.

use std::collections::BTreeSet;

use serde::Serialize;

use super::HistoryRow;
use crate::base::diagnostic::Diagnostic;
use crate::migrate::source::FormatName;
use crate::migrate::{History, MigrationFile, MigrationFolder, MigrationId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum MigrationState {
    Applied,
    Pending,
    Partial,
    Changed,
    Missing,
}

#[derive(Serialize)]
pub struct MigrationStatus {
    pub current: i64,
    pub migrations: Vec<StatusLine>,
}

#[derive(Serialize)]
pub struct StatusLine {
    #[serde(flatten)]
    pub id: MigrationId,
    pub name: String,
    /// None if its file is missing.
    pub format: Option<FormatName>,
    pub state: MigrationState,
    pub applied_at: Option<String>,
}

impl MigrationStatus {
    pub fn of(folder: &MigrationFolder, history: &History) -> Self {
        let ids: BTreeSet<_> = folder.files.iter().map(|file| &file.id).chain(history.records.keys()).collect();
        let line = |id: &MigrationId| {
            let (file, record) = (folder.file(id), history.records.get(id));
            let name = file.map(|file| &file.name).or(record.map(|record| &record.name)).cloned().unwrap_or_default();
            let applied_at = record.and_then(|record| record.applied_at.clone());
            StatusLine {
                id: id.clone(),
                name,
                format: file.map(|file| file.format.name()),
                state: state(file, record),
                applied_at,
            }
        };
        Self { current: history.current(), migrations: ids.into_iter().map(line).collect() }
    }

    pub fn is_all_applied(&self) -> bool {
        self.migrations.iter().all(|line| line.state == MigrationState::Applied)
    }
}

fn state(file: Option<&MigrationFile>, record: Option<&HistoryRow>) -> MigrationState {
    let is_edited = |file: &MigrationFile, record: &HistoryRow| {
        record.is_edited
            || (record.checksum.is_some() && file.text_hash() != record.text_hash && file.checksum() != record.checksum)
    };
    match (file, record) {
        (_, None) => MigrationState::Pending,
        (_, Some(record)) if record.progress.is_some() => MigrationState::Partial,
        (None, _) => MigrationState::Missing,
        (Some(file), Some(record)) if is_edited(file, record) => MigrationState::Changed,
        _ => MigrationState::Applied,
    }
}

impl StatusLine {
    /// What is wrong with it, and what to do about it.
    pub fn trouble(&self, folder: &MigrationFolder) -> Option<Diagnostic> {
        let version = format!("{}{}", self.id.version, self.id.plugin_flag());
        Some(match (self.state, folder.file(&self.id)) {
            (MigrationState::Changed, Some(file)) => {
                Diagnostic::input(format!("{} has changed since it was applied", file.shown)).hint(format!(
                    "restore the file and put the change in a new migration; \
                     or, if the database is right as it is, accept the file with `cake migrate mark {version}`"
                ))
            }
            (MigrationState::Missing | MigrationState::Partial, None) => Diagnostic::input(format!(
                "migration {} {} was run, but its file is missing from {}",
                self.id, self.name, folder.shown
            ))
            .hint(format!("restore the file, or forget the version with `cake migrate mark {version} --pending`")),
            _ => return None,
        })
    }
}
