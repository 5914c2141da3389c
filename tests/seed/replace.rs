//! `--replace`.

use super::{KITES, app_with, kites};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const ROWS: &str = "INSERT INTO makers (name) VALUES ('Old'); INSERT INTO kites (maker_id, colour) VALUES (1, 'grey')";

#[test]
fn replacing_needs_consent_and_a_failure_keeps_the_old_rows() {
    for_each_engine(|engine| {
        let app = kites(engine, "CASCADE");
        app.sql(ROWS).write("fixtures/makers.yml", "- {name: New}\n").write("fixtures/kites.yml", "- {maker_id: 2}\n");
        app.cake("seed --replace").exits(2).says("empty makers (1 row), kites (1 row)").says("--yes");
        app.cake("seed --replace --dry-run").success().says("1 row to delete, 1 row to add");
        app.cake("seed --replace --yes").exits(1).says("fixtures/kites.yml:1");
        assert_eq!(app.rows(KITES), ["Old|grey"]);

        app.write("fixtures/kites.yml", "- {maker_id: 1, colour: red}\n").cake("seed --replace --yes").success();
        assert_eq!(app.rows(KITES), ["New|red"]);
    });
}

#[test]
fn rows_of_a_table_that_was_not_named_are_never_deleted_or_changed() {
    for_each_engine(|engine| {
        for action in ["CASCADE", "SET NULL", "RESTRICT"] {
            let app = kites(engine, action);
            app.sql(ROWS).write("fixtures/makers.yml", "- {name: New}\n");
            app.cake("seed --replace --yes").exits(2).says("1 row points at it through `kites.maker_id`");
            assert_eq!(app.rows(KITES), ["Old|grey"]);

            app.write("fixtures/kites.yml", "[]").cake("seed --replace --yes makers").exits(2);
            app.cake("seed --replace --yes makers kites").success();
            assert_eq!((app.count("makers WHERE name = 'New'"), app.count("kites")), (1, 0));
        }
    });
}

#[test]
fn rows_that_only_a_name_links_stay_with_a_warning() {
    for_each_engine(|engine| {
        let app = app_with(
            engine,
            "CREATE TABLE makers (ID, name TEXT); CREATE TABLE kites (ID, maker_id INTEGER, colour TEXT)",
        );
        app.sql(ROWS).write("fixtures/makers.yml", "- {name: New}\n");
        app.cake("seed --replace --yes --quiet").success().says("`kites.maker_id`");
        assert_eq!(app.rows(KITES), ["New|grey"]);
    });
}

#[test]
fn a_foreign_key_from_another_schema_stops_it() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let (app, other) = (kites(engine, "CASCADE"), TestApp::empty(engine));
        let name = |app: &TestApp| app.url().rsplit('/').next().unwrap().to_owned();
        let (here, there) =
            if engine == Engine::MySql { (name(&app), name(&other)) } else { ("public".into(), "far".into()) };
        app.sql(&format!(
            "CREATE SCHEMA IF NOT EXISTS {there}; INSERT INTO makers (name) VALUES ('Old');
             CREATE TABLE {there}.orders (n INTEGER, FOREIGN KEY (n) REFERENCES {here}.makers (id) ON DELETE CASCADE);
             INSERT INTO {there}.orders VALUES (1)"
        ));
        app.write("fixtures/makers.yml", "[]").cake("seed --replace --yes").exits(2).says(&format!("{there}.orders"));
        assert_eq!(app.count(&format!("{there}.orders")), 1);
    });
}

#[test]
fn a_table_that_inherits_keeps_its_rows() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app_with(engine, "CREATE TABLE logs (n INTEGER); CREATE TABLE old_logs () INHERITS (logs)");
        app.sql("INSERT INTO logs VALUES (1); INSERT INTO old_logs VALUES (2)");
        app.write("fixtures/logs.yml", "- n: 3\n").cake("seed --replace --yes").success();
        assert_eq!(app.rows("SELECT n FROM logs ORDER BY n"), ["2", "3"]);
    });
}

#[test]
fn a_trigger_on_delete_is_named_before_consent() {
    let app = kites(Engine::Sqlite, "CASCADE");
    app.sql("CREATE TRIGGER sweep AFTER DELETE ON kites BEGIN DELETE FROM makers; END");
    app.write("fixtures/kites.yml", "[]").cake("seed --replace").exits(2).says("trigger `sweep`");
}
