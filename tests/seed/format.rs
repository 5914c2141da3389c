//! The two classic dialects, and every generator.

use super::{KITES, added, app_with, kites};
use crate::support::{Engine, for_each_engine, for_engines};

#[test]
fn a_file_for_each_table_has_labels_children_and_repeats() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT").now("2026-03-31T10:00:00Z");
        app.write(
            "config/data/makers.yml",
            "north:\r\n\tname: North\r\n\tKite:\r\n\t\tcolour: red\r\nsouth:\r\n\tname: South\r\n\tkites:\r\n\t\trepeat-2:\r\n\t\t\tcolour: tan",
        );
        app.write(
            "config/data/kites.yml",
            "-\n  maker_id: south\n  colour: blue\n- {maker: north, colour: no}\n- {maker_id: 2}\n",
        );
        app.write("config/data/gone.yml", "#\n# Data file\n#\n");
        app.cake("fixtures").success();
        assert_eq!(app.rows(KITES), ["South|blue", "North|no", "South|NULL", "North|red", "South|tan", "South|tan"]);
        assert_eq!(app.rows("SELECT DISTINCT created FROM makers"), ["2026-03-31 10:00:00"]);
    });
}

#[test]
fn a_file_of_many_tables_numbers_its_rows_and_has_no_generators() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.write(
            "config/fixtures/001_all_fixture.yml",
            "kites:\n  - {maker_id: 7, colour: .WORD}\nmakers:\n    7:\n        name: 'Seven'\n    8:\n        id: 20\n        name: Twenty\n",
        );
        app.cake("seed").success();
        assert_eq!(app.rows("SELECT id, name FROM makers ORDER BY id"), ["7|Seven", "20|Twenty"]);
        assert_eq!(app.rows(KITES), ["Seven|.WORD"]);
    });
}

#[test]
fn a_key_that_is_no_column_is_left_out_only_in_a_file_of_many_tables() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.write("fixtures/all_fixture.yml", "makers:\n  1: {name: One, rank: 4}\n  2: {name: Two, rank: 5}\n");
        let run = app.cake("seed").success().says("all_fixture.yml:2");
        assert_eq!(run.stderr.matches("has no column `rank`").count(), 1);
        assert_eq!(app.rows("SELECT name FROM makers ORDER BY id"), ["One", "Two"]);
        app.write("fixtures/kites.yml", "- {color: red}\n").cake("seed").exits(2).says("did you mean `colour`");
    });
}

#[test]
fn each_generator_gives_its_kind_of_value() {
    let sentence = r"[A-Z][a-z ]+\.";
    let samples = [
        (".UUID", "[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}".to_owned()),
        (".NUMBER", "[1-9]|[1-4][0-9]|50".into()),
        (".NUMBER(-3, -2)", "-[23]".into()),
        (".CURRENCY", r"[1-9]\.\d\d".into()),
        (".CURRENCY(20,21)", r"2[01]\.\d\d".into()),
        (".STRING", "[a-z0-9]{4}".into()),
        (".STRING(9)", "[a-z0-9]{9}".into()),
        (".WORD", "[a-z]+".into()),
        (".WORDS", "[a-z]+( [a-z]+){2}".into()),
        (".SENTENCE(2)", r"[A-Z][a-z]+ [a-z]+\.".into()),
        (".SENTENCES(2)", format!("{sentence} {sentence}")),
        (".PARAGRAPH", format!("{sentence}( {sentence}){{2}}")),
        (".PARAGRAPHS(2)", "[A-Za-z .]+\n\n[A-Za-z .]+".into()),
        (".LOREM", format!("{sentence}( {sentence})+")),
        (".NAME", "[A-Z][a-z]+ [A-Z][a-z]+".into()),
        (".FIRST_NAME", "[A-Z][a-z]+".into()),
        (".SURNAME", "[A-Z][a-z]+".into()),
        (".PREFIX", r"Dr\.|Miss|Mrs?\.|Ms\.".into()),
        (".SUFFIX", r"III?|[JS]r\.|PhD".into()),
        (".RANDOM_DATE", r"2026-03-\d\d \d\d:\d\d:\d\d".into()),
        ("[a, b]", "a|b".into()),
        ("'.NOW'", r"\.NOW".into()),
        ("NOW", "NOW".into()),
        (".htaccess", r"\.htaccess".into()),
    ];
    for_each_engine(|engine| {
        let columns: String = (0..samples.len()).map(|at| format!(", c{at} TEXT")).collect();
        let app = app_with(engine, &format!("CREATE TABLE things (ID, short VARCHAR(9){columns})"))
            .now("2026-03-31T10:00:00Z");
        let fields: String =
            samples.iter().enumerate().map(|(at, (written, _))| format!("  c{at}: {written}\n")).collect();
        app.write("fixtures/things.yml", format!("repeat-40:\n  short: .LOREM\n{fields}"));
        assert_eq!(added(&app), 40);
        for (at, (written, pattern)) in samples.iter().enumerate() {
            let pattern = pcre2::bytes::Regex::new(&format!("^(?:{pattern})$")).unwrap();
            for value in app.rows(&format!("SELECT c{at} FROM things")) {
                assert!(pattern.is_match(value.as_bytes()).unwrap(), "{written} gave {value}");
            }
        }
        assert_eq!(
            app.rows("SELECT COUNT(DISTINCT c0), COUNT(DISTINCT c20), MAX(LENGTH(short)) FROM things"),
            ["40|2|9"]
        );
    });
}

