//! Runs the PHP seeds that lie beside an app's migrations.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use serde_json::Value as Json;

use super::operation::SpannedOperation;
use super::rehearsal::{Knowledge, rehearse};
use super::run::live::answer;
use super::schema_cache::SchemaCache;
use super::source::program::{Backend, PhpApp, Program, Question};
use super::{Direction, MigrateOptions, MigrationFolder, losses, step};
use crate::base::diagnostic::{Diagnostic, Kind, Place, Result, did_you_mean};
use crate::base::files;
use crate::config::Config;
use crate::db::Db;
use crate::php::short_name;

/// Where version 5 of the Migrations plugin records the seeds that have run.
const LOG: &str = "cake_seeds";

pub struct PhpSeed {
    pub name: String,
    pub shown: String,
    /// Whether it may delete rows or drop a table.
    pub removes: bool,
    pub warnings: Vec<Diagnostic>,
    program: Program,
    plugin: Option<String>,
}

fn needs_php(refusal: Diagnostic) -> Diagnostic {
    refusal.with_kind(Kind::Failed).hint("run this seed with the app's own console, and name the others")
}

struct Planner<'a> {
    db: &'a Db,
    app: Rc<PhpApp>,
    folder: PathBuf,
    plugin: Option<String>,
    names: Vec<String>,
    started: Vec<String>,
    seeds: Vec<PhpSeed>,
}

impl Planner<'_> {
    /// Adds a seed after those that it depends on.
    fn add(&mut self, written: &str) -> Result<()> {
        let written = short_name(written);
        let name = self.names.iter().find(|name| *name == written || name.strip_suffix("Seed") == Some(written));
        let name = name.cloned().ok_or_else(|| {
            Diagnostic::input(format!("there is no seed `{written}`")).hint(did_you_mean(written, &self.names))
        })?;
        if self.started.contains(&name) {
            return Ok(());
        }
        self.started.push(name.clone());
        let (path, dialect) = (self.folder.join(format!("{name}.php")), self.db.dialect());
        let (shown, prefix) = (files::shown(&path, &self.app.root), &self.db.settings().prefix);
        let program = Program { app: Rc::clone(&self.app), path, skips_callbacks: false };
        let rehearsal = rehearse(&program, Direction::Up, (dialect, prefix), Knowledge::Nothing)?;
        rehearsal.outcome.refusal.map_or(Ok(()), |refusal| Err(needs_php(refusal)))?;
        let removes = rehearsal.outcome.is_incomplete
            || rehearsal.steps.iter().any(|step| !losses::destroyed(step, dialect, prefix, |_| Vec::new()).is_empty());
        rehearsal.outcome.dependencies.iter().try_for_each(|other| self.add(other))?;
        let (warnings, plugin) = (rehearsal.outcome.warnings, self.plugin.clone());
        self.seeds.push(PhpSeed { name, shown, removes, warnings, program, plugin });
        Ok(())
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let names =
        folder.read_dir().into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let mut names: Vec<String> = names.filter_map(|name| Some(name.strip_suffix(".php")?.to_owned())).collect();
    names.sort();
    names
}

impl PhpSeed {
    /// The named seeds, or all, in the order in which they run. Each has been read to its end.
    pub fn plan(db: &Db, migrations: &MigrationFolder, config: &Config, wanted: &[String]) -> Result<Vec<Self>> {
        let [usual, other] = ["Seeds", "seeds"].map(|name| migrations.path.with_file_name(name));
        let folder = if other.is_dir() && !usual.is_dir() { other } else { usual };
        let names = names_in(&folder);
        if names.is_empty() {
            return Err(Diagnostic::input(format!(
                "there are no PHP seeds in {}",
                files::shown(&folder, &config.root)
            ))
            .hint("for fixtures in YAML or CSV, use `cake seed`"));
        }
        let (app, plugin) = (Rc::new(PhpApp::of(config)), migrations.id(0).series);
        let wanted = if wanted.is_empty() { names.clone() } else { wanted.to_vec() };
        let mut planner = Planner { db, app, folder, plugin, names, started: Vec::new(), seeds: Vec::new() };
        wanted.iter().try_for_each(|name| planner.add(name))?;
        Ok(planner.seeds)
    }

    /// Whether the plugin's table of seeds has it.
    pub fn is_recorded(&self, db: &mut Db) -> Result<bool> {
        if !db.has_table(LOG)? {
            return Ok(false);
        }
        let names = [&self.name, self.name.strip_suffix("Seed").unwrap_or(&self.name)];
        let rows = db.rows(&db.sql("SELECT plugin, seed_name FROM ").name(LOG))?;
        Ok(rows.iter().any(|row| {
            row[0].as_str() == self.plugin.as_deref() && row[1].as_str().is_some_and(|name| names.contains(&name))
        }))
    }

    /// Runs it in a transaction.
    pub fn run(&self, db: &mut Db, options: &MigrateOptions) -> Result<()> {
        let (dialect, prefix) = (db.dialect(), db.settings().prefix.clone());
        let done = db.transaction(|db| {
            let mut direct = Direct { db, options, cache: SchemaCache::stale(dialect) };
            let outcome = self.program.evaluate(Direction::Up, (dialect, &prefix), &mut direct)?;
            outcome.refusal.map_or(Ok(()), |refusal| Err(needs_php(refusal)))?;
            if db.has_table(LOG)? {
                let insert = db.sql("INSERT INTO ").name(LOG).push(" (plugin, seed_name, executed_at) VALUES (");
                db.execute(
                    &insert.value(self.plugin.clone()).push(", ").value(&*self.name).push(", CURRENT_TIMESTAMP)"),
                )?;
            }
            Ok(())
        });
        done.map_err(|error| {
            let kind = if error.kind() == Kind::Input { Kind::Failed } else { error.kind() };
            error.context(format!("{} failed", self.shown)).with_kind(kind)
        })
    }
}

/// Sends each step as it comes, and records none.
struct Direct<'a> {
    db: &'a mut Db,
    options: &'a MigrateOptions,
    cache: SchemaCache,
}

impl Backend for Direct<'_> {
    fn send(&mut self, operations: &[SpannedOperation]) -> Result<()> {
        let dialect = self.db.dialect();
        for step in step::steps(operations, dialect, &mut Vec::new())? {
            self.options.stop.check()?;
            super::own_tables::protect_from(self.db, &step)?;
            // Foreign keys stay on here, so SQLite would delete the children of a table that is rebuilt.
            let is_truncation = matches!(&step.kind, step::StepKind::Operation(operation)
                if matches!(**operation, super::operation::Operation::TruncateTable(_)));
            if dialect.rebuilds_tables() && step.needs_guard(dialect) && !is_truncation {
                return Err(Diagnostic::failed("on SQLite a seed cannot rebuild or drop a table")
                    .at(step.place)
                    .hint("move this into a migration"));
            }
            let sent = self.cache.refresh(self.db, &step).and_then(|()| self.cache.advance(&step));
            sent.and_then(|batch| batch.statements.iter().try_for_each(|sql| self.db.execute(sql).map(drop)))
                .map_err(|error| error.at(step.place.clone()))?;
        }
        Ok(())
    }

    fn answer(&mut self, question: &Question, place: &Place) -> Result<Option<Json>> {
        answer(self.db, question, self.options).map(Some).map_err(|error| error.at(place.clone()))
    }
}
