//! The same random cases in a database that makes an exact restore hard.

use std::io::{BufRead, BufReader};

use fastrand::Rng;

use super::Case;
use crate::prune::restore::triggers::trigger;
use crate::prune::{Storage, app, archives, dump, for_each_storage};
use crate::support::{Engine, TestApp, eventually, seeds};

const CASES: u64 = 8;

impl Case {
    fn reaches(&self, from: usize, to: usize) -> bool {
        let mut reached = vec![from];
        for _ in &self.tables {
            let links = self.links.iter().filter(|link| reached.contains(&link.parent));
            reached.extend(links.map(|link| link.child).collect::<Vec<_>>());
        }
        reached.contains(&to)
    }
}

/// Text in an old character set, with bytes that it does not define.
fn add_old_text(app: &TestApp, random: &mut Rng, table: usize) {
    let (kind, value) = match (app.engine, random.usize(..3)) {
        (Engine::Sqlite, _) => ("TEXT", "CAST(X'e9ff' AS TEXT)"),
        (Engine::Postgres, _) => ("BLOB", "'\\x00e9'"),
        (Engine::MySql, 0) => ("VARCHAR(9) CHARSET cp1251", "X'c898'"),
        (Engine::MySql, 1) => ("VARCHAR(9) CHARSET latin1", "X'c381'"),
        (Engine::MySql, _) => ("VARCHAR(9) CHARSET cp932", "X'8790'"),
    };
    app.sql(&format!("ALTER TABLE t{table} ADD words {kind}; UPDATE t{table} SET words = {value} WHERE kind = 1"));
}

/// A foreign key that some rows break.
fn add_dangling_key(app: &TestApp, table: usize) {
    let (column, fill) =
        (format!("ALTER TABLE t{table} ADD keeper INTEGER"), format!("UPDATE t{table} SET keeper = kind"));
    let key = format!("ALTER TABLE t{table} ADD FOREIGN KEY (keeper) REFERENCES keepers (id)");
    app.sql(&match app.engine {
        Engine::Sqlite => format!("{column} REFERENCES keepers (id); {fill}"),
        Engine::Postgres => format!("{column}; {fill}; {key} NOT VALID"),
        Engine::MySql => format!("SET foreign_key_checks = 0; {column}; {fill}; {key}; SET foreign_key_checks = 1"),
    });
}

fn add_triggers(app: &TestApp, random: &mut Rng, case: &Case) {
    for (number, link) in case.links.iter().enumerate() {
        let (parent, child) = (&case.tables[link.parent], &case.tables[link.child]);
        let id = match child.keyed {
            true if parent.lettered || child.lettered || !parent.keyed => continue,
            true => format!("NEW.id + {}", 100 << number),
            false => "NULL".to_owned(),
        };
        if link.decision == "delete" && !case.reaches(link.child, link.parent) && random.bool() {
            let body = format!("INSERT INTO t{} (id, kind, l{number}) VALUES ({id}, 1, NEW.id)", link.child);
            trigger(app, &format!("make{number}"), &format!("AFTER INSERT ON t{}", link.parent), &body);
        }
    }
    for at in 0..case.tables.len() {
        if case.tables[at].keyed && random.u8(..3) == 0 {
            let (timing, body) = match app.engine {
                Engine::Sqlite => ("AFTER", format!("UPDATE t{at} SET modified = '2030-01-01' WHERE id = NEW.id")),
                Engine::Postgres => ("BEFORE", "NEW.modified = '2030-01-01'".to_owned()),
                Engine::MySql => ("BEFORE", "SET NEW.modified = '2030-01-01'".to_owned()),
            };
            trigger(app, &format!("stamp{at}"), &format!("{timing} INSERT ON t{at}"), &body);
        }
        if random.u8(..4) == 0 {
            let body =
                if app.engine == Engine::MySql { "SET @gone = OLD.kind" } else { "DELETE FROM keepers WHERE id = 9" };
            trigger(app, &format!("gone{at}"), &format!("AFTER DELETE ON t{at}"), body);
        }
    }
}

/// MySQL's are global, and so are tested on a server of their own.
fn add_hostile_settings(app: &TestApp, random: &mut Rng) {
    let settings =
        ["bytea_output = escape", "DateStyle = 'SQL, DMY'", "TimeZone = 'Asia/Kathmandu'", "array_nulls = off"];
    for setting in settings.iter().filter(|_| app.engine == Engine::Postgres && random.bool()) {
        app.sql(&format!("ALTER DATABASE {} SET {setting}", app.rows("SELECT current_database()")[0]));
    }
}

/// A forest as a nested set. Row `n` is at position `n - 1`, as whether it is old and its parent, an earlier row.
struct Forest(Vec<(bool, Option<usize>)>);

impl Forest {
    fn random(random: &mut Rng) -> Self {
        Self(
            (1..=random.usize(2..9))
                .map(|id| (random.u8(..3) == 0, Some(random.usize(..id)).filter(|up| *up > 0)))
                .collect(),
        )
    }

