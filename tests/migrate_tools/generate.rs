//! The engine's own dump tool judges what `generate` writes.

use std::process::Command;

use cake_console::config::{Connection, Origin};

use super::{run_sql, table_names};
use crate::support::{Engine, TestApp, for_each_engine, for_engines, program};

fn legacy(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    run_sql(
        &app,
        match engine {
            Engine::Sqlite => include_str!("legacy/sqlite.sql"),
            Engine::Postgres => include_str!("legacy/postgres.sql"),
            Engine::MySql => include_str!("legacy/mysql.sql"),
        },
    );
    app
}

/// None if the tool is not installed.
pub fn dump(app: &TestApp) -> Option<Vec<String>> {
    let origin = Origin { source: "the test".into(), place: None };
    let to = Connection::from_url(app.url(), &app.path(""), origin).unwrap();
    let arguments = match app.engine {
        Engine::Sqlite => vec![
            to.database.clone(),
            "SELECT sql FROM sqlite_schema WHERE tbl_name NOT GLOB '_cake_*' ORDER BY name".into(),
        ],
        Engine::Postgres => vec![app.url().into(), "--schema-only".into(), "--exclude-table=_cake_*".into()],
        Engine::MySql => vec![
            format!("--host={}", to.host.unwrap()),
            format!("--port={}", to.port.unwrap()),
            format!("--user={}", to.user.unwrap()),
            format!("--password={}", to.password.unwrap().reveal()),
            format!("--ignore-table={}._cake_migrations", to.database),
            "--no-data".into(),
            "--routines".into(),
            "--skip-comments".into(),
            to.database,
        ],
    };
    let tool = ["sqlite3", "pg_dump", "mysqldump"][app.engine as usize];
    let output = Command::new(program(tool)?).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // pg_dump guards each dump with a random key.
    Some(
        String::from_utf8(output.stdout)
            .unwrap()
            .lines()
            .filter(|line| !line.contains("restrict "))
            .map(str::to_owned)
            .collect(),
    )
}

#[test]
fn an_odd_schema_is_made_again_exactly_and_can_be_rolled_back() {
    for_each_engine(|engine| {
        let (app, fresh) = (legacy(engine), TestApp::empty(engine));
        let report = app.cake("migrate generate --json").success();
        assert_eq!(
            (&report.json()["proved"], &report.json()["left_out"]),
            (&true.into(), &serde_json::json!([])),
            "{}",
            report.transcript()
        );
        app.cake("migrate status --check").success();
        app.cake("migrate lint").success();
        fresh.copy(&app.path("migrations"), "migrations").cake("migrate").success();
        if let (Some(made), Some(original)) = (dump(&fresh), dump(&app)) {
            let differing = made.iter().zip(&original).find(|(made, original)| made != original);
            assert_eq!((differing, made.len()), (None, original.len()));
            assert!(made.len() > 20);
        }
        fresh.cake("migrate reset --yes").success();
        let left = fresh.db().objects().unwrap();
        assert_eq!(
            Vec::from_iter(left.iter().map(|object| &object.name).filter(|name| !name.starts_with("_cake_"))),
            [""; 0]
        );
    });
}

#[test]
fn a_plain_schema_is_written_in_portable_words_and_runs_on_another_engine() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        std::fs::remove_dir_all(app.path("migrations")).unwrap();
        app.sql("DROP TABLE _cake_migrations").cake("migrate generate").success();
        let text = app.read("migrations/001_baseline.yml");
        assert!(engine == Engine::Sqlite || !text.contains("verbatim"), "{text}");
        let other = TestApp::empty(Engine::Sqlite);
        other.write("migrations/001_baseline.yml", &text).cake("migrate").success();
        assert_eq!(table_names(&other), table_names(&app));
    });
}

#[test]
fn index_names_that_mysql_tables_share_work_on_another_engine() {
    for_engines(&[Engine::MySql], |engine| {
        let (app, other) = (TestApp::empty(engine), TestApp::empty(Engine::Sqlite));
        app.sql(
            "CREATE TABLE a (n INT, KEY n (n)); CREATE TABLE b (n INT, KEY n (n)); CREATE TABLE c (n INT, KEY a (n))",
        );
        app.cake("migrate generate").success();
        other.copy(&app.path("migrations"), "migrations").cake("migrate").success();
        assert!(other.db().schema().unwrap().app_tables().all(|table| table.is_indexed_by(&["n"])));
    });
}

#[test]
fn what_cannot_be_written_is_named() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE a (n INTEGER); GRANT SELECT ON a TO PUBLIC; CREATE SCHEMA audit; CREATE TABLE audit.log ()",
        );
        app.sql("CREATE TABLE audit.schema_migrations (version TEXT)");
        app.cake("migrate generate").success().says("privileges on a").says("table audit.log");
        assert!(app.read("migrations/001_baseline.yml").contains("# Left out: table audit.log"));
    });
}

#[test]
fn every_postgres_schema_is_made_again_in_its_place() {
    for_engines(&[Engine::Postgres], |engine| {
        for path in ["", "?schema=public,audit"] {
            let (app, fresh) = (TestApp::empty(engine), TestApp::empty(engine));
            run_sql(&app, include_str!("legacy/schemas.sql"));
            let cake =
                |app: &TestApp, call: &str| app.cake(&format!("migrate {call} --database-url {}{path}", app.url()));
            assert_eq!(cake(&app, "generate --json").success().json()["left_out"], serde_json::json!([]));
            for check in ["lint", "diff", "verify"] {
                cake(&app, check).success();
            }
            cake(fresh.copy(&app.path("migrations"), "migrations"), "").success();
            assert_eq!(dump(&fresh), dump(&app));
            assert_eq!(fresh.sql("INSERT INTO log (mood) VALUES ('good')").rows("SELECT n FROM audit.total"), ["1"]);
            cake(app.sql("ALTER TABLE audit.log ADD note TEXT"), "diff").exits(3).says("table audit.log");
            cake(app.write("cake.yml", "migrate: {ignore: [audit.*]}"), "diff").success();
        }
    });
}

