//! `slugs rebuild` and `slugs check` on flat tables.

use std::time::Duration;

use cake_console::base::stop::Stop;
use serde_json::json;

use super::{POSTS, posts, rebuild, slugs};
use crate::support::workload::Workload;
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

#[test]
fn the_workload_gets_the_same_unique_slugs_on_every_engine() {
    let first = std::cell::OnceCell::new();
    for_each_engine(|engine| {
        let app = Workload::of(2_000).load(engine);
        let dates = app.rows("SELECT modified FROM posts ORDER BY id");
        assert_eq!(rebuild(&app, "--batch-size 1500"), (2_000, 0));
        assert_eq!(app.rows("SELECT COUNT(DISTINCT slug) FROM posts"), ["2000"]);
        assert_eq!(app.rows("SELECT slug FROM posts WHERE id = 16"), ["cafe-creme-16"]);
        assert_eq!(app.rows("SELECT modified FROM posts ORDER BY id"), dates);
        assert_eq!(rebuild(&app, "--all"), (0, 0));
        assert_eq!(&slugs(&app), first.get_or_init(|| slugs(&app)));
    });
}

#[test]
fn only_broken_slugs_change_unless_all_are_asked_for() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(&POSTS.replace("UNIQUE", "")).write("cake.yml", "slugs:\n  posts: {reserved: [new, Edit]}\n");
        app.sql(
            "INSERT INTO posts VALUES (1, 'My Title', 'My_Title'), (2, 'A b', 'a b'), (3, 'New', 'new'), (4, 'Fig', 'fig'), \
             (5, 'Fig', 'fig'), (6, 'Edit', ''), (7, 'Dot', '..'), (8, 'Old', 'older')",
        );
        let found = app.cake("slugs check --json").exits(3).json();
        let kinds: Vec<String> =
            found["findings"].as_array().unwrap().iter().map(|f| format!("{}{}", f["id"], f["kind"])).collect();
        assert_eq!(kinds.join(" ").replace('"', ""), "2malformed 3reserved 5duplicate 6missing 7malformed");

        app.cake("slugs rebuild").success().says("2 stale slugs").says("cake slugs rebuild posts --all\n");
        assert_eq!(slugs(&app), ["My_Title", "a-b", "new-1", "fig", "fig-1", "edit-1", "dot", "older"]);
        app.cake("slugs check").success();
        assert_eq!(rebuild(&app, "--all --id 8"), (1, 1));
        assert_eq!(rebuild(&app, "--all --where 'id > 1 OR 1 = 0 -- note'"), (0, 1));
        assert_eq!(rebuild(&app, "--all --style cakephp2"), (1, 0));
    });
}

#[test]
fn a_dry_run_shows_old_and_new_and_creates_nothing() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Oak tree', 'oak'), (2, 'Elm', NULL)");
        let run = app.cake("slugs rebuild --all --dry-run").success();
        assert_eq!(
            run.stdout,
            "Id  Column  Old   New\n1   slug    oak   oak-tree\n2   slug    NULL  elm\nposts: 2 rows would change of 2\n"
        );
        assert_eq!(slugs(&app), ["oak", "NULL"]);
        assert_eq!(app.db().schema().unwrap().tables.len(), 1);
        let run = app.cake("slugs rebuild --quiet").success();
        assert_eq!(run.stdout + &run.stderr, "");
        assert_eq!(app.cake("slugs rebuild --json").json()["run"], json!(null));
    });
}

#[test]
fn an_old_slug_goes_to_another_row_only_on_request() {
    for_each_engine(|engine| {
        let rows = "(1, 'B', 'a'), (2, 'A', 'b'), (3, 'D', 'c'), (4, 'E', 'd'), (5, 'C', NULL)";
        let app = posts(engine, rows);
        rebuild(&app, "--all");
        assert_eq!(slugs(&app), ["b-1", "a-1", "d-1", "e", "c-1"]);
        app.sql("INSERT INTO posts VALUES (6, 'A', NULL)");
        assert_eq!(rebuild(&app, "--all"), (1, 0));
        assert_eq!(slugs(&app)[5], "a-2");

        for (url, flags) in [("{slug}", "--reuse --batch-size 1"), ("{id}:{slug}", "")] {
            let app = posts(engine, rows);
            app.write("cake.yml", format!("slugs:\n  posts: {{url: \"/{url}\"}}\n"));
            rebuild(&app, &format!("--all {flags}"));
            assert_eq!(slugs(&app), ["b", "a", "d", "e", "c"]);
            app.cake("slugs undo").success();
            assert_eq!(slugs(&app), ["a", "b", "c", "d", "NULL"]);
        }
    });
}

