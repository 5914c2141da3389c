//! Which database is chosen, the ways to reach it, and its run lock.

use std::time::Duration;

use cake_console::base::diagnostic::Kind;
use cake_console::base::stop::Stop;

use crate::support::{Engine, TestApp, for_each_engine, for_engines, skip};

fn chosen(app: &TestApp, flags: &str) -> String {
    let config = app.cake(&format!("config --json {flags}")).success().json();
    format!(
        "{} {}",
        config["source"].as_str().unwrap(),
        config["database"].as_str().unwrap().rsplit('/').next().unwrap()
    )
}

fn setting(name: &str) -> Option<String> {
    std::env::var(name).inspect_err(|_| skip(&format!("{name}; run tests/run"))).ok()
}

#[test]
fn the_first_source_that_exists_names_the_database() {
    let app = TestApp::empty(Engine::Sqlite).without_env("DATABASE_URL");
    assert_eq!(chosen(&app, ""), "default app.sqlite");
    app.cake("config").says("warning: no database is configured");
    app.write(".env", "DATABASE_URL=sqlite:dotenv.db\n");
    assert_eq!(chosen(&app, ""), ".env dotenv.db");
    let app = app.env("DATABASE_URL", "sqlite:variable.db");
    assert_eq!(chosen(&app, ""), "DATABASE_URL variable.db");
    app.write("cake.yml", "connections: {default: 'sqlite:file.db', other: 'sqlite:other.db'}\n");
    assert_eq!(chosen(&app, ""), "cake.yml file.db");
    app.cake("config").says("warning: DATABASE_URL names");
    assert_eq!(chosen(&app, "-connection other"), "cake.yml other.db");
    assert_eq!(chosen(&app, "--database-url sqlite:flag.db"), "--database-url flag.db");
}

#[test]
fn a_source_that_cannot_be_read_is_never_passed_over() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("cake.yml", "connections:\n  default: ${BLOG_URL}\n");
    app.cake("config").exits(2).says("BLOG_URL").says("cake.yml:2");
    app.write("cake.yml", "connections:\n  main: sqlite:main.db\n");
    app.cake("config").exits(2).says("no connection `default`");
}

#[test]
fn paths_in_the_file_start_at_the_app_and_those_in_flags_at_the_current_folder() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("cake.yml", "connections: {default: 'sqlite:a.db'}\n").write("deep/er/file", "");
    for (flags, file) in [("", "a.db"), ("--database-url sqlite:b.db", "deep/er/b.db")] {
        let output = app.command(&format!("config --json {flags}")).current_dir(app.path("deep/er")).output().unwrap();
        assert_eq!(app.outcome(output).json()["database"], app.path(file).to_str().unwrap());
    }
}

#[test]
fn a_server_is_reached_by_its_socket() {
    for (engine, variable) in
        [(Engine::Postgres, "CAKE_TEST_POSTGRES_SOCKET"), (Engine::MySql, "CAKE_TEST_MYSQL_SOCKET")]
    {
        for_engines(&[engine], |engine| {
            let Some(socket) = setting(variable) else { return };
            let app = TestApp::empty(engine);
            app.sql("CREATE TABLE notes (id INTEGER)");
            app.cake(&format!("schema --database-url {}?socket={socket}", app.url())).success().says("notes");
            app.cake(&format!("schema --database-url {}?socket={socket}.gone", app.url())).exits(1).says(".gone");
        });
    }
}

#[test]
fn a_mysql_account_that_nobody_has_used_yet_logs_in_by_every_way() {
    for_engines(&[Engine::MySql], |engine| {
        let Some(socket) = setting("CAKE_TEST_MYSQL_SOCKET") else { return };
        let app = TestApp::empty(engine);
        let (address, database) = app.url().split_once('@').unwrap().1.split_once('/').unwrap();
        let plugins: &[&str] = if app.is_mariadb() { &[""] } else { &["", "WITH sha256_password"] };
        for plugin in plugins {
            for way in [format!("socket={socket}"), "sslmode=disable".to_owned(), "sslmode=prefer".to_owned()] {
                app.sql(&format!(
                    "CREATE USER {database} IDENTIFIED {plugin} BY 'secret'; GRANT ALL ON {database}.* TO {database}"
                ));
                let schema = |password: &str| {
                    app.cake(&format!("schema --database-url mysql://{database}:{password}@{address}/{database}?{way}"))
                };
                let (wrong, first, second) = (schema("wrong"), schema("secret"), schema("secret"));
                app.sql(&format!("DROP USER {database}"));
                wrong.exits(2).says("Access denied");
                first.success();
                second.success();
            }
        }
    });
}

#[test]
fn tls_trusts_only_the_given_authority() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let Some(authority) = setting("CAKE_TEST_TLS_CA") else { return };
        let app = TestApp::empty(engine);
        let schema = |options: &str| app.cake(&format!("schema --database-url {}?{options}", app.url()));
        schema("sslmode=require").success();
        schema(&format!("sslmode=verify-full&sslrootcert={authority}")).success();
        schema("sslmode=verify-full").exits(1).says("TLS failed");
        schema("channel_binding=require").exits(1).says("TLS failed");
        let mut by_system = app.command(&format!("schema --database-url {}?sslrootcert=system", app.url()));
        app.outcome(by_system.env("SSL_CERT_FILE", &authority).output().unwrap()).success();
    });
}

#[test]
fn a_lock_excludes_its_own_job_until_its_connection_ends() {
    for_each_engine(|engine| {
        let (app, stop) = (TestApp::empty(engine), &Stop::default());
        let (mut first, mut second) = (app.connect(), app.connect());
        first.lock("prune", Duration::ZERO, stop).unwrap();
        assert_eq!(second.lock("prune", Duration::ZERO, stop).unwrap_err().kind(), Kind::Locked);
        app.connect().lock("migrate", Duration::ZERO, stop).unwrap();
        TestApp::empty(engine).connect().lock("prune", Duration::ZERO, stop).unwrap();
        drop(first);
        second.lock("prune", Duration::from_secs(60), stop).unwrap();
        second.transaction(|db| db.check_lock()).unwrap();
    });
}
