//! `cake migrate new`.

use cake_console::base::diagnostic::Result;
use cake_console::migrate::{self, DraftName};
use serde_json::json;

use super::args::Plugins;
use crate::app::App;
use crate::args::Exit;
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {
    /// create_TABLE, add_X_to_TABLE, remove_X_from_TABLE and drop_TABLE fill the file in; any other leaves it blank
    name: String,
    /// NAME:TYPE, then a length and any of not_null, index, unique, primary, unsigned, default=VALUE
    #[arg(value_name = "COLUMN")]
    columns: Vec<String>,
}

pub fn run(args: &Args, plugins: &Plugins, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = plugins.one()?.main_folder(&app.config)?;
    let label = DraftName::next(&folder, None, &args.name, app.now)?;
    let draft = match label.blank_sql(&folder)? {
        Some(blank) if args.columns.is_empty() => blank,
        _ => {
            let text = migrate::scaffold(&label.name, &args.columns, &app.config.inflector(None)?)?;
            label.draft(&folder, text)?
        }
    };
    let file = &draft.file;
    let document =
        json!({"dry_run": app.flags.dry_run, "file": file.shown, "version": file.id.version, "text": draft.text});
    if app.flags.dry_run {
        ui.info(format_args!("Would write {}", file.shown));
        ui.answer(&document, || draft.text.clone())?;
    } else {
        draft.save()?;
        // A new file can change which of the others are read.
        super::args::folder(plugins.one()?, app, ui)?;
        ui.report(&document, || format!("Wrote {}", file.shown))?;
    }
    Ok(Exit::Done)
}
