//! Reverse routing: from parameters to a URL.

mod classic;
mod grouped;
mod oldest;
mod origin;
mod plain;

use serde::Deserialize;
use serde_json::Value;

use super::params::{self, Params};
use super::{Class, Route, Rules, Table, pattern};
use crate::base::diagnostic::Result;
use crate::base::inflect::{dasherize, underscore};

pub use origin::Origin;

/// What a URL is wanted for.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct UrlTarget {
    pub name: Option<String>,
    pub params: Params,
    pub pass: Vec<Value>,
    pub named: Params,
    pub query: Params,
}

impl Table {
    /// The URL for a link on a page whose own parameters are `current`.
    pub fn generate(&self, link: &UrlTarget, current: &Params) -> Result<Option<String>> {
        let mut wanted = link.params.clone();
        params::append(&mut wanted, link.pass.iter().cloned());
        wanted.extend(link.named.clone());
        let mut query = wanted.shift_remove("?").as_ref().and_then(params::keyed).unwrap_or_default();
        query.extend(link.query.clone());
        let fragment = take(&mut wanted, "#").map(|fragment| format!("#{fragment}")).unwrap_or_default();
        let name = take(&mut wanted, "_name").or_else(|| link.name.clone());
        let full_key = if self.rules.is_classic() { "full_base" } else { "_full" };
        let is_full = self.rules != Rules::Plain && wanted.get(full_key) == Some(&Value::Bool(true));
        let base = Origin::of_url(self.base_url.as_deref().unwrap_or_default());
        let page = Origin::of_params(current);
        if is_full {
            wanted.shift_remove(full_key);
            if ["_scheme", "_ssl", "_https"].iter().any(|key| params::given(&wanted, key).is_some()) {
                base.host.iter().for_each(|host| params::fill(&mut wanted, "_host", host.as_str()));
            }
        }
        // From CakePHP 4 on, the base URL fills in a full URL's missing parts. Before, only the request does.
        let context = if self.rules.since(4, 0) { base.or(&page) } else { page.clone() };
        let url = match self.rules {
            Rules::Plain => plain::url(self, name.as_deref(), &wanted, &query, current)?,
            rules if !rules.is_classic() => grouped::url(self, name.as_deref(), wanted, &query, (current, &context))?,
            Rules::CakePhp(_) if name.is_some() => None,
            Rules::CakePhp(_) => Some(classic::url(self, wanted, current)? + &super::url::query_string(&query)),
        };
        let whole = |url: String| match url.starts_with('/') && is_full {
            true => {
                self.base_url.as_ref().map_or_else(|| page.text(), |base| base.trim_end_matches('/').to_owned()) + &url
            }
            false => url,
        };
        Ok(url.map(|url| whole(url) + &fragment))
    }
}

/// Removes a value, and gives it as text unless it is null.
fn take(wanted: &mut Params, key: &str) -> Option<String> {
    wanted.shift_remove(key).filter(|value| !value.is_null()).as_ref().map(params::text)
}

/// A link that names no action or controller means that of the current page.
fn inherit_target(wanted: &mut Params, current: &Params) {
    if params::filled(wanted, "action").is_none() {
        let same =
            params::filled(wanted, "controller").is_none() || wanted.get("controller") == current.get("controller");
        let action = current.get("action").filter(|_| same).cloned();
        wanted.insert("action".to_owned(), action.unwrap_or_else(|| "index".into()));
    }
    for key in ["controller", "plugin"] {
        params::fill(wanted, key, current.get(key).cloned());
    }
}

fn with_persisted(wanted: &Params, route: &Route, current: &Params) -> Params {
    let mut wanted = wanted.clone();
    for key in &route.persist {
        if let (None, Some(value)) = (params::given(&wanted, key), current.get(key)) {
            wanted.insert(key.clone(), value.clone());
        }
    }
    wanted
}

/// The route's defaults, less those of its placeholders. `None` if its class refuses the link.
fn fixed_defaults(route: &Route, keys: &[&str], wanted: &Params) -> Option<Params> {
    let mut defaults = route.defaults.clone();
    defaults.retain(|key, _| !keys.contains(&key.as_str()));
    if route.class == Class::PluginShort {
        let [controller, plugin] = ["controller", "plugin"].map(|key| params::given(wanted, key));
        if controller.is_some() && plugin.is_some() && controller != plugin {
            return None;
        }
        defaults.insert("controller".to_owned(), controller.cloned().into());
    }
    route.redirect.is_none().then_some(defaults)
}

/// Whether each value fits its pattern when that stands between `before` and `after`. CakePHP puts
/// no brackets round it, so that `en|de` lets `english` through.
fn fits_patterns(route: &Route, wanted: &Params, [before, after]: [&str; 2], unicode: bool) -> Result<bool> {
    for (key, regex) in route.patterns.keys().filter_map(|key| Some((key, route.pattern(key)?))) {
        let Some(value) = wanted.get(key) else { continue };
        let fits = pattern::finds(&format!("{before}{regex}{after}"), &params::text(value), unicode);
        if !fits.map_err(|error| error.at(route.place.clone()))? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// From the spelling in the code to that in a URL.
fn respell(values: &mut Params, class: &Class) {
    let (keys, spell): (&[&str], fn(&str) -> String) = match class {
        Class::Dashed => (&["controller", "plugin", "action"], dasherize),
        Class::Inflected | Class::PluginShort => (&["controller", "plugin"], underscore),
        Class::Plain | Class::Entity | Class::Custom(_) => return,
    };
    for key in keys {
        if let Some(value) = params::filled(values, key) {
            values.insert((*key).to_owned(), spell(&value).into());
        }
    }
}

/// Gives the first passed arguments to the placeholders that the route passes.
fn name_arguments(wanted: &mut Params, route: &Route) {
    for (position, key) in route.pass.iter().enumerate() {
        if params::given(wanted, key).is_none()
            && let Some(value) = take(wanted, &position.to_string())
        {
            wanted.insert(key.clone(), value.into());
        }
    }
}

/// The passed arguments that the route's defaults do not hold.
fn further_arguments(wanted: &Params, defaults: &Params) -> Vec<String> {
    let further = wanted.iter().filter(|(key, _)| params::is_position(key) && !defaults.contains_key(*key));
    further.map(|(_, value)| params::text(value)).collect()
}

fn has_all(wanted: &Params, defaults: &Params) -> bool {
    defaults.iter().all(|(key, value)| wanted.get(key).is_some_and(|wanted| params::alike(wanted, value)))
}

/// Puts passed arguments where the template has `*` or `**`.
fn fill_tail(path: &str, template: &str, arguments: &str) -> String {
    if template.contains("**") {
        path.replace("**", arguments).replace("%2F", "/")
    } else if template.contains('*') {
        path.replace('*', arguments)
    } else {
        path.to_owned()
    }
}
