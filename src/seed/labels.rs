//! Finds the row that a label means.

use super::row_place::RowPlace;
use super::table_rows::{Fixtures, ValueSource};
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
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
    if !fixtures.tables[table].rows.has_labels {
        return Ok(());
    }
    let mut rows = std::mem::take(&mut fixtures.tables[table].rows);
    let of_column = |column| Labels { fixtures, table, column, target: target(fixtures, graph, table, column), typing };
    let labels: Vec<Labels> = (0..fixtures.tables[table].table.columns.len()).map(of_column).collect();
    let resolved = (0..rows.len()).try_for_each(|at| {
        let mut row = rows.get(at);
        labels.iter().zip(&mut row.cells).try_for_each(|(labels, cell)| labels.resolve(cell))?;
        row.values = row.cells.iter().map(|cell| cell.given().cloned()).collect();
        rows.set(at, &row);
        Ok(())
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
            ValueSource::Label(label, place) => *cell = self.find(label, place)?,
            _ => {}
        }
        Ok(())
    }

    fn find(&self, label: &str, place: &RowPlace) -> Result<ValueSource> {
        let members = &self.fixtures.tables;
        let searched: Vec<(usize, usize)> = match self.target {
            Some(target) => vec![target],
            None => members.iter().enumerate().filter_map(|(at, fixture)| Some((at, fixture.id()?))).collect(),
        };
        let found = searched.iter().filter_map(|&(table, column)| {
            Some(ValueSource::Of { table, row: *members[table].labels.get(label)?, column })
        });
        let (found, column) = (found.collect::<Vec<_>>(), members[self.table].column(self.column));
        let error = |message: String| Diagnostic::input(message).at(place.clone());
        match found.as_slice() {
            [only] => Ok(only.clone()),
            [] => {
                // Where keys are text, a value that is not a label is a key.
                let may_be_key = match column.kind {
                    ColumnType::Integer { .. } => label == "false",
                    ColumnType::Uuid => label.chars().all(|c| c.is_ascii_hexdigit() || c == '-'),
                    _ => true,
                };
                let key = fixtures::scalar(label, false, column, self.typing).ok().filter(|_| may_be_key);
                key.map(ValueSource::Given).ok_or_else(|| {
                    let mut known: Vec<&String> =
                        searched.iter().flat_map(|(at, _)| members[*at].labels.keys()).collect();
                    known.sort();
                    let of = self.target.map(|(at, _)| format!(" of `{}`", members[at].name)).unwrap_or_default();
                    error(format!("no row{of} has the label `{label}`")).hint(did_you_mean(label, &known))
                })
            }
            _ => Err(error(format!("rows of several tables have the label `{label}`"))
                .hint(format!("say where `{}` points under `relations:` in cake.yml, or rename a label", column.name))),
        }
    }
}