#[test]
fn times_are_in_the_apps_zone_and_the_columns_form() {
    for_each_engine(|engine| {
        let app = app_with(
            engine,
            "CREATE TABLE times (ID, a DATETIME, b DATETIME, c DATE, d TIME, e INTEGER, created DATETIME)",
        );
        let app = app.now("2026-03-31T22:30:00Z");
        app.write("cake.yml", "timezone: Europe/Berlin\n");
        app.write("fixtures/times.yml", "- {a: .LAST_MONTH, b: .AGO(400 days), c: NOW, d: .NOW, e: .AGO(1h)}\n");
        app.cake("seed").success().says("CAKE_NOW");
        assert_eq!(
            app.rows("SELECT a, b, c, d, e, created FROM times"),
            ["2026-03-01 00:30:00|2025-02-24 23:30:00|2026-04-01|00:30:00|1774992600|2026-04-01 00:30:00"]
        );
    });
}

#[test]
fn a_column_with_a_zone_gets_the_instant() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let kind = if engine == Engine::Postgres { "TIMESTAMPTZ" } else { "TIMESTAMP NULL" };
        let app = app_with(engine, &format!("CREATE TABLE times (ID, a {kind})")).now("2026-03-31T22:30:00Z");
        app.write("cake.yml", "timezone: Europe/Berlin\n").write("fixtures/times.yml", "- a: .NOW\n");
        app.cake("seed").success();
        assert_eq!(app.count("times WHERE a = '2026-03-31 22:30:00'"), 1);
    });
}

#[test]
fn what_is_missing_gets_a_uuid_a_default_or_a_blank() {
    for_each_engine(|engine| {
        let app = app_with(
            engine,
            "CREATE TABLE shops (id CHAR(36) PRIMARY KEY, name VARCHAR(9) NOT NULL, stock INTEGER NOT NULL,
                 is_open BOOLEAN NOT NULL, kind VARCHAR(9) NOT NULL DEFAULT 'stall', opened DATE);
             CREATE TABLE signs (ID, shop_id CHAR(36))",
        );
        app.write("fixtures/shops.yml", "corner: {opened: '', kind: }\n")
            .write("fixtures/signs.yml", "- shop_id: corner\n");
        app.cake("seed")
            .success()
            .says("`shops.name` is required")
            .says("`shops.stock` is required")
            .never_says("shops.kind");
        assert_eq!(
            app.rows("SELECT LENGTH(s.id), name, stock, kind, opened FROM shops s JOIN signs ON shop_id = s.id WHERE NOT is_open"),
            ["36||0|stall|NULL"]
        );
    });
}

#[test]
fn a_wrong_file_is_refused_with_its_line_before_anything_is_loaded() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.write("fixtures/makers.yml", "north: {name: North}\n");
    for (row, words) in [
        ("colour: .WROD", "did you mean `.WORD`?"),
        ("colour: .NUMBER(9,1)", "the lower first"),
        ("colour: .STRING(99999999999)", "a count from 1"),
        ("colour: .AGO(3 fortnights)", "not a length of time"),
        ("{colour: .NUMBER(1,9)}", "lacks its `)`"),
        ("colour: .RANDOM", "points at no table"),
        ("colur: red", "did you mean `colour`?"),
        ("maker_id: nroth", "did you mean `north`?"),
        ("id: many", "takes a whole number"),
        ("id: 1", "two rows of `kites` have the same `id`"),
        ("colour: {a: 1}", "quote JSON"),
        ("colour: <?php echo 1 ?>", "holds PHP"),
        ("red", "a row is a set"),
    ] {
        app.write("fixtures/kites.yml", format!("- id: 1\n- {row}\n"));
        let error = app.cake("seed --json").exits(2).says(words).json()["error"].take();
        assert_eq!((error["file"].as_str(), error["line"].as_u64()), (Some("fixtures/kites.yml"), Some(2)), "{row}");
    }
    for (text, words) in
        [("# cake fixtures, format 2\n[]", "newer cake"), ("repeat-99999999999999999999: {}", "more than")]
    {
        app.write("fixtures/kites.yml", text).cake("seed").exits(2).says(words);
    }
    app.write("fixtures/kites.yml", "[]").write("fixtures/kitez.yml", "- id: 1\n");
    app.cake("seed").exits(2).says("did you mean `kites`?");
    assert_eq!(app.count("makers"), 0);

    // A fault in another table's file does not stand in the way.
    app.cake("seed Maker").success();
    assert_eq!(app.count("makers"), 1);
}
