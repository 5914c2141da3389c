//! Routes from a slug table and from a tree of pages.

use serde_json::json;

use super::field;
use crate::support::{Engine, TestApp, for_each_engine};

fn site(engine: Engine, settings: &str) -> TestApp {
    let app = TestApp::empty(engine);
    app.write("cake.yml", settings).sql(
        "CREATE TABLE pages (id INTEGER PRIMARY KEY, parent_id INTEGER, slug VARCHAR(80), live INTEGER);
         INSERT INTO pages VALUES (1, NULL, 'about', 0), (2, 1, 'team', 1), (3, 2, 'it''s:new*{x}', 1), (4, 5, 'a', 1), (5, 4, 'b', 1)",
    );
    app
}

#[test]
fn a_tree_becomes_routes_before_the_catch_all() {
    for_each_engine(|engine| {
        let app = site(
            engine,
            "slugs: {pages: {source: slug, tree: {parent: parent_id}}}\nroutes: {tables: {pages: {where: live = 1}}}",
        );
        app.write("routes.yml", "routes:\n- {path: /, to: A::home}\n- {path: /**, to: A::missing}");
        let dump = app.cake("routes --json").success().says("have no route: 2").json();
        assert_eq!(field(&dump["routes"], "template"), json!(["/", "/about/team", "/{path}", "/**"]));
        app.cake("routes check /about/team").success().says("Pages::view").says("[\"2\"]");
        app.cake("routes check \"/about/team/it's:new*{x}\"").success().says("[\"3\"]");
        app.cake("routes check /about").success().says("A::missing");
        assert_eq!(app.cake("routes generate Pages::view 2").success().stdout, "/about/team\n");
        assert_eq!(field(&app.cake("routes --json --only file").json()["routes"], "index"), json!([0, 1]));
    });
}

#[test]
fn a_slug_table_gives_each_row_its_own_target() {
    for_each_engine(|engine| {
        let app = site(engine, "routes: {tables: {slugs: {}}}");
        app.sql(
            "CREATE TABLE slugs (id INTEGER PRIMARY KEY, name VARCHAR(80), route TEXT, model VARCHAR(40), model_id INTEGER);
             INSERT INTO slugs VALUES (1, 'tea', '{\"controller\":\"Shop\",\"action\":\"item\",\"0\":\"9\"}', 'Item', 9), (2, 'news', NULL, 'BlogPost', 4)",
        );
        let defaults = field(&app.cake("routes --json").success().json()["routes"], "defaults");
        assert_eq!(
            defaults,
            json!([{"controller": "Shop", "action": "item", "0": "9"}, {"controller": "BlogPosts", "action": "view", "0": "4"}])
        );
    });
}

#[test]
fn a_rows_url_keeps_the_parts_that_the_visitor_fills_in() {
    for_each_engine(|engine| {
        let app = site(engine, "routes: {tables: {pages: {url: '/{slug}/term/:word/*', where: 'id IN (1, 3)'}}}");
        for (version, template) in [("2", "/about/term/:word/*"), ("5", "/about/term/{word}/*")] {
            let dump = app.cake(&format!("routes --json --cakephp {version}")).success().json();
            assert_eq!(dump["routes"][0]["template"], template);
            for start in ["about", "it's:new*{x}"] {
                let check = format!("routes check \"/{start}/term/tea/more\" --cakephp {version}");
                app.cake(&check).success().says("word=tea").says("\"more\"");
            }
        }
    });
}

#[test]
fn the_static_file_stands_in_for_the_database() {
    for_each_engine(|engine| {
        let app = site(engine, "routes: {tables: {pages: {tree: true, to: Nodes::show}}}");
        app.write("Config/core.php", "<?php");
        app.write("Config/routes.php", "<?php require APP . 'Config/pages.php';\nrequire CAKE . 'Config/routes.php';");
        let export = format!("routes dump --only database --database-url {} --format php", app.url());
        app.cake(&format!("{export} --out Config/routes.php")).exits(2);
        for _ in 0..2 {
            app.cake(&format!("{export} --out Config/pages.php")).success().says("Wrote 3 routes");
        }
        app.cake("routes check \"/about/team/it's:new*{x}\" --only file").success().says("nodes::show").says("[\"3\"]");
        let both = app.cake(&format!("routes --json --database-url {}", app.url())).success().json();
        assert_eq!(both["routes"].as_array().unwrap().len(), 5);

        app.cake(&format!("{export} --check Config/pages.php")).success();
        app.sql("UPDATE pages SET slug = 'crew' WHERE id = 2");
        app.cake(&format!("{export} --check Config/pages.php")).exits(3).says("/about/crew");
    });
}

#[test]
fn a_wrong_table_or_column_names_its_line() {
    site(Engine::Sqlite, "routes:\n  tables:\n    page: {}")
        .cake("routes")
        .exits(2)
        .says("did you mean `pages`?")
        .says("cake.yml:3");
    site(Engine::Sqlite, "routes:\n  tables:\n    pages: {url: '/{slog}'}")
        .cake("routes")
        .exits(2)
        .says("did you mean `slug`?");
}
