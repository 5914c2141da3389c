//! The steps of a run: lock, recover from a killed run, check, confirm, apply the rules.

pub mod output;
mod record;

use std::time::{Duration, Instant};

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use cake_console::base::time::Zone;
use cake_console::db::Db;
use cake_console::model::AppModel;
use cake_console::prune::{self, Context, Guard, PrunePlan, RuleReport, RunOptions};

use super::Pacing;
use crate::app::App;
use crate::session::Needs;
use crate::ui::{self, Ui, Unattended};

/// The wait is long enough for a server to notice that the last holder was killed.
pub const WRITE: Needs = Needs::Write(prune::JOB, Duration::from_secs(1));

/// `zone` is from the command line, and overrides the one in the settings.
pub fn context<'a>(model: &'a AppModel, app: &App, zone: Option<Zone>) -> Result<Context<'a>> {
    let zone = zone.map_or_else(|| app.config.timezone(), |zone| Ok(Some(zone)))?;
    Ok(Context { model, schema: &model.schema, graph: model.graph()?, now: app.now, zone })
}

pub struct PruneJob<'a> {
    pub pacing: &'a Pacing,
    pub unattended: Unattended,
    pub ignore_guard: bool,
    /// With `--strip-archives`, an id need not be in the database any more.
    pub strips_archives: bool,
}

