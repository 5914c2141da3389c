//! `cake migrate`.

pub mod alias;
mod args;
mod diff;
mod generate;
mod lint;
mod mark;
mod new;
mod seed;
mod settle;
mod status;
mod up;
mod verify;

use cake_console::base::diagnostic::Result;
use cake_console::migrate::MigrateTarget;

use crate::app::App;
use crate::args::{Exit, Scope};
use crate::ui::Ui;
use args::{Plugins, Waits};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cake migrate\n  cake migrate -v 3 --dry-run")]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// Go up or down to this version; 0 rolls back all [default: apply all pending migrations]
    #[arg(value_name = "VERSION", conflicts_with = "to")]
    target: Option<i64>,
    /// The same as VERSION
    #[arg(long, short = 'v', value_name = "VERSION")]
    to: Option<i64>,
    #[command(flatten)]
    plugins: Plugins,
    #[command(flatten)]
    waits: Waits,
}

#[derive(clap::Args)]
struct Count {
    /// How many migrations
    #[arg(value_name = "N", default_value_t = 1)]
    count: usize,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Apply the next N migrations
    #[command(after_help = "Example:\n  cake migrate up 2")]
    Up(Count),
    /// Roll back the last N migrations
    #[command(after_help = "Example:\n  cake migrate down --dry-run")]
    Down(Count),
    /// Roll back the last N migrations, and apply them again
    #[command(after_help = "Example:\n  cake migrate redo")]
    Redo(Count),
    /// Roll back every migration
    #[command(after_help = "Example:\n  cake migrate reset --yes")]
    Reset,
    /// List the migrations and their states
    #[command(after_help = "Example:\n  cake migrate status --check")]
    Status {
        /// Exit 3 unless all are applied
        #[arg(long)]
        check: bool,
    },
    /// Write a new migration
    #[command(after_help = "Examples:\n  cake migrate new create_posts title:string:80:not_null user:references\n  \
                            cake migrate new add_slug_to_posts slug:string:unique")]
    New(new::Args),
    /// Write the first migration from an existing database, and mark it as applied there
    #[command(after_help = "Example:\n  cake migrate generate")]
    Generate(generate::Args),
    /// Run each migration UP, DOWN, UP in a scratch database, and show where DOWN does not restore the schema
    #[command(after_help = "Example:\n  cake migrate verify --since 41")]
    Verify(verify::Args),
    /// Find steps that lose data or lock a table, on any engine and with no database
    #[command(after_help = "Example:\n  cake migrate lint --engine postgres --format github")]
    Lint(lint::Args),
    /// Compare the live schema with what the applied migrations make
    #[command(after_help = "Example:\n  cake migrate diff --write keep_hotfix")]
    Diff(diff::Args),
    /// Record a migration as applied, without running it
    #[command(after_help = "Example:\n  cake migrate mark 7")]
    Mark(mark::Args),
    /// Run the PHP seeds of Phinx or the Migrations plugin
    #[command(after_help = "Example:\n  cake migrate seed UsersSeed")]
    Seed(seed::Args),
    /// Say whether the statement that a killed run did not confirm took effect
    #[command(after_help = "Example:\n  cake migrate settle done")]
    Settle { outcome: settle::Answer },
}

impl Args {
    pub fn scope(&self) -> Scope {
        match &self.command {
            Some(Command::Diff(diff)) if diff.write.is_some() => Scope::One,
            Some(Command::New(_) | Command::Generate(_) | Command::Lint(_)) => Scope::One,
            None | Some(Command::Up(_) | Command::Down(_) | Command::Redo(_) | Command::Reset) => Scope::Many,
            Some(Command::Status { .. } | Command::Verify(_) | Command::Diff(_)) => Scope::Many,
            Some(Command::Mark(_) | Command::Seed(_) | Command::Settle { .. }) => Scope::Many,
        }
    }
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let (plugins, waits, version) = (&args.plugins, &args.waits, args.target.or(args.to));
    let target = match args.command {
        None => version.map_or(MigrateTarget::Latest, MigrateTarget::Version),
        Some(_) if version.is_some() => {
            return Err(cake_console::base::diagnostic::Diagnostic::input("give a version or a subcommand, not both")
                .hint("see `cake migrate --help`"));
        }
        Some(Command::Up(Count { count })) => MigrateTarget::Up(count),
        Some(Command::Down(Count { count })) => MigrateTarget::Down(count),
        Some(Command::Redo(Count { count })) => MigrateTarget::Redo(count),
        Some(Command::Reset) => return up::apply(MigrateTarget::Version(0), true, plugins, waits, app, ui),
        Some(Command::Status { check }) => return status::run(check, plugins, app, ui),
        Some(Command::New(args)) => return new::run(&args, plugins, app, ui),
        Some(Command::Generate(args)) => return generate::run(&args, plugins, waits, app, ui),
        Some(Command::Verify(args)) => return verify::run(&args, plugins, waits, app, ui),
        Some(Command::Lint(args)) => return lint::run(&args, plugins, app, ui),
        Some(Command::Diff(args)) => return diff::run(&args, plugins, waits, app, ui),
        Some(Command::Mark(args)) => return mark::run(&args, plugins, waits, app, ui),
        Some(Command::Seed(args)) => return seed::run(&args, plugins, waits, app, ui),
        Some(Command::Settle { outcome }) => return settle::run(outcome, plugins, waits, app, ui),
    };
    up::apply(target, false, plugins, waits, app, ui)
}
