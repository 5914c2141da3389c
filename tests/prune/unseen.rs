//! What the server does beside a delete: triggers, rules, heirs and history.

use serde_json::json;

use super::{app, dump, for_each_storage, ids, prune, prune_and_restore, restore_all, rule};
use crate::support::{Engine, TestApp, for_engines};

fn add_trigger(app: &TestApp, when: &str, table: &str, body: &str) {
    let head = format!("CREATE TRIGGER tg {when} DELETE ON {table} FOR EACH ROW");
    app.sql(&match app.engine {
        Engine::Sqlite => format!("{head} BEGIN {body}; END"),
        Engine::MySql => format!("{head} {body}"),
        Engine::Postgres => format!(
            "CREATE FUNCTION f() RETURNS trigger AS $$BEGIN {body}; RETURN OLD; END$$ LANGUAGE plpgsql;
             {head} EXECUTE FUNCTION f()"
        ),
    });
}

fn tagged_posts(key: &str) -> String {
    format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, YOUNG);
         CREATE TABLE totals (tag INTEGER, uses INTEGER); INSERT INTO totals VALUES (7, 2), (8, 1);
         CREATE TABLE labels (post_id INTEGER, tag INTEGER {key}); INSERT INTO labels VALUES (1, 7), (1, 8), (2, 7)"
    )
}

const CASCADE: &str = ", FOREIGN KEY (post_id) REFERENCES posts (id) ON DELETE CASCADE";
const LABELS: &str = "dependents: {labels: delete}";

#[test]
fn a_parents_trigger_finds_the_children_that_it_reads() {
    for_each_storage(|storage| {
        for (when, key) in [("AFTER", ""), ("BEFORE", CASCADE)] {
            let app = app(storage, &tagged_posts(key), &rule("posts", LABELS));
            let body = "UPDATE totals SET uses = uses - 1 WHERE tag IN (SELECT tag FROM labels WHERE post_id = OLD.id)";
            add_trigger(&app, when, "posts", body);
            if storage.myisam {
                app.cake("prune").exits(2).says("the trigger tg on `posts` reads `labels`");
                continue;
            }
            assert_eq!(prune(&app, "")["deleted"], json!({"posts": 1, "labels": 2}));
            assert_eq!(app.rows("SELECT uses FROM totals ORDER BY tag"), ["1", "0"]);
            assert_eq!(app.count("labels"), 1);
            restore_all(&app);
            assert_eq!([app.count("posts"), app.count("labels")], [2, 3]);
        }
    });
}

#[test]
fn rows_that_a_trigger_deletes_ahead_of_their_turn_are_counted_and_archived() {
    for_each_storage(|storage| {
        let last_child = "DELETE FROM posts WHERE id = OLD.post_id \
            AND NOT EXISTS (SELECT 1 FROM labels WHERE post_id = OLD.post_id)";
        for (table, body) in [("labels", last_child), ("posts", "DELETE FROM labels WHERE post_id = OLD.id")] {
            let app = app(storage, &tagged_posts(""), &rule("posts", LABELS));
            add_trigger(&app, "AFTER", table, body);
            prune_and_restore(&app, "", |report| {
                assert_eq!(report["deleted"], json!({"posts": 1, "labels": 2}));
                assert_eq!((ids(&app, "posts"), app.count("labels")), ("2".to_owned(), 1));
            });
        }
    });
}

#[test]
fn a_rule_and_a_partitions_trigger_are_named() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = "CREATE TABLE posts (id INTEGER, modified DATETIME) PARTITION BY RANGE (modified);
            CREATE TABLE p1 PARTITION OF posts DEFAULT; CREATE TABLE files (id INTEGER);
            CREATE RULE r AS ON DELETE TO posts DO ALSO DELETE FROM files WHERE id = old.id";
        let app = app(engine, sql, &rule("posts", ""));
        add_trigger(&app, "BEFORE", "p1", "DELETE FROM files WHERE id = OLD.id");
        app.sql("CREATE TRIGGER whole AFTER DELETE ON posts FOR EACH ROW EXECUTE FUNCTION f()");
        let named = "archived: r (a rule) on posts, tg (of partition p1) on posts, whole on posts\n";
        app.cake("prune --dry-run").success().says(named);
    });
}

#[test]
fn an_heir_in_another_schema_is_left_alone() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = "CREATE TABLE logs (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO logs VALUES (1, OLD);
            CREATE SCHEMA past; CREATE TABLE past.logs_x (secret TEXT) INHERITS (logs);
            INSERT INTO past.logs_x VALUES (2, OLD, 'keep me')";
        let app = app(engine, sql, &rule("logs", ""));
        let before = dump(&app);
        app.cake("prune").success().says("are left alone: past.logs_x");
        assert_eq!(
            (ids(&app, "logs"), app.rows("SELECT secret FROM past.logs_x")),
            ("2".into(), vec!["keep me".into()])
        );
        restore_all(&app);
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn history_that_the_server_keeps_is_named() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app(engine, &tagged_posts(""), &rule("posts", LABELS));
        app.cake("prune --dry-run").success().never_says("history").never_says("hidden");
        if app.is_mariadb() {
            app.sql("ALTER TABLE posts ADD SYSTEM VERSIONING");
            app.cake("prune").success().says("DELETE HISTORY FROM `posts`");
            assert_eq!([app.count("posts"), app.count("posts FOR SYSTEM_TIME ALL")], [1, 2]);
        }
    });
}

#[test]
fn a_user_from_whom_tables_may_be_hidden_is_warned() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app(engine, &tagged_posts(CASCADE), &rule("posts", ""));
        let (server, database) = app.url().rsplit_once('@').unwrap().1.split_once('/').unwrap();
        let user = &database[database.len().saturating_sub(30)..];
        app.sql(&format!("CREATE USER {user} IDENTIFIED BY 'pw'; GRANT SELECT, DELETE ON posts TO {user}"));
        let run = app.cake(&format!("prune --dry-run --database-url mysql://{user}:pw@{server}/{database}"));
        app.sql(&format!("DROP USER {user}"));
        run.success().says("this user may not see every table");
    });
}
