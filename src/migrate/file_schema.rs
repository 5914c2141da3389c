//! Derives a DOWN from the UP, and from the schema that the earlier files make.

use std::collections::HashSet;

use super::File;
use super::operation::{CheckSpec, Edit, IndexSpec, KeySpec, Operation, PerEngine, Step, TableSpec};
use super::resolve::{self, Resolver};
use super::step::{self, Unit, Work};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Schema, Table};
use crate::sql::Dialect;
use crate::sql::ddl::{Change, Effect};

/// The schema as the files alone tell it.
#[derive(Clone)]
pub struct Replay {
    pub schema: Schema,
    pub dialect: Dialect,
    /// Tables that raw SQL may have changed, or that a step did not fit.
    clouded: HashSet<String>,
    /// Whether there may be tables that the model lacks.
    pub is_incomplete: bool,
}

impl Replay {
    pub fn new(dialect: Dialect, prefix: &str) -> Self {
        let schema = Schema { prefix: prefix.to_owned(), ..Schema::default() };
        Self { schema, dialect, clouded: HashSet::new(), is_incomplete: false }
    }

    pub fn pass_file(&mut self, file: &File) {
        match file.migration().and_then(|migration| step::units(&migration.up, self.dialect, &mut Vec::new())) {
            Ok(units) => units.iter().for_each(|unit| drop(self.pass(unit))),
            Err(_) => {
                self.is_incomplete = true;
                self.clouded.extend(self.schema.tables.iter().map(|table| table.name.clone()));
            }
        }
    }

    /// Takes one unit into the model, and gives the change that it made there.
    pub fn pass(&mut self, unit: &Unit) -> Result<Option<Change>> {
        let operation = match &unit.work {
            Work::Operation(operation) => operation,
            Work::Sql { effect: Effect::Rows | Effect::Session, .. } => return Ok(None),
            Work::Sql { statements, .. } if statements.iter().all(|sql| self.dialect.keeps_schema(sql)) => {
                return Ok(None);
            }
            Work::Sql { statements, .. } => {
                let words: HashSet<String> = statements
                    .iter()
                    .flat_map(|sql| self.dialect.tokens(sql))
                    .map(|token| token.value().to_lowercase())
                    .collect();
                let tables = self.schema.tables.iter().map(|table| &table.name);
                let names = tables.chain(self.schema.views.iter().map(|view| &view.name));
                self.clouded.extend(names.filter(|name| words.contains(&name.to_lowercase())).cloned());
                self.is_incomplete = true;
                return Ok(None);
            }
        };
        let change = Resolver::new(&self.schema, self.dialect).change(operation);
        match (&change, &**operation) {
            (Ok(Some(Change::RenameTable { from, to })), _) if self.clouded.remove(from) => {
                self.clouded.insert(to.clone());
            }
            (Ok(Some(Change::CreateTable { table, verbatim })), _) if verbatim.is_empty() => {
                self.clouded.remove(&table.name);
            }
            (Ok(Some(Change::CreateTable { table, .. })), _) => {
                self.clouded.insert(table.name.clone());
            }
            (Ok(Some(Change::CreateView(view))), _) => {
                self.clouded.remove(&view.name);
            }
            (Err(_), Operation::Alter { table, .. } | Operation::RenameColumn { table, .. }) => {
                self.clouded.insert(format!("{}{table}", self.schema.prefix));
            }
            _ => {}
        }
        if let Ok(Some(change)) = &change {
            resolve::apply(&mut self.schema, change.clone(), self.dialect);
        }
        change
    }

    /// Takes these units into the model, and gives the steps that undo them.
    pub fn undo(&mut self, units: &[Unit]) -> Result<Vec<Step>> {
        let inverses: Vec<Result<Vec<Operation>>> = units.iter().map(|unit| self.inverse(unit)).collect();
        let mut steps = Vec::new();
        for (unit, operations) in units.iter().zip(inverses).rev() {
            steps.extend(operations?.into_iter().map(|operation| Step { operation, place: unit.place.clone() }));
        }
        Ok(steps)
    }

    fn inverse(&mut self, unit: &Unit) -> Result<Vec<Operation>> {
        let cannot = |why: &str| {
            Diagnostic::input(format!("{} has no DOWN, and none can be derived: {why}", unit.place.file()))
                .at(unit.place.clone())
                .hint("write a DOWN, or `DOWN: irreversible`")
        };
        let Work::Operation(operation) = &unit.work else {
            self.pass(unit)?;
            let is_setting = matches!(unit.work, Work::Sql { effect: Effect::Session, .. });
            return if is_setting { Ok(Vec::new()) } else { Err(cannot("this step is raw SQL")) };
        };
        let restored = if let Operation::DropTables(names) = &**operation { self.restore(names) } else { None };
        let change = self.pass(unit);
        let inverse = restored.or_else(|| self.opposite((**operation).clone(), &change).map(Vec::from_iter));
        inverse.ok_or_else(|| cannot("the earlier migrations do not tell what was there before this step"))
    }

    /// A table that the files tell all about.
    pub fn known(&self, name: &str) -> Option<&Table> {
        Resolver::new(&self.schema, self.dialect).table(name).ok().filter(|table| !self.clouded.contains(&table.name))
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
            (Operation::DropView(name), Some(Change::DropView(view))) if !self.clouded.contains(&view.name) => {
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
                    // A table that no file made may have been there all the same.
                    Some(_) => return None,
                    None => return Some(None),
                }
            }
            _ => return None,
        }))
    }
}
