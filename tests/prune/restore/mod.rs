//! A restore is exact, or says what is not.

mod changed;
mod constraints;
mod size;
pub mod triggers;

use super::{archives, dump};
use crate::support::{Run, TestApp};

/// Restores the first archive, having checked that a dry run changes nothing and foretells the result.
#[track_caller]
fn restore(app: &TestApp, flags: &str) -> Run {
    let (command, before) = (format!("prune restore {} --json {flags}", archives(app)[0].display()), dump(app));
    let foretold = app.cake(&format!("{command} --dry-run"));
    assert_eq!(dump(app), before, "the dry run changed something");
    let done = app.cake(&command);
    if !foretold.stderr.contains("the rows were not tried") {
        let counts =
            |run: &Run| ["restored", "relinked", "present", "skipped", "changed"].map(|name| run.json()[name].clone());
        assert_eq!((foretold.code, counts(&foretold)), (done.code, counts(&done)), "{}", done.transcript());
    }
    done
}
