//! pt-archiver as a peer. It cannot cascade, so it runs once for each table, in its fastest mode.

use std::process::{Command, Stdio};

use crate::measure::{self, Measured};
use crate::support::TestApp;

const OLD: &str = "modified < '2026-01-01 00:00:00'";

/// Prints a note on stderr if pt-archiver is not installed.
pub fn is_installed() -> bool {
    let is_installed = Command::new("pt-archiver").arg("--version").output().is_ok();
    if !is_installed {
        eprintln!("skipped: pt-archiver; apt-get install percona-toolkit");
    }
    is_installed
}

pub fn run(app: &TestApp) -> Measured {
    let server = app.db().settings().clone();
    let source = format!(
        "h={},P={},u={},p={},D={}",
        server.host.unwrap(),
        server.port.unwrap(),
        server.user.unwrap(),
        server.password.unwrap().reveal(),
        server.database
    );
    let child = |table: &str| format!("EXISTS (SELECT 1 FROM posts WHERE posts.id = {table}.post_id AND {OLD})");
    let tables =
        [("comments", child("comments")), ("ranks,i=ranks_post_id", child("ranks")), ("posts", OLD.to_owned())];
    let runs = tables.map(|(table, condition)| {
        let mut command = Command::new("pt-archiver");
        command.args(["--source", &format!("{source},t={table}"), "--where", &condition]);
        command.args(["--purge", "--bulk-delete", "--limit=10000", "--commit-each", "--no-safe-auto-increment"]);
        command
            .args(["--no-check-charset", "--no-version-check"])
            .args((table.starts_with("ranks")).then_some("--no-ascend"));
        measure::process(command.stdout(Stdio::piped()).stderr(Stdio::piped()))
    });
    let megabytes = measure::most_megabytes(&runs);
    Measured { seconds: runs.iter().map(|run| run.seconds).sum(), megabytes, stdout: String::new() }
}
