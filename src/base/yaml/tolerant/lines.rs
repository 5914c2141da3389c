//! The line-by-line reader: a line's parent is the nearest line above with less indent.

use super::inline::{self, Cursor};
use crate::base::diagnostic::{Diagnostic, Result, Source, Spanned};
use crate::base::yaml::size::{MAX_VALUES, too_many};
use crate::base::yaml::tree::{MAX_DEPTH, too_deep};
use crate::base::yaml::{Entry, Kind, Node};

#[derive(Clone, Copy)]
struct Line<'a> {
    /// A tab counts as one column.
    indent: usize,
    /// The byte at which `text` starts.
    start: usize,
    /// Without its indent and trailing blanks.
    text: &'a str,
    whole: &'a str,
}

impl Line<'_> {
    fn end(&self) -> usize {
        self.start + self.text.len()
    }

    fn is_item(&self) -> bool {
        self.text.strip_prefix('-').is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '\t']))
    }

    /// What follows the first `bytes` of the text and any blanks.
    fn after(self, bytes: usize) -> Self {
        let text = self.text[bytes..].trim_start_matches([' ', '\t']);
        let skipped = self.text.len() - text.len();
        Self { indent: self.indent + skipped, start: self.start + skipped, text, ..self }
    }

    fn has_tabs(&self) -> bool {
        self.whole.trim_start_matches(' ').starts_with('\t')
    }

    fn says_nothing(&self) -> bool {
        self.text.is_empty() || self.text.starts_with('#')
    }
}

struct Reader<'a> {
    source: &'a Source,
    lines: Vec<Line<'a>>,
    next: usize,
    warnings: &'a mut Vec<Diagnostic>,
}

pub(super) fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Node> {
    // In this reader each line may be a value, so the limit on values applies to lines.
    if let Some((at, _)) = source.text().match_indices('\n').nth(MAX_VALUES) {
        return Err(too_many(source.place(at..at)).into());
    }
    let mut start = 0;
    let lines = source.text().split_terminator('\n').map(|whole| {
        let text = whole.trim_end_matches([' ', '\t', '\r']);
        let is_marker = text == "..." || text == "---" || text.starts_with("--- #") || text.starts_with("%YAML");
        let line = Line { indent: 0, start, text: if is_marker { "" } else { text }, whole };
        start += whole.len() + 1;
        line.after(0)
    });
    let node = Reader { source, lines: lines.collect(), next: 0, warnings }.block(0, false, 0)?;
    Ok(node.unwrap_or_else(|| Node { kind: Kind::Null, place: source.place(0..0) }))
}

