//! Reports as a person reads them.

use cake_console::base::files;
use cake_console::prune::{ActionWords, Branch, RuleReport};
use indexmap::IndexMap;
use indicatif::HumanCount;

use crate::app::App;
use crate::ui;

/// Below this number, printing the empty branches is shorter than the note that replaces them.
const FEWEST_FOLDED: usize = 3;

pub fn reports(reports: &[RuleReport], app: &App) -> String {
    let text = |report: &RuleReport| {
        let mut lines = vec![cascade(report, app)];
        let (ActionWords { verb, done }, rows) = (report.action, ui::count(report.total(), "row"));
        let (done, longest) = (done[..1].to_uppercase() + &done[1..], report.longest_batch.as_millis());
        lines.push(match (app.flags.dry_run, report.batches) {
            (true, _) => format!("Would {verb} {rows}. Nothing was changed."),
            (false, 0) if report.total() > 0 => format!("{done} {rows}."),
            (false, 0) => format!("{done} no rows."),
            (false, 1) => format!("{done} {rows} in 1 batch; the longest took {longest} ms."),
            (false, batches) => format!("{done} {rows} in {batches} batches; the longest took {longest} ms."),
        });
        lines.extend(besides_rows(report, app));
        lines.extend(report.more_due.then(|| "More rows are due.".to_owned()));
        lines.extend(
            report.archive.iter().map(|path| format!("Archive: {}", files::shown(path.as_ref(), &app.config.root))),
        );
        lines.join("\n")
    };
    reports.iter().map(text).collect::<Vec<_>>().join("\n\n")
}

fn besides_rows(report: &RuleReport, app: &App) -> Vec<String> {
    let (removed, dropped) = if app.flags.dry_run { ("to remove", "to drop") } else { ("removed", "dropped") };
    let files = report.files.map(|files| {
        let others = [
            (files.missing, "missing"),
            (files.shared, "kept for a row that stays"),
            (files.refused, "left alone as outside their folder, or no plain files"),
        ];
        let others =
            others.iter().filter(|(count, _)| *count > 0).map(|(count, why)| format!(", {} {why}", HumanCount(*count)));
        format!("Files: {} {removed}{}", HumanCount(files.removed), others.collect::<String>())
    });
    let partitions = report.dropped_partitions.as_ref().filter(|names| !names.is_empty());
    let partitions = partitions.map(|names| format!("Partitions {dropped}: {}", names.join(", ")));
    let expired = report.expired_archives.as_ref().filter(|paths| !paths.is_empty());
    let expired = expired.map(|paths| format!("Expired archives: {} {removed}", paths.len()));
    files.into_iter().chain(partitions).chain(expired).collect()
}

/// A phrase for each action of the rules, given its words and its rows.
pub fn totals(reports: &[RuleReport], phrase: impl Fn(ActionWords, String) -> String) -> String {
    let mut totals: IndexMap<ActionWords, u64> = IndexMap::new();
    reports.iter().for_each(|report| *totals.entry(report.action).or_default() += report.total());
    Vec::from_iter(totals.into_iter().map(|(action, rows)| phrase(action, ui::count(rows, "row")))).join(" and ")
}

/// The cascade as a tree with its counts, and what stays.
pub fn cascade(report: &RuleReport, app: &App) -> String {
    let action = format!("{} {}", report.action.verb, HumanCount(report.due));
    let mut rows = vec![[report.table.clone(), action, report.selection.clone()]];
    let filled = without_empty(&report.branches, report.kept.contains_key("protected"));
    let folded = count(&report.branches) - count(&filled);
    let folds = folded >= FEWEST_FOLDED && !app.flags.verbose;
    add_branches(&mut rows, if folds { &filled } else { &report.branches }, "");
    let mut lines = Vec::from_iter((report.rule != report.table).then(|| format!("Rule {}:", report.rule)));
    lines.push(ui::table(&[], rows));
    lines.extend(folds.then(|| format!("{folded} more links reach no rows; --verbose shows them")));
    if !report.recounted.is_empty() {
        lines.push(format!("Counters recounted: {}", report.recounted.join(", ")));
    }
    if !report.lowered.is_empty() {
        lines.push(format!("Counters lowered by the rows that go, known only by name: {}", report.lowered.join(", ")));
    }
    let kept: Vec<String> =
        report.kept.iter().map(|(reason, count)| format!("{} {}", HumanCount(*count), in_words(reason))).collect();
    if !kept.is_empty() {
        lines.push(format!("Kept: {}", kept.join(", ")));
    }
    lines.join("\n")
}

/// A `protect` link has no count. Under an empty branch it is shown only if it may be why the branch is empty.
fn without_empty(branches: &[Branch], any_protected: bool) -> Vec<Branch> {
    let filled = |branch: &Branch| {
        let below = without_empty(&branch.below, any_protected);
        let matters = branch.rows != Some(0) || below.iter().any(|one| one.rows.is_some() || any_protected);
        matters.then(|| Branch { below, ..branch.clone() })
    };
    branches.iter().filter_map(filled).collect()
}

fn count(branches: &[Branch]) -> usize {
    branches.iter().map(|branch| 1 + count(&branch.below)).sum()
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
        "oldest" => "among the oldest",
        other => other,
    }
}
