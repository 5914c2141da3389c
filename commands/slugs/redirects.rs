//! `cake slugs redirects`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::config::RedirectFormat;
use cake_console::slugs::{Entry, redirects};

use super::shared::SlugSession;
use crate::app::App;
use crate::args::{Exit, one_of};
use crate::session::Needs;
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {
    /// Tables, or entries under `slugs:` [default: all]
    #[arg(value_name = "TABLE")]
    tables: Vec<String>,
    #[arg(long, default_value = "csv", value_parser = one_of(&RedirectFormat::NAMES))]
    format: RedirectFormat,
    /// A row's URL, such as '/posts/{id}:{slug}'; overrides the entry's `url:`
    #[arg(long, value_name = "TEMPLATE")]
    url: Option<String>,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let mut session = SlugSession::open(app, ui, Needs::Read)?;
    let (mut wanted, record) = (session.entries(&args.tables)?, session.record()?);
    let changed: Vec<String> = record.runs(&mut session.db)?.into_iter().flat_map(|run| run.tables).collect();
    let follows_a_parent = |entry: &Entry| args.url.is_none() && entry.url_follows_a_parent(&session.model.schema);
    wanted.retain(|entry| !args.tables.is_empty() || changed.contains(&entry.table) || follows_a_parent(entry));
    if let Some(url) = &args.url {
        if let [first, _, ..] = wanted.as_slice() {
            let hint = format!("name it: cake slugs redirects {} --url …", first.name);
            return Err(Diagnostic::input("--url fits one table, and several have changes").hint(hint));
        }
        wanted.iter_mut().try_for_each(|entry| entry.set_url(url, session.db.dialect()))?;
    }
    for entry in wanted.iter().filter(|entry| !entry.has_url()) {
        let lack = Diagnostic::input(format!("`{}` has no URL to redirect", entry.name))
            .hint(format!("add `url: \"/{}/{{slug}}\"` to its entry under `slugs:`, or pass --url", entry.table));
        if !args.tables.is_empty() || !wanted.iter().any(|entry| entry.has_url()) {
            return Err(lack);
        }
        ui.warn(&lack);
    }
    // An old URL may be live again as a row of a table that was not asked for.
    let names: Vec<String> = wanted.iter().map(|entry| entry.name.clone()).collect();
    wanted.extend(session.other_entries(&names));
    let is_wanted = |entry: &Entry| names.contains(&entry.name);
    let found =
        redirects::collect(&mut session.db, &record, &session.model.schema, &wanted, is_wanted, &|why| ui.warn(why))?;
    if app.flags.json {
        ui.answer(&redirects::document(&found), String::new)?;
    } else {
        ui.answer(&(), || redirects::render(args.format, &found))?;
    }
    Ok(Exit::Done)
}
