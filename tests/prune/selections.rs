//! The edges of `orphans_of`, `older_than: any`, `on_delete`, and of `set` on dependent and counted rows.

use serde_json::json;

use super::{app, dump, for_each_storage, ids, prune, prune_and_restore, rule};
use crate::support::{Engine, for_each_engine};

#[test]
fn a_polymorphic_row_is_judged_by_the_links_that_apply_to_it() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, hidden INTEGER); INSERT INTO posts VALUES (1, NULL), (3, 1);
            CREATE TABLE photos (id INTEGER PRIMARY KEY); INSERT INTO photos VALUES (2);
            CREATE TABLE notes (id INTEGER PRIMARY KEY, kind VARCHAR(9), target INTEGER, other INTEGER, hidden INTEGER);
            INSERT INTO notes VALUES (1, 'Post', 1, 1, 1), (2, 'Post', 2, 1, 0), (3, 'Photo', 2, 2, 0), (4, 'Photo', 1, 2, 0),
                (5, 'Video', 9, NULL, 0), (6, NULL, 9, 9, 0), (7, 'Post', 3, 1, 0)";
        let config = "relations:
  - {from: notes.target, to: posts, where: \"kind = 'Post'\"}
  - {from: notes.target, to: photos, where: \"kind = 'Photo'\"}
  - {from: notes.other, to: posts}
  - {from: notes.other, to: photos}
tables: {posts: {soft_delete: hidden = 1}}
prune:
  typed: {table: notes, orphans_of: target, archive: archives}
  either: {table: notes, orphans_of: other, archive: archives}";
        let app = app(storage, sql, config);
        prune_and_restore(&app, "typed --batch-size 2", |_| assert_eq!(ids(&app, "notes"), "1 3 5 6"));
        prune(&app, "either");
        assert_eq!(ids(&app, "notes"), "1 2 3 4 5 7");

        // Only the child has this column.
        app.write("cake.yml", config.replace("posts: {soft", "photos: {soft"));
        app.cake("prune").exits(2).says("does not work on table `photos`").says("cake.yml:6:");
    });
}

#[test]
fn a_rule_that_contradicts_itself_is_refused_at_its_line() {
    let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT, modified DATETIME); INSERT INTO users VALUES (1, 'a', OLD);
        CREATE TABLE notes (id INTEGER PRIMARY KEY, user_id INTEGER REFERENCES users (id), body TEXT)";
    let app = app(Engine::Sqlite, sql, "");
    let before = dump(&app);
    let aged = |more: &str| format!("older_than: 1 day, {more}");
    let deleting = |more: &str| aged(&format!("dependents: {{notes: delete}}, {more}"));
    for (rule, message) in [
        ("older_than: any".to_owned(), "every row due"),
        ("where: id = 1".to_owned(), "does not say which rows"),
        (aged("orphans_of: name"), "two selections"),
        ("keep: 1, by_id: true".to_owned(), "two selections"),
        ("keep: {newest: 1, oldest: 1}".to_owned(), "not both"),
        ("older_than: any, where: id = 1, column: modified".to_owned(), "no effect"),
        ("orphans_of: name".to_owned(), "no link is known"),
        ("orphans_of: nmae".to_owned(), "no column `nmae`"),
        (aged("dependents: {notes: delete_if_due}"), "cannot take `delete_if_due`"),
        (aged("dependents: {notes: {set: {body: x}}}"), "must change it"),
        (aged("dependents: {notes: {set: {user_id: null, nobody: x}}}"), "no column `nobody`"),
        (aged("dependents: {notes: {sett: {user_id: null}}}"), "sett"),
        (aged("dependents: {notes: nullify}, files: {notes: 'up/{body}'}"), "deletes no row of `notes`"),
        (deleting("files: {users: up/a.png}"), "names no column"),
        (deleting("files: {users: 'up/{nmae}'}"), "no column `nmae`"),
        (deleting("files: {users: '{name}'}"), "no fixed folder"),
        (deleting("files: {users: './{name}'}"), "any file of the app"),
        (deleting("files: {users: '/{name}'}"), "any file of the app"),
        (deleting("keep_archives: 1 day"), "no archives to keep"),
        (deleting("keep: 1, drop_partitions: true"), "cannot drop partitions"),
    ] {
        app.write("cake.yml", format!("timezone: UTC\nprune:\n  users: {{{rule}}}\n"));
        app.cake("prune").exits(2).says(message).says("cake.yml:3:");
    }
    app.cake("prune --table users --older-than any --cascade --yes").exits(2).says("add --where");
    assert_eq!(dump(&app), before);
    app.cake("prune --table users --older-than any --where id=1 --cascade --yes").success();
    assert_eq!(app.count("users"), 0);
}

