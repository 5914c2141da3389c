//! An archive's tables and links, matched with the database as it is now.

use super::renames::{self, ColumnRename};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::{Db, Row};
use crate::model::order::children_first;
use crate::prune::archive::{ArchivedLink, ArchivedTable, Header};
use crate::prune::plan::Context;
use crate::prune::table_sql::{Picker, TableSql, comparable};
use crate::schema::{Column, ColumnType, ForeignKey, Generated, Index, Table, Value};
use crate::sql::Sql;

pub(super) struct ArchiveSchema {
    /// In the order of the header.
    pub tables: Vec<RestoreTable>,
    pub root: usize,
    pub links: Vec<RestoreLink>,
    /// Parents first.
    pub groups: Vec<Group>,
}

#[derive(Clone)]
pub(super) struct RestoreTable {
    pub source: TableSql,
    /// The archived columns, in the order of an archived row. One that is skipped counts as generated.
    pub columns: Vec<Column>,
    pub archived_names: Vec<String>,
    pub key: Vec<Column>,
    pub search_by: Option<Column>,
    pub rowid: Option<Column>,
    /// The positions of the columns that are inserted.
    pub stored: Vec<usize>,
    /// Those in which a row must equal its archived self to count as present.
    pub compared: Vec<usize>,
    /// By column: whether its type or its character set has changed.
    pub retyped: Vec<bool>,
    /// The names of its INSERT triggers.
    pub triggers: Vec<String>,
    pub loses_rows: bool,
    pub reparses_json: bool,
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
    /// The links and foreign keys within it.
    pub ties: Vec<Tie>,
}

/// Makes a row wait for its parent.
#[derive(Clone, PartialEq)]
pub(super) struct Tie {
    pub child: usize,
    pub columns: Vec<Column>,
    pub parent: usize,
    pub parent_columns: Vec<Column>,
}

impl ArchiveSchema {
    pub fn new(original: &Header, renames: &[ColumnRename], context: &Context, db: &mut Db) -> Result<Self> {
        let header = &renames::applied(renames, original)?;
        let engine = db.settings().engine.title();
        if !header.engine.eq_ignore_ascii_case(engine) {
            return Err(Diagnostic::input(format!(
                "the archive was made on {}, and this database is {engine}",
                header.engine
            )));
        }
        let tables = header.tables.iter().zip(original.tables.values()).map(|((name, archived), original)| {
            let loses_rows =
                *name == header.table || header.links.iter().any(|link| link.from == *name && link.deletes());
            let table = RestoreTable::new(name, archived, renames, context, db)?;
            Ok(RestoreTable { archived_names: original.columns.keys().cloned().collect(), loses_rows, ..table })
        });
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
        let key = |child: usize, key: &ForeignKey| {
            let parent = tables.iter().position(|parent| parent.source.real_name() == key.parent)?;
            let (columns, parent_columns) =
                (tables[child].named(&key.columns)?, tables[parent].named(&key.parent_columns)?);
            (columns.len() == parent_columns.len()).then_some(Tie { child, columns, parent, parent_columns })
        };
        let keys = tables
            .iter()
            .enumerate()
            .flat_map(|(at, table)| table.source.table.foreign_keys.iter().map(move |key| (at, key)));
        let keys: Vec<Tie> = keys.filter_map(|(child, one)| key(child, one)).collect();
        let followed = links.iter().filter(|link| link.archived.deletes()).map(|link| Tie {
            child: link.child,
            columns: link.columns.clone(),
            parent: link.parent,
            parent_columns: link.parent_columns.clone(),
        });
        let ties: Vec<Tie> = followed.filter(|tie| !keys.contains(tie)).chain(keys.iter().cloned()).collect();
        let pairs: Vec<(usize, usize)> = ties.iter().map(|tie| (tie.parent, tie.child)).collect();
        let groups = children_first(&(0..tables.len()).collect::<Vec<_>>(), &pairs).into_iter().rev().map(|group| {
            let is_inside = |tie: &&Tie| group.contains(&tie.parent) && group.contains(&tie.child);
            Group {
                has_fk_cycle: keys.iter().any(|key| is_inside(&key)),
                ties: ties.iter().filter(is_inside).cloned().collect(),
                tables: group.iter().rev().copied().collect(),
            }
        });
        let groups = groups.collect();
        Ok(Self { root: header.tables.get_index_of(&header.table).ok_or_else(damaged)?, groups, tables, links })
    }

