//! Finds the route that matches a request.

use std::cell::OnceCell;
use std::fmt;

use super::index::RouteIndex;
use super::pattern::{Groups, Pattern};
use super::{Dispatch, Request, Route, Rules, Table, template, url};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::wildcard;

/// Make one for many URLs: a route's pattern is compiled when it is first needed.
pub struct Matcher<'a> {
    pub table: &'a Table,
    patterns: Vec<OnceCell<Result<Pattern, String>>>,
    index: RouteIndex<'a>,
}

pub struct Found {
    pub index: usize,
    pub outcome: Dispatch,
}

/// Why a route did not match a request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Miss {
    Path,
    Pattern { key: String, pattern: String, value: String },
    Method(Vec<String>),
    Host(String),
    Header(String),
    Broken(String),
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path => f.write_str("the path differs"),
            Self::Pattern { key, pattern, value } => write!(f, "{key} is `{value}`, which does not fit `{pattern}`"),
            Self::Method(methods) => write!(f, "it takes only {}", methods.join(", ")),
            Self::Host(host) => write!(f, "it takes only the host {host}"),
            Self::Header(header) => write!(f, "it asks for the header [{header}]"),
            Self::Broken(reason) => write!(f, "its pattern does not compile: {reason}"),
        }
    }
}

/// A request in the form that routes are matched against.
pub(super) struct Subject<'a> {
    request: &'a Request,
    /// Decoded, if this router decodes. Up to CakePHP 2 the extension is taken off.
    path: Vec<u8>,
    pub extension: Option<String>,
}

/// The values that a route captured from a path.
pub(super) struct Taken {
    pub groups: Groups,
    pub extension: Option<String>,
}

impl<'a> Matcher<'a> {
    pub fn new(table: &'a Table) -> Self {
        Self { table, patterns: table.routes.iter().map(|_| OnceCell::new()).collect(), index: RouteIndex::new(table) }
    }

    /// Gives the first route that matches a path: its position in the order of trying, and how to name it.
    pub fn first_route(table: &'a Table) -> impl Fn(&str) -> Option<(usize, String)> {
        let (matcher, order) = (Self::new(table), table.order());
        move |path| {
            // If a pattern fails with an error on a path, it is unknown which route matches.
            let index = matcher.find(&Request::get(path)).ok()??.index;
            let route = &table.routes[index];
            Some((order.iter().position(|tried| *tried == index)?, format!("{} ({})", route.template, route.source())))
        }
    }

    pub fn find(&self, request: &Request) -> Result<Option<Found>> {
        let subject = self.subject(request);
        for index in self.candidates(&subject) {
            if let Ok(taken) = self.attempt(index, &subject)? {
                let route = &self.table.routes[index];
                let outcome = self.table.outcome(route, taken).map_err(|error| error.at(route.place.clone()))?;
                return Ok(Some(Found { index, outcome }));
            }
        }
        Ok(None)
    }

    /// The first of the `admitted` routes that matches the request before `route` is tried.
    pub fn rival(&self, request: &Request, route: usize, admitted: impl Fn(usize) -> bool) -> Result<Option<usize>> {
        let subject = self.subject(request);
        for index in self.candidates(&subject).into_iter().take_while(|index| *index != route) {
            if admitted(index) && self.attempt(index, &subject)?.is_ok() {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Why each route that comes before the matching one does not match.
    pub fn misses(&self, request: &Request) -> Result<Vec<(usize, Miss)>> {
        let (subject, found) = (self.subject(request), self.find(request)?.map(|found| found.index));
        let mut misses = Vec::new();
        for index in self.table.order().into_iter().take_while(|index| Some(*index) != found) {
            match self.attempt(index, &subject)? {
                Err(Miss::Path) => misses.push((index, self.unfit_value(index, &subject)?.unwrap_or(Miss::Path))),
                Err(miss) => misses.push((index, miss)),
                Ok(_) => {}
            }
        }
        Ok(misses)
    }

    /// Why a route's pattern does not compile, if it does not.
    pub fn fault(&self, index: usize) -> Option<&str> {
        self.pattern(index).as_ref().err().map(String::as_str)
    }

    /// A warning for each route tried so far that was skipped because its pattern is invalid, as PHP skips it.
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.patterns.iter().zip(&self.table.routes).filter_map(|(pattern, route)| {
            let reason = pattern.get()?.as_ref().err()?;
            Some(route.error(format!("this route never matches: {}", Miss::Broken(reason.clone()))))
        })
    }

    fn pattern(&self, index: usize) -> &Result<Pattern, String> {
        self.patterns[index].get_or_init(|| compile(&self.table.routes[index], self.table.rules))
    }

    fn subject<'r>(&self, request: &'r Request) -> Subject<'r> {
        let rules = self.table.rules;
        let (path, extension) = self.table.split_extension(&request.path);
        let path = match rules {
            Rules::Plain => url::decode_within_segments(path),
            _ if rules.before(2, 0) => path.into(),
            Rules::CakePhp(_) => url::decode_form(path),
        };
        Subject { request, path, extension }
    }

    /// The routes that may match, in the order in which they are tried.
    fn candidates(&self, subject: &Subject) -> Vec<usize> {
        let (rules, routes) = (self.table.rules, &self.table.routes);
        let mut indexes = self.index.candidates(&subject.path);
        if rules.groups_by_start() {
            let path = grouped_path(&subject.path, rules);
            indexes.sort_by_cached_key(|index| {
                let start = template::fixed_start(&routes[*index].template, rules);
                let exact =
                    rules.tries_exact_paths_first() && start == routes[*index].template && start.as_bytes() == path;
                (!exact, std::cmp::Reverse(start))
            });
        }
        indexes
    }

