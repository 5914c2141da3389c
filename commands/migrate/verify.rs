//! `cake migrate verify`.

use cake_console::base::diagnostic::{Result, Severity};
use cake_console::migrate::{self, ScratchRun, Verified, VerifyOutcome};
use serde_json::{Value, json};

use super::args::{Plugins, ScratchUrl, Since, Waits};
use super::diff::Sides;
use crate::app::App;
use crate::args::Exit;
use crate::ui::{Ui, count, error_document};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    since: Since,
    #[command(flatten)]
    scratch: ScratchUrl,
}

const AFTER_DOWN: Sides =
    Sides { expected: "before UP", found: "after DOWN", missing: "is not brought back", extra: "is left behind" };
const AFTER_SECOND_UP: Sides =
    Sides { expected: "first UP", found: "second UP", missing: "is not made again", extra: "is new" };

pub fn run(args: &Args, plugins: &Plugins, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let (folder, user) = (super::args::folder(plugins.one()?, app, ui)?, app.connection(ui)?);
    let total = folder.files.iter().filter(|file| args.since.includes(file)).count() as u64;
    let engine = user.engine.title();
    if app.flags.dry_run || total == 0 {
        let verb = if app.flags.dry_run { "Would verify" } else { "Verified" };
        let document = json!({"dry_run": app.flags.dry_run, "engine": user.engine, "migrations": []});
        ui.report(&document, || format!("{verb} {} in {} on {engine}.", count(total, "migration"), folder.shown))?;
        return Ok(Exit::Done);
    }
    let options = waits.options(app, ui);
    let mut scratch_run = ScratchRun::new(args.scratch.open(&user, waits, app, ui)?, &folder, &options)?;
    let bar = ui.bar("Verifying", total);
    let verdicts = migrate::verify(&mut scratch_run, &folder.files, |file| args.since.includes(file), |_| bar.inc(1));
    drop(bar);
    scratch_run.warnings.iter().for_each(|warning| ui.warn(warning));
    let verdicts = verdicts?;

    let failed = verdicts.iter().filter(|verdict| verdict.outcome.is_finding()).count();
    let document =
        json!({"dry_run": false, "engine": user.engine, "migrations": Vec::from_iter(verdicts.iter().map(entry))});
    ui.answer(&document, || {
        let shown = verdicts.iter().filter(|verdict| verdict.outcome.is_finding() || !app.flags.quiet);
        let mut lines: Vec<String> = shown.flat_map(lines).collect();
        lines.extend(match failed {
            0 if app.flags.quiet => None,
            0 => Some(format!("\n{} passed on {engine}.", count(total, "migration"))),
            _ => Some(format!("\n{failed} of {} failed on {engine}.", count(verdicts.len() as u64, "migration"))),
        });
        lines.join("\n")
    })?;
    Ok(Exit::finding_if(failed > 0))
}

fn entry(Verified { file, outcome, differences, error }: &Verified) -> Value {
    let error = error.as_ref().map(|error| error_document(None, error)["error"].take());
    json!({"version": file.id.version, "name": file.name, "outcome": outcome, "differences": differences, "error": error})
}

fn lines(verdict: &Verified) -> Vec<String> {
    let (mark, remark) = match verdict.outcome {
        VerifyOutcome::Restores => ("ok", ""),
        VerifyOutcome::Irreversible => ("ok", ": irreversible, so only its UP was run, and no rollback can pass it"),
        VerifyOutcome::UpFails => ("FAILED", ": UP fails in a database that the earlier migrations made"),
        VerifyOutcome::NoDown => ("FAILED", ": it has no DOWN that can run"),
        VerifyOutcome::DownFails => ("FAILED", ": DOWN fails"),
        VerifyOutcome::DoesNotRestore => ("FAILED", ": DOWN does not restore the schema"),
        VerifyOutcome::DoesNotRepeat => ("FAILED", ": UP does not do the same after DOWN"),
        VerifyOutcome::NotRun => ("not run", ""),
    };
    let is_second = verdict.outcome == VerifyOutcome::DoesNotRepeat && verdict.error.is_none();
    let sides = if is_second { AFTER_SECOND_UP } else { AFTER_DOWN };
    let mut details: Vec<String> = verdict.differences.iter().flat_map(|difference| sides.lines(difference)).collect();
    if let Some(error) = &verdict.error {
        let shown = crate::ui::diagnostic(error, Severity::Error);
        details.extend(shown.lines().map(str::to_owned));
    }
    let details = details.into_iter().map(|line| format!("        {line}"));
    [format!("{mark:7} {}{remark}", verdict.file.shown)].into_iter().chain(details).collect()
}
