//! `cake migrations`: `cake migrate` with the subcommands of CakePHP's Migrations plugin.

use cake_console::base::diagnostic::Result;
use cake_console::migrate::MigrateTarget;

use super::args::{Plugins, Waits};
use super::{mark, status, up};
use crate::app::App;
use crate::args::Exit;
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cake migrations status -p Queue")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    plugins: Plugins,
    #[command(flatten)]
    waits: Waits,
    /// The plugin's switch for its schema dump, which cake never writes. Deploy scripts have it.
    #[arg(long = "no-lock", global = true, hide = true)]
    _no_lock: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Apply all pending migrations
    #[command(after_help = "Example:\n  cake migrations migrate")]
    Migrate {
        /// Go up or down to this version
        #[arg(long, short = 't', value_name = "VERSION")]
        target: Option<i64>,
    },
    /// Roll back the last migration
    #[command(after_help = "Example:\n  cake migrations rollback -t 20240101000000")]
    Rollback {
        /// Roll back every migration after this version; 0 rolls back all
        #[arg(long, short = 't', value_name = "VERSION")]
        target: Option<i64>,
    },
    /// List the migrations and their states
    #[command(after_help = "Example:\n  cake migrations status --check")]
    Status {
        /// Exit 3 unless all are applied
        #[arg(long)]
        check: bool,
    },
    /// Record every migration as applied, without running it
    #[command(name = "mark_migrated", after_help = "Example:\n  cake migrations mark_migrated -t 20240101000000")]
    MarkMigrated {
        /// Stop at this version
        #[arg(long, short = 't', value_name = "VERSION")]
        target: Option<i64>,
        /// Mark only that version
        #[arg(long, short = 'o', requires = "target")]
        only: bool,
    },
}

pub fn run(args: &Args, app: &App, ui: &Ui) -> Result<Exit> {
    let (plugins, waits) = (&args.plugins, &args.waits);
    let target = match args.command {
        Command::Migrate { target } => target.map_or(MigrateTarget::Latest, MigrateTarget::Version),
        Command::Rollback { target } => target.map_or(MigrateTarget::Down(1), MigrateTarget::DownTo),
        Command::Status { check } => return status::run(check, plugins, app, ui),
        Command::MarkMigrated { target, only } => {
            let last = || {
                plugins.one()?.main_folder(&app.config).map(|all| all.files.last().map_or(0, |file| file.id.version))
            };
            let mark = mark::Args { number: target.map_or_else(last, Ok)?, through: !only, pending: false };
            return mark::run(&mark, plugins, waits, app, ui);
        }
    };
    up::apply(target, false, plugins, waits, app, ui)
}
