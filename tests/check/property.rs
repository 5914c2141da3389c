//! On random schemas, `check` finds each damage and nothing else, and `--fix` mends what it claims.

use std::collections::BTreeSet;

use super::findings;
use crate::support::{Engine, TestApp, for_each_engine, seeds};

/// A sound table with its rows, each in the order of `COLUMNS`.
struct Drawn {
    name: String,
    /// The earlier table that it points at, and whether that counts only its live rows.
    owner: Option<(usize, bool)>,
    /// Whether it is a tree, and whether there is one for each `site_id`.
    tree: Option<bool>,
    rows: Vec<[i64; 7]>,
}

const COLUMNS: &str = "id, owner, live, parent_id, site_id, lft, rght";

fn number(rows: &mut [[i64; 7]], order: &[usize], parent: i64, site: Option<i64>, last: &mut i64) {
    for at in order {
        if rows[*at][3] == parent && site.is_none_or(|site| rows[*at][4] == site) {
            *last += 1;
            rows[*at][5] = *last;
            number(rows, order, rows[*at][0], site, last);
            *last += 1;
            rows[*at][6] = *last;
        }
    }
}

fn draw(random: &mut fastrand::Rng, earlier: &[Drawn]) -> Drawn {
    let owner = (!earlier.is_empty()).then(|| (random.usize(..earlier.len()), random.bool()));
    let (tree, mut rows) = (random.bool().then(|| random.bool()), Vec::<[i64; 7]>::new());
    for id in 1..=random.i64(12..30) {
        // The first rows are roots, four for each site, so that the numbers show how they are divided.
        let parent = (id > 8 && tree.is_some()).then(|| rows[random.usize(..rows.len())]);
        let owner = owner.map_or(0, |(owner, _)| random.i64(0..=earlier[owner].rows.len() as i64));
        rows.push([
            id,
            owner,
            random.i64(0..2),
            parent.map_or(0, |row| row[0]),
            parent.map_or(id % 2, |row| row[4]),
            0,
            0,
        ]);
    }
    let mut order: Vec<usize> = (0..rows.len()).collect();
    random.shuffle(&mut order);
    let sites = if tree == Some(true) { vec![Some(0), Some(1)] } else { vec![None] };
    sites.into_iter().for_each(|site| number(&mut rows, &order, 0, site, &mut 0));
    Drawn { name: format!("t{}", earlier.len()), owner, tree, rows }
}

fn create(app: &TestApp, tables: &[Drawn], random: &mut fastrand::Rng) {
    let mut relations = String::from("relations:\n");
    for (at, table) in tables.iter().enumerate() {
        let name = &table.name;
        let counters: String = (at + 1..tables.len()).map(|child| format!(", n{child} INT")).collect();
        let kind = ["INT", "BIGINT", "VARCHAR(9)"][random.usize(..3)];
        let (left, right) = if table.tree.is_some() { ("lft", "rght") } else { ("a", "b") };
        let storage = if app.engine == Engine::MySql && random.bool() { "ENGINE=MyISAM" } else { "" };
        let values = table.rows.iter().map(|row| format!("({})", row.map(|value| format!("'{value}'")).join(", ")));
        app.sql(&format!(
            "CREATE TABLE {name} (id INT PRIMARY KEY, owner {kind}, live INT, parent_id INT, site_id INT,
               {left} INT, {right} INT{counters}) {storage};
             INSERT INTO {name} ({}) VALUES {}",
            COLUMNS.replace("lft", left).replace("rght", right),
            values.collect::<Vec<_>>().join(", ")
        ));
        let Some((owner, only_live)) = table.owner else { continue };
        let condition = if only_live { "live = 1" } else { "null" };
        relations += &format!("- {{from: {name}.owner, to: t{owner}, counter_cache: {{n{at}: {condition}}}}}\n");
        let cases = tables[owner].rows.iter().map(|parent| {
            let counted = table.rows.iter().filter(|row| row[1] == parent[0] && (row[2] == 1 || !only_live));
            format!(" WHEN {} THEN {}", parent[0], counted.count())
        });
        app.sql(&format!("UPDATE t{owner} SET n{at} = CASE id{} END", cases.collect::<String>()));
    }
    app.write("cake.yml", relations);
}

fn contents(app: &TestApp, tables: &[Drawn]) -> Vec<Vec<String>> {
    tables.iter().map(|table| app.rows(&format!("SELECT * FROM {} ORDER BY id", table.name))).collect()
}

fn try_seed(engine: Engine, seed: u64) {
    eprintln!("seed {seed}");
    let (mut random, mut tables) = (fastrand::Rng::with_seed(seed), Vec::new());
    for _ in 0..random.usize(2..5) {
        tables.push(draw(&mut random, &tables));
    }
    let app = TestApp::empty(engine);
    create(&app, &tables, &mut random);
    assert_eq!(findings(&app, "counters trees orphans"), [""; 0]);

    // Rows that point at nothing are counted by nobody, so their counters stay right.
    let mut orphans = BTreeSet::new();
    for table in tables.iter().filter(|table| table.owner.is_some()) {
        if let Some([id, ..]) = table.rows.iter().find(|row| row[1] == 0) {
            app.sql(&format!("UPDATE {} SET owner = '999' WHERE id = {id}", table.name));
            orphans.insert(format!("orphans {}.owner 1: {id}", table.name));
        }
    }
    let (sound, mut expected, mut broken_trees) = (contents(&app, &tables), orphans.clone(), BTreeSet::new());
    for (at, table) in tables.iter().enumerate() {
        if let Some((owner, _)) = table.owner.filter(|_| random.u8(..4) > 0) {
            let id = random.usize(1..=tables[owner].rows.len());
            app.sql(&format!("UPDATE t{owner} SET n{at} = n{at} + {} WHERE id = {id}", random.i32(1..9)));
            expected.insert(format!("counters t{owner}.n{at} 1: {id}"));
        }
        if table.tree.is_some() && random.u8(..4) > 0 {
            // Neither changes the order of siblings, so the repair must give the very numbers back.
            let [id, _, _, _, site, left, _] = table.rows[random.usize(..table.rows.len())];
            let damage = match random.bool() {
                true => format!("rght = rght + {} WHERE id = {id}", random.i32(1..9)),
                false => format!(
                    "lft = lft + 2, rght = rght + 3 WHERE lft >= {left} AND (site_id = {site} OR {})",
                    table.tree == Some(false)
                ),
            };
            app.sql(&format!("UPDATE {} SET {damage}", table.name));
            broken_trees.insert(format!("trees {}.lft", table.name));
        }
    }
    let (trees, others): (Vec<_>, Vec<_>) =
        findings(&app, "counters trees orphans").into_iter().partition(|line| line.starts_with("trees"));
    assert_eq!(BTreeSet::from_iter(others), expected);
    assert_eq!(BTreeSet::from_iter(trees.iter().map(|line| line[..12].to_owned())), broken_trees);

    assert_eq!(BTreeSet::from_iter(findings(&app, "counters trees orphans --fix --yes")), orphans);
    assert_eq!(contents(&app, &tables), sound);
}

#[test]
fn each_damage_is_found_and_mended() {
    for_each_engine(|engine| seeds(5).for_each(|seed| try_seed(engine, seed)));
}
