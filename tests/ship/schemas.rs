//! The JSON Schemas, the binary, and the YAML in this repository and its manual all agree.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::support::{Engine, TestApp, program, repository};

const SETTINGS: &str = "schemas/cake.schema.json";
const MIGRATION: &str = "schemas/migration.schema.json";

fn schema(path: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(repository(path)).unwrap()).unwrap()
}

/// Each YAML block in the manual, with the name of its page.
fn manual_examples() -> Vec<(String, String)> {
    let pages = repository("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut blocks = Vec::new();
    for page in pages.chain([repository("README.md")]).filter(|path| path.extension().is_some_and(|end| end == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let fenced = text.split("\n```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("yaml\n"));
        blocks.extend(fenced.map(|block| (page.file_name().unwrap().display().to_string(), block.to_owned())));
    }
    assert!(!blocks.is_empty());
    blocks
}

/// Each text with its origin: the files at or in `paths`, and the manual's examples of their kind.
fn samples(paths: &[&str], is_of_kind: impl Fn(&Value) -> bool) -> Vec<(String, String)> {
    let files = paths.iter().map(|path| repository(path)).flat_map(|path| match path.read_dir() {
        Ok(entries) => entries.map(|entry| entry.unwrap().path()).collect(),
        Err(_) => vec![path],
    });
    let files = files.map(|path| (path.display().to_string(), fs::read_to_string(path).unwrap()));
    let shown = manual_examples().into_iter().filter(|(_, text)| as_json(text).is_some_and(|yaml| is_of_kind(&yaml)));
    files.chain(shown).collect()
}

/// As an editor's YAML server sees it: `null` is a key like any other.
fn as_json(yaml: &str) -> Option<Value> {
    serde_yaml::from_str(&yaml.replace(" null:", " \"null\":").replace("{null:", "{\"null\":")).ok()
}

/// What the schema finds wrong with these texts. None without the validator.
fn complaints(schema: &str, samples: &[(String, String)]) -> Option<String> {
    let app = TestApp::empty(Engine::Sqlite);
    let mut command = Command::new(program("jsonschema")?);
    for (number, (origin, text)) in samples.iter().enumerate() {
        let name = format!("{number}-{}", origin.replace('/', "-"));
        command.arg("--instance").arg(app.write(&name, as_json(text).unwrap().to_string()).path(&name));
    }
    command.env("PYTHONWARNINGS", "ignore").args(["--error-format", "{error.json_path}: {error.message}\n"]);
    let run = app.outcome(command.arg(repository(schema)).output().unwrap());
    assert_eq!(run.code == 0, run.stderr.is_empty());
    Some(run.stderr)
}

#[test]
fn every_cake_yml_fits_the_schema_and_the_binary() {
    let sections = &schema(SETTINGS)["properties"];
    let samples = samples(&["cake.yml", "templates/project/cake.yml"], |yaml| {
        let first = yaml.as_object().and_then(|map| map.keys().next());
        first.is_some_and(|key| sections.get(key).is_some()) && !yaml["routes"].is_array()
    });
    assert!(samples.iter().any(|(origin, _)| origin == "configuration.md"));
    for (origin, text) in &samples {
        eprintln!("{origin}");
        let app = TestApp::empty(Engine::Sqlite);
        // It loads the file, and so checks every key, and needs no variable that the example names.
        app.write("cake.yml", text).cake("inflect post").success();
    }
    assert_eq!(complaints(SETTINGS, &samples).unwrap_or_default(), "");
}

#[test]
fn every_migration_fits_the_schema_and_the_binary() {
    let samples = samples(&["migrations", "templates/project/migrations"], |yaml| yaml.get("UP").is_some());
    for (origin, text) in &samples {
        let app = TestApp::empty(Engine::Sqlite);
        app.sql("CREATE TABLE posts (id INTEGER)").write("migrations/001_example.yml", text);
        let findings = app.cake("doctor --json").json()["findings"].take();
        assert_eq!(findings.as_array().unwrap().len(), 1, "{origin} is more than pending: {findings:#}");
    }
    assert_eq!(complaints(MIGRATION, &samples).unwrap_or_default(), "");
}

#[test]
fn the_schemas_mark_mistakes() {
    for (schema, text) in [
        (SETTINGS, "prune: {posts: {older_than: 1 day, dependents: {comments: remove}}}"),
        (MIGRATION, "UP: {create_table: {posts: {title: {type: strng}}}}"),
    ] {
        assert_ne!(complaints(schema, &[("wrong".to_owned(), text.to_owned())]).as_deref(), Some(""), "{text}");
    }
}

/// The binary lists the keys that it knows when it meets one that is like none of them.
#[test]
fn the_schemas_have_the_keys_that_the_binary_knows() {
    for (path, pointer, text) in [
        (SETTINGS, "", "zzzzzz: 1"),
        (SETTINGS, "/properties/connections/additionalProperties/anyOf/1", "connections: {a: {zzzzzz: 1}}"),
        (SETTINGS, "/properties/paths", "paths: {zzzzzz: 1}"),
        (SETTINGS, "/properties/inflections", "inflections: {zzzzzz: 1}"),
        (SETTINGS, "/properties/bake", "bake: {zzzzzz: 1}"),
        (SETTINGS, "/$defs/relation", "relations: [{zzzzzz: 1}]"),
        (SETTINGS, "/$defs/pruneRule", "prune: {a: {zzzzzz: 1}}"),
        (SETTINGS, "/$defs/slugEntry/anyOf/1", "slugs: {a: {zzzzzz: 1}}"),
        (SETTINGS, "/$defs/routeTable", "routes: {tables: {a: {zzzzzz: 1}}}"),
        (MIGRATION, "", "zzzzzz: 1\nUP:"),
        (MIGRATION, "/$defs/actions", "UP: {zzzzzz: 1}"),
        (MIGRATION, "/$defs/foreignKey", "UP: {add_foreign_key: {a: {zzzzzz: 1}}}"),
    ] {
        let app = TestApp::empty(Engine::Sqlite);
        app.write(if path == SETTINGS { "cake.yml" } else { "migrations/001_a.yml" }, text);
        let told = app.cake("migrate --dry-run").stderr;
        let listed = told.lines().find_map(|line| line.split_once("choose one of: ")).expect(&told).1;
        // These two belong to the entry `redirects` alone.
        let known: BTreeSet<&str> = listed.split(", ").filter(|key| !["format", "file"].contains(key)).collect();
        let schema = schema(path);
        let described = schema.pointer(pointer).unwrap()["properties"].as_object().unwrap();
        assert_eq!(described.keys().map(String::as_str).collect::<BTreeSet<_>>(), known, "{path}#{pointer}");
    }
}
