//! A folder and a fresh database for each test, and ways to run `cake` against them.

mod app;
mod client;
mod run;
mod server;
mod time_limit;
pub mod workload;

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use app::TestApp;
pub use cake_console::config::Engine;
pub use run::Run;
pub use server::connect;
pub use time_limit::TimeLimit;

pub const ENGINES: [Engine; 3] = [Engine::Sqlite, Engine::Postgres, Engine::MySql];

/// A path in this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn for_each_engine(test: impl Fn(Engine)) {
    for_engines(&ENGINES, test);
}

/// Runs `test` on each of these engines whose server is there. `CAKE_TEST_ENGINE=postgres,mysql` picks some.
pub fn for_engines(engines: &[Engine], test: impl Fn(Engine)) {
    let only = std::env::var("CAKE_TEST_ENGINE").unwrap_or_default();
    let is_named = |engine: &Engine, name: &str| engine.title().to_lowercase().starts_with(name);
    let is_known = |name| ENGINES.iter().any(|engine| is_named(engine, name));
    assert!(only.split(',').all(is_known), "CAKE_TEST_ENGINE takes sqlite, postgres or mysql");
    if engines.iter().any(|engine| *engine != Engine::Sqlite) {
        list_as_server_test();
    }
    for engine in engines.iter().filter(|engine| only.split(',').any(|name| is_named(engine, name))) {
        if *engine == Engine::Sqlite || server::url(*engine).is_some() {
            // Captured, and so shown only if the test fails.
            eprintln!("on {}", engine.title());
            test(*engine);
        } else {
            skip(&format!("{}; run tests/run", engine.title()));
        }
    }
}

/// Adds the running test's name to the file `CAKE_TEST_SERVER_LIST`, by which CI repeats it on other servers.
fn list_as_server_test() {
    let Some(path) = std::env::var_os("CAKE_TEST_SERVER_LIST") else { return };
    let line = format!("{}\n", std::thread::current().name().unwrap());
    std::fs::File::options().append(true).create(true).open(path).unwrap().write_all(line.as_bytes()).unwrap();
}

/// The seeds of a randomised test: as many as it usually takes, or the range in `CAKE_TEST_SEEDS`.
pub fn seeds(usual: u64) -> Range<u64> {
    let Ok(asked) = std::env::var("CAKE_TEST_SEEDS") else { return 0..usual };
    let range = asked.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    range.filter(|range| !range.is_empty()).expect("CAKE_TEST_SEEDS takes a range, such as 100..200")
}

/// Waits until `holds` returns true.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never came true that {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Says that the running test lacks something. In CI that is a failure.
pub fn skip(missing: &str) {
    assert!(std::env::var("CI").as_deref() != Ok("true"), "CI lacks {missing}");
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    // Written directly, to bypass the test runner's output capture.
    std::io::stderr().write_all(format!("skipped: {test} needs {missing}\n").as_bytes()).unwrap();
}

/// The program with this name in `CAKE_TEST_POSTGRES_BIN`, on the PATH or in /usr/sbin. If there is none,
/// the test is skipped.
pub fn program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::var_os("CAKE_TEST_POSTGRES_BIN")
        .map(PathBuf::from)
        .into_iter()
        .chain(std::env::split_paths(&path))
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(name))
        .find(|file| file.is_file());
    if found.is_none() {
        skip(&format!("the program `{name}`"));
    }
    found
}
