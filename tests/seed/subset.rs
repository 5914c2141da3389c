//! `--dump` with `--all`, `--where`, `--limit`, `--follow` and `--follow-children`.

use std::collections::BTreeSet;

use super::{app_with, kites, load_copy};
use crate::support::{Engine, TestApp, for_each_engine, seeds};

/// Each file of a dump as `TABLE ROWS`.
#[track_caller]
fn dumped(app: &TestApp, flags: &str) -> Vec<String> {
    let report = app.cake(&format!("seed --dump {flags} --json")).success().json();
    let line = |file: &serde_json::Value| format!("{} {}", file["table"].as_str().unwrap(), file["rows"]);
    report["files"].as_array().unwrap().iter().map(line).collect()
}

const CLUB: &str = "CREATE TABLE teams (id INTEGER PRIMARY KEY, captain_id INTEGER);
    CREATE TABLE users (id INTEGER PRIMARY KEY, team_id INTEGER, FOREIGN KEY (team_id) REFERENCES teams (id));
    CREATE TABLE posts (id INTEGER PRIMARY KEY, parent_id INTEGER, created_by INTEGER);
    CREATE TABLE photos (id INTEGER PRIMARY KEY);
    CREATE TABLE notes (id INTEGER PRIMARY KEY, model VARCHAR(20), foreign_key INTEGER);
    CREATE TABLE views (post_id INTEGER, user_id INTEGER)";

fn club(engine: Engine) -> TestApp {
    let app = app_with(engine, CLUB);
    app.write("cake.yml", "relations: [{from: teams.captain_id, to: users}]").sql(
        "INSERT INTO teams VALUES (1, 2), (2, 3), (3, 4); INSERT INTO users VALUES (1, 1), (2, 2), (3, 1), (4, 3), (5, 1);
         INSERT INTO posts VALUES (1, NULL, 1), (2, 1, 1), (3, 2, 1), (4, 0, 4); INSERT INTO photos VALUES (1), (4);
         INSERT INTO notes VALUES (1, 'Post', 2), (2, 'Photo', 4), (3, 'Post', 4), (4, 'Photo', 1);
         INSERT INTO views VALUES (4, 4), (4, 4), (4, 5), (1, 1)",
    );
    app
}

#[test]
fn where_and_limit_pick_rows_of_each_table() {
    for_each_engine(|engine| {
        let app = club(engine);
        app.sql("CREATE TABLE phinxlog (version INTEGER)");
        assert_eq!(
            dumped(&app, "--all --limit 3"),
            ["notes 3", "photos 2", "posts 3", "teams 3", "users 3", "views 3"]
        );
        assert_eq!(dumped(&app, "photos users --where 'id = 1 OR id > 3 -- some' --limit 2"), ["photos 2", "users 2"]);
        assert!(app.read("fixtures/users.yml").ends_with("- id: 1\n  team_id: 1\n- id: 4\n  team_id: 3\n"));
    });
}

#[test]
fn follow_goes_through_cycles_and_polymorphic_links() {
    for_each_engine(|engine| {
        let app = club(engine);
        assert_eq!(dumped(&app, "notes --limit 2 --follow"), ["notes 2", "photos 1", "posts 2", "teams 2", "users 3"]);
        let copy = load_copy(&app, CLUB);
        let ids = |table: &str| copy.rows(&format!("SELECT id FROM {table} ORDER BY id")).join(" ");
        assert_eq!(["photos", "posts", "teams", "users"].map(ids), ["4", "1 2", "1 2", "1 2 3"]);
    });
}

#[test]
fn children_bring_their_parents_and_parents_bring_no_children() {
    for_each_engine(|engine| {
        let app = club(engine);
        let files = dumped(&app, "posts --where 'id = 4' --follow-children");
        assert_eq!(files, ["notes 1", "posts 1", "teams 3", "users 4", "views 3"]);
        let copy = load_copy(&app, CLUB);
        assert_eq!(copy.rows("SELECT * FROM views ORDER BY user_id"), ["4|4", "4|4", "4|5"]);
        assert_eq!(copy.rows("SELECT id FROM notes"), ["3"]);
    });
}

