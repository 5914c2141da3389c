//! What format 1 of `_cake_shared_migrations` stored is still read. Never rewrite the samples.
//!
//! In each, a run made the table `kites`, added a row, and then failed for want of the table `gate`.

use super::states;
use crate::support::{Engine, TestApp, repository};

fn sample(name: &str) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite);
    app.copy(&repository("tests/data/shared-history-1").join(name), "").sql(&app.read("database.sql"));
    app
}

#[track_caller]
fn assert_resumes(app: &TestApp) {
    app.sql("CREATE TABLE gate (n INT)").cake("migrate").success();
    assert_eq!([app.rows("SELECT name FROM kites"), app.rows("SELECT n FROM gate")], [["Red"], ["1"]]);
}

#[test]
fn the_checksum_and_the_progress_of_sql_files_are_read() {
    let (app, first) = (sample("sql"), "db/migrations/001_kites.sql");
    let text = app.read(first);
    assert_eq!(states(app.write(first, text.replace("TEXT", "BLOB"))), ["changed", "partial"]);
    assert_eq!(states(app.write(first, text.replace("CREATE", "-- A comment.\nCREATE"))), ["applied", "partial"]);
    assert_resumes(&app);
}

#[test]
fn a_php_file_resumes_with_its_recorded_answers() {
    let app = sample("php");
    assert_eq!(states(&app), ["partial"]);
    assert_resumes(&app);
}

#[test]
fn a_later_format_is_refused() {
    let app = sample("sql");
    app.sql("UPDATE _cake_shared_migrations SET format = 2").cake("migrate").exits(2).says("_cake_shared_migrations");
}

#[test]
fn the_table_is_made_as_in_the_sample() {
    let (old, new) = (sample("sql"), TestApp::empty(Engine::Sqlite));
    new.copy(&old.path("db"), "db").cake("migrate up").success();
    let shape = |app: &TestApp| app.rows("SELECT * FROM pragma_table_info('_cake_shared_migrations')");
    assert_eq!((shape(&new).len(), shape(&new)), (8, shape(&old)));
}
