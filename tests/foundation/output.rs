//! Output says one thing once.

use crate::support::{Engine, TestApp};

/// Tables that each have a `slug` and a `title`, and no key, so that `slugs` warns of each.
fn keyless_tables(count: usize) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug TEXT)");
    for number in 0..count {
        app.sql(&format!("CREATE TABLE notes{number:02} (title TEXT, slug TEXT)"));
    }
    app
}

#[test]
fn many_warnings_of_one_kind_are_shown_as_one_and_verbose_shows_each() {
    let app = keyless_tables(40);
    let run = app.cake("slugs check").success();
    assert!(run.stderr.lines().count() <= 10, "{}", run.stderr);
    run.says("warning (40 alike): table `notes00`")
        .says("`notes02`")
        .never_says("`notes03`")
        .says("`key:`")
        .says("--verbose");
    assert_eq!(app.cake("slugs check --verbose").success().stderr.matches("warning: table `notes").count(), 40);
}

#[test]
fn a_few_warnings_are_each_shown_in_full() {
    let run = keyless_tables(2).cake("slugs check --quiet").success();
    assert_eq!(run.stderr.matches("warning: table `notes").count(), 2, "{}", run.stderr);
    run.never_says("--verbose");
}

#[test]
fn an_unknown_subcommand_in_a_cakephp_app_points_to_the_apps_own_console() {
    let app = TestApp::empty(Engine::Sqlite);
    app.cake("cache clear_all").exits(2).never_says("bin/cake");
    app.write("composer.json", r#"{"require": {"cakephp/cakephp": "^5.0"}}"#).write("config/bootstrap.php", "<?php");
    app.cake("cache clear_all").exits(2).says("`bin/cake cache`");
}

#[test]
fn a_diagram_takes_a_depth_and_a_keys_only_form() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT);
         CREATE TABLE posts (id INTEGER PRIMARY KEY, user_id INTEGER, title TEXT);
         CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, body TEXT);
         CREATE TABLE votes (id INTEGER PRIMARY KEY, comment_id INTEGER)",
    );
    let diagram = |flags: &str| app.cake(&format!("schema users --format mermaid {flags}")).success();
    diagram("--depth 1").says("text title").never_says("comments");
    diagram("--depth 2 --keys-only").says("post_id FK").never_says("title").never_says("body").never_says("votes");
}
