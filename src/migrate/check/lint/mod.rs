//! Finds, with no database, the steps that lose data or block a running site on any of the engines.

mod advice;
mod hazards;
mod references;

use std::collections::{BTreeMap, HashSet};

use crate::base::diagnostic::{Diagnostic, Place, Result, did_you_mean};
use crate::base::inflect::Inflector;
use crate::migrate::file_schema::FileSchema;
use crate::migrate::operation::{Operation, PerEngine};
use crate::migrate::rehearsal::{ExpectedSchema, Knowledge, rehearse};
use crate::migrate::source::Down;
use crate::migrate::source::program::Program;
use crate::migrate::step::{self, Step, StepKind};
use crate::migrate::{Direction, MigrationFile, losses};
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

pub struct LintFinding<'a> {
    pub file: &'a MigrationFile,
    pub place: Place,
    pub engines: Vec<Dialect>,
    pub remark: Remark,
}

impl LintFinding<'_> {
    /// The line that waives it in its file.
    pub fn waiver(&self) -> String {
        self.file.format.waiver(self.remark.rule.name())
    }
}

/// What a rule says of one place.
pub struct Remark {
    pub rule: LintRule,
    pub message: String,
    pub safe_form: String,
}

pub struct Lints<'a> {
    pub findings: Vec<LintFinding<'a>>,
    pub waived: usize,
    /// One for each file that could not be read to its end.
    pub unchecked: Vec<Diagnostic>,
}

/// Lints the files that are `chosen`. The others only tell what the schema is.
pub fn lint<'a>(
    files: &'a [MigrationFile],
    chosen: impl Fn(&MigrationFile) -> bool,
    engines: &[Dialect],
    inflector: &Inflector,
) -> Result<Lints<'a>> {
    let waivers = files.iter().filter(|file| chosen(file)).map(|file| Ok((&file.id, allowed(file)?)));
    let waivers: BTreeMap<_, _> = waivers.collect::<Result<_>>()?;
    let mut findings: Vec<LintFinding> = Vec::new();
    let (mut unchecked, mut positions) = (BTreeMap::new(), BTreeMap::new());
    for dialect in engines {
        let linter = Linter::run(files, *dialect, inflector)?;
        let (found, unread) = linter.map(|linter| (linter.findings, linter.unchecked)).unwrap_or_default();
        unchecked.extend(unread.into_iter().filter(|(file, _)| chosen(file)).map(|(file, why)| (&file.id, why)));
        for found in found.into_iter().filter(|found| chosen(found.file)) {
            let key =
                (&found.file.id, found.place.bytes().start, found.place.bytes().end, found.remark.message.clone());
            let at = *positions.entry(key).or_insert(findings.len());
            match findings.get_mut(at) {
                Some(known) if known.engines.contains(dialect) => {}
                Some(known) => known.engines.push(*dialect),
                None => findings.push(found),
            }
        }
    }
    findings.sort_by_key(|finding| (&finding.file.id, finding.place.bytes().start));
    let all = findings.len();
    findings.retain(|finding| !waivers[&finding.file.id].contains(&finding.remark.rule));
    Ok(Lints { waived: all - findings.len(), findings, unchecked: unchecked.into_values().collect() })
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
struct Linter<'a> {
    dialect: Dialect,
    file_schema: FileSchema,
    references: References<'a>,
    file: &'a MigrationFile,
    /// The tables that this file made, in lower case. No site uses them yet.
    new_tables: HashSet<String>,
    /// The schema that the PHP files so far produce.
    expected: ExpectedSchema,
    unchecked: Vec<(&'a MigrationFile, Diagnostic)>,
    findings: Vec<LintFinding<'a>>,
}

impl<'a> Linter<'a> {
    fn run(files: &'a [MigrationFile], dialect: Dialect, inflector: &Inflector) -> Result<Option<Self>> {
        let Some(file) = files.first() else { return Ok(None) };
        let (expected, unchecked) = (ExpectedSchema::new(Default::default(), dialect), Vec::new());
        let (file_schema, (references, new_tables, findings)) = (FileSchema::new(dialect, ""), Default::default());
        let mut linter = Self { dialect, file_schema, references, file, new_tables, expected, unchecked, findings };
        for file in files {
            match &file.program {
                Some(program) => linter.program(file, program)?,
                None => linter.file(file),
            }
        }
        linter.findings.extend(linter.references.unindexed(&linter.file_schema.schema, dialect, inflector));
        Ok(Some(linter))
    }

    fn program(&mut self, file: &'a MigrationFile, program: &Program) -> Result<()> {
        self.file = file;
        self.new_tables.clear();
        let rehearsal =
            match rehearse(program, Direction::Up, (self.dialect, ""), Knowledge::Tables(&mut self.expected)) {
                Err(error) if error.place().is_some_and(|place| place.file() == file.shown) => {
                    self.report_error(
                        LintRule::OneEngine,
                        &error,
                        "correct it, or lint only for your engine with --engine",
                    );
                    return Ok(());
                }
                rehearsal => rehearsal?,
            };
        // The file was evaluated for this engine, so its SQL is not meant for the others.
        let written = Operation::Query(PerEngine::default());
        rehearsal.steps.iter().for_each(|step| self.step(step, &written));
        let depends = rehearsal.unanswered.filter(|_| rehearsal.outcome.is_incomplete).map(|(place, _)| {
            Diagnostic::input(format!("some SQL of {} depends on this question", file.shown)).at(place)
        });
        let why = rehearsal.outcome.refusal.or(depends);
        self.unchecked.extend(why.map(|why| (file, why.context("not all was linted"))));
        Ok(())
    }

    fn report(&mut self, place: &Place, remark: Remark) {
        self.findings.push(LintFinding { file: self.file, place: place.clone(), engines: vec![self.dialect], remark });
    }

    fn report_error(&mut self, rule: LintRule, error: &Diagnostic, otherwise: &str) {
        if let Some(place) = error.place() {
            let safe_form = error.hint_text().unwrap_or_else(|| otherwise.to_owned());
            self.report(place, Remark { rule, message: error.message(), safe_form });
        }
    }

    fn file(&mut self, file: &'a MigrationFile) {
        let Ok(migration) = file.migration() else { return self.file_schema.pass_file(file) };
        self.file = file;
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
        self.references.note_operation(operation, self.file, place);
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
        self.references.note_statement(&reading, self.file, place);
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
