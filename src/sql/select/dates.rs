//! Conditions that filter out most rows that are clearly too recent, before their dates are parsed here.

use crate::schema::{Column, ColumnType};
use crate::sql::instants::clock_at;
use crate::sql::{Dialect, Sql};

/// One cut-off, spelt for each kind of column. Every value before the cut-off is before each of these.
pub struct Bound {
    /// In unix seconds.
    pub instant: i64,
    /// `YYYY-MM-DD HH:MM:SS`, on the app's wall clock.
    pub wall_clock: String,
    /// `YYYY-MM-DD`, late enough for text with any offset.
    pub day_after: String,
    pub unix: i64,
    /// Unix times from here on do not fit their unit.
    pub unix_limit: i64,
}

impl Dialect {
    /// Whether the engine guarantees that the column holds instants, whatever the app's zone.
    pub fn holds_instants(self, column: &Column) -> bool {
        matches!(
            column.kind,
            ColumnType::DateTime { zoned: true }
                | ColumnType::Integer { .. }
                | ColumnType::Decimal { .. }
                | ColumnType::Float { .. }
        )
    }

    /// Lets through every value that is before the bound, and any that must be parsed to tell. It never lets through
    /// NULL.
    pub fn may_be_before(self, table: &str, column: &Column, bound: &Bound) -> Sql {
        let value = |sql: Sql| sql.column(table, &column.name);
        let before = value(self.sql("(")).push(" < ");
        let sql = match (self, &column.kind) {
            // SQLite sorts all text after every number, so a date in a column of numbers gets through.
            (_, ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. }) => {
                value(before.value(bound.unix).push(" OR ")).push(" >= ").value(bound.unix_limit)
            }
            // MySQL compares local times, so the bound is late enough for a change of the clocks. MariaDB's
            // FROM_UNIXTIME ends in 2038.
            (Self::MySql, ColumnType::DateTime { zoned: true }) => match i32::try_from(bound.instant.max(0) + 7_200) {
                Ok(later) => before.push(&format!("FROM_UNIXTIME({later})")),
                Err(_) => before.value(bound.day_after.as_str()),
            },
            (Self::Postgres, ColumnType::DateTime { zoned: true }) => before.value_for(column, clock_at(bound.instant)),
            (Self::Postgres | Self::MySql, ColumnType::DateTime { zoned: false } | ColumnType::Date) => {
                before.value_for(column, bound.wall_clock.as_str())
            }
            (Self::Sqlite | Self::Postgres | Self::MySql, _) => {
                value(before.value(bound.day_after.as_str()).push(" OR substr(")).push(", 5, 1) <> '-'")
            }
        };
        sql.push(")")
    }

    /// Whether the column could hold a date or a unix time.
    pub fn may_hold_dates(self, column: &Column) -> bool {
        match column.kind {
            ColumnType::Date | ColumnType::DateTime { .. } | ColumnType::String { .. } | ColumnType::Text { .. } => {
                true
            }
            ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. } => true,
            ColumnType::Other => self.types_each_value(),
            _ => false,
        }
    }
}
