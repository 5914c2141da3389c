//! What a release promises for ever: its flags, its JSON fields, and that later ones read what it stored.
//!
//! A line may be added to a snapshot here (`INSTA_UPDATE=always`), and after a release none may go.
//! Before a release, run `cargo test record_this_release -- --ignored`, and commit the folder that it writes.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

use super::help::all_commands;
use crate::support::{Engine, TestApp, repository};

const RELEASES: &str = "tests/data/releases";
const NOW: &str = "2026-01-31T12:00:00Z";

#[test]
fn flags() {
    let mut lines = Vec::new();
    for (command, help) in all_commands(&TestApp::empty(Engine::Sqlite)) {
        let sections = help.lines().take_while(|line| !line.starts_with("Example"));
        let mut is_global = false;
        for line in sections {
            if !line.is_empty() && !line.starts_with(' ') {
                is_global = line == "Global options:" && !command.is_empty();
            }
            let spec = line.trim().split("  ").next().unwrap();
            let is_flag = spec.starts_with('-') && !spec.starts_with("- ") && !spec.ends_with("--help");
            let is_argument = line.starts_with("  <") || line.starts_with("  [");
            if (is_flag || is_argument) && !is_global {
                lines.push(format!("cake {command} {spec}").replace("  ", " "));
            }
        }
        lines.push(format!("cake {command}").trim().to_owned());
    }
    lines.sort();
    insta::assert_snapshot!(lines.join("\n"));
}

/// The path of every field in a document.
fn fields(value: &Value, path: &str, found: &mut BTreeSet<String>) {
    // The keys in these are the user's names.
    let is_data =
        ["deleted", "nullified", "updated", "restored", "present", "defaults", "patterns", "params", "origins"]
            .iter()
            .any(|name| path.ends_with(&format!(".{name}")));
    match value {
        Value::Array(items) if !items.is_empty() => {
            items.iter().for_each(|item| fields(item, &format!("{path}[]"), found))
        }
        Value::Object(map) if !map.is_empty() && !is_data => {
            map.iter().for_each(|(key, value)| fields(value, &format!("{path}.{key}"), found))
        }
        _ => found.extend([path.to_owned()]),
    }
}

#[test]
fn json_fields() {
    let app = TestApp::blog(Engine::Sqlite).now(NOW);
    let mut lines = Vec::new();
    let mut record = |app: &TestApp, command: &str| {
        let mut found = BTreeSet::new();
        let run = app.cake(&format!("{command} --json"));
        fields(&run.json(), "", &mut found);
        lines.push(format!("cake {command}: exit {}\n  {}", run.code, Vec::from_iter(found).join("\n  ")));
    };
    for command in ["migrate redo --yes", "migrate redo --dry-run", "migrate status", "migrate mark 5", "seed"] {
        record(&app, command);
    }
    app.sql("UPDATE posts SET slug = NULL, status = 'published', modified = '2001-01-01 00:00:00' WHERE id = 1");
    app.sql("UPDATE posts SET slug = 'old', body = '/posts/2:old' WHERE id = 2; INSERT INTO ranks VALUES (999, 1)");
    app.write("routes.yml", app.read("routes.yml") + "  - {path: /blog, to: Posts::index}\n");
    for command in [
        "slugs check",
        "slugs rebuild --all --dry-run",
        "slugs rebuild --all",
        "slugs history",
        "slugs links",
        "slugs redirects --format json",
        "slugs undo --yes",
        "slugs make a",
        "check",
        "migrate new keys --foreign-keys --dry-run",
        "prune orphans",
        "prune",
        "prune restore archives/posts-20260131T120000Z.jsonl.gz",
        "prune init users --dry-run",
        "schedule list",
        "schedule crontab",
        "routes dump",
        "routes check /posts/1:a",
        "routes generate controller:Posts action:index",
        "routes lint",
        "bake all --dry-run",
        "seed --dump tags --dry-run",
        "seed --dump users --mask --dry-run",
        "schema",
        "inflect post",
        "config",
        "init",
        "init --app fixtures --dry-run",
        "completions bash",
        "man pages --dry-run",
    ] {
        record(&app, command);
    }
    app.sql("ALTER TABLE tags ADD stray INTEGER");
    app.write("migrations/006_later.yml", "UP: {drop_field: {posts: body}}");
    [
        "doctor",
        "migrate lint",
        "migrate verify",
        "migrate diff",
        "migrate new add_views_to_posts views:integer --dry-run",
    ]
    .into_iter()
    .for_each(|command| record(&app, command));
    record(TestApp::empty(Engine::Sqlite).sql("CREATE TABLE posts (id INTEGER PRIMARY KEY)"), "migrate generate");
    insta::assert_snapshot!(lines.join("\n"));
}

