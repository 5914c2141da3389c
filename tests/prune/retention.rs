//! Each example of `docs/retention.md`, run as it is written there.

use serde_json::{Value, json};

use super::{Storage, app, archives, dump, for_each_storage, ids, prune, prune_and_restore, restore_all};
use crate::support::{Engine, TestApp, for_engines, repository};

const SITE: &str = "
    CREATE TABLE users (id INTEGER PRIMARY KEY, name VARCHAR(20), password VARCHAR(20), deleted INTEGER, comment_count INTEGER);
    INSERT INTO users VALUES (7, 'Ann', 'hunter2', 0, 2), (8, 'Bo', 'x', 0, 1), (9, 'Cy', 'y', 1, 0);
    CREATE TABLE logins (id INTEGER PRIMARY KEY, user_id INTEGER, ip VARCHAR(15), user_agent VARCHAR(20), created DATETIME);
    INSERT INTO logins VALUES (1, 7, '192.0.2.7', 'curl', OLD), (2, 8, '192.0.2.8', 'wget', YOUNG);
    CREATE TABLE posts (id INTEGER PRIMARY KEY, deleted INTEGER, created DATETIME);
    INSERT INTO posts VALUES (1, 0, '2020-01-01 00:00:00'), (2, 0, OLD);
    CREATE TABLE comments (id INTEGER PRIMARY KEY, user_id INTEGER, author_name VARCHAR(20));
    INSERT INTO comments VALUES (1, 7, NULL), (2, 7, 'A.'), (3, 8, NULL);
    CREATE TABLE outbox (id INTEGER PRIMARY KEY, sent INTEGER, tries INTEGER);
    INSERT INTO outbox VALUES (1, 1, 0), (2, 0, 3), (3, 0, 2), (4, NULL, NULL);
    CREATE TABLE flags (name TEXT); INSERT INTO flags VALUES ('a'), ('a'), (NULL);
    CREATE TABLE favorites (id INTEGER PRIMARY KEY, user_id INTEGER, post_id INTEGER, created DATETIME);
    INSERT INTO favorites VALUES (1, 7, 1, YOUNG), (2, 7, 1, OLD), (3, 7, 1, OLD), (4, 7, 2, YOUNG), (5, 8, 1, YOUNG);
    CREATE TABLE secrets (id INTEGER PRIMARY KEY, user_id INTEGER);
    INSERT INTO secrets VALUES (1, 7), (2, 9), (3, 99), (4, NULL), (5, 0)";

