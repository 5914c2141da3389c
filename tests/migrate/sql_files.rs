//! Plain `N_name.sql` files.

use super::{add, states, tables};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const KITES: &str =
    "-- the first; and only\nCREATE TABLE kites (name VARCHAR(9));\nINSERT INTO kites VALUES ('a;b');\n";

fn app_with(engine: Engine, files: &[&str]) -> TestApp {
    let app = TestApp::empty(engine);
    for (version, text) in (1..).zip(files) {
        app.write(&format!("migrations/{version:03}_step.sql"), text);
    }
    app
}

#[test]
fn sql_files_run_once_and_are_checked_like_others() {
    for_each_engine(|engine| {
        let app = app_with(engine, &[KITES, "\u{FEFF}CREATE TABLE reels (n INT)\r\n"]);
        app.cake("migrate --dry-run").success().says("INSERT INTO kites VALUES ('a;b');");
        assert_eq!((states(&app), tables(&app).len()), (vec!["pending".to_owned(); 2], 0));
        app.cake("migrate verify").success().says("irreversible, so only its UP was run");
        app.cake("migrate").success().says("Applied migrations/002_step.sql").never_says("warning");
        app.cake("migrate").success().says("Nothing to do");
        app.cake("migrate diff").success();
        app.cake("migrate down --yes").exits(2).says("002_step.sql is irreversible");
        assert_eq!(app.rows("SELECT name FROM kites"), ["a;b"]);
        assert_eq!(tables(&app), ["kites", "reels"]);

        app.write("migrations/002_step.sql", "-- why\nCREATE TABLE reels (\n  n INT\n);");
        assert_eq!(states(&app), ["applied", "applied"]);
        app.write("migrations/002_step.sql", "CREATE TABLE reels (m INT)");
        app.cake("migrate").exits(2).says("002_step.sql has changed");
    });
}

#[test]
fn beside_yaml_they_run_only_when_asked_for() {
    for_each_engine(|engine| {
        let app = app_with(engine, &["SELEC 1", KITES]);
        add(&app, 1, "UP: {create_table: {reels: }}");
        for command in ["migrate", "migrate", "migrate status", "migrate lint", "migrate verify"] {
            app.cake(command)
                .success()
                .says("001_step.sql is not run")
                .says("002_step.sql is not run")
                .says("sql: true");
        }
        assert_eq!(tables(&app), ["reels"]);
        app.write("cake.yml", "migrate: {sql: true}").cake("migrate").exits(2).says("duplicate version 1");
        std::fs::remove_file(app.path("migrations/001_step.sql")).unwrap();
        app.cake("migrate").success().never_says("warning");
        assert_eq!(tables(&app), ["kites", "reels"]);
    });
}

#[test]
fn with_tables_and_no_history_nothing_runs_without_yes() {
    for_each_engine(|engine| {
        for way_on in ["migrate --yes", "migrate mark 1"] {
            let app = app_with(engine, &["INSERT INTO kites VALUES (1)", "INSERT INTO kites VALUES (2)"]);
            app.sql("CREATE TABLE kites (n INT)");
            app.cake("migrate --dry-run").success().says("cake migrate mark");
            app.cake("migrate").exits(2).says("--yes").says("cake migrate mark");
            assert_eq!(app.count("kites"), 0);
            assert!(!app.db().has_table("_cake_migrations").unwrap());
            app.cake(way_on).success();
            app.cake("migrate").success();
            assert_eq!(app.count("kites"), if way_on.ends_with("--yes") { 2 } else { 1 });
        }
    });
}

#[test]
fn a_failed_statement_is_shown_and_the_run_resumes_there() {
    for_each_engine(|engine| {
        let text = format!("{KITES}\n  INSERT INTO kitse VALUES ('c');");
        let app = app_with(engine, &[&text]);
        let place = if engine == Engine::Postgres { "001_step.sql:5:15" } else { "001_step.sql:5:3" };
        app.cake("migrate").exits(1).says(place);
        assert_eq!(states(&app), [if engine == Engine::MySql { "partial" } else { "pending" }]);
        app.write("migrations/001_step.sql", text.replace("kitse", "kites")).cake("migrate").success();
        assert_eq!(app.rows("SELECT name FROM kites ORDER BY name"), ["a;b", "c"]);
    });
}

#[test]
fn a_killed_run_on_mysql_resumes_at_its_statement() {
    for_engines(&[Engine::MySql], |engine| {
        let rest = "UPDATE kites SET name = CONCAT(name, GET_LOCK(DATABASE(), 100));\nCREATE TABLE reels (n INT);";
        let app = app_with(engine, &[&format!("{KITES}{rest}")]);
        let mut child = super::kills::held_up(&app);
        child.kill().unwrap();
        child.wait().unwrap();
        app.rows("SELECT RELEASE_LOCK(DATABASE())");
        assert_eq!(states(&app), ["partial"]);
        app.cake("migrate --lock-timeout 0").success();
        assert_eq!(app.rows("SELECT name FROM kites"), ["a;b1"]);
        assert_eq!(tables(&app), ["kites", "reels"]);
    });
}

