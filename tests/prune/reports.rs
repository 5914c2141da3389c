//! Failures that users of other tools reported, each with the right result.

use serde_json::json;

use super::{app, for_each_storage, ids, prune, prune_and_restore, rule};
use crate::support::{Engine, for_each_engine};

#[test]
fn a_table_with_no_key_loses_only_its_old_rows_and_gets_equal_ones_back() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE hits (page VARCHAR(9), modified DATETIME); CREATE INDEX hits_page ON hits (page);
            INSERT INTO hits VALUES ('a', YOUNG), ('a', OLD), ('a', OLD), (NULL, OLD)";
        let app = app(storage, sql, &rule("hits", ""));
        prune_and_restore(&app, "--batch-size 1", |_| {
            assert_eq!(app.rows("SELECT * FROM hits"), ["a|2026-01-30 00:00:00"])
        });
    });
}

#[test]
fn small_batches_skip_no_row() {
    for_each_storage(|storage| {
        let rows: Vec<String> = (1..=7).map(|id| format!("({id}, OLD)")).collect();
        let sql = format!(
            "CREATE TABLE logs (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO logs VALUES {}",
            rows.join(", ")
        );
        let app = app(storage, &sql, &rule("logs", ""));
        let report = prune(&app, "--batch-size 2");
        assert_eq!(
            (&report["deleted"], &report["more_due"], app.count("logs")),
            (&json!({"logs": 7}), &json!(false), 0)
        );
    });
}

#[test]
fn a_shared_join_table_loses_only_this_models_rows() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT);
            CREATE TABLE taggings (tag_id INTEGER, model TEXT, foreign_key INTEGER);
            INSERT INTO posts VALUES (4, OLD); INSERT INTO tags VALUES (1, 'red'), (2, 'blue');
            INSERT INTO taggings VALUES (1, 'Post', 4), (2, 'Photo', 4)";
        let relation = "relations: [{from: taggings.foreign_key, to: posts, where: \"model = 'Post'\"}]";
        let app = app(storage, sql, &format!("{relation}\n{}", rule("posts", "dependents: {taggings: delete}")));
        prune_and_restore(&app, "", |_| {
            assert_eq!((app.count("posts"), app.count("tags")), (0, 2));
            assert_eq!(app.rows("SELECT * FROM taggings"), ["2|Photo|4"]);
        });
    });
}

#[test]
fn two_tables_that_cascade_into_each_other_go_once_and_come_back() {
    for_each_engine(|engine| {
        let key = "FOREIGN KEY (cover_id) REFERENCES photos (id) ON DELETE CASCADE";
        let (inline, later) = if engine == Engine::Sqlite {
            (format!(", {key}"), String::new())
        } else {
            (String::new(), format!("ALTER TABLE albums ADD {key};"))
        };
        let sql = format!(
            "CREATE TABLE albums (id INTEGER PRIMARY KEY, modified DATETIME, cover_id INTEGER{inline});
             CREATE TABLE photos (id INTEGER PRIMARY KEY, album_id INTEGER NOT NULL, FOREIGN KEY (album_id) REFERENCES albums (id) ON DELETE CASCADE);
             {later} INSERT INTO albums VALUES (1, OLD, NULL), (2, YOUNG, NULL);
             INSERT INTO photos VALUES (1, 1), (2, 1), (3, 2); UPDATE albums SET cover_id = 2 * id - 1"
        );
        let app = app(engine, &sql, &rule("albums", ""));
        prune_and_restore(&app, "", |report| {
            assert_eq!(report["deleted"], json!({"albums": 1, "photos": 2}));
            assert_eq!([ids(&app, "albums"), ids(&app, "photos")], ["2", "3"]);
        });
    });
}

#[test]
fn dates_in_text_are_compared_as_moments() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE events (id INTEGER PRIMARY KEY, modified TEXT);
            INSERT INTO events VALUES (1, '2026-01-01 18:00:00'), (2, '2026-01-01T06:00:00Z'), (3, '2026-01-01 18:00:00.250000'),
            (4, '2026-01-01T13:00:00+02:00'), (5, '2026-01-01 12:00:00'), (6, NULL), (7, '0000-00-00 00:00:00'), (8, '')";
        let app = app(storage, sql, &rule("events", ""));
        assert_eq!(prune(&app, "")["kept"], json!({"null": 1, "zero": 2}));
        assert_eq!(ids(&app, "events"), "1 3 5 6 7 8");
    });
}

#[test]
fn the_counter_on_a_childs_other_parent_stays_true() {
    for_each_storage(|storage| {
        let stamp = if storage.engine == Engine::MySql { "ON UPDATE CURRENT_TIMESTAMP" } else { "" };
        let sql = format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME);
             CREATE TABLE users (id INTEGER PRIMARY KEY, comment_count INTEGER NOT NULL, modified DATETIME {stamp});
             CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, user_id INTEGER);
             INSERT INTO posts VALUES (1, OLD), (2, YOUNG); INSERT INTO users VALUES (1, 3, OLD), (2, 1, OLD);
             INSERT INTO comments VALUES (1, 1, 1), (2, 1, 1), (3, 2, 1), (4, 1, 2)"
        );
        let app = app(storage, &sql, &rule("posts", "dependents: {comments: delete}"));
        prune_and_restore(&app, "", |_| {
            assert_eq!(ids(&app, "comments"), "3");
            assert_eq!(
                app.rows("SELECT * FROM users ORDER BY id"),
                ["1|1|2025-06-01 00:00:00", "2|0|2025-06-01 00:00:00"]
            );
        });
    });
}

#[test]
fn an_age_of_zero_or_less_is_refused() {
    for_each_engine(|engine| {
        let app = app(
            engine,
            "CREATE TABLE logs (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO logs VALUES (1, OLD), (2, YOUNG)",
            "",
        );
        for age in ["0 days", "-1 days", "99999999999999999999 days"] {
            app.write("cake.yml", format!("timezone: UTC\nprune:\n  logs:\n    older_than: {age}\n"));
            app.cake("prune").exits(2).says("cake.yml:4");
            app.cake(&format!("prune --table logs --older-than '{age}' --yes")).exits(2);
        }
        app.cake("prune --table logs --before 2026-02-01 --yes").exits(2).says("not in the past");
        assert_eq!(app.count("logs"), 2);
    });
}
