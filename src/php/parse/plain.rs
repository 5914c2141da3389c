//! A short cut for files that are mostly lines such as `$routes->connect('/a', ['id' => 1]);`.
//!
//! On those, tree-sitter takes several times as long as all the rest of a command. So it is shown
//! only the last `;` of each run of such lines. If it finds an empty statement there, the run stands
//! in a list of statements and not in a comment or a string, and is read here.

use std::cell::Cell;
use std::ops::Range;

use tree_sitter::{Node, Parser, Point, Tree};

use super::strings::single_quoted;
use crate::php::Value;
use crate::php::syntax::{Block, Callee, Expr, Form, Item, Name, Stmt};

/// Of arrays in arrays, and of calls in a chain.
const MAX_DEPTH: usize = 8;

pub(super) struct Run {
    pub span: Range<usize>,
    /// Its statements, unless one names a class: that takes the file's imports, which are not yet known.
    read: Option<Block>,
}

/// The tree of the text without its runs, and the runs. `None` where that is no gain or not right.
pub(super) fn parse_around_runs(parser: &mut Parser, text: &str) -> Option<(Tree, Vec<Run>)> {
    let runs = find_runs(text);
    let spans = || runs.iter().map(|run| &run.span);
    if spans().map(Range::len).sum::<usize>() <= text.len() / 2 {
        return None;
    }
    let starts = [0].into_iter().chain(spans().map(|run| run.end - 1));
    let ends = spans().map(|run| run.start).chain([text.len()]);
    // Nothing reads rows and columns, so the text may as well be one line.
    let shown = starts.zip(ends).map(|(start_byte, end_byte)| tree_sitter::Range {
        start_byte,
        end_byte,
        start_point: Point::new(0, start_byte),
        end_point: Point::new(0, end_byte),
    });
    parser.set_included_ranges(&shown.collect::<Vec<_>>()).ok()?;
    let tree = parser.parse(text, None);
    parser.set_included_ranges(&[]).ok()?;
    let is_right = |tree: &Tree| !tree.root_node().has_error() && spans().all(|run| stands_in_list(tree, run));
    Some((tree.filter(is_right)?, runs))
}

fn stands_in_list(tree: &Tree, run: &Range<usize>) -> bool {
    let statement = tree.root_node().named_descendant_for_byte_range(run.end - 1, run.end);
    let list = statement.filter(|node| node.kind() == "empty_statement").as_ref().and_then(Node::parent);
    list.is_some_and(|list| matches!(list.kind(), "program" | "compound_statement" | "colon_block"))
}

/// Each run starts a line, and ends with a `;`.
fn find_runs(text: &str) -> Vec<Run> {
    let names_a_class = Cell::new(false);
    let class_name = |name: &str| {
        names_a_class.set(true);
        name.into()
    };
    let mut scanner = Scanner { text, at: 0, class_name: &class_name, open_items: Vec::new() };
    let mut runs = Vec::new();
    // A try that fails may have read far. This bounds all of them together.
    let mut patience = 4 * text.len();
    while let Some(line_end) = text[scanner.at..].find('\n').filter(|_| patience > 0) {
        let start = scanner.at + line_end + 1;
        let (mut end, mut read) = (start, Some(Block::new()));
        scanner.at = start;
        while let Some(statement) = scanner.statement() {
            end = scanner.at;
            match &mut read {
                Some(block) if !names_a_class.get() => block.push(statement),
                _ => read = None,
            }
        }
        names_a_class.set(false);
        scanner.open_items.clear();
        patience = patience.saturating_sub(scanner.at - end);
        runs.extend((end > start).then_some(Run { span: start..end, read }));
        scanner.at = end;
    }
    runs
}

impl Run {
    /// The statements, if they could be read when the run was found.
    pub fn take(&mut self) -> Option<Block> {
        self.read.take()
    }

    pub fn read(&self, text: &str, class_name: &dyn Fn(&str) -> Name) -> Block {
        let mut scanner =
            Scanner { text: &text[..self.span.end], at: self.span.start, class_name, open_items: Vec::new() };
        std::iter::from_fn(|| scanner.statement()).collect()
    }
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
    class_name: &'a dyn Fn(&str) -> Name,
    /// The items of the lists that are not yet closed. Each list then takes no more room than it needs.
    open_items: Vec<Item>,
}