    fn attempt(&self, index: usize, subject: &Subject) -> Result<Result<Taken, Miss>> {
        let (route, rules, request) = (&self.table.routes[index], self.table.rules, subject.request);
        let pattern = match self.pattern(index) {
            Ok(pattern) => pattern,
            Err(reason) => return Ok(Err(Miss::Broken(reason.clone()))),
        };
        let Some(taken) = take(pattern, route, rules, subject)? else { return Ok(Err(Miss::Path)) };
        let unmet =
            route.header_conditions().find(|(header, values)| *header != "server" || !values.contains(&request.host));
        Ok(if !route.allows(&request.method, rules) {
            Err(Miss::Method(route.methods.clone()))
        } else if let Some(host) = route.host.as_ref().filter(|host| !wildcard::fits(host, &request.host)) {
            Err(Miss::Host(host.clone()))
        } else if let Some((header, _)) = unmet.filter(|_| rules.is_classic()) {
            Err(Miss::Header(header.to_owned()))
        } else {
            Ok(taken)
        })
    }

    /// The value that breaks a pattern, if the path would fit without the patterns.
    fn unfit_value(&self, index: usize, subject: &Subject) -> Result<Option<Miss>> {
        let (route, rules) = (&self.table.routes[index], self.table.rules);
        if route.patterns.is_empty() {
            return Ok(None);
        }
        let loose = Route { patterns: Default::default(), ..route.clone() };
        let Ok(pattern) = compile(&loose, rules) else { return Ok(None) };
        let groups = take(&pattern, &loose, rules, subject)?.map(|taken| taken.groups).unwrap_or_default();
        for (key, (_, value)) in template::keys(&route.template, rules).into_iter().zip(groups) {
            let (Some(pattern), value) = (route.pattern(key), String::from_utf8_lossy(&value)) else { continue };
            if !super::pattern::finds(&format!("^(?:{pattern})$"), &value, route.unicode)? {
                return Ok(Some(Miss::Pattern {
                    key: key.to_owned(),
                    pattern: pattern.to_owned(),
                    value: value.into(),
                }));
            }
        }
        Ok(None)
    }
}

fn compile(route: &Route, rules: Rules) -> Result<Pattern, String> {
    // PHP takes the first bare `#` for the end of the expression.
    let cuts = |pattern: &String| pattern.replace("\\\\", "").replace("\\#", "").contains('#');
    if rules != Rules::Plain && route.patterns.values().any(cuts) {
        return Err("a `#` must be written `\\#`".to_owned());
    }
    let named = |name: &str| !rules.before(1, 3) && (name == template::ARGS || !rules.before(2, 0));
    let regex = template::regex(route, rules, |name| if named(name) { format!("(?P<{name}>") } else { "(".to_owned() });
    Pattern::new(&format!("^{regex}{}", if rules == Rules::Plain { "\\z" } else { "$" }), route.unicode)
}

/// The path by which a group of routes is chosen.
fn grouped_path(path: &[u8], rules: Rules) -> &[u8] {
    if !rules.tries_exact_paths_first() || path == b"/" {
        return path;
    }
    &path[..path.iter().rposition(|byte| *byte != b'/').map_or(0, |last| last + 1)]
}

fn take(pattern: &Pattern, route: &Route, rules: Rules, subject: &Subject) -> Result<Option<Taken>> {
    let start = || template::fixed_start(&route.template, rules).as_bytes();
    if rules.groups_by_start() && !grouped_path(&subject.path, rules).starts_with(start()) {
        return Ok(None);
    }
    let sent = if rules == Rules::Plain { &subject.path } else { subject.request.path.as_bytes() };
    let ends_in =
        |extension: &&String| sent.strip_suffix(extension.as_bytes()).is_some_and(|rest| rest.ends_with(b"."));
    let extension = route.extensions.iter().find(ends_in);
    let path = if route.undecoded { sent } else { &subject.path };
    let path = &path[..path.len().saturating_sub(extension.map_or(0, |extension| extension.len() + 1))];
    let groups = pattern.groups(path).map_err(|error| error.at(route.place.clone()))?;
    Ok(groups.map(|groups| Taken { groups, extension: extension.or(subject.extension.as_ref()).cloned() }))
}

impl Table {
    /// Up to CakePHP 2, one extension is taken off before any route is tried. The path is cut where
    /// that extension first occurs, and to nothing if only its case differs from the listed one.
    fn split_extension<'p>(&self, path: &'p str) -> (&'p str, Option<String>) {
        let Some(listed) = &self.extensions else { return (path, None) };
        let last =
            path.rsplit_once('.').map(|(_, last)| last).filter(|last| last.chars().all(|c| c.is_ascii_alphanumeric()));
        let spelt = last.and_then(|last| match listed.as_slice() {
            [] => Some(last),
            listed => listed.iter().map(String::as_str).find(|name| name.eq_ignore_ascii_case(last)),
        });
        let path = spelt.map_or(path, |name| &path[..path.find(&format!(".{name}")).unwrap_or_default()]);
        let extension = spelt.and(last).filter(|last| !matches!(*last, "" | "0"));
        (path, extension.or(self.rules.before(2, 0).then_some("html")).map(str::to_owned))
    }
}