    /// Whether a rollback undoes all that a restore does. A trigger may write to any table.
    pub fn rolls_back_with_triggers(&self, context: &Context) -> bool {
        self.tables.iter().all(RestoreTable::rolls_back)
            && (self.tables.iter().all(|table| table.source.table.triggers.is_empty())
                || context.schema.tables.iter().all(|table| table.transactional))
    }

    pub fn warnings(&self, header: &Header, db: &Db) -> Vec<Diagnostic> {
        let elsewhere =
            ((&header.database, &header.schema) != (&db.settings().database, &db.settings().schema)).then(|| {
                let schema = header.schema.as_ref().map(|schema| format!(", schema {schema}")).unwrap_or_default();
                format!("the archive was made from another database, {}{schema}", header.database)
            });
        let triggers = self.tables.iter().filter(|table| table.loses_rows).flat_map(|table| &table.triggers);
        let triggers = triggers.map(|name| {
            format!("the trigger {name} runs for restored rows; what it does outside the archive's tables stays")
        });
        let retyped = self.tables.iter().zip(header.tables.values()).flat_map(|(table, archived)| {
            let columns = table.columns.iter().zip(archived.columns.values()).zip(&table.retyped);
            columns.filter(|(_, retyped)| **retyped).map(|((column, old), _)| {
                let what =
                    if column.native == *old { "another character set".to_owned() } else { format!("the type {old}") };
                format!("{}.{} had {what} when it was archived", table.source.name, column.name)
            })
        });
        elsewhere.into_iter().chain(retyped).chain(triggers).map(Diagnostic::input).collect()
    }
}

/// Whether the table has JSON that the server would not read back exactly from its own text.
pub(super) fn reparses_json(db: &mut Db, table: &Table) -> Result<bool> {
    let has_json = table.columns.iter().any(|column| column.kind == ColumnType::Json);
    db.dialect().json_reparsing_query().filter(|_| has_json).map_or(Ok(false), |query| Ok(db.count(query)? == 1))
}

impl RestoreTable {
    fn new(
        name: &str,
        archived: &ArchivedTable,
        renames: &[ColumnRename],
        context: &Context,
        db: &mut Db,
    ) -> Result<Self> {
        let (schema, dialect) = (context.schema, db.dialect());
        let lost = |error: Diagnostic| error.context("the archive does not fit the schema");
        // A table of another app may have a foreign key to one of ours.
        let table = schema.find(name).or_else(|error| schema.table(name).ok_or(error));
        let table = table.map_err(|error| lost(error).hint("bring that back with a migration, then restore"))?;
        let column = |(column, native): (&String, &String)| {
            if renames::is_skipped(renames, name, column) {
                let generated = Some(Generated { expression: "NULL".to_owned(), stored: false });
                return Ok(Column { name: column.clone(), native: native.clone(), generated, ..Column::default() });
            }
            table.find_column(column).cloned().map_err(|error| {
                lost(error).hint(format!(
                    "give its new name with --rename-column {name}.{column}=NEW, or leave it out with --skip-column {name}.{column}"
                ))
            })
        };
        let columns = archived.columns.iter().map(column).collect::<Result<Vec<_>>>()?;
        if let Some(key) = archived.key.iter().find(|column| renames::is_skipped(renames, name, column)) {
            return Err(Diagnostic::input(format!("{name}.{key} cannot be skipped: the archive names rows by it")));
        }
        let is_retyped = |(column, native): (&Column, &String)| {
            let set = archived.character_sets.get(&column.name).map(String::as_str);
            column.generated.is_none()
                && (column.native != *native || (set.is_some() && set != dialect.character_set(column)))
        };
        // A counter moves with its children, which another archive may hold.
        let counters = || context.graph.children_of(&table.name).flat_map(|link| &link.counters);
        let is_steady =
            |name: &String| !archived.changed.contains(name) && counters().all(|counter| counter.column != *name);
        let stored: Vec<usize> = (0..columns.len()).filter(|at| columns[*at].generated.is_none()).collect();
        let triggers = table.triggers.iter().filter(|trigger| trigger.events.iter().any(|event| event == "INSERT"));
        let is_search_column = |column: &&Column| Some(&column.name) == archived.search_by.as_ref();
        let mut table = Self {
            source: TableSql::new(table, schema, dialect),
            archived_names: Vec::new(),
            key: Vec::new(),
            search_by: columns
                .iter()
                .find(is_search_column)
                .filter(|column| table.column(&column.name).is_some())
                .cloned(),
            rowid: dialect.implicit_rowid(table),
            compared: stored.iter().copied().filter(|at| is_steady(&columns[*at].name)).collect(),
            retyped: columns.iter().zip(archived.columns.values()).map(is_retyped).collect(),
            triggers: triggers.map(|trigger| trigger.name.clone()).collect(),
            loses_rows: true,
            reparses_json: reparses_json(db, table)?,
            stored,
            columns,
        };
        table.key = table.named(&archived.key).unwrap_or_default();
        Ok(table)
    }

