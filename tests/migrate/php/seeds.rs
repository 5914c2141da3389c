//! `cake migrate seed`.

use super::{KITES, PLUGIN, add, app_with};
use crate::support::{Engine, TestApp, for_each_engine};

fn seed(app: &TestApp, name: &str, members: &str, code: &str) {
    let text = format!(
        "<?php class {name}Seed extends Migrations\\BaseSeed {{ {members}\nfunction run(): void {{ {code} }} }}"
    );
    app.write(&format!("Seeds/{name}Seed.php"), text);
}

fn with_seeds(engine: Engine) -> TestApp {
    let app = app_with(engine, PLUGIN, &[KITES]);
    app.cake("migrate").success();
    let depends = "function getDependencies(): array { return ['RedSeed']; }";
    seed(&app, "Blue", depends, "$this->insert('kites', ['name' => 'blue']);");
    seed(&app, "Red", "", "$this->table('kites')->insert([['name' => 'red']])->save();");
    app
}

fn names(app: &TestApp) -> Vec<String> {
    app.rows("SELECT name FROM kites ORDER BY id")
}

#[test]
fn seeds_run_after_their_dependencies_and_each_in_a_transaction() {
    for_each_engine(|engine| {
        let app = with_seeds(engine);
        assert_eq!(
            app.cake("migrate seed --dry-run --json").success().json()["seeds"],
            serde_json::json!(["RedSeed", "BlueSeed"])
        );
        app.cake("migrate seed").success();
        assert_eq!(names(&app), ["red", "blue"]);
        seed(&app, "Wrong", "", "$this->call('Red'); $this->insert('kitse', ['name' => 'x']);");
        app.cake("migrate seed Wrong").exits(1).says("WrongSeed.php:2");
        seed(&app, "Wrong", "", "$this->fetchTable('Kites');");
        app.cake("migrate seed").exits(1).says("needs PHP");
        seed(&app, "Wrong", "", "$this->table('kites')->truncate();");
        app.cake("migrate seed Wrong").exits(2).says("--yes");
        assert_eq!(names(&app), ["red", "blue"]);
        app.cake("migrate seed Wrong --yes").success();
        assert_eq!(app.count("kites"), 0);
    });
}

#[test]
fn the_plugins_table_of_seeds_is_kept_where_it_exists() {
    for_each_engine(|engine| {
        let app = with_seeds(engine);
        app.sql("CREATE TABLE cake_seeds (plugin VARCHAR(100), seed_name VARCHAR(100), executed_at TIMESTAMP NULL)");
        app.cake("migrate seed Red").success();
        app.cake("migrate seed").success().says("RedSeed.php has run before");
        assert_eq!((names(&app), app.count("cake_seeds")), (vec!["red".into(), "blue".into()], 2));
    });
}

#[test]
fn a_migration_can_run_a_seed() {
    let app = with_seeds(Engine::Sqlite);
    add(&app, 2, "function up() { (new \\Migrations\\Migrations())->seed(['seed' => 'RedSeed']); }");
    app.cake("migrate").success();
    assert_eq!(names(&app), ["red"]);
}
