//! Pauses between batches for writers that do not queue for a lock, but poll it, as SQLite's do.

use std::time::Duration;

use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::Value;

/// For this long, a run pauses after each batch, to find out whether another process writes.
const TRIAL: Duration = Duration::from_millis(200);
/// How long writers may be kept out while none has been seen.
const LONGEST_HOLD: Duration = Duration::from_secs(1);
/// Once a writer has waited this many milliseconds, SQLite's busy handler polls at these intervals.
const POLLS: [(u64, u64); 4] = [(228, 100), (128, 50), (18, 25), (0, 10)];
/// Time for the writer to wake.
const MARGIN: Duration = Duration::from_millis(5);

pub(super) struct WriterTurns {
    /// The query that detects other connections' commits, and its first answer. Absent where writers queue.
    commits: Option<(&'static str, Value)>,
    has_seen_writer: bool,
    held_in_all: Duration,
    held_since_pause: Duration,
}

impl WriterTurns {
    pub fn new(db: &mut Db) -> Result<Self> {
        let commits = db.dialect().foreign_commits().map(|query| db.value(query).map(|first| (query, first)));
        let (held_in_all, held_since_pause) = (Duration::ZERO, Duration::ZERO);
        Ok(Self { commits: commits.transpose()?, has_seen_writer: false, held_in_all, held_since_pause })
    }

    /// Whether a writer may be waiting, so that batches must be short.
    pub fn are_wanted(&self) -> bool {
        self.commits.is_some() && (self.has_seen_writer || self.held_in_all < TRIAL)
    }

    /// How long to pause after a batch that held the lock for `time`.
    pub fn pause_after(&mut self, db: &mut Db, time: Duration) -> Result<Duration> {
        let Some((query, first)) = &self.commits else { return Ok(Duration::ZERO) };
        self.has_seen_writer = self.has_seen_writer || db.value(*query)? != *first;
        let longest = if self.are_wanted() { Duration::from_millis(20) } else { LONGEST_HOLD };
        self.held_in_all += time;
        self.held_since_pause += time;
        if self.held_since_pause < longest {
            return Ok(Duration::ZERO);
        }
        let waited = std::mem::take(&mut self.held_since_pause);
        let poll = POLLS.into_iter().find(|(after, _)| waited >= Duration::from_millis(*after));
        Ok(Duration::from_millis(poll.map_or(0, |(_, interval)| interval)) + MARGIN)
    }
}
