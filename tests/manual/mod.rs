//! The README and the manual are true of the binary.

mod examples;
mod reference;
mod sessions;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use crate::support::{TestApp, repository};

fn pages() -> Vec<(PathBuf, String)> {
    let manual =
        repository("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    let all = manual.chain(["README.md", "ARCHITECTURE.md"].map(repository));
    all.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// The language and the lines of each fenced block.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// A shell in which `cake` is the built binary, and which knows nothing else of this machine's settings.
fn shell(script: &str, folder: &Path, variables: &[(&str, &str)]) -> Output {
    let bin = Path::new(env!("CARGO_BIN_EXE_cake")).parent().unwrap();
    let path = format!("{}:{}", bin.display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    command.args(["-c", script]).current_dir(folder).env_clear().env("PATH", path).env("HOME", folder);
    command.envs(variables.iter().copied()).output().unwrap()
}

fn printed(output: &Output) -> String {
    String::from_utf8([&output.stdout[..], &output.stderr].concat()).unwrap()
}

fn copy_the_blog(app: &TestApp) {
    for part in ["cake.yml", "routes.yml", "migrations", "fixtures"] {
        app.copy(&repository(part), part);
    }
}

/// The least that makes a folder a CakePHP 5 app, with the skeleton's way to name its database.
fn make_cakephp_5(app: &TestApp, url: &str) {
    let packages =
        r#"[{"name": "cakephp/cakephp", "version": "5.1.1"}, {"name": "cakephp/migrations", "version": "4.6.0"}]"#;
    app.write("composer.json", r#"{"require": {"cakephp/cakephp": "^5.0", "cakephp/migrations": "^4.0"}}"#)
        .write("composer.lock", format!(r#"{{"packages": {packages}}}"#))
        .write("config/app.php", format!("<?php return ['Datasources' => ['default' => ['url' => '{url}']]];"))
        .write(
            "config/bootstrap.php",
            "<?php \\Cake\\Core\\Configure::load('app'); date_default_timezone_set('UTC');
             \\Cake\\Datasource\\ConnectionManager::setConfig(\\Cake\\Core\\Configure::consume('Datasources'));",
        );
}
