//! Old schemas, in which a link or a value is not what it seems.

use super::{Storage, app, archives, dump, for_each_storage, ids, on_myisam, prune, prune_and_restore, rule};
use crate::support::{Engine, for_each_engine, for_engines};

const POSTS: &str =
    "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, YOUNG);";

fn on_mysql(test: impl Fn(Storage)) {
    for_engines(&[Engine::MySql], |engine| test(engine.into()));
    on_myisam(test);
}

#[test]
fn a_child_that_compares_more_loosely_stays_with_its_own_parent() {
    for_each_storage(|storage| {
        // The types of the key and of the link, and the keys of an old parent and of a young one.
        let cases: &[[&str; 4]] = match storage.engine {
            Engine::Sqlite => &[["TEXT", "TEXT COLLATE NOCASE", "a", "A"]],
            Engine::Postgres => &[["TEXT", "citext", "a", "A"], ["TEXT", "TEXT COLLATE loose", "a", "A"]],
            Engine::MySql => &[
                ["VARCHAR(9) COLLATE utf8mb4_bin", "VARCHAR(9) COLLATE utf8mb4_general_ci", "a", "A"],
                ["VARCHAR(9) COLLATE latin1_swedish_ci", "VARCHAR(9) COLLATE utf8mb4_general_ci", "Jon", "Jön"],
                ["VARBINARY(9)", "VARCHAR(9) COLLATE utf8mb4_general_ci", "a", "A"],
                ["DECIMAL(25)", "DECIMAL(25)", "100000000000000000001", "100000000000000000002"],
            ],
        };
        let setup = match storage.engine {
            Engine::Postgres => {
                "CREATE EXTENSION citext;
                 CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);"
            }
            Engine::Sqlite | Engine::MySql => "",
        };
        for [key, link, old, young] in cases {
            let sql = format!(
                "{setup} CREATE TABLE codes (id {key} PRIMARY KEY, modified DATETIME);
                 INSERT INTO codes VALUES ('{old}', OLD), ('{young}', YOUNG), ('7', OLD);
                 CREATE TABLE uses (id INTEGER PRIMARY KEY, code_id {link});
                 INSERT INTO uses VALUES (1, '{old}'), (2, '{young}'), (3, '7')"
            );
            let app = app(storage, &sql, &rule("codes", "dependents: {uses: delete}"));
            prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "uses"), "2", "{key}, {link}"));
        }
    });
}

#[test]
fn a_link_that_drops_an_accent_is_counted_and_restored() {
    for_engines(&[Engine::MySql], |engine| {
        for collation in ["utf8mb4_general_ci", "latin1_swedish_ci"] {
            let sql = format!(
                "CREATE TABLE users (id VARCHAR(9) PRIMARY KEY, note_count INT, modified DATETIME) COLLATE {collation};
                 INSERT INTO users VALUES ('José', 1, OLD), ('René', 2, YOUNG);
                 CREATE TABLE notes (id INT PRIMARY KEY, user_id VARCHAR(9), modified DATETIME,
                   FOREIGN KEY (user_id) REFERENCES users (id) ON DELETE CASCADE) COLLATE {collation};
                 INSERT INTO notes VALUES (1, 'jose', YOUNG), (2, 'rene', OLD), (3, 'rene', YOUNG)"
            );
            let app = app(engine, &sql, &rule("users", ""));
            prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "notes"), "2 3"));
            app.write("cake.yml", rule("notes", ""));
            prune(&app, "");
            assert_eq!(app.rows("SELECT note_count FROM users ORDER BY id"), ["1", "1"]);
        }
    });
}

