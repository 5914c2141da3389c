//! Other writers, other runs, kills and a full disk.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cake_console::base::stop::Stop;
use cake_console::db::Db;

use super::{
    Storage, app, archive, archives, dump, for_each_storage, ids, on_myisam, prune_and_restore, restore_all, rule,
};
use crate::support::{Engine, TestApp, eventually, for_each_engine, for_engines};

/// Every post is old. Each has two comments, and each comment a vote.
fn blog(storage: impl Into<Storage>, posts: u32) -> TestApp {
    let numbers: Vec<String> = (1..=posts).map(|id| format!("({id}, OLD)")).collect();
    let sql = format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES {};
         CREATE TABLE users (id INTEGER PRIMARY KEY, comment_count INTEGER); INSERT INTO users VALUES (1, {});
         CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER, user_id INTEGER); CREATE INDEX c ON comments (post_id);
         INSERT INTO comments SELECT id, id, 1 FROM posts; INSERT INTO comments SELECT id + {posts}, id, 1 FROM posts;
         CREATE TABLE votes (comment_id INTEGER); CREATE INDEX v ON votes (comment_id); INSERT INTO votes SELECT id FROM comments",
        numbers.join(", "),
        posts * 2
    );
    app(storage, &sql, &rule("posts", "dependents: {comments: delete, votes: delete}"))
}

pub fn terminate(child: &Child) {
    rustix::process::kill_process(rustix::process::Pid::from_child(child), rustix::process::Signal::TERM).unwrap();
}

/// Starts a run, and returns once it is about to send the `nth` statement that holds `text`.
pub fn run_until(app: &TestApp, flags: &str, text: &str, nth: usize) -> Child {
    let mut child = app.command(&format!("prune --verbose {flags}")).spawn().unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
    let seen = said.by_ref().filter(|line| line.contains(text)).nth(nth - 1);
    assert!(seen.is_some(), "the run ended before statement {nth} with {text:?}");
    std::thread::spawn(move || said.for_each(drop));
    child
}

/// Starts a run, and returns once the server makes it wait for a row that the test has locked.
fn run_until_blocked(app: &TestApp) -> Child {
    let mut observer = app.connect();
    let database = app.url().rsplit('/').next().unwrap();
    let mut is_blocked = || {
        if app.engine == Engine::Postgres {
            let waiting =
                "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
            return observer.count(waiting).unwrap() > 0;
        }
        // Unlike this report, `innodb_trx` is a cache that is not refreshed while it is polled.
        let report = observer.rows("SHOW ENGINE INNODB STATUS").unwrap()[0][2].to_string();
        report.lines().any(|line| line.contains(&format!("`{database}`.")) && line.ends_with(" waiting"))
    };
    let mut child = app.command("prune").spawn().unwrap();
    eventually("the run waits for a row lock", || {
        assert!(child.try_wait().unwrap().is_none(), "the run ended without waiting");
        is_blocked()
    });
    child
}

/// A killed client's last statement may still be running, and holds the lock until it ends.
pub fn wait_for_the_lock(app: &TestApp) {
    app.connect().lock("prune", Duration::from_secs(60), &Stop::default()).unwrap();
}

#[test]
fn an_overlapping_run_exits_4() {
    for_each_engine(|engine| {
        let app = blog(engine, 4);
        let mut first = run_until(&app, "--batch-size 1 --sleep 10m", "COMMIT", 1);
        app.cake("prune").exits(4).says("another `cake prune` is running");
        app.cake("prune --dry-run").success();
        first.kill().unwrap();
        first.wait().unwrap();
        wait_for_the_lock(&app);
        app.cake("prune").success();
    });
}

#[test]
fn sigterm_ends_the_run_after_the_batch() {
    for_each_storage(|storage| {
        let app = blog(storage, 4);
        let child = run_until(&app, "--batch-size 1 --sleep 10m --json", "DELETE FROM", 1);
        terminate(&child);
        let run = app.outcome(child.wait_with_output().unwrap()).exits(143);
        assert_eq!(run.json()["rules"][0]["deleted"], serde_json::json!({"posts": 1, "comments": 2, "votes": 2}));
        assert_eq!(["posts", "comments", "votes"].map(|table| app.count(table)), [3, 6, 6]);
    });
}

#[test]
fn a_row_that_the_app_is_touching_stays_with_its_children() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = blog(engine, 3);
        app.sql("BEGIN; UPDATE posts SET modified = '2026-01-31 00:00:00' WHERE id = 2");
        let mut child = run_until_blocked(&app);
        app.sql("COMMIT");
        assert!(child.wait().unwrap().success());
        assert_eq!([ids(&app, "posts"), ids(&app, "comments")], ["2", "2 5"]);
    });
}

