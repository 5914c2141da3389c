//! The run lock on a Galera cluster, where `GET_LOCK` and row locks hold on one node only.
//!
//! A job has three rows in `_cake_locks`:
//! - `pulse`: its owner increments it every second, from a connection of its own;
//! - `fence`: each of the owner's transactions writes it, so the cluster refuses either that
//!   transaction or a takeover, and never lets both through;
//! - `probe`: a run that waits writes it. A schema change stalls every commit in the cluster, the pulse too, so an
//!   unchanged pulse counts only for the time in which the waiting run could commit.
//!
//! No clock is stored, so the nodes' clocks need not agree.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::lock::{Attempt, RunLock};
use crate::db::{Db, IfMissing, OwnTable, Row};
use crate::schema::Value;
use crate::sql::locking::LockTimeouts;
use crate::sql::{Dialect, Sql};

const VERSION: i64 = 1;
const TABLE: OwnTable = OwnTable {
    name: "locks",
    format: ("version", VERSION),
    columns: &[
        ("job", "VARCHAR(40) NOT NULL"),
        ("part", "VARCHAR(10) NOT NULL"),
        ("version", "INTEGER NOT NULL"),
        ("owner", "VARCHAR(40) NOT NULL DEFAULT ''"),
        ("beats", "BIGINT NOT NULL DEFAULT 0"),
    ],
    primary_key: &["job", "part"],
    charset: "ascii",
};
const BETWEEN_BEATS: Duration = Duration::from_secs(1);
/// The owner is taken to be dead once its pulse has not changed for this long.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);
/// The most that the time between two probes counts towards [`LONGEST_SILENCE`].
const LONGEST_PROBE: Duration = Duration::from_millis(500);

pub(in crate::db) struct Lease {
    rows: Rows,
    keeper: Arc<Mutex<Db>>,
    watch: Option<Watch>,
    /// Dropping the sender ends the thread.
    heartbeat: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

/// A job's rows, as one run writes them.
#[derive(Clone)]
struct Rows {
    table: String,
    job: String,
    owner: String,
}

/// What a waiting run has seen of the pulse.
struct Watch {
    pulse: Row,
    silence: Duration,
    probed: Instant,
}

impl Lease {
    pub fn new(db: &Db, job: &str) -> Result<Self> {
        let rows =
            Rows { table: TABLE.real_name(db), job: job.to_owned(), owner: format!("{:032x}", fastrand::u128(..)) };
        let mut keeper = Db::connect(db.settings(), IfMissing::Fail, None)?;
        keeper.execute(&Dialect::MySql.session_lock_timeouts(LockTimeouts::LEASE))?;
        rows.create(&mut keeper).map_err(|error| rows.explain(error))?;
        Ok(Self { rows, keeper: Arc::new(Mutex::new(keeper)), watch: None, heartbeat: None })
    }

    fn attempt(&mut self) -> Result<Attempt> {
        let keeper = &mut *locked(&self.keeper);
        let pulse = self.rows.pulse(keeper)?;
        let is_free = pulse.first().and_then(Value::as_str) == Some("");
        let fresh = || Watch { pulse: pulse.clone(), silence: Duration::ZERO, probed: Instant::now() };
        let watch = self.watch.get_or_insert_with(fresh);
        if !is_free && watch.pulse != pulse {
            *watch = fresh();
            return Ok(Attempt::Busy);
        }
        if is_free || watch.silence >= LONGEST_SILENCE {
            return self.rows.claim(keeper, &pulse);
        }
        keeper.execute(&self.rows.update("beats = beats + 1", "probe"))?;
        watch.silence += std::mem::replace(&mut watch.probed, Instant::now()).elapsed().min(LONGEST_PROBE);
        Ok(Attempt::Undecided)
    }

    fn start_heartbeat(&mut self) {
        let (sender, receiver) = mpsc::channel();
        let (rows, keeper) = (self.rows.clone(), Arc::clone(&self.keeper));
        let thread = thread::spawn(move || {
            while receiver.recv_timeout(BETWEEN_BEATS) == Err(RecvTimeoutError::Timeout) {
                // If the heartbeats fail for long, another run may take over, and the fence stops this one.
                let _ = rows.beat(&mut locked(&keeper), "pulse");
            }
        });
        self.heartbeat = Some((sender, thread));
    }
}

fn locked(keeper: &Mutex<Db>) -> MutexGuard<'_, Db> {
    keeper.lock().unwrap_or_else(PoisonError::into_inner)
}

