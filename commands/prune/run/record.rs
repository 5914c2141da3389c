//! What surrounds the run of one rule: its row in the record of runs, and the expiry of its archives.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::db::Db;
use cake_console::db::runs::OpenRun;
use cake_console::prune::{self, PrunePlan, RuleReport, RunOptions, stored};
use serde_json::json;

use crate::app::App;
use crate::ui::Ui;

pub fn run(db: &mut Db, plan: &PrunePlan, options: &RunOptions, app: &App, ui: &Ui) -> (RuleReport, Result<()>) {
    let record = start(db, plan, app, ui);
    let (mut report, outcome) = prune::run(db, plan, options);
    let outcome = outcome
        .and_then(|()| prune::subject::refuse_kept(plan, &report))
        .and_then(|()| expire_archives(db, plan, &mut report, app));
    let recorded =
        record.map(|run| run.finish(db, outcome.as_ref().err(), &report.counts(), report.archive.as_deref()));
    if let (Some(Err(error)), Ok(())) = (recorded, &outcome) {
        ui.warn(&error);
    }
    (report, outcome)
}

/// Records that the rules did not get as far as their first batch.
pub fn refusal(db: &mut Db, plans: &[PrunePlan], error: &Diagnostic, app: &App, ui: &Ui) {
    // After a database error, writing the record would only fail the same way.
    for plan in plans.iter().filter(|_| error.fault().is_none()) {
        // The refusal is the error to report.
        let _ = start(db, plan, app, ui).map(|run| run.finish(db, Some(error), &json!({}), None));
    }
}

pub fn expire_archives(db: &Db, plan: &PrunePlan, report: &mut RuleReport, app: &App) -> Result<()> {
    report.expired_archives = stored::expire(&plan.rule, db.settings(), app.now, app.flags.dry_run)?;
    Ok(())
}

/// Only a rule of `cake.yml` is a job.
fn start(db: &mut Db, plan: &PrunePlan, app: &App, ui: &Ui) -> Option<OpenRun> {
    plan.rule.table.place.as_ref().filter(|_| !app.flags.dry_run)?;
    OpenRun::start(db, prune::JOB, &plan.rule.name, app.now).inspect_err(|error| ui.warn(error)).ok().flatten()
}
