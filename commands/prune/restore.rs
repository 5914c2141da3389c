//! `cake prune restore`.

use std::path::PathBuf;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::prune::restore::{ArchiveReader, RestoreScope, Restored, restore};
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
    #[command(flatten)]
    replicas: Replicas,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let archive = ArchiveReader::open(&app.path(&args.archive))?;
    if archive.cut_short {
        ui.warn(&Diagnostic::input(
            "the archive ends in the middle of a batch, as after a kill; the whole batches before it are restored",
        ));
    }
    let selection = if args.id.is_empty() { RestoreScope::All } else { RestoreScope::Ids(args.id) };
    let Session { mut db, model } = Session::open(app, ui, WRITE)?;
    let context = &context(&model, app, None)?;
    args.replicas.follow(&mut db, app, ui)?;
    let done = restore(&mut db, &archive, context, &selection, app.flags.dry_run, ui.stop())?;
    done.warnings.iter().for_each(|warning| ui.warn(warning));
    let mut document = json!(done);
    document["dry_run"] = app.flags.dry_run.into();
    ui.report(&document, || summary(&done, app.flags.dry_run))?;
    match done.skipped.values().sum() {
        0 => Ok(Exit::Done),
        skipped => {
            let verb = if app.flags.dry_run { "would stay" } else { "stayed" };
            let error = Diagnostic::failed(format!(
                "{} {verb} in the archive, dependent rows included",
                ui::count(skipped, "row")
            ));
            Err(done
                .reasons
                .iter()
                .fold(error, Diagnostic::note)
                .hint("no row was overwritten; move what is in the way and restore again"))
        }
    }
}

fn summary(done: &Restored, dry_run: bool) -> String {
    let (restored, relinked) = if dry_run { ("to restore", "to relink") } else { ("restored", "relinked") };
    let parts = [
        (restored, &done.restored),
        (relinked, &done.relinked),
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
