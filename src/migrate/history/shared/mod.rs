//! A history that cake shares with another tool. That tool's table says what is applied. `_cake_shared_migrations` adds
//! what that table cannot store: checksums, and how far a run got.

mod rows;
pub(in crate::migrate) mod tool;

use std::collections::{BTreeMap, BTreeSet};

use super::{FORMAT, HistoryRow, Progress, record, row};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::time::Zone;
use crate::db::{Db, OwnTable, Row};
use crate::migrate::{Direction, MigrationFolder, MigrationId, MigrationJob};
use crate::schema::Value;
use crate::sql::Dialect;
use rows::{FileLabel, ToolRow};
use tool::{Tool, ToolTable};

const DETAILS: OwnTable = OwnTable {
    name: "shared_migrations",
    format: ("format", FORMAT),
    columns: &[
        ("series", "VARCHAR(150) NOT NULL"),
        ("version", "BIGINT NOT NULL"),
        ("format", "INTEGER NOT NULL"),
        ("name", "VARCHAR(255)"),
        ("checksum", "VARCHAR(255)"),
        ("text_hash", "VARCHAR(255)"),
        ("applied_at", "VARCHAR(255)"),
        ("progress", "TEXT"),
    ],
    primary_key: &["series", "version"],
    charset: "utf8mb4",
};

pub(super) struct Shared {
    table: ToolTable,
    details: String,
    /// Whether the tool's table and ours are still to be made.
    lacks: (bool, bool),
    series: Option<String>,
    /// The zone of the times in the tool's table.
    zone: Zone,
    /// For each file in the tool's format.
    labels: BTreeMap<i64, FileLabel>,
    listed: BTreeSet<i64>,
    /// A version that the tool itself left half applied.
    dirty: Option<i64>,
    breakpoints: BTreeSet<i64>,
}

impl Shared {
    /// None if the folder's files use cake's own table alone. A database that `has_own_rows` there
    /// gets no new table of another tool.
    pub fn find(db: &mut Db, folder: &MigrationFolder, has_own_rows: bool) -> Result<Option<Self>> {
        let Some(file) = folder.first_shared() else { return Ok(None) };
        let (tables, settings) = (db.table_names()?, &folder.tool_settings);
        let is_used = |table: &ToolTable| table.exists() || !has_own_rows || settings.stated.is_some();
        let Some(table) = ToolTable::choose(db, folder, file, &tables)?.filter(is_used) else { return Ok(None) };
        let files = folder.files.iter().filter(|other| other.format.name() == file.format.name());
        let details = DETAILS.real_name(db);
        Ok(Some(Self {
            lacks: (!table.exists(), !tables.contains(&details)),
            labels: files.map(|file| (file.id.version, FileLabel::of(file, table.tool))).collect(),
            zone: settings.zone.unwrap_or(Zone::UTC),
            series: file.id.series.clone(),
            table,
            details,
            listed: BTreeSet::new(),
            dirty: None,
            breakpoints: BTreeSet::new(),
        }))
    }

    /// A record for each version that is applied or under way.
    pub fn read(&mut self, db: &mut Db, warnings: &mut Vec<Diagnostic>) -> Result<BTreeMap<i64, HistoryRow>> {
        let mut details = BTreeMap::new();
        if !self.lacks.1 {
            let select = db.sql("SELECT ").names(DETAILS.columns[1..].iter().map(|(name, _)| name));
            let select = select.push(" FROM ").name(&self.details).append(&self.in_series(db.dialect()));
            for row in db.rows(&select.to_string())? {
                details.insert(row[0].as_i64().unwrap_or_default(), record(&row, &self.details)?);
            }
        }
        let rows = if self.lacks.0 { BTreeMap::new() } else { self.read_rows(db, warnings)? };
        let mut records = BTreeMap::new();
        for (version, row) in rows {
            self.listed.insert(version);
            self.breakpoints.extend(row.is_breakpoint.then_some(version));
            let ours = details.remove(&version);
            if row.is_dirty && ours.as_ref().is_none_or(|ours| ours.progress.is_none()) {
                self.dirty = Some(version);
            }
            records.insert(version, combined(row, ours));
        }
        // Of the versions that the tool does not list, only an UP that stopped halfway counts. The others were rolled
        // back.
        let is_half_applied = |progress: &Progress| progress.direction == Direction::Up || progress.undoing.is_some();
        records.extend(details.into_iter().filter(|(_, ours)| ours.progress.as_ref().is_some_and(is_half_applied)));
        Ok(records)
    }

    /// Whether the tool knows this version, or has a file for it.
    pub fn covers(&self, version: i64) -> bool {
        self.labels.contains_key(&version) || self.listed.contains(&version)
    }

    pub fn table_name(&self) -> &str {
        &self.table.name
    }

    pub fn locks(&self, db: &mut Db) -> Result<(&'static str, Vec<String>)> {
        Ok((self.table.tool.title(), self.table.tool.locks(db, &self.table.name)?))
    }

