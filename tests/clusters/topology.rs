//! Servers that a script under `tests/topologies` starts for a test.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::support::{Engine, TestApp, TimeLimit, for_engines, program, repository};

/// Its servers stop when it is dropped, or when the tests' process ends.
pub struct Topology {
    script: Child,
    answers: BufReader<ChildStdout>,
    variables: BTreeMap<String, String>,
}

impl Topology {
    /// `call` is the script's name and its arguments.
    pub fn start(call: &str) -> Self {
        let mut words = call.split(' ');
        let mut command = Command::new(repository("tests/topologies").join(words.next().unwrap()));
        let mut script = command.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(script.stdout.take().unwrap());
        let mut topology = Self { script, answers, variables: BTreeMap::new() };
        topology.await_ready();
        topology
    }

    pub fn url(&self, variable: &str) -> &str {
        &self.variables[variable]
    }

    pub fn order(&mut self, order: &str) {
        writeln!(self.script.stdin.as_ref().unwrap(), "{order}").unwrap();
        self.await_ready();
    }

    fn await_ready(&mut self) {
        let _limit = TimeLimit::start();
        for line in (&mut self.answers).lines().map(Result::unwrap) {
            if line == "ready" {
                return;
            }
            self.variables.extend(line.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())));
        }
        panic!("the topology's script failed");
    }
}

impl Drop for Topology {
    fn drop(&mut self) {
        let _limit = TimeLimit::start();
        // This closes its stdin first.
        let _ = self.script.wait();
    }
}

/// Runs `test` with the scripts' name for an engine, if its server is installed.
pub fn if_installed(engine: Engine, test: impl Fn(&str)) {
    for_engines(&[engine], |engine| match engine {
        Engine::Postgres => test("postgres"),
        _ => program("mariadbd").into_iter().for_each(|_| test("mariadb")),
    });
}

/// Runs `test` with a server of its own, of the same product as the shared one. `arguments` are for `single`.
pub fn with_own_server(engine: Engine, arguments: &str, test: impl Fn(Topology)) {
    if_installed(engine, |name| {
        let is_mysql = engine == Engine::MySql && !TestApp::empty(engine).is_mariadb();
        test(Topology::start(format!("single {} {arguments}", if is_mysql { "mysql" } else { name }).trim_end()));
    });
}
