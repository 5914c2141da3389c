//! The report as a whole, and the kinds that `--fix` leaves alone.

use super::{findings, offered_relations};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

#[test]
fn the_blog_is_sound_and_a_quiet_run_says_nothing() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        app.cake("seed").success();
        app.cake("slugs rebuild").success();
        let quiet = app.cake("check --quiet").success();
        assert_eq!(quiet.stdout + &quiet.stderr, "");
    });
}

#[test]
fn each_finding_has_its_examples_and_its_remedy() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE posts (id INT PRIMARY KEY, title TEXT, slug TEXT, comment_count INT, editor_id INT);
         CREATE TABLE comments (id INT PRIMARY KEY, post_id INT);
         CREATE TABLE files (id INT PRIMARY KEY, model TEXT, foreign_key INT);
         INSERT INTO posts VALUES (1, 'A', 'a', 5, NULL), (2, 'A', 'a', 0, NULL), (3, 'B', NULL, 0, NULL);
         INSERT INTO comments VALUES (1, 1), (2, 0), (3, NULL), (4, 9), (5, 9), (6, 9), (7, 9), (10, 9), (11, 8);
         INSERT INTO files VALUES (1, 'Post', 9)",
    );
    app.write("cake.yml", "relations: [{from: comments.post_id, to: posts, counter_cache: comment_count}]");
    insta::assert_snapshot!(app.cake("check").transcript());
    app.cake("check --fix --yes").exits(3).says("Recounted posts.comment_count in 1 row");
    assert_eq!(app.count("comments"), 9);
}

#[test]
fn a_key_with_a_type_is_said_to_be_unchecked_until_it_is_a_link() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE users (id INT PRIMARY KEY); CREATE TABLE teams (id INT PRIMARY KEY);
             CREATE TABLE grants (id INT PRIMARY KEY, holder VARCHAR(9), holder_key INT);
             INSERT INTO users VALUES (1); INSERT INTO teams VALUES (2);
             INSERT INTO grants VALUES (1, 'User', 1), (2, 'User', 2), (3, 'Team', 2), (4, 'Team', 1)",
        );
        app.cake("check orphans").success().says("did not check").says("cake check links");
        app.write("cake.yml", offered_relations(&app, "links"));
        assert_eq!(
            findings(&app, "orphans links"),
            ["orphans grants.holder_key 1: 4", "orphans grants.holder_key 1: 2"]
        );
    });
}

#[test]
fn a_row_that_has_one_of_its_two_parents_is_no_orphan() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE users (id INT PRIMARY KEY); CREATE TABLE teams (id INT PRIMARY KEY); CREATE TABLE keyless (owner INT);
             INSERT INTO users VALUES (1); INSERT INTO teams VALUES (2); INSERT INTO keyless VALUES (1), (2), (3)",
        );
        app.write("cake.yml", "relations: [{from: keyless.owner, to: users}, {from: keyless.owner, to: teams}]");
        assert_eq!(findings(&app, "orphans"), ["orphans keyless.owner 1: 3"]);
    });
}

#[test]
fn myisam_and_latin1_are_found_with_the_rows_that_hold_utf8() {
    for_engines(&[Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE notes (id INT PRIMARY KEY, head VARCHAR(9), body TEXT, code CHAR(2) CHARSET ascii,
               modern TEXT CHARSET utf8mb4) ENGINE=MyISAM CHARSET=latin1;
             INSERT INTO notes (id, head, body) VALUES (1, 'Café', 'plain'), (2, 'a?', 'CafÃ©'), (3, NULL, 'Café')",
        );
        assert_eq!(findings(&app, ""), ["engines notes.", "charsets notes.head", "charsets notes.body 1: 2"]);
    });
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let app = TestApp::blog(Engine::Sqlite);
    app.cake("check countres").exits(2).says("counters");
    app.cake("check orphans --fix --yes").exits(2).says("only counters and trees");
    for kind in ["counters", "orphans"] {
        app.write("cake.yml", "relations:\n- {from: comments.post_id, to: posts, where: nope = 1, counter_cache: id}");
        app.cake(&format!("check {kind}")).exits(2).says("nope").says("cake.yml:2");
    }
}
