//! Runs that are killed or stopped midway.

use std::io::{BufRead, BufReader};
use std::process::Command;
use std::time::Duration;

use cake_console::schema::Value;

use super::{POST_URLS, POSTS, insert, posts, slugs};
use crate::support::{Engine, Run, TestApp, for_each_engine, for_engines};

const ROWS: i64 = 60;
const REBUILD: &str = "slugs rebuild --all --reuse --batch-size 4";

/// The row whose slug this row's title gives: pairs swap, and every third row is only renamed.
fn wanted(id: i64) -> i64 {
    id + [1_000, 1, -1][id as usize % 3]
}

fn fill(app: &TestApp, options: &str) {
    app.sql("DROP TABLE IF EXISTS posts")
        .sql("DROP TABLE IF EXISTS _cake_slug_changes")
        .sql(&format!("{POSTS} {options}"));
    let row = |id| vec![Value::Int(id), format!("Post {}", wanted(id)).into(), format!("post-{id}").into()];
    insert(app, "posts", &(1..=ROWS).map(row).collect::<Vec<_>>());
}

/// A server frees a dead client's lock only when its last statement ends.
fn once_unlocked(app: &TestApp, arguments: &str) -> Run {
    let tries = (0..600).map(|_| app.cake(arguments)).inspect(|_| std::thread::sleep(Duration::from_millis(20)));
    tries.into_iter().find(|run| run.code != 4).unwrap().success()
}

fn assert_finished(app: &TestApp) {
    assert_eq!(slugs(app), (1..=ROWS).map(|id| format!("post-{}", wanted(id))).collect::<Vec<_>>());
}

/// Undo knows nothing but the record, so it restores every row only if no change lacks its record.
fn assert_all_can_be_undone(app: &TestApp) {
    while !once_unlocked(app, "slugs undo --json").json()["undone"].is_null() {}
    assert_eq!(slugs(app), (1..=ROWS).map(|id| format!("post-{id}")).collect::<Vec<_>>());
}

fn kill_at_random_moments(engine: Engine, options: &str) {
    let app = TestApp::empty(engine);
    app.write("cake.yml", POST_URLS);
    let (mut random, mut caught_midway) = (fastrand::Rng::with_seed(9), 0);
    for round in 0..10 {
        fill(&app, options);
        let mut child = app.command(&format!("{REBUILD} --verbose")).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        log.find(|line| line.contains("CREATE TABLE IF NOT EXISTS")).unwrap();
        log.nth(random.usize(..60));
        std::thread::sleep(Duration::from_micros(random.u64(..1_500)));
        child.kill().and_then(|()| child.wait()).unwrap();
        let done = slugs(&app).iter().zip(1..).filter(|(slug, id)| **slug != format!("post-{id}")).count() as i64;
        caught_midway += i32::from(0 < done && done < ROWS);
        if round % 2 == 0 {
            once_unlocked(&app, REBUILD);
            assert_finished(&app);
        }
        assert_all_can_be_undone(&app);
    }
    assert!(caught_midway > 0, "no kill came in time");
}

#[test]
fn a_kill_leaves_no_temporary_slug_and_no_change_without_its_record() {
    for_each_engine(|engine| kill_at_random_moments(engine, ""));
}

#[test]
fn nor_does_it_on_myisam() {
    for_engines(&[Engine::MySql], |engine| kill_at_random_moments(engine, "ENGINE=MyISAM"));
}

#[test]
fn a_swap_that_a_kill_left_half_done_on_myisam_is_finished_by_any_next_run() {
    for_engines(&[Engine::MySql], |engine| {
        let app = posts(engine, "(1, 'B', 'a'), (2, 'A', 'b')");
        app.sql("ALTER TABLE posts ENGINE=MyISAM").sql("DO GET_LOCK(DATABASE(), 0)");
        app.sql("CREATE TRIGGER waits AFTER UPDATE ON posts FOR EACH ROW SET @got = GET_LOCK(DATABASE(), 600)");
        let mut child = app.command(REBUILD).spawn().unwrap();
        while app.count("information_schema.processlist WHERE db = DATABASE() AND state = 'User lock'") == 0 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(20));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        app.sql("DO RELEASE_LOCK(DATABASE())").sql("DROP TRIGGER waits");
        assert_eq!(slugs(&app)[0], "?1");
        once_unlocked(&app, "slugs rebuild");
        assert_eq!(slugs(&app), ["b", "a"]);
        app.cake("slugs undo").success();
        assert_eq!(slugs(&app), ["a", "b"]);
    });
}

#[test]
fn a_signal_stops_the_run_between_batches_with_its_redirects_written() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("cake.yml", "slugs:\n  posts: {url: \"/{slug}\", redirects: {format: csv, file: moved.csv}}\n")
        .sql(POSTS);
    let row = |id| vec![Value::Int(id), format!("New {id}").into(), format!("old-{id}").into()];
    insert(&app, "posts", &(1..=3_000).map(row).collect::<Vec<_>>());
    let mut child = app.command("slugs rebuild --all --batch-size 1 --verbose").spawn().unwrap();
    // The run cannot end while its log, which is larger than a pipe, is not read.
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    log.find(|line| line == "sql: COMMIT").unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap().success());
    assert!(log.collect::<String>().contains("`cake slugs undo 1` undoes that"));
    assert_eq!(child.wait().unwrap().code(), Some(143));
    assert_eq!(app.read("moved.csv").lines().count() as u64 - 1, app.count("posts WHERE slug LIKE 'new%'"));
}
