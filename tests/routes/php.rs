//! Routes files that are programs.

use serde_json::{Value, json};

use super::recorded::case;
use super::{app, field};
use crate::support::TestApp;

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

fn templates_and_certainty(app: &TestApp, flags: &str) -> Value {
    let dump = app.cake(&format!("routes --json {flags}")).success().json();
    let mut routes = dump["routes"].as_array().unwrap().clone();
    routes.sort_by_key(|route| route["index"].as_u64());
    routes.iter().map(|route| json!([route["template"], route["certain"]])).collect()
}

#[test]
fn a_call_that_may_throw_leads_into_its_handler() {
    let routes = "<?php
        try { $routes->connect('/before', 'A::b'); Db::open(); $routes->connect('/open', 'A::b'); }
        catch (Exception $e) { $routes->connect('/install', 'A::b'); }
        try { $routes->connect('/plain', 'A::b'); } catch (Exception $e) { $routes->connect('/never', 'A::b'); }";
    assert_eq!(
        templates_and_certainty(&app(&[("config/routes.php", routes)]), "--cakephp 5"),
        json!([["/before", true], ["/open", false], ["/install", false], ["/plain", true]])
    );
}

#[test]
fn an_app_may_load_plugins_through_their_collection() {
    let bootstrap = r"<?php use Cake\Core\{BasePlugin, Plugin};
        function load($names) {
            if (is_array($names)) { foreach ($names as $name) { load($name); } return; }
            $class = $names . '\Plugin';
            $options = ['name' => $names, 'path' => Plugin::getCollection()->findPath($names)];
            Plugin::getCollection()->add(class_exists($class) ? new $class($options) : new BasePlugin($options));
        }
        load(['Bare', 'Own', 'Muted', 'Gone', Settings::theme()]);
        Plugin::getCollection()->remove('Gone')->get('Muted')->disable('routes');";
    let own = r"<?php namespace Own; class Plugin extends \Cake\Core\BasePlugin {
        function routes($routes) { $routes->connect(home(), 'A::b'); } }";
    let app = app(&[
        ("config/routes.php", "<?php"),
        ("config/bootstrap.php", bootstrap),
        ("plugins/Own/src/Plugin.php", own),
        ("plugins/Own/composer.json", r#"{"autoload": {"files": ["helpers.php"]}}"#),
        ("plugins/Own/helpers.php", "<?php if (!function_exists('home')) { function home() { return '/own'; } }"),
    ]);
    for name in ["Bare", "Muted", "Gone"] {
        app.write(&format!("plugins/{name}/config/routes.php"), format!("<?php $routes->connect('/{name}', 'A::b');"));
        app.write(&format!("plugins/{name}/src/empty"), "");
    }
    assert_eq!(templates_and_certainty(&app, "--cakephp 4"), json!([["/Bare", true], ["/own", true]]));
    app.cake("routes --cakephp 4").says("which plugins are loaded is not known").says("Settings::theme()");
}

#[test]
fn files_that_a_pattern_finds_are_read_in_order() {
    let app = app(&[
        ("Config/routes.php", "<?php foreach (glob(APP . 'Module/M*/routes.php') as $file) { require $file; }"),
        ("Module/Mb/routes.php", "<?php Router::connect(strtr('/b-1', ['-' => '/', 'b-' => 'bee/']));"),
        ("Module/Ma/routes.php", "<?php list(, $name) = pluginSplit('Shop.a'); Router::connect(\"/$name\");"),
        ("Module/Other/routes.php", "<?php Router::connect('/other');"),
    ]);
    assert_eq!(templates_and_certainty(&app, "--cakephp 2"), json!([["/a", true], ["/bee/1", true]]));
}

#[test]
fn a_file_of_a_later_version_is_not_read_as_empty() {
    let app = app(&[("config/routes.php", "<?php return function ($routes) { $routes->fallbacks(); };")]);
    app.cake("routes --cakephp 2").success().says("returns a closure");
}

