//! Derives a DOWN from the UP, and from the schema that the earlier files make.

use std::collections::HashSet;

use super::File;
use super::operation::{CheckSpec, Edit, IndexSpec, KeySpec, Operation, PerEngine, Step};
use super::resolve::{self, Resolver};
use super::unit::{self, Unit, Work};
use crate::diagnostic::{Diagnostic, Result};
use crate::dialect::Dialect;
use crate::dialect::ddl::{Change, Effect};
use crate::schema::Schema;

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
        match file.migration().and_then(|migration| unit::units(&migration.up, self.dialect, &mut Vec::new())) {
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
            Work::Sql { statements, .. } => {
                let named = self
                    .schema
                    .tables
                    .iter()
                    .filter(|table| statements.iter().any(|sql| self.dialect.mentions(sql, &table.name)));
                self.clouded.extend(named.map(|table| table.name.clone()));
                self.is_incomplete = true;
                return Ok(None);
            }
        };
        let change = Resolver::new(&self.schema, self.dialect).change(operation);
        match (&change, &**operation) {
            (Ok(Some(Change::RenameTable { from, to })), _) if self.clouded.remove(from) => {
                drop(self.clouded.insert(to.clone()))
            }
            (Ok(Some(Change::CreateTable { table, verbatim })), _) if verbatim.is_empty() => {
                drop(self.clouded.remove(&table.name))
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
        let dropped = match &unit.work {
            Work::Operation(operation) if matches!(**operation, Operation::DropTables(_)) => self.schema.clone(),
            _ => Schema::default(),
        };
        let change = self.pass(unit);
        let operation = match &unit.work {
            Work::Operation(operation) => (**operation).clone(),
            Work::Sql { effect: Effect::Session, .. } => return Ok(Vec::new()),
            Work::Sql { .. } => return Err(cannot("this step is raw SQL")),
        };
        let changed = change.as_ref().ok().and_then(Option::as_ref);
        let after =
            changed.and_then(|change| if let Change::AlterTable { after, .. } = change { Some(after) } else { None });
        let is_known = |name: &String| !self.clouded.contains(name);
        let alter = |table, edit| Operation::Alter { table, edit };
        Ok(vec![match (operation, changed) {
            (Operation::CreateTable(table), _) => Operation::DropTables(vec![table.name]),
            (Operation::MergeTable(table), Some(Change::CreateTable { .. })) if !self.is_incomplete => {
                Operation::DropTables(vec![table.name])
            }
            (Operation::RenameTable { from, to }, _) => Operation::RenameTable { from: to, to: from },
            (Operation::RenameColumn { table, from, to }, _) => Operation::RenameColumn { table, from: to, to: from },
            (Operation::CreateView { name, .. }, _) => Operation::DropView(name),
            (Operation::DropView(name), Some(Change::DropView(view))) => {
                Operation::CreateView { name, query: PerEngine::all(view.query.clone()) }
            }
            (Operation::TruncateTable(_), _) => return Ok(Vec::new()),
            (Operation::Alter { table, edit: Edit::AddColumns(columns) }, _) => {
                alter(table, Edit::DropColumns(columns.into_iter().rev().map(|column| column.name).collect()))
            }
            (Operation::Alter { table, edit: Edit::AddIndex(index) }, _) => {
                let name = index.name.clone().or_else(|| Some(after?.indexes.last()?.name.clone()));
                alter(table, Edit::DropIndex(IndexSpec { name, ..index }))
            }
            (Operation::Alter { table, edit: Edit::AddForeignKey(key) }, _) => {
                alter(table, Edit::DropForeignKey(KeySpec { parent_columns: Vec::new(), ..key }))
            }
            (Operation::Alter { table, edit: Edit::AddCheck(check) }, _) => {
                let name = check.name.clone().or_else(|| after?.checks.last()?.name.clone());
                alter(table, Edit::DropCheck(CheckSpec { name, ..check }))
            }
            (Operation::Alter { table, .. }, None)
                if change.is_ok() && is_known(&format!("{}{table}", self.schema.prefix)) =>
            {
                return Ok(Vec::new());
            }
            //PHASE2
            _ => return Err(cannot("the earlier migrations do not tell what was there before this step")),
        }])
    }
}
