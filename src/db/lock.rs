//! The run lock: one run of a job at a time on a database. It is released when its process ends.

use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use super::{Db, error, mysql, postgres, sqlite};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::stop::Stop;
use crate::sql::Dialect;

/// A way to exclude other runs. Dropping it, or its connection, releases the lock. A holder may lose it, as it would a
/// lease, so it checks again before each commit.
pub(super) trait RunLock: Send {
    /// Takes the lock if it is free, without waiting.
    fn try_take(&mut self, db: &mut Db) -> Result<Attempt>;

    fn is_held(&mut self, db: &mut Db) -> Result<bool>;

    /// A statement that fails, and so stops those sent with it, unless the lock is held.
    fn guard(&self) -> Option<String> {
        None
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attempt {
    Taken,
    Busy,
    /// It is not yet known whether the holder is still running. Further attempts will tell.
    Undecided,
}

impl From<bool> for Attempt {
    fn from(taken: bool) -> Self {
        if taken { Self::Taken } else { Self::Busy }
    }
}

impl Db {
    /// Takes the lock of `job` until this connection is dropped, waiting for up to `wait`.
    pub fn lock(&mut self, job: &str, wait: Duration, stop: &Stop) -> Result<()> {
        let settings = self.settings();
        let name = format!("{}{job}", settings.prefix);
        let mut lock: Box<dyn RunLock> = match self.dialect() {
            Dialect::Sqlite => match settings.file() {
                Some(file) => Box::new(sqlite::FileLock::beside(&file, &name)),
                // No other process can reach a database in memory.
                None => return Ok(()),
            },
            Dialect::Postgres => Box::new(postgres::AdvisoryLock::new(self, &name)?),
            Dialect::MySql if self.server.is_galera => Box::new(mysql::Lease::new(self, job)?),
            Dialect::MySql => Box::new(mysql::NamedLock::new(&settings.database, &name)),
        };
        self.wait_for(&format!("another `cake {job}`"), wait, stop, |db| lock.try_take(db))?;
        self.lock = Some(lock);
        Ok(())
    }

    /// Takes another `tool`'s session lock until this connection is dropped. On PostgreSQL `name` is a
    /// number. Such a lock excludes nobody behind a pooler or in a Galera cluster, and is not taken there.
    pub fn lock_out(&mut self, tool: &str, name: &str, wait: Duration, stop: &Stop) -> Result<()> {
        let name = self.dialect().string(name);
        let take = match self.dialect() {
            Dialect::Postgres if self.pooler.is_none() => format!("SELECT pg_try_advisory_lock({name}::bigint)"),
            Dialect::MySql if !self.server.is_galera => format!("SELECT GET_LOCK({name}, 0)"),
            Dialect::Sqlite | Dialect::Postgres | Dialect::MySql => return Ok(()),
        };
        self.wait_for(tool, wait, stop, |db| Ok((db.count(&take)? == 1).into()))
    }

    fn wait_for(
        &mut self,
        holder: &str,
        wait: Duration,
        stop: &Stop,
        mut try_take: impl FnMut(&mut Self) -> Result<Attempt>,
    ) -> Result<()> {
        let start = Instant::now();
        while let attempt @ (Attempt::Busy | Attempt::Undecided) = try_take(self)? {
            stop.check()?;
            let left = if attempt == Attempt::Busy { wait.checked_sub(start.elapsed()) } else { Some(Duration::MAX) };
            let Some(left) = left else {
                return Err(Diagnostic::new(Kind::Locked, format!("{holder} is running on {}", self.settings()))
                    .note("nothing was changed")
                    .hint("run this again when it has ended; its lock is released when its process ends"));
            };
            stop.sleep(left.min((start.elapsed() / 4).clamp(Duration::from_millis(10), Duration::from_millis(250))));
        }
        Ok(())
    }

    /// Checks the run lock, and sends `writes` and then `statement`, all in one round trip. Each runs
    /// only if those before it succeed. None if this lock cannot be checked so; nothing is then sent.
    pub fn execute_locked(&mut self, writes: &[String], statement: &str) -> Option<Result<()>> {
        let all = [&[self.lock.as_ref()?.guard()?], writes, &[statement.to_owned()]].concat();
        if let Some(log) = &self.log {
            all.iter().for_each(|sql| log(sql));
        }
        let outcome = self.send(&self.sql(&all.join("; ")), &mut |_, _| Ok(()));
        Some(outcome.map(drop).map_err(|error| error::advised(error, &self.sql(statement))))
    }

    /// Fails if the run lock was lost. Call it inside each transaction that writes.
    pub fn check_lock(&mut self) -> Result<()> {
        let Some(mut lock) = self.lock.take() else { return Ok(()) };
        let held = lock.is_held(self);
        self.lock = Some(lock);
        if held? {
            return Ok(());
        }
        Err(Diagnostic::failed("this run lost its lock, so another may have started").hint("run the command again"))
    }
}

/// A number for a lock's name. Every release must compute the same one, or two would run at once.
pub(super) fn key(parts: &[&str]) -> i64 {
    let digest = Sha256::digest(format!("cake\0{}", parts.join("\0")));
    digest.iter().take(8).fold(0, |key, byte| key << 8 | i64::from(*byte))
}
