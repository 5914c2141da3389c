//! `cake prune orphans`.

use serde_json::json;

use super::{app, dump, for_each_storage, ids, restore_all, rule};
use crate::support::{Engine, for_engines};

const SQL: &str = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD);
    CREATE TABLE users (id INTEGER PRIMARY KEY);
    CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, user_id INTEGER);
    INSERT INTO comments VALUES (1, 1, 9), (2, 7, NULL), (3, NULL, 0), (4, 0, NULL);
    CREATE TABLE votes (comment_id VARCHAR(9)); INSERT INTO votes VALUES ('1'), ('2'), ('8'), ('8'), ('');
    CREATE TABLE files (model VARCHAR(9), foreign_key INTEGER); INSERT INTO files VALUES ('Post', 7), ('Photo', 7)";

#[test]
fn orphans_are_found_along_every_link_and_deleted_along_decided_ones() {
    for_each_storage(|storage| {
        let relation = "relations: [{from: files.foreign_key, to: posts, where: \"model = 'Post'\"}]";
        let app = app(
            storage,
            SQL,
            &format!("{relation}\n{}", rule("posts", "dependents: {comments: delete, votes: delete, files: delete}")),
        );
        let before = dump(&app);
        let expected = json!([
            {"link": "comments.post_id", "parent": "posts", "rows": 1, "decision": "delete"},
            {"link": "comments.user_id", "parent": "users", "rows": 1, "decision": null},
            {"link": "files.foreign_key", "parent": "posts", "rows": 1, "decision": "delete"},
            {"link": "votes.comment_id", "parent": "comments", "rows": 2, "decision": "delete"},
        ]);
        assert_eq!(app.cake("prune orphans --json").success().json()["orphans"], expected);
        app.cake("prune orphans --delete").exits(2).says("--yes");
        app.cake("prune orphans --delete --dry-run").success();
        assert_eq!(dump(&app), before);

        app.cake("prune orphans --delete --yes").success();
        assert_eq!(ids(&app, "comments"), "1 3 4");
        assert_eq!(app.rows("SELECT comment_id FROM votes ORDER BY 1"), ["", "1"]);
        assert_eq!(app.rows("SELECT model FROM files"), ["Photo"]);
        restore_all(&app);
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn a_link_that_spells_its_parents_key_another_way_is_no_orphan() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = "CREATE TABLE shops (id NUMERIC(10, 2) PRIMARY KEY); INSERT INTO shops VALUES (1);
            CREATE TABLE users (id UUID PRIMARY KEY); INSERT INTO users VALUES ('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11');
            CREATE TABLE items (id INTEGER PRIMARY KEY, shop_id INTEGER REFERENCES shops ON DELETE CASCADE, user_id TEXT);
            INSERT INTO items VALUES (1, 1, 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'), (2, 1, 'nobody')";
        let app = app(engine, sql, "");
        let found = app.cake("prune orphans --delete --yes --json").success().json();
        assert_eq!(
            found["orphans"],
            json!([{"link": "items.user_id", "parent": "users", "rows": 1, "decision": null}])
        );
        assert_eq!(ids(&app, "items"), "1 2");
    });
}

#[test]
fn a_number_with_leading_zeros_is_no_orphan() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY); INSERT INTO posts VALUES (10);
            CREATE TABLE comments (post_id CHAR(4)); INSERT INTO comments VALUES ('0010'), ('10'), ('0001')";
        assert_eq!(app(storage, sql, "").cake("prune orphans --json").success().json()["orphans"][0]["rows"], 1);
    });
}

#[test]
fn a_limit_before_the_subcommand_is_refused_and_not_passed_over() {
    let app = app(Engine::Sqlite, SQL, &rule("posts", "dependents: {comments: delete, votes: delete}"));
    let before = dump(&app);
    for flags in ["--limit 1", "--table posts --older-than 1y"] {
        app.cake(&format!("prune {flags} orphans --delete --yes")).exits(2).says("put the subcommand first");
    }
    assert_eq!(dump(&app), before);
}

#[test]
fn a_parent_with_no_id_hides_no_orphan() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER); INSERT INTO posts VALUES (1), (NULL);
            CREATE TABLE comments (post_id INTEGER); INSERT INTO comments VALUES (1), (2)";
        assert_eq!(app(storage, sql, "").cake("prune orphans --json").success().json()["orphans"][0]["rows"], 1);
    });
}

#[test]
fn statistics_that_call_the_tables_empty_do_not_make_the_search_quadratic() {
    for_engines(&[Engine::Postgres], |engine| {
        let fill = "INSERT INTO posts SELECT generate_series(1, 500); INSERT INTO comments SELECT id, id FROM posts";
        let sql = format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY) WITH (autovacuum_enabled = off);
             CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER) WITH (autovacuum_enabled = off);
             CREATE INDEX ON comments (post_id); {fill}; DELETE FROM comments; DELETE FROM posts"
        );
        let app = app(engine, &sql, "");
        app.sql("VACUUM (TRUNCATE OFF) posts, comments").sql(fill);
        let sent = app.cake("prune orphans --verbose").success().stderr;
        let statements = Vec::from_iter(sent.lines().filter_map(|line| line.strip_prefix("sql: ")));
        let at = statements.iter().rposition(|sql| sql.starts_with("SELECT COUNT(*) FROM \"comments\"")).unwrap();
        let plan = || app.rows(&format!("EXPLAIN {}", statements[at])).concat();
        assert!(plan().contains("Join Filter"), "the statistics do not mislead the planner: {}", plan());
        app.sql(statements[at - 1]);
        assert!(!plan().contains("Join Filter"), "{}", plan());
    });
}
