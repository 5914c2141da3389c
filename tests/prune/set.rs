//! Rules that update their due rows.

use serde_json::json;

use super::archive::lines;
use super::{
    MYISAM, Storage, app, archives, dump, for_each_storage, on_myisam, prune, prune_and_restore, restore_all, rule,
};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const LOGINS: &str = "CREATE TABLE logins (id INTEGER PRIMARY KEY, ip VARCHAR(15), agent VARCHAR(9) NOT NULL,
        region VARCHAR(9), tries INTEGER, token VARCHAR(40) UNIQUE, modified DATETIME);
    INSERT INTO logins VALUES (1, '10.0.0.1', 'curl', 'de-by', 1, 'a', OLD), (2, NULL, 'REMOVED', 'fr', 2, 'b', OLD),
        (3, NULL, 'removed', NULL, 3, 'c', OLD), (4, '10.0.0.4', 'wget', 'us-ca', 4, 'd', YOUNG),
        (5, '10.0.0.5', 'lynx', 'it-25', 5, 'e', NULL), (6, '10.0.0.6', 'links', NULL, 6, 'f', OLD);
    CREATE TABLE clicks (id INTEGER PRIMARY KEY, login_id INTEGER); INSERT INTO clicks VALUES (1, 1)";

const BLANK: &str = "set: {ip: null, agent: removed, region: {sql: 'substr(region, 1, 2)'}}";

fn logins(storage: impl Into<Storage>, more: &str) -> TestApp {
    app(storage, LOGINS, &rule("logins", more))
}

fn column(app: &TestApp, name: &str) -> String {
    app.rows(&format!("SELECT COALESCE({name}, '-') FROM logins ORDER BY id")).join(" ")
}

#[test]
fn set_changes_the_due_rows_once_and_a_restore_undoes_it() {
    for_each_storage(|storage| {
        let app = logins(storage, BLANK);
        prune_and_restore(&app, "--batch-size 2", |report| {
            assert_eq!([&report["updated"], &report["deleted"]], [&json!({"logins": 3}), &json!({})]);
            assert_eq!([&report["kept"], &report["more_due"]], [&json!({"null": 1}), &json!(false)]);
            assert_eq!(column(&app, "ip"), "- - - 10.0.0.4 10.0.0.5 -");
            assert_eq!(column(&app, "agent"), "removed removed removed wget lynx removed");
            assert_eq!(column(&app, "region"), "de fr - us-ca it-25 -");
            assert_eq!(app.count("clicks"), 1);
            assert_eq!(prune(&app, "")["updated"], json!({"logins": 0}));
            assert_eq!(archives(&app).len(), 1);
        });
    });
}

#[test]
fn a_value_that_the_column_rounds_or_respells_is_set_once() {
    for_each_storage(|storage| {
        let float = if storage.engine == Engine::Postgres { "REAL" } else { "FLOAT" };
        let sql = format!(
            "CREATE TABLE items (id INTEGER PRIMARY KEY, price DECIMAL(5,2), weight {float}, code CHAR(4), data JSON,
                 seen DATETIME, born DATE, gone BOOLEAN, n INTEGER, modified DATETIME);
             INSERT INTO items (id, price, data, n, modified) VALUES (1, 7.5, '[1]', 5, OLD)"
        );
        let set = r#"set: {price: 1.234, weight: 0.1, code: 'x ', data: '{"a":1}', seen: 2020-01-02,
            born: 2020-01-02, gone: true, n: {sql: id + 1}}"#;
        let app = app(storage, &sql, &rule("items", set));
        prune_and_restore(&app, "", |report| {
            assert_eq!(report["updated"], json!({"items": 1}));
            assert_eq!(app.count("items WHERE gone AND n = 2 AND born = '2020-01-02'"), 1);
            assert_eq!(prune(&app, "")["updated"], json!({"items": 0}));
        });
    });
}

#[test]
fn an_on_update_timestamp_moves_only_if_it_is_set() {
    for_engines(&[Engine::MySql], |engine| {
        let sql = LOGINS.replace("modified DATETIME", "modified DATETIME ON UPDATE CURRENT_TIMESTAMP");
        let quiet = app(engine, &sql, &rule("logins", BLANK));
        prune_and_restore(&quiet, "", |_| assert_eq!(quiet.count("logins WHERE modified = '2025-06-01'"), 4));
        let moved = app(engine, &sql, &rule("logins", "set: {modified: 2026-01-15}"));
        prune_and_restore(&moved, "", |_| assert_eq!(moved.count("logins WHERE modified = '2026-01-15'"), 4));
    });
}

