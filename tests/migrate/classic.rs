//! Files as people wrote them for the old shells.

use super::{add, app_with, columns, indexes, migrated, refuses, states, table, tables};
use crate::support::{Engine, TestApp, for_each_engine};

#[test]
fn every_spelling_of_a_column_gives_its_type() {
    let text = "---
UP:
  create_tables:
    kites:
      colour:
      span: int
      code: [unique, 12, not_null, string]
      motto: {type: text, length: 80, notnull: true}
      price:
        type: float
        length: 8,2
        default: false
        - not_null
      weight: {type: float, length: 8}
      story:
        type:text
        length:
        default:
      flies: {type: bool, default: false, length: 1}
      tails: {type: integer, length: 255, default: 0, index: }
      note: {default: '', null: no}
      mood: [string, 9, calm, isnull]
      built: {type: timestamp, null: true}
      picture: blob
      maker_id:
      shop_id: [11]
      batch_id: [uuid]
      owner: fkey
      fkeys: [club, town]
      - no_dates
";
    for_each_engine(|engine| {
        let app = migrated(engine, &[text]);
        let expected = [
            "id integer not null auto",
            "colour string(255)",
            "span integer",
            "code string(12) not null",
            "motto string(80) not null",
            "price decimal(8,2) not null",
            "weight float",
            "story text",
            "flies boolean = false",
            "tails integer = 0",
            "note string(255) not null = ",
            "mood string(9) = calm",
            "built datetime",
            "picture binary",
            "maker_id integer",
            "shop_id string(11)",
            "batch_id string(36)",
            "owner_id integer",
            "club_id integer",
            "town_id integer",
        ];
        assert_eq!(columns(&app, "kites"), expected);
        assert_eq!(indexes(&app, "kites"), ["club_id", "maker_id", "owner_id", "tails", "town_id", "unique code"]);
        assert!(table(&app, "kites").foreign_keys.is_empty());
    });
}

#[test]
fn the_automatic_columns_follow_the_flags() {
    let text = "UP:
\tcreate_table:
\t\tplain:
\t\tdeclared:
\t\t\tid:
\t\t\t\ttype: integer
\t\t\t\tlength: 10
\t\t\t\t- not_null
\t\t\tcreated: datetime
\t\tbare:
\t\t\t- [no_id, no_dates]
\t\t\ta: [int, primary]
\t\t\tb: [int, primary_key]
\t\tspilled:
\t\t\ta:
\t\t\t- no_dates
\t\t\t- modified
\t\ttokens:
\t\t\tid: [string, 32, primary]
\t\t\tcreated: false
\t\tuuids: {id: uuid, no_dates: }
\t\tbeside: {code: [int, primary], no_dates: yes}
\t\tkeyless: {id: false, a: int, modified: off}
";
    for_each_engine(|engine| {
        let app = migrated(engine, &[text]);
        let (id, created, modified) = ("id integer not null auto", "created datetime", "modified datetime");
        assert_eq!(columns(&app, "plain"), [id, created, modified]);
        assert_eq!(columns(&app, "declared"), [id, created, modified]);
        assert_eq!(columns(&app, "bare"), ["a integer not null", "b integer not null"]);
        assert_eq!(table(&app, "bare").primary_key, ["a", "b"]);
        assert_eq!(columns(&app, "spilled"), [id, "a string(255)", modified]);
        assert_eq!(columns(&app, "tokens"), ["id string(32) not null", modified]);
        assert_eq!(columns(&app, "uuids"), ["id string(36) not null"]);
        assert_eq!(indexes(&app, "beside"), ["unique code"]);
        assert_eq!(columns(&app, "keyless"), ["a integer", created]);
    });
}

#[test]
fn every_action_runs_in_written_order() {
    let second = "DOWN:\r
UP:\r
  query:\r
    first: INSERT INTO kites (name, slug, a, b) VALUES ('Red', 'red', 1, 2)\r
    second: INSERT INTO reels (a) VALUES (1)\r
  rename_columns:\r
    kites:\r
      name: title\r
      slug: name\r
  add_columns:\r
    kites:\r
      size: [int, not_null]\r
      label: {notnull: true}\r
      created:\r
  alter_field:\r
    kites:\r
      title: {length: 40, new_name: heading}\r
      name: {unique: false, index: true}\r
  drop_field:\r
    kites: {a: a}\r
  drop_columns:\r
    kites: [b]\r
  truncate_table: reels\r
  rename_table:\r
    kites: gliders\r
    reels: {name: spools}\r
  drop_tables:\r
    absent:\r
    lines:   ";
    for_each_engine(|engine| {
        let first = "UP: {create_table: {lines: , reels: {a: int}, kites: {name: [string, x], slug: [unique], a: [int, index], b: int, no_dates: }}}";
        let app = app_with(engine, &[first, second]);
        app.cake("migrate").success().says("there is no table `absent` to drop");
        assert_eq!(tables(&app), ["gliders", "spools"]);
        let expected = [
            "heading string(40) = x",
            "name string(255)",
            "size integer not null",
            "label string(255) not null",
            "created datetime",
        ];
        assert_eq!(columns(&app, "gliders")[1..], expected);
        assert_eq!(indexes(&app, "gliders"), ["name"]);
        assert_eq!(app.rows("SELECT heading, name, size, label FROM gliders"), ["Red|red|0|"]);
        assert_eq!(app.sql("INSERT INTO spools (a) VALUES (5)").rows("SELECT id, a FROM spools"), ["1|5"]);
    });
}

