//! What the classic format lacks.

use super::{add, app_with, columns, indexes, migrated, refuses, table};
use crate::support::{Engine, for_each_engine, for_engines};

#[test]
fn references_take_their_parents_type_and_act_as_written() {
    let text = "
UP:
  create_table:
    clubs: {id: uuid}
    seats: {hall: int, place: [string, 4], primary_key: [hall, place]}
    members:
      club_id: {references: clubs, on_delete: set_null, on_update: cascade}
      mentor_id: {references: members}
      hall: int
      place: [string, 4]
      foreign_keys: [{columns: [hall, place], references: seats, on_delete: cascade}]
      indexes: [[hall, place]]";
    for_each_engine(|engine| {
        let app = migrated(engine, &[text]);
        assert_eq!(columns(&app, "members")[1..3], ["club_id string(36)", "mentor_id integer"]);
        assert_eq!(indexes(&app, "members"), ["club_id", "hall,place", "mentor_id"]);
        app.sql("INSERT INTO clubs (id) VALUES ('a'); INSERT INTO seats (hall, place) VALUES (1, 'x')");
        app.sql("INSERT INTO members (club_id, hall, place) VALUES ('a', 1, 'x')");
        assert!(refuses(&app, "UPDATE members SET mentor_id = 9"));
        assert_eq!(app.sql("UPDATE clubs SET id = 'b'").rows("SELECT club_id FROM members"), ["b"]);
        assert_eq!(app.sql("DELETE FROM clubs").count("members WHERE club_id IS NULL"), 1);
        assert_eq!(app.sql("DELETE FROM seats").count("members"), 0);
    });
}

#[test]
fn enums_and_checks_hold_on_every_engine_and_can_be_changed() {
    let text = "
UP:
  create_table:
    kites:
      state: {type: enum, values: [new, \"it's torn\"], default: new}
      span: {type: int, check: span > 0}
      checks: [span < 9]";
    for_each_engine(|engine| {
        let app = migrated(engine, &[text]);
        app.sql("INSERT INTO kites (state, span) VALUES ('it''s torn', 1)");
        for change in ["state = 'lost'", "span = 0", "span = 9"] {
            assert!(refuses(&app, &format!("UPDATE kites SET {change}")), "{change}");
        }
        add(&app, 2, "UP: {alter_field: {kites: {state: {values: [new, lost]}}}}");
        app.cake("migrate").exits(1);
        assert_eq!(app.rows("SELECT state FROM kites"), ["it's torn"]);
        add(
            &app,
            2,
            "UP:\n  alter_field: {kites: {state: {values: [new, lost, it's torn]}}}\n  drop_check: {kites: span < 9}",
        );
        app.cake("migrate").success();
        app.sql("INSERT INTO kites (state, span) VALUES ('lost', 9)").sql("INSERT INTO kites (span) VALUES (2)");
        assert_eq!(app.rows("SELECT state FROM kites ORDER BY id"), ["it's torn", "lost", "new"]);
    });
}

#[test]
fn the_newer_types_defaults_and_views_work() {
    let text = "
UP:
  create_table:
    kites:
      price: {type: decimal, precision: 12, scale: 3, default: 1.125}
      facts: {type: json, default: {}}
      hits: {type: bigint, default: {sql: 2 + 3}}
      twice: {type: bigint, generated: hits * 2}
      day: {type: date, default: now}
      story: {type: text, default: 'a \\ ''b'''}
  create_view:
    popular: SELECT id, twice FROM kites WHERE hits > 1";
    for_each_engine(|engine| {
        let app = migrated(engine, &[text]);
        app.sql("INSERT INTO kites (id) VALUES (1)");
        assert_eq!(app.rows("SELECT price, facts, story FROM kites WHERE day IS NOT NULL"), ["1.125|{}|a \\ 'b'"]);
        assert_eq!(app.rows("SELECT twice FROM popular"), ["10"]);
        app.cake("migrate down --yes").success();
    });
}

#[test]
fn a_partial_unique_index_is_refused_where_there_is_none() {
    for_each_engine(|engine| {
        let second = "UP: {add_index: {kites: {columns: [code], unique: true, where: span > 0}}}";
        let app = app_with(engine, &["UP: {create_table: {kites: {code: string, span: int}}}", second]);
        if engine == Engine::MySql {
            app.cake("migrate").exits(2).says("no partial index");
            return;
        }
        app.cake("migrate").success();
        app.sql("INSERT INTO kites (code, span) VALUES ('a', 0), ('a', 0), ('a', 1)");
        assert!(refuses(&app, "INSERT INTO kites (code, span) VALUES ('a', 2)"));
    });
}

#[test]
fn a_change_of_type_converts_the_values() {
    for_each_engine(|engine| {
        let app = migrated(engine, &["UP: {create_table: {kites: {span: [string, 9, '7'], flies: int, no_dates: }}}"]);
        app.sql("INSERT INTO kites (span, flies) VALUES ('12', 1)");
        add(&app, 2, "UP: {alter_field: {kites: {id: uuid, span: integer, flies: boolean}}}");
        app.cake("migrate").success();
        assert_eq!(columns(&app, "kites"), ["id string(36) not null", "span integer = 7", "flies boolean"]);
        assert_eq!(app.rows("SELECT id, span + 1 FROM kites WHERE flies"), ["1|13"]);
        app.cake("migrate down").success();
        assert_eq!(
            app.sql("INSERT INTO kites (flies) VALUES (0)").rows("SELECT id, span FROM kites ORDER BY id"),
            ["1|12", "2|7"]
        );
    });
}

#[test]
fn the_columns_of_one_alter_field_are_changed_in_one_pass() {
    for_each_engine(|engine| {
        let app = migrated(engine, &["UP: {create_table: {kites: {a: int, b: int}}}"]);
        add(&app, 2, "UP: {alter_field: {kites: {a: bigint, b: bigint}}}");
        assert_eq!(app.cake("migrate --dry-run").success().stdout.matches("ALTER TABLE").count(), 1);
    });
}

#[test]
fn a_widened_serial_counts_past_the_old_limit() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = migrated(
            engine,
            &["UP: {query: CREATE TABLE kites (id serial PRIMARY KEY), alter_field: {kites: {id: bigint}}}"],
        );
        app.sql("SELECT setval('kites_id_seq', 2147483647); INSERT INTO kites DEFAULT VALUES");
        assert_eq!(app.rows("SELECT id FROM kites"), ["2147483648"]);
    });
}

