//! Counter caches.

use super::{findings, offered_relations};
use crate::support::{Engine, TestApp, eventually, for_each_engine, for_engines};

const DECLARED: &str = "relations: [{from: comments.post_id, to: posts, counter_cache: comments_count}]";

fn blog(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql(
        "CREATE TABLE posts (id INT PRIMARY KEY, comments_count INT);
         CREATE TABLE comments (id INT PRIMARY KEY, post_id INT, deleted BOOLEAN);
         INSERT INTO posts VALUES (1, 2), (2, 1), (3, NULL), (4, 0);
         INSERT INTO comments VALUES (1, 1, FALSE), (2, 1, FALSE), (3, 2, FALSE)",
    );
    app
}

fn counts(app: &TestApp) -> String {
    app.rows("SELECT comments_count FROM posts ORDER BY id").join(" ")
}

#[test]
fn a_declared_counter_is_recounted_only_with_consent() {
    for_each_engine(|engine| {
        let app = blog(engine);
        app.write("cake.yml", DECLARED);
        assert_eq!(findings(&app, "counters"), [""; 0]);
        app.sql(
            "UPDATE posts SET comments_count = NULL WHERE id = 1; UPDATE posts SET comments_count = 7 WHERE id = 4",
        );
        assert_eq!(findings(&app, "counters"), ["counters posts.comments_count 2: 1 4"]);

        app.cake("check counters --fix").exits(2).says("--yes");
        app.cake("check counters --fix --dry-run").exits(3).says("would repair 1");
        assert_eq!(counts(&app), "NULL 1 NULL 7");

        let fixed = app.cake("check counters --fix --yes --json").success().json();
        assert_eq!(fixed["fixed"][0]["rows"], 2);
        assert_eq!(counts(&app), "2 1 NULL 0");
        app.cake("check counters --fix").success();
    });
}

#[test]
fn a_models_conditions_decide_what_is_counted() {
    for_each_engine(|engine| {
        let app = blog(engine);
        let model = |scope: &str| {
            let link = format!("['Post' => ['counterCache' => 'comments_count', 'counterScope' => {scope}]]");
            app.write(
                "Model/Comment.php",
                format!("<?php class Comment extends AppModel {{ public $belongsTo = {link}; }}"),
            );
        };
        app.write("Config/core.php", "<?php").sql("UPDATE comments SET deleted = TRUE WHERE id = 2");
        model("['Comment.deleted' => UNKNOWN]");
        app.cake("check counters --fix --yes").success().says("did not check the counter posts.comments_count");
        assert_eq!(counts(&app), "2 1 NULL 0");
        model("['Comment.deleted' => false]");
        app.cake("check counters --fix --yes").success();
        assert_eq!(counts(&app), "1 1 NULL 0");
    });
}

#[test]
fn a_guessed_counter_is_never_overwritten_and_may_leave_deleted_rows_out() {
    for_each_engine(|engine| {
        let app = blog(engine);
        app.sql("INSERT INTO comments VALUES (4, 1, TRUE), (5, 4, TRUE)");
        app.cake("check counters").success().says("to count comments where deleted = ");

        app.sql("UPDATE posts SET comments_count = 9 WHERE id = 2");
        assert_eq!(findings(&app, "counters --fix --yes"), ["counters posts.comments_count 1: 2"]);
        assert_eq!(counts(&app), "2 9 NULL 0");

        app.write("cake.yml", offered_relations(&app, "counters"));
        app.cake("check counters --fix --yes").success();
        assert_eq!(counts(&app), "2 1 NULL 0");
    });
}

#[test]
fn a_link_of_another_type_counts_only_its_own_rows() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE posts (id INT PRIMARY KEY, files INT); INSERT INTO posts VALUES (1, 0), (2, 1), (3, 1);
             CREATE TABLE files (id INT PRIMARY KEY, model VARCHAR(9), owner VARCHAR(9));
             INSERT INTO files VALUES (1, 'Post', '1'), (2, 'Post', '1'), (3, 'User', '2'), (4, 'Post', '3'), (5, 'User', 'x')",
        );
        app.write(
            "cake.yml",
            "relations: [{from: files.owner, to: posts, where: \"model = 'Post'\", counter_cache: files}]",
        );
        assert_eq!(findings(&app, "counters"), ["counters posts.files 2: 1 2"]);
        app.cake("check counters --fix --yes").success();
        assert_eq!(app.rows("SELECT files FROM posts ORDER BY id"), ["2", "0", "1"]);
    });
}

#[test]
fn a_comment_that_arrives_during_the_recount_is_counted() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = blog(engine);
        app.write("cake.yml", DECLARED).sql("UPDATE posts SET comments_count = 9 WHERE id = 1");
        let mut writer = app.connect();
        writer.execute("BEGIN").unwrap();
        writer
            .execute("INSERT INTO comments VALUES (9, 1, FALSE); UPDATE posts SET comments_count = 10 WHERE id = 1")
            .unwrap();
        let fix = app.command("check counters --fix --yes").spawn().unwrap();
        let waiting = match engine {
            Engine::Postgres => "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'",
            _ => "information_schema.processlist WHERE db = DATABASE() AND info LIKE '%FOR UPDATE'",
        };
        eventually("the recount waits for the writer", || app.count(waiting) > 0);
        writer.execute("COMMIT").unwrap();
        app.outcome(fix.wait_with_output().unwrap()).success();
        assert_eq!(counts(&app), "3 1 NULL 0");
    });
}

#[test]
fn on_myisam_a_table_counts_its_own_rows_and_no_timestamp_moves() {
    for_engines(&[Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE pages (id INT PRIMARY KEY, parent_id INT, lft INT, rght INT, children INT,
               modified TIMESTAMP NULL ON UPDATE CURRENT_TIMESTAMP) ENGINE=MyISAM;
             INSERT INTO pages VALUES (1, 0, 1, 2, 0, '2001-01-01'), (2, 1, 0, 0, 0, '2001-01-01')",
        );
        app.write("cake.yml", "relations: [{from: pages.parent_id, to: pages, counter_cache: children}]");
        app.cake("check counters trees --fix --yes").success();
        let rows = app.rows("SELECT lft, rght, children, YEAR(modified) FROM pages ORDER BY id");
        assert_eq!(rows, ["1|4|1|2001", "2|3|0|2001"]);
    });
}

#[test]
fn children_that_row_security_hides_are_not_counted_as_gone() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = blog(engine);
        let role = format!("{}_user", app.rows("SELECT current_database()")[0]);
        app.write("cake.yml", DECLARED).sql(&format!(
            "CREATE ROLE {role}; GRANT ALL ON posts, comments TO {role}; ALTER TABLE comments ENABLE ROW LEVEL SECURITY;
             ALTER DATABASE {} SET role = {role}",
            role.trim_end_matches("_user")
        ));
        let run = app.cake("check counters --fix --yes");
        app.sql(&format!(
            "ALTER DATABASE {} RESET role; DROP OWNED BY {role}; DROP ROLE {role}",
            role.trim_end_matches("_user")
        ));
        run.success().says("row security may hide rows of comments");
        assert_eq!(counts(&app), "2 1 NULL 0");
    });
}
