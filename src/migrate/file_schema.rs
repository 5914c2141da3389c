//! Derives a DOWN from the UP, and from the schema that the earlier files make.

use std::collections::HashSet;

use super::MigrationFile;
use super::operation::{CheckSpec, Edit, IndexSpec, KeySpec, Operation, PerEngine, SpannedOperation, TableSpec};
use super::resolve::{self, Resolver};
use super::step::{Step, StepKind};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Schema, Table};
use crate::sql::Dialect;
use crate::sql::ddl::{Change, Effect};

/// The schema that the files describe, worked out with no database.
#[derive(Clone)]
pub struct FileSchema {
    pub schema: Schema,
    pub dialect: Dialect,
    /// Tables that raw SQL may have changed, or that a step did not fit.
    uncertain: HashSet<String>,
    /// Whether there may be tables that the model lacks.
    pub is_incomplete: bool,
}

impl FileSchema {
    pub fn new(dialect: Dialect, prefix: &str) -> Self {
        let schema = Schema { prefix: prefix.to_owned(), ..Schema::default() };
        Self { schema, dialect, uncertain: HashSet::new(), is_incomplete: false }
    }

    pub fn pass_file(&mut self, file: &MigrationFile) {
        match file.steps(self.dialect, &mut Vec::new()) {
            Ok(steps) => steps.iter().for_each(|step| drop(self.pass(step))),
            Err(_) => {
                self.is_incomplete = true;
                self.uncertain.extend(self.schema.tables.iter().map(|table| table.name.clone()));
            }
        }
    }

    /// Applies one step to the model, and gives the change that it made there.
    pub fn pass(&mut self, step: &Step) -> Result<Option<Change>> {
        let operation = match &step.kind {
            StepKind::Operation(operation) => operation,
            StepKind::Sql { effect: Effect::Rows | Effect::Session, .. } => return Ok(None),
            StepKind::Sql { statements, .. } if statements.iter().all(|sql| self.dialect.keeps_schema(sql)) => {
                return Ok(None);
            }
            StepKind::Sql { statements, .. } => {
                let tokens = statements.iter().flat_map(|sql| self.dialect.tokens(sql));
                let words: HashSet<String> = tokens.map(|token| token.value().to_lowercase()).collect();
                let tables = self.schema.tables.iter().map(|table| &table.name);
                let names = tables.chain(self.schema.views.iter().map(|view| &view.name));
                self.uncertain.extend(names.filter(|name| words.contains(&name.to_lowercase())).cloned());
                self.is_incomplete = true;
                return Ok(None);
            }
        };
        let change = Resolver::new(&self.schema, self.dialect).change(operation);
        match (&change, &**operation) {
            (Ok(Some(Change::RenameTable { from, to })), _) if self.uncertain.remove(from) => {
                self.uncertain.insert(to.clone());
            }
            (Ok(Some(Change::CreateTable { table, verbatim })), _) if verbatim.is_empty() => {
                self.uncertain.remove(&table.name);
            }
            (Ok(Some(Change::CreateTable { table, .. })), _) => {
                self.uncertain.insert(table.name.clone());
            }
            (Ok(Some(Change::CreateView(view))), _) => {
                self.uncertain.remove(&view.name);
            }
            (Err(_), Operation::Alter { table, .. } | Operation::RenameColumn { table, .. }) => {
                self.uncertain.insert(format!("{}{table}", self.schema.prefix));
            }
            _ => {}
        }
        if let Ok(Some(change)) = &change {
            resolve::apply(&mut self.schema, change.clone(), self.dialect);
        }
        change
    }

    /// Applies these steps to the model, and gives the steps that undo them.
    pub fn undo(&mut self, steps: &[Step]) -> Result<Vec<SpannedOperation>> {
        let inverses: Vec<Result<Vec<Operation>>> = steps.iter().map(|step| self.inverse(step)).collect();
        let mut undoing = Vec::new();
        for (step, operations) in steps.iter().zip(inverses).rev() {
            let spanned = |operation| SpannedOperation { operation, place: step.place.clone() };
            undoing.extend(operations?.into_iter().map(spanned));
        }
        Ok(undoing)
    }

