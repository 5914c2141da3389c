//! All that is needed to reach one database.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use super::Tls;
use crate::base::diagnostic::Place;
use crate::base::time::Zone;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    Sqlite,
    Postgres,
    MySql,
}

/// It displays as the target that a person would recognise, without the password.
#[derive(Clone, Debug)]
pub struct Connection {
    /// As `--connection` gives it. It decides which of a CakePHP app's models apply.
    pub name: String,
    pub origin: Origin,
    pub engine: Engine,
    pub host: Option<String>,
    /// The address to connect to, in place of resolving `host`.
    pub host_address: Option<String>,
    pub port: Option<u16>,
    /// MySQL's socket file, or the folder that holds PostgreSQL's. It takes precedence over `host`.
    pub socket: Option<PathBuf>,
    pub user: Option<String>,
    pub password: Option<Secret>,
    /// For SQLite, the absolute path of the file, or `:memory:`.
    pub database: String,
    /// The PostgreSQL schema, where it is not the server's choice.
    pub schema: Option<String>,
    pub prefix: String,
    /// The character set that a CakePHP app talks in. Ours is always UTF-8.
    pub encoding: Option<String>,
    /// The line of each setting, if the settings span several lines.
    pub places: Vec<(&'static str, Place)>,
    /// The `url` that a CakePHP app gave.
    pub(super) url: Option<Secret>,
    pub tls: Tls,
    pub connect_timeout: Duration,
    /// The time zone of its sessions, where it is not the server's.
    pub zone: Option<Zone>,
}

/// Where a connection's settings were found.
#[derive(Clone, Debug)]
pub struct Origin {
    /// A flag, a variable or a file.
    pub source: String,
    pub place: Option<Place>,
}

/// A password. It cannot be displayed or serialised.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("****")
    }
}

impl Engine {
    pub fn default_port(self) -> Option<u16> {
        match self {
            Self::Sqlite => None,
            Self::Postgres => Some(5432),
            Self::MySql => Some(3306),
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Sqlite => "SQLite",
            Self::Postgres => "PostgreSQL",
            Self::MySql => "MySQL",
        }
    }
}

impl Connection {
    pub const IN_MEMORY: &str = ":memory:";

    pub fn new(engine: Engine, database: String, origin: Origin) -> Self {
        Self {
            name: "default".to_owned(),
            origin,
            engine,
            host: None,
            host_address: None,
            port: None,
            socket: None,
            user: None,
            password: None,
            database,
            schema: None,
            prefix: String::new(),
            encoding: None,
            places: Vec::new(),
            url: None,
            tls: Tls::default(),
            connect_timeout: Duration::from_secs(10),
            zone: None,
        }
    }

    /// The SQLite file.
    pub fn file(&self) -> Option<PathBuf> {
        (self.engine == Engine::Sqlite && self.database != Self::IN_MEMORY).then(|| PathBuf::from(&self.database))
    }

    pub fn is_same_database(&self, other: &Self) -> bool {
        (self.engine, &self.host, self.port, &self.socket, &self.database)
            == (other.engine, &other.host, other.port, &other.socket, &other.database)
    }
}

impl fmt::Display for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (engine, database) = (self.engine.title(), &self.database);
        match (&self.socket, &self.host, self.port) {
            (Some(socket), ..) => write!(f, "{engine} database {database} at {}", socket.display())?,
            (None, Some(host), Some(port)) => write!(f, "{engine} database {database} at {host}:{port}")?,
            _ => write!(f, "{engine} file {database}")?,
        }
        if let Some(schema) = &self.schema {
            write!(f, ", schema {schema}")?;
        }
        if !self.prefix.is_empty() {
            write!(f, ", table prefix {}", self.prefix)?;
        }
        Ok(())
    }
}