#[test]
fn a_child_that_arrives_during_the_batch_goes_into_the_archive() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = blog(engine, 1);
        // The run waits for this lock after it has found the comments.
        app.sql("BEGIN; SELECT * FROM votes FOR UPDATE");
        let mut child = run_until_blocked(&app);
        app.sql("INSERT INTO comments VALUES (9, 1, NULL); COMMIT");
        assert!(child.wait().unwrap().success());
        let deleted = archive::lines(&archives(&app)[0]).iter().filter(|line| line["deleted"] == "comments").count();
        assert_eq!((deleted, app.count("comments")), (3, 0));
    });
}

#[test]
fn a_deadlock_is_tried_again() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = blog(engine, 2);
        // InnoDB gives up the transaction that has changed less; PostgreSQL, the first to look.
        let patience = if engine == Engine::Postgres { "SET deadlock_timeout = '60s';" } else { "" };
        app.sql(&format!("CREATE TABLE weight (n INTEGER); {patience} BEGIN"));
        app.sql(&format!(
            "INSERT INTO weight VALUES {}; SELECT * FROM comments FOR UPDATE",
            vec!["(1)"; 200].join(", ")
        ));
        let mut child = run_until_blocked(&app);
        app.sql("UPDATE posts SET modified = '2026-01-31 00:00:00' WHERE id = 1; COMMIT");
        assert!(child.wait().unwrap().success());
        assert_eq!([ids(&app, "posts"), ids(&app, "comments")], ["1", "1 3"]);
    });
}

#[test]
fn a_full_disk_stops_the_run_with_nothing_lost() {
    for_each_storage(|storage| {
        let app = blog(storage, 400);
        let before = dump(&app);
        // A limit on the size of files gives the same error at the same place. SQLite's own files
        // would meet it first, so there the folder cannot be made.
        let output = if storage.engine == Engine::Sqlite {
            app.write("archives", "").command("prune").output()
        } else {
            let cake = app.command("prune --batch-size 10");
            let mut shell = Command::new("/bin/sh");
            shell
                .args(["-c", "trap '' XFSZ; ulimit -f 12; exec \"$@\"", "sh"])
                .arg(cake.get_program())
                .args(cake.get_args());
            shell
                .env_clear()
                .envs(cake.get_envs().map(|(name, value)| (name, value.unwrap())))
                .current_dir(app.path(""))
                .output()
        };
        app.outcome(output.unwrap()).exits(1).says("cannot write the archive");
        let left = app.count("posts");
        assert!(left > 0 && (left < 400 || storage.engine == Engine::Sqlite));
        assert_eq!(app.count("votes"), left * 2);
        if storage.myisam {
            // The counters of a batch are recorded after its rows have gone.
            app.cake("prune --max-runtime 0").success();
        }
        restore_all(&app);
        assert_eq!(dump(&app), before);
    });
}

#[test]
fn a_cascade_may_mix_innodb_and_myisam() {
    on_myisam(|storage| {
        for table in ["posts", "comments", "users"] {
            let app = blog(storage, 3);
            app.sql(&format!(
                "ALTER TABLE {table} ENGINE=InnoDB; UPDATE posts SET modified = '2026-01-31' WHERE id = 2"
            ));
            prune_and_restore(&app, "--batch-size 1", |_| {
                assert_eq!([ids(&app, "posts"), ids(&app, "comments")], ["2", "2 5"]);
                assert_eq!(app.rows("SELECT comment_count FROM users"), ["2"]);
            });
        }
    });
}

#[test]
fn after_a_kill_on_myisam_a_parent_that_is_no_longer_due_gets_its_children_back() {
    on_myisam(|storage| {
        let app = blog(storage, 2);
        app.write("cake.yml", "prune:\n  posts: {older_than: 30d, dependents: {comments: delete, votes: delete}}");
        app.sql("CREATE TRIGGER slow BEFORE DELETE ON comments FOR EACH ROW DO SLEEP(0.5)");
        let mut child = run_until(&app, "--batch-size 2", "DELETE FROM `comments`", 1);
        child.kill().unwrap();
        child.wait().unwrap();
        wait_for_the_lock(&app);
        assert_eq!((app.count("posts"), app.count("votes")), (2, 0));
        app.sql("DROP TRIGGER slow; UPDATE posts SET modified = '2026-01-31 00:00:00' WHERE id = 2");

        app.cake("prune").success().says("in the middle of a batch");
        assert_eq!([ids(&app, "posts"), ids(&app, "comments")], ["2", "2 4"]);
        assert_eq!(app.rows("SELECT * FROM votes ORDER BY 1"), ["2", "4"]);
        assert_eq!(app.rows("SELECT comment_count FROM users"), ["2"]);
        assert_eq!(app.path(".cake").read_dir().unwrap().count(), 0);
    });
}

