//! Keeps other writers from a batch of rows between reading and writing them.

use super::LockTimeouts;
use crate::schema::{Column, ColumnType};
use crate::sql::{Dialect, Sql};

/// What surrounds the statements of one batch.
pub enum BatchScope {
    /// A short transaction beside the app's own, which soon gives up on a lock.
    Transaction {
        /// It locks no row that it reads, and fails with a conflict if another session changed one.
        optimistic: bool,
        /// The batch finds its rows by an index, so table scans are discouraged.
        by_index: bool,
    },
    /// A transaction with the session's own settings. It cannot roll back if it writes to a table
    /// that has no transactions.
    Plain { rolls_back: bool },
    /// For tables with no transactions, which only MySQL has. Each statement commits by itself.
    TableLocks(Vec<LockedTable>),
}

/// A table under one of the names that statements will call it by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LockedTable {
    pub table: String,
    pub alias: Option<String>,
    pub write: bool,
}

impl BatchScope {
    pub fn write_locks(tables: [&str; 2]) -> Self {
        Self::TableLocks(tables.map(|table| LockedTable { table: table.to_owned(), alias: None, write: true }).into())
    }

    pub fn rolls_back(&self) -> bool {
        match self {
            Self::Transaction { .. } => true,
            Self::Plain { rolls_back } => *rolls_back,
            Self::TableLocks(_) => false,
        }
    }

    /// The statement that follows success, and the one that follows failure.
    pub fn endings(&self) -> (&'static str, &'static str) {
        match self {
            Self::Transaction { .. } | Self::Plain { .. } => ("COMMIT", "ROLLBACK"),
            Self::TableLocks(_) => ("UNLOCK TABLES", "UNLOCK TABLES"),
        }
    }
}

impl Dialect {
    pub fn open_batch(self, scope: &BatchScope) -> Sql {
        match (scope, self) {
            (BatchScope::TableLocks(tables), _) => self.sql("LOCK TABLES ").join(", ", tables, |sql, locked| {
                let sql = locked.alias.iter().fold(sql.name(&locked.table), |sql, alias| sql.push(" AS ").name(alias));
                sql.push(if locked.write { " WRITE" } else { " READ" })
            }),
            (BatchScope::Transaction { optimistic, by_index }, Self::Postgres) => {
                let level = if *optimistic { "REPEATABLE READ" } else { "READ COMMITTED" };
                let timeout = self.transaction_lock_timeout(LockTimeouts::BATCH.table).unwrap_or_default();
                // For a long list of keys, the planner would scan the whole table in every batch.
                let scans = if *by_index { "; SET LOCAL enable_seqscan = off" } else { "" };
                self.sql(&format!("BEGIN ISOLATION LEVEL {level}; {timeout}; SET LOCAL jit = off{scans}"))
            }
            (BatchScope::Transaction { .. }, Self::Sqlite | Self::MySql) | (BatchScope::Plain { .. }, _) => {
                self.sql(self.begin())
            }
        }
    }

    /// Ends a SELECT of rows that the batch will update, leaving their keys as they are.
    pub fn for_update_in(self, scope: &BatchScope) -> &'static str {
        match (scope, self) {
            // On PostgreSQL a row lock is a write, and costs half as much as the update.
            (BatchScope::TableLocks(_), _) | (BatchScope::Transaction { optimistic: true, .. }, Self::Postgres) => "",
            (_, Self::Postgres) => " FOR NO KEY UPDATE",
            (_, Self::Sqlite | Self::MySql) => self.for_update(),
        }
    }

    /// The most characters and the most bytes that a column holds.
    pub fn text_capacity(self, column: &Column) -> (usize, usize) {
        let most = |limit: Option<u64>| limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX);
        match column.kind {
            ColumnType::String { length, .. } => (most(length.map(u64::from)), usize::MAX),
            ColumnType::Text { max_bytes } => (usize::MAX, most(max_bytes)),
            ColumnType::Binary { length } => (usize::MAX, most(length.map(u64::from))),
            _ => (usize::MAX, usize::MAX),
        }
    }
}
