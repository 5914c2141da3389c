//! The arrays of CakePHP 2.

use super::column_names;
use crate::migrate::{assert_shape, columns, indexes, shape, tables};
use crate::support::{Engine, TestApp, for_each_engine};

const KITES: &str = "array(
    'id' => array('type' => 'integer', 'null' => false, 'default' => null, 'key' => 'primary'),
    'name' => array('type' => 'string', 'null' => false, 'default' => 'x', 'length' => 9, 'collate' => 'utf8_unicode_ci'),
    'price' => array('type' => 'decimal', 'length' => '8,2'),
    'old' => 'text',
    'indexes' => array('PRIMARY' => array('column' => 'id', 'unique' => 1), 'by_name' => array('column' => 'name', 'unique' => 1)),
    'tableParameters' => array('charset' => 'utf8', 'engine' => 'InnoDB'))";

fn add(app: &TestApp, version: u32, up: &str, down: &str, methods: &str) {
    let text = format!(
        "<?php\nclass Step{version} extends CakeMigration {{\n{methods}\npublic $migration = ['up' => [{up}], 'down' => [{down}]];\n}}"
    );
    app.write(&format!("migrations/{version}_step.php"), text);
}

fn with_kites(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    add(&app, 1, &format!("'create_table' => ['kites' => {KITES}]"), "'drop_table' => ['kites']", "");
    app.cake("migrate").success();
    app
}

#[test]
fn the_actions_run_in_the_plugins_order_and_back() {
    for_each_engine(|engine| {
        let app = with_kites(engine);
        let before = shape(&app);
        add(
            app.sql("INSERT INTO kites (name) VALUES ('red')"),
            2,
            "'create_field' => ['kites' => ['old' => ['type' => 'boolean', 'default' => '0'], 'indexes' => ['by_old' => ['column' => 'old']]]],
             'alter_field' => ['kites' => ['title' => ['type' => 'string', 'length' => 30]]],
             'rename_field' => ['kites' => ['name' => 'title']], 'drop_field' => ['kites' => ['old']]",
            "'drop_field' => ['kites' => ['old', 'indexes' => ['by_old']]], 'rename_field' => ['kites' => ['title' => 'name']],
             'alter_field' => ['kites' => ['name' => ['length' => 9]]], 'create_field' => ['kites' => ['old' => ['type' => 'text']]]",
            "",
        );
        app.cake("migrate").success();
        let wanted = ["title string(30) not null = x", "price decimal(8,2)", "old boolean = false"];
        assert_eq!(columns(&app, "kites")[1..], wanted);
        assert_eq!(indexes(&app, "kites"), ["old", "unique title"]);
        app.cake("migrate down --yes").success();
        assert_shape(&app, &before, "after the rollback");
        assert_eq!(app.rows("SELECT name FROM kites"), ["red"]);
    });
}

#[test]
fn callbacks_may_edit_write_and_refuse_but_not_use_models() {
    for_each_engine(|engine| {
        let app = with_kites(engine);
        let methods = "function before($direction) { $this->migration['up']['create_field']['kites']['span'] = ['type' => 'integer'];
            return $direction === 'up'; }
            function after($direction) { $this->db->execute('INSERT INTO ' . $this->db->fullTableName('kites') . ' (span) VALUES (4)'); return true; }";
        add(&app, 2, "", "'drop_field' => ['kites' => ['span']]", methods);
        add(
            &app,
            3,
            "'drop_table' => ['kites']",
            "",
            "function after($direction) { return $this->generateModel('Kite')->save([]); }",
        );
        app.cake("migrate").exits(1).says("3_step.php:3").says("cake migrate mark 3");
        app.cake("migrate down --yes").exits(2).says("`before()`");
        assert_eq!(app.rows("SELECT span FROM kites"), ["4"]);
    });
}

#[test]
fn a_schema_file_makes_a_whole_schema() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let text = format!(
            "<?php class AppSchema extends CakeSchema {{ public $connection = 'default'; public $_notes = ['a' => 'text'];
             public function before($event = array()) {{ return true; }} public $kites = {KITES}; }}"
        );
        app.write("migrations/1_schema.php", &text).cake("migrate").success();
        let after = "function after($event) { ClassRegistry::init('Kite')->save([]); } public $kites";
        app.write("schema.php", text.replace("public $kites", after))
            .cake("migrate diff --against schema.php")
            .success();
        app.write("schema.php", text.replace("'old'", "'new'"))
            .cake("migrate diff --against schema.php")
            .exits(3)
            .says("new");
        assert_shape(&app, &shape(&with_kites(engine)), "from schema.php");
        app.cake("migrate reset --yes").success();
        assert!(tables(&app).is_empty());
    });
}

#[test]
fn new_writes_the_plugins_arrays() {
    for_each_engine(|engine| {
        let app = with_kites(engine);
        app.cake("migrate new create_reels code:string:9:unique").success();
        app.cake("migrate new add_span_to_kites span:integer:index").success();
        app.cake("migrate verify").success();
        app.cake("migrate new remove_old_from_kites old").success();
        assert!(app.read("migrations/2_create_reels.php").contains("class CreateReels extends CakeMigration"));
        app.cake("migrate").success();
        assert_eq!(column_names(&app, "kites"), ["id", "name", "price", "span"]);
        assert_eq!(indexes(&app, "reels"), ["unique code"]);
        app.cake("migrate down --yes").exits(2);
    });
}

#[test]
fn a_new_type_keeps_not_null_except_on_mysql() {
    for_each_engine(|engine| {
        let app = with_kites(engine);
        add(
            &app,
            2,
            "'drop_field' => ['kites' => ['indexes' => ['by_name']]], 'alter_field' => ['kites' => ['name' => ['type' => 'text']]]",
            "",
            "",
        );
        app.cake("migrate").success();
        assert_eq!(columns(&app, "kites")[1], if engine == Engine::MySql { "name text" } else { "name text not null" });
    });
}

#[test]
fn an_override_of_the_plugins_own_methods_is_run_or_refused() {
    for_each_engine(|engine| {
        let app = with_kites(engine);
        let methods = r#"function note($name) { $this->db->execute("INSERT INTO kites (name) VALUES ('$name')"); return true; }
            function run($direction) { $this->note('run'); return parent::run($direction); }
            function _invokeCallbacks($name, $type, $data = []) { $this->note($name[0]); parent::_invokeCallbacks($name, $type, $data); }
            function after($direction) { return $this->note($direction); }"#;
        add(&app, 2, "'drop_field' => ['kites' => ['old']]", "", methods);
        add(&app, 3, "'drop_table' => ['kites']", "", "function _dropTable($type, $tables) { return true; }");
        app.cake("migrate").exits(1).says("overrides the plugin's `_dropTable()`");
        assert_eq!(app.rows("SELECT name FROM kites ORDER BY id"), ["run", "b", "a", "up"]);
        assert_eq!(column_names(&app, "kites"), ["id", "name", "price"]);
    });
}
