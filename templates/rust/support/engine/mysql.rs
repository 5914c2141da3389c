//! The SQL that is MySQL's and MariaDB's own.

use sqlx::error::DatabaseError;
use sqlx::mysql::{MySqlConnectOptions, MySqlConnection, MySqlDatabaseError, MySqlPoolOptions, MySqlSslMode};

use super::database_url::{DatabaseUrl, TlsMode};
use super::{Column, DataType, Db, Result, Row, Sql, fold};

pub type Database = sqlx::MySql;

pub const SCHEMES: &[&str] = &["mysql", "mariadb"];
pub const BEGIN: &str = "BEGIN";
pub const NO_VALUES: &str = "() VALUES ()";
pub const TEXT: &str = "CHAR";
pub const LIKE: &str = "LIKE";
pub const LOCK: &str = " FOR UPDATE";
/// Follows what [`folded`] gives, in ORDER BY.
pub const FOLDING: &str = " COLLATE utf8mb4_unicode_520_ci";
/// What tells equal rows apart. With none, an UPDATE and a DELETE take a LIMIT.
pub const ROW_ID: Option<&str> = None;
pub const COMPARES_ANY_TYPES: bool = true;

pub async fn connect(url: &str) -> sqlx::Result<sqlx::Pool<Database>> {
    open(&DatabaseUrl::parse(url, "".as_ref())?).await
}

pub async fn open(url: &DatabaseUrl) -> sqlx::Result<sqlx::Pool<Database>> {
    // By default a save would wait 50 seconds for a row, and a day or more for a table.
    // To intersect two indexes, the server would read all the entries for a common value, such as a status.
    const SETUP: &str =
        "SET innodb_lock_wait_timeout = 5, lock_wait_timeout = 5, optimizer_switch = 'index_merge_intersection=off'";
    let pool = MySqlPoolOptions::new()
        .after_connect(|connection, _| Box::pin(async { sqlx::Executor::execute(connection, SETUP).await.map(drop) }));
    match pool.clone().connect_with(options(url)?).await {
        Ok(pool) => Ok(pool),
        Err(error) => pool.connect_with(options(&url.without_tls(&error).ok_or(error)?)?).await,
    }
}

pub fn options(url: &DatabaseUrl) -> sqlx::Result<MySqlConnectOptions> {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(&url.others).finish();
    let mut options = format!("mysql://localhost?{query}").parse::<MySqlConnectOptions>()?;
    options = [&url.host].into_iter().filter(|host| !host.is_empty()).fold(options, |options, host| options.host(host));
    options = [&url.database]
        .into_iter()
        .filter(|name| !name.is_empty())
        .fold(options, |options, name| options.database(name));
    options = url.port.into_iter().fold(options, MySqlConnectOptions::port);
    options = url.socket.iter().fold(options, MySqlConnectOptions::socket);
    options = url.user.iter().fold(options, |options, user| options.username(user));
    // An empty password is sent as none: scrambled, it would not match an account that has none.
    let password = url.password.iter().filter(|password| !password.is_empty());
    Ok(password.fold(options, |options, password| options.password(password)).ssl_mode(match url.tls {
        Some(TlsMode::Disable) => MySqlSslMode::Disabled,
        None | Some(TlsMode::Prefer) => MySqlSslMode::Preferred,
        Some(TlsMode::Require) => MySqlSslMode::Required,
        Some(TlsMode::VerifyCa) => MySqlSslMode::VerifyCa,
        Some(TlsMode::VerifyFull) => MySqlSslMode::VerifyIdentity,
    }))
}

/// Does nothing: on this engine a connection needs no set-up for a statement.
pub async fn prepare(_connection: &mut MySqlConnection, _statement: &str) -> sqlx::Result<()> {
    Ok(())
}

/// A text to sort by, whatever its case and accents.
pub fn folded(expression: &str) -> String {
    format!("CONVERT({expression} USING utf8mb4)")
}

/// Whether the column contains the text or, with `is_whole`, equals it, ignoring case and accents.
pub fn resembles(column: &Column, text: &str, is_whole: bool) -> Sql {
    Sql::new(format!("{}{FOLDING} LIKE ", folded(&column.quoted())))
        .bind(fold::like(text, is_whole))
        .push(" ESCAPE '!'")
}

/// A SELECT that gives this row without reading it. The empty first half gives the link columns their real collations,
/// without which they could not be compared with their parents' keys.
pub fn constant(row: &Row) -> Sql {
    let table = row.table;
    let is_link = |column: &Column| table.belongs_to.iter().any(|link| link.foreign_key.contains(&column.name));
    let names = table.columns.iter().map(|column| match column.quoted() {
        name if !column.data_type.is_number() && (is_link(column) || table.key.contains(&column.name)) => name,
        name => format!("NULL AS {name}"),
    });
    let values = table.columns.iter().map(|column| {
        let value = Sql::default().bind_as(column, row.text(column.name).filter(|_| !column.is_blob()));
        if column.data_type.is_number() { Sql::new("CAST(").append(value).push(" AS DECIMAL(65, 20))") } else { value }
    });
    let empty = format!("SELECT {} FROM {} WHERE 1 = 0", names.collect::<Vec<_>>().join(", "), table.quoted());
    Sql::new(empty + " UNION ALL SELECT ").append(Sql::join(values, ", "))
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

/// A lock wait timeout or a deadlock.
pub fn is_busy(error: &dyn DatabaseError) -> bool {
    error.try_downcast_ref::<MySqlDatabaseError>().is_some_and(|error| matches!(error.number(), 1205 | 1213))
}
