//! Time and memory of a dump of a million rows, and of loading 400,000.

use crate::Options;
use crate::measure::{median_seconds, most_megabytes, process};
use crate::support::{Engine, TestApp};

const DUMPED: u32 = 1_000_000;
const LOADED: u32 = 400_000;
const TABLES: &str = "CREATE TABLE teams (id INTEGER PRIMARY KEY, title VARCHAR(40));
    CREATE TABLE users (id INTEGER PRIMARY KEY, team_id INTEGER, name VARCHAR(80), email VARCHAR(80) UNIQUE,
        password VARCHAR(60), created DATETIME)";

pub fn run(options: &Options) {
    println!("| Engine | Work | Rows | Seconds | Peak MB |\n| --- | --- | ---: | ---: | ---: |");
    let (dumped, loaded) = (DUMPED * options.scale, LOADED * options.scale);
    for &engine in &options.engines {
        let app = filled(engine, dumped);
        let time = |work: &str, flags: &str, rows: u32, before: &str| {
            let once = |_| {
                app.sql(before);
                let measured = process(&mut app.command(&format!("seed --json {flags}")));
                let report: serde_json::Value = serde_json::from_str(&measured.stdout).unwrap();
                let users = report.get("files").unwrap_or(&report["tables"]).as_array().unwrap().last().unwrap();
                assert!(["rows", "added", "present"].iter().any(|count| users[count] == rows), "{report}");
                measured
            };
            let runs = Vec::from_iter((0..options.runs).map(once));
            let (seconds, megabytes) = (median_seconds(&runs), most_megabytes(&runs));
            println!("| {} | {work} | {rows} | {seconds:.2} | {megabytes:.0} |", engine.title());
        };
        time("dump", "--dump --all", dumped, "SELECT 1");
        time("dump, masked", "--dump --all --mask", dumped, "SELECT 1");
        time("dump, by links", "--dump teams --where 'id > 0' --follow-children", dumped, "SELECT 1");
        app.cake(&format!("seed --dump users --limit {loaded}")).success();
        time("load a dump", "users", loaded, "DELETE FROM users");
        time("load it again", "users", loaded, "SELECT 1");
        app.write("fixtures/users.yml", format!("repeat-{loaded}: {{team: .RANDOM, name: .NAME, email: .UUID}}"));
        time("load generated rows", "users", loaded, "DELETE FROM users");
    }
}

fn filled(engine: Engine, users: u32) -> TestApp {
    let app = TestApp::empty(engine);
    let teams = Vec::from_iter((1..=1_000).map(|id| format!("({id}, 'Team {id}')"))).join(", ");
    app.sql(TABLES).sql(&format!("INSERT INTO teams VALUES {teams}"));
    for thousand in 0..users / 1_000 {
        let id = format!("(id + {})", thousand * 1_000);
        app.sql(&format!(
            "INSERT INTO users SELECT {id}, id, CONCAT('Person ', {id}), CONCAT('person', {id}, '@example.org'),
                CONCAT('$2y$10$', {id}, 'abcdefghijklmnopqrstuvwxyzabcdefghijklmnopqr'), '2026-01-31 12:00:00' FROM teams"
        ));
    }
    app
}
