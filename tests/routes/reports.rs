//! Faults that were met in real apps, or that users of other tools reported.

use serde_json::json;

use super::{app, field, with_input};

#[test]
fn an_unknown_pattern_is_not_made_up_in_php() {
    let routes = "<?php
        Router::connect('/projects/:action/:id/:page', ['controller' => 'projects'],
            ['action' => implode('|', get_class_methods('ProjectsController')), 'id' => '[0-9]+', 'page' => mystery()]);
        Router::connect('/tasks/:id', ['controller' => 'tasks'], mystery());
        Router::connect('/projects/:name', ['controller' => 'projects', 'action' => 'view']);";
    let app = app(&[("Config/routes.php", routes)]);
    app.cake("routes dump --cakephp 2.10 --out routes.yml").success();
    for from in ["--file Config/routes.php --cakephp 2.10", "--file routes.yml"] {
        let run = app.cake(&format!("routes dump {from} --format php --to 5")).exits(3).never_says("[^/]+");
        let live: Vec<&str> = run.stdout.lines().filter(|line| line.starts_with("$routes")).collect();
        assert!(live.len() == 1 && live[0].contains("/projects/{name}"), "{}", run.stdout);
        run.says("'action' => '?', 'id' => '[0-9]+', 'page' => '?'").says("the pattern of `action`");
        app.cake(&format!("routes check /projects/a/1/b {from}")).success().says("Not certain");
    }
}

#[test]
fn check_shows_one_line_for_one_new_route() {
    let routes: String = (0..120).map(|at| format!("- {{path: /p{at}, to: 'Posts::p{at}'}}\n")).collect();
    for ending in ["txt", "csv", "md", "json", "yml"] {
        let app = app(&[("routes.yml", &format!("routes:\n{routes}"))]);
        app.cake(&format!("routes dump --out old.{ending}")).success();
        app.write(
            "routes.yml",
            format!("routes:\n- {{path: /a/much/longer/path, to: 'Pages::new', name: n}}\n{routes}"),
        );
        let diff = app.cake(&format!("routes dump --check old.{ending}")).exits(3).stdout;
        let changed: Vec<&str> = diff.lines().skip(2).filter(|line| line.starts_with(['+', '-'])).collect();
        assert!(changed.len() == 1 && changed[0].contains("/a/much/longer/path"), "{diff}");
    }
}

#[test]
fn a_whole_url_has_the_scheme_and_port_of_the_base_url() {
    let routes = r"<?php return function ($routes) {
        \Cake\Routing\Router::fullBaseUrl('https://www.example.com:8443');
        $routes->connect('/pay', ['controller' => 'Tills', 'action' => 'pay'], ['_host' => 'shop.example.com']);
        $routes->connect('/help', ['controller' => 'Tills', 'action' => 'help']);
    };";
    let app = app(&[("config/routes.php", routes)]);
    for version in ["4.5", "5.1"] {
        for (link, url) in [
            ("Tills::pay", "https://shop.example.com:8443/pay"),
            ("Tills::help _full:true", "https://www.example.com:8443/help"),
            ("Tills::pay _scheme:https _port:443", "https://shop.example.com/pay"),
            ("Tills::help", "/help"),
            ("Tills::pay --set App.fullBaseUrl=http://a.test", "http://shop.example.com/pay"),
        ] {
            let run = app.cake(&format!("routes generate --cakephp {version} {link}")).success();
            assert_eq!(run.stdout.trim_end(), url, "{link}");
        }
    }
    app.write("config/routes.php", "<?php Router::connect('/help', ['controller' => 'tills', 'action' => 'help']);");
    let classic = "routes generate --cakephp 2.10 tills::help full_base:true";
    app.cake(classic).success().says("`fullBaseUrl` is not known");
    assert_eq!(app.cake(&format!("{classic} --set App.fullBaseUrl=https://a.test")).stdout, "https://a.test/help\n");
}

#[test]
fn settings_and_plugins_can_stand_in_cake_yml() {
    let routes = r"<?php use Cake\Core\Configure;
        foreach (Configure::read('Site.languages') as $language) { $routes->connect('/' . $language, 'Pages::home'); }
        if (Configure::read('shop') === true) { $routes->connect('/shop', 'Tills::index'); }";
    let app = app(&[
        ("config/routes.php", routes),
        ("plugins/Blog/config/routes.php", "<?php $routes->connect('/blog', 'Blog.Posts::index');"),
        ("cake.yml", "routes: {set: {Site.languages: [de, en], shop: true}, with_plugin: Blog}"),
    ]);
    let templates =
        |flags| field(&app.cake(&format!("routes --cakephp 5 --json {flags}")).success().json()["routes"], "template");
    assert_eq!(templates(""), json!(["/shop", "/en", "/de", "/blog"]));
    assert_eq!(templates("--set shop=false"), json!(["/en", "/de", "/blog"]));
}

/// Among many routes with one start, only those whose fixed segments are in the path are tried.
#[test]
fn many_routes_behind_a_placeholder_match_as_few_do() {
    let odd = "- {path: '/{lang}/a/{x}b', defaults: {x: 1}}\n- {path: '/{lang}/c/{x}', defaults: {x: 1}, extensions: [json]}\n\
        - {path: '/{lang}/d/*'}\n- {path: '/{lang}/d/e'}\n- {path: '/{lang}/{x}-f/g'}\n";
    let urls = "/en/ab\n/en/a/2b\n/en/c\n/en/c.json\n/en/c/2.json\n/en/d/e\n/d/d\n/en/2-f/g/\n/en/%64\n/en/cd\n";
    for filler in [0, 40] {
        let filler: String = (0..filler).map(|at| format!("- {{path: '/{{lang}}/p{at}'}}\n")).collect();
        let app = app(&[("routes.yml", &format!("routes:\n{odd}{filler}"))]);
        let results = &with_input(&app, "routes check --json", urls).json()["results"];
        assert_eq!(field(results, "route"), json!([0, 0, 1, 1, 1, 2, 2, 4, 2, null]));
        assert_eq!(field(&app.cake("routes lint --json").json()["findings"], "route"), json!([3]));
    }
}
