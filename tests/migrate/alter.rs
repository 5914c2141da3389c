//! `alter_field` changes what it names and no more, and converts alike on every engine.

use super::{add, app_with, columns, migrated, refuses, states};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

fn shown(app: &TestApp) -> String {
    app.db().shown_definition("t").unwrap().unwrap()
}

#[test]
fn on_mysql_a_comment_is_all_that_changes() {
    for_engines(&[Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        let mut definitions = vec![
            r"VARCHAR(30) AS (CONCAT(name, ' €😀\'\\')) STORED",
            "TEXT DEFAULT ('café😀')",
            "VARBINARY(8) DEFAULT 'abc'",
            "BINARY(4) DEFAULT 0x01FF0004",
            "VARCHAR(20) DEFAULT (name)",
            "INT INVISIBLE CHECK (c5 > 0)",
            "JSON",
            "VARCHAR(9) CHARACTER SET latin1 NOT NULL DEFAULT 'é, not on'",
            "TIMESTAMP(3) NULL DEFAULT '2020-01-01 00:00:00' ON UPDATE CURRENT_TIMESTAMP(3)",
            "BIT(3) DEFAULT b'101'",
            "INT UNSIGNED ZEROFILL DEFAULT (1 + 2)",
        ];
        definitions.extend(match app.is_mariadb() {
            true => ["TEXT COMPRESSED", "INT AS (LENGTH(name)) VIRTUAL INVISIBLE", "UUID"],
            false => ["POINT SRID 4326", "INT AS (LENGTH(name)) STORED NOT NULL", "VARCHAR(9) DEFAULT '😀'"],
        });
        let names: Vec<String> = (0..definitions.len()).map(|at| format!("c{at}")).collect();
        let all: Vec<String> = names.iter().zip(&definitions).map(|(name, sql)| format!("{name} {sql}")).collect();
        app.sql(&format!("CREATE TABLE t (id INT PRIMARY KEY, name VARCHAR(20), {})", all.join(", ")));
        app.sql("INSERT INTO t (id, name) VALUES (1, 'x')");
        let (before, select) = (shown(&app), format!("SELECT {} FROM t", names.join(", ")));
        let row = app.rows(&select).remove(0);
        assert!(row.starts_with(r"x €😀'\|café😀|"), "{row}");

        let steps = ["first", "hello"].iter().flat_map(|comment| {
            names.iter().map(move |name| format!("  - alter_field: {{t: {{{name}: {{comment: {comment}}}}}}}\n"))
        });
        add(&app, 1, &format!("UP:\n{}", steps.collect::<String>()));
        let planned = app.cake("migrate --dry-run").success().stdout;
        assert_eq!(planned.matches("SRID 4326").count(), if app.is_mariadb() { 0 } else { 2 });
        app.cake("migrate").success();
        assert_eq!(shown(&app).matches(" COMMENT 'hello'").count(), names.len());
        assert_eq!(shown(&app).replace(" COMMENT 'hello'", ""), before);
        app.sql("INSERT INTO t (id, name) VALUES (2, 'x')");
        assert_eq!(app.rows(&select), [row.as_str(); 2]);
    });
}

#[test]
fn letters_outside_ascii_are_read_from_expressions() {
    for_each_engine(|engine| {
        let create = "UP: {create_table: {t: {k: {type: string, check: \"k IN ('été', 'hiver')\"}, d: {type: text, default: café}}}}";
        let app = migrated(engine, &[create]);
        app.cake("schema t").success().says("été").says("café").never_says("Ã");
        add(&app, 2, "UP: {alter_field: {t: {d: {comment: hello}}}}");
        app.cake("migrate").success();
        app.cake("migrate diff").success();
    });
}

#[test]
fn a_check_that_is_named_like_a_column_is_kept_once_and_can_be_dropped() {
    for_each_engine(|engine| {
        let app = app_with(engine, &["UP: {alter_field: {t: {price: bigint}}}", "UP: {drop_check: {t: price}}"]);
        app.sql("CREATE TABLE t (price INT, CONSTRAINT price CHECK (price > 0))").cake("migrate up").success();
        assert_eq!(super::table(&app, "t").checks.len(), 1);
        assert!(refuses(&app, "INSERT INTO t VALUES (0)"));
        app.cake("migrate").success();
        app.sql("INSERT INTO t VALUES (0)");
    });
}

#[test]
fn a_check_on_a_mariadb_column_goes_alone_or_with_its_column() {
    for_engines(&[Engine::MySql], |engine| {
        let app =
            app_with(engine, &["UP: [{drop_check: {t: a > 0}}, {drop_field: {t: b}}, {alter_field: {t: {j: text}}}]"]);
        app.sql("CREATE TABLE t (a INT CHECK (a > 0), b INT CHECK (b > 0), j JSON)").cake("migrate").success();
        app.sql("INSERT INTO t VALUES (0, 'no JSON')");
    });
}

