//! Whether a row's parent is missing, where its column may point into several tables.

use super::table_sql::and;
use super::{Link, Origin};
use crate::schema::{Column, Schema, Table};
use crate::sql::{Dialect, Sql};

/// Another table that the columns of a link may point into.
#[derive(Clone, Debug)]
pub struct OtherParent {
    pub table: String,
    columns: Vec<String>,
    /// Only rows that meet this condition point into that table.
    condition: Option<String>,
}

/// Records on each of `links`, which are sorted by child table, the other links from the same columns.
pub(super) fn note_other_parents(links: &mut [Link]) {
    for held in links.chunk_by_mut(|a, b| a.child == b.child) {
        for at in 0..held.len() {
            let link = &held[at];
            // A foreign key must hold regardless of other links, and a known condition takes precedence over an unknown
            // one.
            let others = held.iter().filter(|other| {
                other.columns == link.columns
                    && other.parent != link.parent
                    && link.origin != Origin::ForeignKey
                    && !(other.condition_unknown && link.condition.is_some())
            });
            let others = others.map(|other| OtherParent {
                table: other.parent.clone(),
                columns: other.parent_columns.clone(),
                condition: other.condition.clone(),
            });
            let others = others.collect();
            held[at].other_parents = others;
        }
    }
}

impl Link {
    /// Picks the rows whose parent is missing. One that another link of its column satisfies is not an orphan.
    pub fn orphans(&self, schema: &Schema, dialect: Dialect) -> Sql {
        self.parent_is_missing(schema, dialect, true)
    }

    /// The same for a search of the whole table, inside [`crate::db::Db::joining_whole_tables`].
    pub fn all_orphans(&self, schema: &Schema, dialect: Dialect) -> Sql {
        self.parent_is_missing(schema, dialect, false)
    }

    fn parent_is_missing(&self, schema: &Schema, dialect: Dialect, by_index: bool) -> Sql {
        let columns = |table: &str, names: &[String]| -> Vec<Column> {
            names.iter().filter_map(|name| schema.table(table)?.column(name)).cloned().collect()
        };
        let own = columns(&self.child, &self.columns);
        let lacks = |table: &str, key: &[String], alias: &str| {
            let is_key = |parent: &Table| parent.unique_keys().any(|unique| unique.into_iter().eq(key));
            let lacks = if by_index && schema.table(table).is_some_and(is_key) {
                Dialect::lacks_indexed_parent
            } else {
                Dialect::lacks_parent
            };
            lacks(dialect, &self.child, &own, table, alias, &columns(table, key))
        };
        let orphaned = and(lacks(&self.parent, &self.parent_columns, "_cake_parent"), self.condition.as_deref());
        self.other_parents.iter().enumerate().fold(orphaned, |sql, (at, other)| {
            let sql = sql.push(" AND (").append(&lacks(&other.table, &other.columns, &format!("_cake_parent{at}")));
            let unmet = |sql: Sql, condition: &String| sql.push(" OR ").parenthesized(condition).push(" IS NOT TRUE");
            other.condition.iter().fold(sql, unmet).push(")")
        })
    }

    /// Whether nothing tells which of several tables a row's parent is in.
    pub fn is_ambiguous(&self) -> bool {
        self.condition.is_none() && !self.other_parents.is_empty()
    }
}
