//! The references that have no index once every migration has run.

use std::collections::{HashMap, HashSet};

use super::{LintFinding, advice};
use crate::base::diagnostic::Place;
use crate::base::inflect::Inflector;
use crate::migrate::MigrationFile;
use crate::migrate::operation::{Edit, Operation};
use crate::schema::{Column, Schema, Table};
use crate::sql::Dialect;
use crate::sql::ddl::TableStatement;

#[derive(Default)]
pub(super) struct References<'a> {
    /// Where each column, or the key on it, was last declared or lost an index.
    origins: Vec<Declared<'a>>,
    /// Every table and column that has been among those.
    noted: HashSet<(String, String)>,
    /// The first columns of the indexes that raw SQL made, with their tables.
    indexed: Vec<(String, String)>,
}

struct Declared<'a> {
    table: String,
    column: String,
    file: &'a MigrationFile,
    place: Place,
    /// It has a foreign key from raw SQL, which the model does not know of.
    is_raw: bool,
}

impl<'a> References<'a> {
    fn note(&mut self, table: &str, column: &str, file: &'a MigrationFile, place: &Place, is_raw: bool) {
        let (table, column) = (table.to_lowercase(), column.to_lowercase());
        if !self.noted.insert((table.clone(), column.clone())) {
            self.origins.retain(|origin| (&origin.table, &origin.column) != (&table, &column));
        }
        self.origins.push(Declared { table, column, file, place: place.clone(), is_raw });
    }

    pub fn note_operation(&mut self, operation: &Operation, file: &'a MigrationFile, place: &Place) {
        let (table, columns, named) = match operation {
            Operation::CreateTable(spec) | Operation::MergeTable(spec) => (&spec.name, spec.columns.as_slice(), None),
            Operation::Alter { table, edit } => match edit {
                Edit::AddColumns(columns) => (table, columns.as_slice(), None),
                Edit::AlterColumn(spec) if spec.reference.is_some() || spec.index == Some(false) => {
                    (table, std::slice::from_ref(&**spec), None)
                }
                Edit::AddForeignKey(key) => (table, &[][..], key.columns.first()),
                Edit::DropIndex(index) => {
                    (table, &[][..], index.parts.first().and_then(|part| part.column.as_ref()).or(index.name.as_ref()))
                }
                _ => return,
            },
            Operation::RenameColumn { table, from, to } => {
                let of_table = self.origins.iter_mut().filter(|origin| origin.table.eq_ignore_ascii_case(table));
                self.noted.insert((table.to_lowercase(), to.to_lowercase()));
                return rename(of_table.map(|origin| &mut origin.column), from, to);
            }
            Operation::RenameTable { from, to } => {
                let moved = self.origins.iter().filter(|origin| origin.table.eq_ignore_ascii_case(from));
                self.noted.extend(moved.map(|origin| (to.to_lowercase(), origin.column.clone())));
                let indexed = self.indexed.iter_mut().map(|(table, _)| table);
                return rename(self.origins.iter_mut().map(|origin| &mut origin.table).chain(indexed), from, to);
            }
            _ => return,
        };
        for spec in columns {
            self.note(table, &spec.name, file, spec.place.as_ref().unwrap_or(place), false);
        }
        named.into_iter().for_each(|column| self.note(table, column, file, place, false));
    }

    pub fn note_statement(&mut self, reading: &TableStatement, file: &'a MigrationFile, place: &Place) {
        reading.referring.iter().for_each(|column| self.note(&reading.table, column, file, place, true));
        self.indexed.extend(reading.indexed.iter().map(|column| (reading.table.to_lowercase(), column.to_lowercase())));
    }

    pub fn unindexed(&self, schema: &Schema, dialect: Dialect, inflector: &Inflector) -> Vec<LintFinding<'a>> {
        let tables: HashMap<String, &Table> =
            schema.nameable_tables().map(|table| (table.name.to_lowercase(), table)).collect();
        let indexed: HashSet<&(String, String)> = self.indexed.iter().collect();
        let is_unindexed = |origin: &&Declared| {
            let table = tables.get(&origin.table).copied();
            let known = table.and_then(|table| Some((table, table.column(&origin.column)?)));
            let is_raw_key = origin.is_raw && !dialect.indexes_foreign_keys();
            !indexed.contains(&(origin.table.clone(), origin.column.clone()))
                && known.map_or(is_raw_key, |(table, column)| {
                    lacks_index(table, column, is_raw_key || is_link_by_name(column, &tables, inflector), dialect)
                })
        };
        let found = |origin: &Declared<'a>| {
            let remark = advice::unindexed(&origin.table, &origin.column);
            LintFinding { file: origin.file, place: origin.place.clone(), engines: vec![dialect], remark }
        };
        self.origins.iter().filter(is_unindexed).map(found).collect()
    }
}

fn rename<'a>(names: impl Iterator<Item = &'a mut String>, from: &str, to: &str) {
    names.filter(|name| name.eq_ignore_ascii_case(from)).for_each(|name| *name = to.to_lowercase());
}

fn is_link_by_name(column: &Column, tables: &HashMap<String, &Table>, inflector: &Inflector) -> bool {
    column.name.strip_suffix("_id").is_some_and(|owner| tables.contains_key(&inflector.plural(owner).to_lowercase()))
}

fn lacks_index(table: &Table, column: &Column, is_link: bool, dialect: Dialect) -> bool {
    match table.foreign_keys.iter().find(|key| key.columns.contains(&column.name)) {
        Some(key) => {
            key.columns[0] == column.name && !dialect.indexes_foreign_keys() && !table.is_indexed_by(&key.columns)
        }
        None => is_link && !table.is_indexed_by(&[&column.name]),
    }
}
