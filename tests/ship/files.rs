//! Files as people save and name them give the clean file's result, or a message that names the cause.

use std::fs;

use crate::support::{Engine, TestApp, for_each_engine};

const FILES: [(&str, &str); 5] = [
    (".env", "# café\nAGE=\"30 days\"\n"),
    (
        "cake.yml",
        "timezone: UTC\nprune:\n  posts:\n    older_than: ${AGE}\n    where: title <> 'café'\n    keep:\n      newest: 1\n",
    ),
    ("routes.yml", "routes:\n  - scope: /café\n    routes:\n      - path: /a\n        to: Posts::index\n"),
    (
        "migrations/001_posts.yml",
        "UP:\n  create_table:\n    posts:\n      title:\n        type: string\n        default: café\n",
    ),
    (
        "fixtures/posts.yml",
        "first:\n  title: Über\n  modified: 2001-01-01\nsecond:\n  modified: 2002-01-01\nthird:\n  title: c\n  modified: 2003-01-01\n",
    ),
];

fn app(name: impl Fn(&str) -> String, save: impl Fn(&str) -> Vec<u8>) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite).now("2026-01-31T12:00:00Z");
    for (path, text) in FILES {
        app.write(&name(path), save(text));
    }
    app
}

fn clean() -> TestApp {
    app(str::to_owned, |text| text.into())
}

#[track_caller]
fn assert_reads_as_clean(app: &TestApp) {
    for command in ["migrate", "seed", "prune"] {
        assert_eq!(app.cake(&format!("{command} --quiet")).success().never_says("error").stdout, "");
    }
    assert_eq!(app.rows("SELECT title FROM posts ORDER BY modified"), ["café", "c"]);
    assert_eq!(app.cake("routes --json").success().json()["routes"][0]["template"], "/café/a");
}

/// Writes each `width` spaces of an indent as `with`.
fn reindent(text: &str, width: usize, with: &str) -> Vec<u8> {
    let line = |line: &str| {
        let (indent, rest) = line.split_at(line.len() - line.trim_start().len());
        format!("{}{rest}\n", indent.replace(&" ".repeat(width), with))
    };
    text.lines().map(line).collect::<String>().into_bytes()
}

#[test]
fn every_way_to_save_gives_the_same_result() {
    let ways: [fn(&str) -> Vec<u8>; 9] = [
        |text| {
            if text.starts_with('#') {
                text.into()
            } else {
                format!("```yaml\n{}```\n", text.replace(": ", ":\u{A0}")).into()
            }
        },
        |text| text.into(),
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace('\n', " \t\n").trim_end().into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
        |text| reindent(text, 2, "\t"),
        |text| reindent(text, 2, "\u{A0} "),
    ];
    for (number, save) in ways.into_iter().enumerate() {
        eprintln!("way {number}");
        assert_reads_as_clean(&app(str::to_owned, save));
    }
}

#[test]
fn a_tab_whose_width_decides_the_meaning_is_named() {
    let app = clean();
    app.write("cake.yml", "prune:\n  posts:\n\tolder_than: 1 day\n");
    app.cake("prune").exits(2).says("cake.yml:3").says("not tabs");
    let app = clean();
    app.write(FILES[3].0, reindent(FILES[3].1, 4, "\t"));
    app.cake("migrate").exits(2).says("001_posts.yml:3").says("how wide a tab is");
}

#[test]
fn a_tab_that_no_width_explains_is_named() {
    let app = clean();
    let stray =
        |line: &str| format!("UP:\n  create_table:\n    posts:\n      title: text\n\t{line}\n      body: text\n");
    app.write(FILES[3].0, stray("seen: datetime"));
    app.cake("migrate").exits(2).says("001_posts.yml:5").says("tabs and spaces are mixed");
    app.write(FILES[3].0, "UP:\n   create_table:\n      posts:\n         title: text\n\tquery: SELECT 1\n");
    app.cake("migrate").success().says("001_posts.yml:5").says("tabs and spaces are mixed");
}

#[test]
fn a_tab_that_only_one_width_explains_is_read() {
    let app = clean();
    app.write(
        FILES[3].0,
        "UP:\n    create_table:\n        posts:\n\t    body: text\n            title: {default: café}\n",
    );
    assert_reads_as_clean(&app);
}

#[test]
fn a_date_in_another_spelling_is_that_day_or_is_refused() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let migration = |day| format!("UP: {{create_table: {{days: {{created: date, due: [date, '{day}']}}}}}}");
        app.write("migrations/001_days.yml", migration("01/02/2020")).cake("migrate").exits(2).says("several days");
        app.write("migrations/001_days.yml", migration("2 March 2020")).cake("migrate").success();
        app.write("fixtures/days.yml", "- {id: 1, created: 01/02/2020}").cake("seed").exits(2).says("only one day");
        app.write("fixtures/days.yml", "- {id: 1, created: 1.2.2020, modified: 'Jan 31, 2020 3:04 PM'}")
            .cake("seed")
            .success();
        assert_eq!(app.rows("SELECT due, created, modified FROM days"), ["2020-03-02|2020-02-01|2020-01-31 15:04:00"]);
        app.cake("prune --table days --yes --before 01/02/2020").exits(2).says("only one day");
        app.cake("prune --table days --yes --before '1 Feb 2020'").success();
        assert_eq!(app.count("days"), 0);
    });
}

#[test]
fn a_rule_can_be_added_to_a_file_with_tabs() {
    let app = clean();
    app.write("cake.yml", "prune:\n\tlogs:\n\t\tkeep: 1\ntimezone: UTC\n").cake("migrate").success();
    app.cake("prune init posts").success();
    app.cake("prune posts").success();
    assert!(app.read("cake.yml").contains("  logs:\n    keep: 1\n"));
}

#[test]
fn either_ending_in_any_case_is_found() {
    assert_reads_as_clean(&app(|path| path.replace(".yml", ".yaml"), |text| text.into()));
    let shouted = |path: &str| path.replace("cake.", "Cake.").replace("routes.", "ROUTES.").replace(".yml", ".YML");
    assert_reads_as_clean(&app(shouted, |text| text.into()));
}

#[test]
fn what_editors_leave_behind_is_passed_over() {
    let app = clean();
    for (path, _) in FILES {
        let (folder, name) = path.rsplit_once('/').unwrap_or((".", path));
        for pattern in ["*~", "*.bak", "*.orig", "*.txt", ".*.swp", "#*#", ".#*", "._*", "~$*"] {
            app.write(&format!("{folder}/{}", pattern.replace('*', name)), "\0[");
        }
    }
    assert_reads_as_clean(&app);
}

#[test]
fn a_name_that_would_hide_a_file_is_named() {
    for (from, to, command, cause) in [
        ("cake.yml", "cake.yml.txt", "config", "rename it to cake.yml"),
        ("routes.yml", "routes.yml.txt", "routes", "rename it to routes.yml"),
        ("fixtures/posts.yml", "fixtures/posts.yml.txt", "seed", "rename it to posts.yml"),
        ("migrations/001_posts.yml", "migrations/001_posts.yml.txt", "migrate", "rename it to 001_posts.yml"),
        ("migrations/001_posts.yml", "migrations/001-posts.yml", "migrate", "no `_` after its number"),
        ("routes.yml", "cake.yaml", "config", "both cake.yaml and cake.yml"),
    ] {
        let app = clean();
        app.cake("migrate").success();
        fs::rename(app.path(from), app.path(to)).unwrap();
        app.cake(command).exits(2).says(cause);
    }
}
