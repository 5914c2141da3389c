//! Holds batches back while a replica is behind.
//!
//! Before each batch the primary's position in its log is noted. A replica is behind when it has not
//! reached a position that was noted more than the allowed lag ago. That needs no two clocks to
//! agree, and an idle primary or a stopped replica cannot mislead it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{Db, IfMissing, Log};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::stop::Stop;
use crate::config::Connection;
use crate::sql::Dialect;

const POLL: Duration = Duration::from_millis(100);
/// A shorter wait is normal, and not worth a warning.
const NOTABLE_WAIT: Duration = Duration::from_secs(2);
const BETWEEN_WARNINGS: Duration = Duration::from_secs(60);

pub(super) struct Replicas {
    replicas: Vec<Replica>,
    gauge: Gauge,
    max_lag: Duration,
    warn: Log,
    warned: Option<Instant>,
    has_begun: bool,
}

struct Replica {
    settings: Connection,
    /// Absent while it cannot be reached.
    db: Option<Db>,
    /// The log positions that the replica is not yet known to have reached, oldest first.
    marks: VecDeque<Mark>,
}

#[derive(Clone)]
struct Mark {
    position: String,
    noted: Instant,
    allowance: Duration,
}

/// How a kind of server tells what a replica has applied.
#[derive(Clone, Copy)]
enum Gauge {
    PostgresWal,
    MariaDbGtid,
    /// MySQL may run without GTIDs, so there the replica's own estimate is taken.
    MySqlStatus,
}

impl Db {
    /// From now on, each batch waits for these replicas. Fails if one of them is not a replica.
    pub fn follow_replicas(&mut self, replicas: Vec<Connection>, max_lag: Duration, warn: Log) -> Result<()> {
        if replicas.is_empty() {
            return Ok(());
        }
        let gauge = Gauge::of(self)?;
        let replicas = replicas.into_iter().map(|settings| Replica::open(self, settings, gauge));
        let replicas = replicas.collect::<Result<_>>()?;
        self.replicas = Some(Replicas { replicas, gauge, max_lag, warn, warned: None, has_begun: false });
        Ok(())
    }

    /// Runs before each batch, outside a transaction. It returns early at the deadline.
    pub(super) fn wait_for_replicas(&mut self, stop: &Stop, deadline: Option<Instant>) -> Result<()> {
        let Some(mut replicas) = self.replicas.take() else { return Ok(()) };
        let outcome = replicas.note_position(self).and_then(|()| replicas.wait(stop, deadline));
        self.replicas = Some(replicas);
        outcome
    }
}

impl Replicas {
    fn note_position(&mut self, primary: &mut Db) -> Result<()> {
        // The age of the first position is unknown, so no lag is allowed for it.
        let allowance = if std::mem::replace(&mut self.has_begun, true) { self.max_lag } else { Duration::ZERO };
        let mark = Mark { position: self.gauge.position(primary)?, noted: Instant::now(), allowance };
        self.replicas.iter_mut().for_each(|replica| replica.marks.push_back(mark.clone()));
        Ok(())
    }

    fn wait(&mut self, stop: &Stop, deadline: Option<Instant>) -> Result<()> {
        let start = Instant::now();
        for replica in &mut self.replicas {
            while let Some(trouble) = replica.trouble(self.gauge)? {
                stop.check()?;
                let is_over = deadline.is_some_and(|deadline| Instant::now() >= deadline);
                let is_news = self.warned.is_none_or(|warned| warned.elapsed() >= BETWEEN_WARNINGS);
                if is_news && (is_over || start.elapsed() >= NOTABLE_WAIT) {
                    (self.warn)(&format!("waiting for a replica: {trouble}"));
                    self.warned = Some(Instant::now());
                }
                if is_over {
                    return Ok(());
                }
                stop.sleep(POLL);
            }
        }
        Ok(())
    }
}

impl Replica {
    fn open(primary: &mut Db, settings: Connection, gauge: Gauge) -> Result<Self> {
        let stranger = Diagnostic::input(format!("{settings} is not a replica of {}", primary.settings))
            .hint(format!("correct the URL in {}", settings.origin.source));
        if settings.engine != primary.settings.engine {
            return Err(stranger);
        }
        let mut db = Db::connect(&settings, IfMissing::Fail, None)?;
        let follows = gauge.follows(&mut db, primary);
        if !follows.map_err(|error| error.context(format!("cannot tell how far behind {settings} is")))? {
            return Err(stranger);
        }
        Ok(Self { settings, db: Some(db), marks: VecDeque::new() })
    }