    fn inverse(&mut self, step: &Step) -> Result<Vec<Operation>> {
        let cannot = |why: &str| {
            Diagnostic::input(format!("{} has no DOWN, and none can be derived: {why}", step.place.file()))
                .at(step.place.clone())
                .hint("write a DOWN, or `DOWN: irreversible`")
        };
        let StepKind::Operation(operation) = &step.kind else {
            self.pass(step)?;
            let is_setting = matches!(step.kind, StepKind::Sql { effect: Effect::Session, .. });
            return if is_setting { Ok(Vec::new()) } else { Err(cannot("this step is raw SQL")) };
        };
        let restored = if let Operation::DropTables(names) = &**operation { self.restore(names) } else { None };
        let change = self.pass(step);
        let inverse = restored.or_else(|| self.opposite((**operation).clone(), &change).map(Vec::from_iter));
        inverse.ok_or_else(|| cannot("the earlier migrations do not tell what was there before this step"))
    }

    /// A table whose whole definition is known from the files.
    pub fn known(&self, name: &str) -> Option<&Table> {
        Resolver::new(&self.schema, self.dialect).table(name).ok().filter(|table| !self.uncertain.contains(&table.name))
    }

    /// Makes tables again. A key to one that comes later is added when they are all there.
    fn restore(&self, names: &[String]) -> Option<Vec<Operation>> {
        let tables: Vec<&Table> = names.iter().map(|name| self.known(name)).collect::<Option<_>>()?;
        let (mut creations, mut keys) = (Vec::new(), Vec::new());
        for (at, (name, table)) in names.iter().zip(&tables).enumerate() {
            let mut bare = Table::clone(table);
            bare.foreign_keys.retain(|key| tables[at + 1..].iter().all(|later| later.name != key.parent));
            if bare != **table {
                let edit = Edit::Revert { before: Box::new(Table::clone(table)), after: Box::new(bare.clone()) };
                keys.push(Operation::Alter { table: name.clone(), edit });
            }
            creations.push(Operation::RestoreTable(Box::new(bare)));
        }
        Some([creations, keys].concat())
    }

    /// None if it cannot be told, and `Some(None)` if there is nothing to undo.
    fn opposite(&self, operation: Operation, change: &Result<Option<Change>>) -> Option<Option<Operation>> {
        let made = change.as_ref().ok().and_then(Option::as_ref);
        let after = if let Some(Change::AlterTable { after, .. }) = made { Some(after) } else { None };
        let alter = |table, edit| Operation::Alter { table, edit };
        Some(Some(match (operation, made) {
            (Operation::CreateTable(table), _) => Operation::DropTables(vec![table.name]),
            (Operation::RenameTable { from, to }, _) => Operation::RenameTable { from: to, to: from },
            (Operation::RenameColumn { table, from, to }, _) => Operation::RenameColumn { table, from: to, to: from },
            (Operation::CreateView { name, .. }, _) => Operation::DropView(name),
            (Operation::DropView(name), Some(Change::DropView(view))) if !self.uncertain.contains(&view.name) => {
                Operation::CreateView { name, query: PerEngine::all(view.query.clone()) }
            }
            (Operation::TruncateTable(_), _) => return Some(None),
            // What a step adds can be taken away again, however little is known of its table.
            (Operation::Alter { table, edit: Edit::AddColumns(columns) }, _) => {
                alter(table, Edit::DropColumns(columns.into_iter().rev().map(|column| column.name).collect()))
            }
            (Operation::Alter { table, edit: Edit::AddIndex(index) }, _) => {
                let name = index.name.clone().or_else(|| Some(after?.indexes.last()?.name.clone()));
                alter(table, Edit::DropIndex(IndexSpec { name, ..index }))
            }
            (Operation::Alter { table, edit: Edit::AddForeignKey(key) }, _) => {
                let name = key.name.clone().or_else(|| after?.foreign_keys.last()?.name.clone());
                alter(table, Edit::DropForeignKey(KeySpec { name, parent_columns: Vec::new(), ..key }))
            }
            (Operation::Alter { table, edit: Edit::AddCheck(check) }, _) => {
                let name = check.name.clone().or_else(|| after?.checks.last()?.name.clone());
                alter(table, Edit::DropCheck(CheckSpec { name, ..check }))
            }
            (Operation::Alter { table, .. } | Operation::MergeTable(TableSpec { name: table, .. }), _) => {
                self.known(&table)?;
                match change.as_ref().ok()? {
                    Some(Change::AlterTable { before, after, .. }) => {
                        alter(table, Edit::Revert { before: before.clone(), after: after.clone() })
                    }
                    // A table that no file created may have existed anyway.
                    Some(_) => return None,
                    None => return Some(None),
                }
            }
            _ => return None,
        }))
    }
}
