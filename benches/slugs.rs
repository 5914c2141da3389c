//! Times `cake slugs rebuild` beside one set-based UPDATE of the same slugs and a Django loop, and at
//! ten times the size.

use crate::compare::Comparison;
use crate::django;
use crate::measure::{self, Measured, median, median_seconds, most_megabytes};
use crate::support::{Engine, TestApp, for_engines, repository};

const POSTS: u32 = 100_000;

pub fn run(options: &crate::Options) {
    let (posts, has_django) = (POSTS * options.scale, django::is_installed());
    println!("| Engine | Tool | Posts | Titles | Seconds | Compared with | Ratio | Peak MB |");
    println!("| --- | --- | ---: | --- | ---: | --- | ---: | ---: |");
    for_engines(&options.engines, |engine| {
        let print = |what: String, runs: &[Measured], yardstick: &str, ratio: f64| {
            let megabytes = most_megabytes(runs);
            println!(
                "| {} | {what} | {:.2} | {yardstick} | {ratio:.2} | {megabytes:.0} |",
                engine.title(),
                median_seconds(runs)
            );
        };
        if options.usual {
            let (runs, limits): (Vec<Measured>, Vec<f64>) =
                (0..options.runs).map(|_| beside_limit(engine, posts)).unzip();
            let limit = median(limits);
            let update = format!("one UPDATE, {limit:.2} s");
            print(format!("cake | {posts} | mixed"), &runs, &update, median_seconds(&runs) / limit);
            if has_django {
                let app = load(engine, posts, false);
                let runs = [django::run("slugs.py", &app)];
                print(format!("Django | {posts} | mixed"), &runs, &update, median_seconds(&runs) / limit);
                assert_unique(&app, posts);
            }
        }
        for (titles, are_equal) in [("mixed", false), ("all equal", true)].into_iter().filter(|_| options.tenfold) {
            let run = |times| rebuild(&load(engine, posts * times, are_equal && times > 1), posts * times);
            let (large, growth) = measure::tenfold(options.runs, run);
            print(format!("cake | {} | {titles}", posts * 10), &large, "a tenth as many", growth);
        }
    });
}

pub fn compare(comparison: &Comparison) {
    let posts = POSTS * comparison.options.scale;
    for_engines(&comparison.options.engines, |engine| {
        let title = format!("{} | slugs rebuild", engine.title());
        comparison.time(
            &title,
            "slugs rebuild --quiet",
            || load(engine, posts, false),
            |app| assert_unique(app, posts),
        );
    });
}

/// The workload's posts alone: its comments and ranks take most of its loading time.
fn load(engine: Engine, posts: u32, equal_titles: bool) -> TestApp {
    let file = match engine {
        Engine::Sqlite => "sqlite.sql",
        Engine::Postgres => "postgres.sql",
        Engine::MySql => "mariadb.sql",
    };
    let script = std::fs::read_to_string(repository("tests/data/workload").join(file)).unwrap();
    let is_needed =
        |statement: &&str| !["INTO comments", "INTO ranks", "VACUUM"].iter().any(|word| statement.contains(word));
    let script =
        script.split_inclusive(";\n").filter(is_needed).collect::<String>().replace("100000", &posts.to_string());
    let title =
        script.lines().find(|line| line.contains("THEN stem ELSE")).expect("the workload's titles have changed");
    let app = TestApp::empty(engine);
    app.db().execute(&if equal_titles { script.replace(title, "'Weekly digest',") } else { script.clone() }).unwrap();
    // Flush the loaded data now, or it would be written during the timed run.
    match engine {
        Engine::Sqlite => &app,
        Engine::Postgres => app.sql("VACUUM ANALYZE posts").sql("CHECKPOINT"),
        Engine::MySql => app.sql("FLUSH TABLES posts FOR EXPORT").sql("UNLOCK TABLES"),
    };
    rustix::fs::sync();
    app
}

fn rebuild(app: &TestApp, posts: u32) -> Measured {
    let measured = measure::process(&mut app.command("slugs rebuild --quiet"));
    assert_unique(app, posts);
    measured
}

fn assert_unique(app: &TestApp, posts: u32) {
    assert_eq!(app.rows("SELECT COUNT(DISTINCT slug) FROM posts"), [posts.to_string()]);
}

/// Times a rebuild, and for comparison an UPDATE that sets the same slugs from a temporary table in a fresh copy.
fn beside_limit(engine: Engine, posts: u32) -> (Measured, f64) {
    let rebuilt = load(engine, posts, false);
    let measured = rebuild(&rebuilt, posts);
    let slugs = rebuilt.db().rows("SELECT id, slug FROM posts ORDER BY id").unwrap();
    drop(rebuilt);

    let app = load(engine, posts, false);
    app.sql("CREATE TEMPORARY TABLE made (id INTEGER PRIMARY KEY, slug VARCHAR(191))");
    for rows in slugs.chunks(5_000) {
        let rows: Vec<String> = rows.iter().map(|row| format!("({}, '{}')", row[0], row[1])).collect();
        app.db().execute(&format!("INSERT INTO made VALUES {}", rows.join(", "))).unwrap();
    }
    if engine == Engine::Postgres {
        app.sql("ANALYZE made");
    }
    let update = match engine {
        Engine::Sqlite | Engine::Postgres => "UPDATE posts SET slug = made.slug FROM made WHERE made.id = posts.id",
        Engine::MySql => "UPDATE posts JOIN made ON made.id = posts.id SET posts.slug = made.slug",
    };
    (measured, measure::seconds(|| assert_eq!(app.db().execute(update).unwrap(), u64::from(posts))))
}
