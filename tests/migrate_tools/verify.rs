use super::{app_with, fields, table_names};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const POSTS: &str = "UP: {create_table: {posts: {title: [string, 80, not_null, index], body: text}}}";

#[test]
fn the_blog_passes_and_its_database_is_not_touched() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        app.cake("seed").success();
        let posts = app.rows("SELECT * FROM posts ORDER BY id");
        let report = app.cake("migrate verify --json").success().json();
        assert_eq!(fields(&report["migrations"], &["outcome"]), ["restores"; 5]);
        assert_eq!(app.rows("SELECT * FROM posts ORDER BY id"), posts);
    });
}

#[test]
fn each_way_to_fail_is_named_and_the_later_migrations_are_still_verified() {
    for_each_engine(|engine| {
        let app = app_with(
            engine,
            &[
                POSTS,
                "UP: {add_field: {posts: {a: text, b: text}}}\nDOWN: {drop_field: {posts: a}}",
                "UP: {drop_field: {posts: title}}\nDOWN: {add_field: {posts: {title: string}}}",
                "UP: {query: UPDATE posts SET body = NULL}\nDOWN: irreversible",
                "UP: {query: UPDATE posts SET body = NULL}",
                "UP: {create_table: {tags: }}\nDOWN: {drop_field: {tags: nothing}}",
                "UP: {query: INSERT INTO posts (id) VALUES (1)}\nDOWN: []",
                "UP: {query: CREATE VIEW recent AS SELECT id FROM posts}\nDOWN: []",
                "UP: {add_field: {tags: {name: string}}}",
                "UP: {add_field: {nowhere: {name: string}}}",
                "UP: {create_table: {later: }}",
            ],
        );
        let report = app.cake("migrate verify --json").exits(3).json();
        let verdicts = &report["migrations"];
        let (kept, lost) = ("restores", "does_not_restore");
        assert_eq!(
            fields(verdicts, &["outcome"]),
            [
                kept,
                lost,
                lost,
                "irreversible",
                "no_down",
                "down_fails",
                "does_not_repeat",
                lost,
                kept,
                "up_fails",
                "not_run"
            ]
        );
        assert_eq!(
            fields(&verdicts[1]["differences"], &["kind", "table", "name", "expected"]),
            ["column posts b null"]
        );
        assert_eq!(
            fields(&verdicts[2]["differences"], &["kind", "minor"]),
            ["column false", "index false", "column order true"]
        );
        assert_eq!(fields(&verdicts[7]["differences"], &["kind", "name"]), ["view recent"]);
        assert_eq!(table_names(&app), [""; 0]);
    });
}

#[test]
fn a_column_that_comes_back_in_another_place_is_only_a_note() {
    for_each_engine(|engine| {
        let down = "UP: {drop_field: {posts: body}}\nDOWN: {add_field: {posts: {body: text}}}";
        app_with(engine, &[POSTS, down]).cake("migrate verify").success().says("note: column order of posts");
    });
}

#[test]
fn a_trigger_or_function_that_is_left_behind_is_found() {
    let up = "UP:
  query:
    sqlite: CREATE TRIGGER touch AFTER INSERT ON posts BEGIN UPDATE posts SET body = 'a;b'; END
    mysql: CREATE TRIGGER touch BEFORE INSERT ON posts FOR EACH ROW BEGIN SET NEW.body = 'a;b'; END
    postgres: CREATE FUNCTION touch() RETURNS trigger AS $$ BEGIN RETURN NEW; END $$ LANGUAGE plpgsql
";
    for_each_engine(|engine| {
        let app = app_with(engine, &[POSTS, &format!("{up}DOWN: []")]);
        app.cake("migrate verify").exits(3).says("touch").says("is left behind");
        let down =
            "DOWN: {query: {sqlite: DROP TRIGGER touch, mysql: DROP TRIGGER touch, postgres: DROP FUNCTION touch}}";
        app.write("migrations/002_step.yml", format!("{up}{down}")).cake("migrate verify").success();
    });
}

#[test]
fn an_event_is_the_same_whenever_it_was_made() {
    for_engines(&[Engine::MySql], |engine| {
        let text = "UP: {query: [CREATE EVENT tidy ON SCHEDULE EVERY 1 DAY DISABLE DO DO 1, DO SLEEP(1)]}\nDOWN: {query: DROP EVENT tidy}";
        app_with(engine, &[text]).cake("migrate verify").success();
    });
}

