//! Finds the row that a label means.

use super::book::{Book, Cell};
use crate::base::diagnostic::{Diagnostic, Result, Spanned, did_you_mean};
use crate::fixtures::{self, Typing};
use crate::model::Graph;
use crate::schema::ColumnType;

/// The table and column that a column points at.
pub fn target(book: &Book, graph: &Graph, table: usize, column: usize) -> Option<(usize, usize)> {
    let sheet = &book.sheets[table];
    let name = &sheet.column(column).name;
    // With a condition, the same column may point into several tables.
    let mut links = graph.parents_of(&sheet.table.name).filter(|link| link.condition.is_none());
    links.find_map(|link| {
        let (at, parent) = (link.columns.iter().position(|own| own == name)?, book.position(&link.parent)?);
        Some((parent, book.sheets[parent].position(link.parent_columns.get(at)?)?))
    })
}

/// Replaces each label in a table's rows by the cell that it stands for.
pub fn resolve(book: &mut Book, graph: &Graph, table: usize, typing: Typing) -> Result<()> {
    let mut rows = std::mem::take(&mut book.sheets[table].rows);
    let resolved = (0..book.sheets[table].table.columns.len()).try_for_each(|column| {
        let labels = Labels { book, table, column, target: target(book, graph, table, column), typing };
        rows.iter_mut().try_for_each(|row| labels.resolve(&mut row.cells[column]))
    });
    book.sheets[table].rows = rows;
    resolved
}

/// The labels that one column can name.
struct Labels<'b, 'a> {
    book: &'b Book<'a>,
    table: usize,
    column: usize,
    target: Option<(usize, usize)>,
    typing: Typing,
}

impl Labels<'_, '_> {
    fn resolve(&self, cell: &mut Cell) -> Result<()> {
        match cell {
            Cell::OneOf(cells) => cells.iter_mut().try_for_each(|cell| self.resolve(cell))?,
            Cell::Label(label) => *cell = self.find(label)?,
            _ => {}
        }
        Ok(())
    }

    fn find(&self, label: &Spanned<String>) -> Result<Cell> {
        let sheets = &self.book.sheets;
        let searched: Vec<(usize, usize)> = match self.target {
            Some(target) => vec![target],
            None => sheets.iter().enumerate().filter_map(|(at, sheet)| Some((at, sheet.id()?))).collect(),
        };
        let found = searched.iter().filter_map(|&(table, column)| {
            Some(Cell::Of { table, row: *sheets[table].labels.get(&label.value)?, column })
        });
        let (found, column) = (found.collect::<Vec<_>>(), sheets[self.table].column(self.column));
        let error = |message: String| Diagnostic::input(message).at(label.place.clone());
        match found.as_slice() {
            [only] => Ok(only.clone()),
            [] => {
                // Where keys are text, what is no label is a key.
                let may_be_key = match column.kind {
                    ColumnType::Integer { .. } => label.value == "false",
                    ColumnType::Uuid => label.value.chars().all(|c| c.is_ascii_hexdigit() || c == '-'),
                    _ => true,
                };
                let key = fixtures::scalar(&label.value, false, column, self.typing).ok().filter(|_| may_be_key);
                key.map(Cell::Given).ok_or_else(|| {
                    let mut known: Vec<&String> =
                        searched.iter().flat_map(|(at, _)| sheets[*at].labels.keys()).collect();
                    known.sort();
                    let of = self.target.map(|(at, _)| format!(" of `{}`", sheets[at].name)).unwrap_or_default();
                    error(format!("no row{of} has the label `{}`", label.value))
                        .hint(did_you_mean(&label.value, &known))
                })
            }
            _ => Err(error(format!("rows of several tables have the label `{}`", label.value))
                .hint(format!("say where `{}` points under `relations:` in cake.yml, or rename a label", column.name))),
        }
    }
}
