//! The walk-throughs are run as they stand, each in the kind of app that it is written for.

use std::path::Path;

use super::{blocks, copy_the_blog, make_cakephp_5, printed, shell};
use crate::support::{Engine, TestApp, for_each_engine, for_engines, program, repository};

/// Whether `line` is `shown`, where `…` stands for any text and spacing does not count.
fn fits(shown: &str, line: &str) -> bool {
    let squeezed = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let (shown, line) = (squeezed(shown), squeezed(line));
    let mut parts = shown.split('…');
    let rest = line.strip_prefix(parts.next().unwrap());
    let rest = rest.and_then(|rest| parts.try_fold(rest, |rest, part| Some(rest.split_once(part)?.1)));
    rest.is_some_and(|rest| rest.is_empty() || shown.ends_with('…'))
}

/// The blocks under a heading.
fn section(page: &str, heading: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(repository(page)).unwrap();
    let section = text.split("\n## ").find(|section| section.starts_with(&format!("{heading}\n"))).unwrap();
    blocks(section).map(|(language, lines)| (language.to_owned(), lines.to_owned())).collect()
}

/// Saves each YAML block as `cake.yml`, and runs each session in one shell. Every line that it shows must be printed.
fn follow(blocks: &[(String, String)], folder: &Path, variables: &[(&str, &str)]) {
    for (language, lines) in blocks.iter().filter(|(language, _)| language != "sh") {
        if language == "yaml" {
            std::fs::write(folder.join("cake.yml"), lines).unwrap();
            continue;
        }
        let (commands, shown): (Vec<&str>, Vec<&str>) = lines.lines().partition(|line| line.starts_with("$ "));
        let step = |line: &&str| match &line[2..] {
            "cake check" => "cake check; [ $? = 3 ] || exit 1\n".to_owned(),
            call => format!("{{ {call}; }} || exit\n"),
        };
        let output = shell(&commands.iter().map(step).collect::<String>(), folder, variables);
        let printed = printed(&output);
        assert!(output.status.success(), "{printed}");
        for shown in shown {
            assert!(printed.lines().any(|line| fits(shown, line)), "no {shown:?} in:\n{printed}");
        }
    }
}

fn add_php_migration(app: &TestApp, file: &str, body: &str) {
    let class = file.split_once('_').unwrap().1;
    let code =
        format!("<?php class {class} extends \\Migrations\\AbstractMigration {{ function change() {{ {body} }} }}");
    app.write(&format!("config/Migrations/{file}.php"), code);
}

fn add_php_migrations(app: &TestApp) {
    let tables = "$this->table('posts')->addColumn('modified', 'datetime')->create();
        $this->table('comments')->addColumn('post_id', 'integer')->addIndex(['post_id'])->create();
        $this->table('logins')->addColumn('ip', 'string', ['null' => true])->addColumn('created', 'datetime')->create();";
    add_php_migration(app, "20250101090000_Initial", tables);
    let title = "$this->table('posts')->addColumn('title', 'string', ['null' => true])->update();";
    add_php_migration(app, "20260105090000_AddTitle", title);
}

#[test]
fn a_cakephp_5_app_is_migrated_pruned_and_one_post_restored() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        let url = match engine {
            Engine::Sqlite => format!("sqlite://127.0.0.1/{}", app.path("test.sqlite").display()),
            Engine::Postgres | Engine::MySql => app.url().to_owned(),
        };
        make_cakephp_5(&app, &url);
        add_php_migrations(&app);
        app.cake("migrate up").success();
        app.sql(
            "INSERT INTO posts VALUES (1, '2020-01-01 00:00:00'), (2, '2020-01-01 00:00:00'), (3, '2999-01-01 00:00:00');
             INSERT INTO comments VALUES (1, 1), (2, 2), (3, 3);
             INSERT INTO logins VALUES (1, '192.0.2.1', '2020-01-01 00:00:00'), (2, '192.0.2.2', '2999-01-01 00:00:00')",
        );
        app.disconnect();

        follow(&section("README.md", "A CakePHP 3 to 5 app"), &app.path(""), &[]);

        assert_eq!(
            app.rows("SELECT id FROM posts UNION ALL SELECT post_id FROM comments ORDER BY 1"),
            ["1", "1", "3", "3"]
        );
        assert_eq!(
            (app.rows("SELECT ip FROM logins ORDER BY id"), app.count("phinxlog")),
            (vec!["NULL".into(), "192.0.2.2".into()], 2)
        );
    });
}

