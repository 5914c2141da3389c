//! What each module may import. `ARCHITECTURE.md` gives the reasons.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::support::{Engine, TestApp, repository};

const FEATURES: [&str; 9] = ["bake", "check", "doctor", "migrate", "prune", "routes", "schedule", "seed", "slugs"];

/// A module may import only those that stand before it, and a feature no other feature.
const SHARED: [&str; 10] =
    ["base", "php", "schema", "cakephp", "config", "sql", "db", "model", "route_table", "fixtures"];

/// The same for `commands/`, where the subcommands are the features. `cli` lists them, and `main` runs them.
const SHARED_BY_COMMANDS: [&str; 6] = ["args", "ui", "app", "session", "replicas", "many"];
const ENTRY: [&str; 2] = ["cli", "main"];

/// Crates, and parts of the standard library, that only one folder may use.
const OWNED: [(&str, &str); 12] = [
    ("rusqlite::", "src/db/"),
    ("sqlx::", "src/db/"),
    ("tokio::", "src/db/"),
    ("serde_yaml::", "src/base/yaml/"),
    ("saphyr_parser::", "src/base/yaml/"),
    ("jiff::", "src/base/time/zone.rs"),
    ("tree_sitter::", "src/php/"),
    ("clap::", "commands/"),
    ("dialoguer::", "commands/"),
    ("indicatif::", "commands/"),
    ("env::var", "commands/"),
    ("Utc::now", "commands/"),
];

/// The first words of the paths in a group such as `db::{Db, Log}, migrate}`, up to its closing brace.
fn group_members(group: &str) -> Vec<&str> {
    let (mut depth, mut members) = (0, vec![group]);
    for (at, mark) in group.match_indices(['{', '}', ',']) {
        match (mark, depth) {
            ("}", 0) => break,
            (",", 0) => members.push(&group[at + 1..]),
            ("{", _) => depth += 1,
            ("}", _) => depth -= 1,
            _ => {}
        }
    }
    members
}

/// The modules that `code` names after `crate::`, also in a group, or reaches through `super::`.
fn imports(file: &str, code: &str) -> Vec<String> {
    let depth = file.trim_end_matches("/mod.rs").matches('/').count();
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let word = |text: &str| text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    let paths = code.split("crate::").skip(1).flat_map(|rest| rest.strip_prefix('{').map_or(vec![rest], group_members));
    paths.map(word).filter(|name: &String| !name.is_empty()).collect()
}

fn room_of(file: &str) -> &str {
    file.split(['/', '.']).nth(1).unwrap()
}

fn may_import(file: &str, name: &str) -> bool {
    let room = room_of(file);
    let shared = if file.starts_with("src/") { &SHARED[..] } else { &SHARED_BY_COMMANDS };
    let is_entry = file.starts_with("commands/") && ENTRY.contains(&room);
    // Exported macros lie at the root, whichever module defines them.
    let is_macro = file.starts_with("src/") && !SHARED.contains(&name) && !FEATURES.contains(&name);
    name == room
        || is_macro
        || is_entry
        || shared.iter().take_while(|other| **other != room).any(|other| *other == name)
}

fn breaches(file: &str, text: &str) -> Vec<String> {
    let before_tests = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    let code = before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
    let misplaced = OWNED.iter().filter(|(name, owner)| code.contains(name) && !file.starts_with(owner));
    let mut found: Vec<String> = misplaced.map(|(name, _)| format!("{file} uses {name}")).collect();
    let forbidden = imports(file, &code).into_iter().filter(|name| !may_import(file, name));
    found.extend(forbidden.map(|name| format!("{file} imports {name}")));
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
fn every_room_is_known_and_every_command_file_is_named_after_its_subcommand() {
    let rooms = |folder| {
        let names = repository(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
        names.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).collect::<BTreeSet<_>>()
    };
    assert_eq!(rooms("src"), SHARED.iter().chain(&FEATURES).chain(&["lib"]).map(|name| name.to_string()).collect());

    let help = TestApp::empty(Engine::Sqlite).cake("--help").success().stdout;
    let listed = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    // `migrations` is `migrate` in the words of CakePHP's plugin.
    let subcommands =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|name| !["help", "migrations"].contains(name));
    assert_eq!(rooms("commands"), subcommands.chain(SHARED_BY_COMMANDS).chain(ENTRY).map(str::to_owned).collect());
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
        ("commands/ui/mod.rs", "use crate::cli::Cli;", "imports cli"),
        ("commands/many.rs", "crate::run_on(name)", "imports run_on"),
        ("commands/slugs/check.rs", "use crate::{args::{Exit, Scope}, routes};", "imports routes"),
        ("commands/main.rs", "use sqlx::Row;", "uses sqlx::"),
        ("src/db/mod.rs", "#[derive(clap::Args)]", "uses clap::"),
    ] {
        assert_eq!(breaches(file, code), [format!("{file} {breach}")]);
    }
}
