//! `slugs links`.

use cake_console::schema::Value;

use super::{insert, rebuild};
use crate::support::{Engine, TestApp, for_each_engine};

/// Post 1 went from `old oak` to `oak` and page 12 from `about` to `my-title`. Post 2 is gone.
fn site(engine: Engine, text: &str) -> TestApp {
    let app = TestApp::empty(engine);
    let options = if engine == Engine::MySql { "CHARSET=utf8mb4" } else { "" };
    for table in ["posts", "pages"] {
        app.sql(&format!("CREATE TABLE {table} (id INTEGER PRIMARY KEY, title VARCHAR(20), slug VARCHAR(20))"));
    }
    app.sql("INSERT INTO posts VALUES (1, 'Oak', 'old oak'), (3, 'Elm', 'elm')")
        .sql("INSERT INTO pages VALUES (12, 'My title', 'about')");
    app.sql(&format!("CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT, html VARCHAR(120)) {options}"));
    insert(&app, "notes", &[vec![Value::Int(1), text.into(), Value::Null]]);
    app.write("cake.yml", "slugs:\n  posts: {url: \"/posts/{slug}\"}\n  pages: {url: \"/pages/{id}:{slug}\"}\n");
    rebuild(&app, "--all");
    app
}

const TEXT: &str = "é\\ <a href=\"/posts/old oak#top\">\r\n[x](/pages/12:about?a=1) See /posts/old%20oak. \
    https://example.com/pages/12:about /pages/12:about.rss https://other.org/pages/12:about /old/pages/12:about /posts/elm, /posts/elm/edit \
    '/posts/ash' /pages/7:lost [page:7] [page:12] [note:1]";

#[test]
fn links_to_changed_slugs_and_lost_rows_are_reported_and_nothing_changes() {
    for_each_engine(|engine| {
        let app = site(engine, TEXT);
        let found = app.cake("slugs links notes --host example.com --json").success().json();
        let found: Vec<String> =
            found["links"].as_array().unwrap().iter().map(|link| format!("{} {}", link["link"], link["now"])).collect();
        let expected = [
            r#""/posts/old oak" "/posts/oak""#,
            r#""/pages/12:about" "/pages/12:my-title""#,
            r#""/posts/old%20oak" "/posts/oak""#,
            r#""/pages/12:about" "/pages/12:my-title""#,
            r#""/posts/ash" null"#,
            r#""/pages/7:lost" null"#,
            r#""[page:7]" null"#,
        ];
        assert_eq!(found, expected);
        app.cake("slugs links notes.body --check").exits(3);
        app.cake("slugs links --check").success();
        app.cake("slugs links notes.body --rewrite --dry-run").success().says("1 text would change");
        app.cake("slugs links notes --rewrite").exits(2);
        assert_eq!(app.rows("SELECT body FROM notes"), [TEXT]);
    });
}

#[test]
fn a_rewrite_changes_no_other_byte_and_can_be_undone() {
    for_each_engine(|engine| {
        let app = site(engine, TEXT);
        app.cake("slugs links notes.body --rewrite").success();
        let expected = TEXT
            .replace("old oak", "oak")
            .replace("old%20oak", "oak")
            .replace("(/pages/12:about", "(/pages/12:my-title");
        assert_eq!(app.rows("SELECT body FROM notes"), [expected]);
        app.cake("slugs links notes.body --rewrite").success().says("0 texts changed");
        app.cake("slugs undo").success();
        assert_eq!(app.rows("SELECT body FROM notes"), [TEXT]);
    });
}

#[test]
fn references_expand_into_another_column_unless_they_would_not_fit() {
    for_each_engine(|engine| {
        let text = "<a href=\"[page:12]\">[Post:3]</a> [page:7] [12:30] /pages/12:about";
        let app = site(engine, text);
        insert(&app, "notes", &[vec![Value::Int(2), "[page:12] ".repeat(10).into(), "kept".into()]]);
        app.cake("slugs links notes.body --expand-into body").exits(2);
        app.cake("slugs links notes.body --expand-into html").success().says("1 text could not be written");
        let expanded = "<a href=\"/pages/12:my-title\">/posts/elm</a> [page:7] [12:30] /pages/12:about";
        assert_eq!(app.rows("SELECT html FROM notes ORDER BY id"), [expanded, "kept"]);
        assert_eq!(app.rows("SELECT body FROM notes WHERE id = 1"), [text]);
        app.cake("slugs undo").success();
        assert_eq!(app.rows("SELECT html FROM notes ORDER BY id"), ["NULL", "kept"]);
    });
}

#[test]
fn a_link_may_end_in_a_slash() {
    let app = site(Engine::Sqlite, "<a href='/pages/12:about/'> /posts/elm/ /posts/ash/.");
    let found = app.cake("slugs links notes.body --rewrite --json").success().json();
    assert_eq!((found["links"].as_array().unwrap().len(), &found["links"][1]["link"]), (2, &"/posts/ash".into()));
    assert_eq!(app.rows("SELECT body FROM notes"), ["<a href='/pages/12:my-title/'> /posts/elm/ /posts/ash/."]);
}

#[test]
fn a_rewrite_keeps_what_follows_a_nul() {
    crate::support::for_engines(&[Engine::Sqlite, Engine::MySql], |engine| {
        let app = site(engine, "/pages/12:about \0 rest");
        app.cake("slugs links notes.body --rewrite").success();
        assert_eq!(app.rows("SELECT body FROM notes"), ["/pages/12:my-title \0 rest"]);
        app.cake("slugs undo").success();
        assert_eq!(app.rows("SELECT body FROM notes"), ["/pages/12:about \0 rest"]);
    });
}

#[test]
fn texts_that_share_an_id_are_not_written() {
    for_each_engine(|engine| {
        let app = site(engine, "");
        let options = if engine == Engine::MySql { "ENGINE=MyISAM" } else { "" };
        app.sql(&format!("CREATE TABLE memos (id INTEGER, body TEXT) {options}"));
        app.sql("INSERT INTO memos VALUES (1, 'the only copy'), (1, '/pages/12:about')");
        app.cake("slugs links memos.body --rewrite").exits(2).says("the key 1 does not name one row");
        assert_eq!(app.count("memos WHERE body = 'the only copy'"), 1);
        app.cake("slugs links memos.body --check").exits(3);
    });
}