impl PruneJob<'_> {
    /// The reports say what was done, even when the outcome is a failure.
    pub fn carry_out(
        &self,
        db: &mut Db,
        plans: &[PrunePlan],
        context: &Context,
        app: &App,
        ui: &Ui,
    ) -> (Vec<RuleReport>, Result<()>) {
        let deadline = self.pacing.max_runtime.and_then(|time| Instant::now().checked_add(time));
        let journal_folder =
            &self.pacing.journal.as_ref().map_or_else(|| app.config.root.join(".cake"), |folder| app.path(folder));
        let prepared = recover(db, context, journal_folder, app, ui)
            .and_then(|()| recover_files(db, context, journal_folder, app, ui))
            .and_then(|()| self.prepare(db, plans, context, app, ui));
        let guards = match prepared {
            Ok((mut previews, _)) if app.flags.dry_run => {
                let mut pairs = plans.iter().zip(&mut previews);
                let outcome = pairs.try_for_each(|(plan, preview)| record::expire_archives(db, plan, preview, app));
                return (previews, outcome);
            }
            Ok((_, guards)) => guards,
            Err(error) if error.kind() == Kind::Input => return (Vec::new(), Err(error)),
            Err(error) => {
                record::refusal(db, plans, &error, app, ui);
                return (Vec::new(), Err(error.note("nothing was deleted")));
            }
        };
        let mut reports: Vec<RuleReport> = Vec::new();
        for (plan, guard) in plans.iter().zip(&guards) {
            let bar = ui.bar(&plan.rule.name, 0);
            let progress = |done: u64, total: u64| {
                bar.set_length(total.max(done));
                bar.set_position(done);
            };
            let options = RunOptions {
                batch_size: self.pacing.batch_size.map(|size| size.get() as usize),
                sleep: self.pacing.sleep.unwrap_or_default(),
                limit: self.pacing.limit.map(Into::into),
                progress: (!bar.is_hidden()).then_some(&progress),
                connection: Some(app.flags.connection.as_str()).filter(|name| *name != "default"),
                guard: guard.as_ref(),
                now: app.now,
                stop: ui.stop(),
                deadline,
                journal_folder,
            };
            // Earlier rules may have made more rows due than were counted.
            let outdated = guard.as_ref().filter(|_| plan.inexact.is_some() && !reports.is_empty());
            let checked = outdated.map_or(Ok(()), |guard| guard.check_again(db, options.limit, ui.stop()));
            let outcome = checked
                .inspect_err(|error| record::refusal(db, std::slice::from_ref(plan), error, app, ui))
                .and_then(|()| {
                    let (report, outcome) = record::run(db, plan, &options, app, ui);
                    reports.push(report);
                    outcome
                });
            if let Err(error) = outcome {
                let done = output::totals(&reports, |action, rows| format!("{rows} had been {}", action.done));
                let note = format!("{done}, in whole batches; the next run goes on from there");
                return (reports, Err(error.note(note)));
            }
        }
        (reports, Ok(()))
    }

    /// Warns, counts if anything needs the counts, checks the guards and asks for confirmation.
    fn prepare<'p>(
        &self,
        db: &mut Db,
        plans: &'p [PrunePlan],
        context: &Context,
        app: &App,
        ui: &Ui,
    ) -> Result<(Vec<RuleReport>, Vec<Option<Guard<'p>>>)> {
        let (dry_run, is_watched) = (app.flags.dry_run, app.flags.dry_run || ui.can_ask());
        self.pacing.replicas.follow(db, app, ui)?;
        if !dry_run {
            prune::check_rights(db, plans)?;
            prune::check_schema(db, plans)?;
        }
        for plan in plans {
            if !self.strips_archives {
                prune::subject::refuse_missing(db, plan)?;
            }
            prune::subject::refuse_protected(db, plan, ui.stop())?;
            plan.retention_warnings(db)?.iter().for_each(|warning| ui.warn(warning));
        }
        plans.iter().flat_map(|plan| &plan.warnings).for_each(|warning| ui.warn(warning));
        for plan in plans {
            prune::restore::obstacles(db, plan)?.iter().for_each(|warning| ui.warn(warning));
        }
        let is_touched = |table: &str| plans.iter().any(|plan| plan.reaches(table));
        context.graph.warnings(is_touched).into_iter().for_each(|warning| ui.warn(warning));
        for plan in plans {
            plan.missing_indexes(db)?.iter().for_each(|warning| ui.warn(warning));
        }
        plans.iter().filter_map(prune::restore::insert_triggers).for_each(|warning| ui.warn(&warning));
        plans.iter().filter(|_| is_watched).flat_map(|plan| &plan.inexact).for_each(|warning| ui.warn(warning));
        let guard = |plan| if self.ignore_guard { Ok(None) } else { Guard::of(db, plan) };
        let guards = plans.iter().map(guard).collect::<Result<Vec<_>>>()?;
        let previews = if is_watched || guards.iter().any(Option::is_some) {
            prune::dry_run(db, plans, self.pacing.limit.map(Into::into), ui.stop())?
        } else {
            Vec::new()
        };
        for (guard, preview) in guards.iter().zip(&previews) {
            match guard.as_ref().map_or(Ok(()), |guard| guard.check(preview)) {
                Err(refusal) if dry_run => ui.warn(&refusal.context("a real run would stop")),
                checked => checked?,
            }
        }
        let total: u64 = previews.iter().map(RuleReport::total).sum();
        if !dry_run && !is_watched {
            let tables: Vec<&str> = plans.iter().map(PrunePlan::table).collect();
            ui.confirm(&format!("delete rows of {}", tables.join(", ")), self.unattended)?;
        } else if !dry_run && total > 0 {
            ui.info(previews.iter().map(|preview| output::cascade(preview, app)).collect::<Vec<_>>().join("\n\n"));
            let unarchived = plans.iter().any(|plan| plan.rule.archive.is_none());
            let what = output::totals(&previews, |action, rows| format!("{} {rows}", action.verb));
            ui.confirm(&(what + if unarchived { ", with no archive" } else { "" }), self.unattended)?;
        }
        Ok((previews, guards))
    }
}

fn recover(db: &mut Db, context: &Context, journal_folder: &std::path::Path, app: &App, ui: &Ui) -> Result<()> {
    let Some(recovered) = prune::recover(db, context, journal_folder, app.flags.dry_run)? else { return Ok(()) };
    let rows = ui::count(recovered.restored.values().sum(), "row");
    let tense = if app.flags.dry_run { "a real run first puts" } else { "this one put" };
    ui.warn(&Diagnostic::input(format!(
        "the last run ended in the middle of a batch; {tense} back {rows} whose parents are still there"
    )));
    Ok(())
}

fn recover_files(db: &mut Db, context: &Context, journal_folder: &std::path::Path, app: &App, ui: &Ui) -> Result<()> {
    let left = prune::files::recover(db, context, journal_folder, app.flags.dry_run)?;
    if let Some(left) = left.filter(|left| left.removed > 0) {
        let tense = if app.flags.dry_run { "a real run first removes" } else { "this one removed" };
        let files = ui::count(left.removed, "file");
        ui.warn(&Diagnostic::input(format!("the last run ended before it removed its files; {tense} {files}")));
    }
    Ok(())
}
