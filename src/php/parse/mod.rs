//! Turns tree-sitter's tree into [`syntax`](super::syntax). What does not parse stays as a marker.

mod declarations;
mod expressions;
mod strings;

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use tree_sitter::{Node, Parser};

use super::Value;
use super::limits::{MAX_FILE_BYTES, MAX_NESTING};
use super::syntax::{Block, Expr, File, Foreach, Form, Loop, Name, Script, Stmt};
use crate::base::diagnostic::{Diagnostic, Place, Result, Source};

const BROKEN: &str = "this is not valid PHP";

pub(super) fn parse(source: Source, path: &Path) -> Result<Script> {
    let refused = |why: String| Diagnostic::input(format!("cannot read {}: {why}", source.name()));
    if source.text().len() > MAX_FILE_BYTES {
        return Err(refused(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20)));
    }
    let mut parser = Parser::new();
    parser.set_language(&tree_sitter_php::LANGUAGE_PHP.into()).map_err(|error| refused(error.to_string()))?;
    let tree = parser.parse(source.text(), None).ok_or_else(|| refused("the parser gave up".to_owned()))?;
    let mut reader = SyntaxReader {
        file: Rc::new(File { source: source.clone(), path: path.to_owned() }),
        text: source.text(),
        namespace: String::new(),
        imports: HashMap::new(),
        functions: Vec::new(),
        depth: 0,
        too_deep: None,
    };
    let root = tree.root_node();
    let body = if root.is_error() { vec![broken(root)] } else { reader.statements(parts(root)) };
    match reader.too_deep {
        Some(place) => Err(refused(format!("its code is nested more than {MAX_NESTING} deep")).at(place)),
        None => Ok(Script { file: reader.file, body, functions: reader.functions }),
    }
}

struct SyntaxReader<'a> {
    file: Rc<File>,
    text: &'a str,
    namespace: String,
    /// By alias, in lower case.
    imports: HashMap<String, Name>,
    functions: Vec<Name>,
    depth: usize,
    too_deep: Option<Place>,
}

/// The named children, less comments and the HTML between PHP tags.
fn parts(node: Node<'_>) -> Vec<Node<'_>> {
    let mut cursor = node.walk();
    let children = node.children(&mut cursor);
    children.filter(|child| child.is_error() || child.is_named() && !child.is_extra()).collect()
}

fn part<'t>(node: Node<'t>, kind: &str) -> Option<Node<'t>> {
    parts(node).into_iter().find(|child| child.kind() == kind)
}

