//! What a migration asks for, on any engine and with no table prefix.
//!
//! Stored checksums hash the serialised form: rename nothing, and let a new field be `None` or empty
//! unless a file sets it.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::base::diagnostic::Place;
use crate::schema::{KeyAction, Table};
use crate::sql::Dialect;
use crate::sql::ddl::Portable;

#[derive(Clone, Debug)]
pub struct SpannedOperation {
    pub operation: Operation,
    pub place: Place,
}

/// `RestoreTable` occurs only in a derived DOWN: a dropped table, as the earlier files made it.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Operation {
    CreateTable(TableSpec),
    MergeTable(TableSpec),
    DropTables(Vec<String>),
    TruncateTable(String),
    RenameTable { from: String, to: String },
    RenameColumn { table: String, from: String, to: String },
    Alter { table: String, edit: Edit },
    CreateView { name: String, query: PerEngine<String> },
    DropView(String),
    Query(PerEngine<Vec<Script>>),
    RestoreTable(Box<Table>),
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    AddColumns(Vec<ColumnSpec>),
    AlterColumn(Box<ColumnSpec>),
    DropColumns(Vec<String>),
    AddIndex(IndexSpec),
    DropIndex(IndexSpec),
    AddForeignKey(KeySpec),
    DropForeignKey(KeySpec),
    AddCheck(CheckSpec),
    DropCheck(CheckSpec),
    SetPrimaryKey(Vec<String>),
    /// Only in a step: the columns under one table of an `alter_field`, so that it is copied once.
    AlterColumns(Vec<ColumnSpec>),
    /// Only in a derived DOWN: reverts what differs between these, and leaves all else alone.
    Revert {
        before: Box<Table>,
        after: Box<Table>,
    },
}

/// A value for every engine, or one for each of some.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PerEngine<T>(pub BTreeMap<&'static str, T>);

impl<T> PerEngine<T> {
    pub const ALL: &'static str = "all";

    pub fn all(value: T) -> Self {
        Self(BTreeMap::from([(Self::ALL, value)]))
    }

    pub fn get(&self, dialect: Dialect) -> Option<&T> {
        self.0.get(dialect.migration_key()).or(self.0.get(Self::ALL))
    }
}

/// A user's SQL, of any number of statements.
#[derive(Clone, Debug)]
pub struct Script {
    pub text: String,
    pub place: Option<Place>,
}

impl Serialize for Script {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // What is a comment to one engine may be a part of a string to another.
        let mut readings = Dialect::ALL.map(|dialect| dialect.bare_script(&self.text)).to_vec();
        readings.dedup();
        readings.serialize(serializer)
    }
}

/// With its automatic columns spelt out.
#[derive(Clone, Debug, Default, Serialize)]
pub struct TableSpec {
    pub name: String,
    pub columns: Vec<ColumnSpec>,
    pub primary_key: Vec<String>,
    pub indexes: Vec<IndexSpec>,
    pub foreign_keys: Vec<KeySpec>,
    pub checks: Vec<CheckSpec>,
    pub engine: Option<String>,
    pub charset: Option<String>,
    pub collation: Option<String>,
    pub comment: Option<String>,
    /// An engine's own statements, which it runs in place of all the above.
    pub verbatim: PerEngine<String>,
}

