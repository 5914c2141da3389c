//! Inserts a table's new rows, and finds the one at fault when the database refuses.

use std::slice::from_ref;

use super::table_rows::{Row, TableRows};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::stop::Stop;
use crate::db::Db;
use crate::schema::{Column, Value};
use crate::sql::write::STATEMENT_BYTES;
use crate::sql::{Dialect, Sql};

const BATCH_ROWS: usize = 500;

/// Tries the rows on a copy of a table that cannot roll back, so that a bad one costs nothing.
pub fn try_on_copy(db: &mut Db, fixture: &TableRows, stop: &Stop) -> Result<()> {
    let copy = db.own_table("rehearsal");
    let (create, drop) = db.dialect().scratch_copy(&fixture.table.name, &copy);
    // Not every account may make one, and not every table can have one.
    if fixture.lacking().next().is_none() || db.execute(&create).is_err() {
        return Ok(());
    }
    for batch in batches(db.dialect(), fixture) {
        stop.check()?;
        if let Err(error) = db.execute(&insert(db.dialect(), fixture, &copy, &batch)) {
            db.execute(&db.sql("DELETE FROM ").name(&copy))?;
            let culprit = fixture
                .new_rows()
                .find(|row| db.execute(&insert(db.dialect(), fixture, &copy, from_ref(row))).is_err());
            return Err(refused(fixture, culprit.as_ref(), error));
        }
    }
    db.execute(&drop).map(|_| ())
}

pub fn in_batches(db: &mut Db, fixture: &TableRows, stop: &Stop) -> Result<()> {
    let dialect = db.dialect();
    let insert = |rows: &[Row]| insert(dialect, fixture, &fixture.table.name, rows);
    for batch in batches(dialect, fixture) {
        stop.check()?;
        if !fixture.table.transactional {
            db.execute(&insert(&batch)).map_err(|error| refused(fixture, None, error))?;
        } else if let Err(error) = attempt(db, &insert(&batch)) {
            let culprit = batch
                .iter()
                .take_while(|_| is_about_a_row(&error))
                .find(|row| attempt(db, &insert(from_ref(row))).is_err());
            return Err(refused(fixture, culprit, error));
        }
    }
    Ok(())
}

/// Inserts the rows of tables that point at each other.
pub fn at_once(db: &mut Db, members: &[&TableRows]) -> Result<()> {
    let dialect = db.dialect();
    let inserts = members.iter().flat_map(|fixture| {
        batches(dialect, fixture).map(|batch| insert(dialect, fixture, &fixture.table.name, &batch))
    });
    let Some(all) = dialect.as_one_statement(&inserts.collect::<Vec<_>>()) else { return Ok(()) };
    let Err(error) = attempt(db, &dialect.sql(&all)) else { return Ok(()) };
    // Inserted alone, a valid row may fail because its parent is missing, so only the same error identifies the bad
    // row.
    for fixture in members.iter().filter(|_| is_about_a_row(&error)) {
        let fails_alike = |row: &Row| {
            attempt(db, &insert(dialect, fixture, &fixture.table.name, from_ref(row)))
                .is_err_and(|own| own.message() == error.message())
        };
        if let Some(row) = fixture.new_rows().find(fails_alike) {
            return Err(refused(fixture, Some(&row), error));
        }
    }
    Err(error)
}

/// Runs a statement under a savepoint, so that its failure does not end the transaction.
fn attempt(db: &mut Db, statement: &Sql) -> Result<()> {
    db.execute("SAVEPOINT _cake_attempt")?;
    let outcome = db.execute(statement);
    if let Err(error) = &outcome
        && db.execute("ROLLBACK TO SAVEPOINT _cake_attempt").is_err()
    {
        // The engine ended the transaction, so that any further statement would be committed.
        let fault = error.fault().filter(|_| !is_about_a_row(error)).unwrap_or(Fault::Conflict);
        return Err(error.clone().with_fault(fault, None));
    }
    db.execute("RELEASE SAVEPOINT _cake_attempt").and(outcome).map(drop)
}

fn is_about_a_row(error: &Diagnostic) -> bool {
    matches!(error.fault(), Some(Fault::Duplicate | Fault::Other))
}

pub fn refused(fixture: &TableRows, row: Option<&Row>, error: Diagnostic) -> Diagnostic {
    error.context(format!("cannot add a row to `{}`", fixture.name)).at(row.and_then(|row| row.place.clone().into()))
}

/// The new rows, in runs that give the same columns and fit in one statement.
fn batches(dialect: Dialect, fixture: &TableRows) -> impl Iterator<Item = Vec<Row>> {
    let size = |row: &Row| row.values.iter().flatten().map(Value::size).sum::<usize>();
    let mut rows = fixture.new_rows().peekable();
    std::iter::from_fn(move || {
        let first = rows.next()?;
        let most = dialect.max_parameters().checked_div(first.values.iter().flatten().count()).unwrap_or(1);
        let (mut bytes, mut batch) = (size(&first), vec![first]);
        while let Some(row) = rows.next_if(|row| {
            let is_alike = row.values.iter().map(Option::is_some).eq(batch[0].values.iter().map(Option::is_some));
            is_alike && batch.len() < most.min(BATCH_ROWS) && bytes + size(row) <= STATEMENT_BYTES
        }) {
            bytes += size(&row);
            batch.push(row);
        }
        Some(batch)
    })
}

fn insert(dialect: Dialect, fixture: &TableRows, into: &str, rows: &[Row]) -> Sql {
    let given = fixture.table.columns.iter().zip(&rows[0].values).filter(|(_, value)| value.is_some());
    let columns: Vec<&Column> = given.map(|(column, _)| column).collect();
    dialect.insert_rows(into, &columns, rows.iter().map(|row| row.values.iter().flatten()))
}
