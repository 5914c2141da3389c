//! SQL text for each engine. Features ask a [`Dialect`] what it can do, never which it is.

mod builder;
pub mod code;
pub mod collation;
pub mod ddl;
pub mod lexer;
pub mod locking;
mod quote;
pub mod select;
pub mod types;
mod undefined_bytes;
pub mod write;

pub use builder::Sql;
pub use quote::hex;
pub use undefined_bytes::bytes_behind;

use crate::config::Engine;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Sqlite,
    Postgres,
    /// MariaDB too.
    MySql,
}

impl From<Engine> for Dialect {
    fn from(engine: Engine) -> Self {
        match engine {
            Engine::Sqlite => Self::Sqlite,
            Engine::Postgres => Self::Postgres,
            Engine::MySql => Self::MySql,
        }
    }
}

impl Dialect {
    pub const ALL: [Self; 3] = [Self::Sqlite, Self::Postgres, Self::MySql];

    pub fn rolls_back_ddl(self) -> bool {
        match self {
            Self::Sqlite | Self::Postgres => true,
            Self::MySql => false,
        }
    }

    /// The most values that one statement may bind.
    pub fn max_parameters(self) -> usize {
        match self {
            Self::Sqlite => 32_766,
            Self::Postgres | Self::MySql => 65_535,
        }
    }

    /// Starts a transaction that will write.
    pub fn begin(self) -> &'static str {
        match self {
            // A deferred transaction that reads first cannot wait for the write lock; it just fails.
            Self::Sqlite => "BEGIN IMMEDIATE",
            Self::Postgres | Self::MySql => "BEGIN",
        }
    }

    /// Starts a statement.
    pub fn sql(self, text: &str) -> Sql {
        Sql::new(self).push(text)
    }
}
