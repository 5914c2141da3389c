//! Times `cake routes`. The target for `routes dump` is under 50 ms for 1,000 routes.

use std::process::Command;

use crate::measure::{self, Measured};
use crate::support::{Engine, TestApp};

const TARGET_MICROSECONDS_PER_ROUTE: f64 = 50.0;

pub fn run(options: &crate::Options) {
    println!("| Work | Time | Peak memory | Note |\n| --- | --- | --- | --- |");
    from_a_file(1000 * options.scale as usize, options.runs * 15);
    [1_000, 10_000].into_iter().for_each(|count| behind_a_placeholder(count * options.scale as usize, options.runs));
    for engine in &options.engines {
        from_rows(*engine, 100_000 * options.scale as usize, options.runs);
    }
}

fn report(work: &str, runs: usize, command: impl Fn() -> Command, note: impl Fn(f64, &str) -> String) {
    let all: Vec<Measured> = (0..runs).map(|_| measure::process(&mut command())).collect();
    let (seconds, megabytes) = (measure::median_seconds(&all), measure::median(all.iter().map(|run| run.megabytes)));
    let memory = if megabytes > 0.0 { format!("{megabytes:.0} MB") } else { "-".to_owned() };
    let note = note(seconds, &all[0].stdout);
    println!("| {work} | {:.1} ms | {memory} | {note} |", seconds * 1000.0);
}

fn from_a_file(count: usize, runs: usize) {
    let app = TestApp::empty(Engine::Sqlite);
    let line = |at: usize| match at % 4 {
        0 => format!("$routes->connect('/section{at}', ['controller' => 'Section{at}', 'action' => 'index']);"),
        1 => format!(
            "$routes->get('/section{at}/{{id}}', 'Section{at}::view', 'view{at}')->setPatterns(['id' => '\\d+']);"
        ),
        2 => format!("$routes->connect('/{{lang}}/section{at}/{{slug}}', 'Section{at}::show', ['lang' => 'en|de']);"),
        _ => format!("$routes->connect('/section{at}/files/*', 'Section{at}::files');"),
    };
    let lines: Vec<String> = (0..count).map(line).collect();
    app.write("config/routes.php", format!("<?php\nreturn function ($routes) {{\n{}\n}};\n", lines.join("\n")));
    report(
        &format!("`routes dump`, {count} routes in PHP"),
        runs,
        || app.command("routes dump --cakephp 5"),
        |seconds, listing| {
            assert_eq!(listing.lines().filter(|line| line.contains("/section")).count(), count);
            let target = TARGET_MICROSECONDS_PER_ROUTE * count as f64 / 1000.0;
            format!("target of {target:.0} ms {}", if seconds * 1000.0 < target { "met" } else { "missed" })
        },
    );
    report(
        &format!("`routes lint`, {count} routes"),
        runs,
        || app.command("routes lint --cakephp 5 --json"),
        |_, report| {
            assert_eq!(
                report.parse::<serde_json::Value>().unwrap(),
                serde_json::json!({"findings": [], "unproven": []})
            );
            "all proven alive".to_owned()
        },
    );
}

fn behind_a_placeholder(count: usize, runs: usize) {
    let app = TestApp::empty(Engine::Sqlite);
    let line =
        |at| format!("Router::connect('/:lang/p{at}/:id', ['controller' => 'c{at}'], ['lang' => '[a-z]{{2}}']);\n");
    app.write("Config/routes.php", format!("<?php\n{}", (0..count).map(line).collect::<String>()));
    report(
        &format!("`routes lint`, {count} routes behind `/:lang/`"),
        runs,
        || app.command("routes lint --cakephp 2.10 --json"),
        |seconds, report| {
            assert_eq!(report.parse::<serde_json::Value>().unwrap()["unproven"], serde_json::json!([]));
            format!("{:.1} µs a route", seconds * 1e6 / count as f64)
        },
    );
}

fn from_rows(engine: Engine, count: usize, runs: usize) {
    let app = TestApp::empty(engine);
    app.write("cake.yml", "routes: {tables: {pages: {tree: true}}}");
    app.sql("CREATE TABLE pages (id INTEGER PRIMARY KEY, parent_id INTEGER, slug VARCHAR(40))");
    let mut stored = 0;
    for rows in [count / 10, count] {
        for ids in (stored + 1..=rows).collect::<Vec<_>>().chunks(5000) {
            let values: Vec<String> = ids.iter().map(|id| format!("({id}, {}, 'page-{id}')", id / 50)).collect();
            app.db().execute(&format!("INSERT INTO pages VALUES {}", values.join(", "))).unwrap();
        }
        stored = rows;
        report(
            &format!("`routes dump`, {rows} pages from {}", engine.title()),
            runs,
            || app.command("routes dump"),
            |seconds, listing| {
                assert_eq!(listing.lines().count(), rows + 1);
                format!("{:.1} µs a route", seconds * 1e6 / rows as f64)
            },
        );
    }
}
