//! Names the rows of a table that has no key.

use super::{Assignment, in_statements};
use crate::schema::{Column, ColumnType, Table, Value};
use crate::sql::{Dialect, Sql};

fn system_column(name: &str, native: &str, kind: ColumnType) -> Column {
    Column { name: name.to_owned(), native: native.to_owned(), kind, nullable: true, ..Column::default() }
}

fn rowid(table: &Table) -> Option<Column> {
    let name = ["_rowid_", "rowid", "oid"].into_iter().find(|name| table.column(name).is_none())?;
    Some(system_column(name, "INTEGER", ColumnType::Integer { bytes: 8, unsigned: false }))
}

impl Dialect {
    /// SQLite's number of each row, unless the table has none or a column holds it.
    pub fn implicit_rowid(self, table: &Table) -> Option<Column> {
        let definition = match self {
            Self::Sqlite => table.definition.as_deref()?,
            Self::Postgres | Self::MySql => return None,
        };
        if table.columns.iter().any(|column| column.auto_increment) {
            return None;
        }
        let tokens = self.tokens(definition);
        let mut options = tokens.iter().rev().take_while(|token| !token.is(")"));
        rowid(table).filter(|_| !options.any(|token| token.is("without")))
    }

    fn address_columns(self, table: &Table) -> Vec<Column> {
        match self {
            Self::Sqlite => rowid(table).into_iter().collect(),
            Self::Postgres => {
                vec![
                    system_column("tableoid", "oid", ColumnType::Other),
                    system_column("ctid", "tid", ColumnType::Other),
                ]
            }
            Self::MySql => Vec::new(),
        }
    }

    /// A select list that tells a row from others until `changing` is updated. Without
    /// [`Dialect::has_row_addresses`] it is a checksum of the other columns, which rows may share.
    pub fn row_address(self, table: &Table, changing: &[Column]) -> Sql {
        if self.has_row_addresses() {
            return self.sql("").join(", ", self.address_columns(table), |sql, column| sql.read(&table.name, &column));
        }
        let is_steady = |column: &&Column| !changing.contains(column) && column.generated.is_none();
        let start = self.sql("CRC32(CONCAT_WS(',', ''");
        let add = |sql: Sql, column: &Column| sql.push(", CAST(").column(&table.name, &column.name).push(" AS BINARY)");
        table.columns.iter().filter(is_steady).fold(start, add).push("))")
    }

    /// Like [`Dialect::assign`], for rows that meet `condition` and are named by [`Dialect::row_address`].
    pub fn assign_by_address(
        self,
        table: &Table,
        columns: &[Column],
        condition: &Sql,
        rows: &[Assignment],
    ) -> Vec<Sql> {
        let by_columns = || self.assign(table, &self.address_columns(table), columns, rows);
        match self {
            Self::Sqlite => by_columns(),
            // Another row may have taken the place of one that was read.
            Self::Postgres => by_columns().into_iter().map(|sql| sql.push(" AND ").append(condition)).collect(),
            Self::MySql => {
                let mut rows = rows.to_vec();
                rows.sort_by_key(|(address, _)| address[0].as_i64());
                let size = |(_, new): &Assignment| new.iter().map(|value| value.size() + 50).sum();
                let statements = in_statements(&rows, usize::MAX, size);
                statements.map(|rows| self.assign_by_checksum(table, columns, condition, rows)).collect()
            }
        }
    }

    /// INTERVAL finds a checksum in the sorted list by binary search.
    fn assign_by_checksum(self, table: &Table, columns: &[Column], condition: &Sql, rows: &[Assignment]) -> Sql {
        let checksum = self.row_address(table, columns);
        let list =
            Vec::from_iter(rows.iter().filter_map(|(address, _)| address[0].as_i64()).map(|sum| sum.to_string()));
        let list = list.join(",");
        let pick = self.sql("ELT(INTERVAL(").append(&checksum).push(&format!(",{list}),"));
        let changes = columns.iter().enumerate().map(|(at, column)| {
            let values = rows.iter().map(|(_, new)| &new[at]);
            (column, pick.clone().join(",", values, |sql, new: &Value| sql.value_for(column, new.clone())).push(")"))
        });
        let update = self.quiet_update(&self.sql("").name(&table.name), table, changes).append(condition);
        update.push(" AND ").append(&pick).push(&format!("{list}) = ")).append(&checksum)
    }
}
