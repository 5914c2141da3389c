//! Reports as a person reads them.

use cake_console::base::files;
use cake_console::prune::{Branch, RuleReport};
use indicatif::HumanCount;

use crate::app::App;
use crate::ui;

pub fn reports(reports: &[RuleReport], app: &App) -> String {
    let text = |report: &RuleReport| {
        let mut lines = vec![cascade(report)];
        lines.push(match (app.flags.dry_run, ui::count(report.total_deleted(), "row"), report.batches) {
            (true, rows, _) => format!("Would delete {rows}. Nothing was changed."),
            (false, _, 0) => "Deleted no rows.".to_owned(),
            (false, rows, 1) => {
                format!("Deleted {rows} in 1 batch; the longest took {} ms.", report.longest_batch.as_millis())
            }
            (false, rows, batches) => format!(
                "Deleted {rows} in {batches} batches; the longest took {} ms.",
                report.longest_batch.as_millis()
            ),
        });
        lines.extend(report.more_due.then(|| "More rows are due.".to_owned()));
        lines.extend(
            report.archive.iter().map(|path| format!("Archive: {}", files::shown(path.as_ref(), &app.config.root))),
        );
        lines.join("\n")
    };
    reports.iter().map(text).collect::<Vec<_>>().join("\n\n")
}

/// The cascade as a tree with its counts, and what stays.
pub fn cascade(report: &RuleReport) -> String {
    let due = match (&report.column, &report.cutoff) {
        (Some(column), Some(cutoff)) => format!("{column} before {cutoff}"),
        (Some(column), None) => format!("all but the newest by {column}"),
        (None, _) => "orphans".to_owned(),
    };
    let mut rows = vec![[report.table.clone(), format!("delete {}", HumanCount(report.due)), due]];
    add_branches(&mut rows, &report.branches, "");
    let mut lines = vec![ui::table(&[], rows)];
    if !report.recounted.is_empty() {
        lines.push(format!("Counters kept true: {}", report.recounted.join(", ")));
    }
    let kept: Vec<String> =
        report.kept.iter().map(|(reason, count)| format!("{} {}", HumanCount(*count), in_words(reason))).collect();
    if !kept.is_empty() {
        lines.push(format!("Kept: {}", kept.join(", ")));
    }
    lines.join("\n")
}

fn add_branches(rows: &mut Vec<[String; 3]>, branches: &[Branch], indent: &str) {
    for (at, branch) in branches.iter().enumerate() {
        let (twig, trunk) = if at + 1 == branches.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        let action =
            branch.rows.map_or(branch.action.to_owned(), |rows| format!("{} {}", branch.action, HumanCount(rows)));
        rows.push([format!("{indent}{twig}{}", branch.link), action, branch.provenance.clone()]);
        add_branches(rows, &branch.below, &format!("{indent}{trunk}"));
    }
}

fn in_words(reason: &str) -> &str {
    match reason {
        "null" => "with no date",
        "zero" => "with a zero date",
        "unreadable" => "with an unreadable date",
        "newest" => "among the newest",
        other => other,
    }
}
