//! Updates that touch nothing else, and inserts that keep every value.

use crate::schema::{Column, Table, Value};
use crate::sql::{Dialect, Sql};

impl Dialect {
    /// `UPDATE … SET … WHERE `, which leaves `ON UPDATE` columns as they are. `from` names the table.
    pub fn quiet_update<'a>(
        self,
        from: &Sql,
        table: &Table,
        changes: impl IntoIterator<Item = (&'a Column, Sql)>,
    ) -> Sql {
        self.quiet_set(from, table, changes, |sql, _, value| sql.append(&value)).push(" WHERE ")
    }

    /// An UPDATE up to its last assignment. `add` writes each new value.
    pub(super) fn quiet_set<'a, T>(
        self,
        from: &Sql,
        table: &Table,
        changes: impl IntoIterator<Item = (&'a Column, T)>,
        add: impl Fn(Sql, &Column, T) -> Sql,
    ) -> Sql {
        let mut changed = Vec::new();
        let start = self.sql("UPDATE ").push(self.never_replace()).append(from).push(" SET ");
        let sql = start.join(", ", changes, |sql, (column, value)| {
            changed.push(&column.name);
            add(sql.name(&column.name).push(" = "), column, value)
        });
        // Only an assignment keeps an ON UPDATE timestamp still.
        let stamps =
            table.columns.iter().filter(|column| column.on_update.is_some() && !changed.contains(&&column.name));
        stamps.fold(sql, |sql, column| sql.push(", ").name(&column.name).push(" = ").name(&column.name))
    }

    /// Narrows an update's condition to at most `most` of the equal rows of a table with no key.
    pub fn at_most(self, table: &str, condition: &Sql, most: u64) -> Sql {
        let address = match self {
            Self::Sqlite => "_rowid_",
            Self::Postgres => "tableoid, ctid",
            Self::MySql => return condition.clone().push(&format!(" LIMIT {most}")),
        };
        self.sql(&format!("({address}) IN (SELECT {address} FROM "))
            .name(table)
            .push(" WHERE ")
            .append(condition)
            .push(&format!(" LIMIT {most})"))
    }

    /// Statements that insert rows with the very values given, auto-numbered keys too.
    pub fn insert_exactly(self, table: &str, columns: &[Column], rows: &[Vec<Value>]) -> Vec<Sql> {
        // Counting 50 bytes for each value keeps a statement within every limit on parameters.
        let chunks = super::in_statements(rows, usize::MAX, |row| row.iter().map(|value| value.size() + 50).sum());
        let columns: Vec<&Column> = columns.iter().collect();
        chunks.map(|rows| self.insert_rows(table, &columns, rows)).collect()
    }

    /// Like [`Dialect::store_exactly`], and an enum's empty value goes back in too. Values could be
    /// cut short, so it is only for the very columns that held them.
    pub fn store_leniently(self) -> Option<&'static str> {
        match self {
            Self::Sqlite | Self::Postgres => None,
            Self::MySql => Some("SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'"),
        }
    }
}
