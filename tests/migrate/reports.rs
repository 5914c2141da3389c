//! Failures that users of other migration tools reported.

use super::{add, app_with, columns, migrated, refuses, states, tables};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

#[test]
fn a_rebuild_keeps_the_children() {
    for_each_engine(|engine| {
        let first = "
UP:
  create_table:
    shelves: {label: string}
    jars: {shelf_id: {references: shelves, on_delete: cascade}}
  query:
    - INSERT INTO shelves (label) VALUES ('top')
    - INSERT INTO jars (shelf_id) VALUES (1), (1)";
        let app = migrated(engine, &[first, "UP: {alter_field: {shelves: {label: {null: false}}}}"]);
        assert_eq!(app.count("jars"), 2);
        assert_eq!(app.sql("DELETE FROM shelves").count("jars"), 0);
    });
}

#[test]
fn a_rebuild_keeps_indexes_and_triggers() {
    for_engines(&[Engine::Sqlite], |engine| {
        let first = "
UP:
  create_table:
    badges: {code: [string, 8, unique], note: string}
    events: {what: string}
  query: CREATE TRIGGER badge_added AFTER INSERT ON badges BEGIN INSERT INTO events (what) VALUES (NEW.code); END";
        let app = migrated(engine, &[first]);
        app.sql("INSERT INTO badges (code) VALUES ('a')");
        add(&app, 2, "UP: {alter_field: {badges: {note: {default: none}}}}");
        app.cake("migrate").success();
        assert_eq!(app.sql("INSERT INTO badges (code) VALUES ('b')").rows("SELECT what FROM events"), ["a", "b"]);
        assert!(refuses(&app, "INSERT INTO badges (code) VALUES ('b')"));
    });
}

#[test]
fn changing_one_property_keeps_the_others() {
    for_each_engine(|engine| {
        let first = "
UP:
  query: CREATE TABLE visits (id INTEGER PRIMARY KEY, room VARCHAR(12) NOT NULL DEFAULT 'hall',
    seen TIMESTAMP NULL DEFAULT CURRENT_TIMESTAMP)";
        let app = migrated(engine, &[first, "UP: {alter_field: {visits: {room: {null: true}, seen: {null: false}}}}"]);
        let kind = if engine == Engine::MySql { "timestamptz" } else { "datetime" };
        let seen = format!("seen {kind} not null = current_timestamp");
        assert_eq!(columns(&app, "visits")[1..], ["room string(12) = hall", &seen]);
    });
}

#[test]
fn a_migration_that_failed_halfway_goes_on_once_it_is_corrected() {
    for_each_engine(|engine| {
        let text = "
UP:
  - create_table: {boats: {name: string}}
  - query: INSERT INTO boats (name) VALUES ('Tern')
  - query: UPDATE boats SET nmae = 'Gull'
  - create_table: {docks: {name: string}}";
        let app = app_with(engine, &[text]);
        for _ in 0..2 {
            app.cake("migrate").exits(1).says("step 3 of migrations/001_step.yml").says("001_step.yml:5");
        }
        let (state, left) = if engine == Engine::MySql { ("partial", &["boats"][..]) } else { ("pending", &[][..]) };
        assert_eq!(states(&app), [state]);
        assert_eq!(tables(&app), left);
        add(&app, 1, &text.replace("nmae", "name"));
        app.cake("migrate").success();
        assert_eq!((app.rows("SELECT name FROM boats"), app.count("docks")), (vec!["Gull".to_owned()], 0));
    });
}

#[test]
fn line_ends_and_comments_change_no_checksum() {
    for_each_engine(|engine| {
        let text = "UP:\n  create_table: {notes: {body: text}}\n  query: |\n    INSERT INTO notes (body)\n    VALUES ('first')\n";
        let app = migrated(engine, &[text]);
        add(&app, 1, &format!("\u{FEFF}# new\n{text}").replace('\n', "\r\n"));
        app.cake("migrate status --check").success();
        add(&app, 1, &text.replace("first", "second"));
        app.cake("migrate status --check").exits(3);
        assert_eq!(states(&app), ["changed"]);
    });
}

#[test]
fn an_older_migration_from_a_branch_is_applied_with_a_warning() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        add(&app, 20260301090000, "UP: {create_table: {pens: {name: string}}}");
        app.cake("migrate").success();
        add(&app, 20260215090000, "UP: {create_table: {inks: {name: string}}}");
        assert_eq!(states(&app), ["pending", "applied"]);
        app.cake("migrate status --check").exits(3);
        app.cake("migrate --quiet").success().says("20260215090000_step.yml is applied out of order");
        assert_eq!(tables(&app), ["inks", "pens"]);
    });
}

#[test]
fn a_semicolon_in_a_body_ends_nothing() {
    let text = "
UP:
  create_table: {doors: {name: string}, logs: {line: string}}
  query:
    sqlite: &trigger |
      -- it's one trigger; keep it whole
      CREATE TRIGGER door_log AFTER INSERT ON doors FOR EACH ROW BEGIN
        INSERT INTO logs (line) VALUES ('a;b');
        INSERT INTO logs (line) VALUES (CASE WHEN NEW.name = 'end' THEN 'x' ELSE 'y' END);
      END;
      INSERT INTO doors (name) VALUES ('end');
    mysql: *trigger
    postgres: |
      CREATE FUNCTION door_log() RETURNS trigger AS $f$ BEGIN
        INSERT INTO logs (line) VALUES ('a;b'), ('x'); RETURN NEW;
      END $f$ LANGUAGE plpgsql;
      CREATE TRIGGER door_log AFTER INSERT ON doors FOR EACH ROW EXECUTE FUNCTION door_log();
      INSERT INTO doors (name) VALUES ('end');
";
    for_each_engine(|engine| {
        assert_eq!(migrated(engine, &[text]).rows("SELECT line FROM logs ORDER BY id"), ["a;b", "x"])
    });
}

#[test]
fn instances_that_start_together_all_succeed() {
    for_each_engine(|engine| {
        let first = "UP:\n  create_table: {counters: {hits: int}}\n  query: INSERT INTO counters (hits) VALUES (0)";
        let app = app_with(engine, &[first, "UP: {query: UPDATE counters SET hits = hits + 1}"]);
        let runs: Vec<_> = (0..8).map(|_| app.command("migrate").spawn().unwrap()).collect();
        for run in runs {
            app.outcome(run.wait_with_output().unwrap()).success();
        }
        assert_eq!(app.rows("SELECT hits FROM counters"), ["1"]);
    });
}
