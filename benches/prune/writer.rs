//! Simulates an app that keeps writing during a prune.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cake_console::base::diagnostic::Fault;

use crate::support::TestApp;

/// Post 2 is exactly at the cut-off, and stays. Each write differs from the last: SQLite does not commit one that
/// changes nothing.
fn write(number: u32) -> String {
    format!("UPDATE posts SET title = 'Edit {number}' WHERE id = 2")
}

/// The longest that a write took while `work` ran. One is sent every 10 ms.
pub fn longest_wait(app: &TestApp, work: impl FnOnce()) -> Duration {
    let (mut db, ended) = (app.connect(), &AtomicBool::new(false));
    std::thread::scope(|scope| {
        let writer = scope.spawn(move || {
            let mut longest = Duration::ZERO;
            for number in (0..).take_while(|_| !ended.load(Ordering::Relaxed)) {
                let start = Instant::now();
                // Plain SQL can make it the victim of a deadlock. It then tries again, as an app would.
                while let Err(error) = db.execute(&write(number)) {
                    assert_eq!(error.fault(), Some(Fault::Conflict), "{error}");
                }
                longest = longest.max(start.elapsed());
                std::thread::sleep(Duration::from_millis(10));
            }
            longest
        });
        work();
        ended.store(true, Ordering::Relaxed);
        writer.join().unwrap()
    })
}
