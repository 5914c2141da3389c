//! `_cake_seeds`: which stored row each fixture row became, for rows that do not state their key.

use std::collections::HashMap;

use super::book::{Row, Sheet};
use super::mark::{self, Mark};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::fixtures::Typing;
use crate::schema::Schema;

const FORMAT: i64 = 1;
const NAME: &str = "seeds";

/// One table's entries: a row's name, and the mark of its [`identity`].
pub type Entries = HashMap<Mark, Mark>;

/// The primary key, if this row has all of it.
pub fn key(sheet: &Sheet, row: &Row) -> Option<Vec<usize>> {
    let key = sheet.positions(&sheet.table.primary_key);
    (!key.is_empty() && key.iter().all(|at| !row.cells[*at].is_absent())).then_some(key)
}

/// The columns by which a row is found again, unless its file says enough to find it.
pub fn identity(sheet: &Sheet, row: &Row) -> Option<Vec<usize>> {
    if let Some(key) = key(sheet, row) {
        return (!key.iter().all(|at| row.cells[*at].is_stated())).then_some(key);
    }
    let filled = || (0..row.cells.len()).filter(|at| !row.cells[*at].is_absent());
    let dependable = |at: &usize| mark::is_dependable(sheet.column(*at));
    let says_enough = filled().all(|at| row.cells[at].is_stated() && dependable(&at));
    (!says_enough).then(|| filled().filter(dependable).collect())
}

/// The entries for a sheet whose values are all known.
pub fn entries(sheet: &Sheet, typing: Typing) -> Entries {
    let entry =
        |row: &Row| Some((row.name, mark::of_values(sheet.table, &identity(sheet, row)?, &row.values, typing)?));
    sheet.rows.iter().filter_map(entry).collect()
}

pub fn exists(db: &Db, schema: &Schema) -> bool {
    schema.table(&db.own_table(NAME)).is_some()
}

pub fn create(db: &mut Db) -> Result<()> {
    let name = db.own_table(NAME);
    let created = db.execute(&db.dialect().create_seed_ledger(&name));
    created.map(drop).map_err(|error| error.context(format!("cannot create `{name}`")))
}

/// Every table's entries, by the table's name without the prefix.
pub fn read(db: &mut Db, schema: &Schema) -> Result<HashMap<String, Entries>> {
    let mut tables: HashMap<String, Entries> = HashMap::new();
    if !exists(db, schema) {
        return Ok(tables);
    }
    let name = db.own_table(NAME);
    if db.value(&db.sql("SELECT MAX(format) FROM ").name(&name))?.as_i64() > Some(FORMAT) {
        return Err(Diagnostic::input(format!("`{name}` was written by a newer cake")).hint("upgrade cake"));
    }
    db.each(&db.sql("SELECT table_name, row_name, row_mark FROM ").name(&name), |row| {
        let mark = |at: usize| Mark::from_str_radix(row[at].as_str()?, 16).ok();
        tables.entry(row[0].to_string()).or_default().extend(mark(1).zip(mark(2)));
        Ok(())
    })?;
    Ok(tables)
}

/// Replaces one table's entries.
pub fn write(db: &mut Db, table: &str, entries: &Entries) -> Result<()> {
    let name = db.own_table(NAME);
    db.execute(&db.sql("DELETE FROM ").name(&name).push(" WHERE table_name = ").value(table))?;
    for batch in entries.iter().collect::<Vec<_>>().chunks(1_000) {
        let insert = db.sql("INSERT INTO ").name(&name).push(" (format, table_name, row_name, row_mark) VALUES ");
        db.execute(&insert.join(", ", batch, |sql, (row, mark)| {
            let sql = sql.push("(").value(FORMAT).push(", ").value(table).push(", ");
            sql.value(format!("{row:032x}")).push(", ").value(format!("{mark:032x}")).push(")")
        }))?;
    }
    Ok(())
}
