//! SQLite: opening a file, and its values and errors.

mod definition;
mod lock;
mod schema;

use std::path::Path;

use sqlx::error::DatabaseError;
use sqlx::sqlite::{SqliteConnectOptions, SqliteRow};
use sqlx::{ConnectOptions, Executor, Row, SqliteConnection, TypeInfo, ValueRef};

use super::IfMissing;
use super::error::{self, Refusal};
use super::server::Server;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::files;
use crate::config::Connection;
use crate::schema::Value;
use crate::sql::locking::LockTimeouts;

pub(super) use lock::FileLock;
pub(super) use schema::read_schema;

pub(super) async fn connect(settings: &Connection, if_missing: IfMissing) -> Result<SqliteConnection> {
    let options = SqliteConnectOptions::new().busy_timeout(LockTimeouts::SESSION.table).row_buffer_size(1024);
    let options = match (settings.file(), if_missing) {
        (Some(file), _) if file.is_file() => options.filename(file),
        (Some(file), _) if !matches!(file.try_exists(), Ok(false)) => return Err(unusable(settings, &file)),
        (Some(file), IfMissing::Create) if file.parent().is_some_and(Path::is_dir) => {
            options.filename(file).create_if_missing(true)
        }
        (Some(file), IfMissing::Create) => {
            return Err(wrong_path(settings, &file, "cannot be created: its folder does not exist"));
        }
        (Some(file), IfMissing::Fail) => {
            let hint = format!(
                "`cake migrate` creates it; if it is elsewhere, correct the path (from {})",
                settings.origin.source
            );
            return Err(wrong_path(settings, &file, "does not exist").hint(hint));
        }
        (Some(_), IfMissing::Pretend) | (None, _) => options.in_memory(true),
    };
    let mut connection = options.connect().await.map_err(|error| error::connecting(settings, &error))?;
    // Opening reads nothing, so a file that is not a database would fail later and less clearly.
    connection.execute("PRAGMA schema_version").await.map_err(|error| {
        let error = error::connecting(settings, &error);
        if error.kind() == crate::base::diagnostic::Kind::Input {
            error.hint("check the path; SQLite 2 files must be converted first")
        } else {
            error
        }
    })?;
    Ok(connection)
}

fn unusable(settings: &Connection, file: &Path) -> Diagnostic {
    let why = file.metadata().map_or_else(|error| files::reason(&error), |_| "it is not a file".to_owned());
    wrong_path(settings, file, &format!("cannot be opened: {why}"))
}

fn wrong_path(settings: &Connection, file: &Path, what: &str) -> Diagnostic {
    Diagnostic::input(format!("the SQLite file {} {what}", file.display()))
        .hint(format!("check the path in {}", settings.origin.source))
}

/// Decodes by the type of the value, since any column may hold any type.
pub(super) fn decode(row: &SqliteRow, at: usize, _prepared: bool) -> sqlx::Result<Value> {
    let raw = row.try_get_raw(at)?;
    if raw.is_null() {
        return Ok(Value::Null);
    }
    Ok(match raw.type_info().name() {
        "INTEGER" => Value::Int(row.try_get_unchecked(at)?),
        "REAL" => Value::Float(row.try_get_unchecked(at)?),
        "BLOB" => Value::Bytes(row.try_get_unchecked(at)?),
        _ => row.try_get_unchecked(at).map(Value::Text).or_else(|_| row.try_get_unchecked(at).map(Value::Bytes))?,
    })
}

pub(super) fn server(settings: &Connection) -> Server {
    let is_read_only =
        |file: std::path::PathBuf| file.is_file() && rustix::fs::access(&file, rustix::fs::Access::WRITE_OK).is_err();
    Server { is_read_only: settings.file().is_some_and(is_read_only), ..Server::default() }
}

pub(super) fn refusal(error: &dyn DatabaseError) -> Refusal {
    const BUSY: i32 = 5;
    const LOCKED: i32 = 6;
    const READ_ONLY: i32 = 8;
    const FULL: i32 = 13;
    /// The result code for an exceeded quota or file size limit.
    const FAILED_WRITE: i32 = 778;
    const NOT_A_DATABASE: i32 = 26;
    // The low byte of an extended result code is its primary code.
    let extended = error.code().and_then(|code| code.parse::<i32>().ok()).unwrap_or(0);
    let code = extended & 0xFF;
    let fault = match code {
        BUSY | LOCKED => Fault::LockTimeout,
        READ_ONLY => Fault::ReadOnly,
        _ if code == FULL || extended == FAILED_WRITE => Fault::DiskFull,
        _ if error.is_unique_violation() => Fault::Duplicate,
        _ => Fault::Other,
    };
    Refusal { message: error.message().to_owned(), fault, offset: None, wrong_login: code == NOT_A_DATABASE }
}
