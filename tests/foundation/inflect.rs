//! `cake inflect`, against answers recorded from CakePHP 2.10 and 5.

use serde_json::Value;

use crate::support::{Engine, TestApp, repository};

#[test]
fn every_recorded_word_agrees_in_both_versions() {
    let recorded = std::fs::read_to_string(repository("tests/data/inflections.jsonl")).unwrap();
    let cases: Vec<Value> = recorded.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let words: Vec<&str> = cases.iter().map(|case| case["word"].as_str().unwrap()).collect();
    for version in [2, 5] {
        let answers = TestApp::empty(Engine::Sqlite)
            .cake(&format!("inflect --json --cakephp {version} {}", words.join(" ")))
            .success()
            .json();
        for (at, case) in cases.iter().enumerate() {
            let mut expected = case[format!("cake{version}")].clone();
            expected["word"] = case["word"].clone();
            assert_eq!(answers[at], expected, "CakePHP {version}");
        }
    }
}

#[test]
fn overrides_beat_the_rules_at_the_end_of_any_name() {
    let app = TestApp::empty(Engine::Sqlite);
    app.write("cake.yml", "inflections: {irregular: {octopus: octopodes}, uncountable: [staff]}");
    let answers = app.cake("inflect --json RedOctopus red_octopodes ward_staff").success().json();
    let forms = |at: usize| [answers[at]["singular"].as_str().unwrap(), answers[at]["plural"].as_str().unwrap()];
    assert_eq!(
        [forms(0), forms(1), forms(2)],
        [["RedOctopus", "RedOctopodes"], ["red_octopus", "red_octopodes"], ["ward_staff"; 2]]
    );
}
