//! What a person reads, and a script gets, when a command cannot start.

use std::net::TcpListener;

use crate::support::{Engine, TestApp, for_engines};

const SERVERS: [Engine; 2] = [Engine::Postgres, Engine::MySql];

fn local_port() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

#[test]
fn a_wrong_password_exits_2_and_is_not_shown() {
    for_engines(&SERVERS, |engine| {
        let app = TestApp::empty(engine);
        let (login, address) = app.url().rsplit_once('@').unwrap();
        let url = format!("{}:hunter2@{address}", login.rsplit_once(':').unwrap().0);
        for flags in ["", "--json", "--verbose"] {
            let run = app.cake(&format!("migrate {flags} --database-url {url}")).exits(2);
            let run = run.says("check the user, password").never_says("hunter2");
            assert!(run.stderr.lines().count() <= 5, "{}", run.stderr);
        }
    });
}

#[test]
fn a_server_that_is_down_exits_1() {
    let (app, (_, port)) = (TestApp::empty(Engine::Sqlite), local_port());
    for scheme in ["postgres", "mysql"] {
        let run = app.cake(&format!("schema --database-url {scheme}://me:hunter2@127.0.0.1:{port}/blog")).exits(1);
        run.says(&format!("blog at 127.0.0.1:{port}")).says("that the server is running").never_says("hunter2");
    }
}

#[test]
fn a_server_that_never_answers_is_given_up_on() {
    let (app, (_listener, port)) = (TestApp::empty(Engine::Sqlite), local_port());
    for scheme in ["postgres", "mysql"] {
        let url = format!("{scheme}://me@127.0.0.1:{port}/blog?connect_timeout=100ms");
        app.cake(&format!("schema --database-url {url}")).exits(1).says("no answer in 100ms");
    }
}

#[test]
fn only_migrate_creates_a_missing_sqlite_file() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("migrations/001_notes.yml", "UP:\n  create_table:\n    notes: {title: string}\n");
    for call in ["schema", "slugs rebuild", "bake all", "prune --table notes --before 2020-01-01 --yes"] {
        app.cake(call).exits(2).says("test.sqlite").says("cake migrate");
    }
    app.cake("migrate --dry-run").success();
    app.cake("migrate status").success();
    assert_eq!(app.path("").read_dir().unwrap().count(), 1);
    app.cake("migrate").success();
    assert!(app.path("test.sqlite").exists());
}

#[test]
fn an_unknown_key_is_shown_with_its_line_and_the_nearest_known_one() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("cake.yml", "connections:\n  default: {url: \"mysql://me:hunter2@db/blog\", prefx: a_}\n");
    insta::assert_snapshot!(app.cake("migrate").never_says("hunter2").transcript());
    let error = &app.cake("migrate --json").exits(2).json()["error"];
    assert_eq!((error["file"].as_str(), error["line"].as_u64()), (Some("cake.yml"), Some(2)));
    assert_eq!(error["hint"], "did you mean `prefix`?");
}

#[test]
fn broken_yaml_is_shown_with_its_line() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("migrations/001_notes.yml", "UP:\n  create_table:\n    notes: {title: \"string}\n");
    app.cake("migrate").exits(2).says("001_notes.yml:3");
    app.write("cake.yml", "timezone: UTC\nconnections:\n  default: {url: \"mysql://me:hunter2@db/blog\"]\n");
    app.cake("migrate").exits(2).says("cake.yml:3").never_says("hunter2");
}

#[test]
fn a_wrong_call_is_one_json_document_too() {
    let app = TestApp::empty(Engine::Sqlite);
    let run = app.cake("schema --json posts mysql://me:hunter2@db/blog").exits(2).never_says("hunter2");
    assert!(run.json()["error"]["message"].as_str().unwrap().contains("unexpected argument"));
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let (app, (reader, writer)) = (TestApp::empty(Engine::Sqlite), std::io::pipe().unwrap());
    drop(reader);
    let run = app.outcome(app.command("inflect posts").stdout(writer).output().unwrap()).success();
    assert_eq!(run.stderr, "");
}