#[test]
fn a_random_value_is_restored_by_what_was_stored() {
    for_each_storage(|storage| {
        let random = if storage.engine == Engine::MySql { "RAND()" } else { "random()" };
        let app = logins(storage, &format!("where: 'length(token) = 1', set: {{token: {{sql: '{random}'}}}}"));
        prune_and_restore(&app, "--batch-size 1", |report| {
            assert_eq!(report["updated"], json!({"logins": 4}));
            assert_eq!(app.count("logins WHERE length(token) = 1"), 2);
        });
    });
}

#[test]
fn a_restore_leaves_a_row_that_has_changed_since() {
    for_each_storage(|storage| {
        let app = logins(storage, BLANK);
        prune(&app, "");
        app.sql("UPDATE logins SET agent = 'Removed' WHERE id = 1; UPDATE logins SET tries = 9 WHERE id = 6");
        let restore = |flags: &str| app.cake(&format!("prune restore {} --json {flags}", archives(&app)[0].display()));
        assert_eq!(restore("--dry-run").exits(1).json()["restored"], json!({"logins": 2}));
        assert_eq!(restore("--id 2").success().json()["restored"], json!({"logins": 1}));
        assert_eq!(column(&app, "agent"), "Removed REMOVED removed wget lynx removed");
        let done = restore("").exits(1).says("logins 1: it no longer holds what was set").json();
        assert_eq!([&done["restored"], &done["present"], &done["skipped"]], [&json!({"logins": 1}); 3]);
        assert_eq!(column(&app, "agent"), "Removed REMOVED removed wget lynx links");
        assert_eq!(app.count("logins WHERE tries = 9"), 1);
    });
}

#[test]
fn the_archive_has_version_2_and_only_the_key_and_the_set_columns() {
    let app = logins(Engine::Sqlite, "set: {ip: null}");
    app.cake("prune --dry-run").success().says("Would update 2 rows");
    app.cake("prune").success().says("Updated 2 rows");
    let lines = lines(&archives(&app)[0]);
    assert_eq!(lines[0]["cake_archive"], 2);
    assert_eq!(lines[1], json!({"updated": "logins", "row": {"id": 1, "ip": "10.0.0.1"}}));
    assert_eq!(lines[3], json!({"stored": "logins", "row": {"id": 1, "ip": null}}));
}

#[test]
fn on_myisam_what_is_on_disk_before_the_update_is_enough_to_restore() {
    on_myisam(|_| {
        let app = logins(MYISAM, BLANK);
        let before = dump(&app);
        prune(&app, "");
        let lines = lines(&archives(&app)[0]);
        let first_mark = lines.iter().position(|line| line.get("batch").is_some()).unwrap();
        assert!(first_mark + 1 < lines.len());
        std::fs::write(
            &archives(&app)[0],
            lines[..=first_mark].iter().map(|line| line.to_string() + "\n").collect::<String>(),
        )
        .unwrap();
        restore_all(&app);
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn guards_limits_and_keep_count_the_rows_to_change() {
    for_each_engine(|engine| {
        let app = logins(engine, &format!("{BLANK}, max_rows: 2"));
        let before = dump(&app);
        app.cake("prune").exits(1).says("would update 3 rows");
        assert_eq!(dump(&app), before);
        let report = prune(&app, "--limit 1");
        assert_eq!([&report["updated"], &report["more_due"]], [&json!({"logins": 1}), &json!(true)]);
        assert_eq!(prune(&app, "")["updated"], json!({"logins": 2}));
        // Row 6 is blank already, and is still one of the newest two.
        app.write("cake.yml", rule("logins", "keep: 2, set: {tries: 6}"));
        assert_eq!(prune(&app, "")["updated"], json!({"logins": 3}));
    });
}

#[test]
fn a_table_with_no_key_is_updated_but_not_archived() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE hits (ip VARCHAR(9), created DATETIME);
            INSERT INTO hits VALUES ('a', OLD), ('a', OLD), (NULL, OLD), ('b', YOUNG)";
        let app = app(storage, sql, &rule("hits", "set: {ip: null}"));
        app.cake("prune").exits(2).says("has no key");
        app.write("cake.yml", "prune: {hits: {older_than: 30 days, set: {ip: null}}}");
        assert_eq!(prune(&app, "--batch-size 1")["updated"], json!({"hits": 2}));
        assert_eq!(app.rows("SELECT ip FROM hits WHERE ip IS NOT NULL"), ["b"]);
    });
}

