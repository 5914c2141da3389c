//! Tables that have changed since the prune.

use serde_json::json;

use super::restore;
use crate::prune::{Storage, app, dump, for_each_storage, ids, prune, rule};
use crate::support::{Engine, TestApp, for_each_engine};

/// A pruned table, which is then made again with these columns.
fn changed_to(storage: Storage, columns: &str) -> TestApp {
    let sql =
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, t VARCHAR(20), n DECIMAL(10,4), at DATETIME);
        INSERT INTO posts VALUES (1, OLD, NULL, NULL, NULL), (2, OLD, '007', 1.2345, '2001-02-03 04:05:06'),
            (3, OLD, '7', 2, '2001-02-03 00:00:00')";
    let app = app(storage, sql, &rule("posts", ""));
    prune(&app, "");
    app.sql(&format!("DROP TABLE posts; CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, {columns})"));
    app
}

#[test]
fn null_stays_out_of_a_column_that_became_not_null() {
    for_each_storage(|storage| {
        let app = changed_to(storage, "t VARCHAR(20) NOT NULL, n DECIMAL(10,4) NOT NULL, at DATETIME NOT NULL");
        restore(&app, "").exits(1).says("posts 1: its `t` is NULL");
        assert_eq!(ids(&app, "posts"), "2 3");
    });
}

#[test]
fn a_row_that_a_narrower_type_would_alter_stays_out_unless_that_is_allowed() {
    for_each_storage(|storage| {
        let (columns, altered) = match storage.engine {
            Engine::Sqlite => ("t INTEGER, n DECIMAL(10,4), at DATETIME", "`t`"),
            Engine::Postgres | Engine::MySql => ("t VARCHAR(20), n DECIMAL(10,1), at DATE", "`n`, `at`"),
        };
        let app = changed_to(storage, columns);
        let run = restore(&app, "").exits(1).says("when it was archived");
        run.says(&format!("posts 2: the table changes its {altered}"));
        assert_eq!(ids(&app, "posts"), "1 3");
        let done = restore(&app, "--allow-changes").success().says("with other values").json();
        assert_eq!([&done["changed"], &done["present"]], [&json!({"posts": 1}), &json!({"posts": 2})]);
        assert_eq!(ids(&app, "posts"), "1 2 3");
    });
}

#[test]
fn wider_types_and_a_new_column_take_every_row() {
    for_each_storage(|storage| {
        let app = changed_to(storage, "t TEXT, n DECIMAL(14,6), at DATETIME, views INTEGER NOT NULL DEFAULT 5");
        restore(&app, "").success();
        assert_eq!(restore(&app, "").success().json()["present"], json!({"posts": 3}));
        assert_eq!(app.rows("SELECT t, views FROM posts WHERE n = 1.2345"), ["007|5"]);
    });
}

#[test]
fn a_dry_run_foresees_what_the_server_refuses() {
    for_each_storage(|storage| {
        let app = changed_to(storage, "t VARCHAR(20), n DECIMAL(10,4), at DATETIME, owner INTEGER NOT NULL");
        restore(&app, "").exits(1).says("owner").never_says("were not tried");
        assert_eq!(app.count("posts"), 0);
        if storage.engine != Engine::Sqlite {
            let app = changed_to(storage, "t VARCHAR(2), n DECIMAL(10,4), at DATETIME");
            restore(&app, "").exits(1).says("posts 2: it cannot go into `posts`").says("too long");
            assert_eq!(ids(&app, "posts"), "1 3");
        }
    });
}

#[test]
fn a_renamed_column_is_mapped_and_a_dropped_one_skipped() {
    for_each_engine(|engine| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, body TEXT, hits INTEGER);
            CREATE TABLE pins (id INTEGER PRIMARY KEY, post_id INTEGER);
            INSERT INTO posts VALUES (1, OLD, 'text', 9); INSERT INTO pins VALUES (5, 1)";
        let app = app(engine, sql, &rule("posts", "dependents: {pins: nullify}"));
        prune(&app, "");
        app.sql("ALTER TABLE posts RENAME COLUMN body TO content; ALTER TABLE posts DROP COLUMN hits");
        app.sql("ALTER TABLE pins RENAME COLUMN post_id TO target");
        let (before, renames) = (dump(&app), "--rename-column posts.body=content --rename-column pins.post_id=target");
        restore(&app, "").exits(2).says("--rename-column posts.body=NEW");
        restore(&app, renames).exits(2).says("--skip-column posts.hits");
        restore(&app, "--rename-column posts.bdy=content").exits(2).says("posts.body");
        restore(&app, "--rename-column posts.body=modified").exits(2).says("would go into one");
        assert_eq!(dump(&app), before);
        for _ in 0..2 {
            restore(&app, &format!("{renames} --skip-column posts.hits")).success();
            assert_eq!(app.rows("SELECT content, pins.id FROM posts JOIN pins ON target = posts.id"), ["text|5"]);
        }
    });
}

#[test]
fn the_next_id_follows_the_restored_ones_in_a_table_that_was_made_again() {
    for_each_engine(|engine| {
        let keys: &[&str] = match engine {
            Engine::Sqlite => &["INTEGER PRIMARY KEY AUTOINCREMENT"],
            Engine::Postgres => &["SERIAL PRIMARY KEY", "INTEGER GENERATED ALWAYS AS IDENTITY PRIMARY KEY"],
            Engine::MySql => &["INTEGER PRIMARY KEY AUTO_INCREMENT"],
        };
        for key in keys {
            let table = format!("CREATE TABLE notes (id {key}, modified DATETIME)");
            let app = app(
                engine,
                &format!("{table}; INSERT INTO notes (modified) VALUES (OLD), (OLD), (OLD)"),
                &rule("notes", ""),
            );
            prune(&app, "");
            app.sql(&format!("DROP TABLE notes; {table}"));
            restore(&app, "").success();
            app.sql("INSERT INTO notes (modified) VALUES (NULL)");
            assert_eq!(ids(&app, "notes"), "1 2 3 4");
        }
    });
}
