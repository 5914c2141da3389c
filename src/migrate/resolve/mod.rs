//! Turns an operation into the change that it means for one schema on one engine.

mod column;
mod default;
mod keys;
mod model;
mod revert;
mod row_id;

use super::operation::{ColumnSpec, DefaultSpec, Edit, Operation, TableSpec};
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::schema::{Column, Schema, Table, TableCase, View};
use crate::sql::Dialect;
use crate::sql::ddl::Change;

pub use column::enum_check;
pub use model::apply;

pub struct Resolver<'a> {
    pub schema: &'a Schema,
    pub dialect: Dialect,
    pub warnings: Vec<Diagnostic>,
    /// Why the change must not be made now, though an earlier release may have made it.
    pub objections: Vec<Diagnostic>,
}

impl<'a> Resolver<'a> {
    pub fn new(schema: &'a Schema, dialect: Dialect) -> Self {
        Self { schema, dialect, warnings: Vec::new(), objections: Vec::new() }
    }

    fn real(&self, name: &str) -> String {
        let real = format!("{}{name}", self.schema.prefix);
        if self.schema.server.table_case == TableCase::Lowered { real.to_lowercase() } else { real }
    }

    /// Matches case where the engine does, so that `Posts` is never dropped in place of `posts`.
    fn exact(&self, name: &str) -> Option<&'a Table> {
        let real = self.real(name);
        let folds = self.dialect.ignores_table_case() || self.schema.server.table_case == TableCase::Ignored;
        self.schema.tables.iter().find(|table| table.name == real || (folds && table.name.eq_ignore_ascii_case(&real)))
    }

    pub fn table(&self, name: &str) -> Result<&'a Table> {
        let real = self.real(name);
        let folded = || self.schema.tables.iter().find(|table| table.name.eq_ignore_ascii_case(&real));
        self.exact(name).or_else(folded).ok_or_else(|| {
            let names: Vec<&str> = self.schema.app_tables().map(|table| self.schema.short_name(&table.name)).collect();
            let hint =
                if names.is_empty() { "create it in an earlier step".into() } else { did_you_mean(name, &names) };
            Diagnostic::input(format!("there is no table `{name}`")).hint(hint)
        })
    }

    fn warn(&mut self, message: String) {
        self.warnings.push(Diagnostic::input(message));
    }

    /// None if there is nothing to do.
    pub fn change(&mut self, operation: &Operation) -> Result<Option<Change>> {
        Ok(Some(match operation {
            Operation::MergeTable(spec) if self.exact(&spec.name).is_some() => {
                return self.alter(&spec.name, false, |this, table| this.merge(table, spec));
            }
            Operation::CreateTable(spec) | Operation::MergeTable(spec) => self.create(spec)?,
            Operation::Alter { table, edit } => {
                let concurrently = matches!(edit, Edit::AddIndex(index) | Edit::DropIndex(index) if index.concurrently);
                return self.alter(table, concurrently, |this, table| this.edit(table, edit));
            }
            Operation::DropTables(names) => return self.drop_tables(names),
            Operation::TruncateTable(name) => {
                let table = self.table(name)?;
                self.refuse_children(table, &[table], "empty")?;
                Change::Truncate(Box::new(table.clone()))
            }
            Operation::RestoreTable(table) => {
                self.refuse_taken(self.schema.short_name(&table.name))?;
                Change::CreateTable { table: table.clone(), verbatim: Vec::new() }
            }
            Operation::RenameTable { from, to } => {
                let from = self.table(from)?.name.clone();
                let changes_case = from != self.real(to) && self.exact(to).is_some_and(|holder| holder.name == from);
                if !changes_case {
                    self.refuse_taken(to)?;
                }
                Change::RenameTable { from, to: self.real(to) }
            }
            Operation::RenameColumn { table, from, to } => {
                let table = self.table(table)?;
                let from = table.find_column(from)?.name.clone();
                if table.column(to).is_some_and(|holder| holder.name != from) {
                    return Err(Diagnostic::input(format!("table `{}` already has a column `{to}`", table.name)));
                }
                if from == *to {
                    return Ok(None);
                }
                Change::RenameColumn { table: table.name.clone(), from, to: to.clone() }
            }
            Operation::CreateView { name, query } => {
                self.refuse_taken(name)?;
                let engine = self.dialect.engine_title();
                let missing = || Diagnostic::input(format!("view `{name}` has no SQL for {engine}"));
                let query = query.get(self.dialect).ok_or_else(missing)?.clone();
                Change::CreateView(View { name: self.real(name), query, ..View::default() })
            }
            Operation::DropView(name) => match self.schema.views.iter().find(|view| view.name == self.real(name)) {
                Some(view) => Change::DropView(view.clone()),
                None => return Err(Diagnostic::input(format!("there is no view `{name}`"))),
            },
            Operation::Query(_) => return Ok(None),
        }))
    }

    fn refuse_taken(&self, name: &str) -> Result<()> {
        let real = self.real(name);
        let what = match self.exact(name) {
            Some(_) => "table",
            None if self.schema.views.iter().any(|view| view.name == real) => "view",
            None => return Ok(()),
        };
        Err(Diagnostic::input(format!("{what} `{name}` already exists")).hint(
            "if the database already has what this migration makes, record that with `cake migrate mark VERSION`",
        ))
    }

    /// On SQLite, only a column that is the table's whole primary key can auto-increment.
    fn settle_numbering(&mut self, table: &mut Table) {
        let (only_key, key) = (self.dialect.numbers_only_the_key(), &table.primary_key);
        let is_stray = |column: &&mut Column| only_key && column.auto_increment && *key != [column.name.as_str()];
        for column in table.columns.iter_mut().filter(is_stray) {
            column.auto_increment = false;
            let (engine, name) = (self.dialect.engine_title(), &column.name);
            self.warn(format!("{engine} numbers only a whole primary key, so new rows need a value for `{name}`"));
        }
    }

    fn create(&mut self, spec: &TableSpec) -> Result<Change> {
        self.refuse_taken(&spec.name)?;
        let mut table = Table { name: self.real(&spec.name), transactional: true, ..Table::default() };
        if self.dialect.has_table_options() {
            (table.storage_engine, table.comment) = (spec.engine.clone(), spec.comment.clone());
            (table.charset, table.collation) = (spec.charset.clone(), spec.collation.clone());
            table.transactional = match &spec.engine {
                Some(engine) => engine.eq_ignore_ascii_case("innodb"),
                None => !self.schema.server.defaults_to_no_transactions,
            };
        }
        table.primary_key.clone_from(&spec.primary_key);
        self.add_columns(&mut table, &spec.columns, Some(spec))?;
        self.supply_row_id(&mut table, None);
        self.settle_numbering(&mut table);
        self.serve_foreign_keys(&mut table);
        let verbatim = spec.verbatim.get(self.dialect).map(|script| self.dialect.verbatim_statements(script));
        Ok(Change::CreateTable { table: Box::new(table), verbatim: verbatim.unwrap_or_default() })
    }

    fn alter(
        &mut self,
        name: &str,
        concurrently: bool,
        edit: impl FnOnce(&mut Self, &mut Table) -> Result<()>,
    ) -> Result<Option<Change>> {
        let before = self.table(name)?;
        let mut after = before.clone();
        let row_id = self.take_row_id(&mut after);
        edit(self, &mut after)?;
        if !before.primary_key.is_empty() {
            self.supply_row_id(&mut after, row_id);
        }
        if after.primary_key != before.primary_key {
            self.refuse_new_parent_key(before, &after)?;
            after.primary_key_name = None;
        }
        if after.columns.is_empty() {
            return Err(Diagnostic::input(format!("table `{name}` would have no column left")).hint("use `drop_table`"));
        }
        self.settle_numbering(&mut after);
        self.serve_foreign_keys(&mut after);
        let (before, after) = (Box::new(before.clone()), Box::new(after));
        Ok((after != before).then_some(Change::AlterTable { before, after, concurrently }))
    }

    fn edit(&mut self, table: &mut Table, edit: &Edit) -> Result<()> {
        match edit {
            Edit::AddColumns(columns) => self.add_columns(table, columns, None),
            Edit::AlterColumn(_) | Edit::AlterColumns(_) => {
                edit.altered().iter().try_for_each(|spec| self.alter_column(table, spec))
            }
            Edit::DropColumns(names) => names.iter().try_for_each(|name| self.drop_column(table, name)),
            Edit::AddIndex(spec) => self.add_index(table, spec),
            Edit::DropIndex(spec) => self.drop_index(table, spec),
            Edit::AddForeignKey(spec) => self.add_foreign_key(table, spec),
            Edit::DropForeignKey(spec) => self.drop_foreign_key(table, spec),
            Edit::AddCheck(spec) => {
                self.add_check(table, spec, "check");
                Ok(())
            }
            Edit::DropCheck(spec) => self.drop_check(table, spec),
            Edit::SetPrimaryKey(names) => keys::set_primary_key(table, names),
            Edit::Revert { before, after } => self.revert(table, before, after),
        }
    }

    fn merge(&mut self, table: &mut Table, spec: &TableSpec) -> Result<()> {
        let is_listed = |name: &String| spec.columns.iter().any(|column| column.name.eq_ignore_ascii_case(name));
        let unlisted: Vec<String> =
            table.columns.iter().map(|column| column.name.clone()).filter(|name| !is_listed(name)).collect();
        unlisted.iter().try_for_each(|name| self.drop_column(table, name))?;
        for column in &spec.columns {
            let is_key = spec.primary_key.contains(&column.name);
            if table.column(&column.name).is_none() {
                self.add_columns(table, &[ColumnSpec { primary: is_key.then_some(true), ..column.clone() }], None)?;
            } else if column.auto_increment != Some(true) {
                let (nullable, default) =
                    (column.nullable.or(Some(!is_key)), column.default.clone().or(Some(DefaultSpec::None)));
                self.alter_column(table, &ColumnSpec { nullable, default, ..column.clone() })?;
            }
        }
        for index in &spec.indexes {
            let columns: Option<Vec<&str>> = index.parts.iter().map(|part| part.column.as_deref()).collect();
            if !table.indexes.iter().any(|own| own.columns() == columns && own.unique == index.unique) {
                self.add_index(table, index)?;
            }
        }
        Ok(())
    }

    fn drop_tables(&mut self, names: &[String]) -> Result<Option<Change>> {
        let mut tables: Vec<&Table> = Vec::new();
        for name in names {
            match self.exact(name) {
                Some(table) if tables.contains(&table) => {}
                Some(table) => tables.push(table),
                None => self.warn(format!("there is no table `{name}` to drop")),
            }
        }
        tables.iter().try_for_each(|table| self.refuse_children(table, &tables, "drop"))?;
        let names: Vec<String> = tables.iter().map(|table| table.name.clone()).collect();
        let linked = tables
            .iter()
            .any(|table| table.foreign_keys.iter().any(|key| key.parent != table.name && names.contains(&key.parent)));
        Ok((!names.is_empty()).then_some(Change::DropTables { names, linked }))
    }

    /// A key of SQLite's that names no columns follows the primary key, and would point at other rows.
    fn refuse_new_parent_key(&self, before: &Table, after: &Table) -> Result<()> {
        let refers = |table: &&Table| {
            table.foreign_keys.iter().any(|key| key.parent == before.name && key.parent_columns == before.primary_key)
        };
        let mut tables = self.schema.tables.iter().filter(|table| table.name != before.name).chain([after]);
        let child = tables.find(refers).filter(|_| self.dialect.rebuilds_tables());
        refuse_referenced("change the primary key of", &before.name, child)
    }

    /// SQLite would delete the children's rows, or leave them with no parent; the others refuse.
    fn refuse_children(&self, parent: &Table, except: &[&Table], verb: &str) -> Result<()> {
        let refers = |table: &&Table| {
            table.foreign_keys.iter().any(|key| key.parent == parent.name && key.parent_schema.is_none())
        };
        let is_other = |table: &&Table| except.iter().all(|own| own.name != table.name);
        let refusal = refuse_referenced(verb, &parent.name, self.schema.tables.iter().filter(refers).find(is_other));
        refusal.map_err(|error| error.hint("drop that key or its table in an earlier step"))
    }
}

/// Fails if there is a `child`: a table with a foreign key to `name`.
fn refuse_referenced(verb: &str, name: &str, child: Option<&Table>) -> Result<()> {
    let Some(Table { name: child, .. }) = child else { return Ok(()) };
    let message = format!("cannot {verb} `{name}`: a foreign key of `{child}` refers to it");
    Err(Diagnostic::input(message).hint("drop that key in an earlier step"))
}
