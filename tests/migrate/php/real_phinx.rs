//! Taking turns on one database with the real Phinx.

use std::process::Command;

use serde_json::json;

use super::KITES;
use crate::migrate::{assert_shape, shape, states, tables};
use crate::support::{Engine, TestApp, for_each_engine};

const BODIES: [&str; 4] = [
    KITES,
    "function change() { $this->table('reels')->addColumn('kite_id', 'integer', ['signed' => false])
        ->addColumn('metres', 'decimal', ['precision' => 6, 'scale' => 1, 'null' => false, 'default' => 30])
        ->addIndex('kite_id')->addForeignKey('kite_id', 'kites', 'id', ['delete' => 'CASCADE', 'constraint' => 'its_kite'])->create(); }",
    "function change() { $this->table('kites')->addColumn('span', 'integer')->addIndex('name', ['unique' => true])->update(); }",
    "function up() { $this->table('kites')->insert(['name' => 'Red'])->saveData(); }
     function down() { $this->execute('DELETE FROM kites'); }",
];

fn project(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    app.write("cake.yml", "migrate: {runner: robmorgan/phinx 0.16}");
    for (number, body) in (1..).zip(BODIES) {
        let text = format!("<?php\nclass Step{number} extends Phinx\\Migration\\AbstractMigration {{\n{body}\n}}\n");
        app.write(&format!("migrations/2024010100000{number}_step{number}.php"), text);
    }
    let connection = match engine {
        Engine::Sqlite => json!({"adapter": "sqlite", "name": app.db().settings().file(), "suffix": ""}),
        Engine::Postgres => json!({"dsn": app.url().replacen("postgres:", "pgsql:", 1)}),
        Engine::MySql => json!({"dsn": app.url()}),
    };
    let environments = json!({"default_environment": "test", "test": connection});
    app.write("phinx.json", json!({"paths": {"migrations": "migrations"}, "environments": environments}).to_string());
    app
}

/// CI does not install it, since it comes only by Composer. `CAKE_TEST_PHINX` names the program, of version 0.16.
#[test]
fn phinx_and_cake_take_turns() {
    let Some(program) = std::env::var_os("CAKE_TEST_PHINX") else {
        return eprintln!("skipped: CAKE_TEST_PHINX is not set");
    };
    let phinx = |app: &TestApp, call: &str| {
        app.outcome(Command::new(&program).arg(call).current_dir(app.path("")).output().unwrap())
    };
    for_each_engine(|engine| {
        for cake_starts in [true, false] {
            let app = project(engine);
            let run = |by_cake: bool, ours: &str, theirs: &str| {
                drop(if by_cake { app.cake(ours) } else { phinx(&app, theirs) }.success());
            };
            let up = |by_cake: bool| run(by_cake, "migrate", "migrate");
            let down = |by_cake: bool| run(by_cake, "migrate down --yes", "rollback");
            up(cake_starts);
            run(!cake_starts, "migrate status --check", "status");
            up(!cake_starts);
            assert_eq!((app.count("kites"), states(&app)), (1, vec!["applied".to_owned(); 4]));
            let made = shape(&app);
            (0..4).for_each(|_| down(!cake_starts));
            assert_eq!((states(&app), tables(&app).len()), (vec!["pending".to_owned(); 4], 0));
            up(!cake_starts);
            assert_shape(&app, &made, "when the other tool applies the files");
            down(cake_starts);
            down(!cake_starts);
            assert_eq!(states(&app), ["applied", "applied", "pending", "pending"]);
            phinx(&app, "status").exits(3);
            up(cake_starts);
            assert_eq!(app.count("kites"), 1);
        }
    });
}
