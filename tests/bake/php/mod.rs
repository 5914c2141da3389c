//! The CakePHP targets.

mod apps;
mod blog;
mod login;
mod odd;
mod reports;

use std::process::Command;

use crate::support::{TestApp, program};

const TARGETS: [&str; 3] = ["cakephp5", "cakephp4", "cakephp2"];

/// Runs `cake bake` with these arguments, and gives the paths that it reports.
#[track_caller]
fn bake(app: &TestApp, arguments: &str) -> Vec<String> {
    let report = app.cake(&format!("bake {arguments} --json")).success().json();
    report["files"].as_array().unwrap().iter().map(|file| file["path"].as_str().unwrap().to_owned()).collect()
}

/// Bakes each target into a folder of its name, and lints the files.
#[track_caller]
fn bake_all_targets(app: &TestApp) -> Vec<String> {
    let paths = TARGETS.map(|target| bake(app, &format!("all --target {target} --out {target}"))).concat();
    lint(app, &paths);
    paths
}

/// What `php` prints, or `None` where it is not installed.
#[track_caller]
fn php(app: &TestApp, arguments: &[&str]) -> Option<String> {
    let mut command = Command::new(program("php")?);
    let run = app.outcome(command.args(arguments).current_dir(app.path("")).output().unwrap()).success();
    Some(run.stdout)
}

#[track_caller]
fn lint(app: &TestApp, paths: &[String]) {
    assert!(!paths.is_empty());
    for path in paths {
        // A warning leaves the exit code at 0.
        let Some(said) = php(app, &["-n", "-d", "error_reporting=-1", "-l", path]) else { return };
        assert_eq!(said.trim(), format!("No syntax errors detected in {path}"));
    }
}

/// The file has this code, however it is laid out.
#[track_caller]
fn assert_has(app: &TestApp, path: &str, code: &str) {
    assert!(has(app, path, code), "{path} lacks `{code}`:\n{}", app.read(path));
}

fn has(app: &TestApp, path: &str, code: &str) -> bool {
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    squeezed(&app.read(path)).contains(&squeezed(code))
}
