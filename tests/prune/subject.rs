//! Erasing one subject.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::archive::lines;
use super::{Storage, app, archives, dump, for_each_storage, ids, restore_all};
use crate::support::{Engine, TestApp, for_each_engine};

fn site(storage: impl Into<Storage>) -> TestApp {
    let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, email VARCHAR(30), login_count INTEGER);
        INSERT INTO users VALUES (7, 'ann@example.org', 2), (8, 'bo@example.org', 2), (9, 'cy@example.org', 0);
        CREATE TABLE logins (id INTEGER PRIMARY KEY, user_id INTEGER, ip VARCHAR(15), shot VARCHAR(9), created DATETIME);
        INSERT INTO logins VALUES (1, 7, 'ann-1', 'ann.png', '2020-01-01 00:00:00'), (2, 8, 'bo-2', 'bo.png', '2020-01-01 00:00:00'),
            (3, 7, 'ann-3', NULL, OLD), (4, 8, 'bo-4', NULL, OLD);
        CREATE TABLE clicks (id INTEGER PRIMARY KEY, login_id INTEGER, page VARCHAR(9)); INSERT INTO clicks VALUES (1, 1, 'ann-page'), (2, 2, 'bo-page');
        CREATE TABLE trail (id INTEGER PRIMARY KEY, kind VARCHAR(9), target INTEGER, note VARCHAR(9), created DATETIME);
        INSERT INTO trail VALUES (1, 'User', 7, 'ann-note', OLD), (2, 'Page', 7, 'page-7', OLD);
        CREATE TABLE audits (id INTEGER PRIMARY KEY, user_id INTEGER, email VARCHAR(30)); INSERT INTO audits VALUES (1, 7, 'ann@example.org'), (2, 7, '');
        CREATE TABLE orders (id INTEGER PRIMARY KEY, user_id INTEGER); INSERT INTO orders VALUES (1, 9)";
    let config = "relations:
  - {from: trail.target, to: users, where: \"kind = 'User'\", on_delete: delete}
  - {from: logins.user_id, to: users, counter_cache: login_count}
prune:
  old_logins: {table: logins, older_than: 2 years, dependents: {clicks: delete}, files: {logins: 'shots/{shot}'}, archive: archives}
  blank: {table: logins, older_than: 30 days, set: {ip: null}, archive: archives, keep_archives: 1 year}
  trail: {older_than: 30 days, archive: archives}
  erase: {table: users, by_id: true, schedule: '@daily', dependents: {logins: delete, clicks: delete, audits: ignore, orders: protect}}";
    let app = app(storage, sql, config);
    app.write("shots/ann.png", "a").write("shots/bo.png", "b");
    app
}

#[test]
fn an_id_that_is_missing_or_protected_is_exit_1_and_changes_nothing() {
    for_each_storage(|storage| {
        let app = site(storage);
        let before = dump(&app);
        for (ids, message) in [
            ("--id 70", "row 70 of `users` is not there"),
            ("--id 7abc", "is not there"),
            ("--id 7 --id 99999999999", "is not there"),
            ("--id 9", "orders.user_id"),
            ("--id 7 --id 9", "1 of the 2 rows"),
        ] {
            app.cake(&format!("prune erase {ids}")).exits(1).says(message);
        }
        assert_eq!(dump(&app), before);
        app.cake("prune erase --id 7 --id 8").success();
        assert_eq!(ids(&app, "users"), "9");
    });
}

#[test]
fn a_rule_by_id_runs_only_by_name_with_ids_and_on_one_connection() {
    let app = site(Engine::Sqlite);
    app.cake("prune erase").exits(2).says("--id");
    app.cake("prune --id 7").exits(2).says("by_id");
    app.cake("prune trail --id 1").exits(2).says("by_id");
    app.cake("prune erase --id 7 -c 't*'").exits(2);
    app.cake("prune --table users --id 7 --cascade").exits(2).says("--yes");
    assert_eq!(app.cake("schedule list --json").success().json()["jobs"], json!([]));
    app.cake("prune").success().never_says("erase");
    assert_eq!(ids(&app, "users"), "7 8 9");
    app.cake("prune --table users --id 9 --cascade --yes").success();
    assert_eq!([ids(&app, "users"), ids(&app, "orders")], ["7 8", ""]);
}

