//! `lft` and `rght` after a prune and after a restore.

use super::{Storage, app, archives, for_each_storage, prune, prune_and_restore, restore_all, rule};
use crate::support::TestApp;

fn topics(storage: Storage, rows: &str, decision: &str) -> TestApp {
    let sql = format!(
        "CREATE TABLE topics (id INTEGER PRIMARY KEY, menu_id INTEGER, parent_id INTEGER, lft INTEGER, rght INTEGER, modified DATETIME);
         INSERT INTO topics VALUES {rows}"
    );
    app(storage, &sql, &rule("topics", &format!("dependents: {{topics.parent_id: {decision}}}")))
}

fn numbers(app: &TestApp) -> String {
    app.rows("SELECT id, lft, rght FROM topics ORDER BY id").join(" ")
}

const ROWS: &str = "(1, 1, NULL, 1, 8, YOUNG), (2, 1, 1, 2, 5, OLD), (3, 1, 2, 3, 4, YOUNG), (4, 1, 1, 6, 7, YOUNG)";

#[test]
fn a_prune_closes_the_gaps_and_a_restore_opens_them() {
    for_each_storage(|storage| {
        for (decision, expected) in [("delete", "1|1|4 4|2|3"), ("nullify", "1|1|4 3|5|6 4|2|3")] {
            let app = topics(storage, ROWS, decision);
            prune_and_restore(&app, "", |_| assert_eq!(numbers(&app), expected));
        }
    });
}

#[test]
fn siblings_come_back_in_their_order_in_each_tree_of_a_table() {
    let rows = "(9, 1, NULL, 1, 2, OLD), (8, 1, NULL, 3, 12, YOUNG), (7, 1, 8, 4, 5, OLD), (1, 1, 8, 6, 7, OLD),
        (5, 1, 8, 8, 9, YOUNG), (4, 1, 8, 10, 11, YOUNG), (3, 2, NULL, 1, 6, YOUNG), (2, 2, 3, 2, 3, OLD), (6, 2, 3, 4, 5, YOUNG)";
    for_each_storage(|storage| {
        for flags in ["", "--batch-size 1"] {
            let app = topics(storage, rows, "delete");
            prune_and_restore(&app, flags, |_| assert_eq!(numbers(&app), "3|1|4 4|4|5 5|2|3 6|2|3 8|1|6"));
        }
    });
}

#[test]
fn a_restore_fits_its_rows_into_a_tree_that_has_grown() {
    for_each_storage(|storage| {
        let app = topics(storage, ROWS, "delete");
        prune(&app, "");
        app.sql("UPDATE topics SET rght = 6 WHERE id = 1; INSERT INTO topics VALUES (5, 1, 1, 4, 5, NULL)");
        app.cake(&format!("prune restore {} --id 2", archives(&app)[0].display())).success();
        assert_eq!(numbers(&app), "1|1|10 2|2|5 3|3|4 4|6|7 5|8|9");
    });
}

#[test]
fn numbers_that_were_wrong_before_are_left_alone() {
    for_each_storage(|storage| {
        let app = topics(storage, &ROWS.replace("1, 8,", "1, 80,"), "delete");
        app.cake("prune").success().says("`lft` and `rght` of `topics` are left as they are");
        assert_eq!(numbers(&app), "1|1|80 4|6|7");
        restore_all(&app);
        assert_eq!(numbers(&app), "1|1|80 2|2|5 3|3|4 4|6|7");
    });
}
