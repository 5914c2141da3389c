//! Baking inside a CakePHP app.

use super::{assert_has, bake, has, lint};
use crate::support::{Engine, TestApp};

const TABLES: &str = "
    CREATE TABLE people (id INTEGER PRIMARY KEY, name VARCHAR(40) NOT NULL);
    CREATE TABLE posts (id INTEGER PRIMARY KEY, written_by INTEGER, title VARCHAR(40) NOT NULL, approved INTEGER);
    CREATE TABLE notes (id INTEGER PRIMARY KEY, model VARCHAR(20), foreign_key INTEGER, body TEXT, state INTEGER);
    CREATE TABLE pages (id INTEGER PRIMARY KEY, title VARCHAR(40))";

/// An app whose own files name the database.
fn with_tables() -> (TestApp, String) {
    let app = TestApp::empty(Engine::Sqlite).without_env("DATABASE_URL");
    app.sql(TABLES);
    let file = app.url().trim_start_matches("sqlite:").to_owned();
    (app, file)
}

fn version_5() -> TestApp {
    let (app, file) = with_tables();
    app.write("composer.json", r#"{"require": {"cakephp/cakephp": "^5.1"}}"#);
    app.write(
        "config/bootstrap.php",
        "<?php use Cake\\Core\\Configure; Configure::load('app', 'default', false);
        Cake\\Datasource\\ConnectionManager::setConfig(Configure::consume('Datasources'));",
    );
    let source = format!("['driver' => 'Sqlite', 'database' => '{file}']");
    app.write(
        "config/app.php",
        format!("<?php return ['App' => ['namespace' => 'Acme'], 'Datasources' => ['default' => {source}, 'old' => {source}]];"),
    );
    app
}

fn version_2(notes: &str) -> TestApp {
    let (app, file) = with_tables();
    app.write("app/Config/core.php", "<?php\n");
    app.write(
        "app/Config/database.php",
        format!("<?php class DATABASE_CONFIG {{ public $default = array('datasource' => 'Database/Sqlite', 'database' => '{file}'); }}"),
    );
    app.write(
        "app/Model/Post.php",
        format!(
            "<?php class Post extends AppModel {{
                public $belongsTo = array('Author' => array('className' => 'Person', 'foreignKey' => 'written_by'));
                public $hasMany = array('Remark' => array(
                    'className' => 'Note', 'foreignKey' => 'foreign_key', 'dependent' => true, 'conditions' => {notes},
                ));
            }}"
        ),
    );
    app
}

#[test]
fn a_cakephp_5_app_gives_version_namespace_connection_and_associations() {
    let app = version_5();
    app.write(
        "src/Model/Table/PostsTable.php",
        "<?php namespace Acme\\Model\\Table; class PostsTable extends \\Cake\\ORM\\Table {
            public function initialize(array $config): void {
                $this->belongsTo('Authors', ['className' => 'People', 'foreignKey' => 'written_by']);
            }
        }",
    );
    app.cake("bake all Posts").exits(3).says("PostsTable.php");
    assert_has(&app, "src/Controller/PostsController.php", "namespace Acme\\Controller;");
    assert_has(&app, "src/Controller/PostsController.php", "contain(['Authors'])");
    assert!(app.path("src/Model/Table/PeopleTable.php").exists());
    assert!(!app.path("src/Controller/PeopleController.php").exists());

    bake(&app, "all --force");
    assert_has(
        &app,
        "src/Model/Table/PostsTable.php",
        "belongsTo('Authors', ['className' => 'People', 'foreignKey' => 'written_by',",
    );
    app.cake("bake --check").success();
}

#[test]
fn another_connection_is_named_in_the_table() {
    let app = version_5();
    bake(&app, "model Person --connection old");
    assert_has(&app, "src/Model/Table/PeopleTable.php", "defaultConnectionName(): string { return 'old';");
}

#[test]
fn the_apps_own_controllers_are_respected() {
    let app = version_5();
    app.write("src/Controller/PagesController.php", "<?php class PagesController { public function display() {} }");
    app.write("src/Controller/Admin/AppController.php", "<?php");
    assert_eq!(bake(&app, "controller Pages"), ["src/Controller/PageRecordsController.php"]);
    bake(&app, "controller Posts --prefix Admin");
    assert!(!has(&app, "src/Controller/Admin/PostsController.php", "use Acme\\Controller\\AppController;"));
}

#[test]
fn the_old_spellings_work_in_a_cakephp_2_app() {
    let app = version_2("array('Remark.model' => 'Post')");
    assert!(bake(&app, "model Person").contains(&"app/Model/Person.php".to_owned()));
    assert!(bake(&app, "view Posts").contains(&"app/View/Posts/index.ctp".to_owned()));
    assert_has(&app, "app/View/Posts/index.ctp", "$post['Author']['name']");
    bake(&app, "all --force");
    assert_has(&app, "app/Model/Post.php", "'conditions' => array('Remark.model' => 'Post'), 'dependent' => true");
    app.cake("bake --check").success();
}

