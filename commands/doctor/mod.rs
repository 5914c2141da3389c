//! `cake doctor`: asks each feature whether it could run, and changes nothing.

mod report;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::config::Config;
use cake_console::db::{Db, Right};
use cake_console::migrate::{self, History, MigrateTarget, MigrationFolder, MigrationState, MigrationStatus};
use cake_console::model::{AppModel, Graph, TypeScan};
use cake_console::prune::{self, Rule};
use cake_console::{bake, doctor, routes, schedule, slugs};

use crate::app::App;
use crate::args::Exit;
use crate::session::{Needs, Session};
use crate::ui::{self, Ui};
use report::Report;

pub fn run(app: &App, ui: &Ui) -> Result<Exit> {
    let mut report = Report::default();
    check_files(&app.config, &mut report);
    let rules = read_rules(&app.config, &mut report);
    let folder = MigrationFolder::of(&app.config).inspect_err(|error| report.add("migrations", [error.clone()])).ok();
    if let Some(Session { mut db, model }) = report.attempt("connection", Session::open(app, ui, Needs::Read)) {
        ui.info(format_args!("Checking {}", db.settings()));
        let mut checks = DatabaseChecks { app, ui, db: &mut db, model: &model, report: &mut report, needs: Vec::new() };
        checks.check_all(folder.as_ref(), rules);
    }
    if report.is_clean() {
        ui.report(&report.document(), || report.text())?;
    } else {
        ui.answer(&report.document(), || report.text())?;
    }
    Ok(Exit::finding_if(!report.is_clean()))
}

/// The checks that need no database.
fn check_files(config: &Config, report: &mut Report) {
    report.gather("config", doctor::missing_paths(config));
    report.attempt("config", config.inflector(None));
    if !matches!(config.sections.bake.get(), Ok(None)) {
        report.attempt("config", bake::Settings::read(config, None, None));
    }
    let has_jobs = report.attempt("schedule", schedule::jobs(config)).is_some_and(|jobs| !jobs.is_empty());
    let needs_zone = has_jobs || !config.sections.prune.is_empty();
    if matches!(report.attempt("timezone", config.timezone()), Some(None)) && needs_zone {
        let unknown = Diagnostic::input("no time zone is known");
        report
            .add("timezone", [unknown.note("stored dates are taken for UTC, and schedules go by the machine's zone")]);
    }
    report.attempt("routes", routes::load(config, &routes::Options::default()));
    report.attempt("routes", routes::rows::sources(config));
}

/// Reads one rule at a time, so that an error in one does not hide errors in the others.
fn read_rules(config: &Config, report: &mut Report) -> Vec<Rule> {
    let mut rules = Vec::new();
    for entry in &config.sections.prune {
        match entry.rule.get() {
            Ok(rule) => rules.push(rule.clone().into()),
            Err(error) => report.add("prune", [error]),
        }
    }
    rules
}

/// The checks that look at the database.
struct DatabaseChecks<'a> {
    app: &'a App,
    ui: &'a Ui,
    db: &'a mut Db,
    model: &'a AppModel<'a>,
    report: &'a mut Report,
    /// Each right, with the command that needs it.
    needs: Vec<(&'static str, Right<'a>)>,
}

impl DatabaseChecks<'_> {
    fn check_all(&mut self, folder: Option<&MigrationFolder>, rules: Vec<Rule>) {
        if !self.app.clock_is_replaced {
            self.report.gather("timezone", doctor::clock_skew(self.db, self.app.now));
        }
        if let Some(folder) = folder {
            let findings = self.migrations(folder);
            self.report.gather("migrations", findings);
        }
        if let Some(graph) = self.report.attempt("links", self.model.graph()) {
            // Warnings, not findings: PHP that cannot be evaluated may have no remedy.
            graph.warnings(|_| true).into_iter().for_each(|warning| self.ui.warn(warning));
            self.report.add("links", doctor::unindexed_links(&self.model.schema, graph, self.db.dialect()));
            let unlinked = self.model.unlinked(self.db, TypeScan::Sample);
            self.report.unlinked = self.report.attempt("links", unlinked).unwrap_or_default();
            self.prune(rules, graph);
        }
        self.slugs();
        self.report.gather("privileges", doctor::missing_rights(self.db, &self.needs));
    }

    fn migrations(&mut self, folder: &MigrationFolder) -> Result<Vec<Diagnostic>> {
        self.needs.extend(folder.files.first().map(|_| ("migrate", Right::CreateTables)));
        let history = History::read(self.db, folder)?;
        let status = MigrationStatus::of(folder, &history);
        let mut findings: Vec<Diagnostic> = status.migrations.iter().filter_map(|line| line.trouble(folder)).collect();
        for (state, words) in [(MigrationState::Partial, "stopped halfway"), (MigrationState::Pending, "pending")] {
            let mut lines = status.migrations.iter().filter(|line| line.state == state);
            let Some(first) = lines.next() else { continue };
            let number = ui::count(1 + lines.count() as u64, "migration");
            let finding = Diagnostic::input(format!("{number} {words}, from {} {}", first.id, first.name));
            findings.push(finding.hint("run `cake migrate`; with --dry-run it shows the SQL"));
        }
        let plan = migrate::MigrationPlan::new(
            folder,
            &history,
            MigrateTarget::Latest,
            self.db.dialect(),
            &self.db.settings().prefix,
        );
        findings.extend(plan.err().into_iter().chain(folder.warnings.iter().cloned()));
        Ok(findings)
    }

    fn prune(&mut self, rules: Vec<Rule>, graph: &Graph) {
        let zone = self.app.config.timezone().ok().flatten();
        let context = prune::Context { model: self.model, schema: &self.model.schema, graph, now: self.app.now, zone };
        self.report.add("prune", None);
        for rule in rules {
            self.report.add("prune", rule.archive.as_deref().and_then(doctor::unwritable_folder));
            let Some(plans) = self.report.attempt("prune", prune::plan(self.db, vec![rule], &context)) else {
                continue;
            };
            self.report.attempt("privileges", prune::check_rights(self.db, &plans));
            let tables = plans.iter().filter_map(|plan| self.model.schema.lookup(plan.table()));
            self.needs.extend(tables.map(|table| ("prune", Right::Select(table))));
        }
    }

    /// Only the entries in `cake.yml`: a table that merely has a `slug` column may never be rebuilt.
    fn slugs(&mut self) {
        let written = &self.app.config.sections.slugs.entries;
        let entries = slugs::entries(self.model, &[], &drop);
        let entries = self.report.attempt("slugs", entries).unwrap_or_default();
        for entry in entries.iter().filter(|entry| written.iter().any(|own| own.job.name.value == entry.name)) {
            self.report.attempt("slugs", slugs::validate(self.db, entry, None));
            let rights = self
                .model
                .schema
                .lookup(&entry.table)
                .into_iter()
                .flat_map(|table| [Right::Select(table), Right::Update(table)]);
            self.needs.extend(rights.chain([Right::CreateTables]).map(|right| ("slugs rebuild", right)));
        }
    }
}
