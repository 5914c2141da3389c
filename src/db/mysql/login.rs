//! Reaches MySQL as its own client does, and lets sqlx log in.

use std::io;

use futures_util::FutureExt;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use sqlx::{ConnectOptions, MySqlConnection};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::UnixStream;

use crate::config::Connection;
use crate::db::transport::{self, LocalSocket, Relay, ServerSocket, tls};

const OK: u8 = 0x00;
const ERROR: u8 = 0xFF;
/// `CLIENT_SSL`, in the second byte of the capabilities.
const TLS_FLAG: u8 = 0x08;
/// The answers of `caching_sha2_password`: OK follows, or the server needs the password itself.
const PASSWORD_IS_CACHED: &[u8] = &[1, 3];
const PASSWORD_IS_NEEDED: &[u8] = &[1, 4];
const SWITCH_TO_SHA256: &[u8] = b"\xFEsha256_password\0";

struct Packet {
    number: u8,
    body: Vec<u8>,
}

impl Packet {
    async fn read(from: &mut (impl AsyncRead + Unpin)) -> io::Result<Self> {
        let [length @ .., number] = from.read_u32_le().await?.to_le_bytes();
        let mut body = vec![0; u32::from_le_bytes([length[0], length[1], length[2], 0]) as usize];
        from.read_exact(&mut body).await?;
        Ok(Self { number, body })
    }

    async fn write(&self, to: &mut (impl AsyncWrite + Unpin)) -> io::Result<()> {
        let [length @ .., _] = (self.body.len() as u32).to_le_bytes();
        transport::send(to, &[&length[..], &[self.number], &self.body].concat()).await
    }
}

pub(super) async fn log_in(settings: &Connection) -> sqlx::Result<(MySqlConnection, Relay)> {
    let server = transport::open(settings, settings.socket.as_deref()).await?;
    let (local, own) = (LocalSocket::bind("mysql")?, settings.clone());
    let options = options(settings).socket(&local.path);
    local.relay(|client| pass_on_login(client, server, own).boxed(), options.connect()).await
}

async fn pass_on_login(
    mut client: UnixStream,
    mut server: ServerSocket,
    settings: Connection,
) -> sqlx::Result<(UnixStream, ServerSocket)> {
    let greeting = Packet::read(&mut server).await?;
    greeting.write(&mut client).await?;
    if greeting.body.first() == Some(&ERROR) {
        return Ok((client, server));
    }
    // After the server's version come a zero, the connection's number, 8 random bytes, a zero, and the capabilities.
    let flags = greeting.body.iter().skip_while(|byte| **byte != 0).nth(15);
    let has_tls = tls::is_wanted(settings.tls_mode(), flags.is_some_and(|flags| flags & TLS_FLAG != 0))?;
    let mut response = Packet::read(&mut client).await?;
    if let Some(head) = response.body.first_chunk_mut::<32>().filter(|_| has_tls) {
        head[1] |= TLS_FLAG;
        Packet { number: response.number, body: head.to_vec() }.write(&mut server).await?;
        server = tls::start(server, &settings).await?;
        response.number += 1;
    } else if has_tls {
        return Err(tls::failed("the login could not be encrypted"));
    }
    response.write(&mut server).await?;
    loop {
        let packet = Packet::read(&mut server).await?;
        // On a channel that the server counts as secure it wants the plain password, where sqlx would ask for a key.
        let wants_password = (packet.body == PASSWORD_IS_NEEDED && (has_tls || settings.socket.is_some()))
            || (packet.body.starts_with(SWITCH_TO_SHA256) && has_tls);
        if wants_password {
            let password = settings.password.as_ref().map_or("", |password| password.reveal());
            let body = [password.as_bytes(), &[0]].concat();
            Packet { number: packet.number.wrapping_add(1), body }.write(&mut server).await?;
            continue;
        }
        packet.write(&mut client).await?;
        match packet.body.as_slice() {
            [OK | ERROR, ..] => return Ok((client, server)),
            PASSWORD_IS_CACHED => {}
            _ => Packet::read(&mut client).await?.write(&mut server).await?,
        }
    }
}

fn options(settings: &Connection) -> MySqlConnectOptions {
    let options = MySqlConnectOptions::new()
        .database(&settings.database)
        .ssl_mode(MySqlSslMode::Disabled)
        .statement_cache_capacity(0)
        .pipes_as_concat(false)
        .no_engine_substitution(false)
        .timezone(None)
        .set_names(false);
    let options = settings.user.iter().fold(options, |options, user| options.username(user));
    // An empty password is sent as none: scrambled, it would not match an account that has none.
    let password = settings.password.iter().filter(|password| !password.reveal().is_empty());
    password.fold(options, |options, password| options.password(password.reveal()))
}
