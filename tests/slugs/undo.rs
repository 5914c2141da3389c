//! `slugs undo`, and the record that it reads.

use super::{POSTS, posts, rebuild, redirects, slugs};
use crate::support::{TestApp, for_each_engine};

#[test]
fn runs_are_taken_back_from_the_latest_and_an_undo_can_be_too() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Oak', ''), (2, 'Elm', 'tree')");
        app.cake("slugs undo").success().says("no run to undo");
        rebuild(&app, "");
        rebuild(&app, "--all");
        app.cake("slugs undo --dry-run").success().says("2   slug    elm  tree");
        assert_eq!(slugs(&app), ["oak", "elm"]);
        app.cake("slugs undo").success();
        assert_eq!(redirects(&app), ["/posts/elm /posts/tree"]);
        app.cake("slugs undo").success();
        assert_eq!(slugs(&app), ["", "tree"]);
        app.cake("slugs undo 3").success();
        assert_eq!(slugs(&app), ["", "elm"]);
        app.cake("slugs undo").success();
        assert_eq!(slugs(&app), ["", "tree"]);
        app.cake("slugs undo 9").exits(2);
        app.cake("slugs history").success().says("rebuild (undone)");
    });
}

#[test]
fn a_row_that_changed_again_or_whose_slug_is_taken_is_left() {
    for_each_engine(|engine| {
        for table in [POSTS.to_owned(), POSTS.replace("UNIQUE", "")] {
            let app = TestApp::empty(engine);
            app.sql(&table).sql("INSERT INTO posts VALUES (1, 'A', 'x'), (2, 'B', 'y'), (3, 'C', 'z'), (4, 'D', 'b')");
            rebuild(&app, "--all --reuse");
            app.sql("UPDATE posts SET slug = 'mine' WHERE id = 1").sql("INSERT INTO posts VALUES (5, 'Y', 'y')");
            app.cake("slugs undo").success().says("3 rows of `posts` could not be undone: 1, 2, 4");
            assert_eq!(slugs(&app), ["mine", "b", "z", "d", "y"]);
        }
    });
}

#[test]
fn a_table_that_was_dropped_does_not_keep_the_others_from_going_back() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Oak', NULL)");
        app.sql("CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT, slug TEXT)")
            .sql("INSERT INTO tags VALUES (1, 'A', NULL)");
        rebuild(&app, "");
        app.sql("DROP TABLE tags").cake("slugs undo").success().says("there is no table `tags`");
        assert_eq!(slugs(&app), ["NULL"]);
    });
}

/// Users hold records like this one, so it must stay readable as it is written here.
#[test]
fn format_1_of_the_record_is_read_and_a_newer_one_is_refused() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Elm', 'elm'), (2, 'Ash', 'ash')");
        app.sql(
            "CREATE TABLE _cake_slug_changes (run INTEGER, batch INTEGER, part INTEGER, version INTEGER, command TEXT, \
             started TEXT, state TEXT, table_name TEXT, column_name TEXT, changes INTEGER, body TEXT)",
        );
        let body = r#"{"key":["id"],"columns":["slug"],"scope":[],"changes":[[1,"oak","elm",0,0],[2,null,"ash",0,0]]}"#;
        app.sql(&format!(
            "INSERT INTO _cake_slug_changes VALUES (1, 1, 1, 1, 'rebuild', '2026-01-31T00:00:00Z', 'done', 'posts', 'slug', 2, '{body}')"
        ));
        assert_eq!(redirects(&app), ["/posts/oak /posts/elm"]);
        app.cake("slugs undo").success();
        assert_eq!(slugs(&app), ["oak", "NULL"]);
        app.sql("UPDATE _cake_slug_changes SET version = 2 WHERE run = 2");
        for command in ["rebuild", "undo", "redirects", "check"] {
            app.cake(&format!("slugs {command}")).exits(2).says("a newer cake");
        }
    });
}

#[test]
fn the_printed_command_reaches_the_database_that_was_changed() {
    let app = posts(crate::support::Engine::Sqlite, "(1, 'Oak', NULL)");
    app.write("cake.yml", "connections:\n  default: sqlite:other.sqlite\n  shop: ${DATABASE_URL}\n");
    let printed = app.cake("slugs rebuild -c shop").success().stdout;
    app.cake(printed.split_once("To undo this: cake ").unwrap().1).success();
    assert_eq!(slugs(&app), ["NULL"]);
}
