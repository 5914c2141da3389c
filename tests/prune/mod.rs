//! `cake prune` and `cake schedule`.

mod archive;
mod batches;
mod cascade;
mod dates;
mod evidence;
mod faults;
mod files;
mod init;
mod legacy;
mod model;
mod orphans;
mod output;
mod reports;
mod restore;
mod retention;
mod retention_model;
mod rules;
mod runs;
mod schedule;
mod schemas;
mod selections;
mod sessions;
mod set;
mod subject;
mod trees;
mod unseen;
mod workload;
pub mod zones;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{Engine, TestApp, for_each_engine, for_engines};

/// With `older_than: 30 days`, the cut-off is 2026-01-01 12:00:00.
const NOW: &str = "2026-01-31T12:00:00Z";

/// Where tables are kept. MyISAM has no transactions, and so a way of its own through the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Storage {
    engine: Engine,
    myisam: bool,
}

impl From<Engine> for Storage {
    fn from(engine: Engine) -> Self {
        Self { engine, myisam: false }
    }
}

const MYISAM: Storage = Storage { engine: Engine::MySql, myisam: true };

fn for_each_storage(test: impl Fn(Storage)) {
    for_each_engine(|engine| test(engine.into()));
    on_myisam(test);
}

fn on_myisam(test: impl Fn(Storage)) {
    for_engines(&[Engine::MySql], |_| {
        println!("with MyISAM");
        test(MYISAM);
    });
}

/// An app in UTC at [`NOW`], with these tables and the rest of its `cake.yml`. In `sql`, `OLD` is a
/// date before the cut-off and `YOUNG` one after it.
fn app(storage: impl Into<Storage>, sql: &str, config: &str) -> TestApp {
    let storage = storage.into();
    let app = TestApp::empty(storage.engine).now(NOW);
    if storage.engine == Engine::MySql {
        app.sql(if storage.myisam {
            "SET sql_mode = '', default_storage_engine = MyISAM"
        } else {
            "SET sql_mode = ''"
        });
    }
    app.sql(
        &sql.replace("OLD,", "'2025-06-01 00:00:00',")
            .replace("OLD)", "'2025-06-01 00:00:00')")
            .replace("YOUNG", "'2026-01-30 00:00:00'"),
    );
    app.write("cake.yml", format!("timezone: UTC\n{config}\n"));
    app
}

/// A `cake.yml` with one rule: 30 days, an archive, and whatever `more` adds.
fn rule(table: &str, more: &str) -> String {
    format!("prune:\n  {table}: {{older_than: 30 days, archive: archives, {more}}}")
}

/// Prunes, having checked that a dry run changes nothing and foretells the counts. Returns the
/// first rule's report.
#[track_caller]
fn prune(app: &TestApp, flags: &str) -> Value {
    let before = (dump(app), archives(app));
    let foretold = app.cake(&format!("prune --json --dry-run {flags}")).success().json();
    assert_eq!((dump(app), archives(app)), before, "the dry run changed something");
    let mut done = app.cake(&format!("prune --json --yes {flags}")).success().json();
    for report in done["rules"].as_array_mut().unwrap() {
        report["archive"] = Value::Null;
    }
    assert_eq!(done["rules"], foretold["rules"], "the real run, and the dry run");
    done["rules"][0].clone()
}

/// Like [`prune`], and then checks that a restore gives the database back, also when run twice.
/// `check` sees the database in between.
#[track_caller]
fn prune_and_restore(app: &TestApp, flags: &str, check: impl FnOnce(&Value)) {
    let before = dump(app);
    check(&prune(app, flags));
    for _ in 0..2 {
        restore_all(app);
        assert_eq!(dump(app), before);
    }
}

/// Oldest first.
fn archives(app: &TestApp) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> =
        app.path("archives").read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.is_file());
    files.sort_by_key(|file| (file.metadata().unwrap().modified().unwrap(), file.as_os_str().len()));
    files
}

#[track_caller]
fn restore_all(app: &TestApp) {
    for archive in archives(app).iter().rev() {
        app.cake(&format!("prune restore {}", archive.display())).success();
    }
}

/// Every row of every table, exactly, in no order.
fn dump(app: &TestApp) -> BTreeMap<String, Vec<String>> {
    let mut db = app.db();
    let schema = db.schema().unwrap();
    let tables = schema.tables.iter().filter(|table| !table.name.ends_with("_cake_runs")).map(|table| {
        let query = db.dialect().select_rows(table, &table.columns, &schema);
        let mut rows: Vec<String> = db.rows(&query).unwrap().iter().map(|row| format!("{row:?}")).collect();
        rows.sort();
        (table.name.clone(), rows)
    });
    tables.collect()
}

#[track_caller]
fn ids(app: &TestApp, table: &str) -> String {
    app.rows(&format!("SELECT id FROM {table} ORDER BY id")).join(" ")
}
