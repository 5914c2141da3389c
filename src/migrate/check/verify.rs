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
        scratch_run.up_job(file)?;
    }
    let file_schema = FileSchema::new(scratch_run.dialect(), scratch_run.prefix());
    let mut verifier = Verifier { scratch_run, file_schema, schema: None, is_dirty: false };
    let mut verdicts: Vec<Verified> = Vec::new();
    for (at, file) in files.iter().enumerate() {
        let mut verdict = Verified { file, outcome: VerifyOutcome::NotRun, differences: Vec::new(), error: None };
        if verdicts.last().is_none_or(|last| !matches!(last.outcome, VerifyOutcome::UpFails | VerifyOutcome::NotRun)) {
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
    /// The full schema after the files so far, if it has been read.
    schema: Option<Snapshot>,
    /// Whether the database differs from what those files alone would leave.
    is_dirty: bool,
}

impl Verifier<'_, '_> {
    fn pass(&mut self, verdict: &mut Verified) -> Result<()> {
        verdict.outcome = VerifyOutcome::UpFails;
        let up = self.scratch_run.up_job(verdict.file)?;
        let reach = self.scratch_run.reach(&[&up])?;
        self.scratch_run.run_within(up, reach.as_deref())?;
        self.file_schema.pass_file(verdict.file);
        (verdict.outcome, self.schema) = (VerifyOutcome::NotRun, None);
        Ok(())
    }

    /// Before each stage, sets the verdict that applies if that stage fails.
    fn check(&mut self, verdict: &mut Verified) -> Result<()> {
        let (file, run) = (verdict.file, &mut *self.scratch_run);
        verdict.outcome = VerifyOutcome::UpFails;
        let up = run.up_job(file)?;
        let down = MigrationJob::down(file, None, &mut self.file_schema, &mut Vec::new());
        let reach = run.reach(&Vec::from_iter([&up].into_iter().chain(&down)))?;
        let names = reach.as_deref();
        let before = self.schema.take().filter(|_| names.is_none()).map_or_else(|| run.snapshot_of(names), Ok)?;
        run.run_within(up, names)?;
        let mut part = None;
        let after = &*(if names.is_some() { &mut part } else { &mut self.schema }).insert(run.snapshot_of(names)?);

        if matches!(file.migration()?.down, Down::Irreversible(_)) {
            verdict.outcome = VerifyOutcome::Irreversible;
            return Ok(());
        }
        verdict.outcome = VerifyOutcome::NoDown;
        let Ok(down) = down.map_err(|error| verdict.error = Some(error)) else { return Ok(()) };

        (verdict.outcome, self.is_dirty) = (VerifyOutcome::DownFails, true);
        run.run_within(down, names)?;
        (verdict.outcome, verdict.differences) =
            (VerifyOutcome::DoesNotRestore, differences(&before, &run.snapshot_of(names)?));
        if verdict.differences.iter().any(|difference| !difference.minor) {
            return Ok(());
        }

        verdict.outcome = VerifyOutcome::DoesNotRepeat;
        run.run_within(run.up_job(file)?, names)?;
        let again = differences(after, &run.snapshot_of(names)?);
        self.is_dirty = !again.is_empty();
        if again.iter().all(|difference| difference.minor) {
            verdict.outcome = VerifyOutcome::Restores;
        } else {
            verdict.differences = again;
        }
        Ok(())
    }
}
