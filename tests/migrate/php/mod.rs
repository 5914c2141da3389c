//! PHP migrations, run by the evaluator.

mod cakedc;
mod live;
mod real_phinx;
mod refusals;
mod seeds;
mod table_api;
mod tools;

use crate::support::{Engine, TestApp};

const PLUGIN: &str = "cakephp/migrations 4.6";
const KITES: &str =
    "function change() { $this->table('kites')->addColumn('name', 'string', ['limit' => 20])->create(); }";

/// An app whose migrations have these class bodies, numbered from 1.
fn app_with(engine: Engine, runner: &str, bodies: &[&str]) -> TestApp {
    let app = TestApp::empty(engine);
    app.write("cake.yml", format!("migrate: {{runner: {runner}}}"));
    (1..).zip(bodies).for_each(|(version, body)| add(&app, version, body));
    app
}

/// The body starts on line 4.
fn add(app: &TestApp, version: u32, body: &str) {
    let head = format!("<?php\nuse Migrations\\AbstractMigration;\nclass Step{version} extends AbstractMigration {{");
    app.write(&format!("migrations/{version}_Step{version}.php"), format!("{head}\n{body}\n}}\n"));
}

/// The right one of the three, for SQLite, PostgreSQL and MySQL.
fn pick<T>(engine: Engine, [sqlite, postgres, mysql]: [T; 3]) -> T {
    match engine {
        Engine::Sqlite => sqlite,
        Engine::Postgres => postgres,
        Engine::MySql => mysql,
    }
}

fn column_names(app: &TestApp, name: &str) -> Vec<String> {
    super::table(app, name).columns.into_iter().map(|column| column.name).collect()
}
