//! Tabs as indent, which YAML forbids and editors write.

use super::{Kind, Node, tree};
use crate::base::diagnostic::{Diagnostic, Result, Source};

/// The widths at which editors show a tab.
const TAB_WIDTHS: [usize; 3] = [2, 4, 8];

/// The file re-indented with spaces, if it has tabs and some tab width makes it valid. It is an error if two valid
/// widths give different meanings.
pub(super) fn without_tabs(source: &Source) -> Result<Option<Source>> {
    let Some(tabbed) = indents(source).find(|indent| indent.contains('\t')) else { return Ok(None) };
    let mut readings = TAB_WIDTHS.into_iter().filter_map(|width| reading(source, width));
    let Some((spaced, first)) = readings.next() else { return Ok(None) };
    if readings.all(|(_, other)| is_same(&first, &other)) {
        return Ok(Some(spaced));
    }
    let start = tabbed.as_ptr().addr() - source.text().as_ptr().addr();
    Err(Diagnostic::input(format!("what {} means depends on how wide a tab is", source.name()))
        .at(source.place(start..start + tabbed.len()))
        .hint("indent with spaces, not tabs"))
}

/// The old CakePHP shells counted a tab as one column. True for a file that they could not have read as its editor
/// showed it: it mixes tabs with spaces, and lines up only where a tab is wider.
pub(super) fn needs_wide_tabs(source: &Source) -> bool {
    ['\t', ' '].iter().all(|blank| indents(source).any(|indent| indent.starts_with(*blank)))
        && reading(source, 1).is_none()
}

fn reading(source: &Source, tab_width: usize) -> Option<(Source, Node)> {
    let advance = |column: usize, blank| column + if blank == '\t' { tab_width - column % tab_width } else { 1 };
    let lines = source.text().split_inclusive('\n').map(split);
    let spaced =
        source.with_text(lines.map(|(indent, rest)| " ".repeat(indent.chars().fold(0, advance)) + rest).collect());
    tree::build(&spaced).ok().map(|node| (spaced, node))
}

fn split(line: &str) -> (&str, &str) {
    line.split_at(line.len() - line.trim_start_matches([' ', '\t']).len())
}

fn indents(source: &Source) -> impl Iterator<Item = &str> {
    source.text().lines().map(split).filter(|(_, rest)| !rest.is_empty()).map(|(indent, _)| indent)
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