#[test]
fn scope_where_and_the_form_of_a_slug() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE people (id INTEGER PRIMARY KEY, site INTEGER, given TEXT, family TEXT, nick TEXT, pinned INTEGER)");
        app.sql(
            "INSERT INTO people VALUES (1, 1, 'Jö', 'Li', NULL, 0), (2, 2, 'Jö', 'Li', NULL, 0), (3, NULL, 'Al', NULL, NULL, 0), \
             (4, NULL, NULL, 'Al', NULL, 0), (5, 1, 'X', 'Y', 'Joe_Li', 1), (6, 1, 'Z', '', NULL, NULL), \
             (7, 1, 'Ann Mary', 'Lee', NULL, 0), (8, 1, '', '', NULL, 0)",
        );
        let entry = "{table: people, source: [given, family], column: nick, scope: site, where: pinned = 0, locale: de, \
                     separator: _, case: keep, length: 10, schedule: '0 3 * * *'}";
        app.write("cake.yml", format!("slugs:\n  nicks: {entry}\n"));
        rebuild(&app, "nicks --all");
        assert_eq!(
            app.rows("SELECT nick FROM people ORDER BY id").join(" "),
            "Joe_Li_1 Joe_Li Al Al_1 Joe_Li NULL Ann_Mary person_8"
        );
    });
}

#[test]
fn a_unique_index_gives_the_scope_where_none_is_written() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, site INTEGER, name TEXT, slug VARCHAR(40), UNIQUE (site, slug))");
        app.sql("INSERT INTO posts VALUES (1, 1, 'Home', 'home'), (2, 2, 'Home', 'home'), (3, 2, 'Home', NULL)");
        rebuild(&app, "");
        assert_eq!(slugs(&app), ["home", "home", "home-1"]);
    });
}

#[test]
fn keys_of_text_and_of_two_columns_serve() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let uuid = if engine == Engine::Postgres { "UUID" } else { "CHAR(36)" };
        app.sql(&format!("CREATE TABLE posts (id {uuid} PRIMARY KEY, title TEXT, slug CHAR(20))"));
        let id = "00000000-0000-0000-0000-00000000000";
        app.sql(&format!("INSERT INTO posts VALUES ('{id}b', 'It''s', NULL), ('{id}a', 'It''s', NULL)"));
        app.sql(
            "CREATE TABLE \"my texts\" (id INTEGER, lang VARCHAR(2), name TEXT, slug TEXT, PRIMARY KEY (id, lang))",
        );
        app.sql("INSERT INTO \"my texts\" VALUES (1, 'en', 'Hat', NULL), (1, 'de', 'Hat', NULL), (2, 'en', '', NULL)");
        app.cake("slugs rebuild").success();
        assert_eq!(app.rows("SELECT RTRIM(slug) FROM posts ORDER BY id"), ["its", "its-1"]);
        assert_eq!(app.rows("SELECT slug FROM \"my texts\" ORDER BY id, lang"), ["hat", "hat-1", "my-text-2-en"]);
        assert_eq!([rebuild(&app, "posts --all"), rebuild(&app, "'my texts' --all --id 1,de")], [(0, 0); 2]);
        app.cake("slugs undo").success();
        assert_eq!(app.count("posts WHERE slug IS NULL") + app.count("\"my texts\" WHERE slug IS NULL"), 5);
    });
}

#[test]
fn a_slug_that_only_the_index_knows_to_be_taken_gets_the_next_number() {
    for_engines(&[Engine::Sqlite, Engine::Postgres], |engine| {
        let app = posts(engine, "(1, 'Ab', 'ab'), (2, 'A b', NULL), (3, 'C', NULL)");
        app.sql("CREATE UNIQUE INDEX squeezed ON posts (replace(slug, '-', ''))");
        assert_eq!(rebuild(&app, "").0, 2);
        assert_eq!(slugs(&app), ["ab", "a-b-1", "c"]);
        assert_eq!(rebuild(&app, "--all").0, 0);
    });
}

