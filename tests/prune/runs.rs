//! The record of runs, and the commands that read it.

use serde_json::{Value, json};

use super::faults::{run_until, wait_for_the_lock};
use super::{Storage, app, for_each_storage};
use crate::support::{Engine, TestApp, for_each_engine};

const JOBS: &str = "prune:
  old: {table: posts, older_than: 30 days, archive: archives, schedule: '@daily'}
  erase: {table: posts, by_id: true}
slugs:
  posts: {source: title, schedule: '0 13 * * *'}";

fn blog(storage: impl Into<Storage>) -> TestApp {
    let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, title VARCHAR(9), slug VARCHAR(9), modified DATETIME);
        INSERT INTO posts VALUES (1, 'a', NULL, OLD), (2, 'b', NULL, OLD), (3, 'c', NULL, YOUNG), (98765, 'd', NULL, YOUNG)";
    app(storage, sql, JOBS)
}

#[track_caller]
fn findings(app: &TestApp, flags: &str) -> Vec<String> {
    let run = app.cake(&format!("schedule check --json {flags}"));
    let name = |one: &Value| format!("{} {}", one["job"].as_str().unwrap(), one["kind"].as_str().unwrap());
    let found: Vec<String> = run.json()["findings"].as_array().unwrap().iter().map(name).collect();
    run.exits(if found.is_empty() { 0 } else { 3 });
    found
}

#[test]
fn each_run_is_recorded_and_a_missed_or_failed_one_is_a_finding() {
    for_each_storage(|storage| {
        let app = blog(storage);
        for call in [
            "prune --dry-run",
            "slugs rebuild --dry-run",
            "slugs rebuild posts --id 1",
            "prune --table posts --before 2000-01-01 -y",
        ] {
            app.cake(call).success();
        }
        assert_eq!(findings(&app, ""), ["old never_ran", "posts never_ran"]);

        for call in ["prune", "prune erase --id 98765", "slugs rebuild"] {
            app.cake(call).success();
        }
        assert_eq!(findings(&app, ""), [""; 0]);
        let run = app.cake("schedule history old --json").success().json()["runs"][0].take();
        assert_eq!([&run["job"], &run["started"], &run["result"]], ["old", super::NOW, "ok"]);
        assert_eq!(run["counts"]["deleted"], json!({"posts": 2}));
        assert!(run["seconds"].is_number() && run["archive"].as_str().unwrap().ends_with(".jsonl.gz"));
        assert_eq!(app.cake("schedule list --json").success().json()["jobs"][0]["last"], run);
        app.cake("schedule history").success().says("prune erase").says("1 updated");
        assert!(!app.rows("SELECT * FROM _cake_runs").concat().contains("98765"));
        app.cake("schedule history olf").exits(2).says("did you mean `old`");

        let app = app.now("2026-02-01T00:09:00Z");
        assert_eq!(findings(&app, ""), ["posts missed"]);
        assert_eq!(findings(&app, "--grace 1min"), ["old missed", "posts missed"]);

        app.write("cake.yml", JOBS.replace("30 days", "1 day, max_rows: 0")).cake("prune --timezone UTC").exits(1);
        assert_eq!(findings(&app, "--grace 1d"), ["old failed"]);
    });
}

#[test]
fn a_killed_run_is_told_from_one_that_is_running() {
    for_each_engine(|engine| {
        let app = blog(engine);
        app.cake("slugs rebuild").success();
        let mut child = run_until(&app, "--batch-size 1 --sleep 10m", "DELETE", 1);
        assert_eq!(findings(&app, ""), [""; 0]);
        child.kill().unwrap();
        child.wait().unwrap();
        wait_for_the_lock(&app);
        crate::support::eventually("the lock is seen to be free", || findings(&app, "") == ["old failed"]);
        app.cake("prune").success();
        assert_eq!(app.rows("SELECT result FROM _cake_runs WHERE job = 'old' ORDER BY run"), ["killed", "ok"]);
    });
}

/// The table as version 1 makes it.
const VERSION_1: &str = "CREATE TABLE _cake_runs (command VARCHAR(16) NOT NULL, job VARCHAR(160) NOT NULL, run INTEGER NOT NULL,
    format INTEGER NOT NULL, started VARCHAR(32) NOT NULL, milliseconds BIGINT, result VARCHAR(16) NOT NULL, counts TEXT,
    archive TEXT, PRIMARY KEY (command, job, run))";

#[test]
fn the_record_is_bounded_and_one_of_a_newer_cake_is_left_alone() {
    let app = blog(Engine::Sqlite);
    let row = |run| {
        format!(
            "('prune', 'old', {run}, 1, '2026-01-01T00:00:00Z', 1500, 'ok', '{{\"deleted\":{{\"posts\":5}}}}', NULL)"
        )
    };
    app.sql(&format!("{VERSION_1}; INSERT INTO _cake_runs VALUES {}", Vec::from_iter((1..=100).map(row)).join(", ")));
    app.cake("schedule history").success().says("1.5").says("5 deleted");
    app.cake("prune").success();
    assert_eq!(app.rows("SELECT COUNT(*), MIN(run), MAX(run) FROM _cake_runs"), ["100|2|101"]);

    app.sql("UPDATE _cake_runs SET format = 2 WHERE run = 101");
    app.cake("prune").success().says("newer cake");
    app.cake("schedule check").exits(2).says("newer cake");
    assert_eq!(app.rows("SELECT MAX(run) FROM _cake_runs"), ["101"]);
}
