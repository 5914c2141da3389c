//! Partial and expression indexes, checks, and foreign keys that hold a slug.

use super::{posts, rebuild, slugs};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

/// MariaDB has neither kind of index.
const WITH_RICH_INDEXES: [Engine; 2] = [Engine::Sqlite, Engine::Postgres];

#[test]
fn a_row_outside_a_partial_index_takes_no_slug_from_a_row_inside() {
    for_engines(&WITH_RICH_INDEXES, |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, site INTEGER, deleted INTEGER, title TEXT, slug TEXT)");
        app.sql("CREATE UNIQUE INDEX live ON posts (site, slug) WHERE deleted IS NULL").sql(
            "INSERT INTO posts VALUES (1, 1, 1, 'Oak', 'oak'), (2, 1, NULL, 'Oak', 'oak'), (3, 2, NULL, 'Oak', 'oak'), \
             (4, 1, 1, 'Oak', NULL)",
        );
        assert_eq!(rebuild(&app, "--all"), (1, 0));
        assert_eq!(slugs(&app), ["oak", "oak", "oak", "oak-1"]);
        app.write("cake.yml", "slugs:\n  posts: {where: deleted IS NULL}\n").cake("slugs check").success();
    });
}

#[test]
fn the_columns_in_an_index_on_expressions_give_the_scope() {
    for_engines(&WITH_RICH_INDEXES, |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, site INTEGER, text TEXT, title TEXT, slug VARCHAR(9))");
        app.sql("CREATE UNIQUE INDEX one ON posts (COALESCE(site, 0), lower(slug))");
        app.sql("INSERT INTO posts VALUES (1, NULL, 'a', 'Oak', 'oak'), (2, 7, 'b', 'Oak', 'Oak'), (3, 7, 'c', 'Oak', NULL)");
        let run = app.cake("slugs rebuild --verbose").success();
        let writes =
            run.stderr.lines().filter(|line| line.starts_with("sql: UPDATE") && line.contains("\"posts\" SET"));
        assert_eq!(writes.count(), 1, "a slug was tried that the index refused");
        assert_eq!(slugs(&app), ["oak", "Oak", "oak-1"]);
    });
}

#[test]
fn a_tree_takes_its_scope_from_a_unique_index() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.write("cake.yml", "slugs:\n  posts: {tree: true}\n").sql(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, site INTEGER, parent_id INTEGER, title TEXT, slug VARCHAR(9), \
             path TEXT, UNIQUE (site, parent_id, slug))",
        );
        app.sql("INSERT INTO posts VALUES (1, 1, 0, 'About', 'about', 'about'), (2, 2, 0, 'About', 'about', 'about')");
        assert_eq!(rebuild(&app, "--all"), (0, 0));
    });
}

#[test]
fn a_swap_passes_a_check_on_the_form_of_a_slug() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let check = match engine {
            Engine::Sqlite => "slug NOT GLOB '*[^a-z0-9-]*'",
            Engine::Postgres => "slug ~ '^[a-z0-9-]+$'",
            Engine::MySql => "slug REGEXP '^[a-z0-9-]+$'",
        };
        app.sql(&format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug VARCHAR(20) UNIQUE, CHECK ({check}))"
        ));
        app.sql("INSERT INTO posts VALUES (1, 'B', 'a'), (2, 'A', 'b')");
        rebuild(&app, "--all --reuse");
        assert_eq!(slugs(&app), ["b", "a"]);
    });
}

#[test]
fn a_foreign_key_that_holds_a_slug_follows_it_or_stops_the_run() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Elm', 'oak')");
        let point = |action: &str| {
            let key = format!("FOREIGN KEY (post) REFERENCES posts (slug) ON UPDATE {action}");
            app.sql("DROP TABLE IF EXISTS likes").sql(&format!("CREATE TABLE likes (post VARCHAR(80), {key})"));
            app.sql("INSERT INTO likes VALUES ('oak')").cake("slugs rebuild --all")
        };
        point("SET NULL").exits(2).says("`likes.post` holds slugs of `posts`");
        assert_eq!(app.rows("SELECT post FROM likes"), ["oak"]);
        point("RESTRICT").exits(1).says("nothing was changed");
        point("CASCADE").success().says("it changes with them");
        assert_eq!(app.rows("SELECT post FROM likes"), ["elm"]);
    });
}
