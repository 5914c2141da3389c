//! `cake slugs undo` and `cake slugs history`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::slugs::{self, Undone};
use serde_json::json;

use super::shared::{self, BATCH_SIZE, SlugSession};
use crate::app::App;
use crate::args::Exit;
use crate::replicas::Replicas;
use crate::session::Needs;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
pub struct Args {
    /// A number from `cake slugs history` [default: the latest run that is not undone]
    run: Option<i64>,
    #[command(flatten)]
    replicas: Replicas,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let mut session = SlugSession::open(app, ui, shared::WRITE)?;
    args.replicas.follow(&mut session.db, app, ui)?;
    let (mut undone, mut tables) = (None, Vec::new());
    let (run, outcome) = session.write("undo", BATCH_SIZE, &session.exporting_entries()?, |db, job, schema| {
        let Some(run) = slugs::choose_run(db, &job.record, args.run)? else { return Ok(()) };
        undone = Some(run.run);
        slugs::undo(db, job, schema, &run).map(|done| tables = done)
    })?;
    for table in tables.iter().filter(|table| !table.skipped.is_empty()) {
        let (count, ids) =
            (ui::count(table.skipped.len() as u64, "row"), table.skipped[..table.skipped.len().min(10)].join(", "));
        let why = "each has changed again, or another row holds its old slug";
        ui.warn(&Diagnostic::input(format!("{count} of `{}` could not be undone: {ids}", table.table)).note(why));
    }
    let line = |table: &Undone| {
        let changed = shared::changed(table.changed, "row", app.flags.dry_run);
        format!("{}{}: {changed} back\n", shared::side_by_side(table.changes.as_deref()), table.table)
    };
    ui.report(
        &json!({"dry_run": app.flags.dry_run, "run": run, "undone": undone, "tables": tables}),
        || match undone {
            _ if outcome.is_err() => String::new(),
            Some(undone) => format!("Undoing run {undone}\n{}", tables.iter().map(line).collect::<String>()),
            None => "There is no run to undo".to_owned(),
        },
    )?;
    outcome.map(|()| Exit::Done)
}

pub fn history(app: &App, ui: &Ui) -> Result<Exit> {
    let mut session = SlugSession::open(app, ui, Needs::Read)?;
    let runs = session.record()?.runs(&mut session.db)?;
    ui.answer(&json!({"runs": runs}), || {
        let rows = runs.iter().map(|run| {
            let command = format!("{}{}", run.command, if run.undone { " (undone)" } else { "" });
            [run.run.to_string(), run.started.clone(), command, run.changed.to_string(), run.tables.join(", ")]
        });
        match runs.is_empty() {
            true => "No run has changed anything".to_owned(),
            false => ui::table(&["Run", "Started", "Command", "Rows", "Tables"], rows),
        }
    })?;
    Ok(Exit::Done)
}
