//! Old schemas and the engines' own traps.

use super::{posts, rebuild, redirects, slugs};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

fn on_mysql(test: impl Fn(&TestApp)) {
    for_engines(&[Engine::MySql], |engine| test(&TestApp::empty(engine)));
}

#[test]
fn utf8_in_a_latin1_column_is_read_as_utf8_and_written_so() {
    on_mysql(|app| {
        app.sql(
            "CREATE TABLE posts (id INT PRIMARY KEY, title VARCHAR(40), slug VARCHAR(13)) ENGINE=MyISAM CHARSET=latin1",
        );
        app.sql("INSERT INTO posts VALUES (1, BINARY 'Café à', BINARY 'voilà'), (2, 'Crème', NULL), (3, BINARY 'Привет мир', NULL)");
        app.write("cake.yml", "slugs:\n  posts: {url: \"/{slug}\"}\n");
        assert_eq!(rebuild(app, ""), (2, 1));
        rebuild(app, "--all");
        assert_eq!(slugs(app), ["cafe-a", "creme", "privet-mir"]);
        assert_eq!(redirects(app), ["/voil%C3%A0 /cafe-a"]);

        rebuild(app, "--all --style unicode");
        assert_eq!(
            app.count("posts WHERE BINARY slug IN (BINARY 'café-à', _latin1 X'6372E86D65', BINARY 'привет')"),
            3
        );
        assert_eq!(rebuild(app, "--all --style unicode"), (0, 0));
        app.cake("slugs undo").success();
        app.cake("slugs undo").success();
        assert_eq!(app.count("posts WHERE BINARY slug = BINARY 'voilà'"), 1);
    });
}

#[test]
fn a_slug_that_the_character_set_cannot_hold_is_made_in_ascii() {
    on_mysql(|app| {
        app.sql("CREATE TABLE posts (id INT PRIMARY KEY, title TEXT CHARSET utf8mb4, slug VARCHAR(20) CHARSET latin1)");
        app.sql("INSERT INTO posts VALUES (1, 'Москва', NULL), (2, 'Café', NULL)");
        rebuild(app, "--style unicode");
        assert_eq!(slugs(app), ["moskva", "café"]);
    });
}

#[test]
fn timestamps_and_zero_dates_stay_as_they_are() {
    on_mysql(|app| {
        for storage in ["InnoDB", "MyISAM"] {
            app.sql("DROP TABLE IF EXISTS posts").sql(&format!(
                "CREATE TABLE posts (id INT PRIMARY KEY, title TEXT, slug VARCHAR(20) UNIQUE, created DATETIME, \
                 modified TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP) ENGINE={storage}"
            ));
            app.sql(
                "INSERT INTO posts VALUES (1, 'B', 'a', '0000-00-00', '2001-01-01'), (2, 'A', 'b', NULL, '0000-00-00')",
            );
            let dates = app.rows("SELECT created, modified FROM posts ORDER BY id");
            assert_eq!(rebuild(app, "--all --reuse").0, 2);
            app.cake("slugs undo").success();
            assert_eq!(app.rows("SELECT created, modified FROM posts ORDER BY id"), dates);
        }
    });
}

#[test]
fn mysql_collations_decide_what_is_a_duplicate() {
    on_mysql(|app| {
        for (column, expected) in [
            ("VARCHAR(20) COLLATE utf8mb4_general_ci", "straße strasse strase-1 café cafe-1"),
            ("VARCHAR(20) COLLATE utf8mb4_unicode_ci", "straße strasse-1 strase café cafe-1"),
            ("VARCHAR(20) COLLATE utf8mb4_bin", "straße strasse strase café cafe"),
            ("VARBINARY(6)", "straß strass strase café cafe"),
            ("VARCHAR(20) COLLATE utf8mb4_bin, UNIQUE (slug(5))", "straße strasse str-1 café cafe"),
        ] {
            app.sql("DROP TABLE IF EXISTS posts, _cake_slug_changes");
            app.sql(&format!("CREATE TABLE posts (id INT PRIMARY KEY, title TEXT, slug {column}) CHARSET=utf8mb4"));
            app.sql("INSERT INTO posts (id, title) VALUES (1, 'Straße'), (2, 'Strasse'), (3, 'Strase'), (4, 'Café'), (5, 'Cafe')");
            rebuild(app, "--style unicode");
            let stored = app.rows("SELECT CONVERT(slug USING utf8mb4) FROM posts ORDER BY id").join(" ");
            assert_eq!(stored, expected, "{column}");
            assert_eq!(rebuild(app, "--all --style unicode"), (0, 0));
            app.cake("slugs undo").success();
            assert_eq!(app.count("posts WHERE slug IS NULL"), 5);
        }
    });
}

/// In Danish `aa` is `å`, which no weight of a single character tells.
#[test]
fn a_refusal_midway_on_myisam_leaves_no_change_without_its_record() {
    on_mysql(|app| {
        app.sql("CREATE TABLE posts (id INT PRIMARY KEY, title TEXT, slug VARCHAR(20) UNIQUE) ENGINE=MyISAM COLLATE=utf8mb4_danish_ci");
        app.sql(
            "INSERT INTO posts VALUES (1, 'One', NULL), (2, 'Århus', 'århus'), (3, 'Aarhus', NULL), (4, 'Two', NULL)",
        );
        assert_eq!(rebuild(app, "").0, 3);
        assert_eq!(slugs(app), ["one", "århus", "aarhus-1", "two"]);
        assert_eq!(app.cake("slugs history --json").json()["runs"][0]["changed"], 3);
    });
}

