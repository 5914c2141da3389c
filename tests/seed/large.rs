//! A long file is read in parts, and means what it would mean whole.

use super::{added, kites};
use crate::support::Engine;

const ROWS: u64 = 3_000;

/// Rows enough for several parts. `N` stands for a row's number.
fn rows(row: &str) -> String {
    (1..=ROWS).map(|n| format!("# {:200}\n{}", "", row.replace('N', &n.to_string()))).collect()
}

#[test]
fn labels_reach_across_the_parts_of_a_long_file() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.write("fixtures/makers.yml", rows("mN:\n  name: nN\n"));
    app.write("fixtures/kites.yml", rows("- {maker: mN, colour: nN}\n"));
    assert_eq!((added(&app), added(&app)), (2 * ROWS, 0));
    assert_eq!(app.count("kites JOIN makers ON makers.id = maker_id AND name = colour"), ROWS);
}

#[test]
fn anchors_and_repeated_labels_work_in_a_long_file() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    app.write("fixtures/makers.yml", format!("a: &first {{name: x}}\n{}b: *first\n", rows("mN: {name: n}\n")));
    app.write("fixtures/kites.yml", rows("kN: {colour: red}\n") + "k1: {colour: blue}\n");
    app.cake("seed").success().says("given twice");
    assert_eq!((app.count("makers WHERE name = 'x'"), app.count("kites")), (2, ROWS));
}

#[test]
fn a_fault_late_in_a_long_file_names_its_line() {
    let app = kites(Engine::Sqlite, "RESTRICT");
    let line = format!("kites.yml:{}", 2 * ROWS + 1);
    for (last, code) in [("- {color: red}", 2), ("- {id: 7}", 2), ("- {maker: nobody}", 2), ("- {maker_id: 9}", 1)] {
        app.write("fixtures/kites.yml", rows("- {id: N}\n") + last);
        app.cake("seed").exits(code).says(&line).says(last);
    }
    assert_eq!(app.count("kites"), 0);
}
