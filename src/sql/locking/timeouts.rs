//! How long a statement waits for another session's lock. Every such limit is set here.

use std::time::Duration;

use crate::sql::Dialect;

/// Only MySQL has a limit of its own for row locks. The others use `table` for every lock.
#[derive(Clone, Copy, Debug)]
pub struct LockTimeouts {
    pub table: Duration,
    pub row: Duration,
}

const A_DAY: Duration = Duration::from_secs(86_400);

impl LockTimeouts {
    /// For a command that runs beside the app. SQLite's connections have it from the start.
    pub const SESSION: Self = Self { table: Duration::from_secs(30), ..Self::BATCH };
    /// Short, since others queue behind the locks that a batch holds while it waits.
    pub const BATCH: Self = Self { table: Duration::from_secs(5), row: Duration::from_secs(5) };
    /// If a lease's row stays locked, its owner is alive. A schema change may stall the lease for any length of time.
    pub const LEASE: Self = Self { table: A_DAY, row: Duration::from_secs(2) };
}

impl Dialect {
    pub fn session_lock_timeouts(self, LockTimeouts { table, row }: LockTimeouts) -> String {
        match self {
            Self::Sqlite => format!("PRAGMA busy_timeout = {}", table.as_millis()),
            Self::Postgres => format!("SET lock_timeout = {}", table.as_millis()),
            Self::MySql => {
                let [table, row] = [table, row].map(|limit| limit.as_secs_f64().ceil());
                format!("SET SESSION lock_wait_timeout = {table}, innodb_lock_wait_timeout = {row}")
            }
        }
    }

    /// A limit that ends with the transaction, so that a pooler does not pass it on. Zero waits for ever.
    pub fn transaction_lock_timeout(self, timeout: Duration) -> Option<String> {
        match self {
            Self::Sqlite | Self::MySql => None,
            Self::Postgres => Some(format!("SET LOCAL lock_timeout = {}", timeout.as_millis().min(i32::MAX as u128))),
        }
    }

    /// A migration's limit, on the engines that cannot set it in each transaction. Zero waits for a day.
    pub fn migration_session(self, timeout: Duration) -> Option<String> {
        let limit = if timeout.is_zero() { A_DAY } else { timeout.min(A_DAY) };
        let is_for_session = self.transaction_lock_timeout(timeout).is_none();
        is_for_session.then(|| self.session_lock_timeouts(LockTimeouts { table: limit, row: limit }))
    }
}
