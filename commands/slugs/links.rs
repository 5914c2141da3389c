//! `cake slugs links`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::slugs::Entry;
use cake_console::slugs::links::{self, LinksRequest, Report};
use serde_json::json;

use super::shared::{self, BATCH_SIZE, SlugSession};
use crate::app::App;
use crate::args::Exit;
use crate::replicas::Replicas;
use crate::session::Needs;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
pub struct Args {
    /// Columns of any table, or tables for all their TEXT columns [default: the tables with slugs]
    #[arg(value_name = "TABLE.COLUMN")]
    columns: Vec<String>,
    /// Replace changed URLs in place
    #[arg(long, requires = "columns")]
    rewrite: bool,
    /// Write the text to this column of the same row, with each reference such as [page:12] expanded to a URL
    #[arg(long, value_name = "COLUMN", requires = "columns", conflicts_with = "rewrite")]
    expand_into: Option<String>,
    /// Also look at absolute links to this host
    #[arg(long = "host", value_name = "HOST")]
    hosts: Vec<String>,
    /// Exit with 3 if a link's target has moved or no longer exists
    #[arg(long, conflicts_with_all = ["rewrite", "expand_into"])]
    check: bool,
    #[command(flatten)]
    replicas: Replicas,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let request =
        LinksRequest { columns: args.columns, rewrite: args.rewrite, expand_into: args.expand_into, hosts: args.hosts };
    let writes = request.writes();
    let mut session = SlugSession::open(app, ui, if writes { shared::WRITE } else { Needs::Read })?;
    args.replicas.follow(&mut session.db, app, ui)?;
    let entries = session.entries(&[])?;
    if !entries.iter().any(Entry::has_url) {
        return Err(Diagnostic::input("no table has a URL that a link could lead to")
            .hint("add one to its entry under `slugs:` in cake.yml, as url: \"/posts/{slug}\""));
    }
    let mut report = Report::default();
    let (run, outcome) = session.write("links", BATCH_SIZE, &[], |db, job, schema| {
        links::run(db, job, schema, &entries, &request).map(|found| report = found)
    })?;
    if report.skipped > 0 {
        let message = format!("{} could not be written", ui::count(report.skipped, "text"));
        ui.warn(&Diagnostic::failed(message).note("each was edited meanwhile, or would not fit its column"));
    }
    let Report { links, changed, skipped } = &report;
    let document =
        json!({"dry_run": app.flags.dry_run, "run": run, "links": links, "changed": changed, "skipped": skipped});
    let text = || {
        let rows = links.iter().map(|link| {
            let place = format!("{}.{}", link.table, link.column);
            [place, link.id.clone(), link.link.clone(), link.now.clone().unwrap_or_else(|| "gone".to_owned())]
        });
        let found = if links.is_empty() {
            "No broken link".to_owned()
        } else {
            ui::table(&["Text", "Id", "Link", "Now"], rows)
        };
        match writes {
            _ if outcome.is_err() => String::new(),
            true => format!(
                "{found}\n{}\n{}",
                shared::changed(*changed, "text", app.flags.dry_run),
                shared::how_to_undo(run, app)
            ),
            false => found,
        }
    };
    if writes || links.is_empty() { ui.report(&document, text) } else { ui.answer(&document, text) }?;
    outcome.map(|()| Exit::finding_if(args.check && !links.is_empty()))
}
