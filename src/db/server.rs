//! What a server tells of itself when a connection opens.

use super::Db;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::sql::Dialect;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Server {
    pub is_read_only: bool,
    pub is_galera: bool,
    /// A pooler stands before it, so each transaction may meet another session.
    pub is_pooled: bool,
}

impl Db {
    /// Fails if the server is meant to be read only, also where it would let this user write: MySQL
    /// lets an administrator change a replica, which then differs from its primary.
    pub fn refuse_read_only(&self) -> Result<()> {
        if !self.server.is_read_only {
            return Ok(());
        }
        let hint = match self.dialect {
            Dialect::Sqlite => "run as a user who may write to the file".to_owned(),
            Dialect::Postgres | Dialect::MySql => {
                format!("if it is a replica, name its primary in {}", self.settings.origin.source)
            }
        };
        Err(Diagnostic::input(format!("{} is read-only", self.settings))
            .with_fault(Fault::ReadOnly, None)
            .note("nothing was changed")
            .hint(hint))
    }

    /// Makes statements give up on another session's lock, where they would wait for hours or for ever.
    pub fn limit_lock_waits(&mut self) -> Result<()> {
        match self.dialect {
            // Its connection has a limit from the start.
            Dialect::Sqlite => Ok(()),
            Dialect::Postgres => self.execute("SET lock_timeout = '30s'").map(drop),
            Dialect::MySql => self.execute("SET lock_wait_timeout = 30, innodb_lock_wait_timeout = 5").map(drop),
        }
    }
}
