//! Runs that are killed, stopped, or started together.

use std::io::{BufRead, BufReader};
use std::process::Child;
use std::time::Duration;

use super::series::series;
use super::{add, app_with, assert_shape, indexes, shape, states, tables};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const LENGTH: usize = 60;

/// Each migration also writes its number, which shows one that ran twice.
fn logged_series(seed: u64) -> Vec<String> {
    let logged = (2..).zip(series(seed, LENGTH - 1));
    let logged = logged.map(|(version, steps)| format!("{steps}  - query: INSERT INTO log (n) VALUES ({version})\n"));
    ["UP: {create_table: {log: {n: integer}}}".to_owned()].into_iter().chain(logged).collect()
}

fn unbroken(engine: Engine, files: &[String]) -> Vec<String> {
    let app = app_with(engine, files);
    app.cake("migrate").success();
    shape(&app)
}

fn assert_each_ran_once(app: &TestApp) {
    assert_eq!(app.rows("SELECT n FROM log ORDER BY id"), (2..=LENGTH).map(|n| n.to_string()).collect::<Vec<_>>());
    app.cake("migrate status --check").success();
}

/// Kills run after run, each a little after one of its statements, until one ends. Gives the kills.
fn run_through_kills(app: &TestApp, arguments: &str, rng: &mut fastrand::Rng) -> usize {
    for kills in 0.. {
        let mut child = app.command(&format!("{arguments} --verbose")).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let is_work = |line: &String| {
            ["ALTER ", "CREATE ", "DROP ", "INSERT ", "REPLACE "].iter().any(|verb| line.contains(verb))
        };
        // A rollback is rehearsed first, and the count grows so that some run gets past that.
        let (mut left, mut said) = (rng.usize(1..14 + kills * kills / 8), Vec::new());
        while let Some(line) = lines.next().filter(|_| left > 0) {
            left -= usize::from(is_work(&line));
            said.push(line);
        }
        if left == 0 {
            std::thread::sleep(Duration::from_micros(rng.u64(..3000)));
            child.kill().unwrap();
        }
        match child.wait().unwrap().code() {
            None => {}
            Some(0) => return kills,
            Some(code) => {
                panic!("exit {code} after {kills} kills:\n{}", said[said.len().saturating_sub(30)..].join("\n"))
            }
        }
    }
    unreachable!()
}

#[test]
fn killed_runs_end_in_the_schema_of_an_unbroken_one() {
    for_each_engine(|engine| {
        let files = logged_series(101);
        let app = app_with(engine, &files);
        assert!(run_through_kills(&app, "migrate", &mut fastrand::Rng::with_seed(1)) >= 5);
        assert_shape(&app, &unbroken(engine, &files), "after kills");
        assert_each_ran_once(&app);
    });
}

#[test]
fn killed_rollbacks_end_where_they_were_headed() {
    for_each_engine(|engine| {
        let app = app_with(engine, &series(102, 24));
        app.cake("migrate 4").success();
        let expected = shape(&app);
        app.cake("migrate").success();
        assert!(run_through_kills(&app, "migrate 4", &mut fastrand::Rng::with_seed(2)) >= 2);
        assert_shape(&app, &expected, "after kills");
    });
}

#[test]
fn eight_runs_at_once_apply_each_migration_once() {
    for_each_engine(|engine| {
        let files = logged_series(103);
        let app = app_with(engine, &files);
        let runs: Vec<Child> =
            (0..8).map(|_| app.command("migrate --quiet --lock-wait 10m").spawn().unwrap()).collect();
        for run in runs {
            app.outcome(run.wait_with_output().unwrap()).success();
        }
        assert_shape(&app, &unbroken(engine, &files), "after eight at once");
        assert_each_ran_once(&app);
    });
}

