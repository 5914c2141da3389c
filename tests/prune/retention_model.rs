//! Random selections, actions and files, carried out by cake and by a model that is too simple to be wrong.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};

use fastrand::Rng;

use super::faults::wait_for_the_lock;
use super::files::names_in;
use super::{Storage, app, dump, for_each_storage, prune, prune_and_restore, restore_all};
use crate::support::{TestApp, seeds};

const CASES: u64 = 12;
const FILES: usize = 12;
/// Of the owners 1 to 3, the second is marked as deleted and the third is gone.
const OWNERS: &str =
    "CREATE TABLE owners (id INTEGER PRIMARY KEY, gone INTEGER); INSERT INTO owners VALUES (1, 0), (2, 1)";

#[derive(Clone)]
struct Item {
    id: usize,
    /// A day in June 2025, or None for a young row.
    day: Option<usize>,
    kind: usize,
    owner: Option<usize>,
    above: Option<usize>,
    file: Option<usize>,
}

#[derive(Clone)]
struct Part {
    id: usize,
    item: Option<usize>,
    file: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Selection {
    Age,
    AnyAge,
    Oldest(usize),
    Orphans,
    Id(usize),
}

struct Case {
    items: Vec<Item>,
    parts: Vec<Part>,
    selection: Selection,
    /// The rule clears the due rows' files, and deletes nothing.
    sets: bool,
    of_items: &'static str,
    of_parts: &'static str,
}

const SET: &str = "{set: {item: null, file: null}}";

fn spelt(number: Option<usize>) -> String {
    number.map_or("NULL".to_owned(), |number| number.to_string())
}

impl Case {
    fn random(random: &mut Rng) -> Self {
        let count = random.usize(2..10);
        let some = |random: &mut Rng, most: usize| (random.u8(..4) > 0 && most > 0).then(|| random.usize(1..=most));
        let item = |id| Item {
            id,
            day: some(random, 3),
            kind: random.usize(..2),
            owner: some(random, 3),
            above: some(random, id - 1).filter(|_| random.bool()),
            file: some(random, FILES),
        };
        let items = (1..=count).map(item).collect();
        let parts =
            (1..=random.usize(1..8)).map(|id| Part { id, item: some(random, count), file: some(random, FILES) });
        let parts = parts.collect();
        let (oldest, id) = (Selection::Oldest(random.usize(1..3)), Selection::Id(random.usize(1..=count)));
        let selection = [Selection::Age, Selection::AnyAge, oldest, Selection::Orphans, id][random.usize(..5)];
        // A run refuses `delete_if_due` beside `keep`, and fails for an id that is protected.
        let may_protect = selection != oldest && selection != id;
        let of_items = ["delete", "nullify", "delete_if_due"][random.usize(..if may_protect { 3 } else { 2 })];
        Self {
            items,
            parts,
            selection,
            sets: random.u8(..4) == 0,
            of_items,
            of_parts: ["delete", SET][random.usize(..2)],
        }
    }

    fn is_due(&self, item: &Item) -> bool {
        let order = |item: &Item| (item.day.unwrap_or(99), item.id);
        match self.selection {
            Selection::Age => item.day.is_some(),
            Selection::AnyAge => item.kind == 1,
            Selection::Oldest(kept) => {
                let group = self.items.iter().filter(|other| (other.kind, other.owner) == (item.kind, item.owner));
                group.filter(|other| order(other) < order(item)).count() >= kept
            }
            Selection::Orphans => item.owner > Some(1),
            Selection::Id(id) => item.id == id,
        }
    }

    fn tree<'a>(&'a self, item: &'a Item) -> Vec<&'a Item> {
        let below = self.items.iter().filter(|other| other.above == Some(item.id) && self.of_items != "nullify");
        below.flat_map(|other| self.tree(other)).chain([item]).collect()
    }

