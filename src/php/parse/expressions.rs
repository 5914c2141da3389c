//! Expressions.

use tree_sitter::Node;

use super::{BROKEN, SyntaxReader, literal, part, parts};
use crate::php::syntax::{Callee, Expr, Form, Item};
use crate::php::{Value, short_name};

const OPERATORS: [&str; 31] = [
    ".",
    "+",
    "-",
    "*",
    "/",
    "%",
    "**",
    "==",
    "!=",
    "===",
    "!==",
    "<",
    ">",
    "<=",
    ">=",
    "<=>",
    "&&",
    "||",
    "xor",
    "??",
    "&",
    "|",
    "^",
    "<<",
    ">>",
    "!",
    "~",
    "instanceof",
    "string",
    "array",
    "object",
];

/// The one spelling of an operator or cast.
fn operator(written: &str) -> &'static str {
    match written.to_ascii_lowercase().as_str() {
        "and" => "&&",
        "or" => "||",
        "<>" => "!=",
        "int" | "integer" => "int",
        "bool" | "boolean" => "bool",
        "float" | "double" | "real" => "float",
        other => OPERATORS.iter().find(|known| **known == other).unwrap_or(&""),
    }
}

impl SyntaxReader<'_> {
    pub(super) fn expression(&mut self, node: Node<'_>) -> Expr {
        if matches!(node.kind(), "parenthesized_expression" | "error_suppression_expression") {
            return self.nested(node, |reader| reader.first(node)).unwrap_or_else(|| literal(Value::Null, node));
        }
        let form = self.nested(node, |reader| reader.form(node)).flatten().unwrap_or(Form::Unreadable(BROKEN));
        let name = matches!(form, Form::Call(..)).then(|| node.child_by_field_name("name")).flatten();
        Expr { form, span: name.unwrap_or(node).start_byte()..node.end_byte() }
    }

    /// Null where the field is absent.
    pub(super) fn field(&mut self, node: Node<'_>, name: &str) -> Expr {
        node.child_by_field_name(name).map_or_else(|| literal(Value::Null, node), |child| self.expression(child))
    }

    pub(super) fn first(&mut self, node: Node<'_>) -> Expr {
        parts(node).first().map_or_else(|| literal(Value::Null, node), |child| self.expression(*child))
    }

    pub(super) fn all(&mut self, node: Node<'_>) -> Vec<Expr> {
        parts(node).into_iter().map(|child| self.expression(child)).collect()
    }

    fn boxed(&mut self, node: Node<'_>, name: &str) -> Box<Expr> {
        Box::new(self.field(node, name))
    }

    fn operator_of(&self, node: Node<'_>) -> Option<&str> {
        Some(self.written(node.child_by_field_name("operator")?))
    }

    fn form(&mut self, node: Node<'_>) -> Option<Form> {
        let kind = node.kind();
        Some(match kind {
            "string" | "encapsed_string" | "heredoc" | "nowdoc" => self.string(node),
            "integer" | "float" => Form::Literal(number(self.written(node))?),
            "boolean" => Form::Literal(self.written(node).eq_ignore_ascii_case("true").into()),
            "null" => Form::Literal(Value::Null),
            "name" | "qualified_name" | "relative_name" => self.constant(node),
            "variable_name" => Form::Variable(Box::new(literal(Value::Str(self.variable(node)), node))),
            "dynamic_variable_name" => Form::Variable(Box::new(self.first(node))),
            "array_creation_expression" => {
                Form::Array(parts(node).into_iter().filter_map(|item| self.item(item)).collect())
            }
            "list_literal" => Form::Array(self.targets(node)),
            "sequence_expression" | "print_intrinsic" => Form::Sequence(self.all(node)),
            "by_ref" => Form::Reference(Box::new(self.first(node))),
            "binary_expression" => self.binary(node)?,
            "anonymous_function" | "arrow_function" => self.closure(node),
            "match_expression" => self.matching(node)?,
            "throw_expression" => Form::Throw,
            "include_expression" | "include_once_expression" | "require_expression" | "require_once_expression" => {
                let (once, required) = (kind.contains("once"), kind.starts_with("require"));
                Form::Include { path: Box::new(self.first(node)), once, required }
            }
            "shell_command_expression" => Form::Unreadable("a shell command is never run"),
            _ if kind.ends_with("call_expression") || kind == "object_creation_expression" => self.call(node)?,
            _ if kind.ends_with("access_expression") || kind == "subscript_expression" => self.access(node)?,
            _ => self.operation(node)?,
        })
    }

    fn operation(&mut self, node: Node<'_>) -> Option<Form> {
        Some(match node.kind() {
            "assignment_expression" => Form::Assign(self.boxed(node, "left"), self.boxed(node, "right")),
            "reference_assignment_expression" => {
                let right = Expr { form: Form::Reference(self.boxed(node, "right")), span: node.byte_range() };
                Form::Assign(self.boxed(node, "left"), Box::new(right))
            }
            "augmented_assignment_expression" => Form::Update {
                operator: operator(self.operator_of(node)?.strip_suffix('=')?),
                target: self.boxed(node, "left"),
                operand: self.boxed(node, "right"),
                gives_old: false,
            },
            "update_expression" => Form::Update {
                operator: operator(self.operator_of(node)?.get(1..)?),
                target: self.boxed(node, "argument"),
                operand: Box::new(literal(1, node)),
                gives_old: !self.written(node).starts_with(['+', '-']),
            },
            "unary_op_expression" => Form::Unary(operator(self.operator_of(node)?), self.boxed(node, "argument")),
            "cast_expression" => {
                Form::Unary(operator(self.written(node.child_by_field_name("type")?)), self.boxed(node, "value"))
            }
            "conditional_expression" => {
                let then = node.child_by_field_name("body").map(|body| Box::new(self.expression(body)));
                Form::Ternary(self.boxed(node, "condition"), then, self.boxed(node, "alternative"))
            }
            _ => Form::Unreadable("this kind of expression is not evaluated"),
        })
    }

    fn constant(&self, node: Node<'_>) -> Form {
        let name = short_name(self.written(node));
        let path = &self.file.path;
        Form::Literal(match name.to_ascii_lowercase().as_str() {
            "__file__" => path.display().to_string().into(),
            "__dir__" => path.parent().unwrap_or(path).display().to_string().into(),
            "__namespace__" => self.namespace.as_str().into(),
            "__class__" => return Form::ClassConstant(Box::new(literal("self", node)), "class".into()),
            "true" => true.into(),
            "false" => false.into(),
            "null" => Value::Null,
            "exit" | "die" => return Form::Exit,
            _ => return Form::Constant(name.into()),
        })
    }

    fn binary(&mut self, mut node: Node<'_>) -> Option<Form> {
        let mut rest = Vec::new();
        while node.kind() == "binary_expression" {
            let (operator, right) = (operator(self.operator_of(node)?), node.child_by_field_name("right")?);
            rest.push((operator, if operator == "instanceof" { self.scope(right) } else { self.expression(right) }));
            node = node.child_by_field_name("left")?;
        }
        rest.reverse();
        Some(Form::Binary(Box::new(self.expression(node)), rest))
    }

    fn closure(&mut self, node: Node<'_>) -> Form {
        let used = part(node, "anonymous_function_use_clause").map(parts).unwrap_or_default();
        let used = used.into_iter().map(|name| (self.variable(name), name.kind() == "by_ref")).collect();
        Form::Closure(self.function(node), (node.kind() != "arrow_function").then_some(used))
    }

    fn matching(&mut self, node: Node<'_>) -> Option<Form> {
        let arms = parts(node.child_by_field_name("body")?).into_iter().map(|arm| {
            let conditions = arm.child_by_field_name("conditional_expressions").map(|list| self.all(list));
            (conditions.unwrap_or_default(), self.field(arm, "return_expression"))
        });
        let mut arms: Vec<_> = arms.collect();
        arms.sort_by_key(|(conditions, _)| conditions.is_empty());
        Some(Form::Match(self.boxed(node, "condition"), arms))
    }

    /// What stands before `::` or after `new`.
    fn scope(&mut self, node: Node<'_>) -> Expr {
        match node.kind() {
            "name" | "qualified_name" | "relative_name" | "relative_scope" => {
                literal(Value::Str(self.class_name(node)), node)
            }
            _ => self.expression(node),
        }
    }

    /// What stands after `->` or `::`.
    fn member(&mut self, node: Node<'_>) -> Option<Expr> {
        let name = node.child_by_field_name("name")?;
        Some(if name.kind() == "name" { literal(self.written(name), name) } else { self.expression(name) })
    }

    fn access(&mut self, node: Node<'_>) -> Option<Form> {
        let parts = parts(node);
        let (first, second) = (*parts.first()?, parts.get(1).copied());
        Some(match node.kind() {
            "subscript_expression" => {
                Form::Index(Box::new(self.expression(first)), second.map(|key| Box::new(self.expression(key))))
            }
            "class_constant_access_expression" => {
                Form::ClassConstant(Box::new(self.scope(first)), self.written(second?).into())
            }
            "scoped_property_access_expression" => {
                Form::StaticProperty(Box::new(self.scope(first)), self.variable(second?))
            }
            _ => Form::Property(Box::new(self.expression(first)), Box::new(self.member(node)?)),
        })
    }

    fn call(&mut self, mut node: Node<'_>) -> Option<Form> {
        let first = *parts(node).first()?;
        let callee = match (node.kind(), first.kind()) {
            ("function_call_expression", "name" | "qualified_name" | "relative_name") => {
                match short_name(self.written(first)).to_lowercase().as_str() {
                    "exit" | "die" => return Some(Form::Exit),
                    name => Callee::Function(name.into()),
                }
            }
            ("function_call_expression", _) => Callee::Value(self.expression(first)),
            ("scoped_call_expression", _) => Callee::Static(self.scope(first), self.member(node)?),
            ("object_creation_expression", "anonymous_class") => {
                node = first;
                Callee::Anonymous(self.class(first))
            }
            ("object_creation_expression", _) => Callee::New(self.scope(first)),
            _ => Callee::Method(self.expression(first), self.member(node)?),
        };
        let arguments = part(node, "arguments").map(parts).unwrap_or_default();
        if arguments.iter().any(|argument| argument.kind() == "variadic_placeholder") {
            return Some(Form::Unreadable("a callable made with `(...)` is not evaluated"));
        }
        Some(Form::Call(Box::new(callee), arguments.into_iter().filter_map(|item| self.item(item)).collect()))
    }

    fn item(&mut self, node: Node<'_>) -> Option<Item> {
        let parts = parts(node);
        let (value, before) = parts.split_last()?;
        let key = match before.first() {
            Some(key) if node.kind() != "argument" => Some(self.expression(*key)),
            Some(name) if name.kind() == "name" => Some(literal(self.written(*name), *name)),
            _ => None,
        };
        let spread = value.kind() == "variadic_unpacking";
        Some(Item { key, value: if spread { self.first(*value) } else { self.expression(*value) }, spread })
    }

    /// The elements of `list($a, , 'key' => $b)`, each with its key.
    fn targets(&mut self, node: Node<'_>) -> Vec<Item> {
        let (mut items, mut position, mut key) = (Vec::<Item>::new(), 0, None);
        for child in node.children(&mut node.walk()) {
            match child.kind() {
                "," => position += 1,
                "=>" => key = items.pop().map(|item| item.value),
                _ if child.is_named() && !child.is_extra() => {
                    let key = key.take().or_else(|| Some(literal(position, child)));
                    items.push(Item { key, value: self.expression(child), spread: false });
                }
                _ => {}
            }
        }
        items
    }
}

fn number(written: &str) -> Option<Value> {
    let digits = written.replace('_', "").to_ascii_lowercase();
    let (radix, rest) = [(16, "0x"), (2, "0b"), (8, "0o"), (8, "0")]
        .into_iter()
        .find_map(|(radix, prefix)| Some((radix, digits.strip_prefix(prefix).filter(|rest| !rest.is_empty())?)))
        .unwrap_or((10, &digits));
    i64::from_str_radix(rest, radix).map(Value::Int).ok().or_else(|| digits.parse().map(Value::Float).ok())
}
