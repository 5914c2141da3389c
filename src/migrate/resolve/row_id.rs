//! The invisible primary key of a table that has none of its own, on a MySQL that demands one.
//!
//! It is the column that `sql_generate_invisible_primary_key` makes. A migration does not see it.

use super::Resolver;
use crate::schema::{Column, ColumnType, Table};

const NAME: &str = "my_row_id";

impl Resolver<'_> {
    /// Removes the invisible key, so that an edit sees a table with no key.
    pub(super) fn take_row_id(&self, table: &mut Table) -> Option<Column> {
        let is_key = self.schema.server.needs_primary_keys && table.primary_key == [NAME];
        let at = table.columns.iter().position(|column| is_key && column.name == NAME && column.invisible)?;
        table.primary_key.clear();
        Some(table.columns.remove(at))
    }

    /// Gives the invisible key to a table that still has no key: the one that was `taken`, or a new one.
    pub(super) fn supply_row_id(&self, table: &mut Table, taken: Option<Column>) {
        let has_room = table.columns.iter().all(|column| !column.auto_increment && column.name != NAME);
        if self.schema.server.needs_primary_keys && table.primary_key.is_empty() && has_room {
            let new = || Column {
                name: NAME.to_owned(),
                kind: ColumnType::Integer { bytes: 8, unsigned: true },
                native: "bigint unsigned".to_owned(),
                auto_increment: true,
                invisible: true,
                ..Column::default()
            };
            table.columns.insert(0, taken.unwrap_or_else(new));
            table.primary_key = vec![NAME.to_owned()];
        }
    }
}
