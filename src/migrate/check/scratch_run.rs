//! Runs migrations in a scratch database, and keeps their SQL from reaching beyond it.

use super::compare::Snapshot;
use super::reach::Reach;
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::db::Scratch;
use crate::migrate::operation::Operation;
use crate::migrate::schema_cache::SchemaCache;
use crate::migrate::step::{Step, StepKind};
use crate::migrate::{
    History, MigrateEvent, MigrateOptions, MigrationFile, MigrationFolder, MigrationJob, MigrationRunner,
};
use crate::sql::Dialect;

pub struct ScratchRun<'a> {
    scratch: Scratch,
    folder: &'a MigrationFolder,
    options: &'a MigrateOptions,
    history: History,
    /// The schema as the last run left it, unless that failed.
    cache: Option<SchemaCache>,
    /// Patterns of the tables that its snapshots leave out.
    pub ignored: Vec<String>,
    /// Each statement that was left out, once.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> ScratchRun<'a> {
    pub fn new(mut scratch: Scratch, folder: &'a MigrationFolder, options: &'a MigrateOptions) -> Result<Self> {
        let history = History::read(&mut scratch.db, folder)?;
        let ignored = Vec::from_iter(history.shared_table().map(str::to_owned));
        Ok(Self { scratch, folder, options, history, cache: None, ignored, warnings: Vec::new() })
    }

    /// Goes on with another series in the same database.
    pub fn switch_to(&mut self, folder: &'a MigrationFolder) -> Result<()> {
        (self.history, self.folder) = (History::read(&mut self.scratch.db, folder)?, folder);
        self.ignored.extend(self.history.shared_table().map(str::to_owned));
        Ok(())
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.scratch.db.dialect()
    }

    pub(crate) fn prefix(&self) -> &str {
        &self.scratch.db.settings().prefix
    }

    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.snapshot_of(None)
    }

    /// With `names`, it may lack all other tables and views.
    pub(super) fn snapshot_of(&mut self, names: Option<&[String]>) -> Result<Snapshot> {
        Ok(Snapshot::read_with(&mut self.scratch.db, names, |_| true)?.without(&self.ignored))
    }

    /// The names of the objects that these jobs can change. None if they may change anything.
    pub(super) fn reach(&mut self, jobs: &[&MigrationJob]) -> Result<Option<Vec<String>>> {
        let Some(reach) = Reach::of(jobs.iter().copied(), (self.dialect(), self.prefix())) else { return Ok(None) };
        let known = self.cache.take().filter(|cache| !cache.is_behind());
        let cache = known.map_or_else(|| SchemaCache::read(&mut self.scratch.db), Ok)?;
        Ok(reach.names_in(&self.cache.insert(cache).schema))
    }

    /// Runs a job whose [`Self::reach`] is `names`.
    pub(super) fn run_within(&mut self, job: MigrationJob, names: Option<&[String]>) -> Result<()> {
        self.run(vec![job])?;
        match (&mut self.cache, names) {
            (Some(cache), Some(names)) if cache.is_behind() => cache.catch_up(&mut self.scratch.db, names),
            _ => Ok(()),
        }
    }

    pub(super) fn up_job<'f>(&self, file: &'f MigrationFile) -> Result<MigrationJob<'f>> {
        MigrationJob::up(file, None, (self.dialect(), self.prefix()), &mut Vec::new())
    }

    pub(crate) fn up(&mut self, file: &MigrationFile) -> Result<()> {
        self.up_all([file])
    }

    /// In one run, which reads the schema once.
    pub fn up_all<'f>(&mut self, files: impl IntoIterator<Item = &'f MigrationFile>) -> Result<()> {
        let jobs = files.into_iter().map(|file| self.up_job(file)).collect::<Result<_>>()?;
        self.run(jobs)
    }

    /// Begins again from an empty database.
    pub(crate) fn restart<'f>(&mut self, files: impl IntoIterator<Item = &'f MigrationFile>) -> Result<()> {
        self.cache = None;
        self.scratch.empty()?;
        self.history = History::read(&mut self.scratch.db, self.folder)?;
        self.up_all(files)
    }

    fn run(&mut self, mut jobs: Vec<MigrationJob>) -> Result<()> {
        jobs.iter_mut().try_for_each(|job| self.confine(job))?;
        let (db, tell) = (&mut self.scratch.db, &mut |_: MigrateEvent| {});
        let mut runner = MigrationRunner::resume(db, &mut self.history, self.options, tell, self.cache.take())?;
        // The runner's notes about what was changed do not apply to a scratch database.
        runner.run(&jobs).map_err(Diagnostic::without_notes)?;
        self.cache = Some(runner.into_cache());
        Ok(())
    }

    fn confine(&mut self, job: &mut MigrationJob) -> Result<()> {
        let (dialect, is_on_users_server) = (self.dialect(), self.scratch.is_on_users_server);
        let neighbours = self.scratch.neighbours.clone();
        let admits = move |step: &Step| {
            let statements = users_sql(step, dialect);
            if is_on_users_server && statements.iter().any(|sql| dialect.changes_server(sql)) {
                return Ok(false);
            }
            if statements.iter().any(|sql| dialect.leaves_database(sql, &neighbours)) {
                return Err(Diagnostic::input("this SQL reaches beyond the scratch database, so it was not run")
                    .at(step.place.clone())
                    .note("nothing was changed")
                    .hint("name tables without their database, and open no other database or file"));
            }
            Ok(true)
        };
        for step in std::mem::take(&mut job.steps) {
            if admits(&step)? { job.steps.push(step) } else { self.leave_out(&step) }
        }
        job.evaluation.filter = Some(std::rc::Rc::new(admits));
        Ok(())
    }

    fn leave_out(&mut self, step: &Step) {
        let is_told = |told: &Diagnostic| told.place().is_some_and(|place| place.to_string() == step.place.to_string());
        if !self.warnings.iter().any(is_told) {
            let warning = Diagnostic::input("this SQL would change the whole server, so it was left out");
            self.warnings
                .push(warning.at(step.place.clone()).hint("to run it too, give a --scratch-url on another server"));
        }
    }
}

/// Whether a migration itself failed, as opposed to the scratch run being refused or interrupted.
pub(crate) fn is_migrations_fault(error: &Diagnostic) -> bool {
    error.kind() == Kind::Failed && error.fault() != Some(Fault::ConnectionLost)
}

fn users_sql(step: &Step, dialect: Dialect) -> Vec<&str> {
    let script = match &step.kind {
        StepKind::Sql { statements, .. } => return statements.iter().map(String::as_str).collect(),
        StepKind::Operation(operation) => match &**operation {
            Operation::CreateTable(table) | Operation::MergeTable(table) => table.verbatim.get(dialect),
            Operation::CreateView { query, .. } => query.get(dialect),
            _ => None,
        },
    };
    script.into_iter().flat_map(|script| dialect.split_script(script)).map(|statement| statement.text).collect()
}
