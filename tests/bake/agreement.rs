//! A baked app and the other commands read `cake.yml` alike.

use crate::support::{Engine, TestApp};

/// The baked model's code for a table.
fn baked_model(app: &TestApp, table: &str) -> String {
    app.cake(&format!("bake model {table} --target cakephp5 --out php --force")).success();
    app.read(&format!("php/src/Model/Table/{table}Table.php"))
}

#[test]
fn every_spelling_under_dependents_decides_a_link_for_both_prune_and_bake() {
    for key in ["comments", "Comments", "COMMENTS.Post_Id"] {
        let app = TestApp::empty(Engine::Sqlite);
        app.sql(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, created DATETIME);
             CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, body TEXT);
             INSERT INTO posts VALUES (1, 'old', '2001-01-01 00:00:00');
             INSERT INTO comments VALUES (1, 1, 'first')",
        );
        assert!(!baked_model(&app, "Posts").contains("'dependent' => true"));
        app.write("cake.yml", format!("prune:\n  posts: {{older_than: 1 year, dependents: {{{key}: delete}}}}\n"));
        assert!(baked_model(&app, "Posts").contains("'dependent' => true"), "{key}");
        app.cake("prune").success();
        assert_eq!(app.count("comments"), 0, "{key}");
    }
}

#[test]
fn a_trees_unique_index_scopes_slugs_for_both_slugs_and_bake() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE pages (id INTEGER PRIMARY KEY, title TEXT, slug TEXT, path TEXT, parent_id INT, site_id INT,
           UNIQUE (slug, parent_id, site_id));
         INSERT INTO pages (id, title, site_id) VALUES (1, 'Home', 1), (2, 'Home', 2), (3, 'Home', 2)",
    );
    app.write("cake.yml", "slugs:\n  pages: {tree: true}\n").cake("slugs rebuild").success();
    assert_eq!(app.rows("SELECT slug FROM pages ORDER BY id"), ["home", "home", "home-1"]);
    let model: String = baked_model(&app, "Pages").split_whitespace().collect();
    assert!(model.contains("'scope'=>['parent_id','site_id'"), "{model}");
}
