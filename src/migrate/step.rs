//! A migration's operations for one engine, cut into the steps that progress is counted in.

use super::history::digest;
use super::operation::{Edit, Operation, Script, SpannedOperation, canonical};
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::sql::Dialect;
use crate::sql::ddl::{Destroys, Effect};

/// One operation, or one statement of the user's.
pub struct Step {
    /// The number of its operation, from 1. Messages call that the step.
    pub number: usize,
    pub place: Place,
    /// A hash of this step and all before it.
    pub digest: String,
    pub kind: StepKind,
    /// Whether the user's BEGIN or PRAGMA needs it in one transaction with the step before.
    is_tied: bool,
    /// Whether the user's SQL has turned SQLite's foreign keys off.
    keys_are_off: bool,
}

pub enum StepKind {
    Operation(Box<Operation>),
    /// Several only where they belong together: by BEGIN, LOCK TABLES or a value in the session.
    Sql {
        statements: Vec<String>,
        effect: Effect,
    },
}

impl Step {
    pub fn runs_alone(&self, dialect: Dialect) -> bool {
        match &self.kind {
            StepKind::Sql { effect, .. } => *effect == Effect::Alone,
            StepKind::Operation(operation) => {
                let Operation::Alter { edit, .. } = &**operation else { return false };
                matches!(edit, Edit::AddIndex(index) | Edit::DropIndex(index) if index.concurrently)
                    && dialect.has_concurrent_indexes()
            }
        }
    }

    /// For a migration that wants no transaction: makes the step run in none, wherever that could matter.
    pub fn leave_transaction(&mut self, dialect: Dialect) {
        if let StepKind::Sql { statements, effect } = &mut self.kind
            && matches!(statements.as_slice(), [only] if dialect.may_refuse_transaction(only))
        {
            *effect = Effect::Alone;
        }
    }

    /// Whether foreign keys must be off around it, where dropping a table would delete its children.
    pub fn needs_guard(&self, dialect: Dialect) -> bool {
        match &self.kind {
            _ if self.keys_are_off => true,
            StepKind::Operation(operation) => {
                operation.restates().is_some() || matches!(**operation, Operation::DropTables(_))
            }
            StepKind::Sql { statements, .. } => statements
                .iter()
                .filter(|sql| dialect.statement_effect(sql) != Effect::Rows)
                .flat_map(|sql| dialect.statement_destroys(sql))
                .any(|loss| matches!(loss, Destroys::Table(_) | Destroys::Unknown)),
        }
    }

    /// Its raw statements that change a setting of the session.
    pub fn settings(&self, dialect: Dialect) -> impl Iterator<Item = &String> {
        let statements = if let StepKind::Sql { statements, .. } = &self.kind { statements.as_slice() } else { &[] };
        statements.iter().filter(move |sql| dialect.statement_effect(sql) == Effect::Session)
    }

    /// The place of the character of its SQL that a server pointed at.
    pub fn place_of(&self, offset: Option<usize>) -> Place {
        let (StepKind::Sql { statements, .. }, Some(offset)) = (&self.kind, offset) else { return self.place.clone() };
        let only = statements.first().filter(|_| statements.len() == 1);
        let byte = only.and_then(|sql| Some((sql, sql.char_indices().nth(offset)?.0)));
        byte.map_or_else(|| self.place.clone(), |(sql, at)| locate(&self.place, sql, at))
    }

    /// Appends the statements of a later step, if both are raw SQL.
    fn join(&mut self, later: Self) {
        if let (StepKind::Sql { statements, effect }, StepKind::Sql { statements: more, effect: own }) =
            (&mut self.kind, later.kind)
        {
            statements.extend(more);
            *effect = match (*effect, own) {
                (Effect::Session, Effect::Session) => Effect::Session,
                (Effect::Rows | Effect::Session, Effect::Rows | Effect::Session) => Effect::Rows,
                _ => Effect::Other,
            };
            self.digest = later.digest;
            self.keys_are_off |= later.keys_are_off;
        }
    }
}

