//! `--actions`: the routes against the controllers' public methods.

use serde_json::{Value, json};

use super::{app, field, with_input};
use crate::support::TestApp;

fn modern(routes: &str) -> TestApp {
    let class = |folder: &str, name: &str, rest: &str| {
        format!("<?php namespace App\\Controller{folder};\nclass {name}Controller extends {rest}")
    };
    let base = "\\App\\Controller\\AppController";
    let users =
        "{ function index() {}\nfunction resetPassword() {}\nprotected function hash() {} function beforeFilter() {} }";
    app(&[
        ("composer.json", r#"{"require": {"cakephp/cakephp": "^5.1"}}"#),
        ("config/routes.php", &format!("<?php\n$routes->setRouteClass('DashedRoute');\n{routes}")),
        (
            "src/Controller/AppController.php",
            &class("", "App", "\\Cake\\Controller\\Controller { function initialize() {} }"),
        ),
        ("src/Controller/UsersController.php", &class("", "Users", &format!("{base} {users}"))),
        (
            "src/Controller/BlogPostsController.php",
            &class("", "BlogPosts", &format!("{base} {{ function view() {{}} }}")),
        ),
        (
            "src/Controller/Admin/UsersController.php",
            &class("\\Admin", "Users", &format!("{base} {{ function ban() {{}} }}")),
        ),
        ("webroot/css/site.css", ""),
    ])
}

fn classic(version: &str) -> TestApp {
    let users = "<?php class UsersController extends AppController {
        function index() {} function admin_edit() {} function _helper() {} function beforeFilter() {} }";
    let base = "<?php class AppController extends Controller { function ping() {} function isAuthorized() {} }";
    let app = match version {
        "1.3" => app(&[
            ("config/routes.php", "<?php"),
            ("controllers/users_controller.php", users),
            ("app_controller.php", base),
        ]),
        _ => app(&[
            ("Config/routes.php", "<?php require CAKE . 'Config' . DS . 'routes.php';"),
            ("Controller/UsersController.php", users),
            ("Controller/AppController.php", base),
        ]),
    };
    app.write("cake.yml", "routes: {with_prefix: admin}");
    app
}

fn verdicts(app: &TestApp, flags: &str, urls: &str) -> Value {
    let run = with_input(app, &format!("routes check --actions --json {flags}"), &urls.replace(' ', "\n"));
    field(&run.json()["results"], "action")
}

#[test]
fn fallbacks_are_expanded_into_the_actions_that_they_reach() {
    let app = modern("$routes->connect('/blog-posts/*', 'Users::index');\n$routes->fallbacks();");
    let dump = app.cake("routes dump --actions --json").success().json();
    let templates = json!(["/blog-posts/*", "/users", "/users/index/*", "/users/reset-password/*"]);
    assert_eq!(field(&dump["routes"], "template"), templates);
    assert_eq!(field(&dump["routes"], "index"), json!([0, 1, 2, 2]));
    assert_eq!(field(&dump["unreached"], "action"), json!(["BlogPosts::view", "Admin/Users::ban"]));
    app.cake("routes --controller Users").success().never_says("reset").says("--actions");
    app.cake("routes --controller Users --actions").success().says("Users::resetPassword").says("No route reaches");

    app.cake("routes lint").success();
    let findings = &app.cake("routes lint --actions --json").exits(3).json()["findings"];
    assert_eq!(field(findings, "kind"), json!(["unreached_action", "unreached_action"]));
    assert_eq!(findings[1]["source"], "src/Controller/Admin/UsersController.php:2");
}

#[test]
fn a_url_that_reaches_no_action_fails_only_with_the_flag() {
    let app = modern("$routes->prefix('Admin', fn ($routes) => $routes->fallbacks());\n$routes->fallbacks();");
    for url in ["/users/nope", "/wp-admin/x"] {
        app.cake(&format!("routes check {url}")).success();
        app.cake(&format!("routes check {url} --actions")).exits(3);
    }
    app.cake("routes check /users/reset-password/7 --actions").success().says("UsersController.php:3");
    app.write(
        "src/Controller/ApiController.php",
        "<?php namespace App\\Controller; class ApiController extends \\Base {}",
    );
    let urls = "/admin/users/ban /users/ban /users/hash /users/before-filter /users/resetpassword /..%2FUsers /api/x /css/site.css";
    let missing = "missing_action";
    let expected = json!(["found", missing, missing, missing, missing, "missing_controller", "unknown", "file"]);
    assert_eq!(verdicts(&app, "", urls), expected);
    app.cake("routes --actions").success().says("may have actions that are not listed: Api");
}

#[test]
fn classic_prefixes_and_inherited_methods_count_as_in_cakephp() {
    for version in ["1.3", "2.10"] {
        let (app, flags) = (classic(version), format!("--cakephp {version}"));
        let urls =
            "/admin/users/edit /Users/INDEX /users/ping /users/admin_edit /users/edit /users/_helper /admin/users";
        let missing = "missing_action";
        assert_eq!(
            verdicts(&app, &flags, urls),
            json!(["found", "found", "found", missing, missing, missing, missing])
        );
        let dump = app.cake(&format!("routes dump --actions --json {flags}")).success().json();
        let templates = json!(["/admin/users/edit/*", "/users", "/users/index/*", "/users/ping/*"]);
        assert_eq!((field(&dump["routes"], "template"), &dump["unreached"]), (templates, &json!([])), "{version}");
    }
}

#[test]
fn an_access_log_is_a_list_of_urls() {
    let app = modern("$routes->fallbacks();");
    let line = |request: &str| {
        format!("192.0.2.1 - - [31/Jan/2026:12:00:00 +0000] \"{request}\" 200 5 \"-\" \"curl/8 (x)\"\n")
    };
    let log = ["POST /users?a=b HTTP/1.1", "-", "\\x16\\x03\\x01", "GET /css/site.css HTTP/2.0"].map(line).concat();
    let run = with_input(&app, "routes check --actions", &log).success().says("POST\t/users?a=b\t0\tUsers::index");
    run.says("2 URLs, 0 with no action, 2 log lines with no request");
    with_input(&app, "routes check --actions", &line("GET /wp-login.php HTTP/1.1")).exits(3).says("1 with no action");
}

#[test]
fn lint_checks_the_action_of_an_uncertain_route() {
    let app = modern(
        "if (mystery()) {\n$routes->connect('/a', 'Users::indx');\n$routes->connect('/b', 'Users::index');\n\
         $routes->connect('/c', ['controller' => 'Users', 'action' => mystery()]); }",
    );
    assert_eq!(field(&app.cake("routes lint --json").exits(3).json()["findings"], "route"), json!([0]));
    let run = app.cake("routes lint --format github").exits(3).says("did you mean `index`?");
    assert!(run.stdout.starts_with("::error file=config/routes.php,line=4,col="), "{}", run.stdout);
    assert!(run.stdout.contains(",title=missing_action::/a leads to"));
    assert_eq!(run.stdout.lines().count(), 1);
}

#[test]
fn actions_need_controllers() {
    let app = app(&[("routes.yml", "routes: [{fallbacks: true}]")]);
    for command in ["dump", "check /a", "lint"] {
        app.cake(&format!("routes {command} --actions")).exits(2).says("needs the controllers");
    }
}
