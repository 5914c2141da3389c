//! Finds, with no database, the steps that lose data or stop a site on any of the engines.

mod advice;
mod hazards;
mod references;

use std::collections::HashSet;

use crate::base::diagnostic::{Diagnostic, Place, Result, did_you_mean};
use crate::base::inflect::Inflector;
use crate::migrate::file_schema::FileSchema;
use crate::migrate::operation::Operation;
use crate::migrate::source::yaml::Down;
use crate::migrate::step::{self, Step, StepKind};
use crate::migrate::{MigrationFile, losses};
use crate::sql::Dialect;
use crate::sql::ddl::{Change, Destroys};
use references::References;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LintRule {
    DataLoss,
    TableRewrite,
    LongLock,
    NotNull,
    UnindexedReference,
    OneEngine,
    BrokenDown,
}

const RULES: [(LintRule, &str); 7] = [
    (LintRule::DataLoss, "data_loss"),
    (LintRule::TableRewrite, "table_rewrite"),
    (LintRule::LongLock, "long_lock"),
    (LintRule::NotNull, "not_null"),
    (LintRule::UnindexedReference, "unindexed_reference"),
    (LintRule::OneEngine, "one_engine"),
    (LintRule::BrokenDown, "broken_down"),
];

impl LintRule {
    pub fn name(self) -> &'static str {
        RULES.iter().find(|(rule, _)| *rule == self).map_or("", |(_, name)| name)
    }
}

pub struct LintFinding {
    pub rule: LintRule,
    pub version: i64,
    pub place: Place,
    pub engines: Vec<Dialect>,
    pub message: String,
    pub safe_form: String,
}

/// What a rule says of one place.
struct Remark {
    rule: LintRule,
    message: String,
    safe_form: String,
}

pub struct Lints {
    pub findings: Vec<LintFinding>,
    pub waived: usize,
}

/// Lints the files that are `chosen`. The others only tell what the schema is.
pub fn lint(
    files: &[MigrationFile],
    chosen: impl Fn(&MigrationFile) -> bool,
    engines: &[Dialect],
    inflector: &Inflector,
) -> Result<Lints> {
    let mut waivers = Vec::new();
    for file in files.iter().filter(|file| chosen(file)) {
        waivers.push((file.version, allowed(file)?));
    }
    let mut findings: Vec<LintFinding> = Vec::new();
    for dialect in engines {
        for found in Linter::run(files, *dialect, inflector) {
            let is_same = |known: &&mut LintFinding| {
                (known.version, known.place.bytes(), &known.message)
                    == (found.version, found.place.bytes(), &found.message)
            };
            match findings.iter_mut().find(is_same) {
                Some(known) if known.engines.contains(dialect) => {}
                Some(known) => known.engines.push(*dialect),
                None => findings.push(found),
            }
        }
    }
    let allowed_in = |finding: &LintFinding| waivers.iter().find(|(version, _)| *version == finding.version);
    findings.retain(|finding| allowed_in(finding).is_some());
    findings.sort_by_key(|finding| (finding.version, finding.place.bytes().start));
    let all = findings.len();
    findings.retain(|finding| allowed_in(finding).is_some_and(|(_, rules)| !rules.contains(&finding.rule)));
    Ok(Lints { waived: all - findings.len(), findings })
}

fn allowed(file: &MigrationFile) -> Result<Vec<LintRule>> {
    let rules = file.migration()?.allowed.iter().map(|word| {
        let known = RULES.iter().find(|(_, name)| *name == word.value.replace('-', "_"));
        known.map(|(rule, _)| *rule).ok_or_else(|| {
            let unknown = Diagnostic::input(format!("unknown lint rule `{}`", word.value));
            unknown.at(word.place.clone()).hint(did_you_mean(&word.value, &RULES.map(|(_, name)| name)))
        })
    });
    rules.collect()
}

/// Follows the migrations on one engine.
struct Linter {
    dialect: Dialect,
    file_schema: FileSchema,
    references: References,
    version: i64,
    /// The tables that the present file made, in lower case. No site uses them yet.
    new_tables: HashSet<String>,
    findings: Vec<LintFinding>,
}

impl Linter {
    fn run(files: &[MigrationFile], dialect: Dialect, inflector: &Inflector) -> Vec<LintFinding> {
        let mut linter = Self {
            dialect,
            file_schema: FileSchema::new(dialect, ""),
            references: References::default(),
            version: 0,
            new_tables: HashSet::new(),
            findings: Vec::new(),
        };
        files.iter().for_each(|file| linter.file(file));
        for (version, place, remark) in linter.references.unindexed(&linter.file_schema.schema, dialect, inflector) {
            linter.version = version;
            linter.report(&place, remark);
        }
        linter.findings
    }

