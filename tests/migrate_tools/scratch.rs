//! The scratch database is never the user's, and nothing is left of it.

use std::io::{BufRead, BufReader};

use rustix::process::{Pid, Signal, kill_process};

use super::{app_with, run_sql, table_names};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const SERVERS: [Engine; 2] = [Engine::Postgres, Engine::MySql];
const POSTS: &str = "UP: {create_table: {users: , posts: {user_id: {references: users}}}}\nDOWN: []";

fn database(app: &TestApp) -> &str {
    app.url().rsplit('/').next().unwrap()
}

#[test]
fn a_lent_database_is_left_empty() {
    for_each_engine(|engine| {
        let (app, lent) =
            (app_with(engine, &[POSTS, "UP: {create_view: {v: SELECT id FROM posts}}"]), TestApp::empty(engine));
        app.cake(&format!("migrate verify --scratch-url {}", lent.url())).exits(3).says("1 of 2").never_says("://");
        assert_eq!(lent.db().objects().unwrap(), []);
    });
}

#[test]
fn a_lent_database_may_have_grants() {
    for_engines(&[Engine::Postgres], |engine| {
        let (app, lent) = (app_with(engine, &["UP: {create_table: {posts: }}"]), TestApp::empty(engine));
        lent.sql("GRANT ALL ON SCHEMA public TO PUBLIC; ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO PUBLIC");
        app.cake(&format!("migrate verify --scratch-url {}", lent.url())).success();
    });
}

#[test]
fn a_database_that_holds_anything_is_refused() {
    for_each_engine(|engine| {
        let (app, other) = (app_with(engine, &[POSTS]), TestApp::empty(engine));
        other.sql("CREATE TABLE posts (id INTEGER); INSERT INTO posts VALUES (1)");
        app.cake(&format!("migrate verify --scratch-url {}", other.url())).exits(2).says("not empty");
        assert_eq!((table_names(&other), other.count("posts")), (vec!["posts".to_owned()], 1));
        app.cake(&format!("migrate verify --scratch-url {}", app.url())).exits(2).says("the app's own");
    });
}

#[test]
fn what_a_killed_run_left_in_a_lent_database_is_cleared() {
    for_each_engine(|engine| {
        let (app, lent) = (app_with(engine, &["UP: {create_table: {posts: }}"]), TestApp::empty(engine));
        lent.sql("CREATE TABLE _cake_scratch (format_1 INTEGER PRIMARY KEY); CREATE TABLE posts (id INTEGER)");
        app.cake(&format!("migrate verify --scratch-url {}", lent.url())).success();
        assert_eq!(table_names(&lent), [""; 0]);
    });
}

#[test]
fn our_own_database_is_dropped_and_so_is_one_that_a_killed_run_left() {
    for_engines(&SERVERS, |engine| {
        let app = app_with(engine, &[POSTS]);
        let made = || {
            let log = app.cake("migrate verify --verbose").exits(3).stderr;
            let line = log.lines().find(|line| line.contains("CREATE DATABASE")).unwrap();
            line.split(['"', '`']).nth(1).unwrap().to_owned()
        };
        let exists = |name: &str| {
            let list = if engine == Engine::MySql { "SHOW DATABASES" } else { "SELECT datname::text FROM pg_database" };
            app.rows(list).iter().any(|known| known == name)
        };
        let name = made();
        assert!(!exists(&name));
        let stale = format!("{}_1_{}", name.rsplitn(3, '_').last().unwrap(), database(&app));
        app.sql(&format!("CREATE DATABASE {stale}"));
        made();
        assert!(!exists(&stale));
    });
}

#[test]
fn a_signal_leaves_no_scratch_database() {
    for_engines(&SERVERS, |engine| {
        let pause = "UP: {query: {postgres: SELECT pg_sleep(0.2), mysql: DO SLEEP(0.2)}}\nDOWN: []";
        let app = app_with(engine, &[pause; 100]);
        let mut child = app.command("migrate verify --verbose").spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let made = log.find(|line| line.contains("CREATE DATABASE")).unwrap();
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        let name = made.split(['"', '`']).nth(1).unwrap();
        assert_eq!(log.filter(|line| line.contains("DROP DATABASE") && line.contains(name)).count(), 1);
        assert_eq!(child.wait().unwrap().code(), Some(130));
    });
}

#[test]
fn sql_that_names_the_users_database_is_not_run() {
    for_engines(&[Engine::Sqlite, Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE kept (id INTEGER); INSERT INTO kept VALUES (1)");
        let sql = match engine {
            Engine::MySql => format!("DELETE FROM {}.kept", database(&app)),
            _ => format!("ATTACH '{}' AS live; DELETE FROM live.kept", app.path("test.sqlite").display()),
        };
        app.write("migrations/001_clear.yml", format!("transaction: false\nUP:\n  query: {sql}\nDOWN: []"));
        app.cake("migrate verify").exits(2).says("reaches beyond the scratch database");
        assert_eq!(app.count("kept"), 1);
    });
}

#[test]
fn an_account_is_not_dropped_and_one_that_may_not_create_databases_is_told_what_to_do() {
    for_engines(&SERVERS, |engine| {
        let app = TestApp::empty(engine);
        let user = database(&app);
        let create = match engine {
            Engine::MySql => format!("CREATE USER {user} IDENTIFIED BY 'secret'; GRANT ALL ON {user}.* TO {user}"),
            _ => format!("CREATE USER {user} PASSWORD 'secret'"),
        };
        run_sql(&app, &create);
        app.write("migrations/001_user.yml", format!("UP: {{query: DROP USER {user}}}\nDOWN: []"));
        let as_admin = app.cake("migrate verify");
        let (scheme, address) = (app.url().split(':').next().unwrap(), app.url().rsplit('@').next().unwrap());
        let as_user = app.cake(&format!("migrate verify --database-url {scheme}://{user}:secret@{address}"));
        app.sql(&format!("DROP USER {user}"));
        as_admin.success().says("would change the whole server");
        as_user.exits(2).says("--scratch-url").never_says("secret");
    });
}
