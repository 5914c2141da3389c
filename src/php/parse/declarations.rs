//! Namespaces, imports, functions and classes.

use std::rc::Rc;

use tree_sitter::Node;

use super::{SyntaxReader, first_error, part, parts};
use crate::php::short_name;
use crate::php::syntax::{Class, Expr, Function, Name, Parameter, Stmt};

impl SyntaxReader<'_> {
    pub(super) fn declaration(&mut self, node: Node<'_>) -> Option<Stmt> {
        Some(match node.kind() {
            "namespace_definition" => {
                self.namespace = node.child_by_field_name("name").map_or("", |name| self.written(name)).to_owned();
                self.imports.clear();
                Stmt::Block(self.body(node))
            }
            "namespace_use_declaration" => {
                self.import(node);
                return None;
            }
            "const_declaration" => Stmt::Const(self.constants(node)),
            "function_static_declaration" => {
                Stmt::Static(parts(node).into_iter().filter_map(|one| self.initialised(one, "value")).collect())
            }
            "function_definition" => {
                let function = self.function(node);
                self.functions.push(function.name.to_lowercase().into());
                Stmt::Function(function)
            }
            "class_declaration" | "trait_declaration" => Stmt::Class(self.class(node)),
            _ => return None,
        })
    }

    fn import(&mut self, node: Node<'_>) {
        let prefix = part(node, "namespace_name").map_or(String::new(), |name| format!("{}\\", self.written(name)));
        for clause in parts(node.child_by_field_name("body").unwrap_or(node)) {
            let is_class = [node, clause].iter().all(|node| node.child_by_field_name("type").is_none());
            let Some(name) = parts(clause).first().map(|name| self.written(*name)).filter(|_| is_class) else {
                continue;
            };
            let alias = clause.child_by_field_name("alias").map_or(short_name(name), |alias| self.written(alias));
            self.imports.insert(alias.to_lowercase(), format!("{prefix}{name}").trim_start_matches('\\').into());
        }
    }

    pub(super) fn class_name(&self, node: Node<'_>) -> Name {
        let name = self.written(node);
        if let Some(absolute) = name.strip_prefix('\\') {
            return absolute.into();
        }
        let (first, rest) = name.split_at(name.find('\\').unwrap_or(name.len()));
        let first = first.to_lowercase();
        match self.imports.get(&first) {
            Some(imported) => format!("{imported}{rest}").into(),
            None if matches!(first.as_str(), "self" | "static" | "parent") => first.into(),
            None => self.in_namespace(if first == "namespace" { rest.trim_start_matches('\\') } else { name }),
        }
    }

    fn in_namespace(&self, name: &str) -> Name {
        if self.namespace.is_empty() { name.into() } else { format!("{}\\{name}", self.namespace).into() }
    }

    pub(super) fn variable(&self, node: Node<'_>) -> Name {
        self.written(node).trim_start_matches(['&', '$', ' ']).into()
    }

    fn initialised(&mut self, node: Node<'_>, field: &str) -> Option<(Name, Expr)> {
        Some((self.variable(node.child_by_field_name("name")?), self.field(node, field)))
    }

    fn constants(&mut self, node: Node<'_>) -> Vec<(Name, Expr)> {
        let elements = parts(node).into_iter().filter(|element| element.kind() == "const_element");
        let constants = elements.filter_map(|element| match parts(element)[..] {
            [name, value] => Some((self.written(name).into(), self.expression(value))),
            _ => None,
        });
        constants.collect()
    }

    pub(super) fn function(&mut self, node: Node<'_>) -> Rc<Function> {
        let listed = node.child_by_field_name("parameters").map(parts).unwrap_or_default();
        let parameters = listed.into_iter().filter_map(|parameter| {
            Some(Parameter {
                name: self.variable(parameter.child_by_field_name("name")?),
                default: parameter.child_by_field_name("default_value").map(|value| self.expression(value)),
                by_reference: parameter.child_by_field_name("reference_modifier").is_some(),
                variadic: parameter.kind() == "variadic_parameter",
                promoted: parameter.kind() == "property_promotion_parameter",
            })
        });
        let parameters = parameters.collect();
        let name = node.child_by_field_name("name");
        Rc::new(Function {
            file: self.file.clone(),
            name: name.map_or("", |name| self.written(name)).into(),
            parameters,
            body: match node.kind() {
                "arrow_function" => vec![Stmt::Return(self.field(node, "body"))],
                _ => self.body(node),
            },
            is_public: part(node, "visibility_modifier")
                .is_none_or(|word| self.written(word).eq_ignore_ascii_case("public")),
            span: name.unwrap_or(node).byte_range(),
        })
    }

    pub(super) fn class(&mut self, node: Node<'_>) -> Rc<Class> {
        let name = node.child_by_field_name("name");
        let place = self.file.source.place(name.unwrap_or(node).byte_range());
        let mut class = Class {
            name: name.map_or_else(|| format!("class@{place}").into(), |name| self.in_namespace(self.written(name))),
            parent: part(node, "base_clause").and_then(|base| base.named_child(0)).map(|name| self.class_name(name)),
            traits: Vec::new(),
            is_abstract: part(node, "abstract_modifier").is_some() || node.kind() == "trait_declaration",
            place,
            broken: None,
            file: self.file.clone(),
            constants: Vec::new(),
            properties: Vec::new(),
            statics: Vec::new(),
            methods: Vec::new(),
        };
        let members = node.child_by_field_name("body").map(parts).unwrap_or_default();
        for member in members.into_iter().chain(parts(node).into_iter().filter(Node::is_error)) {
            match member.kind() {
                "method_declaration" => class.methods.push(self.function(member)),
                _ if member.has_error() => {
                    class.broken.get_or_insert_with(|| self.file.source.place(first_error(member).byte_range()));
                }
                "const_declaration" => class.constants.extend(self.constants(member)),
                "property_declaration" => {
                    let is_static = part(member, "static_modifier").is_some();
                    let elements = parts(member).into_iter().filter(|element| element.kind() == "property_element");
                    let found = elements.filter_map(|element| self.initialised(element, "default_value"));
                    if is_static { &mut class.statics } else { &mut class.properties }.extend(found);
                }
                "use_declaration" => {
                    let names = parts(member).into_iter().filter(|name| name.kind() != "use_list");
                    class.traits.extend(names.map(|name| self.class_name(name)));
                }
                _ => {}
            }
        }
        Rc::new(class)
    }
}
