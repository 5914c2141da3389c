//! The histories of Phinx, the Migrations plugin and CakeDC Migrations, and plugins as series.

use serde_json::json;

use super::states;
use crate::support::{Engine, TestApp, for_each_engine};

const LOG: &str = "(version BIGINT NOT NULL PRIMARY KEY, migration_name VARCHAR(100), start_time TIMESTAMP NULL, \
                   end_time TIMESTAMP NULL, breakpoint BOOLEAN NOT NULL DEFAULT FALSE)";

fn phinx_file(app: &TestApp, home: &str, version: &str, class: &str) {
    let text =
        format!("<?php\nclass {class} extends \\Migrations\\AbstractMigration {{ public function change() {{}} }}\n");
    app.write(&format!("{home}config/Migrations/{version}_{class}.php"), text);
}

/// Two files of the app, and one each of the plugins Queue and Tags.
fn modern_app(engine: Engine, migrations: &str) -> TestApp {
    let app = TestApp::empty(engine).now("2026-01-31T12:00:00Z");
    let composer = json!({"require": {"cakephp/cakephp": "^5.0", "cakephp/migrations": migrations}});
    app.write("composer.json", composer.to_string()).write("config/bootstrap.php", "<?php\n");
    app.write("cake.yml", "connections: {default: {url: \"${DATABASE_URL}\"}}");
    phinx_file(&app, "", "20240101000000", "CreatePosts");
    phinx_file(&app, "", "2024_02_01_000000", "AddSlug");
    phinx_file(&app, "plugins/Queue/", "20240101000000", "CreateJobs");
    phinx_file(&app, "plugins/Tags/", "20230101000000", "CreateTags");
    app
}

#[test]
fn status_reads_phinxlog_and_the_log_of_each_plugin_that_has_one() {
    for_each_engine(|engine| {
        let app = modern_app(engine, "^4.0");
        app.sql(&format!(
            "CREATE TABLE phinxlog {LOG}; CREATE TABLE queue_phinxlog {LOG}; CREATE TABLE old_phinxlog {LOG}"
        ));
        app.sql("INSERT INTO phinxlog VALUES (20240101000000, 'CreatePosts', '2024-03-01 10:00:00', NULL, FALSE)");
        app.sql("INSERT INTO queue_phinxlog (version) VALUES (20240101000000)");
        let status = app.cake("migrate status --check --json").exits(3).says("old_phinxlog are not checked").json();
        let line = |series: Option<&str>, version: i64, name: &str, state: &str, at: Option<&str>| json!({"series": series, "version": version, "name": name, "format": "phinx", "state": state, "applied_at": at});
        let lines = [
            line(Some("Queue"), 20240101000000, "CreateJobs", "applied", None),
            line(None, 20240101000000, "CreatePosts", "applied", Some("2024-03-01T10:00:00Z")),
            line(None, 20240201000000, "AddSlug", "pending", None),
        ];
        assert_eq!(status, json!({"current": 20240101000000_i64, "migrations": lines}));
        app.cake("migrations status -p Queue --check").success();
        app.cake("doctor").says("1 migration pending, from 20240201000000 AddSlug");
        assert!(!app.db().has_table("_cake_shared_migrations").unwrap());

        app.cake("migrations mark_migrated --no-lock").success();
        app.cake("migrate status --check").success();
        app.cake("migrate").success().says("Nothing to do");
        app.cake("migrate status --check --all-plugins").exits(3).says("20230101000000 of Tags");
        app.cake("migrate status --plugin Tag").exits(2).says("did you mean `Tags`");
        app.cake("migrate down --all-plugins").exits(2).says("--plugin NAME");
        assert_eq!(
            app.rows("SELECT version, migration_name, start_time FROM phinxlog ORDER BY version"),
            ["20240101000000|CreatePosts|2024-03-01 10:00:00", "20240201000000|AddSlug|2026-01-31 12:00:00"]
        );
        assert!(!app.db().has_table("_cake_migrations").unwrap());

        // The app's own console rolls one back.
        assert_eq!(
            states(app.sql("DELETE FROM phinxlog WHERE version = 20240201000000")),
            ["applied", "applied", "pending"]
        );
        app.cake("migrate mark 20240101000000 --pending -p Queue").success();
        assert_eq!((app.count("queue_phinxlog"), app.count("phinxlog")), (0, 1));
    });
}

