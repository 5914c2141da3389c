//! Warnings are held until the next output, so that those of one kind can be shown as one.

use std::collections::HashMap;
use std::panic::Location;

use cake_console::base::diagnostic::{Diagnostic, Severity};
use indexmap::IndexMap;

/// How many lines a command's warnings may take. Each kind gets at least one line, even past this limit.
const MOST_LINES: usize = 10;
/// How many warnings of one kind are named.
const MOST_NAMED: usize = 3;
const MORE: &str = "note: --verbose shows each warning in full";

type WarningKind = &'static Location<'static>;

#[derive(Default)]
pub(super) struct Warnings {
    held: IndexMap<WarningKind, IndexMap<String, Diagnostic>>,
    shown: HashMap<WarningKind, usize>,
    lines_shown: usize,
    has_named_verbose: bool,
}

/// From the most detail to the least.
#[derive(Clone, Copy)]
enum Detail {
    Each,
    FirstFew,
    FirstWithHint,
    First,
}

impl Warnings {
    pub fn hold(&mut self, warning: &Diagnostic) {
        self.held.entry(warning.origin()).or_default().entry(headline(warning)).or_insert_with(|| warning.clone());
    }

    /// The held warnings, in the most detail that fits. Once [`MOST_NAMED`] of a kind have been shown, further ones are
    /// held until the end.
    pub fn take(&mut self, is_end: bool, width: Option<usize>) -> Option<String> {
        let is_due = |kind: &WarningKind| is_end || self.shown.get(kind).is_none_or(|count| *count < MOST_NAMED);
        let (due, waiting): (IndexMap<_, _>, _) = self.held.drain(..).partition(|(kind, _)| is_due(kind));
        self.held = waiting;
        if due.is_empty() {
            return None;
        }
        let groups: Vec<Vec<&Diagnostic>> = due.values().map(|group| group.values().collect()).collect();
        let text = |detail| {
            let blocks = groups.iter().map(|group| block(group, detail, width));
            let more = (!matches!(detail, Detail::Each) && !self.has_named_verbose).then(|| MORE.to_owned());
            blocks.chain(more).collect::<Vec<_>>().join("\n")
        };
        // A single warning is never cut: its hint may be a file to paste.
        let is_single = matches!(groups.as_slice(), [group] if group.len() == 1) && self.lines_shown == 0;
        let fits = |text: &String| is_single || self.lines_shown + text.lines().count() <= MOST_LINES;
        let fitting = [Detail::Each, Detail::FirstFew, Detail::FirstWithHint].into_iter().map(text).find(fits);
        let text = fitting.unwrap_or_else(|| text(Detail::First));
        self.has_named_verbose |= text.ends_with(MORE);
        self.lines_shown += text.lines().count();
        due.iter().for_each(|(kind, group)| *self.shown.entry(kind).or_default() += group.len());
        Some(text)
    }
}

fn headline(warning: &Diagnostic) -> String {
    let place = warning.place().map(|place| format!("{place}: ")).unwrap_or_default();
    place + &warning.message().replace('\n', " ")
}

fn block(group: &[&Diagnostic], detail: Detail, width: Option<usize>) -> String {
    let (named, has_hint) = match detail {
        Detail::Each => {
            return Vec::from_iter(group.iter().map(|one| one.render_within(Severity::Warning, width))).join("\n");
        }
        Detail::FirstFew => (MOST_NAMED, true),
        Detail::FirstWithHint => (1, true),
        Detail::First => (1, false),
    };
    let mut lines: Vec<String> = group.iter().take(named).map(|warning| headline(warning)).collect();
    let title = if group.len() == 1 { "warning:".to_owned() } else { format!("warning ({} alike):", group.len()) };
    lines[0] = format!("{title} {}", lines[0]);
    lines[1..].iter_mut().for_each(|line| line.insert_str(0, "  also: "));
    lines.extend(group[0].hint_text().filter(|_| has_hint).map(|hint| format!("  help: {}", hint.replace('\n', " "))));
    let fitted = |line: &String| match (width, detail) {
        (Some(width), Detail::First) => dialoguer::console::truncate_str(line, width, "…").into_owned(),
        (Some(width), _) => textwrap::fill(line, textwrap::Options::new(width).subsequent_indent("    ")),
        (None, _) => line.clone(),
    };
    // A message may quote a user's data, which must not send control characters to the terminal.
    Vec::from_iter(lines.iter().map(|line| fitted(&line.replace(char::is_control, " ")))).join("\n")
}