#[test]
fn what_each_release_stored_is_still_read() {
    let releases: Vec<_> = repository(RELEASES).read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        eprintln!("{}", release.display());
        let app = TestApp::empty(Engine::Sqlite).now(NOW);
        app.copy(&release, "").sql(&app.read("database.sql"));

        // With another text, the checksum of its meaning must show that the migration is unchanged.
        app.write("migrations/001_posts.yml", app.read("migrations/001_posts.yml") + "# A comment.\n");
        app.cake("migrate status --check").success();

        assert_eq!(app.cake("seed --json").success().json()["tables"][0]["added"], 0);
        app.cake("slugs redirects --format csv").success().says("/posts/old-name").says("/posts/new-name");
        app.cake("slugs undo --yes").success();
        assert_eq!(app.rows("SELECT slug FROM posts ORDER BY id"), ["old-name"]);

        // Only the record tells a file that may be rewritten from one that was edited.
        app.sql("ALTER TABLE posts ADD views INTEGER");
        let baked = app.cake("bake model posts --json").success().json();
        assert!(baked["files"].as_array().unwrap().iter().any(|file| file["action"] == "updated"), "{baked:#}");
    }
}

#[test]
fn our_own_tables_have_the_released_columns_and_keys() {
    let release = repository(RELEASES).join("0.1.0");
    let (old, new) = (TestApp::empty(Engine::Sqlite), TestApp::empty(Engine::Sqlite));
    old.copy(&release, "").sql(&old.read("database.sql"));
    new.copy(&release, "");
    for command in ["migrate", "seed", "slugs rebuild --all"] {
        new.cake(command).success();
    }
    for table in ["_cake_migrations", "_cake_seeds", "_cake_slug_changes"] {
        let shape = |app: &TestApp| app.rows(&format!("SELECT * FROM pragma_table_info('{table}')"));
        assert!(!shape(&old).is_empty());
        assert_eq!(shape(&new), shape(&old));
    }
}

#[test]
#[ignore = "writes to the repository"]
fn record_this_release() {
    let app = TestApp::empty(Engine::Sqlite).now(NOW);
    app.write("cake.yml", "slugs:\n  posts: {url: \"/posts/{slug}\"}\nbake: {target: rust, out: web}\n");
    app.write(
        "migrations/001_posts.yml",
        "UP:\n  create_table:\n    posts:\n      title: [string, 80, not_null]\n      slug: [string, 80, unique]\n",
    );
    app.write("fixtures/posts.yml", "first: {title: New name, slug: old-name}\n");
    for command in ["migrate", "seed", "slugs rebuild --all", "bake model posts"] {
        app.cake(command).success();
    }
    app.write("database.sql", sql_dump(&app));

    let record: Value = serde_json::from_str(&app.read("web/cake-bake.json")).unwrap();
    let of_table = record["files"].as_object().unwrap().iter().filter(|(_, entry)| entry["table"] == "posts");
    let own = ["cake.yml", "migrations/001_posts.yml", "fixtures/posts.yml", "database.sql", "web/cake-bake.json"];
    let folder = repository(RELEASES).join(env!("CARGO_PKG_VERSION"));
    for path in own.map(str::to_owned).into_iter().chain(of_table.map(|(path, _)| format!("web/{path}"))) {
        fs::create_dir_all(folder.join(Path::new(&path).parent().unwrap())).unwrap();
        fs::copy(app.path(&path), folder.join(path)).unwrap();
    }
}

fn sql_dump(app: &TestApp) -> String {
    let mut statements =
        app.rows("SELECT sql FROM sqlite_schema WHERE name NOT LIKE 'sqlite%' ORDER BY type DESC, name");
    for table in
        app.rows("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name")
    {
        let values = app.rows(&format!("SELECT 'quote(\"' || name || '\")' FROM pragma_table_info('{table}')"));
        let rows = app.rows(&format!("SELECT {} FROM \"{table}\"", values.join(" || ', ' || ")));
        statements.extend(rows.iter().map(|row| format!("INSERT INTO \"{table}\" VALUES ({row})")));
    }
    statements.join(";\n") + ";\n"
}
