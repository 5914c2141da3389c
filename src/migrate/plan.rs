//! Which migrations run, in which direction. Every file is read and checked before the first runs.

use serde::{Deserialize, Serialize};

use super::evaluated::Evaluation;
use super::file_schema::FileSchema;
use super::history::{HistoryRow, Progress};
use super::operation::{Edit, Operation, SpannedOperation};
use super::source::Down;
use super::step::{self, Step};
use super::{History, MigrationFile, MigrationFolder, MigrationId, MigrationState, MigrationStatus};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::sql::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MigrateTarget {
    Latest,
    /// 0 is the empty database.
    Version(i64),
    /// Like `Version`, but it applies nothing.
    DownTo(i64),
    Up(usize),
    Down(usize),
    Redo(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Up,
    Down,
}

pub struct MigrationPlan<'a> {
    pub jobs: Vec<MigrationJob<'a>>,
    pub warnings: Vec<Diagnostic>,
}

/// One migration in one direction.
pub struct MigrationJob<'a> {
    pub file: &'a MigrationFile,
    pub direction: Direction,
    pub(super) steps: Vec<Step>,
    /// How many of them an earlier run did.
    pub done: usize,
    /// Whether each step is committed and recorded by itself.
    pub(super) is_stepwise: bool,
    pub(super) undoing: Option<usize>,
    pub(super) evaluation: Evaluation,
}

impl<'a> MigrationPlan<'a> {
    pub fn new(
        folder: &'a MigrationFolder,
        history: &History,
        target: MigrateTarget,
        dialect: Dialect,
        prefix: &str,
    ) -> Result<Self> {
        let (downs, ups) = choose(folder, history, target)?;
        let mut plan = Self { jobs: Vec::new(), warnings: Vec::new() };
        for line in MigrationStatus::of(folder, history).migrations {
            match line.trouble(folder) {
                Some(trouble) if line.state == MigrationState::Changed && downs.is_empty() => return Err(trouble),
                Some(trouble) if line.state != MigrationState::Changed && downs.contains(&&line.id) => {
                    return Err(trouble.context("cannot roll back"));
                }
                trouble => plan.warnings.extend(trouble),
            }
        }
        let last = downs.iter().copied().max();
        let mut file_schema = FileSchema::new(dialect, prefix);
        for file in folder.files.iter().filter(|file| Some(&file.id) <= last && history.records.contains_key(&file.id))
        {
            if downs.contains(&&file.id) {
                let progress = history.records[&file.id].progress.as_ref();
                plan.jobs.insert(0, MigrationJob::down(file, progress, &mut file_schema, &mut plan.warnings)?);
            } else {
                file_schema.pass_file(file);
            }
        }
        let newest = history.records.keys().rfind(|id| !downs.contains(id));
        for file in ups {
            let record = history.records.get(&file.id).filter(|_| !downs.contains(&&file.id));
            let progress = record.and_then(|record| record.progress.as_ref());
            if let Some(newest) = newest.filter(|newest| **newest > file.id) {
                let message =
                    format!("{} is applied out of order: version {newest} is newer, and ran first", file.shown);
                plan.warnings.push(Diagnostic::input(message));
            }
            plan.jobs.push(MigrationJob::up(file, progress, (dialect, prefix), &mut plan.warnings)?);
        }
        plan.jobs.retain(|job| !job.evaluation.is_skipped);
        history.check(&plan.jobs)?;
        Ok(plan)
    }
}

/// The versions to roll back, and the files to apply after that.
fn choose<'a, 'h>(
    folder: &'a MigrationFolder,
    history: &'h History,
    target: MigrateTarget,
) -> Result<(Vec<&'h MigrationId>, Vec<&'a MigrationFile>)> {
    let pending = folder.files.iter().filter(|file| !history.is_applied(&file.id));
    // One that stopped halfway is the last that ran, whatever its number.
    let mut started: Vec<_> = history.records.keys().rev().collect();
    started.sort_by_key(|id| history.is_applied(id));
    let started = started.into_iter();
    Ok(match target {
        MigrateTarget::Latest => (Vec::new(), pending.collect()),
        MigrateTarget::Up(count) => (Vec::new(), pending.take(count).collect()),
        MigrateTarget::Down(count) => (started.take(count).collect(), Vec::new()),
        MigrateTarget::Version(0) | MigrateTarget::DownTo(0) => (started.collect(), Vec::new()),
        MigrateTarget::DownTo(last) => {
            let last = &folder.find(last)?.id;
            (started.filter(|id| *id > last).collect(), Vec::new())
        }
        MigrateTarget::Version(last) => {
            let last = &folder.find(last)?.id;
            (started.filter(|id| *id > last).collect(), pending.filter(|file| file.id <= *last).collect())
        }
        MigrateTarget::Redo(count) => {
            let downs: Vec<_> = started.take(count).collect();
            let ups = folder.files.iter().filter(|file| downs.contains(&&file.id)).collect();
            (downs, ups)
        }
    })
}

impl<'a> MigrationJob<'a> {
    pub(super) fn up(
        file: &'a MigrationFile,
        progress: Option<&Progress>,
        (dialect, prefix): (Dialect, &str),
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        if progress.is_some_and(|progress| progress.direction == Direction::Down) {
            return Err(Diagnostic::input(format!("the rollback of {} stopped halfway", file.shown))
                .hint("finish it with `cake migrate down`"));
        }
        if let Some(program) = &file.program {
            return Self::evaluated((file, program), Direction::Up, progress, (dialect, prefix), warnings);
        }
        warnings.extend(file.migration()?.warnings.iter().cloned());
        Self::new(file, Direction::Up, file.steps(dialect, warnings)?, progress, dialect)
    }

