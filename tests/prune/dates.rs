//! Which rows are old.

use serde_json::json;

use super::{app, for_each_storage, ids, prune, prune_and_restore, rule};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

fn table(engine: Engine, kind: &str, values: &[&str], config: &str) -> TestApp {
    let rows: Vec<String> = values.iter().enumerate().map(|(at, value)| format!("({}, {value})", at + 1)).collect();
    app(
        engine,
        &format!(
            "CREATE TABLE logs (id INTEGER PRIMARY KEY, modified {kind}); INSERT INTO logs VALUES {}",
            rows.join(", ")
        ),
        config,
    )
}

#[test]
fn a_row_exactly_at_the_cutoff_stays() {
    for_each_engine(|engine| {
        let app =
            table(engine, "DATETIME", &["'2026-01-01 11:59:59'", "'2026-01-01 12:00:00'", "NULL"], &rule("logs", ""));
        let report = prune(&app, "");
        assert_eq!((&report["cutoff"], &report["kept"]), (&json!("2026-01-01T12:00:00Z"), &json!({"null": 1})));
        assert_eq!(ids(&app, "logs"), "2 3");
    });
}

#[test]
fn a_date_on_the_cutoffs_own_day_stays() {
    for_each_engine(|engine| {
        let app = table(engine, "DATE", &["'2025-12-31'", "'2026-01-01'"], &rule("logs", ""));
        prune(&app, "");
        assert_eq!(ids(&app, "logs"), "2");
    });
}

#[test]
fn unix_times_that_do_not_fit_the_unit_are_kept_and_counted() {
    let values = ["1767268799", "1767268800", "1767268799999", "1767268800000", "0", "20200101"];
    for_each_engine(|engine| {
        for (unit, left) in [("", "2 3 4 5 6"), ("unit: ms", "1 2 4 5 6")] {
            let app = table(engine, "BIGINT", &values, &rule("logs", unit));
            assert_eq!(prune(&app, "")["kept"], json!({"unreadable": 3, "zero": 1}));
            assert_eq!(ids(&app, "logs"), left);
        }
    });
}

#[test]
fn sqlite_judges_each_value_by_its_own_type() {
    let values = [
        "1769000000",
        "1700000000",
        "'12:00'",
        "'2020'",
        "2460000.5",
        "'yesterday'",
        "'25.12.2020'",
        "X'00'",
        "'2020-01-01'",
    ];
    let app = table(Engine::Sqlite, "DATETIME", &values, &rule("logs", ""));
    prune_and_restore(&app, "", |report| {
        assert_eq!(report["kept"], json!({"unreadable": 6}));
        assert_eq!(ids(&app, "logs"), "1 3 4 5 6 7 8");
    });
}

#[test]
fn mysqls_zero_dates_are_kept_and_counted() {
    for_engines(&[Engine::MySql], |engine| {
        for kind in ["DATETIME NOT NULL", "DATE NOT NULL", "TIMESTAMP NULL"] {
            let app = table(engine, kind, &["'0000-00-00'", "'2020-01-01'"], &rule("logs", ""));
            assert_eq!(prune(&app, "")["kept"], json!({"zero": 1}));
            assert_eq!(ids(&app, "logs"), "1");
        }
    });
}

#[test]
fn the_apps_zone_shifts_wall_clocks_and_not_instants() {
    let values = ["'2026-01-01 11:30:00'", "'2026-01-01 12:30:00'", "'2026-01-01 13:00:00'"];
    for_each_engine(|engine| {
        let zoned = if engine == Engine::Postgres { "TIMESTAMPTZ" } else { "TIMESTAMP NULL" };
        for (kind, left) in [("DATETIME", "3"), (zoned, if engine == Engine::Sqlite { "3" } else { "2 3" })] {
            let app = table(engine, kind, &values, &rule("logs", ""));
            prune(&app, "--timezone Europe/Berlin");
            assert_eq!(ids(&app, "logs"), left);
        }
    });
}

