//! `down`, `redo` and `reset`, with a DOWN that is written, derived or impossible.

use super::{add, app_with, assert_shape, columns, migrated, shape, states, tables};
use crate::support::{Engine, for_each_engine, for_engines};

const KITES: &str = "UP: {create_table: {kites: {name: string}}}";
const SPAN: &str = "UP: {add_field: {kites: {span: int}}}";

#[test]
fn each_way_to_name_a_version_arrives_there() {
    let app = app_with(Engine::Sqlite, &[KITES, SPAN, "UP: {create_table: {reels: }}"]);
    app.cake("migrate 7").exits(2).says("there is no migration 7");
    assert!(!app.path("test.sqlite").exists());
    for (call, current, ran) in [
        ("up", 1, 1),
        ("-v 3", 3, 2),
        ("down 2", 1, 2),
        ("--to 2", 2, 1),
        ("redo", 2, 2),
        ("0", 0, 2),
        ("up 9", 3, 3),
        ("", 3, 0),
    ] {
        let result = app.cake(&format!("migrate {call} --json")).success().json();
        assert_eq!(
            (&result["current"], result["migrations"].as_array().unwrap().len()),
            (&current.into(), ran),
            "{call}"
        );
    }
}

#[test]
fn a_rollback_needs_yes_only_where_it_drops_data() {
    for_each_engine(|engine| {
        let app = migrated(
            engine,
            &[KITES, SPAN, "UP: {rename_field: {kites: {span: width}}, rename_table: {kites: gliders}}"],
        );
        app.cake("migrate reset").exits(2).says("--yes");
        app.sql("INSERT INTO gliders (name, width) VALUES ('Red', 2)");
        app.cake("migrate 1").exits(2).says("the values of gliders.width");
        app.cake("migrate redo 3").exits(2).says("the rows of gliders");
        assert_eq!(states(&app), ["applied"; 3]);
        app.sql("UPDATE gliders SET width = NULL").cake("migrate 1").success();
        assert_eq!(app.rows("SELECT name FROM kites"), ["Red"]);
        app.cake("migrate reset --yes").success();
        assert!(tables(&app).is_empty());
    });
}

#[test]
fn a_down_that_cannot_work_blocks_no_up_and_changes_nothing() {
    for_each_engine(|engine| {
        let app = migrated(engine, &[KITES, SPAN, "UP: {create_table: {reels: }}"]);
        for (down, message) in [
            ("\n  drop_fied:\n    kites: span", "did you mean `drop_field`?"),
            ("\n  drop_field:\n    - kites\n      - span", "expected keys and values"),
            ("\n  drop_field:\n    kites:\n      span: [int, 11]", "takes names, not definitions"),
            ("\n  drop_field: {kites: span}\n  drop_fields: {kites: spam}", "has no column `spam`"),
            (" {rename_field: {kites: {span: name}}}", "already has a column `name`"),
            (" irreversible", "is irreversible"),
        ] {
            add(&app, 2, &format!("{SPAN}\nDOWN:{down}"));
            app.cake("migrate 1 --yes").exits(2).says(message).says("002_step.yml");
            assert_eq!((tables(&app).len(), columns(&app, "kites").len()), (2, 5));
        }
        app.cake("migrate status --check").success();
        app.cake("migrate down").success();
    });
}

#[test]
fn raw_sql_on_another_table_does_not_hide_a_down_that_cannot_work() {
    for_each_engine(|engine| {
        let raw = "UP: {query: CREATE TABLE reels (n INT)}\nDOWN: {query: DROP TABLE reels}";
        let app = migrated(engine, &[KITES, &format!("{SPAN}\nDOWN: {{drop_field: {{kites: spam}}}}"), raw]);
        app.cake("migrate 1").exits(2).says("has no column `spam`");
        assert_eq!(tables(&app), ["kites", "reels"]);
    });
}

#[test]
fn no_down_is_guessed_where_the_files_do_not_tell() {
    for files in [
        &[KITES, "UP: {query: DELETE FROM kites}"][..],
        &[KITES, "UP: {query: CREATE INDEX mine ON kites (name)}", "UP: {drop_field: {kites: name}}"],
        &["UP: {query: CREATE TABLE kites (name TEXT)}", "UP: {drop_table: kites}"],
        &["UP: {merge_table: {kites: {name: string}}}"],
    ] {
        migrated(Engine::Sqlite, files)
            .cake("migrate down --yes")
            .exits(2)
            .says("none can be derived")
            .says("write a DOWN");
    }
}

#[test]
fn dropped_tables_that_refer_to_each_other_come_back_empty() {
    for_each_engine(|engine| {
        let first = "UP:\n  create_table: {kites: , reels: {kite_id: {references: kites}}}\n  add_field: {kites: {reel_id: {references: reels}}}";
        let app = migrated(engine, &[first]);
        let before = shape(&app);
        add(&app, 2, "UP: {drop_table: [kites, reels]}");
        app.cake("migrate").success();
        app.cake("migrate down").success().says("brings back kites, but not the data");
        assert_shape(&app, &before, "after the rollback");
    });
}

