//! The `cake` binary: reads the arguments, runs one command, and turns its outcome into an exit code.

mod app;
mod args;
mod cli;
mod many;
mod replicas;
mod session;
mod ui;

mod bake;
mod check;
mod completions;
mod config;
mod doctor;
mod inflect;
mod init;
mod man;
mod migrate;
mod prune;
mod routes;
mod schedule;
mod schema;
mod seed;
mod slugs;

use std::process::ExitCode;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::config::names_several;
use clap::{ArgMatches, CommandFactory, FromArgMatches};

use app::App;
use args::{Exit, Scope, exit_code};
use cli::{Cli, Command};
use ui::Ui;

fn main() -> ExitCode {
    let (cli, call) = match cli::parse(std::env::args_os()) {
        Ok(parsed) => parsed,
        Err(code) => return code,
    };
    let ui = Ui::new(&cli.globals);
    let outcome = match names_several(&cli.globals.connection).then(|| cli.command.scope()) {
        None | Some(Scope::List) => run(cli, &ui),
        Some(Scope::One) => {
            Err(Diagnostic::input("this call works on one connection at a time").hint("give --connection one name"))
        }
        Some(Scope::Many) => App::load(cli.globals).and_then(|app| {
            if matches!(cli.command, Command::Slugs(_)) {
                app.config.sections.slugs.check_redirect_files_differ()?;
            }
            many::run(&app, &ui, &|connection, ui| run_on(connection, &call, ui))
        }),
    };
    ExitCode::from(exit_code(&ui.finish(outcome)))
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
        Command::Migrations(args) => migrate::alias::run(&args, &app?, ui),
        Command::Seed(args) => seed::run(args, &app?, ui),
        Command::Bake(args) => bake::run(args, &app?, ui),
        Command::Prune(args) => prune::run(args, &app?, ui),
        Command::Slugs(args) => slugs::run(args, &app?, ui),
        Command::Check(args) => check::run(args, &app?, ui),
        Command::Routes(args) => routes::run(args, &app?, ui),
        Command::Schedule(args) => schedule::run(args, &app?, ui),
        Command::Schema(args) => schema::run(args, &app?, ui),
        Command::Inflect(args) => inflect::run(args, &app?, ui),
        Command::Config => config::run(&app?, ui),
        Command::Doctor => doctor::run(&app?, ui),
        Command::Completions { shell } => completions::run(Cli::command(), shell, ui),
        Command::Man { folder } => man::run(Cli::command(), &folder, dry_run, ui),
        Command::Init => init::run(&app?, ui),
    }
}