    /// Each row's id, `lft` and `rght`, without the old rows and all below them if `pruned`.
    fn numbered(&self, pruned: bool) -> Vec<[usize; 3]> {
        fn visit(forest: &Forest, parent: Option<usize>, pruned: bool, next: &mut usize, rows: &mut Vec<[usize; 3]>) {
            for (id, _) in (1..).zip(&forest.0).filter(|(_, (old, up))| *up == parent && !(pruned && *old)) {
                let left = *next;
                *next += 1;
                visit(forest, Some(id), pruned, next, rows);
                rows.push([id, left, *next]);
                *next += 1;
            }
        }
        let mut rows = Vec::new();
        visit(self, None, pruned, &mut 1, &mut rows);
        rows.sort_unstable();
        rows
    }

    fn sql(&self) -> String {
        let rows = self.numbered(false).into_iter().zip(&self.0).map(|([id, left, right], (old, parent))| {
            let parent = parent.map_or("NULL".to_owned(), |parent| parent.to_string());
            format!("({id}, {parent}, {left}, {right}, {})", if *old { "OLD" } else { "YOUNG" })
        });
        format!(
            "CREATE TABLE topics (id INTEGER PRIMARY KEY, parent_id INTEGER, lft INTEGER, rght INTEGER, modified DATETIME);
             INSERT INTO topics VALUES {}",
            rows.collect::<Vec<_>>().join(", ")
        )
    }
}

/// Prunes while a migration moves the values of `t0.memo` into a new column. Returns what the runs said.
fn prune_during_a_migration(app: &TestApp) -> String {
    let mut run = app.command("prune --verbose --batch-size 1 --sleep 30ms").spawn().unwrap();
    let mut lines = BufReader::new(run.stderr.take().unwrap())
        .split(b'\n')
        .map(|line| String::from_utf8_lossy(&line.unwrap()).into_owned());
    let first: Vec<String> =
        lines.by_ref().take_while(|line| !line.contains("COMMIT") && !line.contains("UNLOCK")).collect();
    let rest = std::thread::spawn(move || lines.collect::<Vec<_>>());
    for statement in ["ALTER TABLE t0 ADD moved INTEGER", "UPDATE t0 SET moved = memo, memo = NULL"] {
        eventually("the migration gets its locks", || app.db().execute(statement).is_ok());
    }
    run.wait().unwrap();
    [first, rest.join().unwrap(), vec![app.cake("prune").success().stderr]].concat().join("\n")
}

fn check(storage: Storage, seed: u64) -> bool {
    let random = &mut Rng::with_seed(seed);
    let (mut case, forest, size) =
        (Case::random(random, storage), Forest::random(random), [1, 2, 100][random.usize(..3)]);
    case.rules.extend(random.bool().then(|| random.usize(..case.tables.len())));
    let sql = format!(
        "{}; {}; CREATE TABLE keepers (id INTEGER PRIMARY KEY); INSERT INTO keepers VALUES (1)",
        case.sql(storage.engine),
        forest.sql()
    );
    let config =
        case.config() + "  topics: {older_than: 30d, archive: archives, dependents: {topics.parent_id: delete}}";
    println!("seed {seed}, batches of {size}\n{sql}\n{config}");
    let app = app(storage, &sql, &config);
    let migrates = case.tables[0].keyed && random.u8(..4) == 0;
    app.sql("ALTER TABLE t0 ADD memo INTEGER; UPDATE t0 SET memo = kind + 7");
    for table in 0..case.tables.len() {
        if random.u8(..3) == 0 {
            add_old_text(&app, random, table);
        }
        if random.u8(..4) == 0 && !storage.myisam {
            add_dangling_key(&app, table);
        }
    }
    add_triggers(&app, random, &case);
    add_hostile_settings(&app, random);

    let before = dump(&app);
    let said = if migrates {
        prune_during_a_migration(&app)
    } else {
        app.cake(&format!("prune --batch-size {size}")).success().stderr
    };
    case.rules.clone().into_iter().for_each(|table| _ = case.prune(table));
    // After a run that stopped, the next one starts with the first rule again, and may find more that is due.
    for (at, table) in case.tables.iter().enumerate().filter(|_| !migrates) {
        let mut expected: Vec<Vec<String>> = table.rows.iter().map(|row| case.values(at, row, "")).collect();
        let width = expected.first().map_or(0, Vec::len);
        let rows = app.rows(&format!("SELECT * FROM t{at}"));
        let mut found: Vec<Vec<String>> =
            rows.iter().map(|row| row.split('|').take(width).map(str::to_owned).collect()).collect();
        expected.sort();
        found.sort();
        assert_eq!(found, expected, "t{at}");
    }

    let mut is_whole = true;
    for archive in archives(&app).iter().rev() {
        let run = app.cake(&format!("prune restore {}", archive.display()));
        is_whole &= run.code == 0;
        assert!(run.code == 0 || (run.code == 1 && said.contains("cannot be restored")), "{}", run.transcript());
    }
    if migrates {
        app.sql("UPDATE t0 SET memo = COALESCE(memo, moved); ALTER TABLE t0 DROP COLUMN moved");
    }
    if is_whole {
        assert_eq!(dump(&app), before);
    }
    is_whole
}

#[test]
fn prune_then_restore_is_the_identity_or_prune_said_that_it_would_not_be() {
    for_each_storage(|storage| {
        let whole = seeds(CASES).filter(|seed| check(storage, *seed)).count();
        assert!(whole * 2 > seeds(CASES).count(), "too few cases were restored whole");
    });
}
