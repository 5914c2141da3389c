//! Rows that the database held, and would not take as they are.

use serde_json::json;

use super::restore;
use crate::prune::archive::lines;
use crate::prune::{app, archives, dump, for_each_storage, ids, on_myisam, prune, prune_and_restore, rule};
use crate::support::{Engine, for_each_engine, for_engines};

#[test]
fn a_key_that_dangled_before_comes_back_and_one_that_dangles_now_needs_a_flag() {
    for_engines(&[Engine::Sqlite, Engine::MySql], |engine| {
        let off = if engine == Engine::Sqlite { "PRAGMA foreign_keys = OFF" } else { "SET foreign_key_checks = 0" };
        let sql = format!(
            "{off}; CREATE TABLE users (id INTEGER PRIMARY KEY); INSERT INTO users VALUES (1);
             CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, user_id INTEGER, FOREIGN KEY (user_id) REFERENCES users (id));
             INSERT INTO posts VALUES (1, OLD, 0), (2, OLD, 99), (3, OLD, 1)"
        );
        let app = app(engine, &sql, &rule("posts", ""));
        prune_and_restore(&app, "", |_| assert_eq!(app.count("posts"), 0));
        app.sql("DELETE FROM posts; DELETE FROM users");
        restore(&app, "").exits(1).says("posts 3: its parent in `users` is gone");
        assert_eq!(ids(&app, "posts"), "1 2");
        restore(&app, "--allow-orphans").success();
        assert_eq!(ids(&app, "posts"), "1 2 3");
    });
}

#[test]
fn a_row_that_breaks_a_not_valid_constraint_is_named_before_it_goes_and_keeps_no_other_out() {
    for_engines(&[Engine::Postgres], |engine| {
        for constraint in ["CHECK (n > 0)", "FOREIGN KEY (n) REFERENCES sizes (id)", "NOT NULL m"] {
            let sql = "CREATE TABLE sizes (id INTEGER PRIMARY KEY); INSERT INTO sizes VALUES (1);
                CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, n INTEGER, m INTEGER);
                INSERT INTO posts VALUES (1, OLD, 1, 1), (2, OLD, -1, NULL), (3, OLD, 1, 1)";
            let app = app(engine, sql, &rule("posts", ""));
            if constraint.starts_with("NOT") && app.rows("SHOW server_version_num")[0].as_str() < "180000" {
                continue;
            }
            app.sql(&format!("ALTER TABLE posts ADD CONSTRAINT lately {constraint} NOT VALID"));
            app.cake("prune --dry-run --table posts --older-than 30d --archive a --where 'id <> 2'")
                .success()
                .never_says("lately");
            app.cake("prune --quiet").success().says("break the NOT VALID constraint lately");
            assert_eq!(restore(&app, "").exits(1).says("posts 2: ").json()["skipped"], json!({"posts": 1}));
            assert_eq!(ids(&app, "posts"), "1 3");
            app.sql("ALTER TABLE posts DROP CONSTRAINT lately");
            restore(&app, "").success();
            assert_eq!(ids(&app, "posts"), "1 2 3");
        }
    });
}

#[test]
fn a_clash_that_only_the_server_sees_keeps_out_one_row_and_its_dependents() {
    for_each_storage(|storage| {
        let indexes: &[(&str, &str)] = match storage.engine {
            Engine::Sqlite => &[("(lower(slug))", "'BB'")],
            Engine::Postgres => &[("(lower(slug))", "'BB'"), ("(n) NULLS NOT DISTINCT", "'x'")],
            Engine::MySql => &[("(slug(1))", "'bx'")],
        };
        for (index, slug) in indexes {
            let sql = format!(
                "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, slug VARCHAR(9), n INTEGER, parent_id INTEGER);
                 CREATE UNIQUE INDEX odd ON posts {index};
                 INSERT INTO posts VALUES (1, OLD, 'aa', 1, 2), (2, OLD, 'bb', NULL, 4), (3, OLD, 'cc', 3, 4), (4, OLD, 'dd', 4, NULL)"
            );
            let app = app(storage, &sql, &rule("posts", "dependents: {posts.parent_id: delete}"));
            prune(&app, "");
            app.sql(&format!("INSERT INTO posts VALUES (9, NULL, {slug}, NULL, NULL)"));
            let run = match storage.myisam {
                true => app.cake(&format!("prune restore {} --json", archives(&app)[0].display())),
                false => restore(&app, ""),
            };
            let done = run.exits(1).says("posts 2: it cannot go into `posts`").json();
            assert_eq!([&done["restored"], &done["skipped"]], [&json!({"posts": 2}); 2]);
            assert_eq!(ids(&app, "posts"), "3 4 9");
        }
    });
}

