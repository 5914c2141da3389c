//! `migrate verify`, `lint`, `diff`, `generate` and `new`.

mod against;
mod diff;
mod generate;
mod lint;
mod new;
mod scratch;
mod verify;

use serde_json::Value;

use crate::support::{Engine, TestApp};

/// An app whose migrations are these, from `001_step.yml` on.
fn app_with(engine: Engine, migrations: &[&str]) -> TestApp {
    let app = TestApp::empty(engine);
    for (number, text) in (1..).zip(migrations) {
        app.write(&format!("migrations/{number:03}_step.yml"), text);
    }
    app
}

/// These fields of each item of a JSON list, joined by blanks.
fn fields(list: &Value, names: &[&str]) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let line = |item: &Value| names.iter().map(|name| text(&item[name])).collect::<Vec<_>>().join(" ");
    list.as_array().unwrap().iter().map(line).collect()
}

/// Sends SQL as it is, statement by statement.
fn run_sql(app: &TestApp, script: &str) {
    let mut db = app.db();
    for statement in db.dialect().verbatim_statements(script) {
        db.execute(&statement).unwrap_or_else(|error| panic!("{error}\nin: {statement}"));
    }
}

fn table_names(app: &TestApp) -> Vec<String> {
    app.db().schema().unwrap().tables.into_iter().map(|table| table.name).collect()
}
