//! `_cake_runs`: when each prune rule and slugs entry ran, and how that ended.
//!
//! It holds no value of any row, no id and no error message, as those may be personal data.

use std::time::{Duration, Instant};

use chrono::{DateTime, SecondsFormat, Utc};
use serde::Serialize;
use serde_json::Value as Json;

use super::{Db, IfMissing, OwnTable};
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::base::stop::Stop;
use crate::schema::Value;
use crate::sql::Sql;

const TABLE: OwnTable = OwnTable {
    name: "runs",
    format: ("format", 1),
    columns: &[
        ("command", "VARCHAR(16) NOT NULL"),
        ("job", "VARCHAR(160) NOT NULL"),
        ("run", "INTEGER NOT NULL"),
        ("format", "INTEGER NOT NULL"),
        ("started", "VARCHAR(32) NOT NULL"),
        ("milliseconds", "BIGINT"),
        ("result", "VARCHAR(16) NOT NULL"),
        ("counts", "LONGTEXT"),
        ("archive", "LONGTEXT"),
    ],
    primary_key: &["command", "job", "run"],
    charset: "utf8mb4 COLLATE=utf8mb4_bin",
};

/// For each job.
const MOST_RUNS: i64 = 100;

const OK: &str = "ok";
const RUNNING: &str = "running";
const KILLED: &str = "killed";

#[derive(Clone, Debug, Serialize)]
pub struct JobRun {
    /// `prune` or `slugs`, which is also the name of its run lock.
    pub command: String,
    pub job: String,
    pub started: String,
    pub seconds: Option<f64>,
    /// `ok`, `failed`, `stopped`, `killed` or `running`.
    pub result: String,
    pub counts: Json,
    pub archive: Option<String>,
}

impl JobRun {
    pub fn start(&self) -> Option<DateTime<Utc>> {
        DateTime::parse_from_rfc3339(&self.started).ok().map(|start| start.to_utc())
    }

    pub fn has_failed(&self) -> bool {
        ![OK, RUNNING].contains(&self.result.as_str())
    }

    pub fn is_running(&self) -> bool {
        self.result == RUNNING
    }
}

/// The row of a run that has started.
#[must_use = "a run that is not finished counts as killed"]
pub struct OpenRun {
    /// Picks the job's rows.
    job: Sql,
    number: i64,
    began: Instant,
}

impl OpenRun {
    /// The caller holds the run lock of `command`. None where the user may not write the table.
    pub fn start(db: &mut Db, command: &str, job: &str, now: DateTime<Utc>) -> Result<Option<Self>> {
        unless_denied(Self::insert(db, command, job, now))
    }

    fn insert(db: &mut Db, command: &str, job: &str, now: DateTime<Utc>) -> Result<Self> {
        let table = TABLE.real_name(db);
        if db.has_table(&table)? {
            TABLE.check_format(db)?;
        } else {
            TABLE.create(db)?;
        }
        let of_command = db.sql(" WHERE ").name("command").push(" = ").value(command);
        let of_job = of_command.clone().push(" AND job = ").value(job);
        let number = db.count(&db.sql("SELECT MAX(run) FROM ").name(&table).append(&of_job))? as i64 + 1;
        // A run that is still marked as running no longer holds the lock, so it was killed.
        let abandoned = db.sql("UPDATE ").name(&table).push(" SET result = ").value(KILLED).append(&of_command);
        db.execute(&abandoned.push(" AND result = ").value(RUNNING))?;
        let started = now.to_rfc3339_opts(SecondsFormat::Secs, true);
        let mut row = vec![command.into(), job.into(), number.into(), TABLE.format.1.into(), started.into()];
        row.extend([Value::Null, RUNNING.into(), Value::Null, Value::Null]);
        TABLE.insert(db, [row])?;
        Ok(Self { job: of_job, number, began: Instant::now() })
    }

    /// For a run that is recorded only at its end.
    pub fn since(self, began: Instant) -> Self {
        Self { began, ..self }
    }

    pub fn finish(self, db: &mut Db, error: Option<&Diagnostic>, counts: &Json, archive: Option<&str>) -> Result<()> {
        let result = match error.map(Diagnostic::kind) {
            None => OK,
            Some(Kind::Stopped(_)) => "stopped",
            Some(Kind::Failed | Kind::Input | Kind::Locked) => "failed",
        };
        let table = TABLE.real_name(db);
        let update = db.sql("UPDATE ").name(&table).push(" SET result = ").value(result);
        let update = update.push(", milliseconds = ").value(self.began.elapsed().as_millis() as i64);
        let update = update.push(", counts = ").value(counts.to_string()).push(", archive = ").value(archive);
        let mut written = db.execute(&update.append(&self.job).push(" AND run = ").value(self.number));
        if written.is_ok() && self.number > MOST_RUNS {
            let oldest = db.sql("DELETE FROM ").name(&table).append(&self.job);
            written = db.execute(&oldest.push(" AND run <= ").value(self.number - MOST_RUNS));
        }
        unless_denied(written).map(drop)
    }
}

fn unless_denied<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.fault() == Some(Fault::Denied) => Ok(None),
        outcome => outcome.map(Some).map_err(|error| error.context("cannot record this run")),
    }
}

/// Every recorded run, newest first.
pub fn history(db: &mut Db) -> Result<Vec<JobRun>> {
    let runs = read(db)?;
    let mut idle: Vec<&str> = runs.iter().filter(|run| run.is_running()).map(|run| run.command.as_str()).collect();
    // A replica does not see the primary's lock.
    if idle.is_empty() || db.write_barrier()?.is_some() {
        return Ok(runs);
    }
    let mut probes = Vec::new();
    idle.retain(|command| {
        let probe = db.connect_another(None, IfMissing::Fail);
        let locked = probe.and_then(|mut probe| probe.lock(command, Duration::ZERO, &Stop::default()).map(|()| probe));
        locked.map(|probe| probes.push(probe)).is_ok()
    });
    // Read again under those locks, as a run may have ended meanwhile.
    let mut runs = read(db)?;
    for run in runs.iter_mut().filter(|run| run.is_running() && idle.contains(&run.command.as_str())) {
        run.result = KILLED.to_owned();
    }
    Ok(runs)
}

fn read(db: &mut Db) -> Result<Vec<JobRun>> {
    let table = TABLE.real_name(db);
    if !db.has_table(&table)? {
        return Ok(Vec::new());
    }
    TABLE.check_format(db)?;
    let columns = ["command", "job", "started", "milliseconds", "result", "counts", "archive"];
    let query =
        db.sql("SELECT ").names(columns).push(" FROM ").name(&table).push(" ORDER BY started DESC, run DESC, job");
    let runs = db.rows(&query)?.into_iter().map(|row| {
        let text = |at: usize| row[at].as_str().map(str::to_owned);
        JobRun {
            command: text(0).unwrap_or_default(),
            job: text(1).unwrap_or_default(),
            started: text(2).unwrap_or_default(),
            seconds: row[3].as_i64().map(|milliseconds| milliseconds as f64 / 1000.0),
            result: text(4).unwrap_or_default(),
            counts: text(5).and_then(|counts| serde_json::from_str(&counts).ok()).unwrap_or_default(),
            archive: text(6),
        }
    });
    Ok(runs.collect())
}