#[test]
fn a_composite_key_is_joined_by_commas() {
    for_each_engine(|engine| {
        let sql = "CREATE TABLE seats (hall INTEGER NOT NULL, code VARCHAR(9) NOT NULL, PRIMARY KEY (hall, code));
            INSERT INTO seats VALUES (1, 'a,b'), (1, 'a'), (2, 'a,b')";
        let app = app(engine, sql, "");
        app.cake("prune --table seats --id 1 --yes").exits(2).says("hall,code");
        app.cake("prune --table seats --id 1,a,b --yes").success();
        assert_eq!(app.rows("SELECT * FROM seats ORDER BY hall"), ["1|a", "2|a,b"]);
    });
}

#[test]
fn what_still_holds_the_subject_is_listed_and_archives_are_stripped_of_it() {
    for_each_storage(|storage| {
        let app = site(storage);
        app.cake("prune").success();
        let archived = || json!(archives(&app).iter().flat_map(|file| lines(file)).collect::<Vec<_>>()).to_string();
        let before = archived();
        let foretold = app.cake("prune erase --id 7 --strip-archives --dry-run --json").success().json();
        assert_eq!((foretold["remains"]["archives"].as_array().unwrap().len(), archived()), (3, before));

        let done = app.cake("prune erase --id 7 --strip-archives --json").success().json();
        let columns = done["remains"]["columns"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| (one["column"].clone(), one["rows"].clone()));
        assert_eq!(json!(Vec::from_iter(columns)), json!([["audits.user_id", 2], ["audits.email", 1]]));
        assert_eq!((&done["stripped"], &done["remains"]["archives"]), (&foretold["remains"]["archives"], &json!([])));
        assert!(!archived().contains("ann"), "{}", archived());
        assert!(archives(&app).iter().all(|file| file.metadata().unwrap().permissions().mode() & 0o77 == 0));
        assert_eq!(app.cake("prune archives old_logins --json").success().json()["archives"][0]["files"], 1);

        restore_all(&app);
        assert_eq!(app.rows("SELECT ip FROM logins ORDER BY id"), ["bo-2", "bo-4"]);
        assert_eq!([ids(&app, "clicks"), ids(&app, "trail")], ["2", "2"]);
        assert_eq!(app.rows("SELECT login_count FROM users WHERE id = 8"), ["2"]);
        assert_eq!(app.path("shots").read_dir().unwrap().count(), 1);
    });
}

#[test]
fn the_archive_of_an_erasure_is_stripped_later() {
    let app = site(Engine::Sqlite);
    app.write("cake.yml", app.read("cake.yml").replace("by_id: true", "by_id: true, archive: archives"));
    app.cake("prune blank").success();
    app.cake("prune erase --id 7").success().says("for ever").says("--strip-archives").says("archives/erase-");
    app.cake("prune erase --id 7 --strip-archives").success().says("was taken out");
    let left = archives(&app);
    assert_eq!(left.len(), 1);
    assert!(!json!(lines(&left[0])).to_string().contains("ann"));
}

#[test]
fn an_export_is_private_and_needs_no_erasable_subject() {
    let app = site(Engine::Sqlite);
    let before = dump(&app);
    let done = app.cake("prune erase --id 9 --export cy.json --json").success().json();
    assert_eq!(done["exported"], json!({"users": 1, "orders": 1}));
    assert_eq!(app.path("cy.json").metadata().unwrap().permissions().mode() & 0o77, 0);
    app.cake("prune erase --id 7 --export ann.json").success();
    let text = app.read("ann.json");
    assert!(["ann-page", "ann-note", "audits"].iter().all(|own| text.contains(own)), "{text}");
    assert!(!text.contains("bo-") && !text.contains("page-7"), "{text}");
    app.cake("prune erase --id 70 --export nobody.json").exits(1);
    assert_eq!((dump(&app), app.path("nobody.json").exists()), (before, false));
}
