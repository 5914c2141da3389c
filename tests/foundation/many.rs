//! One command over several connections.

use serde_json::{Value, json};

use crate::support::{Engine, Run, TestApp, for_each_engine, for_engines};

const NOTES: &str = "UP:\n  create_table:\n    notes: {title: string, slug: string}\n";

/// An app whose `cake.yml` has these connections, and one migration.
fn app_of(connections: impl IntoIterator<Item = (String, String)>, settings: &str) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite).without_env("DATABASE_URL");
    let lines: String = connections.into_iter().map(|(name, url)| format!("  {name}: \"{url}\"\n")).collect();
    app.write("cake.yml", format!("connections:\n{lines}{settings}")).write("migrations/001_notes.yml", NOTES);
    app
}

fn over(tenants: &[TestApp], settings: &str) -> TestApp {
    app_of(tenants.iter().enumerate().map(|(at, tenant)| (format!("tenant_{at}"), tenant.url().to_owned())), settings)
}

fn files(count: usize) -> TestApp {
    app_of((0..count).map(|at| (format!("tenant_{at}"), format!("sqlite:{at}.sqlite"))), "")
}

fn field(run: &Run, name: &str) -> Value {
    run.json()["connections"].as_array().unwrap().iter().map(|one| one[name].clone()).collect()
}

#[test]
fn two_hundred_tenants_migrate_in_one_call_past_a_broken_one() {
    for_each_engine(|engine| {
        let server = TestApp::empty(engine);
        // A PostgreSQL database takes long to make, so there the tenants are schemas.
        let databases: Vec<_> =
            (0..200).filter(|_| engine != Engine::Postgres).map(|_| TestApp::empty(engine)).collect();
        let app = if databases.is_empty() {
            server.sql(&(0..200).map(|at| format!("CREATE SCHEMA t{at};")).collect::<String>());
            server.sql("CREATE TABLE t7.notes (other INTEGER)");
            app_of((0..200).map(|at| (format!("tenant_{at}"), format!("{}?schema=t{at}", server.url()))), "")
        } else {
            databases[7].connect().execute("CREATE TABLE notes (other INTEGER)").unwrap();
            over(&databases, "")
        };

        let run =
            app.cake("migrate -c 'tenant_*' --jobs 4 --json").exits(1).says("1 of 200 connections failed: tenant_7");

        let exits = field(&run, "exit");
        assert!((0..200).all(|at| (exits[at] == 0) == (at != 7)), "{exits}");
        assert_eq!(field(&run, "name")[7], "tenant_7");
        assert!(field(&run, "result")[7]["error"]["message"].as_str().unwrap().contains("notes"));
        for at in (0..200).filter(|at| *at != 7) {
            match databases.get(at) {
                Some(database) => assert!(database.connect().rows("SELECT slug FROM notes").unwrap().is_empty()),
                None => assert_eq!(server.count(&format!("t{at}.notes")), 0),
            }
        }
    });
}

#[test]
fn each_tenant_is_pruned_into_its_own_archive_and_gets_its_own_redirects() {
    for_each_engine(|engine| {
        let tenants = [TestApp::empty(engine), TestApp::empty(engine)];
        let settings = "prune:\n  notes: {older_than: 30 days, archive: old}\nslugs:\n  notes:\n    url: /{slug}\n    \
                        redirects:\n      format: csv\n      file: ${CAKE_CONNECTION}.csv\n";
        let app = over(&tenants, settings).now("2026-01-31T00:00:00Z");
        app.cake("migrate -c tenant_0,tenant_1").success().says("2 connections: 2 done.");
        for (tenant, word) in tenants.iter().zip(["red", "blue"]) {
            tenant.sql(&format!(
                "INSERT INTO notes (title, slug, modified) VALUES ('old', 'old', '2020-01-01'), ('{word}', 'was', '2026-01-30')"
            ));
        }

        app.cake("prune -c 'tenant_*' -j 2").success();
        app.cake("slugs rebuild --all -c 'tenant_*' -j 2").success();

        assert_eq!(tenants.each_ref().map(|tenant| tenant.rows("SELECT slug FROM notes")), [["red"], ["blue"]]);
        assert!(app.read("tenant_0.csv").contains("/was,/red") && app.read("tenant_1.csv").contains("/was,/blue"));
        app.cake("prune restore old/tenant_1-notes-20260131T000000Z.jsonl.gz -c tenant_1").success();
        assert_eq!(tenants.each_ref().map(|tenant| tenant.count("notes")), [1, 2]);

        app.write("cake.yml", app.read("cake.yml").replace("${CAKE_CONNECTION}", "all"));
        app.cake("slugs rebuild -c 'tenant_*'").exits(2).says("this one file");
    });
}

#[test]
fn a_lock_in_one_schema_holds_up_no_other() {
    for_engines(&[Engine::Postgres], |engine| {
        let server = TestApp::empty(engine);
        let mut holder = server.connect();
        server.sql("CREATE SCHEMA other");
        holder.lock("migrate", std::time::Duration::ZERO, &Default::default()).unwrap();
        let app =
            app_of(["public", "other"].map(|name| (name.to_owned(), format!("{}?schema={name}", server.url()))), "");

        let run = app.cake("migrate -c '*' --lock-wait 0s --json").exits(1);

        assert_eq!(field(&run, "exit"), json!([4, 0]));
    });
}

#[test]
fn names_on_both_sides_of_the_command_all_count_once() {
    let run = files(3).cake("-c tenant_2 config --connection tenant_0 -ds tenant_2 --json").success();
    assert_eq!(field(&run, "name"), json!(["tenant_2", "tenant_0"]));
}

#[test]
fn the_exit_code_is_that_of_all_or_else_1() {
    let app = files(2);
    app.cake("schema -c 'tenant_*'").exits(2);
    app.cake("migrate -c tenant_0").success();
    app.cake("schema -c 'tenant_*'").exits(1).says("tenant_0: notes").says("tenant_1: error");
    app.cake("migrate status --check -c 'tenant_*'").exits(3).says("1 done, 1 with findings");
    let run = app.cake("migrate -c 'tenant_*' --quiet").success();
    assert_eq!(run.stdout + &run.stderr, "");
}

#[test]
fn a_wrong_list_or_a_call_for_one_database_runs_nothing() {
    let app = files(2);
    app.cake("migrate -c tenant_0,tenat_1").exits(2).says("did you mean `tenant_1`?");
    app.cake("migrate -c 'shop_*'").exits(2).says("no connection matches");
    app.cake("migrate -c 'tenant_*' --database-url sqlite:0.sqlite").exits(2);
    for call in ["bake all", "prune init notes", "seed --dump notes"] {
        app.cake(&format!("{call} -c 'tenant_*'")).exits(2).says("one connection at a time");
    }
    assert!(!app.path("0.sqlite").exists());
}
