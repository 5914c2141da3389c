//! What goes with a row, and what does not.

use serde_json::json;

use super::{app, dump, for_each_storage, ids, prune, prune_and_restore, rule};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

const POSTS: &str = "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (2, YOUNG), (12, OLD);";

const SHOP: &str = "CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER); INSERT INTO comments VALUES (1, 1), (2, 2), (3, 12), (4, 12);
    CREATE TABLE orders (id INTEGER PRIMARY KEY, comment_id INTEGER); INSERT INTO orders VALUES (1, 4);
    CREATE TABLE bookmarks (id INTEGER PRIMARY KEY, post_id INTEGER); INSERT INTO bookmarks VALUES (1, 1), (2, 12);
    CREATE TABLE visits (post_id INTEGER); INSERT INTO visits VALUES (1);";
const SHOP_LINKS: &str = "dependents: {comments: delete, orders: protect, bookmarks.post_id: nullify, visits: ignore}";

#[test]
fn protect_spares_the_whole_tree_above_and_beside_it() {
    for_each_storage(|storage| {
        let app = app(storage, &format!("{POSTS}{SHOP}"), &rule("posts", SHOP_LINKS));
        prune_and_restore(&app, "", |report| {
            assert_eq!(
                [&report["nullified"], &report["kept"]],
                [&json!({"bookmarks.post_id": 1}), &json!({"protected": 1})]
            );
            assert_eq!([ids(&app, "posts"), ids(&app, "comments")], ["2 12", "2 3 4"]);
            assert_eq!(app.rows("SELECT post_id FROM bookmarks ORDER BY id"), ["NULL", "12"]);
            assert_eq!((app.count("visits"), &report["more_due"]), (1, &json!(false)));
        });
    });
}

#[test]
fn a_dry_run_shows_the_tree_and_the_missing_indexes() {
    // The other tables have no index either, and are too small to need one.
    let sql = format!("{POSTS}{SHOP} INSERT INTO comments VALUES {}", ["(NULL, 2)"; 1_000].join(", "));
    insta::assert_snapshot!(
        "dry_run",
        app(Engine::Sqlite, &sql, &rule("posts", SHOP_LINKS)).cake("prune --dry-run").transcript()
    );
}

#[test]
fn an_undecided_link_stops_the_run_and_gives_the_line_to_add() {
    for_each_engine(|engine| {
        let sql = format!(
            "{POSTS} CREATE TABLE ranks (post_id INTEGER); CREATE TABLE sales (item INTEGER, FOREIGN KEY (item) REFERENCES posts (id))"
        );
        let app = app(engine, &sql, &rule("posts", ""));
        app.cake("prune").exits(2).says("dependents: {ranks.post_id: delete, sales.item: delete}");
        app.cake("prune --table posts --older-than 30d --yes").exits(2).says("--cascade");
        app.write("cake.yml", rule("posts", "dependents: {ranks: ignore, sales: ignore}"));
        app.cake("prune").exits(2).says("sales.item cannot be ignored");
        assert_eq!(app.count("posts"), 3);
    });
}

#[test]
fn a_foreign_keys_own_actions_are_counted_and_archived() {
    for_each_engine(|engine| {
        let child = |name: &str, action: &str| {
            format!(
                "CREATE TABLE {name} (id INTEGER PRIMARY KEY, p INTEGER DEFAULT 2, FOREIGN KEY (p) REFERENCES posts (id) ON DELETE {action});
                 INSERT INTO {name} VALUES (1, 1), (2, 2);"
            )
        };
        let default = if engine == Engine::MySql { "SET NULL" } else { "SET DEFAULT" };
        let app = app(
            engine,
            &[POSTS, &child("a", "CASCADE"), &child("b", "SET NULL"), &child("c", default)].concat(),
            &rule("posts", ""),
        );
        prune_and_restore(&app, "", |report| {
            assert_eq!(
                [&report["deleted"], &report["nullified"]],
                [&json!({"posts": 2, "a": 1}), &json!({"b.p": 1, "c.p": 1})]
            );
            assert_eq!(app.count("c WHERE p = 2"), if engine == Engine::MySql { 1 } else { 2 });
        });
    });
}

