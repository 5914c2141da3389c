//! Nested sets, cycles and paths.

use super::findings;
use crate::support::{Engine, TestApp, for_each_engine};

/// Each row is `id, parent_id, menu_id, lft, rght`.
fn links(engine: Engine, rows: &str) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql("CREATE TABLE links (id INT PRIMARY KEY, parent_id INT, menu_id INT, lft INT, rght INT)");
    app.sql(&format!("INSERT INTO links VALUES {rows}"));
    app
}

fn numbers(app: &TestApp) -> String {
    app.rows("SELECT lft, rght FROM links ORDER BY id").join(" ")
}

#[test]
fn a_tree_is_renumbered_in_its_present_order_with_new_rows_last() {
    for_each_engine(|engine| {
        let app = links(
            engine,
            "(1, NULL, 1, 1, 9), (2, 1, 1, 6, 7), (3, 1, 1, NULL, NULL), (4, 1, 1, 2, 3), (5, 0, 1, 0, 0)",
        );
        assert_eq!(findings(&app, "trees"), ["trees links.lft 4: 1 2 3 5"]);
        app.cake("check trees --fix --yes").success().says("Renumbered 4 rows of links");
        assert_eq!(numbers(&app), "1|8 4|5 6|7 2|3 9|10");
    });
}

#[test]
fn numbers_that_start_again_for_each_menu_are_sound_and_stay_so() {
    for_each_engine(|engine| {
        let rows =
            "(1, NULL, 1, 1, 4), (2, 1, 1, 2, 3), (3, NULL, 1, 5, 6), (4, NULL, NULL, 1, 2), (5, NULL, NULL, 3, 4),
            (6, NULL, 3, 3, 4), (7, NULL, 3, 5, 6)";
        let app = links(engine, rows);
        app.cake("check trees").success().says("one tree for each menu_id");
        app.sql("UPDATE links SET rght = 9 WHERE id = 5");
        assert_eq!(findings(&app, "trees"), ["trees links.lft 1: 5"]);
        app.cake("check trees --fix --yes").success();
        assert_eq!(numbers(&app), "1|4 2|3 5|6 1|2 3|4 3|4 5|6");
    });
}

#[test]
fn gaps_are_no_reason_to_divide_a_tree() {
    let app = links(Engine::Sqlite, "(1, NULL, 1, 1, 2), (2, NULL, 2, 5, 6), (3, NULL, 3, 9, 10)");
    app.cake("check trees --fix --yes").success();
    assert_eq!(numbers(&app), "1|2 3|4 5|6");
}

#[test]
fn a_stated_scope_beats_the_numbers() {
    let rows = "(1, NULL, 1, 1, 2), (2, NULL, 2, 3, 4), (3, NULL, 1, 5, 6), (4, NULL, 9, NULL, NULL)";
    let with = |tree: &str| {
        let app = links(Engine::Sqlite, rows);
        app.write("cake.yml", format!("relations: [{{from: links.parent_id, to: links, tree: {tree}}}]"));
        app
    };
    for (tree, expected) in
        [("{scope: menu_id, where: menu_id < 9}", "1|2 3|4 3|4 NULL|NULL"), ("{scope: []}", "1|2 3|4 5|6 7|8")]
    {
        let app = with(tree);
        app.cake("check trees --fix --yes").success();
        assert_eq!(numbers(&app), expected);
    }
    with("{scope: menu}").cake("check trees --fix --yes").exits(2).says("no column `menu`").says("cake.yml:1");
}

#[test]
fn a_models_tree_behaviour_says_which_rows_are_in_the_tree() {
    let app = links(Engine::Sqlite, "(1, NULL, 1, 1, 3), (2, NULL, NULL, NULL, NULL)");
    let model = |settings: &str| {
        let class = format!("<?php class Link extends AppModel {{ public $actsAs = ['Tree' => {settings}]; }}");
        app.write("Config/core.php", "<?php").write("Model/Link.php", class);
    };
    model("['scope' => 'LENGTH(Link.menu_id) > 0']");
    app.cake("check trees --fix --yes").success().says("did not check the numbers of the tree links");
    assert_eq!(numbers(&app), "1|3 NULL|NULL");
    model("['scope' => ['Link.menu_id !=' => null]]");
    app.cake("check trees --fix --yes").success();
    assert_eq!(numbers(&app), "1|2 NULL|NULL");
}

#[test]
fn a_cycle_or_a_missing_parent_is_left_to_the_user() {
    for_each_engine(|engine| {
        let app = links(engine, "(1, 2, 1, 1, 6), (2, 1, 1, 2, 5), (3, 2, 1, 3, 4), (4, 77, 1, 8, 9)");
        assert_eq!(findings(&app, "trees --fix --yes"), ["trees links.parent_id 2: 1 2", "trees links.parent_id 1: 4"]);
        assert_eq!(numbers(&app), "1|6 2|5 3|4 8|9");
        app.sql("UPDATE links SET parent_id = NULL WHERE id IN (1, 4)");
        app.cake("check trees --fix --yes").success();
        assert_eq!(numbers(&app), "1|6 2|5 3|4 7|8");
    });
}

#[test]
fn a_long_chain_and_many_small_trees_are_renumbered() {
    for_each_engine(|engine| {
        let chain = (1..=2_500).map(|id| format!("({id}, {}, 0, 0, 0)", id - 1));
        let small = (2_501..=4_000).map(|id| format!("({id}, NULL, {id}, 1, 5)"));
        let app = links(engine, &chain.chain(small).collect::<Vec<_>>().join(", "));
        app.sql("CREATE INDEX by_menu ON links (menu_id)").cake("check trees --fix --yes").success();
        assert_eq!(app.count("links WHERE lft = id AND rght = 5001 - id"), 2_500);
        assert_eq!(app.count("links WHERE lft = 1 AND rght = 2"), 1_500);
    });
}

#[test]
fn a_wrong_path_and_a_cycle_without_numbers_are_findings() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE pages (id INT PRIMARY KEY, parent_id INT, title TEXT, slug TEXT, path TEXT);
         INSERT INTO pages VALUES (1, NULL, 'A', 'a', 'a'), (2, 1, 'B', 'b', 'old/b');
         CREATE TABLE notes (id TEXT PRIMARY KEY, parent_id TEXT); INSERT INTO notes VALUES ('x', 'x'), ('y', 'gone')",
    );
    app.write("cake.yml", "slugs: {pages: {tree: true}}");
    assert_eq!(findings(&app, "trees"), ["trees notes.parent_id 1: x", "trees pages.path 1: 2"]);
    assert_eq!(findings(&app, "slugs"), [""; 0]);
}
