//! What a slug may look like: its length, its number, and what counts as malformed.

use std::borrow::Cow;

use super::encoding::as_latin1;
use crate::base::slugify::fit::cut_at_word;

#[derive(Clone, Debug)]
pub struct Form {
    pub separator: &'static str,
    pub characters: usize,
    pub bytes: usize,
    /// A unique index on a prefix sees only so many characters, so a number must stand within them.
    pub distinct: usize,
    /// In lower case.
    pub reserved: Vec<String>,
    /// A slug table's names may be whole paths.
    pub allows_slashes: bool,
}

/// The slug that a row's source gives, before any number.
#[derive(Clone, Copy)]
pub struct Stem<'a> {
    pub text: &'a str,
    /// It is stored as UTF-8 in a latin1 column, where each byte counts as a character.
    pub as_bytes: bool,
}

impl<'a> Stem<'a> {
    pub fn stored(self) -> Cow<'a, str> {
        if self.as_bytes { as_latin1(self.text.as_bytes()).into() } else { self.text.into() }
    }
}

impl Form {
    /// As much of the stem as leaves room for a number of so many digits, or for none.
    pub fn cut<'a>(&self, stem: Stem<'a>, digits: usize) -> Stem<'a> {
        let (characters, suffix) = match digits {
            0 => (self.characters, 0),
            _ => (self.characters.min(self.distinct), digits + self.separator.len()),
        };
        let (characters, bytes) = (characters.saturating_sub(suffix), self.bytes.saturating_sub(suffix));
        if stem.text.len() <= characters.min(bytes) {
            return stem;
        }
        let end = match stem.as_bytes {
            true => characters,
            false => stem.text.char_indices().nth(characters).map_or(stem.text.len(), |(at, _)| at),
        };
        Stem { text: cut_at_word(stem.text, stem.text.floor_char_boundary(end.min(bytes)), self.separator), ..stem }
    }

    /// The slug to store for a stem that is already cut to the column. 0 is no number.
    pub fn numbered<'a>(&self, stem: Stem<'a>, number: u32) -> Cow<'a, str> {
        match number.checked_ilog10() {
            None => stem.stored(),
            Some(log) => format!("{}{}{number}", self.cut(stem, log as usize + 1).stored(), self.separator).into(),
        }
    }

    /// The number with which this stem gives exactly the stored slug.
    pub fn number_of(&self, stem: Stem, stored: &str) -> Option<u32> {
        if stem.stored() == stored {
            return Some(0);
        }
        let number = stored.rsplit_once(self.separator)?.1.parse().ok()?;
        (self.numbered(stem, number) == stored).then_some(number)
    }

    pub fn is_reserved(&self, slug: &str) -> bool {
        !self.reserved.is_empty() && self.reserved.contains(&slug.to_lowercase())
    }

    /// Whether it is unusable as a segment of a URL's path, or only a suffix.
    pub fn is_malformed(&self, slug: &str) -> bool {
        let number = slug.strip_prefix('-').or_else(|| slug.strip_prefix(self.separator));
        number.is_some_and(|number| number.bytes().all(|byte| byte.is_ascii_digit()))
            || if self.allows_slashes { slug.split('/').any(is_no_segment) } else { is_no_segment(slug) }
    }
}

fn is_no_segment(text: &str) -> bool {
    let is_escape = |rest: &str| rest.get(..2).is_some_and(|hex| hex.bytes().all(|digit| digit.is_ascii_hexdigit()));
    let breaks_a_url = |letter: char| {
        matches!(letter, '/' | '?' | '#' | '\\' | '"' | '<' | '>') || letter.is_whitespace() || letter.is_control()
    };
    matches!(text, "" | "." | "..") || text.contains(breaks_a_url) || !text.split('%').skip(1).all(is_escape)
}
