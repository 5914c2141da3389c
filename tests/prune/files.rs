//! Files that go with their rows, and archives that expire.

use std::collections::BTreeSet;
use std::os::unix::fs::symlink;

use serde_json::json;

use super::faults::{run_until, wait_for_the_lock};
use super::{app, archives, dump, for_each_storage, prune, prune_and_restore, rule};
use crate::support::{Engine, TestApp};

pub fn names_in(app: &TestApp, folder: &str) -> BTreeSet<String> {
    app.path(folder).read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn only_plain_files_inside_the_folder_that_no_row_names_are_touched() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE docs (id INTEGER PRIMARY KEY, dir VARCHAR(20), name VARCHAR(20), modified DATETIME);
            INSERT INTO docs VALUES (1, 'a', 'own', OLD), (2, 'a', 'own', OLD), (3, 'a', 'b/shared', OLD), (4, 'a/b', './shared', YOUNG),
                (5, '..', 'private/key', OLD), (6, 'out', 'key', OLD), (7, 'a', 'link', OLD), (8, 'a', 'b', OLD),
                (9, 'a', 'missing', OLD), (10, 'a', NULL, OLD), (11, '', '/top', OLD), (12, 'a', 'logo', OLD);
            CREATE TABLE brands (id INTEGER PRIMARY KEY, logo VARCHAR(20), modified DATETIME); INSERT INTO brands VALUES (1, 'logo', YOUNG)";
        let brands = "\n  brands: {older_than: 30 days, files: {brands: 'up/a/{logo}'}}";
        let app = app(storage, sql, &(rule("docs", "files: {docs: 'up/{dir}/{name}'}") + brands));
        let staying = ["up/a/b/shared", "up/a/logo", "private/key"];
        for path in staying.iter().chain(&["up/a/own", "up/top"]) {
            app.write(path, path);
        }
        symlink(app.path("private"), app.path("up/out")).unwrap();
        symlink(app.path("private/key"), app.path("up/a/link")).unwrap();
        prune_and_restore(&app, "docs --batch-size 1", |report| {
            assert_eq!(report["files"], json!({"removed": 2, "missing": 1, "shared": 2, "refused": 4}));
            assert!(staying.iter().chain(&["up/a/link"]).all(|path| app.path(path).exists()));
            assert!(!app.path("up/a/own").exists() && !app.path("up/top").exists());
        });
        assert_eq!([app.read("up/a/own"), app.read("up/top")], ["up/a/own", "up/top"]);
    });
}

#[test]
fn a_file_goes_when_set_clears_its_name_and_a_restore_overwrites_none() {
    let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, photo TEXT, modified DATETIME);
        INSERT INTO users VALUES (1, 'a', OLD), (2, 'b', OLD), (3, 'c', YOUNG)";
    let app = app(
        Engine::Sqlite,
        sql,
        &rule("users", "set: {photo: null}, files: {users: ['up/{photo}', 'up/small-{photo}']}"),
    );
    app.cake("prune --dry-run").success().says("there is no folder");
    for name in ["a", "small-a", "b", "c"] {
        app.write(&format!("up/{name}"), "old");
    }
    prune(&app, "");
    assert_eq!(json!(names_in(&app, "up")), json!(["c"]));
    let restore = format!("prune restore {}", archives(&app)[0].display());
    app.cake(&format!("{restore} --id 1")).success().says("2 files restored");
    assert_eq!(json!(names_in(&app, "up")), json!(["a", "c", "small-a"]));
    app.write("up/b", "new").cake(&restore).exits(1).says("1 file stayed");
    assert_eq!(app.read("up/b"), "new");
}

