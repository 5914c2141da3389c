//! Columns that look like links and are none.

use crate::support::{Engine, TestApp, for_each_engine};

/// Each column, followed by its entries for `relations:`.
fn unlinked(app: &TestApp) -> Vec<String> {
    let line = |found: &serde_json::Value| {
        assert!(!found["reason"].as_str().unwrap().is_empty());
        let entries = found["relations"].as_array().unwrap().iter().map(|entry| entry.as_str().unwrap());
        [found["column"].as_str().unwrap()].into_iter().chain(entries).collect::<Vec<_>>().join(" ")
    };
    app.cake("schema --json").success().json()["unlinked"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn a_name_is_enough_to_be_listed() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE users (id INT PRIMARY KEY); CREATE TABLE organisations (id INT PRIMARY KEY);
         CREATE TABLE events (id INT PRIMARY KEY, uuid CHAR(36), org_id INT REFERENCES organisations (id), user_id INT,
           created_by INT, approved_by VARCHAR(80), sort_by INT, api_key TEXT);
         CREATE TABLE pairs (pair_id INT PRIMARY KEY, \"1_event_id\" INT, event_uuid CHAR(36), org_id INT,
           \"OwnerUserID\" INT, stripe_id TEXT)",
    );
    assert_eq!(
        unlinked(&app),
        [
            "events.created_by {from: events.created_by, to: users}",
            "pairs.1_event_id {from: pairs.1_event_id, to: events}",
            "pairs.event_uuid {from: pairs.event_uuid, to: events.uuid}",
            "pairs.org_id {from: pairs.org_id, to: organisations}",
            "pairs.OwnerUserID {from: pairs.OwnerUserID, to: users}",
            "pairs.stripe_id",
        ]
    );
    app.cake("schema users").success().says("events.created_by").never_says("stripe_id");
    app.write("cake.yml", "relations: [{from: pairs.stripe_id, to: none}, {from: events.created_by, to: users}]");
    assert_eq!(unlinked(&app).len(), 4);
}

#[test]
fn the_types_of_a_key_give_the_entries_that_make_it_a_link() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE blog_posts (id INT PRIMARY KEY); CREATE TABLE users (id INT PRIMARY KEY);
             CREATE TABLE files (id INT PRIMARY KEY, container_type VARCHAR(40), container_id INT);
             CREATE TABLE grants (id INT PRIMARY KEY, holder VARCHAR(40), holder_key INT);
             CREATE TABLE notes (id INT PRIMARY KEY, user_id INT, \"user\" VARCHAR(40));
             INSERT INTO files VALUES (1, 'Blog.BlogPosts', 1), (2, 'Widget', 1), (3, 'User', 1), (4, 'Blog.BlogPosts', 2);
             INSERT INTO grants VALUES (1, 'users', 1), (2, NULL, NULL); INSERT INTO notes VALUES (1, 1, 'Ann')",
        );
        let document = app.cake("schema --json").success().says("no table was found for `Widget`").json();
        let found = document["unlinked"].as_array().unwrap();
        assert_eq!(Vec::from_iter(found.iter().map(|one| &one["column"])), ["files.container_id", "grants.holder_key"]);

        let entries = found.iter().flat_map(|one| one["relations"].as_array().unwrap());
        let entries: Vec<&str> = entries.map(|entry| entry.as_str().unwrap()).collect();
        assert_eq!(entries.len(), 3);
        app.write("cake.yml", format!("relations: [{}]", entries.join(", ")));
        assert_eq!(unlinked(&app), ["files.container_id"]);
        app.sql("DELETE FROM files WHERE id = 2");
        assert_eq!(unlinked(&app), [""; 0]);
    });
}

#[test]
fn a_guess_is_listed_where_the_types_contradict_it() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE items (id INT PRIMARY KEY); CREATE TABLE users (id INT PRIMARY KEY);
         CREATE TABLE likes (item_type TEXT, item_id INT); INSERT INTO likes VALUES ('Item', 1), ('big', 2)",
    );
    app.sql(
        "CREATE TABLE aros (id INT PRIMARY KEY, parent_id INT, model TEXT, foreign_key INT);
         INSERT INTO aros VALUES (1, 1, 'User', 1)",
    );
    assert_eq!(unlinked(&app), ["aros.foreign_key {from: aros.foreign_key, to: users, where: \"model = 'User'\"}"]);
    app.sql("INSERT INTO likes VALUES ('User', 1)");
    app.cake("schema").success().says("not always items").says("to: users, where: \"item_type = 'User'\"");
}

#[test]
fn doctor_lists_them_and_still_passes() {
    let app = TestApp::blog(Engine::Sqlite);
    app.sql("ALTER TABLE posts ADD editor_id INTEGER");
    app.cake("doctor").success().says("posts.editor_id");
    assert_eq!(app.cake("doctor --json").success().json()["unlinked"][0]["column"], "posts.editor_id");
}

#[test]
fn a_counter_may_have_a_plural_name() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql("CREATE TABLE posts (id INT PRIMARY KEY, comments_count INT); CREATE TABLE comments (post_id INT)");
    let counter = &app.cake("schema --json").success().json()["links"][0]["counter_caches"][0];
    assert_eq!([&counter["column"], &counter["origin"]], ["comments_count", "convention"]);
}
