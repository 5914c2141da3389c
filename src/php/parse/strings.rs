//! The four kinds of string literal.

use std::ops::Range;

use tree_sitter::Node;

use super::{SyntaxReader, literal, parts};
use crate::php::syntax::{Expr, Form};

impl SyntaxReader<'_> {
    pub(super) fn string(&mut self, node: Node<'_>) -> Form {
        let written = self.written(node);
        let quoted =
            node.end_byte() - written.trim_start_matches(['b', 'B']).len() + 1..node.end_byte().saturating_sub(1);
        match node.kind() {
            "string" => Form::Literal(single_quoted(self.text.get(quoted).unwrap_or_default()).into()),
            "encapsed_string" => self.interpolated(node, quoted, |text| double_quoted(text, true)),
            kind => {
                let (Some(first), Some(last)) = (written.find('\n'), written.rfind('\n')) else {
                    return Form::Literal("".into());
                };
                // The closing tag's indent is taken off every line.
                let closing = &written[last..];
                let margin = &closing[..closing.len() - closing.trim_start().len()];
                let start = first + if written[first..].starts_with(margin) { margin.len() } else { 1 };
                let inside = node.start_byte() + start.min(last)..node.start_byte() + last;
                let body = node.child_by_field_name("value").unwrap_or(node);
                self.interpolated(body, inside, |text| {
                    let text = text.replace(margin, "\n");
                    if kind == "nowdoc" { Some(text) } else { double_quoted(&text, false) }
                })
            }
        }
    }

    fn interpolated(&mut self, node: Node<'_>, inside: Range<usize>, decode: impl Fn(&str) -> Option<String>) -> Form {
        let text = self.text;
        let plain = |span: Range<usize>| {
            let decoded = decode(text.get(span.clone()).unwrap_or_default());
            let form = decoded.map_or(Form::Unreadable("this string is not UTF-8"), |text| Form::Literal(text.into()));
            Expr { form, span }
        };
        let (mut pieces, mut from) = (Vec::new(), inside.start);
        for child in parts(node) {
            if !child.kind().ends_with("_expression") && !child.kind().ends_with("variable_name") {
                continue;
            }
            let braced = usize::from(child.prev_sibling().is_some_and(|before| before.kind() == "{"));
            pieces.push(plain(from..child.start_byte() - braced));
            pieces.push(if braced == 1 { self.expression(child) } else { self.bare(child) });
            from = child.end_byte() + braced;
        }
        let last = plain(from..inside.end);
        if pieces.is_empty() {
            return last.form;
        }
        pieces.push(last);
        Form::Interpolated(pieces)
    }

    /// In `"$a[key]"` and `"${name}"` a bare word is text, not a constant.
    fn bare(&mut self, node: Node<'_>) -> Expr {
        let mut expression = self.expression(node);
        if let Form::Index(_, Some(word)) | Form::Variable(word) = &mut expression.form
            && let Form::Constant(name) = &word.form
        {
            **word = literal(&**name, node);
        }
        expression
    }
}

fn single_quoted(text: &str) -> String {
    let mut decoded = String::with_capacity(text.len());
    let mut letters = text.chars().peekable();
    while let Some(letter) = letters.next() {
        decoded.push(letters.next_if(|next| letter == '\\' && matches!(next, '\\' | '\'')).unwrap_or(letter));
    }
    decoded
}

fn double_quoted(mut text: &str, in_quotes: bool) -> Option<String> {
    let mut bytes = Vec::with_capacity(text.len());
    while let Some((before, after)) = text.split_once('\\') {
        bytes.extend(before.bytes());
        let digits = |from: usize, radix: u32, most: usize| {
            let length = after.get(from..)?.chars().take(most).take_while(|c| c.is_digit(radix)).count();
            Some((u32::from_str_radix(&after[from..from + length], radix).ok()?, from + length))
        };
        if let Some((code, end)) = digits(2, 16, 6).filter(|_| after.starts_with("u{")) {
            bytes.extend(char::from_u32(code)?.to_string().bytes());
            text = after.get(end + 1..)?;
            continue;
        }
        let escape = match after.bytes().next() {
            Some(same @ (b'\\' | b'$')) => Some((same.into(), 1)),
            Some(b'"') if in_quotes => Some((b'"'.into(), 1)),
            Some(b'x') => digits(1, 16, 2),
            Some(b'0'..=b'7') => digits(0, 8, 3),
            Some(letter) => {
                b"nrtvef".iter().position(|known| *known == letter).map(|at| ([10, 13, 9, 11, 27, 12][at], 1))
            }
            None => None,
        };
        let (byte, length) = escape.unwrap_or((b'\\'.into(), 0));
        bytes.push(byte as u8);
        text = &after[length..];
    }
    bytes.extend(text.bytes());
    String::from_utf8(bytes).ok()
}
