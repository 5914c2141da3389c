//! The tree, and ways to read it that fail with the place.

use std::str::FromStr;

use crate::base::diagnostic::{Diagnostic, Place, Result, Spanned, did_you_mean};

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: Kind,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Nothing, `~` or `null`.
    Null,
    /// The text as written: `007` and `1.10` are not numbers until a reader asks for one.
    Scalar {
        text: String,
        quoted: bool,
    },
    List(Vec<Node>),
    Map(Vec<Entry>),
}

/// Keys are always text, `null` too.
#[derive(Clone, Debug)]
pub struct Entry {
    pub key: Spanned<String>,
    pub value: Node,
}

impl Entry {
    /// The key under which the tolerant reader keeps a `- item` line that stands among a map's keys.
    pub const ITEM: &str = "-";

    /// Whether this entry is a `- item` line. The item is the entry's value.
    pub fn is_item(&self) -> bool {
        self.key.value == Self::ITEM
    }
}

impl Spanned<String> {
    /// The value that this word names, in any case. `what` says what the choices are.
    pub fn choice<T: Copy>(&self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&self.value));
        found.map(|(_, value)| *value).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            let error = Diagnostic::input(format!("unknown {what} `{}`", self.value));
            error.at(self.place.clone()).hint(did_you_mean(&self.value, &names))
        })
    }
}

impl Node {
    #[track_caller]
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::input(message).at(self.place.clone())
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let found = match &self.kind {
            Kind::Null => "nothing",
            Kind::Scalar { .. } => "a single value",
            Kind::List(_) => "a list",
            Kind::Map(_) => "keys and values",
        };
        self.error(format!("expected {wanted}, found {found}"))
    }

    pub fn is_null(&self) -> bool {
        matches!(self.kind, Kind::Null)
    }

    pub fn is_map(&self) -> bool {
        matches!(self.kind, Kind::Map(_))
    }

    pub fn text(&self) -> Result<&str> {
        match &self.kind {
            Kind::Scalar { text, .. } => Ok(text),
            Kind::Map(_) => {
                Err(self.expected("a single value").hint("if it is text with a `{` or `: ` in it, quote it"))
            }
            Kind::Null | Kind::List(_) => Err(self.expected("a single value")),
        }
    }

    pub fn spanned(&self) -> Result<Spanned<String>> {
        Ok(Spanned { value: self.text()?.to_owned(), place: self.place.clone() })
    }

    pub fn boolean(&self) -> Result<bool> {
        boolean(self.text()?).ok_or_else(|| self.error("expected `true` or `false`"))
    }

    /// Parses the text. `wanted` completes "expected …", as in "a whole number".
    pub fn parse<T: FromStr>(&self, wanted: &str) -> Result<T> {
        self.text()?.trim().parse().map_err(|_| self.error(format!("expected {wanted}")))
    }

    /// The value that goes with this word among `choices`.
    pub fn choice<T: Copy>(&self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        self.spanned()?.choice(what, choices)
    }

    /// The items of a list. An empty value counts as an empty list.
    pub fn list(&self) -> Result<&[Node]> {
        match &self.kind {
            Kind::List(items) => Ok(items),
            Kind::Null => Ok(&[]),
            Kind::Scalar { .. } | Kind::Map(_) => Err(self.expected("a list")),
        }
    }

    /// The items of a list, or this value as the only one.
    pub fn one_or_many(&self) -> &[Node] {
        self.list().unwrap_or(std::slice::from_ref(self))
    }

    /// The entries of a map, in written order. An empty value counts as an empty map.
    pub fn entries(&self) -> Result<&[Entry]> {
        match &self.kind {
            Kind::Map(entries) => Ok(entries),
            Kind::Null => Ok(&[]),
            Kind::Scalar { .. } | Kind::List(_) => Err(self.expected("keys and values")),
        }
    }

    /// A map that may hold only the `known` keys.
    pub fn fields(&self, known: &[&str]) -> Result<Fields<'_>> {
        let entries = self.entries()?;
        if let Some(Entry { key, .. }) = entries.iter().find(|entry| !known.contains(&entry.key.value.as_str())) {
            // In `{password:secret}` the missing space makes the secret a part of the key.
            let word = key.value.split([':', '=', ' ']).next().unwrap_or_default();
            let error = Diagnostic::input(format!("unknown key `{word}`")).at(key.place.clone());
            return Err(if known.contains(&word) {
                Diagnostic::input(format!("`{word}` needs a colon and a space after it")).at(key.place.clone())
            } else {
                error.hint(did_you_mean(word, known))
            });
        }
        Ok(Fields { node: self, entries })
    }

    /// A map whose keys need no check here.
    pub fn keyed(&self) -> Result<Fields<'_>> {
        Ok(Fields { node: self, entries: self.entries()? })
    }
}

/// A map, read by key.
pub struct Fields<'a> {
    node: &'a Node,
    entries: &'a [Entry],
}

impl<'a> Fields<'a> {
    /// The value of `key`, even if it is empty.
    pub fn written(&self, key: &str) -> Option<&'a Node> {
        self.entries.iter().find(|entry| entry.key.value == key).map(|entry| &entry.value)
    }

    /// The value of `key`, unless it is absent or empty.
    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.written(key).filter(|value| !value.is_null())
    }

    /// Reads the value of `key`, if it has one: `fields.read("table", Node::spanned)?`.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(&'a Node) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn require(&self, key: &str) -> Result<&'a Node> {
        self.get(key).ok_or_else(|| self.node.error(format!("`{key}` is missing here")))
    }
}

pub(super) fn boolean(word: &str) -> Option<bool> {
    match word.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "y" => Some(true),
        "false" | "no" | "off" | "n" => Some(false),
        _ => None,
    }
}
