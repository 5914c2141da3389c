//! What is true of the app's tables, for every feature alike: links and counters, what a delete does
//! along a link, trees, slug rules, and who may read and change a row.

pub mod access;
mod conventions;
pub mod counters;
mod graph;
mod kept_tree;
mod models;
pub mod order;
mod parents;
pub mod policy;
mod relations;
mod secret;
pub mod slug;
pub mod table_sql;
mod tree;
mod tree_rows;
mod unique_indexes;
mod unlinked;

use std::cell::OnceCell;

use crate::base::diagnostic::Result;
use crate::config::{Config, Connection, JobEntry};
use crate::db::Db;
use crate::schema::{Schema, Table};
use crate::sql::Dialect;

pub use graph::{Counter, Graph, Join, Link, Origin};
pub use kept_tree::{KeptTree, TreeState};
pub use secret::holds_secret;
pub use slug::SlugRule;
pub use tree::{NestedSet, PathTree, Tree};
pub use tree_rows::{Forest, TreeFaults, TreeRows};
pub use unlinked::{TypeScan, UnlinkedColumn};

pub struct AppModel<'a> {
    pub schema: Schema,
    pub config: &'a Config,
    pub dialect: Dialect,
    /// Its name decides which of a CakePHP app's models apply.
    pub connection: Connection,
    graph: OnceCell<Result<Graph>>,
}

impl<'a> AppModel<'a> {
    pub fn read(db: &mut Db, config: &'a Config) -> Result<Self> {
        db.name_tables(&config.sections.tables_named());
        let (dialect, connection) = (db.dialect(), db.settings().clone());
        Ok(Self { schema: db.schema()?, config, dialect, connection, graph: OnceCell::new() })
    }

    /// Built on first use, since it evaluates a CakePHP app's models.
    pub fn graph(&self) -> Result<&Graph> {
        self.graph.get_or_init(|| Graph::build(self)).as_ref().map_err(Clone::clone)
    }

    /// The table of an entry under `prune:` or `slugs:`.
    pub fn table_of(&self, entry: &JobEntry) -> Result<&Table> {
        let name = entry.table.get()?;
        self.schema.find(&name.value).map_err(|error| error.at(name.place.clone()))
    }
}
