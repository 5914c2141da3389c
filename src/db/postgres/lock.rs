//! The run lock as an advisory lock, held by an open transaction on a second connection.
//!
//! A lock that belongs to the session would leak behind a pooler in transaction mode.

use crate::base::diagnostic::Result;
use crate::db::lock::{Attempt, RunLock, key};
use crate::db::version::Product;
use crate::db::{Db, IfMissing};

pub(in crate::db) struct AdvisoryLock {
    holder: Db,
    key: i64,
    /// Each writing transaction holds this second lock. A killed run loses the run lock at once, while its COMMIT may
    /// still be under way; the next run waits on this lock for that COMMIT.
    fence: i64,
    is_taken: bool,
}

impl AdvisoryLock {
    pub fn new(db: &mut Db, name: &str) -> Result<Self> {
        let schema = db.value("SELECT current_schema()")?.to_string();
        let holder = db.connect_another(None, IfMissing::Fail)?;
        Ok(Self { holder, key: key(&[&schema, name]), fence: key(&[&schema, name, "fence"]), is_taken: false })
    }
}

/// Sent as plain text: a prepared statement's portal would keep a snapshot open, and
/// `CREATE INDEX CONCURRENTLY` would wait for it for ever.
fn try_lock(db: &mut Db, key: i64) -> Result<bool> {
    Ok(db.value(&format!("SELECT pg_try_advisory_xact_lock({key})"))?.as_i64() == Some(1))
}

impl RunLock for AdvisoryLock {
    fn try_take(&mut self, db: &mut Db) -> Result<Attempt> {
        let has_limit = self.holder.is_at_least(Product::Postgres, [17, 0, 0]);
        self.holder.execute(&format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0{}",
            if has_limit { "; SET LOCAL transaction_timeout = 0" } else { "" }
        ))?;
        self.is_taken = try_lock(&mut self.holder, self.key)? && try_lock(db, self.fence)?;
        if !self.is_taken {
            self.holder.execute("ROLLBACK")?;
        }
        Ok(self.is_taken.into())
    }

    fn is_held(&mut self, db: &mut Db) -> Result<bool> {
        Ok(try_lock(db, self.fence)? && self.holder.execute("SELECT 1").is_ok())
    }
}

impl Drop for AdvisoryLock {
    /// Closing the connection would release the lock too, but a moment later, and it would cost a pooler a server
    /// connection.
    fn drop(&mut self) {
        if self.is_taken {
            let _ = self.holder.execute("ROLLBACK");
        }
    }
}
