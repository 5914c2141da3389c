//! Servers whose global settings would change what `cake` reads or writes.

use cake_console::base::time::Zone;
use chrono::{DateTime, Offset, TimeZone};

use super::topology::{Topology, if_installed, with_own_server};
use crate::prune::zones;
use crate::support::{Engine, TestApp, repository};

const RULE: &str =
    "prune:\n  posts: {column: created, older_than: 1 year, archive: archives, dependents: {comments: delete}}\n";

fn prune_and_restore(app: &TestApp) {
    app.write("cake.yml", RULE).cake("prune").success();
    assert_eq!(app.count("posts"), 0);
    let archive = app.path("archives").read_dir().unwrap().next().unwrap().unwrap().path();
    app.cake(&format!("prune restore {}", archive.display())).success();
}

fn rows_are_whole_whatever_the_globals(server: &str) {
    let app = TestApp::on_server(Engine::MySql, server);
    let comments = (1..=30).map(|id| format!("({id}, 1, 'Comment {id}')")).collect::<Vec<_>>().join(", ");
    app.sql(&format!(
        "CREATE TABLE posts (id INT PRIMARY KEY, created DATETIME, code CHAR(5), note VARCHAR(9));
         CREATE TABLE comments (id INT PRIMARY KEY, post_id INT, title VARCHAR(20), slug VARCHAR(20),
           FOREIGN KEY (post_id) REFERENCES posts (id) ON DELETE CASCADE) COMMENT 'replies';
         INSERT INTO posts VALUES (1, '2001-01-01', 'a\\\\b', '');
         INSERT INTO comments (id, post_id, title) VALUES {comments}"
    ));
    let modes = if app.is_mariadb() { "ORACLE,EMPTY_STRING_IS_NULL" } else { "ANSI" };
    app.sql(&format!(
        "SET GLOBAL sql_select_limit = 3, GLOBAL max_join_size = 2, GLOBAL group_concat_max_len = 4, GLOBAL autocommit = 0,
           GLOBAL completion_type = 'RELEASE', GLOBAL sql_auto_is_null = 1, GLOBAL sql_quote_show_create = 0,
           GLOBAL sql_mode = '{modes},PAD_CHAR_TO_FULL_LENGTH,NO_BACKSLASH_ESCAPES'"
    ));
    prune_and_restore(&app);
    assert_eq!((app.count("comments"), app.rows("SELECT code, note FROM posts")), (30, vec!["a\\b|".to_owned()]));
    app.cake("slugs rebuild comments").success();
    assert_eq!(app.count("comments WHERE slug LIKE 'comment-%'"), 30);

    app.cake("migrate generate").success();
    app.sql("SET GLOBAL sql_mode = DEFAULT");
    let copy = TestApp::on_server(Engine::MySql, server);
    copy.copy(&app.path("migrations"), "migrations").cake("migrate").success();
    assert_eq!(copy.rows("SHOW CREATE TABLE comments"), app.rows("SHOW CREATE TABLE comments"));
}

/// The server gives NULL for a function's result that is larger than a packet, here 1 MB.
fn long_text_in_an_old_character_set_is_kept(server: &str) {
    let app = TestApp::on_server(Engine::MySql, server);
    app.sql(
        "CREATE TABLE posts (id INT PRIMARY KEY, created DATETIME, title VARCHAR(9), slug VARCHAR(9), source TEXT,
           body LONGTEXT CHARACTER SET cp1251);
         CREATE TABLE comments (id INT PRIMARY KEY, post_id INT);
         INSERT INTO posts VALUES (1, '2001-01-01', 'New', 'old', 'Short', REPEAT('a', 600000))",
    );
    app.sql(
        "INSERT INTO posts VALUES (2, '2001-01-01', 'B', 'b', 'Short', CONCAT(X'98', REPEAT(_binary 'a', 600000)))",
    );
    let bodies = || app.rows("SELECT LENGTH(body), CRC32(body) FROM posts ORDER BY id");
    let before = bodies();
    prune_and_restore(&app);
    assert_eq!(bodies(), before);

    app.write("cake.yml", "slugs:\n  posts: {source: title, url: '/p/{slug}'}\n");
    app.sql("DELETE FROM posts WHERE id = 2").cake("slugs rebuild --all").success();
    app.cake("slugs links posts.source --expand-into body").success();
    assert_eq!(app.rows("SELECT body FROM posts"), ["Short"]);
    app.cake("slugs undo").success();
    assert_eq!(bodies(), before[..1]);
}

fn a_table_is_found_under_its_lowered_name(server: &str) {
    let app = TestApp::on_server(Engine::MySql, server);
    let url = format!("{}?prefix=App_", app.url());
    let app = app.env("DATABASE_URL", &url);
    app.write(
        "migrations/001_users.yml",
        "UP:\n  create_table: {Users: {name: string}, Notes: {user_id: {references: Users}}}\n",
    );
    for _ in 0..2 {
        app.cake("migrate").success().never_says("warning");
        app.cake("schema Users").success().says("name");
        app.cake("migrate diff").success();
        app.cake("migrate down --yes").success().never_says("no table");
        assert_eq!(app.rows("SHOW TABLES"), ["app__cake_migrations"]);
    }
}

