//! `cake migrate new`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::migrate::{self, Conversion, Draft, DraftName, History, MigrationStatus};
use serde_json::{Value, json};

use super::args::Plugins;
use crate::app::App;
use crate::args::Exit;
use crate::session::{Needs, Session};
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {
    /// create_TABLE, add_X_to_TABLE, remove_X_from_TABLE and drop_TABLE fill the file in; any other name leaves it
    /// blank
    name: String,
    /// NAME:TYPE, then a length and any of not_null, index, unique, primary, unsigned, default=VALUE
    #[arg(value_name = "COLUMN")]
    columns: Vec<String>,
    #[command(flatten)]
    conversion: ConversionFlags,
}

#[derive(clap::Args)]
#[group(multiple = false, conflicts_with = "columns")]
struct ConversionFlags {
    /// Convert the database's text to utf8mb4, keeping UTF-8 that is stored in latin1
    #[arg(long)]
    utf8mb4: bool,
    /// Move the database's MyISAM tables to InnoDB
    #[arg(long)]
    innodb: bool,
    /// Add a foreign key for each known link whose rows allow one
    #[arg(long)]
    foreign_keys: bool,
    /// Add an index for each link that has none
    #[arg(long)]
    indexes: bool,
}

impl ConversionFlags {
    fn chosen(&self) -> Option<Conversion> {
        let flags = [
            (self.utf8mb4, Conversion::Utf8mb4),
            (self.innodb, Conversion::InnoDb),
            (self.foreign_keys, Conversion::ForeignKeys),
            (self.indexes, Conversion::Indexes),
        ];
        flags.into_iter().find_map(|(is_given, conversion)| is_given.then_some(conversion))
    }
}

pub fn run(args: &Args, plugins: &Plugins, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = plugins.one()?.main_folder(&app.config)?;
    let label = DraftName::next(&folder, None, &args.name, app.now)?;
    let Some(conversion) = args.conversion.chosen() else {
        let draft = match label.blank_sql(&folder)? {
            Some(blank) if args.columns.is_empty() => blank,
            _ => {
                let text = migrate::scaffold(&label.name, &args.columns, &app.config.inflector(None)?)?;
                label.draft(&folder, text)?.as_php_of(&folder)?
            }
        };
        return write(&draft, json!({}), plugins, app, ui);
    };
    let Session { mut db, model } = Session::open(app, ui, Needs::Read)?;
    ui.info(format_args!("Reading {}", db.settings()));
    let history = History::read(&mut db, &folder)?;
    if !MigrationStatus::of(&folder, &history).is_all_applied() {
        let warning =
            Diagnostic::input("some migrations have not run, and this one is written from the database as it is now");
        ui.warn(&warning.hint("if they touch the same tables, run `cake migrate` and write it again"));
    }
    let converted = migrate::convert(&mut db, &model, conversion)?;
    converted
        .left_out
        .iter()
        .chain(&converted.warnings)
        .chain(&converted.with_values)
        .for_each(|warning| ui.warn(warning));
    let left_out: Vec<String> = converted.left_out.iter().map(Diagnostic::message).collect();
    if let Some(text) = converted.text() {
        let draft = DraftName::next(&folder, Some(&history), &args.name, app.now)?.draft(&folder, text)?;
        return write(&draft, json!({"left_out": left_out}), plugins, app, ui);
    }
    let document =
        json!({"dry_run": app.flags.dry_run, "file": null, "version": null, "text": null, "left_out": left_out});
    if left_out.is_empty() {
        return ui.report(&document, || "There is nothing to convert.".to_owned()).map(|()| Exit::Done);
    }
    ui.report(&document, String::new)?;
    Err(Diagnostic::failed("nothing can be converted yet")
        .note("no migration was written")
        .hint("see the warnings above"))
}

/// `document` may have fields already.
fn write(draft: &Draft, mut document: Value, plugins: &Plugins, app: &App, ui: &Ui) -> Result<Exit> {
    let file = &draft.file;
    document["dry_run"] = json!(app.flags.dry_run);
    document["file"] = json!(file.shown);
    document["version"] = json!(file.id.version);
    document["text"] = json!(draft.text);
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