#[test]
fn a_shorter_column_never_cuts_a_value() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = migrated(engine, &["UP: {create_table: {kites: {name: string}}}"]);
        app.sql("INSERT INTO kites (name) VALUES ('Albatross')");
        add(
            &app,
            2,
            "UP:\n  query: {mysql: SET sql_mode = '', postgres: []}\n  alter_field: {kites: {name: {length: 3}}}",
        );
        app.cake("migrate").exits(1);
        assert_eq!(app.rows("SELECT name FROM kites"), ["Albatross"]);
    });
}

#[test]
fn a_legacy_mysql_column_keeps_what_is_not_mentioned() {
    for_engines(&[Engine::MySql], |engine| {
        let alter = "UP:
  query: SET sql_mode = 'TRADITIONAL'
  alter_field: {kites: {name: {length: 40}, hits: {null: false}, seen: {comment: x}, id: bigint}}
  add_field: {kites: {span: {type: int, after: id}}}";
        let app = app_with(engine, &[alter]);
        app.sql("SET sql_mode = ''").sql(
            "CREATE TABLE kites (id INT UNSIGNED AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9) COLLATE latin1_bin DEFAULT 'é' COMMENT 'it''s', \
             hits INT(4) UNSIGNED ZEROFILL DEFAULT 1, seen TIMESTAMP DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP, \
             flown DATE NOT NULL DEFAULT '0000-00-00') ENGINE=MyISAM; INSERT INTO kites () VALUES ()",
        );
        let mut expected = table(&app, "kites").columns;
        app.cake("migrate").success();
        let mut found = table(&app, "kites").columns;
        assert_eq!(found.remove(1).name, "span");
        assert!(
            found[0].auto_increment && found[0].native.starts_with("bigint") && found[0].native.ends_with("unsigned")
        );
        (expected[1].native, expected[1].kind) = ("varchar(40)".to_owned(), found[1].kind.clone());
        (expected[2].nullable, expected[3].comment) = (false, Some("x".to_owned()));
        assert_eq!(found[1..], expected[1..]);
    });
}

