//! `cake prune`.

mod archives;
mod init;
mod orphans;
mod restore;
mod run;
mod subject;

use std::num::{NonZeroU32, NonZeroU64};
use std::path::PathBuf;
use std::time::Duration;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::time::Zone;
use cake_console::base::time::parse_wait;
use cake_console::config::PruneRule;
use cake_console::prune::{self, Cutoff, Rule, Setting, Unit};
use serde_json::json;

use crate::app::App;
use crate::args::{Exit, Scope};
use crate::replicas::Replicas;
use crate::session::{Needs, Session};
use crate::ui::{Ui, Unattended};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  cake prune init posts --older-than \"6 months\"
  cake prune --dry-run
  cake prune erase_user --id 7
  cake prune archives
  cake prune --table logs --older-than \"30 days\" --archive archives --yes")]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    /// The rules of cake.yml to run [default: all]; after `archives`, the rules whose archives to list
    #[arg(value_name = "RULE", conflicts_with = "table")]
    rules: Vec<String>,
    #[command(flatten)]
    ad_hoc: AdHoc,
    #[command(flatten)]
    subject: subject::SubjectArgs,
    /// The time zone of date columns that have none, and of the SQL session [default: `timezone` in cake.yml]
    #[arg(long, value_name = "ZONE", value_parser = Zone::named)]
    timezone: Option<Zone>,
    /// Continue even if `max_rows` or `max_percent` is exceeded
    #[arg(long)]
    ignore_guard: bool,
    #[command(flatten)]
    pacing: Pacing,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add a rule for a table to cake.yml
    #[command(after_help = "Example:\n  cake prune init posts --older-than \"6 months\"")]
    Init(init::Args),
    /// Restore the rows of an archive
    #[command(after_help = "Example:\n  cake prune restore archives/posts-20260131T000000Z.jsonl.gz --id 42")]
    Restore(restore::Args),
    /// Find rows whose parent row is missing
    #[command(after_help = "Example:\n  cake prune orphans comments --delete --yes")]
    Orphans(orphans::Args),
}

