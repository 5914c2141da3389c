//! The columns of a table whose rows form a tree.

use serde::Serialize;

use crate::config::TreeColumns;
use crate::schema::Table;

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
