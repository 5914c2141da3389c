//! Builds and runs a baked crate.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use super::http;
use crate::support::{Engine, Run, TestApp, repository};

pub struct Baked<'a> {
    app: &'a TestApp,
    package: String,
    /// The folder of Cargo's profile.
    profile: &'static str,
}

/// A process that ends with this value.
pub struct Server {
    pub port: u16,
    process: Child,
}

/// One folder for every baked crate, so that their dependencies are built once.
fn target_folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("baked")
}

/// The SQL type of a primary key that counts up.
pub fn counting_key(engine: Engine) -> &'static str {
    match engine {
        Engine::Sqlite => "INTEGER PRIMARY KEY",
        Engine::Postgres => "SERIAL PRIMARY KEY",
        Engine::MySql => "INTEGER AUTO_INCREMENT PRIMARY KEY",
    }
}

/// An app with the tables of these files of `tests/bake/data/`.
pub fn app_with(engine: Engine, files: &[&str]) -> TestApp {
    let counts_up = counting_key(engine);
    let app = TestApp::empty(engine);
    for file in files {
        app.sql(&std::fs::read_to_string(repository("tests/bake/data").join(file)).unwrap().replace("AUTO", counts_up));
    }
    app
}

impl<'a> Baked<'a> {
    /// `app` has been baked. Cargo tells crates in one target folder apart by name, so each gets its own.
    pub fn new(app: &'a TestApp, name: &str) -> Self {
        let package = format!("{name}-{}", app.engine.title().to_lowercase());
        app.write("web/Cargo.toml", app.read("web/Cargo.toml").replace("\"web\"", &format!("{package:?}")));
        // The dependencies of every engine, pinned, so that a new release neither breaks a run nor rebuilds them
        // all. Cargo drops those that this crate does not need, and adds any that are missing.
        app.copy(&repository("tests/bake/data/baked.lock"), "web/Cargo.lock");
        Self { app, package, profile: "debug" }
    }

    /// Adds a file of `tests/bake/data/` to the crate's tests.
    pub fn with_checks(self, file: &str) -> Self {
        self.app.copy(&repository("tests/bake/data").join(file), &format!("web/tests/{file}"));
        self
    }

    #[track_caller]
    pub fn cargo(&self, arguments: &str) -> String {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo.args(arguments.split(' ')).current_dir(self.app.path("web")).env("DATABASE_URL", self.app.url());
        cargo.env("CARGO_TARGET_DIR", target_folder()).env_remove("TEST_DATABASE_URL");
        cargo.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
        succeeded(&cargo.output().unwrap())
    }

    /// Builds the binary, optimised if this program is.
    pub fn built(self) -> Self {
        let (profile, flag) = if cfg!(debug_assertions) { ("debug", "") } else { ("release", " --release") };
        self.cargo(&format!("build --quiet{flag}"));
        Self { profile, ..self }
    }

    /// Holds the crate to what its owner's CI would. Gives how many of its tests passed.
    #[track_caller]
    pub fn passes_its_checks(&self) -> usize {
        self.cargo("fmt --check");
        self.cargo("clippy --quiet --all-targets -- -D warnings");
        self.cargo("test --no-fail-fast")
            .lines()
            .filter(|line| line.starts_with("test ") && line.ends_with("... ok"))
            .count()
    }

    /// It finds its database as in a new project: by a `.env` in the folder above.
    fn binary(&self) -> Command {
        let url = self.app.url().replace(self.app.path("").to_str().unwrap(), "");
        self.app.write(".env", format!("DATABASE_URL={url} # for tests\n"));
        let mut command = Command::new(target_folder().join(self.profile).join(&self.package));
        command.env_clear().current_dir(self.app.path("web"));
        command
    }

    /// Runs the binary, with one line on its stdin.
    pub fn run(&self, arguments: &[&str], line: &str, variables: &[(&str, &str)]) -> Run {
        let mut command = self.binary();
        command.args(arguments).envs(variables.iter().copied());
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // It may have ended without reading.
        let _ = writeln!(process.stdin.take().unwrap(), "{line}");
        self.app.outcome(process.wait_with_output().unwrap())
    }

    #[track_caller]
    pub fn make_user(&self, name: &str, password: &str) -> Run {
        self.run(&["user", name], password, &[]).success()
    }

    pub fn serve(&self) -> Server {
        Server::start(self.binary().env("PORT", "0"), "Listening on http://127.0.0.1:")
    }
}

#[track_caller]
fn succeeded(output: &Output) -> String {
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{stdout}\n{}", String::from_utf8_lossy(&output.stderr));
    stdout
}

impl Server {
    /// The `Cookie` header of a new session. Neither argument needs escaping.
    pub fn log_in(&self, email: &str, password: &str) -> String {
        let (head, _) = http::exchange(self.port, "POST", "/login", &[], &format!("email={email}&password={password}"));
        let cookie = head.iter().find_map(|line| line.strip_prefix("set-cookie: ")?.split(';').next());
        format!("Cookie: {}", cookie.expect("the login failed"))
    }

    /// Waits for the line of stdout in which the port follows `announcement`.
    pub fn start(command: &mut Command, announcement: &str) -> Self {
        let mut process = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.as_mut().unwrap()).lines().map_while(Result::ok);
        let port = lines.find_map(|line| line.split_once(announcement)?.1.trim_end_matches('.').parse().ok());
        Self { port: port.expect("the server did not start"), process }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
