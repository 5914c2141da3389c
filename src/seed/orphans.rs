//! Checks foreign keys while the engine does not.

use super::insert::refused;
use super::table_rows::{Row, TableRows};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::schema::Value;

/// Rows whose foreign key has a value that no parent has.
#[derive(PartialEq, Eq, Hash)]
pub struct Orphans {
    fixture: usize,
    key: usize,
    /// The key's values, then the number of rows.
    values: Vec<Value>,
}

pub fn find(db: &mut Db, members: &[&TableRows]) -> Result<Vec<Orphans>> {
    let mut found = Vec::new();
    for (fixture, table) in members.iter().map(|fixture| fixture.table).enumerate() {
        for (key, foreign_key) in table.foreign_keys.iter().enumerate() {
            let rows = db.rows(&db.dialect().orphans(table, foreign_key))?;
            found.extend(rows.into_iter().map(|values| Orphans { fixture, key, values }));
        }
    }
    Ok(found)
}

impl Orphans {
    pub fn error(&self, members: &[&TableRows]) -> Diagnostic {
        let fixture = members[self.fixture];
        let key = &fixture.table.foreign_keys[self.key];
        let columns = fixture.positions(&key.columns);
        let values: Vec<String> = self.values.iter().take(columns.len()).map(Value::to_string).collect();
        let holds = |row: &Row| {
            columns.iter().filter_map(|at| row.values[*at].as_ref()).map(Value::to_string).eq(values.iter().cloned())
        };
        let message = format!(
            "its `{}` is {}, which no row of `{}` has",
            key.columns.join("`, `"),
            values.join(", "),
            key.parent
        );
        refused(fixture, fixture.new_rows().find(holds).as_ref(), Diagnostic::failed(message))
    }
}
