//! The SQL that is MySQL's and MariaDB's own.

use super::{Column, DataType, Db, Result, Sql};

pub type Database = sqlx::MySql;

pub const SCHEMES: &[&str] = &["mysql", "mariadb"];
pub const BEGIN: &str = "BEGIN";
pub const NO_VALUES: &str = "() VALUES ()";
pub const TEXT: &str = "CHAR";
pub const LIKE: &str = "LIKE";

pub async fn connect(url: &str) -> sqlx::Result<sqlx::Pool<Database>> {
    sqlx::Pool::connect(url).await
}

pub fn quote(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

pub fn as_text(column: &Column) -> String {
    let name = column.quoted();
    match (column.cast, column.data_type) {
        (Some(cast), _) => format!("CAST(CAST({name} AS {cast}) AS CHAR)"),
        (None, DataType::Binary) => format!("LOWER(HEX({name}))"),
        (None, _) => format!("CAST({name} AS CHAR)"),
    }
}

pub fn comparable(column: &Column) -> String {
    column.quoted()
}

pub fn placeholder(_number: usize, column: Option<&Column>) -> String {
    match column.map(|column| (column.cast, column.data_type)) {
        Some((Some(cast), _)) => format!("CAST(? AS {cast})"),
        Some((None, DataType::Binary)) => "UNHEX(?)".to_owned(),
        _ => "?".to_owned(),
    }
}

/// Runs an INSERT, and gives the value that the database made for `key`. `db` is a transaction,
/// and so one connection.
pub async fn insert(db: &Db, statement: Sql, _key: &Column) -> Result<Option<String>> {
    db.run(statement).await?;
    db.value(Sql::new("SELECT CAST(LAST_INSERT_ID() AS CHAR)")).await
}

/// Bad data, a constraint, truncation, or a trigger's SIGNAL.
pub fn is_about_a_value(code: &str) -> bool {
    code.starts_with("22") || code.starts_with("23") || code == "01000" || code == "45000"
}
