//! Whether the controller and action that a route names are in the app's code.

use std::path::PathBuf;

use crate::base::diagnostic::nearest;
use crate::base::inflect::{camelize, underscore, variable};
use crate::cakephp::AppPhp;
use crate::php::{NoHost, short_name};
use crate::route_table::{Class, Route, Rules, params, template};

/// Words that show that a controller may have actions without a method.
const DYNAMIC: [&str; 5] = ["$scaffold", "Crud", "function __call", "function invokeAction", "function getAction"];

/// The booted app, in which controllers are looked up.
pub struct Code(pub(super) AppPhp);

pub enum Missing {
    Controller { class: String },
    Action { class: String, action: String, nearest: Option<String> },
}

impl Code {
    /// `None` also where it cannot be told, as in an app whose controllers are elsewhere.
    pub fn missing(&mut self, route: &Route) -> Option<Missing> {
        let rules = Rules::CakePhp(self.0.version());
        let keys = template::keys(&route.template, rules);
        if route.redirect.is_some()
            || route.doubt.is_some()
            || ["plugin", "prefix", "controller"].iter().any(|key| keys.contains(key))
        {
            return None;
        }
        let [plugin, prefix, controller, action] =
            ["plugin", "prefix", "controller", "action"].map(|key| params::filled(&route.defaults, key));
        let class = format!("{}Controller", camelize(&controller?.replace('-', "_")));
        let root = plugin.map_or(Some(self.0.framework.app.folder.clone()), |plugin| {
            super::plugins::folder_of(&self.0, &camelize(&plugin))
        })?;
        let (folder, file) = match () {
            () if rules.before(2, 0) => (root.join("controllers"), PathBuf::from(underscore(&class))),
            () if rules.is_classic() => (root.join("Controller"), PathBuf::from(&class)),
            () => (
                root.join("src/Controller"),
                prefix.iter().flat_map(|prefix| prefix.split('/')).map(camelize).chain([class.clone()]).collect(),
            ),
        };
        let file = folder.join(file).with_extension("php");
        if !file.is_file() {
            // CakePHP 1 ships a pages controller, and finds controllers in subfolders.
            let elsewhere = rules.is_classic() && (class == "PagesController" || in_subfolder(&folder, &file));
            return (folder.is_dir() && !elsewhere).then_some(Missing::Controller { class });
        }
        let action = action.filter(|_| !keys.contains(&"action"))?;
        let action = match prefix {
            Some(prefix) if rules.is_classic() => format!("{prefix}_{action}"),
            _ if route.class == Class::Dashed => variable(&action),
            _ => action,
        };
        let actions = self.actions(&file, &class)?;
        let nearest = nearest(&action, &actions).map(str::to_owned);
        (!actions.iter().any(|known| known.eq_ignore_ascii_case(&action))).then_some(Missing::Action {
            class,
            action,
            nearest,
        })
    }

    /// The public methods, if all that the class inherits from the app can be read.
    fn actions(&mut self, file: &std::path::Path, name: &str) -> Option<Vec<String>> {
        self.0.reset_limits();
        let class = self.0.declarations(file).ok()?.into_iter().find(|class| short_name(&class.name) == name)?;
        let mut lineage = vec![class.clone()];
        for inherited in class.parent.iter().chain(&class.traits) {
            lineage.extend(self.0.lineage(&mut NoHost, inherited));
        }
        let is_read = |name: &str| lineage.iter().any(|class| class.name.eq_ignore_ascii_case(name));
        let is_cakes = |name: &str| {
            name == "Controller"
                || name.starts_with("Cake\\")
                || (name == "AppController" && self.0.version().major == 1)
        };
        let whole = lineage
            .iter()
            .flat_map(|class| class.parent.iter().chain(&class.traits))
            .all(|name| is_read(name) || is_cakes(name));
        let dynamic = lineage.iter().any(|class| DYNAMIC.iter().any(|word| class.place.source().text().contains(word)));
        let methods = lineage.iter().flat_map(|class| class.methods()).filter(|(_, is_public)| *is_public);
        (whole && !dynamic).then(|| methods.map(|(name, _)| name.to_string()).collect())
    }
}

fn in_subfolder(folder: &std::path::Path, file: &std::path::Path) -> bool {
    let mut entries = folder.read_dir().into_iter().flatten().flatten();
    entries.any(|entry| file.file_name().is_some_and(|name| entry.path().join(name).is_file()))
}
