//! Rows that point at rows.

use super::{KITES, added, app_with, kites};
use crate::support::{Engine, for_each_engine, for_engines};

const NODES: &str =
    "CREATE TABLE nodes (ID, parent_id INTEGER, FOREIGN KEY (parent_id) REFERENCES nodes (id) ON DELETE RESTRICT)";

#[test]
fn a_row_may_come_before_its_parent_in_the_same_table() {
    for_each_engine(|engine| {
        let app = app_with(engine, NODES);
        let chain: String = (1..1200).map(|n| format!("n{n}: {{parent_id: n{}}}\n", n + 1)).collect();
        app.write("fixtures/nodes.yml", chain + "n1200: {}\n");
        assert_eq!((added(&app), added(&app)), (1200, 0));
        app.cake("seed --replace --yes").success();
        assert_eq!(app.count("nodes WHERE parent_id = id + 1"), 1199);
    });
}

#[test]
fn a_missing_parent_is_refused_in_a_tree_too() {
    for_each_engine(|engine| {
        let app = app_with(engine, NODES);
        app.write("fixtures/nodes.yml", "- parent_id: 3\n- parent_id: 99\n- {}\n");
        app.cake("seed").exits(1).says("fixtures/nodes.yml:2").says("nothing was changed");
        assert_eq!(app.count("nodes"), 0);
    });
}

#[test]
fn tables_that_require_each_other_are_loaded_and_replaced() {
    for_each_engine(|engine| {
        let captain = "FOREIGN KEY (captain_id) REFERENCES players (id)";
        let (inline, later) = match engine {
            Engine::Sqlite => (format!(", {captain}"), String::new()),
            Engine::Postgres | Engine::MySql => (String::new(), format!("; ALTER TABLE teams ADD {captain}")),
        };
        let tables = format!(
            "CREATE TABLE teams (ID, captain_id INTEGER NOT NULL{inline});
             CREATE TABLE players (ID, name TEXT, team_id INTEGER NOT NULL, FOREIGN KEY (team_id) REFERENCES teams (id)){later}"
        );
        let app = app_with(engine, &tables);
        app.write("fixtures/teams.yml", "reds: {captain_id: keeper}\n");
        app.write(
            "fixtures/players.yml",
            "back: {name: Back, team: reds}\nkeeper: {name: \"K's \\\\ $1 ?\", team: .RANDOM}\n",
        );
        assert_eq!((added(&app), added(&app)), (3, 0));
        app.cake("seed --replace --yes").success();
        assert_eq!(
            app.rows("SELECT name FROM players p JOIN teams t ON captain_id = p.id AND team_id = t.id"),
            ["K's \\ $1 ?"]
        );
    });
}

#[test]
fn the_next_id_follows_the_seeded_ones() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.write("fixtures/makers.yml", "- {id: 0, name: Zero}\n- {id: 41, name: Last}\n")
            .write("fixtures/kites.yml", "- {}\n");
        app.cake("seed").success();
        app.sql("INSERT INTO makers (name) VALUES ('Next'); INSERT INTO kites (colour) VALUES ('red')");
        assert_eq!(app.rows("SELECT id FROM makers ORDER BY id"), ["0", "41", "42"]);
        assert_eq!(app.rows("SELECT id FROM kites ORDER BY id"), ["1", "2"]);
    });
}

#[test]
fn a_sequence_moves_whoever_owns_it_and_never_back() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app_with(
            engine,
            r#"CREATE SEQUENCE "Odd's"; CREATE TABLE "Lows" (id INTEGER PRIMARY KEY DEFAULT nextval('"Odd''s"'));
               CREATE TABLE highs (id SERIAL PRIMARY KEY); ALTER SEQUENCE highs_id_seq RESTART 500"#,
        );
        app.write("fixtures/all_fixture.yml", "Lows: [{id: 9}]\nhighs: [{id: 9}]\n").cake("seed").success();
        assert_eq!(app.rows(r#"SELECT nextval('"Odd''s"'), nextval('highs_id_seq')"#), ["10|500"]);
    });
}

#[test]
fn random_rows_keep_to_a_unique_key() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.sql("CREATE TABLE kites_makers (kite_id INTEGER NOT NULL, maker_id INTEGER NOT NULL, PRIMARY KEY (kite_id, maker_id))");
        app.write("fixtures/makers.yml", "repeat-3: {name: .NAME}")
            .write("fixtures/kites.yml", "repeat-3: {maker: .RANDOM}");
        let pairs = |count: u32| {
            app.write("fixtures/kites_makers.yml", format!("repeat-{count}: {{kite: .RANDOM, maker: .RANDOM}}"))
        };
        assert_eq!((added(pairs(5)), added(pairs(9)), added(&app)), (11, 4, 0));
        assert_eq!(app.rows(KITES).len(), 3);
        pairs(10).cake("seed").exits(2).says("no unused `kite_id`, `maker_id` is left");
    });
}

#[test]
fn one_table_finds_its_parents_in_the_database_or_says_to_load_them() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.sql("INSERT INTO makers (name) VALUES ('Earlier')");
        app.write("fixtures/makers.yml", "north: {name: North}\n")
            .write("fixtures/kites.yml", "- {maker: north, colour: red}\n");
        app.cake("seed kites").exits(2).says("`cake seed makers kites`");
        app.cake("seed makers").success();
        assert_eq!(app.count("kites"), 0);
        app.cake("seed kites").success();
        assert_eq!(app.rows(KITES), ["North|red"]);
    });
}

#[test]
fn names_go_without_the_prefix_and_a_label_needs_no_known_link() {
    for_each_engine(|engine| {
        let app = app_with(
            engine,
            "CREATE TABLE users (ID); CREATE TABLE my_users (ID); CREATE TABLE my_notes (ID, writer_id INTEGER)",
        );
        app.write(
            "cake.yml",
            "connections:\n  default: {url: \"${DATABASE_URL}\", prefix: my_}\npaths: {fixtures: rows}\n",
        );
        app.write("rows/users.yml", "first: {}\nsecond: {}\n").write("rows/notes.yml", "- writer_id: second\n");
        assert_eq!((added(&app), added(&app)), (3, 0));
        assert_eq!(
            (app.count("users"), app.count("my_notes WHERE writer_id = 2"), app.count("my__cake_seeds")),
            (0, 1, 3)
        );
        app.cake("seed --dump notes").success();
        assert!(app.read("rows/notes.yml").contains("writer_id: 2"));
    });
}
