//! PostgreSQL behind PgBouncer in transaction mode.

use super::job::{Blog, JOBS, Job};
use super::proxy::{Break, Proxy, is_commit};
use super::topology::{Topology, if_installed};
use crate::support::{Engine, TestApp, connect, program, repository};

const SERVER_CONNECTIONS: usize = 4;

#[test]
fn behind_pgbouncer() {
    if_installed(Engine::Postgres, |_| {
        if program("pgbouncer").is_none() {
            return;
        }
        let pooler = Topology::start("pgbouncer");
        every_command_keeps_to_its_schema(&pooler);
        what_a_migration_sets_lasts_for_it_alone(&pooler);
        an_index_is_built_concurrently_where_its_schema_is_certain(&pooler);
        runs_exclude_each_other_and_a_killed_one_lets_go(&pooler);
        floats_reach_an_archive_exactly(&pooler);
    });
}

/// An app whose pool has several server connections, which its transactions get in turn.
fn app(pooler: &Topology) -> TestApp {
    let app = TestApp::on_server(Engine::Postgres, pooler.url("CAKE_TEST_POSTGRES_URL"));
    let mut clients = [(); SERVER_CONNECTIONS].map(|()| app.connect());
    for statement in ["BEGIN", "COMMIT"] {
        clients.iter_mut().for_each(|client| assert!(client.execute(statement).is_ok()));
    }
    app
}

/// No server connection of the pool has kept a setting, or a lock.
#[track_caller]
fn the_pool_is_clean(app: &TestApp) {
    let tracked = "'application_name', 'client_encoding', 'DateStyle', 'TimeZone', 'standard_conforming_strings'";
    // The test's own connection sets the digits in each of its transactions.
    let set = format!(
        "SELECT name FROM pg_settings WHERE source = 'session' AND name NOT IN ({tracked}, 'extra_float_digits') AND name NOT LIKE 'transaction%'"
    );
    for _ in 0..SERVER_CONNECTIONS * 2 {
        assert_eq!(app.rows(&set), [""; 0]);
    }
    assert_eq!(app.count("pg_locks WHERE locktype = 'advisory'"), 0);
}

fn every_command_keeps_to_its_schema(pooler: &Topology) {
    let app = app(pooler);
    app.sql("CREATE SCHEMA tenant; CREATE TABLE public.posts (id INTEGER, modified DATETIME); INSERT INTO posts VALUES (1, '2001-01-01')");
    let url = format!("{}?schema=tenant", app.url());
    let app = app.env("DATABASE_URL", &url);
    for part in ["cake.yml", "routes.yml", "migrations", "fixtures"] {
        app.copy(&repository(part), part);
    }
    for call in
        ["migrate --dry-run", "migrate", "migrate status --check", "migrate redo --yes", "seed", "schema", "routes"]
    {
        app.cake(call).success();
    }
    let posts = app.count("tenant.posts");
    app.sql("UPDATE tenant.posts SET slug = '-' || id, modified = '2001-01-01'");
    for call in [
        "slugs rebuild",
        "slugs check",
        "slugs redirects --format csv",
        "slugs undo",
        "bake all --dry-run",
        "prune orphans",
    ] {
        app.cake(call).success();
    }
    let pruned = app
        .cake("prune --table posts --before 2002-01-01 --timezone UTC --cascade --archive old --yes --json")
        .success()
        .json();
    assert_eq!((&pruned["rules"][0]["deleted"]["posts"], app.count("tenant.posts")), (&posts.into(), 0));
    app.cake(&format!("prune restore {}", pruned["rules"][0]["archive"])).success();
    assert!(posts > 0 && app.count("tenant.posts") == posts);
    for call in ["migrate verify", "migrate diff", "migrate lint", "doctor"] {
        let run = app.cake(call);
        assert!([0, 3].contains(&run.code), "{call}: {}", run.transcript());
    }
    assert_eq!(app.count("pg_database WHERE datname LIKE '%scratch%'"), 0);
    app.cake("migrate reset --yes").success();
    assert_eq!([app.count("public.posts"), app.count("pg_tables WHERE schemaname = 'public'")], [1, 1]);
    the_pool_is_clean(&app);
}

fn what_a_migration_sets_lasts_for_it_alone(pooler: &Topology) {
    let app = app(pooler);
    let script = "SET statement_timeout = '1h'; SELECT pg_catalog.set_config('work_mem', '9MB', false); \
                  CREATE SCHEMA audit; SET search_path = audit, public; CREATE TABLE events (id INTEGER)";
    app.write("migrations/001_audit.yml", format!("UP:\n  query: |\n    {script}\n")).cake("migrate").success();
    assert_eq!(app.count("audit.events"), 0);
    the_pool_is_clean(&app);

    app.write("migrations/002_wrong.yml", "UP:\n  query: |\n    SELECT 1,\n      nothing,\n      3\n");
    assert_eq!(app.cake("migrate --json").exits(1).json()["error"]["line"], 4);
}

fn an_index_is_built_concurrently_where_its_schema_is_certain(pooler: &Topology) {
    let app = app(pooler);
    app.sql("CREATE SCHEMA tenant; CREATE TABLE tenant.posts (id INTEGER); CREATE TABLE public.posts (id INTEGER)");
    app.write("migrations/001_index.yml", "UP:\n  query: CREATE INDEX CONCURRENTLY by_id ON posts (id)\n");
    let migrate = |schema: &str| app.cake(&format!("migrate --database-url {}?schema={schema}", app.url()));
    migrate("tenant").exits(1).says("behind a pooler").says("connect to the server itself");
    assert_eq!(app.count("pg_indexes WHERE indexname = 'by_id'"), 0);
    migrate("public").success();
    assert_eq!(app.rows("SELECT schemaname FROM pg_indexes WHERE indexname = 'by_id'"), ["public"]);
}

fn runs_exclude_each_other_and_a_killed_one_lets_go(pooler: &Topology) {
    for job in JOBS {
        let blog = Blog::small(app(pooler));
        let is_write = |message: &[u8]| {
            is_commit(message) && message.len() > 12 || String::from_utf8_lossy(message).contains("SET LOCAL jit = off")
        };
        let proxy = Proxy::before(blog.app.url(), is_write, 2, Break::Hold);
        let mut first = blog.start(job, &proxy.url, "");
        proxy.await_message();
        let flags = if job == Job::Migrate { "--lock-wait 0" } else { "" };
        for url in [blog.app.url(), &super::on_server(pooler.url("DIRECT"), blog.app.url())] {
            blog.run(job, url, flags).exits(4);
        }
        first.kill().unwrap();
        first.wait().unwrap();
        proxy.release();
        blog.recovers(job);
    }
}

fn floats_reach_an_archive_exactly(pooler: &Topology) {
    connect(pooler.url("DIRECT")).unwrap().execute("ALTER ROLE cake SET extra_float_digits = 0").unwrap();
    let app = app(pooler);
    app.sql("CREATE TABLE places (id INTEGER PRIMARY KEY, xy FLOAT8[], created DATETIME); INSERT INTO places VALUES (1, '{0.30000000000000004}', '2001-01-01')");
    let pruned =
        app.cake("prune --table places --before 2002-01-01 --timezone UTC --archive old --yes --json").success().json();
    app.cake(&format!("prune restore {}", pruned["rules"][0]["archive"])).success();
    assert_eq!(app.count("places WHERE xy[1] = 0.30000000000000004"), 1);
}
