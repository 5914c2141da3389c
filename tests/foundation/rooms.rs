//! What each module may import. `ARCHITECTURE.md` gives the reasons.

use std::path::{Path, PathBuf};

use crate::support::repository;

const FEATURES: [&str; 8] = ["bake", "doctor", "migrate", "prune", "routes", "schedule", "seed", "slugs"];

/// A module may import only those that stand before it, and a feature no other feature.
const GROUND: [&str; 18] = [
    "diagnostic",
    "stop",
    "duration",
    "zone",
    "wildcard",
    "files",
    "inflect",
    "slugify",
    "yaml",
    "php",
    "schema",
    "cakephp",
    "config",
    "dialect",
    "db",
    "relations",
    "router",
    "fixtures",
];

/// Crates, and parts of the standard library, that only one folder may use.
const OWNED: [(&str, &str); 10] = [
    ("sqlx::", "src/db/"),
    ("tokio::", "src/db/"),
    ("serde_yaml::", "src/yaml/"),
    ("saphyr_parser::", "src/yaml/"),
    ("tree_sitter::", "src/php/"),
    ("clap::", "commands/"),
    ("dialoguer::", "commands/"),
    ("indicatif::", "commands/"),
    ("env::var", "commands/"),
    ("Utc::now", "commands/"),
];

/// The modules that `code` names after `crate::`, also in a group, or reaches through `super::`.
fn imports(file: &str, code: &str) -> Vec<String> {
    let depth = file.trim_end_matches("/mod.rs").matches('/').count();
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let word = |text: &str| text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    let named = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').map(word).collect(),
        None => vec![word(rest)],
    });
    named.collect()
}

fn breaches(file: &str, text: &str) -> Vec<String> {
    let before_tests = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    let code = before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
    let misplaced = OWNED.iter().filter(|(name, owner)| code.contains(name) && !file.starts_with(owner));
    let mut found: Vec<String> = misplaced.map(|(name, _)| format!("{file} uses {name}")).collect();
    if let Some((room, _)) = file.strip_prefix("src/").and_then(|path| path.split_once('/')) {
        assert!(FEATURES.contains(&room) || GROUND.contains(&room), "give src/{room} its place in this test");
        let forbidden = |name: &String| {
            name != room
                && GROUND.iter().skip_while(|ground| **ground != room).chain(&FEATURES).any(|other| other == name)
        };
        found.extend(imports(file, &code).into_iter().filter(forbidden).map(|name| format!("{file} imports {name}")));
    }
    found
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => path.extension().filter(|ending| *ending == "rs").map(|_| path.to_owned()).into_iter().collect(),
    }
}

#[test]
fn every_module_keeps_to_its_room() {
    let files = [sources(&repository("src")), sources(&repository("commands"))].concat();
    let found = files.iter().flat_map(|file| {
        breaches(file.strip_prefix(repository("")).unwrap().to_str().unwrap(), &std::fs::read_to_string(file).unwrap())
    });
    assert!(files.len() > 100);
    assert_eq!(found.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_breach_is_seen_however_it_is_spelt() {
    for (file, code, breach) in [
        ("src/prune/run.rs", "use crate::slugs::Entry;", "imports slugs"),
        ("src/prune/run.rs", "use crate::{db::Db,\n migrate};", "imports migrate"),
        ("src/prune/run.rs", "super::super::bake::run()", "imports bake"),
        ("src/prune/mod.rs", "use super::seed;", "imports seed"),
        ("src/config/mod.rs", "use crate::db::Db;", "imports db"),
        ("src/prune/run.rs", "sqlx::query(text)", "uses sqlx::"),
        ("commands/main.rs", "use sqlx::Row;", "uses sqlx::"),
        ("src/db/mod.rs", "#[derive(clap::Args)]", "uses clap::"),
    ] {
        assert_eq!(breaches(file, code), [format!("{file} {breach}")]);
    }
}
