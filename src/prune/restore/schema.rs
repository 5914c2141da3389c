//! An archive's tables and links, matched with the database as it is now.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::{Db, Row};
use crate::model::order::children_first;
use crate::prune::archive::{ArchivedLink, ArchivedTable, Header};
use crate::prune::plan::Context;
use crate::prune::table_sql::{Picker, TableSql, comparable};
use crate::schema::{Column, Value};
use crate::sql::Sql;

pub(super) struct ArchiveSchema {
    /// In the order of the header.
    pub tables: Vec<RestoreTable>,
    pub root: usize,
    pub links: Vec<RestoreLink>,
    /// Parents first.
    pub groups: Vec<Group>,
    pub types_changed: bool,
}

pub(super) struct RestoreTable {
    pub source: TableSql,
    /// The archived columns, in the order of an archived row.
    pub columns: Vec<Column>,
    pub key: Vec<Column>,
    pub search_by: Option<Column>,
    /// The columns in which a row must equal its archived self to count as present.
    pub compared: Vec<Column>,
}

pub(super) struct RestoreLink {
    pub archived: ArchivedLink,
    pub child: usize,
    pub columns: Vec<Column>,
    pub parent: usize,
    pub parent_columns: Vec<Column>,
}

pub(super) struct Group {
    pub tables: Vec<usize>,
    /// Foreign keys form a cycle within it.
    pub has_fk_cycle: bool,
}

impl ArchiveSchema {
    pub fn new(header: &Header, context: &Context, db: &Db) -> Result<Self> {
        let engine = db.settings().engine.title();
        if !header.engine.eq_ignore_ascii_case(engine) {
            return Err(Diagnostic::input(format!(
                "the archive was made on {}, and this database is {engine}",
                header.engine
            )));
        }
        let tables = header.tables.iter().map(|(name, archived)| RestoreTable::new(name, archived, context, db));
        let tables = tables.collect::<Result<Vec<_>>>()?;
        let damaged = || Diagnostic::input("the archive's first line is damaged");
        let link = |archived: &ArchivedLink| {
            let (child, parent) =
                (header.tables.get_index_of(&archived.from)?, header.tables.get_index_of(&archived.to)?);
            let (columns, parent_columns) =
                (tables[child].named(&archived.columns)?, tables[parent].named(&archived.to_columns)?);
            (columns.len() == parent_columns.len()).then(|| RestoreLink {
                archived: archived.clone(),
                child,
                columns,
                parent,
                parent_columns,
            })
        };
        let links: Vec<RestoreLink> = header.links.iter().map(link).collect::<Option<_>>().ok_or_else(damaged)?;
        let keys = tables.iter().enumerate().flat_map(|(child, table)| {
            let position = |name: &str| tables.iter().position(|parent| parent.source.real_name() == name);
            let parents = table.source.table.foreign_keys.iter().filter_map(move |key| position(&key.parent));
            parents.map(move |parent| (parent, child))
        });
        let keys: Vec<(usize, usize)> = keys.collect();
        let ties = links.iter().filter(|link| link.archived.deletes()).map(|link| (link.parent, link.child));
        let ties: Vec<_> = ties.chain(keys.iter().copied()).collect();
        let groups =
            children_first(&(0..tables.len()).collect::<Vec<_>>(), &ties).into_iter().rev().map(|group| Group {
                has_fk_cycle: keys.iter().any(|(parent, child)| group.contains(parent) && group.contains(child)),
                tables: group.into_iter().rev().collect(),
            });
        let types_changed = tables.iter().zip(header.tables.values()).any(|(table, archived)| {
            table.source.table.columns.len() != archived.columns.len()
                || table.columns.iter().map(|column| &column.native).ne(archived.columns.values())
                || (!archived.character_sets.is_empty() && archived.character_sets != table.source.character_sets())
        });
        Ok(Self {
            root: header.tables.get_index_of(&header.table).ok_or_else(damaged)?,
            groups: groups.collect(),
            tables,
            links,
            types_changed,
        })
    }

