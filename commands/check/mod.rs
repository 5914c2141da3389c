//! `cake check`.

mod slug_findings;
mod text;

use std::time::Duration;

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use cake_console::check::{self, CheckKind, CheckReport, Repaired};
use cake_console::db::Db;
use cake_console::model::AppModel;
use serde_json::json;

use crate::app::App;
use crate::args::{Exit, Scope, one_of};
use crate::replicas::Replicas;
use crate::session::{Needs, Session};
use crate::ui::{self, Ui, Unattended};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cake check\n  cake check counters trees --fix --dry-run")]
pub struct Args {
    /// What to check [default: all]
    #[arg(value_name = "KIND", value_parser = one_of(&CheckKind::NAMES))]
    kinds: Vec<CheckKind>,
    /// Recount the counters that a model or cake.yml declares, and renumber trees; nothing is deleted
    #[arg(long)]
    fix: bool,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub fn scope(&self) -> Scope {
        if self.replicas.is_given() { Scope::One } else { Scope::Many }
    }
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let all = CheckKind::NAMES.into_iter().map(|(_, kind)| kind);
    let kinds: Vec<CheckKind> = all.filter(|kind| args.kinds.is_empty() || args.kinds.contains(kind)).collect();
    if args.fix && !kinds.iter().any(|kind| kind.can_be_mended()) {
        return Err(Diagnostic::input("--fix repairs only counters and trees")
            .hint("leave it out; each finding then names its remedy"));
    }
    if args.replicas.is_given() && !args.fix {
        return Err(Diagnostic::input("--replica is for --fix, as nothing else writes").hint("leave it out"));
    }
    let needs = if args.fix { Needs::Write(check::JOB, Duration::ZERO) } else { Needs::Read };
    let Session { mut db, model } = Session::open(app, ui, needs)?;
    model.graph()?.warnings(|_| true).into_iter().for_each(|warning| ui.warn(warning));

    let mut report = examine(&mut db, &model, &kinds, ui)?;
    let mut repaired = Vec::new();
    let mut outcome = Ok(());
    if args.fix {
        report.repairs.iter().filter_map(|repair| repair.trigger_warning()).for_each(|warning| ui.warn(&warning));
    }
    if args.fix && !report.repairs.is_empty() && !app.flags.dry_run {
        if ui.can_ask() {
            ui.info(text::findings(report.findings.iter().filter(|finding| finding.fixable)));
        }
        let columns = ui::count(report.repairs.len() as u64, "finding");
        ui.confirm(&format!("overwrite counters and tree numbers to repair {columns}"), Unattended::NeedsYes)?;
        args.replicas.follow(&mut db, app, ui)?;
        outcome = repair(&mut db, &model, &report, &mut repaired, ui);
        if outcome.is_ok() {
            // Check again after the repairs, and report what is found then, not what the repairs claim.
            let mended: Vec<CheckKind> = kinds.iter().copied().filter(|kind| kind.can_be_mended()).collect();
            report.findings.retain(|finding| !finding.kind.can_be_mended());
            report.findings.extend(examine(&mut db, &model, &mended, ui)?.findings);
            report.findings.sort_by_key(|finding| finding.kind);
        }
    }

    let CheckReport { findings, notes, .. } = &report;
    let document = json!({"dry_run": app.flags.dry_run, "findings": findings, "fixed": repaired, "notes": notes});
    let text = || match outcome {
        Ok(()) => text::report(&report, &repaired, &kinds, args.fix && app.flags.dry_run),
        Err(_) => text::repaired(&repaired),
    };
    if findings.is_empty() {
        ui.report(&document, text)?;
    } else {
        ui.answer(&document, || ui::wrapped(&text()))?;
    }
    outcome.map(|()| Exit::finding_if(!findings.is_empty()))
}

fn examine<'a>(db: &mut Db, model: &'a AppModel<'a>, kinds: &[CheckKind], ui: &Ui) -> Result<CheckReport<'a>> {
    let (mut report, bar) = (CheckReport::default(), ui.bar("Checking", kinds.len() as u64));
    for kind in kinds {
        bar.set_message(kind.name());
        check::check(db, model, *kind, &mut report)?;
        bar.inc(1);
    }
    slug_findings::add(db, model, kinds, &mut report)?;
    report.findings.sort_by_key(|finding| finding.kind);
    Ok(report)
}

fn repair(db: &mut Db, model: &AppModel, report: &CheckReport, repaired: &mut Vec<Repaired>, ui: &Ui) -> Result<()> {
    let bar = ui.bar("Mending", report.repairs.len() as u64);
    for repair in &report.repairs {
        let mut entry = repair.entry(&model.schema);
        let what = format!("cannot repair {}.{}", entry.table, entry.column);
        let outcome = repair.run(db, ui.stop(), &mut entry.rows);
        repaired.push(entry);
        outcome.map_err(|error| {
            let kind = if error.kind() == Kind::Input { Kind::Failed } else { error.kind() };
            error.with_kind(kind).context(what).note("the repairs so far are kept, and another run goes on from there")
        })?;
        bar.inc(1);
    }
    Ok(())
}
