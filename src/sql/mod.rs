//! SQL text for each engine. Features ask a [`Dialect`] what it can do, never which it is.

mod builder;
mod capabilities;
pub mod code;
pub mod collation;
pub mod ddl;
pub mod encoding;
mod exact_read;
mod instants;
pub mod lexer;
pub mod locking;
mod quote;
pub mod select;
pub mod types;
mod undefined_bytes;
pub mod write;

pub use builder::Sql;
pub use exact_read::ExactRows;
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

    /// Starts a statement.
    pub fn sql(self, text: &str) -> Sql {
        Sql::new(self).push(text)
    }
}
