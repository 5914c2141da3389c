//! The SQL that is PostgreSQL's own.

use std::sync::atomic::{AtomicBool, Ordering};

use sqlx::error::DatabaseError;
use sqlx::postgres::{PgConnectOptions, PgConnection, PgSslMode};

use super::database_url::{DatabaseUrl, TlsMode};
use super::{Column, DataType, Db, Result, Row, Sql, fold};

pub type Database = sqlx::Postgres;

pub const SCHEMES: &[&str] = &["postgres", "postgresql"];
/// Without a limit, a save would wait for a lock for ever.
pub const BEGIN: &str = "BEGIN; SET LOCAL lock_timeout = '5s'";
pub const NO_VALUES: &str = "DEFAULT VALUES";
pub const TEXT: &str = "text";
pub const LIKE: &str = "ILIKE";
pub const LOCK: &str = " FOR UPDATE";
/// Follows what [`folded`] gives, in ORDER BY.
pub const FOLDING: &str = "";
/// What tells equal rows apart. With none, an UPDATE and a DELETE take a LIMIT.
pub const ROW_ID: Option<&str> = Some("tableoid, ctid");
pub const COMPARES_ANY_TYPES: bool = false;
const ACCENTS: &str = "\u{300}-\u{36F}";

/// Ignoring accents needs a UTF-8 database and PostgreSQL 13 or later. Otherwise only case is ignored.
static KNOWS_ACCENTS: AtomicBool = AtomicBool::new(true);

pub async fn connect(url: &str) -> sqlx::Result<sqlx::Pool<Database>> {
    open(&DatabaseUrl::parse(url, "".as_ref())?).await
}

pub async fn open(url: &DatabaseUrl) -> sqlx::Result<sqlx::Pool<Database>> {
    let pool = match sqlx::Pool::connect_with(options(url)?).await {
        Ok(pool) => pool,
        Err(error) => sqlx::Pool::connect_with(options(&url.without_tls(&error).ok_or(error)?)?).await?,
    };
    let check =
        "SELECT current_setting('server_encoding') = 'UTF8' AND current_setting('server_version_num')::int >= 130000";
    KNOWS_ACCENTS.store(sqlx::query_scalar(check).fetch_one(&pool).await?, Ordering::Relaxed);
    Ok(pool)
}

pub fn options(url: &DatabaseUrl) -> sqlx::Result<PgConnectOptions> {
    // sqlx looks in `~/.pgpass` for the right server only when it reads a URL.
    let parts = [
        ("host", url.socket.clone().or(Some(url.host.clone()))),
        ("port", url.port.map(|port| port.to_string())),
        ("dbname", Some(url.database.clone())),
        ("user", url.user.clone()),
        ("password", url.password.clone()),
    ];
    let given = parts.into_iter().filter_map(|(key, value)| Some((key, value.filter(|value| !value.is_empty())?)));
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).extend_pairs(&url.others).finish();
    let mut options: PgConnectOptions = format!("postgres://?{query}").parse()?;
    if let Some(schemas) = &url.schema {
        let path: Vec<String> = schemas.split(',').map(|schema| quote(schema.trim())).collect();
        options = options.options([("search_path", path.join(","))]);
    }
    Ok(url.tls.into_iter().fold(options, |options, mode| {
        options.ssl_mode(match mode {
            TlsMode::Disable => PgSslMode::Disable,
            TlsMode::Prefer => PgSslMode::Prefer,
            TlsMode::Require => PgSslMode::Require,
            TlsMode::VerifyCa => PgSslMode::VerifyCa,
            TlsMode::VerifyFull => PgSslMode::VerifyFull,
        })
    }))
}

/// Does nothing: on this engine a connection needs no set-up for a statement.
pub async fn prepare(_connection: &mut PgConnection, _statement: &str) -> sqlx::Result<()> {
    Ok(())
}

/// A text to sort by, whatever its case and accents.
pub fn folded(expression: &str) -> String {
    match KNOWS_ACCENTS.load(Ordering::Relaxed) {
        true => format!("lower(regexp_replace(normalize({expression}::text, NFD), '[{ACCENTS}]', '', 'g'))"),
        false => format!("lower({expression}::text)"),
    }
}

/// Whether the column contains the text or, with `is_whole`, equals it, ignoring case and accents.
pub fn resembles(column: &Column, text: &str, is_whole: bool) -> Sql {
    if !KNOWS_ACCENTS.load(Ordering::Relaxed) {
        return Sql::new(format!("{} ILIKE ", as_text(column))).bind(fold::like(text, is_whole)).push(" ESCAPE '!'");
    }
    let pattern = fold::pattern(text, |c| if c.is_ascii_punctuation() { format!("\\{c}") } else { c.to_string() });
    Sql::new(format!("{} ~ ", as_text(column))).bind(if is_whole { format!("^{pattern}$") } else { pattern })
}

/// A SELECT that gives this row without reading it.
pub fn constant(row: &Row) -> Sql {
    let values = row.table.columns.iter().map(|column| {
        let value = Sql::default().bind_as(column, row.text(column.name).filter(|_| !column.is_blob()));
        value.push(format!(" AS {}", column.quoted()))
    });
    Sql::new("SELECT ").append(Sql::join(values, ", "))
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

/// A lock timeout, a deadlock, or a conflict between transactions.
pub fn is_busy(error: &dyn DatabaseError) -> bool {
    error.code().is_some_and(|code| ["55P03", "40P01", "40001"].contains(&code.as_ref()))
}