#[test]
fn table_rebuilds_restore_indexes_triggers_and_defaults() {
    let app = app_with(
        Engine::Sqlite,
        &[
            "UP:\n  create_table: {badges: {code: [string, 8, unique], note: string}, events: {what: string}}\n  \
             query: CREATE TRIGGER added AFTER INSERT ON badges BEGIN INSERT INTO events (what) VALUES (NEW.code); END\n\
             DOWN: {drop_table: [badges, events]}",
            "UP: {alter_field: {badges: {note: {default: none}}}}\nDOWN: {alter_field: {badges: {note: {default: }}}}",
            "UP: {rename_table: {badges: medals}, rename_field: {medals: {code: sign}}}",
        ],
    );
    app.cake("migrate verify").success();
}

#[test]
fn since_leaves_old_migrations_unjudged() {
    let app = app_with(Engine::Sqlite, &[&format!("{POSTS}\nDOWN: []"), "UP: {add_field: {posts: {a: text}}}"]);
    app.cake("migrate verify").exits(3);
    let report = app.cake("migrate verify --since 1 --json").success().json();
    assert_eq!(fields(&report["migrations"], &["version", "outcome"]), ["2 restores"]);
    assert!(!app.path("test.sqlite").exists());
}

#[test]
fn the_report_shows_both_sides() {
    let down = "UP: {drop_field: {posts: title}}\nDOWN: {add_field: {posts: {title: string}}}";
    let app = app_with(Engine::Sqlite, &[POSTS, down, "UP: {query: DELETE FROM posts}\nDOWN: irreversible"]);
    insta::assert_snapshot!(app.cake("migrate verify").transcript());
}

#[test]
fn a_table_that_a_file_changes_without_naming_it_is_compared() {
    for_each_engine(|engine| {
        let tables =
            "UP: {create_table: {Posts: {title: [string, 80]}, notes: {post_id: {references: Posts}}, tags: {n: int}}}";
        let index = "UP: {query: CREATE INDEX by_n ON tags (n)}\nDOWN: irreversible";
        let lost_index = "UP: {query: {sqlite: DROP INDEX by_n, postgres: DROP INDEX by_n, mysql: DROP INDEX by_n ON tags}}\nDOWN: []";
        // The key of `notes` follows the old table.
        let moved_key = "UP: {rename_table: {Posts: old}}\nDOWN: {create_table: {Posts: {title: [string, 80]}}}";
        let report =
            app_with(engine, &[tables, index, lost_index, moved_key]).cake("migrate verify --json").exits(3).json();
        let found = |at: usize| fields(&report["migrations"][at]["differences"], &["kind", "table"]);
        assert_eq!(found(2), ["index tags"]);
        assert!(found(3).contains(&"foreign key notes".to_owned()), "{:?}", found(3));
    });
}

#[test]
fn heirs_partitions_and_what_a_cascade_drops_are_compared() {
    for_engines(&[Engine::Postgres], |engine| {
        let steps = [
            (
                "CREATE TABLE a (n INT); CREATE TABLE heir () INHERITS (a); CREATE TABLE b (n INT); CREATE VIEW v AS TABLE b; \
              CREATE TABLE p (n INT) PARTITION BY LIST (n); CREATE TABLE p1 PARTITION OF p DEFAULT",
                None,
            ),
            ("ALTER TABLE a ADD m INT", Some("ALTER TABLE ONLY a DROP m")),
            ("CREATE INDEX ON p1 (n)", Some("DELETE FROM p1")),
            ("DROP TABLE b CASCADE", Some("CREATE TABLE b (n INT)")),
        ];
        let files = steps.map(|(up, down): (&str, Option<&str>)| {
            format!(
                "UP: {{query: '{up}'}}\nDOWN: {}",
                down.map_or("irreversible".to_owned(), |sql| format!("{{query: '{sql}'}}"))
            )
        });
        let report =
            app_with(engine, &files.each_ref().map(String::as_str)).cake("migrate verify --json").exits(3).json();
        let found = [1, 2, 3].map(|at| fields(&report["migrations"][at]["differences"], &["kind", "name"]).join(", "));
        assert_eq!(found, ["column m", "index p1_n_idx", "view v"]);
    });
}

/// SQLite and PostgreSQL read a whole schema with a fixed number of statements, so only MySQL's log can show this.
#[test]
fn a_table_is_not_read_again_for_the_files_that_leave_it_alone() {
    for_engines(&[Engine::MySql], |engine| {
        let later = [
            "UP: {create_table: {tags: {post_id: {references: posts}}}}",
            "UP: {rename_field: {tags: {created: made}}}",
            "UP: {query: CREATE TABLE raw (n INT)}\nDOWN: {query: DROP TABLE raw}",
        ];
        let reads = |files: &[&str]| {
            let app = app_with(engine, &[&["UP: {create_table: {posts: , lone: }}"], files].concat());
            app.cake("migrate verify --verbose").success().stderr.matches("SHOW CREATE TABLE `lone`").count()
        };
        assert!(reads(&[]) > 0);
        assert_eq!(reads(&later), reads(&[]));
    });
}
