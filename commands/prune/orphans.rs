//! `cake prune orphans`.

use std::path::PathBuf;

use cake_console::base::diagnostic::Result;
use cake_console::prune::orphans::{self, Orphans};
use cake_console::prune::{self, Rule};
use serde_json::json;

use super::Pacing;
use super::run::{self, PruneJob, output};
use crate::app::App;
use crate::args::Exit;
use crate::session::{Needs, Session};
use crate::ui::{self, Ui, Unattended};

#[derive(clap::Args)]
pub struct Args {
    /// Look only in these tables
    #[arg(value_name = "TABLE")]
    tables: Vec<String>,
    /// Delete the orphans, on links where a rule, a foreign key or a model says that deletes cascade
    #[arg(long)]
    delete: bool,
    /// Exit 3 if there are any
    #[arg(long, conflicts_with = "delete")]
    check: bool,
    /// Archive the deleted rows to this folder first [default: the archive of the rule that decides, else archives]
    #[arg(long, value_name = "DIR", requires = "delete")]
    archive: Option<PathBuf>,
    #[command(flatten)]
    pacing: Pacing,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let rules = Rule::from_config(&app.config, &[])?;
    let Session { mut db, model } = Session::open(app, ui, if args.delete { run::WRITE } else { Needs::Read })?;
    let context = &run::context(&model, app, None)?;
    let found = orphans::find(&mut db, context, &rules, &args.tables, args.archive.map(|folder| app.path(&folder)))?;
    let rules: Vec<Rule> = found.iter().filter(|_| args.delete).filter_map(|orphans| orphans.rule.clone()).collect();
    let (reports, outcome) = if rules.is_empty() {
        (Vec::new(), Ok(()))
    } else {
        let plans = prune::plan(&mut db, rules, context)?;
        PruneJob { pacing: &args.pacing, unattended: Unattended::NeedsYes, ignore_guard: false, strips_archives: false }
            .carry_out(&mut db, &plans, context, app, ui)
    };
    let unlinked = orphans::unchecked(&mut db, context, &args.tables)?;
    let document = json!({"dry_run": app.flags.dry_run, "orphans": found, "unlinked": unlinked, "rules": reports});
    let text = || {
        let unchecked = ui::unlinked_columns(&unlinked).map(|list| {
            format!(
                "These were not checked:

{list}"
            )
        });
        let first = match (found.is_empty(), &unchecked) {
            (true, None) => "No orphans.".to_owned(),
            (true, Some(_)) => "No orphans along the known links.".to_owned(),
            (false, _) => table(&found),
        };
        let parts = [first, output::reports(&reports, app), unchecked.unwrap_or_default()];
        Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(
            "

",
        )
    };
    if args.delete || found.is_empty() {
        ui.report(&document, text)?;
    } else {
        ui.answer(&document, text)?;
    }
    outcome.map(|()| Exit::finding_if(args.check && !found.is_empty()))
}

fn table(found: &[Orphans]) -> String {
    let row = |orphans: &Orphans| {
        let fate = match orphans.decision {
            _ if orphans.rule.is_some() => "deleted".to_owned(),
            Some(decision) => format!("kept: the link is set to {decision}"),
            None => "kept: no rule decides this link".to_owned(),
        };
        [orphans.link.clone(), orphans.parent.clone(), orphans.rows.to_string(), orphans.missing.join(", "), fate]
    };
    ui::table(&["Link", "Missing from", "Orphans", "Missing, such as", "With --delete"], found.iter().map(row))
}
