//! `cake migrate new --utf8mb4`.

use super::convert::{convert, foreign_keys};
use super::findings;
use crate::support::{Engine, TestApp, for_engines};

fn on_mysql(schema: &str, test: impl Fn(&TestApp)) {
    for_engines(&[Engine::MySql], |engine| test(TestApp::empty(engine).sql(schema)));
}

/// As an app wrote it that sent UTF-8 through a latin1 connection.
fn raw(text: &str) -> String {
    format!("_latin1 X'{}'", hex::encode(text))
}

fn column(app: &TestApp, table: &str, name: &str) -> String {
    let column = app.db().table(table).unwrap().unwrap().column(name).unwrap().clone();
    format!("{} {}", column.native, column.collation.unwrap())
}

#[test]
fn an_old_schema_with_mixed_text_is_modernised_and_reads_as_it_was_meant() {
    let schema = format!(
        "ALTER DATABASE CHARACTER SET latin1;
         CREATE TABLE users (id INT UNSIGNED AUTO_INCREMENT PRIMARY KEY, name VARCHAR(255) NOT NULL UNIQUE,
           town CHAR(20) DEFAULT 'KÃ¶ln' COMMENT 'Where', mood ENUM('mÃ¼de', 'süß'), tags SET('a', 'Ã©'),
           modified TIMESTAMP NULL ON UPDATE CURRENT_TIMESTAMP, born DATE NOT NULL DEFAULT '0000-00-00') ENGINE=MyISAM;
         CREATE TABLE posts (id INT PRIMARY KEY, user_id INT, title VARCHAR(200), body TEXT, old VARCHAR(9) CHARSET utf8mb3,
           image BLOB, KEY (user_id), KEY (title), FULLTEXT (title, body)) ENGINE=MyISAM;
         INSERT INTO users (name, mood, tags, modified) VALUES ('Zoë', 'süß', 'a', '2001-01-01'), ({}, 1, 3, '2001-01-01'),
           ({}, NULL, '', '2001-01-01'), ({}, NULL, NULL, '2001-01-01'), ('why?', NULL, NULL, '2001-01-01');
         INSERT INTO posts VALUES (1, 1, '“Größe” – 5 €', REPEAT('é', 65535), 'Ã©', X'C3A9FF'), (2, 2, {}, {}, 'é', NULL)",
        raw("José"),
        raw("с"),
        raw("я"),
        raw("日本語 😀"),
        raw("“it’s” \\ à"),
    );
    for flags in [["innodb", "utf8mb4", "foreign-keys"], ["utf8mb4", "innodb", "foreign-keys"]] {
        on_mysql(&schema, |app| {
            flags.iter().for_each(|flag| drop(convert(app, flag)));
            assert_eq!(findings(app, ""), [""; 0]);
            assert_eq!(foreign_keys(app).len(), 1);
            assert_eq!(
                app.rows("SELECT name, town, mood, tags, YEAR(modified) FROM users ORDER BY id"),
                [
                    "Zoë|Köln|süß|a|2001",
                    "José|Köln|müde|a,é|2001",
                    "с|Köln|NULL||2001",
                    "я|Köln|NULL|NULL|2001",
                    "why?|Köln|NULL|NULL|2001"
                ]
            );
            assert_eq!(
                app.rows("SELECT title, LEFT(body, 10), CHAR_LENGTH(body), old, HEX(image) FROM posts ORDER BY id"),
                ["“Größe” – 5 €|éééééééééé|65535|Ã©|C3A9FF", "日本語 😀|“it’s” \\ à|10|é|NULL"]
            );
            // A session keeps the database's default that it started with.
            app.disconnect();
            app.sql(
                "INSERT INTO users (name) VALUES ('😀'); CREATE TABLE later (a TEXT); INSERT INTO later VALUES ('😀')",
            );
            assert_eq!(app.rows("SELECT town FROM users WHERE id = 6"), ["Köln"]);
            assert_eq!(app.count("users JOIN posts ON name <> old WHERE name = 'JOSÉ'"), 2);
            app.cake("migrate new again --utf8mb4").success().says("nothing to convert");
        });
    }
}

