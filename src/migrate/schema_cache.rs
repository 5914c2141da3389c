//! Keeps a model of the schema in step with the database, and reads the database only when it must.

use std::collections::{BTreeSet, HashSet};

use super::operation::{Edit, Operation};
use super::resolve::{self, Resolver};
use super::step::{Step, StepKind};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::schema::{Schema, Table};
use crate::sql::Dialect;
use crate::sql::ddl::{AppliedCheck, Change, Effect, shown_columns};

pub struct SchemaCache {
    pub schema: Schema,
    dialect: Dialect,
    /// Raw SQL or a rollback may have changed anything since the schema was read.
    pub is_stale: bool,
    /// Tables that raw SQL made or altered since, and nothing else with them.
    unread: BTreeSet<String>,
    /// The tables that are as they were read. The others were changed in the cache only.
    exact: HashSet<String>,
}

/// What a step sends.
#[derive(Default)]
pub struct StepSql {
    pub statements: Vec<String>,
    pub applied_check: AppliedCheck,
    /// Whether the table to check is known not to exist yet.
    pub is_creation: bool,
    /// The columns, each after its table, whose values it converts by the session's time zone.
    pub rezoned: Vec<(String, String)>,
    pub warnings: Vec<Diagnostic>,
    objections: Vec<Diagnostic>,
}

impl StepSql {
    /// An objection stops a migration that is being applied for the first time. A rollback, or a replay of what was
    /// once applied, must go on.
    pub fn judged(mut self, is_new: bool) -> Result<Self> {
        if is_new && !self.objections.is_empty() {
            return Err(self.objections.remove(0));
        }
        self.warnings.append(&mut self.objections);
        Ok(self)
    }
}

impl SchemaCache {
    /// A cache that has read nothing yet.
    pub fn stale(dialect: Dialect) -> Self {
        Self { schema: Schema::default(), dialect, is_stale: true, unread: BTreeSet::new(), exact: HashSet::new() }
    }

    pub fn read(db: &mut Db) -> Result<Self> {
        let schema = db.schema()?;
        let exact = schema.tables.iter().map(|table| table.name.clone()).collect();
        Ok(Self { schema, dialect: db.dialect(), is_stale: false, unread: BTreeSet::new(), exact })
    }

    /// Reads these tables again, where nothing else can have changed since the cache was last up to date.
    pub fn catch_up(&mut self, db: &mut Db, names: &[String]) -> Result<()> {
        let read = db.schema_of(Some(names))?.tables;
        let is_replaced = |table: &Table| {
            let mut all = names.iter().chain(read.iter().map(|table| &table.name));
            all.any(|name| name.eq_ignore_ascii_case(&table.name))
        };
        self.schema.tables.retain(|table| !is_replaced(table));
        self.exact.extend(read.iter().map(|table| table.name.clone()));
        self.schema.tables.extend(read);
        (self.is_stale, self.unread) = (false, BTreeSet::new());
        Ok(())
    }

    /// Reads what the step's SQL depends on, unless the model can be trusted with it.
    pub fn refresh(&mut self, db: &mut Db, step: &Step) -> Result<()> {
        let StepKind::Operation(operation) = &step.kind else { return Ok(()) };
        if self.is_stale || self.unread.len() > self.schema.tables.len().isqrt() {
            *self = Self::read(db)?;
        }
        let restated = operation.restates().and_then(|name| Resolver::new(&self.schema, self.dialect).table(name).ok());
        let inexact = restated.filter(|table| !self.exact.contains(&table.name) && !self.is_enough(table, operation));
        self.unread.extend(inexact.map(|table| table.name.clone()));
        for name in std::mem::take(&mut self.unread) {
            let Some(read) = db.table(&name)? else {
                *self = Self::read(db)?;
                break;
            };
            self.schema.tables.retain(|table| table.name != read.name);
            self.exact.insert(read.name.clone());
            self.schema.tables.push(read);
        }
        self.read_shown_columns(db, operation.restates())
    }

    /// Reads the server's own text for the columns of a table that is to be altered.
    pub fn read_shown_columns(&mut self, db: &mut Db, name: Option<&str>) -> Result<()> {
        let table = name.and_then(|name| Resolver::new(&self.schema, self.dialect).table(name).ok());
        let name = table.filter(|_| self.dialect.restates_columns()).map(|table| table.name.clone());
        for table in self.schema.tables.iter_mut().filter(|table| Some(&table.name) == name.as_ref()) {
            table.shown_columns = shown_columns(&db.shown_definition(&table.name)?.unwrap_or_default());
        }
        Ok(())
    }

