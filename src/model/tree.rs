//! The columns of a table whose rows form a tree.

use serde::Serialize;

use super::AppModel;
use crate::base::diagnostic::Result;
use crate::config::TreeColumns;
use crate::schema::{Column, ColumnType, Table};
use crate::sql::Sql;

/// Besides other tables' ids, the columns by which apps keep several trees in one table.
const SCOPE_NAMES: [&str; 12] =
    ["type", "kind", "scope", "model", "foreign_key", "group", "menu", "site", "root", "lang", "language", "locale"];

/// A table whose rows name their parents among themselves.
#[derive(Clone)]
pub struct Tree<'a> {
    pub table: &'a Table,
    pub(super) from: Sql,
    pub key: Column,
    pub parent: Column,
    /// `lft` and `rght`, if it is a nested set.
    pub bounds: Option<[Column; 2]>,
    /// The columns that divide it into trees with their own numbers or, unless that is stated, those that may.
    pub scope: Vec<Column>,
    pub is_scope_stated: bool,
    /// SQL that picks the rows that are in a tree at all.
    pub condition: Option<String>,
}

impl AppModel<'_> {
    pub fn trees(&self) -> Result<Vec<Tree<'_>>> {
        self.schema.app_tables().filter_map(|table| self.tree(table).transpose()).collect()
    }

    /// The table as a tree, if its `parent_id` is a link to itself and to nothing else.
    pub fn tree<'a>(&'a self, table: &'a Table) -> Result<Option<Tree<'a>>> {
        let Some(parent) = table.column("parent_id") else { return Ok(None) };
        let mut links = self.graph()?.parents_of(&table.name).filter(|link| link.columns == [parent.name.as_str()]);
        let first = links.next().filter(|link| link.parent == table.name && link.condition.is_none());
        let key = first.filter(|link| !link.condition_unknown && links.all(|other| other.parent == table.name));
        let key = key.and_then(|link| table.column(link.parent_columns.first()?));
        let Some(key) = key.filter(|key| table.unique_keys().any(|unique| unique == [key.name.as_str()])) else {
            return Ok(None);
        };
        let bounds = NestedSet::of(table)
            .and_then(|set| Some([table.column(&set.left)?.clone(), table.column(&set.right)?.clone()]));
        let may_divide = |column: &&Column| {
            let name = column.name.to_ascii_lowercase();
            let is_named = SCOPE_NAMES.contains(&name.as_str()) || name.ends_with("_id") || name.ends_with("_type");
            let is_typed = matches!(column.kind, ColumnType::Enum { .. });
            bounds.is_some() && ![key, parent].contains(column) && (is_named || is_typed)
        };
        Ok(Some(Tree {
            table,
            from: self.dialect.own_rows(table, &self.schema),
            key: key.clone(),
            parent: parent.clone(),
            scope: table.columns.iter().filter(may_divide).cloned().collect(),
            is_scope_stated: false,
            condition: None,
            bounds,
        }))
    }
}

/// The columns that CakePHP's Tree behaviour keeps.
#[derive(Clone, Debug, Serialize)]
pub struct NestedSet {
    pub parent: String,
    pub left: String,
    pub right: String,
}

impl NestedSet {
    pub fn of(table: &Table) -> Option<Self> {
        let bound = |name| Some(table.column(name).filter(|column| column.kind.is_integer())?.name.clone());
        Some(Self { parent: table.column("parent_id")?.name.clone(), left: bound("lft")?, right: bound("rght")? })
    }
}

/// The columns that `tree:` means. The table need not have them.
#[derive(Clone, Copy)]
pub struct PathTree<'a> {
    pub parent: &'a str,
    /// Holds the slugs from the root down.
    pub path: &'a str,
}

impl<'a> From<&'a TreeColumns> for PathTree<'a> {
    fn from(TreeColumns { parent, path }: &'a TreeColumns) -> Self {
        Self {
            parent: parent.as_ref().map_or("parent_id", |name| &name.value),
            path: path.as_ref().map_or("path", |name| &name.value),
        }
    }
}
