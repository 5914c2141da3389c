//! The history table, the old shells' tables, and files that change.

use super::{add, app_with, migrated, states, tables};
use crate::support::{Engine, for_each_engine};

const FILES: [&str; 3] = ["UP: {create_table: {a: }}", "UP: {create_table: {b: }}", "UP: {create_table: {c: }}"];

#[test]
fn schema_info_is_adopted_once_and_never_written() {
    for_each_engine(|engine| {
        let app = app_with(engine, &["UP: {no_such_action: <?php ?>}", FILES[1], FILES[2]]);
        app.sql("CREATE TABLE schema_info (version INTEGER); INSERT INTO schema_info VALUES (2)");
        assert_eq!(states(&app), ["applied", "applied", "pending"]);
        app.cake("migrate --dry-run").success();
        assert!(!app.db().has_table("_cake_migrations").unwrap());
        app.cake("migrate").success().says("Adopting 2 applied migrations from schema_info");
        assert_eq!(tables(&app), ["c"]);
        assert_eq!(app.rows("SELECT version FROM schema_info"), ["2"]);
        assert_eq!(states(app.sql("UPDATE schema_info SET version = 0")), ["applied"; 3]);
    });
}

#[test]
fn schema_migrations_wins_and_its_gaps_are_pending() {
    for_each_engine(|engine| {
        let app = app_with(engine, &FILES);
        app.sql("CREATE TABLE schema_info (version INTEGER); INSERT INTO schema_info VALUES (2)");
        app.db().execute("CREATE TABLE schema_migrations (version VARCHAR(20))").unwrap();
        app.sql("INSERT INTO schema_migrations VALUES ('1'), ('3')");
        assert_eq!(states(&app), ["applied", "applied", "pending"]);
        app.sql("ALTER TABLE schema_migrations ADD datetime INTEGER DEFAULT 1230768000");
        app.cake("migrate").success();
        assert_eq!(tables(&app), ["b"]);
        app.cake("migrate status").says("2009-01-01T00:00:00Z");
    });
}

#[test]
fn an_edited_missing_or_duplicate_file_comes_with_the_way_forward() {
    for_each_engine(|engine| {
        let app = migrated(engine, &FILES[..2]);
        add(&app, 1, "UP: {create_table: {a: {name: string}}}");
        add(&app, 3, FILES[2]);
        app.cake("migrate").exits(2).says("001_step.yml has changed").says("cake migrate mark 1");
        app.cake("migrate mark 1 --dry-run").success();
        assert_eq!(states(&app), ["changed", "applied", "pending"]);
        app.cake("migrate mark 1").success();

        std::fs::remove_file(app.path("migrations/002_step.yml")).unwrap();
        app.cake("migrate").success().says("cake migrate mark 2 --pending");
        assert_eq!(states(&app), ["applied", "missing", "applied"]);
        app.cake("migrate 1").exits(2).says("cannot roll back");
        app.cake("migrate mark 2 --pending").success();
        app.cake("migrate status --check").success();

        app.write("migrations/3_twin.yml", FILES[1]);
        app.cake("migrate").exits(2).says("003_step.yml and migrations/3_twin.yml").says("a new number");
    });
}

#[test]
fn mark_records_without_running() {
    let app = app_with(Engine::Sqlite, &FILES);
    app.cake("migrate mark 4").exits(2);
    app.cake("migrate mark 2 --through").success();
    app.cake("migrate").success();
    assert_eq!(tables(&app), ["c"]);
}

#[test]
fn a_checksum_is_of_the_meaning() {
    let app =
        migrated(Engine::Sqlite, &["UP: {create_table: {a: {n: [int, not_null]}}, query: \"UPDATE a SET n='a b'\"}"]);
    let respelt = "UP:\n- create_tables:\n    a:\n      n: {null: no, type: integer}\n- queries: |\n    -- why\n    UPDATE a\n      SET n = 'a b'; /* so */\nDOWN: irreversible";
    add(&app, 1, respelt);
    assert_eq!(states(&app), ["applied"]);
    for (old, new) in [("'a b'", "'a  b'"), ("null: no", "null: yes"), ("integer", "bigint")] {
        add(&app, 1, &respelt.replace(old, new));
        assert_eq!(states(&app), ["changed"], "{new}");
    }
}

/// Databases hold these checksums for ever. If this fails, the code must change and not the value.
#[test]
fn version_1_of_the_checksum_stays_as_it_is() {
    let text = "
UP:
  - create_table:
      a: {n: [string, 9, x, unique], e: {values: [x]}, d: {type: int, default: {sql: 1}, check: d > 0}, mysql_engine: InnoDB}
      b: {a_id: {references: a, on_delete: cascade}, indexes: [{columns: [a_id desc], name: i, where: a_id > 0}]}
  - add_field: {a: {m: {type: boolean, default: false}}}
  - alter_field: {a: {m: {null: false, new_name: k}}}
  - drop_index: {b: i}
  - drop_field: {a: k}
  - rename_table: {b: c}
  - create_view: {v: SELECT 1}
  - drop_view: v
  - query: {sqlite: SELECT `n` FROM a -- x}
  - drop_table: c";
    let app = migrated(Engine::Sqlite, &[text]);
    assert_eq!(
        app.rows("SELECT format, checksum FROM _cake_migrations"),
        ["1|1:6489b264a1b4dc4183f25c275a1ed06fd29c642b3ef88f47b3ed749bb1ffd6d6"]
    );
    app.sql("UPDATE _cake_migrations SET format = 2").cake("migrate").exits(2).says("newer cake");
}

#[test]
fn a_failed_run_reports_in_one_json_document_what_it_did() {
    let result = app_with(Engine::Sqlite, &[FILES[0], "UP:\n  query: SELEC 1"]).cake("migrate --json").exits(1).json();
    assert_eq!((&result["current"], &result["error"]["line"]), (&1.into(), &2.into()));
}
