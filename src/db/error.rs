//! Turns the drivers' errors into ours.

use std::io;

use sqlx::error::DatabaseError;

use super::{mysql, postgres, sqlite};
use crate::config::Connection;
use crate::diagnostic::{Diagnostic, Fault, Kind};
use crate::files;

/// A server's refusal, as its engine's module reads it.
pub(super) struct Refusal {
    pub message: String,
    pub fault: Fault,
    pub offset: Option<usize>,
    /// The user, password or database in the settings is wrong.
    pub wrong_login: bool,
}

fn refusal(error: &dyn DatabaseError) -> Refusal {
    postgres::refusal(error).or_else(|| mysql::refusal(error)).unwrap_or_else(|| sqlite::refusal(error))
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
        error => Diagnostic::failed(error.to_string()).with_fault(Fault::Other, None),
    }
}

/// Settings that the server rejects are wrong input. A server that does not answer is a failure,
/// and may pass.
pub(super) fn connecting(settings: &Connection, error: &sqlx::Error) -> Diagnostic {
    let source = &settings.origin.source;
    let diagnostic = match error {
        sqlx::Error::Database(refused) if refusal(refused.as_ref()).wrong_login => statement(error)
            .with_kind(Kind::Input)
            .hint(format!("check the user, password and database name in {source}")),
        sqlx::Error::Tls(why) => tls(&why.to_string()),
        // rustls reports a certificate that it does not trust this way.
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
