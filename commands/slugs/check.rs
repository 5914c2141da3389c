//! `cake slugs check`.

use cake_console::base::diagnostic::Result;
use cake_console::route_table::Matcher;
use cake_console::routes;
use cake_console::slugs::{self, Entry, Router};
use serde_json::json;

use super::shared::SlugSession;
use crate::app::App;
use crate::args::Exit;
use crate::session::Needs;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
pub struct Args {
    /// Tables, or entries under `slugs:` [default: all]
    #[arg(value_name = "TABLE")]
    tables: Vec<String>,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let mut session = SlugSession::open(app, ui, Needs::Read)?;
    let (entries, record) = (session.entries(&args.tables)?, session.record()?);
    let loaded =
        if entries.iter().any(Entry::has_url) { routes::load(&app.config, &Default::default())? } else { None };
    let router = loaded.as_ref().map(|loaded| Matcher::first_route(&loaded.table));
    let (mut findings, mut stale) = (Vec::new(), 0);
    for entry in &entries {
        slugs::validate(&mut session.db, entry, None)?;
        let checked = slugs::check(&mut session.db, &record, entry, router.as_ref().map(|router| router as Router))?;
        findings.extend(checked.0);
        stale += checked.1;
    }
    let document = json!({"findings": findings, "stale": stale});
    if findings.is_empty() {
        ui.report(&document, || format!("No problem found; {}", ui::count(stale, "stale slug")))?;
        return Ok(Exit::Done);
    }
    ui.answer(&document, || {
        let rows = findings.iter().map(|found| {
            [&found.table, &found.id, found.slug.as_deref().unwrap_or("NULL"), found.kind, &found.message]
                .map(str::to_owned)
        });
        ui::table(&["Table", "Id", "Slug", "Problem", "Why"], rows)
    })?;
    ui.info("`cake slugs rebuild` repairs missing, malformed, duplicate and reserved slugs, and wrong paths.");
    if findings.iter().any(|found| ["shadowed", "shared_url"].contains(&found.kind)) {
        ui.info("To give a row another URL, add its slug to `reserved:` and rebuild.");
    }
    Ok(Exit::Finding)
}
