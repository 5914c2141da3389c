//! The `cake` binary: reads the arguments, runs one command, and turns its outcome into an exit code.

mod app;
mod cli;
mod many;
mod replicas;
mod ui;

mod bake;
mod completions;
mod config;
mod doctor;
mod inflect;
mod init;
mod migrate;
mod prune;
mod routes;
mod schedule;
mod schema;
mod seed;
mod slugs;

use std::process::ExitCode;

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use cake_console::config::names_several;
use clap::{ArgMatches, FromArgMatches};

use app::App;
use cli::{Cli, Command};
use ui::Ui;

/// How a command that ran to its end came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done,
    /// A check found something.
    Finding,
}

impl Exit {
    pub fn finding_if(found: bool) -> Self {
        if found { Self::Finding } else { Self::Done }
    }
}

fn main() -> ExitCode {
    let (cli, call) = match cli::parse(std::env::args_os()) {
        Ok(parsed) => parsed,
        Err(code) => return code,
    };
    let ui = Ui::new(&cli.globals);
    // `schedule` hands the list on to its jobs.
    let outcome = if names_several(&cli.globals.connection) && !matches!(cli.command, Command::Schedule(_)) {
        App::load(cli.globals).and_then(|app| many::run(&call, &app, &ui))
    } else {
        run(cli, &ui)
    };
    ExitCode::from(code(&ui.finish(outcome)))
}

fn code(outcome: &Result<Exit>) -> u8 {
    match outcome.as_ref().map_err(Diagnostic::kind) {
        Ok(Exit::Done) => 0,
        Err(Kind::Failed) => 1,
        Err(Kind::Input) => 2,
        Ok(Exit::Finding) => 3,
        Err(Kind::Locked) => 4,
        Err(Kind::Stopped(signal)) => signal.saturating_add(128),
    }
}

/// Runs the call as if it had named only this connection.
fn run_on(connection: &str, call: &ArgMatches, ui: &Ui) -> Result<Exit> {
    let mut cli = Cli::from_arg_matches(call).map_err(|error| Diagnostic::input(error.to_string()))?;
    connection.clone_into(&mut cli.globals.connection);
    run(cli, ui)
}

fn run(cli: Cli, ui: &Ui) -> Result<Exit> {
    let dry_run = cli.globals.dry_run;
    // Completions and man pages need no app, and so work whatever is wrong with the one in this folder.
    let app = App::load(cli.globals);
    match cli.command {
        Command::Migrate(args) => migrate::run(args, &app?, ui),
        Command::Seed(args) => seed::run(args, &app?, ui),
        Command::Bake(args) => bake::run(args, &app?, ui),
        Command::Prune(args) => prune::run(args, &app?, ui),
        Command::Slugs(args) => slugs::run(args, &app?, ui),
        Command::Routes(args) => routes::run(args, &app?, ui),
        Command::Schedule(args) => schedule::run(args, &app?, ui),
        Command::Schema(args) => schema::run(args, &app?, ui),
        Command::Inflect(args) => inflect::run(args, &app?, ui),
        Command::Config => config::run(&app?, ui),
        Command::Doctor => doctor::run(&app?, ui),
        Command::Completions { shell } => completions::script(shell, ui),
        Command::Man { folder } => completions::man_pages(&folder, dry_run, ui),
        Command::Init => init::run(&app?, ui),
    }
}
