//! The table object of Phinx and the Migrations plugin.

use super::{KITES, PLUGIN, app_with, column_names, pick};
use crate::migrate::{assert_shape, indexes, shape, states, table, tables};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

#[test]
fn each_type_has_the_runners_spelling() {
    let types = [
        ("'string'", ["VARCHAR", "character varying(255)", "varchar(255)"]),
        ("'char', ['limit' => 3]", ["CHAR(3)", "character(3)", "char(3)"]),
        ("'text', ['limit' => \\Phinx\\Db\\Adapter\\MysqlAdapter::TEXT_LONG]", ["TEXT", "text", "longtext"]),
        ("'integer', ['limit' => 255, 'signed' => false]", ["INTEGER", "integer", "tinyint unsigned"]),
        ("'biginteger'", ["BIGINTEGER", "bigint", "bigint"]),
        (
            "'decimal', ['limit' => null, 'precision' => 8, 'scale' => 2]",
            ["DECIMAL(8,2)", "numeric(8,2)", "decimal(8,2)"],
        ),
        ("'decimal', ['precision' => 8, 'scale' => 0]", ["DECIMAL", "numeric(8,0)", "decimal(10,0)"]),
        ("'float'", ["FLOAT", "real", "float"]),
        ("'boolean', ['default' => true]", ["BOOLEAN_INTEGER", "boolean", "tinyint(1)"]),
        (
            "'datetime', ['default' => 'CURRENT_TIMESTAMP']",
            ["DATETIME_TEXT", "timestamp without time zone", "datetime"],
        ),
        ("'uuid'", ["UUID_TEXT", "uuid", "char(36)"]),
        ("'binary', ['limit' => 70000]", ["BINARY_BLOB", "bytea", "mediumblob"]),
    ];
    for_each_engine(|engine| {
        let calls: String =
            types.iter().enumerate().map(|(at, (kind, _))| format!("->addColumn('c{at}', {kind})")).collect();
        let app = app_with(engine, PLUGIN, &[&format!("function change() {{ $this->table('a'){calls}->create(); }}")]);
        app.cake("migrate").success();
        let dialect = app.db().dialect();
        for (column, (written, wanted)) in table(&app, "a").columns[1..].iter().zip(types) {
            assert!(dialect.is_same_type(&column.native, pick(engine, wanted)), "{written}: {}", column.native);
        }
    });
}

#[test]
fn the_defaults_are_those_of_the_runners_version() {
    for_each_engine(|engine| {
        for (runner, is_new, identity) in [
            ("robmorgan/phinx 0.12", false, "NULL"),
            ("robmorgan/phinx 0.13", true, "ALWAYS"),
            ("cakephp/migrations 3.9", false, "ALWAYS"),
            ("cakephp/migrations 4.2", true, "BY DEFAULT"),
            ("cakephp/migrations 5.0", false, "BY DEFAULT"),
        ] {
            let app = app_with(engine, runner, &[KITES]);
            app.cake("migrate").success();
            let columns = table(&app, "kites").columns;
            assert_eq!((columns[0].auto_increment, columns[1].nullable), (true, is_new), "{runner}");
            assert_eq!(columns[0].native.contains("unsigned"), is_new && engine == Engine::MySql, "{runner}");
            if engine == Engine::Postgres {
                let query = "SELECT COALESCE(identity_generation, 'NULL') FROM information_schema.columns \
                             WHERE table_name = 'kites' AND column_name = 'id'";
                assert_eq!(app.rows(query), [identity], "{runner}");
            }
        }
    });
}