/// What is `None` stays as it is in an existing column.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ColumnSpec {
    pub name: String,
    pub kind: Option<Portable>,
    pub length: Option<u32>,
    pub scale: Option<u32>,
    pub values: Vec<String>,
    pub unsigned: Option<bool>,
    pub native: PerEngine<String>,
    pub nullable: Option<bool>,
    pub default: Option<DefaultSpec>,
    pub index: Option<bool>,
    pub unique: Option<bool>,
    pub primary: Option<bool>,
    pub auto_increment: Option<bool>,
    pub reference: Option<KeySpec>,
    pub check: Option<String>,
    /// In this and the next fields, empty text removes the setting.
    pub collation: PerEngine<String>,
    pub comment: Option<String>,
    pub on_update: Option<String>,
    pub generated: Option<String>,
    pub stored: Option<bool>,
    pub after: Option<String>,
    #[serde(skip)]
    pub place: Option<Place>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum DefaultSpec {
    None,
    /// A bare `false`, which is a default only on a boolean.
    False,
    Value(String),
    Sql(PerEngine<String>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct IndexSpec {
    pub name: Option<String>,
    pub parts: Vec<PartSpec>,
    pub unique: bool,
    pub constraint: bool,
    pub predicate: Option<String>,
    pub method: Option<String>,
    pub concurrently: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PartSpec {
    pub column: Option<String>,
    pub sql: Option<String>,
    pub length: Option<u32>,
    pub descending: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct KeySpec {
    pub name: Option<String>,
    pub columns: Vec<String>,
    /// Empty where the spec only identifies an existing key.
    pub parent: String,
    /// Empty for the parent's primary key.
    pub parent_columns: Vec<String>,
    pub on_delete: KeyAction,
    pub on_update: KeyAction,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct CheckSpec {
    pub name: Option<String>,
    pub sql: Option<String>,
}

impl IndexSpec {
    pub fn on(columns: &[String], unique: bool) -> Self {
        let parts = columns.iter().map(|name| PartSpec { column: Some(name.clone()), ..PartSpec::default() });
        Self { parts: parts.collect(), unique, ..Self::default() }
    }
}

impl Edit {
    /// The existing columns that it defines anew.
    pub fn altered(&self) -> &[ColumnSpec] {
        match self {
            Self::AlterColumn(column) => std::slice::from_ref(column),
            Self::AlterColumns(columns) => columns,
            _ => &[],
        }
    }
}

impl Operation {
    /// The tables and views that it makes, changes or refers to.
    pub fn tables(&self) -> Vec<&String> {
        fn parents<'a>(columns: &'a [ColumnSpec], keys: &'a [KeySpec]) -> impl Iterator<Item = &'a String> {
            columns.iter().filter_map(|column| column.reference.as_ref()).chain(keys).map(|key| &key.parent)
        }
        match self {
            Self::CreateTable(spec) | Self::MergeTable(spec) => {
                parents(&spec.columns, &spec.foreign_keys).chain([&spec.name]).collect()
            }
            Self::DropTables(names) => names.iter().collect(),
            Self::RenameTable { from, to } => vec![from, to],
            Self::Alter { table, edit: Edit::AddColumns(columns) } => parents(columns, &[]).chain([table]).collect(),
            Self::Alter { table, edit: Edit::AddForeignKey(key) } => vec![table, &key.parent],
            Self::Alter { table, edit } => parents(edit.altered(), &[]).chain([table]).collect(),
            Self::RenameColumn { table: name, .. }
            | Self::TruncateTable(name)
            | Self::CreateView { name, .. }
            | Self::DropView(name) => vec![name],
            Self::Query(_) | Self::RestoreTable(_) => Vec::new(),
        }
    }

    /// The existing table whose whole definition it may have to restate.
    pub fn restates(&self) -> Option<&str> {
        let is_plain = |column: &ColumnSpec| {
            let is_value = |text: &str| !text.is_empty() && !text.starts_with("0000");
            let has_value = matches!(&column.default, Some(DefaultSpec::Value(text)) if is_value(text));
            let ColumnSpec { primary, auto_increment, generated, check, kind, native, .. } = column;
            let only_adds = matches!((primary, auto_increment, generated, check), (None, None, None, None));
            let clocks = [Portable::DateTime, Portable::TimestampTz, Portable::Date, Portable::Time];
            let is_clock = kind.is_some_and(|kind| clocks.contains(&kind)) || !native.0.is_empty();
            only_adds
                && match column.default {
                    None => column.nullable != Some(false),
                    Some(_) => has_value && !is_clock && column.reference.is_none(),
                }
        };
        match self {
            Self::Alter { edit: Edit::AddColumns(columns), .. } if columns.iter().all(is_plain) => None,
            Self::Alter { edit: Edit::AddIndex(index), .. } if !index.constraint => None,
            Self::Alter { table, .. } | Self::TruncateTable(table) => Some(table),
            Self::MergeTable(table) => Some(&table.name),
            _ => None,
        }
    }
}

/// JSON with sorted keys, without null or empty fields, so that new fields change no hash.
pub fn canonical(value: &impl Serialize) -> String {
    fn prune(value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(prune),
            Value::Object(fields) => {
                fields.retain(|_, field| {
                    !field.is_null()
                        && *field != Value::Array(Vec::new())
                        && !field.as_object().is_some_and(|map| map.is_empty())
                });
                fields.values_mut().for_each(prune);
                fields.sort_keys();
            }
            _ => {}
        }
    }
    let mut value = serde_json::to_value(value).unwrap_or_default();
    prune(&mut value);
    value.to_string()
}
