//! Finds routes that can never match, and other faults in a table.

mod language;
mod shadow;

use std::collections::HashMap;

use serde::Serialize;

use super::actions::{Unreached, fixed_target};
use super::php::{Code, Reached};
use crate::base::diagnostic::{Diagnostic, Place};
use crate::base::inflect::underscore;
use crate::route_table::{Matcher, Request, Route, Table};
use shadow::Verdict;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Shadowed,
    Extension,
    BadPattern,
    DuplicateName,
    MissingController,
    MissingAction,
    UnreachedAction,
}

impl Kind {
    pub fn name(self) -> String {
        underscore(&format!("{self:?}"))
    }
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub kind: Kind,
    /// Absent for an action that no route reaches.
    pub route: Option<usize>,
    /// The routes that match its URLs first, or that have its name.
    pub by: Vec<usize>,
    pub example: Option<String>,
    /// The method and host with which the example is to be requested.
    pub method: Option<String>,
    pub host: Option<String>,
    pub source: String,
    pub message: String,
    pub hint: String,
    #[serde(skip)]
    place: Option<Place>,
}

impl Finding {
    fn new(kind: Kind, route: Option<usize>, place: Option<Place>, message: String, hint: &str) -> Self {
        let (source, hint) = (place.as_ref().map(Place::to_string).unwrap_or_default(), hint.to_owned());
        Self { kind, route, by: Vec::new(), example: None, method: None, host: None, source, message, hint, place }
    }

    pub fn unreached(action: &Unreached, table: &Table) -> Self {
        let which = if table.unresolved.is_empty() { "route" } else { "known route" };
        let message = format!("no {which} reaches {}", action.action);
        let hint = "connect a route to it, make it protected, or remove it";
        Self::new(Kind::UnreachedAction, None, Some(action.place.clone()), message, hint)
    }

    pub fn diagnostic(&self) -> Diagnostic {
        Diagnostic::input(&self.message).at(self.place.clone()).hint(&self.hint)
    }
}

#[derive(Debug, Default, Serialize)]
pub struct Report {
    pub findings: Vec<Finding>,
    /// The routes that were proven neither reachable nor unreachable.
    pub unproven: Vec<usize>,
}

pub fn lint(table: &Table, mut code: Option<&mut Code>) -> Report {
    let (matcher, mut report, mut names) = (Matcher::new(table), Report::default(), HashMap::new());
    let prover = shadow::Prover::new(&matcher);
    for (index, route) in table.routes.iter().enumerate() {
        let finding = |kind, message, hint: &str| Finding::new(kind, Some(index), route.place.clone(), message, hint);
        let path = &route.template;
        if let Some(fault) = matcher.fault(index) {
            report.findings.push(finding(
                Kind::BadPattern,
                format!("the pattern of {path} does not compile: {fault}"),
                "fix the pattern",
            ));
        } else {
            match prover.judge(index) {
                Verdict::Alive => {}
                Verdict::Unproven => report.unproven.push(index),
                Verdict::Empty => {
                    let hint = "start the path with `/`, and take `^` and `$` out of its patterns";
                    report.findings.push(finding(Kind::BadPattern, format!("no URL fits {path}"), hint));
                }
                Verdict::Dead { by, example } => {
                    let takers: Vec<String> = by
                        .iter()
                        .map(|at| format!("{} ({})", table.routes[*at].template, table.routes[*at].source()))
                        .collect();
                    let message = format!(
                        "{path} can never match: its URLs, such as {} {}, go to {}",
                        example.method,
                        example.path,
                        takers.join(" and ")
                    );
                    let host = route.host.is_some().then_some(example.host);
                    let found = finding(
                        Kind::Shadowed,
                        message,
                        "move it up, narrow the other route with a pattern or a method, or remove it",
                    );
                    report.findings.push(Finding {
                        by,
                        example: Some(example.path),
                        method: Some(example.method),
                        host,
                        ..found
                    });
                }
            }
        }
        if let Some(extension) = lost_extension(route, &matcher) {
            let message =
                format!("{path} does not reach this route: `.{extension}` is taken off before paths are compared");
            report.findings.push(Finding {
                example: Some(path.clone()),
                ..finding(Kind::Extension, message, "take the extension out of the path")
            });
        }
        if let Some(name) = route.name.as_ref().filter(|_| route.doubt.is_none()) {
            let first = *names.entry(name).or_insert(index);
            if first != index {
                let message = format!("the name `{name}` is taken, at {}", table.routes[first].source());
                report.findings.push(Finding {
                    by: vec![first],
                    ..finding(Kind::DuplicateName, message, "rename one of the two")
                });
            }
        }
        let missing = |kind, target: String, hint: &str| {
            let doubt = route.doubt.as_ref().map(|doubt| format!(" (the route is not certain: {doubt})"));
            Some(finding(
                kind,
                format!("{path} leads to {target}, which does not exist{}", doubt.unwrap_or_default()),
                hint,
            ))
        };
        report.findings.extend(code.as_mut().and_then(|code| match fixed_target(route, table, code) {
            Reached::Action { .. } | Reached::Unknown => None,
            Reached::NoController { class } => {
                missing(Kind::MissingController, class, "add the controller, or remove the route")
            }
            Reached::NoAction { class, method, nearest } => {
                let hint = nearest.map(|name| format!("did you mean `{name}`?"));
                let hint = hint.as_deref().unwrap_or("add the action, or remove the route");
                missing(Kind::MissingAction, format!("{class}::{method}()"), hint)
            }
        }));
    }
    report
}

/// The extension with which a fixed path ends, if a request for exactly that path loses it.
fn lost_extension<'a>(route: &'a Route, matcher: &Matcher) -> Option<&'a str> {
    let (_, extension) =
        route.template.rsplit_once('.').filter(|(_, last)| last.chars().all(|c| c.is_ascii_alphanumeric()))?;
    let listed = matcher
        .table
        .extensions
        .as_ref()
        .is_some_and(|all| all.is_empty() || all.iter().any(|known| known.eq_ignore_ascii_case(extension)));
    let is_fixed = crate::route_table::template::keys(&route.template, matcher.table.rules).is_empty()
        && Request::get(&route.template).path == route.template;
    (is_fixed && route.doubt.is_none() && (listed || route.extensions.iter().any(|known| known == extension)))
        .then_some(extension)
}
