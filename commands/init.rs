//! `cake init`.

use cake_console::diagnostic::{Diagnostic, Result};
use cake_console::files;
use serde_json::json;

use crate::Exit;
use crate::app::App;
use crate::ui::Ui;

const TEMPLATE: &str = "\
# The zone that the app writes its dates in.
# timezone: UTC

connections:
  default: ${DATABASE_URL:-sqlite:app.sqlite}
";

pub fn run(app: &App, ui: &Ui) -> Result<Exit> {
    let path = app.config.file_path();
    if path.exists() {
        return Err(Diagnostic::input(format!("{} exists already", path.display()))
            .hint("edit it, or pass --app for another folder"));
    }
    if !app.flags.dry_run {
        files::write_atomically(&path, TEMPLATE.as_bytes())?;
    }
    let document = json!({"dry_run": app.flags.dry_run, "path": path.display().to_string()});
    ui.report(&document, || if app.flags.dry_run { TEMPLATE.to_owned() } else { format!("Wrote {}", path.display()) })?;
    Ok(Exit::Done)
}
