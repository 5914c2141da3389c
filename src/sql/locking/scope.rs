//! Keeps other writers from a batch of rows between reading and writing them.

use crate::schema::{Column, ColumnType};
use crate::sql::{Dialect, Sql};

/// The statements around one batch.
pub struct BatchScope {
    pub open: Sql,
    /// Follows a SELECT of the rows that will be written.
    pub lock_rows: &'static str,
    pub close: &'static str,
    /// What follows a failure. It takes nothing back where a table has no transactions.
    pub abandon: &'static str,
}

impl Dialect {
    /// With `optimistic`, the batch may fail with a conflict where it would otherwise wait.
    pub fn fence(self, optimistic: bool) -> BatchScope {
        let (open, lock_rows) = match self {
            Self::Sqlite => (self.begin(), ""),
            // A row lock is a write here, and costs half as much as the update.
            Self::Postgres if optimistic => {
                ("BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL lock_timeout = '5s'", "")
            }
            Self::Postgres => {
                ("BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '5s'", " FOR NO KEY UPDATE")
            }
            Self::MySql => (self.begin(), " FOR UPDATE"),
        };
        BatchScope { open: self.sql(open), lock_rows, close: "COMMIT", abandon: "ROLLBACK" }
    }

    /// For tables with no transactions, which only MySQL has. Each statement commits by itself.
    pub fn table_fence(self, tables: [&str; 2]) -> BatchScope {
        let open = self.sql("LOCK TABLES ").join(", ", tables, |sql, table| sql.name(table).push(" WRITE"));
        BatchScope { open, lock_rows: "", close: "UNLOCK TABLES", abandon: "UNLOCK TABLES" }
    }

    /// A query whose answer stays the same until another connection commits.
    pub fn foreign_commits(self) -> Option<&'static str> {
        match self {
            Self::Sqlite => Some("PRAGMA data_version"),
            Self::Postgres | Self::MySql => None,
        }
    }

    /// The type of a column that holds any text of any length, and what follows the columns of a
    /// table of ours.
    pub fn long_text_table(self) -> (&'static str, &'static str) {
        match self {
            Self::Sqlite | Self::Postgres => ("TEXT", ""),
            Self::MySql => ("LONGTEXT", " ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin"),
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
