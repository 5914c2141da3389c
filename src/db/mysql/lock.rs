//! The run lock as `GET_LOCK` on the working connection, so that it lasts for as long as a killed
//! client's last statement still runs.

use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::db::lock::{Attempt, RunLock, key};

pub(in crate::db) struct NamedLock(String);

impl NamedLock {
    /// Names are shared by the whole server, and have at most 64 characters.
    pub fn new(database: &str, name: &str) -> Self {
        Self(format!("cake-{:016x}", key(&[&database.to_lowercase(), name])))
    }

    fn held(&self) -> String {
        format!("IS_USED_LOCK('{}') = CONNECTION_ID()", self.0)
    }
}

impl RunLock for NamedLock {
    fn try_take(&mut self, db: &mut Db) -> Result<Attempt> {
        Ok((db.count(&format!("SELECT GET_LOCK('{}', 0)", self.0))? == 1).into())
    }

    fn is_held(&mut self, db: &mut Db) -> Result<bool> {
        Ok(db.count(&format!("SELECT {}", self.held()))? == 1)
    }

    /// Sets `sql_notes` to its own value if the lock is held, and otherwise to 2, which the server refuses. NULL would
    /// not do: MariaDB reads it as 0.
    fn guard(&self) -> Option<String> {
        Some(format!("SET sql_notes = IF({}, @@sql_notes, 2)", self.held()))
    }
}
