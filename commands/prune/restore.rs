//! `cake prune restore`.

use std::path::PathBuf;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::prune::files::{ArchivedFiles, RestoredFiles};
use cake_console::prune::restore::{ArchiveReader, ColumnRename, RestoreOptions, RestoreScope, Restored, restore};
use serde_json::json;

use super::run::{WRITE, context};
use crate::app::App;
use crate::args::Exit;
use crate::replicas::Replicas;
use crate::session::Session;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
pub struct Args {
    archive: PathBuf,
    /// Only this row of the rule's table, with its dependent rows; join a composite key with commas
    #[arg(long, value_name = "ID", num_args = 1..)]
    id: Vec<String>,
    /// Put an archived column's values into a column of another name
    #[arg(long, value_name = "TABLE.OLD=NEW", value_parser = |text: &str| ColumnRename::renamed(text).map_err(|error| error.message()))]
    rename_column: Vec<ColumnRename>,
    /// Leave out an archived column, such as one that has been dropped
    #[arg(long, value_name = "TABLE.COLUMN", value_parser = |text: &str| ColumnRename::skipped(text).map_err(|error| error.message()))]
    skip_column: Vec<ColumnRename>,
    /// Also restore rows whose values would be altered by a changed column or a trigger
    #[arg(long)]
    allow_changes: bool,
    /// Also restore rows whose foreign key points at no row, if the engine allows it
    #[arg(long)]
    allow_orphans: bool,
    #[command(flatten)]
    replicas: Replicas,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let (dry_run, allow_changes) = (app.flags.dry_run, args.allow_changes);
    let (done, files) = match ArchiveReader::open(&app.path(&args.archive))? {
        Some(archive) => restore_from(&archive, args, app, ui)?,
        None => {
            let warning = Diagnostic::input(format!("{} holds no rows", args.archive.display()));
            ui.warn(&warning.note("a run that ends before its first batch deletes nothing"));
            (Restored::default(), None)
        }
    };
    done.warnings.iter().for_each(|warning| ui.warn(warning));
    let mut document = json!(done);
    document["dry_run"] = dry_run.into();
    if let Some(files) = &files {
        document["files"] = json!(files);
    }
    let of_files = files.as_ref().map(|files| format!("\n{} restored", ui::count(files.restored, "file")));
    ui.report(&document, || summary(&done, dry_run) + &of_files.unwrap_or_default())?;
    if let Some(RestoredFiles { skipped: skipped @ 1.., .. }) = files {
        let message = format!("{} stayed in the archive, as something else has the name", ui::count(skipped, "file"));
        return Err(
            Diagnostic::failed(message).hint("no file was overwritten; move what is in the way and restore again")
        );
    }
    let (skipped, changed): (u64, u64) = (done.skipped.values().sum(), done.changed.values().sum());
    let verb = if dry_run { "would be" } else { "came back" };
    let inexact =
        Diagnostic::failed(format!("{} {verb} with other values than the archived ones", ui::count(changed, "row")));
    let inexact = done.changes.iter().fold(inexact, Diagnostic::note);
    if changed > 0 && !allow_changes && skipped == 0 {
        return Err(inexact.hint("these rows are in the database, and the archive still holds their old values"));
    } else if changed > 0 {
        ui.warn(&inexact);
    }
    if skipped == 0 {
        return Ok(Exit::Done);
    }
    let verb = if dry_run { "would stay" } else { "stayed" };
    let error =
        Diagnostic::failed(format!("{} {verb} in the archive, dependent rows included", ui::count(skipped, "row")));
    let error = done.reasons.iter().fold(error, Diagnostic::note);
    Err(error.hint("no row was overwritten; move what is in the way and restore again"))
}

fn restore_from(archive: &ArchiveReader, args: Args, app: &App, ui: &Ui) -> Result<(Restored, Option<RestoredFiles>)> {
    if archive.is_cut_short() {
        ui.warn(&Diagnostic::input(
            "the archive ends in the middle of a batch, as after a kill; the whole batches before it are restored",
        ));
    }
    let options = RestoreOptions {
        scope: if args.id.is_empty() { RestoreScope::All } else { RestoreScope::Ids(args.id) },
        dry_run: app.flags.dry_run,
        renames: [args.rename_column, args.skip_column].concat(),
        allow_changes: args.allow_changes,
        allow_orphans: args.allow_orphans,
    };
    let Session { mut db, model } = Session::open_for(app, ui, WRITE, &archive.tables())?;
    let context = &context(&model, app, None)?;
    args.replicas.follow(&mut db, app, ui)?;
    let done = restore(&mut db, archive, context, &options, ui.stop())?;
    let files = ArchivedFiles::open(&app.path(&args.archive))?.filter(|_| !options.dry_run);
    Ok((done, files.map(|files| files.restore(&mut db, context)).transpose()?))
}

fn summary(done: &Restored, dry_run: bool) -> String {
    let (restored, relinked) = if dry_run { ("to restore", "to relink") } else { ("restored", "relinked") };
    let parts = [
        (restored, &done.restored),
        (relinked, &done.relinked),
        ("of them with other values", &done.changed),
        ("already there", &done.present),
        ("skipped", &done.skipped),
    ];
    let rows: Vec<_> = parts
        .iter()
        .flat_map(|(what, counts)| {
            counts.iter().map(move |(name, count)| [name.clone(), format!("{} {what}", ui::count(*count, "row"))])
        })
        .collect();
    if rows.is_empty() { "The archive holds no rows.".to_owned() } else { ui::table(&[], rows) }
}