#[test]
fn unique_values_that_would_become_equal_stay_apart_at_both_ends_of_a_key() {
    let schema = "CREATE TABLE towns (name VARCHAR(20) PRIMARY KEY, note VARCHAR(9)) CHARSET=latin1;
        CREATE TABLE shops (town VARCHAR(20), FOREIGN KEY (town) REFERENCES towns (name) ON DELETE CASCADE) CHARSET=latin1;
        INSERT INTO towns (name) VALUES ('Mala'), ('Malå'), ('KÃ¶ln'); INSERT INTO shops VALUES ('Malå'), ('KÃ¶ln')";
    on_mysql(schema, |app| {
        convert(app, "utf8mb4").says("towns.name gets utf8mb4_bin").says("Malå");
        assert!(!app.read("migrations/001_convert.yml").contains("Malå"));
        assert_eq!(app.rows("SELECT name FROM towns JOIN shops ON town = name ORDER BY 1"), ["Köln", "Malå"]);
        assert_eq!(foreign_keys(app), ["shops.town CASCADE"]);
        assert_eq!(column(app, "towns", "note"), "varchar(9) utf8mb4_unicode_ci");
    });
}

#[test]
fn what_would_lose_a_row_or_a_byte_is_refused_with_its_values() {
    for (schema, expected) in [
        (
            "CREATE TABLE tags (name VARCHAR(9) UNIQUE) CHARSET=latin1; INSERT INTO tags VALUES ('Café'), ('CafÃ©')",
            "`Café` = `Café`",
        ),
        (
            "CREATE TABLE tags (id INT PRIMARY KEY, name TEXT) CHARSET=cp1251; INSERT INTO tags VALUES (7, X'D098')",
            "in row 7",
        ),
        ("CREATE TABLE tags (name VARCHAR(255) PRIMARY KEY) ENGINE=MyISAM CHARSET=latin1", "--innodb first"),
    ] {
        on_mysql(schema, |app| {
            app.cake("migrate new convert --utf8mb4").exits(1).says(expected);
            assert!(!app.path("migrations").exists());
        });
    }
}

#[test]
fn long_indexes_and_wide_rows_are_made_to_fit() {
    let schema =
        "CREATE TABLE old (a VARCHAR(255), b VARCHAR(255), n INT, KEY both_ (a, b, n)) ENGINE=MyISAM CHARSET=latin1;
        CREATE TABLE compact (a VARCHAR(255) UNIQUE) ROW_FORMAT=COMPACT CHARSET=utf8mb3;
        CREATE TABLE wide (url VARCHAR(2000), body VARCHAR(30000), KEY by_url (url)) CHARSET=latin1;
        INSERT INTO wide VALUES (REPEAT('u', 2000), REPEAT('€', 30000))";
    on_mysql(schema, |app| {
        convert(app, "utf8mb4")
            .says("`both_` of old")
            .says("first 768 characters of url")
            .says("body becomes mediumtext");
        assert_eq!(app.rows("SELECT CHAR_LENGTH(url), CHAR_LENGTH(body) FROM wide"), ["2000|30000"]);
        assert_eq!(column(app, "compact", "a"), "varchar(255) utf8mb4_general_ci");
    });
}

#[test]
fn text_whose_encoding_is_in_doubt_is_named() {
    let schema = "CREATE TABLE notes (id INT PRIMARY KEY, body TEXT, ru VARCHAR(9) CHARSET cp1251) CHARSET=latin1;
        INSERT INTO notes VALUES (1, 'cut: Ã©Ã', 'да'), (2, '«déjà vu»', NULL), (3, 'Ã©', NULL)";
    on_mysql(schema, |app| {
        convert(app, "utf8mb4")
            .says("notes.body has what may be UTF-8 that is cut off or mixed with Latin-1, in row 1");
        assert_eq!(app.rows("SELECT body, ru FROM notes ORDER BY id"), ["cut: Ã©Ã|да", "«déjà vu»|NULL", "é|NULL"]);
    });
}
