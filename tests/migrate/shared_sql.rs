//! SQL files with the history of sqlx, golang-migrate or dbmate.

use std::io::{BufRead, BufReader};

use super::{states, tables};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

pub const TOOLS: [&str; 3] = ["sqlx", "golang-migrate", "dbmate"];

/// Writes a migration in the tool's layout and folder.
pub fn add(app: &TestApp, tool: &str, stem: &str, up: &str, down: &str) {
    match tool {
        "dbmate" => {
            app.write(&format!("db/migrations/{stem}.sql"), format!("-- migrate:up\n{up}\n-- migrate:down\n{down}\n"))
        }
        _ => app.write(&format!("migrations/{stem}.up.sql"), up).write(&format!("migrations/{stem}.down.sql"), down),
    };
}

/// A project of this tool, whose migrations 1 to 3 make the tables `a`, `b` and `c`.
pub fn project(engine: Engine, tool: &str) -> TestApp {
    let app = TestApp::empty(engine);
    match tool {
        "sqlx" => app.write("Cargo.toml", "[dependencies]\nsqlx = \"0.9\"\n"),
        "golang-migrate" => app.write("go.mod", "require github.com/golang-migrate/migrate/v4 v4.18.0\n"),
        _ => &app,
    };
    for (version, table) in (1..).zip(["a", "b", "c"]) {
        let (up, down) = (format!("CREATE TABLE {table} (n INT);"), format!("DROP TABLE {table};"));
        add(&app, tool, &format!("{version:03}_make_{table}"), &up, &down);
    }
    app
}

/// The tool's own rows, with `!` after one that did not succeed.
fn listed(app: &TestApp, tool: &str) -> String {
    let rows = app.rows(match tool {
        "sqlx" => "SELECT version, CASE WHEN success THEN '' ELSE '!' END FROM _sqlx_migrations ORDER BY version",
        "golang-migrate" => "SELECT version, CASE WHEN dirty THEN '!' ELSE '' END FROM schema_migrations",
        _ => "SELECT version FROM schema_migrations ORDER BY version",
    });
    rows.join(" ").replace('|', "")
}

#[test]
fn the_tools_table_is_written_as_the_tool_would_and_is_believed() {
    for_each_engine(|engine| {
        for (tool, two, undo) in [
            ("sqlx", "1 2", "DELETE FROM _sqlx_migrations WHERE version = 2"),
            ("golang-migrate", "2", "UPDATE schema_migrations SET version = 1"),
            ("dbmate", "001 002", "DELETE FROM schema_migrations WHERE version = '002'"),
        ] {
            let app = project(engine, tool);
            app.cake("migrate").success().never_says("warning");
            app.cake("migrations rollback").success();
            assert_eq!(listed(&app, tool), two);
            assert!(!app.db().has_table("_cake_migrations").unwrap());

            app.sql(undo).sql("DROP TABLE b");
            assert_eq!(states(&app), ["applied", "pending", "pending"]);
            add(&app, tool, "001_make_a", "CREATE TABLE a (m INT);", "DROP TABLE a;");
            app.cake("migrate").exits(2).says("has changed");
            app.cake("migrate mark 1").success();
            app.cake("migrate").success();

            app.sql("DROP TABLE _cake_shared_migrations").cake("migrate status --check").success();
            app.cake("migrations rollback -t 0").success();
            assert_eq!((listed(&app, tool), tables(&app).len()), (String::new(), 0));
        }
    });
}

#[test]
fn sqlxs_checksum_is_of_the_bytes() {
    let app = project(Engine::Sqlite, "sqlx");
    app.write("migrations/001_make_a.up.sql", "").cake("migrate mark 1").success();
    let stored = app.rows("SELECT description, substr(hex(checksum), 1, 16) FROM _sqlx_migrations");
    assert_eq!(stored, ["make a|38B060A751AC9638"]);
    app.write("migrations/001_make_a.up.sql", "\r\n");
    assert_eq!(states(&app)[0], "changed");
}

#[test]
fn sqlxs_time_is_shown_in_utc_whatever_the_apps_zone() {
    for_each_engine(|engine| {
        let app = project(engine, "sqlx");
        app.write("cake.yml", "timezone: Asia/Tokyo").cake("migrate 1").success();
        let status = app.cake("migrate status --json").success().json();
        let time = chrono::DateTime::parse_from_rfc3339(status["migrations"][0]["applied_at"].as_str().unwrap());
        assert_eq!((chrono::Utc::now() - time.unwrap().to_utc()).num_hours(), 0);
    });
}

#[test]
fn with_no_sign_of_a_tool_the_history_is_cakes_unless_cake_yml_names_one() {
    let app = project(Engine::Sqlite, "none");
    app.cake("migrate 2").success();
    assert_eq!((app.count("_cake_migrations"), app.db().has_table("_sqlx_migrations").unwrap()), (2, false));
    app.write("cake.yml", "migrate: {history: sqlx}").cake("migrate mark 2 --through").success();
    app.cake("migrate").success();
    assert_eq!(listed(&app, "sqlx"), "1 2 3");
    app.write("cake.yml", "migrate: {history: sqlz}").cake("migrate").exits(2).says("did you mean `sqlx`");
}

