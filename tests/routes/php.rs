//! Routes files that are programs.

use serde_json::json;

use super::recorded::case;
use super::{app, field};

#[test]
fn what_cannot_be_known_is_marked_or_listed() {
    let routes = "<?php
        $routes->connect('/', 'Pages::home');
        if (Stage::isLive()) { $routes->connect('/live', 'Pages::live'); }
        $routes->connect('/own', 'Pages::own', ['routeClass' => 'SlugRoute']);
        $routes->connect('/{lang}', 'Pages::front')->setPatterns(['lang' => Languages::pattern()]);
        $routes->connect(Stage::path(), 'Pages::lost');
        $routes->scope(Stage::path(), fn ($inner) => $inner->connect('/in', 'Pages::lost'));
        Module::addRoutes($routes);
        require 'missing.php';
        $routes->connect('/live', 'Pages::other');";
    let app = app(&[("config/routes.php", routes)]);
    let dump = app.cake("routes --cakephp 5 --json").success().says("routes may be missing").json();
    assert_eq!(field(&dump["routes"], "index"), json!([2, 1, 4, 0, 3]));
    assert_eq!(field(&dump["routes"], "certain"), json!([false, false, true, true, false]));
    assert_eq!(
        field(&dump["unresolved"], "source"),
        json!([6, 7, 8, 9].map(|line| format!("config/routes.php:{line}")))
    );
    app.cake("routes check /live --cakephp 5").success().says("Not certain").says("Stage::");
    app.cake("routes lint --cakephp 5").success();
}

#[test]
fn a_setting_makes_a_route_certain() {
    let app = app(&[
        ("Config/core.php", "<?php Configure::write('Shop.open', Settings::fetch());"),
        (
            "Config/routes.php",
            "<?php if (Configure::read('Shop.open')) { Router::connect(BASE . '/cart', array('controller' => 'carts')); }",
        ),
    ]);
    let routes =
        |flags: &str| app.cake(&format!("routes --json --set BASE=/shop {flags}")).success().json()["routes"].clone();
    assert_eq!(field(&routes(""), "certain"), json!([false]));
    assert_eq!(field(&routes("--set Shop.open=true"), "certain"), json!([true]));
    assert_eq!(field(&routes("--set Shop.open=true"), "template"), json!(["/shop/cart"]));
    assert_eq!(routes("--set Shop.open=false"), json!([]));
}

#[test]
fn prefixes_and_plugins_come_from_the_app_itself() {
    for name in [
        "v12-blog",
        "v12-rest-named",
        "v13-prefixes-plugins",
        "v2-prefixes-plugins",
        "v3-prefixes-plugins",
        "v5-resources-plugins",
    ] {
        let case = case(name);
        let found = case.app.cake(&format!("routes --json --cakephp {}", case.expected["cakephp"])).success().json();
        assert_eq!(found, case.app.cake(&format!("routes --json {}", case.flags)).success().json(), "{name}");
    }
}

#[test]
fn a_file_in_another_app_is_read_with_that_app() {
    let case = case("v2-prefixes-plugins");
    let file = case.app.path("Config/routes.php");
    app(&[])
        .cake(&format!("routes check /photos/7 --file {file:?}"))
        .success()
        .says("Plugin/Gallery/Config/routes.php:3");
}

#[test]
fn plugin_hooks_decide_whose_routes_load() {
    let application = "<?php namespace App; class Application extends \\Cake\\Http\\BaseApplication {
        function bootstrap() { $this->addPlugin('Own'); $this->addPlugin('Off', ['routes' => false]); $this->addPlugin('Absent'); } }";
    let plugin = "<?php namespace Own; class Plugin extends \\Cake\\Core\\BasePlugin {
        function routes($routes) { $routes->connect('/hook', 'A::b'); parent::routes($routes); } }";
    let app = app(&[
        ("config/routes.php", "<?php"),
        ("src/Application.php", application),
        ("plugins/Own/src/Plugin.php", plugin),
        ("plugins/Own/config/routes.php", "<?php $routes->connect('/file', 'A::b');"),
        ("plugins/Off/config/routes.php", "<?php $routes->connect('/off', 'A::b');"),
    ]);
    let dump = app.cake("routes --cakephp 4 --json").success().says("Absent is not installed").json();
    assert_eq!(field(&dump["routes"], "template"), json!(["/hook", "/file"]));
}

#[test]
fn the_minor_version_changes_the_order() {
    let app = app(&[(
        "config/routes.php",
        "<?php $routes->connect('/wiki/*', 'Wiki::page'); $routes->connect('/wiki', 'Wiki::start');",
    )]);
    app.cake("routes check /wiki --cakephp 4.4").success().says("Wiki::page");
    app.cake("routes check /wiki --cakephp 4.5").success().says("Wiki::start");
    app.cake("routes --cakephp 6").exits(2);
}

#[test]
fn a_routes_file_that_never_ends_is_stopped() {
    for code in [
        "while (true) { $routes->connect('/a', 'A::b'); }",
        "require __FILE__;",
        "$f = function ($r) use (&$f) { $r->scope('/a', $f); }; $f($routes);",
    ] {
        app(&[("config/routes.php", &format!("<?php {code}"))])
            .cake("routes --cakephp 5")
            .exits(2)
            .says("config/routes.php:1");
    }
}