impl<'a> Scanner<'a> {
    /// `$name->call(…)` or `Class::call(…)`, further `->call(…)`, and `;`.
    fn statement(&mut self) -> Option<Stmt> {
        let start = self.skip_spaces();
        let mut chain = if self.takes("$") {
            let name = self.name()?;
            let variable = self.made(Form::Variable(Box::new(self.literal(name, start))), start);
            self.takes("->").then_some(())?;
            self.call(variable, Callee::Method)?
        } else {
            let class = self.class()?;
            self.call(class, Callee::Static)?
        };
        for _ in 0..MAX_DEPTH {
            if !self.takes("->") {
                break;
            }
            chain = self.call(chain, Callee::Method)?;
        }
        self.takes(";").then_some(Stmt::Expr(chain))
    }

    fn call(&mut self, subject: Expr, callee: fn(Expr, Expr) -> Callee) -> Option<Expr> {
        let (start, name) = (self.at, self.name()?);
        let name = self.literal(name, start);
        self.takes("(").then_some(())?;
        let arguments = self.items(")", 0)?;
        Some(self.made(Form::Call(Box::new(callee(subject, name)), arguments), start))
    }

    /// Arguments at depth 0, and below that the elements of an array.
    fn items(&mut self, close: &str, depth: usize) -> Option<Vec<Item>> {
        let start = self.open_items.len();
        while !self.takes(close) {
            let first = self.value(depth)?;
            let (key, value) =
                if depth > 0 && self.takes("=>") { (Some(first), self.value(depth)?) } else { (None, first) };
            self.open_items.push(Item { key, value, spread: false });
            if !self.takes(",") {
                self.takes(close).then_some(())?;
                break;
            }
        }
        Some(self.open_items.drain(start..).collect())
    }

    fn value(&mut self, depth: usize) -> Option<Expr> {
        let start = Some(self.skip_spaces()).filter(|_| depth < MAX_DEPTH)?;
        let form = if self.takes("'") {
            Form::Literal(Value::Str(single_quoted(self.quoted()?).into()))
        } else if self.takes("[") {
            Form::Array(self.items("]", depth + 1)?)
        } else if self.takes("array(") {
            Form::Array(self.items(")", depth + 1)?)
        } else {
            match self.word(false) {
                "true" => Form::Literal(true.into()),
                "false" => Form::Literal(false.into()),
                "null" => Form::Literal(Value::Null),
                // A leading zero makes it octal.
                digits if digits == "0" || digits.starts_with(|c| matches!(c, '1'..='9')) => {
                    Form::Literal(Value::Int(digits.parse().ok()?))
                }
                _ => {
                    self.at = start;
                    Form::ClassConstant(Box::new(self.class()?), self.name()?.into())
                }
            }
        };
        Some(self.made(form, start))
    }

    /// The text up to the closing quote, which is passed.
    fn quoted(&mut self) -> Option<&'a str> {
        let start = self.at;
        loop {
            self.at += self.text[self.at..].bytes().position(|byte| matches!(byte, b'\\' | b'\''))? + 1;
            if self.text[..self.at].ends_with('\'') {
                return Some(&self.text[start..self.at - 1]);
            }
            self.at += usize::from(self.text[self.at..].starts_with(['\\', '\'']));
        }
    }

    /// A class's name, with the `::` after it.
    fn class(&mut self) -> Option<Expr> {
        let (start, written) = (self.at, self.word(true));
        written.strip_prefix('\\').unwrap_or(written).split('\\').all(is_name).then_some(())?;
        let class = self.literal(Value::Str((self.class_name)(written)), start);
        self.takes("::").then_some(class)
    }

    fn name(&mut self) -> Option<&'a str> {
        Some(self.word(false)).filter(|word| is_name(word))
    }

    fn word(&mut self, with_namespace: bool) -> &'a str {
        let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || with_namespace && *byte == b'\\';
        let start = self.at;
        self.at += self.text[start..].bytes().take_while(is_part).count();
        &self.text[start..self.at]
    }

    fn skip_spaces(&mut self) -> usize {
        self.at += self.text[self.at..].bytes().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n')).count();
        self.at
    }

    #[inline(always)]
    fn takes(&mut self, token: &str) -> bool {
        let start = self.skip_spaces();
        let is_next = self.text[start..].starts_with(token);
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    fn literal(&self, value: impl Into<Value>, start: usize) -> Expr {
        self.made(Form::Literal(value.into()), start)
    }

    fn made(&self, form: Form, start: usize) -> Expr {
        Expr { form, span: start..self.at }
    }
}

fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| !first.is_ascii_digit())
}