/// The code blocks of one language in the section with this heading.
fn blocks(heading: &str, language: &str) -> Vec<String> {
    let page = std::fs::read_to_string(repository("docs/retention.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    let fenced = section.split("\n```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).map(str::to_owned).collect()
}

fn example(storage: impl Into<Storage>, sql: &str, heading: &str) -> TestApp {
    app(storage, sql, &blocks(heading, "yaml")[0])
}

/// Runs each command of a section, and gives its JSON.
fn commands(app: &TestApp, heading: &str) -> Vec<Value> {
    let run = |line: &str| app.cake(&format!("{} --json", line.strip_prefix("cake ").unwrap())).success().json();
    blocks(heading, "sh")[0].lines().map(run).collect()
}

#[track_caller]
fn a_second_run_changes_nothing(app: &TestApp) {
    let before = dump(app);
    prune(app, "");
    assert_eq!(dump(app), before);
}

#[test]
fn rows_are_blanked_marked_and_filled_from_their_parent() {
    for_each_storage(|storage| {
        let app = example(storage, SITE, "Blank");
        app.cake("prune --dry-run").success().says("Rule blank_addresses:");
        prune(&app, "");
        assert_eq!(app.rows("SELECT ip, user_agent FROM logins ORDER BY id"), ["NULL|removed", "192.0.2.8|wget"]);
        assert_eq!(app.rows("SELECT deleted FROM posts ORDER BY id"), ["1", "0"]);
        assert_eq!(app.rows("SELECT author_name FROM comments ORDER BY id"), ["Ann", "A.", "Bo"]);
        a_second_run_changes_nothing(&app);
    });
}

#[test]
fn a_queue_a_flag_table_and_duplicates_are_cleared() {
    for_each_storage(|storage| {
        let app = example(storage, SITE, "Rows of any age");
        assert_eq!(prune(&app, "flags --limit 1")["more_due"], true);
        assert_eq!(prune(&app, "duplicates --batch-size 1")["kept"], json!({"oldest": 3}));
        prune(&app, "--batch-size 1");
        assert_eq!([ids(&app, "outbox"), ids(&app, "favorites")], ["3 4", "2 4 5"]);
        assert_eq!(app.count("flags"), 0);
        a_second_run_changes_nothing(&app);
    });
}

#[test]
fn orphans_go_by_a_rule_or_by_their_relation() {
    for_each_storage(|storage| {
        let app = example(storage, SITE, "Orphans");
        prune(&app, "--batch-size 1");
        assert_eq!(ids(&app, "secrets"), "1 4 5");

        app.sql("DELETE FROM users WHERE id = 7").write("cake.yml", &blocks("Orphans", "yaml")[1]);
        app.cake("prune orphans secrets --check").exits(3);
        app.cake("prune orphans --delete --yes").success();
        app.cake("prune orphans secrets --check").success();
        assert_eq!([ids(&app, "secrets"), ids(&app, "logins")], ["4 5", "1 2"]);
    });
}

#[test]
fn a_young_reply_keeps_its_thread_and_an_old_thread_goes_whole() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE messages (id INTEGER PRIMARY KEY, parent_id INTEGER, modified DATETIME,
                FOREIGN KEY (parent_id) REFERENCES messages (id) ON DELETE CASCADE);
            INSERT INTO messages VALUES (1, NULL, PAST), (2, 1, PAST), (3, 2, YOUNG), (4, NULL, PAST), (5, 4, PAST),
                (6, 5, PAST), (7, NULL, PAST), (8, 7, NULL)";
        for size in [1, 100] {
            let app = example(storage, &sql.replace("PAST", "'2020-01-01 00:00:00'"), "Threads");
            let report = prune(&app, &format!("--batch-size {size}"));
            assert_eq!(ids(&app, "messages"), "1 2 3 7 8");
            assert_eq!((&report["kept"], &report["more_due"]), (&json!({"null": 1, "protected": 3}), &json!(false)));
        }
    });
}

#[test]
fn a_person_is_exported_and_erased() {
    for_each_storage(|storage| {
        let app = example(storage, SITE, "Erase");
        let done = commands(&app, "Erase");
        let export: Value = serde_json::from_str(&app.read("user-7.json")).unwrap();
        assert_eq!(export["tables"]["users"], json!([{"id": 7, "name": "Ann", "deleted": 0, "comment_count": 2}]));
        assert_eq!(done[0]["exported"], json!({"users": 1, "logins": 1, "secrets": 1, "favorites": 4, "comments": 2}));
        assert_eq!(done[1]["rules"], done[2]["rules"]);
        assert_eq!(done[2]["rules"][0]["updated"], json!({"comments": 2}));
        assert_eq!(done[2]["remains"], json!({"columns": [], "archives": []}));
        assert_eq!([ids(&app, "users"), ids(&app, "logins")], ["8 9", "2"]);
        let comments = app.rows("SELECT user_id, author_name FROM comments ORDER BY id");
        assert_eq!(comments, ["NULL|deleted", "NULL|deleted", "8|NULL"]);
    });
}

#[test]
fn files_go_with_their_rows_come_back_and_expire() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE exports (id INTEGER PRIMARY KEY, folder VARCHAR(9), name VARCHAR(9), created DATETIME);
            INSERT INTO exports VALUES (1, 'a', 'old.csv', OLD), (2, 'a', 'new.csv', '2030-01-01 00:00:00')";
        let app = example(storage, sql, "Files");
        app.write("uploads/a/old.csv", "old").write("uploads/a/new.csv", "new");
        prune_and_restore(&app, "", |report| {
            assert_eq!(report["files"], json!({"removed": 1, "missing": 0, "shared": 0, "refused": 0}));
            assert!(!app.path("uploads/a/old.csv").exists());
            let listed = &commands(&app, "Archives that expire")[0]["archives"][0];
            assert_eq!((&listed["deleted"], &listed["files"]), (&json!({"exports": 1}), &json!(1)));
        });
        assert_eq!([app.read("uploads/a/old.csv"), app.read("uploads/a/new.csv")], ["old", "new"]);

        prune(&app, "");
        let app = app.now("2026-05-01T11:00:00Z");
        assert_eq!(prune(&app, "")["expired_archives"], json!([]));
        let app = app.now("2026-05-01T13:00:00Z");
        assert_eq!(prune(&app, "")["expired_archives"].as_array().unwrap().len(), 2);
        assert_eq!(app.path("archives").read_dir().unwrap().count(), 0);
    });
}

/// A partition for each year from 2022 to 2025, and one for the rest. 2023 is empty.
fn events(engine: Engine, by: &str, bound: fn(u32) -> String) -> String {
    let partition = |year: u32| match engine {
        Engine::Postgres => {
            format!(
                "CREATE TABLE y{year} PARTITION OF events FOR VALUES FROM ({}) TO ({});",
                bound(year),
                bound(year + 1)
            )
        }
        _ => format!("PARTITION y{year} VALUES LESS THAN ({}),", bound(year + 1)),
    };
    let partitions: String = (2022..=2025).map(partition).collect();
    let partitions = match engine {
        Engine::Postgres => format!("; {partitions} CREATE TABLE rest PARTITION OF events DEFAULT"),
        _ => format!("({partitions} PARTITION rest VALUES LESS THAN (MAXVALUE))"),
    };
    format!(
        "CREATE TABLE events (id INTEGER, created DATETIME) PARTITION BY RANGE {by} {partitions};
         INSERT INTO events VALUES (1, '2022-03-01'), (2, '2024-03-01'), (3, '2024-12-31 23:59:59'), (4, '2025-01-02'), (5, '2025-03-01')"
    )
}

#[test]
fn partitions_that_are_wholly_due_are_dropped() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let day: fn(u32) -> String = |year| format!("'{year}-01-01'");
        let mut layouts = vec![(if engine == Engine::MySql { "COLUMNS (created)" } else { "(created)" }, day)];
        if engine == Engine::MySql {
            layouts.push(("(YEAR(created))", |year| year.to_string()));
            layouts.push(("(TO_DAYS(created))", |year| format!("TO_DAYS('{year}-01-01')")));
        }
        for (by, bound) in &layouts {
            let app = example(engine, &events(engine, by, *bound), "Partitions");
            let report = prune(&app, "");
            assert_eq!(report["dropped_partitions"], json!(["y2022", "y2023", "y2024"]), "{by}");
            assert_eq!((&report["deleted"], ids(&app, "events")), (&json!({"events": 4}), "5".to_owned()));
            assert_eq!(prune(&app, "")["dropped_partitions"], json!([]));
        }

        // MySQL keeps a row with no date in the first partition.
        let config = blocks("Partitions", "yaml")[0].replace("true", "true, archive: archives, where: 'id <> 2'");
        let app = app(engine, &events(engine, layouts[0].0, day), &config);
        let before = dump(app.sql("INSERT INTO events VALUES (6, NULL)"));
        let dropped = if engine == Engine::MySql { json!(["y2023"]) } else { json!(["y2022", "y2023"]) };
        assert_eq!(prune(&app, "")["dropped_partitions"], dropped);
        assert_eq!((ids(&app, "events"), archives(&app).len()), ("2 5 6".to_owned(), 1));
        restore_all(&app);
        assert_eq!(dump(&app), before);
    });
    let app = example(Engine::Sqlite, "CREATE TABLE events (id INTEGER, created DATETIME)", "Partitions");
    app.cake("prune").success().says("is not partitioned");
}

#[test]
fn last_nights_run_is_on_record() {
    let app = example(Engine::Sqlite, SITE, "Orphans");
    app.cake("prune").success();
    let done = commands(&app, "Did it run");
    assert_eq!(done[0]["runs"][0]["counts"]["deleted"], json!({"secrets": 2}));
    assert_eq!(done[1], json!({"findings": []}));
}