    pub fn warnings(&self, header: &Header, db: &Db) -> Vec<Diagnostic> {
        let elsewhere =
            ((&header.database, &header.schema) != (&db.settings().database, &db.settings().schema)).then(|| {
                let schema = header.schema.as_ref().map(|schema| format!(", schema {schema}")).unwrap_or_default();
                format!("the archive was made from another database, {}{schema}", header.database)
            });
        let triggers = self.tables.iter().flat_map(|table| &table.source.table.triggers);
        let triggers = triggers.filter(|trigger| trigger.events.iter().any(|event| event == "INSERT"));
        let triggers =
            triggers.map(|trigger| format!("the trigger {} runs for restored rows, and may change them", trigger.name));
        elsewhere.into_iter().chain(triggers).map(Diagnostic::input).collect()
    }
}

impl RestoreTable {
    fn new(name: &str, archived: &ArchivedTable, context: &Context, db: &Db) -> Result<Self> {
        let schema = context.schema;
        let lost = |error: Diagnostic| {
            error.context("the archive does not fit the schema").hint("bring that back with a migration, then restore")
        };
        // A table of another app may have a foreign key to one of ours.
        let table = schema.find(name).or_else(|error| schema.table(name).ok_or(error)).map_err(lost)?;
        let columns = archived.columns.keys().map(|column| table.find_column(column).cloned());
        let columns = columns.collect::<Result<Vec<_>>>().map_err(lost)?;
        let among = |names: &[String]| {
            columns.iter().filter(|column| names.contains(&column.name)).cloned().collect::<Vec<_>>()
        };
        // A counter moves with its children, which another archive may hold.
        let counters = || context.graph.children_of(&table.name).flat_map(|link| &link.counters);
        let mut table = Self {
            source: TableSql::new(table, schema, db.dialect()),
            key: Vec::new(),
            search_by: among(archived.search_by.as_slice()).pop(),
            compared: columns
                .iter()
                .filter(|column| column.generated.is_none() && !archived.changed.contains(&column.name))
                .filter(|column| counters().all(|counter| counter.column != column.name))
                .cloned()
                .collect(),
            columns,
        };
        table.key = table.named(&archived.key).unwrap_or_default();
        Ok(table)
    }

    /// These columns, if the archive holds them all.
    pub fn named<S: AsRef<str>>(&self, names: &[S]) -> Option<Vec<Column>> {
        names
            .iter()
            .map(|name| self.columns.iter().find(|column| column.name.eq_ignore_ascii_case(name.as_ref())).cloned())
            .collect()
    }

    /// Puts an archived row's values in the form in which the database gives them.
    pub fn put_as_read(&self, row: &mut Row) {
        for (column, value) in self.columns.iter().zip(row) {
            if let Some(stand_in) = self.source.dialect.stand_in(column, value) {
                *value = stand_in;
            }
        }
    }

    pub fn picker(&self, wanted: &[Column]) -> Picker {
        Picker::new(&self.columns, wanted)
    }

    /// A row's key as a person writes it.
    pub fn id(&self, row: &[Value]) -> String {
        if self.key.is_empty() {
            return "(a row with no key)".to_owned();
        }
        self.picker(&self.key).pick(row).iter().map(Value::to_string).collect::<Vec<_>>().join(",")
    }

    /// Gives the values of some columns of a row in a form that is compared as `like` is, unless one is NULL.
    pub fn matcher<'a>(
        &'a self,
        columns: &[Column],
        like: &'a [Column],
    ) -> impl Fn(&[Value]) -> Option<Vec<String>> + use<'a> {
        let picker = self.picker(columns);
        move |row| {
            Some(picker.pick(row))
                .filter(|key| !key.iter().any(Value::is_null))
                .map(|key| comparable(self.source.dialect, like, &key))
        }
    }

    pub fn insert<'a>(&self, rows: impl Iterator<Item = &'a Row>) -> Vec<Sql> {
        let stored: Vec<Column> = self.columns.iter().filter(|column| column.generated.is_none()).cloned().collect();
        let picker = self.picker(&stored);
        let rows: Vec<Row> = rows.map(|row| picker.pick(row)).collect();
        self.source.dialect.insert_exactly(&self.source.table, &stored, &rows)
    }
}
