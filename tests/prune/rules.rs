//! `where`, `keep`, guards, limits, consent, and rules that are wrong.

use serde_json::json;

use super::{Storage, app, archives, for_each_storage, ids, prune, prune_and_restore, rule};
use crate::support::{Engine, TestApp, for_each_engine};

fn posts(storage: impl Into<Storage>, config: &str) -> TestApp {
    let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, author VARCHAR(9), pinned INTEGER, modified DATETIME);
        INSERT INTO posts VALUES (1, 'a', 0, '2025-03-01 00:00:00'), (2, 'a', 1, OLD), (3, 'b', 0, OLD), (4, NULL, 0, OLD),
          (5, 'a', 0, OLD), (6, 'b', 1, YOUNG), (7, NULL, 0, '2025-01-01 00:00:00'), (8, 'b', 0, NULL)";
    app(storage, sql, config)
}

#[test]
fn a_where_with_or_and_a_comment_takes_no_young_row() {
    for_each_storage(|storage| {
        let app = posts(storage, &rule("posts", "where: \"id = 1 OR pinned = 1 -- why\""));
        prune(&app, "");
        assert_eq!(ids(&app, "posts"), "3 4 5 6 7 8");
    });
}

#[test]
fn a_where_may_look_into_another_table() {
    for_each_storage(|storage| {
        let app =
            posts(storage, &rule("posts", "where: \"NOT EXISTS (SELECT 1 FROM stars s WHERE s.starred = posts.id)\""));
        app.sql("CREATE TABLE stars (starred INTEGER); INSERT INTO stars VALUES (3)");
        prune(&app, "");
        assert_eq!(ids(&app, "posts"), "3 6 8");
    });
}

#[test]
fn a_where_that_is_wrong_or_breaks_out_deletes_nothing() {
    for_each_engine(|engine| {
        let app = posts(engine, "");
        let misspelt = if engine == Engine::MySql { "`pined` <> 1" } else { "\"pined\" <> 1" };
        for condition in
            [misspelt, "pined = 0", "id = 1) OR (1 = 1", "1 = 1; DELETE FROM posts", "id = ?", "${UNSET:-}"]
        {
            app.write(
                "cake.yml",
                format!("timezone: UTC\nprune:\n  posts:\n    older_than: 30 days\n    where: '{condition}'\n"),
            );
            app.cake("prune").exits(2).says("cake.yml:5");
        }
        assert_eq!(app.count("posts"), 8);
    });
}

#[test]
fn keep_spares_the_newest_in_all_or_in_each_group() {
    for_each_storage(|storage| {
        for (rule, left, newest) in [
            ("older_than: 30 days, keep: 3", "4 5 6 8", 2),
            ("older_than: 30 days, keep: {newest: 1, per: author}", "4 5 6 8", 2),
            ("older_than: 30 days, keep: {newest: 2, per: author}", "2 3 4 5 6 7 8", 5),
            ("keep: 1", "6 8", 1),
            ("keep: 2, column: id", "7 8", 2),
        ] {
            let app = posts(storage, &format!("prune:\n  posts: {{{rule}}}"));
            assert_eq!(prune(&app, "--batch-size 2")["kept"]["newest"], newest, "{rule}");
            assert_eq!(ids(&app, "posts"), left, "{rule}");
        }
    });
}

#[test]
fn keep_with_no_key_spares_all_rows_that_tie() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE hits (page INTEGER, modified DATETIME);
            INSERT INTO hits VALUES (1, YOUNG), (1, OLD), (2, OLD), (2, OLD), (NULL, OLD), (NULL, YOUNG)";
        let app = app(storage, sql, &rule("hits", "keep: {newest: 1, per: page}"));
        prune_and_restore(&app, "", |report| {
            assert_eq!((&report["deleted"]["hits"], app.count("hits WHERE page = 2")), (&json!(2), 2))
        });
    });
}

