//! Redirects for URLs that hold more than a row's own slug, for reused ids, and for entries that share a `url`.

use std::collections::{BTreeMap, BTreeSet};

use super::{posts, rebuild, redirects, slugs};
use crate::support::{Engine, TestApp, for_each_engine, seeds};

fn sections(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql(
        "CREATE TABLE sections (id INT PRIMARY KEY, name TEXT, slug VARCHAR(80) UNIQUE);
         CREATE TABLE posts (id INT PRIMARY KEY, section_slug VARCHAR(80), title TEXT, slug VARCHAR(80),
            UNIQUE (section_slug, slug), FOREIGN KEY (section_slug) REFERENCES sections (slug) ON UPDATE CASCADE);
         CREATE TABLE notes (id INT PRIMARY KEY, body TEXT);
         INSERT INTO sections VALUES (1, 'Gear', 'tools');
         INSERT INTO posts VALUES (1, 'tools', 'Saws', 'saws'), (2, 'tools', 'Axes', 'hatchets');
         INSERT INTO notes VALUES (1, '[a](/s/tools) [b](/s/tools/saws) [c](/s/tools/hatchets)')",
    );
    app.write("cake.yml", "slugs:\n  sections: {url: '/s/{slug}'}\n  posts: {url: '/s/{section_slug}/{slug}'}\n");
    app
}

#[test]
fn a_parents_slug_moves_its_childrens_urls() {
    for_each_engine(|engine| {
        let app = sections(engine);
        rebuild(&app, "--all");
        assert_eq!(
            redirects(&app),
            ["/s/tools /s/gear", "/s/tools/hatchets /s/gear/axes", "/s/tools/saws /s/gear/saws"]
        );
        app.cake("slugs links notes.body --rewrite").success();
        assert_eq!(app.rows("SELECT body FROM notes"), ["[a](/s/gear) [b](/s/gear/saws) [c](/s/gear/axes)"]);
        app.cake("slugs undo 1").success();
        assert_eq!(
            redirects(&app),
            ["/s/gear /s/tools", "/s/gear/axes /s/tools/hatchets", "/s/gear/saws /s/tools/saws"]
        );
    });
}

/// Three levels, the last by a foreign key of two columns, and a second entry on one table.
#[test]
fn every_url_that_a_row_had_between_runs_leads_to_todays() {
    for_each_engine(|engine| {
        for seed in seeds(2) {
            let (app, mut rng) = (sections(engine), fastrand::Rng::with_seed(seed));
            app.sql(
                "CREATE TABLE steps (id INT PRIMARY KEY, s VARCHAR(80), p VARCHAR(80), title TEXT, slug VARCHAR(80), topic TEXT,
                    tag VARCHAR(80), FOREIGN KEY (s, p) REFERENCES posts (section_slug, slug) ON UPDATE CASCADE);
                 INSERT INTO sections VALUES (2, 'Toys', 'toys'); INSERT INTO posts VALUES (3, 'toys', 'Saws', 'saws');
                 INSERT INTO steps VALUES (1, 'tools', 'saws', 'A', 'a', 'X', 'x'), (2, 'toys', 'saws', 'B', 'b', 'Y', 'y')",
            );
            let more =
                "  steps: {url: '/t/{s}/{p}/{tag}/{slug}'}\n  tags: {table: steps, source: topic, column: tag}\n";
            app.write("cake.yml", app.read("cake.yml") + more);
            let urls = || -> BTreeMap<String, String> {
                let all = "SELECT 's', id, '/s', slug FROM sections; SELECT 'p', id, '/s', section_slug, slug FROM posts; \
                    SELECT 't', id, '/t', s, p, tag, slug FROM steps";
                let rows = all.split(';').flat_map(|query| app.rows(query));
                rows.map(|row| (row[..3].to_owned(), row[4..].replace('|', "/"))).collect()
            };
            let mut seen = BTreeSet::from_iter(urls());
            for round in 0..5 {
                for (table, column) in
                    [("sections", "name"), ("posts", "title"), ("steps", "title"), ("steps", "topic")]
                {
                    app.sql(&format!("UPDATE {table} SET {column} = 'W{round}' WHERE id = {}", rng.u8(1..5)));
                }
                rebuild(&app, ["--all", "sections --all", "posts tags --all"][rng.usize(..3)]);
                seen.extend(urls());
            }
            let today = urls();
            let moved = seen.iter().filter(|(row, url)| today[row] != *url);
            let expected = BTreeSet::from_iter(moved.map(|(row, url)| format!("{url} {}", today[row])));
            assert_eq!(BTreeSet::from_iter(redirects(&app)), expected, "seed {seed}");
        }
    });
}

