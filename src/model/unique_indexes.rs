//! Among which rows a slug must be unique, going by the settings and by the table's unique indexes.

use crate::schema::{Column, Index, IndexPart, Table};
use crate::sql::Dialect;

/// The unique indexes that hold a slug, apart from those that the row's key alone satisfies.
pub struct UniqueIndexes<'a> {
    table: &'a Table,
    /// For each index that is not partial, its other columns.
    whole: Vec<Vec<&'a Column>>,
    /// For each partial index, its condition and its other columns.
    partial: Vec<(&'a str, Vec<&'a Column>)>,
}

impl<'a> UniqueIndexes<'a> {
    pub fn on(slug: &Column, key: &[Column], table: &'a Table, dialect: Dialect) -> Self {
        let primary = (None, table.primary_key.iter().filter_map(|name| table.column(name)).collect());
        let columns_of = |index: &Index| index.parts.iter().flat_map(|part| read_by(part, table, dialect)).collect();
        let unique = table.indexes.iter().filter(|index| index.unique);
        let all = unique.map(|index| (index.predicate.as_deref(), columns_of(index))).chain([primary]);
        let mut this = Self { table, whole: Vec::new(), partial: Vec::new() };
        for (condition, mut columns) in all.collect::<Vec<(_, Vec<&Column>)>>() {
            let holds_key = !key.is_empty() && key.iter().all(|column| column != slug && columns.contains(&column));
            if !columns.contains(&slug) || holds_key {
                continue;
            }
            columns.retain(|column| *column != slug);
            match condition {
                Some(condition) => this.partial.push((condition, columns)),
                None => this.whole.push(columns),
            }
        }
        this
    }

    /// The configured scope, else what the indexes imply, else a tree's parent. Columns that a non-partial unique index
    /// lacks are left out.
    pub fn scope(&self, written: Option<Vec<Column>>, parent: Option<&Column>) -> Vec<Column> {
        let is_implied = |column: &&Column| match self.whole.first() {
            Some(columns) => columns.contains(column),
            None => Some(*column) == parent || self.partial.iter().any(|(_, columns)| columns.contains(column)),
        };
        let mut scope = written.unwrap_or_else(|| self.table.columns.iter().filter(is_implied).cloned().collect());
        scope.retain(|column| self.whole.iter().all(|columns| columns.contains(&column)));
        scope
    }

    /// If the indexes cover only some rows, such as those that are not deleted: their conditions.
    pub fn conditions(&self) -> Vec<String> {
        let partial = self.partial.iter().filter(|_| self.whole.is_empty());
        partial.map(|(condition, _)| (*condition).to_owned()).collect()
    }
}

/// The part's column, or those in an expression such as `COALESCE(parent_id, 0)`.
fn read_by<'a>(part: &IndexPart, table: &'a Table, dialect: Dialect) -> Vec<&'a Column> {
    let names = part.expression.iter().flat_map(|expression| dialect.column_names_in(expression));
    names.chain(part.column.clone()).filter_map(|name| table.column(&name)).collect()
}
