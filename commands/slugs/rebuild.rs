//! `cake slugs rebuild`.

use std::fmt::Write;
use std::time::Instant;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::slugify::Style;
use cake_console::db::Db;
use cake_console::db::runs::OpenRun;
use cake_console::slugs::{self, RebuildRequest, Rebuilt};
use serde_json::json;

use super::shared::{self, BATCH_SIZE, SlugSession, shell_word};
use crate::app::App;
use crate::args::{Exit, one_of};
use crate::replicas::Replicas;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
pub struct Args {
    /// Tables, or entries under `slugs:` [default: all]
    #[arg(value_name = "TABLE")]
    tables: Vec<String>,
    /// Also change slugs that no longer match their source
    #[arg(long)]
    all: bool,
    /// Only these rows
    #[arg(long = "id", value_name = "ID", num_args = 1..)]
    ids: Vec<String>,
    /// Only rows that meet this condition
    #[arg(long = "where", value_name = "SQL")]
    filter: Option<String>,
    /// Overrides the entry's `style:`
    #[arg(long, value_parser = one_of(&Style::NAMES))]
    style: Option<Style>,
    /// Let a row take a slug that another row once had; old links then lead to the new row
    #[arg(long)]
    reuse: bool,
    /// Rows in one transaction
    #[arg(long, value_name = "ROWS", default_value_t = BATCH_SIZE, value_parser = clap::value_parser!(u32).range(1..))]
    batch_size: u32,
    #[command(flatten)]
    replicas: Replicas,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let mut session = SlugSession::open(app, ui, shared::WRITE)?;
    args.replicas.follow(&mut session.db, app, ui)?;
    let mut entries = session.entries(&args.tables)?;
    if !args.ids.is_empty() && entries.len() > 1 {
        return Err(Diagnostic::input("--id needs one table")
            .hint(format!("name it first: cake slugs rebuild {} --id …", shell_word(&entries[0].name))));
    }
    for entry in &mut entries {
        entry.rule.style = args.style.unwrap_or(entry.rule.style);
        slugs::validate(&mut session.db, entry, args.filter.as_deref())?;
    }
    let request =
        RebuildRequest { all: args.all, reuse: args.reuse, ids: args.ids.clone(), filter: args.filter.clone() };
    let mut tables = Vec::new();
    let (run, outcome) = session.write("rebuild", args.batch_size, &session.exporting_entries()?, |db, job, _| {
        entries.iter().try_for_each(|entry| {
            let is_job = request.ids.is_empty() && request.filter.is_none();
            recorded(db, is_job.then_some(&entry.name), app, ui, |db| slugs::rebuild(db, job, entry, &request))
                .map(|table| tables.push(table))
        })
    })?;
    tables.iter().for_each(|table| warn_of_problems(table, ui));
    let document = json!({"dry_run": app.flags.dry_run, "run": run, "tables": tables});
    ui.report(&document, || summary(&tables, &args, app) + &shared::how_to_undo(run.filter(|_| outcome.is_ok()), app))?;
    outcome.map(|()| Exit::Done)
}

/// Leaves a row in the record of runs, if `job` is an entry of `cake.yml`.
fn recorded(
    db: &mut Db,
    job: Option<&String>,
    app: &App,
    ui: &Ui,
    rebuild: impl FnOnce(&mut Db) -> Result<Rebuilt>,
) -> Result<Rebuilt> {
    let is_entry =
        |name: &&String| app.config.sections.slugs.entries.iter().any(|entry| entry.job.name.value == **name);
    let job = job.filter(is_entry).filter(|_| !app.flags.dry_run);
    let began = Instant::now();
    let outcome = rebuild(db);
    // Written only now, so that reading the slugs never waits for a write lock.
    let start = |job: &String| {
        OpenRun::start(db, "slugs", job, app.now)
            .inspect_err(|error| {
                if outcome.is_ok() {
                    ui.warn(error)
                }
            })
            .ok()?
    };
    let record = job.and_then(start).map(|run| run.since(began));
    let counts = outcome.as_ref().map_or(json!({}), |done| json!({"updated": {&done.table: done.changed}}));
    if let (Some(Err(error)), Ok(_)) =
        (record.map(|run| run.finish(db, outcome.as_ref().err(), &counts, None)), &outcome)
    {
        ui.warn(&error);
    }
    outcome
}

fn warn_of_problems(table: &Rebuilt, ui: &Ui) {
    const MOST_SHOWN: usize = 20;
    for problem in table.problems.iter().take(MOST_SHOWN) {
        ui.warn(&Diagnostic::input(format!("row {} of `{}`: {}", problem.id, problem.table, problem.message)));
    }
    if let Some(more @ 1..) = table.problems.len().checked_sub(MOST_SHOWN) {
        let message = format!("`{}` has {}", table.table, ui::count(more as u64, "more such row"));
        ui.warn(&Diagnostic::input(message).hint("`cake slugs check` lists them"));
    }
}

fn summary(tables: &[Rebuilt], args: &Args, app: &App) -> String {
    let mut text = String::new();
    for table in tables {
        text += &shared::side_by_side(table.changes.as_deref());
        let changed = shared::changed(table.changed, "row", app.flags.dry_run);
        let stale = if table.stale > 0 { format!(", {}", ui::count(table.stale, "stale slug")) } else { String::new() };
        let _ = writeln!(text, "{}: {changed} of {}{stale}", table.entry, indicatif::HumanCount(table.rows));
    }
    let stale: Vec<&str> = tables.iter().filter(|table| table.stale > 0).map(|table| table.entry.as_str()).collect();
    if !stale.is_empty() {
        let _ = writeln!(text, "To update the stale slugs: {}", update_command(&stale, args, app));
    }
    text
}

/// The suggested command must make slugs by the same rule as this run.
fn update_command(entries: &[&str], args: &Args, app: &App) -> String {
    let style = Style::NAMES.iter().find(|(_, style)| Some(*style) == args.style);
    let mut words = [&["rebuild"], entries, &["--all"]].concat();
    words.extend(args.reuse.then_some("--reuse"));
    words.extend(style.into_iter().flat_map(|(name, _)| ["--style", name]));
    shared::command_line(&words, app)
}
