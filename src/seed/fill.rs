//! Gives rows their values: first the stated ones, then ids, then all that is left.

use std::collections::HashMap;

use fastrand::Rng;

use super::book::{Book, Cell, Sheet};
use super::mark;
use super::survey::Taken;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::fixtures::{self, Clock, Generator, Typing};
use crate::schema::Value;

/// How often random values are drawn again when a unique key has them already.
const DRAWS: usize = 2_000;

pub struct Filler {
    pub clock: Clock,
    pub typing: Typing,
    pub rng: Rng,
}

/// Where a cell is: its table, row and column.
type Spot = (usize, usize, usize);

impl Filler {
    /// Fills in what the files state, as far as the rows that it points at are known.
    pub fn stated(&self, book: &mut Book, table: usize) -> Result<()> {
        for at in 0..book.sheets[table].rows.len() {
            let known = book.sheets[table].rows[at].cells.iter().map(|cell| match cell {
                Cell::Given(value) | Cell::Blank(value) => Some(value.clone()),
                Cell::Of { table: parent, row, column } if *parent != table => {
                    book.sheets[*parent].rows[*row].values[*column].clone()
                }
                _ => None,
            });
            book.sheets[table].rows[at].values = known.collect();
        }
        self.refuse_repeated_keys(&book.sheets[table])
    }

    fn refuse_repeated_keys(&self, sheet: &Sheet) -> Result<()> {
        for key in sheet.table.unique_keys() {
            let (columns, mut seen) = (sheet.positions(&key), HashMap::new());
            for row in &sheet.rows {
                let mark = mark::of_key(sheet.table, &columns, &row.values, self.typing);
                if let Some(first) = mark.and_then(|mark| seen.insert(mark, &row.place)) {
                    let message = format!("two rows of `{}` have the same `{}`", sheet.name, key.join("`, `"));
                    return Err(Diagnostic::input(message)
                        .at(row.place.clone())
                        .note(format!("the other is at {first}")));
                }
            }
        }
        Ok(())
    }

    /// A row's id is its position, which is what classic files count on, unless that is taken.
    pub fn ids(&mut self, sheet: &mut Sheet, taken: &mut Taken) {
        let (Some(id), count) = (sheet.id(), sheet.rows.len()) else { return };
        sheet.rows.iter().for_each(|row| taken.add_id(row.values[id].as_ref(), count));
        for (position, row) in (1..).zip(&mut sheet.rows).filter(|(_, row)| !row.present) {
            row.values[id] = Some(match row.cells[id] {
                Cell::Serial if taken.low_ids.contains(&position) => Value::Int(taken.highest_id.saturating_add(1)),
                Cell::Serial => Value::Int(position),
                Cell::NewUuid | Cell::Made(Generator::Uuid) => fixtures::uuid(&mut self.rng),
                _ => continue,
            });
            taken.add_id(row.values[id].as_ref(), count);
        }
    }

    /// Fills every other cell of the new rows.
    pub fn rest(&mut self, book: &mut Book, table: usize, taken: &mut Taken) -> Result<()> {
        let sheet = &book.sheets[table];
        sheet.new_rows().for_each(|row| taken.add_keys(sheet, &row.values, self.typing));
        for row in 0..sheet.rows.len() {
            if !book.sheets[table].rows[row].present {
                book.sheets[table].rows[row].values = self.unique_values(book, table, row, taken)?;
            }
        }
        Ok(())
    }

    fn unique_values(&mut self, book: &Book, table: usize, at: usize, taken: &mut Taken) -> Result<Vec<Option<Value>>> {
        let (sheet, row) = (&book.sheets[table], &book.sheets[table].rows[at]);
        let mut draws = 0;
        loop {
            let mut values = row.values.clone();
            for (column, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_none()) {
                *value = self.value(book, &row.cells[column], (table, at, column))?;
            }
            let clash = taken.keys.iter().find(|(key, marks)| {
                key.iter().any(|at| row.values[*at].is_none() && row.cells[*at].is_random())
                    && mark::of_key(sheet.table, key, &values, self.typing).is_some_and(|mark| marks.contains(&mark))
            });
            draws += 1;
            match clash {
                None => {
                    taken.add_keys(sheet, &values, self.typing);
                    return Ok(values);
                }
                Some((key, _)) if draws == DRAWS => {
                    let names: Vec<&str> = key.iter().map(|at| sheet.column(*at).name.as_str()).collect();
                    return Err(Diagnostic::input(format!(
                        "no unused `{}` is left for this row of `{}`",
                        names.join("`, `"),
                        sheet.name
                    ))
                    .at(row.place.clone())
                    .hint("it must be unique; ask for fewer rows, or give more values to choose from"));
                }
                Some(_) => {}
            }
        }
    }

    fn value(&mut self, book: &Book, cell: &Cell, spot: Spot) -> Result<Option<Value>> {
        let (own_table, own_row, own_column) = spot;
        let column = book.sheets[own_table].column(own_column);
        Ok(match cell {
            Cell::Absent | Cell::Serial | Cell::Label(_) => None,
            Cell::Given(value) | Cell::Blank(value) => Some(value.clone()),
            Cell::NewUuid => Some(fixtures::uuid(&mut self.rng)),
            Cell::Made(generator) => Some(generator.make(column, self.clock, &mut self.rng)),
            Cell::OneOf(cells) => {
                let chosen = self.rng.choice(cells).unwrap_or(&Cell::Absent);
                self.value(book, chosen, spot)?
            }
            Cell::Of { table, row, column } => Some(borrow(book, (*table, *row, *column), spot)?),
            // A row picks from those above it, so that a tree has no loop.
            Cell::OfAny { table, .. } if *table == own_table && own_row == 0 && column.nullable => Some(Value::Null),
            Cell::OfAny { table, column } => {
                let choices = if *table == own_table { own_row.max(1) } else { book.sheets[*table].rows.len() };
                let Some(row) = self.rng.choice(0..choices) else {
                    let message =
                        format!("`.RANDOM` picks a row of `{}`, which has no fixtures", book.sheets[*table].name);
                    return Err(Diagnostic::input(message).at(book.sheets[own_table].rows[own_row].place.clone()));
                };
                Some(borrow(book, (*table, row, *column), spot)?)
            }
        })
    }
}

/// Another row's value. A table that was not asked for has values only in its rows that are present.
fn borrow(book: &Book, (table, row, column): Spot, (own_table, own_row, _): Spot) -> Result<Value> {
    let (sheet, lender) = (&book.sheets[table], &book.sheets[table].rows[row]);
    lender.values.get(column).cloned().flatten().ok_or_else(|| {
        let own = &book.sheets[own_table];
        let error = Diagnostic::input(format!(
            "this row needs the `{}` of the row at {}",
            sheet.column(column).name,
            lender.place
        ))
        .at(own.rows[own_row].place.clone());
        if lender.values.iter().all(Option::is_none) {
            return error
                .note("that row is not in the database")
                .hint(format!("load both: `cake seed {} {}`", sheet.name, own.name));
        }
        error.note("it is not known before that row is stored").hint("write it in that row")
    })
}
