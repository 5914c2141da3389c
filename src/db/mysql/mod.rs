//! MySQL and MariaDB: connecting, and their errors.

mod instants;
mod lease;
mod lock;
mod login;
mod schema;
mod session;
pub(super) mod shown;
mod value;

use sqlx::error::DatabaseError;
use sqlx::mysql::MySqlDatabaseError;

use super::error::{self, Refusal};
use super::{Driver, Opened};
use crate::base::diagnostic::Fault;
use crate::config::Connection;

pub(super) use lease::Lease;
pub(super) use lock::NamedLock;
pub(super) use schema::read_schema;
pub(super) use value::decode;

pub(super) async fn connect(settings: &Connection) -> sqlx::Result<Opened> {
    let (mut connection, relay) = login::log_in(settings).await?;
    let server = session::start(&mut connection).await?;
    Ok(Opened { driver: Driver::MySql(connection), relay: Some(relay), server, pooler: None })
}

pub(super) fn refusal(error: &dyn DatabaseError) -> Option<Refusal> {
    let error = error.try_downcast_ref::<MySqlDatabaseError>()?;
    let says = |words: &str| error.message().contains(words);
    let fault = match error.number() {
        1197 | 1206 | 3100 => Fault::TooLarge,
        // A statement's time limit.
        1969 | 3024 => Fault::TooLarge,
        // Galera has no numbers of its own.
        1105 | 1180 if says("wsrep_max_ws_rows") || says("writeset size") => Fault::TooLarge,
        // The node has lost the cluster, or the commit broke off: either way it may or may not have committed.
        1047 | 1180 => Fault::ConnectionLost,
        1021 | 1114 | 1713 => Fault::DiskFull,
        _ if says(error::NO_SPACE) => Fault::DiskFull,
        1020 | 1213 => Fault::Conflict,
        1205 => Fault::LockTimeout,
        1022 | 1062 | 1586 => Fault::Duplicate,
        1044 | 1142 | 1143 | 1227 => Fault::Denied,
        1036 | 1290 | 1792 | 1836 => Fault::ReadOnly,
        1053 | 1152 | 1158..=1161 | 1927 | 4031 => Fault::ConnectionLost,
        _ => Fault::Other,
    };
    let wrong_login = [1044, 1045, 1049, 1130, 1698].contains(&error.number());
    let message = match error.number() {
        3988 => format!("a text has characters that its column's character set lacks ({})", error.message()),
        _ => error.message().to_owned(),
    };
    Some(Refusal { message, fault, offset: None, wrong_login })
}
