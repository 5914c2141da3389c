//! `cake check`, and the migrations that convert an old schema.

mod convert;
mod counters;
mod property;
mod report;
mod trees;
mod utf8mb4;

use crate::support::{Run, TestApp};

/// Each finding as `kind table.column rows: examples`. Every one must have a remedy.
fn listed(run: &Run) -> Vec<String> {
    let line = |found: &serde_json::Value| {
        let text = |field: &str| found[field].as_str().unwrap_or_default();
        assert!(!text("fix").is_empty() && !text("problem").is_empty(), "{found}");
        let place = format!("{} {}.{}", text("kind"), text("table"), text("column"));
        let examples: Vec<&str> = found["examples"].as_array().unwrap().iter().map(|id| id.as_str().unwrap()).collect();
        found["rows"].as_u64().map_or(place.clone(), |rows| format!("{place} {rows}: {}", examples.join(" ")))
    };
    let lines: Vec<String> = run.json()["findings"].as_array().into_iter().flatten().map(line).collect();
    assert_eq!(run.code, if lines.is_empty() { 0 } else { 3 }, "{}", run.transcript());
    lines
}

fn findings(app: &TestApp, arguments: &str) -> Vec<String> {
    listed(&app.cake(&format!("check {arguments} --json")))
}

/// The entries for `relations:` that the findings offer.
fn offered_relations(app: &TestApp, kind: &str) -> String {
    let document = app.cake(&format!("check {kind} --json")).exits(3).json();
    let fixes = document["findings"].as_array().unwrap().iter().map(|found| found["fix"].as_str().unwrap());
    fixes.flat_map(|fix| fix.lines().skip(1)).fold("relations:\n".to_owned(), |all, entry| all + entry + "\n")
}
