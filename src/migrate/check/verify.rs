//! Proves that each DOWN restores the schema, by running UP, DOWN and UP again.

use serde::Serialize;

use super::compare::{Difference, Snapshot, differences};
use super::scratch_run::{Trial, is_migrations_fault};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::migrate::file_schema::Replay;
use crate::migrate::source::yaml::Down;
use crate::migrate::{File, Job};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Restores,
    Irreversible,
    UpFails,
    /// It has no DOWN that could be run.
    NoDown,
    DownFails,
    DoesNotRestore,
    /// After the DOWN, the UP fails or makes another schema.
    DoesNotRepeat,
    /// An earlier UP failed.
    NotRun,
}

pub struct Verdict<'a> {
    pub file: &'a File,
    pub outcome: Outcome,
    pub differences: Vec<Difference>,
    pub error: Option<Diagnostic>,
}

impl Outcome {
    pub fn is_finding(self) -> bool {
        !matches!(self, Self::Restores | Self::Irreversible | Self::NotRun)
    }
}

/// Verifies the files that are `chosen`. The others before them are only applied.
pub fn verify<'a>(
    trial: &mut Trial,
    files: &'a [File],
    chosen: impl Fn(&File) -> bool,
    mut tell: impl FnMut(&Verdict),
) -> Result<Vec<Verdict<'a>>> {
    let files = &files[..files.iter().rposition(&chosen).map_or(0, |last| last + 1)];
    for file in files {
        Job::up(file, None, trial.dialect(), &mut Vec::new())?;
    }
    let replay = Replay::new(trial.dialect(), trial.prefix());
    let mut verifier = Verifier { trial, replay, schema: None, is_spoilt: false };
    let mut verdicts: Vec<Verdict> = Vec::new();
    for (at, file) in files.iter().enumerate() {
        let mut verdict = Verdict { file, outcome: Outcome::NotRun, differences: Vec::new(), error: None };
        if verdicts.iter().all(|earlier| earlier.outcome != Outcome::UpFails) {
            if std::mem::take(&mut verifier.is_spoilt) {
                verifier.trial.restart(&files[..at])?;
            }
            let done = if chosen(file) { verifier.check(&mut verdict) } else { verifier.pass(&mut verdict) };
            match done {
                Err(error) if is_migrations_fault(&error) => verdict.error = Some(error),
                done => done?,
            }
        }
        if chosen(file) || verdict.outcome.is_finding() {
            tell(&verdict);
            verdicts.push(verdict);
        }
    }
    Ok(verdicts)
}

struct Verifier<'t, 'a> {
    trial: &'t mut Trial<'a>,
    replay: Replay,
    /// What the files so far make, if it has been read.
    schema: Option<Snapshot>,
    /// Whether the database is not as those files alone would leave it.
    is_spoilt: bool,
}

impl Verifier<'_, '_> {
    fn pass(&mut self, verdict: &mut Verdict) -> Result<()> {
        verdict.outcome = Outcome::UpFails;
        self.trial.up(verdict.file)?;
        self.replay.pass_file(verdict.file);
        (verdict.outcome, self.schema) = (Outcome::NotRun, None);
        Ok(())
    }

    /// Before each stage, the verdict is what it will be if that stage fails.
    fn check(&mut self, verdict: &mut Verdict) -> Result<()> {
        let file = verdict.file;
        let before = self.schema.take().map_or_else(|| self.trial.snapshot(), Ok)?;
        verdict.outcome = Outcome::UpFails;
        self.trial.up(file)?;
        let after = &*self.schema.insert(self.trial.snapshot()?);

        let down = Job::down(file, None, &mut self.replay.clone(), &mut Vec::new());
        self.replay.pass_file(file);
        if matches!(file.migration()?.down, Down::Irreversible(_)) {
            verdict.outcome = Outcome::Irreversible;
            return Ok(());
        }
        verdict.outcome = Outcome::NoDown;
        let Ok(down) = down.map_err(|error| verdict.error = Some(error)) else { return Ok(()) };

        (verdict.outcome, self.is_spoilt) = (Outcome::DownFails, true);
        self.trial.run(down)?;
        (verdict.outcome, verdict.differences) =
            (Outcome::DoesNotRestore, differences(&before, &self.trial.snapshot()?));
        if verdict.differences.iter().any(|difference| !difference.minor) {
            return Ok(());
        }

        verdict.outcome = Outcome::DoesNotRepeat;
        self.trial.up(file)?;
        let again = differences(after, &self.trial.snapshot()?);
        self.is_spoilt = !again.is_empty();
        if again.iter().all(|difference| difference.minor) {
            verdict.outcome = Outcome::Restores;
        } else {
            verdict.differences = again;
        }
        Ok(())
    }
}
