//! A database's structure as plain data.

mod column;
mod object;
mod qualified;
mod server;
mod table;
mod value;

use serde::Serialize;

use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};

pub use column::{Column, ColumnDefault, ColumnType, Generated};
pub use object::{Object, Stage};
pub use qualified::{qualified, qualified_parts, unqualified};
pub use server::{ServerTraits, TableCase};
pub use table::{Check, ForeignKey, Index, IndexPart, KeyAction, Table, Trigger};
pub use value::Value;

/// The names of our own tables start with this, after the connection's prefix.
pub const OWN_TABLE_PREFIX: &str = "_cake_";

/// Where the old migration shells kept their versions, with or without the prefix.
pub const OLD_STATE_TABLES: [&str; 2] = ["schema_migrations", "schema_info"];

/// Every table and view of a database, under its real name, in order of name.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Schema {
    /// What the connection puts before the app's table names.
    pub prefix: String,
    pub tables: Vec<Table>,
    pub views: Vec<View>,
    #[serde(skip)]
    pub server: ServerTraits,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct View {
    pub name: String,
    pub columns: Vec<Column>,
    /// The SELECT, as the engine gives it back.
    pub query: String,
    pub materialized: bool,
    pub triggers: Vec<Trigger>,
}

impl Schema {
    /// The table with exactly this real name, whoever owns it.
    pub fn table(&self, real_name: &str) -> Option<&Table> {
        // A schema that a migration builds may be out of order.
        self.in_order(real_name).or_else(|| self.tables.iter().find(|table| table.name == real_name))
    }

    fn in_order(&self, real_name: &str) -> Option<&Table> {
        self.tables.binary_search_by(|table| table.name.as_str().cmp(real_name)).ok().map(|at| &self.tables[at])
    }

    /// The tables that carry the prefix, and are neither ours nor another tool's history.
    pub fn app_tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.iter().filter(|table| belongs_to_app(&table.name, &self.prefix))
    }

    pub fn app_views(&self) -> impl Iterator<Item = &View> {
        self.views.iter().filter(|view| belongs_to_app(&view.name, &self.prefix))
    }

    /// The app's tables, and the history tables that a command, fixture or migration may still name.
    pub fn nameable_tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.iter().filter(|table| nameable(&table.name, &self.prefix).is_some())
    }

    /// A real name less the prefix: the name that users write and reports show.
    pub fn short_name<'a>(&self, real_name: &'a str) -> &'a str {
        qualified(real_name).or(real_name.strip_prefix(&self.prefix)).unwrap_or(real_name)
    }

    /// The app's table that a user means by `name`: with or without the prefix, and in another
    /// letter case where only one table fits.
    pub fn lookup(&self, name: &str) -> Option<&Table> {
        let prefixed = format!("{}{name}", self.prefix);
        let own = [&prefixed, name].into_iter().find_map(|name| {
            let is_nameable = |table: &&Table| nameable(&table.name, &self.prefix).is_some();
            let alike = self.tables.iter().filter(|table| table.name.eq_ignore_ascii_case(name)).filter(is_nameable);
            self.in_order(name).filter(is_nameable).or_else(|| named(alike, name, |table| &table.name))
        });
        let is_named = |table: &&Table| table.qualified_name.as_deref() == Some(name);
        own.or_else(|| qualified_parts(name).and_then(|_| self.tables.iter().find(is_named)))
    }

    /// Like [`Schema::lookup`], with an error that offers the nearest name.
    pub fn find(&self, name: &str) -> Result<&Table> {
        self.lookup(name).ok_or_else(|| {
            if self.table(name).is_some() && (is_history_table(name) || name.starts_with(OWN_TABLE_PREFIX)) {
                return Diagnostic::input(format!("`{name}` is a tool's own record, and no table of the app"))
                    .hint("leave it out; in another database, `cake migrate` writes its own history");
            }
            let names: Vec<&str> = self.app_tables().map(|table| self.short_name(&table.name)).collect();
            let hint = if names.is_empty() {
                "the database has no tables; check the connection with `cake config`, or run `cake migrate`".to_owned()
            } else {
                did_you_mean(name, &names)
            };
            Diagnostic::input(format!("there is no table `{name}`")).hint(hint)
        })
    }
}

/// Whether another migration tool keeps its history in the table with this name, less the prefix.
pub fn is_history_table(short_name: &str) -> bool {
    let name = short_name.to_lowercase();
    let others = ["cake_migrations", "cake_seeds", "_sqlx_migrations"];
    // Phinx has a `PLUGIN_phinxlog` for each plugin.
    OLD_STATE_TABLES.contains(&name.as_str()) || others.contains(&name.as_str()) || name.ends_with("phinxlog")
}

pub fn belongs_to_app(real_name: &str, prefix: &str) -> bool {
    nameable(real_name, prefix).is_some_and(|short_name| !is_history_table(short_name))
}

/// The name without the prefix. `None` if the table lacks the prefix, is ours, or is a history table that we adopt.
fn nameable<'a>(real_name: &'a str, prefix: &str) -> Option<&'a str> {
    let is_state = |name: &str| name.starts_with(OWN_TABLE_PREFIX) || OLD_STATE_TABLES.contains(&name);
    real_name
        .strip_prefix(prefix)
        .filter(|rest| !is_state(rest) && !is_state(real_name) && unqualified(real_name).is_none())
}

/// The item with exactly this name, else the only one that differs from it in case alone.
fn named<'a, T>(items: impl Iterator<Item = &'a T>, name: &str, name_of: impl Fn(&T) -> &str) -> Option<&'a T> {
    let alike: Vec<&T> = items.filter(|item| name_of(item).eq_ignore_ascii_case(name)).collect();
    match alike.as_slice() {
        [only] => Some(only),
        several => several.iter().find(|item| name_of(item) == name).copied(),
    }
}