#[test]
fn rows_that_an_earlier_rule_deletes_are_not_counted_as_updated() {
    for_each_engine(|engine| {
        let rules = "prune:
  first: {table: logins, older_than: 30 days, where: id = 1, dependents: {clicks: delete}, archive: archives}
  second: {table: logins, older_than: 30 days, set: {ip: null}, archive: archives}
  third: {table: logins, older_than: 30 days, where: id = 6, dependents: {clicks: delete}, archive: archives}";
        let app = app(engine, LOGINS, rules);
        let before = dump(&app);
        prune(&app, "");
        assert_eq!(column(&app, "ip"), "- - 10.0.0.4 10.0.0.5");
        for name in ["third", "second", "first"] {
            app.cake(&format!("prune restore archives/{name}-20260131T120000Z.jsonl.gz")).success();
        }
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn a_wrong_set_is_refused_at_its_line_before_any_rule_runs() {
    for_each_storage(|storage| {
        let more =
            "CREATE TABLE users (id INTEGER PRIMARY KEY, login_count INTEGER); ALTER TABLE logins ADD user_id INTEGER";
        let app = app(storage, &format!("{LOGINS}; {more}"), "");
        let before = dump(&app);
        let mut cases = vec![
            ("{ipp: null}", "no column `ipp`"),
            ("{agent: null}", "cannot take NULL"),
            ("{agent: {sql: ip}}", "cannot take NULL, which its SQL gives"),
            ("{agent: far too long}", "more than 9 characters"),
            ("{region: {sql: \"replace(agent, 'curl', 'far too long')\"}}", "more than 9 characters"),
            ("{tries: many}", "a whole number"),
            ("{tries: ''}", "empty text"),
            ("{tries: {sql: agent}}", "cannot set `tries`"),
            ("{modified: never}", "cannot set `modified`"),
            ("{ip: {sql: nothing}}", "cannot set `ip`"),
            ("{ip: {sql: '1), tries = (2'}}", "closes a parenthesis"),
            ("{ip: {sq: agent}}", "{sql: EXPRESSION}"),
            ("{id: 7}", "tells rows apart"),
            ("{token: gone}", "it is unique"),
            ("{ip: null, IP: x}", "named twice"),
            ("{region: {sql: 'substr(ip, 1, 2)'}, ip: null}", "reads `ip`"),
            ("{}", "names no column"),
            ("", "`set` has no value"),
            ("{ip: null}, dependents: {clicks: delete}", "would have no effect"),
        ];
        cases.extend((storage.engine != Engine::Sqlite).then_some(("{tries: 3000000000}", "cannot set `tries`")));
        for (set, message) in cases {
            let first = "first: {table: logins, older_than: 30 days, set: {tries: 0}}";
            app.write("cake.yml", format!("prune:\n  {first}\n  logins: {{older_than: 30 days, set: {set} }}\n"));
            app.cake("prune").exits(2).says(message).says("cake.yml:3:");
        }
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn what_a_lax_mysql_would_alter_is_refused() {
    for_engines(&[Engine::MySql], |engine| {
        let sql = "CREATE TABLE items (id INTEGER PRIMARY KEY, state ENUM('new', 'gone'), price DECIMAL(4,2),
                n TINYINT UNSIGNED, name VARCHAR(9) CHARACTER SET latin1, modified TIMESTAMP NULL);
            INSERT INTO items (id, modified) VALUES (1, OLD)";
        let app = app(engine, sql, "");
        for (set, message) in [
            ("state: lost", "anything but new, gone"),
            ("price: 100", "outside -99.99 to 99.99"),
            ("n: -1", "outside 0 to 255"),
            ("name: Жук", "latin1"),
        ] {
            app.write("cake.yml", rule("items", &format!("set: {{{set}}}")));
            app.cake("prune").exits(2).says(message);
        }
        app.write(
            "cake.yml",
            rule("items", "set: {state: gone, price: 99.99, n: 255, name: Käfer, modified: 2020-01-01}"),
        );
        prune_and_restore(&app, "", |report| {
            assert_eq!(report["updated"], json!({"items": 1}));
            assert_eq!(prune(&app, "")["updated"], json!({"items": 0}));
        });
    });
}