/// The app's transaction is open while `cake` reads, and commits once `cake` has begun to write.
#[test]
fn a_row_that_the_app_edits_meanwhile_is_not_overwritten() {
    use std::io::{BufRead, BufReader, Read};
    for_each_engine(|engine| {
        let app = posts(
            engine,
            "(1, 'One', NULL), (2, 'Two', NULL), (3, 'Three', NULL), (4, 'Four', NULL), (5, 'Five', NULL)",
        );
        let mut other = app.connect();
        let edits = "UPDATE posts SET slug = 'mine' WHERE id = 1; UPDATE posts SET title = 'Deux' WHERE id = 2; \
                     DELETE FROM posts WHERE id = 3; INSERT INTO posts VALUES (6, 'Four', 'four')";
        other.execute(other.dialect().begin()).and_then(|_| other.execute(edits)).unwrap();
        let mut child = app.command("slugs rebuild --verbose").spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap());
        assert!((&mut log).lines().any(|line| line.unwrap().contains("CREATE TABLE IF NOT EXISTS")));
        other.execute("COMMIT").unwrap();
        let mut rest = String::new();
        log.read_to_string(&mut rest).unwrap();
        assert!(child.wait().unwrap().success() && rest.contains("left alone: 1, 2, 3"), "{rest}");
        assert_eq!(slugs(&app), ["mine", "NULL", "four-1", "five", "four"]);
        assert_eq!(app.cake("slugs history --json").json()["runs"][0]["changed"], 2);
    });
}

#[test]
fn a_second_run_at_once_is_refused() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'One', NULL)");
        app.db().lock("slugs", Duration::ZERO, &Stop::default()).unwrap();
        app.cake("slugs rebuild").exits(4);
        assert_eq!(slugs(&app), ["NULL"]);
    });
}

#[test]
fn mistakes_change_nothing_and_say_what_to_do() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'One', NULL)");
        for (entry, flags, message) in [
            ("{}", "post", "did you mean `posts`?"),
            ("{}", "--id 9", "`posts` has no row 9"),
            ("{}", "--where 'nope = 1'", "--where fails on `posts`"),
            ("{where: nope = 1}", "", "cake.yml:2"),
            ("{where: }", "", "expected a single value"),
            ("{source: titel}", "", "did you mean `title`?"),
            ("{column: title}", "", "uses it for something else"),
            ("{column: id}", "", "it is the key"),
            ("{style: asci}", "", "did you mean `ascii`?"),
            ("{url: '/{slg}'}", "", "did you mean `slug`?"),
            ("{url: 'posts/{slug}'}", "", "starts with `/`"),
            ("{redirects: {format: csv, file: r.csv}}", "", "needs a `url`"),
            ("{length: 2, reserved: 'on'}", "", "fits the column"),
            ("false", "posts", "turned off"),
        ] {
            app.write("cake.yml", format!("slugs:\n  posts: {entry}\n"));
            app.cake(&format!("slugs rebuild {flags}")).exits(2).says(message);
        }
        assert_eq!(slugs(&app), ["NULL"]);
    });
}

#[test]
fn check_finds_a_slug_that_an_earlier_route_takes() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Add', 'add'), (2, 'Feed', 'feed'), (3, 'Oak', 'oak')");
        let route =
            |path: &str| format!("  - {{path: \"/posts/{path}\", defaults: {{controller: posts, action: view}}}}\n");
        app.write("routes.yml", format!("routes:\n{}", ["add", "{slug}", "feed"].map(route).concat()));
        let found = app.cake("slugs check --json").exits(3).json();
        assert_eq!(found["findings"].as_array().unwrap().len(), 1);
        assert_eq!((&found["findings"][0]["kind"], &found["findings"][0]["id"]), (&json!("shadowed"), &json!("1")));
    });
}

#[test]
fn a_route_whose_pattern_allows_no_hyphen_does_not_shadow_its_own_rows() {
    let app = posts(crate::support::Engine::Sqlite, "(1, 'Oak', 'oak')");
    let defaults = "defaults: {controller: posts, action: view}";
    let own = format!("{{path: \"/posts/{{slug}}\", patterns: {{slug: \"[a-z0-9_]+\"}}, {defaults}}}");
    app.write("routes.yml", format!("routes:\n  - {own}\n  - {{path: \"/posts/*\", {defaults}}}\n"));
    app.cake("slugs check").success();
}

#[test]
fn make_needs_no_database() {
    use std::io::Write;
    let app = TestApp::empty(Engine::Sqlite);
    assert_eq!(app.cake("slugs make 'Über uns' '?' --style cakephp2").success().stdout, "ueber-uns\n\n");
    let mut child = app.command("slugs make --locale da").stdin(std::process::Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all("Blå\r\n\nDon't".as_bytes()).unwrap();
    assert_eq!(app.outcome(child.wait_with_output().unwrap()).success().stdout, "blaa\n\ndont\n");
}
