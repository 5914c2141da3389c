//! What `prune` prints, and what it says that it did not look at.

use super::{app, rule};
use crate::support::{Engine, for_each_engine};

const POSTS: &str =
    "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, YOUNG);
    CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER); INSERT INTO comments VALUES (1, 1);";

const GRANTS: &str = "CREATE TABLE users (id INTEGER PRIMARY KEY); INSERT INTO users VALUES (1), (2);
    CREATE TABLE grants (id INTEGER PRIMARY KEY, holder VARCHAR(9), holder_key INTEGER);
    INSERT INTO grants VALUES (1, 'users', 1), (2, 'posts', 1), (3, 'posts', 99), (4, 'users', 2);
    CREATE TABLE pages (id INTEGER PRIMARY KEY, created_by INTEGER); INSERT INTO pages VALUES (1, 1), (2, 1), (3, 2)";

#[test]
fn branches_with_no_rows_fold_unless_verbose() {
    let empty = ["likes", "ranks", "views"].map(|table| format!("CREATE TABLE {table} (post_id INTEGER);")).concat();
    let links = "dependents: {comments: delete, likes: delete, ranks: delete, views: nullify}";
    let app = app(Engine::Sqlite, &format!("{POSTS}{empty}"), &rule("posts", links));
    app.cake("prune --dry-run").says("└─ comments.post_id").says("3 more links reach no rows").never_says("likes");
    app.cake("prune --dry-run --verbose").says("├─ likes.post_id").never_says("more links");
}

#[test]
fn quiet_still_warns_of_triggers_and_of_large_tables_with_no_index() {
    let sql = format!(
        "{POSTS} INSERT INTO comments VALUES {}; CREATE TRIGGER noted AFTER DELETE ON posts BEGIN SELECT 1; END",
        ["(NULL, 2)"; 1_000].join(", ")
    );
    let app = app(Engine::Sqlite, &sql, &rule("posts", "dependents: {comments: delete}"));
    let run = app.cake("prune --quiet").success().says("noted").says("comments.post_id has no index");
    assert_eq!(run.stdout, "");
}

#[test]
fn a_model_that_cannot_be_read_is_named_only_where_its_table_is_touched() {
    let app = app(Engine::Sqlite, &format!("{POSTS}{GRANTS}"), &rule("posts", "dependents: {comments: delete}"));
    let model = |name: &str| {
        format!("<?php class {name} extends AppModel {{ function __construct() {{ $this->hasMany = unknown(); }} }}")
    };
    app.write("Config/core.php", "<?php").write("Model/Page.php", model("Page"));
    let flag = format!("--database-url {}", app.url());
    app.cake(&format!("schema {flag}")).success().says("Page.php");
    app.cake(&format!("prune --dry-run {flag}")).success().never_says("Page.php");
    app.write("Model/Post.php", model("Post")).cake(&format!("prune --dry-run {flag}")).success().says("Post.php");
}

#[test]
fn a_missing_date_column_lists_the_tables_own_and_created_on_is_tried() {
    let sql = "CREATE TABLE visits (id INTEGER PRIMARY KEY, seen DATETIME, left_time INTEGER, name TEXT);
        CREATE TABLE issues (id INTEGER PRIMARY KEY, created_on DATETIME); INSERT INTO issues VALUES (1, OLD), (2, YOUNG)";
    let app = app(Engine::Sqlite, sql, "");
    for command in ["prune --table visits --older-than 30d --yes", "prune init visits"] {
        app.cake(command).exits(2).says("it has seen, left_time\n");
    }
    app.cake("prune --table issues --older-than 30d --yes").success();
    assert_eq!(app.rows("SELECT id FROM issues"), ["2"]);
}

#[test]
fn orphans_and_init_name_the_columns_that_they_do_not_follow() {
    for_each_engine(|engine| {
        let app = app(engine, &format!("{POSTS}{GRANTS}"), "");
        let entry = "{from: grants.holder_key, to: posts, where: ";
        app.cake("prune orphans").success().says("No orphans along the known links").says(entry).says("created_by");
        assert_eq!(app.cake("prune orphans comments").success().stdout, "No orphans.\n");
        app.cake("prune init posts").success().says(entry).never_says("created_by");

        app.sql("INSERT INTO comments VALUES (2, 70), (3, 9), (4, 9), (5, 80), (6, 90)");
        let found = app.cake("prune orphans --json").success().json();
        app.cake("prune orphans").success().says("  9, 70, 80  ");
        assert_eq!(found["unlinked"][0]["column"], "grants.holder_key");
    });
}

#[test]
fn an_erasure_lists_the_columns_that_look_like_links_and_still_hold_the_id() {
    for_each_engine(|engine| {
        let app = app(engine, &format!("{POSTS}{GRANTS}"), "");
        let report = app.cake("prune --table users --id 1 --yes --json").success().json();
        let columns = report["remains"]["columns"].as_array().unwrap();
        let found =
            Vec::from_iter(columns.iter().map(|one| format!("{} {}", one["column"].as_str().unwrap(), one["rows"])));
        assert_eq!(found, ["grants.holder_key 1", "pages.created_by 2"]);
    });
}
