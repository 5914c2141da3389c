//! Times `cake prune restore` beside the engine's own bulk load of the same rows, and measures its memory.

use std::process::Stdio;

use crate::Options;
use crate::measure::{self, Measured, median_seconds, most_megabytes};
use crate::support::workload::Workload;
use crate::support::{Engine, TestApp, for_engines};

const PRUNE: &str = "prune --table posts --before 2026-01-01 --cascade --archive archives --yes --json";
const OLD: &str = "modified < '2026-01-01 00:00:00'";
const TABLES: [&str; 3] = ["posts", "comments", "ranks"];

pub fn run(options: &Options) {
    if options.usual {
        println!("| Engine | Bulk load, s | Restore, s | Ratio | Peak MB |\n| --- | ---: | ---: | ---: | ---: |");
        for_engines(&options.engines, |engine| beside_bulk_load(engine, options));
        println!("\n| Engine | Rows | Allowed MB | Prune, MB | Restore, MB | `--id`, MB |");
        println!("| --- | --- | ---: | ---: | ---: | ---: |");
        for_engines(&options.engines, memory);
    }
    if options.tenfold {
        println!("\n| Engine | Restored | Seconds | ÷ a tenth as many | Peak MB |\n| --- | --- | ---: | ---: | ---: |");
        for_engines(&options.engines, |engine| growth(engine, options));
    }
}

/// Returns the run and the command that restores its archive.
fn prune(app: &TestApp, command: &str) -> (Measured, String) {
    let pruned = measure::process(&mut app.command(command));
    let report: serde_json::Value = serde_json::from_str(&pruned.stdout).unwrap();
    if app.engine == Engine::Postgres {
        app.sql("CHECKPOINT");
    }
    rustix::fs::sync();
    (pruned, format!("prune restore {}", report["rules"][0]["archive"]))
}

fn beside_bulk_load(engine: Engine, options: &Options) {
    let (mut loads, mut restores) = (Vec::new(), Vec::new());
    for turn in 0..2 * options.runs {
        let app = Workload::of(100_000 * options.scale).load(engine);
        let before = TABLES.map(|table| app.count(table));
        if turn % 2 == 0 {
            loads.push(bulk_load(&app));
        } else {
            restores.push(measure::process(&mut app.command(&prune(&app, PRUNE).1)));
        }
        assert_eq!(TABLES.map(|table| app.count(table)), before);
    }
    let (load, restore) = (median_seconds(&loads), median_seconds(&restores));
    println!(
        "| {} | {load:.2} | {restore:.2} | {:.2} | {:.0} |",
        engine.title(),
        restore / load,
        most_megabytes(&restores)
    );
}

/// Prunes, and times `.import`, `COPY` or `LOAD DATA` of the deleted rows, from text files.
fn bulk_load(app: &TestApp) -> Measured {
    let loads = TABLES.map(|table| {
        let old =
            if table == "posts" { OLD.to_owned() } else { format!("post_id IN (SELECT id FROM posts WHERE {OLD})") };
        app.write(table, app.rows(&format!("SELECT * FROM {table} WHERE {old} ORDER BY 1")).join("\n") + "\n");
        match app.engine {
            Engine::Sqlite => format!(".import {table} {table}"),
            Engine::Postgres => format!("\\copy {table} FROM '{table}' DELIMITER '|'"),
            Engine::MySql => {
                format!("LOAD DATA LOCAL INFILE '{table}' INTO TABLE {table} CHARSET utf8mb4 FIELDS TERMINATED BY '|'")
            }
        }
    });
    prune(app, PRUNE);
    let mut client = app.client().expect("the engine's client is missing");
    match app.engine {
        Engine::Sqlite => client.arg(".mode list").args(loads),
        Engine::Postgres => client.args([&loads[0], "-c", &loads[1], "-c", &loads[2]]),
        Engine::MySql => client.arg(loads.join("; ")),
    };
    measure::process(client.current_dir(app.path("")).stdout(Stdio::piped()).stderr(Stdio::piped()))
}

/// An app with old `posts`, a table `numbers` from 1 to `rows`, and whatever `sql` adds.
fn shaped(engine: Engine, posts: u32, rows: u32, sql: &str) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql("CREATE TABLE numbers (n INTEGER); INSERT INTO numbers VALUES (1)");
    for size in (0..).map(|power| 1 << power).take_while(|size| *size < rows) {
        app.sql(&format!("INSERT INTO numbers SELECT n + {size} FROM numbers WHERE n + {size} <= {rows}"));
    }
    app.sql(&format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME);
         INSERT INTO posts SELECT n, '2001-01-01 00:00:00' FROM numbers WHERE n <= {posts}; {sql}"
    ));
    app
}

fn memory(engine: Engine) {
    for (what, posts, rows, bytes) in [
        ("150 of 2 MB", 150, 150, 2 << 20),
        ("3 of 15 MB", 3, 3, 15 << 20),
        ("300,000 under one parent", 1, 300_000, 50),
    ] {
        let (kind, value) = match engine {
            Engine::Sqlite => ("BLOB", format!("zeroblob({bytes})")),
            Engine::Postgres => ("BLOB", format!("repeat('a', {bytes})::bytea")),
            Engine::MySql => ("LONGBLOB", format!("REPEAT('a', {bytes})")),
        };
        let sql = format!(
            "CREATE TABLE files (id INTEGER PRIMARY KEY, post_id INTEGER, body {kind}); CREATE INDEX f ON files (post_id);
             INSERT INTO files SELECT n, 1 + n % {posts}, {value} FROM numbers"
        );
        let app = shaped(engine, posts, rows, &sql);
        let (pruned, restore) = prune(&app, PRUNE);
        let one = measure::process(&mut app.command(&format!("{restore} --id 1")));
        app.sql("DELETE FROM files; DELETE FROM posts");
        let all = measure::process(&mut app.command(&restore));
        assert_eq!(app.count("files"), u64::from(rows));
        let peaks = [pruned, all, one].map(|run| format!("{:.0}", run.megabytes)).join(" | ");
        println!("| {} | {what} | {} | {peaks} |", engine.title(), 64 + 3 * (bytes >> 20));
    }
}

fn growth(engine: Engine, options: &Options) {
    for (what, key, decision) in [
        ("links, by key", ", PRIMARY KEY (id)", "nullify"),
        ("links, with no key", "", "nullify"),
        ("rows with composite keys", ", PRIMARY KEY (post_id, id)", "delete"),
    ] {
        let (runs, growth) = measure::tenfold(options.runs, |times| {
            let rows = 8_000 * times * options.scale;
            let sql = format!(
                "CREATE TABLE pins (id INTEGER, post_id INTEGER{key}); CREATE INDEX p ON pins (post_id);
                 INSERT INTO pins SELECT n, n FROM numbers"
            );
            let app = shaped(engine, rows, rows, &sql);
            let rule = format!("{{older_than: 1 year, archive: archives, dependents: {{pins: {decision}}}}}");
            app.write("cake.yml", format!("prune: {{posts: {rule}}}"));
            let restored = measure::process(&mut app.command(&prune(&app, "prune --json").1));
            assert_eq!(app.count("pins WHERE post_id = id"), u64::from(rows));
            restored
        });
        let (rows, seconds) = (80_000 * options.scale, median_seconds(&runs));
        println!("| {} | {rows} {what} | {seconds:.2} | {growth:.1} | {:.0} |", engine.title(), most_megabytes(&runs));
    }
}
