//! Proves that each DOWN restores the schema, by running UP, DOWN and UP again.

use serde::Serialize;

use super::compare::{Difference, Snapshot, differences};
use super::scratch_run::{ScratchRun, is_migrations_fault};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::migrate::file_schema::FileSchema;
use crate::migrate::source::Down;
use crate::migrate::{MigrationFile, MigrationJob};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum VerifyOutcome {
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

pub struct Verified<'a> {
    pub file: &'a MigrationFile,
    pub outcome: VerifyOutcome,
    pub differences: Vec<Difference>,
    pub error: Option<Diagnostic>,
}

impl VerifyOutcome {
    pub fn is_finding(self) -> bool {
        !matches!(self, Self::Restores | Self::Irreversible | Self::NotRun)
    }
}

/// Verifies the files that are `chosen`. The others before them are only applied.
pub fn verify<'a>(
    scratch_run: &mut ScratchRun,
    files: &'a [MigrationFile],
    chosen: impl Fn(&MigrationFile) -> bool,
    mut tell: impl FnMut(&Verified),
) -> Result<Vec<Verified<'a>>> {
    let files = &files[..files.iter().rposition(&chosen).map_or(0, |last| last + 1)];
    for file in files {
        MigrationJob::up(file, None, (scratch_run.dialect(), scratch_run.prefix()), &mut Vec::new())?;
    }
    let file_schema = FileSchema::new(scratch_run.dialect(), scratch_run.prefix());
    let mut verifier = Verifier { scratch_run, file_schema, schema: None, is_dirty: false };
    let mut verdicts: Vec<Verified> = Vec::new();
    for (at, file) in files.iter().enumerate() {
        let mut verdict = Verified { file, outcome: VerifyOutcome::NotRun, differences: Vec::new(), error: None };
        if verdicts.iter().all(|earlier| earlier.outcome != VerifyOutcome::UpFails) {
            if std::mem::take(&mut verifier.is_dirty) {
                verifier.scratch_run.restart(&files[..at])?;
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
    scratch_run: &'t mut ScratchRun<'a>,
    file_schema: FileSchema,
    /// What the files so far make, if it has been read.
    schema: Option<Snapshot>,
    /// Whether the database differs from what those files alone would leave.
    is_dirty: bool,
}

impl Verifier<'_, '_> {
    fn pass(&mut self, verdict: &mut Verified) -> Result<()> {
        verdict.outcome = VerifyOutcome::UpFails;
        self.scratch_run.up(verdict.file)?;
        self.file_schema.pass_file(verdict.file);
        (verdict.outcome, self.schema) = (VerifyOutcome::NotRun, None);
        Ok(())
    }

    /// Before each stage, sets the verdict that applies if that stage fails.
    fn check(&mut self, verdict: &mut Verified) -> Result<()> {
        let file = verdict.file;
        let before = self.schema.take().map_or_else(|| self.scratch_run.snapshot(), Ok)?;
        verdict.outcome = VerifyOutcome::UpFails;
        self.scratch_run.up(file)?;
        let after = &*self.schema.insert(self.scratch_run.snapshot()?);

        let down = MigrationJob::down(file, None, &mut self.file_schema.clone(), &mut Vec::new());
        self.file_schema.pass_file(file);
        if matches!(file.migration()?.down, Down::Irreversible(_)) {
            verdict.outcome = VerifyOutcome::Irreversible;
            return Ok(());
        }
        verdict.outcome = VerifyOutcome::NoDown;
        let Ok(down) = down.map_err(|error| verdict.error = Some(error)) else { return Ok(()) };

        (verdict.outcome, self.is_dirty) = (VerifyOutcome::DownFails, true);
        self.scratch_run.run(vec![down])?;
        (verdict.outcome, verdict.differences) =
            (VerifyOutcome::DoesNotRestore, differences(&before, &self.scratch_run.snapshot()?));
        if verdict.differences.iter().any(|difference| !difference.minor) {
            return Ok(());
        }

        verdict.outcome = VerifyOutcome::DoesNotRepeat;
        self.scratch_run.up(file)?;
        let again = differences(after, &self.scratch_run.snapshot()?);
        self.is_dirty = !again.is_empty();
        if again.iter().all(|difference| difference.minor) {
            verdict.outcome = VerifyOutcome::Restores;
        } else {
            verdict.differences = again;
        }
        Ok(())
    }
}
