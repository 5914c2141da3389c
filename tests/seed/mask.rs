//! `--dump --mask`, and what a dump without it warns of.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::{app_with, load_copy};
use crate::support::{Engine, TestApp, for_each_engine};

const HASH: &str = "$2y$10$abcdefghijklmnopqrstuuJ1r5S0mEtH1nG5ecr3tAbCdEfGhIjKl";
const SHOP: &str = "CREATE TABLE users (id INTEGER PRIMARY KEY, name VARCHAR(60), email VARCHAR(80) NOT NULL UNIQUE,
        password VARCHAR(60), login VARCHAR(30), birthday DATE, last_ip VARCHAR(45), prefs JSON, motto TEXT, zip INTEGER);
    CREATE TABLE orders (id INTEGER PRIMARY KEY, buyer VARCHAR(40), remark TEXT, FOREIGN KEY (buyer) REFERENCES users (email));
    CREATE TABLE settings (\"key\" VARCHAR(40) PRIMARY KEY, value TEXT)";

fn shop(engine: Engine) -> TestApp {
    let app = app_with(engine, SHOP);
    app.sql(&format!(
        r#"INSERT INTO users VALUES
            (1, 'Ines Quist', 'ines@corp.test', '{HASH}', 'iquist', '1961-03-04', '203.0.113.9',
             '{{"theme": "dark", "api_key": "k-4711-k"}}', 'Onward', 90210),
            (2, '', 'uwe@corp.test', NULL, 'uwe@corp.test', NULL, NULL, NULL, NULL, NULL);
         INSERT INTO orders VALUES (1, 'ines@corp.test', 'Ask uwe@corp.test, from 203.0.113.9.'),
            (2, NULL, 'a:2:{{s:2:"to";s:13:"uwe@corp.test";s:5:"token";s:6:"t-0815";}}');
         INSERT INTO settings VALUES ('Smtp.password', 'hunter2!'), ('Site.title', 'A shop')"#
    ));
    app
}

fn all_files(app: &TestApp) -> String {
    ["users", "orders", "settings"].map(|table| app.read(&format!("fixtures/{table}.yml"))).concat()
}

#[test]
fn a_masked_dump_loads_and_holds_no_personal_value() {
    for_each_engine(|engine| {
        let app = shop(engine);
        let run = app.cake("seed --dump --all --mask").success().never_says("warning");
        run.says("users: prefs, motto").says("orders: remark");
        let text = all_files(&app);
        for value in [
            "Ines",
            "corp.test",
            &HASH[7..],
            "iquist",
            "1961-03-04",
            "203.0.113",
            "4711-k",
            "t-0815",
            "hunter2",
            ": 90210",
        ] {
            assert!(!text.contains(value), "{value} in:\n{text}");
        }
        assert!(
            ["# not masked: prefs, motto", "Onward", "dark", "A shop"].iter().all(|kept| text.contains(kept)),
            "{text}"
        );

        let copy = load_copy(&app, SHOP);
        let of = |column: &str, id| copy.rows(&format!("SELECT {column} FROM users WHERE id = {id}")).remove(0);
        let (uwe, ip) = (of("email", 2), of("last_ip", 1));
        assert!(uwe.ends_with("@example.com") && ip.starts_with("10.") && of("name", 1).contains(' '));
        assert!(of("password", 1).starts_with("$2y$10$") && of("password", 1).len() == HASH.len());
        assert_eq!([of("name", 2), of("password", 2), of("login", 2)], ["", "NULL", &uwe]);
        let orders = copy.rows("SELECT buyer, remark FROM orders ORDER BY id");
        assert_eq!(orders[0], format!("{}|Ask {uwe}, from {ip}.", of("email", 1)));
        assert!(orders[1].contains(&format!(r#"s:{}:"{uwe}";s:5:"token";s:12:""#, uwe.len())), "{}", orders[1]);

        app.cake("seed --dump --all --mask").success();
        assert!(!all_files(&app).contains(&uwe), "the next dump has another key");
    });
}

#[test]
fn short_unique_columns_stay_unique() {
    for_each_engine(|engine| {
        let tables = "CREATE TABLE users (id INTEGER PRIMARY KEY, first_name VARCHAR(20) UNIQUE, phone CHAR(3) UNIQUE,
            email VARCHAR(3) UNIQUE, pin INTEGER UNIQUE)";
        let app = app_with(engine, tables);
        let rows = Vec::from_iter((100..1000).map(|n| format!("({n}, 'N{n}', '{n}', '{n}', {n})")));
        app.sql(&format!("INSERT INTO users VALUES {}", rows.join(", ")));
        app.cake("seed --dump users --mask").success();
        let copy = load_copy(&app, tables);
        assert_eq!([copy.count("users"), copy.count("users WHERE pin = id OR first_name LIKE 'N1%'")], [900, 0]);
    });
}

#[test]
fn settings_override_names() {
    let app = shop(Engine::Sqlite);
    app.write("cake.yml", "tables: {users: {mask: {motto: text, prefs: null, login: keep}}}");
    let file = &app.cake("seed --dump users --mask --json").success().json()["files"][0];
    assert_eq!(file["masked"], json!(["name", "email", "password", "birthday", "last_ip", "prefs", "motto", "zip"]));
    assert_eq!(file["unmasked"], json!(["login"]));
    let text = app.read("fixtures/users.yml");
    assert!(text.contains("login: \"uwe@corp.test\"") && !text.contains("Onward") && !text.contains("dark"), "{text}");

    for (masks, cause) in [
        ("users: {mask: {motto: txet}}", "unknown mask `txet`"),
        ("users: {mask: {moto: text}}", "no column `moto`"),
        ("settings: {mask: {value: null}}, users: {mask: {email: null}}", "are linked"),
        ("users: {mask: {zip: email}}", "does not take this mask"),
        ("orders: {mask: {buyer: keep}}", "`orders.buyer` and `users.email` are linked"),
    ] {
        app.write("cake.yml", format!("tables: {{{masks}}}"));
        app.cake("seed --dump users --mask").exits(2).says(cause).says("cake.yml");
    }
    assert_eq!(app.read("fixtures/users.yml"), text);
}

#[test]
fn an_unmasked_dump_of_personal_columns_warns_and_is_private() {
    let app = shop(Engine::Sqlite);
    let mode = |file: &str| app.path(file).metadata().unwrap().permissions().mode() & 0o777;
    app.write("usual", "").cake("seed --dump orders settings").success().never_says("warning");
    assert_eq!(mode("fixtures/settings.yml"), mode("usual"));
    for _ in 0..2 {
        app.cake("seed --dump users").success().says("users.password").says("--mask");
        assert_eq!(mode("fixtures/users.yml"), 0o600);
        std::fs::set_permissions(app.path("fixtures/users.yml"), PermissionsExt::from_mode(0o644)).unwrap();
    }
    assert_eq!(app.path("fixtures").read_dir().unwrap().count(), 3);
}
