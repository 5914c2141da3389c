//! Loads the routes of the app and of its plugins, as their `routes()` hooks do.

use std::path::{Path, PathBuf};

use super::RouterHost;
use crate::base::diagnostic::Place;
use crate::base::inflect::camelize;
use crate::cakephp::{AppPhp, Plugin};
use crate::php::{Array, Call, Object, Unknown, Value};
use crate::route_table::Unresolved;

/// Plugins of CakePHP's own that most apps load, and that have no routes.
const WITHOUT_ROUTES: [&str; 5] = ["Authentication", "Authorization", "Bake", "Cake/TwigView", "Migrations"];

/// Adds the plugins of `--with-plugin`. CakePHP 1 needs no loading: it takes each folder of `plugins`.
pub(super) fn add_given(php: &mut AppPhp, given: &[String], place: &Place) {
    let folders = if php.version().major == 1 { php.plugins_on_disk() } else { Vec::new() };
    for name in given.iter().map(|name| camelize(name)).chain(folders) {
        if !php.plugins().iter().any(|plugin| plugin.name == name && plugin.doubt.is_none()) {
            let mut options = Array::default();
            options.insert("routes", true);

            php.add_plugin(Plugin {
                path: folder_of(php, &name),
                name,
                options,
                added: true,
                place: place.clone(),
                doubt: None,
                object: None,
            });
        }
    }
}

/// A plugin may also lie directly in a package's root.
pub(super) fn folder_of(php: &AppPhp, name: &str) -> Option<PathBuf> {
    let beside =
        Some(php.framework.app.folder.join(name)).filter(|folder| php.version().config_folder(folder).is_dir());
    php.plugin_path(name).or(beside)
}

impl RouterHost {
    /// Runs the `routes()` of an application or plugin class, or else what its parent would do.
    pub(super) fn run_hook(&mut self, php: &mut AppPhp, owner: Option<&Object>, file: &Path, routes: &Value) {
        self.hooks.push(file.to_owned());
        if owner.and_then(|owner| php.call_method(self, owner, "routes", vec![routes.clone()])).is_none() {
            self.include_routes(php, owner, file, routes);
        }
        self.hooks.pop();
    }

    pub(super) fn include_routes(&mut self, php: &mut AppPhp, owner: Option<&Object>, file: &Path, routes: &Value) {
        if !file.is_file() {
            return;
        }
        let this = owner.map(|owner| ("this", Value::Object(owner.clone())));
        let variables: Vec<(&str, Value)> = [("routes", routes.clone())].into_iter().chain(this).collect();
        let place = crate::base::diagnostic::Source::new(file.display().to_string(), "").place(0..0);
        match php.include(self, file, &variables) {
            closure @ Value::Closure(_) => drop(php.call(self, &closure, vec![routes.clone()], &place)),
            Value::Unknown(cause) => self.unresolved(cause.place(), "what a routes file returns is not known", &cause),
            _ => {}
        }
    }

    /// Runs the application's `pluginRoutes()`, or else what its parent would do.
    pub(super) fn run_plugin_hooks(&mut self, php: &mut AppPhp, application: Option<&Object>, routes: &Value) {
        if application.and_then(|owner| php.call_method(self, owner, "pluginRoutes", vec![routes.clone()])).is_none() {
            self.all_plugin_routes(php, routes);
        }
    }

    pub(super) fn all_plugin_routes(&mut self, php: &mut AppPhp, routes: &Value) {
        for plugin in php.plugins().to_vec() {
            self.plugin_routes(php, &plugin, routes, false);
        }
    }

    /// `$routes->loadPlugin()`.
    pub(super) fn load_plugin(&mut self, php: &mut AppPhp, call: &Call, routes: &Value) {
        let name = call.value(0, "name");
        match php.plugins().iter().find(|plugin| Some(plugin.name.as_str()) == name.as_str()).cloned() {
            Some(plugin) => self.plugin_routes(php, &plugin, routes, true),
            None => {
                let cause = name.unknown().cloned().unwrap_or_else(|| {
                    Unknown::new("it is not loaded; name it with --with-plugin", call.place.clone())
                });
                self.unresolved(&call.place, "a plugin's routes were not read", &cause);
            }
        }
    }

    /// `CakePlugin::routes()` and `Plugin::routes()`, which take plugins in the order of their names.
    pub(super) fn load_plugin_routes(&mut self, php: &mut AppPhp, call: &Call) -> Value {
        let name = call.value(0, "name");
        if let Some(cause) = name.unknown() {
            self.unresolved(&call.place, "a plugin's routes were not read", cause);
        }
        let mut plugins = php.plugins().to_vec();
        plugins.retain(|plugin| name.is_null() || Some(plugin.name.as_str()) == name.as_str());
        plugins.sort_by(|a, b| a.name.cmp(&b.name));
        let routes = self.open(php, self.builders[0].clone());
        plugins.iter().for_each(|plugin| self.plugin_routes(php, plugin, &routes, false));
        true.into()
    }

    fn plugin_routes(&mut self, php: &mut AppPhp, plugin: &Plugin, routes: &Value, even_if_off: bool) {
        let classic = self.rules().is_classic();
        let object = self.rules().since(3, 6).then(|| php.plugin_object(self, plugin));
        let switch = match &object {
            _ if even_if_off => Ok(true),
            // `Plugin::load()` leaves routes off unless asked; `addPlugin()` has them on.
            Some(object) if plugin.added => php.has_hook(object, "routes"),
            _ => plugin.options.read(&"routes".into()).truth(),
        };
        if matches!(switch, Ok(false)) || (!self.plugins_done.insert(plugin.name.clone()) && !classic && !even_if_off) {
            return;
        }
        let Some(folder) = plugin.path.clone().or_else(|| folder_of(php, &plugin.name)) else {
            if WITHOUT_ROUTES.contains(&plugin.name.as_str()) {
                return;
            }
            let reason =
                format!("the plugin {} is not installed here, so any routes of its own are missing", plugin.name);
            return self.table.unresolved.push(Unresolved { place: plugin.place.clone(), reason });
        };
        let file = folder.join(if classic { "Config" } else { "config" }).join("routes.php");
        php.under_doubt(plugin.doubt.clone().or(switch.err()), |php| {
            self.run_hook(php, object.as_ref(), &file, routes)
        });
    }
}
