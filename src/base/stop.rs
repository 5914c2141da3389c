//! A request to stop, which long work honours at its safe points.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::base::diagnostic::{Diagnostic, Kind, Result};

/// Holds the number of the signal that asked for a stop, or 0.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicUsize>);

impl Stop {
    /// The cell that a signal handler writes its number to.
    pub fn cell(&self) -> Arc<AtomicUsize> {
        Arc::clone(&self.0)
    }

    pub fn signal(&self) -> Option<u8> {
        u8::try_from(self.0.load(Ordering::SeqCst)).ok().filter(|number| *number != 0)
    }

    /// Fails once a stop was asked for. Call it only where stopping loses nothing.
    pub fn check(&self) -> Result<()> {
        self.signal().map_or(Ok(()), |number| Err(Diagnostic::new(Kind::Stopped(number), "stopped by a signal")))
    }

    /// Sleeps for `time`, or until a stop is asked for.
    pub fn sleep(&self, time: Duration) {
        let start = Instant::now();
        while self.signal().is_none() {
            let Some(left) = time.checked_sub(start.elapsed()) else { return };
            std::thread::sleep(left.min(Duration::from_millis(50)));
        }
    }
}
