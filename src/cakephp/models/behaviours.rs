//! The behaviours of an app and its plugins, which may add associations to the models that use them.

use std::rc::Rc;

use super::{Model, homes};
use crate::base::inflect::underscore;
use crate::cakephp::{AppPhp, Runtime};
use crate::php::{Array, Class, Host, Unknown, Value};

/// A behaviour as a model asks for it.
#[derive(Clone)]
pub(super) struct Behaviour {
    /// `Audit`, `Blog.Audit`, or a class with its namespace.
    pub name: String,
    pub settings: Value,
    /// The unknown condition under which it is added.
    pub doubt: Option<Unknown>,
}

impl Behaviour {
    pub fn new(name: &str, settings: Value, doubt: Option<Unknown>) -> Self {
        let class = settings.as_array().and_then(|settings| settings.get("className")?.as_str());
        Self { name: class.unwrap_or(name).to_owned(), settings, doubt }
    }

    /// The settings, if this is CakePHP's own Tree.
    pub fn tree_settings(&self) -> Option<Rc<Array>> {
        ["Tree", "Cake\\ORM\\Behavior\\TreeBehavior"].contains(&self.name.as_str()).then(|| self.settings.to_array())
    }

    /// None for CakePHP's own behaviours.
    pub fn class(&self, php: &mut AppPhp, host: &mut dyn Host<Runtime>) -> Option<Rc<Class>> {
        if self.name.contains('\\') {
            return php.class(host, &self.name);
        }
        let (plugin, name) = self.name.split_at(self.name.rfind('.').map_or(0, |dot| dot + 1));
        let (_, home) = homes(php).into_iter().find(|(own, _)| own == plugin)?;
        let path = home.join(match php.version().major {
            1 => format!("models/behaviors/{}.php", underscore(name)),
            2 => format!("Model/Behavior/{name}Behavior.php"),
            _ => format!("src/Model/Behavior/{name}Behavior.php"),
        });
        if !path.is_file() {
            return None;
        }
        php.load_classes(host, &path);
        php.declarations(&path).ok()?.into_iter().find(|class| class.name.ends_with(&format!("{name}Behavior")))
    }
}

impl Model {
    /// Takes over the associations that a behaviour added to a copy of this model. If some of the behaviour's code
    /// could not be evaluated, only those are marked uncertain, and not what the model itself declares.
    pub(super) fn adopt(&mut self, changed: Model, doubt: Option<Unknown>) {
        let mut added = changed.associations;
        added.retain(|new| self.associations.iter().all(|own| own.alias != new.alias));
        for mut association in added {
            association.doubt = association.doubt.or(doubt.clone()).or(changed.doubt.clone());
            self.associations.push(association);
        }
        self.unread_behaviour = self.unread_behaviour.take().or(changed.doubt);
    }
}