impl RunLock for Lease {
    fn try_take(&mut self, _: &mut Db) -> Result<Attempt> {
        let attempt = self.attempt().or_else(|error| match error.fault() {
            // Another run wrote at the same moment, and the next attempt shows which one won.
            Some(Fault::Conflict) => Ok(Attempt::Undecided),
            Some(Fault::LockTimeout) => Ok(Attempt::Busy),
            _ => Err(self.rows.explain(error)),
        })?;
        if attempt == Attempt::Taken {
            self.start_heartbeat();
        }
        Ok(attempt)
    }

    fn is_held(&mut self, db: &mut Db) -> Result<bool> {
        match self.rows.beat(db, "fence") {
            // Under LOCK TABLES the working connection may touch no other table.
            Err(error) if error.fault() == Some(Fault::Other) => self.rows.beat(&mut locked(&self.keeper), "pulse"),
            held => held,
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some((sender, thread)) = self.heartbeat.take() else { return };
        drop(sender);
        let _ = thread.join();
        // If this fails, the next run waits for the lease to expire.
        let _ = locked(&self.keeper).execute(&self.rows.own(self.rows.update("owner = ''", "pulse")));
    }
}

impl Rows {
    fn create(&self, db: &mut Db) -> Result<()> {
        // Even a CREATE that has nothing to do needs the privilege, and stalls the cluster.
        if !db.has_table(&self.table)? {
            TABLE.create(db)?;
        }
        TABLE.check_format(db)
    }

    /// The owner and the count of heartbeats. The first run of a job makes its rows.
    fn pulse(&self, db: &mut Db) -> Result<Row> {
        let select = self.of_part(db.sql("SELECT owner, beats FROM ").name(&self.table), "pulse");
        if let Some(pulse) = db.rows(&select)?.pop() {
            return Ok(pulse);
        }
        let insert = db.sql("INSERT IGNORE INTO ").name(&self.table).push(" (job, part, version) VALUES ");
        db.execute(&insert.join(", ", ["fence", "probe", "pulse"], |sql, part| {
            sql.push("(").value(self.job.as_str()).push(", ").value(part).push(", ").value(VERSION).push(")")
        }))?;
        Ok(db.rows(&select)?.concat())
    }

    /// Takes the lease if its pulse is still as it was seen.
    fn claim(&self, db: &mut Db, seen: &Row) -> Result<Attempt> {
        let changes = format!("owner = '{}', beats = beats + 1", self.owner);
        let unchanged = self.update(&changes, "pulse").push(" AND (owner, beats) = (");
        let unchanged = unchanged.join(", ", seen.iter().cloned(), Sql::value).push(")");
        db.transaction(|db| match db.execute(&unchanged)? {
            0 => Ok(Attempt::Undecided),
            _ => db.execute(&self.update(&changes, "fence")).map(|_| Attempt::Taken),
        })
    }

    /// Increments a row's counter, and returns whether this run still owns the row.
    fn beat(&self, db: &mut Db, part: &str) -> Result<bool> {
        Ok(db.execute(&self.own(self.update("beats = beats + 1", part)))? == 1)
    }

    fn update(&self, changes: &str, part: &str) -> Sql {
        self.of_part(Dialect::MySql.sql("UPDATE ").name(&self.table).push(" SET ").push(changes), part)
    }

    fn of_part(&self, sql: Sql, part: &str) -> Sql {
        sql.push(" WHERE job = ").value(self.job.as_str()).push(" AND part = ").value(part)
    }

    fn own(&self, update: Sql) -> Sql {
        update.push(" AND owner = ").value(self.owner.as_str())
    }

    fn explain(&self, error: Diagnostic) -> Diagnostic {
        let error = error.context("cannot take the run lock").note("nothing was changed");
        if error.fault() != Some(Fault::Denied) {
            return error;
        }
        error.hint(format!(
            "on a Galera cluster the lock is a table: grant CREATE, SELECT, INSERT and UPDATE on `{}`",
            self.table
        ))
    }
}
