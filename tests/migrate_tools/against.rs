//! `diff --against`, and `migrate: {ignore}`.

use super::{app_with, fields};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const SCHEMA: &str = "CREATE TABLE posts (id INT PRIMARY KEY, title VARCHAR(80));\nCREATE TABLE tags (n INT);\n";

#[test]
fn a_database_is_compared_with_a_sql_file_or_another_database() {
    for_each_engine(|engine| {
        let (app, other) = (TestApp::empty(engine), TestApp::empty(engine));
        app.sql(SCHEMA).write("schema.sql", SCHEMA);
        let calls = ["schema.sql", other.sql(SCHEMA).url()].map(|other| format!("migrate diff --against {other}"));
        for call in &calls {
            app.cake(call).success().says("are the same");
        }
        app.sql("DROP TABLE tags; ALTER TABLE posts ADD hits INT");
        for call in &calls {
            let found = app.cake(&format!("{call} --json")).exits(3).json();
            assert_eq!(fields(&found["differences"], &["kind", "name"]), ["table tags", "column hits"]);
        }
        app.write("schema.sql", "CREATE TABLE a (n INT);\nCREATE TABEL b;")
            .cake(&calls[0])
            .exits(1)
            .says("schema.sql:2");
        app.cake("migrate diff --against notes.txt").exits(2);
        assert!(!app.db().has_table("_cake_migrations").unwrap() && !app.db().has_table("a").unwrap());
    });
}

#[test]
fn the_file_may_be_the_engines_own_dump() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let app = TestApp::blog(engine);
        let Some(dump) = super::generate::dump(&app) else { return };
        let own = "\\restrict abc\nCREATE TABLE _cake_migrations (version INT);\n";
        app.write("dump.sql", own.to_owned() + &dump.join("\n")).cake("migrate diff --against dump.sql").success();
    });
}

#[test]
fn ignored_tables_are_left_out_with_all_that_goes_with_them() {
    for_each_engine(|engine| {
        let app = app_with(engine, &["UP: {create_table: {posts: , tmp_kept: }}"]);
        app.cake("migrate").success();
        app.sql("CREATE TABLE tmp_import (n INT); CREATE INDEX by_n ON tmp_import (n); DROP TABLE tmp_kept");
        app.cake("migrate diff").exits(3);
        app.write("cake.yml", "migrate: {ignore: [tmp_*]}").cake("migrate diff").success();
        app.sql("ALTER TABLE posts ADD hits INT")
            .cake("migrate diff --write hits")
            .success()
            .says("gave the same schema");
        assert!(!app.read("migrations/002_hits.yml").contains("tmp_"));
    });
}
