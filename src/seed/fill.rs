//! Gives rows their values: first the stated ones, then ids, then all that is left.

use std::collections::HashMap;

use fastrand::Rng;

use super::existing::UsedKeys;
use super::row_hash;
use super::table_rows::{Fixtures, Row, TableRows, ValueSource};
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
    pub fn stated(&self, fixtures: &mut Fixtures, table: usize) -> Result<()> {
        let takes_values = fixtures.tables[table].sources().any(|(parent, _)| parent != table);
        for at in (0..fixtures.tables[table].rows.len()).take_while(|_| takes_values) {
            let mut own = fixtures.tables[table].rows.get(at);
            for (cell, value) in own.cells.iter().zip(&mut own.values) {
                if let ValueSource::Of { table: parent, row, column } = *cell
                    && parent != table
                {
                    *value = fixtures.tables[parent].rows.get(row).values.swap_remove(column);
                }
            }
            fixtures.tables[table].rows.set(at, &own);
        }
        self.refuse_repeated_keys(&fixtures.tables[table])
    }

    fn refuse_repeated_keys(&self, fixture: &TableRows) -> Result<()> {
        for key in fixture.table.unique_keys() {
            let (columns, mut seen) = (fixture.positions(&key), HashMap::new());
            for (at, row) in fixture.rows.iter().enumerate() {
                let hash = row_hash::of_key(fixture.table, &columns, &row.values, self.typing);
                if let Some(first) = hash.and_then(|hash| seen.insert(hash.to_le_bytes(), at as u32)) {
                    let first = fixture.rows.get(first as usize).place;
                    let message = format!("two rows of `{}` have the same `{}`", fixture.name, key.join("`, `"));
                    return Err(Diagnostic::input(message)
                        .at(row.place.clone())
                        .note(format!("the other is at {first}")));
                }
            }
        }
        Ok(())
    }

    /// A row's id is its position, which is what classic files count on, unless that is taken.
    pub fn ids(&mut self, fixture: &mut TableRows, taken: &mut UsedKeys) {
        let (Some(id), count) = (fixture.id(), fixture.rows.len()) else { return };
        let mut open = Vec::new();
        for (at, row) in fixture.rows.iter().enumerate() {
            taken.add_id(row.values[id].as_ref(), count);
            open.extend((!row.present && row.values[id].is_none()).then_some(at));
        }
        for at in open {
            let (position, mut row) = (at as i64 + 1, fixture.rows.get(at));
            row.values[id] = Some(match row.cells[id] {
                ValueSource::Serial if taken.low_ids.contains(&position) => {
                    Value::Int(taken.highest_id.saturating_add(1))
                }
                ValueSource::Serial => Value::Int(position),
                ValueSource::NewUuid | ValueSource::Made(Generator::Uuid) => fixtures::uuid(&mut self.rng),
                _ => continue,
            });
            taken.add_id(row.values[id].as_ref(), count);
            fixture.rows.set(at, &row);
        }
    }

    /// Fills every other cell of the new rows.
    pub fn rest(&mut self, fixtures: &mut Fixtures, table: usize, taken: &mut UsedKeys) -> Result<()> {
        let fixture = &fixtures.tables[table];
        let mut open = Vec::new();
        for (at, row) in fixture.lacking().zip(fixture.new_rows()) {
            taken.add_keys(fixture, &row.values, self.typing);
            let is_open = row.cells.iter().zip(&row.values).any(|(cell, value)| value.is_none() && !cell.is_absent());
            open.extend(is_open.then_some(at));
        }
        for at in open {
            let mut row = fixtures.tables[table].rows.get(at);
            row.values = self.unique_values(fixtures, table, at, &row, taken)?;
            fixtures.tables[table].rows.set(at, &row);
        }
        Ok(())
    }

    fn unique_values(
        &mut self,
        fixtures: &Fixtures,
        table: usize,
        at: usize,
        row: &Row,
        taken: &mut UsedKeys,
    ) -> Result<Vec<Option<Value>>> {
        let fixture = &fixtures.tables[table];
        let mut draws = 0;
        loop {
            let mut values = row.values.clone();
            for (column, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_none()) {
                *value = self.value(fixtures, &row.cells[column], (table, at, column))?;
            }
            let clash = taken.keys.iter().find(|(key, hashes)| {
                key.iter().any(|at| row.values[*at].is_none() && row.cells[*at].is_random())
                    && row_hash::of_key(fixture.table, key, &values, self.typing)
                        .is_some_and(|hash| hashes.contains(&hash))
            });
            draws += 1;
            match clash {
                None => {
                    taken.add_keys(fixture, &values, self.typing);
                    return Ok(values);
                }
                Some((key, _)) if draws == DRAWS => {
                    let names: Vec<&str> = key.iter().map(|at| fixture.column(*at).name.as_str()).collect();
                    return Err(Diagnostic::input(format!(
                        "no unused `{}` is left for this row of `{}`",
                        names.join("`, `"),
                        fixture.name
                    ))
                    .at(row.place.clone())
                    .hint("it must be unique; ask for fewer rows, or give more values to choose from"));
                }
                Some(_) => {}
            }
        }
    }

    fn value(&mut self, fixtures: &Fixtures, cell: &ValueSource, spot: Spot) -> Result<Option<Value>> {
        let (own_table, own_row, own_column) = spot;
        let column = fixtures.tables[own_table].column(own_column);
        Ok(match cell {
            ValueSource::Absent | ValueSource::Serial | ValueSource::Label(..) => None,
            ValueSource::Given(value) | ValueSource::Blank(value) => Some(value.clone()),
            ValueSource::NewUuid => Some(fixtures::uuid(&mut self.rng)),
            ValueSource::Made(generator) => Some(generator.make(column, self.clock, &mut self.rng)),
            ValueSource::OneOf(cells) => {
                let chosen = self.rng.choice(cells).unwrap_or(&ValueSource::Absent);
                self.value(fixtures, chosen, spot)?
            }
            ValueSource::Of { table, row, column } => Some(borrow(fixtures, (*table, *row, *column), spot)?),
            // A row picks from those above it, so that a tree has no cycle.
            ValueSource::OfAny { table, .. } if *table == own_table && own_row == 0 && column.nullable => {
                Some(Value::Null)
            }
            ValueSource::OfAny { table, column } => {
                let choices = if *table == own_table { own_row.max(1) } else { fixtures.tables[*table].rows.len() };
                let Some(row) = self.rng.choice(0..choices) else {
                    let message =
                        format!("`.RANDOM` picks a row of `{}`, which has no fixtures", fixtures.tables[*table].name);
                    return Err(Diagnostic::input(message).at(fixtures.tables[own_table].rows.get(own_row).place));
                };
                Some(borrow(fixtures, (*table, row, *column), spot)?)
            }
        })
    }
}

/// Another row's value. A table that was not asked for has values only in its rows that are present.
fn borrow(fixtures: &Fixtures, (table, row, column): Spot, (own_table, own_row, _): Spot) -> Result<Value> {
    let (fixture, owner) = (&fixtures.tables[table], fixtures.tables[table].rows.get(row));
    owner.values.get(column).cloned().flatten().ok_or_else(|| {
        let own = &fixtures.tables[own_table];
        let error = Diagnostic::input(format!(
            "this row needs the `{}` of the row at {}",
            fixture.column(column).name,
            owner.place
        ))
        .at(own.rows.get(own_row).place);
        if owner.values.iter().all(Option::is_none) {
            return error
                .note("that row is not in the database")
                .hint(format!("load both: `cake seed {} {}`", fixture.name, own.name));
        }
        error.note("it is not known before that row is stored").hint("write it in that row")
    })
}
