//! Chromium uses the baked blog as a person would. With `CAKE_TEST_SCREENSHOTS` set to a folder,
//! each step leaves a picture there.

mod driver;
mod forms;

use std::process::Command;

use super::baked::Baked;
use super::http;
use crate::support::{Engine, TestApp, program, repository};
use driver::Browser;

const TITLE: &str = "Hello <script>document.title = 'run'</script>";
const DEVICES: [(&str, u32, u32); 2] = [("desktop", 1200, 560), ("phone", 390, 800)];

#[test]
fn a_person_logs_in_and_adds_edits_and_deletes_a_post() {
    let Some(chromedriver) = program("chromedriver") else { return };
    let app = TestApp::blog(Engine::Sqlite);
    app.cake("seed").success();
    app.sql("CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT, price DECIMAL(8, 2), due DATE, photo TEXT)");
    app.write("cake.yml", app.read("cake.yml").replace("out: web", "out: web, access: {admins: ada@example.com}"));
    app.cake("bake all").success();
    let baked = Baked::new(&app, "browsed").built();
    baked.make_user("ada@example.com", "correct horse");
    let (server, browser) = (baked.serve(), Browser::start(Command::new(chromedriver)));
    let site = format!("http://127.0.0.1:{}", server.port);
    let posts = app.count("posts");

    browser.open(&format!("{site}/posts/add"));
    browser.fill("email", "ada@example.com");
    browser.photograph("login");
    browser.fill("password", "correct horse\n");
    browser.waits_for("New post");

    browser.fill("body", "Kept through the error.");
    for choice in ["user_id] option:last-child", "status] [value=published]"] {
        browser.click(&format!("[name={choice}"));
    }
    browser.click("select[name=tags] option:nth-child(1)");
    browser.click("select[name=tags] option:nth-child(2)");
    browser.click(".form .primary");
    browser.waits_for("This is required.");
    assert_eq!(browser.run("return document.activeElement.name"), "title");
    assert_eq!(app.count("posts"), posts);
    browser.photograph("form");

    browser.fill("title", &format!("{TITLE}\n"));
    browser.waits_for("The post was saved.");
    browser.waits_for(TITLE);
    assert_eq!(browser.run("return document.title"), TITLE);
    let saved =
        "SELECT status, body, (SELECT COUNT(*) FROM posts_tags WHERE post_id = posts.id) FROM posts ORDER BY id DESC";
    assert_eq!(app.rows(saved)[0], "published|Kept through the error.|2");

    browser.click(".heading a[href$='/edit']");
    browser.waits_for("Edit post");
    browser.click("[name=status] [value=archived]");
    browser.click("select[name=tags] option:nth-child(1)");
    browser.click(".form .primary");
    browser.waits_for("The post was saved.");
    assert_eq!(app.rows(saved)[0], "archived|Kept through the error.|1");

    browser.click(".danger");
    browser.waits_for("1 tag link will be deleted too.");
    assert_eq!(app.count("posts"), posts + 1);
    browser.photograph("delete");
    browser.click(".danger");
    browser.waits_for("The post was deleted.");
    assert_eq!(app.count("posts"), posts);

    app.sql(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 250)
        INSERT INTO users (name, email) SELECT 'Guest ' || i, i || '@example.com' FROM n",
    );
    browser.open(&format!("{site}/posts/1/edit"));
    assert_eq!(browser.run("return document.querySelector('[name=user_id]').length"), 1);
    browser.type_into("[data-url='/users']", "guest 249");
    browser.waits_for("Guest 249");
    browser.photograph("search");

    app.sql(
        "UPDATE posts SET title = 'A title of sixty-six characters, which is wider than any telephone' WHERE id = 1",
    );
    for (device, width, height) in DEVICES {
        browser.resize(width, height);
        forms::never_lose_anything(&app, &browser, &site);
        let pages = [("list", "/posts"), ("view", "/posts/1"), ("edit", "/posts/1/edit"), ("tag", "/tags/1")];
        for (name, path) in pages.into_iter().chain([("delete", "/posts/1/delete"), ("filtered", "/posts?tags=1")]) {
            browser.open(&format!("{site}{path}"));
            browser.photograph(&format!("{device}-{name}"));
            assert_eq!(
                browser.run("return document.documentElement.scrollWidth > innerWidth"),
                false,
                "{device} {path}"
            );
        }
    }

    assert!(browser.run("return document.querySelector('.site nav a').offsetHeight").as_u64().unwrap() >= 44);
    browser.click(".filters summary");
    browser.click("[name=status] [value=published]");
    browser.photograph("filters");
    browser.click(".filters button");
    browser.waits_for("Status: Published");
    browser.waits_for("Tags: News");

    let foreign = ["Origin: http://elsewhere.example"];
    assert_eq!(http::request(server.port, "POST", "/posts/1/delete", &foreign, "").0, 403);
    assert_eq!(http::request(server.port, "DELETE", "/posts/1.json", &[], "").0, 401);
    assert_eq!(app.count("posts"), posts);

    let [kept, ended] = [(); 2].map(|()| server.log_in("ada@example.com", "correct horse"));
    http::request(server.port, "POST", "/logout", &[&ended], "");
    drop(server);
    let server = baked.serve();
    assert_eq!(
        [kept, ended].map(|cookie| http::request(server.port, "GET", "/users.json", &[&cookie], "").0),
        [200, 401]
    );

    drop(server);
    reads_version_1_of_the_storage_folder(&app, &baked);
}

fn reads_version_1_of_the_storage_folder(app: &TestApp, baked: &Baked) {
    std::fs::remove_dir_all(app.path("web/storage")).unwrap();
    app.copy(&repository("tests/bake/data/storage"), "web/storage");
    app.sql("UPDATE products SET photo = '00000000000000000000000000000001-notes.txt'");
    let (key, server) = (app.read("web/storage/v1/keys/cookies"), baked.serve());
    let cookie = server.log_in("ada@example.com", "correct horse");
    let get = |path| http::request(server.port, "GET", path, &[&cookie], "");
    assert_eq!(get("/products/1/file?column=photo"), (200, "Stored by version 1.\n".to_owned()));
    assert_eq!([get("/who-we-are").0, get("/who-we-were").0], [301, 404]);
    assert_eq!(app.read("web/storage/v1/keys/cookies"), key);
}
