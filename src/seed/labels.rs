//! Finds the row that a label means.

use super::table_rows::{Fixtures, ValueSource};
use crate::base::diagnostic::{Diagnostic, Result, Spanned, did_you_mean};
use crate::fixtures::{self, Typing};
use crate::model::Graph;
use crate::schema::ColumnType;

/// The table and column that a column points at.
pub fn target(fixtures: &Fixtures, graph: &Graph, table: usize, column: usize) -> Option<(usize, usize)> {
    let fixture = &fixtures.tables[table];
    let name = &fixture.column(column).name;
    // With a condition, the same column may point into several tables.
    let mut links = graph.parents_of(&fixture.table.name).filter(|link| link.condition.is_none());
    links.find_map(|link| {
        let (at, parent) = (link.columns.iter().position(|own| own == name)?, fixtures.position(&link.parent)?);
        Some((parent, fixtures.tables[parent].position(link.parent_columns.get(at)?)?))
    })
}

/// Replaces each label in a table's rows by the cell that it stands for.
pub fn resolve(fixtures: &mut Fixtures, graph: &Graph, table: usize, typing: Typing) -> Result<()> {
    let mut rows = std::mem::take(&mut fixtures.tables[table].rows);
    let resolved = (0..fixtures.tables[table].table.columns.len()).try_for_each(|column| {
        let labels = Labels { fixtures, table, column, target: target(fixtures, graph, table, column), typing };
        rows.iter_mut().try_for_each(|row| labels.resolve(&mut row.cells[column]))
    });
    fixtures.tables[table].rows = rows;
    resolved
}

/// The labels that one column can name.
struct Labels<'b, 'a> {
    fixtures: &'b Fixtures<'a>,
    table: usize,
    column: usize,
    target: Option<(usize, usize)>,
    typing: Typing,
}

impl Labels<'_, '_> {
    fn resolve(&self, cell: &mut ValueSource) -> Result<()> {
        match cell {
            ValueSource::OneOf(cells) => cells.iter_mut().try_for_each(|cell| self.resolve(cell))?,
            ValueSource::Label(label) => *cell = self.find(label)?,
            _ => {}
        }
        Ok(())
    }

    fn find(&self, label: &Spanned<String>) -> Result<ValueSource> {
        let members = &self.fixtures.tables;
        let searched: Vec<(usize, usize)> = match self.target {
            Some(target) => vec![target],
            None => members.iter().enumerate().filter_map(|(at, fixture)| Some((at, fixture.id()?))).collect(),
        };
        let found = searched.iter().filter_map(|&(table, column)| {
            Some(ValueSource::Of { table, row: *members[table].labels.get(&label.value)?, column })
        });
        let (found, column) = (found.collect::<Vec<_>>(), members[self.table].column(self.column));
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
                key.map(ValueSource::Given).ok_or_else(|| {
                    let mut known: Vec<&String> =
                        searched.iter().flat_map(|(at, _)| members[*at].labels.keys()).collect();
                    known.sort();
                    let of = self.target.map(|(at, _)| format!(" of `{}`", members[at].name)).unwrap_or_default();
                    error(format!("no row{of} has the label `{}`", label.value))
                        .hint(did_you_mean(&label.value, &known))
                })
            }
            _ => Err(error(format!("rows of several tables have the label `{}`", label.value))
                .hint(format!("say where `{}` points under `relations:` in cake.yml, or rename a label", column.name))),
        }
    }
}
