//! The routes that CakePHP 1 adds by itself, and that CakePHP 2 keeps in a file of its own.

use super::RouterHost;
use crate::base::diagnostic::Place;
use crate::base::inflect::underscore;
use crate::cakephp::AppPhp;
use crate::route_table::{Class, Params, Route};

const PLUGIN_PATHS: [&str; 3] = ["/:plugin", "/:plugin/:controller", "/:plugin/:controller/:action/*"];
const APP_PATHS: [&str; 2] = ["/:controller", "/:controller/:action/*"];

impl RouterHost {
    pub(super) fn connect_defaults(&mut self, php: &AppPhp, place: &Place) {
        self.start(php);
        let rules = self.rules();
        let mut plugins: Vec<&str> = php.plugins().iter().map(|plugin| plugin.name.as_str()).collect();
        plugins.sort_unstable();
        let pattern = plugins.into_iter().map(underscore).collect::<Vec<_>>().join("|");
        let plugin_doubt = php.plugins().iter().find_map(|plugin| plugin.doubt.clone());

        let prefixes: Vec<Option<String>> = self.table.prefixes.iter().cloned().map(Some).chain([None]).collect();
        let each = |paths: &'static [&'static str]| {
            prefixes.iter().flat_map(move |prefix| paths.iter().map(move |path| (prefix, *path)))
        };
        let for_plugins: Vec<_> = match () {
            () if pattern.is_empty() => Vec::new(),
            () if rules.since(1, 3) => each(&PLUGIN_PATHS).collect(),
            () => [(&None, PLUGIN_PATHS[2])]
                .into_iter()
                .chain(each(&PLUGIN_PATHS[1..]).filter(|(prefix, _)| prefix.is_some()))
                .collect(),
        };
        for (prefix, path) in for_plugins.into_iter().chain(each(&APP_PATHS)) {
            let mut route = Route {
                template: prefix.as_ref().map_or_else(|| path.to_owned(), |prefix| format!("/{prefix}{path}")),
                defaults: prefix
                    .iter()
                    .flat_map(|prefix| [("prefix".to_owned(), prefix.as_str().into()), (prefix.clone(), true.into())])
                    .collect::<Params>(),
                class: if path == PLUGIN_PATHS[0] { Class::PluginShort } else { self.builders[0].scope.class.clone() },
                built_in: rules.before(2, 0),
                ..Route::default()
            };
            let mut doubt = php.doubt().or(self.classic.prefix_doubt.clone().filter(|_| prefix.is_some()));
            if PLUGIN_PATHS.contains(&path) {
                route.patterns.insert("plugin".to_owned(), pattern.clone());
                doubt = doubt.or(plugin_doubt.clone());
            }
            self.add_classic(route, doubt, place);
        }
        self.connect_usual_named();
    }
}
