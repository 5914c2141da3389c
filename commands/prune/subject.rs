//! `cake prune RULE --id ID`: erase a subject and report where its data remains, or export it.

use std::path::{Path, PathBuf};

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use cake_console::db::Db;
use cake_console::prune::subject::{self, ArchiveSearch, HoldingArchive, HoldingColumn, Identifiers};
use cake_console::prune::{Context, PrunePlan, Rule};
use serde_json::json;

use super::run::{PruneJob, output};
use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
#[command(next_help_heading = "One subject")]
pub struct SubjectArgs {
    /// The row that a `by_id` rule or --table acts on; may be repeated; join a composite key with commas
    #[arg(long = "id", value_name = "ID", group = "cutoff", allow_negative_numbers = true)]
    pub ids: Vec<String>,
    /// Write its rows to this file as JSON, without secret columns, and change nothing
    #[arg(long, value_name = "FILE", requires = "ids")]
    pub export: Option<PathBuf>,
    /// Also remove the row from every archive, permanently
    #[arg(long, requires = "ids", conflicts_with = "export")]
    pub strip_archives: bool,
}

/// Gives the ids to the one `by_id` rule that was named. With no ids, leaves such rules out.
pub fn choose(mut rules: Vec<Rule>, names: &[String], ids: &[String]) -> Result<Vec<Rule>> {
    if !ids.is_empty() {
        return match rules.as_mut_slice() {
            [rule] if rule.ids.is_some() && !names.is_empty() => {
                rule.written.ids = Some(ids.to_vec());
                Ok(rules)
            }
            _ => Err(Diagnostic::input("--id needs the name of one rule that has `by_id: true`, or --table")
                .hint("as in `cake prune erase_user --id 7`")),
        };
    }
    let has_no_other = rules.iter().all(|rule| rule.ids.is_some());
    if let Some(rule) = rules.iter().find(|rule| rule.ids.is_some() && (!names.is_empty() || has_no_other)) {
        let error = Diagnostic::input(format!("the rule `{}` runs only for the rows that --id names", rule.name));
        return Err(error.note("nothing was deleted").hint(format!("as in `cake prune {} --id 7`", rule.name)));
    }
    rules.retain(|rule| rule.ids.is_none());
    Ok(rules)
}

pub fn export(db: &mut Db, plan: &PrunePlan, context: &Context, file: &Path, app: &App, ui: &Ui) -> Result<Exit> {
    let (path, dry_run) = (app.path(file), app.flags.dry_run);
    let done = subject::export(db, plan, context, Some(path.as_path()).filter(|_| !dry_run))?;
    let document = json!({"dry_run": dry_run, "file": path.display().to_string(), "exported": done.exported, "left_out": done.left_out});
    ui.report(&document, || {
        let rows = done.exported.iter().map(|(table, rows)| [table.clone(), ui::count(*rows as u64, "row")]);
        let mut lines = vec![ui::table(&[], rows)];
        lines.extend((!done.left_out.is_empty()).then(|| format!("Left out as secret: {}", done.left_out.join(", "))));
        lines.push(format!(
            "{} {}. No row was changed.",
            if dry_run { "Would write" } else { "Wrote" },
            file.display()
        ));
        lines.join("\n")
    })?;
    Ok(Exit::Done)
}

pub fn erase(db: &mut Db, job: &PruneJob, plan: &PrunePlan, context: &Context, app: &App, ui: &Ui) -> Result<Exit> {
    let dry_run = app.flags.dry_run;
    let (identifiers, mut search) = (Identifiers::read(db, plan)?, ArchiveSearch::new(db, plan, context)?);
    let (reports, outcome) = job.carry_out(db, std::slice::from_ref(plan), context, app, ui);
    let mut document = json!({"dry_run": dry_run, "rules": reports});
    if outcome.is_err() && reports.is_empty() {
        return outcome.map(|()| Exit::Done);
    }
    ui.report(&document, || output::reports(&reports, app))?;
    outcome?;
    let unsearched = |error: Diagnostic| error.context("the rule has run, but what still holds the id is not known");
    let (columns, archives) =
        (identifiers.find(db, plan, context).map_err(unsearched)?, search.find(db).map_err(unsearched)?);
    search.warnings.iter().for_each(|warning| ui.warn(warning));
    let strips = job.strips_archives && !dry_run;
    if strips && !archives.is_empty() {
        ui.confirm(&format!("rewrite {}", ui::count(archives.len() as u64, "archive")), job.unattended)?;
        archives.iter().try_for_each(|archive| search.strip(db, archive))?;
    }
    let (holding, stripped) = if strips { (&[][..], &archives[..]) } else { (&archives[..], &[][..]) };
    document["remains"] = json!({"columns": columns, "archives": holding});
    document["stripped"] = json!(stripped);
    let text = || remains(&columns, &archives, job.strips_archives, app);
    if columns.is_empty() && holding.is_empty() {
        ui.report(&document, text)?
    } else {
        ui.answer(&document, text)?
    }
    Ok(Exit::Done)
}

fn remains(columns: &[HoldingColumn], archives: &[HoldingArchive], strips: bool, app: &App) -> String {
    let indented = |table: String| table.lines().map(|line| format!("  {line}\n")).collect::<String>();
    let rows = columns.iter().map(|one| [one.column.clone(), ui::count(one.rows, "row"), one.reason.clone()]);
    let mut text = match (columns, app.flags.dry_run) {
        ([], _) => "\nNo known link holds the id.\n".to_owned(),
        (_, true) => format!("\nThese may still name the subject afterwards:\n{}", indented(ui::table(&[], rows))),
        (_, false) => format!("\nThese may still name the subject:\n{}", indented(ui::table(&[], rows))),
    };
    if !archives.is_empty() {
        let rows =
            archives.iter().map(|one| [files::shown(&one.path, &app.config.root), ui::count(one.records, "record")]);
        let heading = match (strips, app.flags.dry_run) {
            (true, true) => "It would be taken out of these archives",
            (true, false) => "It was taken out of these archives",
            (false, _) => "These archives hold it; the same call with --strip-archives takes it out",
        };
        text += &format!("{heading}:\n{}", indented(ui::table(&[], rows)));
    }
    text + "Not searched: columns whose names suggest no link, free text and JSON, other databases, backups and logs."
}