    fn report(&mut self, place: &Place, Remark { rule, message, safe_form }: Remark) {
        let (version, place, engines) = (self.version, place.clone(), vec![self.dialect]);
        self.findings.push(LintFinding { rule, version, place, engines, message, safe_form });
    }

    fn report_error(&mut self, rule: LintRule, error: &Diagnostic, otherwise: &str) {
        if let Some(place) = error.place() {
            let safe_form = error.hint_text().unwrap_or_else(|| otherwise.to_owned());
            self.report(place, Remark { rule, message: error.message(), safe_form });
        }
    }

    fn file(&mut self, file: &MigrationFile) {
        let Ok(migration) = file.migration() else { return self.file_schema.pass_file(file) };
        self.version = file.version;
        self.new_tables.clear();
        for written in &migration.up {
            let is_absent = match &written.operation {
                Operation::Query(scripts) => scripts.get(self.dialect).is_none(),
                Operation::CreateView { query, .. } => query.get(self.dialect).is_none(),
                _ => false,
            };
            if is_absent {
                self.report(&written.place, advice::no_sql());
            }
            match step::steps(std::slice::from_ref(written), self.dialect, &mut Vec::new()) {
                Ok(steps) => steps.iter().for_each(|step| self.step(step, &written.operation)),
                Err(error) => self.report_error(LintRule::OneEngine, &error, "give each engine its own `query`"),
            }
        }
        if let Down::Written(Err(error)) = &migration.down {
            let error = error.clone().context("the DOWN cannot run");
            self.report_error(LintRule::BrokenDown, &error, "correct it; a DOWN may be edited after its UP has run");
        }
    }

    fn step(&mut self, step: &Step, written: &Operation) {
        let columns = |name: &str| {
            let columns = self.file_schema.schema.lookup(name).into_iter().flat_map(|table| &table.columns);
            columns.map(|column| column.name.clone()).collect()
        };
        for loss in losses::destroyed(step, self.dialect, "", columns) {
            if self.loses_data(&loss) {
                self.report(&step.place, advice::loss(&loss));
            }
        }
        let change = self.file_schema.pass(step).ok().flatten();
        match &step.kind {
            StepKind::Operation(operation) => self.operation(operation, change.as_ref(), &step.place),
            StepKind::Sql { statements, .. } => {
                let is_for_all = matches!(written, Operation::Query(scripts) if scripts.0.contains_key("all"));
                statements.iter().for_each(|sql| self.statement(sql, is_for_all, &step.place));
            }
        }
    }

    fn is_new(&self, table: &str) -> bool {
        self.new_tables.contains(&table.to_lowercase())
    }

    fn loses_data(&self, loss: &Destroys) -> bool {
        match loss {
            Destroys::Table(table) | Destroys::Rows { table, all: true } => !self.is_new(table),
            Destroys::Column { table, column } => {
                let column = self.file_schema.schema.lookup(table).and_then(|table| table.column(column));
                !self.is_new(table) && column.is_none_or(|column| column.generated.is_none())
            }
            Destroys::Rows { all: false, .. } => false,
            Destroys::Unknown => true,
        }
    }

    fn operation(&mut self, operation: &Operation, change: Option<&Change>, place: &Place) {
        self.references.note_operation(operation, self.version, place);
        match (operation, change) {
            (Operation::CreateTable(spec), _) | (Operation::MergeTable(spec), Some(Change::CreateTable { .. })) => {
                self.new_tables.insert(spec.name.to_lowercase());
            }
            (Operation::RenameTable { from, to }, _) => {
                let was_new = self.new_tables.remove(&from.to_lowercase());
                self.new_tables.remove(&to.to_lowercase());
                self.new_tables.extend(was_new.then(|| to.to_lowercase()));
            }
            _ => {
                for found in hazards::of(operation, change, self.dialect) {
                    if !self.is_new(&found.table) {
                        self.report(found.place.as_ref().unwrap_or(place), found.remark);
                    }
                }
            }
        }
    }

    fn statement(&mut self, sql: &str, is_for_all: bool, place: &Place) {
        if let Some(syntax) = self.dialect.foreign_syntax(sql).filter(|_| is_for_all) {
            self.report(place, advice::foreign_syntax(&syntax));
        }
        let Some(reading) = self.dialect.read_statement(sql) else { return };
        self.references.note_statement(&reading, self.version, place);
        if reading.is_created {
            self.new_tables.insert(reading.table.to_lowercase());
        }
        for hazard in reading.hazards {
            if self.dialect.suffers(hazard) && !self.is_new(&reading.table) {
                self.report(place, advice::hazard(hazard, &reading.table, None, true));
            }
        }
    }
}
