//! `cake seed`.

use cake_console::base::diagnostic::Result;
use cake_console::base::time;
use cake_console::base::time::Zone;
use cake_console::fixtures::Clock;
use cake_console::seed::{self, Dump, DumpAction, DumpRequest, Dumped, Follow, SeedCounts, SeedPlan, SeedRequest};
use serde_json::json;

use crate::app::App;
use crate::args::{Exit, Scope};
use crate::session::{Needs, Session};
use crate::ui::{Ui, Unattended, count, table};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  cake seed                        add the rows that the database lacks
  cake seed tags --replace --yes   empty a table, then load it
  cake seed --dump tags            write fixtures/tags.yml from the database
  cake seed --dump users --limit 100 --follow-children --mask")]
#[command(group = clap::ArgGroup::new("which").args(["tables", "all"]))]
pub struct Args {
    /// The tables to load [default: all that have fixtures]
    #[arg(value_name = "TABLE")]
    tables: Vec<String>,
    /// First delete every row of these tables
    #[arg(long)]
    replace: bool,
    /// Write the tables' rows to their fixture files
    #[arg(long, requires = "which", conflicts_with = "replace")]
    dump: bool,
    /// How long to wait for another run to end
    #[arg(long, value_name = "TIME", default_value = "0s")]
    lock_wait: String,
    #[command(flatten)]
    subset: Subset,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With --dump")]
#[group(id = "subset", requires = "dump")]
struct Subset {
    /// Every table of the app
    #[arg(long)]
    all: bool,
    /// Only rows that meet this condition
    #[arg(long = "where", value_name = "SQL")]
    condition: Option<String>,
    /// Only this many rows of each table, the first by key
    #[arg(long, value_name = "ROWS")]
    limit: Option<u64>,
    /// Add every row that the dumped rows refer to, in any table
    #[arg(long)]
    follow: bool,
    /// Add their dependent rows too, and every row that those refer to
    #[arg(long)]
    follow_children: bool,
    /// Replace personal and secret values with made-up ones
    #[arg(long)]
    mask: bool,
}

impl Args {
    pub fn scope(&self) -> Scope {
        if self.dump { Scope::One } else { Scope::Many }
    }
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    if args.dump { dump(&args, app, ui) } else { load(&args, app, ui) }.map(|()| Exit::Done)
}

fn load(args: &Args, app: &App, ui: &Ui) -> Result<()> {
    let (config, dry_run, wait) = (&app.config, app.flags.dry_run, time::parse_wait(&args.lock_wait)?);
    let clock = Clock { now: app.now, zone: config.timezone()?.unwrap_or(Zone::UTC) };
    let Session { mut db, model } = Session::open(app, ui, Needs::Write("seed", wait))?;
    let (schema, graph, stop) = (&model.schema, model.graph()?, ui.stop());
    let request = SeedRequest { config, schema, graph, tables: &args.tables, replace: args.replace, clock, stop };
    let plan = SeedPlan::new(&mut db, request)?;
    plan.warnings.iter().for_each(|warning| ui.warn(warning));
    if !dry_run {
        if args.replace && !plan.outcomes.is_empty() {
            let each =
                plan.outcomes.iter().map(|outcome| format!("{} ({})", outcome.table, count(outcome.deleted, "row")));
            ui.confirm(&format!("empty {}", each.collect::<Vec<_>>().join(", ")), Unattended::NeedsYes)?;
        }
        plan.run(&mut db)?;
    }
    ui.report(&json!({"dry_run": dry_run, "tables": plan.outcomes}), || summary(&plan.outcomes, dry_run))
}

fn summary(outcomes: &[SeedCounts], dry_run: bool) -> String {
    if outcomes.is_empty() {
        return "There are no fixtures to load.".to_owned();
    }
    let (added, deleted) = if dry_run { ("to add", "to delete") } else { ("added", "deleted") };
    let line = |outcome: &SeedCounts| {
        let parts = [(outcome.deleted, deleted), (outcome.added, added), (outcome.present, "already there")];
        let parts =
            parts.iter().filter(|(rows, _)| *rows > 0).map(|(rows, what)| format!("{} {what}", count(*rows, "row")));
        let text = parts.collect::<Vec<_>>().join(", ");
        [outcome.table.clone(), if text.is_empty() { "no rows".to_owned() } else { text }]
    };
    table(&[], outcomes.iter().map(line))
}

fn dump(args: &Args, app: &App, ui: &Ui) -> Result<()> {
    let dry_run = app.flags.dry_run;
    let Session { mut db, model } = Session::open(app, ui, Needs::Read)?;
    let Subset { condition, limit, mask, .. } = &args.subset;
    let follow = match args.subset {
        Subset { follow_children: true, .. } => Follow::ChildrenAndParents,
        Subset { follow: true, .. } => Follow::Parents,
        _ => Follow::Nothing,
    };
    let (tables, condition, stop) = (&args.tables, condition.as_deref(), ui.stop());
    let request = DumpRequest { tables, condition, limit: *limit, follow, mask: *mask, dry_run, stop };
    let Dumped { files: mut dumps, warnings } =
        seed::dump(&mut db, &model, &request).map_err(|error| error.note("no file was changed"))?;
    warnings.iter().for_each(|warning| ui.warn(warning));
    if !dry_run {
        let lost: Vec<&str> =
            dumps.iter().filter(|dump| dump.action == DumpAction::Updated).map(|dump| dump.path.as_str()).collect();
        if !lost.is_empty() {
            ui.confirm(&format!("overwrite {}", lost.join(", ")), Unattended::Proceeds)?;
        }
        dumps.iter_mut().try_for_each(Dump::commit)?;
    }
    let line = |dump: &Dump| {
        let action = match (dump.action, dry_run) {
            (DumpAction::Created, false) => "created",
            (DumpAction::Created, true) => "to create",
            (DumpAction::Updated, false) => "overwritten",
            (DumpAction::Updated, true) => "to overwrite",
            (DumpAction::Unchanged, _) => "unchanged",
        };
        [dump.path.clone(), count(dump.rows, "row"), action.to_owned()]
    };
    ui.report(&json!({"dry_run": dry_run, "files": dumps}), || table(&[], dumps.iter().map(line)) + &unmasked(&dumps))
}

fn unmasked(dumps: &[Dump]) -> String {
    let lines = dumps.iter().filter(|dump| dump.rows > 0).filter_map(|dump| {
        let columns = Some(&dump.masking.as_ref()?.unmasked).filter(|columns| !columns.is_empty())?;
        Some(format!("\n  {}: {}", dump.table, columns.join(", ")))
    });
    match lines.collect::<String>() {
        lines if lines.is_empty() => lines,
        lines => format!(
            "\n\nText left as it is, but for the addresses and password hashes found in it:{lines}\n\
             To mask such a column, name it in cake.yml, as `tables: {{posts: {{mask: {{body: text}}}}}}`."
        ),
    }
}
