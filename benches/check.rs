//! Times `cake check` on a million rows, beside the plain SQL that finds the same.

use crate::measure::{self, Measured, median, median_seconds, most_megabytes};
use crate::support::workload::Workload;
use crate::support::{Engine, TestApp, for_engines};

/// Each has five comments and three ranks.
const POSTS: u32 = 112_000;

const COUNTERS_AND_ORPHANS: [&str; 3] = [
    "SELECT id FROM posts LEFT JOIN (SELECT post_id, COUNT(*) AS n FROM comments GROUP BY post_id) AS counts
     ON counts.post_id = posts.id WHERE comment_count <> COALESCE(n, 0)",
    "SELECT id FROM comments WHERE NOT EXISTS (SELECT 1 FROM posts WHERE posts.id = comments.post_id)",
    "SELECT post_id FROM ranks WHERE NOT EXISTS (SELECT 1 FROM posts WHERE posts.id = ranks.post_id)",
];
const SLUGS: [&str; 2] = [
    "SELECT id FROM posts WHERE slug IS NULL OR slug = '' OR slug LIKE '% %'",
    "SELECT slug FROM posts WHERE slug IS NOT NULL GROUP BY slug HAVING COUNT(*) > 1",
];

pub fn run(options: &crate::Options) {
    let posts = POSTS * options.scale;
    println!("| Engine | Kinds | Rows | Seconds | Plain SQL | Ratio | Peak MB |");
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: |");
    for_engines(&options.engines, |engine| {
        let app = damaged(engine, posts);
        let all = [&COUNTERS_AND_ORPHANS[..], &SLUGS].concat();
        for (kinds, queries) in [("counters orphans", &COUNTERS_AND_ORPHANS[..]), ("", &all)] {
            let (runs, plain): (Vec<Measured>, Vec<f64>) =
                (0..options.runs).map(|_| in_turn(&app, kinds, queries)).unzip();
            let (seconds, plain, megabytes) = (median_seconds(&runs), median(plain), most_megabytes(&runs));
            let (title, kinds) = (engine.title(), if kinds.is_empty() { "all" } else { kinds });
            println!(
                "| {title} | {kinds} | {} | {seconds:.2} | {plain:.2} | {:.2} | {megabytes:.0} |",
                posts * 9,
                seconds / plain
            );
        }
    });
}

/// In each thousand posts, one is deleted, one has a wrong counter, and one has no slug.
fn damaged(engine: Engine, posts: u32) -> TestApp {
    let app = Workload::of(posts).load(engine);
    app.write("cake.yml", "relations: [{from: comments.post_id, to: posts, counter_cache: comment_count}]");
    app.sql("ALTER TABLE posts ADD comment_count INTEGER NOT NULL DEFAULT 5").cake("slugs rebuild").success();
    app.sql(
        "DELETE FROM posts WHERE id % 1000 = 1; UPDATE posts SET comment_count = 4 WHERE id % 1000 = 2;
         UPDATE posts SET slug = NULL WHERE id % 1000 = 3",
    );
    if engine == Engine::Postgres {
        app.sql("VACUUM ANALYZE");
    }
    app
}

/// Runs `cake check` once and the plain SQL once. They must find the same number of rows.
fn in_turn(app: &TestApp, kinds: &str, queries: &[&str]) -> (Measured, f64) {
    let mut found = 0_u64;
    let plain =
        measure::seconds(|| found = queries.iter().map(|query| app.db().rows(*query).unwrap().len() as u64).sum());
    let run = measure::process_exiting(&mut app.command(&format!("check {kinds} --json")), 3);
    let document: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    let rows = document["findings"].as_array().unwrap().iter().filter_map(|finding| finding["rows"].as_u64());
    assert_eq!(rows.sum::<u64>(), found);
    (run, plain)
}