fn a_table_needs_no_key_of_its_own(server: &str) {
    for variable in ["sql_require_primary_key", "sql_generate_invisible_primary_key"] {
        let app = TestApp::on_server(Engine::MySql, server);
        // MariaDB has neither.
        let set = |value: &str| (!app.is_mariadb()).then(|| app.sql(&format!("SET GLOBAL {variable} = {value}")));
        set("ON");
        for part in ["cake.yml", "migrations", "fixtures"] {
            app.copy(&repository(part), part);
        }
        app.cake("migrate").success();
        app.cake("seed").success();
        app.sql("DELETE FROM ranks").write("migrations/900_key.yml", "UP: {set_primary_key: {ranks: [post_id, rank]}}");
        app.cake("migrate").success();
        assert_eq!(app.db().table("ranks").unwrap().unwrap().columns.len(), 2);
        app.cake("migrate down").success();
        app.sql("INSERT INTO ranks VALUES (1, 1), (1, 1)");
        set("OFF");
    }
}

#[test]
fn mysqls_global_settings_change_no_result() {
    with_own_server(Engine::MySql, "--lower-case-table-names=1 --max-allowed-packet=1M", |server| {
        long_text_in_an_old_character_set_is_kept(server.url("SERVER"));
        a_table_is_found_under_its_lowered_name(server.url("SERVER"));
        a_table_needs_no_key_of_its_own(server.url("SERVER"));
        rows_are_whole_whatever_the_globals(server.url("SERVER"));
    });
}

/// Teaches the server one zone, as `mysql_tzinfo_to_sql` would.
fn load_zone(app: &TestApp) {
    let zone = Zone::named(zones::ZONE).unwrap();
    let is_summer = |hour: i64| {
        let utc = DateTime::from_timestamp(hour * 3_600, 0).unwrap().naive_utc();
        zone.offset_from_utc_datetime(&utc).fix().local_minus_utc() == -4 * 3_600
    };
    let changes = (260_000..596_000).filter(|hour| is_summer(*hour) != is_summer(hour - 1));
    let changes: Vec<String> =
        changes.map(|hour| format!("(1, {}, {})", hour * 3_600, u8::from(is_summer(hour)))).collect();
    app.sql(&format!(
        "INSERT INTO mysql.time_zone VALUES (1, 'N'); INSERT INTO mysql.time_zone_name VALUES ('{zone}', 1);
         INSERT INTO mysql.time_zone_transition_type VALUES (1, 0, -18000, 0, 'EST'), (1, 1, -14400, 1, 'EDT');
         INSERT INTO mysql.time_zone_transition VALUES {}",
        changes.join(", ")
    ));
}

#[test]
fn mysql_works_in_its_systems_zone_and_in_one_of_its_tables() {
    with_own_server(Engine::MySql, &format!("TZ={}", zones::ZONE), |server| {
        let app = || TestApp::on_server(Engine::MySql, server.url("SERVER"));
        let named = format!("timezone: {}\n", zones::ZONE);
        zones::check_all(app, "", true);
        zones::check_all(app, &named, true);
        load_zone(app().sql("SET GLOBAL time_zone = '+09:00'"));
        zones::check_all(app, &named, true);
    });
}

#[test]
fn postgres_works_in_the_zone_of_its_command_line() {
    with_own_server(Engine::Postgres, &format!("--timezone={}", zones::ZONE), |server| {
        zones::check_all(|| TestApp::on_server(Engine::Postgres, server.url("SERVER")), "", true);
    });
}

#[test]
fn an_old_server_and_an_unknown_login_are_named() {
    if_installed(Engine::MySql, |name| {
        let server = Topology::start(&format!("single {name} --version=10.1.48-MariaDB"));
        let app = TestApp::on_server(Engine::MySql, server.url("SERVER"));
        app.cake("schema")
            .success()
            .says("warning: the server is MariaDB 10.1, and the oldest that cake supports is 10.3");
        app.write(
            "migrations/001_t.yml",
            "UP: {create_table: {t: {n: {type: int, check: n > 0}, body: {type: text, default: x}}}}",
        );
        app.cake("migrate").success().says("would ignore a check").says("`body` has none");
        app.sql("INSTALL SONAME 'auth_ed25519'; CREATE USER ed IDENTIFIED VIA ed25519 USING PASSWORD('secret')");
        let address = app.url().split_once('@').unwrap().1;
        let run = app.cake(&format!("schema --database-url mysql://ed:secret@{address}"));
        run.exits(2).says("logs in with `client_ed25519`").says("mysql_native_password");
    });
}

#[test]
fn a_prune_keeps_its_statements_within_a_small_packet() {
    with_own_server(Engine::MySql, "--max-allowed-packet=16384", |server| {
        let app = TestApp::on_server(Engine::MySql, server.url("SERVER"));
        let digits = Vec::from_iter((0..60).map(|number| format!("({number})"))).join(", ");
        app.sql(&format!(
            "CREATE TABLE n (i INT); INSERT INTO n VALUES {digits};
             CREATE TABLE posts (id INT PRIMARY KEY, created DATETIME); CREATE TABLE comments (post_id INT, KEY (post_id));
             INSERT INTO posts SELECT 1000000 + a.i * 60 + b.i, '2001-01-01' FROM n a, n b;
             INSERT INTO comments SELECT id FROM posts"
        ));
        app.write("cake.yml", RULE).cake("prune --dry-run").success().says("Would delete 7,200 rows");
        app.cake("prune").success();
        assert_eq!([app.count("posts"), app.count("comments")], [0, 0]);
    });
}
