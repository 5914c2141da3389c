//! `cake init`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use serde_json::json;

use crate::app::App;
use crate::args::Exit;
use crate::ui::Ui;

const TEMPLATE: &str = "\
# The zone that the app writes its dates in.
# timezone: UTC

connections:
  default: ${DATABASE_URL:-sqlite:app.sqlite}
";

/// `connections:` would override the app's own settings, so it is commented out.
const CAKEPHP_TEMPLATE: &str = "\
# The database, its table prefix, the time zone and the links between tables come from this
# CakePHP app's own PHP files. `cake config` and `cake schema` show what was found.

# To use another zone or database than the app's:
# timezone: UTC
# connections:
#   default: ${DATABASE_URL}

# `cake prune init` adds rules for deleting old rows.
";

pub fn run(app: &App, ui: &Ui) -> Result<Exit> {
    let path = app.config.file.clone();
    if path.exists() {
        return Err(Diagnostic::input(format!("{} exists already", path.display()))
            .hint("edit it, or pass --app for another folder"));
    }
    let template = if app.config.cakephp.is_some() { CAKEPHP_TEMPLATE } else { TEMPLATE };
    if !app.flags.dry_run {
        files::write_atomically(&path, template.as_bytes())?;
    }
    let document = json!({"dry_run": app.flags.dry_run, "path": path.display().to_string()});
    ui.report(&document, || if app.flags.dry_run { template.to_owned() } else { format!("Wrote {}", path.display()) })?;
    Ok(Exit::Done)
}
