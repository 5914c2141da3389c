//! Partitioned tables, which are read as one table and pruned by rows.

use serde_json::json;

use super::SERVERS;
use crate::support::{Engine, TestApp, for_engines};

/// Two posts in each of three years, each year a partition; the notes on them are partitioned by hash.
/// `logs` has no key, so its rows have the same addresses in each partition.
fn app(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    let posts =
        "posts (id INTEGER, title VARCHAR(50), slug VARCHAR(50), created DATETIME NOT NULL, PRIMARY KEY (id, created))";
    let (notes, logs) = ("notes (id INTEGER PRIMARY KEY, post_id INTEGER)", "logs (kind INTEGER, created DATETIME)");
    app.sql(&match engine {
        Engine::Postgres => format!(
            "CREATE TABLE {posts} PARTITION BY RANGE (created);
             CREATE TABLE posts_old PARTITION OF posts FOR VALUES FROM (MINVALUE) TO ('2021-01-01');
             CREATE TABLE posts_2021 PARTITION OF posts FOR VALUES FROM ('2021-01-01') TO ('2022-01-01') PARTITION BY HASH (id);
             CREATE TABLE posts_2021_all PARTITION OF posts_2021 FOR VALUES WITH (MODULUS 1, REMAINDER 0);
             CREATE TABLE posts_new PARTITION OF posts DEFAULT;
             CREATE TABLE {notes} PARTITION BY HASH (id);
             CREATE TABLE notes_0 PARTITION OF notes FOR VALUES WITH (MODULUS 2, REMAINDER 0);
             CREATE TABLE notes_1 PARTITION OF notes FOR VALUES WITH (MODULUS 2, REMAINDER 1);
             CREATE TABLE {logs} PARTITION BY LIST (kind);
             CREATE TABLE logs_1 PARTITION OF logs FOR VALUES IN (1); CREATE TABLE logs_2 PARTITION OF logs FOR VALUES IN (2)"
        ),
        _ => format!(
            "CREATE TABLE {posts} PARTITION BY RANGE COLUMNS (created) (PARTITION p0 VALUES LESS THAN ('2021-01-01'),
               PARTITION p1 VALUES LESS THAN ('2022-01-01'), PARTITION p2 VALUES LESS THAN (MAXVALUE));
             CREATE TABLE {notes} PARTITION BY HASH (id) PARTITIONS 2;
             CREATE TABLE {logs} PARTITION BY LIST (kind) (PARTITION p1 VALUES IN (1), PARTITION p2 VALUES IN (2))"
        ),
    });
    app.sql(
        "INSERT INTO posts (id, title, created) VALUES (1, 'Spring', '2020-03-01'), (2, 'Autumn', '2020-09-01'),
           (3, 'Spring', '2021-03-01'), (4, 'Autumn', '2021-09-01'), (5, 'Spring', '2022-03-01'), (6, 'Autumn', '2022-09-01');
         INSERT INTO notes SELECT id, id FROM posts; INSERT INTO logs VALUES (1, '2020-01-01'), (2, '2023-01-01')",
    );
    app.write("cake.yml", "timezone: UTC\nrelations: [{from: notes.post_id, to: posts.id}]\n");
    app
}

#[test]
fn partitions_are_not_tables_of_their_own() {
    for_engines(&SERVERS, |engine| {
        let tables = app(engine).db().schema().unwrap().tables;
        let tables: Vec<_> = tables.iter().map(|table| (table.name.as_str(), table.transactional)).collect();
        assert_eq!(tables, [("logs", true), ("notes", true), ("posts", true)]);
    });
}

#[test]
fn a_cutoff_inside_a_partition_takes_only_its_due_rows() {
    for_engines(&SERVERS, |engine| {
        let app = app(engine);
        let prune = |table: &str| {
            let call = format!(
                "prune --table {table} --before 2021-06-01 --cascade --archive old --batch-size 2 --yes --json"
            );
            app.cake(&call).success().json()["rules"][0].clone()
        };
        let posts = prune("posts");
        assert_eq!(
            [&posts["deleted"], &prune("logs")["deleted"]],
            [&json!({"posts": 3, "notes": 3}), &json!({"logs": 1})]
        );
        assert_eq!(app.rows("SELECT posts.id FROM posts JOIN notes ON post_id = posts.id ORDER BY 1"), ["4", "5", "6"]);
        assert_eq!(app.rows("SELECT kind FROM logs"), ["2"]);
        app.cake(&format!("prune restore {}", posts["archive"])).success();
        assert_eq!([app.count("posts"), app.count("notes")], [6, 6]);
    });
}

#[test]
fn slugs_are_unique_across_partitions() {
    for_engines(&SERVERS, |engine| {
        let app = app(engine);
        app.cake("slugs rebuild").success();
        let slugs = ["spring", "autumn", "spring-1", "autumn-1", "spring-2", "autumn-2"];
        assert_eq!(app.rows("SELECT slug FROM posts ORDER BY id"), slugs);
    });
}

#[test]
fn a_migration_changes_every_partition() {
    for_engines(&SERVERS, |engine| {
        let app = app(engine);
        let steps = "UP:\n- add_field: {posts: {views: {type: integer, default: 7}}}\n- add_index: {posts: {columns: [views]}}\n";
        app.write("migrations/001_views.yml", steps).cake("migrate").success();
        assert_eq!(app.count("posts WHERE views = 7"), 6);
        app.cake("migrate down --yes").success();
        assert_eq!(app.db().table("posts").unwrap().unwrap().columns.len(), 4);
    });
}

#[test]
fn a_key_to_the_whole_table_is_followed_and_one_to_a_partition_stops_the_run() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app(engine);
        let child = |name: &str, parent: &str| {
            app.sql(&format!(
                "CREATE TABLE {name} (post INTEGER, since DATETIME, FOREIGN KEY (post, since) REFERENCES {parent} ON DELETE CASCADE);
                 INSERT INTO {name} SELECT id, created FROM {parent}"
            ));
        };
        let prune = "prune --table posts --before 2021-06-01 --cascade --yes --json";
        child("stars", "posts");
        child("pins", "posts_old");
        app.cake(prune).exits(2).says("pins has a foreign key");
        app.sql("DROP TABLE pins");
        assert_eq!(app.cake(prune).success().json()["rules"][0]["deleted"]["stars"], 3);
    });
}