#[test]
fn a_rule_beats_a_cascading_key_and_not_null_cannot_be_nullified() {
    for_each_engine(|engine| {
        let sql = format!(
            "{POSTS} CREATE TABLE a (p INTEGER NOT NULL, FOREIGN KEY (p) REFERENCES posts (id) ON DELETE CASCADE); INSERT INTO a VALUES (1)"
        );
        let app = app(engine, &sql, &rule("posts", "dependents: {a: nullify}"));
        app.cake("prune").exits(2).says("a.p cannot be nullified");
        app.write("cake.yml", rule("posts", "dependents: {a: protect}"));
        prune(&app, "");
        assert_eq!(ids(&app, "posts"), "1 2");
    });
}

#[test]
fn a_chain_deeper_than_any_engine_cascades_goes_whole() {
    for_each_engine(|engine| {
        let depth = if engine == Engine::Sqlite { 1_100 } else { 40 };
        let chain: Vec<String> = (2..=depth).map(|id| format!("({id}, {}, YOUNG)", id - 1)).collect();
        let sql = format!(
            "CREATE TABLE pages (id INTEGER PRIMARY KEY, up INTEGER NOT NULL, modified DATETIME, FOREIGN KEY (up) REFERENCES pages (id) ON DELETE CASCADE);
             INSERT INTO pages VALUES (0, 0, YOUNG), (1, 1, OLD), {}",
            chain.join(", ")
        );
        let app = app(engine, &sql, &rule("pages", ""));
        prune_and_restore(&app, "", |report| {
            assert_eq!((&report["deleted"]["pages"], ids(&app, "pages")), (&json!(depth), "0".to_owned()))
        });
    });
}

#[test]
fn ids_are_compared_in_the_childs_own_type() {
    for_each_storage(|storage| {
        let untyped = if storage.engine == Engine::Sqlite { "" } else { "TEXT" };
        let sql = format!(
            "{POSTS} CREATE TABLE notes (post_id VARCHAR(11)); INSERT INTO notes VALUES ('12'), ('12abc'), ('012'), ('2');
             CREATE TABLE marks (post_id {untyped}); INSERT INTO marks VALUES ('12'), ('2'); INSERT INTO marks VALUES (1)"
        );
        let app = app(storage, &sql, &rule("posts", "dependents: {notes: delete, marks: delete}"));
        prune_and_restore(&app, "", |_| {
            assert_eq!(app.rows("SELECT post_id FROM notes ORDER BY 1"), ["012", "12abc", "2"]);
            assert_eq!(app.rows("SELECT post_id FROM marks"), ["2"]);
        });
    });
}

#[test]
fn a_links_condition_cannot_read_the_parents_columns() {
    for_each_engine(|engine| {
        let relation = "relations: [{from: files.owner, to: posts, where: \"modified IS NOT NULL\"}]";
        let sql = format!("{POSTS} CREATE TABLE files (owner INTEGER); INSERT INTO files VALUES (1)");
        let app = app(engine, &sql, &format!("{relation}\n{}", rule("posts", "dependents: {files: delete}")));
        app.cake("prune").exits(2).says("does not work on table `files`");
    });
}

#[test]
fn parents_that_share_a_key_are_refused() {
    for_each_engine(|engine| {
        let sql = "CREATE TABLE posts (id INTEGER, modified DATETIME); INSERT INTO posts VALUES (1, OLD), (1, YOUNG);
            CREATE TABLE ranks (post_id INTEGER); INSERT INTO ranks VALUES (1)";
        app(engine, sql, &rule("posts", "dependents: {ranks: delete}"))
            .cake("prune")
            .exits(2)
            .says("which several rows share");
    });
}

