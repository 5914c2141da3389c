//! The manual names all that the binary takes, and neither of them names what it lacks.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::pages;
use crate::ship::help::all_commands;
use crate::support::{Engine, TestApp, repository};

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c))
}

fn flags_in(text: &str) -> impl Iterator<Item = &str> {
    words(text)
        .filter(|word| word.strip_prefix("--").is_some_and(|name| name.starts_with(|c: char| c.is_ascii_lowercase())))
}

fn all_flags() -> BTreeSet<String> {
    let commands = all_commands(&TestApp::empty(Engine::Sqlite));
    let specs = commands.iter().flat_map(|(_, help)| help.lines().map(str::trim).filter(|line| line.starts_with('-')));
    specs.flat_map(|line| flags_in(line.split("  ").next().unwrap())).map(str::to_owned).collect()
}

fn add_keys(schema: &Value, keys: &mut BTreeSet<String>) {
    keys.extend(schema["properties"].as_object().into_iter().flat_map(|all| all.keys().cloned()));
    let below =
        schema.as_object().into_iter().flat_map(|all| all.values()).chain(schema.as_array().into_iter().flatten());
    below.for_each(|part| add_keys(part, keys));
}

#[test]
fn every_flag_and_config_key_is_in_the_reference() {
    let mut names = all_flags();
    let schema = std::fs::read_to_string(repository("schemas/cake.schema.json")).unwrap();
    add_keys(&serde_json::from_str(&schema).unwrap(), &mut names);
    assert!(names.contains("--older-than") && names.contains("keep_archives"));
    for (_, text) in pages().iter().filter(|(path, _)| path.starts_with(repository("docs"))) {
        let code = text.split('`').skip(1).step_by(2);
        code.flat_map(words).for_each(|word| _ = names.remove(word));
    }
    assert_eq!(names, BTreeSet::new());
}

/// Each line of the product's code that has a string in it, with its place.
fn add_lines_with_text(folder: &Path, lines: &mut Vec<(String, String)>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            add_lines_with_text(&path, lines);
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            let code = std::fs::read_to_string(&path).unwrap();
            let numbered = (1..).zip(code.lines()).take_while(|(_, line)| *line != "#[cfg(test)]");
            let texts = numbered.filter(|(_, line)| line.contains('"') && !line.trim().starts_with("//"));
            lines.extend(texts.map(|(number, line)| (format!("{}:{number}", path.display()), line.to_owned())));
        }
    }
}

#[test]
fn every_message_names_only_flags_and_calls_that_exist() {
    let (app, flags, mut lines) = (TestApp::empty(Engine::Sqlite), all_flags(), Vec::new());
    ["src", "commands"].iter().for_each(|folder| add_lines_with_text(&repository(folder), &mut lines));
    let (mut faults, mut calls) = (Vec::new(), BTreeSet::new());
    for (place, line) in &lines {
        faults.extend(flags_in(line).filter(|flag| !flags.contains(*flag)).map(|flag| format!("{place}: {flag}")));
        let quoted = line.split('`').skip(1).step_by(2).filter_map(|call| call.strip_prefix("cake "));
        calls.extend(quoted.filter(|call| call.contains("--") && !call.contains(['{', '"'])));
    }
    assert!(calls.len() > 5, "{calls:?}");
    for call in calls {
        let run = app.cake(&format!("{call} --help"));
        faults.extend(
            (run.stderr.contains("unexpected argument") || run.stderr.contains("unrecognized"))
                .then(|| call.to_owned()),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, text) in pages() {
        let prose: String = text.split('`').step_by(2).collect();
        let targets = prose.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(path.with_file_name("").join(target).exists(), "{}: {target}", path.display());
        }
    }
}
