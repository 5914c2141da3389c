//! What SQLite's copy of a table into a new one keeps.

use super::{add, app_with, refuses, shape};
use crate::support::{Engine, TestApp};

fn legacy(migration: &str) -> TestApp {
    let app = app_with(Engine::Sqlite, &[migration]);
    app.sql(
        "CREATE TABLE kites ( -- a comment, with a comma
           id INTEGER PRIMARY KEY AUTOINCREMENT, [the code] TEXT COLLATE NOCASE UNIQUE ON CONFLICT IGNORE,
           span INT CONSTRAINT positive CHECK (span > 0), area INT AS (span * span), note TEXT, spare TEXT,
           twin INT REFERENCES kites DEFERRABLE INITIALLY DEFERRED) STRICT;
         CREATE TABLE reels (kite_id INT REFERENCES kites ON DELETE CASCADE, size);
         CREATE INDEX wide ON kites (lower(note), span DESC) WHERE span > 1;
         CREATE VIEW named AS SELECT [the code], note FROM kites;
         CREATE TRIGGER reeled AFTER INSERT ON reels BEGIN UPDATE kites SET note = 'reeled' WHERE id = NEW.kite_id; END;
         INSERT INTO kites (id, [the code], span, note) VALUES (1, 'a', 2, 'x'), (50, 'b', 3, 'y');
         DELETE FROM kites WHERE id = 50;
         INSERT INTO reels (rowid, kite_id, size) VALUES (7, 1, '01')",
    );
    app
}

#[test]
fn all_that_is_not_mentioned_stays() {
    let app = legacy("UP: {alter_field: {kites: {note: {null: false}}, reels: {kite_id: {null: false}}}}");
    let before = shape(&app);
    app.cake("migrate").success();
    assert_eq!(shape(&app).iter().filter(|line| !before.contains(line)).count(), 2);
    app.sql("INSERT INTO kites ([the code], span, note) VALUES ('c', 4, ''), ('A', 1, '')");
    assert_eq!(app.rows("SELECT id, area FROM kites ORDER BY id"), ["1|4", "51|16"]);
    assert_eq!(app.rows("SELECT rowid, size FROM reels"), ["7|01"]);
    assert_eq!(app.sql("INSERT INTO reels VALUES (51, 1)").count("named WHERE note = 'reeled'"), 2);
    assert!(refuses(&app, "UPDATE kites SET span = 0") && refuses(&app, "UPDATE kites SET span = 'text'"));
    assert_eq!(app.sql("DELETE FROM kites").count("reels"), 0);
}

#[test]
fn a_change_that_would_lose_something_changes_nothing() {
    let app = legacy("");
    let before = shape(&app);
    for steps in [
        "alter_field: {kites: {spare: {null: false}}}",
        "drop_field: {kites: note}",
        "alter_field: {kites: {note: {null: false}}}, query: DELETE FROM kites",
    ] {
        add(&app, 1, &format!("UP: {{{steps}}}"));
        app.cake("migrate").exits(1).says("rolled back");
        assert_eq!((shape(&app), app.count("kites"), app.count("reels")), (before.clone(), 1, 1));
    }
}

#[test]
fn keys_that_raw_sql_turns_off_stay_off_without_a_transaction() {
    let app = legacy(
        "transaction: false
UP:
  query:
    - PRAGMA foreign_keys = OFF
    - CREATE TABLE kept AS SELECT id FROM kites
    - DELETE FROM kites
    - INSERT INTO kites (id) SELECT id FROM kept
    - PRAGMA foreign_keys = ON",
    );
    app.cake("migrate").success();
    assert_eq!(app.count("reels"), 1);
    add(&app, 2, "UP: {query: PRAGMA foreign_keys = 1; DELETE FROM kites}");
    app.cake("migrate").success();
    assert_eq!(app.count("reels"), 0);
}

#[test]
fn a_primary_key_that_children_follow_is_not_changed() {
    let app = legacy("UP: {set_primary_key: {kites: [span]}}");
    app.sql("INSERT INTO kites (id, span) VALUES (2, 1)");
    app.cake("migrate").exits(1).says("a foreign key of `reels` refers to it");
}

#[test]
fn a_strict_table_gets_the_types_that_it_allows() {
    let app = legacy(
        "UP:
  add_field: {kites: {name: string, flies: [boolean, not_null], seen: datetime, price: decimal}}
  alter_field: {kites: {spare: bigint}}",
    );
    app.cake("migrate").success();
    let types = app.rows("SELECT type FROM pragma_table_info('kites') WHERE cid >= 4");
    assert_eq!(types, ["INTEGER", "INT", "TEXT", "INTEGER", "TEXT", "REAL"]);
}
