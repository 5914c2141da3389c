//! `cake bake project`.

use std::path::Path;

use cake_console::bake::{self, FileAction};
use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;

use super::report;
use crate::app::App;
use crate::args::Exit;
use crate::ui::Ui;

pub fn run(names: &[String], app: &App, ui: &Ui) -> Result<Exit> {
    let [name] = names else {
        return Err(Diagnostic::input("a project needs one name").hint("run `cake bake project shop`"));
    };
    let folder = app.path(Path::new(name));
    let wanted = bake::project(&folder.file_name().unwrap_or_default().to_string_lossy());
    if let Some((path, _)) = wanted.iter().find(|(path, _)| folder.join(path).symlink_metadata().is_ok()) {
        return Err(Diagnostic::input(format!("{} exists already", Path::new(name).join(path).display()))
            .note("nothing was changed")
            .hint("choose another name, or run `cake bake all` in that app"));
    }
    let mut done = Vec::new();
    for (path, text) in wanted {
        if !app.flags.dry_run {
            files::write_atomically(&folder.join(path), text.as_bytes())?;
        }
        done.push((Path::new(name).join(path).display().to_string(), FileAction::Created));
    }
    report::list(&done, app.flags.dry_run, ui)?;
    if !app.flags.dry_run {
        ui.info(format_args!("Next, in {name}: `cake migrate`, then `cake bake all`, then see web/README.md"));
    }
    Ok(Exit::Done)
}
