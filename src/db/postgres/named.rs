//! The tables that the user names with their schema. They are read besides those on the search path.

use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::db::catalog::Catalog;
use crate::sql::Dialect;

#[derive(Default)]
pub(super) struct NamedTables(Vec<NamedTable>);

struct NamedTable {
    oid: i64,
    schema: String,
    table: String,
    real_name: String,
}

impl NamedTables {
    pub fn find(db: &mut Db) -> Result<Self> {
        if db.named_tables.is_empty() {
            return Ok(Self::default());
        }
        let text = |text: &str| Dialect::Postgres.string(text);
        let pairs = db.named_tables.iter().map(|(schema, table)| format!("({}, {})", text(schema), text(table)));
        let records = db.records(&format!(
            "SELECT c.oid::bigint AS oid, n.nspname, c.relname, pg_table_is_visible(c.oid) AS visible
             FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
             WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND (n.nspname::text, c.relname::text) IN ({})",
            Vec::from_iter(pairs).join(", ")
        ))?;
        let tables = records.iter().map(|record| {
            let (schema, table) = (record.text("nspname"), record.text("relname"));
            let real_name = if record.flag("visible") { table.clone() } else { format!("\"{schema}.{table}\"") };
            NamedTable { oid: record.number("oid"), schema, table, real_name }
        });
        Ok(Self(tables.collect()))
    }

    /// Adds them to the query for the visible tables.
    pub fn beside_the_visible(&self) -> String {
        let union = |one: &NamedTable| {
            let name = Dialect::Postgres.string(&one.real_name);
            format!(" UNION ALL SELECT oid, {name}::text, relkind FROM pg_class WHERE oid = {}", one.oid)
        };
        self.0.iter().filter(|one| one.real_name != one.table).map(union).collect()
    }

    pub fn apply(&self, catalog: &mut Catalog) {
        for one in &self.0 {
            if let Some(table) = catalog.tables.get_mut(&one.real_name) {
                table.qualified_name = Some(format!("{}.{}", one.schema, one.table));
            }
            let keys = catalog.tables.values_mut().flat_map(|table| &mut table.foreign_keys);
            for key in keys.filter(|key| key.parent_schema.as_ref() == Some(&one.schema) && key.parent == one.table) {
                (key.parent_schema, key.parent) = (None, one.real_name.clone());
            }
        }
    }
}
