//! `cake migrate new --innodb`, `--foreign-keys` and `--indexes`.

use super::findings;
use crate::support::{Engine, Run, TestApp, for_each_engine, for_engines};

/// Writes a conversion, which must pass `lint`, and runs it.
pub fn convert(app: &TestApp, flag: &str) -> Run {
    let written = app.cake(&format!("migrate new convert --{flag}")).success();
    app.cake("migrate lint").success();
    app.cake("migrate").success();
    written
}

pub fn foreign_keys(app: &TestApp) -> Vec<String> {
    let tables = app.db().schema().unwrap().tables;
    let keys = tables.iter().flat_map(|table| table.foreign_keys.iter().map(move |key| (table, key)));
    keys.map(|(table, key)| format!("{}.{} {}", table.name, key.columns.join("+"), key.on_delete.words())).collect()
}

#[test]
fn each_link_gets_its_index_once() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE posts (id INT PRIMARY KEY); CREATE TABLE comments (id INT PRIMARY KEY, post_id INT, parent_id TEXT)");
        assert_eq!(findings(&app, "indexes"), ["indexes comments.post_id", "indexes comments.parent_id"]);
        app.cake("migrate new convert --indexes --dry-run").success().says("add_index");
        assert!(!app.path("migrations").exists());
        convert(&app, "indexes");
        assert_eq!(findings(&app, "indexes"), [""; 0]);
        app.cake("migrate new again --indexes").success().says("nothing to convert");
        app.cake("migrate down --yes").success();
        assert_eq!(findings(&app, "indexes").len(), 2);
    });
}

#[test]
fn a_key_is_added_where_the_rows_allow_it_and_the_others_are_named() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let id = if engine == Engine::MySql { "INT UNSIGNED" } else { "INT" };
        app.sql(&format!(
            "CREATE TABLE posts (id {id} PRIMARY KEY); CREATE TABLE users (id INT PRIMARY KEY);
             CREATE TABLE comments (id INT PRIMARY KEY, post_id INT NOT NULL, user_id INT, parent_id INT NOT NULL);
             CREATE TABLE files (id INT PRIMARY KEY, model VARCHAR(9), foreign_key INT);
             CREATE INDEX a ON comments (post_id); CREATE INDEX b ON comments (user_id);
             INSERT INTO posts VALUES (1); INSERT INTO comments VALUES (1, 1, 77, 0), (2, 1, NULL, 1), (3, 1, 77, 0)"
        ));
        let links = "['Comment' => ['dependent' => true], 'File' => ['foreignKey' => 'foreign_key', 'conditions' => ['model' => 'Post']]]";
        app.write("Config/core.php", "<?php");
        app.write("Model/Post.php", format!("<?php class Post extends AppModel {{ public $hasMany = {links}; }}"));
        let before = app.db().table("comments").unwrap().unwrap().columns;

        convert(&app, "foreign-keys")
            .says("comments.user_id: 2 rows hold an id that users lacks, such as 77")
            .says("comments.parent_id: 2 rows hold 0")
            .says("files.foreign_key: it points into more than one table");
        assert_eq!(foreign_keys(&app), ["comments.post_id CASCADE"]);
        app.cake("migrate new more --foreign-keys").exits(1).says("no migration was written");

        app.sql("INSERT INTO users VALUES (77)");
        convert(&app, "foreign-keys").says("only their names say that these are links: comments.user_id");
        assert_eq!(foreign_keys(&app).len(), 2);
        app.cake("migrate down --yes").success();
        app.cake("migrate down --yes").success();
        assert_eq!((foreign_keys(&app).len(), app.count("comments")), (0, 3));
        assert_eq!(app.db().table("comments").unwrap().unwrap().columns, before);
    });
}

#[test]
fn myisam_goes_to_innodb_with_every_value_and_back() {
    for_engines(&[Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE posts (id INT AUTO_INCREMENT PRIMARY KEY, born DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00')
               ENGINE=MyISAM ROW_FORMAT=FIXED;
             INSERT INTO posts (id) VALUES (1), (2); UPDATE posts SET id = 0 WHERE id = 1;
             CREATE TABLE seats (post_id INT, nr INT AUTO_INCREMENT, PRIMARY KEY (post_id, nr)) ENGINE=MyISAM",
        );
        if app.is_mariadb() {
            app.sql("CREATE TABLE logs (line TEXT) ENGINE=Aria TRANSACTIONAL=1 PAGE_CHECKSUM=1");
        }
        let (rows, engines) = (app.rows("SELECT * FROM posts ORDER BY id"), findings(&app, "engines"));
        app.cake("migrate new keys --foreign-keys").exits(1).says("--innodb");
        convert(&app, "innodb").says("seats: MyISAM numbers `nr`");
        assert_eq!(findings(&app, "engines"), ["engines seats."]);
        assert_eq!(app.rows("SELECT * FROM posts ORDER BY id"), rows);
        app.cake("migrate down --yes").success();
        assert_eq!(findings(&app, "engines"), engines);
    });
}

#[test]
fn a_conversion_that_cannot_be_meant_is_refused() {
    let app = TestApp::blog(Engine::Sqlite);
    app.cake("migrate new a --utf8mb4").exits(2).says("for MySQL and MariaDB");
    app.cake("migrate new a --innodb --indexes").exits(2).says("cannot be used with");
    app.cake("migrate new a title:string --indexes").exits(2).says("cannot be used with");
    app.cake("migrate status --check").success();
}
