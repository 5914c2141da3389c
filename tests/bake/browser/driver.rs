//! Drives Chromium through chromedriver.

use std::process::Command;
use std::time::{Duration, Instant};

use base64::Engine as _;
use serde_json::{Value, json};

use crate::bake::baked::Server;
use crate::bake::http;

pub struct Browser {
    driver: Server,
    session: String,
}

impl Browser {
    pub fn start(mut chromedriver: Command) -> Self {
        let driver = Server::start(chromedriver.arg("--port=0"), "started successfully on port ");
        // Root, as in a CI container, cannot have a sandbox. No name resolves, so nothing leaves this machine.
        let arguments = [
            "--headless",
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--hide-scrollbars",
            "--lang=en-US",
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
    pub fn post(&self, path: &str, body: Value) -> Value {
        self.call("POST", &format!("/{path}"), &body.to_string()).unwrap()
    }

    pub fn open(&self, url: &str) {
        self.post("url", json!({"url": url}));
    }

    pub fn resize(&self, width: u32, height: u32) {
        let size = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.devtools("Emulation.setDeviceMetricsOverride", size);
    }

    pub fn devtools(&self, command: &str, parameters: Value) {
        self.post("goog/cdp/execute", json!({"cmd": command, "params": parameters}));
    }

    pub fn run(&self, script: &str) -> Value {
        self.post("execute/sync", json!({"script": script, "args": []}))
    }

    #[track_caller]
    fn element(&self, selector: &str) -> String {
        let found = self.post("element", json!({"using": "css selector", "value": selector}));
        format!("element/{}", found.as_object().unwrap().values().next().unwrap().as_str().unwrap())
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.post(&format!("{}/click", self.element(selector)), json!({}));
    }

    #[track_caller]
    pub fn type_into(&self, selector: &str, text: &str) {
        self.post(&format!("{}/value", self.element(selector)), json!({"text": text}));
    }

    #[track_caller]
    pub fn fill(&self, name: &str, text: &str) {
        self.type_into(&format!("[name={name}]"), text);
    }

    #[track_caller]
    pub fn replace(&self, name: &str, text: &str) {
        self.post(&format!("{}/clear", self.element(&format!("[name={name}]"))), json!({}));
        self.fill(name, text);
    }

    pub fn value_of(&self, name: &str) -> Value {
        self.run(&format!("return document.querySelector('[name={name}]').value"))
    }

    #[track_caller]
    pub fn waits_for(&self, text: &str) {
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

    pub fn photograph(&self, name: &str) {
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
