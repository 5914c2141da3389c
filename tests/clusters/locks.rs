//! Another session holds a lock that a run needs.

use std::thread;

use super::SERVERS;
use super::job::{Blog, JOBS, Job};
use crate::support::{Engine, TestApp, for_engines};

/// Each run waits for most of a minute, so they wait side by side.
fn give_up_side_by_side(engines: &[Engine]) {
    thread::scope(|scope| {
        for_engines(engines, |engine| {
            for job in JOBS {
                scope.spawn(move || gives_up(engine, job));
            }
        });
    });
}

fn gives_up(engine: Engine, job: Job) {
    let blog = Blog::small(TestApp::empty(engine));
    let mut other = blog.app.connect();
    other.execute("BEGIN; UPDATE posts SET views = 7 WHERE id = 11").unwrap();
    let flags = if job == Job::Migrate { "--lock-timeout 1s --lock-retries 1" } else { "" };
    blog.run(job, blog.app.url(), flags).exits(1).says("help: another session");
    other.execute("ROLLBACK").unwrap();
    blog.recovers(job);
}

#[test]
fn a_run_gives_up_on_a_row_that_stays_locked() {
    give_up_side_by_side(&SERVERS);
}

#[test]
#[ignore = "slow: run tests/run-slow"]
fn a_run_gives_up_on_a_sqlite_file_that_stays_locked() {
    give_up_side_by_side(&[Engine::Sqlite]);
}
