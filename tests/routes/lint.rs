//! `cake routes lint`.

use serde_json::{Value, json};

use super::recorded::{case, cases};
use super::{app, field};

fn lint_yaml(routes: &str) -> Value {
    app(&[("routes.yml", routes)]).cake("routes lint --json").json()
}

#[test]
fn each_dead_route_is_found_and_no_other() {
    let case = case("v4-shadowed");
    let report = case.app.cake(&format!("routes lint --json {}", case.flags)).exits(3).json();
    assert_eq!(field(&report["findings"], "route"), json!([1, 5, 10, 16, 19]));
    assert_eq!(field(&report["findings"], "by"), json!([[0], [4], [9], [15], [17, 18]]));
    assert_eq!(report["unproven"], json!([]));
    for finding in report["findings"].as_array().unwrap() {
        assert_eq!(finding["kind"], "shadowed");
        let check = format!("routes check {} --method {} --json {}", finding["example"], finding["method"], case.flags);
        assert!(finding["by"].as_array().unwrap().contains(&case.app.cake(&check).success().json()["route"]));
    }
}

#[test]
fn no_route_that_cakephp_reached_is_called_dead() {
    for case in cases() {
        let report = case.app.cake(&format!("routes lint --json {}", case.flags)).json();
        let reached = field(&case.expected["match"], "route");
        for finding in report["findings"].as_array().unwrap().iter().filter(|finding| finding["kind"] == "shadowed") {
            assert!(!reached.as_array().unwrap().contains(&finding["route"]), "{}: {finding}", case.name);
        }
    }
}

#[test]
fn one_url_in_millions_keeps_a_route_alive() {
    let routes = |last: &str| {
        let entry = |pattern: &str| format!("- {{path: '/n/{{n}}', patterns: {{n: '{pattern}'}}}}\n");
        format!("routes:\n{}{}{}", entry("[0-8][0-9]{6}|9{1,6}[0-8][0-9]*"), entry(last), entry("[0-9]{7}"))
    };
    assert_eq!(lint_yaml(&routes("x"))["findings"], json!([]));
    assert_eq!(field(&lint_yaml(&routes("9999999"))["findings"], "by"), json!([[0, 1]]));
}

#[test]
fn a_pattern_beyond_automata_proves_nothing() {
    for pattern in ["(?!new)[a-z]+", "[a-z]++w", "[[]a-z]+"] {
        let report =
            lint_yaml(&format!("routes:\n- {{path: '/{{a}}', patterns: {{a: '{pattern}'}}}}\n- {{path: /new}}"));
        assert_eq!(report, json!({"findings": [], "unproven": [0]}));
    }
}

#[test]
fn other_faults_have_their_own_kinds() {
    let report = lint_yaml(
        "routes:\n- {path: '/a/{id}', patterns: {id: '[0-9'}, name: a}\n- {path: /b, name: a}\n\
         - {path: '/c/{id}', patterns: {id: '^[0-9]+$'}}\n- {path: /feed.xml, extensions: [xml]}",
    );
    assert_eq!(
        field(&report["findings"], "kind"),
        json!(["bad_pattern", "duplicate_name", "bad_pattern", "extension"])
    );
}

#[test]
fn a_missing_controller_or_action_is_found() {
    let targets = ["Posts::index", "Posts::shared", "Posts::veiw", "Gone::index", "Admin/Posts::index", "Api::any"];
    let routes: String =
        targets.iter().enumerate().map(|(at, target)| format!("$routes->connect('/{at}', '{target}');\n")).collect();
    let class =
        |name: &str, rest: &str| format!("<?php namespace App\\Controller; class {name}Controller extends {rest}");
    let app = app(&[
        ("config/routes.php", &format!("<?php\n{routes}")),
        ("src/Controller/AppController.php", &class("App", "\\Cake\\Controller\\Controller { function shared() {} }")),
        (
            "src/Controller/PostsController.php",
            &class("Posts", "AppController { function index() {} function view() {} }"),
        ),
        ("src/Controller/ApiController.php", &class("Api", "\\Vendor\\Base {}")),
    ]);
    let findings = &app.cake("routes lint --cakephp 5 --json").exits(3).json()["findings"];
    assert_eq!(field(findings, "route"), json!([2, 3, 4]));
    assert_eq!(field(findings, "kind"), json!(["missing_action", "missing_controller", "missing_controller"]));
    app.cake("routes lint --cakephp 5").says("did you mean `view`?");
}
