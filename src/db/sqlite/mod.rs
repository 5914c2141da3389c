//! SQLite: opening a file, and its values and errors.

mod definition;
mod lock;
mod schema;

use std::path::Path;

use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Batch, ErrorCode, OpenFlags, ffi};

use super::server::Server;
use super::{IfMissing, TakeRow};
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::base::files;
use crate::config::Connection;
use crate::schema::Value;
use crate::sql::Sql;
use crate::sql::locking::LockTimeouts;

pub(super) use lock::FileLock;
pub(super) use schema::read_schema;

pub(super) fn connect(settings: &Connection, if_missing: IfMissing) -> Result<rusqlite::Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let opened = match (settings.file(), if_missing) {
        (Some(file), _) if file.is_file() => rusqlite::Connection::open_with_flags(file, flags),
        (Some(file), _) if !matches!(file.try_exists(), Ok(false)) => return Err(unusable(settings, &file)),
        (Some(file), IfMissing::Create) if file.parent().is_some_and(Path::is_dir) => {
            rusqlite::Connection::open_with_flags(file, flags | OpenFlags::SQLITE_OPEN_CREATE)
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
        (Some(_), IfMissing::Pretend) | (None, _) => rusqlite::Connection::open_in_memory(),
    };
    let set_up = |connection: rusqlite::Connection| {
        connection.busy_timeout(LockTimeouts::SESSION.table)?;
        connection.pragma_update(None, "foreign_keys", true)?;
        // Opening reads nothing, so a file that is not a database would fail later and less clearly.
        connection.pragma_query(None, "schema_version", |_| Ok(()))?;
        Ok(connection)
    };
    opened.and_then(set_up).map_err(|error| {
        let is_no_database = error.sqlite_error_code() == Some(ErrorCode::NotADatabase);
        let error = failure(error).context(format!("cannot connect to {settings}"));
        match is_no_database {
            true => error.with_kind(Kind::Input).hint("check the path; SQLite 2 files must be converted first"),
            false => error,
        }
    })
}

fn unusable(settings: &Connection, file: &Path) -> Diagnostic {
    let why = file.metadata().map_or_else(|error| files::reason(&error), |_| "it is not a file".to_owned());
    wrong_path(settings, file, &format!("cannot be opened: {why}"))
}

fn wrong_path(settings: &Connection, file: &Path, what: &str) -> Diagnostic {
    Diagnostic::input(format!("the SQLite file {} {what}", file.display()))
        .hint(format!("check the path in {}", settings.origin.source))
}

/// Runs each statement of `sql`, and returns how many rows they matched.
pub(super) fn send(connection: &rusqlite::Connection, sql: &Sql, take: &mut TakeRow) -> Result<u64> {
    let (text, mut values, mut matched) = (sql.text(), sql.values(), 0);
    let mut statements = Batch::new(connection, &text);
    while let Some(mut statement) = statements.next().map_err(failure)? {
        for (at, value) in (1..=statement.parameter_count()).zip(&mut values) {
            statement.raw_bind_parameter(at, ToSqlOutput::Borrowed(encode(value))).map_err(failure)?;
        }
        let (writes, mut rows) = (!statement.readonly(), statement.raw_query());
        while let Some(row) = rows.next().map_err(failure)? {
            let statement: &rusqlite::Statement = row.as_ref();
            let mut decoded = Vec::with_capacity(statement.column_count());
            for at in 0..statement.column_count() {
                decoded.push(decode(row.get_ref(at).map_err(failure)?));
            }
            take(decoded, &|| statement.column_names().map(str::to_owned).collect())?;
        }
        // After a statement that only reads, this count is still that of the last one that wrote.
        matched += if writes { connection.changes() } else { 0 };
    }
    Ok(matched)
}

fn encode(value: &Value) -> ValueRef<'_> {
    match value {
        Value::Null => ValueRef::Null,
        Value::Bool(flag) => ValueRef::Integer((*flag).into()),
        Value::Int(number) => ValueRef::Integer(*number),
        Value::Float(number) => ValueRef::Real(*number),
        Value::Text(text) => ValueRef::Text(text.as_bytes()),
        Value::Bytes(bytes) => ValueRef::Blob(bytes),
    }
}

/// Decodes by the type of the value, since any column may hold any type.
fn decode(value: ValueRef) -> Value {
    match value {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Int(number),
        ValueRef::Real(number) => Value::Float(number),
        ValueRef::Text(bytes) => str::from_utf8(bytes).map_or_else(|_| Value::Bytes(bytes.to_vec()), Value::from),
        ValueRef::Blob(bytes) => Value::Bytes(bytes.to_vec()),
    }
}

pub(super) fn server(settings: &Connection) -> Server {
    let is_read_only =
        |file: std::path::PathBuf| file.is_file() && rustix::fs::access(&file, rustix::fs::Access::WRITE_OK).is_err();
    Server { is_read_only: settings.file().is_some_and(is_read_only), ..Server::default() }
}

fn failure(error: rusqlite::Error) -> Diagnostic {
    let (code, message) = match error {
        rusqlite::Error::SqliteFailure(code, Some(message))
        | rusqlite::Error::SqlInputError { error: code, msg: message, .. } => (Some(code), message),
        other => (other.sqlite_error().copied(), other.to_string()),
    };
    let fault = code.map_or(Fault::Other, |code| match (code.code, code.extended_code) {
        (ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked, _) => Fault::LockTimeout,
        (ErrorCode::ReadOnly, _) => Fault::ReadOnly,
        // A quota or a limit on a file's size shows as a failed write.
        (ErrorCode::DiskFull, _) | (_, ffi::SQLITE_IOERR_WRITE) => Fault::DiskFull,
        (_, ffi::SQLITE_CONSTRAINT_UNIQUE | ffi::SQLITE_CONSTRAINT_PRIMARYKEY) => Fault::Duplicate,
        _ => Fault::Other,
    });
    Diagnostic::failed(message).with_fault(fault, None)
}
