//! Reads `routes.yml`.

use indexmap::IndexMap;
use serde_json::Value;

use super::VERSION;
use crate::base::diagnostic::{Diagnostic, Result, Source, Spanned, did_you_mean};
use crate::base::inflect::Inflector;
use crate::base::yaml::{self, Fields, Kind, Node};
use crate::route_table::params::{self, Params};
use crate::route_table::template::Template;
use crate::route_table::{Class, Named, Redirect, Resource, Route, Rules, Scope, Table, template};

/// The keys that a route may have, and that a scope passes on to its routes.
const SHARED: [&str; 8] = ["defaults", "patterns", "methods", "host", "persist", "extensions", "class", "middleware"];
const ROUTE: [&str; 14] = [
    "path",
    "to",
    "name",
    "pass",
    "redirect",
    "status",
    "keep_args",
    "named",
    "greedy_named",
    "unicode",
    "undecoded",
    "custom_class",
    "built_in",
    "doubt",
];

pub fn read(source: &Source, inflector: &Inflector) -> Result<Table> {
    let root = yaml::strict(source)?;
    // The version goes first: a newer file may have keys that this release does not know.
    if let Some(version) = root.keyed()?.get("version")
        && !(1..=VERSION).contains(&version.parse("a whole number")?)
    {
        let message = format!("this file has version {}, and this cake reads only version {VERSION}", version.text()?);
        return Err(version.error(message).hint("install a newer cake"));
    }
    let fields = root.fields(&["version", "cakephp", "extensions", "prefixes", "named", "routes"])?;
    let version = fields.read("cakephp", |node| node.text()?.parse().map_err(|why: &str| node.error(why)))?;
    let mut reader = RoutesFileReader { table: Table::new(version.map_or(Rules::Plain, Rules::CakePhp)), inflector };
    let mut inherited = Inherited::default();
    if reader.table.rules.is_classic() {
        reader.table.extensions =
            fields.read("extensions", |node| Ok(words(node)?.into_iter().filter(|word| word != "*").collect()))?;
        reader.table.prefixes = list(&fields, "prefixes")?;
        reader.table.named = fields.read("named", named)?.unwrap_or_default();
    } else {
        reader.refuse(&fields, &["prefixes", "named"])?;
        inherited.scope.extensions = list(&fields, "extensions")?;
    }
    reader.entries(&fields, &inherited)?;
    Ok(reader.table)
}

/// The parameters for a target such as `Posts::view`.
pub fn target(text: &Spanned<String>) -> Result<Params> {
    params::parse_target(&text.value).ok_or_else(|| {
        Diagnostic::input("expected a controller and an action")
            .at(text.place.clone())
            .hint("write it as `Posts::view`, or `Plugin.Prefix/Posts::view`")
    })
}

struct RoutesFileReader<'a> {
    table: Table,
    inflector: &'a Inflector,
}

#[derive(Clone, Default)]
struct Inherited {
    scope: Scope,
    patterns: IndexMap<String, String>,
    methods: Vec<String>,
    host: Option<String>,
    persist: Vec<String>,
}

