//! SQL for loading whole rows, and for reading them out.

use crate::schema::{Column, ColumnDefault, Schema, Table, Value};
use crate::sql::lexer::TokenKind;
use crate::sql::{Dialect, Sql};

impl Dialect {
    /// Makes a session store each value as given or refuse it: nothing is cut short, an id of 0
    /// stays 0, and the zero dates of old tables go back in.
    pub fn store_exactly(self) -> Option<&'static str> {
        match self {
            Self::Sqlite | Self::Postgres => None,
            Self::MySql => Some("SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'"),
        }
    }

    /// Starts a transaction in which every query sees the same moment.
    pub fn begin_snapshot(self) -> &'static str {
        match self {
            Self::Sqlite => "BEGIN",
            Self::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ",
            Self::MySql => {
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; START TRANSACTION WITH CONSISTENT SNAPSHOT"
            }
        }
    }

    /// A table to read or delete from, less the rows of tables that inherit from it.
    pub fn own_rows(self, table: &Table, schema: &Schema) -> Sql {
        let inherited =
            !table.heirs.is_empty() || schema.tables.iter().any(|other| other.inherits.contains(&table.name));
        self.sql(if inherited { "ONLY " } else { "" }).name(&table.name)
    }

    /// Selects these columns of every row, exactly.
    pub fn select_rows<'a>(self, table: &Table, columns: impl IntoIterator<Item = &'a Column>, schema: &Schema) -> Sql {
        let select = self.sql("SELECT ").join("", columns, |sql, column| sql.read(&table.name, column).push(", "));
        // The constant keeps the statement whole when there is no column.
        select.push("1 FROM ").append(&self.own_rows(table, schema))
    }

    /// Inserts rows that give the same columns. With no columns, it inserts one row.
    pub fn insert_rows<'a, Row: IntoIterator<Item = &'a Value>>(
        self,
        table: &str,
        columns: &[&Column],
        rows: impl IntoIterator<Item = Row>,
    ) -> Sql {
        self.insert_cells(table, columns, rows, |sql, column, value: &Value| sql.value_for(column, value.clone()))
    }

    /// The same, where `add` writes each value.
    pub(super) fn insert_cells<T, Row: IntoIterator<Item = T>>(
        self,
        table: &str,
        columns: &[&Column],
        rows: impl IntoIterator<Item = Row>,
        add: impl Fn(Sql, &Column, T) -> Sql,
    ) -> Sql {
        let insert = self.sql("INSERT ").push(self.never_replace()).push("INTO ").name(table);
        let values = match self {
            Self::Sqlite | Self::Postgres if columns.is_empty() => return insert.push(" DEFAULT VALUES"),
            Self::Postgres => ") OVERRIDING SYSTEM VALUE VALUES ",
            Self::Sqlite | Self::MySql => ") VALUES ",
        };
        insert.push(" (").names(columns.iter().map(|column| &column.name)).push(values).join(", ", rows, |sql, row| {
            let cells = columns.iter().zip(row);
            sql.push("(").join(", ", cells, |sql, (column, value)| add(sql, column, value)).push(")")
        })
    }

    /// Makes and drops an empty copy of a table that only this session sees. MySQL alone has
    /// tables that cannot roll back, and so needs one.
    pub fn scratch_copy(self, table: &str, copy: &str) -> (Sql, Sql) {
        let create = self.sql("CREATE TEMPORARY TABLE ").name(copy).push(" LIKE ").name(table);
        (create, self.sql("DROP TEMPORARY TABLE ").name(copy))
    }

    /// Finds the sequence that numbers a column, on an engine where an insert does not move it.
    /// The answer is a quoted name, for [`Dialect::advance_sequence`].
    pub fn find_sequence(self, table: &str, column: &Column) -> Option<Sql> {
        match (self, &column.default) {
            (Self::Sqlite | Self::MySql, _) => None,
            (Self::Postgres, _) if !column.auto_increment => None,
            // The column need not own the sequence that its default names.
            (Self::Postgres, Some(ColumnDefault::Expression(default))) => {
                let name = self.scan(default).find(|token| token.kind == TokenKind::String)?.value();
                Some(self.sql("SELECT to_regclass(").value(name).push(")::text"))
            }
            (Self::Postgres, _) => {
                let find = self.sql("SELECT pg_get_serial_sequence(").value(self.quote(table));
                Some(find.push(", ").value(column.name.as_str()).push(")"))
            }
        }
    }

    /// Moves a rising sequence past the column's highest number, and never back.
    pub fn advance_sequence(self, sequence: &str, table: &str, column: &Column) -> Sql {
        self.sql("SELECT setval(q.seqrelid::regclass, m.highest) FROM (SELECT MAX(")
            .name(&column.name)
            .push(")::bigint AS highest FROM ")
            .name(table)
            .push(&format!(") m, {sequence} s, pg_sequence q WHERE q.seqrelid = to_regclass("))
            .value(sequence)
            .push(") AND q.seqincrement > 0 AND m.highest >= s.last_value")
            // Do not set it to its current value: that could move it back past a number that another session takes
            // meanwhile.
            .push(" AND (m.highest > s.last_value OR NOT s.is_called)")
    }
}
