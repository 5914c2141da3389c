//! `cake routes`.

mod actions;
mod commands;
mod database;
mod lint;
mod php;
mod properties;
mod recorded;
mod reports;

use std::io::Write;
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Engine, Run, TestApp};

/// An app with these files and no database.
fn app(files: &[(&str, &str)]) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite).without_env("DATABASE_URL");
    for (path, text) in files {
        app.write(path, text);
    }
    app
}

#[must_use]
fn with_input(app: &TestApp, arguments: &str, input: &str) -> Run {
    let mut child = app.command(arguments).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    app.outcome(child.wait_with_output().unwrap())
}

/// One field of each item of a JSON list.
fn field(list: &Value, name: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[name].clone()).collect()
}
