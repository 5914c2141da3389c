use super::{app_with, fields, run_sql, table_names};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const SHOP: &str = "UP:
  create_table:
    makers: {name: [string, 40, index], old: text}
    kites: {maker_id: {references: makers}, span: {type: integer, default: 1}}
    drafts:
";

/// A fresh database on which the app's migrations have run.
fn rebuilt(app: &TestApp) -> TestApp {
    let fresh = TestApp::empty(app.engine);
    fresh.copy(&app.path("migrations"), "migrations").cake("migrate").success();
    fresh
}

#[test]
fn a_migrated_database_has_no_difference_whatever_is_pending() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        app.cake("seed").success();
        app.write("migrations/009_later.yml", "UP: {create_table: {later: }}");
        assert_eq!(app.cake("migrate diff --json").success().json()["differences"], serde_json::json!([]));
        app.cake("migrate diff --write nothing").success();
        assert!(!app.path("migrations/010_nothing.yml").exists());
    });
}

#[test]
fn changes_made_by_hand_are_listed_and_saved_as_a_migration() {
    for_each_engine(|engine| {
        let app = app_with(engine, &[SHOP]);
        app.cake("migrate").success();
        app.sql(
            "ALTER TABLE makers ADD COLUMN city VARCHAR(30) NOT NULL DEFAULT 'it''s'; ALTER TABLE makers DROP COLUMN old;
             CREATE UNIQUE INDEX by_span ON kites (span, id); DROP TABLE drafts;
             CREATE TABLE tails (id INTEGER NOT NULL PRIMARY KEY, kite INTEGER, FOREIGN KEY (kite) REFERENCES kites (id));
             CREATE VIEW wide AS SELECT id FROM kites WHERE span > 2; INSERT INTO makers (name) VALUES ('Ro')",
        );
        let found = app.cake("migrate diff --json").exits(3).json();
        let mut found = fields(&found["differences"], &["kind", "name"]);
        found.sort();
        assert_eq!(found, ["column city", "column old", "index by_span", "table drafts", "table tails", "view wide"]);

        app.cake("migrate diff --write hotfix --dry-run")
            .success()
            .says("add_field")
            .says("drops table drafts, column makers.old");
        app.cake("migrate diff").exits(3);
        let written = app.cake("migrate diff --write hotfix --json").success().json();
        assert_eq!(
            fields(&serde_json::json!([written]), &["file", "proved", "left_out"]),
            ["migrations/002_hotfix.yml true []"]
        );
        for command in ["status --check", "diff", "verify"] {
            app.cake(&format!("migrate {command}")).success();
        }
        assert_eq!(app.count("makers"), 1);
        let (fresh, makers) = (rebuilt(&app), |app: &TestApp| app.db().table("makers").unwrap().unwrap().columns);
        assert_eq!((table_names(&fresh), makers(&fresh)), (table_names(&app), makers(&app)));
    });
}

#[test]
fn altered_columns_keys_and_engine_objects_are_saved() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let own = "UP: {query: {mysql: [], postgres: \"CREATE TYPE mood AS ENUM ('low', 'high')\"}, \
                   create_view: {spans: SELECT span FROM kites}}";
        let app = app_with(engine, &[SHOP, own]);
        app.cake("migrate").success();
        let changes = match engine {
            Engine::MySql => {
                "ALTER TABLE kites MODIFY span BIGINT UNSIGNED NOT NULL COMMENT 'cm', DROP FOREIGN KEY kites_maker_id_fkey;
                 ALTER TABLE kites ADD CONSTRAINT made FOREIGN KEY (maker_id) REFERENCES makers (id) ON DELETE CASCADE;
                 ALTER TABLE drafts ENGINE=MyISAM COMMENT='spare', ADD note TINYTEXT CHARACTER SET ascii AFTER id;
                 CREATE PROCEDURE tidy() BEGIN DELETE FROM drafts; DELETE FROM kites; END"
            }
            _ => {
                "DROP VIEW spans; ALTER TABLE kites ALTER span TYPE bigint, ALTER span SET NOT NULL, ALTER span DROP DEFAULT,
                   DROP CONSTRAINT kites_maker_id_fkey, ADD FOREIGN KEY (maker_id) REFERENCES makers DEFERRABLE INITIALLY DEFERRED
                   NOT VALID, ADD CONSTRAINT made FOREIGN KEY (id) REFERENCES drafts ON DELETE CASCADE;
                 CREATE VIEW spans AS SELECT span FROM kites; ALTER TYPE mood ADD VALUE 'calm' BEFORE 'high';
                 CREATE INDEX by_name ON makers (old text_pattern_ops) INCLUDE (id)"
            }
        };
        run_sql(&app, changes);
        app.cake("migrate diff").exits(3).says("~ column kites.span");
        app.cake("migrate diff --write hotfix").success().says("gave the same schema");
        app.cake("migrate diff").success();
    });
}

#[test]
fn what_the_model_has_no_place_for_is_still_seen_and_named() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = app_with(engine, &[SHOP]);
        app.cake("migrate").success();
        let option = if engine == Engine::MySql { "ROW_FORMAT=COMPACT" } else { "SET (fillfactor = 50)" };
        app.sql(&format!("ALTER TABLE drafts {option}"));
        app.cake("migrate diff").exits(3).says("definition of drafts");
        app.cake("migrate diff --write tuned").success().says("leaves out").says("definition of drafts");
    });
}

#[test]
fn another_apps_tables_and_an_index_under_an_old_name_are_no_finding() {
    for_each_engine(|engine| {
        let app = app_with(engine, &[SHOP]);
        app.write("cake.yml", "connections: {default: {url: \"${DATABASE_URL}\", prefix: shop_}}");
        app.cake("migrate").success();
        let on = if engine == Engine::MySql { " ON shop_makers" } else { "" };
        app.sql(&format!("CREATE TABLE forum (id INTEGER); DROP INDEX shop_makers_name_idx{on}"));
        app.sql("CREATE INDEX name ON shop_makers (name)");
        app.cake("migrate diff").success().says("note: index (name) of shop_makers").never_says("forum");
    });
}

#[test]
fn a_migration_that_was_merged_late_is_no_difference() {
    for_each_engine(|engine| {
        let app = app_with(engine, &[SHOP]);
        app.write("migrations/003_pens.yml", "UP: {add_field: {drafts: {pen: string}}}").cake("migrate").success();
        app.write("migrations/002_inks.yml", "UP: {add_field: {drafts: {ink: string}}}").cake("migrate").success();
        app.cake("migrate diff").success().says("note: column order of drafts");
    });
}

#[test]
fn half_a_migration_is_not_taken_for_a_change_by_hand() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app_with(engine, &["UP: [{create_table: {boats: }}, {query: UPDATE boats SET nmae = 1}]"]);
        app.cake("migrate").exits(1);
        app.cake("migrate diff --write boats").exits(2).says("stopped halfway");
    });
}