    /// Fails if the tool itself would refuse to run this job.
    pub fn check(&self, job: &MigrationJob) -> Result<()> {
        let (id, table) = (&job.file.id, &self.table.name);
        if job.direction == Direction::Down && self.breakpoints.contains(&id.version) {
            return Err(Diagnostic::input(format!("{} has a breakpoint, which stops a rollback", job.file.shown))
                .hint(format!("to go on, set `breakpoint` to false in {table} for version {}", id.version)));
        }
        self.dirty.map_or(Ok(()), |version| {
            let tool = self.table.tool.title();
            Err(Diagnostic::input(format!(
                "{tool} stopped halfway through migration {version}, and {table} does not say where"
            ))
            .hint(format!(
                "finish it by hand and run `cake migrate mark {version}`, \
                     or undo it by hand and run `cake migrate mark {version} --pending`"
            )))
        })
    }

    /// A pending version below an applied one, if the tool's table cannot say that.
    pub fn gap(&self, records: &BTreeMap<MigrationId, HistoryRow>) -> Option<i64> {
        let (last, _) = self.last(records).filter(|_| self.table.tool == Tool::GolangMigrate)?;
        let is_pending = |version: &i64| !records.contains_key(&self.id(*version));
        self.labels.range(..last).map(|(version, _)| *version).find(is_pending)
    }

    pub fn creation(&self, dialect: Dialect) -> Vec<String> {
        let mut statements =
            if self.lacks.0 { self.table.tool.creation(dialect, &self.table.name) } else { Vec::new() };
        let create = || format!("CREATE TABLE IF NOT EXISTS {}", DETAILS.definition(dialect, &self.details));
        statements.extend(self.lacks.1.then(create));
        statements
    }

    pub fn saved(&mut self) {
        self.lacks = (false, false);
    }

    /// The statements for the tool's table, where `ids` have changed.
    pub fn tool_changes(
        &self,
        dialect: Dialect,
        ids: &[&MigrationId],
        records: &BTreeMap<MigrationId, HistoryRow>,
    ) -> Vec<String> {
        if self.table.tool == Tool::GolangMigrate && !ids.is_empty() {
            return self.write_version(dialect, self.last(records));
        }
        ids.iter().flat_map(|id| self.write_row(dialect, id.version, records.get(id))).collect()
    }

    /// The statements for our details: those that go before the tool's, and those that go after.
    ///
    /// On MySQL a kill may fall between any two. A failure that is recorded in the tool's table must always have our
    /// record of how far it got. For everything else, the tool's table is authoritative.
    pub fn detail_changes(
        &self,
        dialect: Dialect,
        ids: &[&MigrationId],
        records: &BTreeMap<MigrationId, HistoryRow>,
    ) -> [Vec<String>; 2] {
        let (mut rows, mut deletes): ([Vec<Row>; 2], _) = (Default::default(), Vec::new());
        for id in ids {
            let Some(record) = records.get(id) else {
                let delete = dialect.sql("DELETE FROM ").name(&self.details).append(&self.in_series(dialect));
                deletes.push(delete.push(" AND version = ").value(id.version).to_string());
                continue;
            };
            let goes_first = record.progress.is_some() && self.table.tool.records_failures();
            let series = Value::from(self.series.as_deref().unwrap_or_default());
            rows[usize::from(!goes_first)].push([vec![series], row(id.version, record)].concat());
        }
        let [before, after] = rows.map(|rows| Vec::from_iter(DETAILS.put(dialect, &self.details, &rows)));
        [before, [after, deletes].concat()]
    }

    fn in_series(&self, dialect: Dialect) -> crate::sql::Sql {
        dialect.sql(" WHERE series = ").value(self.series.as_deref().unwrap_or_default())
    }

    fn id(&self, version: i64) -> MigrationId {
        MigrationId { series: self.series.clone(), version }
    }

    fn last<'a>(&self, records: &'a BTreeMap<MigrationId, HistoryRow>) -> Option<(i64, &'a HistoryRow)> {
        records.iter().rfind(|(id, _)| self.covers(id.version)).map(|(id, record)| (id.version, record))
    }
}

/// The record of a version that the tool lists.
fn combined(row: ToolRow, ours: Option<HistoryRow>) -> HistoryRow {
    let is_current = |ours: &HistoryRow| match &ours.progress {
        Some(progress) => row.is_dirty || (progress.direction == Direction::Down && progress.undoing.is_none()),
        // If the time differs, the tool has rolled it back and applied it again. The tool's own checksum takes
        // precedence over ours.
        None => row.is_edited.is_none() && (row.applied_at.is_none() || row.applied_at == ours.applied_at),
    };
    let mut record = ours.filter(is_current).unwrap_or_else(|| HistoryRow {
        name: row.name,
        applied_at: row.applied_at,
        ..HistoryRow::default()
    });
    record.is_edited = row.is_edited == Some(true);
    if row.is_dirty && record.progress.is_none() {
        record.progress = Some(Progress {
            direction: Direction::Up,
            done: 0,
            digest: String::new(),
            running: None,
            undoing: None,
            answers: Vec::new(),
        });
    }
    record
}