    /// Also applies the file's UP to `file_schema`.
    pub(super) fn down(
        file: &'a MigrationFile,
        progress: Option<&Progress>,
        file_schema: &mut FileSchema,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        if let Some(program) = &file.program {
            file_schema.pass_file(file);
            let target = (file_schema.dialect, file_schema.schema.prefix.as_str());
            return Self::evaluated((file, program), Direction::Down, progress, target, warnings);
        }
        let (migration, dialect) = (file.migration()?, file_schema.dialect);
        let (up, _) = commit_mode(file, Direction::Up, file.steps(dialect, &mut Vec::new())?, dialect)?;
        let (undoing, progress) = match progress {
            Some(progress) if progress.direction == Direction::Up => (Some(resume_point(file, &up, progress)?), None),
            progress => (progress.and_then(|progress| progress.undoing), progress),
        };
        let derived = file_schema.undo(&up[..undoing.unwrap_or(up.len()).min(up.len())]);
        let operations = match &migration.down {
            _ if undoing.is_some() => derived.map_err(|error| {
                Diagnostic::input(format!("{} stopped halfway, and this step of it cannot be undone", file.shown))
                    .at(error.place().cloned())
                    .hint(format!(
                        "finish it with `cake migrate`; or undo it by hand, then run `cake migrate mark {} --pending`",
                        file.id.version
                    ))
            })?,
            Down::DerivedOrNothing => derived.unwrap_or_else(|error| {
                let message =
                    format!("the DOWN of {} is empty and none can be derived, so it undoes nothing", file.shown);
                let warning = Diagnostic::input(message).at(error.place().cloned());
                warnings
                    .push(warning.note("the migration counts as pending afterwards, though all that its UP did stays"));
                Vec::new()
            }),
            Down::Derived => derived?,
            Down::Written(operations) => operations.clone().map_err(|error| error.context("cannot roll back"))?,
            Down::Irreversible(place) => {
                return Err(Diagnostic::input(format!("{} is irreversible", file.shown))
                    .at(place.clone())
                    .hint(format!("roll back no further than version {}", file.id.version)));
            }
        };
        warnings.extend(operations.iter().filter_map(comes_back_empty));
        let steps = step::steps(&operations, dialect, warnings)?;
        Ok(Self { undoing, ..Self::new(file, Direction::Down, steps, progress, dialect)? })
    }

    /// Its row in the history once it is done.
    pub(super) fn finished(&self, now: &str) -> Option<HistoryRow> {
        (self.direction == Direction::Up).then(|| HistoryRow::of(self.file, Some(now.to_owned())))
    }

    fn new(
        file: &'a MigrationFile,
        direction: Direction,
        steps: Vec<Step>,
        progress: Option<&Progress>,
        dialect: Dialect,
    ) -> Result<Self> {
        let (steps, is_stepwise) = commit_mode(file, direction, steps, dialect)?;
        let done = progress.map_or(Ok(0), |progress| resume_point(file, &steps, progress))?;
        Ok(Self { file, direction, steps, done, is_stepwise, undoing: None, evaluation: Evaluation::default() })
    }
}

/// The steps as they will run, and whether each is committed by itself.
fn commit_mode(
    file: &MigrationFile,
    direction: Direction,
    steps: Vec<Step>,
    dialect: Dialect,
) -> Result<(Vec<Step>, bool)> {
    let migration = file.migration()?;
    let opts_out = if direction == Direction::Up { migration.stepwise } else { migration.down_is_stepwise };
    let is_stepwise = !dialect.rolls_back_ddl() || opts_out || steps.iter().any(|step| step.runs_alone(dialect));
    let mut steps = if is_stepwise { step::join_tied(steps) } else { steps };
    if opts_out {
        steps.iter_mut().for_each(|step| step.leave_transaction(dialect));
    }
    Ok((steps, is_stepwise))
}

fn comes_back_empty(spanned: &SpannedOperation) -> Option<Diagnostic> {
    let what = match &spanned.operation {
        Operation::RestoreTable(table) => table.name.clone(),
        Operation::Alter { edit: Edit::Revert { before, after }, .. } => {
            let dropped = before.columns.iter().filter(|column| after.column(&column.name).is_none());
            dropped.map(|column| format!("{}.{}", before.name, column.name)).reduce(|all, next| all + ", " + &next)?
        }
        _ => return None,
    };
    Some(Diagnostic::input(format!("the rollback brings back {what}, but not the data")).at(spanned.place.clone()))
}

pub(super) fn resume_point(file: &MigrationFile, steps: &[Step], progress: &Progress) -> Result<usize> {
    if progress.done == 0 || steps.get(progress.done - 1).is_some_and(|step| step.digest == progress.digest) {
        return Ok(progress.done);
    }
    Err(Diagnostic::input(format!("{} stopped halfway, and a step that had already run has changed since", file.shown))
        .hint(format!(
            "restore its first {0} statements or actions, and edit only what follows; \
             or set the database right by hand, \
             then run `cake migrate mark {1}` or `cake migrate mark {1} --pending`",
            progress.done, file.id.version
        )))
}
