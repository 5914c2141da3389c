//! The statements that change a schema, and what each engine needs around them.

pub mod convert;
mod create;
mod delta;
mod destroys;
mod dumped;
mod effect;
mod expression;
mod hazard;
mod mysql;
mod portable;
mod postgres;
mod reach;
mod restate;
mod rounding;
mod script;
mod session;
pub mod sqlite;

use super::Dialect;
use crate::base::diagnostic::Result;
use crate::schema::{Column, ColumnType, OWN_TABLE_PREFIX, Table, View};
use delta::Delta;

pub use destroys::Destroys;
pub use dumped::DumpedItem;
pub use effect::Effect;
pub use hazard::{Hazard, TableStatement};
pub use portable::{Portable, PortableType};
pub use restate::{restated_columns, shown_columns};
pub use script::RawStatement;
pub use session::{AppliedCheck, RebuildGuard};

/// One change to a schema, under real names. MySQL makes each whole or not at all.
#[derive(Clone, Debug)]
pub enum Change {
    /// The `verbatim` statements, if there are any, are sent in place of ours.
    CreateTable {
        table: Box<Table>,
        verbatim: Vec<String>,
    },
    /// Columns are matched by name.
    AlterTable {
        before: Box<Table>,
        after: Box<Table>,
        concurrently: bool,
    },
    RenameColumn {
        table: String,
        from: String,
        to: String,
    },
    RenameTable {
        from: String,
        to: String,
    },
    /// `linked`: some of them refer to each other.
    DropTables {
        names: Vec<String>,
        linked: bool,
    },
    Truncate(Box<Table>),
    CreateView(View),
    DropView(View),
}

impl Change {
    /// The table and name of each column that changes to or from a type with a time zone.
    pub fn rezoned_columns(&self) -> Vec<(String, String)> {
        let Self::AlterTable { before, after, .. } = self else { return Vec::new() };
        let is_instant = |column: &Column| column.kind == ColumnType::DateTime { zoned: true };
        let changed = Delta::between(before, after).changed.into_iter();
        let rezoned = changed.filter(|(old, new)| is_instant(old) != is_instant(new));
        rezoned.map(|(old, _)| (before.name.clone(), old.name.clone())).collect()
    }
}

impl Dialect {
    pub fn from_migration_key(key: &str) -> Option<Self> {
        match key.to_ascii_lowercase().as_str() {
            "sqlite" | "sqlite3" => Some(Self::Sqlite),
            "postgres" | "postgresql" | "pgsql" => Some(Self::Postgres),
            "mysql" | "mariadb" => Some(Self::MySql),
            _ => None,
        }
    }

    pub fn has_index_method(self, method: &str) -> bool {
        let is_mysqls = ["fulltext", "spatial"].contains(&method);
        match self {
            Self::Sqlite => false,
            Self::Postgres => !is_mysqls,
            Self::MySql => is_mysqls || method == "hash",
        }
    }

    /// The name that the engine gives a table's primary key, and keeps when the table is renamed.
    pub fn primary_key_name(self, table: &str) -> Option<String> {
        match self {
            Self::Sqlite | Self::MySql => None,
            Self::Postgres => Some(format!("{table}_pkey")),
        }
    }

    pub fn change_statements(self, change: &Change) -> Result<Vec<String>> {
        let alter = |table: &str, rest: String| vec![format!("ALTER TABLE {} {rest}", self.quote(table))];
        Ok(match (change, self) {
            (Change::CreateTable { table, verbatim }, Self::MySql) if verbatim.is_empty() => mysql::create(table),
            (Change::CreateTable { table, verbatim }, _) if verbatim.is_empty() => self.create_table(table),
            // Such a statement may name a table that comes later.
            (Change::CreateTable { verbatim, .. }, Self::MySql) => mysql::without_key_checks(verbatim.clone()),
            (Change::CreateTable { verbatim, .. }, Self::Sqlite | Self::Postgres) => verbatim.clone(),
            (Change::AlterTable { before, after, concurrently }, _) => match self {
                Self::Sqlite => sqlite::alter(&Delta::between(before, &sqlite::with_allowed_types(after)))?,
                Self::Postgres => postgres::alter(&Delta::between(before, after), *concurrently)?,
                Self::MySql => mysql::alter(&Delta::between(before, after))?,
            },
            (Change::RenameColumn { table, from, to }, _) => {
                alter(table, format!("RENAME COLUMN {} TO {}", self.quote(from), self.quote(to)))
            }
            // SQLite ignores case, so it would refuse the new name as already in use.
            (Change::RenameTable { from, to }, Self::Sqlite) if from.eq_ignore_ascii_case(to) => {
                let between = format!("{OWN_TABLE_PREFIX}old_{from}");
                let rename = |from: &str, to: &str| alter(from, format!("RENAME TO {}", self.quote(to)));
                [rename(from, &between), rename(&between, to)].concat()
            }
            (Change::RenameTable { from, to }, _) => alter(from, format!("RENAME TO {}", self.quote(to))),
            (Change::DropTables { names, .. }, Self::Sqlite) => {
                names.iter().map(|name| format!("DROP TABLE {}", self.quote(name))).collect()
            }
            (Change::DropTables { names, linked: true }, Self::MySql) => {
                mysql::without_key_checks(vec![format!("DROP TABLE {}", self.name_list(names))])
            }
            (Change::DropTables { names, .. }, Self::Postgres | Self::MySql) => {
                vec![format!("DROP TABLE {}", self.name_list(names))]
            }
            (Change::Truncate(table), Self::Sqlite) => sqlite::truncate(table),
            (Change::Truncate(table), Self::Postgres) => {
                vec![format!("TRUNCATE TABLE {} RESTART IDENTITY", self.quote(&table.name))]
            }
            (Change::Truncate(table), Self::MySql) => vec![format!("TRUNCATE TABLE {}", self.quote(&table.name))],
            (Change::CreateView(view), _) => vec![format!("CREATE VIEW {} AS {}", self.quote(&view.name), view.query)],
            (Change::DropView(view), _) => {
                vec![format!("DROP {}VIEW {}", word_if(view.materialized, "MATERIALIZED "), self.quote(&view.name))]
            }
        })
    }

    fn name_list(self, names: &[String]) -> String {
        self.sql("").names(names).text()
    }
}

fn word_if(condition: bool, word: &str) -> &str {
    if condition { word } else { "" }
}
