//! The run lock as a locked file beside the database.
//!
//! The database file itself will not do: closing any handle on it drops SQLite's own POSIX locks.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::config::Connection;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::stop::Stop;
use crate::db::Db;
use crate::db::lock::{Attempt, RunLock};

pub(in crate::db) struct FileLock {
    path: PathBuf,
    held: Option<File>,
}

impl FileLock {
    pub fn beside(database: &Path, name: &str) -> Self {
        let mut path = database.canonicalize().unwrap_or_else(|_| database.to_owned()).into_os_string();
        path.push(format!("-cake-{}.lock", name.replace('/', "_")));
        Self { path: path.into(), held: None }
    }

    fn is_still_named(&self, file: &File) -> bool {
        let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
        matches!((file.metadata().map(identity), fs::metadata(&self.path).map(identity)), (Ok(a), Ok(b)) if a == b)
    }

    fn take(&mut self) -> io::Result<bool> {
        loop {
            // A killed run of another user may have left a file that we can only read.
            let file = File::options()
                .append(true)
                .create(true)
                .open(&self.path)
                .or_else(|error| File::open(&self.path).map_err(|_| error))?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => return Ok(false),
                Err(TryLockError::Error(error)) => return Err(error),
                // The last holder removed it between our opening and our locking.
                Ok(()) if !self.is_still_named(&file) => {}
                Ok(()) => {
                    self.held = Some(file);
                    return Ok(true);
                }
            }
        }
    }
}

impl RunLock for FileLock {
    fn try_take(&mut self, _: &mut Db) -> Result<Attempt> {
        self.take().map(Attempt::from).map_err(|error| {
            Diagnostic::failed(format!("cannot lock {}: {}", self.path.display(), files::reason(&error)))
                .note("nothing was changed")
                .hint("run as a user who may write to the database's folder")
        })
    }

    fn is_held(&mut self, _: &mut Db) -> Result<bool> {
        Ok(self.held.as_ref().is_some_and(|file| self.is_still_named(file)))
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        if self.held.as_ref().is_some_and(|file| self.is_still_named(file)) {
            // A file that stays does no harm: only the lock on it counts.
            let _ = fs::remove_file(&self.path);
        }
    }
}

impl Db {
    /// Before connecting, waits for a run of `job` that is writing. A large write keeps readers out of a SQLite file
    /// too, so another run would fail on its first read, before it could wait for the run lock.
    pub fn wait_for_writer(settings: &Connection, job: &str, wait: Duration, stop: &Stop) -> Result<()> {
        let is_being_written = |file: PathBuf| {
            file.canonicalize().is_ok_and(|file| Path::new(&format!("{}-journal", file.display())).exists())
        };
        if !settings.file().is_some_and(is_being_written) {
            return Ok(());
        }
        let mut in_memory = settings.clone();
        Connection::IN_MEMORY.clone_into(&mut in_memory.database);
        let mut stand_in = Self::connect(&in_memory, crate::db::IfMissing::Pretend, None)?;
        stand_in.settings = settings.clone();
        stand_in.lock(job, wait, stop)
    }
}
