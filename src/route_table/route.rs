//! One route, as plain data.

use indexmap::IndexMap;

use super::params::{self, Params};
use super::rules::Rules;
use crate::base::diagnostic::{Diagnostic, Place};

/// The only methods that CakePHP 4 and 5 accept.
pub const METHODS: [&str; 7] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];

/// Stands for a value or a pattern that cannot be known, in a route that is marked as not certain.
pub const UNKNOWN: &str = "?";

#[derive(Clone, Debug, Default)]
pub struct Route {
    pub template: String,
    pub name: Option<String>,
    /// Empty for any.
    pub methods: Vec<String>,
    /// `*` stands for any text.
    pub host: Option<String>,
    pub defaults: Params,
    pub patterns: IndexMap<String, String>,
    /// The parameters that are also passed to the action as arguments.
    pub pass: Vec<String>,
    /// The parameters that links take over from the current request.
    pub persist: Vec<String>,
    pub extensions: Vec<String>,
    pub class: Class,
    pub redirect: Option<Redirect>,
    /// Rules for named parameters on this route. With an empty set, it has none.
    pub named: Option<Params>,
    pub greedy_named: Option<bool>,
    pub middleware: Vec<String>,
    /// Patterns match characters and not bytes.
    pub unicode: bool,
    /// The path is matched without percent-decoding.
    pub undecoded: bool,
    /// CakePHP 1 adds this route by itself.
    pub built_in: bool,
    /// Why the app may lack this route, or match it in another way.
    pub doubt: Option<String>,
    pub place: Option<Place>,
}

/// How the names of controller and action are spelt in a URL.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Class {
    #[default]
    Plain,
    Dashed,
    Inflected,
    PluginShort,
    Entity,
    /// The app's own class, which is matched as a plain one.
    Custom(String),
}

impl Class {
    /// Each class with its names in `routes.yml` and in PHP.
    pub const SHIPPED: [(Self, &str, &str); 5] = [
        (Self::Plain, "plain", "Route"),
        (Self::Dashed, "dashed", "DashedRoute"),
        (Self::Inflected, "inflected", "InflectedRoute"),
        (Self::PluginShort, "plugin_short", "PluginShortRoute"),
        (Self::Entity, "entity", "EntityRoute"),
    ];

    /// Its names in `routes.yml` and in PHP.
    pub fn names(&self) -> (&str, &str) {
        match (self, Self::SHIPPED.iter().position(|(class, ..)| class == self)) {
            (Self::Custom(name), _) => (name, name),
            (_, at) => {
                let (_, word, name) = Self::SHIPPED[at.unwrap_or_default()];
                (word, name)
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Redirect {
    /// Without one, the route's defaults say where to go.
    pub url: Option<String>,
    pub status: u16,
    /// The request's passed and named arguments are kept in the redirect.
    pub keep_args: bool,
}

impl Route {
    /// A route to a target such as `Posts::view`.
    pub fn new(template: &str, target: &str) -> Self {
        Self {
            template: template.to_owned(),
            defaults: params::parse_target(target).unwrap_or_default(),
            ..Self::default()
        }
    }

    /// Makes this a redirect, and keeps a URL among the defaults where CakePHP does.
    pub fn set_redirect(&mut self, redirect: Redirect, rules: Rules) {
        match &redirect.url {
            Some(url) if rules.is_classic() => {
                self.defaults = Params::from_iter([("0".to_owned(), url.as_str().into())])
            }
            Some(url) => drop(self.defaults.shift_insert(0, "redirect".to_owned(), url.as_str().into())),
            None => {}
        }
        self.redirect = Some(redirect);
    }

    /// A placeholder's pattern. An unknown one matches any segment.
    pub fn pattern(&self, key: &str) -> Option<&str> {
        self.patterns.get(key).map(|pattern| if pattern == UNKNOWN && self.doubt.is_some() { "[^/]+" } else { pattern })
    }

    /// Its unknown parts: patterns, defaults or other settings.
    pub fn unknown_parts(&self) -> Vec<String> {
        let patterns = self.patterns.iter().filter(|(_, pattern)| *pattern == UNKNOWN);
        let defaults = self.defaults.iter().filter(|(_, value)| *value == UNKNOWN).map(|(key, _)| key.as_str());
        let others = [("host", self.host.as_slice()), ("name", self.name.as_slice()), ("methods", &self.methods)];
        let others = others.into_iter().chain([("extensions", &self.extensions[..]), ("passed arguments", &self.pass)]);
        let others = others.filter(|(_, values)| values.iter().any(|value| value == UNKNOWN)).map(|(what, _)| what);
        let parts = patterns.map(|(key, _)| format!("the pattern of `{key}`"));
        parts.chain(defaults.chain(others).map(|what| format!("`{what}`"))).filter(|_| self.doubt.is_some()).collect()
    }

    pub fn redirect_url(&self) -> Option<&str> {
        self.redirect.as_ref()?.url.as_deref()
    }

    /// Adds the defaults that CakePHP gives to every route.
    pub fn add_implied_defaults(&mut self, rules: Rules) {
        if rules == Rules::Plain || (rules.is_classic() && self.redirect_url().is_some()) {
            return;
        }
        params::fill(&mut self.defaults, "plugin", serde_json::Value::Null);
        let keeps_null = rules.is_classic() && rules.since(1, 3) && self.defaults.contains_key("action");
        let has_pattern = self.patterns.contains_key("action") && rules.since(1, 3);
        if !keeps_null && !has_pattern && params::given(&self.defaults, "action").is_none() {
            self.defaults.insert("action".to_owned(), "index".into());
        }
    }

    /// CakePHP 1 and 2 can ask for a request header with a default such as `[type]`.
    pub fn header_conditions(&self) -> impl Iterator<Item = (&str, Vec<String>)> {
        let headers =
            self.defaults.iter().filter_map(|(key, value)| Some((key.strip_prefix('[')?.strip_suffix(']')?, value)));
        headers.map(|(header, value)| (header, params::texts(value)))
    }

    pub fn allows(&self, method: &str, rules: Rules) -> bool {
        let listed = |method: &str| self.methods.iter().any(|allowed| allowed == method);
        self.methods.is_empty() || listed(method) || (rules == Rules::Plain && method == "HEAD" && listed("GET"))
    }

    /// `FILE:LINE`.
    pub fn source(&self) -> String {
        self.place.as_ref().map(ToString::to_string).unwrap_or_default()
    }

    #[track_caller]
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::input(message).at(self.place.clone())
    }
}
