//! The command line of `cake bake`.

use serde_json::json;

use super::baked::app_with;
use crate::support::{Engine, TestApp};

#[test]
fn a_name_is_a_table_or_a_model_in_any_case_and_number() {
    let app = app_with(Engine::Sqlite, &["reports.sql", "odd.sql"]);
    for name in ["line_items", "LineItem", "LineItems", "line_item", "LINE_ITEMS", "line-items"] {
        let run = app.cake(&format!("bake controller {name} --dry-run")).success();
        run.says("web/src/controllers/line_items.rs").never_says("controllers/carts.rs");
    }
    app.cake("bake all line_itmes").exits(2).says("did you mean `line_items`?");
    app.cake("bake all phinxlog").exits(2).says("it is a migration tool's history");
    app.cake("bake").exits(2).says("cake bake all");
    app.cake("bake all --prefix Admin").exits(2).says("for the CakePHP targets");
    assert!(!app.path("web").exists());

    let skipped = json!([{"table": "phinxlog", "reason": "it is a migration tool's history"}]);
    assert_eq!(app.cake("bake all --out site --json").success().json()["skipped"], skipped);
    assert!(app.path("site/Cargo.toml").exists());
}

#[test]
fn an_ejected_template_overrides_its_own_and_no_other() {
    let app = app_with(Engine::Sqlite, &["reports.sql"]);
    let ejected = "templates/bake/rust/table/view.html.jinja";
    let files = json!([{"path": ejected, "action": "created"}]);
    assert_eq!(app.cake("bake eject table/view.html --json").success().json()["files"], files);
    app.write(ejected, "One <%= entity.names.human %>\n").cake("bake eject table").success().says("kept");
    app.cake("bake all news").success();
    assert_eq!(app.read("web/templates/news/view.html"), "One News\n");
    assert!(app.read("web/templates/news/index.html").contains("ui.pager"));

    app.write(ejected, "\n<%= entity.nmaes.human %>\n").cake("bake all").exits(2).says(&format!("{ejected}:2"));
    app.cake("bake eject table/veiw.html").exits(2).says("did you mean");
}

#[test]
fn a_new_project_migrates_bakes_and_shows_its_routes() {
    let app = TestApp::empty(Engine::Sqlite).without_env("DATABASE_URL");
    app.cake("bake project shop --dry-run").success();
    assert!(!app.path("shop").exists());
    app.cake("bake project shop").success();
    assert!(
        app.read("shop/cake.yml").contains("default: ${DATABASE_URL}") && app.read("shop/.gitignore").contains("/.env")
    );
    app.cake("bake project shop").exits(2).says("exists already");

    app.cake("--app shop routes dump").success().says("Home::index");
    app.cake("--app shop migrate").success();
    app.cake("--app shop bake all").success().never_says("warning");
    app.cake("--app shop routes dump").success().says("/users/{id}/edit").says("/login");
    let found = app.cake("routes check /users/add --method POST --file shop/web/routes.yml --json").success().json();
    assert_eq!(found["result"]["params"]["action"], "create");
    app.cake("routes lint --file shop/web/routes.yml").success();

    app.write("shop/routes.yml", "version: 1\nroutes: [{path: /mine, to: Pages::view}]\n");
    app.cake("--app shop routes dump").success().says("/mine").never_says("/login");
    let inside = app.command("routes dump").current_dir(app.path("shop/web/src")).output().unwrap();
    app.outcome(inside).success().says("/login").never_says("/mine");
}

#[test]
fn a_password_column_too_short_for_a_hash_is_named_and_the_app_stays_locked() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql("CREATE TABLE users (id INTEGER PRIMARY KEY, username TEXT, password CHAR(40))");
    app.cake("bake all").success().says("users.password is too short").never_says("whoever reaches");
    assert!(app.read("web/src/site.rs").contains("Some(Login"));
}

#[test]
fn a_cakephp_app_of_another_version_must_name_its_target() {
    let app = app_with(Engine::Sqlite, &["reports.sql"]);
    app.write("config/core.php", "<?php\n");
    let url = app.url();
    app.cake(&format!("bake all --database-url {url}")).exits(2).says("--target");
    app.cake(&format!("bake all --target rust --dry-run --database-url {url}")).success();
}
