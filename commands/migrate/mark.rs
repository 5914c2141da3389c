//! `cake migrate mark`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::migrate::{History, MigrationFolder, MigrationState, MigrationStatus};
use serde_json::json;

use super::args::Waits;
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "VERSION")]
    number: i64,
    /// Mark every earlier migration too
    #[arg(long, conflicts_with = "pending")]
    through: bool,
    /// Record it as not applied
    #[arg(long)]
    pending: bool,
}

pub fn run(mark: &Args, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = MigrationFolder::of(&app.config)?;
    if !mark.pending {
        folder.find(mark.number)?;
    }
    let db = &mut app.connect(ui, if mark.pending { Access::Write } else { Access::WriteOrCreate })?;
    waits.lock(db, app, ui)?;
    let mut history = History::read(db, &folder)?;
    let known: Vec<i64> = MigrationStatus::of(&folder, &history).migrations.iter().map(|line| line.version).collect();
    if !known.contains(&mark.number) {
        folder.find(mark.number)?;
    }
    let is_earlier = |version: i64| mark.through && version < mark.number && folder.file(version).is_some();
    let versions: Vec<i64> =
        known.into_iter().filter(|version| *version == mark.number || is_earlier(*version)).collect();
    let now = waits.options(app, ui).now;
    versions.iter().for_each(|version| history.mark(*version, folder.file(*version).filter(|_| !mark.pending), &now));
    if !app.flags.dry_run {
        history.save(db)?;
    }
    let earlier = MigrationStatus::of(&folder, &history)
        .migrations
        .into_iter()
        .find(|line| line.state == MigrationState::Pending);
    if let Some(line) = earlier.filter(|line| !mark.pending && line.version < mark.number) {
        ui.warn(
            &Diagnostic::input(format!("the earlier migration {} is still pending", line.version))
                .hint(format!("if the database has that too, run `cake migrate mark {} --through`", mark.number)),
        );
    }
    let state = if mark.pending { "pending" } else { "applied" };
    ui.report(&json!({"dry_run": app.flags.dry_run, "versions": versions, "state": state}), || {
        let versions: Vec<String> = versions.iter().map(ToString::to_string).collect();
        format!("{} {} as {state}.", if app.flags.dry_run { "Would mark" } else { "Marked" }, versions.join(", "))
    })?;
    Ok(Exit::Done)
}
