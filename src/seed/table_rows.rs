//! The rows of all fixture files: where each value comes from, and the values that are known so far.

use std::collections::HashMap;

use super::packed::PackedRows;
use super::row_hash::RowHash;
use super::row_place::RowPlace;
use crate::fixtures::Generator;
use crate::schema::{Column, Schema, Table, Value};

/// The rows for each table of the schema, in its order. Tables, rows and columns go by position.
pub struct Fixtures<'a> {
    pub schema: &'a Schema,
    pub tables: Vec<TableRows<'a>>,
}

pub struct TableRows<'a> {
    pub table: &'a Table,
    /// Without the prefix.
    pub name: &'a str,
    /// Whether a file gives its rows, even as `[]`.
    pub has_fixture: bool,
    pub rows: PackedRows,
    pub labels: HashMap<String, usize>,
    /// The tables whose rows are written inside this one's.
    pub nested: Vec<usize>,
}

pub struct Row {
    /// Its name in the seed history.
    pub name: RowHash,
    pub place: RowPlace,
    /// One for each column.
    pub cells: Vec<ValueSource>,
    pub values: Vec<Option<Value>>,
    /// The database has it already.
    pub present: bool,
}

#[derive(Clone, Debug)]
pub enum ValueSource {
    /// Left to the database.
    Absent,
    Given(Value),
    /// Stands in for a value that is required and missing.
    Blank(Value),
    /// An id to be chosen.
    Serial,
    NewUuid,
    Made(Generator),
    OneOf(Vec<ValueSource>),
    /// Text that may be a label. It lasts only until all files are read.
    Label(String, RowPlace),
    /// A value of another row.
    Of {
        table: usize,
        row: usize,
        column: usize,
    },
    /// A value of some row of a table.
    OfAny {
        table: usize,
        column: usize,
    },
}

impl ValueSource {
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    pub fn given(&self) -> Option<&Value> {
        match self {
            Self::Given(value) | Self::Blank(value) => Some(value),
            _ => None,
        }
    }

    /// Whether the file says what its value is.
    pub fn is_stated(&self) -> bool {
        matches!(self, Self::Given(_) | Self::Of { .. })
    }

    pub fn is_random(&self) -> bool {
        match self {
            Self::Made(generator) => !generator.follows_the_clock(),
            Self::OneOf(_) | Self::OfAny { .. } => true,
            _ => false,
        }
    }

    /// The tables and columns that it may take its value from.
    pub fn sources(&self) -> Vec<(usize, usize)> {
        match self {
            Self::Of { table, column, .. } | Self::OfAny { table, column } => vec![(*table, *column)],
            Self::OneOf(cells) => cells.iter().flat_map(Self::sources).collect(),
            _ => Vec::new(),
        }
    }
}

impl<'a> Fixtures<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        let fixture = |table: &'a Table| TableRows {
            table,
            name: schema.short_name(&table.name),
            has_fixture: false,
            rows: PackedRows::default(),
            labels: HashMap::new(),
            nested: Vec::new(),
        };
        Self { schema, tables: schema.tables.iter().map(fixture).collect() }
    }

    pub fn position(&self, real_name: &str) -> Option<usize> {
        self.tables.iter().position(|fixture| fixture.table.name == real_name)
    }

    /// The table that a user means by `name`.
    pub fn lookup(&self, name: &str) -> Option<usize> {
        self.position(&self.schema.lookup(name)?.name)
    }
}

impl<'a> TableRows<'a> {
    pub fn position(&self, column: &str) -> Option<usize> {
        let name = &self.table.column(column)?.name;
        self.table.columns.iter().position(|column| column.name == *name)
    }

    pub fn positions<S: AsRef<str>>(&self, columns: &[S]) -> Vec<usize> {
        columns.iter().filter_map(|name| self.position(name.as_ref())).collect()
    }

    pub fn column(&self, at: usize) -> &'a Column {
        &self.table.columns[at]
    }

    /// The column that a label stands for, and that a row is given when it has none.
    pub fn id(&self) -> Option<usize> {
        match self.table.primary_key.as_slice() {
            [only] => self.position(only),
            _ => self.position("id"),
        }
    }

    /// The positions of the rows that the database lacks.
    pub fn lacking(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|at| !self.rows.is_present(*at))
    }

    pub fn new_rows(&self) -> impl Iterator<Item = Row> {
        self.lacking().map(|at| self.rows.get(at))
    }

    /// The tables and columns that its rows take values from.
    pub fn sources(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rows.sources.iter().map(|(_, source)| *source)
    }
}