/// The first spot below `node` that does not parse.
fn first_error(mut node: Node<'_>) -> Node<'_> {
    while let Some(child) = node.children(&mut node.walk()).find(Node::has_error) {
        node = child;
    }
    node
}

/// Code of PHP 4 and 5 that no longer parses may stand in a branch that is not taken.
fn is_broken_only_in_its_block(node: Node<'_>) -> bool {
    matches!(node.kind(), "if_statement" | "foreach_statement")
        && node.children(&mut node.walk()).filter(Node::has_error).all(|child| child.kind() == "compound_statement")
}

fn broken(node: Node<'_>) -> Stmt {
    Stmt::Unreadable(BROKEN, first_error(node).byte_range())
}

fn literal(value: impl Into<Value>, node: Node<'_>) -> Expr {
    Expr { form: Form::Literal(value.into()), span: node.byte_range() }
}

impl<'a> SyntaxReader<'a> {
    fn written(&self, node: Node<'_>) -> &'a str {
        self.text.get(node.byte_range()).unwrap_or_default()
    }

    fn nested<T>(&mut self, node: Node<'_>, read: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth >= MAX_NESTING {
            self.too_deep.get_or_insert_with(|| self.file.source.place(node.start_byte()..node.start_byte() + 1));
            return None;
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        Some(result)
    }

    fn statements<'t>(&mut self, nodes: impl IntoIterator<Item = Node<'t>>) -> Block {
        nodes.into_iter().filter_map(|node| self.nested(node, |reader| reader.statement(node)).flatten()).collect()
    }

    fn body(&mut self, node: Node<'_>) -> Block {
        self.statements(node.children_by_field_name("body", &mut node.walk()).filter(Node::is_named))
    }

    fn statement(&mut self, node: Node<'_>) -> Option<Stmt> {
        let kind = node.kind();
        // In these, a syntax error affects only the statement or member that contains it.
        let is_container = matches!(kind, "compound_statement" | "namespace_definition" | "function_definition")
            || matches!(kind, "class_declaration" | "trait_declaration");
        if node.has_error() && !is_container && !is_broken_only_in_its_block(node) {
            return Some(broken(node));
        }
        Some(match kind {
            "expression_statement" => Stmt::Expr(self.first(node)),
            "echo_statement" => Stmt::Expr(Expr { form: Form::Sequence(self.all(node)), span: node.byte_range() }),
            "compound_statement" | "colon_block" | "declare_statement" => {
                let mut block = self.statements(parts(node));
                let last = node.children(&mut node.walk()).last();
                block.extend(last.filter(Node::is_missing).map(broken));
                Stmt::Block(block)
            }
            "if_statement" => self.conditional(node),
            "switch_statement" => self.switch(node)?,
            "while_statement" | "do_statement" | "for_statement" => self.repetition(node),
            "foreach_statement" => self.foreach(node)?,
            "break_statement" => Stmt::Break(self.levels(node)),
            "continue_statement" => Stmt::Continue(self.levels(node)),
            "return_statement" => Stmt::Return(self.first(node)),
            "exit_statement" => Stmt::Expr(Expr { form: Form::Exit, span: node.byte_range() }),
            "try_statement" => self.attempt(node),
            "unset_statement" => Stmt::Unset(self.all(node)),
            "global_declaration" => Stmt::Global(parts(node).into_iter().map(|name| self.variable(name)).collect()),
            "goto_statement" => Stmt::Unreadable("`goto` is not followed", node.byte_range()),
            _ => return self.declaration(node),
        })
    }

    fn levels(&self, node: Node<'_>) -> usize {
        let written = parts(node).first().map(|levels| self.written(*levels).trim_matches(['(', ')']));
        written.and_then(|levels| levels.parse().ok()).unwrap_or(1).max(1)
    }

    fn conditional(&mut self, mut node: Node<'_>) -> Stmt {
        let mut branches = Vec::new();
        loop {
            branches.push((self.field(node, "condition"), self.body(node)));
            let mut otherwise = None;
            for clause in node.children_by_field_name("alternative", &mut node.walk()) {
                match clause.kind() {
                    "else_if_clause" => branches.push((self.field(clause, "condition"), self.body(clause))),
                    _ => otherwise = clause.child_by_field_name("body").or(otherwise),
                }
            }
            match otherwise {
                Some(next) if next.kind() == "if_statement" => node = next,
                _ => return Stmt::If(branches, self.statements(otherwise)),
            }
        }
    }

    fn switch(&mut self, node: Node<'_>) -> Option<Stmt> {
        let cases = parts(node.child_by_field_name("body")?).into_iter().map(|case| {
            let value = case.child_by_field_name("value");
            let body = self.statements(parts(case).into_iter().filter(|part| Some(*part) != value));
            (value.map(|value| self.expression(value)), body)
        });
        let cases = cases.collect();
        Some(Stmt::Switch(self.field(node, "condition"), cases))
    }

    fn repetition(&mut self, node: Node<'_>) -> Stmt {
        let mut optional = |name| node.child_by_field_name(name).map(|part| self.expression(part));
        let (start, step) = (optional("initialize"), optional("update"));
        let condition = optional("condition").unwrap_or_else(|| literal(true, node));
        let repeated = Loop { condition, tests_first: node.kind() != "do_statement", step, body: self.body(node) };
        Stmt::Block(start.map(Stmt::Expr).into_iter().chain([Stmt::Loop(Box::new(repeated))]).collect())
    }

    fn foreach(&mut self, node: Node<'_>) -> Option<Stmt> {
        let [subject, target, ..] = parts(node)[..] else { return None };
        let (key, value) = match parts(target)[..] {
            [key, value] if target.kind() == "pair" => (Some(self.expression(key)), value),
            _ => (None, target),
        };
        let (subject, value) = (self.expression(subject), self.expression(value));
        Some(Stmt::Foreach(Box::new(Foreach { subject, key, value, body: self.body(node) })))
    }

    fn attempt(&mut self, node: Node<'_>) -> Stmt {
        let caught = part(node, "catch_clause")
            .map(|clause| (clause.child_by_field_name("name").map(|name| self.variable(name)), self.body(clause)));
        let finally = part(node, "finally_clause").map(|clause| self.body(clause)).unwrap_or_default();
        Stmt::Try { body: self.body(node), caught, finally }
    }
}
