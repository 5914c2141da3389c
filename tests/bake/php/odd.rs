//! Schemas that break other generators.

use serde_json::{Value, json};

use super::{assert_has, bake_all_targets, has, php};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const NASTY: &str = r#"it's "NASTY" ?> */ <?php $x {$y} \"#;

/// Prints each token that has the word NASTY and is neither a string nor a comment.
const LOOSE_TEXT: &str = r#"<?php
foreach (array_slice($argv, 1) as $path) {
    foreach (PhpToken::tokenize(file_get_contents($path)) as $token) {
        if (str_contains($token->text, 'NASTY') && !$token->is([T_CONSTANT_ENCAPSED_STRING, T_DOC_COMMENT])) {
            echo "$path:$token->line\n";
        }
    }
}"#;

#[test]
fn comments_and_enum_values_stay_text() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let quoted = NASTY.replace('\'', "''");
        app.sql(&match engine {
            Engine::Sqlite => format!(
                "CREATE TABLE jobs (id INTEGER PRIMARY KEY, state VARCHAR(60) DEFAULT '{quoted}' CHECK (state IN ('{quoted}', 'a\nb')))"
            ),
            Engine::Postgres => format!(
                "CREATE TYPE state AS ENUM ('{quoted}', 'a\nb');
                CREATE TABLE jobs (id SERIAL PRIMARY KEY, state state DEFAULT '{quoted}');
                COMMENT ON TABLE jobs IS '{quoted}'; COMMENT ON COLUMN jobs.state IS 'a\n{quoted}'"
            ),
            Engine::MySql => format!(
                "CREATE TABLE jobs (id INT PRIMARY KEY, state ENUM('{quoted}\\', 'a\nb') COMMENT 'a\n{quoted}\\') COMMENT '{quoted}\\'"
            ),
        });
        let paths = bake_all_targets(&app);
        app.write("loose.php", LOOSE_TEXT);
        let arguments: Vec<&str> = ["loose.php"].into_iter().chain(paths.iter().map(String::as_str)).collect();
        let Some(loose) = php(&app, &arguments) else { return };
        assert_eq!(loose, "");

        app.write(
            "cases.php",
            "<?php namespace Cake\\Database\\Type; interface EnumLabelInterface {}
            require 'cakephp5/src/Model/Enum/JobState.php';
            echo json_encode(\\App\\Model\\Enum\\JobState::cases());",
        );
        let cases: Value = serde_json::from_str(&php(&app, &["cases.php"]).unwrap()).unwrap();
        assert_eq!(cases, json!([NASTY, "a\nb"]));
        assert_eq!(app.read("cakephp5/src/Model/Entity/Job.php").contains("NASTY"), engine != Engine::Sqlite);
    });
}

#[test]
fn names_that_php_keeps_for_itself_get_a_suffix() {
    let app = TestApp::empty(Engine::Sqlite);
    for table in ["matches", "classes", "lists", "entities", "files", "tables", "this"] {
        app.sql(&format!(
            "CREATE TABLE {table} (id INTEGER PRIMARY KEY, class VARCHAR(9) CHECK (class IN ('class', '1')))"
        ));
    }
    bake_all_targets(&app);
    assert_has(&app, "cakephp5/src/Model/Table/MatchesTable.php", "setEntityClass('MatchRecord')");
    assert_has(&app, "cakephp2/Controller/ListsController.php", "$uses = array('ListRecord')");
    assert_has(&app, "cakephp2/Model/FileRecord.php", "$useTable = 'files'");
}

#[test]
fn a_column_that_cakephp_cannot_use_is_named_and_the_rest_is_baked() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(r#"CREATE TABLE things (id INTEGER PRIMARY KEY, "1st" TEXT, "a-b" TEXT, "unit price" INT, "it's ?>" TEXT, "order" INT, spot POLYGON)"#);
    app.cake("bake all --target cakephp5 --out cakephp5")
        .success()
        .says("things.it's ?> is left out")
        .says("things.unit price is in no form");
    bake_all_targets(&app);
    assert_has(&app, "cakephp5/src/Model/Table/ThingsTable.php", "enableAutoQuoting()");
    assert_has(&app, "cakephp5/templates/Things/index.php", "$thing->get('unit price')");
    assert!(!has(&app, "cakephp5/templates/Things/add.php", "unit price"));
    assert!(!has(&app, "cakephp5/templates/Things/edit.php", "spot"));
}

