//! Chromium uses the baked blog as a person would. With `CAKE_TEST_SCREENSHOTS` set to a folder,
//! each step leaves a picture there.

use std::process::Command;
use std::time::{Duration, Instant};

use base64::Engine as _;
use serde_json::{Value, json};

use super::baked::{Baked, Server};
use super::http;
use crate::support::{Engine, TestApp, program};

const TITLE: &str = "Hello <script>document.title = 'run'</script>";

struct Browser {
    driver: Server,
    session: String,
}

#[test]
fn a_person_logs_in_and_adds_edits_and_deletes_a_post() {
    let Some(chromedriver) = program("chromedriver") else { return };
    let app = TestApp::blog(Engine::Sqlite);
    app.cake("seed").success();
    app.cake("bake all").success();
    let baked = Baked::new(&app, "browsed");
    baked.cargo("build --quiet");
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
    browser.post("alert/accept", json!({}));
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

    for (device, width, height) in [("desktop", 1200, 560), ("phone", 390, 800)] {
        let size = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        browser.post("goog/cdp/execute", json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": size}));
        for (name, path) in [("list", "/posts"), ("view", "/posts/1"), ("edit", "/posts/1/edit")] {
            browser.open(&format!("{site}{path}"));
            browser.photograph(&format!("{device}-{name}"));
            assert_eq!(
                browser.run("return document.documentElement.scrollWidth > innerWidth"),
                false,
                "{device} {path}"
            );
        }
    }

    let foreign = ["Origin: http://elsewhere.example"];
    assert_eq!(http::request(server.port, "POST", "/posts/1/delete", &foreign, "").0, 403);
    assert_eq!(http::request(server.port, "DELETE", "/posts/1.json", &[], "").0, 401);
    assert_eq!(app.count("posts"), posts);
}

impl Browser {
    fn start(mut chromedriver: Command) -> Self {
        let driver = Server::start(chromedriver.arg("--port=0"), "started successfully on port ");
        // Root, as in a CI container, cannot have a sandbox. No name resolves, so nothing leaves this machine.
        let arguments = [
            "--headless",
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--hide-scrollbars",
            "--window-size=1200,950",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        let wanted = json!({"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": arguments}}}});
        let (status, body) = http::request(driver.port, "POST", "/session", &[], &wanted.to_string());
        assert_eq!(status, 200, "{body}");
        let session = serde_json::from_str::<Value>(&body).unwrap()["value"]["sessionId"].as_str().unwrap().to_owned();
        Self { driver, session }
    }

    fn call(&self, method: &str, path: &str, body: &str) -> Result<Value, String> {
        let (status, body) =
            http::request(self.driver.port, method, &format!("/session/{}{path}", self.session), &[], body);
        if status == 200 { Ok(serde_json::from_str::<Value>(&body).unwrap()["value"].take()) } else { Err(body) }
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        self.call("POST", &format!("/{path}"), &body.to_string()).unwrap()
    }

    fn open(&self, url: &str) {
        self.post("url", json!({"url": url}));
    }

    fn run(&self, script: &str) -> Value {
        self.post("execute/sync", json!({"script": script, "args": []}))
    }

    #[track_caller]
    fn element(&self, selector: &str) -> String {
        let found = self.post("element", json!({"using": "css selector", "value": selector}));
        format!("element/{}", found.as_object().unwrap().values().next().unwrap().as_str().unwrap())
    }

    #[track_caller]
    fn click(&self, selector: &str) {
        self.post(&format!("{}/click", self.element(selector)), json!({}));
    }

    #[track_caller]
    fn type_into(&self, selector: &str, text: &str) {
        self.post(&format!("{}/value", self.element(selector)), json!({"text": text}));
    }

    #[track_caller]
    fn fill(&self, name: &str, text: &str) {
        self.type_into(&format!("[name={name}]"), text);
    }

    #[track_caller]
    fn waits_for(&self, text: &str) {
        let script =
            json!({"script": "return document.readyState == 'complete' && document.body.innerText", "args": []});
        let start = Instant::now();
        loop {
            // It fails while one page gives way to the next.
            let page = self.call("POST", "/execute/sync", &script.to_string()).unwrap_or_default();
            if page.as_str().is_some_and(|page| page.contains(text)) {
                return;
            }
            assert!(start.elapsed() < Duration::from_secs(60), "no {text:?} in {page}");
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    fn photograph(&self, name: &str) {
        let Some(folder) = std::env::var_os("CAKE_TEST_SCREENSHOTS") else { return };
        let picture = self.call("GET", "/screenshot", "").unwrap();
        let bytes = base64::prelude::BASE64_STANDARD.decode(picture.as_str().unwrap()).unwrap();
        std::fs::write(std::path::Path::new(&folder).join(format!("{name}.png")), bytes).unwrap();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.call("DELETE", "", "");
    }
}