#[test]
fn through_kills_no_file_is_lost_and_none_is_left() {
    const POSTS: usize = 240;
    for_each_storage(|storage| {
        let rows: Vec<String> =
            (1..=POSTS).map(|id| format!("({id}, 0, {})", if id % 4 == 0 { "YOUNG" } else { "OLD" })).collect();
        let sql = format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, note_count INTEGER, modified DATETIME); INSERT INTO posts VALUES {};
             CREATE TABLE uploads (id INTEGER PRIMARY KEY, post_id INTEGER); INSERT INTO uploads SELECT id, id FROM posts;
             CREATE TABLE notes (id INTEGER PRIMARY KEY, post_id INTEGER, name VARCHAR(9)); INSERT INTO notes SELECT id, id, 'own' FROM posts;
             UPDATE posts SET note_count = 1",
            rows.join(", ")
        );
        let more =
            "dependents: {uploads: delete, notes: {set: {post_id: 4, name: moved}}}, files: {uploads: 'up/{id}'}";
        let counter = "relations: [{from: notes.post_id, to: posts, counter_cache: note_count}]\n";
        let (app, mut random) =
            (app(storage, &sql, &(counter.to_owned() + &rule("posts", more))), fastrand::Rng::with_seed(3));
        (1..=POSTS).for_each(|id| _ = app.write(&format!("up/{id}"), id.to_string()));
        let (before, all) = (dump(&app), names_in(&app, "up"));
        let named = || BTreeSet::from_iter(app.rows("SELECT id FROM uploads"));
        let mut were_left = 0;
        for _ in (0..10).take_while(|_| app.count("posts") > 100) {
            let mut child = run_until(&app, "--batch-size 3 --sleep 20ms", "DELETE", random.usize(2..7));
            std::thread::sleep(std::time::Duration::from_micros(random.u64(0..3_000)));
            child.kill().unwrap();
            child.wait().unwrap();
            wait_for_the_lock(&app);
            assert!(names_in(&app, "up").is_superset(&named()));
            were_left += names_in(&app, "up").difference(&named()).count();
        }
        assert!(were_left > 0, "no kill fell between a commit and its files");
        app.cake("prune").success();
        assert_eq!((names_in(&app, "up"), app.count("posts")), (named(), POSTS as u64 / 4));
        assert_eq!(app.rows("SELECT note_count FROM posts WHERE id = 4"), ["181"]);
        assert_eq!(names_in(&app, ".cake").len(), 0);
        for archive in archives(&app).iter().rev() {
            let run = app.cake(&format!("prune restore {}", archive.display()));
            assert!(run.code == 0 || run.stderr.contains("holds no rows"), "{}", run.transcript());
        }
        assert_eq!((dump(&app), names_in(&app, "up")), (before, all));
        assert!((1..=POSTS).all(|id| app.read(&format!("up/{id}")) == id.to_string()));
    });
}

#[test]
fn the_journal_and_the_folder_of_version_1_are_read() {
    let sql = "CREATE TABLE docs (id INTEGER PRIMARY KEY, name TEXT, modified DATETIME); INSERT INTO docs VALUES (1, 'a', OLD), (2, 'b', OLD)";
    let app = app(Engine::Sqlite, sql, &rule("docs", "files: {docs: 'up/{name}'}"));
    let mut child = run_until(app.write("up/a", "a").write("up/b", "b"), "--batch-size 1 --sleep 10m", "DELETE", 1);
    crate::support::eventually("the first batch is done", || app.count("docs") == 1);
    child.kill().unwrap();
    child.wait().unwrap();
    let (journal, archive) = (names_in(&app, ".cake").pop_first().unwrap(), archives(&app).remove(0));
    let manifest = "{\"cake_files\":1,\"templates\":[[\"docs\",\"up/{name}\"]]}\n";
    let sample = format!("{manifest}{{\"archive\":{},\"files\":[[0,\"a\"]]}}\n", json!(archive));
    assert_eq!(app.read(&format!(".cake/{journal}")), sample);

    // The rule may have changed since.
    app.write("cake.yml", rule("docs", "where: id = 0")).cake("prune").success().says("removed 1 file");
    let folder = "archives/docs-20260131T120000Z.files";
    assert_eq!([app.read(&format!("{folder}/files.json")), app.read(&format!("{folder}/0/a"))], [manifest, "a"]);
}

#[test]
fn only_the_rules_own_archives_expire_and_only_after_a_good_run() {
    let sql = "CREATE TABLE logs (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO logs VALUES (1, OLD), (2, OLD), (3, YOUNG)";
    let config = rule("logs", "where: id <> 2, keep_archives: 7 days")
        + "\n  logs-2: {table: logs, older_than: 30 days, archive: archives}";
    let (app, other) =
        (app(Engine::Sqlite, sql, &config), app(Engine::Sqlite, sql, &config).now("2026-01-30T00:00:00Z"));
    app.cake("prune").success();
    other.cake("prune logs").success();
    app.copy(&other.path("archives"), "archives").write("archives/logs-20200101T000000Z.jsonl.gz", "not an archive");
    let (app, before) = (app.now("2026-06-01T00:00:00Z"), 4);
    app.write("cake.yml", config.replace("7 days", "7 days, max_rows: 0")).cake("prune logs").exits(1);
    assert_eq!(archives(&app).len(), before);
    app.write("cake.yml", &config).cake("prune logs").success().says("Expired archives: 1 removed");
    let left = ["logs-2-20260131T120000Z", "logs-20200101T000000Z", "logs-20260130T000000Z", "logs-20260601T000000Z"];
    assert_eq!(names_in(&app, "archives"), left.iter().map(|name| format!("{name}.jsonl.gz")).collect());
    app.cake("prune archives").success().says("1 logs deleted").says("cannot read");
}

#[test]
fn a_rule_called_archives_still_runs() {
    let sql = "CREATE TABLE archives (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO archives VALUES (1, OLD), (2, OLD)";
    let app = app(Engine::Sqlite, sql, &rule("archives", ""));
    app.cake("prune archives --limit 1").success();
    assert_eq!(app.count("archives"), 1);
}