impl RoutesFileReader<'_> {
    fn entries(&mut self, fields: &Fields, outer: &Inherited) -> Result<()> {
        fields.read("routes", Node::list)?.unwrap_or_default().iter().try_for_each(|node| self.entry(node, outer))
    }

    fn entry(&mut self, node: &Node, outer: &Inherited) -> Result<()> {
        let kind = ["scope", "resources", "fallbacks"]
            .into_iter()
            .find(|key| node.keyed().is_ok_and(|fields| fields.written(key).is_some()));
        let own: &[&str] = match kind {
            Some("scope") => &["scope", "name_prefix", "routes"],
            Some("resources") => &["resources", "path", "only", "routes"],
            Some(_) => &["fallbacks"],
            None => &ROUTE,
        };
        let fields = node.fields(&[own, &SHARED].concat())?;
        let mut inner = self.inherit(&fields, outer)?;
        match kind {
            Some("scope") => {
                let name_prefix = fields.read("name_prefix", Node::text)?.unwrap_or_default();
                inner.scope = inner.scope.enter(
                    self.path(fields.require("scope")?)?.trim_end_matches('/'),
                    Params::new(),
                    name_prefix,
                );
                self.entries(&fields, &inner)
            }
            Some("resources") => self.resources(node, &fields, inner),
            Some(_) => {
                if fields.require("fallbacks")?.boolean()? {
                    Scope::fallbacks(self.table.rules).into_iter().for_each(|route| self.add(route, node, &inner));
                }
                Ok(())
            }
            None => self.route(node, &fields, inner),
        }
    }

    fn inherit(&self, fields: &Fields, outer: &Inherited) -> Result<Inherited> {
        if self.table.rules.is_classic() {
            self.refuse(
                fields,
                &["host", "extensions", "middleware", "name", "name_prefix", "resources", "unicode", "undecoded"],
            )?;
        } else {
            self.refuse(fields, &["named", "greedy_named"])?;
        }
        let mut inner = outer.clone();
        inner.scope = outer.scope.enter("", fields.read("defaults", map)?.unwrap_or_default(), "");
        for entry in fields.read("patterns", Node::entries)?.unwrap_or_default() {
            let pattern = entry.value.text().map_err(|error| error.hint("put the pattern in single quotes"))?;
            inner.patterns.insert(entry.key.value.clone(), pattern.to_owned());
        }
        let Inherited { scope, methods, persist, .. } = &mut inner;
        for (key, values) in [
            ("methods", &mut *methods),
            ("persist", persist),
            ("extensions", &mut scope.extensions),
            ("middleware", &mut scope.middleware),
        ] {
            if let Some(node) = fields.get(key) {
                *values = words(node)?;
            }
        }
        if let Some(method) = methods.iter().find(|method| !method.chars().all(|c| c.is_ascii_alphabetic() || c == '-'))
        {
            return Err(fields
                .require("methods")?
                .error(format!("`{method}` is not a method"))
                .hint("write a list, as `[GET, POST]`"));
        }
        if !self.table.rules.before(4, 0) {
            methods.iter_mut().for_each(|method| method.make_ascii_uppercase());
        }
        inner.host = fields.read("host", Node::text)?.map(str::to_owned).or(inner.host);
        if let Some(node) = fields.get("class") {
            let choices: Vec<(&str, usize)> = Class::SHIPPED.iter().map(|(_, word, _)| *word).zip(0..).collect();
            inner.scope.class = Class::SHIPPED[node.choice("class", &choices)?].0.clone();
        }
        Ok(inner)
    }

    fn route(&mut self, node: &Node, fields: &Fields, mut inner: Inherited) -> Result<()> {
        let rules = self.table.rules;
        let flag = |key| fields.read(key, Node::boolean).map(Option::unwrap_or_default);
        let text = |key| fields.read(key, |node| node.text().map(str::to_owned));
        let mut route = Route {
            template: self.path(fields.require("path")?)?.to_owned(),
            name: text("name")?,
            defaults: fields.read("to", |to| target(&to.spanned()?))?.unwrap_or_default(),
            pass: list(fields, "pass")?,
            named: fields.read("named", |node| Ok(Named::rules_from(&value(node)?)))?,
            greedy_named: fields.read("greedy_named", Node::boolean)?,
            unicode: flag("unicode")?
                || (rules == Rules::Plain && !inner.patterns.values().all(|pattern| pattern.is_ascii())),
            undecoded: flag("undecoded")?,
            built_in: flag("built_in")?,
            doubt: text("doubt")?,
            ..Route::default()
        };
        if let Some(class) = text("custom_class")? {
            route.doubt.get_or_insert_with(|| format!("{class} is the app's own route class"));
            inner.scope.class = Class::Custom(class);
        }
        if let Some(to) = fields.get("redirect") {
            let status = fields.read("status", |node| {
                Some(node.parse("a status")?)
                    .filter(|status| (300..400).contains(status))
                    .ok_or_else(|| node.error("expected a status from 300 to 399"))
            })?;
            let url = match &to.kind {
                Kind::Scalar { text, .. } if text.starts_with('/') || params::parse_target(text).is_none() => {
                    Some(text.clone())
                }
                Kind::Scalar { .. } => {
                    target(&to.spanned()?).map(|found| route.defaults.extend(found)).map(|()| None)?
                }
                _ => map(to).map(|found| route.defaults.extend(found)).map(|()| None)?,
            };
            route.set_redirect(Redirect { url, status: status.unwrap_or(301), keep_args: flag("keep_args")? }, rules);
        } else if let Some(stray) = ["status", "keep_args"].into_iter().find_map(|key| fields.get(key)) {
            return Err(stray.error("this belongs to a redirect").hint("add `redirect:`, or take it out"));
        }
        self.add(route, node, &inner);
        self.check_names(fields)
    }

    /// A mistyped name under `patterns` or `pass` would silently do nothing. CakePHP allows it.
    fn check_names(&self, fields: &Fields) -> Result<()> {
        let Some(route) = self.table.routes.last().filter(|_| self.table.rules == Rules::Plain) else { return Ok(()) };
        let mut known = template::keys(&route.template, Rules::Plain);
        known.extend(route.defaults.keys().map(String::as_str));
        let patterns =
            fields.read("patterns", Node::entries)?.unwrap_or_default().iter().map(|entry| Ok(entry.key.clone()));
        for name in
            patterns.chain(fields.get("pass").map(Node::one_or_many).unwrap_or_default().iter().map(Node::spanned))
        {
            let name = name?;
            if !known.contains(&name.value.as_str()) {
                let message = format!("the path {} has no `{{{}}}`", route.template, name.value);
                return Err(route
                    .error(message)
                    .at(name.place)
                    .hint(did_you_mean(&name.value, &template::keys(&route.template, Rules::Plain))));
            }
        }
        Ok(())
    }

    fn resources(&mut self, node: &Node, fields: &Fields, mut inner: Inherited) -> Result<()> {
        let mut resource = Resource::new(fields.require("resources")?.text()?, self.table.rules);
        if let Some(path) = fields.read("path", Node::text)? {
            resource.path = path.trim_matches('/').to_owned();
        }
        if let Some(pattern) = inner.patterns.shift_remove("id") {
            resource.id_pattern = pattern;
        }
        if let Some(only) = fields.get("only") {
            let names: Vec<(&str, usize)> = resource.actions.keys().map(String::as_str).zip(0..).collect();
            let chosen =
                only.one_or_many().iter().map(|name| name.choice("action", &names)).collect::<Result<Vec<_>>>()?;
            let mut positions = 0..;
            resource.actions.retain(|_, _| positions.next().is_some_and(|at| chosen.contains(&at)));
        }
        for mut route in resource.routes() {
            if self.table.rules == Rules::Plain && !route.template.contains("{id}") {
                route.patterns.clear();
                route.pass.clear();
            }
            self.add(route, node, &inner);
        }
        inner.scope = inner.scope.enter(&resource.nested_path(self.inflector), Params::new(), "");
        self.entries(fields, &inner)
    }

    fn add(&mut self, mut route: Route, node: &Node, from: &Inherited) {
        let rules = self.table.rules;
        let template = format!("{}{}", from.scope.path, route.template);
        let keys = template::keys(&template, rules);
        let applies = |key: &String| rules != Rules::Plain || keys.contains(&key.as_str());
        route.patterns.extend(
            from.patterns.iter().filter(|(key, _)| applies(key)).map(|(key, pattern)| (key.clone(), pattern.clone())),
        );
        if route.methods.is_empty() {
            route.methods.clone_from(&from.methods);
        }
        (route.host, route.persist, route.class) = (from.host.clone(), from.persist.clone(), from.scope.class.clone());
        route.place =
            Some(node.entries().ok().and_then(<[_]>::first).map_or(&node.place, |entry| &entry.key.place).clone());
        from.scope.apply_to(&mut route, rules);
        self.table.routes.push(route);
    }

    fn path<'n>(&self, node: &'n Node) -> Result<&'n str> {
        let path = node.text()?;
        if self.table.rules != Rules::Plain {
            return Ok(path);
        }
        let text = Template::parse(path, Rules::Plain).fill(str::to_owned, |_| "key".to_owned());
        let problem = match () {
            () if !path.starts_with('/') => "a path starts with `/`",
            () if text.contains("/:") => "a placeholder is written `{name}`, not `:name`",
            () if text.contains(['{', '}']) => {
                "a placeholder is a name in braces, as `{id}`; its pattern goes under `patterns`"
            }
            () if text.contains('*') => "`*` and `**` can only be the last segment",
            () => return Ok(path),
        };
        Err(node.error(format!("cannot use the path {path}")).hint(problem))
    }

    fn refuse(&self, fields: &Fields, keys: &[&str]) -> Result<()> {
        keys.iter().find_map(|key| Some((key, fields.get(key)?))).map_or(Ok(()), |(key, node)| {
            Err(node
                .error(format!("`{key}` has no meaning here by the rules of {}", self.table.rules))
                .hint("take it out, or change `cakephp:` at the top of the file"))
        })
    }
}

