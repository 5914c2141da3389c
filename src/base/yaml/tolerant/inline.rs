//! What stands within a line: keys, plain text, quoted text, and lists and maps in brackets.

use std::ops::Range;

use crate::base::diagnostic::{Diagnostic, Result, Source, Spanned};
use crate::base::yaml::tree::{MAX_DEPTH, too_deep};
use crate::base::yaml::{Entry, Kind, Node};

pub(super) fn plain(text: &str) -> Kind {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Kind::Null,
        _ => Kind::Scalar { text: text.to_owned(), quoted: false },
    }
}

pub(super) fn without_comment(text: &str) -> &str {
    let comment = text.match_indices('#').find(|(at, _)| text[..*at].ends_with([' ', '\t']));
    comment.map_or(text, |(at, _)| text[..at].trim_end())
}

/// The key that a line starts with, and its length with the colon.
pub(super) fn key(line: &str) -> Option<(String, usize)> {
    let tight = line.split_once(':').filter(|(word, rest)| {
        word.starts_with(char::is_alphabetic)
            && word.chars().all(|c| c.is_alphanumeric() || c == '_')
            && !rest.starts_with([':', '/'])
    });
    tight.map(|(word, _)| (word.to_owned(), word.len() + 1)).or_else(|| spaced_key(line))
}

/// Like [`key`], for YAML's own form only: a blank or the line's end follows the colon.
pub(super) fn spaced_key(line: &str) -> Option<(String, usize)> {
    if line.starts_with(['\'', '"']) {
        let (key, length) = quoted(line)?;
        let rest = line[length..].trim_start().strip_prefix(':')?;
        return Some((key, line.len() - rest.len()));
    }
    let line = Some(without_comment(line)).filter(|line| !line.starts_with(['[', '{']))?;
    let (at, _) =
        line.match_indices(':').find(|(at, _)| line[at + 1..].chars().next().is_none_or(char::is_whitespace))?;
    Some((line[..at].trim_end().to_owned(), at + 1))
}

/// The quoted text that `text` starts with, and its length as written.
fn quoted(text: &str) -> Option<(String, usize)> {
    let quote = text.chars().next()?;
    let (mut value, mut rest) = (String::new(), &text[1..]);
    loop {
        let letter = rest.chars().next()?;
        rest = &rest[letter.len_utf8()..];
        match letter {
            '\'' if quote == '\'' && rest.starts_with('\'') => {
                value.push('\'');
                rest = &rest[1..];
            }
            letter if letter == quote => return Some((value, text.len() - rest.len())),
            '\\' if quote == '"' && rest.starts_with('\n') => rest = rest[1..].trim_start_matches([' ', '\t']),
            '\\' if quote == '"' => {
                let (letter, length) = escape(rest).unwrap_or(('\\', 0));
                value.push(letter);
                rest = &rest[length..];
            }
            '\n' => {
                let next = rest.trim_start_matches([' ', '\t', '\n']);
                let blank_lines = rest[..rest.len() - next.len()].matches('\n').count();
                value.truncate(value.trim_end_matches([' ', '\t']).len());
                value.push_str(&if blank_lines == 0 { " ".to_owned() } else { "\n".repeat(blank_lines) });
                rest = next;
            }
            letter => value.push(letter),
        }
    }
}

/// What the text after a backslash stands for, and how long it is.
fn escape(text: &str) -> Option<(char, usize)> {
    let code =
        |digits: usize| Some((char::from_u32(u32::from_str_radix(text.get(1..=digits)?, 16).ok()?)?, digits + 1));
    match text.chars().next()? {
        'x' => code(2),
        'u' => code(4),
        'U' => code(8),
        letter => {
            let at = "0abtnvfre \"/\\N_LP".find(letter)?;
            Some(("\0\x07\x08\t\n\x0B\x0C\r\x1B \"/\\\u{85}\u{A0}\u{2028}\u{2029}".chars().nth(at)?, 1))
        }
    }
}

/// Reads values from a stretch of a file.
pub(super) struct Cursor<'a> {
    source: &'a Source,
    bytes: Range<usize>,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Source, bytes: Range<usize>) -> Self {
        Self { source, bytes }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text()[self.bytes.clone()]
    }

    fn skip_blanks(&mut self) {
        let mut rest = self.rest().trim_start();
        while rest.starts_with("# ") {
            rest = rest.trim_start_matches(|c| c != '\n').trim_start();
        }
        self.bytes.start = self.bytes.end - rest.len();
    }

    fn take(&mut self, symbol: char) -> bool {
        self.skip_blanks();
        let found = self.rest().starts_with(symbol);
        self.bytes.start += usize::from(found);
        found
    }

    pub fn value(&mut self, depth: usize) -> Result<Node> {
        self.skip_blanks();
        let (start, rest) = (self.bytes.start, self.rest());
        if depth > MAX_DEPTH {
            return Err(too_deep(self.source.place(start..start + 1)).into());
        }
        let kind = if self.take('[') {
            Kind::List(self.parts(start, ']', depth)?.into_iter().map(list_item).collect())
        } else if self.take('{') {
            Kind::Map(self.parts(start, '}', depth)?.into_iter().map(entry).collect())
        } else if rest.starts_with(['\'', '"']) {
            let (text, length) = quoted(rest).ok_or_else(|| self.unclosed(start, "quote"))?;
            self.bytes.start += length;
            Kind::Scalar { text, quoted: true }
        } else {
            let ends_key = |at: usize| rest[at + 1..].starts_with(|c: char| c.is_whitespace() || ",]}".contains(c));
            let end = rest.char_indices().find(|(at, c)| ",]}\n".contains(*c) || (*c == ':' && ends_key(*at)));
            let text = without_comment(&rest[..end.map_or(rest.len(), |(at, _)| at)]).trim_end();
            self.bytes.start += text.len();
            plain(text)
        };
        Ok(Node { kind, place: self.source.place(start..self.bytes.start) })
    }

    /// The values up to `close`, each with the one after its colon.
    fn parts(&mut self, open: usize, close: char, depth: usize) -> Result<Vec<(Node, Option<Node>)>> {
        let mut parts = Vec::new();
        while !self.take(close) {
            let first = self.value(depth + 1)?;
            parts.push((first, self.take(':').then(|| self.value(depth + 1)).transpose()?));
            if !self.take(',') && !self.rest().starts_with(close) {
                return Err(self.unclosed(open, "bracket"));
            }
        }
        Ok(parts)
    }

    fn unclosed(&self, at: usize, what: &str) -> Diagnostic {
        Diagnostic::input(format!("this {what} is never closed"))
            .at(self.source.place(at..at + 1))
            .hint("close it; if it is a part of the text, quote the whole value")
    }
}

fn entry((key, value): (Node, Option<Node>)) -> Entry {
    let text = key.text().unwrap_or(&key.place.source().text()[key.place.bytes()]).to_owned();
    let value = value.unwrap_or_else(|| Node { kind: Kind::Null, place: key.place.clone() });
    Entry { key: Spanned { value: text, place: key.place }, value }
}

fn list_item(part: (Node, Option<Node>)) -> Node {
    match part {
        (item, None) => item,
        pair => Node { place: pair.0.place.clone(), kind: Kind::Map(vec![entry(pair)]) },
    }
}
