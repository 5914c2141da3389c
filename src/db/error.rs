//! Turns the drivers' errors into ours.

use std::io;

use sqlx::error::DatabaseError;

use super::{mysql, postgres};
use crate::base::diagnostic::{Diagnostic, Fault, Kind};
use crate::base::files;
use crate::config::Connection;
use crate::sql::Sql;

/// The operating system's message for a full disk, which the servers pass on.
pub(super) const NO_SPACE: &str = "No space left on device";

/// A server's refusal, as its engine's module reads it.
pub(super) struct Refusal {
    pub message: String,
    pub fault: Fault,
    pub offset: Option<usize>,
    /// The user, password or database in the settings is wrong.
    pub wrong_login: bool,
}

fn refusal(error: &dyn DatabaseError) -> Refusal {
    let other =
        || Refusal { message: error.message().to_owned(), fault: Fault::Other, offset: None, wrong_login: false };
    postgres::refusal(error).or_else(|| mysql::refusal(error)).unwrap_or_else(other)
}

pub(super) fn statement(error: &sqlx::Error) -> Diagnostic {
    match error {
        sqlx::Error::Database(error) => {
            let Refusal { message, fault, offset, .. } = refusal(error.as_ref());
            Diagnostic::failed(message).with_fault(fault, offset)
        }
        sqlx::Error::Io(error) => {
            let why = if error.kind() == io::ErrorKind::UnexpectedEof {
                "the server closed it".to_owned()
            } else {
                files::reason(error)
            };
            Diagnostic::failed(format!("the connection to the database was lost: {why}"))
                .with_fault(Fault::ConnectionLost, None)
        }
        // A response that cannot be read counts as no response.
        sqlx::Error::Protocol(_) | sqlx::Error::Tls(_) => {
            Diagnostic::failed(format!("the connection to the database was lost: {error}"))
                .with_fault(Fault::ConnectionLost, None)
        }
        error => Diagnostic::failed(error.to_string()).with_fault(Fault::Other, None),
    }
}

/// Adds a hint to the error of a failed statement. A caller with more context may replace it.
pub(super) fn advised(error: Diagnostic, sql: &Sql) -> Diagnostic {
    let Some(fault) = error.fault().filter(|_| error.hint_text().is_none()) else { return error };
    match fault {
        Fault::ConnectionLost if error.message().contains(NO_SPACE) => error
            .hint("make room on the database's disk, start the server if it has stopped, and run the command again"),
        Fault::ConnectionLost => error.hint("run the command again when the server answers"),
        Fault::Conflict | Fault::LockTimeout => {
            error.hint("another session is using these rows or this table; run the command again when it is done")
        }
        Fault::ReadOnly => error.hint("if the server has become a replica, connect to the new primary"),
        Fault::DiskFull => error.hint("make room on the database's disk, and run the command again"),
        Fault::TooLarge => error.hint("change fewer rows in one transaction, or raise the server's limit"),
        Fault::Denied => {
            error.hint(format!("grant the database user the right to {}, or connect as another user", action(sql)))
        }
        Fault::Duplicate | Fault::Other => error,
    }
}

/// The privilege that a statement needs, as GRANT names it. PostgreSQL's permission errors do not say.
fn action(sql: &Sql) -> String {
    let text = sql.text();
    if text.ends_with(" UPDATE") {
        return "UPDATE".to_owned();
    }
    if text.starts_with("LOCK TABLES") {
        return "LOCK TABLES".to_owned();
    }
    let verb = sql.dialect().scan(&text).next().map(|token| token.text.to_ascii_uppercase());
    verb.filter(|verb| ["SELECT", "INSERT", "UPDATE", "DELETE", "CREATE", "ALTER", "DROP"].contains(&verb.as_str()))
        .unwrap_or_else(|| "do that".to_owned())
}

/// Settings that the server rejects are an input error. A server that does not answer is a failure, which may be
/// temporary.
pub(super) fn connecting(settings: &Connection, error: &sqlx::Error) -> Diagnostic {
    let source = &settings.origin.source;
    let diagnostic = match error {
        sqlx::Error::Database(refused) if refusal(refused.as_ref()).wrong_login => statement(error)
            .with_kind(Kind::Input)
            .hint(format!("check the user, password and database name in {source}")),
        sqlx::Error::Tls(why) => tls(&why.to_string()),
        sqlx::Error::Protocol(why) if why.contains("authentication plugin") => {
            let plugin = why.split("plugin: ").last().and_then(|rest| rest.split(' ').next()).unwrap_or_default();
            Diagnostic::input(format!("the account logs in with `{plugin}`, which cake does not support"))
                .hint("use an account with `mysql_native_password`, `caching_sha2_password` or `unix_socket`")
        }
        sqlx::Error::Io(why) if why.kind() == io::ErrorKind::UnexpectedEof => {
            Diagnostic::failed("the server closed the connection")
                .with_fault(Fault::ConnectionLost, None)
                .hint(format!("check that the server is running, and the address and any `sslcert` in {source}"))
        }
        // rustls reports a refusal that comes after the handshake this way.
        sqlx::Error::Io(why) if why.kind() == io::ErrorKind::InvalidData => tls(&why.to_string()),
        sqlx::Error::Io(why) => Diagnostic::failed(files::reason(why))
            .with_fault(Fault::ConnectionLost, None)
            .hint(format!("check that the server is running, and the address in {source}")),
        error => statement(error),
    };
    diagnostic.context(format!("cannot connect to {settings}"))
}

fn tls(why: &str) -> Diagnostic {
    Diagnostic::failed(format!("TLS failed: {why}"))
        .hint("check `sslmode` and `sslrootcert` in the URL, and the server's certificate")
}

pub(super) fn timed_out(settings: &Connection) -> Diagnostic {
    Diagnostic::failed(format!("cannot connect to {settings}: no answer in {:?}", settings.connect_timeout))
        .with_fault(Fault::ConnectionLost, None)
        .hint("check the address and any firewall; `?connect_timeout=30s` in the URL waits longer")
}