/// Starts a run on MySQL, and waits until it is held up at `GET_LOCK(DATABASE(), …)`, which the test holds.
pub(super) fn held_up(app: &TestApp) -> Child {
    app.rows("SELECT GET_LOCK(DATABASE(), 0)");
    let child = app.command("migrate").spawn().unwrap();
    app.wait_for_row("information_schema.processlist WHERE db = DATABASE() AND state = 'User lock'");
    child
}

#[test]
fn raw_sql_whose_effect_is_in_doubt_stops_the_next_run_until_it_is_settled() {
    for_engines(&[Engine::MySql], |engine| {
        for (outcome, has_row) in [("done", 0), ("not-done", 1)] {
            let app = app_with(engine, &["UP: {create_table: {logs: {n: int, mysql_engine: MyISAM}}}"]);
            add(
                &app,
                2,
                "UP:\n- query: INSERT INTO logs (n) SELECT GET_LOCK(DATABASE(), 100)\n- create_table: {docks: }",
            );
            let mut child = held_up(&app);
            child.kill().unwrap();
            child.wait().unwrap();
            app.rows("SELECT RELEASE_LOCK(DATABASE())");

            app.cake("migrate").exits(1).says("in doubt").says("cake migrate settle done");
            assert_eq!((states(&app), tables(&app)), (vec!["applied".into(), "partial".into()], vec!["logs".into()]));
            app.sql("DELETE FROM logs").cake(&format!("migrate settle {outcome}")).success();
            app.cake("migrate").success();
            assert_eq!((app.count("logs"), app.count("docks")), (has_row, 0));
            app.cake("migrate settle done").exits(2);
        }
    });
}

#[test]
fn rows_written_to_innodb_are_not_in_doubt_beside_a_myisam_table() {
    for_engines(&[Engine::MySql], |engine| {
        let first = "UP: {create_table: {logs: {mysql_engine: MyISAM}, counts: {n: int}}, query: INSERT INTO counts (n) VALUES (0)}";
        let app = app_with(engine, &[first, "UP:\n  query: UPDATE counts SET n = n + GET_LOCK(DATABASE(), 100)"]);
        let mut child = held_up(&app);
        child.kill().unwrap();
        child.wait().unwrap();
        app.rows("SELECT RELEASE_LOCK(DATABASE())");
        app.cake("migrate --lock-timeout 0").success();
        assert_eq!(app.rows("SELECT n FROM counts"), ["1"]);
    });
}

#[test]
fn a_concurrent_index_that_a_killed_run_left_building_is_waited_for() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app_with(engine, &["UP: {create_table: {kites: {span: int}}}"]);
        app.cake("migrate").success();
        add(&app, 2, "UP: {add_index: {kites: {columns: span, concurrently: true}}}");
        let mut site = app.connect();
        site.execute("BEGIN; LOCK TABLE kites IN SHARE MODE").unwrap();
        let mut killed = app.command("migrate").spawn().unwrap();
        app.wait_for_row("pg_stat_activity WHERE datname = current_database() AND query LIKE 'CREATE INDEX%'");
        killed.kill().unwrap();
        killed.wait().unwrap();

        let next = app.command("migrate").spawn().unwrap();
        app.wait_for_row(
            "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() \
             AND query LIKE '%FROM pg_stat_activity%'",
        );
        site.execute("COMMIT").unwrap();
        app.outcome(next.wait_with_output().unwrap()).success();
        assert_eq!(indexes(&app, "kites"), ["span"]);
    });
}

#[test]
fn a_signal_stops_the_run_between_two_steps() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app_with(engine, &["UP:\n- query: DO GET_LOCK(DATABASE(), 100)\n- create_table: {docks: }"]);
        let child = held_up(&app);
        rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::TERM).unwrap();
        app.rows("SELECT RELEASE_LOCK(DATABASE())");
        app.outcome(child.wait_with_output().unwrap()).exits(143);
        assert_eq!(states(&app), ["partial"]);
        app.cake("migrate").success();
        assert_eq!(tables(&app), ["docks"]);
    });
}
