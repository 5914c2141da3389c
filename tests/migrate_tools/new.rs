use crate::support::{Engine, TestApp, for_each_engine};

#[test]
fn what_new_writes_runs_up_and_down() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        for arguments in [
            "CreatePeople",
            "create_posts title:string[80]:not_null person:references price:decimal:8,2 state:enum:new,no:default=no",
            "add_slug_to_posts slug:string:40:unique editor:references:people note",
            "add_index_to_posts state title",
            "remove_note_from_posts note",
            "create_likes no_id post:references:primary person:references:primary",
            "backfill_slugs",
        ] {
            app.cake(&format!("migrate new {arguments}")).success();
        }
        app.cake("migrate").success();
        app.sql("INSERT INTO posts (title, price) VALUES ('a', 1.25)");
        assert_eq!(app.rows("SELECT state, price FROM posts"), ["no|1.25"]);
        let posts = app.db().table("posts").unwrap().unwrap();
        assert_eq!(Vec::from_iter(posts.foreign_keys.iter().map(|key| &key.parent)), ["people", "people"]);
        assert!(posts.column("note").is_none() && posts.is_indexed_by(&["state"]) && !posts.columns[1].nullable);
        assert_eq!(app.db().table("likes").unwrap().unwrap().primary_key, ["post_id", "person_id"]);
        app.cake("migrate verify").success();
    });
}

#[test]
fn the_file_is_what_a_person_would_write() {
    let app = TestApp::empty(Engine::Sqlite);
    app.cake("migrate new create_posts title:string user:references").success();
    let expected = "UP:\n  create_table:\n    posts:\n      title: string\n      user_id: {references: users}\n";
    assert_eq!(app.read("migrations/001_create_posts.yml"), expected);
}

#[test]
fn numbers_go_on_as_the_folder_has_them() {
    for (last, next) in [
        ("9", "10"),
        ("0041", "0042"),
        ("1200000000", "1767225600"),
        ("20250101000000", "20260101000000"),
        ("20270101000000", "20270101000001"),
    ] {
        let app = TestApp::empty(Engine::Sqlite).now("2026-01-01T00:00:00Z");
        app.write(&format!("migrations/{last}_a.yml"), "UP:");
        assert_eq!(app.cake("migrate new b --json").success().json()["file"], format!("migrations/{next}_b.yml"));
    }
}

#[test]
fn a_wrong_call_or_a_dry_run_writes_nothing() {
    let app = TestApp::empty(Engine::Sqlite);
    app.cake("migrate new create_posts title:strng").exits(2).says("did you mean `string`");
    app.cake("migrate new create_posts title:string:uniqe").exits(2).says("did you mean `unique`");
    app.cake("migrate new create_posts a a").exits(2).says("twice");
    app.cake("migrate new tweak title:string").exits(2).says("which table");
    app.cake("migrate new ../up").exits(2);
    app.cake("migrate new create_posts --dry-run").success().says("create_table");
    assert!(!app.path("migrations").exists());
}

#[test]
fn among_sql_files_it_writes_their_layout() {
    for (last, text, written) in [
        ("01_a.sql", "SELECT 1", &["02_b.sql"][..]),
        ("01_a.up.sql", "SELECT 1", &["02_b.up.sql", "02_b.down.sql"]),
        ("01_a.sql", "-- migrate:up\nSELECT 1", &["02_b.sql"]),
    ] {
        let app = TestApp::empty(Engine::Sqlite);
        app.write(&format!("migrations/{last}"), text).cake("migrate new b").success().never_says("warning");
        assert!(written.iter().all(|name| app.path("migrations").join(name).exists()));
        assert_eq!(
            app.read(&format!("migrations/{}", written[0])).contains("migrate:down"),
            text.contains("migrate:up")
        );
        app.cake("migrate").success().says("Ran 2 migrations");

        app.cake("migrate new create_posts title").exits(2).says("sql: true");
        app.sql("CREATE TABLE stray (n INT)").cake("migrate diff --write stray").exits(2).says("sql: true");
        app.write("cake.yml", "migrate: {sql: true}").cake("migrate diff --write stray").success().says("03_stray.yml");
        app.cake("migrate status --check").success();
    }
}
