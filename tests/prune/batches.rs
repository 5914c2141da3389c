//! What each batch checks before it commits, and how large it is.

use std::process::Child;
use std::time::Duration;

use cake_console::base::stop::Stop;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use super::{Storage, app, archive, archives, for_each_storage, ids, prune, prune_and_restore, restore_all, rule};
use crate::support::{Engine, Run, TestApp, eventually, for_each_engine, for_engines};

const POSTS: &str = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, body TEXT);
    INSERT INTO posts VALUES (1, OLD, 'text'), (2, OLD, 'text'), (3, OLD, 'text'), (4, OLD, 'text')";

/// Runs `sql` while a run is held in its pause after the first two posts.
fn between_batches(app: &TestApp, sql: &str) -> Run {
    let signal = |child: &Child, signal| kill_process(Pid::from_child(child), signal).unwrap();
    let child = app.command("prune --batch-size 2 --sleep 2s").spawn().unwrap();
    eventually("the first batch is done", || app.count("posts") < 4);
    std::thread::sleep(Duration::from_millis(100));
    signal(&child, Signal::STOP);
    let left = app.count("posts");
    app.sql(sql);
    signal(&child, Signal::CONT);
    assert_eq!(left, 2, "the run was not held between its batches");
    let run = app.outcome(child.wait_with_output().unwrap());
    app.connect().lock("prune", Duration::from_secs(60), &Stop::default()).unwrap();
    run
}

#[test]
fn a_column_that_is_added_between_batches_stops_the_run_with_no_value_lost() {
    for_each_storage(|storage| {
        let app = app(storage, POSTS, &rule("posts", ""));
        between_batches(&app, "ALTER TABLE posts ADD summary TEXT; UPDATE posts SET summary = body, body = NULL")
            .exits(1)
            .says("table `posts` has other columns")
            .says("2 rows had been deleted");
        assert_eq!(ids(&app, "posts"), "3 4");
        app.cake("prune").success();
        restore_all(&app);
        let rows = app.rows("SELECT body, summary FROM posts ORDER BY id");
        assert_eq!(rows, ["text|NULL", "text|NULL", "NULL|text", "NULL|text"]);
    });
}

#[test]
fn a_cascading_key_that_is_added_between_batches_takes_no_row() {
    for_each_engine(|engine| {
        let app = app(engine, POSTS, &rule("posts", ""));
        let texts = "CREATE TABLE texts (p INTEGER, FOREIGN KEY (p) REFERENCES posts (id) ON DELETE CASCADE);
            INSERT INTO texts SELECT id FROM posts";
        between_batches(&app, texts).exits(1).says("table `texts` has a new foreign key to `posts`");
        assert_eq!((ids(&app, "posts"), app.count("texts")), ("3 4".to_owned(), 2));
    });
}

#[test]
fn a_change_that_does_not_bear_on_the_plan_lets_the_run_go_on() {
    for_each_storage(|storage| {
        let app = app(storage, POSTS, &rule("posts", ""));
        between_batches(&app, "CREATE TABLE other (n INTEGER); CREATE INDEX m ON posts (modified)").success();
        let deleted = archive::lines(&archives(&app)[0]).iter().filter(|line| line["deleted"] == "posts").count();
        assert_eq!((app.count("posts"), deleted), (0, 4));
    });
}

#[test]
fn a_guard_stops_a_rule_whose_rows_an_earlier_rule_made_due() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, comment_count INTEGER);
            INSERT INTO posts VALUES (1, OLD, 1), (2, OLD, 1), (3, OLD, 1);
            CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, modified DATETIME);
            INSERT INTO comments SELECT id, id, modified FROM posts";
        for (condition, read) in [
            ("comment_count = 0", "posts.comment_count"),
            ("NOT EXISTS (SELECT 1 FROM comments c WHERE c.post_id = posts.id)", "`comments`"),
        ] {
            let posts =
                format!("older_than: 30d, where: \"{condition}\", max_rows: 2, dependents: {{comments: delete}}");
            let app = app(storage, sql, &format!("{}\n  posts: {{{posts}}}", rule("comments", "")));
            app.cake("prune --dry-run").success().says(&format!("it reads {read}, which the rule `comments` changes"));
            app.cake("prune --batch-size 1").exits(1).says("would delete 3 rows of `posts`; `max_rows` is 2");
            assert_eq!([app.count("posts"), app.count("comments")], [3, 0]);
        }
    });
}

