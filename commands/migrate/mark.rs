//! `cake migrate mark`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::migrate::{MigrationState, MigrationStatus};
use serde_json::json;

use super::args::{Plugins, Waits};
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "VERSION")]
    pub number: i64,
    /// Mark every earlier migration too
    #[arg(long, conflicts_with = "pending")]
    pub through: bool,
    /// Record it as not applied
    #[arg(long)]
    pub pending: bool,
}

pub fn run(mark: &Args, plugins: &Plugins, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = super::args::folder(plugins.one()?, app, ui)?;
    if !mark.pending {
        folder.find(mark.number)?;
    }
    let db = &mut app.connect(ui, if mark.pending { Access::Write } else { Access::WriteOrCreate })?;
    waits.lock(db, app, ui)?;
    let mut history = waits.history(db, &folder, app, ui)?;
    let id = folder.id(mark.number);
    if MigrationStatus::of(&folder, &history).migrations.iter().all(|line| line.id != id) {
        folder.find(mark.number)?;
    }
    let earlier = folder.files.iter().map(|file| &file.id).filter(|earlier| mark.through && **earlier < id);
    let (ids, now) = (Vec::from_iter(earlier.chain([&id])), waits.options(app, ui).now);
    ids.iter().for_each(|id| history.mark(id, folder.file(id).filter(|_| !mark.pending), &now));
    let versions: Vec<i64> = ids.iter().map(|id| id.version).collect();
    history.check_marks()?;
    if !app.flags.dry_run {
        history.save(db)?;
    }
    let lines = MigrationStatus::of(&folder, &history).migrations;
    if let Some(line) = lines.iter().find(|line| !mark.pending && line.state == MigrationState::Pending && line.id < id)
    {
        let hint = format!(
            "if the database has that too, run `cake migrate mark {} --through{}`",
            mark.number,
            id.plugin_flag()
        );
        ui.warn(&Diagnostic::input(format!("the earlier migration {} is still pending", line.id)).hint(hint));
    }
    let state = if mark.pending { "pending" } else { "applied" };
    ui.report(&json!({"dry_run": app.flags.dry_run, "versions": versions, "state": state}), || {
        let versions: Vec<String> = versions.iter().map(ToString::to_string).collect();
        format!("{} {} as {state}.", if app.flags.dry_run { "Would mark" } else { "Marked" }, versions.join(", "))
    })?;
    Ok(Exit::Done)
}
