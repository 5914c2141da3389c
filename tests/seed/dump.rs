//! `--dump` writes what loads back exactly.

use cake_console::db::Row;

use super::{added, app_with, kites};
use crate::support::{Engine, TestApp, for_each_engine};

/// The rows of a table, in an order that depends on their values alone.
fn stored(app: &TestApp, table: &str) -> Vec<Row> {
    let mut db = app.db();
    let schema = db.schema().unwrap();
    let table = schema.find(table).unwrap();
    let select = db.dialect().select_rows(table, &table.columns, &schema);
    let mut rows = db.rows(&select).unwrap();
    rows.sort_by_key(|row| format!("{row:?}"));
    rows
}

#[track_caller]
fn assert_round_trip(app: &TestApp, table: &str) {
    let (before, by_client) = (stored(app, table), app.rows_by_client(table));
    app.cake(&format!("seed --dump {table}")).success();
    assert_eq!(added(app), 0);
    app.sql(&format!("DELETE FROM {table}"));
    assert_eq!((added(app), added(app)), (before.len() as u64, 0));
    assert_eq!(stored(app, table), before);
    assert_eq!(app.rows_by_client(table), by_client);
}

#[test]
fn text_that_looks_like_something_else_stays_text() {
    let texts = [
        ".NOW",
        ".RANDOM",
        ".NET",
        ".NUMBER(1",
        "NOW",
        "north",
        "null",
        "~",
        "",
        " ",
        " a ",
        "007",
        "1.10",
        "true",
        "no",
        "[a, b]",
        "{a: 1}",
        "a: b # c",
        "- a",
        "*a",
        "type:text",
        "<?php echo 1; ?>",
        "<?= 1 ?>",
        "it's \"so\" \\n",
        "a\nb\r\n\tc\n",
        "é 🎂 \u{85}\u{2028}\u{feff}\u{1b}",
        "${HOME}",
        "'); DROP TABLE notes; --",
    ];
    for_each_engine(|engine| {
        let app = app_with(
            engine,
            r#"CREATE TABLE makers (id VARCHAR(36) PRIMARY KEY);
               CREATE TABLE notes (ID, "null" TEXT, "a: b" TEXT, maker_id VARCHAR(40), created DATETIME)"#,
        );
        app.write("fixtures/makers.yml", "north: {}\n").cake("seed").success();
        for text in texts {
            let mut db = app.db();
            let insert = db.sql("INSERT INTO notes (").names(["null", "a: b", "maker_id"]).push(") VALUES (");
            db.execute(&insert.join(", ", [text; 3], |sql, text| sql.value(text)).push(")")).unwrap();
        }
        assert_round_trip(&app, "notes");
    });
}

/// Column types, each with values in SQL.
fn samples(engine: Engine) -> Vec<(&'static str, &'static [&'static str])> {
    let shared: &[(_, &[_])] = &[
        ("BIGINT", &["-9223372036854775807", "0"]),
        ("DOUBLE PRECISION", &["0.30000000000000004", "1e300", "5e-324", "3"]),
        ("DECIMAL(30,10)", &["12345678901234567890.0123456789", "1.50", "100"]),
        ("BOOLEAN", &["true", "false"]),
        ("CHAR(4)", &["'ab'", "''"]),
        ("DATE", &["'2026-01-02'"]),
        ("JSON", &["'{\"a\":  [1]}'", "'null'", "'1'"]),
    ];
    let own: &[(_, &[_])] = match engine {
        Engine::Sqlite => &[
            ("", &["'12'", "12", "1.0", "X'31'", "9e999", "'a' || char(0)"]),
            ("INTEGER", &["'many'", "''", "1.5", "'true'"]),
            ("BLOB", &["X'00ff'", "X''", "'text'", "7"]),
            ("TEXT", &["CAST(X'e9' AS TEXT)", "X'61'"]),
            ("DATETIME", &["1767225600", "2461041.5", "''", "'NOW'", "'2026-01-01T00:00:00Z'"]),
            ("BOOLEAN", &["2", "'t'", "'true'", "0.5"]),
            ("REAL", &["'nan'", "-9e999"]),
        ],
        Engine::Postgres => &[
            ("REAL", &["0.1", "'NaN'", "'-Infinity'", "'-0'"]),
            ("NUMERIC", &["'NaN'", "1.500"]),
            ("BYTEA", &["'\\x00ff'", "''"]),
            ("TIMESTAMPTZ", &["'2026-01-01 01:00:00.5+01'", "'infinity'", "'0044-03-15 BC'"]),
            ("TEXT[]", &["ARRAY['a b', NULL]", "'{}'"]),
            ("UUID", &["'00000000-0000-0000-0000-00000000000a'"]),
            ("BIT(3)", &["B'011'", "B'101'"]),
            ("INTERVAL", &["'1 mon 2 days'"]),
            ("POINT", &["'(1,2)'"]),
        ],
        Engine::MySql => &[
            ("BIGINT UNSIGNED", &["18446744073709551615"]),
            ("TINYINT(1)", &["-5"]),
            ("FLOAT", &["16777215", "0.1"]),
            ("DATETIME(6)", &["'0000-00-00 00:00:00'", "'2026-01-02 03:04:05.000006'", "'2026-02-00'"]),
            ("TIMESTAMP NULL", &["'2026-03-29 02:30:00'", "0"]),
            ("TIME", &["'-100:00:01'"]),
            ("YEAR", &["2026", "0"]),
            ("BIT(10)", &["b'1000000001'"]),
            ("BIT(64)", &["18446744073709551615"]),
            ("BLOB", &["X'00ff'", "''"]),
            ("BINARY(4)", &["'ab'"]),
            ("VARCHAR(4) CHARACTER SET latin1", &["'é'"]),
            ("ENUM('2','1')", &["'1'", "'2'"]),
            ("SET('a','b')", &["'a,b'", "''"]),
            ("POINT", &["POINT(0, 1)"]),
        ],
    };
    [shared, own].concat()
}

#[test]
fn every_type_comes_back_exactly() {
    for_each_engine(|engine| {
        let samples = samples(engine);
        let columns: String = samples.iter().enumerate().map(|(at, (kind, _))| format!("c{at}_id {kind}, ")).collect();
        let app = TestApp::empty(engine);
        let create =
            format!("CREATE TABLE things ({columns} n INTEGER, twice INTEGER GENERATED ALWAYS AS (n * 2) STORED)");
        app.db().execute(&create).unwrap();
        for (at, (_, values)) in samples.iter().enumerate() {
            for value in *values {
                app.db()
                    .execute(&format!("INSERT INTO things (c{at}_id, n) VALUES ({value}, 1), ({value}, 1)"))
                    .unwrap();
            }
        }
        assert_round_trip(&app, "things");
    });
}

#[test]
fn a_dump_is_plain_to_read_and_a_dry_run_writes_none() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.sql("INSERT INTO makers (name) VALUES ('North')");
        app.cake("seed --dump makers --dry-run").success().says("to create");
        assert!(!app.path("fixtures").exists());
        app.cake("seed --dump makers kites").success();
        assert_eq!(
            app.read("fixtures/makers.yml"),
            "# cake fixtures, format 1\n- id: 1\n  name: \"North\"\n  created: null\n"
        );
        assert_eq!(app.read("fixtures/kites.yml"), "# cake fixtures, format 1\n[]\n");
        assert_eq!(
            app.cake("seed --dump makers --json").success().json()["files"],
            serde_json::json!([{"table": "makers", "rows": 1, "path": "fixtures/makers.yml", "action": "unchanged"}])
        );
    });
}
