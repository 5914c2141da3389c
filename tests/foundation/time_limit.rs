//! The time limit of the tests themselves.

use std::process::Command;
use std::time::Duration;

use crate::support::TimeLimit;

#[test]
#[cfg(target_os = "linux")]
#[should_panic(expected = "the test passed its time limit")]
fn a_test_that_waits_too_long_for_a_process_fails() {
    let mut child = Command::new("sleep").arg("600").spawn().unwrap();
    let _limit = TimeLimit::of(Duration::from_millis(50));
    child.wait().unwrap();
}
