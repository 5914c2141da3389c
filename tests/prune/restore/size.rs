//! Rows and batches that are too large to hold or to send at once.

use std::process::Command;

use serde_json::json;

use super::restore;
use crate::prune::{app, archives, dump, for_each_storage, ids, prune, rule};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

/// A table of the numbers from 1 to `most`, which is at most 10,000.
fn numbers(most: u32) -> String {
    format!(
        "CREATE TABLE digits (d INTEGER); INSERT INTO digits VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);
         CREATE TABLE numbers (n INTEGER); INSERT INTO numbers SELECT 1 + a.d + 10 * b.d + 100 * c.d + 1000 * e.d
         FROM digits a, digits b, digits c, digits e WHERE a.d + 10 * b.d + 100 * c.d + 1000 * e.d < {most}"
    )
}

fn statements(app: &TestApp, word: &str) -> usize {
    let run = app.cake(&format!("prune restore {} --verbose", archives(app)[0].display())).success();
    run.stderr.lines().filter(|line| line.contains(word)).count()
}

#[test]
fn a_batch_larger_than_the_memory_at_hand_is_restored_whole_or_by_id() {
    let sql = format!(
        "{}; CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, OLD);
         CREATE TABLE files (id INTEGER PRIMARY KEY, post_id INTEGER, body TEXT);
         INSERT INTO files SELECT n, 1 + n / 80, hex(zeroblob(500000)) FROM numbers",
        numbers(80)
    );
    let app = app(Engine::Sqlite, &sql, &rule("posts", "dependents: {files: delete}"));
    app.cake("prune --batch-size 2").success();
    for (flags, files) in [("--id 2", 1), ("", 80)] {
        let cake = app.command(&format!("prune restore {} {flags}", archives(&app)[0].display()));
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "ulimit -d 65536; exec \"$@\"", "sh"]).arg(cake.get_program()).args(cake.get_args());
        shell.env_clear().envs(cake.get_envs().map(|(name, value)| (name, value.unwrap()))).current_dir(app.path(""));
        app.outcome(shell.output().unwrap()).success();
        assert_eq!(app.count("files WHERE length(body) = 1000000"), files);
    }
}

#[test]
fn trees_cycles_and_equal_rows_come_back_across_chunks() {
    for_each_engine(|engine| {
        let long = "x".repeat(10_000);
        let sql = format!(
            "{}; CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, parent_id INTEGER, body TEXT,
                FOREIGN KEY (parent_id) REFERENCES posts (id));
             CREATE INDEX p ON posts (parent_id); INSERT INTO posts SELECT n, OLD, NULL, '{long}' FROM numbers;
             UPDATE posts SET parent_id = CASE WHEN id > 280 THEN 581 - id ELSE id + 20 END;
             CREATE TABLE ranks (post_id INTEGER, body TEXT); INSERT INTO ranks SELECT 1, '{long}' FROM numbers",
            numbers(300)
        );
        let app = app(engine, &sql, &rule("posts", "dependents: {posts.parent_id: delete, ranks: delete}"));
        let before = dump(&app);
        app.cake("prune --batch-size 300").success();
        assert_eq!(restore(&app, "--id 21").exits(1).json()["skipped"], json!({"posts": 2, "ranks": 300}));
        assert_eq!(restore(&app, "--id 281").success().json()["restored"], json!({"posts": 30, "ranks": 300}));
        app.sql("DELETE FROM ranks; INSERT INTO ranks SELECT 1, body FROM posts WHERE id < 30");
        restore(&app, "").success();
        assert!(dump(&app) == before);
    });
}

#[test]
fn links_are_put_back_by_a_few_statements() {
    for_each_storage(|storage| {
        for key in ["PRIMARY KEY", ""] {
            let sql = format!(
                "{}; CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); CREATE TABLE pins (id INTEGER {key}, post_id INTEGER);
                 INSERT INTO posts SELECT n, '2001-01-01' FROM numbers; INSERT INTO pins SELECT n, n FROM numbers",
                numbers(600)
            );
            let app = app(storage, &sql, &rule("posts", "dependents: {pins: nullify}"));
            let before = dump(&app);
            app.cake("prune --batch-size 600").success();
            assert!((1..=3).contains(&statements(&app, "UPDATE ")));
            assert_eq!(dump(&app), before);
        }
    });
}

#[test]
fn a_row_above_the_packet_size_is_sent_in_parts() {
    for_engines(&[Engine::MySql], |engine| {
        let sql =
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME, a LONGBLOB, b LONGTEXT CHARSET latin1);
            INSERT INTO posts VALUES (1, OLD, 'x', 'y'), (2, OLD, NULL, NULL), (3, OLD, 'x', 'y');
            UPDATE posts SET a = REPEAT('a', @@max_allowed_packet DIV 50) WHERE id = 2;
            UPDATE posts SET b = REPEAT(_latin1 X'E9', @@max_allowed_packet DIV 2 + 9) WHERE id = 2";
        let app = app(engine, sql, &rule("posts", ""));
        let sums = || app.rows("SELECT id, CRC32(a), CRC32(b), LENGTH(b) FROM posts ORDER BY id");
        let before = sums();
        app.cake("prune").success();
        app.cake(&format!("prune restore {}", archives(&app)[0].display())).success();
        assert_eq!(sums(), before);

        app.sql("ALTER TABLE posts MODIFY b LONGTEXT CHARSET utf8mb4");
        app.cake("prune").exits(1).says("posts.b is larger than the server's `max_allowed_packet`");
        assert!(ids(&app, "posts").contains('2'));
    });
}

#[test]
fn an_empty_archive_is_no_error_and_a_missing_tmpdir_is_named() {
    let app = app(
        Engine::Sqlite,
        "CREATE TABLE posts (modified DATETIME); INSERT INTO posts VALUES (OLD)",
        &rule("posts", ""),
    );
    prune(&app, "");
    app.write("empty.jsonl.gz", "").cake("prune restore empty.jsonl.gz").success().says("holds no rows");
    app.write("word.txt", "word").cake("prune restore word.txt").exits(2).says("not an archive");
    let folder = app.path("missing").display().to_string();
    restore(&app.env("TMPDIR", &folder), "").exits(1).says(&folder).says("TMPDIR");
}