#[test]
fn an_app_is_read_as_its_own_version_when_written_as_another() {
    let routes = "<?php Router::connect('/p/:id', array('controller' => 'blog_posts', 'action' => 'view'));";
    let app = app(&[("Config/core.php", "<?php"), ("Config/routes.php", routes)]);
    app.cake("routes dump --format php --cakephp 5").success().says("'/p/{id}'").says("'BlogPosts'");
}

#[test]
fn fallbacks_have_braces_from_3_8() {
    let app = app(&[("config/routes.php", "<?php $routes->fallbacks();")]);
    assert_eq!(templates_and_certainty(&app, "--cakephp 3.7")[0][0], "/:controller");
    assert_eq!(templates_and_certainty(&app, "--cakephp 3.8")[0][0], "/{controller}");
}

#[test]
fn version_1_runs_the_files_that_it_imports_from_plugins() {
    let routes = "<?php Router::defaults(false);
        foreach (array('HelpDeskRoutes', 'NoRoutes', 'HelpDeskRoutes') as $name) { App::import('Plugin', $name); }";
    let app = app(&[
        ("config/routes.php", routes),
        ("plugins/help_desk/help_desk_routes.php", "<?php Router::connect('/help');"),
    ]);
    assert_eq!(templates_and_certainty(&app, "--cakephp 1.3"), json!([["/help", true]]));
}

#[test]
fn plugins_get_the_builder_that_the_application_gives_them() {
    let application = r"<?php namespace App;
        class Router extends \Cake\Routing\Router {
            static function own() {
                $options = ['routeClass' => 'DashedRoute', 'extensions' => static::$_defaultExtensions];
                return new Builder(static::$_collection, '/', [], $options);
            }
        }
        class Builder extends \Cake\Routing\RouteBuilder {
            function connect($path, $defaults = [], array $options = []) {
                parent::connect('/de' . $path, $defaults, $options);
                return parent::connect($path, $defaults, $options);
            }
        }
        class Application extends \Cake\Http\BaseApplication {
            function bootstrap() { Router::extensions(['rss']); $this->addPlugin('Shop'); }
            function pluginRoutes($routes) { return parent::pluginRoutes(Router::own()); }
        }";
    let shop = "<?php $routes->plugin('Shop', function ($routes) {
        $routes->get('/cart', 'Carts::view'); $routes->redirect('/old', '/'); $routes->fallbacks(); });";
    let app = app(&[
        ("config/routes.php", "<?php $routes->connect('/', 'A::b');"),
        ("src/Application.php", application),
        ("plugins/Shop/config/routes.php", shop),
    ]);
    assert_eq!(
        templates_and_certainty(&app, "--cakephp 4"),
        json!([
            ["/", true],
            ["/shop/cart", true],
            ["/shop/old", false],
            ["/shop/de/{controller}", true],
            ["/shop/{controller}", true],
            ["/shop/de/{controller}/{action}/*", true],
            ["/shop/{controller}/{action}/*", true],
        ])
    );
    let found = app.cake("routes check /shop/gift-cards.rss --json --cakephp 4").success().json();
    let expected = json!({"plugin": "Shop", "controller": "GiftCards", "action": "index", "_ext": "rss"});
    assert_eq!(found["result"]["params"], expected);
}

#[test]
fn the_routers_own_work_counts_towards_the_limit() {
    for (version, body) in [
        (5, "$routes->addExtensions(['a']); $routes->connect('/a', 'A::b');"),
        (5, "$routes->connect('/a', 'A::b'); $routes->nameExists('a');"),
        (3, "Router::extensions(['a']); Router::connect('/a');"),
        (2, "Router::connect('/a'); Router::promote();"),
    ] {
        let code = format!("<?php for ($n = 0; $n < 10000; $n++) {{ {body} }}");
        let run = app(&[("config/routes.php", &code)]).cake(&format!("routes --cakephp {version}"));
        run.exits(2).says("more than 1000000 steps");
    }
}
