//! Answers that were recorded from CakePHP's own router. `record/record.php` records them.

use serde_json::{Value, json};

use super::{app, with_input};
use crate::support::{TestApp, repository};

pub struct Case {
    pub name: String,
    pub app: TestApp,
    pub expected: Value,
    /// The flags with which to read it.
    pub flags: String,
}

pub fn case(name: &str) -> Case {
    let app = app(&[]);
    app.copy(&repository("tests/routes/cases").join(name), "");
    let expected: Value = serde_json::from_str(&app.read("expected.json")).unwrap();
    let mut flags = format!("--cakephp {} --file {}", expected["cakephp"], expected["file"]);
    for (key, flag) in [("prefixes", "--with-prefix"), ("plugins", "--with-plugin")] {
        flags.extend(expected["config"][key].as_array().into_iter().flatten().map(|name| format!(" {flag} {name}")));
    }
    Case { name: name.to_owned(), app, expected, flags }
}

pub fn cases() -> Vec<Case> {
    let folders = repository("tests/routes/cases").read_dir().unwrap();
    let cases: Vec<Case> = folders.map(|folder| case(folder.unwrap().file_name().to_str().unwrap())).collect();
    assert!(cases.len() >= 21);
    cases
}

impl Case {
    fn list(&self, key: &str) -> &[Value] {
        self.expected[key].as_array().unwrap()
    }

    fn assert_table(&self, flags: &str) {
        let dump = self.app.cake(&format!("routes dump --json {flags}")).success().json();
        assert_eq!(dump["unresolved"], json!([]), "{}", self.name);
        assert_eq!(dump["routes"].as_array().unwrap().len(), self.list("routes").len(), "{}", self.name);
        for route in dump["routes"].as_array().unwrap() {
            let shown = ["template", "name", "methods", "defaults"].map(|key| (key, route[key].clone()));
            assert_eq!(
                Value::from_iter(shown),
                self.list("routes")[route["index"].as_u64().unwrap() as usize],
                "{}",
                self.name
            );
            assert_eq!(route["certain"], true, "{}", self.name);
        }
    }

    fn assert_matches(&self, flags: &str) {
        let lines = self.list("match").iter().map(|asked| {
            let [method, host, url] = ["method", "host", "url"].map(|key| asked[key].as_str().unwrap_or("localhost"));
            format!("{method} http://{host}{url}\n")
        });
        let answers = with_input(&self.app, &format!("routes check --json {flags}"), &lines.collect::<String>()).json();
        for (at, asked) in self.list("match").iter().enumerate() {
            let answer = &answers["results"][at];
            assert_eq!(
                [&answer["route"], &answer["result"]],
                [&asked["route"], &asked["result"]],
                "{}: {asked}",
                self.name
            );
        }
    }

    fn assert_urls(&self, flags: &str) {
        for link in self.list("url") {
            let current = link["current"].as_str().map(|url| format!("--current {url}")).unwrap_or_default();
            let mut command = self.app.command(&format!("routes generate --json {flags} {current} --spec"));
            let run = self.app.outcome(command.arg(link.to_string()).output().unwrap());
            assert_eq!(run.json()["url"], link["result"], "{}: {link}", self.name);
            run.exits(if link["result"].is_null() { 3 } else { 0 });
        }
    }
}

#[test]
fn the_table_is_the_one_that_cakephp_builds() {
    cases().iter().for_each(|case| case.assert_table(&case.flags));
}

#[test]
fn each_url_goes_where_cakephp_sends_it() {
    cases().iter().for_each(|case| case.assert_matches(&case.flags));
}

#[test]
fn each_link_gets_the_url_that_cakephp_gives() {
    cases().iter().for_each(|case| case.assert_urls(&case.flags));
}

#[test]
fn a_table_converted_to_yaml_means_the_same() {
    for case in cases() {
        case.app.cake(&format!("routes dump --out converted.yml {}", case.flags)).success();
        case.assert_table("--file converted.yml");
        case.assert_matches("--file converted.yml");
        case.assert_urls("--file converted.yml");
    }
}

#[test]
fn a_table_written_as_php_means_the_same() {
    for case in cases() {
        case.app.cake(&format!("routes dump --out flat.php {}", case.flags)).success();
        case.app.write(case.expected["file"].as_str().unwrap(), case.app.read("flat.php"));
        // The flat file holds the plugins' routes too.
        for plugin in case.expected["config"]["plugins"].as_array().into_iter().flatten() {
            case.app.write(&format!("plugins/{}/config/routes.php", plugin.as_str().unwrap()), "<?php");
        }
        if case.expected["cakephp"].as_str() < Some("2") {
            std::fs::remove_dir_all(case.app.path("plugins")).ok();
        }
        case.assert_table(&case.flags);
        case.assert_matches(&case.flags);
    }
}
