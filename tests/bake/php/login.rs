//! The login and the access rules of the CakePHP targets.

use super::{TARGETS, assert_has, bake, bake_all_targets, has};
use crate::support::{Engine, TestApp};

const RULES: &str = "src/Access/RowAccessRules.php";
const POSTS: &str = "src/Controller/PostsController.php";
const NOTES: &str = "CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT NOT NULL, created_by INTEGER NOT NULL,
    modified_by VARCHAR(40), creator TEXT)";

#[test]
fn every_target_follows_the_rules_that_the_rust_target_does() {
    let app = TestApp::blog(Engine::Sqlite);
    let rules = |target: &str| {
        app.cake(&format!("bake all --target {target} --out {target} --json")).success().json()["access"].take()
    };
    let of_rust = rules("rust");
    assert_eq!(of_rust["tables"].as_array().unwrap().len(), 7);
    for target in TARGETS {
        assert_eq!(rules(target), of_rust, "{target}");
    }
    let posts = "'read' => 'everyone', 'write' => 'owners', 'owner' => ['user_id' => 'id'],
        'published' => ['status' => ['published']],";
    for target in ["cakephp5", "cakephp4"] {
        assert_has(&app, &format!("{target}/{RULES}"), posts);
        assert_has(&app, &format!("{target}/{RULES}"), "['post_id' => 'id'], 'hides' => true, 'owns' => true]");
        assert_has(&app, &format!("{target}/{POSTS}"), "permitted('delete', $this->Posts)");
    }
    assert_has(&app, "cakephp2/Lib/RowAccessRules.php", "'published' => array('status' => array('published')),");
    assert_has(&app, "cakephp2/Controller/PostsController.php", "$this->_find('delete', array($id))");
}

#[test]
fn an_edited_policy_is_kept_even_by_force() {
    let app = TestApp::blog(Engine::Sqlite);
    bake(&app, "all --target cakephp4 --out .");
    let policy = "src/Access/RowAccessPolicy.php";
    let edited = app.read(policy) + "// mine\n";
    app.write(policy, &edited);
    app.cake("bake all --target cakephp4 --out . --force").success();
    assert_eq!(app.read(policy), edited);
}

#[test]
fn controllers_that_were_baked_without_a_login_stay_so_until_it_is_asked_for() {
    let app = TestApp::blog(Engine::Sqlite);
    let run = |settings: &str| {
        app.write("cake.yml", format!("bake: {{target: cakephp5, out: ., access: {{{settings}}}}}"));
        app.cake("bake all").success()
    };
    run("login: false").never_says("Read by").never_says("warning");
    run("").never_says("Read by").says("bake: {access: {login: true}}");
    assert!(!app.path(RULES).exists() && !has(&app, POSTS, "RowAccess"));

    run("login: true").says("everyone where status is published");
    run("").says("everyone where status is published").never_says("warning");
    assert!(app.path(RULES).exists() && has(&app, POSTS, "RowAccess"));
}

#[test]
fn a_missing_authentication_plugin_is_named() {
    let app = TestApp::blog(Engine::Sqlite);
    app.write("php/composer.json", r#"{"require": {}}"#);
    app.cake("bake all --target cakephp5 --out php").success().says("composer require cakephp/authentication");
    app.write("php/composer.json", r#"{"require": {"cakephp/authentication": "^3"}}"#);
    app.cake("bake all --target cakephp5 --out php").success().never_says("warning");
}

#[test]
fn who_saved_a_row_is_never_an_input() {
    for (password, from_the_login) in [
        (", password TEXT", "'createdBy' => ['created_by' => 'id'], 'modifiedBy' => ['modified_by' => 'email'],"),
        ("", "$row->set('created_by', $account['id']);"),
    ] {
        let app = TestApp::empty(Engine::Sqlite);
        app.sql(&format!("CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT{password}); {NOTES}"));
        bake_all_targets(&app);
        for target in ["cakephp5", "cakephp4"] {
            let source = if password.is_empty() { "src/Controller/NotesController.php" } else { RULES };
            assert_has(&app, &format!("{target}/{source}"), from_the_login);
            let entity = format!("{target}/src/Model/Entity/Note.php");
            assert_has(&app, &entity, "$_accessible = ['title' => true, 'creator' => true,];");
            assert!(!has(&app, &format!("{target}/templates/Notes/add.php"), "_by"));
        }
        assert_has(&app, "cakephp2/Controller/NotesController.php", "$fields = array('title', 'creator');");
        assert!(!has(&app, "cakephp2/View/Notes/add.ctp", "_by"));
    }
}