/// What the app did: the posts that it touched while they existed, and each comment's post.
#[derive(Default)]
struct Writes {
    touched: BTreeSet<i64>,
    comments: BTreeMap<i64, i64>,
}

fn keep_writing(mut db: Db, posts: i64, done: &AtomicBool) -> Writes {
    let (mut writes, mut random) = (Writes::default(), fastrand::Rng::with_seed(1));
    for id in (1_000_000..1_002_000).take_while(|_| !done.load(Ordering::Relaxed)) {
        let post = random.i64(1..=posts);
        if id % 12 == 0
            && db
                .execute(&format!("UPDATE posts SET modified = '2026-01-31 00:00:00' WHERE id = {post}"))
                .is_ok_and(|rows| rows == 1)
        {
            writes.touched.insert(post);
        }
        if db.execute(&format!("INSERT INTO comments VALUES ({id}, {post}, NULL)")).is_ok() {
            writes.comments.insert(id, post);
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    writes
}

#[test]
fn beside_a_writer_and_through_kills_nothing_is_lost() {
    for_each_storage(|storage| {
        // On a busy machine a run gets further before its kill, and so needs more rows.
        let was_tested = [1_500, 6_000, 24_000].into_iter().any(|posts| kill_runs_beside_a_writer(storage, posts));
        assert!(was_tested, "the kills came too late to test anything");
    });
}

/// Checks that nothing is lost. Gives whether all the kills came while a third of the posts were left.
fn kill_runs_beside_a_writer(storage: Storage, posts: i64) -> bool {
    let (app, done, mut random) = (blog(storage, posts as u32), AtomicBool::new(false), fastrand::Rng::with_seed(2));
    let has_enough_left = || app.count("posts") > posts as u64 / 3;
    let (mut writes, were_in_time) = std::thread::scope(|scope| {
        let writer = scope.spawn({
            let (db, done) = (app.connect(), &done);
            move || keep_writing(db, posts, done)
        });
        for _ in (0..25).take_while(|_| has_enough_left()) {
            let mut child = run_until(&app, "--batch-size 15", "DELETE", random.usize(1..8));
            std::thread::sleep(Duration::from_micros(random.u64(0..4_000)));
            child.kill().unwrap();
            child.wait().unwrap();
            wait_for_the_lock(&app);
            let lost_parent =
                "comments c WHERE id < 1000000 AND NOT EXISTS (SELECT 1 FROM posts p WHERE p.id = c.post_id)";
            assert_eq!(app.count(lost_parent), 0);
            assert_eq!(app.count("votes v WHERE NOT EXISTS (SELECT 1 FROM comments c WHERE c.id = v.comment_id)"), 0);
        }
        let were_in_time = has_enough_left();
        app.cake("prune --batch-size 15").success();
        done.store(true, Ordering::Relaxed);
        (writer.join().unwrap(), were_in_time)
    });
    writes.comments.extend((1..=2 * posts).map(|id| (id, (id - 1) % posts + 1)));

    let numbers = |query: &str| -> BTreeSet<i64> { app.rows(query).iter().map(|id| id.parse().unwrap()).collect() };
    let lines: Vec<_> = archives(&app).iter().flat_map(|file| archive::lines(file)).collect();
    let archived = |table: &str, column: &str| -> BTreeSet<i64> {
        lines.iter().filter(|line| line["deleted"] == table).map(|line| line["row"][column].as_i64().unwrap()).collect()
    };
    let (comments, votes) = (numbers("SELECT id FROM comments"), numbers("SELECT comment_id FROM votes"));
    let (archived_comments, archived_votes) = (archived("comments", "id"), archived("votes", "comment_id"));
    assert!(!writes.touched.is_empty());
    assert_eq!(numbers("SELECT id FROM posts"), writes.touched);
    assert_eq!(&archived("posts", "id") | &writes.touched, (1..=posts).collect());
    for (comment, post) in &writes.comments {
        let may_go = !writes.touched.contains(post);
        assert!(comments.contains(comment) || (may_go && archived_comments.contains(comment)), "comment {comment}");
        assert!(
            *comment > 2 * posts || votes.contains(comment) || (may_go && archived_votes.contains(comment)),
            "vote {comment}"
        );
    }
    assert_eq!(app.count("votes"), 2 * writes.touched.len() as u64);
    assert_eq!(app.rows("SELECT comment_count FROM users"), [(2 * writes.touched.len()).to_string()]);
    were_in_time
}
