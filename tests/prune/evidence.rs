//! Nothing is deleted, or overwritten, on a guess.

use serde_json::json;

use super::{app, archives, dump, for_each_storage, ids, prune, prune_and_restore, restore_all, rule};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

fn add_model(app: &TestApp, name: &str, body: &str) {
    app.write("Config/core.php", "<?php");
    app.write(&format!("Model/{name}.php"), format!("<?php class {name} extends AppModel {{ {body} }}"));
}

#[test]
fn init_proposes_delete_only_on_evidence() {
    let sql = "CREATE TABLE events (id INTEGER PRIMARY KEY, modified DATETIME); CREATE TABLE tags (id INTEGER PRIMARY KEY);
        CREATE TABLE attributes (id INTEGER PRIMARY KEY, event_id INTEGER); CREATE TABLE events_tags (event_id INTEGER, tag_id INTEGER);
        CREATE TABLE feeds (id INTEGER PRIMARY KEY, event_id INTEGER); CREATE TABLE audit_logs (id INTEGER PRIMARY KEY, event_id INTEGER);
        CREATE TABLE locks (e INTEGER REFERENCES events ON DELETE CASCADE); CREATE TABLE bills (e INTEGER REFERENCES events);
        CREATE TABLE notes (about INTEGER)";
    let app = app(Engine::Sqlite, sql, "relations: [{from: notes.about, to: events}]");
    add_model(&app, "Event", "public $hasMany = ['Attribute' => ['dependent' => true]];");
    add_model(&app, "AuditLog", "public $belongsTo = ['Event'];");
    app.cake("prune init events").success().says("2 links are guesses");
    let written = app.read("cake.yml");
    let entries = written
        .lines()
        .filter(|line| line.contains("# to events"))
        .map(|line| (line.trim().split(" #").next().unwrap(), line.ends_with("a guess")));
    let expected = [
        ("attributes.event_id: delete", false),
        ("audit_logs.event_id: protect", true),
        ("bills.e: protect", false),
        ("events_tags.event_id: delete", false),
        ("feeds.event_id: protect", true),
        ("locks.e: delete", false),
        ("notes.about: delete", false),
    ];
    assert_eq!(Vec::from_iter(entries), expected);
}

#[test]
fn a_row_that_points_at_its_columns_other_parent_is_no_orphan() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, YOUNG);
            CREATE TABLE drafts (id INTEGER PRIMARY KEY); INSERT INTO drafts VALUES (2);
            CREATE TABLE notes (id INTEGER PRIMARY KEY, post_id INTEGER); INSERT INTO notes VALUES (1, 1), (2, 2), (3, 3)";
        let app = app(storage, sql, "prune: {posts: {older_than: 30d, dependents: {notes: delete}}}");
        add_model(&app, "Note", "public $belongsTo = ['Post', 'Draft' => ['foreignKey' => 'post_id']];");
        let before = dump(&app);
        let found = app.cake("prune orphans --delete --yes --json").success().json();
        assert_eq!((&found["orphans"][0]["rows"], ids(&app, "notes")), (&json!(1), "1 2".to_owned()));
        // No rule names an archive.
        assert_eq!(archives(&app).len(), 1);
        restore_all(&app);
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn cascade_follows_a_self_reference_only_if_more_than_its_name_says_so() {
    for_each_engine(|engine| {
        let sql =
            "CREATE TABLE fields (id INTEGER PRIMARY KEY, scope VARCHAR(9), parent_id INTEGER, modified DATETIME);
            INSERT INTO fields VALUES (7, 'person', 1, OLD), (8, 'person', 7, YOUNG)";
        let call = "prune --table fields --older-than 30d --cascade --yes";
        let guessed = app(engine, sql, "");
        guessed.cake(call).success().says("--cascade does not follow fields.parent_id");
        let stated = app(engine, sql, "relations: [{from: fields.parent_id, to: fields}]");
        stated.cake(call).success();
        assert_eq!([ids(&guessed, "fields"), ids(&stated, "fields")], ["8", ""]);
    });
}

/// The counter leaves out the attribute that is marked deleted.
const EVENTS: &str =
    "CREATE TABLE events (id INTEGER PRIMARY KEY, attribute_count INTEGER); INSERT INTO events VALUES (1, 3);
    CREATE TABLE attributes (id INTEGER PRIMARY KEY, event_id INTEGER, deleted INTEGER, modified DATETIME);
    INSERT INTO attributes VALUES (1, 1, 0, OLD), (2, 1, 0, OLD), (3, 1, 0, YOUNG), (4, 1, 1, YOUNG)";

#[test]
fn a_guessed_counter_moves_only_by_the_rows_that_go_and_come_back() {
    for_each_storage(|storage| {
        let app = app(storage, EVENTS, &rule("attributes", ""));
        let counter = || app.rows("SELECT attribute_count FROM events").concat();
        app.cake("schema").success().says("counted in attribute_count (a guess)");
        app.cake("prune --dry-run").success().says("Counters lowered").never_says("Counters recounted");
        prune_and_restore(&app, "--batch-size 1", |_| assert_eq!(counter(), "1"));

        prune(&app, "");
        let restore = format!("prune restore {}", archives(&app).last().unwrap().display());
        app.cake(&format!("{restore} --id 1")).success();
        assert_eq!(counter(), "2");
        app.cake(&restore).success();
        assert_eq!(counter(), "3");
    });
}

#[test]
fn a_guessed_counter_that_a_trigger_keeps_is_not_lowered_twice() {
    let trigger = "UPDATE events SET attribute_count = 4; CREATE TRIGGER lower AFTER DELETE ON attributes
        BEGIN UPDATE events SET attribute_count = attribute_count - 1 WHERE id = OLD.event_id; END";
    let app = app(Engine::Sqlite, &format!("{EVENTS}; {trigger}"), &rule("attributes", ""));
    prune(&app, "");
    assert_eq!(app.rows("SELECT attribute_count FROM events"), ["2"]);
}

#[test]
fn nothing_is_deleted_along_a_temporal_key() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app(engine, "SELECT 1", &rule("rooms", "dependents: {bookings: delete}"));
        if app.count("pg_settings WHERE name = 'server_version_num' AND setting::int >= 180000") == 0 {
            return;
        }
        app.sql(
            "CREATE TABLE rooms (id INT4RANGE, valid DATERANGE, modified DATETIME, PRIMARY KEY (id, valid WITHOUT OVERLAPS));
             CREATE TABLE bookings (room_id INT4RANGE, valid DATERANGE,
               FOREIGN KEY (room_id, PERIOD valid) REFERENCES rooms (id, PERIOD valid));
             INSERT INTO rooms VALUES ('[1,2)', '[2020-01-01,2021-01-01)', '2020-01-01'), ('[2,3)', '[2020-01-01,2021-01-01)', '2020-01-01');
             INSERT INTO bookings VALUES ('[1,2)', '[2020-03-01,2020-03-05)')",
        );
        app.cake("prune orphans --delete --yes").success().says("No orphans");
        app.cake("prune").exits(2).says("has a period");
        app.write("cake.yml", format!("timezone: UTC\n{}", rule("rooms", "dependents: {bookings: protect}")));
        prune_and_restore(&app, "", |report| assert_eq!(report["kept"], json!({"protected": 1})));
        assert_eq!(app.count("bookings"), 1);
    });
}
