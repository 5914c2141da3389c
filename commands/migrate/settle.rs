//! `cake migrate settle`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::migrate::{self, Series};
use serde_json::json;

use super::args::{Plugins, Waits};
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::Ui;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Answer {
    Done,
    NotDone,
}

pub fn run(outcome: Answer, plugins: &Plugins, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = super::args::folder(plugins.many(), app, ui)?;
    let db = &mut app.connect(ui, Access::Write)?;
    waits.lock(db, app, ui)?;
    let mut settled = 0;
    for Series { folder, .. } in super::args::series(plugins.many(), folder, db, app, ui)? {
        let mut history = waits.history(db, &folder, app, ui)?;
        let count = migrate::settle(db, &mut history, Some(outcome == Answer::Done), ui.stop())?;
        if count > 0 && !app.flags.dry_run {
            history.save(db)?;
        }
        settled += count;
    }
    if settled == 0 {
        return Err(Diagnostic::input("no statement is in doubt").hint("`cake migrate status` shows the states"));
    }
    let text = if app.flags.dry_run { "Would record that." } else { "Recorded. Run the interrupted command again." };
    ui.report(&json!({"dry_run": app.flags.dry_run}), || text.to_owned())?;
    Ok(Exit::Done)
}
