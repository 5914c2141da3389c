//! The user's SQL runs in the app's time zone, and what is stored stays exact.

use std::io::Read;

use cake_console::base::time::Zone;
use chrono::{TimeDelta, Utc};

use super::{NOW, archives, dump, ids, prune, prune_and_restore};
use crate::support::{Engine, TestApp, for_engines};

pub const ZONE: &str = "America/New_York";

/// In UTC: late evening in winter, just after midnight in summer, both passes of the repeated hour, and the first
/// moment after the skipped one.
const INSTANTS: [&str; 5] =
    ["2020-01-02 04:30:00", "2020-07-01 04:30:00", "2020-11-01 05:30:00", "2020-11-01 06:30:00", "2021-03-14 07:00:00"];

fn instant_type(app: &TestApp) -> &str {
    if app.engine == Engine::Postgres { "timestamptz" } else { "TIMESTAMP" }
}

fn local_now(hours: i64) -> String {
    (Utc::now() + TimeDelta::hours(hours)).with_timezone(&Zone::named(ZONE).unwrap()).format("%F %T").to_string()
}

fn now_is_the_apps(app: &TestApp, config: &str) {
    app.sql(&format!(
        "CREATE TABLE offers (id INT PRIMARY KEY, created DATETIME, ends DATETIME);
         INSERT INTO offers VALUES (1, '2001-01-01', '{}'), (2, '2001-01-01', '{}')",
        local_now(2),
        local_now(-2)
    ));
    app.write("cake.yml", config).cake("prune --table offers --older-than 30d --where 'ends < now()' --yes").success();
    assert_eq!(ids(app, "offers"), "1");
    app.write(
        "migrations/001_seen.yml",
        "UP:\n  - add_field: {offers: {seen: {type: datetime, default: now}}}\n  - query: UPDATE offers SET ends = now()\n",
    );
    app.cake("migrate").success();
    let lately = format!("BETWEEN '{}' AND '{}'", local_now(-2), local_now(2));
    assert_eq!(app.count(&format!("offers WHERE seen {lately} AND ends {lately}")), 1);
    app.cake("doctor").never_says("clock");
}

fn a_column_is_converted_in_the_apps_zone(app: &TestApp, config: &str, knows_rules: bool) {
    app.sql(
        "CREATE TABLE offers (id INT PRIMARY KEY, created DATETIME);
         INSERT INTO offers VALUES (1, '2020-01-01 12:00:00'), (2, '2020-07-01 12:00:00')",
    );
    app.write("cake.yml", config)
        .write("migrations/001_zone.yml", "UP: {alter_field: {offers: {created: timestamptz}}}");
    let times = || app.rows("SELECT CAST(created AS CHAR(19)) FROM offers ORDER BY id");
    if knows_rules {
        app.cake("migrate").success();
        assert_eq!(times(), ["2020-01-01 17:00:00", "2020-07-01 16:00:00"]);
    } else {
        app.cake("migrate").exits(1).says("does not know the zone America/New_York").says("mysql_tzinfo_to_sql");
        assert_eq!(times(), ["2020-01-01 12:00:00", "2020-07-01 12:00:00"]);
    }
}

