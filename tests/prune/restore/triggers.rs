//! Triggers that run when rows are put back.

use serde_json::json;

use super::restore;
use crate::prune::{app, dump, for_each_storage, ids, prune, rule};
use crate::support::{Engine, TestApp, for_engines};

/// Adds a row trigger named `name`, whose `body` is one statement.
pub fn trigger(app: &TestApp, name: &str, when: &str, body: &str) {
    app.sql(&match app.engine {
        Engine::Sqlite => format!("CREATE TRIGGER {name} {when} BEGIN {body}; END"),
        Engine::MySql => format!("CREATE TRIGGER {name} {when} FOR EACH ROW {body}"),
        Engine::Postgres => format!(
            "CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body}; RETURN NEW; END $$;
             CREATE TRIGGER {name} {when} FOR EACH ROW EXECUTE FUNCTION {name}()"
        ),
    });
}

fn stamp(app: &TestApp, name: &str, event: &str) {
    let (timing, body) = match app.engine {
        Engine::Sqlite => ("AFTER", "UPDATE members SET modified = '2030-01-01 00:00:00' WHERE id = NEW.id"),
        Engine::Postgres => ("BEFORE", "NEW.modified = '2030-01-01 00:00:00'"),
        Engine::MySql => ("BEFORE", "SET NEW.modified = '2030-01-01 00:00:00'"),
    };
    trigger(app, name, &format!("{timing} {event} ON members"), body);
}

const MEMBERS: &str =
    "CREATE TABLE members (id INT PRIMARY KEY, modified DATETIME); INSERT INTO members VALUES (1, OLD), (2, OLD)";

#[test]
fn what_a_trigger_makes_for_a_new_row_gives_way_to_what_was_archived() {
    for_each_storage(|storage| {
        let sql = format!(
            "{MEMBERS}, (3, YOUNG); CREATE TABLE events (member_id INT, what VARCHAR(9));
             CREATE TABLE wallets (member_id INT PRIMARY KEY, coins INT, FOREIGN KEY (member_id) REFERENCES members (id) ON DELETE CASCADE);
             INSERT INTO wallets VALUES (1, 50), (2, 50), (3, 1); INSERT INTO events VALUES (1, 'made'), (1, 'paid'), (3, 'made')"
        );
        let app = app(storage, &sql, &rule("members", "dependents: {wallets: delete, events: delete}"));
        trigger(&app, "give_wallet", "AFTER INSERT ON members", "INSERT INTO wallets VALUES (NEW.id, 0)");
        let before = dump(&app);
        app.cake("prune").success().says("a restore would run triggers").says("give_wallet on members");
        trigger(&app, "log_member", "AFTER INSERT ON members", "INSERT INTO events VALUES (NEW.id, 'made')");
        for _ in 0..2 {
            restore(&app, "").success();
            assert_eq!(dump(&app), before);
        }
    });
}

#[test]
fn an_older_row_that_a_trigger_links_to_a_restored_one_is_not_removed() {
    for_each_storage(|storage| {
        let sql = format!(
            "{MEMBERS}; CREATE TABLE invites (id INT PRIMARY KEY, member_id INT); INSERT INTO invites VALUES (7, NULL)"
        );
        let app = app(storage, &sql, &rule("members", "dependents: {invites: delete}"));
        trigger(&app, "claim", "AFTER INSERT ON members", "UPDATE invites SET member_id = NEW.id");
        prune(&app, "");
        restore(&app, "").success().says("the trigger claim runs");
        assert_eq!([ids(&app, "members"), ids(&app, "invites")], ["1 2", "7"]);
    });
}

#[test]
fn a_stamp_from_an_insert_trigger_is_taken_back() {
    for_each_storage(|storage| {
        let app = app(storage, MEMBERS, &rule("members", ""));
        stamp(&app, "stamp", "INSERT");
        let before = dump(&app);
        prune(&app, "");
        for _ in 0..2 {
            restore(&app, "").success();
            assert_eq!(dump(&app), before);
        }
    });
}

#[test]
fn a_stamp_that_cannot_be_taken_back_is_named() {
    for_each_storage(|storage| {
        let app = app(storage, MEMBERS, &rule("members", ""));
        stamp(&app, "stamp", "INSERT");
        stamp(&app, "stamp_again", "UPDATE");
        prune(&app, "");
        let done = restore(&app, "").exits(1).says("its trigger stamp, changes its `modified`").json();
        assert_eq!(done[if storage.myisam { "changed" } else { "skipped" }], json!({"members": 2}));
        if !storage.myisam {
            assert_eq!(app.count("members"), 0);
            assert_eq!(restore(&app, "--allow-changes").success().json()["changed"], json!({"members": 2}));
        }
    });
}

#[test]
fn a_row_that_a_trigger_drops_or_refuses_is_not_called_restored() {
    let check = |app: &TestApp, body: &str, why: &str| {
        app.sql("CREATE TABLE notes (member_id INT); INSERT INTO notes VALUES (1), (2)");
        prune(app, "");
        trigger(app, "picky", "BEFORE INSERT ON members", body);
        let done = restore(app, "").exits(1).says(why).json();
        assert_eq!([&done["restored"], &done["skipped"]], [&json!({"members": 1, "notes": 1}); 2]);
        assert_eq!(app.rows("SELECT id FROM members UNION ALL SELECT member_id FROM notes"), ["1", "1"]);
    };
    let config = rule("members", "dependents: {notes: delete}");
    for_engines(&[Engine::Sqlite, Engine::Postgres], |engine| {
        let body = match engine {
            Engine::Sqlite => "SELECT RAISE(IGNORE) WHERE NEW.id = 2",
            _ => "IF NEW.id = 2 THEN RETURN NULL; END IF",
        };
        check(&app(engine, MEMBERS, &config), body, "its trigger picky, drops it");
    });
    for_each_storage(|storage| {
        let body = match storage.engine {
            Engine::Sqlite => "SELECT RAISE(ABORT, 'not this one') WHERE NEW.id = 2",
            Engine::Postgres => "IF NEW.id = 2 THEN RAISE 'not this one'; END IF",
            Engine::MySql => "IF NEW.id = 2 THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'not this one'; END IF",
        };
        check(&app(storage, MEMBERS, &config), body, "members 2: it cannot go into `members`: not this one");
    });
}

#[test]
fn a_count_that_triggers_keep_is_right_again() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE members (id INT PRIMARY KEY, modified DATETIME, total INT); INSERT INTO members VALUES (1, OLD, 2);
            CREATE TABLE notes (id INT PRIMARY KEY, member_id INT); INSERT INTO notes VALUES (1, 1), (2, 1)";
        let app = app(storage, sql, &rule("members", "dependents: {notes: delete}"));
        trigger(&app, "up", "AFTER INSERT ON notes", "UPDATE members SET total = total + 1 WHERE id = NEW.member_id");
        trigger(&app, "down", "AFTER DELETE ON notes", "UPDATE members SET total = total - 1 WHERE id = OLD.member_id");
        let before = dump(&app);
        prune(&app, "");
        restore(&app, "").success();
        assert_eq!(dump(&app), before);
    });
}
