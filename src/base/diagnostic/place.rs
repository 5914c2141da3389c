//! Files that were read, and places in them.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The text of a file, under the name that messages give it. Cheap to clone.
#[derive(Clone)]
pub struct Source(Arc<Text>);

struct Text {
    name: String,
    text: String,
    confidential: bool,
    /// The lines of the file that come before `text`.
    lines_before: usize,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::part(name, text, 0)
    }

    /// Some lines of a file.
    pub fn part(name: impl Into<String>, text: impl Into<String>, lines_before: usize) -> Self {
        Self::build(name.into(), text.into(), false, lines_before)
    }

    /// The same text, marked as one that may hold passwords: shown lines are masked with more care.
    pub fn confidential(self) -> Self {
        Self::build(self.0.name.clone(), self.0.text.clone(), true, self.0.lines_before)
    }

    /// The same file, with corrected text.
    pub fn with_text(&self, text: String) -> Self {
        Self::build(self.0.name.clone(), text, self.0.confidential, self.0.lines_before)
    }

    fn build(name: String, text: String, confidential: bool, lines_before: usize) -> Self {
        Self(Arc::new(Text { name, text, confidential, lines_before, line_starts: OnceLock::new() }))
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    pub(super) fn is_confidential(&self) -> bool {
        self.0.confidential
    }

    /// The place of a range of bytes, moved as needed to lie on characters of the text.
    pub fn place(&self, bytes: Range<usize>) -> Place {
        let start = self.text().floor_char_boundary(bytes.start);
        let end = self.text().ceil_char_boundary(bytes.end).max(start);
        Place { source: self.clone(), bytes: start..end }
    }

    fn line_starts(&self) -> &[usize] {
        self.0.line_starts.get_or_init(|| {
            let after_breaks = self.text().match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(after_breaks).collect()
        })
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A span of a file. It displays as `FILE:LINE`.
#[derive(Clone)]
pub struct Place {
    source: Source,
    bytes: Range<usize>,
}

impl Place {
    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    pub fn file(&self) -> &str {
        self.source.name()
    }

    /// From 1.
    pub fn line(&self) -> usize {
        self.source.0.lines_before + self.line_in_text()
    }

    fn line_in_text(&self) -> usize {
        self.source.line_starts().partition_point(|start| *start <= self.bytes.start)
    }

    /// In characters, from 1.
    pub fn column(&self) -> usize {
        self.source.text()[self.line_start()..self.bytes.start].chars().count() + 1
    }

    pub(super) fn line_start(&self) -> usize {
        self.source.line_starts()[self.line_in_text() - 1]
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file(), self.line())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A value and where it was written.
#[derive(Clone, Debug)]
pub struct Spanned<T> {
    pub value: T,
    pub place: Place,
}
