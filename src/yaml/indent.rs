//! Indents that YAML forbids and editors write: tabs, and the no-break spaces of text copied from a web page.

use super::{Kind, Node, tree};
use crate::diagnostic::Source;

const NO_BREAK_SPACE: char = '\u{A0}';
/// The widths at which editors show a tab.
const TAB_WIDTHS: [usize; 3] = [2, 4, 8];

/// Only a line that starts with one gives the file away: further in, it may be a part of a text.
pub(super) fn without_no_break_spaces(source: &Source) -> Source {
    let text = source.text();
    if !(text.starts_with(NO_BREAK_SPACE) || text.contains("\n\u{A0}")) {
        return source.clone();
    }
    reindented(source, |indent| indent.replace(NO_BREAK_SPACE, " "))
}

/// The file indented with spaces, if it means one thing at every width of tab that makes it valid.
pub(super) fn without_tabs(source: &Source) -> Option<Source> {
    if !indents(source).any(|indent| indent.contains('\t')) {
        return None;
    }
    let mut readings = TAB_WIDTHS.into_iter().filter_map(|width| reading(source, width));
    let (spaced, first) = readings.next()?;
    readings.all(|(_, other)| is_same(&first, &other)).then_some(spaced)
}

/// The old shells took a tab for one column. This is a file that they could not have read as its
/// editor showed it: it mixes tabs with spaces, and lines up only where a tab is wider.
pub(super) fn needs_wide_tabs(source: &Source) -> bool {
    ['\t', ' '].iter().all(|blank| indents(source).any(|indent| indent.starts_with(*blank)))
        && reading(source, 1).is_none()
}

fn reading(source: &Source, tab_width: usize) -> Option<(Source, Node)> {
    let advance = |column: usize, blank| column + if blank == '\t' { tab_width - column % tab_width } else { 1 };
    let spaced = reindented(source, |indent| " ".repeat(indent.chars().fold(0, advance)));
    tree::build(&spaced).ok().map(|node| (spaced, node))
}

fn split(line: &str) -> (&str, &str) {
    line.split_at(line.len() - line.trim_start_matches([' ', '\t', NO_BREAK_SPACE]).len())
}

fn indents(source: &Source) -> impl Iterator<Item = &str> {
    source.text().lines().map(split).filter(|(_, rest)| !rest.is_empty()).map(|(indent, _)| indent)
}

/// Every line keeps its number, so messages still point at the right one.
fn reindented(source: &Source, replace: impl Fn(&str) -> String) -> Source {
    let lines = source.text().split_inclusive('\n').map(split);
    source.with_text(lines.map(|(indent, rest)| replace(indent) + rest).collect())
}

fn is_same(a: &Node, b: &Node) -> bool {
    match (&a.kind, &b.kind) {
        (Kind::Null, Kind::Null) => true,
        (Kind::Scalar { text: a, .. }, Kind::Scalar { text: b, .. }) => {
            a.lines().map(str::trim_start).eq(b.lines().map(str::trim_start))
        }
        (Kind::List(a), Kind::List(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b)),
        (Kind::Map(a), Kind::Map(b)) => {
            a.len() == b.len()
                && a.iter().zip(b).all(|(a, b)| a.key.value == b.key.value && is_same(&a.value, &b.value))
        }
        _ => false,
    }
}
