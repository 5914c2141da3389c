//! Lists all that a database holds, as a dump tool would: also what the schema model has no place for.

mod mysql;

use super::Db;
use super::catalog::{CatalogRow, Wanted};
use crate::base::diagnostic::Result;
use crate::schema::{Object, Stage};
use crate::sql::Dialect;

/// A PostgreSQL schema other than the one in which new tables are made.
pub struct OtherSchema {
    pub name: String,
    pub is_on_path: bool,
    /// Whether it has a history table of its own, and so is another app's or another tenant's.
    pub has_history: bool,
}

impl Db {
    pub fn other_schemas(&mut self) -> Result<Vec<OtherSchema>> {
        let query = match self.dialect {
            Dialect::Sqlite | Dialect::MySql => return Ok(Vec::new()),
            Dialect::Postgres => {
                "SELECT nspname::text AS name, nspname = ANY (current_schemas(false)) AS is_on_path,
                   EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid
                     AND relname ~ '(cake_migrations|phinxlog|_sqlx_migrations|schema_migrations)$') AS has_history
                 FROM pg_namespace n WHERE nspname !~ '^(pg_|information_schema$)' AND nspname <> current_schema()
                   AND oid NOT IN (SELECT objid FROM pg_depend WHERE classid = 'pg_namespace'::regclass AND deptype = 'e')"
            }
        };
        let schema = |row: &CatalogRow| OtherSchema {
            name: row.text("name"),
            is_on_path: row.flag("is_on_path"),
            has_history: row.flag("has_history"),
        };
        Ok(self.records(query)?.iter().map(schema).collect())
    }

    /// While `read` runs, the search path is its first schema alone, and [`Db::objects`] lists the
    /// objects of `others` too, under qualified names.
    pub fn with_schemas<T>(&mut self, others: &[String], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if others.is_empty() {
            return read(self);
        }
        let set = self.sql("SELECT set_config('search_path', quote_ident(current_schema()), true), ");
        let set =
            set.push("set_config('cake.schemas', ARRAY[").join(", ", others, |sql, name| sql.value(name.as_str()));
        let set = set.push("]::text, true)").to_string();
        self.transaction(|db| db.execute(&set).and_then(|_| read(db)))
    }

    /// Every object, whoever owns it, stage by stage. What an extension brings is not listed.
    pub fn objects(&mut self) -> Result<Vec<Object>> {
        self.objects_of(None)
    }

    /// With `names`, it lists the tables and views with those names and their dependent objects, and may leave out
    /// all else.
    pub fn objects_of(&mut self, names: Option<&[String]>) -> Result<Vec<Object>> {
        let (dialect, wanted) = (self.dialect, Wanted::from(names));
        let mut listed = |query: &str, column: &str| {
            let query = query.replace("$is_whole", if names.is_none() { "TRUE" } else { "FALSE" });
            let records = self.records(&query.replace("$wanted", &wanted.condition(dialect, column)))?;
            Ok(records.iter().map(object).collect())
        };
        let objects = match dialect {
            Dialect::Sqlite => listed(include_str!("sqlite.sql"), "tbl_name"),
            Dialect::Postgres => listed(include_str!("postgres.sql"), "relname"),
            Dialect::MySql => mysql::objects(self, wanted),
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
