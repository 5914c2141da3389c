//! Reads the state tables of the old shells. They are never written to.

use std::collections::BTreeMap;

use chrono::{DateTime, SecondsFormat};

use super::HistoryRow;
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::migrate::MigrationFolder;
use crate::schema::OLD_STATE_TABLES;

/// The table that tells what is applied, and a record for each such version.
pub(super) fn read(db: &mut Db, folder: &MigrationFolder) -> Result<(Option<String>, BTreeMap<i64, HistoryRow>)> {
    let [listed, counted] = OLD_STATE_TABLES;
    // A version with no file is kept too, so that it does not run when its file turns up.
    let record = |version: i64, at: Option<String>| {
        (version, folder.file(version).map_or_else(HistoryRow::default, |file| HistoryRow::of(file, at)))
    };
    if let Some((table, rows)) = rows_of(db, listed, &["version", "datetime"])? {
        let moment =
            |row: &Row| Some(DateTime::from_timestamp(row[1].as_i64()?, 0)?.to_rfc3339_opts(SecondsFormat::Secs, true));
        return Ok((Some(table), rows.iter().filter_map(|row| Some(record(row[0].as_i64()?, moment(row)))).collect()));
    }
    let (table, rows) = rows_of(db, counted, &["version"])?.unwrap_or_default();
    let Some(last) = rows.iter().filter_map(|row| row[0].as_i64()).max().filter(|last| *last > 0) else {
        return Ok(Default::default());
    };
    let versions = folder.files.iter().map(|file| file.version).filter(|version| *version < last).chain([last]);
    Ok((Some(table), versions.map(|version| record(version, None)).collect()))
}

/// The first table of this name, with or without the prefix, that has these columns and a row.
fn rows_of(db: &mut Db, name: &str, columns: &[&str]) -> Result<Option<(String, Vec<Row>)>> {
    let mut names = vec![format!("{}{name}", db.settings().prefix), name.to_owned()];
    names.dedup();
    for name in names {
        if db.has_table(&name)?
            && db.table(&name)?.is_some_and(|table| columns.iter().all(|column| table.column(column).is_some()))
        {
            let rows = db.rows(&db.sql("SELECT ").names(columns).push(" FROM ").name(&name))?;
            if !rows.is_empty() {
                return Ok(Some((name, rows)));
            }
        }
    }
    Ok(None)
}