#[test]
fn a_link_that_cannot_be_put_back_keeps_no_other_out() {
    for_each_engine(|engine| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, OLD);
            CREATE TABLE pins (id INTEGER PRIMARY KEY, post_id INTEGER UNIQUE); INSERT INTO pins VALUES (1, 1), (2, 2)";
        let app = app(engine, sql, &rule("posts", "dependents: {pins: nullify}"));
        prune(&app, "");
        app.sql("INSERT INTO pins VALUES (3, 1)");
        restore(&app, "").exits(1).says("pins 1: it cannot be updated");
        assert_eq!(app.rows("SELECT post_id FROM pins ORDER BY id"), ["NULL", "2", "1"]);
    });
}

#[test]
fn numbers_inside_json_keep_every_digit() {
    for_engines(&[Engine::MySql], |engine| {
        let rows =
            Vec::from_iter((1..=300).map(|id| format!("({id}, OLD, JSON_OBJECT('lat', JSON_ARRAY(RAND({id}) * 90)))")));
        let sql = format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, data JSON);
             INSERT INTO posts VALUES {}, (0, OLD, JSON_OBJECT('a \"b', 12345678901234567890.123456789, 'c', 1.10, 'd', 1e300))",
            rows.join(", ")
        );
        let app = app(engine, &sql, &rule("posts", ""));
        prune_and_restore(&app, "", |_| assert_eq!(app.count("posts"), 0));
        app.sql("UPDATE posts SET data = JSON_ARRAY('2020-01-01')");
        app.cake("prune --dry-run").success().never_says("as strings");
        app.sql("UPDATE posts SET data = JSON_ARRAY(DATE '2020-01-01') WHERE id = 1");
        assert_eq!(app.cake("prune --dry-run").success().stderr.contains("restored as strings"), !app.is_mariadb());
    });
}

#[test]
fn a_row_gets_its_implicit_rowid_back_unless_that_is_taken() {
    for table in [
        "TABLE notes (word TEXT PRIMARY KEY NOT NULL, post_id)",
        "TABLE notes (word, post_id)",
        "VIRTUAL TABLE notes USING fts5(word, post_id)",
    ] {
        let sql = format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME) WITHOUT ROWID; INSERT INTO posts VALUES (1, OLD), (2, YOUNG);
             CREATE {table}; INSERT INTO notes (rowid, word, post_id) VALUES (3, 'a', 1), (7, 'b', 1), (9, 'c', 2)"
        );
        let config = format!(
            "relations: [{{from: notes.post_id, to: posts}}]\n{}",
            rule("posts", "dependents: {notes: delete}")
        );
        let app = app(Engine::Sqlite, &sql, &config);
        prune(&app, "");
        app.sql("INSERT INTO notes (rowid, word) VALUES (3, 'd')");
        restore(&app, "").success().says("have taken the rowids of 1");
        assert_eq!(app.rows("SELECT rowid, word FROM notes ORDER BY 1"), ["3|d", "7|b", "9|c", "10|a"]);
    }
}

#[test]
fn keys_of_no_type_are_told_apart_by_the_type_of_each_value() {
    for (key, more) in [("PRIMARY KEY", ", (NULL, OLD), (NULL, OLD)"), ("PRIMARY KEY NOT NULL", "")] {
        let sql = format!(
            "CREATE TABLE posts (id {key}, modified DATETIME); INSERT INTO posts VALUES (1, OLD), ('1', YOUNG), (x'31', OLD){more}"
        );
        let app = app(Engine::Sqlite, &sql, &rule("posts", ""));
        prune_and_restore(&app, "--batch-size 1", |_| assert_eq!(app.rows("SELECT typeof(id) FROM posts"), ["text"]));
    }
}

#[test]
fn on_myisam_a_batch_that_was_killed_before_its_counters_is_recounted() {
    on_myisam(|storage| {
        let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, comment_count INTEGER); INSERT INTO users VALUES (1, 1);
            CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD);
            CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, user_id INTEGER); INSERT INTO comments VALUES (1, 1, 1)";
        let app = app(storage, sql, &rule("posts", "dependents: {comments: delete}"));
        let before = dump(&app);
        prune(&app, "");
        let lines = lines(&archives(&app)[0]);
        let first_mark = lines.iter().position(|line| line.get("batch").is_some()).unwrap();
        assert!(lines[first_mark + 1].get("recounted").is_some());
        let kept: String = lines[..=first_mark].iter().map(|line| line.to_string() + "\n").collect();
        std::fs::write(&archives(&app)[0], kept).unwrap();
        restore(&app, "").success();
        assert_eq!(dump(&app), before);
    });
}