#[test]
fn a_guard_holds_against_rows_that_its_own_rule_makes_due() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, parent_id INTEGER, modified DATETIME);
            INSERT INTO posts VALUES (1, NULL, OLD), (2, 1, OLD), (3, 2, OLD), (4, 3, OLD), (5, 4, OLD)";
        for guard in ["max_rows: 1", "max_percent: 20"] {
            let more = format!("where: parent_id IS NULL, dependents: {{posts.parent_id: nullify}}, {guard}");
            let app = app(storage, sql, &rule("posts", &more));
            app.cake("prune --dry-run").success().says("it reads posts.parent_id, which it changes");
            app.cake("prune --batch-size 1").exits(1).says("would delete at least 2 rows");
            assert_eq!(ids(&app, "posts"), "2 3 4 5");
        }
    });
}

/// Old posts, and `each` comments for every one.
fn blog(storage: impl Into<Storage>, posts: u32, each: u32) -> TestApp {
    let numbers = |count: u32| Vec::from_iter((1..=count).map(|number| format!("({number})"))).join(", ");
    let sql = format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts (id) VALUES {};
         UPDATE posts SET modified = '2020-01-01 00:00:00';
         CREATE TABLE n (i INTEGER); INSERT INTO n VALUES {};
         CREATE TABLE comments (post_id INTEGER); INSERT INTO comments SELECT id FROM posts, n;
         CREATE INDEX c ON comments (post_id)",
        numbers(posts),
        numbers(each)
    );
    app(storage, &sql, &rule("posts", "dependents: {comments: delete}"))
}

#[test]
fn the_first_batch_is_small() {
    for_each_storage(|storage| {
        let app = blog(storage, 40, 5);
        app.cake("prune").success();
        let lines = archive::lines(&archives(&app)[0]);
        let first = lines.iter().take_while(|line| line["batch"].is_null()).filter(|line| line["deleted"] == "posts");
        assert_eq!((first.count(), app.count("posts")), (10, 0));
    });
}

#[test]
fn batches_shrink_to_fit_a_statement_timeout() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = blog(engine, 16, 1);
        let database = app.url().rsplit('/').next().unwrap();
        app.sql(&format!(
            "CREATE FUNCTION f() RETURNS trigger AS 'BEGIN PERFORM pg_sleep(0.1); RETURN OLD; END' LANGUAGE plpgsql;
             CREATE TRIGGER slow BEFORE DELETE ON comments FOR EACH ROW EXECUTE FUNCTION f();
             ALTER DATABASE {database} SET statement_timeout = '900ms'"
        ));
        let report = app.cake("prune --json").success().json();
        assert_eq!(report["rules"][0]["deleted"], json!({"posts": 16, "comments": 16}));
        restore_all(&app);
        assert_eq!([app.count("posts"), app.count("comments")], [16, 16]);
    });
}

#[test]
fn a_deep_chain_with_no_index_is_read_in_a_few_statements() {
    for_each_storage(|storage| {
        // Row 0 is nobody's parent, and 900 hangs on a row that stays.
        let chain = Vec::from_iter((2..=300).map(|id| format!("({id}, {}, YOUNG)", id - 1))).join(", ");
        let sql = format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, parent_id INTEGER, modified DATETIME);
             INSERT INTO posts VALUES (1, 300, OLD), {chain}, (0, 200, YOUNG), (800, 0, YOUNG), (900, 800, YOUNG)"
        );
        let app = app(storage, &sql, &rule("posts", "dependents: {posts.parent_id: delete}"));
        assert!(app.cake("prune --dry-run --verbose").success().stderr.matches("SELECT").count() < 100);
        prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "posts"), "800 900"));
    });
}

#[test]
fn an_array_can_be_a_key() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = "CREATE TABLE paths (id INTEGER[] PRIMARY KEY, modified DATETIME);
            INSERT INTO paths VALUES ('{1,2}', OLD), ('{1}', YOUNG), ('{3}', OLD);
            CREATE TABLE steps (path INTEGER[] REFERENCES paths ON DELETE CASCADE); INSERT INTO steps SELECT id FROM paths";
        let app = app(engine, sql, &rule("paths", ""));
        prune_and_restore(&app, "", |report| assert_eq!(report["deleted"], json!({"paths": 2, "steps": 2})));
        prune(&app, "--batch-size 1");
        assert_eq!(app.rows("SELECT path::text FROM steps"), ["{1}"]);
    });
}

#[test]
fn a_key_with_a_byte_that_its_character_set_lacks_hides_no_other_keys_children() {
    for_engines(&[Engine::MySql], |engine| {
        let sql = "CREATE TABLE posts (id VARCHAR(5) PRIMARY KEY, modified DATETIME) COLLATE cp1251_general_ci;
            CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id VARCHAR(5)) COLLATE cp1251_general_ci;
            INSERT INTO posts VALUES (_cp1251 X'98', OLD), ('?', YOUNG), ('я', OLD), ('b', OLD);
            INSERT INTO comments VALUES (1, _cp1251 X'98'), (2, '?'), (3, 'я'), (4, 'B')";
        let app = app(engine, sql, &rule("posts", "dependents: {comments: delete}"));
        prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "comments"), "2"));
    });
}