    fn apply(&mut self) {
        let due = self.items.iter().filter(|item| self.is_due(item));
        let trees = due.map(|item| if self.sets { vec![item] } else { self.tree(item) });
        let trees = trees.filter(|tree| self.of_items != "delete_if_due" || tree.iter().all(|item| self.is_due(item)));
        let reached: BTreeSet<Option<usize>> = trees.flatten().map(|item| Some(item.id)).collect();
        if self.sets {
            return self
                .items
                .iter_mut()
                .filter(|item| reached.contains(&Some(item.id)))
                .for_each(|item| item.file = None);
        }
        self.items.retain(|item| !reached.contains(&Some(item.id)));
        self.items.iter_mut().for_each(|item| item.above = item.above.filter(|_| !reached.contains(&item.above)));
        self.parts.retain(|part| self.of_parts == SET || !reached.contains(&part.item));
        self.parts
            .iter_mut()
            .filter(|part| reached.contains(&part.item))
            .for_each(|part| (part.item, part.file) = (None, None));
    }

    fn files(&self) -> BTreeSet<String> {
        let files = self.items.iter().map(|item| item.file).chain(self.parts.iter().map(|part| part.file));
        files.flatten().map(|file| file.to_string()).collect()
    }

    fn item_rows(&self) -> Vec<String> {
        let row =
            |item: &Item| [Some(item.id), Some(item.kind), item.owner, item.above, item.file].map(spelt).join("|");
        self.items.iter().map(row).collect()
    }

    fn part_rows(&self) -> Vec<String> {
        self.parts.iter().map(|part| [Some(part.id), part.item, part.file].map(spelt).join("|")).collect()
    }

    #[track_caller]
    fn assert_rows_are_in(&self, app: &TestApp) {
        assert_eq!(app.rows("SELECT id, kind, owner, above, file FROM items ORDER BY id"), self.item_rows());
        assert_eq!(app.rows("SELECT * FROM parts ORDER BY id"), self.part_rows());
    }

    /// Empty unless the rule selects by id.
    fn id_flag(&self) -> String {
        if let Selection::Id(id) = self.selection { format!("--id {id}") } else { String::new() }
    }

    fn app(&self, storage: Storage) -> TestApp {
        let date = |item: &Item| item.day.map_or("YOUNG".to_owned(), |day| format!("'2025-06-0{day} 00:00:00'"));
        let items = self.item_rows().into_iter().zip(&self.items).map(|(row, item)| format!("({row}|{})", date(item)));
        let parts = self.part_rows().into_iter().map(|row| format!("({row})"));
        let sql = format!(
            "{OWNERS}; CREATE TABLE items (id INTEGER PRIMARY KEY, kind INTEGER, owner INTEGER, above INTEGER, file INTEGER,
                modified DATETIME); INSERT INTO items VALUES {};
             CREATE TABLE parts (id INTEGER PRIMARY KEY, item INTEGER, file INTEGER); INSERT INTO parts VALUES {}",
            Vec::from_iter(items).join(", ").replace('|', ", "),
            Vec::from_iter(parts).join(", ").replace('|', ", ")
        );
        let selection = match self.selection {
            Selection::Age => "older_than: 30 days".to_owned(),
            Selection::AnyAge => "older_than: any, where: kind = 1".to_owned(),
            Selection::Oldest(kept) => format!("keep: {{oldest: {kept}, per: [kind, owner]}}"),
            Selection::Orphans => "orphans_of: owner".to_owned(),
            Selection::Id(_) => "by_id: true".to_owned(),
        };
        let (of_items, of_parts) = (self.of_items, self.of_parts);
        let action = match self.sets {
            true => "set: {file: null}, files: {items: 'up/{file}'}".to_owned(),
            false => format!(
                "dependents: {{items: {of_items}, parts: {of_parts}}}, files: {{items: 'up/{{file}}', parts: 'up/{{file}}'}}"
            ),
        };
        let config = format!(
            "relations: [{{from: items.owner, to: owners}}, {{from: items.above, to: items}}, {{from: parts.item, to: items}}]
tables: {{owners: {{soft_delete: gone = 1}}}}
prune:
  items: {{{selection}, {action}, archive: archives}}
  parts: {{by_id: true, files: {{parts: 'up/{{file}}'}}}}"
        );
        println!("{sql}\n{config}");
        let app = app(storage, &sql, &config);
        std::fs::create_dir(app.path("up")).unwrap();
        self.files().iter().for_each(|name| _ = app.write(&format!("up/{name}"), name));
        app
    }
}