    pub fn rolls_back(&self) -> bool {
        self.source.table.transactional
    }

    /// Whether it has new columns, or columns of another type.
    pub fn has_changed(&self) -> bool {
        let is_new =
            |column: &Column| column.generated.is_none() && self.stored.iter().all(|at| self.columns[*at] != *column);
        self.retyped.contains(&true) || self.source.table.columns.iter().any(is_new)
    }

    /// Whether the table may accept a row but store other values, so that rows must be read back.
    pub fn is_read_back(&self) -> bool {
        self.retyped.contains(&true) || !self.triggers.is_empty() || self.reparses_json
    }

    /// Whether only the server can tell what becomes of a row.
    pub fn may_surprise(&self) -> bool {
        let is_plain = |index: &Index| {
            let has_equal_nulls = index.definition.as_ref().is_some_and(|sql| sql.contains("NULLS NOT DISTINCT"));
            let is_whole = index.parts.iter().all(|part| part.length.is_none() && part.collation.is_none());
            let is_archived = index.columns().is_some_and(|columns| self.named(&columns).is_some());
            index.unique && index.predicate.is_none() && !has_equal_nulls && is_whole && is_archived
        };
        let is_updated = |name: &str| self.compared.iter().all(|at| self.columns[*at].name != name);
        let table = &self.source.table;
        self.has_changed()
            || self.is_read_back()
            || !table.checks.is_empty()
            || table.unique_keys().flatten().any(is_updated)
            || table.indexes.iter().any(|index| (index.unique || index.constraint) && !is_plain(index))
    }

    /// Reads a row in the form of an archived one.
    pub fn list(&self) -> Sql {
        self.source.dialect.sql("").join(", ", &self.columns, |sql, column| {
            match self.source.table.column(&column.name) {
                Some(_) => sql.append(&self.source.list(std::slice::from_ref(column))),
                None => sql.push("NULL"),
            }
        })
    }

    /// Picks the rows that hold exactly these values.
    pub fn identical(&self, row: &Row) -> Vec<Sql> {
        let dialect = self.source.dialect;
        let has_equality = |column: &&Column| {
            dialect.may_hold_dates(column) || !matches!(column.kind, ColumnType::Json | ColumnType::Other)
        };
        let stored: Vec<Column> = self.stored.iter().map(|at| self.columns[*at].clone()).collect();
        let matched: Vec<Column> = stored.iter().filter(has_equality).cloned().collect();
        // The first test can use an index, and the second tells apart values that the first treats as equal.
        let identical = dialect.identical_to(self.source.real_name(), &stored, &self.picker(&stored).pick(row));
        let equal = self.source.among(&matched, vec![self.picker(&matched).pick(row)]);
        equal.into_iter().map(|equal| equal.push(" AND ").append(&identical)).collect()
    }

    pub fn positions(&self, columns: &[Column]) -> Vec<usize> {
        columns.iter().filter_map(|column| self.columns.iter().position(|own| own.name == column.name)).collect()
    }

    pub fn archived_names(&self, columns: &[Column]) -> Vec<&str> {
        self.positions(columns).into_iter().map(|at| self.archived_names[at].as_str()).collect()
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
}
