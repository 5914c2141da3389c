//! The socket to a database server, which we open ourselves and relay to sqlx.
//!
//! sqlx cannot be handed a socket, and its way of connecting differs from libpq's and the mysql client's: it adds
//! `sslrootcert` to the system's roots, refuses certificates that they accept, cannot log in to MySQL 8 on a unix
//! socket, and overrides PostgreSQL's time zone. So it talks plain text to a local socket that only this process may
//! use. The relay runs on the connection's own runtime, and once the login is done it only copies bytes.

mod certificate;
pub(super) mod tls;

use std::io;
use std::path::{Path, PathBuf};

use futures_util::future;
use tempfile::TempDir;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpStream, UnixListener, UnixStream};
use tokio::task::JoinHandle;

use crate::config::Connection;

pub(super) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub(super) type ServerSocket = Box<dyn Socket>;

/// It ends when sqlx has closed its side, and all that it sent has been passed on.
pub(super) type Relay = JoinHandle<sqlx::Result<()>>;

/// Linux has sockets with no file, so that no writable folder is needed.
const HAS_ABSTRACT_SOCKETS: bool = cfg!(target_os = "linux");

/// Opens `socket_file` if there is one, else the host and port.
pub(super) async fn open(settings: &Connection, socket_file: Option<&Path>) -> io::Result<ServerSocket> {
    if let Some(file) = socket_file {
        return Ok(Box::new(UnixStream::connect(file).await?));
    }
    let host = settings.host_address.as_ref().or(settings.host.as_ref()).map_or("localhost", String::as_str);
    let socket = TcpStream::connect((host, settings.port.unwrap_or_default())).await?;
    socket.set_nodelay(true)?;
    Ok(Box::new(socket))
}

/// The socket that sqlx connects to.
pub(super) struct LocalSocket {
    listener: UnixListener,
    pub path: PathBuf,
    _folder: Option<TempDir>,
}

impl LocalSocket {
    /// `name` is the last part of its path.
    pub fn bind(name: &str) -> io::Result<Self> {
        let private = (!HAS_ABSTRACT_SOCKETS).then(tempfile::tempdir).transpose()?;
        let unnamed = || PathBuf::from(format!("\0cake-{}-{:016x}", std::process::id(), fastrand::u64(..)));
        let path = private.as_ref().map_or_else(unnamed, |folder| folder.path().to_owned()).join(name);
        Ok(Self { listener: UnixListener::bind(&path)?, path, _folder: private })
    }

    /// Lets sqlx `connect`, while `log_in` passes on its first messages and gives the server's socket.
    pub async fn relay<T>(
        self,
        log_in: impl FnOnce(UnixStream) -> future::BoxFuture<'static, sqlx::Result<(UnixStream, ServerSocket)>>
        + Send
        + 'static,
        connect: impl Future<Output = sqlx::Result<T>>,
    ) -> sqlx::Result<(T, Relay)> {
        let relay = tokio::spawn(async move {
            let (client, server) = log_in(self.accept().await?).await?;
            copy_both_ways(client, server).await;
            Ok(())
        });
        match connect.await {
            Ok(connection) => Ok((connection, relay)),
            // The relay gave up first, and sqlx saw only a closed socket.
            Err(error) if relay.is_finished() => Err(relay.await.ok().and_then(Result::err).unwrap_or(error)),
            Err(error) => Err(error),
        }
    }

    /// Any process can reach an abstract socket, and must not get a connection that has our credentials.
    async fn accept(self) -> io::Result<UnixStream> {
        loop {
            let (client, _) = self.listener.accept().await?;
            if client.peer_cred()?.pid().map(i32::unsigned_abs) == Some(std::process::id()) {
                return Ok(client);
            }
        }
    }
}

async fn copy_both_ways(mut client: UnixStream, server: ServerSocket) {
    let (mut from_client, mut to_client) = client.split();
    let (mut from_server, mut to_server) = tokio::io::split(server);
    let requests = std::pin::pin!(async {
        copy(&mut from_client, &mut to_server).await;
        // A server may stop reading in the middle of a statement. sqlx must still get to its answer.
        let _ = tokio::io::copy(&mut from_client, &mut tokio::io::sink()).await;
    });
    let answers = std::pin::pin!(async {
        copy(&mut from_server, &mut to_client).await;
        future::pending::<()>().await;
    });
    future::select(requests, answers).await;
}

/// Until either side ends or fails. sqlx learns of that from its own socket.
async fn copy(from: &mut (impl AsyncRead + Unpin), to: &mut (impl AsyncWrite + Unpin)) {
    let mut buffer = vec![0; 64 * 1024];
    while let Ok(length @ 1..) = from.read(&mut buffer).await {
        if send(to, &buffer[..length]).await.is_err() {
            break;
        }
    }
    let _ = to.shutdown().await;
}

pub(super) async fn send(to: &mut (impl AsyncWrite + Unpin), bytes: &[u8]) -> io::Result<()> {
    to.write_all(bytes).await?;
    to.flush().await
}