#[test]
fn a_reused_id_inherits_no_redirect() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'Elm', 'oak'), (2, 'Fir', 'ash'), (3, 'Yew', 'box'), (4, 'Bay', 'fig')");
        rebuild(&app, "--all");
        app.sql("DELETE FROM posts WHERE id < 3; INSERT INTO posts VALUES (1, 'New', 'new'), (2, 'Late', NULL)");
        app.sql("UPDATE posts SET slug = 'by-hand' WHERE id = 3; UPDATE posts SET title = 'Laurel' WHERE id = 4");
        rebuild(&app, "");
        assert_eq!(
            redirects(&app),
            ["/posts/box /posts/by-hand", "/posts/fig /posts/bay", "/posts/yew /posts/by-hand"]
        );
        app.cake("slugs redirects").success().says("inherit no redirect: 1, 2");
        app.sql("UPDATE posts SET title = 'Newer' WHERE id = 1");
        rebuild(&app, "posts --all --id 1");
        assert!(redirects(&app).iter().filter(|one| one.ends_with("newer")).eq(["/posts/new /posts/newer"]));
    });
}

#[test]
fn the_time_of_creation_tells_an_edited_row_from_a_new_one() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug VARCHAR(80), created DATETIME)");
        app.sql("INSERT INTO posts VALUES (1, 'Elm', 'oak', '2026-01-01 00:00:00'), (2, 'Fir', 'ash', NULL)");
        app.write("cake.yml", super::POST_URLS);
        rebuild(&app, "--all");
        // The mark is stored. Its figure is that of Python's `zlib.crc32(b"2026-01-01 00:00:00")`.
        let stored = r#"{"key":["id"],"columns":["slug"],"scope":[],"changes":[[1,"oak","elm",0,0,3687190],[2,"ash","fir",0,0]]}"#;
        assert_eq!(app.rows("SELECT version, body FROM _cake_slug_changes"), [format!("1|{stored}")]);
        app.sql("UPDATE posts SET title = 'Yew', slug = 'yew' WHERE id = 1; DELETE FROM posts WHERE id = 2");
        assert_eq!(redirects(&app), ["/posts/elm /posts/yew", "/posts/oak /posts/yew"]);
        app.sql("UPDATE posts SET created = '2026-02-02 00:00:00'");
        assert_eq!(redirects(&app), [""; 0]);
    });
}

#[test]
fn two_entries_with_one_url_are_checked_against_each_other() {
    for_each_engine(|engine| {
        let app = posts(engine, "(1, 'News', NULL), (2, 'Jobs', 'work'), (3, 'Shop', 'shop')");
        app.sql("CREATE TABLE pages (id INTEGER PRIMARY KEY, title TEXT, slug VARCHAR(80))");
        app.sql("INSERT INTO pages VALUES (1, 'News', NULL), (2, 'Career', 'work'), (3, 'Shop', 'shop')");
        app.write("cake.yml", "slugs:\n  posts: {url: '/{slug}'}\n  pages: {url: '/{slug}'}\n");
        app.cake("slugs rebuild --all --dry-run").success().says("news-1");
        rebuild(&app, "--all");
        assert_eq!(slugs(&app), ["news", "jobs", "shop"]);
        assert_eq!(app.rows("SELECT slug FROM pages ORDER BY id"), ["news-1", "career", "shop"]);
        assert_eq!(rebuild(&app, "pages --all"), (0, 0));
        let findings = &app.cake("slugs check pages --json").exits(3).json()["findings"];
        assert_eq!(findings.as_array().unwrap().len(), 1);
        assert_eq!([&findings[0]["kind"], &findings[0]["message"]], ["shared_url", "row 3 of `posts` has /shop too"]);
        app.cake("slugs redirects").success().says("/work,/jobs").says("`posts` and `pages` have both had /work");
    });
}

#[test]
fn html_is_read_as_the_text_that_it_shows() {
    let app = posts(
        Engine::Sqlite,
        "(1, 'Salt &amp; Pepper', 'salt-pepper'), (2, 'Let&#39;s bake', NULL), (3, 'Rye&shy;bread', NULL)",
    );
    app.write("cake.yml", "slugs: {posts: {html: true}}");
    rebuild(&app, "--all");
    assert_eq!(slugs(&app), ["salt-pepper", "lets-bake", "ryebread"]);
    for (html, slug) in [
        ("<p>Caf&eacute;<br/>cr&#xE8;<B class=x>me</B></p>", "café-crème"),
        ("&Scaron;koda&nbsp;&hellip;&szlig; &Omega;&#138;", "škoda-ß-ωš"),
        ("a < b & c; R&D <3 &é; <i", "a-b-c-r-d-3-é-i"),
        ("Ｒｙｅ\u{2060}bread", "ryebread"),
    ] {
        assert_eq!(app.cake(&format!("slugs make --html --style unicode '{html}'")).success().stdout.trim_end(), slug);
    }
}
