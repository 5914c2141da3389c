//! The example blog.

use sha2::{Digest, Sha256};

use super::{TARGETS, assert_has, bake, lint};
use crate::support::{Engine, TestApp, for_each_engine};

#[test]
fn every_file_passes_lint_and_a_second_run_changes_nothing() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        for target in TARGETS {
            lint(&app, &bake(&app, &format!("all --target {target} --out {target}")));
            app.cake(&format!("bake --check --target {target} --out {target}")).success();
        }
    });
}

/// Every file by its checksum, and those of posts in full.
#[test]
fn every_target_holds_still() {
    let app = TestApp::blog(Engine::Sqlite);
    for target in TARGETS {
        let paths = bake(&app, &format!("all --target {target} --out {target}"));
        let checksum = |path: &String| {
            let start: String = Sha256::digest(app.read(path))[..6].iter().map(|byte| format!("{byte:02x}")).collect();
            format!("{start} {path}\n")
        };
        let of_posts = paths.iter().filter(|path| path.contains("/Post") && !path.contains("/PostsTag"));
        let in_full = of_posts.map(|path| format!("\n==> {path}\n{}", app.read(path)));
        insta::assert_snapshot!(target, paths.iter().map(checksum).chain(in_full).collect::<String>());
    }
}

#[test]
fn a_password_is_hashed_and_never_shown() {
    let app = TestApp::blog(Engine::Sqlite);
    bake(&app, "all --target cakephp5 --out .");
    app.write(
        "try.php",
        "<?php namespace Cake\\ORM { class Entity {} } namespace {
            require 'src/Model/Entity/User.php';
            $hash = (fn () => $this->_setPassword('sesame'))->call(new App\\Model\\Entity\\User());
            echo json_encode([password_verify('sesame', $hash), (fn () => $this->_hidden)->call(new App\\Model\\Entity\\User())]);
        }",
    );
    if let Some(said) = super::php(&app, &["try.php"]) {
        assert_eq!(said, r#"[true,["password"]]"#);
    }
    bake(&app, "all --target cakephp2 --out two");
    assert_has(&app, "two/Model/User.php", "'passwords' => array('password')");
    for page in
        ["templates/Users/index.php", "templates/Users/view.php", "two/View/Users/index.ctp", "two/View/Users/view.ctp"]
    {
        assert!(!app.read(page).contains("password"), "{page}");
    }
}

#[test]
fn an_edited_file_is_not_overwritten() {
    let app = TestApp::blog(Engine::Sqlite);
    bake(&app, "all --target cakephp5 --out .");
    let path = "src/Controller/PostsController.php";
    let edited = app.read(path) + "// mine\n";
    app.write(path, &edited);
    app.cake("bake all --target cakephp5 --out .").exits(3).says(path);
    assert_eq!(app.read(path), edited);
}

#[test]
fn a_prefix_and_a_plugin_move_the_files() {
    let app = TestApp::blog(Engine::Sqlite);
    lint(&app, &bake(&app, "all Tags --target cakephp5 --out . --plugin Blog --prefix admin"));
    assert_has(&app, "plugins/Blog/src/Controller/Admin/TagsController.php", "namespace Blog\\Controller\\Admin;");
    assert_has(&app, "plugins/Blog/src/Model/Table/TagsTable.php", "'className' => 'Blog.Posts'");
    assert_has(&app, "plugins/Blog/tests/TestCase/Controller/Admin/TagsControllerTest.php", "'/blog/admin/tags'");
    assert!(app.path("plugins/Blog/templates/Admin/Tags/edit.php").exists());

    lint(&app, &bake(&app, "all Tags --target cakephp2 --out two --plugin Blog --prefix admin"));
    assert_has(&app, "two/Plugin/Blog/Controller/TagsController.php", "function admin_delete(");
    assert!(app.path("two/Plugin/Blog/View/Tags/admin_edit.ctp").exists());
    app.cake("bake all --target cakephp5 --plugin ../x").exits(2).says("is not a valid name for --plugin");
}

#[test]
fn admin_actions_join_those_that_a_controller_has() {
    let app = TestApp::blog(Engine::Sqlite);
    bake(&app, "controller Tags --target cakephp2 --out . --prefix admin");
    assert!(!app.read("Controller/TagsController.php").contains("function index("));
    bake(&app, "controller Tags --target cakephp2 --out .");
    assert_has(&app, "Controller/TagsController.php", "function index(");
    assert_has(&app, "Controller/TagsController.php", "function admin_index(");
}