#[test]
fn bytes_that_a_character_set_does_not_define_come_back() {
    on_mysql(|storage| {
        // The UTF-8 of "И" holds the one byte that cp1251 lacks.
        let sql = "CREATE TABLE posts (id VARCHAR(9) PRIMARY KEY, body TEXT, modified DATETIME) CHARSET cp1251;
            INSERT INTO posts VALUES (X'6198', X'D098', OLD), ('a?', '', YOUNG), ('b', 'Чай', OLD);
            INSERT INTO posts VALUES (X'D098', 'a key that is UTF-8', OLD), (X'C8', 'that key, converted', YOUNG);
            CREATE TABLE marks (post_id VARCHAR(9), note TEXT) CHARSET cp1251;
            INSERT INTO marks VALUES ('b', X'98'), (NULL, '?')";
        let app = app(storage, sql, &rule("posts", "dependents: {marks: nullify}"));
        let bytes = || {
            app.rows("SELECT HEX(id), HEX(body) FROM posts UNION ALL SELECT HEX(post_id), HEX(note) FROM marks ORDER BY 1, 2")
        };
        let before = bytes();
        prune_and_restore(&app, "", |_| assert_eq!(app.rows("SELECT HEX(id) FROM posts ORDER BY 1"), ["613F", "C8"]));
        assert_eq!(bytes(), before);
    });
}

#[test]
fn the_roots_of_a_tree_are_no_children_of_a_row_with_the_id_0() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE pages (id INTEGER PRIMARY KEY, parent_id INTEGER NOT NULL, modified DATETIME);
            INSERT INTO pages VALUES (0, 0, OLD), (1, 0, YOUNG), (2, 0, OLD), (3, 2, YOUNG)";
        let app = app(storage, sql, &rule("pages", "dependents: {pages: delete}"));
        prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "pages"), "1"));
    });
}

#[test]
fn a_guessed_link_is_refused_when_its_rows_name_other_models() {
    for_each_engine(|engine| {
        let sql = format!(
            "{POSTS} CREATE TABLE blog_users (id INTEGER PRIMARY KEY);
             CREATE TABLE versions (id INTEGER PRIMARY KEY, post_id INTEGER, post_type VARCHAR(30));
             INSERT INTO versions VALUES (1, 1, 'Post'), (2, 1, 'App::BlogUser'), (3, 9, 'draft')"
        );
        let rule = rule("posts", "dependents: {versions: delete}");
        let app = app(engine, &sql, &rule);
        let before = dump(&app);
        for call in ["prune", "prune orphans --delete --yes"] {
            app.cake(call).exits(2).says("`App::BlogUser` in `post_type`");
        }
        assert_eq!(dump(&app), before);

        let relation = "relations: [{from: versions.post_id, to: posts, where: \"post_type = 'Post'\"}]";
        app.write("cake.yml", format!("{relation}\n{rule}"));
        prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "versions"), "2 3"));

        app.sql("DELETE FROM versions WHERE id = 2").write("cake.yml", rule);
        assert_eq!(prune(&app, "")["deleted"]["versions"], 1);
    });
}

#[test]
fn a_link_that_another_key_follows_is_not_nullified() {
    for_each_engine(|engine| {
        let sql = format!(
            "{POSTS} CREATE TABLE pins (id INTEGER PRIMARY KEY, post_id INTEGER UNIQUE);
             CREATE TABLE marks (pinned INTEGER, FOREIGN KEY (pinned) REFERENCES pins (post_id) ON UPDATE CASCADE)"
        );
        app(engine, &sql, &rule("posts", "dependents: {pins: nullify}")).cake("prune").exits(2).says("`marks`");
    });
}

#[test]
fn a_key_that_names_the_columns_to_clear_keeps_its_tenant() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = "CREATE TABLE posts (tenant INTEGER, id INTEGER, modified DATETIME, PRIMARY KEY (tenant, id));
            INSERT INTO posts VALUES (7, 1, OLD);
            CREATE TABLE pins (id INTEGER PRIMARY KEY, tenant INTEGER, post_id INTEGER); INSERT INTO pins VALUES (1, 7, 1)";
        let app = app(engine, sql, &rule("posts", ""));
        // Older servers have no such key.
        if app.count("pg_settings WHERE name = 'server_version_num' AND setting::int >= 150000") == 1 {
            app.sql("ALTER TABLE pins ADD FOREIGN KEY (tenant, post_id) REFERENCES posts ON DELETE SET NULL (post_id)");
            prune_and_restore(&app, "", |_| assert_eq!(app.count("pins WHERE tenant = 7 AND post_id IS NULL"), 1));
        }
    });
}

