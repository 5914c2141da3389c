//! The table `_cake_migrations`: a row for each of the app's migrations that is applied or under way.
//! It has no column for a series.

mod foreign;
pub(super) mod status;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::{Db, OwnTable, Row};
use crate::migrate::{Direction, MigrationFile, MigrationFolder, MigrationId};
use crate::schema::Value;
use crate::sql::Dialect;
use crate::sql::ddl::AppliedCheck;

const FORMAT: i64 = 1;
const TABLE: OwnTable = OwnTable {
    name: "migrations",
    format: ("format", FORMAT),
    columns: &[
        ("version", "BIGINT NOT NULL"),
        ("format", "INTEGER NOT NULL"),
        ("name", "VARCHAR(255)"),
        ("checksum", "VARCHAR(255)"),
        ("text_hash", "VARCHAR(255)"),
        ("applied_at", "VARCHAR(255)"),
        ("progress", "TEXT"),
    ],
    primary_key: &["version"],
    charset: "utf8mb4",
};

pub struct History {
    pub(crate) table: String,
    pub(crate) exists: bool,
    pub(crate) records: BTreeMap<MigrationId, HistoryRow>,
    /// The other tool's table that the records come from, until ours is written.
    pub adopted_from: Option<String>,
    /// The versions whose row differs from the database's.
    unsaved: BTreeSet<MigrationId>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct HistoryRow {
    pub name: String,
    /// None for a file that could not be parsed when it was adopted or marked.
    pub checksum: Option<String>,
    pub text_hash: String,
    pub applied_at: Option<String>,
    /// None once it is applied.
    pub progress: Option<Progress>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub direction: Direction,
    /// How many statements and operations are done, and a hash of them all.
    pub done: usize,
    pub digest: String,
    pub running: Option<SentStatement>,
    /// When an UP that stopped halfway is being undone: how far it had come.
    pub undoing: Option<usize>,
}

/// A statement that was sent but is not confirmed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SentStatement {
    pub digest: String,
    pub step: usize,
    pub excerpt: String,
    #[serde(rename = "witness")]
    pub applied_check: AppliedCheck,
    /// What the applied check showed before.
    pub before: String,
    /// Of statements on rows: every word in them that could be a table, in lower case.
    pub names: BTreeSet<String>,
}

