//! Where a row or a label was written. Unlike a [`Place`], it does not keep the file's text in memory.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use crate::base::diagnostic::{Place, Source};

/// How much of a line is kept on either side of the start of the marked text.
const KEPT_BYTES: usize = 60;

#[derive(Clone, Debug)]
pub struct RowPlace {
    pub file: Rc<str>,
    pub line: usize,
    pub text: String,
    pub marked: Range<usize>,
}

impl From<&Place> for RowPlace {
    fn from(place: &Place) -> Self {
        let (whole, Range { start, end }) = (place.source().text(), place.bytes());
        let before = &whole[whole.floor_char_boundary(start.saturating_sub(KEPT_BYTES))..start];
        let before = match before.rsplit_once('\n') {
            Some((_, before)) => before,
            None if before.len() == start => before,
            // Without the start of the line, nothing would tell that it holds a password.
            None => "… ",
        };
        // A label is enough to identify its row.
        let kept = if before.is_empty() && end - start > 1 { KEPT_BYTES.min(end - start) } else { KEPT_BYTES };
        let after = whole[start..whole.floor_char_boundary(start + kept)].split('\n').next().unwrap_or_default();
        let marked = before.len()..before.len() + after.len().min(end - start);
        Self { file: place.file().into(), line: place.line(), text: [before, after].concat(), marked }
    }
}

impl From<RowPlace> for Option<Place> {
    fn from(RowPlace { file, line, text, marked }: RowPlace) -> Self {
        Some(Source::part(&*file, text, line - 1).confidential().place(marked))
    }
}

impl fmt::Display for RowPlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}