#[test]
fn text_becomes_a_boolean_or_nothing_changes() {
    for_each_engine(|engine| {
        let app = app_with(engine, &["UP: {alter_field: {lamps: {lit: {type: boolean}}}}"]);
        app.sql(
            "CREATE TABLE lamps (id INTEGER PRIMARY KEY, lit VARCHAR(5) DEFAULT 'false');
             INSERT INTO lamps VALUES (1, 'true'), (2, 'false'), (3, 't'), (4, '1'), (5, '0'), (6, NULL), (8, 'maybe')",
        );
        app.cake("migrate").exits(1);
        assert_eq!(app.rows("SELECT lit FROM lamps WHERE id IN (1, 8) ORDER BY id"), ["true", "maybe"]);
        app.sql("DELETE FROM lamps WHERE id = 8");
        if engine == Engine::MySql {
            // It converts only digits.
            app.sql("UPDATE lamps SET lit = lit LIKE 't%' WHERE id < 4");
        }
        app.cake("migrate").success();
        app.sql("INSERT INTO lamps (id) VALUES (7)");
        let ids = |value: &str| app.rows(&format!("SELECT id FROM lamps WHERE lit = {value} ORDER BY id")).join(" ");
        assert_eq!([ids("true"), ids("false")], ["1 3 4", "2 5 7"]);
    });
}

#[test]
fn values_and_defaults_are_converted_alike_on_every_engine() {
    for_each_engine(|engine| {
        let change = "UP: {alter_field: {t: {n: integer, price: {scale: 1}, digits: bigint, at: date, day: datetime}}}";
        let app = app_with(engine, &[change]);
        app.sql(
            "CREATE TABLE t (id INT PRIMARY KEY, n DECIMAL(6,2) DEFAULT 1.75, price DECIMAL(6,2), digits VARCHAR(20),
               at DATETIME DEFAULT '2020-02-03 04:05:06', day DATE);
             INSERT INTO t VALUES (1, 2.75, 1.26, '9007199254740993', '2020-01-02 03:04:05', '2020-01-02'), (2, -2.5, NULL, '-7', NULL, NULL)",
        );
        app.cake("migrate").success();
        app.sql("INSERT INTO t (id) VALUES (3)");
        assert_eq!(
            app.rows("SELECT * FROM t ORDER BY id"),
            [
                "1|3|1.3|9007199254740993|2020-01-02|2020-01-02 00:00:00",
                "2|-3|NULL|-7|NULL|NULL",
                "3|2|NULL|NULL|2020-02-03|NULL"
            ]
        );
    });
}

#[test]
fn sqlite_refuses_a_value_that_the_new_type_cannot_hold() {
    for kind in ["integer", "float", "date", "time", "json"] {
        let app = app_with(Engine::Sqlite, &[format!("UP: {{alter_field: {{t: {{v: {kind}}}}}}}")]);
        app.sql("CREATE TABLE t (v TEXT); INSERT INTO t VALUES ('12 or so')");
        app.cake("migrate").exits(1).says("each value of t.v must be").says("in an earlier step");
        assert_eq!(
            (columns(&app, "t"), app.rows("SELECT v FROM t")),
            (vec!["v text".to_owned()], vec!["12 or so".to_owned()])
        );
    }
}

#[test]
fn a_default_that_the_new_definition_rejects_is_refused() {
    for_each_engine(|engine| {
        let create = "UP: {create_table: {staff: {role: {type: enum, values: [cook, host, boss], default: cook}, code: {type: string, default: none1}}}}";
        let app = migrated(engine, &[create]);
        add(&app, 2, "UP: {alter_field: {staff: {code: integer}}}");
        app.cake("migrate").exits(1).says("the default `none1` of `code`");
        add(&app, 2, "UP: {alter_field: {staff: {role: {values: [boss, host]}}}}");
        app.cake("migrate --dry-run").exits(2).says("the default `cook`");
        app.cake("migrate verify").exits(3).says("the default `cook`");
        app.cake("migrate").exits(1).says("not one of the enum's values");
        assert_eq!(states(&app), ["applied", "pending"]);
        app.sql("INSERT INTO staff (id) VALUES (9)").sql("DELETE FROM staff");
        add(&app, 2, "UP: {alter_field: {staff: {role: {values: [boss, host], default: host}}}}");
        app.cake("migrate").success();
    });
}

#[test]
fn a_wider_key_lifts_the_written_limit_of_its_sequence() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app_with(engine, &["UP: {alter_field: {a: {id: bigint}, b: {id: bigint}}}"]);
        for (name, limit) in [("a", i32::MAX), ("b", 999)] {
            app.sql(&format!("CREATE SEQUENCE {name}_ids MAXVALUE {limit}; CREATE TABLE {name} (id INT PRIMARY KEY DEFAULT nextval('{name}_ids'))"));
        }
        app.cake("migrate").success();
        assert_eq!(
            app.rows("SELECT max_value FROM pg_sequences ORDER BY sequencename"),
            [i64::MAX.to_string(), "999".to_owned()]
        );
    });
}

#[test]
fn an_index_on_a_prefix_takes_long_values_on_every_engine() {
    for_each_engine(|engine| {
        let indexes = "[{columns: [{column: a, length: 255}]}, {columns: [n, {column: b, length: 9}], unique: true}]";
        let app = migrated(
            engine,
            &[&format!("UP: [{{create_table: {{t: {{n: int, a: text, b: text}}}}}}, {{add_index: {{t: {indexes}}}}}]")],
        );
        let mut random = fastrand::Rng::with_seed(1);
        let long: String = std::iter::repeat_with(|| random.alphanumeric()).take(6_000).collect();
        let insert = format!("INSERT INTO t (n, a, b) VALUES (1, '{long}', '{long}')");
        assert!(!refuses(&app, &insert) && refuses(&app, &insert));
        assert_eq!(app.count(&format!("t WHERE a = '{long}'")), 1);
        add(&app, 2, "UP: {drop_index: {t: [[a], [n, b]]}}");
        app.cake("migrate").success();
        assert!(super::table(&app, "t").indexes.is_empty());
        app.cake("migrate verify").success();
    });
}
