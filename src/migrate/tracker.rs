//! Keeps a model of the schema in step with the database, and reads that only where it must.

use std::collections::HashSet;

use super::operation::Operation;
use super::resolve::{self, Resolver};
use super::unit::{Unit, Work};
use crate::db::Db;
use crate::diagnostic::{Diagnostic, Result};
use crate::dialect::Dialect;
use crate::dialect::ddl::{Change, Effect, Witness};
use crate::schema::Schema;

pub struct Tracker {
    pub schema: Schema,
    dialect: Dialect,
    /// Raw SQL or a rollback may have changed anything since the schema was read.
    pub is_stale: bool,
    /// The tables that are as they were read. The others are our own account of them.
    exact: HashSet<String>,
}

/// What a unit sends.
pub struct Batch {
    pub statements: Vec<String>,
    pub witness: Witness,
    pub warnings: Vec<Diagnostic>,
}

impl Tracker {
    pub fn read(db: &mut Db) -> Result<Self> {
        let schema = db.schema()?;
        let exact = schema.tables.iter().map(|table| table.name.clone()).collect();
        Ok(Self { schema, dialect: db.dialect(), is_stale: false, exact })
    }

    /// Reads what the unit's SQL depends on, unless the model can be trusted with it.
    pub fn refresh(&mut self, db: &mut Db, unit: &Unit) -> Result<()> {
        let Work::Operation(operation) = &unit.work else { return Ok(()) };
        if self.is_stale {
            *self = Self::read(db)?;
        }
        let restated = operation.restates().and_then(|name| Resolver::new(&self.schema, self.dialect).table(name).ok());
        let Some(name) = restated.map(|table| table.name.clone()).filter(|name| !self.exact.contains(name)) else {
            return Ok(());
        };
        self.schema.tables.retain(|table| table.name != name);
        self.schema.tables.extend(db.table(&name)?);
        self.exact.insert(name);
        Ok(())
    }

    /// The unit's statements. The model takes them as done.
    pub fn advance(&mut self, unit: &Unit) -> Result<Batch> {
        let operation = match &unit.work {
            Work::Operation(operation) => operation,
            Work::Sql { statements, effect } => {
                self.is_stale |= !matches!(effect, Effect::Rows | Effect::Session);
                let witness = match statements.as_slice() {
                    _ if *effect == Effect::Rows => Witness::Rows,
                    [only] => self.dialect.statement_witness(only),
                    _ => Witness::Nothing,
                };
                return Ok(Batch { statements: statements.clone(), witness, warnings: Vec::new() });
            }
        };
        let mut resolver = Resolver::new(&self.schema, self.dialect);
        let change = resolver.change(operation)?;
        let warnings = resolver.warnings.into_iter().map(|warning| warning.at(unit.place.clone())).collect();
        let Some(change) = change else {
            return Ok(Batch { statements: Vec::new(), witness: Witness::Repeatable, warnings });
        };
        let statements = self.dialect.change_statements(&change)?;
        let witness = match (&change, statements.first()) {
            (_, Some(only)) if unit.runs_alone(self.dialect) => self.dialect.statement_witness(only),
            (Change::CreateTable { table, .. } | Change::AlterTable { after: table, .. }, _) => {
                Witness::Table(table.name.clone())
            }
            (Change::RenameColumn { table: name, .. } | Change::RenameTable { from: name, .. }, _) => {
                Witness::Table(name.clone())
            }
            (Change::CreateView(view) | Change::DropView(view), _) => Witness::Table(view.name.clone()),
            (Change::DropTables { .. } | Change::Truncate(_), _) => Witness::Repeatable,
        };
        match (&**operation, &change) {
            // The engine rewrites the definitions of other tables too.
            (Operation::RenameTable { .. } | Operation::RenameColumn { .. }, _) => self.exact.clear(),
            (_, Change::CreateTable { verbatim, .. }) if !verbatim.is_empty() => self.is_stale = true,
            (_, Change::CreateTable { table, .. } | Change::AlterTable { after: table, .. }) => {
                drop(self.exact.remove(&table.name))
            }
            _ => {}
        }
        resolve::apply(&mut self.schema, change, self.dialect);
        Ok(Batch { statements, witness, warnings })
    }
}
