//! A folder and a fresh database for each test, and ways to run `cake` against them.

mod app;
mod run;
mod server;
pub mod workload;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use app::TestApp;
pub use cake_console::config::Engine;
pub use run::Run;
pub use server::connect;

pub const ENGINES: [Engine; 3] = [Engine::Sqlite, Engine::Postgres, Engine::MySql];

/// A path in this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn for_each_engine(test: impl Fn(Engine)) {
    for_engines(&ENGINES, test);
}

/// Runs `test` on each of these engines whose server is there. `CAKE_TEST_ENGINE=mysql` picks one.
pub fn for_engines(engines: &[Engine], test: impl Fn(Engine)) {
    let only = std::env::var("CAKE_TEST_ENGINE").unwrap_or_default();
    let is_chosen = |engine: &&Engine| engine.title().to_lowercase().starts_with(&only);
    assert!(ENGINES.iter().any(|engine| is_chosen(&engine)), "CAKE_TEST_ENGINE takes sqlite, postgres or mysql");
    for engine in engines.iter().filter(is_chosen) {
        if *engine == Engine::Sqlite || server::url(*engine).is_some() {
            // Captured, and so shown only if the test fails.
            eprintln!("on {}", engine.title());
            test(*engine);
        } else {
            skip(&format!("{}; run tests/run", engine.title()));
        }
    }
}

/// Waits until `holds` does.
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
    // Written past the test runner's capture.
    std::io::stderr().write_all(format!("skipped: {test} needs {missing}\n").as_bytes()).unwrap();
}

/// The program with this name on the PATH or in /usr/sbin. If there is none, the test is skipped.
pub fn program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path)
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(name))
        .find(|file| file.is_file());
    if found.is_none() {
        skip(&format!("the program `{name}`"));
    }
    found
}
