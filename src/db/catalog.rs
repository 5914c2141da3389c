//! What the three schema readers share: rows read by column name, and the schema being filled.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Db, Row};
use crate::base::diagnostic::{Fault, Result};
use crate::schema::{Column, ColumnType, Schema, Table, Trigger, Value, View};
use crate::sql::Dialect;

/// Which tables and views to read.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    All,
    One(&'a str),
    /// Those with any of these names, in any letter case. PostgreSQL's partitioned tables come too.
    Among(&'a [String]),
}

impl<'a> From<Option<&'a [String]>> for Wanted<'a> {
    fn from(names: Option<&'a [String]>) -> Self {
        names.map_or(Self::All, Self::Among)
    }
}

impl Wanted<'_> {
    /// The condition on the catalog's column that holds a table's name.
    pub fn condition(self, dialect: Dialect, column: &str) -> String {
        let names = match self {
            Self::All => return "TRUE".to_owned(),
            Self::Among([]) => return "FALSE".to_owned(),
            Self::Among(names) => names,
            Self::One(name) => {
                let folding = if dialect == Dialect::Sqlite { " COLLATE NOCASE" } else { "" };
                return format!("{column} = {}{folding}", dialect.string(name));
            }
        };
        let listed =
            |form: fn(String) -> String| Vec::from_iter(names.iter().map(|name| form(dialect.string(name)))).join(", ");
        match dialect {
            Dialect::Sqlite => format!("{column} COLLATE NOCASE IN ({})", listed(|name| name)),
            // The cast truncates a long name as the server did.
            Dialect::Postgres => format!("lower({column}) IN ({})", listed(|name| format!("lower({name}::name)"))),
            Dialect::MySql => format!("LOWER({column}) IN ({})", listed(|name| format!("LOWER({name})"))),
        }
    }
}

/// A row of a system catalog. A column that this version of the server lacks reads as NULL.
pub(super) struct CatalogRow {
    names: Rc<[String]>,
    values: Row,
}

impl CatalogRow {
    fn get(&self, name: &str) -> Option<&Value> {
        let at = self.names.iter().position(|known| known.eq_ignore_ascii_case(name))?;
        self.values.get(at).filter(|value| !value.is_null())
    }

    pub fn optional(&self, name: &str) -> Option<String> {
        self.get(name).map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
    }

    /// The text, unless it is NULL or empty.
    pub fn filled(&self, name: &str) -> Option<String> {
        self.optional(name).filter(|text| !text.is_empty())
    }

    pub fn text(&self, name: &str) -> String {
        self.optional(name).unwrap_or_default()
    }

    pub fn number(&self, name: &str) -> i64 {
        self.get(name).and_then(Value::as_i64).unwrap_or(0)
    }

    pub fn flag(&self, name: &str) -> bool {
        self.number(name) != 0
    }
}

impl Db {
    /// Reads every table and view, with the same few queries however many there are.
    pub fn schema(&mut self) -> Result<Schema> {
        self.schema_of(None)
    }

    /// With `names`, it reads only the tables and views with those names, in any letter case.
    pub fn schema_of(&mut self, names: Option<&[String]>) -> Result<Schema> {
        let schema = self.read_schema(names.into());
        schema.map_err(|error| error.context(format!("cannot read the schema of {}", self.settings)))
    }

    /// Makes [`Db::schema`] also read the tables in other PostgreSQL schemas that these names start with
    /// (`schema.table`).
    pub fn name_tables<S: AsRef<str>>(&mut self, names: &[S]) {
        let parts = names.iter().filter_map(|name| crate::schema::qualified_parts(name.as_ref()));
        self.named_tables.extend(parts.map(|(schema, table)| (schema.to_owned(), table.to_owned())));
    }

    fn read_schema(&mut self, only: Wanted) -> Result<Schema> {
        match self.dialect {
            Dialect::Sqlite => super::sqlite::read_schema(self, only),
            Dialect::Postgres => super::postgres::read_schema(self, only),
            Dialect::MySql => self.with_backticks(|db| super::mysql::read_schema(db, only)),
        }
    }

    /// Reads one table by its real name, at a cost that does not grow with the others.
    pub fn table(&mut self, name: &str) -> Result<Option<Table>> {
        let schema = self.read_schema(Wanted::One(name));
        let tables = schema.map_err(|error| error.context(format!("cannot read the table `{name}`")))?.tables;
        Ok(tables
            .into_iter()
            .filter(|table| table.name.eq_ignore_ascii_case(name))
            .max_by_key(|table| table.name == name))
    }

    pub fn has_table(&mut self, name: &str) -> Result<bool> {
        let dialect = self.dialect();
        let (name, quoted) = (dialect.string(name), dialect.string(&dialect.quote(name)));
        let count = match dialect {
            Dialect::Sqlite => format!("sqlite_schema WHERE type = 'table' AND name = {name} COLLATE NOCASE"),
            Dialect::Postgres => format!("pg_class WHERE oid = to_regclass({quoted})"),
            Dialect::MySql => {
                format!("information_schema.tables WHERE table_schema = DATABASE() AND table_name = {name}")
            }
        };
        Ok(self.count(&format!("SELECT COUNT(*) FROM {count}"))? > 0)
    }