#[test]
fn in_a_repeated_hour_the_reading_that_keeps_the_row_counts() {
    for_each_engine(|engine| {
        let app = table(engine, "DATETIME", &["'2025-10-26 01:59:00'", "'2025-10-26 02:10:00'"], "");
        prune(&app, "--table logs --before 2025-10-26T02:45:00+02:00 --timezone Europe/Berlin");
        assert_eq!(ids(&app, "logs"), "2");
    });
}

#[test]
fn a_short_age_needs_a_zone_unless_the_column_holds_instants() {
    for_each_engine(|engine| {
        let app = table(engine, "DATETIME", &["'2026-01-30 00:00:00'"], "");
        app.write("cake.yml", "");
        app.cake("prune --table logs --older-than 12h --yes").exits(2).says("time zone");
        app.cake("prune --table logs --older-than 48h --yes").success();
        assert_eq!(app.count("logs"), 1);
        app.sql("CREATE TABLE sessions (id VARCHAR(9) PRIMARY KEY, expires INTEGER); INSERT INTO sessions VALUES ('a', 1769860799), ('b', 1769860800)");
        prune(&app, "--table sessions --older-than expired");
        assert_eq!(ids(&app, "sessions"), "b");
        app.cake("prune --table logs --column modified --older-than expired --timezone UTC --yes")
            .exits(2)
            .says("always lies in the past");
    });
}

#[test]
fn months_are_calendar_months() {
    let app = table(Engine::Sqlite, "DATETIME", &["NULL"], "").now("2026-03-31T08:00:00Z");
    assert_eq!(prune(&app, "--table logs --older-than '1 month'")["cutoff"], "2026-02-28T08:00:00Z");
}

#[test]
fn keys_of_any_kind_are_paged_through() {
    for_each_storage(|storage| {
        let has_uuids = storage.engine == Engine::Postgres || TestApp::empty(storage.engine).is_mariadb();
        let uuid = if has_uuids { "UUID" } else { "CHAR(36)" };
        let sql = format!(
            "CREATE TABLE pairs (a VARCHAR(9), b INTEGER, modified DATETIME, PRIMARY KEY (a, b));
             CREATE TABLE halves (a VARCHAR(9), b INTEGER, FOREIGN KEY (a, b) REFERENCES pairs (a, b) ON DELETE CASCADE);
             INSERT INTO pairs VALUES ('x', 1, OLD), ('x', 2, YOUNG), ('x', 3, OLD), ('y\"''', 1, OLD), ('y\"''', 2, YOUNG), ('z', 2, OLD);
             INSERT INTO halves SELECT a, b FROM pairs;
             CREATE TABLE tokens (id {uuid} PRIMARY KEY, modified DATETIME);
             INSERT INTO tokens VALUES ('f0000000-0000-1000-8000-000000000001', OLD), ('10000000-0000-1000-8000-000000000002', OLD),
               ('20000000-0000-1000-8000-000000000003', YOUNG), ('00000000-0000-1000-8000-000000000004', OLD);
             CREATE TABLE ticks (modified DATETIME PRIMARY KEY);
             INSERT INTO ticks VALUES (OLD), ('2025-07-01 00:00:00'), ('2025-08-01 00:00:00'), (YOUNG)"
        );
        let rules = ["pairs", "tokens", "ticks"]
            .map(|table| format!("  {table}: {{older_than: 30 days, archive: archives}}\n"));
        let app = app(storage, &sql, &format!("prune:\n{}", rules.concat()));
        prune_and_restore(&app, "--batch-size 2", |_| {
            assert_eq!(["pairs", "tokens", "ticks"].map(|table| app.count(table)), [2, 1, 1]);
            // MyISAM forgets foreign keys, so there is no link.
            assert_eq!(app.count("halves"), if storage.myisam { 6 } else { 2 });
        });
    });
}
