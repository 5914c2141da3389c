//! The SQL that is PostgreSQL's own.

use super::{Column, DataType, Db, Result, Sql};

pub type Database = sqlx::Postgres;

pub const SCHEMES: &[&str] = &["postgres", "postgresql"];
pub const BEGIN: &str = "BEGIN";
pub const NO_VALUES: &str = "DEFAULT VALUES";
pub const TEXT: &str = "text";
pub const LIKE: &str = "ILIKE";

pub async fn connect(url: &str) -> sqlx::Result<sqlx::Pool<Database>> {
    sqlx::Pool::connect(url).await
}

pub fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn as_text(column: &Column) -> String {
    let name = column.quoted();
    match column.data_type {
        DataType::Boolean => format!("{name}::int::text"),
        DataType::Instant => format!("({name} AT TIME ZONE 'UTC')::text"),
        DataType::Binary => format!("encode({name}, 'hex')"),
        _ => format!("{name}::text"),
    }
}

pub fn comparable(column: &Column) -> String {
    column.quoted()
}

pub fn placeholder(number: usize, column: Option<&Column>) -> String {
    let cast = match column.map(|column| (column.cast, column.data_type)) {
        Some((Some(cast), _)) => cast,
        Some((_, DataType::Binary)) => return format!("decode(${number}, 'hex')"),
        Some((_, DataType::Boolean)) => "boolean",
        Some((_, DataType::Integer(..))) => "bigint",
        Some((_, DataType::Float)) => "float8",
        Some((_, DataType::Decimal(_))) => "numeric",
        Some((_, DataType::Date)) => "date",
        Some((_, DataType::Time)) => "time",
        Some((_, DataType::DateTime)) => "timestamp",
        // sqlx sets each session's time zone to UTC.
        Some((_, DataType::Instant)) => "timestamptz",
        _ => "text",
    };
    format!("${number}::{cast}")
}

/// Runs an INSERT, and gives the value that the database made for `key`.
pub async fn insert(db: &Db, statement: Sql, key: &Column) -> Result<Option<String>> {
    db.value(statement.push(format!(" RETURNING {}", as_text(key)))).await
}

/// Bad data, a constraint, or a trigger's RAISE.
pub fn is_about_a_value(code: &str) -> bool {
    code.starts_with("22") || code.starts_with("23") || code == "P0001"
}
