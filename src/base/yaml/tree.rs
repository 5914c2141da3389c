//! Builds the tree of a valid YAML document from parser events. Repeated keys are all kept.

use std::collections::{HashMap, HashSet};

use saphyr_parser::{Event, Parser, ScalarStyle, Span, StrInput};

use super::size::{self, MAX_VALUES};
use super::{Entry, Kind, Node};
use crate::base::diagnostic::{Diagnostic, Place, Source, Spanned};

pub(super) const MAX_DEPTH: usize = 64;
/// The most values that anchors and aliases may copy, in all.
const MAX_COPIED: usize = 200_000;

pub(super) enum Failure {
    Syntax(Diagnostic),
    Limit(Diagnostic),
}

impl From<Failure> for Diagnostic {
    fn from(failure: Failure) -> Self {
        let (Failure::Syntax(diagnostic) | Failure::Limit(diagnostic)) = failure;
        diagnostic
    }
}

pub(super) fn build(source: &Source) -> Result<Node, Failure> {
    size::check_brackets(source)?;
    let text = source.text();
    let mut builder = Builder {
        source,
        parser: Parser::new_from_str(text),
        byte_of_char: if text.is_ascii() { Vec::new() } else { text.char_indices().map(|(at, _)| at).collect() },
        anchors: HashMap::new(),
        copied: 0,
        values: 0,
    };
    let mut document = Node { kind: Kind::Null, place: source.place(0..0) };
    loop {
        match builder.next()? {
            (Event::StreamEnd, _) => return Ok(document),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, place) => match builder.node(event, place, 0)? {
                node if node.is_null() => {}
                node if document.is_null() => document = node,
                node => return Err(Failure::Syntax(node.error("the file holds more than one YAML document"))),
            },
        }
    }
}

struct Builder<'a> {
    source: &'a Source,
    parser: Parser<'a, StrInput<'a>>,
    /// The byte offset of each character, since the parser counts characters. Empty when the two are the same.
    byte_of_char: Vec<usize>,
    anchors: HashMap<usize, Node>,
    copied: usize,
    values: usize,
}

impl<'a> Builder<'a> {
    fn place(&self, span: Span) -> Place {
        let byte = |index: usize| match self.byte_of_char.as_slice() {
            [] => index,
            table => table.get(index).copied().unwrap_or(self.source.text().len()),
        };
        self.source.place(byte(span.start.index())..byte(span.end.index()))
    }

    fn next(&mut self) -> Result<(Event<'a>, Place), Failure> {
        let (problem, span) = match self.parser.next_event() {
            Some(Ok((event, span))) => return Ok((event, self.place(span))),
            // The parser looks ahead through brackets, and so may meet its own limit before we meet ours.
            Some(Err(error)) if error.info().contains("recursion limit") => {
                return Err(too_deep(self.place(Span::empty(*error.marker()))));
            }
            Some(Err(error)) => (error.info().to_owned(), Span::empty(*error.marker())),
            None => ("it ends too early".to_owned(), Span::default()),
        };
        let message = format!("{} is not valid YAML: {problem}", self.source.name());
        Err(Failure::Syntax(Diagnostic::input(message).at(self.place(span))))
    }

    fn node(&mut self, event: Event<'a>, place: Place, depth: usize) -> Result<Node, Failure> {
        if depth > MAX_DEPTH {
            return Err(too_deep(place));
        }
        self.values += 1;
        if self.values > MAX_VALUES {
            return Err(size::too_many(place));
        }
        let (kind, anchor) = match event {
            Event::Scalar(text, style, anchor, _) => match (style, text.as_ref()) {
                (ScalarStyle::Plain, "" | "~" | "null" | "Null" | "NULL") => (Kind::Null, anchor),
                _ => (Kind::Scalar { text: text.into_owned(), quoted: style != ScalarStyle::Plain }, anchor),
            },
            Event::SequenceStart(anchor, _) => (self.list(depth)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(depth)?, anchor),
            Event::Alias(anchor) => {
                let Some(node) = self.anchors.get(&anchor).cloned() else {
                    return Err(Failure::Syntax(Diagnostic::input("an alias stands inside its own anchor").at(place)));
                };
                self.charge(&node, &place, depth)?;
                return Ok(node);
            }
            _ => return Err(Failure::Syntax(Diagnostic::input("expected a value").at(place))),
        };
        let node = Node { kind, place };
        if anchor != 0 {
            self.charge(&node, &node.place, depth)?;
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    /// Counts a copy of `node` against the limits. Long text counts as several values.
    fn charge(&mut self, node: &Node, place: &Place, depth: usize) -> Result<(), Failure> {
        self.copied += 1 + node.text().map_or(0, |text| text.len() / 256);
        if depth > MAX_DEPTH {
            return Err(too_deep(place.clone()));
        }
        if self.copied > MAX_COPIED {
            let message = format!("aliases repeat more than {MAX_COPIED} values");
            return Err(Failure::Limit(Diagnostic::input(message).at(place.clone())));
        }
        match &node.kind {
            Kind::Null | Kind::Scalar { .. } => Ok(()),
            Kind::List(items) => items.iter().try_for_each(|item| self.charge(item, place, depth + 1)),
            Kind::Map(entries) => entries.iter().try_for_each(|entry| self.charge(&entry.value, place, depth + 1)),
        }
    }

    fn list(&mut self, depth: usize) -> Result<Kind, Failure> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Kind::List(items)),
                (event, place) => items.push(self.node(event, place, depth + 1)?),
            }
        }
    }

    fn map(&mut self, depth: usize) -> Result<Kind, Failure> {
        let mut entries: Vec<Entry> = Vec::new();
        let mut merged = Vec::new();
        loop {
            let (key, merges) = match self.next()? {
                (Event::MappingEnd, _) => break,
                (Event::Scalar(text, style, ..), place) => {
                    let merges = style == ScalarStyle::Plain && text == "<<";
                    (Spanned { value: text.into_owned(), place }, merges)
                }
                (_, place) => return Err(Failure::Syntax(Diagnostic::input("a key must be plain text").at(place))),
            };
            let (event, place) = self.next()?;
            let mut value = self.node(event, place, depth + 1)?;
            if value.is_null() {
                // An empty value has no text of its own, and the parser may place it on a later line.
                value.place = key.place.clone();
            }
            if merges {
                for map in value.one_or_many() {
                    merged.extend_from_slice(map.entries().map_err(Failure::Syntax)?);
                }
            } else {
                entries.push(Entry { key, value });
            }
        }
        if !merged.is_empty() {
            let mut taken: HashSet<String> = entries.iter().map(|written| written.key.value.clone()).collect();
            entries.extend(merged.into_iter().filter(|entry| taken.insert(entry.key.value.clone())));
        }
        Ok(Kind::Map(entries))
    }
}

pub(super) fn too_deep(place: Place) -> Failure {
    Failure::Limit(Diagnostic::input(format!("values are nested more than {MAX_DEPTH} deep")).at(place))
}
