//! `cake doctor`.

use crate::support::{Engine, Run, TestApp, for_each_engine, for_engines};

/// Each finding as `check: message`. Every one must have a remedy.
fn findings(run: &Run) -> Vec<String> {
    let line = |finding: &serde_json::Value| {
        assert!(finding["hint"].as_str().is_some_and(|hint| !hint.is_empty()), "{finding}");
        format!("{}: {}", finding["check"].as_str().unwrap(), finding["message"].as_str().unwrap())
    };
    run.json()["findings"].as_array().unwrap().iter().map(line).collect()
}

/// The lines of the first finding's remedy, after the one that introduces them.
fn remedy(run: &Run) -> String {
    run.json()["findings"][0]["hint"].as_str().unwrap().split_once('\n').unwrap().1.to_owned()
}

#[test]
fn the_blog_is_healthy_and_a_quiet_run_says_nothing() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        let before = app.db().schema().unwrap();
        let document = app.cake("doctor --json").success().json();
        assert!(document["checks"].as_array().unwrap().iter().all(|check| check["state"] == "ok"), "{document}");
        let quiet = app.cake("doctor --quiet").success();
        assert_eq!(quiet.stdout + &quiet.stderr, "");
        assert_eq!(app.db().schema().unwrap(), before);
    });
}

#[test]
fn one_run_finds_every_fault() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        app.write("migrations/006_later.yml", "UP: {add_field: {posts: {views: integr}}}\n");
        app.write("routes.yml", "routes: [{path: /, too: Posts::index}]\n");
        app.write(
            "cake.yml",
            "paths: {fixtures: nowhere}
prune:
  posts: {older_than: 1 year}
  tags: {older_than: soon}
  pages: {column: written, older_than: 1 year, archive: routes.yml/old, schedule: nightly}
slugs:
  posts: {source: headline}",
        );
        let found = findings(&app.cake("doctor --json").exits(3));
        let expected = [
            ("config", "nowhere does not exist"),
            ("timezone", "no time zone"),
            ("migrations", "1 migration pending, from 6 later"),
            ("migrations", "integr"),
            ("prune", "comments"),
            ("prune", "soon"),
            ("prune", "written"),
            ("prune", "it is a file"),
            ("slugs", "headline"),
            ("schedule", "nightly"),
            ("routes", "too"),
        ];
        for (check, text) in expected {
            assert!(found.iter().any(|line| line.starts_with(check) && line.contains(text)), "{text} in {found:#?}");
        }
        assert_eq!(found.len(), expected.len(), "{found:#?}");
    });
}

#[test]
fn the_migration_that_it_offers_indexes_every_link() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY); CREATE TABLE users (id INTEGER PRIMARY KEY);
             CREATE TABLE notes (id INTEGER PRIMARY KEY, post_id INTEGER, user_id INTEGER, model VARCHAR(9), owner INTEGER);
             CREATE INDEX by_owner ON notes (model, owner)",
        );
        app.write("cake.yml", "relations: [{from: notes.owner, to: posts, where: \"model = 'Post'\"}]");
        let run = app.cake("doctor --json").exits(3).says("no index serves notes.post_id, notes.user_id;");
        app.write("migrations/001_index_links.yml", remedy(&run)).cake("migrate").success();
        app.cake("doctor").success();
    });
}

#[test]
fn the_grants_that_it_offers_let_the_rules_run() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        let (server, user) = app.url().rsplit_once('@').unwrap().1.split_once('/').unwrap();
        let (scheme, login, myisam) = match engine {
            Engine::MySql => ("mysql", "IDENTIFIED BY", "ENGINE = MyISAM"),
            _ => ("postgres", "PASSWORD", ""),
        };
        app.sql(&format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, title VARCHAR(9), slug VARCHAR(9), modified DATETIME) {myisam};
             INSERT INTO posts VALUES (1, 'Old', NULL, '2001-01-01 00:00:00');
             CREATE USER {user} {login} 'hunter2'; GRANT SELECT ON posts TO {user}"
        ));
        app.write("cake.yml", "timezone: UTC\nprune: {posts: {older_than: 1 year}}");
        let as_user =
            |command: &str| app.cake(&format!("{command} --database-url {scheme}://{user}:hunter2@{server}/{user}"));
        let lacking = as_user("doctor --json");
        let granted = app.db().execute(&remedy(&lacking));
        let (mended, pruned) = (as_user("doctor"), as_user("prune"));
        app.write("cake.yml", "slugs: {posts: {source: title}}");
        let slugs = as_user("doctor");
        if engine == Engine::Postgres {
            app.sql(&format!("DROP OWNED BY {user}"));
        }
        app.sql(&format!("DROP USER {user}"));

        granted.unwrap();
        lacking.exits(3).says("GRANT DELETE ON").never_says("GRANT SELECT").never_says("hunter2");
        mended.success();
        pruned.success();
        assert_eq!(app.count("posts"), 0);
        slugs.exits(3).says("GRANT CREATE ON").says("cake slugs rebuild");
    });
}

#[test]
fn with_no_database_the_files_are_still_checked() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("cake.yml", "timezone: Europe/Berln\n");
    insta::assert_snapshot!(app.cake("doctor").transcript());
    assert!(!app.path("test.sqlite").exists());
}