#[test]
fn a_baseline_that_is_not_proved_is_not_recorded() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE SCHEMA auth; CREATE TABLE auth.users (id INT PRIMARY KEY); CREATE TABLE a (n INT REFERENCES auth.users)");
        let run = app.cake(&format!("migrate generate --json --database-url {}?schema=public", app.url())).exits(1);
        assert_eq!(run.says("cake migrate mark 1").json()["proved"], false);
        assert!(app.path("migrations/001_baseline.yml").exists() && !app.db().has_table("_cake_migrations").unwrap());
    });
}

#[test]
fn a_baseline_waives_what_lint_finds_in_the_existing_schema() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE users (id INT PRIMARY KEY); CREATE TABLE posts (user_id INT); CREATE VIEW v AS SELECT 1 AS n",
        );
        app.cake("migrate generate").success();
        app.cake("migrate lint").success();
        assert!(app.read("migrations/001_baseline.yml").contains("\nallow: [one_engine, unindexed_reference]\nUP:"));
    });
}

#[test]
fn every_kind_of_grant_is_named_and_so_is_a_cast() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE a (n SERIAL); CREATE FUNCTION f() RETURNS INT LANGUAGE sql AS 'SELECT 1'; CREATE DOMAIN d INT;
             GRANT ALL ON SCHEMA public TO PUBLIC; GRANT SELECT (n) ON a TO PUBLIC; GRANT USAGE ON a_n_seq TO PUBLIC;
             REVOKE ALL ON FUNCTION f FROM PUBLIC; REVOKE ALL ON TYPE d FROM PUBLIC;
             ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC; CREATE CAST (int4range AS INT) WITH INOUT",
        );
        let run =
            app.cake("migrate generate").success().says("leaves out 7 things").says("cast (int4range AS integer)");
        ["schema public", "column n", "sequence a_n_seq", "routine f", "type d"]
            .iter()
            .fold(run.says("default privileges of"), |run, what| run.says(&format!("privileges on {what}")));
    });
}

#[test]
fn a_default_of_raw_bytes_is_written() {
    for_engines(&[Engine::MySql], |engine| {
        let (app, copy) = (TestApp::empty(engine), TestApp::empty(engine));
        app.sql("CREATE TABLE hosts (mask VARBINARY(4) DEFAULT 0xFF005C27 COMMENT 'é')");
        app.cake("migrate generate").success();
        copy.copy(&app.path("migrations"), "migrations").cake("migrate").success();
        assert_eq!(copy.sql("INSERT INTO hosts () VALUES ()").rows("SELECT HEX(mask) FROM hosts"), ["FF005C27"]);
    });
}

#[test]
fn a_prefix_is_left_out_of_names_and_so_are_the_tables_without_it() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.write("cake.yml", "connections: {default: {url: \"${DATABASE_URL}\", prefix: blog_}}");
        app.sql("CREATE TABLE blog_posts (title TEXT); CREATE TABLE wiki (n INTEGER); CREATE TABLE blog_schema_info (version INTEGER)");
        app.cake("migrate generate").success().says("gave the same schema");
        let text = app.read("migrations/001_baseline.yml");
        assert!(text.contains("  posts:") && !text.contains("wiki") && !text.contains("schema_info"), "{text}");
    });
}

#[test]
fn nothing_is_written_by_a_dry_run_or_beside_other_migrations() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql("CREATE TABLE posts (title TEXT)");
    app.cake("migrate generate --dry-run").success().says("create_table");
    assert_eq!((app.path("migrations").exists(), table_names(&app)), (false, vec!["posts".to_owned()]));
    app.cake("migrate generate").success();
    app.cake("migrate generate").exits(2).says("diff --write");
}

#[test]
fn other_tools_history_tables_are_left_out() {
    for_each_engine(|engine| {
        let (app, fresh) = (TestApp::empty(engine), TestApp::empty(engine));
        for name in ["posts", "phinxlog", "queue_phinxlog", "cake_migrations", "_sqlx_migrations", "schema_migrations"]
        {
            app.sql(&format!("CREATE TABLE {name} (version BIGINT PRIMARY KEY)"));
        }
        assert_eq!(app.cake("migrate generate --json").success().json()["tables"], 1);
        fresh.copy(&app.path("migrations"), "migrations").cake("migrate").success();
        assert_eq!(super::table_names(&fresh), ["_cake_migrations", "posts"]);
    });
}

#[test]
fn the_schema_is_not_read_again_after_each_verbatim_table() {
    let reads = |count: usize| {
        let app = TestApp::empty(Engine::Sqlite);
        (0..count).for_each(|at| _ = app.sql(&format!("CREATE TABLE t{at} (n INT) STRICT")));
        let log = app.cake("migrate generate --verbose").success().stderr;
        assert_eq!(app.read("migrations/001_baseline.yml").matches("verbatim:").count(), count);
        log.matches("FROM sqlite_schema WHERE TRUE").count()
    };
    assert!(reads(3) > 0);
    assert_eq!(reads(30), reads(3));
}
