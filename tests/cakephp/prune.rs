//! Pruning an app that is described only by its PHP files.

use cake_console::config::{Config, Env};

use super::folder;
use crate::support::{Engine, TestApp, for_each_engine};

const TABLES: &str = "
    CREATE TABLE old_users (id INT PRIMARY KEY, post_count INT);
    CREATE TABLE old_posts (id INT PRIMARY KEY, author_id INT, modified DATETIME);
    CREATE TABLE old_remarks (id INT PRIMARY KEY, about INT);
    CREATE TABLE old_votes (id INT PRIMARY KEY, comment_id INT);
    CREATE TABLE old_files (id INT PRIMARY KEY, model VARCHAR(20), foreign_key INT);
    CREATE TABLE posts (id INT PRIMARY KEY, modified DATETIME);
    INSERT INTO old_users VALUES (1, 2);
    INSERT INTO old_posts VALUES (1, 1, '2001-01-01 00:00:00'), (2, 1, '2037-01-01 00:00:00');
    INSERT INTO old_remarks VALUES (1, 2), (2, 1);
    INSERT INTO old_votes VALUES (1, 1), (2, 2);
    INSERT INTO old_files VALUES (1, 'Post', 1), (2, 'User', 1), (3, 'Post', 2);
    INSERT INTO posts VALUES (1, '2001-01-01 00:00:00')";

/// The test's database as the entries of a CakePHP 2 connection.
fn connection(app: &TestApp) -> String {
    let config = Config::load(None, &app.path(""), Env::new()).unwrap();
    let found = config.choose_connection("default", Some(app.url()), &config.root).unwrap().connection;
    let entries = [
        ("datasource", Some(format!("Database/{:?}", found.engine))),
        ("host", found.host),
        ("port", found.port.map(|port| port.to_string())),
        ("unix_socket", found.socket.map(|socket| socket.display().to_string())),
        ("login", found.user),
        ("password", found.password.map(|password| password.reveal().to_owned())),
        ("database", Some(found.database)),
    ];
    entries.into_iter().filter_map(|(key, value)| Some(format!("'{key}' => '{}', ", value?))).collect()
}

/// A CakePHP 2 app in the folder `site`, whose posts have the files that meet these conditions.
fn site(engine: Engine, conditions: &str) -> TestApp {
    let app = folder(engine);
    let class = |file: &str, name: &str, members: &str| {
        app.write(&format!("site/app/{file}.php"), format!("<?php\nclass {name} {{\n{members}\n}}\n"));
    };
    let model =
        |name: &str, members: &str| class(&format!("Model/{name}"), &format!("{name} extends AppModel"), members);
    let files = |conditions: &str| {
        format!("'File' => array('foreignKey' => 'foreign_key', 'dependent' => true, 'conditions' => {conditions})")
    };
    class(
        "Config/database",
        "DATABASE_CONFIG",
        &format!("public $default = array({}'prefix' => 'old_');", connection(&app)),
    );
    model(
        "Post",
        &format!(
            "public $belongsTo = array('Author' => array('className' => 'User', 'counterCache' => true));
        public $hasMany = array('Comment' => array('foreignKey' => 'about', 'dependent' => true), {});",
            files(conditions)
        ),
    );
    model(
        "Comment",
        "public $useTable = 'remarks'; public $hasOne = array('Vote' => array('foreignKey' => 'comment_id', 'dependent' => true));",
    );
    model("User", &format!("public $hasMany = array({});", files("array('File.model' => 'User')")));
    app.write("site/app/Config/core.php", "<?php\n").write("site/cake.yml", "prune:\n  posts: {older_than: 30 days}\n");
    app.sql(TABLES);
    app
}

fn ids(app: &TestApp) -> [String; 5] {
    ["old_posts", "old_remarks", "old_votes", "old_files", "posts"]
        .map(|table| app.rows(&format!("SELECT id FROM {table} ORDER BY id")).join(" "))
}

#[test]
fn a_rule_needs_only_the_age() {
    for_each_engine(|engine| {
        let app = site(engine, "array('File.model' => 'Post')");
        app.cake("prune -app site/").success();
        assert_eq!(ids(&app), ["2", "1", "1", "2 3", "1"]);
        assert_eq!(app.rows("SELECT post_count FROM old_users"), ["1"]);
    });
}

#[test]
fn nothing_is_deleted_along_conditions_that_cannot_be_read() {
    for_each_engine(|engine| {
        let app = site(engine, "array('File.model' => POST_TYPE)");
        let before = ids(&app);
        app.cake("prune -app site/").exits(2).says("only some rows of files.foreign_key");
        app.cake("prune -app site/ --table posts --older-than 30d --cascade --yes").exits(2);
        app.write("site/cake.yml", "prune:\n  posts: {older_than: 30 days, dependents: {files: delete}}\n");
        app.cake("prune -app site/").exits(2);
        assert_eq!(ids(&app), before);
    });
}
