//! Trees of pages, and tables that hold the slugs of other tables.

use super::{rebuild, redirects};
use crate::support::{Engine, TestApp, for_each_engine};

fn pages(engine: Engine, rows: &str) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql("CREATE TABLE pages (id INTEGER PRIMARY KEY, parent_id INTEGER, title TEXT, slug VARCHAR(20), path VARCHAR(30) UNIQUE)");
    app.sql(&format!("INSERT INTO pages (id, parent_id, title) VALUES {rows}"));
    app.write(
        "cake.yml",
        "slugs:\n  pages: {scope: [parent_id], tree: {parent: parent_id, path: path}, url: \"/{path}\"}\n",
    );
    app
}

fn paths(app: &TestApp) -> String {
    app.rows("SELECT path FROM pages ORDER BY id").join(" ")
}

#[test]
fn a_renamed_parent_moves_all_below_it() {
    for_each_engine(|engine| {
        let app =
            pages(engine, "(1, 3, 'History'), (2, NULL, 'About'), (3, 2, 'Team'), (4, 0, 'About'), (5, 4, 'Team')");
        rebuild(&app, "");
        let first = "about/team/history about about/team about-1 about-1/team";
        assert_eq!(paths(&app), first);

        app.sql("UPDATE pages SET title = 'Us' WHERE id = 2").sql("UPDATE pages SET title = 'Crew' WHERE id = 3");
        assert_eq!(rebuild(&app, "--all --id 2"), (3, 1));
        assert_eq!(paths(&app), "us/team/history us us/team about-1 about-1/team");
        assert_eq!(redirects(&app), ["/about /us", "/about/team /us/team", "/about/team/history /us/team/history"]);
        app.cake("slugs undo").success();
        assert_eq!(paths(&app), first);

        app.sql("UPDATE pages SET parent_id = 5 WHERE id = 1");
        app.cake("slugs check").exits(3).says("its path should be about-1/team/history");
        assert_eq!(rebuild(&app, "").0, 1);
    });
}

#[test]
fn the_same_command_finishes_a_move_that_was_cut_off_after_the_parent() {
    for_each_engine(|engine| {
        let app = pages(engine, "(1, NULL, 'About'), (2, 1, 'Team'), (3, 2, 'History')");
        rebuild(&app, "");
        app.sql("UPDATE pages SET title = 'Us', slug = 'us', path = 'us' WHERE id = 1");
        rebuild(&app, "--all --id 1");
        assert_eq!(paths(&app), "us us/team us/team/history");
    });
}

#[test]
fn two_branches_swap_their_paths_under_a_unique_index() {
    for_each_engine(|engine| {
        let app = pages(engine, "(1, NULL, 'A'), (2, 1, 'X'), (3, NULL, 'B'), (4, 3, 'X')");
        rebuild(&app, "");
        app.sql("UPDATE pages SET title = CASE id WHEN 1 THEN 'B' ELSE 'A' END WHERE id IN (1, 3)");
        assert_eq!(rebuild(&app, "--all --reuse --batch-size 1"), (4, 0));
        assert_eq!(paths(&app), "b b/x a a/x");
        app.cake("slugs undo").success();
        assert_eq!(paths(&app), "a a/x b b/x");
    });
}

#[test]
fn a_cycle_a_missing_parent_and_a_long_path_are_reported_with_their_ids() {
    for_each_engine(|engine| {
        let rows = "(1, 2, 'Below'), (2, 3, 'A'), (3, 2, 'B'), (4, 99, 'Lost'), (5, 5, 'Self'), (6, NULL, 'Quite a long title'), \
                    (7, 6, 'And another long one')";
        let app = pages(engine, rows);
        let run = app.cake("slugs rebuild").success().says("cycle: 2 -> 3 -> 2").says("cycle: 5 -> 5");
        run.says("row 4 of `pages`: its parent, 99, does not exist").says("row 7 of `pages`: its path is too long");
        assert_eq!(paths(&app), "NULL NULL NULL NULL NULL quite-a-long-title NULL");
        assert_eq!(rebuild(&app, "--all").0, 0);
        assert_eq!(app.cake("slugs check --json").exits(3).json()["findings"].as_array().unwrap().len(), 4);
    });
}

#[test]
fn a_slug_table_follows_its_records_and_reports_those_that_are_gone() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE blog_posts (id INTEGER PRIMARY KEY, title TEXT)")
            .sql("CREATE TABLE staff (id INTEGER PRIMARY KEY, nick TEXT)");
        app.sql("INSERT INTO blog_posts VALUES (1, 'Oak'), (2, '?')").sql("INSERT INTO staff VALUES (1, 'Oak')");
        app.sql("CREATE TABLE slugs (id INTEGER PRIMARY KEY, name VARCHAR(40) UNIQUE, route TEXT, model VARCHAR(40), model_id VARCHAR(9))");
        app.sql(
            "INSERT INTO slugs VALUES (1, 'blog/old', '{}', 'Blog.BlogPost', '1'), (2, NULL, '{}', 'BlogPost', '2'), \
             (3, '', '{}', 'Author', '1'), (4, 'lost', '{}', 'BlogPost', '9'), (5, 'by hand', '{}', NULL, NULL)",
        );
        app.cake("slugs check").exits(3).says("no table with a title is known for `Author`");
        app.write("cake.yml", "slugs:\n  slugs: {url: \"/{slug}\", models: {Author: {table: staff, source: nick}}}\n");
        app.cake("slugs rebuild --all").success().says("row 4 of `slugs`: its record, BlogPost 9, is gone");
        assert_eq!(
            app.rows("SELECT name, route FROM slugs ORDER BY id"),
            ["oak|{}", "blog-post-2|{}", "oak-1|{}", "lost|{}", "by hand|{}"]
        );
        assert_eq!(redirects(&app), ["/blog/old /oak"]);
    });
}

#[test]
fn the_example_blog_passes_its_check_after_a_rebuild() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        app.cake("seed").success();
        app.sql("UPDATE posts SET slug = NULL").sql("UPDATE pages SET slug = NULL, path = NULL");
        app.cake("slugs check").exits(3);
        app.cake("slugs rebuild").success().never_says("warning");
        app.cake("slugs check").success();
        assert!(app.count("pages WHERE path LIKE '%/%'") > 0 && app.count("posts WHERE slug IS NULL") == 0);
    });
}