    /// Why work must wait for this replica, if it must. A replica that is down is waited for too: it will have all the
    /// more to catch up on.
    fn trouble(&mut self, gauge: Gauge) -> Result<Option<String>> {
        while let Some(mark) = self.marks.front().filter(|mark| mark.noted.elapsed() >= mark.allowance) {
            let db = self.db.take().map_or_else(|| Db::connect(&self.settings, IfMissing::Fail, None), Ok);
            match db.and_then(|db| gauge.has_reached(self.db.insert(db), mark)) {
                Ok(true) => drop(self.marks.pop_front()),
                Ok(false) => {
                    return Ok(Some(format!(
                        "{} is at least {}s behind",
                        self.settings,
                        mark.noted.elapsed().as_secs()
                    )));
                }
                Err(error) if matches!(error.fault(), Some(Fault::ConnectionLost | Fault::Conflict)) => {
                    self.db = None;
                    return Ok(Some(format!("{} does not answer", self.settings)));
                }
                Err(error) => return Err(error.context(format!("cannot tell how far behind {} is", self.settings))),
            }
        }
        Ok(None)
    }
}

impl Gauge {
    fn of(primary: &mut Db) -> Result<Self> {
        match primary.dialect {
            Dialect::Sqlite => Err(Diagnostic::input("SQLite has no replicas").hint("leave out --replica")),
            Dialect::Postgres => Ok(Self::PostgresWal),
            Dialect::MySql => {
                let is_mariadb = primary.count("SELECT VERSION() LIKE '%MariaDB%'")? == 1;
                Ok(if is_mariadb { Self::MariaDbGtid } else { Self::MySqlStatus })
            }
        }
    }

    /// Whether it can be a replica of the primary, as far as a user with no special rights can tell.
    fn follows(self, replica: &mut Db, primary: &mut Db) -> Result<bool> {
        const CLUSTER: &str = "SELECT system_identifier FROM pg_control_system()";
        const SERVER: &str = "SELECT @@server_id";
        Ok(match self {
            Self::PostgresWal => {
                // A managed server may not let us read its system identifier.
                let identifiers = replica.value(CLUSTER).ok().zip(primary.value(CLUSTER).ok());
                replica.count("SELECT pg_is_in_recovery()")? == 1 && identifiers.is_none_or(|(a, b)| a == b)
            }
            Self::MariaDbGtid => {
                primary.count("SELECT @@log_bin")? == 1 && replica.value(SERVER)? != primary.value(SERVER)?
            }
            Self::MySqlStatus => !replica.records("SHOW REPLICA STATUS")?.is_empty(),
        })
    }

    fn position(self, primary: &mut Db) -> Result<String> {
        match self {
            Self::PostgresWal => Ok(primary.value("SELECT pg_current_wal_lsn()::text")?.to_string()),
            // A replica may never have seen a GTID domain that is no longer written to.
            Self::MariaDbGtid => {
                let row = primary.rows("SELECT @@gtid_binlog_pos, @@gtid_domain_id")?.concat();
                let [all, domain] = row.as_slice() else { return Ok(String::new()) };
                let (all, ours) = (all.to_string(), format!("{domain}-"));
                let own = all.split(',').find(|gtid| gtid.starts_with(&ours));
                // Galera logs under a GTID domain of its own.
                Ok(own.filter(|_| !primary.server.is_galera).unwrap_or(&all).to_owned())
            }
            Self::MySqlStatus => Ok(String::new()),
        }
    }

    fn has_reached(self, replica: &mut Db, mark: &Mark) -> Result<bool> {
        let position = replica.dialect.string(&mark.position);
        Ok(match self {
            Self::PostgresWal => replica.count(&format!("SELECT pg_last_wal_replay_lsn() >= {position}"))? == 1,
            Self::MariaDbGtid => replica.count(&format!("SELECT MASTER_GTID_WAIT({position}, 0) = 0"))? == 1,
            Self::MySqlStatus => replica.records("SHOW REPLICA STATUS")?.iter().all(|channel| {
                let behind = channel.optional("Seconds_Behind_Source").and_then(|seconds| seconds.parse::<u64>().ok());
                behind.is_some_and(|seconds| seconds <= mark.noted.elapsed().as_secs())
            }),
        })
    }
}
