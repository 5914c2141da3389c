//! The archive, and `prune restore`.

use std::io::Read;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use super::{Storage, app, archives, dump, for_each_storage, ids, prune, prune_and_restore, restore_all, rule};
use crate::support::{Engine, TestApp, for_each_engine, repository};

const BLOG: &str = "CREATE TABLE users (id INTEGER PRIMARY KEY, comment_count INTEGER); INSERT INTO users VALUES (1, 4);
    CREATE TABLE posts (id INTEGER PRIMARY KEY, slug VARCHAR(9) UNIQUE, modified DATETIME);
    INSERT INTO posts VALUES (1, 'a', OLD), (2, 'b', OLD), (3, 'c', YOUNG);
    CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, user_id INTEGER, FOREIGN KEY (user_id) REFERENCES users (id));
    INSERT INTO comments VALUES (1, 1, 1), (2, 2, 1), (3, 2, 1), (4, 3, 1);
    CREATE TABLE ranks (comment_id INTEGER); INSERT INTO ranks VALUES (1), (2), (2);
    CREATE TABLE pins (id INTEGER PRIMARY KEY, post_id INTEGER); INSERT INTO pins VALUES (1, 1), (2, 2)";

fn blog(storage: impl Into<Storage>) -> TestApp {
    app(storage, BLOG, &rule("posts", "dependents: {comments: delete, ranks: delete, pins: nullify}"))
}

#[must_use]
fn restore(app: &TestApp, flags: &str) -> crate::support::Run {
    app.cake(&format!("prune restore {} {flags}", archives(app)[0].display()))
}