#[test]
fn a_table_or_column_that_a_key_refers_to_is_not_dropped() {
    for_each_engine(|engine| {
        let app = migrated(
            engine,
            &["UP: {create_table: {kites: , reels: {kite_id: {references: kites, on_delete: cascade}}}}"],
        );
        app.sql("INSERT INTO kites (id) VALUES (1); INSERT INTO reels (kite_id) VALUES (1)");
        for step in ["drop_table: kites", "truncate_table: kites", "drop_field: {kites: id}"] {
            add(&app, 2, &format!("UP: {{{step}}}"));
            app.cake("migrate").exits(1).says("a foreign key of `reels` refers to it");
        }
        assert_eq!(app.count("reels"), 1);
    });
}

#[test]
fn a_key_that_begins_to_be_numbered_keeps_its_zero() {
    for_each_engine(|engine| {
        let app = migrated(engine, &["UP: {create_table: {kites: {id: {auto_increment: false}, name: string}}}"]);
        app.sql("INSERT INTO kites (id, name) VALUES (0, 'None')");
        add(&app, 2, "UP: {alter_field: {kites: {id: {auto_increment: true}}}}");
        app.cake("migrate").success();
        app.sql("INSERT INTO kites (name) VALUES ('Red')");
        assert_eq!(app.rows("SELECT id FROM kites ORDER BY id"), ["0", "1"]);
    });
}

#[test]
fn a_number_becomes_an_enum_by_its_value_and_never_by_its_position() {
    for_each_engine(|engine| {
        let app = migrated(engine, &["UP: {create_table: {kites: {tails: int}}}"]);
        app.sql("INSERT INTO kites (tails) VALUES (1)");
        let to_enum = "{alter_field: {kites: {tails: {type: enum, values: ['0', '1']}}}}";
        add(&app, 2, &format!("UP: {to_enum}"));
        if engine == Engine::MySql {
            app.cake("migrate").exits(1).says("change it to `string` in an earlier step");
            add(&app, 2, &format!("UP: [{{alter_field: {{kites: {{tails: string}}}}}}, {to_enum}]"));
        }
        for command in ["migrate", "migrate down"] {
            app.cake(command).success();
            assert_eq!(app.rows("SELECT tails FROM kites"), ["1"]);
        }
    });
}

#[test]
fn a_shorter_array_type_never_cuts_a_value() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app_with(engine, &["UP: {alter_field: {kites: {names: {native: 'varchar(3)[]'}}}}"]);
        app.sql("CREATE TABLE kites (names text[]); INSERT INTO kites VALUES ('{Albatross}')");
        app.cake("migrate").exits(1).says("too long");
        app.sql("UPDATE kites SET names = '{Auk}'").cake("migrate").success();
    });
}

#[test]
fn a_default_that_mysql_cannot_show_is_not_restated_in_silence() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app_with(engine, &["UP: {alter_field: {kites: {mood: {length: 9}}}}"]);
        app.sql("CREATE TABLE kites (mood VARCHAR(4) DEFAULT '\u{1FA81}') CHARSET utf8mb4");
        app.cake("migrate --dry-run").success().says("state its `default` or `values` again");
    });
}

#[test]
fn a_table_is_renamed_to_another_case() {
    for_each_engine(|engine| {
        let first = "UP: {create_table: {kites: , reels: {kite_id: {references: kites}}}}";
        let app = migrated(engine, &[first, "UP: {rename_table: {kites: Kites}}"]);
        assert_eq!(table(&app, "reels").foreign_keys[0].parent, "Kites");
        app.cake("migrate down").success();
        assert_eq!(table(&app, "reels").foreign_keys[0].parent, "kites");
    });
}
