//! Random schemas, links and rows, pruned by cake and by a model that is too simple to be wrong.

mod hazards;

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Storage, app, for_each_storage, prune_and_restore};
use crate::support::{Engine, seeds};

const CASES: u64 = 40;

struct Table {
    keyed: bool,
    /// Its `id` is text.
    lettered: bool,
    rows: Vec<Row>,
}

#[derive(Clone)]
struct Row {
    id: usize,
    old: Option<bool>,
    kind: bool,
    /// By link; None for links of other tables too.
    links: Vec<Option<usize>>,
    /// By link: the counter of those children.
    counters: Vec<usize>,
}

struct Link {
    child: usize,
    parent: usize,
    decision: &'static str,
    /// Its ON DELETE, if a foreign key enforces it.
    key: Option<&'static str>,
    /// Only rows of kind 1 are linked.
    conditional: bool,
    counted: bool,
}

struct Case {
    tables: Vec<Table>,
    links: Vec<Link>,
    /// The table of each rule.
    rules: Vec<usize>,
}

impl Case {
    fn random(random: &mut Rng, storage: Storage) -> Self {
        let count = random.usize(1..=4);
        let mut tables: Vec<Table> = (0..count)
            .map(|_| Table { keyed: random.u8(..4) > 0, lettered: random.u8(..4) == 0, rows: Vec::new() })
            .collect();
        let link = |random: &mut Rng| {
            let parent = if random.bool() { 0 } else { random.usize(..count) };
            let decision =
                ["delete", "delete", "delete", "delete", "nullify", "nullify", "protect", "ignore"][random.usize(..8)];
            let enforced = tables[parent].keyed && decision != "ignore" && !storage.myisam && random.bool();
            let key = enforced.then(|| ["CASCADE", "SET NULL", "RESTRICT", "NO ACTION"][random.usize(..4)]);
            let counted = random.u8(..3) == 0;
            Link {
                child: random.usize(..count),
                parent,
                decision,
                key,
                conditional: !enforced && random.u8(..4) == 0,
                counted,
            }
        };
        let links: Vec<Link> = (0..random.usize(1..=5)).map(|_| link(random)).collect();
        let sizes: Vec<usize> = (0..count).map(|_| random.usize(1..=12)).collect();
        for (at, table) in tables.iter_mut().enumerate() {
            for id in 1..=sizes[at] {
                let filled = |random: &mut Rng, link: &Link| {
                    link.child == at && random.u8(..5) < if link.decision == "protect" { 1 } else { 3 }
                };
                let links_of_row = links
                    .iter()
                    .map(|link| filled(random, link).then(|| random.usize(1..=sizes[link.parent])))
                    .collect();
                let old = [None, Some(false), Some(true), Some(true)][random.usize(..4)];
                table.rows.push(Row {
                    id,
                    old,
                    kind: random.bool(),
                    links: links_of_row,
                    counters: vec![0; links.len()],
                });
                if !table.keyed && links.iter().all(|link| link.parent != at) && random.bool() {
                    table.rows.push(table.rows.last().unwrap().clone());
                }
            }
        }
        let rules = if random.u8(..4) == 0 { vec![0, random.usize(..count)] } else { vec![0] };
        let mut case = Self { tables, links, rules };
        case.recount();
        case
    }

    /// The rows that point at a parent along a link.
    fn children(&self, at: usize, parent: usize) -> Vec<usize> {
        let link = &self.links[at];
        let rows = self.tables[link.child].rows.iter().enumerate();
        rows.filter(|(_, row)| row.links[at] == Some(parent) && (row.kind || !link.conditional))
            .map(|(at, _)| at)
            .collect()
    }

    fn recount(&mut self) {
        for at in (0..self.links.len()).filter(|at| self.links[*at].counted).collect::<Vec<_>>() {
            for row in 0..self.tables[self.links[at].parent].rows.len() {
                let count = self.children(at, self.tables[self.links[at].parent].rows[row].id).len();
                self.tables[self.links[at].parent].rows[row].counters[at] = count;
            }
        }
    }

    /// The rows, as table and position, that hang on one along links with this decision.
    fn hanging(&self, (table, row): (usize, usize), decision: &str) -> Vec<(usize, usize, usize)> {
        let links = self.links.iter().enumerate().filter(|(_, link)| link.parent == table && link.decision == decision);
        links
            .flat_map(|(at, link)| {
                self.children(at, self.tables[table].rows[row].id).into_iter().map(move |child| (at, link.child, child))
            })
            .collect()
    }

    /// Returns the number of rows that went.
    fn prune(&mut self, table: usize) -> usize {
        let mut going = BTreeSet::new();
        for due in (0..self.tables[table].rows.len()).filter(|row| self.tables[table].rows[*row].old == Some(true)) {
            let (mut tree, mut next) = (BTreeSet::new(), vec![(table, due)]);
            while let Some(row) = next.pop() {
                if tree.insert(row) {
                    next.extend(self.hanging(row, "delete").into_iter().map(|(_, table, row)| (table, row)));
                }
            }
            if tree.iter().all(|row| self.hanging(*row, "protect").is_empty()) {
                going.extend(tree);
            }
        }
        for (link, table, row) in going.iter().flat_map(|row| self.hanging(*row, "nullify")).collect::<Vec<_>>() {
            self.tables[table].rows[row].links[link] = None;
        }
        for (table, row) in going.iter().rev() {
            self.tables[*table].rows.remove(*row);
        }
        self.recount();
        going.len()
    }