#[test]
fn a_relation_decides_for_every_rule_that_does_not() {
    for_each_engine(|engine| {
        let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO users VALUES (1, OLD), (2, OLD);
            CREATE TABLE notes (id INTEGER PRIMARY KEY, user_id INTEGER, FOREIGN KEY (user_id) REFERENCES users (id));
            INSERT INTO notes VALUES (1, 1), (2, 2)";
        let config = |decision: &str, more: &str| {
            format!("relations: [{{from: notes.user_id, to: users, on_delete: {decision}}}]\n{}", rule("users", more))
        };
        let app = app(engine, sql, &config("ignore", ""));
        app.cake("prune").exits(2).says("cannot be ignored");
        prune(app.write("cake.yml", config("delete", "where: id = 1")), "");
        prune(app.write("cake.yml", config("delete", "dependents: {notes: nullify}")), "");
        assert_eq!(app.rows("SELECT * FROM notes"), ["2|NULL"]);
    });
}

const COUNTED: &str = "CREATE TABLE users (id INTEGER PRIMARY KEY, notes_live INTEGER, modified DATETIME);
    INSERT INTO users VALUES (1, 0, YOUNG), (2, 2, OLD), (3, 1, OLD);
    CREATE TABLE notes (id INTEGER PRIMARY KEY, user_id INTEGER, editor_id INTEGER, deleted INTEGER, name VARCHAR(9), modified DATETIME);
    INSERT INTO notes VALUES (1, 2, 3, 0, 'a', OLD), (2, 2, 2, 0, 'b', YOUNG), (3, 3, 1, 0, 'c', YOUNG)";
const RELATIONS: &str = "relations:
  - {from: notes.user_id, to: users, counter_cache: {notes_live: deleted = 0}}
  - {from: notes.editor_id, to: users}\n";

#[test]
fn a_counter_follows_the_rows_that_set_marks_or_moves() {
    for_each_storage(|storage| {
        for (set, counts) in [("deleted: 1", ["0", "1", "1"]), ("user_id: 1", ["1", "1", "1"])] {
            let app = app(storage, COUNTED, &format!("{RELATIONS}{}", rule("notes", &format!("set: {{{set}}}"))));
            prune_and_restore(&app, "", |_| assert_eq!(app.rows("SELECT notes_live FROM users ORDER BY id"), counts));
        }
    });
}

#[test]
fn dependent_rows_are_handed_to_another_parent_and_back() {
    for_each_storage(|storage| {
        let dependents = "dependents: {notes.user_id: {set: {user_id: 1, name: {sql: 'upper(name)'}}}, notes.editor_id: {set: {editor_id: null}}}";
        for size in [1, 100] {
            let app = app(storage, COUNTED, &format!("{RELATIONS}{}", rule("users", dependents)));
            prune_and_restore(&app, &format!("--batch-size {size}"), |report| {
                assert_eq!(report["updated"], json!({"notes": 5}));
                let notes = app.rows("SELECT user_id, editor_id, name FROM notes ORDER BY id");
                assert_eq!(notes, ["1|NULL|A", "1|NULL|B", "1|1|C"]);
                assert_eq!(app.rows("SELECT id, notes_live FROM users"), ["1|3"]);
            });
        }
        let app = app(storage, COUNTED, &format!("{RELATIONS}{}", rule("users", dependents)));
        prune(&app, "");
        app.cake(&format!("prune restore {} --id 3", super::archives(&app)[0].display())).success();
        let notes = app.rows("SELECT user_id, editor_id, name FROM notes ORDER BY id");
        assert_eq!(notes, ["1|3|A", "1|NULL|B", "3|1|c"]);
        assert_eq!(app.rows("SELECT id, notes_live FROM users ORDER BY id"), ["1|2", "3|1"]);

        app.write("cake.yml", format!("{RELATIONS}{}", rule("users", "dependents: {notes: {set: {user_id: null}}}")));
        app.cake("prune").exits(2).says("give each link its own entry");
    });
}

#[test]
fn rows_are_not_handed_to_a_parent_that_goes_and_would_take_them() {
    for_each_engine(|engine| {
        let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO users VALUES (1, OLD), (2, OLD);
            CREATE TABLE notes (id INTEGER PRIMARY KEY, user_id INTEGER, FOREIGN KEY (user_id) REFERENCES users (id) ON DELETE CASCADE);
            INSERT INTO notes VALUES (1, 2)";
        let app = app(engine, sql, &rule("users", "dependents: {notes: {set: {user_id: 1}}}"));
        app.cake("prune --batch-size 5").exits(1).says("still point at");
        assert_eq!(app.rows("SELECT * FROM notes"), ["1|2"]);
    });
}

#[test]
fn blanking_into_an_archive_that_never_expires_is_warned_of() {
    let app = app(Engine::Sqlite, COUNTED, &rule("notes", "set: {name: gone}"));
    app.cake("prune --quiet").success().says("keep the old values of `name` for ever");
    for more in ["set: {name: gone}, keep_archives: 30 days", "set: {deleted: 1}"] {
        app.write("cake.yml", rule("notes", more)).cake("prune").success().never_says("for ever");
    }
}
