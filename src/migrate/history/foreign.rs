//! Reads the history tables of the old YAML shells, to adopt them. They are never written to.

use std::collections::BTreeMap;

use chrono::{DateTime, SecondsFormat};

use super::HistoryRow;
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::migrate::{MigrationFolder, MigrationId};

/// Applied versions, each with its time where that is known.
type Applied = Vec<(i64, Option<String>)>;

struct ForeignHistory {
    table: &'static str,
    /// Several tools use one table name, so the columns tell them apart.
    columns: &'static [&'static str],
    applied: fn(&[Row], &MigrationFolder) -> Applied,
}

/// The first of these tables that has a row is used.
const HISTORIES: &[ForeignHistory] = &[
    ForeignHistory { table: "schema_migrations", columns: &["version", "datetime"], applied: each_listed },
    ForeignHistory { table: "schema_info", columns: &["version"], applied: up_to_highest },
];

fn each_listed(rows: &[Row], _: &MigrationFolder) -> Applied {
    let time =
        |row: &Row| Some(DateTime::from_timestamp(row[1].as_i64()?, 0)?.to_rfc3339_opts(SecondsFormat::Secs, true));
    rows.iter().filter_map(|row| Some((row[0].as_i64()?, time(row)))).collect()
}

fn up_to_highest(rows: &[Row], folder: &MigrationFolder) -> Applied {
    let last = rows.iter().filter_map(|row| row[0].as_i64()).max().filter(|last| *last > 0);
    let earlier = folder.files.iter().map(|file| file.id.version).filter(|version| Some(*version) < last);
    earlier.chain(last).map(|version| (version, None)).collect()
}

/// The table that tells what is applied, and a row for each such migration.
pub(super) fn read(
    db: &mut Db,
    folder: &MigrationFolder,
) -> Result<(Option<String>, BTreeMap<MigrationId, HistoryRow>)> {
    let found = HISTORIES.iter().find_map(|history| Some((history, rows_of(db, history).transpose()?)));
    let Some((history, found)) = found else { return Ok(Default::default()) };
    let (table, rows) = found?;
    // A version with no file is kept too, so that it does not run when its file turns up.
    let records = (history.applied)(&rows, folder).into_iter().map(|(version, at)| {
        let record = folder.file(&folder.id(version)).map(|file| HistoryRow::of(file, at));
        (folder.id(version), record.unwrap_or_default())
    });
    Ok((Some(table).filter(|_| records.len() > 0), records.collect()))
}

/// The first such table, with or without the prefix, that has a row.
fn rows_of(
    db: &mut Db,
    &ForeignHistory { table: name, columns, .. }: &ForeignHistory,
) -> Result<Option<(String, Vec<Row>)>> {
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
