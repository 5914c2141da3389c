//! A row's URL, from a template such as `/posts/{id}:{slug}`.
//!
//! A path is held decoded, as a web server compares it, and is escaped only when it is written out.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::encoding::Encoding;
use super::target::Target;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Column, Value};
use crate::sql::Dialect;

/// Every character is escaped except those with no special meaning in a URL, HTML, Markdown or a server's config.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~')
    .remove(b'/')
    .remove(b':')
    .remove(b'@')
    .remove(b',')
    .remove(b'+')
    .remove(b'=');

pub fn escape(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED).to_string()
}

pub fn unescape(path: &str) -> String {
    percent_decode_str(path).decode_utf8_lossy().into_owned()
}

/// What a slug such as `caf%c3%a9` spells. WordPress stores those, and puts them in URLs as they are.
/// Any other `%` is a character of the slug.
fn already_escaped(slug: &str) -> Option<Cow<'_, str>> {
    let is_candidate = slug.contains('%') && slug.is_ascii();
    is_candidate.then(|| percent_decode_str(slug).decode_utf8().ok())?.filter(|text| !text.is_ascii())
}

#[derive(Clone, Debug)]
pub struct Template {
    /// `https://example.com`, or nothing.
    pub(super) origin: String,
    /// The text before, between and after the columns.
    texts: Vec<String>,
    pub(super) columns: Vec<Column>,
    encodings: Vec<Encoding>,
}

impl Template {
    pub(super) fn parse(text: &str, target: &Target, dialect: Dialect) -> Result<Self> {
        let wrong = |why: &str| {
            Diagnostic::input(format!("the URL `{text}` {why}")).hint("write a path such as \"/posts/{id}:{slug}\"")
        };
        let host = text.strip_prefix("https://").or(text.strip_prefix("http://"));
        let path =
            host.map_or(text, |host| host.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || ".-:".contains(c)));
        if !path.starts_with('/') || path.contains(['?', '#']) {
            return Err(wrong("is not a path that starts with `/` and has no `?` or `#`"));
        }
        let mut pieces = path.split('{');
        let (mut texts, mut columns) = (vec![unescape(pieces.next().unwrap_or_default())], Vec::new());
        for piece in pieces {
            let (name, after) = piece.split_once('}').ok_or_else(|| wrong("has a `{` that is not closed"))?;
            let column = match (name, target.columns.as_slice(), target.key.as_slice()) {
                ("slug", [slug, ..], _) => slug,
                ("path", [_, path], _) => path,
                ("id", _, [key]) => key,
                _ => target.table.find_column(name).map_err(|error| error.context(format!("in the URL `{text}`")))?,
            };
            columns.push(column.clone());
            texts.push(unescape(after));
        }
        if columns.is_empty() {
            return Err(wrong("is the same for every row"));
        }
        let encodings = columns.iter().map(|column| Encoding::of(dialect, column)).collect();
        Ok(Self { origin: text[..text.len() - path.len()].to_owned(), texts, columns, encodings })
    }

    /// Whether the URL tells rows apart whatever their slugs are.
    pub(super) fn holds_key(&self, target: &Target) -> bool {
        target.key.iter().all(|key| self.columns.contains(key))
    }

    /// The path of a row with these values for the columns. A row that lacks one has no URL.
    pub(super) fn path<'a>(&self, values: impl IntoIterator<Item = &'a Value>) -> Option<String> {
        let mut path = self.texts[0].clone();
        for ((value, encoding), after) in values.into_iter().zip(&self.encodings).zip(&self.texts[1..]) {
            let text = encoding.read(value).filter(|text| !text.trim_matches('/').is_empty())?;
            // Some apps store a path with its first slash.
            let text = if path.ends_with('/') { text.trim_start_matches('/') } else { &text };
            path.extend([already_escaped(text).as_deref().unwrap_or(text), after]);
        }
        Some(path)
    }

    /// Whether the two differ only in their columns.
    pub(super) fn has_form_of(&self, other: &Self) -> bool {
        self.texts == other.texts && (self.origin == other.origin || self.origin.is_empty() || other.origin.is_empty())
    }

    /// A path as a link or a redirect gives it.
    pub(super) fn url(&self, path: &str) -> String {
        format!("{}{}", self.origin, escape(path))
    }

    /// Whether the template starts with a fixed segment, such as `/posts/`, so that paths below it belong to this
    /// table.
    pub(super) fn has_prefix(&self) -> bool {
        self.texts[0].len() > 1
    }

    /// What stands for each column in a path that fits the template. Only `deep` may hold a `/`.
    pub(super) fn split<'a>(&self, path: &'a str, deep: Option<&Column>) -> Option<Vec<&'a str>> {
        let mut rest = path.strip_prefix(&self.texts[0])?;
        let mut values = Vec::new();
        for (at, (column, after)) in self.columns.iter().zip(&self.texts[1..]).enumerate() {
            let is_last = at + 1 == self.columns.len();
            let (value, tail) = if is_last { (rest.strip_suffix(after)?, "") } else { rest.split_once(after)? };
            let is_wrong_type = column.kind.is_integer() && value.parse::<i64>().is_err();
            if value.is_empty() || is_wrong_type || (value.contains('/') && deep != Some(column)) {
                return None;
            }
            values.push(value);
            rest = tail;
        }
        rest.is_empty().then_some(values)
    }
}