pub fn lines(archive: &std::path::Path) -> Vec<Value> {
    let mut text = Vec::new();
    // A kill may have cut it short.
    let _ = flate2::read::MultiGzDecoder::new(std::fs::File::open(archive).unwrap()).read_to_end(&mut text);
    text.split(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect()
}

#[test]
fn an_archive_is_private_gzipped_json_lines() {
    let app = blog(Engine::Sqlite);
    prune(&app, "--batch-size 1");
    let archive = &archives(&app)[0];
    assert!(archive.ends_with("posts-20260131T120000Z.jsonl.gz"));
    assert_eq!(archive.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let lines = lines(archive);
    assert_eq!(lines[0]["cake_archive"], 1);
    assert!(
        lines.contains(&json!({"deleted": "posts", "row": {"id": 2, "slug": "b", "modified": "2025-06-01 00:00:00"}}))
    );
    assert_eq!(lines.last(), Some(&json!({"batch": 2})));
    prune(&app, "");
    assert_eq!(archives(&app).len(), 1, "a run that deletes nothing writes nothing");
}

#[test]
fn an_archive_of_format_1_opens_and_a_newer_one_is_refused() {
    let app = blog(Engine::Sqlite);
    let before = dump(&app);
    prune(&app, "");
    let kept = std::fs::read_to_string(repository("tests/data/archive-1.jsonl")).unwrap();
    app.write("newer.jsonl", kept.replace("\"cake_archive\":1", "\"cake_archive\":3")).write("kept.jsonl", kept);
    app.cake("prune restore newer.jsonl").exits(2).says("upgrade cake");
    app.cake("prune restore cake.yml").exits(2).says("not an archive");
    app.cake("prune restore kept.jsonl").success();
    assert_eq!(dump(&app), before);
}

#[test]
fn an_archive_of_format_2_opens() {
    let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO users VALUES (8, 'Bo');
        CREATE TABLE comments (id INTEGER PRIMARY KEY, user_id INTEGER, author TEXT);
        INSERT INTO comments VALUES (1, NULL, 'deleted'), (2, 8, 'B.')";
    let app = app(Engine::Sqlite, sql, "");
    app.cake(&format!("prune restore {}", repository("tests/data/archive-2.jsonl").display())).success();
    let rows = app.rows("SELECT name, author FROM comments JOIN users ON users.id = user_id ORDER BY user_id");
    assert_eq!(rows, ["Ann|A.", "Bo|B."]);
}

#[test]
fn every_value_comes_back_exactly() {
    for_each_storage(|storage| {
        let (columns, values) = match storage.engine {
            Engine::Sqlite => {
                ("a BLOB, b, c REAL, d TEXT, e DATETIME", "X'00ff', '12', 1e999, CAST(X'e9' AS TEXT), 1700000000")
            }
            Engine::Postgres => (
                "a BLOB, b NUMERIC(30,10), c REAL, d TEXT[], e JSON, f INTEGER GENERATED ALWAYS AS IDENTITY, g TIMESTAMPTZ",
                "'\\x00ff', 12345678901234567890.0123456789, 'NaN', '{a,NULL}', '{\"a\":  1}', DEFAULT, '2020-01-01 00:00:00.000001+05'",
            ),
            Engine::MySql => (
                "a BLOB, b DECIMAL(30,10), c FLOAT, d DATETIME, e ENUM('x'), f INTEGER AUTO_INCREMENT UNIQUE, g BIT(64), h CHAR(2) CHARSET latin1",
                "X'00ff', 12345678901234567890.0123456789, 16777215, '0000-00-00', 'none', 7, 18446744073709551615, X'c381'",
            ),
        };
        let zero = if storage.engine == Engine::MySql { "; UPDATE things SET f = 0" } else { "" };
        let sql = format!(
            "CREATE TABLE things (id INTEGER PRIMARY KEY, modified DATETIME, note TEXT, {columns}, twice INTEGER GENERATED ALWAYS AS (id * 2) STORED);
             INSERT INTO things VALUES (1, OLD, 'a\n\"🎂''', {values}{}){zero}",
            if storage.engine == Engine::Sqlite { "" } else { ", DEFAULT" }
        );
        let app = app(storage, &sql, &rule("things", ""));
        let before = app.rows_by_client("things");
        prune_and_restore(&app, "", |_| assert_eq!(app.count("things"), 0));
        assert_eq!(app.rows_by_client("things"), before);
    });
}

#[test]
fn one_parent_comes_back_with_its_children_links_and_counter() {
    for_each_storage(|storage| {
        let app = blog(storage);
        let before = dump(&app);
        prune(&app, "");
        let pruned = dump(&app);
        restore(&app, "--id 3").exits(2).says("no row of `posts` with the key 3");
        let foretold = restore(&app, "--id 2 --dry-run --json").success().json();
        assert_eq!(dump(&app), pruned);
        let done = restore(&app, "--id 2 --json").success().json();
        assert_eq!(done["restored"], json!({"posts": 1, "comments": 2, "ranks": 2}));
        assert_eq!([&foretold["restored"], &foretold["relinked"]], [&done["restored"], &done["relinked"]]);
        assert_eq!(app.rows("SELECT post_id FROM pins ORDER BY id"), ["NULL", "2"]);
        assert_eq!(app.rows("SELECT comment_count FROM users"), ["3"]);
        restore_all(&app);
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn a_reused_id_or_slug_is_not_overwritten_and_gets_no_children() {
    for_each_storage(|storage| {
        for (newcomer, why) in [("2, 'new'", "a different row has its key"), ("9, 'b'", "another row has its `slug`")] {
            let app = blog(storage);
            prune(&app, "");
            app.sql(&format!("INSERT INTO posts VALUES ({newcomer}, NULL)"));
            let run = restore(&app, "--json").exits(1).says(why);
            assert_eq!(run.json()["skipped"], json!({"posts": 1, "comments": 2, "ranks": 2}));
            assert_eq!((ids(&app, "comments"), app.count("posts WHERE modified IS NULL")), ("1 4".to_owned(), 1));
            assert_eq!(app.rows("SELECT post_id FROM pins ORDER BY id"), ["1", "NULL"]);
        }
    });
}

#[test]
fn a_row_whose_other_parent_is_gone_stays_in_the_archive() {
    for_each_engine(|engine| {
        let app = blog(engine);
        prune(&app, "");
        app.sql("DELETE FROM comments; DELETE FROM users");
        restore(&app, "").exits(1).says("its parent in `users` is gone");
        assert_eq!((ids(&app, "posts"), app.count("comments"), app.count("ranks")), ("1 2 3".to_owned(), 0, 0));
    });
}

#[test]
fn an_archive_cut_at_any_byte_gives_back_its_whole_batches() {
    let app = blog(Engine::Sqlite);
    prune(&app, "--batch-size 1");
    let whole = std::fs::read(&archives(&app)[0]).unwrap();
    let mut seen = Vec::new();
    for length in (0..whole.len()).step_by(23).chain([whole.len()]) {
        app.write("cut.gz", &whole[..length]);
        let run = app.cake("prune restore cut.gz");
        assert_eq!(run.code, 0, "{}", run.transcript());
        seen.push(format!("{} / {}", ids(&app, "posts"), ids(&app, "comments")));
    }
    seen.dedup();
    assert_eq!(seen, ["3 / 4", "1 3 / 1 4", "1 2 3 / 1 2 3 4"]);
}

#[test]
fn a_damaged_archive_or_a_dropped_column_changes_nothing() {
    let app = blog(Engine::Sqlite);
    prune(&app, "");
    let mut bytes = std::fs::read(&archives(&app)[0]).unwrap();
    let checksum = bytes.len() - 6;
    bytes[checksum] ^= 1;
    app.write("damaged.gz", bytes).cake("prune restore damaged.gz").exits(2).says("gzip -dc");
    app.sql("ALTER TABLE posts DROP COLUMN modified");
    restore(&app, "").exits(2).says("has no column `modified`");
    assert_eq!(ids(&app, "posts"), "3");
}

#[test]
fn rows_with_no_key_get_their_own_links_back_however_alike_they_are() {
    for_each_storage(|storage| {
        let (text, odd, value) = match storage.engine {
            Engine::Sqlite => ("TEXT COLLATE NOCASE", "BLOB", "x'00ff'"),
            Engine::Postgres => ("CHAR(3)", "POINT", "'(0.1,2)'"),
            Engine::MySql => ("VARCHAR(3) CHARACTER SET latin1", "GEOMETRY", "POINT(0.1, 2)"),
        };
        let sql = format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, OLD);
            CREATE TABLE tags (post_id INTEGER, name {text}, data JSON, odd {odd});
            INSERT INTO tags VALUES (NULL, 'É', '[1]', {value}), (NULL, 'A', '[1]', {value}), (NULL, 'a', '[3]', {value}),
                (NULL, 'a', '[1]', NULL), (2, 'a', '[2]', {value}), (1, 'a', '[1]', {value}), (1, 'é', '[1]', {value})"
        );
        let app = app(storage, &sql, &rule("posts", "dependents: {tags: nullify}"));
        prune_and_restore(&app, "", |report| assert_eq!(report["nullified"], json!({"tags.post_id": 3})));
    });
}
