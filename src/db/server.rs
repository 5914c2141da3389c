//! What a server reports about itself, and the session settings that follow from that.

use super::Db;
use super::version::{Product, ServerVersion};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::schema::{ServerTraits, TableCase};
use crate::sql::Dialect;
use crate::sql::locking::LockTimeouts;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Server {
    pub is_read_only: bool,
    pub is_galera: bool,
    /// None for SQLite.
    pub version: Option<ServerVersion>,
    pub table_case: TableCase,
    /// Whether MySQL's session reads `"name"` as an identifier, and quotes identifiers that way in SHOW CREATE.
    pub has_ansi_quotes: bool,
}

/// What a server can do, beyond what its dialect tells.
#[derive(Clone, Copy, Debug)]
pub struct ServerFacts {
    /// It has `DELETE … RETURNING`.
    pub returns_deleted: bool,
}

impl Db {
    pub(super) fn server_traits(&self) -> ServerTraits {
        let is_before = |mysql: [u32; 3]| {
            self.dialect == Dialect::MySql
                && !self.is_at_least(Product::MySql, mysql)
                && !self.is_at_least(Product::MariaDb, [10, 2, 1])
        };
        ServerTraits {
            table_case: self.server.table_case,
            ignores_checks: is_before([8, 0, 16]),
            lacks_text_defaults: is_before([8, 0, 13]),
            ..ServerTraits::default()
        }
    }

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
        self.execute(&self.dialect.session_lock_timeouts(LockTimeouts::SESSION)).map(drop)
    }

    /// Sets up the session so that a batch sees the latest rows and waits only briefly for a lock.
    /// The other engines do that as each batch begins.
    pub fn prepare_for_deletes(&mut self) -> Result<ServerFacts> {
        match self.dialect {
            Dialect::Sqlite | Dialect::Postgres => Ok(ServerFacts { returns_deleted: true }),
            Dialect::MySql => {
                let row =
                    self.rows("SELECT VERSION() LIKE '%MariaDB%', @@log_bin AND @@binlog_format = 'STATEMENT'")?;
                let flag = |at: usize| row.first().and_then(|row| row.get(at)?.as_i64()) == Some(1);
                // InnoDB refuses writes under READ COMMITTED when the binary log holds statements.
                let level = if flag(1) { "REPEATABLE READ" } else { "READ COMMITTED" };
                let timeouts = self.dialect.session_lock_timeouts(LockTimeouts::BATCH);
                self.execute(&format!(
                    "SET SESSION TRANSACTION ISOLATION LEVEL {level}; {timeouts}; SET sql_safe_updates = 0"
                ))?;
                Ok(ServerFacts { returns_deleted: flag(0) })
            }
        }
    }

    /// Runs `work` with the session's foreign keys off, if that is wanted and the engine allows it.
    pub fn without_keys<T>(&mut self, wanted: bool, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.between([false, true].map(|on| self.dialect.enforce_keys(on).filter(|_| wanted)), work)
    }

    /// The same inside a transaction. The keys are not checked afterwards either: the caller must do that.
    pub fn without_keys_in_transaction(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.between([false, true].map(|on| self.dialect.enforce_keys_in_transaction(on)), work)
    }

    /// Runs queries that read whole tables, outside a transaction.
    pub fn joining_whole_tables<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.between([self.dialect.begin_whole_table_joins().map(str::to_owned), Some("ROLLBACK".to_owned())], work)
    }

    fn between<T>(&mut self, switches: [Option<String>; 2], work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let [Some(off), Some(on)] = switches else { return work(self) };
        self.execute(&off)?;
        let outcome = work(self);
        let enforced = self.execute(&on);
        outcome.and_then(|done| enforced.map(|_| done))
    }
}