    /// Whether the cached table is accurate enough for this operation. It lacks what the engine decides:
    /// the stored definition, the primary key's name, and which index a foreign key has.
    fn is_enough(&self, table: &Table, operation: &Operation) -> bool {
        let keeps_primary_key = match operation {
            Operation::Alter { edit: Edit::DropColumns(names), .. } => {
                !names.iter().any(|name| table.primary_key.iter().any(|part| part.eq_ignore_ascii_case(name)))
            }
            Operation::Alter { edit: Edit::Revert { before, after }, .. } => before.primary_key == after.primary_key,
            Operation::Alter { edit: Edit::SetPrimaryKey(_), .. } | Operation::MergeTable(_) => false,
            Operation::Alter { edit, .. } => edit.altered().iter().all(|column| column.primary.is_none()),
            _ => true,
        };
        let has_own_indexes = self.dialect.indexes_foreign_keys() && !table.foreign_keys.is_empty();
        keeps_primary_key && !has_own_indexes && !self.dialect.rebuilds_tables()
    }

    /// Whether raw SQL may have changed some table since it was read.
    pub fn is_behind(&self) -> bool {
        self.is_stale || !self.unread.is_empty()
    }

    fn note_raw_sql(&mut self, sql: &str) {
        match self.dialect.statement_scope(sql) {
            Some(table) => self.unread.extend([table]),
            None => self.is_stale |= !self.dialect.keeps_schema(sql),
        }
    }

    /// The step's statements. The cache is updated as if they had run.
    pub fn advance(&mut self, step: &Step) -> Result<StepSql> {
        let operation = match &step.kind {
            StepKind::Operation(operation) => operation,
            StepKind::Sql { statements, effect } => {
                if !matches!(effect, Effect::Rows | Effect::Session) {
                    statements.iter().for_each(|sql| self.note_raw_sql(sql));
                }
                let applied_check = match statements.as_slice() {
                    _ if *effect == Effect::Rows => AppliedCheck::Rows,
                    [only] => self.dialect.applied_check(only),
                    _ => AppliedCheck::Nothing,
                };
                return Ok(StepSql { statements: statements.clone(), applied_check, ..StepSql::default() });
            }
        };
        let mut resolver = Resolver::new(&self.schema, self.dialect);
        let change = resolver.change(operation)?;
        let [warnings, objections] = [resolver.warnings, resolver.objections]
            .map(|remarks| remarks.into_iter().map(|remark| remark.at(step.place.clone())).collect());
        let Some(change) = change else {
            return Ok(StepSql { applied_check: AppliedCheck::Repeatable, warnings, objections, ..StepSql::default() });
        };
        let mut statements = self.dialect.change_statements(&change)?;
        if self.dialect.rebuilds_tables() && step.place.file().ends_with(".php") {
            statements = statements.into_iter().map(crate::sql::ddl::sqlite::as_phinx_writes).collect();
        }
        let applied_check = match (&change, statements.first()) {
            (_, Some(only)) if step.runs_alone(self.dialect) => self.dialect.applied_check(only),
            (Change::CreateTable { table, .. } | Change::AlterTable { after: table, .. }, _) => {
                AppliedCheck::Table(table.name.clone())
            }
            (Change::RenameColumn { table: name, .. } | Change::RenameTable { from: name, .. }, _) => {
                AppliedCheck::Table(name.clone())
            }
            (Change::CreateView(view) | Change::DropView(view), _) => AppliedCheck::Table(view.name.clone()),
            (Change::DropTables { .. } | Change::Truncate(_), _) => AppliedCheck::Repeatable,
        };
        match (&**operation, &change) {
            // The engine rewrites the definitions of other tables too.
            (Operation::RenameTable { .. } | Operation::RenameColumn { .. }, _) => self.exact.clear(),
            (_, Change::CreateTable { table, verbatim }) if !verbatim.is_empty() => {
                self.unread.insert(table.name.clone());
                let dialect = self.dialect;
                verbatim
                    .iter()
                    .filter(|sql| !dialect.starts_with(sql, &["comment"]))
                    .for_each(|sql| self.note_raw_sql(sql));
            }
            (_, Change::CreateTable { table, .. } | Change::AlterTable { after: table, .. }) => {
                self.exact.remove(&table.name);
                // The server turns a `serial` into an integer with a sequence, so the table must be read again.
                let has_serial = table.columns.iter().any(|column| column.native.ends_with("serial"));
                self.unread.extend(has_serial.then(|| table.name.clone()));
            }
            _ => {}
        }
        let (is_creation, rezoned) = (matches!(change, Change::CreateTable { .. }), change.rezoned_columns());
        resolve::apply(&mut self.schema, change, self.dialect);
        Ok(StepSql { statements, applied_check, is_creation, rezoned, warnings, objections })
    }
}
