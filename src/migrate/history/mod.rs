//! What is applied or under way in one series. YAML files have a row in `_cake_migrations`, which
//! has no column for a series. Files that another tool can run use that tool's table (`shared`).

mod foreign;
mod shared;
pub(super) mod status;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::stop::Stop;
use crate::db::{Db, OwnTable, Row};
use crate::migrate::{Direction, MigrationFile, MigrationFolder, MigrationId, MigrationJob};
use crate::schema::Value;
use crate::sql::Dialect;
use crate::sql::ddl::AppliedCheck;
use shared::Shared;
pub(super) use shared::tool::phinx_log;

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
    shared: Option<Shared>,
    /// The versions that had a row in `_cake_migrations`. They keep it, whatever their format.
    own: BTreeSet<i64>,
    /// Whether some file is in a format that the other tool does not run.
    has_own_files: bool,
    pub warnings: Vec<Diagnostic>,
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
    /// Whether another tool's own checksum shows an edit. It is not stored.
    pub is_edited: bool,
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
    /// What the database had answered a PHP migration by then.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub answers: Vec<crate::migrate::evaluated::Answer>,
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
    /// For statements on rows: every word in them that could be a table, in lower case.
    pub names: BTreeSet<String>,
}

pub(crate) fn digest(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

impl HistoryRow {
    pub fn of(file: &MigrationFile, applied_at: Option<String>) -> Self {
        let (name, checksum, text_hash) = (file.name.clone(), file.checksum(), file.text_hash());
        Self { name, checksum, text_hash, applied_at, progress: None, is_edited: false }
    }
}

impl History {
    /// Writes nothing.
    pub fn read(db: &mut Db, folder: &MigrationFolder) -> Result<Self> {
        let mut history = Self {
            table: TABLE.real_name(db),
            exists: false,
            records: BTreeMap::new(),
            adopted_from: None,
            unsaved: BTreeSet::new(),
            shared: None,
            own: BTreeSet::new(),
            has_own_files: false,
            warnings: Vec::new(),
        };
        if folder.id(0).series.is_none() {
            history.read_own(db, folder)?;
        }
        history.own = history.records.keys().map(|id| id.version).collect();
        history.shared = Shared::find(db, folder, !history.own.is_empty())?;
        if let Some(shared) = &mut history.shared {
            for (version, record) in shared.read(db, &mut history.warnings)? {
                history.records.entry(folder.id(version)).or_insert(record);
            }
        }
        history.has_own_files = folder.files.iter().any(|file| history.is_own(&file.id));
        Ok(history)
    }

    /// Takes the lock of the tool that shares the history, if it has one, and reads the history again.
    /// The caller holds the run lock.
    pub fn read_locked(db: &mut Db, folder: &MigrationFolder, wait: Duration, stop: &Stop) -> Result<Self> {
        let history = Self::read(db, folder)?;
        match history.shared.as_ref().map(|shared| shared.locks(db)).transpose()? {
            Some((tool, names)) if !names.is_empty() => {
                names.iter().try_for_each(|name| db.lock_out(tool, name, wait, stop))?;
                Self::read(db, folder)
            }
            _ => Ok(history),
        }
    }

    /// While our table does not exist, an old shell's is read in its place.
    fn read_own(&mut self, db: &mut Db, folder: &MigrationFolder) -> Result<()> {
        self.exists = true;
        let select = db
            .sql("SELECT ")
            .join(", ", TABLE.columns, |sql, (name, _)| sql.column(&self.table, name))
            .push(" FROM ")
            .name(&self.table);
        let rows = match db.rows(&select) {
            Ok(rows) => rows,
            // Another run may have created it since.
            Err(_) if db.has_table(&self.table)? => {
                db.rows(&select).map_err(|error| error.context(format!("cannot read {}", self.table)))?
            }
            Err(_) => {
                self.exists = false;
                (self.adopted_from, self.records) = foreign::read(db, folder)?;
                Vec::new()
            }
        };
        for row in rows {
            let id = MigrationId { series: None, version: row[0].as_i64().unwrap_or_default() };
            self.records.insert(id, record(&row, &self.table)?);
        }
        Ok(())
    }

    pub fn adopted(&self) -> usize {
        self.adopted_from.as_ref().map_or(0, |_| self.own.len())
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The other tool's table, if the history is shared.
    pub fn shared_table(&self) -> Option<&str> {
        self.shared.as_ref().map(Shared::table_name)
    }

    /// Fails if the tool that shares the history would refuse to run these.
    pub fn check(&self, jobs: &[MigrationJob]) -> Result<()> {
        self.shared.iter().try_for_each(|shared| jobs.iter().try_for_each(|job| shared.check(job)))
    }

    /// Fails if the other tool's table cannot hold what has been marked.
    pub fn check_marks(&self) -> Result<()> {
        self.shared.as_ref().and_then(|shared| shared.gap(&self.records)).map_or(Ok(()), |version| {
            Err(Diagnostic::input(format!(
                "golang-migrate keeps one version, so {version} cannot be pending below an applied one"
            ))
            .hint("mark with --through, and with --pending only the last that is applied"))
        })
    }

    /// Whether this version's row belongs in `_cake_migrations`.
    fn is_own(&self, id: &MigrationId) -> bool {
        let is_shared = self.shared.as_ref().is_some_and(|shared| id.series.is_some() || shared.covers(id.version));
        !is_shared || self.own.contains(&id.version)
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
        let mut writes = self.changes(db.dialect());
        // Several writes share one transaction, since each commit waits for the disk.
        let shares_commit = writes.len() > 1;
        if shares_commit {
            writes = [vec![db.dialect().begin().to_owned()], writes, vec!["COMMIT".to_owned()]].concat();
        }
        match db.execute_locked(&writes, statement) {
            None => self.save(db).and_then(|()| db.execute(statement).map(drop)),
            Some(Ok(())) => {
                self.saved();
                Ok(())
            }
            Some(Err(error)) if error.fault() == Some(Fault::ConnectionLost) => Err(error),
            // If the lock or the rows were at fault, this fails too, and says so.
            Some(Err(error)) => {
                shares_commit.then(|| db.execute("ROLLBACK")).transpose()?;
                self.save(db).and(Err(error))
            }
        }
    }

    pub(crate) fn saved(&mut self) {
        self.exists |= self.needs_own_table();
        self.shared.iter_mut().for_each(Shared::saved);
        self.unsaved.clear();
    }

    fn needs_own_table(&self) -> bool {
        self.has_own_files
            || self.shared.is_none()
            || !self.own.is_empty()
            || self.unsaved.iter().any(|id| self.is_own(id))
    }

    pub(crate) fn changes(&self, dialect: Dialect) -> Vec<String> {
        let (own, others): (Vec<_>, Vec<_>) = self.unsaved.iter().partition(|id| self.is_own(id));
        let (kept, gone): (Vec<_>, Vec<_>) = own.into_iter().partition(|id| self.records.contains_key(id));
        let delete = |id: &MigrationId| {
            dialect.sql("DELETE FROM ").name(&self.table).push(" WHERE version = ").value(id.version).to_string()
        };
        let own: Vec<String> = gone.into_iter().map(delete).chain(self.put(dialect, &self.table, kept)).collect();
        let Some(shared) = &self.shared else { return own };
        let covered: Vec<_> = self.unsaved.iter().filter(|id| shared.covers(id.version)).collect();
        let [before, after] = shared.detail_changes(dialect, &others, &self.records);
        [before, shared.tool_changes(dialect, &covered, &self.records), after, own].concat()
    }

    fn put(&self, dialect: Dialect, table: &str, ids: Vec<&MigrationId>) -> Option<String> {
        let rows: Vec<Row> = ids.into_iter().map(|id| row(id.version, &self.records[id])).collect();
        TABLE.put(dialect, table, &rows)
    }

    /// The statements that make the tables which are lacking.
    pub(crate) fn creation(&self, dialect: Dialect) -> Vec<String> {
        let mut statements = self.shared.as_ref().map(|shared| shared.creation(dialect)).unwrap_or_default();
        if !self.exists && self.needs_own_table() {
            statements.extend(self.own_creation(dialect));
        }
        statements
    }

    /// The statements that make `_cake_migrations`, with the adopted rows in it.
    fn own_creation(&self, dialect: Dialect) -> Vec<String> {
        let ids: Vec<_> = self.records.keys().filter(|id| self.is_own(id)).collect();
        // A kill must not leave the table without its adopted rows: they would all run again.
        let is_filled_aside = !dialect.rolls_back_ddl() && !ids.is_empty();
        let name = if is_filled_aside { format!("{}_new", self.table) } else { self.table.clone() };
        let mut statements = vec![format!("CREATE TABLE {}", TABLE.definition(dialect, &name))];
        statements.extend(self.put(dialect, &name, ids));
        if is_filled_aside {
            statements.insert(0, dialect.sql("DROP TABLE IF EXISTS ").name(&name).text());
            statements.push(dialect.sql("ALTER TABLE ").name(&name).push(" RENAME TO ").name(&self.table).text());
        }
        statements
    }
}

fn row(version: i64, record: &HistoryRow) -> Row {
    let HistoryRow { name, checksum, text_hash, applied_at, progress, .. } = record.clone();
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
        is_edited: false,
    })
}