#[test]
fn on_conflict_replace_deletes_no_row_and_odd_values_come_back() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, title, slug UNIQUE ON CONFLICT REPLACE)");
    app.sql("INSERT INTO posts VALUES (1, 'B', 'a'), (2, 'A', 'b'), (3, CAST(X'436166E9' AS TEXT), X'FF'), (4, 1984, 7), (5, 1.5, 0.5)");
    let before = app.rows("SELECT quote(slug) FROM posts ORDER BY id");
    rebuild(&app, "--all --reuse");
    assert_eq!(slugs(&app), ["b", "a", "cafe", "1984", "1-5"]);
    app.cake("slugs undo").success();
    assert_eq!(app.rows("SELECT quote(slug) FROM posts ORDER BY id"), before);
}

#[test]
fn a_table_with_no_primary_key_needs_ids_that_differ() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE posts (id INTEGER, title TEXT, slug TEXT)");
        app.sql("INSERT INTO posts VALUES (2, 'A', NULL), (1, 'A', NULL), (2, 'B', NULL)");
        app.cake("slugs rebuild").exits(2).says("the key 2 does not name one row");
        app.sql("DELETE FROM posts WHERE title = 'B'");
        rebuild(&app, "");
        assert_eq!(slugs(&app), ["a", "a-1"]);
    });
}

#[test]
fn a_trigger_that_cancels_an_update_fails_the_batch() {
    let app = posts(Engine::Sqlite, "(1, 'A', NULL), (2, 'B', NULL)");
    app.sql("CREATE TRIGGER shy BEFORE UPDATE ON posts WHEN OLD.id = 2 BEGIN SELECT RAISE(IGNORE); END");
    app.cake("slugs rebuild").exits(1).says("the trigger `shy`").says("nothing was changed");
    assert_eq!(slugs(&app), ["NULL", "NULL"]);
}

#[test]
fn a_table_prefix_is_honoured() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Oak', NULL)");
        app.sql("CREATE TABLE blog_posts (id INTEGER PRIMARY KEY, title TEXT, slug TEXT)")
            .sql("INSERT INTO blog_posts VALUES (1, '', 'a b')");
        app.write(
            "cake.yml",
            "connections:\n  default: {url: \"${DATABASE_URL}\", prefix: blog_}\nslugs:\n  posts: {url: \"/{slug}\"}\n",
        );
        rebuild(&app, "");
        assert_eq!(redirects(&app), ["/a%20b /post-1"]);
        assert_eq!((slugs(&app), app.count("blog__cake_slug_changes")), (vec!["NULL".to_owned()], 1));
    });
}

#[test]
fn bytes_that_a_character_set_does_not_define_are_never_lost() {
    on_mysql(|app| {
        // The UTF-8 of "И" holds the one byte that cp1251 lacks.
        app.sql("CREATE TABLE posts (id INT PRIMARY KEY, title TEXT, slug VARCHAR(20), body TEXT) CHARSET=cp1251");
        app.sql(
            "INSERT INTO posts VALUES (1, 'Oak', X'D098', X'D098202F78'), (2, 'Elm', 'чай', 'Чай /x'), (3, 'Ash', 'x', '')",
        );
        app.write("cake.yml", "slugs:\n  posts: {url: \"/{slug}\"}\n");
        let bytes = || app.rows("SELECT HEX(slug), HEX(body) FROM posts ORDER BY id");
        let before = bytes();
        assert_eq!(rebuild(app, "--all"), (3, 0));
        assert!(redirects(app).contains(&"/%D0%98 /oak".to_owned()));
        let report = app.cake("slugs links posts.body --rewrite --json").success().json();
        assert_eq!((&report["changed"], &report["skipped"]), (&1.into(), &1.into()));
        app.cake("slugs undo").success();
        app.cake("slugs undo").success();
        assert_eq!(bytes(), before);
    });
}

#[test]
fn an_undo_gives_a_binary_column_its_bytes_back() {
    on_mysql(|app| {
        app.sql("CREATE TABLE posts (id INT PRIMARY KEY, title TEXT, slug VARBINARY(20))");
        app.sql("INSERT INTO posts VALUES (1, 'Oak', X'E9FF'), (2, 'Elm', X'D098'), (3, 'Ash', 'x')");
        assert_eq!(rebuild(app, "--all"), (3, 0));
        app.cake("slugs undo").success();
        assert_eq!(app.rows("SELECT HEX(slug) FROM posts ORDER BY id"), ["E9FF", "D098", "78"]);
    });
}

#[test]
fn a_sqlite_column_that_turns_digits_into_numbers_gets_slugs_that_last() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug STRING UNIQUE)");
    app.sql("INSERT INTO posts VALUES (1, '007', 'a'), (2, '7', 'b'), (3, '1e3', 'c'), (4, '1984', '1984')");
    assert_eq!(rebuild(&app, "--all"), (3, 0));
    assert_eq!(slugs(&app), ["007-1", "7", "1e3-1", "1984"]);
    assert_eq!(rebuild(&app, "--all"), (0, 0));
    app.cake("slugs undo").success();
    assert_eq!(slugs(&app), ["a", "b", "c", "1984"]);
}
