//! What a bake did, as text and as JSON.

use cake_console::bake::model::{AccessSummary, Skipped};
use cake_console::bake::{BakePlan, FileAction};
use cake_console::base::diagnostic::{Diagnostic, Result};
use serde_json::json;

use crate::ui::{Ui, count, table};

pub fn show(
    plan: &BakePlan,
    skipped: &[Skipped],
    access: Option<&AccessSummary>,
    written: bool,
    checking: bool,
    ui: &Ui,
) -> Result<()> {
    let document = json!({"dry_run": !written, "files": plan.steps, "skipped": skipped, "access": access});
    ui.report(&document, || {
        let listed = plan.steps.iter().filter(|step| step.action != FileAction::Unchanged);
        let files = listed.map(|step| [step.action.word().to_owned(), step.path.clone()]);
        let tables = skipped.iter().map(|skip| ["skipped".to_owned(), format!("{}: {}", skip.table, skip.reason)]);
        let counts =
            FileAction::ALL.into_iter().map(|action| (plan.count(action), action)).filter(|(number, _)| *number > 0);
        let counts: Vec<String> = counts.map(|(number, action)| format!("{number} {}", action.word())).collect();
        let total = count(plan.steps.len() as u64, "file");
        let counts = if counts.is_empty() { String::new() } else { format!(": {}", counts.join(", ")) };
        let summary = format!("{total}{counts}{}", if written { "" } else { ". Nothing was written" });
        let diffs = plan.steps.iter().filter_map(|step| step.diff.clone());
        let parts = [table(&[], files.chain(tables))]
            .into_iter()
            .chain(diffs)
            .chain(access.filter(|_| !checking).map(rules))
            .chain([summary]);
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
    })?;

    for step in plan.steps.iter().filter(|step| step.action == FileAction::Conflict) {
        ui.warn(
            &Diagnostic::input(format!("{} is not as bake wrote it, so it was left alone", step.path))
                .hint("--force overwrites it; to make it yours, list it under `bake: {keep: […]}` in cake.yml"),
        );
    }
    if checking && plan.unjudged > 0 {
        let message = format!("not checked: {} that bake never wrote", count(plan.unjudged as u64, "file"));
        ui.warn(&Diagnostic::input(message).hint("--dry-run lists what a bake would do with them"));
    }
    let behind = plan.steps.iter().filter(|step| step.action.is_drift() && step.action != FileAction::Conflict).count();
    if checking && behind > 0 {
        let message = format!("the code is behind the schema in {}", count(behind as u64, "file"));
        ui.warn(&Diagnostic::input(message).hint("bake again without --check, and commit the result"));
    }
    Ok(())
}

fn rules(access: &AccessSummary) -> String {
    let rows = access.tables.iter().map(|rules| [rules.table.clone(), rules.read.clone(), rules.write.clone()]);
    let admins = access.admins.as_deref().unwrap_or("none yet; name them under `bake: access: admins:` in cake.yml");
    format!("\n{}\nAdmins, who may do everything: {admins}\n", table(&["Table", "Read by", "Changed by"], rows))
}

/// Reports written files that are not tracked in the bake record.
pub fn list(files: &[(String, FileAction)], dry_run: bool, ui: &Ui) -> Result<()> {
    let listed: Vec<_> = files.iter().map(|(path, action)| json!({"path": path, "action": action})).collect();
    ui.report(&json!({"dry_run": dry_run, "files": listed, "skipped": []}), || {
        let lines = table(&[], files.iter().map(|(path, action)| [action.word().to_owned(), path.clone()]));
        if dry_run { format!("{lines}\nNothing was written") } else { lines }
    })
}
