//! Scopes and resources: the shorthands that `routes.yml` shares with CakePHP 3 and later.

use indexmap::IndexMap;

use super::params::{self, Params};
use super::template::Template;
use super::{Class, Route, Rules};
use crate::base::inflect::{Inflector, dasherize, underscore};

pub const ID: &str = "[0-9]+";
pub const UUID: &str = "[A-Fa-f0-9]{8}-[A-Fa-f0-9]{4}-[A-Fa-f0-9]{4}-[A-Fa-f0-9]{4}-[A-Fa-f0-9]{12}";

/// What the routes inside a scope inherit.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub path: String,
    pub defaults: Params,
    pub name_prefix: String,
    pub class: Class,
    pub extensions: Vec<String>,
    pub middleware: Vec<String>,
}

impl Scope {
    pub fn enter(&self, path: &str, mut defaults: Params, name_prefix: &str) -> Self {
        self.defaults.iter().for_each(|(key, value)| params::fill(&mut defaults, key, value.clone()));
        Self {
            path: if self.path == "/" { path.to_owned() } else { format!("{}{path}", self.path) },
            defaults,
            name_prefix: format!("{}{name_prefix}", self.name_prefix),
            ..self.clone()
        }
    }

    /// Gives a route the settings of this scope, except the class, which the caller may have chosen.
    pub fn apply_to(&self, route: &mut Route, rules: Rules) {
        route.template.insert_str(0, &self.path);
        if !rules.is_classic() && route.template != "/" {
            route.template = route.template.replace("//", "/");
            route.template.truncate(route.template.trim_end_matches('/').len().max(usize::from(route.template == "/")));
        }
        if let Some(name) = &mut route.name {
            name.insert_str(0, &self.name_prefix);
        }
        if route.extensions.is_empty() {
            route.extensions.clone_from(&self.extensions);
        }
        route.extensions.iter_mut().for_each(|extension| extension.make_ascii_lowercase());
        if route.middleware.is_empty() {
            route.middleware.clone_from(&self.middleware);
        }
        self.defaults.iter().for_each(|(key, value)| params::fill(&mut route.defaults, key, value.clone()));
        route.add_implied_defaults(rules);
    }

    /// The two routes that reach every action of every controller.
    pub fn fallbacks(rules: Rules) -> [Route; 2] {
        let spelling = if rules.before(3, 8) { rules } else { Rules::Plain };
        let route = |template: &str, defaults: Params| Route {
            template: Template::parse(template, Rules::Plain).respell(spelling),
            defaults,
            ..Route::default()
        };
        let index = Params::from_iter([("action".to_owned(), "index".into())]);
        [route("/{controller}", index), route("/{controller}/{action}/*", Params::new())]
    }
}

/// The REST routes of one controller.
pub struct Resource {
    pub controller: String,
    pub path: String,
    pub id_pattern: String,
    /// Under the names by which `only` chooses them.
    pub actions: IndexMap<String, ResourceAction>,
    braces: bool,
}

pub struct ResourceAction {
    pub action: String,
    pub methods: Vec<String>,
    pub path: String,
}

impl Resource {
    pub fn new(controller: &str, rules: Rules) -> Self {
        let braces = !rules.before(4, 3);
        let id = if braces { "{id}" } else { ":id" };
        let actions = [
            ("index", "index", "GET", ""),
            ("create", "add", "POST", ""),
            ("view", "view", "GET", id),
            ("update", "edit", "PUT PATCH", id),
            ("delete", "delete", "DELETE", id),
        ];
        let actions = actions.map(|(name, action, methods, path)| {
            let methods = methods.split(' ').map(str::to_owned).collect();
            (name.to_owned(), ResourceAction { action: action.to_owned(), methods, path: path.to_owned() })
        });
        Self {
            controller: controller.to_owned(),
            path: if rules.before(4, 0) { underscore(controller) } else { dasherize(controller) },
            id_pattern: format!("{ID}|{UUID}"),
            actions: actions.into(),
            braces,
        }
    }

    pub fn routes(&self) -> impl Iterator<Item = Route> {
        self.actions.values().map(|ResourceAction { action, methods, path }| {
            let parts: Vec<&str> =
                [&self.path, path].into_iter().filter(|part| !part.is_empty()).map(String::as_str).collect();
            let target = [("controller", &self.controller), ("action", action)];
            Route {
                template: format!("/{}", parts.join("/")),
                methods: methods.clone(),
                defaults: target.into_iter().map(|(key, value)| (key.to_owned(), value.as_str().into())).collect(),
                patterns: [("id".to_owned(), self.id_pattern.clone())].into(),
                pass: vec!["id".to_owned()],
                ..Route::default()
            }
        })
    }

    /// The path below which nested resources lie, as `/posts/{post_id}`.
    pub fn nested_path(&self, inflector: &Inflector) -> String {
        let key = format!("{}_id", inflector.singular(&underscore(&self.controller)));
        if self.braces { format!("/{}/{{{key}}}", self.path) } else { format!("/{}/:{key}", self.path) }
    }
}
