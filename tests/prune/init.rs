//! `cake prune init`.

use super::{app, archives, ids};
use crate::support::{Engine, for_each_engine};

const SQL: &str = "CREATE TABLE posts (id INTEGER PRIMARY KEY, parent_id INTEGER, modified DATETIME);
    INSERT INTO posts VALUES (1, NULL, OLD), (2, NULL, YOUNG), (3, NULL, YOUNG), (4, NULL, YOUNG), (5, NULL, YOUNG);
    CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, created DATETIME); INSERT INTO comments VALUES (1, 1, NULL);
    CREATE TABLE \"odd: #name\" (c INTEGER, FOREIGN KEY (c) REFERENCES comments (id) ON DELETE SET NULL)";

#[test]
fn the_rule_that_is_added_works_as_it_stands() {
    for_each_engine(|engine| {
        let app = app(engine, SQL, "");
        app.cake("prune init").exits(2).says("comments, posts");
        app.cake("prune init posts --older-than 30d --dry-run").success();
        assert_eq!(app.read("cake.yml"), "timezone: UTC\n\n");
        app.cake("prune init posts --older-than 30d").success();
        app.cake("prune").success().says("1 protected");
        app.write("cake.yml", app.read("cake.yml").replace("comments.post_id: protect", "comments.post_id: delete"));
        app.cake("prune").success();
        assert_eq!((ids(&app, "posts"), app.count("comments"), archives(&app).len()), ("2 3 4 5".to_owned(), 0, 1));
        app.cake("schedule list").success().says("prune posts");
        app.cake("prune init posts").exits(2).says("already");
    });
}

#[test]
fn the_rest_of_the_file_stays_as_it_was() {
    let app = app(Engine::Sqlite, SQL, "prune:\n    comments: {keep: 5} # mine\n\n# About words.\ninflections: {}");
    app.cake("prune init posts").success();
    insta::assert_snapshot!("added", app.read("cake.yml"));
    app.write("cake.yml", "").cake("prune init comments").success().says("\"odd: #name.c\": nullify # to comments");
    app.write("cake.yml", "prune: {comments: {keep: 5}}\n").cake("prune init posts").exits(2).says("add this by hand");
}

#[test]
fn an_app_inside_the_document_root_gets_its_archive_outside() {
    let app = app(Engine::Sqlite, SQL, "");
    app.write("public_html/blog/index.php", "");
    app.cake("prune init posts --app public_html/blog").success().says("archive: \"../../blog-archives\"");
    app.write("sites/news/index.php", "").write("sites/news/app/index.php", "");
    app.cake("prune init posts --app sites/news/app").success().says("archive: \"../../news-archives\"");
}
