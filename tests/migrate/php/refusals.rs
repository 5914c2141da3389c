//! What cannot be run without PHP is found before the file changes anything.

use super::{KITES, PLUGIN, add, app_with};
use crate::migrate::{states, tables};
use crate::support::{Engine, for_each_engine};

#[test]
fn a_file_that_needs_the_orm_stops_the_run_before_it_changes_anything() {
    for_each_engine(|engine| {
        let body = "function up() { $this->table('reels')->create();
            foreach ($this->fetchAll('SELECT id FROM kites') as $row) {
                $kites = \\Cake\\ORM\\TableRegistry::getTableLocator()->get('Kites');
            } }";
        let app = app_with(engine, PLUGIN, &[KITES, body, "function up() { $this->table('tails')->create(); }"]);
        app.cake("migrate --dry-run").success().says("-- MISSING").says("2_Step2.php:6");
        app.cake("migrate").exits(1).says("2_Step2.php:6").says("own console").says("cake migrate mark 2");
        assert_eq!(
            (tables(&app), states(&app)),
            (vec!["kites".into()], ["applied", "pending", "pending"].map(String::from).into())
        );
        app.cake("migrate mark 2").success();
        app.cake("migrate").success();
        assert_eq!(tables(&app), ["kites", "tails"]);
    });
}

#[test]
fn nothing_unknown_is_guessed_or_passed_over() {
    let app = app_with(Engine::Sqlite, PLUGIN, &[KITES]);
    for code in [
        "$this->execute(\"DELETE FROM kites WHERE name = '\" . SOME_NAME . \"'\");",
        "$this->table('kites')->insert(['name' => password_hash('a', 1)])->saveData();",
        "$this->table('kites')->addColumn('a', 'string', ['limit' => Sizes::SMALL])->update();",
        "if (SOME_FLAG) { throw new Exception(); }",
        "$saved = $this->fetchTable('Kites')->save(1);",
        "foreach ($this->fetchAll('SELECT * FROM kites') as $row) { unlink($row['name']); }",
        "$this->getQueryBuilder()->delete('kites')->where(['name' => $missing])->execute();",
        "$this->getQueryBuilder()->delete('kites')->having(['id' => 1])->execute();",
        "foreach ($this->getQueryBuilder()->select('id')->from('kites') as $row) {}",
        "if ($this->execute('DELETE FROM kites') > 0) {}",
        "require 'elsewhere.php';",
        "throw new Exception('no');",
    ] {
        add(&app, 2, &format!("function up() {{ $this->table('reels')->create();\n{code} }}"));
        app.cake("migrate").exits(1).says("2_Step2.php:5").says("has changed nothing");
        assert_eq!(tables(&app), ["kites"], "{code}");
    }
}

#[test]
fn a_mistake_is_shown_at_its_line_before_any_file_runs() {
    let app = app_with(Engine::Sqlite, PLUGIN, &[KITES]);
    for (code, message) in [
        ("$this->table('a')->addColumn('b', 'strng')->create();", "did you mean `string`"),
        ("$this->table('a')->addColumn('b', 'string', ['nul' => true])->create();", "did you mean `null`"),
        ("$this->table('a')->addColumn('b', 'string');", "never carried out"),
    ] {
        add(&app, 2, &format!("function up() {{\n{code} }}"));
        app.cake("migrate").exits(2).says("2_Step2.php:5").says(message);
        assert!(tables(&app).is_empty());
    }
}

#[test]
fn an_action_that_is_never_saved_stops_only_a_run_that_comes_to_it() {
    for_each_engine(|engine| {
        let body = "function up() { if ($this->hasTable('old')) { $this->table('old')->removeColumn('n'); } }";
        let app = app_with(engine, PLUGIN, &[body]);
        app.cake("migrate").success().says("never carried out");
        add(app.sql("CREATE TABLE old (n INT)"), 2, body);
        app.cake("migrate").exits(1).says("error: this is never carried out");
        assert_eq!(states(&app), ["applied", "pending"]);
    });
}

#[test]
fn a_change_that_phinx_would_run_forwards_again_is_not_rolled_back() {
    for_each_engine(|engine| {
        for code in [
            "$this->execute(\"INSERT INTO kites (name) VALUES ('a')\");",
            "$this->table('kites')->insert(['name' => 'a'])->saveData();",
            "$this->getQueryBuilder()->insert(['name'])->into('kites')->values(['name' => 'a'])->execute();",
            "$this->table('kites')->changeColumn('name', 'text')->update();",
        ] {
            let app = app_with(
                engine,
                PLUGIN,
                &[KITES, &format!("function change() {{ $this->table('reels')->create();\n{code} }}")],
            );
            app.cake("migrate").success();
            let rows = app.count("kites");
            app.cake("migrate down --yes").exits(2).says("cannot be reversed").says("2_Step2.php:5");
            assert_eq!((app.count("kites"), tables(&app).len()), (rows, 2));
        }
    });
}

#[test]
fn a_file_that_should_not_execute_stays_pending() {
    let body = "function shouldExecute(): bool { return false; } function up() { $this->table('a')->create(); }";
    let app = app_with(Engine::Sqlite, PLUGIN, &[body, KITES]);
    app.cake("migrate").success().says("stays pending");
    assert_eq!((states(&app), tables(&app)), (vec!["pending".into(), "applied".into()], vec!["kites".into()]));
}
