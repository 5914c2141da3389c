//! `cake bake eject`.

use cake_console::bake::{self, FileAction, TargetName};
use cake_console::base::diagnostic::Result;
use cake_console::base::files;

use super::report;
use crate::app::App;
use crate::args::Exit;
use crate::ui::Ui;

pub fn run(target: TargetName, names: &[String], force: bool, app: &App, ui: &Ui) -> Result<Exit> {
    let root = &app.config.root;
    let mut done = Vec::new();
    for (path, text) in bake::eject(target, names, root)? {
        let action = match path.exists() {
            false => FileAction::Created,
            true if files::read(&path, root)?.text() == text => FileAction::Unchanged,
            true if force => FileAction::Updated,
            true => FileAction::Kept,
        };
        if action.is_drift() && !app.flags.dry_run {
            files::write_atomically(&path, text.as_bytes())?;
        }
        done.push((files::shown(&path, root), action));
    }
    report::list(&done, app.flags.dry_run, ui)?;
    Ok(Exit::Done)
}
