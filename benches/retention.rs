//! Times blanking two columns beside one UPDATE, and erasing one subject as its tables grow.

use crate::Options;
use crate::measure::{self, median, median_seconds, most_megabytes};
use crate::support::{Engine, TestApp, for_engines};

const LOGINS: u32 = 500_000;
const CHILD_TABLES: usize = 20;
const BLANK: &str = "prune: {logins: {older_than: 90 days, set: {ip: null, agent: removed}}}";

pub fn run(options: &Options) {
    println!(
        "| Engine | Rows blanked | Seconds | One UPDATE | Ratio | Peak MB |\n| --- | ---: | ---: | ---: | ---: | ---: |"
    );
    for_engines(&options.engines, |engine| blank(engine, LOGINS * options.scale, options.runs));
    println!(
        "\n| Engine | Rows in each of {CHILD_TABLES} child tables | Seconds to erase one subject |\n| --- | ---: | ---: |"
    );
    for_engines(&options.engines, |engine| {
        [1_000, 100_000].into_iter().for_each(|rows| erase(engine, rows * options.scale, options.runs));
    });
}

/// An app with a table `numbers` of 1 to `count`, a multiple of 1,000.
fn with_numbers(engine: Engine, count: u32) -> TestApp {
    let app = TestApp::empty(engine);
    let values = |count: u32| Vec::from_iter((0..count).map(|n| format!("({n})"))).join(", ");
    app.sql(&format!(
        "CREATE TABLE ones (n INTEGER); INSERT INTO ones VALUES {}; CREATE TABLE thousands (n INTEGER); INSERT INTO thousands VALUES {};
         CREATE TABLE numbers AS SELECT thousands.n * 1000 + ones.n + 1 AS n FROM thousands, ones ORDER BY 1",
        values(1_000),
        values(count / 1_000)
    ));
    app
}

/// Flushes the loaded data to disk, so that the flush is not counted in any run.
fn settle(app: &TestApp) {
    match app.engine {
        Engine::Sqlite => app,
        Engine::Postgres => app.sql("VACUUM ANALYZE").sql("CHECKPOINT"),
        Engine::MySql => app.sql("FLUSH TABLES"),
    };
    rustix::fs::sync();
}

fn blank(engine: Engine, rows: u32, runs: usize) {
    let load = || {
        let app = with_numbers(engine, rows);
        app.sql(
            "CREATE TABLE logins (id INTEGER PRIMARY KEY, user_id INTEGER, ip VARCHAR(45), agent VARCHAR(200), created DATETIME NOT NULL);
             INSERT INTO logins SELECT n, n % 1000, '192.0.2.1', 'Mozilla/5.0 (X11; Linux x86_64)', '2020-01-01 00:00:00' FROM numbers",
        );
        settle(app.write("cake.yml", BLANK));
        app
    };
    let check = |app: &TestApp| assert_eq!(app.count("logins WHERE ip IS NULL AND agent = 'removed'"), u64::from(rows));
    let (mut plain, mut ours) = (Vec::new(), Vec::new());
    for _ in 0..runs {
        let app = load();
        let update = "UPDATE logins SET ip = NULL, agent = 'removed' WHERE created < '2025-01-01'";
        plain.push(measure::seconds(|| _ = app.connect().execute(update).unwrap()));
        check(&app);
        let app = load();
        ours.push(measure::process(&mut app.command("prune")));
        check(&app);
    }
    let (seconds, plain, megabytes) = (median_seconds(&ours), median(plain), most_megabytes(&ours));
    println!("| {} | {rows} | {seconds:.2} | {plain:.2} | {:.2} | {megabytes:.0} |", engine.title(), seconds / plain);
}

/// Each user has ten rows in each child table.
fn erase(engine: Engine, rows: u32, runs: usize) {
    let (app, users) = (with_numbers(engine, rows), rows / 10);
    app.sql(&format!(
        "CREATE TABLE users (id INTEGER PRIMARY KEY); INSERT INTO users SELECT n FROM numbers WHERE n <= {users}"
    ));
    for at in 0..CHILD_TABLES {
        app.sql(&format!(
            "CREATE TABLE things{at} (id INTEGER PRIMARY KEY, user_id INTEGER);
             INSERT INTO things{at} SELECT n, n % {users} + 1 FROM numbers; CREATE INDEX by_user{at} ON things{at} (user_id)"
        ));
    }
    let dependents = Vec::from_iter((0..CHILD_TABLES).map(|at| format!("things{at}: delete"))).join(", ");
    settle(app.write("cake.yml", format!("prune: {{users: {{by_id: true, dependents: {{{dependents}}}}}}}")));
    let timings =
        Vec::from_iter((1..=runs).map(|id| measure::process(&mut app.command(&format!("prune users --id {id}")))));
    assert_eq!(app.count("things0"), u64::from(rows) - 10 * runs as u64);
    println!("| {} | {rows} | {:.3} |", engine.title(), median_seconds(&timings));
}
