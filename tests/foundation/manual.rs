//! The README's sessions are run as they stand, and the manual's commands and links are checked.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Engine, TestApp, program, repository};

/// The lines of each fenced block of this language.
fn blocks<'a>(text: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Whether `line` is `shown`, where `…` stands for any text and spacing does not count.
fn fits(shown: &str, line: &str) -> bool {
    let squeezed = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let (shown, line) = (squeezed(shown), squeezed(line));
    let mut parts = shown.split('…');
    let rest = line.strip_prefix(parts.next().unwrap());
    let rest = rest.and_then(|rest| parts.try_fold(rest, |rest, part| Some(rest.split_once(part)?.1)));
    rest.is_some_and(|rest| rest.is_empty() || shown.ends_with('…'))
}

/// Runs the session under a heading of the README in one shell. Every line that it shows must be printed.
fn follow(heading: &str, folder: &Path) {
    let readme = std::fs::read_to_string(repository("README.md")).unwrap();
    let session = blocks(readme.split_once(&format!("\n## {heading}\n")).unwrap().1, "console")[0];
    let (commands, shown): (Vec<&str>, Vec<&str>) = session.lines().partition(|line| line.starts_with("$ "));
    let script: String = commands.iter().map(|line| format!("{{ {}; }} || exit\n", &line[2..])).collect();
    // A reader copies this path from the output.
    let script = script.replace("ARCHIVE", "../blog-archives/*");
    let bin = Path::new(env!("CARGO_BIN_EXE_cake")).parent().unwrap();
    let path = format!("{}:{}", bin.display(), std::env::var("PATH").unwrap());
    let output =
        Command::new("sh").args(["-c", &script]).current_dir(folder).env_clear().env("PATH", path).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{printed}");
    for shown in shown {
        assert!(printed.lines().any(|line| fits(shown, line)), "no {shown:?} in:\n{printed}");
    }
}

fn clone() -> TestApp {
    let app = TestApp::empty(Engine::Sqlite);
    for part in ["cake.yml", "routes.yml", "migrations", "fixtures"] {
        app.copy(&repository(part), part);
    }
    app
}

#[test]
fn the_tour_runs_and_pages_can_then_be_renamed() {
    let app = clone();
    follow("Tour", &app.path(""));
    if program("sqlite3").is_some() {
        follow("Rename pages and keep their URLs", &app.path(""));
    }
}

#[test]
fn a_project_is_started_changed_and_baked_again() {
    let app = TestApp::empty(Engine::Sqlite);
    follow("Start a project", &app.path(""));
    assert!(app.read("shop/web/templates/products/form.html").contains("sku"));
}

#[test]
fn a_cakephp_app_is_pruned_and_one_post_restored() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME);
         CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER);
         INSERT INTO posts VALUES (1, '2020-01-01 00:00:00'), (2, '2020-01-01 00:00:00'), (3, '2999-01-01 00:00:00');
         INSERT INTO comments VALUES (1, 1), (2, 2), (3, 3)",
    );
    let database =
        format!("['datasource' => 'Database/Sqlite', 'database' => '{}']", app.path("test.sqlite").display());
    app.write("blog/index.php", "<?php")
        .write("blog/Config/core.php", "<?php")
        .write("blog/Config/database.php", format!("<?php class DATABASE_CONFIG {{ public $default = {database}; }}"))
        .write(
            "blog/Model/Post.php",
            "<?php class Post extends AppModel { public $hasMany = ['Comment' => ['dependent' => true]]; }",
        );

    follow("Prune a CakePHP app every night", &app.path("blog"));

    assert_eq!(
        app.rows("SELECT id FROM posts UNION ALL SELECT post_id FROM comments ORDER BY 1"),
        ["1", "1", "3", "3"]
    );
}

fn pages() -> Vec<(PathBuf, String)> {
    let manual =
        repository("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    let all = manual.chain(["README.md", "ARCHITECTURE.md"].map(repository));
    all.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// With `--help` at its end, a call is read and not run. So none reaches a server that an example names.
#[test]
fn every_example_has_only_commands_and_flags_that_exist() {
    let (app, mut count) = (TestApp::empty(Engine::Sqlite), 0);
    for (path, text) in pages() {
        let lines = [blocks(&text, "sh"), blocks(&text, "console")].concat().concat().replace("\\\n", " ");
        for call in lines.lines().filter_map(|line| line.trim_start_matches("$ ").strip_prefix("cake ")) {
            let words = shlex::split(call).unwrap();
            let words = words.iter().take_while(|word| !["|", ">", "<", "&&", "||", "--"].contains(&word.as_str()));
            let run = app.outcome(app.command("").args(words).arg("--help").output().unwrap());
            assert_eq!(run.code, 0, "{}: cake {call}\n{}", path.display(), run.stderr);
            count += 1;
        }
    }
    assert!(count > 50, "only {count} examples were found");
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, text) in pages() {
        let prose: String = text.split('`').step_by(2).collect();
        let targets = prose.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(path.with_file_name("").join(target).exists(), "{}: {target}", path.display());
        }
    }
}