#[test]
fn lint_reads_them_and_a_comment_waives_a_rule() {
    let app = app_with(Engine::Sqlite, &[KITES, "SELECT 1;\nDROP TABLE kites;"]);
    app.cake("migrate lint").exits(3).says("002_step.sql:2:1").says("`-- allow: [data_loss]`");
    app.write("migrations/002_step.sql", "-- allow: [data_loss]\nDROP TABLE kites;");
    app.cake("migrate lint").success().says("1 waived");
}

#[test]
fn a_down_is_never_run_as_part_of_an_up() {
    let app = app_with(Engine::Sqlite, &[KITES]);
    for text in [
        "-- +goose Up\nSELECT 1;\n-- +goose Down\nDROP TABLE kites;",
        "-- migrate:up\nSELECT 1;\n  -- migrate:down\nDROP TABLE kites;",
        "SELECT 1;\n-- migrate:down\nDROP TABLE kites;",
        "-- migrate:down\nDROP TABLE kites;\n-- migrate:up\nSELECT 1;",
    ] {
        app.write("migrations/002_step.sql", text).cake("migrate").exits(2).says("002_step.sql:").says("DOWN");
    }
    std::fs::remove_file(app.path("migrations/002_step.sql")).unwrap();
    app.write("migrations/002_a.down.sql", "DROP TABLE kites")
        .cake("migrate")
        .success()
        .says("002_a.down.sql is not run");
    app.write("migrations/002_a.up.sql", "SELECT 1").cake("migrate").success().never_says("warning");
    assert_eq!(app.count("kites"), 1);
}

#[test]
fn pairs_and_sections_go_up_and_down_and_are_checked() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.write("migrations/1_kites.up.sql", KITES).write("migrations/1_kites.down.sql", "DROP TABLE kites;");
        let reels = "-- why\n-- migrate:up\nCREATE TABLE reels (n INT);\n\n-- migrate:down\nDROP TABLE reels;\n";
        app.write("migrations/2_reels.sql", reels);
        app.cake("migrate --dry-run").success().says("CREATE TABLE reels").never_says("DROP TABLE");
        app.cake("migrate lint").success();
        app.cake("migrate verify").success().never_says("irreversible");
        app.cake("migrate").success().never_says("warning");
        app.cake("migrate diff").success();

        app.write("migrations/2_reels.sql", reels.replace("DROP TABLE reels", "DROP TABLE reeds"));
        assert_eq!(states(&app), ["applied"; 2]);
        app.cake("migrate verify").exits(3).says("2_reels.sql:6:");
        app.write("migrations/2_reels.sql", reels).cake("migrate 0").exits(2).says("--yes");
        app.cake("migrate 0 --yes").success();
        assert_eq!((states(&app), tables(&app).len()), (vec!["pending".to_owned(); 2], 0));
    });
}

#[test]
fn each_direction_has_its_own_transaction_switch() {
    for_engines(&[Engine::Sqlite, Engine::Postgres], |engine| {
        let (up, down) = ("CREATE TABLE a (n INT); SELECT * FROM b;", "DROP TABLE a; SELECT * FROM c;");
        let sections =
            |first: &str, second: &str| format!("-- migrate:up{first}\n{up}\n-- migrate:down{second}\n{down}");
        let off = |sql: &str| format!("-- no-transaction\n{sql}");
        for (files, switched) in [
            (vec![("1_a.sql", sections(" transaction:false", ""))], [true, false]),
            (vec![("1_a.sql", sections("", " transaction:false"))], [false, true]),
            (vec![("1_a.up.sql", off(up)), ("1_a.down.sql", down.to_owned())], [true, false]),
            (vec![("1_a.up.sql", up.to_owned()), ("1_a.down.sql", off(down))], [false, true]),
        ] {
            let app = TestApp::empty(engine);
            for (name, text) in files {
                app.write(&format!("migrations/{name}"), text);
            }
            app.cake("migrate").exits(1);
            assert_eq!(app.db().has_table("a").unwrap(), switched[0]);
            app.sql("CREATE TABLE b (n INT)").cake("migrate --yes").success();
            app.cake("migrate down --yes").exits(1);
            assert_eq!(app.db().has_table("a").unwrap(), !switched[1]);
        }
    });
}

#[test]
fn a_file_that_is_named_like_a_migration_is_never_skipped_in_silence() {
    let app = app_with(Engine::Sqlite, &[KITES]);
    for name in ["002_b.rb", "003_c.sql.txt", "004_d.sql.bak", "005_e.sql~", "001_notes.md"] {
        app.write(&format!("migrations/{name}"), "x");
    }
    let run = app.cake("migrate").success().says("002_b.rb is not run").says("003_c.sql.txt is not run");
    assert_eq!(run.stderr.matches("is not run").count(), 2);
}

#[test]
fn doctor_counts_them() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("migrations/20240101000000_a.sql", "CREATE TABLE a (n INT);").cake("migrate").success();
    app.write("migrations/20240102000000_b.sql", "drop table a;");
    app.cake("doctor").says("1 migration pending, from 20240102000000 b");
}