#[test]
fn the_version_comes_from_composer_and_the_flags_from_the_app() {
    let app = app_with(Engine::Sqlite, PLUGIN, &[KITES]);
    app.write("cake.yml", "connections: {default: 'sqlite:app.sqlite'}")
        .cake("migrate")
        .exits(2)
        .says("runner is not known")
        .says("migrate: {runner:");
    app.write("composer.json", r#"{"require": {"cakephp/cakephp": "^5.0", "cakephp/migrations": "~4.2.0"}}"#);
    let says_null = |app: &TestApp| !app.cake("migrate --dry-run").success().stdout.contains("VARCHAR(20) NOT NULL");
    app.cake("migrate --dry-run").says("the newest that `~4.2.0` allows");
    assert!(says_null(&app));
    app.write("composer.lock", r#"{"packages": [{"name": "cakephp/migrations", "version": "4.6.1"}]}"#);
    assert!(!says_null(&app));
    app.write("config/bootstrap.php", "<?php \\Cake\\Core\\Configure::write('Migrations.column_null_default', true);");
    assert!(says_null(&app));
}

const REELS: &str = "function change() {
    $this->table('reels')->addIndex('kite_id')->addColumn('kite_id', 'integer', ['null' => true, 'after' => 'nothing'])
        ->addForeignKey('kite_id', 'kites', 'id', ['delete' => 'SET_NULL'])->create();
    $this->table('kites')->addIndex(['title', 'span'], ['unique' => true])->renameColumn('name', 'title')
        ->addColumn('span', 'integer', ['default' => 2, 'after' => 'id'])
        ->addColumn('reel_id', 'integer', ['null' => true])->addForeignKey('reel_id', 'reels')->update();
    $this->table('reels')->rename('spools')->update();
}";

#[test]
fn change_is_reversed_and_keeps_the_rows() {
    for_each_engine(|engine| {
        let app = app_with(engine, PLUGIN, &[KITES, REELS]);
        app.cake("migrate 1").success();
        let before = shape(&app);
        app.sql("INSERT INTO kites (name) VALUES ('red')").cake("migrate").success();
        assert_eq!(app.rows("SELECT title FROM kites WHERE span = 2"), ["red"]);
        assert_eq!(
            (tables(&app), indexes(&app, "spools")),
            (vec!["kites".into(), "spools".into()], vec!["kite_id".into()])
        );
        let spools = table(&app, "spools");
        assert_eq!(spools.indexes[0].name, pick(engine, ["reels_kite_id_index", "reels_kite_id", "kite_id"]));
        assert_eq!(spools.foreign_keys[0].on_delete.words(), "SET NULL");
        app.cake("migrate down").exits(2).says("kites.span");
        app.cake("migrate down --yes").success();
        assert_shape(&app, &before, "after the rollback");
        assert_eq!(app.rows("SELECT name FROM kites"), ["red"]);
        assert_eq!(states(&app), ["applied", "pending"]);
    });
}

#[test]
fn change_column_replaces_the_whole_definition() {
    for_each_engine(|engine| {
        let first = "function up() { $this->table('a')->addColumn('n', 'string', ['default' => 'x', 'null' => true])
            ->addColumn('gone', 'text', ['null' => true])->insert([['n' => \"it's \\\\\"], ['n' => 7]])->save(); }";
        let second = "function up() { $this->table('a')->removeColumn('gone')->changeColumn('n', 'text')->save(); }";
        let app = app_with(engine, PLUGIN, &[first, second]);
        app.cake("migrate").success();
        let column = table(&app, "a").columns.remove(1);
        assert_eq!((column.native.to_lowercase(), column.nullable, column.default), ("text".to_owned(), false, None));
        assert_eq!(column_names(&app, "a"), ["id", "n"]);
        assert_eq!(app.rows("SELECT n FROM a ORDER BY id"), ["it's \\", "7"]);
    });
}

#[test]
fn mysql_names_and_replaces_indexes_as_it_does_for_phinx() {
    for_engines(&[Engine::MySql], |engine| {
        let body = "function up() {
            $this->table('a')->addColumn('k', 'integer')->addColumn('n', 'integer')->addForeignKey('k', 'kites')->create();
            $this->table('a')->addIndex(['k', 'n'], ['name' => 'both'])->update();
            $this->table('a')->removeColumn('n')->update();
        }";
        let app = app_with(engine, PLUGIN, &[KITES, body]);
        app.cake("migrate").success();
        assert_eq!((indexes(&app, "a"), table(&app, "a").indexes.remove(0).name), (vec!["k".into()], "both".into()));
    });
}

#[test]
fn the_apps_own_base_class_and_files_are_read() {
    for_each_engine(|engine| {
        let app = app_with(engine, PLUGIN, &[]);
        app.write("composer.json", r#"{"autoload": {"psr-4": {"Shop\\": "lib/"}}}"#);
        app.write(
            "data/rows.sql",
            "INSERT INTO shop_tags (code) VALUES ('a;b'); INSERT INTO shop_tags (code) VALUES ('c');",
        );
        app.write("migrations/1_Tags.yml", "data: [for, the, php, file]");
        app.write(
            "lib/Base.php",
            "<?php namespace Shop; abstract class Base extends \\Migrations\\AbstractMigration { public $autoId = false;
             function table($name, $options = []) { return parent::table(\"shop_$name\", $options); } }",
        );
        app.write(
            "migrations/1_Tags.php",
            "<?php class Tags extends Shop\\Base { function up() {
                $this->table('tags')->addColumn('code', 'string')->addPrimaryKey('code')->create();
                $this->execute(file_get_contents(__DIR__ . '/../data/rows.sql'));
                $this->execute('INSERT INTO shop_tags VALUES (?)', [\"d'?\"]); } }",
        );
        app.cake("migrate").success();
        assert_eq!(
            (column_names(&app, "shop_tags"), table(&app, "shop_tags").primary_key),
            (vec!["code".into()], vec!["code".into()])
        );
        assert_eq!(app.rows("SELECT code FROM shop_tags ORDER BY code"), ["a;b", "c", "d'?"]);
    });
}

#[test]
fn a_sqlite_table_is_stored_in_the_form_that_phinx_can_alter() {
    let body = "function change() {
        $this->table('a')->addColumn('k', 'integer')->addColumn('s', 'text', ['default' => \"x\\n\"])->addForeignKey('k', 'kites')->create();
    }";
    let app = app_with(Engine::Sqlite, PLUGIN, &[KITES, body]);
    app.cake("migrate").success();
    let wanted = "CREATE TABLE `a` (`id` INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, `k` INTEGER NOT NULL, \
                  `s` TEXT NOT NULL DEFAULT 'x\n', CONSTRAINT `a_k_fkey` FOREIGN KEY (`k`) REFERENCES `kites` (`id`))";
    assert_eq!(table(&app, "a").definition.unwrap(), wanted);
}

#[test]
fn the_flags_of_plain_phinx_come_from_its_config() {
    for (name, text) in [
        (
            "phinx.yml",
            "paths:\n  migrations: %%PHINX_CONFIG_DIR%%/migrations\nfeature_flags:\n  column_null_default: false\n",
        ),
        ("phinx.json", r#"{"feature_flags": {"column_null_default": false}}"#),
        ("phinx.php", "<?php return ['feature_flags' => ['column_null_default' => false]];"),
    ] {
        let app = app_with(Engine::Sqlite, "robmorgan/phinx 0.16", &[KITES]);
        app.write(name, text).cake("migrate").success();
        assert!(!table(&app, "kites").columns[1].nullable, "{name}");
    }
}

#[test]
fn before_phinx_0_10_only_additions_wait_for_update() {
    for_each_engine(|engine| {
        let body = "function up() {
            $this->table('kites')->renameColumn('name', 'title');
            $this->table('kites')->addColumn('id', 'integer', ['null' => true])->renameColumn('id', 'number')->update();
        }";
        let app = app_with(engine, "robmorgan/phinx 0.9", &[KITES, body]);
        app.cake("migrate").success().never_says("never carried out");
        assert_eq!(column_names(&app, "kites"), ["number", "title", "id"]);
    });
}
