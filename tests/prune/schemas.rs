//! PostgreSQL tables in other schemas.

use serde_json::json;

use super::{app, archives, ids, prune, restore_all, rule};
use crate::support::{Engine, for_engines};

/// `log` is in both schemas.
const SQL: &str = "CREATE SCHEMA audit;
    CREATE TABLE users (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO users VALUES (1, OLD), (2, YOUNG);
    CREATE TABLE log (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO log VALUES (1, OLD);
    CREATE TABLE audit.log (id SERIAL PRIMARY KEY, user_id INTEGER REFERENCES users ON DELETE CASCADE, modified DATETIME);
    INSERT INTO audit.log VALUES (1, 1, YOUNG), (2, 2, OLD);
    CREATE TABLE audit.visits (who INTEGER, n INTEGER); INSERT INTO audit.visits VALUES (1, 1), (2, 2), (9, 3)";

#[test]
fn a_cascade_reaches_the_tables_that_are_named() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = app(engine, SQL, &rule("users", ""));
        app.cake("prune").exits(2).says("SCHEMA.TABLE");
        let relations = "relations: [{from: audit.visits.who, to: public.users}]\n";
        let config =
            relations.to_owned() + &rule("users", "dependents: {audit.log: delete, audit.visits.who: nullify}");
        let report = prune(app.write("cake.yml", &config), "");
        assert_eq!(report["deleted"], json!({"users": 1, "audit.log": 1}));
        assert_eq!(report["nullified"], json!({"audit.visits.who": 1}));
        assert_eq!([ids(&app, "audit.log"), ids(&app, "log")], ["2", "1"]);
        app.cake("prune orphans").success().says("audit.visits.who");
        for command in ["schema", "schema --json", "bake all --target rust --dry-run"] {
            app.cake(command).success();
        }

        restore_all(app.write("cake.yml", ""));
        assert_eq!(ids(&app, "audit.log"), "1 2");
        assert_eq!(app.rows("SELECT who FROM audit.visits ORDER BY n"), ["1", "2", "9"]);
    });
}

#[test]
fn a_rule_may_be_on_such_a_table_and_no_key_into_it_goes_unseen() {
    for_engines(&[Engine::Postgres], |engine| {
        let notes =
            "CREATE TABLE audit.notes (id INTEGER PRIMARY KEY, log_id INTEGER REFERENCES audit.log ON DELETE CASCADE);
            INSERT INTO audit.notes VALUES (1, 2)";
        let app = app(engine, &format!("{SQL}; {notes}"), "");
        app.cake("prune --table audit.log --older-than 30d --yes").exits(2).says("audit.notes has a foreign key");
        app.cake("prune --table audit.nothing --older-than 30d --yes").exits(2).says("no table `audit.nothing`");
        let report = prune(app.write("cake.yml", rule("audit.log", "dependents: {audit.notes: delete}")), "");
        assert_eq!((&report["deleted"], archives(&app).len()), (&json!({"audit.log": 1, "audit.notes": 1}), 1));
        app.write("cake.yml", "").cake("prune --table audit.visits --older-than any --where n=3 --yes").success();
        assert_eq!((ids(&app, "log"), app.count("audit.visits")), ("1".to_owned(), 2));
    });
}
