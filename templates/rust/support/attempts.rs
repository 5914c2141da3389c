//! Limits how often a password may be guessed. The counts are this process's own.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Error, Result, storage};

const MOST_ATTEMPTS: u32 = 10;
pub const WAIT_MINUTES: u64 = 15;

/// For each name, the time of its first attempt and the number since.
#[derive(Default)]
pub struct Attempts(Mutex<HashMap<String, (Instant, u32)>>);

impl Attempts {
    /// Call it before the password is checked, so that attempts made at once all count.
    pub fn count(&self, name: &str) -> Result<()> {
        let mut attempts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        attempts.retain(|_, (first, _)| first.elapsed() < Duration::from_secs(60 * WAIT_MINUTES));
        let (_, count) = attempts.entry(key(name)).or_insert((Instant::now(), 0));
        *count = count.saturating_add(1);
        if *count > MOST_ATTEMPTS { Err(Error::TooManyAttempts) } else { Ok(()) }
    }

    pub fn forget(&self, name: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(&key(name));
    }
}

fn key(name: &str) -> String {
    storage::name_for(&name.to_lowercase())
}
