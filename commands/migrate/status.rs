//! `cake migrate status`.

use cake_console::base::diagnostic::Result;
use cake_console::migrate::{MigrationStatus, Series};

use super::args::{self, Plugins};
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{Ui, table};

pub fn run(check: bool, plugins: &Plugins, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = args::folder(plugins.many(), app, ui)?;
    let shown = folder.shown.clone();
    let db = &mut app.connect(ui, Access::ReadOrEmpty)?;
    let all = args::series(plugins.many(), folder, db, app, ui)?;
    Series::unrecorded(&all, db, &app.config)?.iter().for_each(|doubt| ui.warn(doubt));
    let mut status = MigrationStatus { current: 0, migrations: Vec::new() };
    for Series { folder, history } in &all {
        let own = MigrationStatus::of(folder, history);
        own.migrations.iter().filter_map(|line| line.trouble(folder)).for_each(|trouble| ui.warn(&trouble));
        status.migrations.extend(own.migrations);
        status.current = own.current;
    }
    ui.answer(&status, || {
        if check && app.flags.quiet && status.is_all_applied() {
            return String::new();
        }
        if status.migrations.is_empty() {
            return format!("There are no migrations in {shown}.");
        }
        let rows = status.migrations.iter().map(|line| {
            let state = format!("{:?}", line.state).to_lowercase();
            [line.id.to_string(), line.name.clone(), state, line.applied_at.clone().unwrap_or_default()]
        });
        let rows = table(&["version", "name", "state", "applied at"], rows);
        let source = all.last().and_then(|series| series.history.shared_table());
        let source = source.map(|table| format!(" Its history is in {table}.")).unwrap_or_default();
        format!("{rows}\n\nThe database is at version {}.{source}", status.current)
    })?;
    Ok(Exit::finding_if(check && !status.is_all_applied()))
}
