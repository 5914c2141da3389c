//! What surrounds a migration's own statements: timeouts, guards, and checks of whether a statement took effect.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::schema::Value;
use crate::sql::Dialect;

/// What tells whether a statement took effect, when the run that sent it was killed. It is stored in
/// the history table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AppliedCheck {
    /// This table's definition changed.
    Table(String),
    /// This index was created or dropped.
    Index(String),
    /// It ran in a transaction, which was rolled back unless a table is not transactional.
    Rows,
    /// Running it twice does no harm.
    Repeatable,
    #[default]
    Nothing,
}

/// The statements around a transaction in which tables are rebuilt or dropped.
pub struct RebuildGuard {
    pub before: &'static str,
    /// Counts the rows whose parent is missing.
    pub count_orphans: &'static str,
    pub after: &'static str,
}

impl Dialect {
    /// Starts a migration's transaction. One that `is_followed` by another need not wait for the
    /// disk: the log is written in order, and the last commit waits for all of it.
    pub fn begin_migration(self, timeout: Duration, is_followed: bool) -> Vec<String> {
        let mut statements = vec![self.begin().to_owned()];
        statements.extend(self.transaction_lock_timeout(timeout));
        statements
            .extend((is_followed && self == Self::Postgres).then(|| "SET LOCAL synchronous_commit = off".to_owned()));
        statements
    }

    /// A query for the statement that will put the session's settings back as they are now.
    pub fn session_restorer(self) -> Option<&'static str> {
        match self {
            Self::Sqlite => None,
            Self::Postgres => Some(
                "SELECT concat('RESET ROLE; RESET ALL', \
                 string_agg(format('; SELECT set_config(%L, %L, false)', name, setting), '')) \
                 FROM pg_settings WHERE source = 'session' AND name NOT LIKE 'transaction%'",
            ),
            Self::MySql => Some(
                "SELECT CONCAT('SET NAMES utf8mb4, autocommit = 1, sql_mode = ', QUOTE(@@sql_mode), \
                 ', time_zone = ', QUOTE(@@time_zone), \
                 ', foreign_key_checks = ', @@foreign_key_checks + 0, ', unique_checks = ', @@unique_checks + 0, \
                 ', default_storage_engine = ', QUOTE(@@default_storage_engine))",
            ),
        }
    }

    /// Counts the concurrent index builds that a killed run left running on the server.
    pub fn count_orphaned_builds(self) -> &'static str {
        "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() \
         AND application_name = 'cake' AND state = 'active' \
         AND query ~* '^(create|drop).*index[[:space:]]+concurrently'"
    }

    pub fn rebuild_guard(self) -> Option<RebuildGuard> {
        // SQLite ignores the `foreign_keys` pragma inside a transaction, so it goes before BEGIN.
        self.rebuilds_tables().then_some(RebuildGuard {
            before: "PRAGMA foreign_keys = OFF",
            count_orphans: "SELECT COUNT(*) FROM pragma_foreign_key_check",
            after: "PRAGMA legacy_alter_table = OFF; PRAGMA foreign_keys = ON",
        })
    }

    /// Releases the locks of a LOCK TABLES, on an engine where they outlast a failed statement.
    pub fn unlock_tables(self) -> Option<&'static str> {
        match self {
            Self::Sqlite | Self::Postgres => None,
            Self::MySql => Some("UNLOCK TABLES"),
        }
    }

    /// Counts 1 if a table that is made without naming a storage engine has transactions.
    pub fn new_tables_are_transactional(self) -> &'static str {
        match self {
            Self::Sqlite | Self::Postgres => "SELECT 1",
            Self::MySql => "SELECT @@default_storage_engine = 'InnoDB'",
        }
    }

    /// Gives one row if the index exists, which says whether its build finished.
    pub fn index_is_valid(self, index: &str) -> String {
        format!("SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass({})", self.string(&self.quote(index)))
    }

    pub fn drop_invalid_index(self, index: &str) -> String {
        format!("DROP INDEX CONCURRENTLY IF EXISTS {}", self.quote(index))
    }

    /// Writes rows, in place of those with the same `key`, which is the first of the columns.
    pub fn put_rows(self, table: &str, key: &[&str], columns: &[&str], rows: &[Vec<Value>]) -> String {
        let verb = match self {
            Self::Sqlite | Self::MySql => "REPLACE INTO ",
            Self::Postgres => "INSERT INTO ",
        };
        let mut sql = self.sql(verb).name(table).push(" (").names(columns).push(") VALUES ");
        sql = sql.join(", ", rows, |sql, row| {
            sql.push("(").join(", ", row, |sql, value| sql.value(value.clone())).push(")")
        });
        if let (Self::Postgres, Some(others)) = (self, columns.get(key.len()..)) {
            sql = sql.push(" ON CONFLICT (").names(key).push(") DO UPDATE SET ");
            sql = sql.join(", ", others, |sql, column| sql.name(column).push(" = excluded.").name(column));
        }
        sql.to_string()
    }
}
