//! `query:`, and what it does to a session and to a run that stops halfway.

use super::{add, app_with, columns, migrated, states, tables};
use crate::support::{Engine, for_each_engine, for_engines};

const KITES: &str = "UP: {create_table: {kites: {name: string}, reels: {kite_id: {references: kites}}}}";

#[test]
fn an_action_sees_what_raw_sql_did_before_it() {
    let text = "
UP:
  - create_table: {kites: {no_dates: }}
  - query: ALTER TABLE kites ADD name VARCHAR(7) DEFAULT 'x'
  - alter_field: {kites: {name: {null: false}}}
  - query: ALTER TABLE kites RENAME TO gliders
  - rename_field: {gliders: {name: title}}";
    for_each_engine(|engine| {
        assert_eq!(columns(&migrated(engine, &[text]), "gliders")[1], "title string(7) not null = x")
    });
}

#[test]
fn a_failure_within_begin_and_commit_takes_back_the_rows() {
    for_each_engine(|engine| {
        let text = "UP:\n  query: |\n    BEGIN;\n    CREATE TABLE docks (n INT);\n    COMMIT;\n    BEGIN;\n    INSERT INTO docks VALUES (1);\n    INSERT INTO dcks VALUES (2);\n    COMMIT;";
        let app = app_with(engine, &[text]);
        app.cake("migrate").exits(1);
        add(&app, 1, &text.replace("dcks", "docks"));
        app.cake("migrate").success();
        assert_eq!(app.rows("SELECT n FROM docks ORDER BY n"), ["1", "2"]);
    });
}

#[test]
fn the_migrations_before_a_failed_one_stay_applied() {
    for_each_engine(|engine| {
        let app = app_with(
            engine,
            &[
                KITES,
                "UP: {create_table: {docks: }}",
                "UP: {query: INSERT INTO reels (kite_id) VALUES (5)}",
                "UP: {drop_table: docks}",
            ],
        );
        app.cake("migrate").exits(1).says("step 1 of migrations/003_step.yml").says("at version 2");
        assert_eq!(states(&app), ["applied", "applied", "pending", "pending"]);
        assert_eq!(tables(&app), ["docks", "kites", "reels"]);
    });
}

#[test]
fn without_a_transaction_each_step_stays_done() {
    for_each_engine(|engine| {
        let text = "transaction: false\nUP: {create_table: {kites: }, query: SELEC 1}";
        let app = app_with(engine, &[text]);
        app.cake("migrate").exits(1);
        assert_eq!((states(&app), tables(&app)), (vec!["partial".to_owned()], vec!["kites".to_owned()]));
        add(&app, 1, &text.replace("kites", "reels"));
        app.cake("migrate").exits(2).says("a step that had already run has changed");
        add(&app, 1, &text.replace("SELEC", "SELECT"));
        app.cake("migrate").success();
    });
}

#[test]
fn a_setting_ends_with_its_migration() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let settings = "UP:\n  query:\n    mysql: SET foreign_key_checks = 0, autocommit = 0\n    postgres: SELECT pg_catalog.set_config('search_path', '', false)";
        let app = app_with(engine, &[KITES, settings, "UP: {query: INSERT INTO reels (kite_id) VALUES (5)}"]);
        app.cake("migrate").exits(1).says("foreign key");
        assert_eq!(states(&app), ["applied", "applied", "pending"]);
    });
}

#[test]
fn a_resumed_run_has_the_values_that_were_in_the_session() {
    for_engines(&[Engine::MySql], |engine| {
        let text = "UP:
  query:
    - SET @name = 'Red'
    - INSERT INTO kites (name) VALUES (@name)
    - SET @kite = LAST_INSERT_ID()
    - INSERT INTO rels (kite_id) VALUES (@kite)";
        let app = app_with(engine, &[KITES, text]);
        app.cake("migrate").exits(1);
        add(&app, 2, &text.replace("rels", "reels"));
        app.cake("migrate").success();
        assert_eq!(app.rows("SELECT name FROM kites LEFT JOIN reels ON kite_id = kites.id WHERE kite_id > 0"), ["Red"]);
        assert_eq!(app.count("kites"), 1);
    });
}

#[test]
fn rows_that_no_transaction_takes_back_are_never_written_twice_in_silence() {
    for_engines(&[Engine::MySql], |engine| {
        let app = migrated(engine, &["UP: {create_table: {logs: {mysql_engine: MyISAM}}}"]);
        add(&app, 2, "UP: {query: 'INSERT INTO logs (id) VALUES (1), (1)'}");
        app.cake("migrate").exits(1).says("`logs` has no transactions");
        add(&app, 2, "UP: {query: 'LOCK TABLES logs WRITE; INSERT INTO logs () VALUES (); SELEC 1; UNLOCK TABLES'}");
        app.cake("migrate").exits(1);
        app.cake("migrate").exits(1).says("cake migrate settle");
        assert_eq!(app.count("logs"), 2);
    });
}

#[test]
fn begin_and_commit_hold_in_a_migration_that_has_no_transaction() {
    for_each_engine(|engine| {
        let text = "transaction: false
UP:
  query: INSERT INTO kites (name) VALUES ('old'); BEGIN; DELETE FROM kites; INSERT INTO kites (nmae) VALUES ('new'); COMMIT";
        let app = app_with(engine, &[KITES, text]);
        assert!(app.cake("migrate --dry-run").success().stdout.contains("VALUES ('new');\nCOMMIT;"));
        app.cake("migrate").exits(1);
        assert_eq!(app.rows("SELECT name FROM kites"), ["old"]);
        add(&app, 2, &text.replace("nmae", "name"));
        app.cake("migrate").success();
        assert_eq!(app.rows("SELECT name FROM kites"), ["new"]);
    });
}

#[test]
fn a_files_name_is_not_sent_as_sql() {
    for query in ["{file: x.sql}", "db/x.sql", "{sqlite: [x.SQL]}"] {
        let app = super::app_with(crate::support::Engine::Sqlite, &[format!("UP:\n  query: {query}")]);
        app.cake("migrate").exits(2).says("001_step.yml:2").says("is a file's name");
    }
}