#[test]
fn a_derived_down_leaves_alone_what_its_up_did_not_change() {
    for_each_engine(|engine| {
        let app = app_with(engine, &[KITES, "UP: {alter_field: {kites: {name: {null: false, index: true}}}}"]);
        app.sql("CREATE TABLE kites (id INTEGER PRIMARY KEY, name VARCHAR(20) DEFAULT 'x', extra TEXT)");
        let before = shape(&app);
        app.cake("migrate mark 1").success();
        app.cake("migrate").success();
        app.cake("migrate down").success();
        assert_shape(&app, &before, "after the rollback");
    });
}

#[test]
fn what_a_failed_migration_left_on_mysql_can_be_rolled_back() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app_with(
            engine,
            &[KITES, "UP: {create_table: {reels: }, query: SELEC 1}\nDOWN: {drop_table: [reels, kites]}"],
        );
        app.cake("migrate").exits(1);
        app.cake("migrate down").success();
        assert_eq!(tables(&app), ["kites"]);
        assert_eq!(states(&app), ["applied", "pending"]);
    });
}

#[test]
fn a_rollback_that_failed_halfway_on_mysql_goes_on() {
    for_engines(&[Engine::MySql], |engine| {
        let text = format!("{SPAN}\nDOWN: {{drop_field: {{kites: span}}, query: SELEC 1}}");
        let app = migrated(engine, &[KITES, &text]);
        app.cake("migrate down").exits(1);
        app.cake("migrate").exits(2).says("cake migrate down");
        add(&app, 2, &text.replace("SELEC", "SELECT"));
        app.cake("migrate down").success();
        assert_eq!(states(&app), ["applied", "pending"]);
    });
}

#[test]
fn a_rollback_that_would_round_a_value_needs_yes() {
    for_each_engine(|engine| {
        let first = "UP: {create_table: {kites: {price: {type: decimal, length: '8,2'}, day: date, zip: int, n: int}}}";
        let second = "UP:
  alter_field: {kites: {price: {length: '10,4'}, day: datetime, zip: string, n: float}}
  rename_field: {kites: {price: cost}}";
        let app = migrated(engine, &[first, second]);
        let fitting = "UPDATE kites SET cost = 1.25, day = '2020-01-01 00:00:00', zip = '120', n = 3";
        app.sql("INSERT INTO kites (n) VALUES (3)");
        let lossy = [("zip", "'00123'"), ("cost", "1.2345"), ("day", "'2020-01-01 10:11:12'"), ("n", "2.5")];
        // SQLite rounds nothing.
        for (column, value) in &lossy[..if engine == Engine::Sqlite { 1 } else { lossy.len() }] {
            app.sql(fitting).sql(&format!("UPDATE kites SET {column} = {value}"));
            app.cake("migrate down").exits(2).says(&format!("drop digits of kites.{column} that"));
        }
        app.sql(fitting).cake("migrate down").success();
        assert_eq!(app.rows("SELECT price FROM kites"), ["1.25"]);
    });
}

#[test]
fn an_empty_down_that_undoes_nothing_says_so() {
    let app = migrated(Engine::Sqlite, &["UP: {create_table: {kites: }, query: DELETE FROM kites}\nDOWN:"]);
    app.cake("migrate down").success().says("so it undoes nothing");
    assert_eq!(tables(&app), ["kites"]);
}

#[test]
fn raw_sql_that_removes_data_needs_yes_however_it_is_put() {
    for_each_engine(|engine| {
        let app = migrated(engine, &[KITES, "UP: {query: SELECT 1}"]);
        app.sql("INSERT INTO kites (name) VALUES ('Red')");
        let (removing, harmless): (&[&str], _) = match engine {
            Engine::Sqlite => (&["INSERT OR REPLACE INTO kites (id) VALUES (1)"], "UPDATE kites SET created = NULL"),
            Engine::Postgres => (
                &[
                    "DO $$ BEGIN IF true THEN DELETE FROM kites; END IF; END $$",
                    "MERGE INTO kites USING (SELECT 1) one ON true WHEN MATCHED THEN DELETE",
                ],
                "DO $$ BEGIN ALTER TABLE kites ADD twin INT REFERENCES kites ON DELETE CASCADE; END $$",
            ),
            Engine::MySql => (
                &[
                    "REPLACE INTO kites (id) VALUES (1)",
                    "/*!40000 DROP TABLE kites */",
                    "CREATE OR REPLACE TABLE kites (n INT)",
                    "ALTER IGNORE TABLE kites ADD UNIQUE (name)",
                    "ALTER TABLE kites TRUNCATE PARTITION ALL",
                    "BEGIN NOT ATOMIC DELETE FROM kites; END",
                ],
                "UPDATE kites SET name = REPLACE(name, 'x', 'y')",
            ),
        };
        let down = |sql: &str| {
            add(&app, 2, &format!("UP: {{query: SELECT 1}}\nDOWN: {{query: {sql:?}}}"));
            app.cake("migrate down")
        };
        for sql in removing.iter().chain(&["UPDATE kites SET id = id, name = NULL"]) {
            down(sql).exits(2).says("add --yes");
        }
        down(harmless).success();
        assert_eq!(app.rows("SELECT name FROM kites"), ["Red"]);
    });
}
