//! The route table: which route matches a URL, which URL leads to an action, and `routes.yml`.

pub mod file;
mod index;
mod matcher;
mod named;
mod outcome;
pub mod params;
pub mod pattern;
mod reverse;
mod route;
mod rules;
mod scope;
pub mod template;
pub mod url;

use crate::base::diagnostic::Place;

pub use matcher::{Found, Matcher, Miss};
pub use named::Named;
pub use outcome::{ActionCall, Dispatch};
pub use params::Params;
pub use reverse::{Origin, UrlTarget};
pub use route::{Class, METHODS, Redirect, Route, UNKNOWN};
pub use rules::Rules;
pub use scope::{ID, Resource, ResourceAction, Scope, UUID};
pub use url::Request;

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub rules: Rules,
    /// In the order of connection, which is not always the order in which they are tried.
    pub routes: Vec<Route>,
    pub unresolved: Vec<Unresolved>,
    /// Up to CakePHP 2: the extensions that are taken off every URL. An empty list means any.
    pub extensions: Option<Vec<String>>,
    /// Up to CakePHP 2: the prefixes, such as `admin`.
    pub prefixes: Vec<String>,
    /// Up to CakePHP 2: which segments are named parameters.
    pub named: Named,
    /// The app's `fullBaseUrl`.
    pub base_url: Option<String>,
}

/// A place that may add or change routes in a way that could not be worked out.
#[derive(Clone, Debug)]
pub struct Unresolved {
    pub place: Place,
    pub reason: String,
}

impl Table {
    pub fn new(rules: Rules) -> Self {
        Self { rules, ..Self::default() }
    }

    /// A copy with all but the routes.
    pub fn settings(&self) -> Self {
        Self {
            rules: self.rules,
            routes: Vec::new(),
            unresolved: self.unresolved.clone(),
            extensions: self.extensions.clone(),
            prefixes: self.prefixes.clone(),
            named: self.named.clone(),
            base_url: self.base_url.clone(),
        }
    }

    /// The indexes of the routes, in the order in which they are tried.
    pub fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.routes.len()).collect();
        if self.rules.groups_by_start() {
            order.sort_by_cached_key(|index| {
                let route = &self.routes[*index];
                let start = template::fixed_start(&route.template, self.rules);
                (std::cmp::Reverse(start), self.rules.tries_exact_paths_first() && start != route.template)
            });
        }
        order
    }
}
