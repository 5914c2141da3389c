//! Baking again: what is updated, kept, removed, or a conflict.

use std::collections::BTreeMap;

use crate::support::{Engine, Run, TestApp, for_each_engine};

const MODEL: &str = "web/src/models/generated/notes.rs";
const OWN: &str = "web/src/models/notes.rs";
const PAGE: &str = "web/templates/notes/view.html";
const RECORD: &str = "web/cake-bake.json";

fn baked(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql("CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT); CREATE TABLE pens (id INTEGER PRIMARY KEY)");
    app.cake("bake all").success();
    app
}

/// The action of each file that is not unchanged.
fn actions(run: &Run) -> BTreeMap<String, String> {
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let files = run.json()["files"].as_array().unwrap().clone();
    files
        .iter()
        .filter(|file| file["action"] != "unchanged")
        .map(|file| (text(&file["path"]), text(&file["action"])))
        .collect()
}

fn edit(app: &TestApp, path: &str) -> String {
    app.write(path, app.read(path) + "my own line\n").read(path)
}

#[test]
fn a_migration_is_drift_until_it_is_baked() {
    for_each_engine(|engine| {
        let app = baked(engine);
        assert_eq!(app.read(RECORD), baked(engine).read(RECORD), "the output depends on where it is baked");
        assert!(actions(&app.cake("bake all --check --json").success()).is_empty());

        let own = edit(&app, OWN);
        app.sql("ALTER TABLE notes ADD colour VARCHAR(9)");
        app.cake("bake --check --quiet").exits(3).says("behind the schema");
        app.cake("bake all --dry-run").success().says("Nothing was written");
        assert!(!app.read(MODEL).contains("colour"));

        let done = actions(&app.cake("bake all --force --json").success());
        assert_eq!([&done[MODEL], &done[PAGE], &done[OWN]], ["updated", "updated", "kept"]);
        assert!(app.read(MODEL).contains("pub colour: Option<String>"));
        assert_eq!(app.read(OWN), own);
        app.cake("bake all --check").success();
    });
}

#[test]
fn an_edited_file_is_a_conflict_until_it_is_forced_or_taken_over() {
    let app = baked(Engine::Sqlite);
    let edited = edit(&app, PAGE);
    app.sql("ALTER TABLE notes ADD colour TEXT");
    for _ in 0..2 {
        app.cake("bake all").exits(3).says("-my own line").says("+  {{ ui.detail(row.cells.colour) }}").says("--force");
        assert_eq!(app.read(PAGE), edited);
    }
    assert!(app.read(MODEL).contains("colour"));

    app.write("cake.yml", "bake: {keep: [templates/notes]}\n");
    assert_eq!(actions(&app.cake("bake all --force --json").success())[PAGE], "kept");
    app.write("cake.yml", "bake: {}\n").cake("bake view Note --force").success();
    assert!(!app.read(PAGE).contains("my own line"));
}

#[test]
fn other_line_ends_are_no_edit_but_a_strangers_file_is_a_conflict() {
    let app = baked(Engine::Sqlite);
    app.write(PAGE, app.read(PAGE).replace('\n', "\r\n")).cake("bake all --check").success();
    app.write("web/src/controllers/inks.rs", "mine").sql("CREATE TABLE inks (id INTEGER PRIMARY KEY)");
    assert_eq!(actions(&app.cake("bake all --json").exits(3))["web/src/controllers/inks.rs"], "conflict");
    assert_eq!(app.read("web/src/controllers/inks.rs"), "mine");
}

#[test]
fn a_dropped_table_takes_only_its_unedited_files_along() {
    let app = baked(Engine::Sqlite);
    let own = edit(&app, OWN);
    app.sql("DROP TABLE notes");
    let done = actions(&app.cake("bake model pens --json").success());
    assert_eq!([&done[MODEL], &done[OWN]], ["removed", "kept"]);
    assert!(!app.path("web/templates/notes").exists() && app.path("web/templates/pens/view.html").exists());
    assert_eq!(app.read(OWN), own);
}

#[test]
fn a_run_that_died_before_its_record_is_finished_by_the_next() {
    let app = baked(Engine::Sqlite);
    let record = app.read(RECORD);
    for path in [RECORD, PAGE] {
        std::fs::remove_file(app.path(path)).unwrap();
    }
    assert_eq!(actions(&app.cake("bake all --json").success()), [(PAGE.into(), "created".into())].into());
    assert_eq!(app.read(RECORD), record);
}

#[test]
fn a_record_of_format_1_opens_and_a_newer_or_damaged_one_is_refused() {
    let app = baked(Engine::Sqlite);
    let sha256_of_old = "cba06b5736faf67e54b07b561eae94395e774c517a7d910a54369e1263ccfbd4";
    let record = |version: u32, path: &str| {
        let entry =
            format!(r#"{{"sha256": "{sha256_of_old}", "variant": "rust", "table": "notes", "part": "template"}}"#);
        app.write(RECORD, format!(r#"{{"version": {version}, "files": {{"{path}": {entry}}}}}"#));
    };
    app.write(PAGE, "old").write("outside", "old");
    record(2, "templates/notes/view.html");
    app.cake("bake all").exits(2).says("from a newer cake");
    record(1, "../outside");
    app.cake("bake all").exits(2).says("outside its folder");
    assert_eq!([app.read(PAGE), app.read("outside")], ["old", "old"]);
    record(1, "templates/notes/view.html");
    assert_eq!(actions(&app.cake("bake all --json").success())[PAGE], "updated");
}
