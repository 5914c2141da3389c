//! Times `cake prune` beside the three DELETE statements of `limit.sql` and its peers, each on a fresh
//! copy of the workload.

mod archiver;
mod writer;

use std::time::Duration;

use crate::compare::Comparison;
use crate::measure::{self, Measured, median_seconds, most_megabytes};
use crate::support::workload::{Workload, limit_sql};
use crate::support::{Engine, TestApp, for_engines};
use crate::{Options, django};

const PRUNE: &str = "prune --table posts --before 2026-01-01 --cascade --yes";
const POSTS: u32 = 100_000;

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    PlainSql,
    Cake,
    CakeArchiving,
    Django,
    Archiver,
}

pub fn run(options: &Options) {
    if options.usual {
        beside_peers(options);
        println!("\n| Engine | Longest batch for 200 posts with 2,000 comments each, ms |\n| --- | ---: |");
        for_storages(options, many_children);
    }
    if options.tenfold {
        println!("\n| Engine | Posts | Seconds | ÷ a tenth as many | ÷ plain SQL | Peak MB | Longest batch, ms |");
        println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
        for_storages(options, |name, engine, usual| tenfold(name, engine, usual, options.runs));
    }
}

pub fn compare(comparison: &Comparison) {
    for_storages(comparison.options, |name, engine, workload| {
        comparison.time(&format!("{name} | prune"), PRUNE, || load(engine, workload), remains);
        // The archive is the same work on any of MySQL's storage engines.
        if !workload.myisam {
            let arguments = format!("{PRUNE} --archive archives");
            comparison.time(&format!("{name} | prune, archiving"), &arguments, || load(engine, workload), remains);
        }
    });
}

fn for_storages(options: &Options, work: impl Fn(&str, Engine, Workload)) {
    for_engines(&options.engines, |engine| {
        let storages: &[_] =
            if engine == Engine::MySql { &[("InnoDB", false), ("MyISAM", true)] } else { &[(engine.title(), false)] };
        for &(name, myisam) in storages {
            work(name, engine, Workload { posts: POSTS * options.scale, indexed: true, myisam });
        }
    });
}

fn beside_peers(options: &Options) {
    let (has_django, has_archiver) = (django::is_installed(), archiver::is_installed());
    println!(
        "| Engine | Children | Tool | Seconds | Ratio | Peak MB | Longest batch, ms | Writer's longest wait, ms |"
    );
    println!("| --- | --- | --- | ---: | ---: | ---: | ---: | ---: |");
    for_storages(options, |name, engine, usual| {
        let mut tools = vec![Tool::PlainSql, Tool::Cake, Tool::CakeArchiving];
        tools.extend(has_django.then_some(Tool::Django));
        // On MyISAM, pt-archiver takes many minutes on the table with no key.
        tools.extend((has_archiver && engine == Engine::MySql && !usual.myisam).then_some(Tool::Archiver));
        in_turns(name, engine, usual, &tools, options.runs, true);
        in_turns(name, engine, Workload { indexed: false, ..usual }, &tools[..2], options.runs, false);
    });
}

fn many_children(name: &str, engine: Engine, usual: Workload) {
    let app = TestApp::empty(engine);
    let storage = if usual.myisam { " ENGINE=MyISAM" } else { "" };
    let values = |count: u32| Vec::from_iter((1..=count).map(|n| format!("({n}, '2001-01-01 00:00:00')"))).join(", ");
    app.sql(&format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME){storage}; INSERT INTO posts VALUES {};
         CREATE TABLE numbers (n INTEGER, created DATETIME); INSERT INTO numbers VALUES {};
         CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, created DATETIME){storage};
         INSERT INTO comments SELECT id * 2000 + n, id, created FROM posts, numbers ORDER BY 1;
         CREATE INDEX by_post ON comments (post_id)",
        values(200),
        values(2_000)
    ));
    let run = Tool::CakeArchiving.prune(&app);
    assert_eq!(app.count("comments"), 0);
    println!("| {name} | {:.0} |", longest_batch(&run).unwrap());
}

