//! The one way to change the app's rows, safe beside other writers and against a kill.
//!
//! [`SafeBatch::start`] waits for replicas. [`SafeBatch::attempt`] begins a transaction or locks the
//! tables, checks the run lock, has the caller record and write, commits, and says what is known of
//! the result. [`SafeBatch::retry`] backs off before another attempt.

use std::ops::{Deref, DerefMut};
use std::time::{Duration, Instant};

use super::Db;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::stop::Stop;
use crate::sql::locking::BatchScope;

const MOST_ATTEMPTS: u32 = 8;
const SHORTEST_PAUSE_MS: u64 = 10;
const LONGEST_PAUSE_MS: u64 = 16_000;

#[must_use = "a batch may have failed, or be in doubt"]
pub enum BatchOutcome<T> {
    Committed(T),
    /// It is known to have changed none of the app's rows.
    RolledBack(Diagnostic),
    /// The COMMIT got no answer, or a table with no transactions may be half written.
    InDoubt(Diagnostic),
}

impl<T> BatchOutcome<T> {
    /// For idempotent work, where an unknown outcome only calls for another run.
    pub fn into_result(self) -> Result<T> {
        match self {
            Self::Committed(done) => Ok(done),
            Self::RolledBack(error) | Self::InDoubt(error) => Err(error),
        }
    }
}

pub struct SafeBatch<'a> {
    stop: &'a Stop,
    retries: u32,
}

/// The connection, for the length of one attempt.
pub struct OpenBatch<'a> {
    db: &'a mut Db,
    /// Whether the failure that is being returned left the app's rows as they were.
    is_unchanged: bool,
}

impl<'a> SafeBatch<'a> {
    /// Waits until the replicas have caught up, or until the deadline.
    pub fn start(db: &mut Db, stop: &'a Stop, deadline: Option<Instant>) -> Result<Self> {
        db.wait_for_replicas(stop, deadline)?;
        stop.check().map(|()| Self { stop, retries: 0 })
    }

    pub fn is_first_attempt(&self) -> bool {
        self.retries == 0
    }

    /// `work` must make its record of a change durable before the change itself can become durable: before it returns,
    /// or on tables with no transactions, before it writes.
    pub fn attempt<T>(
        &self,
        db: &mut Db,
        scope: &BatchScope,
        work: impl FnOnce(&mut OpenBatch) -> Result<T>,
    ) -> BatchOutcome<T> {
        let (open, rolls_back) = (db.dialect().open_batch(scope), scope.rolls_back());
        let (close, abandon) = scope.endings();
        let mut batch = OpenBatch { db, is_unchanged: false };
        // The run lock is checked at the last moment at which the batch can still be abandoned.
        let check_lock = |db: &mut Db, now: bool| if now { db.check_lock() } else { Ok(()) };
        let written = batch
            .before_writes(|db| db.execute(&open).and_then(|_| check_lock(db, !rolls_back)))
            .and_then(|()| work(&mut batch))
            .and_then(|done| check_lock(&mut batch, rolls_back).map(|()| done));
        let (error, is_unchanged) = match written.map(|done| batch.execute(close).map(|_| done)) {
            Ok(Ok(done)) => return BatchOutcome::Committed(done),
            // A COMMIT that the server refused changed nothing. One that it never answered may have.
            Ok(Err(error)) => {
                let is_refused = error.fault() != Some(Fault::ConnectionLost);
                (error, rolls_back && is_refused)
            }
            Err(error) => (error, rolls_back || batch.is_unchanged),
        };
        // The first error is the one to report; the server may have rolled back already.
        let _ = batch.execute(abandon);
        if is_unchanged { BatchOutcome::RolledBack(error) } else { BatchOutcome::InDoubt(error) }
    }

    /// Pauses after an attempt that was rolled back. Returns the error if another attempt is of no use.
    pub fn retry(&mut self, error: Diagnostic) -> Result<()> {
        self.retries += 1;
        if !is_transient(&error) || self.retries >= MOST_ATTEMPTS {
            return Err(error);
        }
        self.stop.sleep(back_off(SHORTEST_PAUSE_MS, self.retries));
        self.stop.check()
    }
}

impl OpenBatch<'_> {
    /// Reads and records before the first write. A failure here changes nothing, even with no transaction.
    pub fn before_writes<T>(&mut self, work: impl FnOnce(&mut Db) -> Result<T>) -> Result<T> {
        work(self.db).map_err(|error| self.undone(error))
    }

    /// Marks a failure after which the caller has put back all that it wrote.
    pub fn undone(&mut self, error: Diagnostic) -> Diagnostic {
        self.is_unchanged = true;
        error
    }
}

impl Deref for OpenBatch<'_> {
    type Target = Db;

    fn deref(&self) -> &Db {
        self.db
    }
}

impl DerefMut for OpenBatch<'_> {
    fn deref_mut(&mut self) -> &mut Db {
        self.db
    }
}

/// Whether another session caused the failure, so that the same work may succeed later.
pub fn is_transient(error: &Diagnostic) -> bool {
    matches!(error.fault(), Some(Fault::Conflict | Fault::LockTimeout))
}

/// The pause before a retry, counted from 1: exponential, with jitter so that two competing sessions do not retry at
/// the same time.
pub fn back_off(shortest_ms: u64, retry: u32) -> Duration {
    let least = shortest_ms << retry.saturating_sub(1).min(16);
    Duration::from_millis(fastrand::u64(least..=least * 2).min(LONGEST_PAUSE_MS))
}