#[test]
fn a_counter_is_recounted_by_its_own_condition_and_can_be_denied() {
    for_each_storage(|storage| {
        let sql = format!(
            "{POSTS} CREATE TABLE users (id INTEGER PRIMARY KEY, liked INTEGER, comment_count INTEGER); INSERT INTO users VALUES (1, 77, 99);
             CREATE TABLE comments (post_id INTEGER, user_id INTEGER, good INTEGER); INSERT INTO comments VALUES (1, 1, 1), (2, 1, 1), (2, 1, 0)"
        );
        for (counters, counts) in [("{liked: \"good = 1\"}", "1|99"), ("none", "77|99")] {
            let relation = format!("relations: [{{from: comments.user_id, to: users, counter_cache: {counters}}}]");
            let app = app(storage, &sql, &format!("{relation}\n{}", rule("posts", "dependents: {comments: delete}")));
            prune_and_restore(&app, "", |_| assert_eq!(app.rows("SELECT liked, comment_count FROM users"), [counts]));
        }
    });
}

#[test]
fn nullifying_moves_no_timestamp() {
    for_engines(&[Engine::MySql], |engine| {
        let sql = format!(
            "{POSTS} CREATE TABLE pins (post_id INTEGER, seen DATETIME ON UPDATE CURRENT_TIMESTAMP); INSERT INTO pins VALUES (1, OLD)"
        );
        let app = app(engine, &sql, &rule("posts", "dependents: {pins: nullify}"));
        prune_and_restore(&app, "", |_| assert_eq!(app.rows("SELECT * FROM pins"), ["NULL|2025-06-01 00:00:00"]));
    });
}

#[test]
fn a_trigger_that_cancels_a_delete_ends_the_run_with_the_children_whole() {
    for_each_engine(|engine| {
        let trigger = match engine {
            Engine::Sqlite => "CREATE TRIGGER spare BEFORE DELETE ON posts BEGIN SELECT RAISE(IGNORE); END",
            Engine::MySql => "CREATE TRIGGER spare BEFORE DELETE ON posts FOR EACH ROW SIGNAL SQLSTATE '45000'",
            Engine::Postgres => {
                "CREATE FUNCTION f() RETURNS trigger AS 'BEGIN RETURN NULL; END' LANGUAGE plpgsql;
                 CREATE TRIGGER spare BEFORE DELETE ON posts FOR EACH ROW EXECUTE FUNCTION f()"
            }
        };
        let app = app(engine, &format!("{POSTS}{SHOP}{trigger}"), &rule("posts", SHOP_LINKS));
        app.cake("prune --dry-run").success().says("neither counted nor archived: spare on posts");
        let before = dump(&app);
        app.cake("prune").exits(1).says("spare on posts").says("0 rows had been deleted");
        assert_eq!((dump(&app), super::archives(&app).len()), (before, 0));
    });
}

#[test]
fn a_cascading_key_from_another_schema_is_refused() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let ours = app(engine, POSTS, &rule("posts", ""));
        let other = app(engine, "SELECT 1", "");
        let table = |name: &str, parent: &str| {
            format!("CREATE TABLE {name} (p INTEGER, FOREIGN KEY (p) REFERENCES {parent} (id) ON DELETE CASCADE)")
        };
        match engine {
            Engine::MySql => other.sql(&table("far", &format!("{}.posts", ours.url().rsplit('/').next().unwrap()))),
            _ => ours.sql(&format!("CREATE SCHEMA s; {}", table("s.far", "posts"))),
        };
        ours.cake("prune").exits(2).says(".far has a foreign key to `posts`");
    });
}

