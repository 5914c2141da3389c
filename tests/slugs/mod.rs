//! `cake slugs`.

mod constraints;
mod kills;
mod legacy;
mod links;
mod property;
mod rebuild;
mod redirects;
mod reports;
mod servers;
mod styles;
mod trees;
mod undo;
mod urls;

use crate::support::{Engine, TestApp};

const POSTS: &str = "CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug VARCHAR(80) UNIQUE)";
const POST_URLS: &str = "slugs:\n  posts: {url: \"/posts/{slug}\"}\n";

/// An app with a unique `posts.slug`, these rows, and `/posts/{slug}` as their URL.
fn posts(engine: Engine, rows: &str) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql(POSTS).sql(&format!("INSERT INTO posts VALUES {rows}")).write("cake.yml", POST_URLS);
    app
}

fn slugs(app: &TestApp) -> Vec<String> {
    app.rows("SELECT slug FROM posts ORDER BY id")
}

/// Runs a rebuild of one table, and gives its counts of changed and of stale rows.
#[track_caller]
fn rebuild(app: &TestApp, flags: &str) -> (u64, u64) {
    let table = &app.cake(&format!("slugs rebuild {flags} --json")).success().json()["tables"][0];
    (table["changed"].as_u64().unwrap(), table["stale"].as_u64().unwrap())
}

/// Each redirect as `FROM TO`.
#[track_caller]
fn redirects(app: &TestApp) -> Vec<String> {
    let document = app.cake("slugs redirects --format json").success().json();
    let pair = |one: &serde_json::Value| format!("{} {}", one["from"].as_str().unwrap(), one["to"].as_str().unwrap());
    document["redirects"].as_array().unwrap().iter().map(pair).collect()
}

/// Adds rows with bound values, for text that SQL would have to escape.
fn insert(app: &TestApp, table: &str, rows: &[Vec<cake_console::schema::Value>]) {
    use cake_console::sql::Sql;
    let mut db = app.db();
    let row = |sql: Sql, values: &Vec<_>| sql.push("(").join(", ", values.iter().cloned(), Sql::value).push(")");
    let statement = db.sql("INSERT INTO ").name(table).push(" VALUES ").join(", ", rows, row);
    db.execute(&statement).unwrap();
}
