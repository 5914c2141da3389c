//! Times `cake prune` beside the three DELETE statements of `limit.sql`, each on a fresh copy of
//! the workload.

use crate::Options;
use crate::measure::{self, median};
use crate::support::workload::{Workload, limit_sql};
use crate::support::{Engine, TestApp, for_engines};

const PRUNE: &str = "prune --table posts --before 2026-01-01 --cascade --yes";

struct Timing {
    seconds: f64,
    megabytes: f64,
    longest_batch: f64,
}

pub fn run(options: &Options) {
    println!("| Engine | Children | Plain SQL | cake | Ratio | Longest batch | Memory | With archive | Memory |");
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
    for_engines(&options.engines, |engine| {
        let storages: &[_] =
            if engine == Engine::MySql { &[("InnoDB", false), ("MyISAM", true)] } else { &[(engine.title(), false)] };
        for (name, myisam) in storages {
            // The larger sizes are there to show how time and memory grow.
            for indexed in [true, false].into_iter().filter(|indexed| *indexed || options.scale == 1) {
                compare(
                    name,
                    engine,
                    Workload { posts: 100_000 * options.scale, indexed, myisam: *myisam },
                    options.runs,
                );
            }
        }
    });
}

fn compare(name: &str, engine: Engine, workload: Workload, runs: usize) {
    let (mut plain, mut ours, mut archiving) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..runs {
        let app = load(engine, workload);
        plain.push(measure::seconds(|| _ = app.connect().execute(&limit_sql()).unwrap()));
        let expected = remains(&app);
        drop(app);
        ours.push(time(&load(engine, workload), PRUNE, &expected));
        archiving.extend(
            workload.indexed.then(|| time(&load(engine, workload), &format!("{PRUNE} --archive archives"), &expected)),
        );
    }
    let (plain, seconds) = (median(plain), median(ours.iter().map(|run| run.seconds)));
    let most = |runs: &[Timing], of: fn(&Timing) -> f64| runs.iter().map(of).fold(0.0, f64::max);
    let archive = match archiving.as_slice() {
        [] => "|".to_owned(),
        runs => {
            format!("{:.2} s | {:.0} MB", median(runs.iter().map(|run| run.seconds)), most(runs, |run| run.megabytes))
        }
    };
    println!(
        "| {name} | {} | {plain:.2} s | {seconds:.2} s | {:.2} | {:.0} ms | {:.0} MB | {archive} |",
        if workload.indexed { "indexed" } else { "unindexed" },
        seconds / plain,
        most(&ours, |run| run.longest_batch),
        most(&ours, |run| run.megabytes),
    );
}

/// With what loading wrote on disk, so that neither side pays for it.
fn load(engine: Engine, workload: Workload) -> TestApp {
    let app = workload.load(engine);
    match engine {
        Engine::Sqlite => {}
        Engine::Postgres => _ = app.db().execute("CHECKPOINT").unwrap(),
        Engine::MySql => _ = app.db().execute("FLUSH TABLES posts, comments, ranks FOR EXPORT; UNLOCK TABLES").unwrap(),
    }
    rustix::fs::sync();
    app
}

fn time(app: &TestApp, arguments: &str, expected: &[String]) -> Timing {
    let run = measure::process(&mut app.command(arguments));
    assert_eq!(remains(app), expected, "cake and plain SQL left different rows");
    let longest_batch =
        run.stdout.split_once("longest took ").and_then(|(_, rest)| rest.split(' ').next()?.parse().ok()).unwrap();
    Timing { seconds: run.seconds, megabytes: run.megabytes, longest_batch }
}

fn remains(app: &TestApp) -> Vec<String> {
    let sums = [("posts", "id"), ("comments", "id"), ("ranks", "post_id")];
    sums.iter().flat_map(|(table, column)| app.rows(&format!("SELECT COUNT(*), SUM({column}) FROM {table}"))).collect()
}
