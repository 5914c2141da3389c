//! `_cake_seeds`: which stored row each fixture row became, for rows that do not state their key.

use std::collections::HashMap;

use super::row_hash::{self, RowHash};
use super::table_rows::{Row, TableRows};
use crate::base::diagnostic::Result;
use crate::db::{Db, OwnTable};
use crate::fixtures::Typing;
use crate::schema::Schema;

const FORMAT: i64 = 1;
pub const TABLE: OwnTable = OwnTable {
    name: "seeds",
    format: ("format", FORMAT),
    columns: &[
        ("format", "INTEGER NOT NULL"),
        ("table_name", "VARCHAR(128) NOT NULL"),
        ("row_name", "CHAR(32) NOT NULL"),
        ("row_mark", "CHAR(32) NOT NULL"),
    ],
    primary_key: &["table_name", "row_name"],
    charset: "utf8mb4 COLLATE=utf8mb4_bin",
};

/// One table's entries: a row's name, and the hash of its [`identity`].
pub type Entries = HashMap<RowHash, RowHash>;

/// The primary key, if this row has all of it.
pub fn key(fixture: &TableRows, row: &Row) -> Option<Vec<usize>> {
    let key = fixture.positions(&fixture.table.primary_key);
    (!key.is_empty() && key.iter().all(|at| !row.cells[*at].is_absent())).then_some(key)
}

/// The columns by which a row is found again, unless its file says enough to find it.
pub fn identity(fixture: &TableRows, row: &Row) -> Option<Vec<usize>> {
    if let Some(key) = key(fixture, row) {
        return (!key.iter().all(|at| row.cells[*at].is_stated())).then_some(key);
    }
    let filled = || (0..row.cells.len()).filter(|at| !row.cells[*at].is_absent());
    let dependable = |at: &usize| row_hash::is_dependable(fixture.column(*at));
    let says_enough = filled().all(|at| row.cells[at].is_stated() && dependable(&at));
    (!says_enough).then(|| filled().filter(dependable).collect())
}

/// The entries for a table whose values are all known.
pub fn entries(fixture: &TableRows, typing: Typing) -> Entries {
    let entry = |row: Row| {
        Some((row.name, row_hash::of_values(fixture.table, &identity(fixture, &row)?, &row.values, typing)?))
    };
    let mut entries = fixture.rows.iter().filter_map(entry).peekable();
    // Preallocated, since a growing map holds its old and new buffers at once.
    let mut all = Entries::with_capacity(entries.peek().map_or(0, |_| fixture.rows.len()));
    all.extend(entries);
    all
}

pub fn exists(db: &Db, schema: &Schema) -> bool {
    schema.table(&TABLE.real_name(db)).is_some()
}

/// Every table's entries, by the table's name without the prefix.
pub fn read(db: &mut Db, schema: &Schema) -> Result<HashMap<String, Entries>> {
    let mut tables: HashMap<String, Entries> = HashMap::new();
    if !exists(db, schema) {
        return Ok(tables);
    }
    TABLE.check_format(db)?;
    db.each(&db.sql("SELECT table_name, row_name, row_mark FROM ").name(&TABLE.real_name(db)), |row| {
        let hash = |at: usize| RowHash::from_str_radix(row[at].as_str()?, 16).ok();
        tables.entry(row[0].to_string()).or_default().extend(hash(1).zip(hash(2)));
        Ok(())
    })?;
    Ok(tables)
}

/// Replaces one table's entries.
pub fn write(db: &mut Db, table: &str, entries: &Entries) -> Result<()> {
    db.execute(&db.sql("DELETE FROM ").name(&TABLE.real_name(db)).push(" WHERE table_name = ").value(table))?;
    let row = |(name, hash): &(&RowHash, &RowHash)| {
        vec![FORMAT.into(), table.into(), format!("{name:032x}").into(), format!("{hash:032x}").into()]
    };
    Vec::from_iter(entries).chunks(1_000).try_for_each(|batch| TABLE.insert(db, batch.iter().map(row)))
}
