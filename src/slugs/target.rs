//! The table and columns that a command writes, and how its rows are read.

use super::collation::Collation;
use super::hash::Digest;
use super::store::shown;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::Db;
use crate::model::slug::usual_key;
use crate::schema::{Column, Table, Value};
use crate::sql::Sql;

#[derive(Clone, Debug)]
pub struct Target {
    pub table: Table,
    pub key: Vec<Column>,
    /// What is written: a slug and perhaps a path, or a text with links.
    pub columns: Vec<Column>,
    /// The first column is unique among rows that agree in these.
    pub scope: Vec<Column>,
    /// If not, the first column is a text that any number of rows may share.
    pub holds_slugs: bool,
}

pub fn row_key(table: &Table) -> Result<Vec<Column>> {
    Some(usual_key(table)).filter(|key| !key.is_empty()).ok_or_else(|| {
        Diagnostic::input(format!("table `{}` has no primary key and no `id`", table.name))
            .hint("name the column that tells its rows apart with `key:` in its entry under `slugs:`")
    })
}

impl Target {
    /// The key, and then these columns.
    pub fn selection<'a>(&'a self, db: &Db, columns: impl IntoIterator<Item = &'a Column>) -> Vec<Sql> {
        let read = |column: &Column| match self.key.contains(column) || self.columns.contains(column) {
            // These values may be written back, if only by an undo, so every byte is read.
            true if db.dialect().character_set(column).is_some() => {
                db.sql("").read_every_byte(&self.table.name, column)
            }
            _ => db.dialect().unpadded(&self.table.name, column),
        };
        self.key.iter().chain(columns).map(read).collect()
    }

    /// Fails unless each row has a key of its own, since a write by key would reach the others too.
    pub fn check_key(&self, db: &mut Db) -> Result<()> {
        let is_in_key = |name: &&str| self.key.iter().any(|column| column.name == *name);
        let is_unique = self.table.unique_keys().any(|unique| unique.iter().all(is_in_key));
        if is_unique && self.key.iter().all(|column| !column.nullable || column.auto_increment) {
            return Ok(());
        }
        let name = |sql: Sql, column: &Column| sql.column(&self.table.name, &column.name);
        let groups = self.select(db, &self.selection(db, [])).push(" GROUP BY ").join(", ", &self.key, name);
        let is_null = |sql: Sql, column| name(sql.push(" OR COUNT("), column).push(") = 0");
        let query = self.key.iter().fold(groups.push(" HAVING COUNT(*) > 1"), is_null).push(" LIMIT 1");
        let Some(key) = db.rows(&query)?.pop() else { return Ok(()) };
        Err(Diagnostic::input(format!("the key {} does not name one row of `{}`", shown(&key), self.table.name))
            .hint("give the table a primary key, or name a unique column with `key:` in its entry under `slugs:`"))
    }

    /// Fails if the user may not see every row, since a hidden one may hold any slug.
    pub fn check_all_rows_are_seen(&self, db: &mut Db) -> Result<()> {
        if !self.holds_slugs || !db.partly_hidden_tables()?.contains(&self.table.name) {
            return Ok(());
        }
        let message = format!("row security may hide rows of `{}`, whose slugs must be known", self.table.name);
        Err(Diagnostic::input(message).with_fault(Fault::Denied, None).hint("connect as a user with BYPASSRLS"))
    }

    pub fn select(&self, db: &Db, values: &[Sql]) -> Sql {
        db.sql("SELECT ").join(", ", values, Sql::append).push(" FROM ").name(&self.table.name)
    }

    /// Hands over `values` of every row, in the order of the key.
    pub fn scan(&self, db: &mut Db, values: &[Sql], mut take: impl FnMut(&[Value]) -> Result<()>) -> Result<()> {
        let order = |sql: Sql, column: &Column| sql.column(&self.table.name, &column.name);
        db.each(&self.select(db, values).push(" ORDER BY ").join(", ", &self.key, order), |row| take(&row))
    }

    /// Whether a unique index may refuse a value that another row still holds.
    pub fn is_guarded_by_index(&self) -> bool {
        let is_written = |name: &String| self.columns.iter().any(|column| column.name == *name);
        let mut parts = self.table.indexes.iter().filter(|index| index.unique).flat_map(|index| &index.parts);
        parts.any(|part| part.column.as_ref().is_none_or(is_written))
    }

    pub fn scopes(&self, db: &mut Db) -> Result<Scopes> {
        self.scope.iter().map(|column| Collation::of(db, &self.table, column)).collect::<Result<_>>().map(Scopes)
    }
}

/// Tells scopes apart as the database does, except that NULL is one scope.
pub struct Scopes(Vec<Collation>);

impl Scopes {
    pub fn digest(&self, values: &[Value]) -> Digest {
        self.0.iter().zip(values).fold(Digest::default(), |so_far, (collation, value)| match value {
            Value::Text(text) => Digest::of(&(so_far, collation.digest(text))),
            other => Digest::of(&(so_far, other)),
        })
    }
}
