//! Reading a CakePHP app with no PHP.

mod connections;
mod limits;
mod models;
mod prune;

use crate::support::{Engine, TestApp};

const BOOTSTRAP: &str = r"<?php
use Cake\Core\Configure;
use Cake\Datasource\ConnectionManager;
Configure::load('app', 'default', false);
ConnectionManager::setConfig(Configure::consume('Datasources'));
";

/// A folder with no variable set.
fn folder(engine: Engine) -> TestApp {
    TestApp::empty(engine).without_env("DATABASE_URL")
}

/// A CakePHP 2 app whose DATABASE_CONFIG has these members.
fn version_2(members: &str) -> TestApp {
    let app = folder(Engine::Sqlite);
    app.write("Config/core.php", "<?php\n");
    app.write("Config/database.php", format!("<?php\nclass DATABASE_CONFIG {{\n{members}\n}}\n"));
    app
}

/// Makes the folder a CakePHP 5 app whose default connection has these entries.
fn make_version_5(app: &TestApp, entries: &str) {
    app.write("composer.json", r#"{"require": {"cakephp/cakephp": "^5.1"}}"#);
    app.write("config/bootstrap.php", BOOTSTRAP);
    app.write("config/app.php", format!("<?php\nreturn ['Datasources' => ['default' => [\n{entries}\n]]];\n"));
}

fn version_5(entries: &str) -> TestApp {
    let app = folder(Engine::Sqlite);
    make_version_5(&app, entries);
    app
}
