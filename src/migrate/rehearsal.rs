//! Reads a PHP migration without sending anything: to check it before it runs, for lint, and for a dry run.

use serde_json::{Value as Json, json};

use super::operation::SpannedOperation;
use super::resolve::{self, Resolver};
use super::source::program::{Backend, Outcome, Program, Question};
use super::step::{self, Step, StepKind};
use super::{Direction, MigrationFile};
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::schema::{Schema, Table};
use crate::sql::Dialect;
use crate::sql::ddl::Effect;

/// A schema as the steps so far leave it, as far as that can be told without running their raw SQL.
pub struct ExpectedSchema {
    schema: Schema,
    dialect: Dialect,
    raw: Vec<String>,
    /// Some steps were not known at all.
    pub is_unknown: bool,
}

impl ExpectedSchema {
    pub fn new(schema: Schema, dialect: Dialect) -> Self {
        Self { schema, dialect, raw: Vec::new(), is_unknown: false }
    }

    pub fn pass(&mut self, step: &Step) {
        match &step.kind {
            StepKind::Operation(operation) => {
                if let Ok(Some(change)) = Resolver::new(&self.schema, self.dialect).change(operation) {
                    resolve::apply(&mut self.schema, change, self.dialect);
                }
            }
            StepKind::Sql { effect: Effect::Rows | Effect::Session, .. } => {}
            StepKind::Sql { statements, .. } => {
                self.raw.extend(statements.iter().filter(|sql| !self.dialect.keeps_schema(sql)).cloned());
            }
        }
    }

    fn raw_sql_on<'a>(&'a self, table: &'a str) -> impl Iterator<Item = &'a String> {
        self.raw.iter().filter(move |sql| self.dialect.changes_unnamed(sql) || self.dialect.mentions(sql, table))
    }

    fn stored(&self, name: &str) -> Option<&Table> {
        let folds = self.dialect.ignores_table_case();
        self.schema.tables.iter().find(|table| table.name == name || (folds && table.name.eq_ignore_ascii_case(name)))
    }

    fn has_table(&self, name: &str) -> Option<bool> {
        let only_alters = |sql: &String| {
            self.dialect.starts_with(sql, &["alter", "comment"]) && !self.dialect.mentions(sql, "rename")
        };
        self.raw_sql_on(name).all(only_alters).then(|| self.stored(name).is_some())
    }
}

/// What a rehearsal may rely on.
pub enum Knowledge<'a> {
    Nothing,
    /// Only to tell whether `save()` creates its table. Every other question is read along both paths.
    Tables(&'a mut ExpectedSchema),
    /// With the time, in seconds since 1970.
    Schema(&'a mut ExpectedSchema, i64),
}

pub struct Rehearsal {
    /// After a question with no answer, these are the steps of every path.
    pub steps: Vec<Step>,
    /// The first such question, and how many steps come before it.
    pub unanswered: Option<(Place, usize)>,
    pub outcome: Outcome,
}

struct Recorder<'a> {
    dialect: Dialect,
    knowledge: Knowledge<'a>,
    steps: Vec<Step>,
    unanswered: Option<(Place, usize)>,
}

impl Backend for Recorder<'_> {
    fn send(&mut self, operations: &[SpannedOperation]) -> Result<()> {
        let steps = step::following(self.steps.last(), operations, self.dialect, &mut Vec::new())?;
        if let Knowledge::Tables(expected) | Knowledge::Schema(expected, _) = &mut self.knowledge {
            steps.iter().for_each(|step| expected.pass(step));
        }
        self.steps.extend(steps);
        Ok(())
    }

    fn answer(&mut self, question: &Question, place: &Place) -> Result<Option<Json>> {
        let answer = match (&self.knowledge, question) {
            (Knowledge::Nothing | Knowledge::Tables(_), _) | (_, Question::Rows(_)) => None,
            (Knowledge::Schema(_, now), Question::Now) => Some(json!(now)),
            (Knowledge::Schema(expected, _), _) if expected.is_unknown => None,
            (Knowledge::Schema(expected, _), Question::HasTable(name)) => expected.has_table(name).map(Json::Bool),
            (Knowledge::Schema(expected, _), Question::Table(name, read)) => {
                expected.raw_sql_on(name).next().is_none().then(|| read(expected.stored(name)))
            }
        };
        if answer.is_none() {
            self.unanswered.get_or_insert((place.clone(), self.steps.len()));
        }
        Ok(answer)
    }

    fn presumes_table(&self, name: &str) -> bool {
        match &self.knowledge {
            Knowledge::Nothing => true,
            Knowledge::Tables(expected) | Knowledge::Schema(expected, _) => expected.has_table(name).unwrap_or(true),
        }
    }
}

pub fn rehearse(
    program: &Program,
    direction: Direction,
    (dialect, prefix): (Dialect, &str),
    knowledge: Knowledge,
) -> Result<Rehearsal> {
    let mut recorder = Recorder { dialect, knowledge, steps: Vec::new(), unanswered: None };
    let outcome = program.evaluate(direction, (dialect, prefix), &mut recorder)?;
    Ok(Rehearsal { steps: recorder.steps, unanswered: recorder.unanswered, outcome })
}

/// Adds a hint on how to proceed with a file that needs real PHP.
pub fn ways_on(refusal: Diagnostic, file: &MigrationFile, direction: Direction) -> Diagnostic {
    let (verb, state) = if direction == Direction::Up { ("apply", "") } else { ("roll back", " --pending") };
    refusal.hint(format!(
        "{verb} this one file with the app's own console (`bin/cake migrations`, `phinx` or `Console/cake`), \
         then go on with cake; or do its work by hand, and run `cake migrate mark {}{state}{}`",
        file.id.version,
        file.id.plugin_flag()
    ))
}
