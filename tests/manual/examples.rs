//! Each `sh` block of the manual is run in the example blog.

use super::{blocks, copy_the_blog, make_cakephp_5, pages, printed, shell};
use crate::support::{Engine, TestApp};

const NOW: &str = "2026-01-31T00:00:00Z";

/// The blog, migrated and seeded, with whatever else these examples take for given.
fn app_for(page: &str, lines: &str) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite).now(NOW);
    copy_the_blog(&app);
    for command in ["migrate", "seed", "slugs rebuild"] {
        app.cake(command).success();
    }
    match page {
        "bake-cakephp.md" | "cakephp.md" => {
            make_cakephp_5(&app, &format!("sqlite://127.0.0.1/{}", app.path("test.sqlite").display()));
            let connections = "connections:\n  default: ${DATABASE_URL}\n  test: sqlite:empty.sqlite\n";
            app.write("cake.yml", connections).write("plugins/Blog/src/BlogPlugin.php", "<?php");
            app.write("new/config/routes.php", "");
            if page == "cakephp.md" {
                std::fs::remove_file(app.path("cake.yml")).unwrap();
            }
        }
        "configuration.md" => {
            std::fs::remove_file(app.path("cake.yml")).unwrap();
            for folder in [".local/share/bash-completion/completions", ".zfunc", ".config/fish/completions"] {
                std::fs::create_dir_all(app.path(folder)).unwrap();
            }
        }
        "many-databases.md" => {
            let tenants = "connections:\n  main: ${DATABASE_URL}\n  tenant_acme: sqlite:acme.sqlite\n";
            app.write("cake.yml", app.read("cake.yml").replace("connections:\n", tenants));
        }
        "prune.md" => {
            app.sql("CREATE TABLE logs (id INTEGER PRIMARY KEY, created DATETIME)");
            let links =
                ["comments", "ranks"].map(|table| format!("{{from: {table}.post_id, to: posts, on_delete: delete}}"));
            app.write("cake.yml", format!("timezone: UTC\nrelations: [{}]\n", links.join(", ")));
        }
        "restore.md" => _ = app.cake("prune").success(),
        "routes.md" if lines.contains("--actions") => {
            make_cakephp_5(&app, "sqlite://127.0.0.1/unused");
            let controller = "<?php namespace App\\Controller; class PostsController { function index() {} }";
            app.write("config/routes.php", "<?php return function ($routes) { $routes->fallbacks(); };")
                .write("src/Controller/PostsController.php", controller)
                .write("access.log", "GET /posts\nGET /wp-admin\n");
        }
        "routes.md" => {
            app.write("cake.yml", app.read("cake.yml") + "routes: {tables: {pages: {tree: true, to: Pages::view}}}\n");
            app.write("config/bootstrap.php", "<?php");
        }
        "slugs.md" => _ = app.sql("ALTER TABLE pages ADD source TEXT; UPDATE posts SET slug = NULL WHERE id = 1"),
        _ => {}
    }
    app.disconnect();
    app
}

/// A check may find something, and so exit 3. The examples of `retention.md` have tests of their own.
#[test]
fn every_example_runs() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for (path, text) in pages().into_iter().filter(|(path, _)| !path.ends_with("retention.md")) {
        let page = path.file_name().unwrap().to_str().unwrap();
        for (_, lines) in blocks(&text).filter(|(language, lines)| *language == "sh" && lines.contains("cake ")) {
            let app = app_for(page, lines);
            let lines = lines.replace("\\\n", " ").replace("/srv/blog", ".").replace("../new", "new");
            let calls = Vec::from_iter(lines.lines().filter(|line| line.starts_with("cake ")));
            let step = |call: &&str| format!("{call}\ncase $? in 0 | 3) ;; *) exit 1 ;; esac\n");
            let script = calls.iter().map(step).collect::<String>();
            // A new project has a database of its own.
            let variables = [("CAKE_NOW", NOW), ("DATABASE_URL", app.url())];
            let output =
                shell(&script, &app.path(""), &variables[..if lines.contains("bake project") { 1 } else { 2 }]);
            faults.extend(
                (!output.status.success()).then(|| format!("{page}: {}", String::from_utf8_lossy(&output.stderr))),
            );
            count += calls.len();
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(count > 50, "only {count} examples were found");
}

/// With `--help` at its end, a call is read and not run. So none reaches a server that a transcript names.
#[test]
fn every_transcript_has_only_commands_and_flags_that_exist() {
    let app = TestApp::empty(Engine::Sqlite);
    for (path, text) in pages() {
        let lines = blocks(&text).filter(|(language, _)| *language == "console").flat_map(|(_, lines)| lines.lines());
        for call in lines.filter_map(|line| line.strip_prefix("$ cake ")) {
            let call = call.split(['|', '>', '<', '&']).next().unwrap();
            let output = shell(&format!("cake {call} --help"), &app.path(""), &[]);
            assert!(output.status.success(), "{}: cake {call}\n{}", path.display(), printed(&output));
        }
    }
}