#[test]
fn a_guard_stops_before_any_delete_and_names_the_way_through() {
    for_each_engine(|engine| {
        for guard in ["max_rows: 5", "max_percent: 74"] {
            let app = posts(engine, &rule("posts", guard));
            app.cake("prune --dry-run").success().says("a real run would stop");
            app.cake("prune").exits(1).says("--ignore-guard").says("nothing was deleted");
            assert_eq!((app.count("posts"), archives(&app).len()), (8, 0));
            app.cake("prune --ignore-guard").success();
            assert_eq!(ids(&app, "posts"), "6 8");
        }
        posts(engine, &rule("posts", "max_rows: 6, max_percent: 75")).cake("prune").success();
    });
}

#[test]
fn a_limit_or_a_deadline_leaves_the_rest_for_the_next_run() {
    for_each_storage(|storage| {
        let app = posts(storage, &rule("posts", ""));
        assert_eq!(app.cake("prune --max-runtime 0 --json").success().json()["rules"][0]["more_due"], true);
        assert_eq!(app.count("posts"), 8);
        assert_eq!(prune(&app, "--limit 4 --batch-size 3 --sleep 1ms")["more_due"], true);
        assert_eq!(ids(&app, "posts"), "5 6 7 8");
        assert_eq!(prune(&app, "--limit 2")["more_due"], false);
    });
}

#[test]
fn without_a_terminal_a_rule_is_consent_and_a_table_needs_yes() {
    let app = posts(Engine::Sqlite, "");
    app.cake("prune").exits(2).says("prune init");
    app.cake("prune --table posts --older-than 30d").exits(2).says("--yes");
    assert_eq!(app.count("posts"), 8);
    app.write("cake.yml", rule("posts", ""));
    let run = app.without_env("CAKE_NOW").cake("prune --quiet").success();
    assert_eq!((run.stdout.as_str(), run.stderr.as_str()), ("", ""));
}

#[test]
fn a_wrong_rule_stops_the_right_ones_too() {
    let app = posts(Engine::Sqlite, "");
    for (rule, message) in [
        ("{table: psts, older_than: 1y}", "did you mean `posts`?"),
        ("{table: posts, column: modifed, older_than: 1y}", "did you mean `modified`?"),
        ("{table: posts}", "does not say which rows are due"),
        ("{table: posts, older_than: 6m}", "minutes or months"),
        ("{table: posts, older_than: 1y, keep: }", "`keep` has no value"),
        ("{table: posts, keep: 0}", "1 or more"),
        ("{table: posts, older_than: 1y, dependents: {coments: delete}}", "no link is known"),
    ] {
        app.write("cake.yml", format!("prune:\n  posts: {{older_than: 30d}}\n  second: {rule}\n"));
        app.cake("prune").exits(2).says("cake.yml:3").says(message);
    }
    app.cake("prune post").exits(2).says("did you mean `posts`?");
    assert_eq!(app.count("posts"), 8);
}

#[test]
fn a_prefix_goes_before_every_table() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE b_posts (id INTEGER PRIMARY KEY, modified DATETIME); CREATE TABLE b_comments (post_id INTEGER);
            CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); CREATE TABLE comments (post_id INTEGER);
            INSERT INTO b_posts VALUES (1, OLD); INSERT INTO posts VALUES (1, OLD); INSERT INTO b_comments VALUES (1); INSERT INTO comments VALUES (1)";
        let connection = "connections:\n  default: {url: \"${DATABASE_URL}\", prefix: b_}";
        let app = app(storage, sql, &format!("{connection}\n{}", rule("posts", "dependents: {comments: delete}")));
        prune_and_restore(&app, "", |report| {
            assert_eq!(report["deleted"], json!({"posts": 1, "comments": 1}));
            assert_eq!(["b_posts", "b_comments", "posts", "comments"].map(|table| app.count(table)), [0, 0, 1, 1]);
        });
    });
}
