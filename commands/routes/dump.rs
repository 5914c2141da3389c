//! `cake routes dump`.

use std::path::{Path, PathBuf};

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use cake_console::cakephp::Version;
use cake_console::route_table::{self, Rules};
use cake_console::routes::listing::{Filter, HEADER, Listing};
use cake_console::routes::{Loaded, actions, compare, export};
use serde_json::{Value, json};

use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

#[derive(Default, PartialEq, clap::Args)]
#[group(id = "dump")]
pub struct Args {
    /// [default: by the name of the file for --out or --check, else table]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Convert the routes to the rules of this CakePHP version
    #[arg(long, value_name = "VERSION")]
    pub(super) to: Option<Version>,
    /// Only routes with this text in their path, name or target
    #[arg(long, visible_alias = "grep", value_name = "TEXT")]
    filter: Option<String>,
    /// Only routes that accept this HTTP method
    #[arg(long)]
    method: Option<String>,
    /// Only routes to this controller
    #[arg(long, value_name = "NAME")]
    controller: Option<String>,
    /// List each action that a route such as /:controller/:action reaches, and those that none does
    #[arg(long)]
    actions: bool,
    /// Write to this file, atomically
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Exit with 3 and a diff if the routes differ from this earlier dump
    #[arg(long, value_name = "FILE", conflicts_with = "out")]
    check: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    Table,
    Json,
    Csv,
    Markdown,
    Yaml,
    Php,
}

impl Args {
    pub(super) fn format(&self) -> Option<Format> {
        self.format.or_else(|| self.out.as_ref().or(self.check.as_ref()).and_then(|file| format_of(file)))
    }
}

pub fn run(args: &Args, loaded: &mut Loaded, app: &App, ui: &Ui) -> Result<Exit> {
    let format = args.format();
    let code = args.actions.then(|| actions::require_controllers(loaded.code.as_mut())).transpose()?;
    let expansion = code.map(|code| actions::expand(&loaded.table, code)).transpose()?;
    let expanded = expansion.as_ref().map(|expansion| expansion.apply(&loaded.table));
    let table = expanded.as_ref().map_or(&loaded.table, |(table, _)| table);
    let needs_version = format == Some(Format::Php) && loaded.table.rules == Rules::Plain;
    let version = args.to.or(needs_version.then_some(Version::NEWEST));
    let converted = version.map(|version| export::convert(table.clone(), Rules::CakePhp(version)));
    converted.iter().flat_map(|(_, warnings)| warnings).for_each(|warning| ui.warn(warning));
    let table = converted.as_ref().map_or(table, |(table, _)| table);
    let filter = Filter { text: args.filter.clone(), method: args.method.clone(), controller: args.controller.clone() };
    let mut listing = Listing::new(table, &filter);
    if let Some((_, origins)) = expanded.as_ref().filter(|_| converted.is_none()) {
        listing = listing.expanded_from(&loaded.table, origins);
    }
    expansion.iter().filter_map(actions::Expansion::warning).for_each(|warning| ui.warn(&warning));
    if args.actions && matches!(format, Some(Format::Php | Format::Yaml)) && table.rules.groups_by_start() {
        let warning =
            Diagnostic::input(format!("{} tries an action's own route before one with a placeholder", table.rules));
        ui.warn(&warning.hint("compare `cake routes check < urls.txt` on the old file and the new"));
    }
    let left_out = if format == Some(Format::Php) { export::left_out(&listing.to_table()) } else { Vec::new() };
    left_out.iter().for_each(|warning| ui.warn(warning));
    let exit = Exit::finding_if(!left_out.is_empty());
    if let Some(file) = &args.check {
        let old = files::read(&app.path(file), &app.config.root)?;
        let format = format.unwrap_or(if old.text().starts_with('{') { Format::Json } else { Format::Table });
        let diff = compare::diff(old.text(), old.name(), &render(&listing, format)?);
        ui.answer(&json!({"same": diff.is_empty(), "diff": diff}), || diff.clone())?;
        if diff.is_empty() {
            ui.info(format_args!("The routes are as in {}.", old.name()));
        }
        return Ok(Exit::finding_if(!diff.is_empty()));
    }
    if let Some(file) = &args.out {
        let path = app.path(file);
        let text = render(&listing, format.unwrap_or(Format::Table))?;
        refuse_own_source(&path, loaded, app)?;
        if !app.flags.dry_run {
            files::write_atomically(&path, text.as_bytes())?;
        }
        let (count, verb) = (listing.indexes.len(), if app.flags.dry_run { "Would write" } else { "Wrote" });
        let document = json!({"dry_run": app.flags.dry_run, "file": file, "written": count});
        ui.report(&document, || format!("{verb} {} to {}.", ui::count(count as u64, "route"), file.display()))?;
        return Ok(exit);
    }
    let text = match args.format {
        _ if app.flags.json => String::new(),
        None | Some(Format::Table) => ui::table(&HEADER, listing.rows()),
        Some(format) => render(&listing, format)?,
    };
    let unreached = expansion.as_ref().map(|expansion| &expansion.unreached);
    let mut document = app.flags.json.then(|| listing.document());
    if let Some((document, unreached)) = document.as_mut().zip(unreached) {
        let entry = |one: &actions::Unreached| json!({"action": one.action, "source": one.place.to_string()});
        document["unreached"] = Value::from_iter(unreached.iter().map(entry));
    }
    ui.answer(&document, || text)?;
    let has_fallbacks = || loaded.table.routes.iter().any(|route| actions::is_fallback(route, &loaded.table));
    match unreached {
        Some(unreached) if !unreached.is_empty() && !app.flags.json => {
            let rows = unreached.iter().map(|one| [format!("  {}", one.action), one.place.to_string()]);
            ui.info(format_args!("No route reaches these actions:\n{}", ui::table(&[], rows)));
        }
        None if args.controller.is_some() && loaded.code.is_some() && has_fallbacks() => {
            ui.info("Routes with a placeholder for the controller may reach it too: --actions lists those.");
        }
        _ => {}
    }
    Ok(exit)
}

fn format_of(file: &Path) -> Option<Format> {
    Some(match file.extension()?.to_str()? {
        "json" => Format::Json,
        "csv" => Format::Csv,
        "md" => Format::Markdown,
        "yml" | "yaml" => Format::Yaml,
        "php" => Format::Php,
        _ => return None,
    })
}

fn render(listing: &Listing, format: Format) -> Result<String> {
    Ok(match format {
        Format::Table => ui::table_for_file(&HEADER, listing.rows()) + "\n",
        Format::Json => format!("{:#}\n", listing.document()),
        Format::Csv => listing.csv()?,
        Format::Markdown => listing.markdown(),
        Format::Yaml => route_table::file::write(&listing.to_table()),
        Format::Php => export::php(&listing.to_table()),
    })
}

/// A dump has no loops, conditions or comments, so it must not replace the file that has them.
fn refuse_own_source(path: &Path, loaded: &Loaded, app: &App) -> Result<()> {
    let Ok(path) = path.canonicalize() else { return Ok(()) };
    let places = loaded.table.routes.iter().filter_map(|route| Some(Path::new(route.place.as_ref()?.file())));
    let sources: std::collections::BTreeSet<&Path> = places.chain(loaded.file.as_deref()).collect();
    if sources.into_iter().any(|source| app.config.root.join(source).canonicalize().is_ok_and(|source| source == path))
    {
        let message =
            format!("routes are read from {}, so it is not overwritten", files::shown(&path, &app.config.root));
        return Err(Diagnostic::input(message)
            .hint("give --out another file; for routes from the database, add `--only database`"));
    }
    Ok(())
}