fn instants_come_back_exactly(app: &TestApp, config: &str) {
    let kind = instant_type(app);
    let (extra, value) = match app.engine {
        Engine::Postgres => ("during tstzrange", "'[2020-11-01 05:30,2020-11-01 06:30)'"),
        _ => ("changed TIMESTAMP(6) NULL ON UPDATE CURRENT_TIMESTAMP(6)", "'2020-11-01 06:30:00.25'"),
    };
    let rows = INSTANTS.map(|at| format!("('{at}', 1, 'Title', NULL, {value})")).join(", ");
    app.sql(&format!(
        "CREATE TABLE events (at {kind} NOT NULL DEFAULT '2000-01-01 00:00:00', n INT, title TEXT, slug VARCHAR(20), {extra}, PRIMARY KEY (at, n));
         INSERT INTO events VALUES {rows}"
    ));
    let rule =
        format!("{config}prune:\n  events: {{column: at, older_than: 1 year, where: 'n = 1', archive: archives}}\n");
    let before = dump(app);
    app.write("cake.yml", rule);
    prune_and_restore(app, "--batch-size 1", |_| assert_eq!(app.count("events"), 0));
    let mut archived = String::new();
    flate2::read::MultiGzDecoder::new(std::fs::File::open(&archives(app)[0]).unwrap())
        .read_to_string(&mut archived)
        .unwrap();
    assert!(INSTANTS.iter().all(|at| archived.contains(at)) && !archived.contains("01:30"), "{archived}");

    app.cake("seed --dump events").success();
    assert!(INSTANTS.iter().all(|at| app.read("fixtures/events.yml").contains(at)));
    app.sql("DELETE FROM events").cake("seed events").success();
    assert_eq!(dump(app)["events"], before["events"]);

    app.cake("slugs rebuild events").success();
    assert_eq!(app.count("events WHERE slug LIKE 'title%'"), 5);
    app.cake("slugs undo").success();
    assert_eq!(dump(app)["events"], before["events"]);

    // Between the two passes.
    prune(app, "--table events --column at --before 2020-11-01T06:00:00Z");
    assert_eq!(app.rows("SELECT CAST(at AS CHAR(19)) FROM events ORDER BY at"), INSTANTS[3..]);
}

fn a_generated_day_is_the_apps(app: &TestApp, config: &str) {
    app.sql("CREATE TABLE visits (id INT PRIMARY KEY, at TIMESTAMP NULL, day DATE AS (DATE(at)) STORED)");
    app.sql(
        "SET time_zone = '-05:00'; INSERT INTO visits (id, at) VALUES (1, '2020-01-01 23:30:00'), (4, '2020-11-01 01:30:00');
         SET time_zone = '-04:00'; INSERT INTO visits (id, at) VALUES (2, '2020-07-01 00:30:00'), (3, '2020-11-01 01:30:00');
         SET time_zone = '+00:00'; INSERT INTO visits (id, at) VALUES (5, NULL), (6, '0000-00-00')",
    );
    app.write("cake.yml", format!("{config}prune:\n  visits: {{keep: 1, column: id, archive: archives}}\n"));
    prune_and_restore(app, "", |_| assert_eq!(ids(app, "visits"), "6"));
    assert_eq!(app.rows("SELECT day FROM visits WHERE id < 3 ORDER BY id"), ["2020-01-01", "2020-07-01"]);
}

/// `config` starts each `cake.yml`. `knows_rules`: the server has the zone's past offsets too.
pub fn check_all(app: impl Fn() -> TestApp, config: &str, knows_rules: bool) {
    eprintln!("with {config:?}");
    now_is_the_apps(&app(), config);
    a_column_is_converted_in_the_apps_zone(&app(), config, knows_rules);
    instants_come_back_exactly(&app().now(NOW), config);
    Some(app())
        .filter(|app| app.engine == Engine::MySql)
        .iter()
        .for_each(|app| a_generated_day_is_the_apps(app, config));
}

#[test]
fn the_session_is_in_the_zone_of_the_settings() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        // The server may have its zone tables, or be in that zone itself.
        let known =
            format!("SELECT CONVERT_TZ(NOW(), '+00:00', '{ZONE}') IS NOT NULL OR @@system_time_zone IN ('EST', 'EDT')");
        let knows_rules = engine == Engine::Postgres || TestApp::empty(engine).rows(&known) == ["1"];
        check_all(|| TestApp::empty(engine), &format!("timezone: {ZONE}\n"), knows_rules);
    });
}

#[test]
fn the_flag_beats_the_zone_of_the_settings() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE offers (id INT PRIMARY KEY, created DATETIME, ends DATETIME)");
        app.sql(&format!("INSERT INTO offers VALUES (1, '2001-01-01', '{}')", local_now(2)));
        app.write("cake.yml", "timezone: Asia/Tokyo\n");
        app.cake(&format!("prune --table offers --older-than 30d --where 'ends < now()' --timezone {ZONE} --yes"))
            .success();
        assert_eq!(ids(&app, "offers"), "1");
    });
}
