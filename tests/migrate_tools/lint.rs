use super::{app_with, fields};
use crate::support::{Engine, TestApp, repository};

const FIRST: &str = "UP:
  create_table:
    users:
    posts: {user_id: {references: users}, title: [string, 40], body: text, score: integer, state: {values: [a, b]}}
";

/// The rule and engines of each finding, when these migrations follow the first.
fn findings(later: &[&str], flags: &str) -> Vec<String> {
    let app = app_with(Engine::Sqlite, &[&[FIRST], later].concat());
    let run = app.cake(&format!("migrate lint --json {flags}"));
    let found = fields(&run.json()["findings"], &["rule", "engines"]);
    run.exits(if found.is_empty() { 0 } else { 3 });
    assert!(!app.path("test.sqlite").exists());
    found
        .iter()
        .map(|line| line.replace(r#" ["sqlite","postgres","mysql"]"#, "").replace(['"', '[', ']'], ""))
        .collect()
}

#[test]
fn each_unsafe_step_is_found() {
    for (up, expected) in [
        ("drop_table: posts", &["data_loss"][..]),
        ("drop_field: {posts: body}", &["data_loss"]),
        ("truncate_table: posts", &["data_loss"]),
        ("query: DELETE FROM posts", &["data_loss"]),
        ("query: ALTER TABLE posts DROP COLUMN body", &["data_loss"]),
        ("alter_field: {posts: {title: [string, 20]}}", &["data_loss", "table_rewrite"]),
        (
            "alter_field: {posts: {state: {values: [a]}}}",
            &["data_loss", "long_lock sqlite,postgres", "table_rewrite mysql"],
        ),
        ("alter_field: {posts: {score: bigint}}", &["table_rewrite"]),
        ("alter_field: {posts: {title: [string, 90]}}", &["table_rewrite mysql"]),
        ("alter_field: {posts: {title: {null: false}}}", &["not_null"]),
        ("alter_field: {older_than_the_files: {n: bigint}}", &["table_rewrite"]),
        ("add_field: {posts: {n: [integer, not_null]}}", &["not_null"]),
        ("add_field: {posts: {n: {type: uuid, default: {postgres: gen_random_uuid()}}}}", &["table_rewrite postgres"]),
        ("add_field: {posts: {editor_id: {references: users}}}", &["long_lock postgres"]),
        ("add_index: {posts: title}", &["long_lock postgres"]),
        ("add_check: {posts: score > 0}", &["long_lock"]),
        (
            "add_foreign_key: {posts: {columns: score, references: users}}",
            &["long_lock", "unindexed_reference sqlite,postgres"],
        ),
        ("drop_index: {posts: [user_id]}", &["unindexed_reference sqlite,postgres"]),
        ("create_table: {likes: {post_id: integer}}", &["unindexed_reference"]),
        ("query: CREATE INDEX a ON posts (title)", &["long_lock postgres"]),
        ("query: ALTER TABLE posts ADD n INT NOT NULL", &["not_null"]),
        ("query: CREATE TABLE a (p INT REFERENCES posts (id))", &["unindexed_reference sqlite,postgres"]),
        ("query: {postgres: SELECT 1}", &["one_engine sqlite,mysql"]),
        ("query: UPDATE posts SET modified = NOW()", &["one_engine sqlite"]),
        ("query: \"UPDATE `posts` SET score = 1\"", &["one_engine postgres"]),
    ] {
        assert_eq!(findings(&[&format!("UP:\n  {up}")], ""), expected, "{up}");
    }
    assert_eq!(findings(&["UP: {create_table: {a: }}\nDOWN: {drop_fied: {a: b}}"], ""), ["broken_down"]);
}

#[test]
fn each_safe_form_passes() {
    for up in [
        "add_field: {posts: {n: {type: integer, null: false, default: 0}, m: text}}",
        "add_index: {posts: {columns: title, concurrently: true}}",
        "alter_field: {posts: {title: {length: 60, default: x}, state: {values: [a, b, c]}}}",
        "create_table: {a: {n: int}}\n  add_index: {a: n}\n  add_field: {a: {m: [int, not_null]}}\n  drop_field: {a: n}",
        "query: DELETE FROM posts WHERE title = 'DROP TABLE `x`; now()'",
        "query: {postgres: ALTER TABLE posts ADD CONSTRAINT c CHECK (score > 0) NOT VALID, sqlite: [], mysql: []}",
        "query:\n  - CREATE TABLE a (p INT REFERENCES posts (id))\n  - CREATE INDEX b ON a (p)",
        "create_table: {a: }\nDOWN: {drop_table: a}",
    ] {
        assert_eq!(findings(&[&format!("UP:\n  {up}")], ""), [""; 0], "{up}");
    }
    let column = "UP: {add_field: {posts: {editor_id: {references: users, index: false}}}}";
    assert_eq!(findings(&[column], ""), ["unindexed_reference sqlite,postgres"]);
    assert_eq!(
        findings(&[column, "UP: {add_index: {posts: {columns: [editor_id], concurrently: true}}}"], ""),
        [""; 0]
    );
}

#[test]
fn a_finding_is_waived_by_its_file_or_left_out_by_a_flag() {
    let up = "UP: {drop_field: {posts: body}, add_index: {posts: title}}";
    assert_eq!(findings(&[&format!("allow: [data_loss]\n{up}")], ""), ["long_lock postgres"]);
    assert_eq!(findings(&[up], "--engine mysql"), ["data_loss mysql"]);
    assert_eq!(findings(&[up], "--since 2"), [""; 0]);
    let app = app_with(Engine::Sqlite, &[&format!("allow: data_los\n{up}")]);
    app.cake("migrate lint").exits(2).says("did you mean `data_loss`");
}

#[test]
fn waiving_does_not_change_an_applied_migration() {
    let app = app_with(Engine::Sqlite, &[FIRST, "UP: {drop_table: posts}"]);
    app.cake("migrate").success();
    app.write("migrations/002_step.yml", "allow: data_loss\nUP: {drop_table: posts}");
    app.cake("migrate lint").success().says("1 waived");
    app.cake("migrate status --check").success();
}

#[test]
fn github_gets_one_line_with_the_path_from_the_top_of_the_checkout() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("web/migrations/7_a, b.yml", "UP:\n  drop_table: \"100%\\n::error::\"");
    let run = app.cake("migrate lint --app web --format github").exits(3);
    let start = "::error file=web/migrations/7_a%2C b.yml,line=2,col=3,title=data_loss::dropping `100%25%0A";
    assert!(run.stdout.starts_with(start) && run.stdout.lines().count() == 1, "{}", run.stdout);
}

#[test]
fn the_blog_is_clean() {
    TestApp::empty(Engine::Sqlite).copy(&repository("migrations"), "migrations").cake("migrate lint").success();
}

#[test]
fn a_finding_shows_its_line_and_the_safe_form() {
    let app =
        app_with(Engine::Sqlite, &[FIRST, "UP:\n  add_field:\n    posts:\n      rank: [integer, not_null, index]\n"]);
    insta::assert_snapshot!(app.cake("migrate lint").transcript());
}
