//! `--dry-run`: SQL that can be handed to someone else.

use super::series::series;
use super::{app_with, assert_shape, shape, states};
use crate::support::{Engine, TestApp, for_each_engine};

fn run_script(app: &TestApp, script: &str) {
    let mut db = app.connect();
    for statement in db.dialect().split_script(script) {
        db.execute(statement.text).unwrap_or_else(|error| panic!("{error} in {}", statement.text));
    }
}

#[test]
fn the_script_does_what_the_run_would() {
    for_each_engine(|engine| {
        let files = series(201, 20);
        let (real, scripted) = (app_with(engine, &files), app_with(engine, &files));
        for version in [20, 6] {
            let before = shape(&scripted);
            let script = scripted.cake(&format!("migrate {version} --dry-run")).success().stdout;
            assert_shape(&scripted, &before, "after the dry run");
            run_script(&scripted, &script);
            real.cake(&format!("migrate {version}")).success();
            assert_shape(&scripted, &shape(&real), &script);
            assert_eq!(states(&scripted), states(&real));
        }
    });
}

#[test]
fn it_creates_no_file() {
    let app = app_with(Engine::Sqlite, &["UP: {create_table: {kites: }}"]);
    app.cake("migrate --dry-run").success().says("CREATE TABLE \"kites\"");
    app.cake("migrate status").success();
    assert_eq!(app.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_script_never_records_a_migration_whose_sql_it_lacks() {
    for_each_engine(|engine| {
        let raw = "UP: {create_table: {kites: {name: string}}, query: ALTER TABLE kites ADD span INT}";
        let app = app_with(
            engine,
            &[raw, "UP: {alter_field: {kites: {span: {default: 1}}}}", "UP: {create_table: {reels: }}"],
        );
        run_script(&app, &app.cake("migrate --dry-run").success().stdout);
        // SQLite rehearses on an empty copy, so it knows.
        let rest = if engine == Engine::Sqlite { "applied" } else { "pending" };
        assert_eq!(states(&app), ["applied", rest, rest]);
    });
}