impl<'a> Reader<'a> {
    /// The next line with content, if it has at least this indent.
    fn peek(&mut self, indent: usize) -> Option<Line<'a>> {
        while self.lines.get(self.next)?.says_nothing() {
            self.next += 1;
        }
        Some(self.lines[self.next]).filter(|line| line.indent >= indent)
    }

    /// Reads the lines that have at least this indent.
    fn block(&mut self, indent: usize, items_only: bool, depth: usize) -> Result<Option<Node>> {
        let mut entries = Vec::new();
        let Some(first) = self.peek(indent) else { return Ok(None) };
        let place = self.source.place(first.start..first.end());
        if depth > MAX_DEPTH {
            return Err(too_deep(place).into());
        }
        while let Some(line) = self.peek(indent).filter(|line| line.is_item() || !items_only) {
            if line.indent != first.indent && line.has_tabs() != first.has_tabs() {
                let warning = self.error(line, "tabs and spaces are mixed here, and a tab counts as one column");
                self.warnings.push(warning.hint("indent with spaces, not tabs"));
            }
            let item = Spanned { value: Entry::ITEM.to_owned(), place: self.source.place(line.start..line.start + 1) };
            let (key, value) = if line.is_item() {
                (item, self.item(line, depth)?)
            } else if let Some((key, length)) = inline::key(line.text) {
                let place = self.source.place(line.start..line.start + length - 1);
                (Spanned { value: key, place }, self.keyed(line, line.after(length), depth)?)
            } else if entries.is_empty() && !self.has_keys(indent) {
                let node = self.value(line, indent)?;
                return match self.peek(indent) {
                    None => Ok(Some(node)),
                    Some(stray) => {
                        Err(self.error(stray, "this line belongs to nothing above it").hint("check its indent"))
                    }
                };
            } else {
                (item, Some(self.value(line, line.indent + 1)?))
            };
            let value = value.unwrap_or_else(|| Node { kind: Kind::Null, place: key.place.clone() });
            entries.push(Entry { key, value });
        }
        let kind = match entries.iter().all(Entry::is_item) {
            true if entries.is_empty() => return Ok(None),
            true => Kind::List(entries.into_iter().map(|entry| entry.value).collect()),
            false => Kind::Map(entries),
        };
        Ok(Some(Node { kind, place }))
    }

    /// Whether a bare first line has keys beside it, and so is a flag and not the start of a text.
    fn has_keys(&self, indent: usize) -> bool {
        let mut lines = self.lines[self.next..].iter().filter(|line| !line.says_nothing());
        let Some(first) = lines.next() else { return false };
        lines
            .take_while(|line| line.indent >= indent)
            .any(|line| line.indent <= first.indent && inline::key(line.text).is_some())
    }

    fn item(&mut self, line: Line<'a>, depth: usize) -> Result<Option<Node>> {
        let rest = line.after(1);
        if rest.says_nothing() {
            self.next += 1;
        } else if rest.is_item() || inline::spaced_key(rest.text).is_some() {
            self.lines[self.next] = rest;
        } else {
            return self.value(rest, line.indent + 1).map(Some);
        }
        self.block(line.indent + 1, false, depth + 1)
    }

    fn keyed(&mut self, line: Line<'a>, rest: Line<'a>, depth: usize) -> Result<Option<Node>> {
        if !rest.says_nothing() {
            return self.value(rest, line.indent + 1).map(Some);
        }
        self.next += 1;
        match self.block(line.indent + 1, false, depth + 1)? {
            // As in YAML, a list may stand at the indent of its key.
            None => self.block(line.indent, true, depth + 1),
            nested => Ok(nested),
        }
    }

    /// The value that starts with `first`, and may go on over the lines with at least this indent.
    fn value(&mut self, first: Line<'a>, indent: usize) -> Result<Node> {
        self.next += 1;
        let head = inline::without_comment(first.text);
        if head.starts_with(['|', '>']) && head[1..].chars().all(|c| "+-123456789".contains(c)) {
            return Ok(self.block_text(first, head, indent));
        }
        let name = head.strip_prefix(['&', '*']).and_then(|rest| rest.split(' ').next()).unwrap_or_default();
        if !name.is_empty() && name.chars().all(char::is_alphanumeric) && (head.starts_with('&') || !head.contains(' '))
        {
            return Err(self
                .error(first, "anchors and aliases work only in a file that is valid YAML")
                .hint("indent with spaces and put no `- item` among keys; if this is text, quote it"));
        }
        if head.starts_with(['[', '{', '\'', '"'])
            && let Some(node) = self.delimited(first, indent)?
        {
            return Ok(node);
        }
        let (mut text, mut end) = (head.to_owned(), first.start + head.len());
        while let Some(line) = self.peek(indent) {
            if inline::spaced_key(line.text).is_some() {
                let warning = self.error(line, "this line is read as more text of the value above it");
                self.warnings.push(warning.hint("if it is a key of its own, correct its indent"));
            }
            text = format!("{text} {}", inline::without_comment(line.text));
            (end, self.next) = (line.end(), self.next + 1);
        }
        Ok(Node { kind: inline::plain(&text), place: self.source.place(first.start..end) })
    }

    /// A value in quotes or brackets. None if it only starts like one, as `[draft] Hello` does.
    fn delimited(&mut self, first: Line<'a>, indent: usize) -> Result<Option<Node>> {
        let continues =
            |line: &&Line| line.text.is_empty() || line.indent >= indent || line.text.starts_with([']', '}']);
        let limit = self.lines[self.next..].iter().take_while(continues).last().unwrap_or(&first).end();
        let mut cursor = Cursor::new(self.source, first.start..limit);
        let node = cursor.value(0)?;
        let rest = cursor.rest().split('\n').next().unwrap_or_default().trim();
        if rest.is_empty() || rest.starts_with('#') {
            while self.lines.get(self.next).is_some_and(|line| line.start < node.place.bytes().end) {
                self.next += 1;
            }
            return Ok(Some(node));
        }
        // The old parser took everything between the outer quotes: `'it's'`.
        let inner = ['\'', '"'].into_iter().find_map(|quote| first.text.strip_prefix(quote)?.strip_suffix(quote));
        let place = self.source.place(first.start..first.end());
        Ok(inner.map(|text| Node { kind: Kind::Scalar { text: text.to_owned(), quoted: true }, place }))
    }

    /// The text under `|` or `>`.
    fn block_text(&mut self, first: Line<'a>, header: &str, indent: usize) -> Node {
        let below = &self.lines[self.next..];
        let body = &below[..below.iter().take_while(|line| line.text.is_empty() || line.indent >= indent).count()];
        self.next += body.len();
        let margin = body.iter().filter(|line| !line.text.is_empty()).map(|line| line.indent).min().unwrap_or(0);
        let rows: Vec<&str> = body.iter().map(|line| line.whole.get(margin..).unwrap_or_default()).collect();
        let mut text = String::new();
        let folds = |row: &str| header.starts_with('>') && !row.is_empty() && !row.starts_with([' ', '\t']);
        for (at, row) in rows.iter().enumerate() {
            text.push_str(row);
            let joins = folds(row) && rows[at + 1..].iter().find(|row| !row.is_empty()).is_some_and(|row| folds(row));
            match joins {
                true if rows[at + 1].is_empty() => {}
                true => text.push(' '),
                false => text.push('\n'),
            }
        }
        if !header.contains('+') {
            let kept = text.trim_end_matches('\n').len();
            text.truncate(kept + usize::from(kept > 0 && !header.contains('-')));
        }
        let place = self.source.place(body.first().unwrap_or(&first).start..body.last().unwrap_or(&first).end());
        Node { kind: Kind::Scalar { text, quoted: true }, place }
    }

    fn error(&self, line: Line, message: &str) -> Diagnostic {
        Diagnostic::input(message).at(self.source.place(line.start..line.end()))
    }
}