    fn values(&self, at: usize, row: &Row, quote: &str) -> Vec<String> {
        let id = |table: usize, id: usize| {
            if self.tables[table].lettered { format!("{quote}k{id}{quote}") } else { id.to_string() }
        };
        let date = row.old.map(|old| {
            format!(
                "{quote}{} 00:00:00{quote}",
                if old { format!("2025-06-0{}", row.id % 3 + 1) } else { "2026-01-30".to_owned() }
            )
        });
        let mut values = vec![Some(id(at, row.id)), date, Some(u8::from(row.kind).to_string())];
        for (number, link) in self.links.iter().enumerate() {
            values.extend((link.child == at).then(|| row.links[number].map(|parent| id(link.parent, parent))));
            values.extend((link.parent == at && link.counted).then(|| Some(row.counters[number].to_string())));
        }
        values.into_iter().map(|value| value.unwrap_or_else(|| "NULL".to_owned())).collect()
    }

    fn sql(&self, engine: Engine) -> String {
        let (mut statements, mut keys) = (Vec::new(), Vec::new());
        let kind = |table: usize| if self.tables[table].lettered { "VARCHAR(9)" } else { "INTEGER" };
        for (at, table) in self.tables.iter().enumerate() {
            let mut columns = vec![format!(
                "id {} {}, modified DATETIME, kind INTEGER",
                kind(at),
                if table.keyed { "PRIMARY KEY" } else { "" }
            )];
            for (number, link) in self.links.iter().enumerate() {
                let target = link
                    .key
                    .filter(|_| link.child == at)
                    .map(|action| format!("REFERENCES t{} (id) ON DELETE {action}", link.parent));
                let inline = target.clone().filter(|_| engine == Engine::Sqlite).unwrap_or_default();
                columns.extend((link.child == at).then(|| format!("l{number} {} {inline}", kind(link.parent))));
                columns.extend((link.parent == at && link.counted).then(|| format!("n{number} INTEGER")));
                keys.extend(
                    target
                        .filter(|_| engine != Engine::Sqlite)
                        .map(|target| format!("ALTER TABLE t{at} ADD FOREIGN KEY (l{number}) {target}")),
                );
            }
            let rows: Vec<String> =
                table.rows.iter().map(|row| format!("({})", self.values(at, row, "'").join(", "))).collect();
            statements.push(format!(
                "CREATE TABLE t{at} ({}); INSERT INTO t{at} VALUES {}",
                columns.join(", "),
                rows.join(", ")
            ));
        }
        let unchecked =
            if engine == Engine::Sqlite { "PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF; " } else { "" };
        format!("{unchecked}{}", [statements, keys].concat().join(";\n"))
    }

    fn config(&self) -> String {
        let relations = self.links.iter().enumerate().map(|(number, link)| {
            let condition = if link.conditional { ", where: kind = 1" } else { "" };
            let counter = if link.counted { format!(", counter_cache: n{number}") } else { String::new() };
            format!("  - {{from: t{}.l{number}, to: t{}{condition}{counter}}}\n", link.child, link.parent)
        });
        let decisions: Vec<String> = self
            .links
            .iter()
            .enumerate()
            .map(|(number, link)| format!("t{}.l{number}: {}", link.child, link.decision))
            .collect();
        let rules = self.rules.iter().enumerate().map(|(number, table)| {
            format!(
                "  r{number}: {{table: t{table}, older_than: 30d, archive: archives, dependents: {{{}}}}}\n",
                decisions.join(", ")
            )
        });
        format!("relations:\n{}prune:\n{}", relations.collect::<String>(), rules.collect::<String>())
    }
}

#[test]
fn prune_agrees_with_the_model_and_the_dry_run_and_is_undone_by_restore() {
    for_each_storage(|storage| {
        let mut deleted = 0;
        for seed in seeds(CASES) {
            let mut random = Rng::with_seed(seed);
            let mut case = Case::random(&mut random, storage);
            let (sql, config, size) = (case.sql(storage.engine), case.config(), [1, 2, 3, 100][random.usize(..4)]);
            println!("seed {seed}, batches of {size}\n{sql}\n{config}");
            let app = app(storage, &sql, &config);
            let counts: Vec<usize> = case.rules.clone().into_iter().map(|table| case.prune(table)).collect();
            prune_and_restore(&app, &format!("--batch-size {size}"), |report| {
                for (at, table) in case.tables.iter().enumerate() {
                    let mut expected: Vec<String> =
                        table.rows.iter().map(|row| case.values(at, row, "").join("|")).collect();
                    let mut found = app.rows(&format!("SELECT * FROM t{at}"));
                    expected.sort();
                    found.sort();
                    assert_eq!(found, expected, "t{at}");
                }
                let reported: u64 =
                    report["deleted"].as_object().unwrap().values().map(|count| count.as_u64().unwrap()).sum();
                assert_eq!(reported, counts[0] as u64);
            });
            deleted += counts[0];
        }
        assert!(deleted > seeds(CASES).count(), "the cases are too tame");
    });
}
