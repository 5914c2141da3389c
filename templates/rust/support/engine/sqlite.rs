//! The SQL that is SQLite's own.

use sqlx::error::DatabaseError;
use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};

use super::database_url::DatabaseUrl;
use super::{Column, DataType, Db, Result, Row, Sql, fold};

pub type Database = sqlx::Sqlite;

pub const SCHEMES: &[&str] = &["sqlite", "sqlite3"];
/// A deferred transaction that reads first cannot wait for the write lock; it just fails.
pub const BEGIN: &str = "BEGIN IMMEDIATE";
pub const NO_VALUES: &str = "DEFAULT VALUES";
pub const TEXT: &str = "TEXT";
pub const LIKE: &str = "LIKE";
/// A transaction locks the whole file.
pub const LOCK: &str = "";
/// Follows what [`folded`] gives, in ORDER BY.
pub const FOLDING: &str = " COLLATE cake_folded";
/// What tells equal rows apart. With none, an UPDATE and a DELETE take a LIMIT.
pub const ROW_ID: Option<&str> = Some("_rowid_");
pub const COMPARES_ANY_TYPES: bool = true;

pub async fn connect(url: &str) -> sqlx::Result<sqlx::Pool<Database>> {
    open(&DatabaseUrl::parse(url, "".as_ref())?).await
}

pub async fn open(url: &DatabaseUrl) -> sqlx::Result<sqlx::Pool<Database>> {
    let own = url.others.iter().filter(|(key, _)| ["mode", "cache", "immutable", "vfs"].contains(&key.as_str()));
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(own).finish();
    let file = url.database.replace('%', "%25").replace('?', "%3F");
    sqlx::Pool::connect_with(format!("sqlite:{file}?{query}").parse::<SqliteConnectOptions>()?.foreign_keys(true)).await
}

/// Gives the connection the collation that the statement needs, whoever made its pool.
pub async fn prepare(connection: &mut SqliteConnection, statement: &str) -> sqlx::Result<()> {
    if statement.contains(FOLDING) {
        let compare = |one: &str, other: &str| fold::letters(one).cmp(fold::letters(other));
        connection.lock_handle().await?.create_collation("cake_folded", compare)?;
    }
    Ok(())
}

/// A text to sort by, whatever its case and accents.
pub fn folded(expression: &str) -> String {
    expression.to_owned()
}

/// Whether the column contains the text or, with `is_whole`, equals it, ignoring case and accents.
pub fn resembles(column: &Column, text: &str, is_whole: bool) -> Sql {
    let pattern = fold::pattern(text, |c| if "*?[".contains(c) { format!("[{c}]") } else { c.to_string() });
    Sql::new(format!("{} GLOB ", as_text(column))).bind(if is_whole { pattern } else { format!("*{pattern}*") })
}

/// A SELECT that gives this row without reading it. The casts make its values compare as stored ones do.
pub fn constant(row: &Row) -> Sql {
    let values = row.table.columns.iter().map(|column| {
        let value = Sql::default().bind_as(column, row.text(column.name).filter(|_| !column.is_blob()));
        let value = match column.data_type {
            DataType::Binary => value,
            kind if kind.is_number() || kind == DataType::Boolean => {
                Sql::new("CAST(").append(value).push(" AS NUMERIC)")
            }
            _ => Sql::new("CAST(").append(value).push(" AS TEXT)"),
        };
        value.push(format!(" AS {}", column.quoted()))
    });
    Sql::new("SELECT ").append(Sql::join(values, ", "))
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

/// BUSY or LOCKED.
pub fn is_busy(error: &dyn DatabaseError) -> bool {
    error.code().and_then(|code| code.parse::<u32>().ok()).is_some_and(|code| matches!(code & 0xFF, 5 | 6))
}
