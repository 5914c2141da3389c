//! A run adds only what is missing.

use super::{KITES, added, app_with, kites};
use crate::support::{Engine, for_each_engine};

#[test]
fn a_second_run_adds_nothing_whatever_the_key() {
    for_each_engine(|engine| {
        let columns = "n INTEGER, word VARCHAR(20), price DECIMAL(5,2), seen DATETIME, weight FLOAT";
        let tables = format!(
            "CREATE TABLE numbered (ID, {columns}); CREATE TABLE keyless ({columns});
             CREATE TABLE uuids (id CHAR(36) PRIMARY KEY, {columns}); CREATE TABLE coded (code VARCHAR(20) PRIMARY KEY, {columns})"
        );
        let app = app_with(engine, &tables).now("2026-01-01T00:00:00Z");
        let rows = "a: {n: 1}\nb: {n: 1}\nc: {n: 1, word: x}\nd: {price: 1.239, seen: 2020-01-02 03:04:05.6, weight: 0.1}\n\
            e: {seen: .NOW}\nf: {}\nrepeat-9: {n: [1, 2], word: .WORD}\nrepeat-4: {word: x, price: .CURRENCY, seen: .RANDOM_DATE}\n";
        for table in ["numbered", "keyless", "uuids"] {
            app.write(&format!("fixtures/{table}.yml"), rows);
        }
        app.write("fixtures/coded.yml", "a: {code: a}\nrepeat-18: {code: .STRING(12)}\n");
        assert_eq!(added(&app), 4 * 19);
        let app = app.now("2027-01-01T00:00:00Z");
        assert_eq!(added(&app), 0);
        assert_eq!(["numbered", "keyless", "uuids", "coded"].map(|table| app.count(table)), [19; 4]);
    });
}

#[test]
fn edited_rows_stay_and_deleted_ones_come_back() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.write("fixtures/makers.yml", "- name: North\n- name: South\n- {id: 9, name: West}\n");
        assert_eq!(added(&app), 3);
        app.sql("UPDATE makers SET name = 'Edited'; DELETE FROM makers WHERE id = 2");
        assert_eq!(added(&app), 1);
        app.write("fixtures/makers.yml", "- name: East\n- name: North\n- name: South\n- {id: 9, name: West}\n");
        assert_eq!(added(&app), 1);
        assert_eq!(app.rows("SELECT id, name FROM makers ORDER BY id"), ["1|Edited", "2|South", "9|Edited", "10|East"]);
    });
}

#[test]
fn the_apps_own_rows_are_taken_for_fixtures_only_when_they_say_the_same() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.sql("CREATE UNIQUE INDEX one_colour ON kites (colour); INSERT INTO kites (colour) VALUES ('tan')");
        app.sql("INSERT INTO makers (name) VALUES ('Stranger'), ('South')");
        app.write("fixtures/makers.yml", "north: {name: North}\nsouth: {name: South}\nany: {name: .NAME}\n");
        app.write(
            "fixtures/kites.yml",
            "- {maker: north, colour: red}\n- {maker: south, colour: blue}\n- {maker: north, colour: tan}\n",
        );
        assert_eq!(added(&app), 4);
        assert_eq!(app.rows(KITES), ["North|red", "South|blue"]);
        assert_eq!((app.count("makers"), app.count("kites")), (4, 3));
    });
}

#[test]
fn equal_rows_without_a_key_are_counted() {
    for_each_engine(|engine| {
        let app = app_with(engine, "CREATE TABLE votes (n INTEGER); INSERT INTO votes VALUES (5), (7)");
        app.write("fixtures/votes.yml", "- n: 5\n- n: 5\n- n: 5\n");
        assert_eq!((added(&app), added(&app)), (2, 0));
        assert_eq!(app.rows("SELECT n FROM votes ORDER BY n"), ["5", "5", "5", "7"]);
    });
}

#[test]
fn a_ledger_of_a_newer_format_is_refused() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.write("fixtures/makers.yml", "- name: North\n").cake("seed").success();
    app.sql("UPDATE _cake_seeds SET format = 2").cake("seed").exits(2).says("newer cake");
}

/// If these change, rows that earlier releases seeded are no longer known.
#[test]
fn a_stored_ledger_still_names_its_rows() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.write("fixtures/makers.yml", "north:\n  name: North\n  kites:\n    - colour: [red, blue]\n");
    app.cake("seed").success();
    insta::assert_snapshot!(app.rows("SELECT * FROM _cake_seeds ORDER BY table_name").join("\n"));
}