fn named(node: &Node) -> Result<Named> {
    let fields = node.fields(&["separator", "greedy", "rules"])?;
    Ok(Named {
        separator: fields.read("separator", Node::text)?.unwrap_or(":").to_owned(),
        greedy: fields.read("greedy", Node::boolean)?.unwrap_or(true),
        rules: fields.read("rules", value)?.as_ref().map(Named::rules_from).unwrap_or_default(),
    })
}

fn words(node: &Node) -> Result<Vec<String>> {
    node.one_or_many().iter().map(|word| Ok(word.text()?.to_owned())).collect()
}

fn list(fields: &Fields, key: &str) -> Result<Vec<String>> {
    Ok(fields.read(key, words)?.unwrap_or_default())
}

fn map(node: &Node) -> Result<Params> {
    node.entries()?.iter().map(|entry| Ok((entry.key.value.clone(), value(&entry.value)?))).collect()
}

/// Only `true`, `false` and numbers in their usual spelling are not text: `no` may be a language.
fn value(node: &Node) -> Result<Value> {
    Ok(match &node.kind {
        Kind::Null => Value::Null,
        Kind::Scalar { text, quoted } => {
            let typed = text.parse::<Value>().ok().filter(|typed| !quoted && (typed.is_boolean() || typed.is_number()));
            typed.filter(|typed| typed.to_string().as_str() == text).unwrap_or_else(|| text.as_str().into())
        }
        Kind::List(items) => items.iter().map(value).collect::<Result<_>>()?,
        Kind::Map(_) => map(node)?.into(),
    })
}