#[test]
fn merge_table_makes_the_columns_match_and_keeps_the_rows() {
    for_each_engine(|engine| {
        let app = migrated(engine, &["UP: {merge_table: {kites: {name: [string, 9, not_null], old: [int, index]}}}"]);
        app.sql("INSERT INTO kites (name) VALUES ('Red')");
        add(&app, 2, "UP: {merge_table: {kites: {name: text, span: {type: int, default: 3}, no_dates: }}}");
        app.cake("migrate").success();
        assert_eq!(columns(&app, "kites")[1..], ["name text", "span integer = 3"]);
        assert_eq!(app.rows("SELECT id, name, span FROM kites"), ["1|Red|3"]);
        app.cake("migrate down").exits(2).says("the values of kites.span");
        app.cake("migrate down --yes").success();
        assert_eq!((columns(&app, "kites").len(), indexes(&app, "kites").len()), (5, 1));
    });
}

#[test]
fn a_dump_with_the_old_state_table_and_mysqls_habits_runs_everywhere() {
    let dump = "UP:
  create_table:
    schema_info:
      - no_id
      version: int
    kites:
      - no_id
      - no_dates
      id: {type: integer, default: false, length: 11, key: primary, extra: auto_increment}
      flown: {type: datetime, default: 0000-00-00 00:00:00}
      rank: {type: boolean, default: 2}
      mysql_engine: MyISAM
      mysql_charset: latin1
DOWN:
  drop_table: [schema_info, kites]
";
    for_each_engine(|engine| {
        let app = migrated(engine, &[dump]);
        assert!(!app.db().has_table("schema_info").unwrap());
        app.sql("INSERT INTO kites (flown) VALUES (NULL)");
        assert_eq!(table(&app, "kites").transactional, engine != Engine::MySql);
        app.cake("migrate reset --yes").success();
        assert!(tables(&app).is_empty());
    });
}

#[test]
fn what_the_shells_dumped_from_a_database_is_read() {
    let dump = r#"---
UP:
  create_table:
    kites:
      0: modified
      no_dates: ""
      name: {type: string, length: ~, not_null: ""}
      span: {type: integer, "null": "", default: "0"}
      flown: {type: datetime, default: "false", 0: not_null}
      state:
        type: enum('new','torn')
        length: 4
      code: varchar(12)
      id: false
"#;
    for_each_engine(|engine| {
        let expected = [
            "name string(255) not null",
            "span integer not null = 0",
            "flown datetime not null",
            "state enum",
            "code string(12)",
            "modified datetime",
        ];
        assert_eq!(columns(&migrated(engine, &[dump]), "kites"), expected);
    });
}

#[test]
fn files_run_in_numeric_order_and_others_are_left_alone() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("config/migrations/10_then, this one.yml", "UP: {rename_table: {a: b}}");
    app.write("config/migrations/9_first.yml", "UP: {create_table: {a: }}");
    app.write("config/migrations/full_schema.yml", "UP: {create_table: {c: }}");
    app.cake("migrate").success();
    assert_eq!(tables(&app), ["b"]);
}

#[test]
fn the_prefix_goes_before_tables_but_not_into_sql() {
    for_each_engine(|engine| {
        let first = "UP:\n  create_table: {kites: , reels: {kite_id: {references: kites}}}\n  query: INSERT INTO x_kites (id) VALUES (1)";
        let app = app_with(engine, &[first, "UP: {rename_table: {reels: spools}, drop_table: spools}"]);
        app.write("cake.yml", "connections:\n  default: {url: '${DATABASE_URL}', prefix: x_}\n");
        app.cake("migrate").success();
        app.cake("migrate down").success();
        assert_eq!(tables(&app), ["x__cake_migrations", "x_kites", "x_reels"]);
        assert!(refuses(&app, "INSERT INTO x_reels (kite_id) VALUES (2)"));
    });
}

#[test]
fn a_fault_in_any_pending_file_stops_the_run_before_the_first() {
    for (text, message) in [
        ("UP:\n  craete_table:\n    a:\n", "did you mean `create_table`?"),
        ("UP:\n  remove_column:\n    a: b\n", "did you mean `drop_field`?"),
        ("UP:\n  add_field: {kites: {a: strng}}\n", "did you mean `string`?"),
        ("UP:\n  add_field: {kites: {a: {defualt: 1}}}\n", "did you mean `default`?"),
        ("UP:\n  add_field: {kites: {a: {values: [x], default: z}}}\n", "not one of the enum's values"),
        ("UP:\n  add_field: {kites: {a: [int, many]}}\n", "the default `many` is not a number"),
        ("UP:\n  drop_field: {kites: {a: {type: int}}}\n", "takes names, not definitions"),
        ("UP:\n  query: {mysql: DO 1, postgress: SELECT 1}\n", "`postgress` is not an engine"),
        ("UP:\n  query: <?php echo 1 ?>\n", "holds PHP"),
    ] {
        let app = app_with(Engine::Sqlite, &["UP: {create_table: {kites: }}", text]);
        app.cake("migrate").exits(2).says(message).says("002_step.yml:2");
        assert_eq!(states(&app), ["pending", "pending"]);
    }
}

#[test]
fn a_php_migration_must_be_marked_or_rewritten() {
    let app = app_with(Engine::Sqlite, &["UP: {create_table: {kites: }}"]);
    app.write("migrations/1230000000_more.php", "<?php $migration = array();");
    app.cake("migrate").exits(2).says("1230000000_more.php:1").says("cake migrate mark");
    app.cake("migrate mark 1230000000").success().says("migration 1 is still pending");
    app.cake("migrate").success();
}
