//! The columns of a table whose rows form a tree.

use serde::Serialize;

use super::{AppModel, relations};
use crate::base::diagnostic::{Diagnostic, Result, Spanned};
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
    /// What follows FROM.
    pub from: Sql,
    pub key: Column,
    pub parent: Column,
    /// `lft` and `rght`, if it is a nested set.
    pub bounds: Option<[Column; 2]>,
    /// The columns that divide it into separately numbered trees. If the scope is not stated, the candidates for that.
    pub scope: Vec<Column>,
    pub is_scope_stated: bool,
    /// SQL that picks the rows that are in a tree at all.
    pub condition: Option<String>,
}

/// What a model or `relations:` says of a nested set.
#[derive(Clone, Debug)]
pub(super) enum TreeRule {
    Rows { scope: Option<Vec<String>>, condition: Option<String> },
    Unreadable(&'static str),
}

impl AppModel<'_> {
    /// The table as a tree, if its `parent_id` is a link to itself and to nothing else.
    pub fn tree<'a>(&'a self, table: &'a Table) -> Result<Option<Tree<'a>>> {
        let rule = self.tree_rule(table)?;
        let Some(parent) = table.column("parent_id") else { return Ok(None) };
        let mut links = self.graph()?.parents_of(&table.name).filter(|link| link.columns == [parent.name.as_str()]);
        let first = links.next().filter(|link| link.parent == table.name && link.condition.is_none());
        let link = first.filter(|link| !link.condition_unknown && links.all(|other| other.parent == table.name));
        let link = link.filter(|link| link.names_one_parent(&self.schema));
        let Some(key) = link.and_then(|link| table.column(link.parent_columns.first()?)) else { return Ok(None) };

        let bounds = NestedSet::of(table)
            .filter(|_| !matches!(rule, Some(TreeRule::Unreadable(_))))
            .and_then(|set| Some([table.column(&set.left)?.clone(), table.column(&set.right)?.clone()]));
        let (stated, condition) = match rule {
            Some(TreeRule::Rows { scope, condition }) => (scope, condition),
            Some(TreeRule::Unreadable(_)) | None => (None, None),
        };
        let may_divide = |column: &&Column| {
            let name = column.name.to_ascii_lowercase();
            let is_named = SCOPE_NAMES.contains(&name.as_str()) || name.ends_with("_id") || name.ends_with("_type");
            let is_typed = matches!(column.kind, ColumnType::Enum { .. });
            bounds.is_some() && ![key, parent].contains(column) && (is_named || is_typed)
        };
        let scope = match &stated {
            Some(names) => names.iter().filter_map(|name| table.column(name)).cloned().collect(),
            None => table.columns.iter().filter(may_divide).cloned().collect(),
        };
        let (from, key, parent) = (self.dialect.own_rows(table, &self.schema), key.clone(), parent.clone());
        Ok(Some(Tree { table, from, key, parent, bounds, scope, is_scope_stated: stated.is_some(), condition }))
    }

    /// Why [`AppModel::tree`] gives no numbers for a table that seems to have some.
    pub fn unread_tree(&self, table: &Table) -> Result<Option<&'static str>> {
        let has_numbers = table.column("lft").is_some() && table.column("rght").is_some();
        Ok(match self.tree_rule(table)? {
            Some(TreeRule::Unreadable(why)) => Some(why),
            _ if has_numbers && self.tree(table)?.is_none_or(|tree| tree.bounds.is_none()) => {
                Some("it needs a parent_id that links to the table itself, and integers in lft and rght")
            }
            _ => None,
        })
    }

    fn tree_rule(&self, table: &Table) -> Result<Option<TreeRule>> {
        for setting in self.config.sections.relations.get()? {
            let Some(tree) = &setting.tree else { continue };
            let (own, column) = relations::source(&self.schema, &setting.from)?;
            if NestedSet::of(own).is_none_or(|set| set.parent != column.name) {
                let error = Diagnostic::input("`tree` is for the `parent_id` of a table with `lft` and `rght`");
                return Err(error.at(setting.from.place.clone()).hint("remove it from this entry"));
            }
            if own.name == table.name {
                let real = |name: &Spanned<String>| {
                    Ok(table.find_column(&name.value).map_err(|error| error.at(name.place.clone()))?.name.clone())
                };
                let scope =
                    tree.scope.as_ref().map(|names| names.iter().map(real).collect::<Result<_>>()).transpose()?;
                return Ok(Some(TreeRule::Rows { scope, condition: tree.condition.clone().map(|sql| sql.value) }));
            }
        }
        Ok(self.graph()?.trees.iter().find(|(name, _)| *name == table.name).map(|(_, rule)| rule.clone()))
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
