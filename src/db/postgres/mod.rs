//! PostgreSQL: connecting, and its values and errors.

mod lock;
mod login;
mod named;
mod pooler;
mod schema;
mod session;

use sqlx::error::DatabaseError;
use sqlx::postgres::{PgDatabaseError, PgErrorPosition, PgRow, PgSeverity, PgTypeKind, PgValueFormat};
use sqlx::{Row, TypeInfo, ValueRef};

use super::error::Refusal;
use super::{Driver, Opened};
use crate::base::diagnostic::Fault;
use crate::config::Connection;
use crate::schema::Value;

pub(super) use lock::AdvisoryLock;
pub(super) use pooler::Pooler;
pub(super) use schema::read_schema;

/// PgBouncer gives all its errors one code.
const POOLER_REFUSALS: [&str; 3] = ["authentication failed", "no such database", "no such user"];

pub(super) async fn connect(settings: &Connection) -> sqlx::Result<Opened> {
    let (mut connection, relay) = login::log_in(settings).await?;
    let (server, pooler) = session::start(&mut connection, settings).await?;
    Ok(Opened { driver: Driver::Postgres(connection), relay: Some(relay), server, pooler })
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
