mod again;
mod blog;
mod dump;
mod format;
mod large;
mod links;
mod mask;
mod replace;
mod safety;
mod subset;

use crate::support::{Engine, TestApp};

/// An app with these tables. `ID` stands for an auto-numbered primary key called `id`.
fn app_with(engine: Engine, tables: &str) -> TestApp {
    let id = match engine {
        Engine::Sqlite => "id INTEGER PRIMARY KEY",
        Engine::Postgres => "id INTEGER GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
        Engine::MySql => "id INTEGER AUTO_INCREMENT PRIMARY KEY",
    };
    let app = TestApp::empty(engine);
    app.sql(&tables.replace("(ID", &format!("({id}")));
    app
}

/// Makers, and their kites under a foreign key with this action.
fn kites(engine: Engine, on_delete: &str) -> TestApp {
    let tables = format!(
        "CREATE TABLE makers (ID, name VARCHAR(40) NOT NULL, created DATETIME);
         CREATE TABLE kites (ID, maker_id INTEGER, colour VARCHAR(20),
             FOREIGN KEY (maker_id) REFERENCES makers (id) ON DELETE {on_delete})"
    );
    app_with(engine, &tables)
}

const KITES: &str = "SELECT m.name, k.colour FROM kites k JOIN makers m ON m.id = k.maker_id ORDER BY k.id";

/// Seeds, and gives the number of rows that the run says it added.
#[track_caller]
fn added(app: &TestApp) -> u64 {
    let report = app.cake("seed --json").success().json();
    report["tables"].as_array().unwrap().iter().map(|table| table["added"].as_u64().unwrap()).sum()
}

/// Another database with these tables, into which the app's fixtures are loaded.
#[track_caller]
fn load_copy(app: &TestApp, tables: &str) -> TestApp {
    let copy = app_with(app.engine, tables);
    copy.copy(&app.path("fixtures"), "fixtures").cake("seed").success();
    copy
}
