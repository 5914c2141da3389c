//! Baked crates are formatted, pass clippy, and pass their own tests and those in `data/`.

use super::baked::{Baked, app_with, counting_key};
use crate::support::{Engine, TestApp, for_each_engine, repository};

const OWN_MODEL: &str = "web/src/models/books.rs";

#[test]
fn the_blog_passes_its_checks_and_its_tests_leave_the_database_alone() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        app.cake("seed").success();
        let columns = "name VARCHAR(80), price DECIMAL(8, 2), due DATE, in_stock BOOLEAN";
        app.sql(&format!("CREATE TABLE products (id {}, {columns})", counting_key(engine)));
        app.cake("bake all").success();
        let contents = || (app.rows("SELECT * FROM posts ORDER BY id"), app.rows("SELECT * FROM users ORDER BY id"));
        let before = contents();
        let passed =
            Baked::new(&app, "blog").with_checks("blog_checks.rs").with_checks("fault_checks.rs").passes_its_checks();
        assert!(passed >= 60, "only {passed} tests ran");
        assert_eq!(contents(), before);
    });
}

#[test]
fn odd_and_reported_schemas_pass_their_checks() {
    for_each_engine(|engine| {
        let app = app_with(engine, &["odd.sql", "reports.sql"]);
        app.sql(match engine {
            Engine::Sqlite => "CREATE TABLE natives (id INTEGER PRIMARY KEY, untyped, odd GEOMETRY, data JSON, n INT, twice INT AS (n * 2))",
            Engine::Postgres => {
                "CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN age AS int;
                CREATE SCHEMA far; CREATE TYPE far.pair AS (a int, b int); CREATE FUNCTION code() RETURNS text RETURN 'c';
                CREATE TABLE strays (n serial, id text PRIMARY KEY DEFAULT code(), pair far.pair, spot point NOT NULL, bits bit(3) NOT NULL);
                CREATE TABLE natives (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), mood mood NOT NULL, age age, words text[] NOT NULL,
                  host inet, found tsvector NOT NULL, data jsonb, at timestamptz NOT NULL, n int, twice int GENERATED ALWAYS AS (n * 2) STORED)"
            }
            Engine::MySql => {
                "CREATE TABLE strays (id CHAR(36) NOT NULL DEFAULT (uuid()) PRIMARY KEY, spot POINT NOT NULL);
                CREATE TABLE parts (code BINARY(16), n INT AUTO_INCREMENT, PRIMARY KEY (code, n)) ENGINE=MyISAM;
                CREATE TABLE natives (id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, mood ENUM('sad', 'glad') NOT NULL,
                  extras SET('a', 'b') NOT NULL, made YEAR NOT NULL, flag BIT(1) NOT NULL, digest BINARY(4), spot POINT,
                  at DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00', n INT, twice INT AS (n * 2)) ENGINE=MyISAM"
            }
        });
        app.copy(&repository("tests/bake/data/odd.yml"), "cake.yml");
        app.cake("bake all").success().says("phinxlog: it is a migration tool's history");
        let hiding = "        if _visitor.is_trusted() { self } else { self.compare(\"book_id\", \"<>\", 1) }\n";
        app.write(OWN_MODEL, app.read(OWN_MODEL).replace("        self\n", hiding));
        let passed = Baked::new(&app, "odd").with_checks("odd_checks.rs").passes_its_checks();
        assert!(passed >= 110, "only {passed} tests ran");
    });
}

#[test]
fn an_app_with_uploads_passes_its_checks() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT NOT NULL, password TEXT);
        CREATE TABLE albums (id INTEGER PRIMARY KEY, user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
          title TEXT NOT NULL, cover VARCHAR(60), attachment TEXT, logo TEXT, image_url TEXT, modified_by INTEGER NOT NULL)",
    );
    app.write("cake.yml", "bake: {uploads: {albums.logo: none}}").cake("bake all").success();
    assert_eq!(app.read("web/src/models/generated/albums.rs").matches(".upload(").count(), 2);
    let passed = Baked::new(&app, "uploads").with_checks("upload_checks.rs").passes_its_checks();
    assert!(passed >= 14, "only {passed} tests ran");
}

#[test]
fn a_crate_compiles_whichever_parts_of_a_prefixed_schema_are_baked() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write(
        "cake.yml",
        "timezone: America/Port-au-Prince\nconnections: {default: {url: '${DATABASE_URL}', prefix: b_}}\n",
    );
    app.sql(
        "CREATE TABLE b_blog_posts (id INTEGER PRIMARY KEY, title TEXT NOT NULL); CREATE TABLE b_tags (id INTEGER PRIMARY KEY);
        CREATE TABLE b_notes (id INTEGER PRIMARY KEY, blog_post_id INTEGER); CREATE TABLE others (id INTEGER PRIMARY KEY)",
    );
    app.cake("bake model BlogPost").success().says("whoever reaches the app can change its data");
    let baked = Baked::new(&app, "parts");
    assert_eq!(baked.passes_its_checks(), 0);
    assert!(app.path("web/src/models/notes.rs").exists() && !app.path("web/src/models/tags.rs").exists());

    app.cake("bake test blog_posts").success();
    assert_eq!(baked.passes_its_checks(), 4);
    assert!(app.read("web/src/controllers/blog_posts.rs").contains("\"/blog-posts\""));
    assert!(!app.path("web/src/controllers/notes.rs").exists());
}
