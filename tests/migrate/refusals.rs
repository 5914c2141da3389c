//! What a migration may not do, and what it may do only with no transaction.

use super::{add, app_with, migrated, states, table};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

#[test]
fn no_migration_harms_our_own_tables() {
    for_each_engine(|engine| {
        let app = migrated(engine, &["UP: {create_table: {birthday_cake_orders: {}}}"]);
        let home = match engine {
            Engine::Sqlite => "main",
            Engine::Postgres => "public",
            Engine::MySql => app.url().rsplit('/').next().unwrap(),
        };
        let mut steps = vec![
            "drop_table: _cake_migrations".to_owned(),
            "truncate_table: _cake_migrations".to_owned(),
            "rename_table: {_cake_migrations: history}".to_owned(),
            "drop_field: {_cake_migrations: name}".to_owned(),
            format!("query: DROP TABLE IF EXISTS {home}._cake_seeds"),
            "query: ALTER TABLE _cake_migrations RENAME TO history".to_owned(),
        ];
        steps.extend((engine == Engine::MySql).then(|| format!("query: DROP DATABASE {home}")));
        steps.extend(
            (engine == Engine::Postgres)
                .then(|| "query: DO $$ BEGIN DROP TABLE _cake_migrations CASCADE; END $$".to_owned()),
        );
        for step in steps {
            add(&app, 2, &format!("UP:\n  - drop_table: birthday_cake_orders\n  - {step}\n"));
            app.cake("migrate --dry-run").exits(2).says("cannot drop or change");
            app.cake("migrate").exits(2).says("cannot drop or change").says("002_step.yml:3");
            assert_eq!((states(&app).join(" "), app.count("birthday_cake_orders")), ("applied pending".to_owned(), 0));
        }
        add(&app, 2, "UP: {query: DROP TABLE birthday_cake_orders}");
        app.cake("migrate").success();
    });
}

#[test]
fn raw_sql_may_use_the_names_of_the_temporary_tables_of_a_rebuild() {
    let app = migrated(Engine::Sqlite, &["UP: {create_table: {notes: {}}}"]);
    let rebuild = "ALTER TABLE notes RENAME TO _cake_old_notes; CREATE TABLE notes (id INTEGER); \
        DROP TABLE _cake_old_notes; CREATE TEMP TABLE _cake_check (n); DROP TABLE temp._cake_check";
    add(&app, 2, &format!("UP: {{query: '{rebuild}'}}"));
    app.cake("migrate --yes").success();
    assert_eq!(app.rows("SELECT name FROM pragma_table_info('notes')"), ["id"]);
}

#[test]
fn a_foreign_key_that_myisam_would_ignore_is_refused_until_it_counts_as_applied() {
    for_engines(&[Engine::MySql], |engine| {
        let key = "add_foreign_key: {notes: {columns: [post_id], references: posts}}";
        let tables = "UP: {create_table: {posts: {}, notes: {post_id: integer, mysql_engine: MyISAM}}}";
        let app = app_with(engine, &[tables, &format!("UP: {{{key}}}")]);
        app.cake("migrate").exits(1).says("ALTER TABLE `notes` ENGINE=InnoDB");
        assert_eq!(states(&app), ["applied", "pending"]);

        // As an earlier release left it.
        app.cake("migrate mark 2").success();
        app.cake("migrate diff").success();
        app.cake("migrate down").success();

        add(&app, 2, &format!("UP:\n  - query: ALTER TABLE notes ENGINE=InnoDB\n  - {key}"));
        app.cake("migrate").success();
        assert_eq!(table(&app, "notes").foreign_keys.len(), 1);
    });
}

#[test]
fn sqlite_keeps_a_column_that_a_trigger_writes() {
    for body in ["UPDATE totals SET n = 1, spare = 2", "INSERT INTO totals (spare) VALUES (1)"] {
        let app = app_with(Engine::Sqlite, &["UP: {drop_field: {totals: spare}}"]);
        app.sql("CREATE TABLE posts (spare INT); CREATE TABLE totals (n INT, spare INT)");
        app.sql(&format!("CREATE TRIGGER counts AFTER INSERT ON posts BEGIN {body}; END"));
        app.cake("migrate").exits(1).says("the trigger `counts` writes to it");
        app.sql("INSERT INTO posts VALUES (1)");
        add(&app, 1, "UP: [{add_field: {posts: {n: int}}}, {drop_field: {posts: spare}}]");
        app.cake("migrate").success();
    }
}

fn partitioned(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql("CREATE TABLE p (n INT) PARTITION BY RANGE (n); CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (9)");
    app
}

#[test]
fn with_no_transaction_postgres_runs_what_it_refuses_in_one() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = partitioned(engine);
        let block = "  - query: DO $$ BEGIN INSERT INTO p VALUES (1); COMMIT; INSERT INTO p VALUES (2); END $$\n";
        add(&app, 1, &format!("UP:\n{block}"));
        app.cake("migrate").exits(1).says("add `transaction: false`");
        app.sql("CREATE PROCEDURE fill() LANGUAGE plpgsql AS 'BEGIN INSERT INTO p VALUES (3); COMMIT; END'");
        let others = [
            "CALL fill()",
            "REINDEX (VERBOSE) TABLE CONCURRENTLY p1",
            "REINDEX SCHEMA public",
            "ALTER TABLE p DETACH PARTITION p1 CONCURRENTLY",
        ];
        add(
            &app,
            1,
            &format!("transaction: false\nUP:\n{block}{}", others.map(|sql| format!("  - query: {sql}\n")).concat()),
        );
        app.cake("migrate").success();
        assert_eq!((app.count("p"), app.count("p1"), states(&app)), (0, 3, vec!["applied".to_owned()]));
    });
}

#[test]
fn with_no_transaction_sqlite_runs_what_it_refuses_in_one() {
    let steps = "[{query: PRAGMA synchronous = OFF}, {create_table: {t: {}}}, {query: PRAGMA wal_checkpoint}]";
    assert_eq!(states(&migrated(Engine::Sqlite, &[&format!("transaction: false\nUP: {steps}")])), ["applied"]);
}

#[test]
fn what_postgres_cannot_do_comes_with_the_way_round() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = partitioned(engine);
        add(&app, 1, "UP: {add_index: {p: {columns: [n], concurrently: true}}}");
        app.cake("migrate").exits(1).says("ATTACH PARTITION");
        app.sql("CREATE TABLE t (code VARCHAR(20)); CREATE VIEW codes AS SELECT code FROM t");
        add(&app, 1, "UP: {alter_field: {t: {code: {length: 80}}}}");
        app.cake("migrate").exits(1).says("view codes").says("`drop_view`");
    });
}

#[test]
fn a_baseline_keeps_the_name_and_the_state_of_a_not_null_constraint() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE t (id INT PRIMARY KEY, a INT CONSTRAINT needs_a NOT NULL, b INT)");
        if app.count("pg_constraint WHERE conname = 'needs_a'") == 1 {
            app.sql("COMMENT ON CONSTRAINT needs_a ON t IS 'why'; ALTER TABLE t ADD CONSTRAINT needs_b NOT NULL b NOT VALID");
        }
        app.cake("migrate generate").success().never_says("not proved");
        let copy = TestApp::empty(engine);
        copy.copy(&app.path("migrations"), "migrations").cake("migrate").success();
        let constraints = "SELECT conname, convalidated, obj_description(oid) FROM pg_constraint WHERE conrelid = 't'::regclass ORDER BY 1";
        assert_eq!(copy.rows(constraints), app.rows(constraints));
    });
}
