//! `slugs redirects`, and the files that runs keep up to date.

use super::{posts, rebuild, redirects};
use crate::support::{Engine, TestApp, for_each_engine};

#[test]
fn each_format_gives_the_redirect() {
    let app = posts(Engine::Sqlite, "(1, 'Elm', 'it''s, \"oak\"'), (2, 'Ash', ''), (3, 'Fir', '..')");
    rebuild(&app, "");
    let lines = |format: &str| {
        let text = app.cake(&format!("slugs redirects --format {format}")).success().stdout;
        text.lines().filter(|line| line.contains("/posts/")).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(lines("csv"), "\"/posts/it%27s,%20%22oak%22\",/posts/elm,301");
    assert_eq!(lines("php"), "    '/posts/it%27s,%20%22oak%22' => '/posts/elm',");
    let nginx = |end| format!(r#"location = "/posts/it's, \"oak\"{end}" {{ return 301 "/posts/elm$is_args$args"; }}"#);
    assert_eq!(lines("nginx"), ["", "/"].map(nginx).join("\n"));
    assert_eq!(lines("apache"), r"RewriteRule ^/?posts/it\x27s\x2C\x20\x22oak\x22/?\z /posts/elm [R=301,NE,L]");
}

#[test]
fn the_url_may_come_from_the_command_line_and_a_deleted_row_has_no_redirect() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Elm', 'oak'), (2, 'Fir', 'ash')");
        app.write("cake.yml", "");
        rebuild(&app, "--all");
        app.sql("DELETE FROM posts WHERE id = 2");
        app.cake("slugs redirects").exits(2).says("--url");
        let run = app.cake("slugs redirects --url 'https://example.com/p/{id}:{slug}.html'").success();
        assert_eq!(
            run.stdout,
            "from,to,status\nhttps://example.com/p/1:oak.html,https://example.com/p/1:elm.html,301\n"
        );
    });
}

#[test]
fn a_url_that_another_table_has_made_live_is_not_redirected() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Elm', 'oak'), (2, 'Fir', 'ash')");
        app.sql("CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT, slug TEXT)")
            .sql("INSERT INTO tags VALUES (1, 'Oak', NULL)");
        app.write("cake.yml", "slugs:\n  posts: {url: \"/{slug}\"}\n  tags: {url: \"/{slug}\"}\n");
        rebuild(&app, "--all");
        assert_eq!(redirects(&app), ["/ash /fir"]);
        app.cake("slugs redirects posts").success().never_says("/oak");
    });
}

#[test]
fn the_files_in_the_config_are_rewritten_after_each_rebuild_and_undo() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Elm', 'oak')");
        app.sql("CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT, slug TEXT)")
            .sql("INSERT INTO tags VALUES (1, 'B', 'a')");
        let settings = "slugs:\n  redirects: {format: csv, file: web/all.csv}\n  posts: {url: \"/p/{slug}\"}\n  tags: {url: \"/t/{slug}\"}\n";
        app.write("cake.yml", settings);
        rebuild(&app, "--all --dry-run");
        assert!(!app.path("web").exists());
        rebuild(&app, "posts --all");
        rebuild(&app, "tags --all");
        assert_eq!(app.read("web/all.csv"), "from,to,status\n/p/oak,/p/elm,301\n/t/a,/t/b,301\n");
        app.cake("slugs undo 1").success().says("Wrote 2 redirects to web/all.csv");
        assert_eq!(app.read("web/all.csv"), "from,to,status\n/p/elm,/p/oak,301\n/t/a,/t/b,301\n");
    });
}

#[test]
fn a_url_with_no_placeholder_is_refused() {
    let app = posts(Engine::Sqlite, "(1, 'Elm', 'oak')");
    app.cake("slugs redirects posts --url /posts/:slug").exits(2).says("is the same for every row");
}

#[test]
fn a_url_that_rows_shared_leads_to_the_first_of_them() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(&super::POSTS.replace("UNIQUE", "")).write("cake.yml", super::POST_URLS);
        app.sql("INSERT INTO posts VALUES (1, 'Elm', 'tree'), (2, 'Ash', 'tree'), (3, 'Oak', 'tree')");
        rebuild(&app, "--all");
        assert_eq!(redirects(&app), ["/posts/tree /posts/elm"]);
    });
}

#[test]
fn a_slug_that_is_stored_escaped_or_with_a_slash_had_the_url_that_it_spells() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Café', 'caf%c3%a9'), (2, 'Oak', '/old'), (3, 'Sale', '50%25')");
        rebuild(&app, "--all");
        let expected = ["/posts/50%2525 /posts/sale", "/posts/caf%C3%A9 /posts/cafe", "/posts/old /posts/oak"];
        assert_eq!(redirects(&app), expected);
    });
}
