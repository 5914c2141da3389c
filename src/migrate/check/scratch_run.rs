//! Runs migrations in a scratch database, and keeps their SQL from reaching beyond it.

use super::compare::Snapshot;
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::db::Scratch;
use crate::migrate::operation::Operation;
use crate::migrate::step::{Unit, Work};
use crate::migrate::{File, Folder, History, Job, Options, Runner};
use crate::sql::Dialect;

pub struct Trial<'a> {
    scratch: Scratch,
    folder: &'a Folder,
    options: &'a Options,
    history: History,
    /// Each statement that was left out, once.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Trial<'a> {
    pub fn new(mut scratch: Scratch, folder: &'a Folder, options: &'a Options) -> Result<Self> {
        let history = History::read(&mut scratch.db, folder)?;
        Ok(Self { scratch, folder, options, history, warnings: Vec::new() })
    }

    pub(in crate::migrate) fn dialect(&self) -> Dialect {
        self.scratch.db.dialect()
    }

    pub(in crate::migrate) fn prefix(&self) -> &str {
        &self.scratch.db.settings().prefix
    }

    pub(in crate::migrate) fn snapshot(&mut self) -> Result<Snapshot> {
        Snapshot::read(&mut self.scratch.db)
    }

    pub(in crate::migrate) fn up(&mut self, file: &File) -> Result<()> {
        self.run(Job::up(file, None, self.dialect(), &mut Vec::new())?)
    }

    /// Begins again from an empty database.
    pub(in crate::migrate) fn restart<'f>(&mut self, files: impl IntoIterator<Item = &'f File>) -> Result<()> {
        self.scratch.empty()?;
        self.history = History::read(&mut self.scratch.db, self.folder)?;
        files.into_iter().try_for_each(|file| self.up(file))
    }

    pub(in crate::migrate) fn run(&mut self, mut job: Job) -> Result<()> {
        self.confine(&mut job)?;
        let outcome = Runner::start(&mut self.scratch.db, &mut self.history, self.options, &mut |_| {})?.run(&[job]);
        // The runner's notes speak of a database that stays.
        outcome.map_err(Diagnostic::without_notes)
    }

    fn confine(&mut self, job: &mut Job) -> Result<()> {
        let dialect = self.dialect();
        for unit in std::mem::take(&mut job.units) {
            let statements = users_sql(&unit, dialect);
            let is_shared = self.scratch.is_on_users_server && statements.iter().any(|sql| dialect.changes_server(sql));
            if is_shared {
                self.leave_out(&unit);
            } else if statements.iter().any(|sql| dialect.leaves_database(sql, &self.scratch.neighbours)) {
                return Err(Diagnostic::input("this SQL reaches beyond the scratch database, so it was not run")
                    .at(unit.place)
                    .note("nothing was changed")
                    .hint("name tables without their database, and open no other database or file"));
            } else {
                job.units.push(unit);
            }
        }
        Ok(())
    }

    fn leave_out(&mut self, unit: &Unit) {
        let is_told = |told: &Diagnostic| told.place().is_some_and(|place| place.to_string() == unit.place.to_string());
        if !self.warnings.iter().any(is_told) {
            let warning = Diagnostic::input("this SQL would change the whole server, so it was left out");
            self.warnings
                .push(warning.at(unit.place.clone()).hint("to run it too, give a --scratch-url on another server"));
        }
    }
}

/// Whether it is a migration that failed, and not the trial that was refused or cut short.
pub(in crate::migrate) fn is_migrations_fault(error: &Diagnostic) -> bool {
    error.kind() == Kind::Failed && error.fault() != Some(Fault::ConnectionLost)
}

fn users_sql(unit: &Unit, dialect: Dialect) -> Vec<&str> {
    let script = match &unit.work {
        Work::Sql { statements, .. } => return statements.iter().map(String::as_str).collect(),
        Work::Operation(operation) => match &**operation {
            Operation::CreateTable(table) | Operation::MergeTable(table) => table.verbatim.get(dialect),
            Operation::CreateView { query, .. } => query.get(dialect),
            _ => None,
        },
    };
    script.into_iter().flat_map(|script| dialect.split_script(script)).map(|statement| statement.text).collect()
}
