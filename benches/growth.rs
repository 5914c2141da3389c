//! Times commands at a usual size and at ten times that. `prune`, `restore` and `slugs rebuild` have such rows in their own jobs.

use crate::Options;
use crate::measure::{self, median};
use crate::support::workload::Workload;
use crate::support::{Engine, TestApp, for_engines};

struct Input {
    unit: &'static str,
    usual: u32,
    load: fn(Engine, u32) -> TestApp,
    /// Run in this order, each with its exit code.
    commands: &'static [(&'static str, i32)],
}

const INPUTS: [Input; 5] = [
    Input {
        unit: "tables",
        usual: 200,
        load: linked_tables,
        commands: &[
            ("schema", 0),
            ("doctor", 3),
            ("check", 3),
            ("prune --dry-run", 0),
            ("prune orphans", 0),
            ("prune init t1s --dry-run", 0),
            ("bake all --dry-run", 0),
        ],
    },
    Input {
        unit: "migrations",
        usual: 100,
        load: migrations,
        commands: &[("migrate lint", 0), ("migrate", 0), ("migrate status", 0), ("migrate reset --yes", 0)],
    },
    Input {
        unit: "posts",
        usual: 10_000,
        load: posts_with_slugs,
        commands: &[
            ("check", 0),
            ("slugs check", 0),
            ("slugs redirects --format nginx", 0),
            ("slugs links", 0),
            ("slugs undo --yes", 0),
            ("prune --dry-run", 0),
            ("prune", 0),
            ("prune archives", 0),
        ],
    },
    Input {
        unit: "posts, with stale statistics",
        usual: 2_500,
        load: stale_statistics,
        commands: &[("prune orphans", 0)],
    },
    Input { unit: "rows in a chain with no index", usual: 800, load: chain, commands: &[("prune", 0)] },
];

pub fn run(options: &Options) {
    println!(
        "| Engine | Command | Usual size | Seconds | At ten times | Ratio |\n| --- | --- | --- | ---: | ---: | ---: |"
    );
    for_engines(&options.engines, |engine| {
        for Input { unit, usual, load, commands } in &INPUTS {
            let round = |times: u32| {
                let app = load(engine, usual * options.scale * times);
                let run = |(call, code): &(&str, i32)| measure::process_exiting(&mut app.command(call), *code).seconds;
                Vec::from_iter(commands.iter().map(run))
            };
            let rounds = Vec::from_iter((0..options.runs).map(|_| [round(1), round(10)]));
            for (at, (call, _)) in commands.iter().enumerate() {
                let [small, large] = [0, 1].map(|size| median(rounds.iter().map(|round| round[size][at])));
                let (engine, size) = (engine.title(), usual * options.scale);
                println!("| {engine} | `{call}` | {size} {unit} | {small:.3} | {large:.3} | {:.1} |", large / small);
            }
        }
    });
}

/// Each has a link to `users`, one to an earlier table, and a column that only looks like a link. The rule touches one.
fn linked_tables(engine: Engine, count: u32) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql(
        "CREATE TABLE users (id INTEGER PRIMARY KEY); CREATE TABLE logs (id INTEGER PRIMARY KEY, created DATETIME)",
    );
    let table = |number: u32| {
        let links = format!("user_id INTEGER, other_id INTEGER, t{}_id INTEGER", number / 2);
        format!("CREATE TABLE t{number}s (id INTEGER PRIMARY KEY, {links}, created DATETIME)")
    };
    for numbers in Vec::from_iter(1..=count).chunks(100) {
        app.sql(&Vec::from_iter(numbers.iter().copied().map(table)).join("; "));
    }
    app.write("cake.yml", "timezone: UTC\nprune:\n  logs: {older_than: 1 year}");
    app
}

fn migrations(engine: Engine, count: u32) -> TestApp {
    let app = TestApp::empty(engine);
    for number in 1..=count {
        let text = format!("UP: {{create_table: {{t{number}s: {{a: [string, index], b: integer}}}}}}");
        app.write(&format!("migrations/{number}_t{number}.yml"), text);
    }
    app
}

const RULE: &str = "timezone: UTC
prune: {posts: {older_than: 30 days, archive: archives, dependents: {comments: delete, ranks: delete}}}
slugs: {posts: {url: '/posts/{slug}'}}";

/// Every post has had its slug changed once.
fn posts_with_slugs(engine: Engine, posts: u32) -> TestApp {
    let app = Workload::of(posts).load(engine).now("2026-01-31T00:00:00Z");
    app.sql("UPDATE posts SET slug = id").write("cake.yml", RULE).cake("slugs rebuild --all").success();
    app
}

/// The statistics say that the tables are empty.
fn stale_statistics(engine: Engine, posts: u32) -> TestApp {
    let app = Workload::of(posts).load(engine).now("2100-01-01T00:00:00Z");
    let report = app.write("cake.yml", RULE).cake("prune --json").success().json();
    match engine {
        Engine::Sqlite => app.sql("ANALYZE"),
        Engine::Postgres => app.sql("VACUUM (TRUNCATE OFF, ANALYZE) posts, comments, ranks"),
        Engine::MySql => app.sql("ANALYZE TABLE posts, comments, ranks"),
    };
    app.cake(&format!("prune restore {}", report["rules"][0]["archive"])).success();
    app
}

/// Only the root is due.
fn chain(engine: Engine, rows: u32) -> TestApp {
    let app = TestApp::empty(engine);
    let below = Vec::from_iter((2..=rows).map(|id| format!("({id}, {}, '2999-01-01 00:00:00')", id - 1)));
    app.sql(&format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, parent_id INTEGER, created DATETIME);
         INSERT INTO posts VALUES (1, NULL, '2001-01-01 00:00:00'), {}",
        below.join(", ")
    ));
    app.write("cake.yml", "prune: {posts: {older_than: 1 year, dependents: {posts.parent_id: delete}}}");
    app
}
