//! A table's slug rule: by its entry under `slugs:`, or else by its columns' names.

use super::unique_indexes::UniqueIndexes;
use super::{AppModel, PathTree};
use crate::base::diagnostic::{Result, Spanned};
use crate::config::{SlugEntry, SlugSettings};
use crate::schema::{Column, Table};

pub struct SlugRule {
    pub column: Column,
    /// Empty if the table has no key.
    pub key: Vec<Column>,
    /// Absent in a table that holds the slugs of other tables' rows.
    pub source: Option<Vec<Column>>,
    /// A slug is unique among the rows that agree in these columns.
    pub scope: Vec<Column>,
    /// The conditions of partial unique indexes. If there are any, a row that meets none of them may share its slug.
    pub indexed_where: Vec<String>,
    /// Set in a tree.
    pub parent: Option<Column>,
    /// A tree's path column, or the error for a command that needs one where there is none.
    pub path: Option<Result<Column>>,
}

/// The column that a table with no settings takes its slugs from.
pub fn usual_source(table: &Table) -> Option<&Column> {
    table.column("title").or_else(|| table.column("name"))
}

/// Whether the table's columns are those of one that holds the slugs of other tables' rows.
pub fn is_slug_table(table: &Table) -> bool {
    ["name", "model", "model_id"].iter().all(|name| table.column(name).is_some()) && table.column("slug").is_none()
}

/// The columns that name one row: a key, or in a legacy table with none, `id`.
pub fn usual_key(table: &Table) -> Vec<Column> {
    let primary = table.primary_key.iter().filter_map(|name| table.column(name)).collect::<Vec<_>>();
    let key = Some(primary).filter(|key| !key.is_empty()).or_else(|| table.column("id").map(|id| vec![id]));
    key.or_else(|| table.row_key()).into_iter().flatten().cloned().collect()
}

pub fn columns(table: &Table, names: &[Spanned<String>]) -> Result<Vec<Column>> {
    let column = |name: &Spanned<String>| table.find_column(&name.value).map_err(|error| error.at(name.place.clone()));
    names.iter().map(|name| column(name).cloned()).collect()
}

impl AppModel<'_> {
    /// In the order of the file.
    pub fn slug_entries(&self, table: &Table) -> impl Iterator<Item = &SlugEntry> {
        let entries = self.config.sections.slugs.entries.iter();
        entries.filter(|entry| self.table_of(&entry.job).is_ok_and(|own| own.name == table.name))
    }

    pub fn slug_rule(&self, table: &Table, settings: &SlugSettings) -> Result<SlugRule> {
        let column_for = |key: &str, name: &str, stated: &Option<Spanned<String>>| {
            table.find_column(name).cloned().map_err(|error| match stated {
                Some(stated) => error.at(stated.place.clone()),
                None => {
                    error.hint(format!("name the column with `{key}:` in the table's entry under `slugs:` in cake.yml"))
                }
            })
        };
        let source = match &settings.source {
            Some(names) => Some(columns(table, names)?),
            None if settings.models.is_some() || is_slug_table(table) => None,
            None => Some(vec![usual_source(table).cloned().map_or_else(|| column_for("source", "title", &None), Ok)?]),
        };
        let usual = if source.is_some() { "slug" } else { "name" };
        let column =
            column_for("column", settings.column.as_ref().map_or(usual, |name| &name.value), &settings.column)?;
        let key = if settings.key.is_empty() { usual_key(table) } else { columns(table, &settings.key)? };
        let tree = settings.tree.as_ref();
        let parent = tree.map(|tree| column_for("parent", PathTree::from(tree).parent, &tree.parent)).transpose()?;
        let path = tree.map(|tree| column_for("path", PathTree::from(tree).path, &tree.path));
        let indexes = UniqueIndexes::on(&column, &key, table, self.dialect);
        let stated_scope = settings.scope.as_ref().map(|names| columns(table, names)).transpose()?;
        let scope = indexes.scope(stated_scope, parent.as_ref());
        Ok(SlugRule { indexed_where: indexes.conditions(), column, key, source, scope, parent, path })
    }
}
