//! The one way to make and version the tables that cake keeps in the app's database.

use super::{Db, Row};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::sql::{Dialect, Sql};

/// The shape of a stored format. A released one must never change.
pub struct OwnTable {
    /// What follows `_cake_`.
    pub name: &'static str,
    /// The column that holds each row's format version, and the newest version that this release reads.
    pub format: (&'static str, i64),
    /// Each name and definition. `LONGTEXT` stands for the engine's text of any length.
    pub columns: &'static [(&'static str, &'static str)],
    pub primary_key: &'static [&'static str],
    /// On MySQL, what follows `DEFAULT CHARSET=`.
    pub charset: &'static str,
}

impl OwnTable {
    pub fn real_name(&self, db: &Db) -> String {
        db.own_table(self.name)
    }

    /// What follows `CREATE TABLE`.
    pub fn definition(&self, dialect: Dialect, real_name: &str) -> Sql {
        let sql = dialect.sql("").name(real_name).push(" (\n  ").join("", self.columns, |sql, (name, definition)| {
            sql.name(name).push(" ").push(&definition.replace("LONGTEXT", dialect.long_text())).push(",\n  ")
        });
        let sql = sql.push("PRIMARY KEY (").names(self.primary_key).push(")\n)");
        // Whatever the server's default is, our rows must commit together with the app's.
        if dialect.has_table_options() { sql.push(" ENGINE=InnoDB DEFAULT CHARSET=").push(self.charset) } else { sql }
    }

    /// On MySQL this ends any open transaction.
    pub fn create(&self, db: &mut Db) -> Result<()> {
        let name = self.real_name(db);
        let create = db.sql("CREATE TABLE IF NOT EXISTS ").append(&self.definition(db.dialect(), &name));
        db.execute(&create).map(drop).map_err(|error| error.context(format!("cannot create `{name}`")))
    }

    /// Fails if the table, which must exist, has a row that a newer release wrote.
    pub fn check_format(&self, db: &mut Db) -> Result<()> {
        let (name, (column, known)) = (self.real_name(db), self.format);
        let newest = db.value(&db.sql("SELECT MAX(").column(&name, column).push(") FROM ").name(&name))?;
        if newest.as_i64() > Some(known) { Err(Self::too_new(&name)) } else { Ok(()) }
    }

    pub fn too_new(real_name: &str) -> Diagnostic {
        Diagnostic::input(format!("`{real_name}` was written by a newer cake")).hint("upgrade cake")
    }

    /// The statement that writes whole rows in place of those with the same key, if there are any.
    pub fn put(&self, dialect: Dialect, real_name: &str, rows: &[Row]) -> Option<String> {
        let columns: Vec<&str> = self.columns.iter().map(|(name, _)| *name).collect();
        (!rows.is_empty()).then(|| dialect.put_rows(real_name, self.primary_key, &columns, rows))
    }

    /// Inserts rows that have a value for each column, with one statement.
    pub fn insert(&self, db: &mut Db, rows: impl IntoIterator<Item = Row>) -> Result<()> {
        let insert = db.sql("INSERT INTO ").name(&self.real_name(db)).push(" (");
        let insert = insert.names(self.columns.iter().map(|(name, _)| name)).push(") VALUES ");
        db.execute(&insert.join(", ", rows, |sql, row| sql.push("(").join(", ", row, Sql::value).push(")"))).map(drop)
    }
}
