//! `cake migrate status`.

use cake_console::base::diagnostic::Result;
use cake_console::migrate::{History, MigrationStatus};

use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{Ui, table};

pub fn run(check: bool, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = super::args::folder(app, ui)?;
    let status = MigrationStatus::of(&folder, &History::read(&mut app.connect(ui, Access::ReadOrEmpty)?, &folder)?);
    status.migrations.iter().filter_map(|line| line.trouble(&folder)).for_each(|trouble| ui.warn(&trouble));
    ui.answer(&status, || {
        if check && app.flags.quiet && status.is_all_applied() {
            return String::new();
        }
        if status.migrations.is_empty() {
            return format!("There are no migrations in {}.", folder.shown);
        }
        let rows = status.migrations.iter().map(|line| {
            let state = format!("{:?}", line.state).to_lowercase();
            [line.id.to_string(), line.name.clone(), state, line.applied_at.clone().unwrap_or_default()]
        });
        let rows = table(&["version", "name", "state", "applied at"], rows);
        format!("{rows}\n\nThe database is at version {}.", status.current)
    })?;
    Ok(Exit::finding_if(check && !status.is_all_applied()))
}
