//! Settings of a database, and kinds of column, that must not change what is pruned and restored.

use super::{app, ids, prune_and_restore, rule};
use crate::support::{Engine, TestApp, for_engines};

fn set_for_database(app: &TestApp, settings: &[&str]) {
    let database = &app.rows("SELECT current_database()")[0];
    for setting in settings {
        app.sql(&format!("ALTER DATABASE {database} SET {setting}"));
    }
}

#[test]
fn postgres_settings_change_no_value() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = "CREATE TABLE posts (id INT PRIMARY KEY, modified DATETIME, body xml, image BLOB, tags text[], due DATE);
            INSERT INTO posts VALUES (1, OLD, 'a <b/> fragment', '\\x00ff', '{a,NULL}', '2020-02-01'), (2, OLD, NULL, NULL, NULL, '2020-01-02')";
        // The order of day and month is the user's, and stays.
        let app = app(engine, sql, &rule("posts", "where: \"due = '01/02/2020'\""));
        set_for_database(
            &app,
            &[
                "xmloption = document",
                "bytea_output = escape",
                "array_nulls = off",
                "DateStyle = 'German, DMY'",
                "quote_all_identifiers = on",
            ],
        );
        prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "posts"), "2"));
    });
}

#[test]
fn postgres_time_limits_end_neither_the_lock_nor_a_sleeping_run() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql =
            "CREATE TABLE posts (id INT PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, OLD)";
        let app = app(engine, sql, &rule("posts", ""));
        let limits = app.rows(
            "SELECT name || ' = 2000' FROM pg_settings WHERE name IN ('transaction_timeout', 'idle_session_timeout')",
        );
        set_for_database(&app, &limits.iter().map(String::as_str).collect::<Vec<_>>());
        app.cake("prune --batch-size 1 --sleep 2500ms").success();
        assert_eq!(app.count("posts"), 0);
    });
}

#[test]
fn a_domain_over_a_domain_holds_dates() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = "CREATE DOMAIN d1 AS timestamptz(0) NOT NULL; CREATE DOMAIN d2 AS d1; CREATE DOMAIN d3 AS d2;
            CREATE TABLE posts (id INT PRIMARY KEY, modified d3); INSERT INTO posts VALUES (1, OLD), (2, YOUNG)";
        let app = app(engine, sql, &rule("posts", ""));
        assert!(!app.db().table("posts").unwrap().unwrap().columns[1].nullable);
        prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "posts"), "2"));
    });
}

#[test]
fn sqlite_has_its_math_functions() {
    let sql = "CREATE TABLE posts (id INT PRIMARY KEY, modified DATETIME, x REAL, root REAL AS (sqrt(x)) STORED, low AS (floor(x)));
        INSERT INTO posts (id, modified, x) VALUES (1, OLD, 6.25), (2, OLD, 1)";
    let app = app(Engine::Sqlite, sql, &rule("posts", "where: 'ceil(x) = 7'"));
    prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "posts"), "2"));
    assert_eq!(app.rows("SELECT root, low FROM posts WHERE id = 1"), ["2.5|6"]);
}
