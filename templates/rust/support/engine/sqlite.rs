//! The SQL that is SQLite's own.

use sqlx::sqlite::SqliteConnectOptions;

use super::{Column, DataType, Db, Result, Sql};

pub type Database = sqlx::Sqlite;

pub const SCHEMES: &[&str] = &["sqlite"];
/// A deferred transaction that reads first cannot wait for the write lock; it just fails.
pub const BEGIN: &str = "BEGIN IMMEDIATE";
pub const NO_VALUES: &str = "DEFAULT VALUES";
pub const TEXT: &str = "TEXT";
pub const LIKE: &str = "LIKE";

pub async fn connect(url: &str) -> sqlx::Result<sqlx::Pool<Database>> {
    sqlx::Pool::connect_with(url.parse::<SqliteConnectOptions>()?.foreign_keys(true)).await
}

pub fn quote(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

pub fn as_text(column: &Column) -> String {
    let name = column.quoted();
    match column.data_type {
        DataType::Binary => format!("CASE WHEN {name} IS NOT NULL THEN lower(hex({name})) END"),
        _ => format!("CAST({name} AS TEXT)"),
    }
}

/// A column with no type does not convert the text that it is compared with.
pub fn comparable(column: &Column) -> String {
    if column.data_type == DataType::Other { as_text(column) } else { column.quoted() }
}

pub fn placeholder(_number: usize, column: Option<&Column>) -> String {
    if column.is_some_and(|column| column.data_type == DataType::Binary) { "unhex(?)" } else { "?" }.to_owned()
}

/// Runs an INSERT, and gives the value that the database made for `key`.
pub async fn insert(db: &Db, statement: Sql, key: &Column) -> Result<Option<String>> {
    db.value(statement.push(format!(" RETURNING {}", as_text(key)))).await
}

/// The low byte of an extended code is the primary one: TOOBIG, CONSTRAINT or MISMATCH.
pub fn is_about_a_value(code: &str) -> bool {
    code.parse::<u32>().is_ok_and(|code| matches!(code & 0xFF, 18..=20))
}