#[test]
fn the_ci_recipe_passes_in_a_cakephp_5_app_and_fails_on_a_new_loss_of_data() {
    for_engines(&[Engine::MySql], |engine| {
        let app = TestApp::empty(engine);
        // As in a checkout, which lacks the settings of any real database.
        make_cakephp_5(&app, "sqlite://127.0.0.1/absent/app.sqlite");
        app.write("config/routes.php", "<?php return function ($routes) { $routes->redirect('/old', '/'); };");
        add_php_migrations(&app);
        let workflow = &section("docs/pipelines.md", "GitHub Actions")[0].1;
        let steps = workflow.lines().filter_map(|line| line.trim().strip_prefix("- run: "));
        let script = Vec::from_iter(steps).join(" && ");
        let run = || shell(&script, &app.path(""), &[("DATABASE_URL", app.url()), ("CAKE_SINCE", "0")]);

        let output = run();
        assert!(output.status.success(), "{}", printed(&output));
        assert_eq!(app.count("phinxlog"), 2);
        add_php_migration(&app, "20260201090000_Drop", "$this->table('posts')->removeColumn('title')->update();");
        assert_eq!(run().status.code(), Some(3));
    });
}

/// A CakePHP 2 app in the folder `blog`, with a wrong counter.
fn inherited_app(engine: Engine) -> TestApp {
    let app = TestApp::empty(engine);
    let options = if engine == Engine::MySql { "ENGINE=MyISAM CHARSET=latin1" } else { "" };
    app.sql(&format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, title VARCHAR(80), comment_count INTEGER, modified DATETIME) {options};
         CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER) {options};
         INSERT INTO posts VALUES (1, 'Café', 5, '2020-01-01 00:00:00'), (2, 'Tea', 1, '2999-01-01 00:00:00');
         INSERT INTO comments VALUES (1, 1), (2, 2)"
    ));
    let settings = app.db().settings().clone();
    let database = match engine {
        Engine::MySql => format!(
            "['datasource' => 'Database/Mysql', 'host' => '127.0.0.1', 'port' => {}, 'login' => '{}', 'password' => '{}', 'database' => '{}']",
            settings.port.unwrap(),
            settings.user.unwrap(),
            settings.password.unwrap().reveal(),
            settings.database
        ),
        _ => format!("['datasource' => 'Database/Sqlite', 'database' => '{}']", app.path("test.sqlite").display()),
    };
    app.write("blog/index.php", "<?php")
        .write("blog/Config/core.php", "<?php")
        .write("blog/Config/database.php", format!("<?php class DATABASE_CONFIG {{ public $default = {database}; }}"))
        .write("blog/Config/routes.php", "<?php Router::connect('/', ['controller' => 'posts', 'action' => 'index']);")
        .write(
            "blog/Controller/PostsController.php",
            "<?php class PostsController extends AppController { function index() {} }",
        )
        .write(
            "blog/Model/Post.php",
            "<?php class Post extends AppModel { public $hasMany = ['Comment' => ['dependent' => true]]; }",
        )
        .write(
            "blog/Model/Comment.php",
            "<?php class Comment extends AppModel { public $belongsTo = ['Post' => ['counterCache' => true]]; }",
        );
    app
}

#[test]
fn an_inherited_app_is_checked_repaired_and_given_a_rule() {
    let app = inherited_app(Engine::Sqlite);
    follow(&section("README.md", "An inherited CakePHP 1.x or 2.x app"), &app.path("blog"), &[]);
    assert_eq!(app.rows("SELECT comment_count FROM posts ORDER BY id"), ["1", "1"]);
}

#[test]
fn an_old_app_is_upgraded() {
    for_engines(&[Engine::MySql], |engine| {
        let app = inherited_app(engine);
        follow(&section("docs/recipes.md", "Upgrade an old app"), &app.path("blog"), &[]);
        assert_eq!(app.rows("SELECT HEX(title) FROM posts WHERE id = 1"), ["436166C3A9"]);
        app.sql("DELETE FROM posts WHERE id = 1");
        assert_eq!(app.rows("SELECT post_id FROM comments"), ["2"]);
        assert!(
            app.read("new/config/routes.php").contains("'Posts'")
                && app.path("new/src/Model/Table/PostsTable.php").exists()
        );
    });
}

#[test]
fn a_project_is_started_and_a_services_sql_files_are_applied() {
    let app = TestApp::empty(Engine::Sqlite);
    let blocks = section("README.md", "A new project, or a service with SQL migrations");
    follow(&blocks[..1], &app.path(""), &[]);
    assert!(app.read("shop/web/templates/products/form.html").contains("sku"));

    let file = "-- migrate:up\nCREATE TABLE jobs (id INTEGER PRIMARY KEY);\n-- migrate:down\nDROP TABLE jobs;\n";
    app.write("service/db/migrations/20260105090000_create_jobs.sql", file);
    follow(&blocks[1..], &app.path("service"), &[("DATABASE_URL", app.url())]);
    assert_eq!(
        (app.rows("SELECT version FROM schema_migrations"), app.count("jobs")),
        (vec!["20260105090000".into()], 0)
    );
}

#[test]
fn the_example_blog_runs_and_its_pages_can_then_be_renamed() {
    let app = TestApp::empty(Engine::Sqlite);
    copy_the_blog(&app);
    follow(&section("docs/recipes.md", "Try the example blog"), &app.path(""), &[]);
    if program("sqlite3").is_some() {
        follow(&section("docs/recipes.md", "Rename pages and keep their URLs"), &app.path(""), &[]);
    }
}
