//! The changes that every PHP runner makes alike. Table names are real ones.
//!
//! MySQL names, adds, shortens and drops indexes by itself as keys and columns change, and later files count on
//! that. There these changes are sent as the runners send them, and not as operations, which decide such things.

use serde_json::json;

use super::{Done, Question, Session};
use crate::base::diagnostic::{Diagnostic, Place};
use crate::migrate::operation::{Edit, IndexSpec, KeySpec, Operation, PerEngine, Script};
use crate::schema::{ForeignKey, Index, IndexPart, Table};

impl Session<'_> {
    /// The name as operations have it, without the connection's prefix.
    pub fn short(&self, table: &str) -> Done<String> {
        let short = table.strip_prefix(self.prefix).map(str::to_owned).ok_or_else(|| {
            Diagnostic::input(format!("the table `{table}` lacks the connection's prefix `{}`", self.prefix))
                .hint("the migrations name their tables in full, so run them on a connection with no prefix")
        });
        Ok(short?)
    }

    /// SQL that cake wrote.
    pub fn send_sql(&mut self, text: String, place: &Place) {
        self.emit(Operation::Query(PerEngine::all(vec![Script { text, place: None }])), place);
    }

    /// The file's own SQL, or a write to rows.
    pub fn execute(&mut self, sql: &str, place: &Place) -> Done<()> {
        self.phinx.note_raw_sql(place)?;
        self.send_sql(sql.to_owned(), place);
        Ok(())
    }

    pub fn send_alter(&mut self, table: &str, clause: &str, place: &Place) {
        self.send_sql(format!("ALTER TABLE {} {clause}", self.dialect.quote(table)), place);
    }

    pub fn alter(&mut self, table: &str, edit: Edit, place: &Place) -> Done<()> {
        self.emit(Operation::Alter { table: self.short(table)?, edit }, place);
        Ok(())
    }

    pub fn drop_table(&mut self, table: &str, place: &Place) -> Done<()> {
        match self.dialect.indexes_foreign_keys() {
            true => self.send_sql(format!("DROP TABLE IF EXISTS {}", self.dialect.quote(table)), place),
            false => self.emit(Operation::DropTables(vec![self.short(table)?]), place),
        }
        Ok(())
    }

    pub fn truncate(&mut self, table: &str, place: &Place) -> Done<()> {
        self.phinx.note_raw_sql(place)?;
        match self.dialect.indexes_foreign_keys() {
            true => self.send_sql(format!("TRUNCATE TABLE {}", self.dialect.quote(table)), place),
            false => self.emit(Operation::TruncateTable(self.short(table)?), place),
        }
        Ok(())
    }

    pub fn drop_columns(&mut self, table: &str, names: Vec<String>, place: &Place) -> Done<()> {
        if !self.dialect.indexes_foreign_keys() {
            return self.alter(table, Edit::DropColumns(names), place);
        }
        let clauses = self.dialect.sql("").join(", ", &names, |sql, name| sql.push("DROP COLUMN ").name(name));
        self.send_alter(table, &clauses.text(), place);
        Ok(())
    }

    pub fn add_index(&mut self, table: &str, spec: IndexSpec, place: &Place) -> Done<()> {
        if !self.dialect.indexes_foreign_keys() {
            return self.alter(table, Edit::AddIndex(spec), place);
        }
        let parts = spec.parts.into_iter().map(|part| IndexPart {
            column: part.column,
            length: part.length,
            descending: part.descending,
            ..IndexPart::default()
        });
        let (name, unique, method) = (spec.name.unwrap_or_default(), spec.unique, spec.method);
        let index = Index { name, parts: parts.collect(), unique, method, ..Index::default() };
        self.send_alter(table, &format!("ADD {}", self.dialect.index_clause(&index)), place);
        Ok(())
    }

    pub fn add_foreign_key(&mut self, table: &str, spec: KeySpec, place: &Place) -> Done<()> {
        if !self.dialect.indexes_foreign_keys() {
            return self.alter(
                table,
                Edit::AddForeignKey(KeySpec { parent: self.short(&spec.parent)?, ..spec }),
                place,
            );
        }
        let KeySpec { name, columns, parent, parent_columns, on_delete, on_update } = spec;
        let key = ForeignKey { name, columns, parent, parent_columns, on_delete, on_update, ..ForeignKey::default() };
        self.send_alter(table, &format!("ADD {}", self.dialect.foreign_key_clause(&key)), place);
        Ok(())
    }

    /// By its name if it has one, and else by its columns.
    pub fn drop_foreign_key(&mut self, table: &str, spec: KeySpec, place: &Place) -> Done<()> {
        let on_columns = |found: Option<&Table>| {
            let keys = found.into_iter().flat_map(|table| &table.foreign_keys);
            let keys = keys.filter(|key| key.columns.join(",").eq_ignore_ascii_case(&spec.columns.join(",")));
            json!(keys.filter_map(|key| key.name.clone()).collect::<Vec<_>>())
        };
        let names: Vec<String> = match &spec.name {
            _ if !self.dialect.indexes_foreign_keys() => Vec::new(),
            Some(name) => vec![name.clone()],
            None => Self::if_answered(self.ask(&Question::Table(table, &on_columns), place))?
                .and_then(|names| serde_json::from_value(names).ok())
                .unwrap_or_default(),
        };
        if names.is_empty() {
            return self.alter(table, Edit::DropForeignKey(spec), place);
        }
        let clauses = self.dialect.sql("").join(", ", &names, |sql, name| sql.push("DROP FOREIGN KEY ").name(name));
        self.send_alter(table, &clauses.text(), place);
        Ok(())
    }
}