#[test]
fn an_upgrade_carries_the_associations_over() {
    let app = version_2("array('Remark.model' => 'Post', 'Remark.state >' => 1)");
    lint(&app, &bake(&app, "all --target cakephp5 --out new"));
    let posts = "new/src/Model/Table/PostsTable.php";
    assert_has(&app, posts, "belongsTo('Authors', ['className' => 'People', 'foreignKey' => 'written_by',");
    assert_has(&app, posts, "'conditions' => ['Remarks.model' => 'Post', 'Remarks.state >' => 1], 'dependent' => true");
}

#[test]
fn nothing_is_deleted_along_a_link_whose_condition_is_unknown() {
    let app = version_2("SOME_CONSTANT");
    bake(&app, "model Post --target cakephp5 --out new");
    assert!(!has(&app, "new/src/Model/Table/PostsTable.php", "'dependent' => true"));
    assert_has(&app, "new/src/Model/Table/PostsTable.php", "'protect' =>");
}

#[test]
fn a_cakephp_4_app_gets_code_for_4_and_another_target_is_a_warning() {
    let app = version_5();
    app.write("composer.json", r#"{"require": {"cakephp/cakephp": "^4.4"}}"#);
    app.sql("CREATE TABLE jobs (id INTEGER PRIMARY KEY, state TEXT CHECK (state IN ('new', 'done')))");
    app.cake("bake all").success().never_says("warning");
    assert_has(&app, "src/Model/Entity/Job.php", "protected $_accessible");
    assert_has(&app, "src/Model/Table/JobsTable.php", "inList('state', ['new', 'done'])");
    assert_has(&app, "src/Model/Table/JobsTable.php", "findDone(Query $query)");
    assert!(!app.path("src/Model/Enum").exists());

    app.cake("bake all --target cakephp5 --dry-run").success().says("this is a CakePHP 4 app");
    app.write("new/config/bootstrap.php", "<?php")
        .write("new/composer.json", r#"{"require": {"cakephp/cakephp": "^5"}}"#);
    app.cake("bake all --target cakephp5 --out new").success().never_says("warning");
}

#[test]
fn a_plugin_goes_where_composer_says_and_uses_the_apps_tables() {
    let app = version_5();
    let folders = r#"{"Shop\\Folders\\": "plugins/Ce/Folders/src/", "Flat\\": "lib/flat", "Far\\": "../far/src"}"#;
    let manifest = format!(r#"{{"require": {{"cakephp/cakephp": "^5.1"}}, "autoload": {{"psr-4": {folders}}}}}"#);
    app.write("composer.json", manifest);
    app.sql("CREATE TABLE folders (id INTEGER PRIMARY KEY, person_id INTEGER, name TEXT)");
    bake(&app, "model People");

    let paths = bake(&app, "all --plugin Shop/Folders");
    lint(&app, &paths);
    assert!(paths.iter().all(|path| path.starts_with("plugins/Ce/Folders/")), "{paths:?}");
    assert!(!paths.iter().any(|path| path.contains("PeopleTable") || path.ends_with("/Person.php")), "{paths:?}");
    assert_has(&app, "plugins/Ce/Folders/src/Model/Table/FoldersTable.php", "'className' => 'People',");
    assert_has(&app, "plugins/Ce/Folders/src/Controller/PeopleController.php", "$defaultTable = 'People';");

    assert_eq!(bake(&app, "controller Posts --plugin Flat"), ["lib/flat/Controller/PostsController.php"]);
    app.cake("bake all --plugin Far").exits(2).says("not among the app's own files");
}

#[test]
fn a_check_judges_only_what_bake_wrote() {
    let app = version_5();
    app.write("src/Model/Table/PeopleTable.php", "<?php // The app's own.");
    app.cake("bake all --check").success().says("that bake never wrote");
    bake(&app, "all Posts");
    app.cake("bake all --check").success();
    app.cake("bake all Notes --check").exits(3);

    app.sql("ALTER TABLE posts ADD body TEXT");
    app.cake("bake all --check").exits(3).says("templates/Posts/add.php").never_says("PeopleTable");
    bake(&app, "all Posts");
    std::fs::remove_file(app.path("templates/Posts/add.php")).unwrap();
    app.cake("bake all --check").exits(3);

    // Once every table was asked for, a new one is drift.
    app.cake("bake all").exits(3).says("PeopleTable.php");
    app.cake("bake all --check").success();
    app.write("templates/Posts/add.php", "edited");
    app.cake("bake all --check").exits(3).says("is not as bake wrote it");
    bake(&app, "template Posts --force");
    app.sql("CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT)");
    app.cake("bake all --check").exits(3).says("TagsTable.php");
}