#[test]
fn a_table_that_cakephp_cannot_use_is_skipped_with_its_reason() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            r#"CREATE TABLE orders (id INT PRIMARY KEY); CREATE TABLE marks ("a?" TEXT, "1" TEXT, token TEXT);
            CREATE TABLE "old.orders" (id INT PRIMARY KEY);
            CREATE TABLE "order lines" (id INT PRIMARY KEY, order_id INT, FOREIGN KEY (order_id) REFERENCES orders(id))"#,
        );
        let skipped = |target: &str| {
            let report = app.cake(&format!("bake all --target {target} --dry-run --json")).success().json();
            let mut tables: Vec<String> =
                report["skipped"].as_array().unwrap().iter().map(|one| one["table"].as_str().unwrap().into()).collect();
            tables.sort();
            tables
        };
        assert_eq!(skipped("cakephp5"), ["marks", "old.orders"]);
        assert_eq!(skipped("cakephp2"), ["marks", "old.orders", "order lines"]);
        assert!(skipped("rust").is_empty());
        app.cake("bake all --target cakephp2 --dry-run")
            .success()
            .says("marks: CakePHP can query none of its columns")
            .says("old.orders: CakePHP takes what is before the dot")
            .says("order lines: CakePHP 2 cannot update");

        bake_all_targets(&app);
        assert_has(&app, "cakephp5/src/Model/Table/OrdersTable.php", "hasMany('OrderLines'");
        assert!(!has(&app, "cakephp2/Model/Order.php", "OrderLine"));
    });
}

#[test]
fn mysqls_bits_are_numbers_and_its_empty_enum_value_is_expected() {
    for_engines(&[Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE jobs (id INT PRIMARY KEY, name TEXT, done BIT(1), state ENUM('new', 'old'))");
        bake_all_targets(&app);
        assert_has(&app, "cakephp5/src/Model/Table/JobsTable.php", "setColumnType('done', 'integer')");
        assert_has(&app, "cakephp5/src/Model/Table/JobsTable.php", "'laxEnums' => ['state']");
        assert!(!has(&app, "cakephp2/View/Jobs/edit.ctp", "done"));
    });
}

#[test]
fn one_alias_never_means_two_tables() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE owners (id INTEGER PRIMARY KEY); CREATE TABLE teams (id INTEGER PRIMARY KEY);
        CREATE TABLE cars (id INTEGER PRIMARY KEY, owner_id INTEGER REFERENCES teams(id))",
    );
    bake_all_targets(&app);
    assert_has(&app, "cakephp5/src/Model/Table/CarsTable.php", "belongsTo('TeamOwners', ['className' => 'Teams',");
    assert_has(&app, "cakephp5/templates/Cars/add.php", "$teamOwnerChoices");
}

#[test]
fn a_table_paired_with_itself_leaves_the_join_tables_name_to_cakephp() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE users (id INTEGER PRIMARY KEY);
        CREATE TABLE friendships (user_id INTEGER NOT NULL REFERENCES users(id),
            friend_id INTEGER NOT NULL REFERENCES users(id), PRIMARY KEY (user_id, friend_id))",
    );
    bake_all_targets(&app);
    let users = "cakephp5/src/Model/Table/UsersTable.php";
    assert_has(&app, users, "belongsToMany('Friends', ['className' => 'Users', 'through' => 'Friendships',");
    assert_has(&app, users, "hasMany('UserFriendships',");
    assert!(!has(&app, users, "hasMany('Friendships',"));
}

#[test]
fn cakephp_2_does_not_delete_dependents_by_the_first_column_of_their_key() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE genera (name TEXT NOT NULL PRIMARY KEY);
        CREATE TABLE plants (genus TEXT NOT NULL REFERENCES genera(name) ON DELETE CASCADE, epithet TEXT NOT NULL,
            PRIMARY KEY (genus, epithet))",
    );
    bake_all_targets(&app);
    assert_has(&app, "cakephp2/Model/Genus.php", "'dependent' => false");
    assert_has(&app, "cakephp2/Model/Genus.php", "'onDelete' => 'delete'");
}
