//! Reaches PostgreSQL as libpq does, and lets sqlx log in.

use futures_util::FutureExt;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, PgConnection};
use tokio::io::AsyncReadExt;
use tokio::net::UnixStream;

use crate::config::{Connection, TlsMode};
use crate::db::transport::{self, LocalSocket, Relay, ServerSocket, tls};

/// The message's length, and its code.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xD2, 0x16, 0x2F];
/// The SQLSTATE for, among other causes, a `pg_hba.conf` with no line for this kind of connection.
const NOT_AUTHORIZED: &str = "28000";
/// sqlx sends these when it connects, which would hide the server's own values.
const LEFT_TO_THE_SERVER: [&[u8]; 2] = [b"TimeZone\0", b"DateStyle\0"];

pub(super) async fn log_in(settings: &Connection) -> sqlx::Result<(PgConnection, Relay)> {
    let mode = settings.tls_mode();
    let may_pass_without_tls = |error: &sqlx::Error| match error {
        sqlx::Error::Tls(_) => true,
        error => error.as_database_error().is_some_and(|error| error.code().as_deref() == Some(NOT_AUTHORIZED)),
    };
    match attempt(settings, mode).await {
        Err(error) if mode == TlsMode::Prefer && may_pass_without_tls(&error) => {
            attempt(settings, TlsMode::Disable).await.map_err(|_| error)
        }
        outcome => outcome,
    }
}

async fn attempt(settings: &Connection, mode: TlsMode) -> sqlx::Result<(PgConnection, Relay)> {
    let options = options(settings)?;
    let name = format!(".s.PGSQL.{}", options.get_port());
    let mut server =
        transport::open(settings, settings.socket.as_ref().map(|folder| folder.join(&name)).as_deref()).await?;
    if mode != TlsMode::Disable {
        transport::send(&mut server, &TLS_REQUEST).await?;
        let is_offered = match server.read_u8().await? {
            b'S' => true,
            b'N' => false,
            _ => {
                return Err(sqlx::Error::Protocol(
                    "the answer is not that of a PostgreSQL server that is ready".into(),
                ));
            }
        };
        if tls::is_wanted(mode, is_offered)? {
            server = tls::start(server, settings).await?;
        }
    }
    let local = LocalSocket::bind(&name)?;
    let options = options.socket(local.path.parent().unwrap_or(&local.path));
    local.relay(|client| pass_on_startup(client, server).boxed(), options.connect()).await
}

/// The message is its length, the protocol's version, and then names and values that each end in a zero.
async fn pass_on_startup(mut client: UnixStream, mut server: ServerSocket) -> sqlx::Result<(UnixStream, ServerSocket)> {
    let (length, version) = (client.read_u32().await?, client.read_u32().await?);
    let mut parameters = vec![0; length.saturating_sub(8) as usize];
    client.read_exact(&mut parameters).await?;
    let words: Vec<&[u8]> = parameters.split_inclusive(|byte| *byte == 0).collect();
    let kept: Vec<u8> =
        words.chunks(2).filter(|pair| !LEFT_TO_THE_SERVER.contains(&pair[0])).flat_map(<[_]>::concat).collect();
    let head = [kept.len() as u32 + 8, version].map(u32::to_be_bytes);
    transport::send(&mut server, &[head.as_flattened(), &kept].concat()).await?;
    Ok((client, server))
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
    let options: PgConnectOptions = format!("postgres://?{}", query.collect::<Vec<_>>().join("&")).parse()?;
    Ok(options
        .ssl_mode(PgSslMode::Disable)
        .application_name("cake")
        .extra_float_digits(None)
        .statement_cache_capacity(0))
}