pub(crate) fn digest(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

impl HistoryRow {
    pub fn of(file: &MigrationFile, applied_at: Option<String>) -> Self {
        let (name, checksum, text_hash) = (file.name.clone(), file.checksum(), file.text_hash());
        Self { name, checksum, text_hash, applied_at, progress: None }
    }
}

impl History {
    /// Writes nothing. While our table does not exist, another tool's is read in its place.
    pub fn read(db: &mut Db, folder: &MigrationFolder) -> Result<Self> {
        let table = TABLE.real_name(db);
        let mut history =
            Self { table, exists: true, records: BTreeMap::new(), adopted_from: None, unsaved: BTreeSet::new() };
        let select = db
            .sql("SELECT ")
            .join(", ", TABLE.columns, |sql, (name, _)| sql.column(&history.table, name))
            .push(" FROM ")
            .name(&history.table);
        let rows = match db.rows(&select) {
            Ok(rows) => rows,
            // Another run may have created it since.
            Err(_) if db.has_table(&history.table)? => {
                db.rows(&select).map_err(|error| error.context(format!("cannot read {}", history.table)))?
            }
            Err(_) => {
                history.exists = false;
                (history.adopted_from, history.records) = foreign::read(db, folder)?;
                Vec::new()
            }
        };
        for row in rows {
            let id = MigrationId { series: None, version: row[0].as_i64().unwrap_or_default() };
            history.records.insert(id, record(&row, &history.table)?);
        }
        Ok(history)
    }

    pub fn adopted(&self) -> usize {
        self.adopted_from.as_ref().map_or(0, |_| self.records.len())
    }

    pub(crate) fn is_applied(&self, id: &MigrationId) -> bool {
        self.records.get(id).is_some_and(|record| record.progress.is_none())
    }

    /// The highest version that is wholly applied, or 0.
    pub fn current(&self) -> i64 {
        self.records.keys().rfind(|id| self.is_applied(id)).map_or(0, |id| id.version)
    }

    /// Changes a row in memory. [`History::save`] writes it.
    pub(crate) fn set(&mut self, id: &MigrationId, record: Option<HistoryRow>) {
        match record {
            Some(record) => self.records.insert(id.clone(), record),
            None => self.records.remove(id),
        };
        self.unsaved.insert(id.clone());
    }

    /// Records a migration as applied, as its file now stands, or with no file as not applied.
    pub fn mark(&mut self, id: &MigrationId, file: Option<&MigrationFile>, now: &str) {
        let first_applied = self.records.get(id).and_then(|record| record.applied_at.clone());
        self.set(id, file.map(|file| HistoryRow::of(file, first_applied.or(Some(now.to_owned())))));
    }

    /// Creates the table if need be, and writes the changed rows.
    pub fn save(&mut self, db: &mut Db) -> Result<()> {
        let statements = [self.creation(db.dialect()), self.changes(db.dialect())].concat();
        let send = |db: &mut Db| {
            db.check_lock().and_then(|()| statements.iter().try_for_each(|statement| db.execute(statement).map(drop)))
        };
        match statements.len() {
            0 => {}
            _ if db.dialect().rolls_back_ddl() => db.transaction(send)?,
            _ => send(db)?,
        }
        self.saved();
        Ok(())
    }

    /// Writes the changed rows and then sends `statement`, in one round trip where that can be done.
    pub(crate) fn save_and_send(&mut self, db: &mut Db, statement: &str) -> Result<()> {
        match db.execute_locked(&self.changes(db.dialect()), statement) {
            None => self.save(db).and_then(|()| db.execute(statement).map(drop)),
            Some(Ok(())) => {
                self.saved();
                Ok(())
            }
            Some(Err(error)) if error.fault() == Some(Fault::ConnectionLost) => Err(error),
            // If the lock or the rows were at fault, this fails too, and says so.
            Some(Err(error)) => self.save(db).and(Err(error)),
        }
    }

    pub(crate) fn saved(&mut self) {
        self.exists = true;
        self.unsaved.clear();
    }

    pub(crate) fn changes(&self, dialect: Dialect) -> Vec<String> {
        let (kept, gone): (Vec<_>, Vec<_>) = self.unsaved.iter().partition(|id| self.records.contains_key(id));
        let delete = |id: &MigrationId| {
            dialect.sql("DELETE FROM ").name(&self.table).push(" WHERE version = ").value(id.version).to_string()
        };
        gone.into_iter().map(delete).chain(self.put(dialect, &self.table, kept)).collect()
    }

    fn put(&self, dialect: Dialect, table: &str, ids: Vec<&MigrationId>) -> Option<String> {
        let rows: Vec<Row> = ids.into_iter().map(|id| row(id.version, &self.records[id])).collect();
        let columns: Vec<&str> = TABLE.columns.iter().map(|(name, _)| *name).collect();
        (!rows.is_empty()).then(|| dialect.put_rows(table, &columns, &rows))
    }

    /// The statements that make the table, with the adopted rows in it.
    pub(crate) fn creation(&self, dialect: Dialect) -> Vec<String> {
        if self.exists {
            return Vec::new();
        }
        // A kill must not leave the table without its adopted rows: they would all run again.
        let is_filled_aside = !dialect.rolls_back_ddl() && !self.records.is_empty();
        let name = if is_filled_aside { format!("{}_new", self.table) } else { self.table.clone() };
        let mut statements = vec![format!("CREATE TABLE {}", TABLE.definition(dialect, &name))];
        statements.extend(self.put(dialect, &name, self.records.keys().collect()));
        if is_filled_aside {
            statements.insert(0, dialect.sql("DROP TABLE IF EXISTS ").name(&name).text());
            statements.push(dialect.sql("ALTER TABLE ").name(&name).push(" RENAME TO ").name(&self.table).text());
        }
        statements
    }
}

fn row(version: i64, record: &HistoryRow) -> Row {
    let HistoryRow { name, checksum, text_hash, applied_at, progress } = record.clone();
    let progress = progress.and_then(|progress| serde_json::to_string(&progress).ok());
    let texts = [Some(name), checksum, Some(text_hash), applied_at, progress].map(Value::from);
    [version, FORMAT].map(Value::from).into_iter().chain(texts).collect()
}

fn record(row: &[Value], table: &str) -> Result<HistoryRow> {
    let text = |at: usize| row[at].as_str().map(str::to_owned);
    if row[1].as_i64() != Some(FORMAT) || text(3).is_some_and(|checksum| !checksum.starts_with("1:")) {
        return Err(OwnTable::too_new(table).note("nothing was changed"));
    }
    let progress = text(6).map(|json| serde_json::from_str(&json)).transpose().map_err(|error| {
        Diagnostic::input(format!("the progress of version {} in {table} is damaged: {error}", row[0]))
            .hint("set it to NULL if that migration is applied; else delete the row")
    })?;
    Ok(HistoryRow {
        name: text(2).unwrap_or_default(),
        checksum: text(3),
        text_hash: text(4).unwrap_or_default(),
        applied_at: text(5),
        progress,
    })
}
