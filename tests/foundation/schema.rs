//! `cake schema`: the model that is read from each engine, and the links found in it.

use serde_json::{Value, json};

use crate::support::{Engine, TestApp, for_each_engine, for_engines};

fn shop(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql(
        r#"CREATE TABLE shops (id INTEGER PRIMARY KEY, name VARCHAR(40) NOT NULL DEFAULT 'it''s', item_count INTEGER DEFAULT -1);
        CREATE TABLE items (
          shop INTEGER NOT NULL, "the code" VARCHAR(8) NOT NULL,
          state VARCHAR(9) DEFAULT 'new' CHECK (state IN ('new', 'so''ld')),
          price DECIMAL(8,2), live BOOLEAN DEFAULT TRUE, seen DATETIME DEFAULT CURRENT_TIMESTAMP,
          twice INTEGER GENERATED ALWAYS AS (price * 2) STORED,
          PRIMARY KEY ("the code", shop), CONSTRAINT priced CHECK (price > 0),
          FOREIGN KEY (shop) REFERENCES shops (id) ON DELETE CASCADE);
        CREATE UNIQUE INDEX items_price ON items (price, state);
        CREATE VIEW names AS SELECT name FROM shops"#,
    );
    app.sql(match engine {
        Engine::Sqlite | Engine::MySql => {
            "CREATE TRIGGER gone AFTER DELETE ON items FOR EACH ROW BEGIN DELETE FROM shops WHERE id < 0; END"
        }
        Engine::Postgres => {
            "CREATE FUNCTION f() RETURNS trigger AS 'BEGIN RETURN OLD; END' LANGUAGE plpgsql;
             CREATE TRIGGER gone AFTER DELETE ON items FOR EACH ROW EXECUTE FUNCTION f()"
        }
    });
    app
}

fn pluck(list: &Value, field: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

fn links(app: &TestApp) -> Vec<String> {
    let links = app.cake("schema --json").success().json()["links"].clone();
    let word = |value: &Value| value.as_str().unwrap().to_owned();
    let line = |link: &Value| {
        format!("{}.{} {} {}", word(&link["from"]), word(&link["columns"][0]), word(&link["to"]), word(&link["origin"]))
    };
    links.as_array().unwrap().iter().map(line).collect()
}

#[test]
fn each_engine_gives_the_same_model() {
    for_each_engine(|engine| {
        let schema = shop(engine).cake("schema --json").success().json();
        let (items, shops) = (&schema["tables"][0], &schema["tables"][1]);
        let columns = &items["columns"];
        assert_eq!(
            pluck(columns, "type"),
            json!(["integer", "string", "enum", "decimal", "boolean", "datetime", "integer"])
        );
        assert_eq!(pluck(columns, "nullable"), json!([false, false, true, true, true, true, true]));
        assert_eq!(columns[2]["values"], json!(["new", "so'ld"]));
        assert_eq!(
            [&columns[2]["default"], &columns[3]["default"], &columns[4]["default"]],
            [&json!("new"), &Value::Null, &json!("true")]
        );
        assert!(columns[5]["default"].as_str().unwrap().to_lowercase().starts_with("current_timestamp"));
        assert!(columns[6]["generated"].as_str().unwrap().contains("* "));
        assert_eq!(pluck(&shops["columns"], "default"), json!([null, "it's", "-1"]));
        assert_eq!(items["primary_key"], json!(["the code", "shop"]));
        assert_eq!(
            items["indexes"][0],
            json!({"name": "items_price", "columns": ["price", "state"], "unique": true, "where": null})
        );
        assert!(pluck(&items["checks"], "name").as_array().unwrap().contains(&json!("priced")));
        assert_eq!(items["triggers"], json!([{"name": "gone", "events": ["DELETE"]}]));
        assert_eq!(pluck(&schema["views"][0]["columns"], "name"), json!(["name"]));
        let link = json!({"from": "items", "columns": ["shop"], "to": "shops", "to_columns": ["id"], "where": null,
            "origin": "foreign_key", "source": null, "on_delete": "cascade", "dependent": false,
            "counter_caches": [{"column": "item_count", "where": null, "origin": "convention"}]});
        assert_eq!(schema["links"], json!([link]));
    });
}

#[test]
fn the_number_of_queries_does_not_grow_with_the_tables() {
    for_each_engine(|engine| {
        let app = shop(engine);
        let queries = || app.cake("schema --verbose").success().stderr.matches("sql: ").count();
        let before = queries();
        for number in 0..12 {
            app.sql(&format!(
                "CREATE TABLE t{number} (id INTEGER PRIMARY KEY, a INTEGER UNIQUE REFERENCES shops (id))"
            ));
        }
        assert!(before > 0);
        assert_eq!(queries(), before);
    });
}

#[test]
fn mysql_tells_its_storage_engine_collation_and_enums() {
    for_engines(&[Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, e ENUM('a,b', 'c''d'), j JSON) ENGINE=MyISAM COLLATE latin1_bin");
        let table = &app.cake("schema t --json").success().json()["tables"][0];
        assert_eq!([&table["storage_engine"], &table["collation"]], ["MyISAM", "latin1_bin"]);
        assert_eq!(pluck(&table["columns"], "auto_increment"), json!([true, false, false]));
        assert_eq!(
            (&table["columns"][1]["values"], &table["columns"][2]["type"]),
            (&json!(["a,b", "c'd"]), &json!("json"))
        );
    });
}

