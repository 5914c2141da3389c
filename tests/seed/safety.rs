//! Dry runs, failures, kills and other runs.

use std::io::{BufRead, BufReader};
use std::time::Duration;

use cake_console::base::stop::Stop;
use serde_json::json;

use super::{added, app_with, kites};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

#[test]
fn a_dry_run_shows_the_plan_and_creates_nothing() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.write("fixtures/makers.yml", "- name: North\n  kites: [{colour: red}, {colour: tan}]\n");
        let tables = json!([
            {"table": "makers", "added": 1, "present": 0, "deleted": 0},
            {"table": "kites", "added": 2, "present": 0, "deleted": 0},
        ]);
        assert_eq!(app.cake("seed --dry-run --json").success().json(), json!({"dry_run": true, "tables": tables}));
        assert_eq!((app.count("makers"), app.db().schema().unwrap().tables.len()), (0, 2));
        assert_eq!(app.cake("seed makers --json").success().json(), json!({"dry_run": false, "tables": tables}));
        assert_eq!(app.cake("seed --quiet").transcript(), "exit 0\n--- stdout\n--- stderr\n");
    });
}

#[test]
fn a_refused_row_is_named_and_nothing_stays() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.write("fixtures/makers.yml", "- name: North\n");
        app.write("fixtures/kites.yml", format!("{0}- maker_id: 7\n{0}", "- maker_id: 1\n".repeat(600)));
        app.cake("seed").exits(1).says("fixtures/kites.yml:601").says("nothing was changed");
        assert_eq!((app.count("makers"), app.count("kites")), (0, 0));
    });
}

#[test]
fn a_trigger_that_ends_the_transaction_leaves_nothing_either() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.sql("CREATE TRIGGER veto BEFORE INSERT ON kites WHEN new.colour = 'tan' BEGIN SELECT RAISE(ROLLBACK, 'no tan'); END");
    app.write("fixtures/kites.yml", "- colour: red\n- colour: tan\n").cake("seed").exits(1).says("no tan");
    assert_eq!(app.count("kites"), 0);
}

#[test]
fn a_bad_row_is_found_before_a_myisam_table_is_touched() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app_with(
            engine,
            "CREATE TABLE tags (ID, name VARCHAR(4)) ENGINE = MyISAM; INSERT INTO tags VALUES (1, 'old')",
        );
        app.write("fixtures/tags.yml", "- name: fine\n- name: too long\n");
        app.cake("seed --replace --yes").exits(1).says("fixtures/tags.yml:2").says("nothing was changed");
        assert_eq!(app.rows("SELECT name FROM tags"), ["old"]);
    });
}

/// Kills a run once it has sent a second batch of rows. It cannot get far beyond that, as it must
/// wait for its log to be read.
fn kill_midway(app: &TestApp) {
    let mut run = app.command("seed --verbose").spawn().unwrap();
    let mut log = BufReader::new(run.stderr.take().unwrap()).lines().map(Result::unwrap);
    let is_batch = |line: &String| line.starts_with("sql: INSERT") && line.split('(').next().unwrap().contains("notes");
    log.by_ref().filter(is_batch).nth(1).unwrap();
    run.kill().unwrap();
    run.wait().unwrap();
}

#[test]
fn a_killed_run_is_completed_by_the_next() {
    for_each_engine(|engine| {
        let options = if engine == Engine::MySql { &["", "ENGINE = MyISAM"][..] } else { &[""] };
        for options in options {
            let app = app_with(engine, &format!("CREATE TABLE notes (body TEXT) {options}"));
            app.write("fixtures/notes.yml", "repeat-3000: {body: .STRING(200)}\n");
            kill_midway(&app);
            let kept = app.count("notes");
            assert!(if options.is_empty() { kept == 0 } else { (500..3000).contains(&kept) }, "{kept}");
            app.cake("seed --lock-wait 60").success();
            assert_eq!(app.count("notes"), 3000);
        }
    });
}

#[test]
fn one_run_goes_at_a_time() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.write("fixtures/makers.yml", "repeat-20: {name: .NAME}\n");
        let mut holder = app.connect();
        holder.lock("seed", Duration::ZERO, &Stop::default()).unwrap();
        app.cake("seed").exits(4);
        let runs: Vec<_> = (0..4).map(|_| app.command("seed --lock-wait 120").spawn().unwrap()).collect();
        drop(holder);
        for run in runs {
            app.outcome(run.wait_with_output().unwrap()).success();
        }
        assert_eq!(app.count("makers"), 20);
    });
}

#[test]
fn a_missing_folder_or_file_is_an_error_and_an_empty_folder_is_not() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.cake("seed").exits(2).says("cannot read the folder fixtures");
    assert_eq!(added(app.write("fixtures/README", "")), 0);
    app.cake("seed kites").exits(2).says("cake seed --dump kites");
}

#[test]
fn an_error_does_not_show_a_password() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.write("fixtures/makers.yml", "- {name: North, password: hunter2}\n")
        .cake("seed")
        .exits(2)
        .never_says("hunter2");
}
