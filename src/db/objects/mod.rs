//! Lists all that a database holds, as a dump tool would: also what the schema model has no place for.

mod mysql;

use super::Db;
use super::catalog::CatalogRow;
use crate::base::diagnostic::Result;
use crate::schema::{Object, Stage};
use crate::sql::Dialect;

impl Db {
    /// Every object, whoever owns it, stage by stage. What an extension brings is not listed.
    pub fn objects(&mut self) -> Result<Vec<Object>> {
        let listed = |records: Vec<CatalogRow>| records.iter().map(object).collect();
        let objects = match self.dialect {
            Dialect::Sqlite => self.records(include_str!("sqlite.sql")).map(listed),
            Dialect::Postgres => self.records(include_str!("postgres.sql")).map(listed),
            Dialect::MySql => mysql::objects(self),
        };
        let mut objects: Vec<Object> =
            objects.map_err(|error| error.context(format!("cannot read the schema of {}", self.settings)))?;
        objects.sort_by_key(|object| object.stage);
        Ok(objects)
    }
}

fn object(record: &CatalogRow) -> Object {
    Object {
        kind: record.text("kind"),
        name: record.text("name"),
        owner: record.optional("owner"),
        stage: match record.text("stage").as_str() {
            "before" => Stage::BeforeTables,
            "table" => Stage::Table,
            "index" => Stage::Index,
            "key" => Stage::ForeignKey,
            "after" => Stage::AfterTables,
            _ => Stage::Never,
        },
        create: record.text("creation"),
        drop: record.text("removal"),
        session: Vec::new(),
    }
}