fn tenfold(name: &str, engine: Engine, usual: Workload, runs: usize) {
    let large = Workload { posts: usual.posts * 10, ..usual };
    let (limit, expected) = {
        let app = load(engine, large);
        (Tool::PlainSql.prune(&app).seconds, remains(&app))
    };
    let (runs, growth) = measure::tenfold(runs, |times| {
        let app = load(engine, Workload { posts: usual.posts * times, ..usual });
        let measured = Tool::Cake.prune(&app);
        assert!(times == 1 || remains(&app) == expected, "cake left other rows");
        measured
    });
    let seconds = median_seconds(&runs);
    println!(
        "| {name} | {} | {seconds:.2} | {growth:.1} | {:.2} | {:.0} | {:.0} |",
        large.posts,
        seconds / limit,
        most_megabytes(&runs),
        runs.iter().filter_map(longest_batch).fold(0.0, f64::max),
    );
}

/// The tools take turns, so that a slow spell of the machine falls on all of them.
fn in_turns(name: &str, engine: Engine, workload: Workload, tools: &[Tool], runs: usize, with_writer: bool) {
    let mut timings: Vec<Vec<Measured>> = tools.iter().map(|_| Vec::new()).collect();
    let mut expected = None;
    for run in 0..runs {
        for (tool, timings) in tools.iter().zip(&mut timings).filter(|(tool, _)| run == 0 || tool.is_repeated()) {
            let app = load(engine, workload);
            timings.push(tool.prune(&app));
            let left = remains(&app);
            assert_eq!(&left, expected.get_or_insert_with(|| left.clone()), "{} left other rows", tool.title());
        }
    }
    let whole = |number: Option<f64>| {
        number.filter(|number| *number > 0.0).map_or(String::new(), |number| format!("{number:.0}"))
    };
    for (tool, runs) in tools.iter().zip(&timings) {
        let wait = (with_writer && tool.is_repeated()).then(|| {
            let app = load(engine, workload);
            writer::longest_wait(&app, || drop(tool.prune(&app))).div_duration_f64(Duration::from_millis(1))
        });
        println!(
            "| {name} | {} | {} | {:.2} | {:.2} | {} | {} | {} |",
            if workload.indexed { "indexed" } else { "unindexed" },
            tool.title(),
            median_seconds(runs),
            median_seconds(runs) / median_seconds(&timings[0]),
            whole(Some(most_megabytes(runs))),
            whole(runs.iter().filter_map(longest_batch).reduce(f64::max)),
            whole(wait),
        );
    }
}

impl Tool {
    fn title(self) -> &'static str {
        match self {
            Self::PlainSql => "plain SQL",
            Self::Cake => "cake",
            Self::CakeArchiving => "cake, archiving",
            Self::Django => "Django",
            Self::Archiver => "pt-archiver",
        }
    }

    /// Only these are timed repeatedly. The other tools are so much slower than plain SQL that one run shows it.
    fn is_repeated(self) -> bool {
        matches!(self, Self::PlainSql | Self::Cake | Self::CakeArchiving)
    }

    fn prune(self, app: &TestApp) -> Measured {
        match self {
            Self::PlainSql => {
                let seconds = measure::seconds(|| _ = app.connect().execute(&limit_sql()).unwrap());
                Measured { seconds, megabytes: 0.0, stdout: String::new() }
            }
            Self::Cake => measure::process(&mut app.command(PRUNE)),
            Self::CakeArchiving => measure::process(&mut app.command(&format!("{PRUNE} --archive archives"))),
            Self::Django => django::run("prune.py", app),
            Self::Archiver => archiver::run(app),
        }
    }
}

/// Loads the workload and flushes it to disk, so that the flush is not counted in any tool's time.
fn load(engine: Engine, workload: Workload) -> TestApp {
    let app = workload.load(engine);
    match engine {
        Engine::Sqlite => &app,
        Engine::Postgres => app.sql("CHECKPOINT"),
        Engine::MySql => app.sql("FLUSH TABLES posts, comments, ranks FOR EXPORT; UNLOCK TABLES"),
    };
    rustix::fs::sync();
    app
}

fn longest_batch(run: &Measured) -> Option<f64> {
    run.stdout.split_once("longest took ")?.1.split(' ').next()?.parse().ok()
}

fn remains(app: &TestApp) -> Vec<String> {
    let sums = [("posts", "id"), ("comments", "id"), ("ranks", "post_id")];
    sums.iter().flat_map(|(table, column)| app.rows(&format!("SELECT COUNT(*), SUM({column}) FROM {table}"))).collect()
}