#[test]
fn a_subset_of_random_rows_is_exactly_what_its_links_reach() {
    const TABLES: usize = 4;
    const ROWS: usize = 25;
    for_each_engine(|engine| {
        for seed in seeds(3) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (app, mut relations, mut edges) = (TestApp::empty(engine), String::from("relations:\n"), Vec::new());
            for table in 0..TABLES {
                let parents = [rng.usize(..TABLES), rng.usize(..TABLES)];
                relations += &format!(
                    "- {{from: t{table}.a, to: t{}}}\n- {{from: t{table}.b, to: t{}}}\n",
                    parents[0], parents[1]
                );
                let rows = (1..=ROWS).map(|id| {
                    let [a, b] = parents.map(|parent| {
                        let to = rng.bool().then(|| rng.usize(1..=ROWS));
                        edges.extend(to.map(|to| ((table, id), (parent, to))));
                        to.map_or("NULL".to_owned(), |to| to.to_string())
                    });
                    format!("({id}, {a}, {b})")
                });
                let rows = Vec::from_iter(rows).join(", ");
                app.sql(&format!("CREATE TABLE t{table} (id INTEGER PRIMARY KEY, a INTEGER, b VARCHAR(9)); INSERT INTO t{table} VALUES {rows}"));
            }
            let mut reached = BTreeSet::from([(0, 1), (0, 2)]);
            for is_down in [true, false] {
                let steps =
                    || edges.iter().map(|(child, parent)| if is_down { (parent, child) } else { (child, parent) });
                while let Some((_, to)) = steps().find(|(from, to)| reached.contains(from) && !reached.contains(to)) {
                    reached.insert(*to);
                }
            }
            app.write("cake.yml", relations);
            let files = dumped(&app, "t0 --limit 2 --follow-children");
            let ids = files.iter().flat_map(|file| {
                let text = app.read(&format!("fixtures/{}.yml", &file[..2]));
                let ids = text.lines().filter_map(|line| line.strip_prefix("- id: ")?.parse::<usize>().ok());
                Vec::from_iter(ids.map(|id| (file[1..2].parse::<usize>().unwrap(), id)))
            });
            assert_eq!(Vec::from_iter(ids), Vec::from_iter(reached), "seed {seed}");
        }
    });
}

#[test]
fn what_a_subset_cannot_follow_is_named() {
    let app = club(Engine::Sqlite);
    app.sql("INSERT INTO notes VALUES (5, 'Gadget', 1)").write("fixtures/views.yml", "[]");
    let run = app.cake("seed --dump notes --where 'id = 5' --follow").success();
    run.says("may point at rows that the dump lacks: notes.foreign_key").says("stay as they are: fixtures/views.yml");
}

#[test]
fn a_wrong_call_changes_no_file() {
    for_each_engine(|engine| {
        let app = kites(engine, "RESTRICT");
        app.sql("CREATE TABLE schema_migrations (version INTEGER)");
        for (flags, cause) in [
            ("--dump --all --where 'colour = colour'", "does not work on table `makers`"),
            ("--dump kites --where '1 = 0) OR (1 = 1'", "does not work on table `kites`"),
            ("--dump schema_migrations", "is a tool's own record"),
            ("--dump kites --all", "cannot be used with"),
            ("--dump", "--all"),
            ("kites --mask", "--dump"),
        ] {
            app.cake(&format!("seed {flags}")).exits(2).says(cause);
        }
        assert!(!app.path("fixtures").exists());
    });
}

#[test]
fn a_trigger_that_would_count_again_is_named() {
    for_each_engine(|engine| {
        let app = app_with(engine, "CREATE TABLE sums (ID, total INTEGER); CREATE TABLE sales (ID, price INTEGER)");
        let add = "UPDATE sums SET total = total + NEW.price;";
        let head = "CREATE TRIGGER add_up AFTER INSERT ON sales FOR EACH ROW";
        app.sql(&match engine {
            Engine::Postgres => format!(
                "CREATE FUNCTION add_up() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {add} RETURN NEW; END';
                 {head} EXECUTE FUNCTION add_up()"
            ),
            Engine::Sqlite | Engine::MySql => format!("{head} BEGIN {add} END"),
        });
        app.write("fixtures/sales.yml", "- {id: 1, price: 150}");
        app.cake("seed --dry-run").success().says("runs the trigger `add_up`");
        app.cake("seed").success().says("runs the trigger `add_up`");
        app.cake("seed").success().never_says("add_up");
    });
}
