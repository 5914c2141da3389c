//! A table with its keys, indexes, checks and triggers.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Column, named};
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Table {
    pub name: String,
    /// `schema.table`, if the user named it so.
    #[serde(skip)]
    pub qualified_name: Option<String>,
    pub columns: Vec<Column>,
    /// Empty when the table has none.
    pub primary_key: Vec<String>,
    /// The name of PostgreSQL's constraint.
    pub primary_key_name: Option<String>,
    /// All but the primary key's.
    pub indexes: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    pub checks: Vec<Check>,
    /// On PostgreSQL also its rules, and the triggers of its partitions.
    pub triggers: Vec<Trigger>,
    /// MySQL's `InnoDB`, `MyISAM` and so on.
    pub storage_engine: Option<String>,
    /// Whether ROLLBACK undoes a change to its rows.
    pub transactional: bool,
    /// MySQL's character set, where no collation implies it.
    pub charset: Option<String>,
    pub collation: Option<String>,
    pub comment: Option<String>,
    /// PostgreSQL tables that this one inherits from. A partition is not listed as a table at all.
    pub inherits: Vec<String>,
    /// The tables that inherit from this one, in any schema.
    #[serde(skip)]
    pub heirs: Vec<String>,
    /// MariaDB's system versioning: a deleted row stays as history.
    #[serde(skip)]
    pub keeps_history: bool,
    /// The CREATE TABLE statement, which SQLite alone keeps.
    pub definition: Option<String>,
    /// What follows each column's name in MySQL's SHOW CREATE TABLE. It is read only for a table that is to be altered.
    #[serde(skip)]
    pub shown_columns: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Index {
    pub name: String,
    pub parts: Vec<IndexPart>,
    pub unique: bool,
    /// It was made by a UNIQUE constraint, and cannot be dropped as an index.
    pub constraint: bool,
    /// The WHERE of a partial index.
    pub predicate: Option<String>,
    /// In lower case, unless it is a B-tree: `gin`, `fulltext`, `hash`.
    pub method: Option<String>,
    /// The CREATE INDEX statement, where the engine gives one.
    pub definition: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct IndexPart {
    /// None for an expression.
    pub column: Option<String>,
    pub expression: Option<String>,
    /// Only so many leading characters are indexed.
    pub length: Option<u32>,
    pub descending: bool,
    /// Set where SQLite compares by another collation than BINARY.
    pub collation: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ForeignKey {
    pub name: Option<String>,
    pub columns: Vec<String>,
    pub parent: String,
    /// Set when the parent lies in another schema or database.
    pub parent_schema: Option<String>,
    pub parent_columns: Vec<String>,
    pub on_delete: KeyAction,
    pub on_update: KeyAction,
    /// The last column is a period, which must lie within those of the parents, and need not equal one.
    #[serde(skip)]
    pub has_period: bool,
}

/// What a foreign key does to the child when its parent is deleted or updated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum KeyAction {
    #[default]
    NoAction,
    Restrict,
    Cascade,
    SetNull,
    SetDefault,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Check {
    pub name: Option<String>,
    pub expression: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Trigger {
    pub name: String,
    /// Any of `INSERT`, `UPDATE`, `DELETE` and `TRUNCATE`.
    pub events: Vec<String>,
    /// The CREATE TRIGGER statement.
    pub definition: String,
    /// The code that it runs.
    #[serde(skip)]
    pub body: String,
}

impl KeyAction {
    const ALL: [Self; 5] = [Self::NoAction, Self::Restrict, Self::Cascade, Self::SetNull, Self::SetDefault];

    /// The words of standard SQL.
    pub fn words(self) -> &'static str {
        match self {
            Self::NoAction => "NO ACTION",
            Self::Restrict => "RESTRICT",
            Self::Cascade => "CASCADE",
            Self::SetNull => "SET NULL",
            Self::SetDefault => "SET DEFAULT",
        }
    }

    pub fn from_words(words: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|action| action.words().eq_ignore_ascii_case(words))
    }
}

impl Index {
    /// The indexed columns, unless a part is an expression.
    pub fn columns(&self) -> Option<Vec<&str>> {
        self.parts.iter().map(|part| part.column.as_deref()).collect()
    }
}

impl Table {
    /// A SQLite table that a module serves, such as a full-text index.
    pub fn is_virtual(&self) -> bool {
        self.storage_engine.as_deref() == Some("virtual")
    }

    /// MyISAM or Aria, which InnoDB can replace.
    pub fn legacy_engine(&self) -> Option<&str> {
        self.storage_engine.as_deref().filter(|engine| ["MyISAM", "Aria"].contains(engine))
    }

    /// The column with this name, or the only one that differs from it in case alone.
    pub fn column(&self, name: &str) -> Option<&Column> {
        named(self.columns.iter(), name, |column| &column.name)
    }

    /// Like [`Table::column`], with an error that offers the nearest name.
    pub fn find_column(&self, name: &str) -> Result<&Column> {
        self.column(name).ok_or_else(|| {
            let names: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
            Diagnostic::input(format!("table `{}` has no column `{name}`", self.name)).hint(did_you_mean(name, &names))
        })
    }

    /// Every set of columns that no two rows share, the primary key first.
    pub fn unique_keys(&self) -> impl Iterator<Item = Vec<&str>> {
        let primary = Some(self.primary_key.iter().map(String::as_str).collect::<Vec<_>>());
        let whole = self.indexes.iter().filter(|index| index.unique && index.predicate.is_none());
        primary.filter(|key| !key.is_empty()).into_iter().chain(whole.filter_map(Index::columns))
    }

    /// How many characters of a column a unique index tells apart, if one covers only the first of them.
    pub fn unique_prefix(&self, column: &Column) -> Option<usize> {
        let parts = self.indexes.iter().filter(|index| index.unique).flat_map(|index| &index.parts);
        parts
            .filter(|part| part.column.as_ref() == Some(&column.name))
            .filter_map(|part| Some(part.length? as usize))
            .min()
    }

    /// The columns that name one row: the first unique key in which nothing may be NULL.
    pub fn row_key(&self) -> Option<Vec<&Column>> {
        self.unique_keys()
            .find_map(|key| key.into_iter().map(|name| self.column(name).filter(|column| !column.nullable)).collect())
    }

    /// Whether an index finds rows by the first of `columns`, or by one of them that leads it.
    pub fn is_indexed_by<S: AsRef<str>>(&self, columns: &[S]) -> bool {
        let searchable = self
            .indexes
            .iter()
            .filter(|index| index.predicate.is_none() && index.method.as_deref().is_none_or(|method| method == "hash"));
        let leading = searchable.filter_map(|index| index.parts.first()?.column.as_ref());
        leading.chain(self.primary_key.first()).any(|first| columns.iter().any(|name| name.as_ref() == first))
    }
}