#[test]
fn a_missing_file_can_be_forgotten() {
    for_each_engine(|engine| {
        let app = project(engine, "dbmate");
        add(&app, "dbmate", "103_more", "SELECT 1;", "");
        app.cake("migrate").success();
        std::fs::remove_file(app.path("db/migrations/003_make_c.sql")).unwrap();
        assert_eq!(states(&app), ["applied", "applied", "missing", "applied"]);
        app.cake("migrate mark 3 --pending").success();
        assert_eq!(listed(&app, "dbmate"), "001 002 103");
    });
}

#[test]
fn what_the_tool_left_dirty_is_not_run_until_it_is_marked() {
    for_each_engine(|engine| {
        for (tool, fail) in [
            ("sqlx", "UPDATE _sqlx_migrations SET success = FALSE WHERE version = 2"),
            ("golang-migrate", "UPDATE schema_migrations SET dirty = TRUE"),
        ] {
            let app = project(engine, tool);
            app.cake("migrate 2").success();
            assert_eq!(states(app.sql(fail)), ["applied", "partial", "pending"]);
            app.cake("migrate").exits(2).says("stopped halfway").says("cake migrate mark 2");
            app.cake("migrate down").exits(2);
            app.cake("migrate mark 2").success();
            app.cake("migrate").success();
            assert_eq!(tables(&app), ["a", "b", "c"]);
        }
    });
}

#[test]
fn golang_migrates_one_version_cannot_have_a_gap() {
    let app = project(Engine::Sqlite, "golang-migrate");
    app.cake("migrate mark 2").exits(2).says("--through");
    app.cake("migrate mark 2 --through").success();
    app.cake("migrate mark 1 --pending").exits(2);
    assert_eq!(listed(&app, "golang-migrate"), "2");
}

#[test]
fn a_killed_run_on_mysql_keeps_the_tool_out_and_resumes() {
    for_engines(&[Engine::MySql], |engine| {
        for (tool, halfway) in TOOLS.into_iter().zip(["1 2 3 4!", "4!", "001 002 003"]) {
            let app = project(engine, tool);
            let up = "CREATE TABLE d (n INT); INSERT INTO d VALUES (1);\n\
                      UPDATE d SET n = n + GET_LOCK(DATABASE(), 100); CREATE TABLE e (n INT);";
            add(&app, tool, "004_more", up, "");
            let mut child = super::kills::held_up(&app);
            child.kill().unwrap();
            child.wait().unwrap();
            app.rows("SELECT RELEASE_LOCK(DATABASE())");
            assert_eq!((&*states(&app)[3], &*listed(&app, tool)), ("partial", halfway));
            app.cake("migrate --lock-timeout 0").success();
            assert_eq!((app.rows("SELECT n FROM d"), app.count("e")), (vec!["2".to_owned()], 0));
            assert!(listed(&app, tool).ends_with('4'));
        }
    });
}

/// Kills a run as it logs its write number `at`. False if the run ended before that.
fn kill_at(app: &TestApp, call: &str, at: usize) -> bool {
    let mut child = app.command(&format!("{call} --verbose")).spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let verbs = ["ALTER ", "CREATE ", "DELETE ", "DROP ", "INSERT ", "REPLACE ", "UPDATE "];
    let mut writes = lines.filter(|line| verbs.iter().any(|verb| line.contains(verb)));
    let is_reached = writes.nth(at).is_some();
    if is_reached {
        child.kill().unwrap();
    }
    child.wait().unwrap();
    is_reached
}

#[test]
fn a_kill_at_each_write_on_mysql_resumes_in_both_directions() {
    for_engines(&[Engine::MySql], |engine| {
        for tool in TOOLS {
            let app = project(engine, tool);
            let up = "CREATE TABLE d (n INT); INSERT INTO a VALUES (1); ALTER TABLE d ADD m INT;";
            add(&app, tool, "004_more", up, "INSERT INTO a VALUES (-1); DROP TABLE d;");
            app.cake("migrate 3").success();
            for at in 0.. {
                let mut was_killed = false;
                for (call, sum, tables_left, last) in [("migrate", "1", 4, '4'), ("migrate 3 --yes", "0", 3, '3')] {
                    was_killed |= kill_at(&app, call, at);
                    app.cake(call).success();
                    assert_eq!(app.rows("SELECT SUM(n) FROM a"), [sum], "{tool}: {call}, killed at {at}");
                    assert!(tables(&app).len() == tables_left && listed(&app, tool).ends_with(last), "{tool}, {at}");
                }
                if !was_killed {
                    assert!(at > 5);
                    break;
                }
            }
        }
    });
}

#[test]
fn eight_runs_at_once_apply_each_file_once() {
    for_each_engine(|engine| {
        for tool in TOOLS {
            let app = project(engine, tool);
            add(&app, tool, "004_row", "INSERT INTO a VALUES (1);", "");
            let runs: Vec<_> = (0..8).map(|_| app.command("migrate").spawn().unwrap()).collect();
            let runs = runs.into_iter().map(|run| app.outcome(run.wait_with_output().unwrap()).success());
            assert_eq!(runs.map(|run| run.stderr.matches("Applied ").count()).sum::<usize>(), 4);
            assert_eq!(app.count("a"), 1);
        }
    });
}
