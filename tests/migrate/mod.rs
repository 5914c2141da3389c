//! `cake migrate`: the format, rollbacks, the history, and what happens when a run goes wrong.

mod alter;
mod classic;
mod dry_run;
mod history;
mod kills;
mod locks;
mod php;
mod property;
mod raw_sql;
mod real_tools;
mod rebuild;
mod refusals;
mod reports;
mod rollback;
mod samples;
mod series;
mod shared_php;
mod shared_sql;
mod sql_files;
mod superset;

use cake_console::schema::{ColumnDefault, Table};

use crate::support::{Engine, TestApp};

/// An app with these migrations, numbered from 1, and none applied.
fn app_with(engine: Engine, files: &[impl AsRef<str>]) -> TestApp {
    let app = TestApp::empty(engine);
    (1..).zip(files).for_each(|(version, text)| add(&app, version, text.as_ref()));
    app
}

fn migrated(engine: Engine, files: &[&str]) -> TestApp {
    let app = app_with(engine, files);
    app.cake("migrate").success();
    app
}

fn add(app: &TestApp, version: u64, text: &str) {
    app.write(&format!("migrations/{version:03}_step.yml"), text);
}

fn states(app: &TestApp) -> Vec<String> {
    let status = app.cake("migrate status --json").success().json();
    status["migrations"].as_array().unwrap().iter().map(|line| line["state"].as_str().unwrap().to_owned()).collect()
}

fn tables(app: &TestApp) -> Vec<String> {
    app.db().schema().unwrap().app_tables().map(|table| table.name.clone()).collect()
}

#[track_caller]
fn table(app: &TestApp, name: &str) -> Table {
    app.db().table(name).unwrap().unwrap()
}

/// A table's columns in words that are the same on every engine: `code string(12) not null = x`.
#[track_caller]
fn columns(app: &TestApp, name: &str) -> Vec<String> {
    let dialect = app.db().dialect();
    let described = table(app, name).columns.into_iter().map(|column| {
        let portable = dialect.portable_type(&column);
        let size: Vec<String> = portable.length.iter().chain(&portable.scale).map(u32::to_string).collect();
        let mut text = format!("{} {}", column.name, format!("{:?}", portable.kind).to_lowercase());
        text.extend((!size.is_empty()).then(|| format!("({})", size.join(","))));
        text.extend((!column.nullable).then_some(" not null"));
        text.extend(column.auto_increment.then_some(" auto"));
        text.extend(column.default.map(|default| match default {
            ColumnDefault::Literal(value) => format!(" = {value}"),
            ColumnDefault::Expression(sql) => format!(" = {}", dialect.normal_form(&sql)),
        }));
        text
    });
    described.collect()
}

/// The columns of each index, sorted: `a,b` or `unique a`.
#[track_caller]
fn indexes(app: &TestApp, name: &str) -> Vec<String> {
    let described = table(app, name).indexes.into_iter().map(|index| {
        format!("{}{}", if index.unique { "unique " } else { "" }, index.columns().unwrap_or_default().join(","))
    });
    let mut described: Vec<String> = described.collect();
    described.sort();
    described
}

/// All that the engine tells of the app's schema, a sorted line for each thing. Only MySQL can put a
/// column back in its place, so only there does the order of columns count.
fn shape(app: &TestApp) -> Vec<String> {
    let schema = app.db().schema().unwrap();
    let mut lines: Vec<String> = schema.app_views().map(|view| format!("{} {}", view.name, view.query)).collect();
    for Table { name, columns, primary_key, indexes, foreign_keys, checks, triggers, .. } in schema.app_tables() {
        let dialect = app.db().dialect();
        let place = |at: usize| if app.engine == Engine::MySql { at } else { 0 };
        lines.push(format!("{name} {primary_key:?} {triggers:?}"));
        lines.extend(columns.iter().enumerate().map(|(at, column)| format!("{name} {} {column:?}", place(at))));
        lines.extend(indexes.iter().map(|it| format!("{name} {:?}", (&it.name, &it.parts, it.unique, &it.predicate))));
        lines.extend(foreign_keys.iter().map(|key| format!("{name} {key:?}")));
        lines.extend(
            checks.iter().map(|it| format!("{name} {:?} {}", it.name, dialect.normal_condition(&it.expression))),
        );
    }
    lines.sort();
    lines
}

#[track_caller]
fn assert_shape(app: &TestApp, expected: &[String], context: &str) {
    let found = shape(app);
    let lacking: Vec<_> = expected.iter().filter(|line| !found.contains(line)).collect();
    let extra: Vec<_> = found.iter().filter(|line| !expected.contains(line)).collect();
    assert!(found == expected, "{context}\nlacking: {lacking:#?}\nextra: {extra:#?}");
}

/// Whether the database refuses a statement.
fn refuses(app: &TestApp, sql: &str) -> bool {
    app.db().execute(sql).is_err()
}
