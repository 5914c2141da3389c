//! Ends a test that hangs, whatever it waits for: a process, a pipe or a server.

use std::io::Write;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError::Timeout, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

/// Enough for the first build of a baked crate on a busy machine.
const LIMIT: Duration = Duration::from_secs(15 * 60);
/// How long a test gets to end after each signal.
const GRACE: Duration = Duration::from_secs(20);

/// If this value outlives its limit, the processes that its thread started are ended and the test fails.
/// If the test still waits then, the whole run fails.
pub struct TimeLimit(Option<(Sender<()>, JoinHandle<bool>)>);

impl TimeLimit {
    pub fn start() -> Self {
        Self::of(LIMIT)
    }

    pub fn of(limit: Duration) -> Self {
        let test = thread::current().name().unwrap_or_default().to_owned();
        let task = std::fs::canonicalize("/proc/thread-self").unwrap_or_default();
        let (alive, dropped) = mpsc::channel();
        let watchdog = thread::spawn(move || {
            if dropped.recv_timeout(limit) != Err(Timeout) {
                return false;
            }
            for signal in [Signal::TERM, Signal::KILL] {
                children(&task).into_iter().for_each(|child| _ = kill_process(child, signal));
                if dropped.recv_timeout(GRACE) != Err(Timeout) {
                    return true;
                }
            }
            // Written directly, to bypass the test runner's output capture.
            let _ = writeln!(std::io::stderr(), "{test} still hangs after {limit:?}, so no more tests are run");
            std::process::exit(101)
        });
        Self(Some((alive, watchdog)))
    }
}

fn children(task: &Path) -> Vec<Pid> {
    let ids = std::fs::read_to_string(task.join("children")).unwrap_or_default();
    ids.split_whitespace().filter_map(|id| Pid::from_raw(id.parse().ok()?)).collect()
}

impl Drop for TimeLimit {
    fn drop(&mut self) {
        let (alive, watchdog) = self.0.take().unwrap();
        drop(alive);
        if watchdog.join().unwrap() {
            eprintln!("the test passed its time limit, so its processes were ended");
            assert!(thread::panicking(), "the test passed its time limit");
        }
    }
}
