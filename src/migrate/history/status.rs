//! The files beside the history.

use std::collections::BTreeSet;

use serde::Serialize;

use super::Record;
use crate::base::diagnostic::Diagnostic;
use crate::migrate::{File, Folder, History};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Applied,
    Pending,
    Partial,
    Changed,
    Missing,
}

#[derive(Serialize)]
pub struct Status {
    pub current: i64,
    pub migrations: Vec<Line>,
}

#[derive(Serialize)]
pub struct Line {
    pub version: i64,
    pub name: String,
    pub state: State,
    pub applied_at: Option<String>,
}

impl Status {
    pub fn of(folder: &Folder, history: &History) -> Self {
        let versions: BTreeSet<i64> =
            folder.files.iter().map(|file| file.version).chain(history.records.keys().copied()).collect();
        let line = |version: i64| {
            let (file, record) = (folder.file(version), history.records.get(&version));
            let name = file.map(|file| &file.name).or(record.map(|record| &record.name)).cloned().unwrap_or_default();
            Line {
                version,
                name,
                state: state(file, record),
                applied_at: record.and_then(|record| record.applied_at.clone()),
            }
        };
        Self { current: history.current(), migrations: versions.into_iter().map(line).collect() }
    }

    pub fn is_all_applied(&self) -> bool {
        self.migrations.iter().all(|line| line.state == State::Applied)
    }
}

fn state(file: Option<&File>, record: Option<&Record>) -> State {
    match (file, record) {
        (_, None) => State::Pending,
        (_, Some(record)) if record.progress.is_some() => State::Partial,
        (None, _) => State::Missing,
        (Some(file), Some(record))
            if record.checksum.is_some()
                && file.text_hash() != record.text_hash
                && file.checksum() != record.checksum =>
        {
            State::Changed
        }
        _ => State::Applied,
    }
}

impl Line {
    /// What is wrong with it, and the way forward.
    pub fn trouble(&self, folder: &Folder) -> Option<Diagnostic> {
        let version = self.version;
        Some(match (self.state, folder.file(version)) {
            (State::Changed, Some(file)) => {
                Diagnostic::input(format!("{} has changed since it was applied", file.shown)).hint(format!(
                    "restore the file and put the change in a new migration; \
                     or, if the database is right as it is, accept the file with `cake migrate mark {version}`"
                ))
            }
            (State::Missing | State::Partial, None) => Diagnostic::input(format!(
                "migration {version} {} was run, but its file is missing from {}",
                self.name, folder.shown
            ))
            .hint(format!("restore the file, or forget the version with `cake migrate mark {version} --pending`")),
            _ => return None,
        })
    }
}