#[test]
fn each_selection_and_action_agrees_with_the_model_and_is_undone_with_its_files() {
    for_each_storage(|storage| {
        let mut removed = 0;
        for seed in seeds(CASES) {
            println!("seed {seed}");
            let mut random = Rng::with_seed(seed);
            let mut case = Case::random(&mut random);
            let (app, files) = (case.app(storage), case.files());
            let id = case.id_flag();
            let flags = format!("items {id} --batch-size {}", [1, 2, 100][random.usize(..3)]);
            case.apply();
            prune_and_restore(&app, &flags, |report| {
                case.assert_rows_are_in(&app);
                assert_eq!(names_in(&app, "up"), case.files());
                assert_eq!(report["files"]["removed"], files.len() - case.files().len());
                let after = dump(&app);
                if id.is_empty() || case.sets {
                    prune(&app, &flags);
                } else {
                    app.cake(&format!("prune {flags}")).exits(1);
                }
                assert_eq!((dump(&app), names_in(&app, "up")), (after, case.files()));
            });
            assert_eq!(names_in(&app, "up"), files);
            assert!(files.iter().all(|name| app.read(&format!("up/{name}")) == *name));
            removed += files.len() - case.files().len();
        }
        assert!(removed > seeds(CASES).count() / 2, "the cases are too tame");
    });
}

/// Kills a run as it sends its `nth` change of the app's rows. False if it had ended by then.
fn kill_at_change(app: &TestApp, call: &str, nth: usize) -> bool {
    let mut child = app.command(&format!("{call} --verbose")).spawn().unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
    let is_change = |line: &String| {
        (line.starts_with("sql: DELETE") || line.starts_with("sql: UPDATE")) && !line.contains("_cake_runs")
    };
    said.by_ref().filter(is_change).nth(nth);
    child.kill().unwrap();
    let was_killed = child.wait().unwrap().code().is_none();
    wait_for_the_lock(app);
    was_killed
}

#[test]
fn each_selection_and_action_is_finished_after_a_kill_and_is_undone_with_its_files() {
    for_each_storage(|storage| {
        let mut kills = 0;
        for seed in seeds(CASES) {
            println!("seed {seed}");
            let mut random = Rng::with_seed(seed);
            let mut case = Case::random(&mut random);
            let (app, files) = (case.app(storage), case.files());
            let id = case.id_flag();
            let (call, before) = (format!("prune items {id} --batch-size 1"), dump(&app));
            let named = || {
                let rows = app.rows("SELECT file FROM items UNION SELECT file FROM parts");
                BTreeSet::from_iter(rows.into_iter().filter(|name| name != "NULL"))
            };

            kills += usize::from(kill_at_change(&app, &call, random.usize(..3)));
            assert!(names_in(&app, "up").is_superset(&named()));
            // A subject that the killed run erased is no longer there to be named.
            let run = app.cake(&call);
            assert!(run.code == 0 || (run.code == 1 && !id.is_empty()), "{}", run.transcript());
            assert_eq!(names_in(&app, "up"), named());
            // A cascade may delete a row that `keep` chose, and then the next run keeps another.
            if !matches!(case.selection, Selection::Oldest(_)) || case.sets || case.of_items == "nullify" {
                case.apply();
                case.assert_rows_are_in(&app);
            }
            restore_all(&app);
            assert_eq!((dump(&app), names_in(&app, "up")), (before, files));
        }
        assert!(kills * 3 > seeds(CASES).count(), "too few runs were killed");
    });
}
