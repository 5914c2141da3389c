//! Faults that users of slug libraries have reported.

use super::{posts, rebuild, redirects, slugs};
use crate::support::{Engine, TestApp, for_each_engine};

#[test]
fn the_third_copy_does_not_repeat_the_second() {
    for_each_engine(|engine| {
        let rows = "(1, 'Pear', NULL), (2, 'Pear', NULL), (3, 'Pear', NULL), (4, 'Plum', 'plum'), (5, 'Plum', 'plum-2'), \
                    (6, 'Plum', NULL)";
        let app = posts(engine, rows);
        assert_eq!(rebuild(&app, ""), (4, 0));
        assert_eq!(slugs(&app), ["pear", "pear-1", "pear-2", "plum", "plum-2", "plum-1"]);
    });
}

#[test]
fn a_number_that_ends_a_title_is_no_suffix() {
    for_each_engine(|engine| {
        let rows =
            "(1, 'Apollo 11', NULL), (2, 'Apollo 11', NULL), (3, 'Apollo 12', NULL), (4, 'Budget 2024', 'budget-2024')";
        let app = posts(engine, rows);
        assert_eq!(rebuild(&app, ""), (3, 0));
        assert_eq!(slugs(&app), ["apollo-11", "apollo-11-1", "apollo-12", "budget-2024"]);
        assert_eq!(rebuild(&app, "--all"), (0, 0));

        app.sql("UPDATE posts SET title = 'Budget' WHERE id = 4");
        assert_eq!([rebuild(&app, ""), rebuild(&app, "--all")], [(0, 1), (1, 0)]);
        assert_eq!(slugs(&app)[3], "budget");
    });
}

#[test]
fn the_suffix_fits_the_column() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug VARCHAR(14) UNIQUE)");
        app.sql("INSERT INTO posts VALUES (1, 'Winter garden notes', NULL), (2, 'Winter garden tools', NULL)");
        rebuild(&app, "");
        assert_eq!(slugs(&app), ["winter-garden", "winter-1"]);
        assert_eq!(rebuild(&app, "--all"), (0, 0));
    });
}

#[test]
fn a_title_that_gives_nothing_falls_back_on_the_model_and_id() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'नया घर', NULL), (2, '?!', NULL), (3, '', NULL), (4, NULL, '-1')");
        rebuild(&app, "");
        assert_eq!(slugs(&app), ["nayaa-ghar", "post-2", "post-3", "post-4"]);
    });
}

#[test]
fn what_the_database_takes_for_equal_is_taken() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let collation = match engine {
            Engine::Sqlite => "NOCASE",
            Engine::MySql => "utf8mb4_general_ci",
            Engine::Postgres => {
                app.sql("CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false)");
                "blind"
            }
        };
        // With no index to refuse a duplicate, only the plan can avoid one.
        for index in ["UNIQUE", ""] {
            app.sql("DROP TABLE IF EXISTS posts").sql("DROP TABLE IF EXISTS _cake_slug_changes");
            app.sql(&format!(
                "CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug VARCHAR(80) COLLATE {collation} {index})"
            ));
            app.sql("INSERT INTO posts VALUES (1, 'Spring Sale', 'Spring-Sale'), (2, 'Spring Sale', NULL)");
            assert_eq!(rebuild(&app, ""), (1, 1));
            assert_eq!(slugs(&app), ["Spring-Sale", "spring-sale-1"]);
            assert_eq!(rebuild(&app, "--all"), (1, 0));
            assert_eq!(slugs(&app), ["spring-sale", "spring-sale-1"]);
        }
    });
}

#[test]
fn a_rename_that_is_taken_back_leaves_no_loop() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Oak', 'oak')");
        for title in ["Elm", "Ash", "Oak"] {
            app.sql(&format!("UPDATE posts SET title = '{title}'"));
            rebuild(&app, "--all");
        }
        assert_eq!(slugs(&app), ["oak"]);
        assert_eq!(redirects(&app), ["/posts/ash /posts/oak", "/posts/elm /posts/oak"]);
    });
}
