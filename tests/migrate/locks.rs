//! Waiting for another run, and for the app.

use std::io::{BufRead, BufReader};
use std::time::Duration;

use cake_console::base::stop::Stop;

use super::{add, app_with, columns, indexes, migrated, states};
use crate::support::{Engine, for_each_engine, for_engines};

const KITES: &str = "UP: {create_table: {kites: {span: int, no_dates: true}}}";

#[test]
fn a_second_run_waits_and_then_exits_4() {
    for_each_engine(|engine| {
        let app = app_with(engine, &[KITES]);
        let mut first = app.connect();
        first.lock("migrate", Duration::ZERO, &Stop::default()).unwrap();
        app.cake("migrate --lock-wait 0.2s").exits(4).says("nothing was changed");
        app.cake("migrate --dry-run").success();
        assert_eq!(states(&app), ["pending"]);

        let second = app.command("migrate").spawn().unwrap();
        drop(first);
        app.outcome(second.wait_with_output().unwrap()).success();
    });
}

#[test]
fn a_second_run_exits_4_while_the_first_keeps_readers_out_of_the_file() {
    let app = app_with(Engine::Sqlite, &[KITES]);
    let mut first = app.connect();
    first.lock("migrate", Duration::ZERO, &Stop::default()).unwrap();
    first.execute("BEGIN EXCLUSIVE; CREATE TABLE large (n)").unwrap();
    app.cake("migrate --lock-wait 0.2s").exits(4);
}

#[test]
fn a_run_that_has_lost_its_lock_sends_no_further_step() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app_with(engine, &["UP: {query: 'CREATE TABLE freed AS SELECT RELEASE_ALL_LOCKS() AS n'}", KITES]);
        app.cake("migrate").exits(1).says("lost its lock");
        assert_eq!(app.rows("SHOW TABLES LIKE 'kites'"), [""; 0]);
        assert_eq!(states(&app), ["partial", "pending"]);
        app.cake("migrate").success();
        assert_eq!(states(&app), ["applied", "applied"]);
    });
}

#[test]
fn a_table_that_the_app_holds_is_tried_again_and_not_waited_for() {
    for_each_engine(|engine| {
        let app = migrated(engine, &[KITES]);
        add(&app, 2, "UP: {add_field: {kites: {colour: string}}}");
        let mut site = app.connect();
        site.execute("BEGIN; INSERT INTO kites (span) VALUES (1)").unwrap();
        app.cake("migrate --lock-timeout 0.1s --lock-retries 1").exits(1).says("trying again").says("--lock-timeout");
        assert_eq!(states(&app), ["applied", "pending"]);

        let mut run = app.command("migrate --lock-timeout 0.1s --lock-retries 20").spawn().unwrap();
        let mut lines = BufReader::new(run.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.any(|line| line.contains("trying again")));
        site.execute("COMMIT").unwrap();
        assert!(run.wait().unwrap().success());
        assert_eq!(columns(&app, "kites").len(), 3);
    });
}

#[test]
fn a_table_that_is_held_exclusively_does_not_hang_the_run() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = migrated(engine, &[KITES]);
        add(&app, 2, "UP: {add_field: {kites: {colour: string}}}");
        let mut site = app.connect();
        site.execute(if engine == Engine::MySql { "LOCK TABLES kites WRITE" } else { "BEGIN; LOCK TABLE kites" })
            .unwrap();
        app.cake("migrate --lock-timeout 0.1s --lock-retries 0").exits(1).says("another session holds a lock");
    });
}

#[test]
fn a_failed_concurrent_index_leaves_nothing_behind() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = migrated(engine, &[KITES]);
        app.sql("INSERT INTO kites (span) VALUES (1), (1)");
        add(
            &app,
            2,
            "UP:\n  add_field: {kites: {colour: string}}\n  add_index: {kites: {columns: span, unique: true, concurrently: true}}",
        );
        app.cake("migrate --verbose").exits(1).says("INDEX CONCURRENTLY");
        assert_eq!((app.count("pg_index WHERE NOT indisvalid"), states(&app)[1].as_str()), (0, "partial"));
        app.sql("DELETE FROM kites WHERE id = 2").cake("migrate").success();
        assert_eq!(indexes(&app, "kites"), ["unique span"]);
    });
}
