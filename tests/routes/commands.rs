//! The commands on `routes.yml`.

use serde_json::json;

use super::{app, field, with_input};
use crate::support::{TestApp, repository};

fn blog() -> TestApp {
    let app = app(&[]);
    app.copy(&repository("routes.yml"), "routes.yml");
    app
}

#[test]
fn the_blog_lists_its_routes_with_no_database() {
    let app = blog();
    insta::assert_snapshot!(app.cake("routes").success().stdout);
    assert!(!app.path("app.sqlite").exists());
    app.cake("routes lint").success();
}

#[test]
fn check_gives_the_route_its_line_and_the_parameters() {
    let app = blog();
    let found = app.cake("routes check /posts/7:tea%20time?page=2 --json").success().json();
    let params = json!({"id": "7", "slug": "tea time", "controller": "Posts", "action": "view"});
    assert_eq!(found["result"], json!({"params": params, "pass": ["7"], "named": {}}));
    assert_eq!((&found["route"], &found["source"]), (&json!(1), &json!("routes.yml:5")));
    app.cake("routes check /posts/7:tea --method head").success().says("Posts::view");
    app.cake("routes check /tags/a%2Fb.rss").success().says("name=a/b _ext=rss");
    app.cake("routes check /blog").success().says("301 to /");

    let none = app.cake("routes check /posts/x:y --json").exits(3).json();
    assert!(none["route"].is_null() && none["result"].is_null());
    insta::assert_snapshot!(app.cake("routes check /posts/x/comments --verbose").transcript());
}

#[test]
fn urls_on_stdin_are_checked_in_bulk() {
    let run = with_input(&blog(), "routes check", "/\n\nDELETE /admin/posts/3\n/No\n")
        .exits(3)
        .says("3 URLs, 1 with no route");
    assert_eq!(
        run.stdout,
        "GET\t/\t0\tPosts::index\nDELETE\t/admin/posts/3\t9\tAdmin/Posts::delete(3) id=3\nGET\t/No\t-\tno route\n"
    );
    blog().cake("routes check").exits(2).says("no URL");
}

#[test]
fn generate_takes_keys_targets_and_names() {
    let app = blog();
    for (arguments, url) in [
        ("controller:Posts action:view id:7 slug:a/b", "/posts/7:a%2Fb"),
        ("Admin/Posts::view 3 ?tab:log", "/admin/posts/3?tab=log"),
        ("_name:page path:about/team page:2", "/about/team?page=2"),
        ("_name:tag tea _ext:rss", "/tags/tea.rss"),
    ] {
        assert_eq!(app.cake(&format!("routes generate {arguments}")).success().stdout.trim(), url);
    }
    app.cake("routes generate _name:post id:x slug:y").exits(3);
    app.cake("routes generate _name:psot").exits(3).says("did you mean `post`?");
}

#[test]
fn dump_filters_by_text_method_and_controller() {
    let indexes =
        |flags: &str| field(&blog().cake(&format!("routes dump --json {flags}")).success().json()["routes"], "index");
    assert_eq!(indexes("--filter TAGS"), json!([3]));
    assert_eq!(indexes("--controller comments"), json!([2, 10, 11]));
    assert_eq!(indexes("--controller CommentsController --method delete"), json!([11]));
}

#[test]
fn dump_check_finds_a_changed_route_but_not_a_moved_line() {
    for file in ["routes.txt", "routes.json", "routes.csv", "routes.md", "copy.yml", "routes.php"] {
        let app = blog();
        app.cake(&format!("routes dump --out {file} --dry-run")).success();
        assert!(!app.path(file).exists());
        app.cake(&format!("routes dump --out {file}")).success();
        app.write("routes.yml", "\n".repeat(100) + &app.read("routes.yml"));
        app.cake(&format!("routes dump --check {file}")).success();
        app.write("routes.yml", app.read("routes.yml").replace("/blog", "/diary"));
        let diff = app.cake(&format!("routes dump --check {file}")).exits(3).stdout;
        assert!(diff.lines().any(|line| line.starts_with('+') && line.contains("/diary")), "{diff}");
    }
}

#[test]
fn a_dump_never_replaces_its_source() {
    let app = blog();
    app.cake("routes dump --out routes.yml").exits(2).says("not overwritten");
    assert!(app.read("routes.yml").contains("scope: /admin"));
}

#[test]
fn php_is_written_for_the_chosen_version() {
    for version in ["1.3", "2", "3.4", "3", "4", "5"] {
        let app = blog();
        app.cake(&format!("routes dump --format php --cakephp {version} --out config/routes.php")).success();
        let found = app
            .cake(&format!("routes check /posts/7:tea --json --cakephp {version} --file config/routes.php"))
            .success()
            .json();
        let controller = if version < "3" { "posts" } else { "Posts" };
        let params = ["id", "slug", "controller", "action"].map(|key| &found["result"]["params"][key]);
        assert_eq!(params, ["7", "tea", controller, "view"], "{version}");
    }
}

#[test]
fn a_conversion_says_what_does_not_carry_over() {
    let app = app(&[(
        "routes.yml",
        "routes:\n- {path: '/{any}', to: A::b, host: '*.test'}\n- {path: /*, to: A::c}\n- {path: /x, to: A::d}",
    )]);
    app.cake("routes dump --format php --to 2").success().says("no way to say the host");
    app.cake("routes dump --format php --to 5").success().says("/x goes to /x, not to /*");
}

#[test]
fn a_mistake_in_the_file_names_its_line() {
    for (entry, message) in [
        ("{path: /a, too: A::b}", "did you mean `to`?"),
        ("{path: a}", "starts with `/`"),
        ("{path: '/a/:id'}", "`{name}`"),
        ("{path: /a/*/b}", "last segment"),
        ("{path: /a, to: posts}", "Posts::view"),
        ("{path: '/a/{slug}', patterns: {slg: x}}", "did you mean `slug`?"),
        ("{path: /a, redirect: /, status: 200}", "300 to 399"),
        ("{path: /a, methods: 'GET|POST'}", "not a method"),
        ("{resources: Posts, only: [veiw]}", "did you mean `view`?"),
    ] {
        app(&[("routes.yml", &format!("routes:\n- {entry}\n"))])
            .cake("routes")
            .exits(2)
            .says(message)
            .says("routes.yml:2");
    }
    app(&[("routes.yml", "version: 2\nnew_key: 1\n")]).cake("routes").exits(2).says("newer cake");
    app(&[]).cake("routes").exits(2).says("found no routes");
}

#[test]
fn a_pattern_that_backtracks_ends_with_a_message() {
    let app = app(&[(
        "routes.yml",
        "routes:\n- {path: '/{word}', to: A::b, patterns: {word: '(a+)+'}}\n- {path: /**, to: A::c}",
    )]);
    app.cake(&format!("routes check /{}b", "a".repeat(60))).exits(2).says("backtracks").says("routes.yml:2");
    app.cake(&format!("routes generate A::b word:{}b", "a".repeat(60))).exits(2).says("backtracks");
}
