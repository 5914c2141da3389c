//! `cake routes`.

mod check;
mod dump;
mod generate;

use std::path::PathBuf;

use cake_console::diagnostic::{Diagnostic, Result};
use cake_console::router::Table;
use cake_console::routes::{self, Options};

use crate::Exit;
use crate::app::App;
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cake routes --controller Posts\n  cake routes check /posts/1:hello")]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    dump: dump::Args,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the routes in the order in which they are tried (the default)
    #[command(
        after_help = "Example:\n  cake routes dump --format yaml --out routes.yml\n  cake routes dump --check routes.txt"
    )]
    Dump(dump::Args),
    /// Show which route takes a URL, and with what parameters
    #[command(after_help = "Example:\n  cake routes check /posts/1:hello --verbose\n  cake routes check < urls.txt")]
    Check(check::Args),
    /// Make the URL that leads to an action or a named route
    #[command(after_help = "Example:\n  cake routes generate controller:Posts action:view id:1 slug:hello")]
    Generate(generate::Args),
}

#[derive(clap::Args)]
#[command(next_help_heading = "Where the routes are")]
struct Input {
    /// A routes.yml or a routes.php [default: the app's]
    #[arg(long, global = true, value_name = "FILE")]
    file: Option<PathBuf>,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    if args.command.is_some() && args.dump != dump::Args::default() {
        return Err(Diagnostic::input("an option stands before the subcommand that it belongs to")
            .hint("put it after the subcommand"));
    }
    let table = &args.input.load(app, ui)?;
    match args.command.unwrap_or(Command::Dump(args.dump)) {
        Command::Dump(args) => dump::run(&args, table, app, ui),
        Command::Check(args) => check::run(&args, table, app, ui),
        Command::Generate(args) => generate::run(&args, table, ui),
    }
}

/// The routes in the app's own files, for other commands. `None` if it has no routes file.
#[allow(dead_code)]
pub fn file_routes(app: &App) -> Result<Option<Table>> {
    routes::load(&app.config, &Options::default())
}

impl Input {
    fn load(&self, app: &App, _ui: &Ui) -> Result<Table> {
        let options = Options { file: self.file.as_ref().map(|file| app.path(file)) };
        routes::load(&app.config, &options)?.ok_or_else(|| {
            Diagnostic::input(format!("found no routes in {}", app.config.root.display()))
                .hint("write a routes.yml, or name the app with --app or its routes file with --file")
        })
    }
}