#[test]
fn a_full_text_index_is_pruned_only_along_a_stated_link() {
    let sql = format!(
        "{POSTS} CREATE VIRTUAL TABLE search USING fts5(words, post_id UNINDEXED); INSERT INTO search VALUES ('a', 1)"
    );
    let app = app(Engine::Sqlite, &sql, &rule("posts", ""));
    prune_and_restore(&app, "", |_| assert_eq!(app.count("search"), 1));
    let relation = "relations: [{from: search.post_id, to: posts}]";
    app.write("cake.yml", format!("{relation}\n{}", rule("posts", "dependents: {search: delete}")));
    prune_and_restore(&app, "", |_| assert_eq!(app.count("search"), 0));
}

#[test]
fn a_where_may_join_tables_with_a_comma() {
    for_each_storage(|storage| {
        let sql = format!(
            "{POSTS} INSERT INTO posts VALUES (3, OLD); CREATE TABLE a (n INTEGER); CREATE TABLE b (n INTEGER);
             INSERT INTO a VALUES (1); INSERT INTO b VALUES (1)"
        );
        let app = app(storage, &sql, &rule("posts", "where: \"id NOT IN (SELECT x.n FROM a x, b WHERE x.n = b.n)\""));
        prune_and_restore(&app, "", |_| assert_eq!(ids(&app, "posts"), "1 2"));
    });
}

#[test]
fn a_link_in_a_column_with_no_type_is_no_orphan_for_being_text() {
    for (key, link) in [("", "TEXT"), ("TEXT", ""), ("", "")] {
        let sql = format!(
            "CREATE TABLE posts (id {key} PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, YOUNG), ('2', YOUNG);
             CREATE TABLE notes (id INTEGER PRIMARY KEY, post_id {link}); INSERT INTO notes VALUES (1, '1'), (2, 2), (3, 3)"
        );
        let app = app(Engine::Sqlite, &sql, &rule("posts", "dependents: {notes: delete}"));
        app.cake("prune orphans --delete --yes").success();
        assert_eq!(ids(&app, "notes"), "1 2");
    }
}

#[test]
fn a_key_that_its_childs_character_set_lacks_takes_no_child() {
    on_mysql(|storage| {
        let sql = "CREATE TABLE tags (id VARCHAR(9) PRIMARY KEY, modified DATETIME) CHARSET utf8mb4;
            INSERT INTO tags VALUES ('Чай', OLD), ('é', OLD), ('???', YOUNG);
            CREATE TABLE uses (id INTEGER PRIMARY KEY, tag_id VARCHAR(9)) CHARSET latin1;
            INSERT INTO uses VALUES (1, '???'), (2, 'é')";
        let app = app(storage, sql, &rule("tags", "dependents: {uses: delete}"));
        prune(&app, "");
        assert_eq!([ids(&app, "tags"), ids(&app, "uses")], ["???", "1"]);
    });
}

#[test]
fn a_character_set_that_became_too_narrow_stops_a_restore() {
    on_mysql(|storage| {
        let sql = "CREATE TABLE posts (id INTEGER PRIMARY KEY, title VARCHAR(9), modified DATETIME) CHARSET utf8mb4;
            INSERT INTO posts VALUES (1, 'Чай', OLD)";
        let app = app(storage, sql, &rule("posts", ""));
        prune(&app, "");
        app.sql("ALTER TABLE posts CONVERT TO CHARACTER SET latin1");
        // MySQL does not name the column.
        let cause = if app.is_mariadb() { "title" } else { "character set lacks" };
        app.cake(&format!("prune restore {}", archives(&app)[0].display())).exits(1).says("into `posts`").says(cause);
        assert_eq!(app.count("posts"), 0);
    });
}

#[test]
fn a_restored_row_is_known_again_after_its_counter_moved() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE users (id INTEGER PRIMARY KEY, note_count INTEGER, modified DATETIME);
            CREATE TABLE notes (id INTEGER PRIMARY KEY, user_id INTEGER, modified DATETIME);
            INSERT INTO users VALUES (1, 1, OLD); INSERT INTO notes VALUES (1, 1, OLD)";
        let users = "users: {older_than: 30 days, archive: archives, dependents: {notes: protect}}";
        let app = app(storage, sql, &format!("{}\n  {users}", rule("notes", "")));
        prune_and_restore(&app, "", |_| assert_eq!(app.count("users"), 0));
    });
}
