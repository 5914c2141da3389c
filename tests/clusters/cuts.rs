//! The connection is cut in the middle of a run.

use super::SERVERS;
use super::job::{Blog, JOBS, Job};
use super::proxy::{Break, Proxy, may_commit};
use crate::support::{Run, TestApp, for_engines};

/// Cuts each job's connection at the first message that `counts`, then at the second, and so on.
fn cut_at_each(counts: fn(&[u8]) -> bool, how: Break, check: impl Fn(Run) -> Run) {
    for_engines(&SERVERS, |engine| {
        for job in JOBS {
            for nth in 1.. {
                eprintln!("{job:?}, cut at message {nth}");
                let blog = Blog::small(TestApp::empty(engine));
                let proxy = Proxy::before(blog.app.url(), counts, nth, how);
                let run = blog.run(job, &proxy.url, "");
                if !proxy.broke_in() {
                    assert!(nth > 3, "{job:?} sent too few such messages");
                    run.success();
                    break;
                }
                is_truthful(&blog, job, check(run));
                blog.recovers(job);
            }
        }
    });
}

fn is_truthful(blog: &Blog, job: Job, run: Run) {
    if run.code == 0 {
        blog.is_done(job);
    } else if blog.progress(job) > 0 {
        run.never_says("nothing was");
    }
}

fn owns_to_the_cut(run: Run) -> Run {
    run.exits(1).says("the connection to the database was lost").says("help:")
}

#[test]
fn a_commit_that_never_arrives_loses_nothing() {
    cut_at_each(may_commit, Break::BeforeItArrives, owns_to_the_cut);
}

#[test]
fn a_commit_whose_answer_never_arrives_is_not_done_twice() {
    cut_at_each(may_commit, Break::BeforeItsAnswer, owns_to_the_cut);
}

#[test]
#[ignore = "slow: run tests/run-slow"]
fn a_cut_at_any_message_loses_nothing() {
    for how in [Break::BeforeItArrives, Break::BeforeItsAnswer] {
        // The last messages are goodbyes, which the run does not need.
        cut_at_each(|_| true, how, |run| if run.code == 0 { run } else { run.exits(1).says("help:") });
    }
}