#[test]
fn more_children_than_can_be_bound_go_in_one_batch() {
    for_each_engine(|engine| {
        let text = if engine == Engine::MySql { "CHAR" } else { "TEXT" };
        let sql = format!(
            "{POSTS} CREATE TABLE n (i INTEGER); INSERT INTO n VALUES {};
             CREATE TABLE comments (id VARCHAR(9) PRIMARY KEY, post_id INTEGER);
             INSERT INTO comments SELECT CAST(a.i * 1000 + b.i AS {text}), 1 FROM n a, n b;
             CREATE TABLE votes (comment_id VARCHAR(9) PRIMARY KEY); INSERT INTO votes VALUES ('0'), ('256256'), ('kept')",
            (0..257).map(|i| format!("({i})")).collect::<Vec<_>>().join(", ")
        );
        let app = app(engine, &sql, "");
        let run = app.cake("prune --table posts --older-than 30d --cascade --yes --json").success();
        assert_eq!(run.json()["rules"][0]["deleted"], json!({"posts": 2, "comments": 257 * 257, "votes": 2}));
    });
}

#[test]
fn postgres_prunes_partitions_by_rows_and_leaves_heirs_alone() {
    for_engines(&[Engine::Postgres], |engine| {
        let sql = format!(
            "{POSTS} CREATE TABLE drafts () INHERITS (posts); INSERT INTO drafts VALUES (1, YOUNG);
             CREATE TABLE logs (id INTEGER, modified DATETIME) PARTITION BY LIST (id); CREATE TABLE l1 PARTITION OF logs FOR VALUES IN (1);
             CREATE TABLE l2 PARTITION OF logs DEFAULT; INSERT INTO logs VALUES (1, OLD), (2, OLD), (2, YOUNG)"
        );
        let app = app(engine, &sql, &format!("{}\n  logs: {{older_than: 30d, archive: archives}}", rule("posts", "")));
        prune_and_restore(&app, "", |_| assert_eq!([ids(&app, "posts"), ids(&app, "logs")], ["1 2", "2"]));
    });
}

#[test]
fn nothing_is_deleted_along_a_link_whose_condition_could_not_be_read() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, modified DATETIME);
             CREATE TABLE files (id INTEGER PRIMARY KEY, model VARCHAR(9), foreign_key INTEGER);
             INSERT INTO posts VALUES (4, '2020-01-01 00:00:00');
             INSERT INTO files VALUES (1, 'Post', 4), (2, 'Photo', 4), (3, 'Photo', 5)",
        );
        let files = "['foreignKey' => 'foreign_key', 'dependent' => true, 'conditions' => ['File.model' => KIND]]";
        app.write("Config/core.php", "<?php").write(
            "Model/Post.php",
            format!("<?php class Post extends AppModel {{ var $hasMany = ['File' => {files}]; }}"),
        );
        let rule = "prune:\n  posts: {older_than: 1 year, dependents: {files: delete}}\n";
        app.write("cake.yml", rule);

        app.cake("prune --table posts --before 2021-01-01 --cascade --yes").exits(2).says("could not be read");
        app.cake("prune").exits(2).says("{from: files.foreign_key, to: posts, where: SQL}");
        app.cake("prune orphans --delete --yes").success();
        assert_eq!((app.count("posts"), app.count("files")), (1, 3));

        app.write(
            "cake.yml",
            format!("{rule}relations:\n  - {{from: files.foreign_key, to: posts, where: \"model = 'Post'\"}}\n"),
        );
        app.cake("prune").success();
        assert_eq!(app.rows("SELECT id FROM files ORDER BY id"), ["2", "3"]);
    });
}

#[test]
fn an_id_too_large_for_its_childs_column_takes_no_child() {
    for_each_storage(|storage| {
        let sql = "CREATE TABLE posts (id BIGINT PRIMARY KEY, modified DATETIME);
             CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id SMALLINT);
             INSERT INTO posts VALUES (-32768, OLD), (1, YOUNG), (32767, OLD), (65537, OLD), (4294967297, OLD);
             INSERT INTO comments VALUES (1, -32768), (2, 1), (3, 32767)";
        let app = app(storage, sql, &rule("posts", "dependents: {comments: delete}"));
        prune_and_restore(&app, "--batch-size 1", |_| {
            assert_eq!([ids(&app, "posts"), ids(&app, "comments")], ["1", "2"])
        });
    });
}
