//! MySQL and MariaDB: connecting, and their errors.

mod lease;
mod lock;
mod schema;
pub(super) mod shown;
mod value;

use sqlx::error::DatabaseError;
use sqlx::mysql::{MySqlConnectOptions, MySqlDatabaseError, MySqlSslMode};
use sqlx::{ConnectOptions, Executor, MySqlConnection};

use super::error::{self, Refusal};
use super::server::Server;
use crate::base::diagnostic::{Fault, Result};
use crate::config::{Connection, TlsMode};

pub(super) use lease::Lease;
pub(super) use lock::NamedLock;
pub(super) use schema::read_schema;
pub(super) use value::decode;

/// The server's own `sql_mode` holds, so that a user's SQL means what it means in the app. The
/// exception is backslash escapes, which must be on for our quoting to be right.
const SESSION: &str = "SET NAMES utf8mb4, time_zone = '+00:00', autocommit = 1, \
    sql_mode = TRIM(BOTH ',' FROM REPLACE(CONCAT(',', @@sql_mode, ','), ',NO_BACKSLASH_ESCAPES,', ','))";

pub(super) async fn connect(settings: &Connection) -> Result<(MySqlConnection, Server)> {
    let connect = async {
        let mut connection = options(settings).connect().await?;
        connection.execute(SESSION).await?;
        let server = server(&mut connection).await?;
        if server.is_galera {
            // Each statement first waits until this node has applied what the others committed.
            connection.execute("SET wsrep_sync_wait = 15").await?;
        }
        Ok((connection, server))
    };
    connect.await.map_err(|error| error::connecting(settings, &error))
}

async fn server(connection: &mut MySqlConnection) -> sqlx::Result<Server> {
    const UNKNOWN_VARIABLE: u16 = 1193;
    let mut ask =
        async |query: &'static str| Ok(decode(&connection.fetch_one(query).await?, 0, false)?.as_i64() == Some(1));
    // Since MariaDB 12, `read_only` is a word.
    let is_read_only = ask("SELECT CONCAT(@@read_only) NOT IN ('0', 'OFF') OR @@innodb_read_only").await?;
    let is_galera = match ask("SELECT @@wsrep_on AND @@wsrep_provider <> 'none'").await {
        Err(sqlx::Error::Database(error))
            if error.try_downcast_ref().map(MySqlDatabaseError::number) == Some(UNKNOWN_VARIABLE) =>
        {
            false
        }
        answer => answer?,
    };
    Ok(Server { is_read_only, is_galera, is_pooled: false })
}

fn options(settings: &Connection) -> MySqlConnectOptions {
    let mode = match settings.tls.mode {
        None if settings.socket.is_some() => MySqlSslMode::Disabled,
        Some(TlsMode::Disable) => MySqlSslMode::Disabled,
        None | Some(TlsMode::Prefer) => MySqlSslMode::Preferred,
        Some(TlsMode::Require) => MySqlSslMode::Required,
        Some(TlsMode::VerifyCa) => MySqlSslMode::VerifyCa,
        Some(TlsMode::VerifyFull) => MySqlSslMode::VerifyIdentity,
    };
    let mut options = MySqlConnectOptions::new()
        .database(&settings.database)
        .ssl_mode(mode)
        .statement_cache_capacity(0)
        .pipes_as_concat(false)
        .no_engine_substitution(false)
        .timezone(None)
        .set_names(false);
    options = settings.host.iter().fold(options, |options, host| options.host(host));
    options = settings.port.into_iter().fold(options, MySqlConnectOptions::port);
    options = settings.socket.iter().fold(options, MySqlConnectOptions::socket);
    options = settings.user.iter().fold(options, |options, user| options.username(user));
    // An empty password is sent as none: scrambled, it would not match an account that has none.
    let password = settings.password.iter().filter(|password| !password.reveal().is_empty());
    options = password.fold(options, |options, password| options.password(password.reveal()));
    options = settings.tls.root_certificate.iter().fold(options, MySqlConnectOptions::ssl_ca);
    options = settings.tls.certificate.iter().fold(options, MySqlConnectOptions::ssl_client_cert);
    settings.tls.key.iter().fold(options, MySqlConnectOptions::ssl_client_key)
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
