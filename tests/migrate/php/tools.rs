//! `lint`, `verify`, `diff` and `new` on PHP files.

use super::{KITES, PLUGIN, add, app_with, column_names};
use crate::migrate::{indexes, table, tables};
use crate::support::{Engine, for_each_engine, for_engines};

#[test]
fn lint_reads_every_path_and_names_what_it_could_not_read() {
    let body = "function up() { if ($this->table('kites')->hasColumn('name')) {
        $this->table('kites')->removeColumn('name')->update(); } }";
    let app = app_with(Engine::Sqlite, PLUGIN, &[&KITES.replace("->create", "->addIndex('name')->save"), body]);
    app.cake("migrate lint").exits(3).says("2_Step2.php:5").says("`// allow: [data_loss]`").never_says("1_Step1.php");
    add(&app, 2, &format!("// allow: [data_loss]\n{body}"));
    add(&app, 3, "function up() { $this->fetchTable('Kites'); }");
    app.cake("migrate lint").success().says("not all was linted").says("3_Step3.php:4");
}

#[test]
fn verify_and_diff_run_them_in_a_scratch_database() {
    for_each_engine(|engine| {
        let up = "function up() { if ($this->hasTable('kites')) { $this->table('reels')->create(); } }";
        let app = app_with(engine, PLUGIN, &[KITES, &format!("{up} function down() {{}}")]);
        app.cake("migrate verify").exits(3).says("2_Step2.php: DOWN does not restore");
        add(&app, 2, &format!("{up} function down() {{ $this->table('reels')->drop()->save(); }}"));
        app.cake("migrate verify").success();
        assert!(tables(&app).is_empty());
        app.cake("migrate").success();
        app.cake("migrate diff").success();
        app.sql("ALTER TABLE reels ADD COLUMN extra INT").cake("migrate diff").exits(3).says("extra");
    });
}

#[test]
fn sql_that_a_file_builds_as_it_runs_stays_in_the_scratch_database() {
    for_engines(&[Engine::MySql], |engine| {
        let app = app_with(engine, PLUGIN, &[]);
        let database =
            app.sql("CREATE TABLE kept (n INT); INSERT INTO kept VALUES (1)").rows("SELECT DATABASE()").remove(0);
        add(
            &app,
            1,
            &format!(
                "function up() {{ $this->execute('DELETE FROM ' . $this->fetchRow(\"SELECT '{database}' AS d\")['d'] . '.kept'); }}"
            ),
        );
        app.cake("migrate verify").says("reaches beyond the scratch database");
        assert_eq!(app.count("kept"), 1);
    });
}

#[test]
fn new_writes_php_for_the_runner() {
    for_each_engine(|engine| {
        let app = app_with(engine, "robmorgan/phinx 0.16", &[KITES]);
        app.cake("migrate new create_reels code:string:9:not_null:unique kite:references").success();
        assert!(app.read("migrations/2_CreateReels.php").contains("use Phinx\\Migration\\AbstractMigration;"));
        app.cake("migrate new add_price_to_reels price:decimal").success();
        app.cake("migrate new create_reels").exits(2).says("CreateReels");
        app.cake("migrate new tidy_up").success();
        app.cake("migrate").success();
        assert!(
            ["code", "kite_id", "price"].iter().all(|name| column_names(&app, "reels").contains(&name.to_string()))
        );
        assert_eq!(indexes(&app, "reels"), ["kite_id", "unique code"]);
        assert_eq!(table(&app, "reels").foreign_keys[0].parent, "kites");
        app.cake("migrate verify").success();
    });
}