#[test]
fn migrations_5_keeps_every_series_in_one_table_unless_phinxlog_exists() {
    for_each_engine(|engine| {
        let app = modern_app(engine, "^5.0");
        app.cake("migrate mark 20240101000000").success();
        app.cake("migrate mark 20240101000000 --plugin Queue").success();
        assert_eq!(
            app.rows("SELECT version, migration_name, COALESCE(plugin, '-') FROM cake_migrations ORDER BY id"),
            ["20240101000000|CreatePosts|-", "20240101000000|CreateJobs|Queue"]
        );
        app.cake("migrate mark 20240101000000 --pending").success();
        assert_eq!(states(&app), ["applied", "pending", "pending"]);

        app.sql(&format!("CREATE TABLE phinxlog {LOG}; INSERT INTO phinxlog (version) VALUES (20240201000000)"));
        assert_eq!(states(&app), ["pending", "applied"]);
        app.write("config/bootstrap.php", "<?php\n\\Cake\\Core\\Configure::write('Migrations.legacyTables', false);");
        assert_eq!(states(&app), ["applied", "pending", "pending"]);
    });
}

#[test]
fn a_plugin_in_a_vendors_folder_has_its_whole_name_in_its_log() {
    let app = modern_app(Engine::Sqlite, "^4.0");
    phinx_file(&app, "plugins/CakeDC/Users/", "20150101000000", "Initial");
    app.cake("migrations mark_migrated -p CakeDC/Users").success();
    assert_eq!(app.rows("SELECT migration_name FROM cake_d_c_users_phinxlog"), ["Initial"]);
    app.cake("migrate status").success().says("20150101000000 of CakeDC/Users").never_says("warning");
}

#[test]
fn an_old_or_renamed_phinxlog_is_written_as_it_is_in_the_apps_zone() {
    let app = TestApp::empty(Engine::Sqlite).now("2026-01-31T12:00:00Z");
    app.write("db/migrations/20140101000000_add_tags.php", "<?php class AddTags extends AbstractMigration {}");
    app.write("phinx.yml", "environments:\n  default_migration_table: log\n").write("cake.yml", "timezone: Asia/Tokyo");
    app.sql("CREATE TABLE log (version BIGINT, start_time DATETIME, end_time DATETIME)");
    app.cake("migrate mark 20140101000000").success();
    assert_eq!(app.rows("SELECT * FROM log"), ["20140101000000|2026-01-31 21:00:00|2026-01-31 21:00:00"]);
    app.cake("migrate status --check").success().says("2026-01-31T12:00:00Z");
}

#[test]
fn cakedc_rows_are_matched_by_class_and_type() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.write("app/Config/core.php", "<?php\n");
        let file =
            |class: &str| format!("<?php\n// The class of this file.\nclass {class} extends CakeMigration {{}}\n");
        app.write("app/Config/Migration/001_first.php", file("Start"));
        app.write("app/Config/Migration/1400000000_more.php", file("More"));
        app.write("app/Plugin/UserRoles/Config/Migration/001_first.php", file("More"));
        app.cake("migrate mark 1").success();
        let rows = app.rows("SELECT class, type FROM schema_migrations ORDER BY id");
        assert_eq!((rows.len(), &*rows[0], &*rows[3]), (4, "InitMigrations|Migrations", "Start|app"));
        app.sql(
            "INSERT INTO schema_migrations (class, type, created) VALUES ('More', 'user_roles', '2015-01-01 00:00:00')",
        );
        app.sql("INSERT INTO schema_migrations (class, type, created) VALUES ('Gone', 'app', '2015-01-01 00:00:00')");
        assert_eq!(states(&app), ["applied", "applied", "pending"]);
        app.cake("migrate status --json").says("\"cakedc\"").says("UserRoles").says("lists `Gone`");
        app.cake("migrate mark 1 --pending --plugin UserRoles").success();
        assert_eq!(app.count("schema_migrations"), 5);
    });
}

#[test]
fn what_is_marked_in_cakes_own_table_stays_applied() {
    for_each_engine(|engine| {
        let app = modern_app(engine, "^4.0");
        app.write("config/Migrations/001_a.yml", "UP: {create_table: {a: }}");
        app.cake("migrate mark 1").success();
        app.sql("DROP TABLE phinxlog; DROP TABLE _cake_shared_migrations");
        app.sql("INSERT INTO _cake_migrations (version, format, name) VALUES (20240101000000, 1, 'CreatePosts')");
        assert_eq!(states(&app), ["applied", "applied", "pending"]);
        app.cake("migrate mark 20240201000000").success();
        assert_eq!((app.count("_cake_migrations"), app.db().has_table("phinxlog").unwrap()), (3, false));

        app.cake("migrate mark 20240201000000 --pending").success();
        app.sql(&format!("CREATE TABLE phinxlog {LOG}; INSERT INTO phinxlog (version) VALUES (20240201000000)"));
        assert_eq!(states(&app), ["applied"; 3]);
    });
}

#[test]
fn status_says_when_it_found_no_history_or_a_second_folder() {
    let app = modern_app(Engine::Sqlite, "^4.0");
    app.sql("CREATE TABLE posts (id INT)").cake("migrate status").success().says("tables and no history");
    app.write("migrations/001_a.yml", "UP: {create_table: {a: }}");
    app.cake("migrate status").success().says("the migrations in config/Migrations are not read");
}