/// Where each step is committed by itself, those that the user tied together must be one.
pub fn join_tied(steps: Vec<Step>) -> Vec<Step> {
    let mut joined: Vec<Step> = Vec::new();
    for step in steps {
        match joined.last_mut() {
            Some(last) if step.is_tied => last.join(step),
            _ => joined.push(step),
        }
    }
    joined
}

/// The place in the file of byte `at` of `sql`. Indents and escapes only add bytes, so the search
/// starts `at` bytes after `start`.
fn locate(start: &Place, sql: &str, at: usize) -> Place {
    let (source, line) = (start.source(), sql[at..].lines().next().unwrap_or_default().trim_end());
    let from = source.text().floor_char_boundary(start.bytes().start + at);
    let found = source.text()[from..].find(line).filter(|found| *found <= 8 * at + 200);
    found.map_or_else(|| start.clone(), |found| source.place(from + found..from + found + line.len()))
}

pub fn steps(operations: &[SpannedOperation], dialect: Dialect, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Step>> {
    following(None, operations, dialect, warnings)
}

/// Steps whose numbers and hashes go on from `last`.
pub fn following(
    last: Option<&Step>,
    operations: &[SpannedOperation],
    dialect: Dialect,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Step>> {
    let mut builder = StepBuilder { dialect, steps: Vec::new(), group: None, begun_at: None, keys_off_at: None };
    for (number, SpannedOperation { operation, place }) in (last.map_or(0, |last| last.number) + 1..).zip(operations) {
        let engine = dialect.engine_title();
        match operation {
            Operation::Query(scripts) => match scripts.get(dialect) {
                Some(scripts) => scripts.iter().try_for_each(|script| builder.script(script, number, place))?,
                None => warnings.push(
                    Diagnostic::input(format!("this step has no SQL for {engine}, so it does nothing"))
                        .at(place.clone())
                        .hint(format!("if that is meant, say so with `{}: []`", dialect.migration_key())),
                ),
            },
            operation => {
                refuse_unsupported(operation, dialect).map_err(|error| error.at(place.clone()))?;
                builder.operation(operation, number, place);
            }
        }
    }
    let mut chain = last.map(|last| last.digest.clone()).unwrap_or_default();
    for step in &mut builder.steps {
        chain = digest(&match &step.kind {
            StepKind::Operation(operation) => chain + &canonical(operation),
            StepKind::Sql { statements, .. } => chain + &dialect.bare_script(&statements.join("\n;")),
        });
        step.digest.clone_from(&chain);
    }
    Ok(builder.steps)
}

fn refuse_unsupported(operation: &Operation, dialect: Dialect) -> Result<()> {
    let indexes = match operation {
        Operation::CreateTable(table) | Operation::MergeTable(table) => table.indexes.as_slice(),
        Operation::Alter { edit: Edit::AddIndex(index), .. } => std::slice::from_ref(index),
        _ => &[],
    };
    if !dialect.has_partial_indexes() && indexes.iter().any(|index| index.unique && index.predicate.is_some()) {
        let message =
            format!("{} has no partial index, and a whole unique one would refuse other rows", dialect.engine_title());
        return Err(Diagnostic::input(message)
            .hint("add a `generated` column that is NULL where the condition fails, and make that unique"));
    }
    Ok(())
}

struct StepBuilder {
    dialect: Dialect,
    steps: Vec<Step>,
    /// Within the user's BEGIN or LOCK TABLES: which it was, and the step that gathers the statements.
    group: Option<(Effect, usize)>,
    /// On an engine that rolls back DDL, the first step after the user's open BEGIN.
    begun_at: Option<usize>,
    /// The step that turned foreign keys off, while they are.
    keys_off_at: Option<usize>,
}

impl StepBuilder {
    fn operation(&mut self, operation: &Operation, number: usize, place: &Place) {
        self.group = None;
        if let Some(Step { kind: StepKind::Operation(last), place: last_place, .. }) = self.steps.last_mut()
            && let (Operation::Alter { edit, .. }, Operation::Alter { edit: next, .. }) = (&mut **last, operation)
            && last_place.bytes() == place.bytes()
            && matches!((&*edit, next), (Edit::AlterColumn(_) | Edit::AlterColumns(_), Edit::AlterColumn(_)))
        {
            *edit = Edit::AlterColumns([edit.altered(), next.altered()].concat());
            return;
        }
        self.push(number, place.clone(), StepKind::Operation(Box::new(operation.clone())));
    }

    fn push(&mut self, number: usize, place: Place, kind: StepKind) {
        let can_share = |kind: &StepKind| matches!(kind, StepKind::Sql { effect, .. } if *effect != Effect::Alone);
        let is_tied = [self.begun_at, self.keys_off_at].into_iter().flatten().any(|first| first < self.steps.len())
            && can_share(&kind)
            && self.steps.last().is_some_and(|last| can_share(&last.kind));
        let keys_are_off = self.keys_off_at.is_some();
        self.steps.push(Step { number, place, digest: String::new(), kind, is_tied, keys_are_off });
    }

    fn script(&mut self, script: &Script, number: usize, place: &Place) -> Result<()> {
        for statement in self.dialect.split_script(&script.text) {
            let place = locate(script.place.as_ref().unwrap_or(place), &script.text, statement.start);
            let effect = self.dialect.statement_effect(statement.text);
            if let Some(is_on) = self.dialect.turns_keys_on(statement.text) {
                self.keys_off_at = self.keys_off_at.or(Some(self.steps.len())).filter(|_| !is_on);
            }
            match (effect, self.group) {
                (Effect::Rollback, _) => {
                    return Err(Diagnostic::input("a migration cannot ROLLBACK")
                        .at(place)
                        .hint("remove it; cake rolls back when a step fails"));
                }
                (Effect::Begin | Effect::Commit, _) if self.dialect.rolls_back_ddl() => {
                    self.begun_at = (effect == Effect::Begin).then_some(self.steps.len());
                }
                (Effect::Begin | Effect::LockTables, None) | (Effect::LockTables, Some((Effect::Begin, _))) => {
                    self.group = Some((effect, self.steps.len()));
                }
                // A change of the schema commits what came before it.
                (Effect::Commit | Effect::Other | Effect::Alone, Some((Effect::Begin, _))) => self.group = None,
                _ => {}
            }
            if !matches!(effect, Effect::Begin | Effect::Commit) {
                self.push(number, place, StepKind::Sql { statements: vec![statement.text.to_owned()], effect });
                let first = self.group.map(|(_, first)| first).or_else(|| self.source_of(statement.text));
                first.into_iter().for_each(|first| self.join_from(first));
            }
            if effect == Effect::UnlockTables {
                self.group = None;
            }
        }
        Ok(())
    }

    /// The step that left a value in the session which the last step reads, such as the id of a new row. The value is
    /// lost with the connection, so a run must not resume between the two.
    fn source_of(&self, statement: &str) -> Option<usize> {
        if self.dialect.rolls_back_ddl() || !self.dialect.reads_session(statement) {
            return None;
        }
        let plain = self.steps.iter().enumerate().rev().map_while(|(at, step)| match &step.kind {
            StepKind::Sql { statements, effect: effect @ (Effect::Rows | Effect::Session) } => {
                Some((at, statements, effect))
            }
            _ => None,
        });
        let mut earlier = plain.skip(1).filter(|(.., effect)| **effect == Effect::Rows);
        earlier
            .find(|(_, statements, _)| statements.iter().any(|sql| self.dialect.feeds(sql, statement)))
            .map(|(at, ..)| at)
    }

    fn join_from(&mut self, first: usize) {
        for later in self.steps.split_off(first + 1) {
            self.steps[first].join(later);
        }
    }
}
