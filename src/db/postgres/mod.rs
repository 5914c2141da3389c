//! PostgreSQL: connecting, and its values and errors.

mod lock;
mod pooler;
mod schema;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::error::DatabaseError;
use sqlx::postgres::{
    PgConnectOptions, PgDatabaseError, PgErrorPosition, PgRow, PgSeverity, PgSslMode, PgTypeKind, PgValueFormat,
};
use sqlx::{AssertSqlSafe, ConnectOptions, Executor, PgConnection, Row, TypeInfo, ValueRef};

use super::error::{self, Refusal};
use super::server::Server;
use crate::base::diagnostic::{Fault, Result};
use crate::config::{Connection, TlsMode};
use crate::schema::Value;
use crate::sql::Dialect;

pub(super) use lock::AdvisoryLock;
pub(super) use pooler::Pooler;
pub(super) use schema::read_schema;

/// Whether the server is read-only, and whether a pooler stands before it. A pooler opens the server
/// connection itself, so the name that we give at the start arrives later, by a SET, or not at all.
const FACTS: &str = "SELECT current_setting('transaction_read_only') = 'on', \
    source <> 'client' OR setting <> 'cake' FROM pg_catalog.pg_settings WHERE name = 'application_name'";

/// PgBouncer gives all its errors one code.
const POOLER_REFUSALS: [&str; 3] = ["authentication failed", "no such database", "no such user"];

pub(super) async fn connect(settings: &Connection) -> Result<(PgConnection, Server)> {
    let connect = async {
        let mut connection = options(settings)?.connect().await?;
        let facts = connection.fetch_one(FACTS).await?;
        let server = Server { is_read_only: facts.try_get(0)?, is_pooled: facts.try_get(1)?, is_galera: false };
        if !server.is_pooled {
            let settings: Vec<String> =
                session(settings).iter().map(|(name, value)| format!("SET {name} = {value}")).collect();
            connection.execute(AssertSqlSafe(settings.join("; "))).await?;
        }
        Ok((connection, server))
    };
    connect.await.map_err(|error| error::connecting(settings, &error))
}

/// The settings that a pooler would refuse when a connection opens, by name and value.
pub(super) fn session(settings: &Connection) -> Vec<(&'static str, String)> {
    let path = |schema: &String| Dialect::Postgres.sql("").names(schema.split(',').map(str::trim)).text();
    // With fewer digits, a float would be rounded on its way to an archive.
    let exact_floats = ("extra_float_digits", "3".to_owned());
    settings.schema.iter().map(|schema| ("search_path", path(schema))).chain([exact_floats]).collect()
}

fn options(settings: &Connection) -> sqlx::Result<PgConnectOptions> {
    // sqlx looks in `~/.pgpass` for the right server only when it reads a URL.
    let host = settings.socket.as_ref().map(|folder| folder.display().to_string()).or(settings.host.clone());
    let parts = [
        ("host", host),
        ("port", settings.port.map(|port| port.to_string())),
        ("dbname", Some(settings.database.clone())),
        ("user", settings.user.clone()),
        ("password", settings.password.as_ref().map(|password| password.reveal().to_owned())),
    ];
    let query = parts
        .iter()
        .filter_map(|(key, value)| Some(format!("{key}={}", utf8_percent_encode(value.as_ref()?, NON_ALPHANUMERIC))));
    let mut options: PgConnectOptions = format!("postgres://?{}", query.collect::<Vec<_>>().join("&")).parse()?;
    options = options.application_name("cake").extra_float_digits(None).statement_cache_capacity(0);
    if let Some(mode) = settings.tls.mode {
        options = options.ssl_mode(match mode {
            TlsMode::Disable => PgSslMode::Disable,
            TlsMode::Prefer => PgSslMode::Prefer,
            TlsMode::Require => PgSslMode::Require,
            TlsMode::VerifyCa => PgSslMode::VerifyCa,
            TlsMode::VerifyFull => PgSslMode::VerifyFull,
        });
    }
    options = settings.tls.root_certificate.iter().fold(options, PgConnectOptions::ssl_root_cert);
    options = settings.tls.certificate.iter().fold(options, PgConnectOptions::ssl_client_cert);
    Ok(settings.tls.key.iter().fold(options, PgConnectOptions::ssl_client_key))
}

/// A statement with bound values gets its rows in binary, where only the plain types can be read.
/// `Sql::read` casts the others to text.
pub(super) fn decode(row: &PgRow, at: usize, _prepared: bool) -> sqlx::Result<Value> {
    let raw = row.try_get_raw(at)?;
    if raw.is_null() {
        return Ok(Value::Null);
    }
    let kind = raw.type_info();
    Ok(match kind.name() {
        "BOOL" => Value::Bool(row.try_get_unchecked(at)?),
        "INT2" | "INT4" | "INT8" => Value::Int(row.try_get_unchecked(at)?),
        "FLOAT4" => Value::Float(row.try_get_unchecked::<f32, _>(at)?.into()),
        "FLOAT8" => Value::Float(row.try_get_unchecked(at)?),
        "BYTEA" => Value::Bytes(row.try_get_unchecked(at)?),
        "TEXT" | "VARCHAR" | "CHAR" | "NAME" | "VOID" | "citext" => Value::Text(row.try_get_unchecked(at)?),
        _ if raw.format() == PgValueFormat::Text || matches!(kind.kind(), PgTypeKind::Enum(_)) => {
            Value::Text(row.try_get_unchecked(at)?)
        }
        other => return Err(sqlx::Error::Decode(format!("a {other} must be cast to text to be read").into())),
    })
}

pub(super) fn refusal(error: &dyn DatabaseError) -> Option<Refusal> {
    let error = error.try_downcast_ref::<PgDatabaseError>()?;
    let fault = match error.code() {
        // The session ends with such an error, which may come after a commit was logged.
        _ if matches!(error.severity(), PgSeverity::Fatal | PgSeverity::Panic) => Fault::ConnectionLost,
        "53100" => Fault::DiskFull,
        "40001" | "40P01" => Fault::Conflict,
        // An administrator's cancel has the same code.
        "57014" if error.message().contains("timeout") => Fault::TooLarge,
        "55P03" => Fault::LockTimeout,
        "23505" => Fault::Duplicate,
        "42501" => Fault::Denied,
        "25006" => Fault::ReadOnly,
        code if code.starts_with("08") || code.starts_with("57P") => Fault::ConnectionLost,
        _ => Fault::Other,
    };
    // A failing row's detail repeats all its values, password hashes among them.
    let detail = error.detail().filter(|_| !["23502", "23514"].contains(&error.code()));
    Some(Refusal {
        message: detail.map_or_else(|| error.message().to_owned(), |detail| format!("{} ({detail})", error.message())),
        fault,
        offset: match error.position() {
            Some(PgErrorPosition::Original(from_one)) => from_one.checked_sub(1),
            Some(PgErrorPosition::Internal { .. }) | None => None,
        },
        wrong_login: error.code().starts_with("28")
            || ["3D000", "42501"].contains(&error.code())
            || POOLER_REFUSALS.iter().any(|words| error.message().contains(words)),
    })
}
