//! `cake slugs`.

mod check;
mod links;
mod make;
mod rebuild;
mod redirects;
mod shared;
mod undo;

use cake_console::base::diagnostic::Result;

use crate::app::App;
use crate::args::{Exit, Scope};
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cake slugs rebuild posts --all --dry-run")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Give a new slug to each row whose slug is missing, malformed, duplicate or reserved
    #[command(after_help = "Examples:\n  cake slugs rebuild\n  cake slugs rebuild posts --all --id 12 --dry-run")]
    Rebuild(rebuild::Args),
    /// Exit with 3 if a slug is missing, malformed, duplicate, reserved or taken by an earlier route
    #[command(after_help = "Example:\n  cake slugs check posts pages")]
    Check(check::Args),
    /// Undo a run
    #[command(after_help = "Example:\n  cake slugs undo 7 --dry-run")]
    Undo(undo::Args),
    /// List the runs that changed something
    #[command(after_help = "Example:\n  cake slugs history")]
    History,
    /// Print a 301 redirect from each old URL to the current one
    #[command(after_help = "Example:\n  cake slugs redirects posts --format nginx --url '/posts/{slug}'")]
    Redirects(redirects::Args),
    /// Find links in text columns that point to changed slugs or deleted rows
    #[command(after_help = "Examples:\n  cake slugs links\n  cake slugs links posts.body --rewrite\n  \
                            cake slugs links pages.source --expand-into body")]
    Links(links::Args),
    /// Print the slug of each text, with no database
    #[command(after_help = "Example:\n  cake slugs make 'Über uns' --locale de")]
    Make(make::Args),
}

impl Args {
    pub fn scope(&self) -> Scope {
        match &self.command {
            Command::Redirects(_) | Command::Make(_) => Scope::One,
            Command::Rebuild(_) | Command::Check(_) | Command::Undo(_) | Command::History | Command::Links(_) => {
                Scope::Many
            }
        }
    }
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    match args.command {
        Command::Rebuild(args) => rebuild::run(args, app, ui),
        Command::Check(args) => check::run(args, app, ui),
        Command::Undo(args) => undo::run(args, app, ui),
        Command::History => undo::history(app, ui),
        Command::Redirects(args) => redirects::run(args, app, ui),
        Command::Links(args) => links::run(args, app, ui),
        Command::Make(args) => make::run(args, app, ui),
    }
}