#[derive(clap::Args)]
#[command(next_help_heading = "Without a rule")]
struct AdHoc {
    /// Prune this table
    #[arg(long, requires = "cutoff")]
    table: Option<String>,
    /// Its date column [default: modified, updated, updated_at, created or created_at]
    #[arg(long, requires = "table")]
    column: Option<String>,
    /// An age such as "30 days"; "expired" for a column that holds an expiry time; "any" with --where
    #[arg(long, value_name = "AGE", group = "cutoff", requires = "table", allow_hyphen_values = true)]
    older_than: Option<String>,
    /// A date or time; rows from before it are due
    #[arg(long, value_name = "DATE", group = "cutoff", requires = "table")]
    before: Option<String>,
    /// Only rows that meet this SQL condition
    #[arg(long = "where", value_name = "SQL", requires = "table")]
    condition: Option<String>,
    /// The unit of a column that holds unix times
    #[arg(long, requires = "table", value_parser = ["s", "ms"])]
    unit: Option<String>,
    /// Also delete dependent rows, on every link that has no other policy
    #[arg(long, requires = "table")]
    cascade: bool,
    /// Archive the deleted rows to this folder first
    #[arg(long, value_name = "DIR", requires = "table")]
    archive: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Pace")]
struct Pacing {
    /// Due rows in each batch [default: as many as take half a second]
    #[arg(long, value_name = "N")]
    batch_size: Option<NonZeroU32>,
    /// Pause between batches, such as 200ms
    #[arg(long, value_name = "TIME", value_parser = parse_wait)]
    sleep: Option<Duration>,
    /// Start no batch after this time, such as 10m
    #[arg(long, value_name = "TIME", value_parser = parse_wait)]
    max_runtime: Option<Duration>,
    /// Delete at most this many due rows for each rule, with their dependents
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroU64>,
    /// The folder for the journal that MyISAM tables need [default: .cake in the app root]
    #[arg(long, value_name = "DIR")]
    journal: Option<PathBuf>,
    #[command(flatten)]
    replicas: Replicas,
}

impl Pacing {
    fn is_given(&self) -> bool {
        let Self { batch_size, sleep, max_runtime, limit, journal, replicas } = self;
        batch_size.is_some()
            || sleep.is_some()
            || max_runtime.is_some()
            || limit.is_some()
            || journal.is_some()
            || replicas.is_given()
    }
}

impl Args {
    pub fn scope(&self) -> Scope {
        match self.action {
            // The same id is a different person in each database.
            None if !self.subject.ids.is_empty() => Scope::One,
            None | Some(Action::Orphans(_)) => Scope::Many,
            Some(Action::Init(_) | Action::Restore(_)) => Scope::One,
        }
    }
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    // Reject these flags: silently ignoring a `--limit` or a `--table` would delete more than was asked for.
    let (listed, ids) = (archives::asked(&args.rules, app), &args.subject.ids);
    let is_subcommand = args.action.is_some() || listed.is_some();
    if is_subcommand && (args.pacing.is_given() || args.ad_hoc.table.is_some() || !ids.is_empty()) {
        return Err(Diagnostic::input(
            "a flag of `cake prune` stands before a subcommand, where it would have no effect",
        )
        .hint("put the subcommand first, as in `cake prune orphans --delete --limit 100`"));
    }
    match args.action {
        Some(Action::Init(args)) => return init::run(args, app, ui),
        Some(Action::Restore(args)) => return restore::run(args, app, ui),
        Some(Action::Orphans(args)) => return orphans::run(args, app, ui),
        None => {}
    }
    if let Some(names) = listed {
        return archives::run(names, app, ui);
    }
    let unattended = if args.ad_hoc.table.is_some() { Unattended::NeedsYes } else { Unattended::Proceeds };
    let rules = match ad_hoc_rule(args.ad_hoc, ids, app)? {
        Some(rule) => vec![rule.into()],
        None => subject::choose(Rule::from_config(&app.config, &args.rules)?, &args.rules, ids)?,
    };
    if rules.is_empty() {
        return Err(Diagnostic::input("there is no prune rule, so nothing was deleted")
            .hint("`cake prune init TABLE` adds one to cake.yml"));
    }
    let needs = if args.subject.export.is_some() { Needs::Read } else { run::WRITE };
    let tables: Vec<String> = rules.iter().map(|rule| rule.table.value.clone()).collect();
    let Session { mut db, model } = Session::open_for(app, ui, needs, &tables)?;
    args.timezone.map_or(Ok(()), |zone| db.use_zone(zone))?;
    let context = &run::context(&model, app, args.timezone)?;
    let plans = prune::plan(&mut db, rules, context)?;
    let job = run::PruneJob {
        pacing: &args.pacing,
        unattended,
        ignore_guard: args.ignore_guard,
        strips_archives: args.subject.strip_archives,
    };
    if let Some(plan) = plans.first().filter(|_| !ids.is_empty()) {
        return match &args.subject.export {
            Some(file) => subject::export(&mut db, plan, context, file, app, ui),
            None => subject::erase(&mut db, &job, plan, context, app, ui),
        };
    }
    let (reports, outcome) = job.carry_out(&mut db, &plans, context, app, ui);
    if outcome.is_ok() || !reports.is_empty() {
        ui.report(&json!({"dry_run": app.flags.dry_run, "rules": reports}), || run::output::reports(&reports, app))?;
    }
    outcome.map(|()| Exit::Done)
}

fn ad_hoc_rule(flags: AdHoc, ids: &[String], app: &App) -> Result<Option<PruneRule>> {
    let Some(table) = flags.table else { return Ok(None) };
    let any_age = flags.older_than.as_deref().is_some_and(Cutoff::is_any);
    if any_age && flags.condition.is_none() {
        return Err(Diagnostic::input("--older-than any would make every row due").hint("add --where"));
    }
    if flags.column.is_some() && (any_age || !ids.is_empty()) {
        return Err(Diagnostic::input("no date decides here, so --column would have no effect").hint("remove it"));
    }
    let cutoff = flags
        .older_than
        .as_deref()
        .filter(|_| !any_age)
        .map(Cutoff::older_than)
        .transpose()?
        .or(flags.before.map(Cutoff::Before));
    Ok(Some(PruneRule {
        column: flags.column.map(Setting::given),
        cutoff: cutoff.map(Setting::given),
        condition: flags.condition.map(Setting::given),
        unit: if flags.unit.as_deref() == Some("ms") { Unit::Milliseconds } else { Unit::Seconds },
        any_age,
        ids: (!ids.is_empty()).then(|| ids.to_vec()),
        cascade: flags.cascade,
        archive: flags.archive.map(|folder| app.path(&folder)),
        ..PruneRule::on(&table)
    }))
}