    /// The tables that a name without a schema can mean. It is far quicker than [`Db::schema`].
    pub fn table_names(&mut self) -> Result<Vec<String>> {
        self.texts(match self.dialect {
            Dialect::Sqlite => "SELECT name FROM sqlite_schema WHERE type = 'table'",
            Dialect::Postgres => {
                "SELECT relname::text FROM pg_class WHERE relkind IN ('r', 'p') AND pg_table_is_visible(oid)"
            }
            Dialect::MySql => "SHOW TABLES",
        })
    }

    /// The columns of a table that exists.
    pub fn column_names(&mut self, table: &str) -> Result<Vec<String>> {
        let dialect = self.dialect;
        self.texts(&match dialect {
            Dialect::Sqlite => format!("SELECT name FROM pragma_table_info({})", dialect.string(table)),
            Dialect::Postgres => format!(
                "SELECT attname::text FROM pg_attribute WHERE attrelid = to_regclass({}) AND attnum > 0 AND NOT attisdropped",
                dialect.string(&dialect.quote(table))
            ),
            Dialect::MySql => format!("SHOW COLUMNS FROM {}", dialect.quote(table)),
        })
    }

    /// The first value of each row.
    pub(super) fn texts(&mut self, query: &str) -> Result<Vec<String>> {
        Ok(self.rows(query)?.iter().filter_map(|row| Some(row.first()?.as_str()?.to_owned())).collect())
    }

    /// MySQL's own CREATE statement of a table or view, without the next auto-increment value, which changes with the
    /// rows.
    pub fn shown_definition(&mut self, name: &str) -> Result<Option<String>> {
        let rows = match self.with_backticks(|db| db.rows(&db.sql("SHOW CREATE TABLE ").name(name))) {
            Err(error) if error.fault() == Some(Fault::Other) && !self.has_table(name)? => return Ok(None),
            rows => rows?,
        };
        let text = match rows.first().and_then(|row| row.get(1)) {
            Some(Value::Bytes(bytes)) => super::mysql::shown::as_text(bytes),
            Some(text) => text.as_str().unwrap_or_default().to_owned(),
            None => return Ok(None),
        };
        let tokens = Dialect::MySql.tokens(&text);
        Ok(Some(match tokens.windows(3).find(|three| three[0].is("auto_increment") && three[1].is("=")) {
            Some(number) => format!("{}{}", text[..number[0].start].trim_end(), &text[number[2].end()..]),
            None => text.clone(),
        }))
    }

    pub(super) fn records(&mut self, query: &str) -> Result<Vec<CatalogRow>> {
        let mut records = Vec::new();
        let mut shared: Option<Rc<[String]>> = None;
        self.run(&self.sql(query), &mut |values, names| {
            records.push(CatalogRow { names: shared.get_or_insert_with(|| names().into()).clone(), values });
            Ok(())
        })?;
        Ok(records)
    }
}

/// Tables and views by name. Catalog rows for a table that is not listed are ignored: another session may have created
/// the table between two queries.
#[derive(Default)]
pub(super) struct Catalog {
    pub tables: BTreeMap<String, Table>,
    pub views: BTreeMap<String, View>,
}

impl Catalog {
    pub fn add_table(&mut self, table: Table) {
        self.tables.insert(table.name.clone(), table);
    }

    pub fn add_view(&mut self, view: View) {
        self.views.insert(view.name.clone(), view);
    }

    pub fn add_column(&mut self, owner: &str, column: Column) {
        if let Some(table) = self.tables.get_mut(owner) {
            table.columns.push(column);
        } else if let Some(view) = self.views.get_mut(owner) {
            view.columns.push(column);
        }
    }

    pub fn add_trigger(&mut self, owner: &str, trigger: Trigger) {
        if let Some(table) = self.tables.get_mut(owner) {
            table.triggers.push(trigger);
        } else if let Some(view) = self.views.get_mut(owner) {
            view.triggers.push(trigger);
        }
    }

    pub fn finish(self, db: &Db) -> Schema {
        let mut tables: Vec<Table> = self.tables.into_values().collect();
        for table in &mut tables {
            for (name, values) in table.checks.iter().filter_map(|check| db.dialect().listed_values(&check.expression))
            {
                let listed = |column: &&mut Column| column.kind.is_text() && column.name.eq_ignore_ascii_case(&name);
                if let Some(column) = table.columns.iter_mut().find(listed) {
                    column.kind = ColumnType::Enum { values };
                }
            }
            table.indexes.sort_by(|a, b| a.name.cmp(&b.name));
            table.triggers.sort_by(|a, b| a.name.cmp(&b.name));
            table.foreign_keys.sort_by(|a, b| (&a.columns, &a.name).cmp(&(&b.columns, &b.name)));
        }
        let (prefix, views) = (db.settings().prefix.clone(), self.views.into_values().collect());
        Schema { prefix, tables, views, server: db.server_traits() }
    }
}
