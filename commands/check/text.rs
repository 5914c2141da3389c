//! The report for a terminal.

use cake_console::check::{CheckKind, CheckReport, DataFinding, Repaired};
use indexmap::{IndexMap, IndexSet};

use crate::ui;

const COLUMNS_SHOWN: usize = 4;

pub(super) fn report(report: &CheckReport, mended: &[Repaired], kinds: &[CheckKind], is_dry_fix: bool) -> String {
    let (all, fixable) = (report.findings.len(), report.findings.iter().filter(|finding| finding.fixable).count());
    let is_clean = |kind: &&CheckKind| report.findings.iter().all(|finding| finding.kind != **kind);
    let clean: Vec<&str> = kinds.iter().filter(is_clean).map(|kind| kind.name()).collect();
    let counted = ui::count(all as u64, "finding");
    let summary = [
        (all > 0).then(|| match (fixable, is_dry_fix) {
            (_, true) => format!("{counted}; --fix would repair {fixable}, and nothing was changed."),
            (0, false) => format!("{counted}."),
            (_, false) => format!("{counted}; --fix repairs {fixable}."),
        }),
        (!clean.is_empty()).then(|| format!("No problem found in {}.", clean.join(", "))),
    ];
    let notes: Vec<String> = report.notes.iter().map(|note| format!("note: {}", printable(note))).collect();
    let summary: Vec<String> = summary.into_iter().flatten().collect();
    let parts = [repaired(mended), findings(report.findings.iter()), notes.join("\n"), summary.join(" ")];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n\n")
}

pub(super) fn repaired(repaired: &[Repaired]) -> String {
    let line = |done: &Repaired| {
        let rows = ui::count(done.rows, "row");
        match done.kind {
            CheckKind::Trees => format!("Renumbered {rows} of {}", done.table),
            _ => format!("Recounted {}.{} in {rows}", done.table, done.column),
        }
    };
    repaired.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A table for each kind, followed by each remedy once.
pub(super) fn findings<'a>(findings: impl Iterator<Item = &'a DataFinding>) -> String {
    let findings: Vec<&DataFinding> = findings.collect();
    findings.chunk_by(|one, next| one.kind == next.kind).map(section).collect::<Vec<_>>().join("\n\n")
}

fn section(findings: &[&DataFinding]) -> String {
    // The columns of one table share a line where nothing else tells them apart.
    let mut lines: IndexMap<_, Vec<&str>> = IndexMap::new();
    // The first line of a remedy is advice, and any others are entries for cake.yml.
    let mut remedies: IndexMap<&str, IndexSet<&str>> = IndexMap::new();
    for finding in findings {
        let line = (&finding.table, &finding.problem, finding.rows, &finding.examples);
        lines.entry(line).or_default().extend(finding.column.as_deref());
        let mut fix = finding.fix.lines();
        remedies.entry(fix.next().unwrap_or_default()).or_default().extend(fix);
    }
    let rows = lines.into_iter().map(|((table, problem, rows, examples), columns)| {
        let place = match columns.len() {
            0 => format!("  {table}"),
            1..=COLUMNS_SHOWN => format!("  {table}.{}", columns.join(", ")),
            many => format!("  {table}, {many} columns"),
        };
        let more = if rows > Some(examples.len() as u64) { ", …" } else { "" };
        let examples = if examples.is_empty() { String::new() } else { format!(" ({}{more})", examples.join(", ")) };
        let rows = rows.map(|rows| format!("{}{examples}: ", ui::count(rows, "row")));
        [place, rows.unwrap_or_default() + problem]
    });
    let mut text = format!("{}\n{}", findings[0].kind.name(), ui::table(&[], rows));
    for (advice, entries) in remedies {
        text += &format!("\n  help: {}", printable(advice));
        text.extend(entries.iter().map(|entry| format!("\n    {}", printable(entry))));
    }
    text
}

/// Names come from the database, and must not send control characters to the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