#[test]
fn postgres_reads_enums_domains_and_a_partitioned_table_as_one() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TYPE mood AS ENUM ('up', 'down'); CREATE DOMAIN year AS INTEGER;
             CREATE TABLE t (id SERIAL, m mood DEFAULT 'up', y year, tags TEXT[]) PARTITION BY RANGE (id);
             CREATE TABLE t_1 PARTITION OF t DEFAULT; CREATE SCHEMA other; CREATE TABLE other.u (id INTEGER)",
        );
        let tables = &app.cake("schema --json").success().json()["tables"];
        assert_eq!(pluck(tables, "name"), json!(["t"]));
        assert_eq!(pluck(&tables[0]["columns"], "type"), json!(["integer", "enum", "integer", "other"]));
        assert_eq!(tables[0]["columns"][1]["default"], "up");
        let other = app.cake(&format!("schema --json --database-url {}?schema=other", app.url())).success().json();
        assert_eq!(pluck(&other["tables"], "name"), json!(["u"]));
    });
}

#[test]
fn sqlite_reads_past_a_broken_view_and_keys_in_another_case() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE Shops (Id INTEGER PRIMARY KEY, name TEXT COLLATE NOCASE); CREATE TABLE items (s REFERENCES SHOPS);
         CREATE VIEW broken AS SELECT a FROM nowhere; CREATE VIRTUAL TABLE search USING fts5(body)",
    );
    let schema = app.cake("schema --json").success().json();
    assert_eq!(pluck(&schema["tables"], "name"), json!(["Shops", "items", "search"]));
    assert_eq!(schema["tables"][0]["columns"][1]["collation"], "NOCASE");
    assert_eq!((&schema["links"][0]["to"], &schema["links"][0]["to_columns"]), (&json!("Shops"), &json!(["Id"])));
}

const LEGACY: &str = "CREATE TABLE users (id INTEGER PRIMARY KEY, written INTEGER);
    CREATE TABLE posts (id INTEGER PRIMARY KEY, author_id INTEGER, user_id INTEGER, post_id INTEGER, external_id INTEGER);
    CREATE TABLE tags (id INTEGER PRIMARY KEY, parent_id INTEGER);
    CREATE TABLE posts_tags (id INTEGER PRIMARY KEY, post_id INTEGER, tag_id VARCHAR(11), note TEXT);
    CREATE TABLE attachments (model VARCHAR(9), foreign_key INTEGER)";

#[test]
fn names_give_links_and_join_tables() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(LEGACY);
        let expected =
            ["posts.user_id users", "posts_tags.post_id posts", "posts_tags.tag_id tags", "tags.parent_id tags"];
        assert_eq!(links(&app), expected.map(|link| format!("{link} convention")));
        assert_eq!(
            pluck(&app.cake("schema --json").json()["tables"], "join_table"),
            json!([false, false, true, false, false])
        );
    });
}

#[test]
fn relations_add_links_and_deny_guesses() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(LEGACY).write(
        "cake.yml",
        "relations:
  - {from: posts.author_id, to: users, counter_cache: written}
  - {from: posts.user_id, to: none}
  - {from: attachments.foreign_key, to: posts, where: \"model = 'Post'\"}
",
    );
    insta::assert_snapshot!("overview", app.cake("schema").transcript());
    insta::assert_snapshot!("mermaid", app.cake("schema posts --format mermaid").transcript());
    app.write("cake.yml", "relations:\n  - {from: posts.autor_id, to: users}\n");
    app.cake("schema").exits(2).says("cake.yml:2").says("did you mean `author_id`?");
}

#[test]
fn one_table_is_shown_in_full() {
    insta::assert_snapshot!("detail", shop(Engine::Sqlite).cake("schema items").transcript());
}

#[test]
fn a_prefix_hides_other_apps_tables_and_ours() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.write("cake.yml", "connections:\n  default: {url: \"${DATABASE_URL}\", prefix: b_}\n");
        app.sql(
            "CREATE TABLE b_posts (id INTEGER PRIMARY KEY); CREATE TABLE b_comments (post_id INTEGER);
             CREATE TABLE posts (id INTEGER PRIMARY KEY); CREATE TABLE ranks (post_id INTEGER); CREATE TABLE b__cake_x (post_id INTEGER)",
        );
        assert_eq!(pluck(&app.cake("schema --json").json()["tables"], "name"), json!(["comments", "posts"]));
        assert_eq!(links(&app), ["comments.post_id posts convention"]);
        app.cake("schema ranks").exits(2).says("there is no table `ranks`");
    });
}

#[test]
fn other_tools_histories_are_not_the_apps_tables_unless_they_are_named() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let histories = ["phinxlog", "debug_kit_phinxlog", "cake_migrations", "cake_seeds", "_sqlx_migrations"];
        for table in histories.into_iter().chain(["schema_migrations", "posts"]) {
            app.sql(&format!("CREATE TABLE {table} (id INTEGER NOT NULL PRIMARY KEY, title VARCHAR(20))"));
        }
        assert_eq!(pluck(&app.cake("schema --json").success().json()["tables"], "name"), json!(["posts"]));
        let baked = app.cake("bake all --dry-run --json").success().json();
        assert_eq!(baked["skipped"].as_array().unwrap().len(), histories.len());
        app.cake("migrate generate --dry-run").success().says("posts").never_says("phinxlog").never_says("_migrations");

        app.write("fixtures/phinxlog.yml", "- {id: 7, title: first}\n");
        app.cake("seed").success();
        assert_eq!(app.db().value("SELECT title FROM phinxlog").unwrap().as_str(), Some("first"));
    });
}
