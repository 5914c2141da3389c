//! `cake migrate`.

mod capture;
mod checks;
mod lint;
mod new;
mod record;
mod travel;
mod verify;

use std::time::Duration;

use cake_console::base::diagnostic::Result;
use cake_console::base::time::parse_wait;
use cake_console::db::Db;
use cake_console::migrate::{Options, Target};
use chrono::SecondsFormat;

use crate::Exit;
use crate::app::App;
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cake migrate\n  cake migrate -v 3 --dry-run")]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// Go up or down to this version; 0 is empty [default: apply all that is pending]
    #[arg(value_name = "VERSION", conflicts_with = "to")]
    target: Option<i64>,
    /// The same as VERSION
    #[arg(long, short = 'v', value_name = "VERSION")]
    to: Option<i64>,
    #[command(flatten)]
    waits: Waits,
}

#[derive(clap::Args)]
struct Waits {
    /// How long to wait for another `cake migrate` to end
    #[arg(long, global = true, value_name = "TIME", default_value = "60s", value_parser = parse_wait)]
    lock_wait: Duration,
    /// How long a statement waits for a table that the app has locked; 0 is no limit
    #[arg(long, global = true, value_name = "TIME", default_value = "3s", value_parser = parse_wait)]
    lock_timeout: Duration,
    /// How often it is tried again after that
    #[arg(long, global = true, value_name = "N", default_value_t = 5)]
    lock_retries: u32,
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
    Generate(capture::Generate),
    /// Run each migration UP, DOWN, UP in a scratch database, and show where DOWN does not restore the schema
    #[command(after_help = "Example:\n  cake migrate verify --since 41")]
    Verify(verify::Args),
    /// Find steps that lose data or lock a table, on any engine and with no database
    #[command(after_help = "Example:\n  cake migrate lint --engine postgres --format github")]
    Lint(lint::Args),
    /// Compare the live schema with what the applied migrations make
    #[command(after_help = "Example:\n  cake migrate diff --write keep_hotfix")]
    Diff(capture::Diff),
    /// Record a migration as applied, without running it
    #[command(after_help = "Example:\n  cake migrate mark 7")]
    Mark(record::Mark),
    /// Say whether the statement that a killed run left in doubt took effect
    #[command(after_help = "Example:\n  cake migrate settle done")]
    Settle { outcome: record::Outcome },
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let (waits, version) = (&args.waits, args.target.or(args.to));
    let target = match args.command {
        None => version.map_or(Target::Latest, Target::Version),
        Some(_) if version.is_some() => {
            return Err(cake_console::base::diagnostic::Diagnostic::input("give a version or a subcommand, not both")
                .hint("see `cake migrate --help`"));
        }
        Some(Command::Up(Count { count })) => Target::Up(count),
        Some(Command::Down(Count { count })) => Target::Down(count),
        Some(Command::Redo(Count { count })) => Target::Redo(count),
        Some(Command::Reset) => return travel::run(Target::Version(0), true, waits, app, ui),
        Some(Command::Status { check }) => return record::status(check, app, ui),
        Some(Command::New(args)) => return new::run(&args, app, ui),
        Some(Command::Generate(args)) => return capture::generate(&args, waits, app, ui),
        Some(Command::Verify(args)) => return verify::run(&args, waits, app, ui),
        Some(Command::Lint(args)) => return lint::run(&args, app, ui),
        Some(Command::Diff(args)) => return capture::diff(&args, waits, app, ui),
        Some(Command::Mark(mark)) => return record::mark(&mark, waits, app, ui),
        Some(Command::Settle { outcome }) => return record::settle(outcome, waits, app, ui),
    };
    travel::run(target, false, waits, app, ui)
}

impl Waits {
    fn options(&self, app: &App, ui: &Ui) -> Options {
        let now = app.now.to_rfc3339_opts(SecondsFormat::Secs, true);
        Options { lock_timeout: self.lock_timeout, lock_retries: self.lock_retries, now, stop: ui.stop().clone() }
    }

    /// Takes the run lock, unless this is a dry run.
    fn lock(&self, db: &mut Db, app: &App, ui: &Ui) -> Result<()> {
        if app.flags.dry_run { Ok(()) } else { db.lock("migrate", self.lock_wait, ui.stop()) }
    }
}
