//! Any column's value is read exactly, and goes back as it was.

use cake_console::schema::Value;

use crate::support::{Engine, TestApp, for_each_engine};

/// A type, a value in SQL, and how it reads.
fn samples(engine: Engine) -> Vec<(&'static str, &'static str, &'static str)> {
    let shared = [
        ("BIGINT", "-9223372036854775807", "-9223372036854775807"),
        ("VARCHAR(9)", "'it''s 🎂'", "it's 🎂"),
        ("TEXT", "''", ""),
        ("TEXT", "NULL", "NULL"),
        ("DOUBLE PRECISION", "0.30000000000000004", "0.30000000000000004"),
        ("DATE", "'2026-01-02'", "2026-01-02"),
        ("TIME", "'03:04:05'", "03:04:05"),
    ];
    let own: &[_] = match engine {
        Engine::Sqlite => &[
            ("", "'12'", "12"),
            ("INTEGER", "'many'", "many"),
            ("BLOB", "X'00ff'", "0x00ff"),
            ("BLOB", "X''", "0x"),
            ("TEXT", "CAST(X'e9' AS TEXT)", "0xe9"),
            ("DATETIME", "1767225600", "1767225600"),
            ("BOOLEAN", "2", "2"),
        ],
        Engine::Postgres => &[
            ("NUMERIC(30,10)", "12345678901234567890.0123456789", "12345678901234567890.0123456789"),
            ("BOOLEAN", "true", "true"),
            ("REAL", "0.1", "0.10000000149011612"),
            ("FLOAT8", "'-Infinity'", "-inf"),
            ("BYTEA", "'\\x00ff'", "0x00ff"),
            ("CHAR(3)", "'ab'", "ab "),
            ("TIMESTAMPTZ", "'2026-01-01 01:00:00.5+01'", "2026-01-01 00:00:00.5+00"),
            ("TIMESTAMP", "'infinity'", "infinity"),
            ("TEXT[]", "ARRAY['a b', NULL]", "{\"a b\",NULL}"),
            ("JSON", "'{\"a\":  1}'", "{\"a\":  1}"),
            ("UUID", "'00000000-0000-0000-0000-00000000000a'", "00000000-0000-0000-0000-00000000000a"),
            ("BIT(3)", "B'101'", "101"),
            ("INTERVAL", "'1 mon 2 days'", "1 mon 2 days"),
            ("POINT", "'(1,2)'", "(1,2)"),
        ],
        Engine::MySql => &[
            ("DECIMAL(30,10)", "12345678901234567890.0123456789", "12345678901234567890.0123456789"),
            ("BIGINT UNSIGNED", "18446744073709551615", "18446744073709551615"),
            ("TINYINT(1)", "-5", "-5"),
            ("TINYINT(1) UNSIGNED", "200", "200"),
            ("MEDIUMINT", "-70000", "-70000"),
            ("FLOAT", "16777215", "16777215"),
            ("DATETIME", "'0000-00-00 00:00:00'", "0000-00-00 00:00:00"),
            ("DATE", "'2026-00-00'", "2026-00-00"),
            ("DATETIME(6)", "'2026-01-02 03:04:05.000006'", "2026-01-02 03:04:05.000006"),
            ("TIME", "'-100:00:01'", "-100:00:01"),
            ("YEAR", "2026", "2026"),
            ("BIT(64)", "18446744073709551615", "18446744073709551615"),
            ("BIT(10)", "b'1000000001'", "513"),
            ("BLOB", "X'00ff'", "0x00ff"),
            ("VARBINARY(4)", "'ab'", "0x6162"),
            ("VARCHAR(4) COLLATE utf8mb4_bin", "'é'", "é"),
            ("VARCHAR(4) CHARACTER SET latin1", "'é'", "é"),
            ("ENUM('2','1')", "'1'", "1"),
            ("SET('a','b')", "'a,b'", "a,b"),
            ("POINT", "POINT(0, 0)", "0x00000000010100000000000000000000000000000000000000"),
        ],
    };
    [&shared, own].concat()
}

#[test]
fn every_type_is_read_and_written_back_exactly() {
    for_each_engine(|engine| {
        let (app, samples) = (TestApp::empty(engine), samples(engine));
        let mut db = app.db();
        if engine == Engine::MySql {
            db.execute("SET sql_mode = ''").unwrap();
        }
        let columns: Vec<String> = samples.iter().enumerate().map(|(at, (kind, ..))| format!("c{at} {kind}")).collect();
        let values: Vec<&str> = samples.iter().map(|(_, sql, _)| *sql).collect();
        db.execute(&format!("CREATE TABLE t ({}); INSERT INTO t VALUES ({})", columns.join(", "), values.join(", ")))
            .unwrap();
        let columns = db.schema().unwrap().tables.remove(0).columns;

        let select = db.sql("SELECT ").join(", ", &columns, |sql, column| sql.read("t", column)).push(" FROM t");
        let row = db.rows(&select).unwrap().remove(0);
        let expected: Vec<&str> = samples.iter().map(|(.., read)| *read).collect();
        assert_eq!(row.iter().map(Value::to_string).collect::<Vec<_>>(), expected);

        let pairs = columns.iter().zip(&row);
        let insert = db
            .sql("INSERT INTO t VALUES (")
            .join(", ", pairs, |sql, (column, value)| sql.value_for(column, value.clone()));
        db.execute(&insert.push(")")).unwrap();
        // With a bound value, the rows come by another protocol.
        assert_eq!(db.rows(&select.push(" WHERE 1 = ").value(1)).unwrap(), [row.clone(), row]);
        if let Some(rows) = app.rows_by_client("t") {
            assert_eq!(rows, [rows[0].as_str(); 2]);
        }
    });
}
