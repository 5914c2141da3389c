//! Random tables and edits, from fixed seeds, on every engine and with several batch sizes.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use cake_console::schema::Value;
use fastrand::Rng;

use super::{insert, rebuild, redirects};
use crate::support::{Engine, TestApp, for_each_engine, seeds};

const LENGTH: usize = 14;
const WORDS: [&str; 12] = ["Oak", "oak", "Élm", "elm", "1", "2", "11", "Winter garden", "notes", "?!", "Москва", "new"];
const OLD_SLUGS: [&str; 8] = ["oak", "oak-1", "elm", "elm-2", "Oak_Tree", "-1", "new", "winter-1"];

fn title(random: &mut Rng) -> String {
    (0..random.usize(0..3)).map(|_| WORDS[random.usize(..WORDS.len())]).collect::<Vec<_>>().join(" ")
}

/// Each row's scope and slug, by its id.
type State = BTreeMap<String, (String, String)>;

fn state(app: &TestApp) -> State {
    let rows = app.db().rows("SELECT id, site, slug FROM posts").unwrap();
    rows.iter().map(|row| (row[0].to_string(), (row[1].to_string(), row[2].to_string()))).collect()
}

fn urls(state: &State) -> BTreeMap<String, String> {
    let with_slug = state.iter().filter(|(_, (_, slug))| slug != "NULL");
    with_slug.map(|(id, (site, slug))| (format!("/{site}/{slug}"), id.clone())).collect()
}

/// Every URL that was ever live and is not now leads in one hop to the row that held it last.
fn assert_redirects(app: &TestApp, last_holders: &mut BTreeMap<String, BTreeSet<String>>) {
    let now = state(app);
    let live = urls(&now);
    note_holders(&now, last_holders);
    let redirects = redirects(app);
    let redirects: BTreeMap<&str, &str> = redirects.iter().map(|pair| pair.split_once(' ').unwrap()).collect();
    for (from, to) in &redirects {
        assert!(!live.contains_key(*from) && live.contains_key(*to), "{from} -> {to}");
    }
    for (url, ids) in last_holders.iter().filter(|(url, _)| !live.contains_key(*url)) {
        let homes: Vec<String> = ids.iter().map(|id| format!("/{}/{}", now[id].0, now[id].1)).collect();
        match redirects.get(url.as_str()) {
            Some(to) => assert!(homes.iter().any(|home| home == to), "{url} -> {to}, not {homes:?}"),
            None => assert!(homes.iter().any(|home| home.ends_with("/NULL")), "{url} leads nowhere, not to {homes:?}"),
        }
    }
}

fn note_holders(state: &State, last_holders: &mut BTreeMap<String, BTreeSet<String>>) {
    let mut holders: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (id, (site, slug)) in state.iter().filter(|(_, (_, slug))| slug != "NULL") {
        holders.entry(format!("/{site}/{slug}")).or_default().insert(id.clone());
    }
    last_holders.extend(holders);
}

fn fill(app: &TestApp, random: &mut Rng, has_index: bool) {
    let collation = if app.engine == Engine::MySql { "COLLATE utf8mb4_bin" } else { "" };
    let index = if has_index { ", UNIQUE (site, slug)" } else { "" };
    app.sql("DROP TABLE IF EXISTS posts").sql("DROP TABLE IF EXISTS _cake_slug_changes");
    app.sql(&format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, site INTEGER, title TEXT {collation}, slug VARCHAR({LENGTH}) {collation}{index})"
    ));
    let mut used = BTreeSet::new();
    let mut row = |id| {
        let (site, slug) = (random.i64(1..3), OLD_SLUGS[random.usize(..OLD_SLUGS.len())]);
        let slug = (random.bool() && (used.insert((site, slug)) || !has_index)).then_some(slug);
        vec![Value::Int(id), Value::Int(site), title(random).into(), slug.into()]
    };
    insert(app, "posts", &(1..=40).map(&mut row).collect::<Vec<_>>());
}

/// Gives the state after each run.
fn story(app: &TestApp, seed: u64, batch_size: u32) -> Vec<State> {
    let mut random = Rng::with_seed(seed);
    fill(app, &mut random, seed.is_multiple_of(2));
    let (mut states, mut last_holders) = (Vec::new(), BTreeMap::new());
    for _ in 0..4 {
        let before = state(app);
        note_holders(&before, &mut last_holders);
        let mode = ["", "--all", "--all", "--all --reuse", "--all --reuse"][random.usize(..5)];
        let (changed, _) = rebuild(app, &format!("{mode} --batch-size {batch_size}"));
        let after = state(app);
        assert_eq!(after.iter().filter(|(id, row)| before[*id] != **row).count() as u64, changed);
        assert_eq!(urls(&after).len(), after.len(), "not unique: {after:?}");
        assert!(after.values().all(|(_, slug)| slug.len() <= LENGTH && slug != "new" && slug != "-1"), "{after:?}");
        if !mode.contains("reuse") {
            let is_own = |url: &String, id| last_holders.get(url).is_none_or(|ids: &BTreeSet<String>| ids.contains(id));
            assert!(urls(&after).iter().all(|(url, id)| is_own(url, id)), "a slug went to another row: {after:?}");
        }
        let again = rebuild(app, mode);
        assert!(again.0 == 0 && (mode.is_empty() || again.1 == 0), "a second run gave {again:?}");
        assert_redirects(app, &mut last_holders);
        if changed > 0 && random.u8(..3) == 0 {
            app.cake("slugs undo").success().never_says("warning");
            assert_eq!(state(app), before);
            assert_redirects(app, &mut last_holders);
        }
        states.push(after);
        let edits = (0..12)
            .map(|_| format!("UPDATE posts SET title = '{}' WHERE id = {}", title(&mut random), random.u8(1..=40)));
        app.sql(&edits.collect::<Vec<_>>().join("; "));
    }
    states
}

#[test]
fn slugs_are_unique_stable_undoable_and_redirected_alike_on_every_engine() {
    let first = RefCell::new(BTreeMap::new());
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.write("cake.yml", "slugs:\n  posts: {scope: site, reserved: new, url: \"/{site}/{slug}\"}\n");
        let batch_size = match engine {
            Engine::Sqlite => 1_000,
            Engine::Postgres => 3,
            Engine::MySql => 11,
        };
        for seed in seeds(8) {
            println!("seed {seed}");
            let states = story(&app, seed, batch_size);
            assert_eq!(*first.borrow_mut().entry(seed).or_insert_with(|| states.clone()), states);
        }
    });
}
