//! The static methods of `Router` in CakePHP 3 and 4, which open a builder of their own.

use super::builder::options_and_callback;
use super::options::ArgumentReader;
use super::{COLLECTION, RouterHost};
use crate::cakephp::AppPhp;
use crate::php::{Call, Value};

impl RouterHost {
    pub(super) fn router_call(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        let mut read = ArgumentReader(php.doubt());
        let mut root = self.builders[0].clone();
        self.work += root.weight();
        let first = call.value(0, "");
        match &*call.name {
            "defaultrouteclass" | "extensions" if first.is_null() => return self.getter(0, call),
            "defaultrouteclass" => root.scope.class = read.class(&first).unwrap_or_default(),
            "extensions" => {
                if call.arg(1, "merge").is_some_and(|merge| merge.truth().is_ok_and(|merge| !merge)) {
                    root.scope.extensions.clear();
                }
                root.scope.extensions.extend(read.list(&first));
            }
            "createroutebuilder" => {
                root.scope.path = read.text(&first).unwrap_or_default();
                root.doubt = root.doubt.or(read.0);
                return Some(self.open(php, root));
            }
            "connect" | "redirect" => {
                self.builders.push(root);
                return self.builder_call(php, self.builders.len() - 1, call).map(|_| Value::Null);
            }
            "scope" | "prefix" | "plugin" => {
                let (mut options, callback) = options_and_callback(call);
                if &*call.name == "plugin" {
                    let kept = ["path", "_namePrefix"].map(|key| (key, options.read(&key.into())));
                    options = Default::default();
                    kept.into_iter()
                        .filter(|(_, value)| !value.is_null())
                        .for_each(|(key, value)| options.insert(key, value));
                }
                if let Some(class) = options.remove("routeClass").and_then(|class| read.class(&class)) {
                    root.scope.class = class;
                }
                if let Some(extensions) = options.remove("extensions") {
                    root.scope.extensions = read.list(&extensions);
                }
                root.doubt = root.doubt.or(read.0);
                self.builders.push(root);
                let call = Call { args: vec![first, options.into(), callback], ..call.clone() };
                return self.builder_call(php, self.builders.len() - 1, &call);
            }
            "getroutecollection" => return Some(php.host_object(COLLECTION, 0)),
            "fullbaseurl" if !first.is_null() => return Some(self.set_base_url(php, first)),
            "reload" if self.table.routes.is_empty() => return Some(Value::Null),
            _ => return None,
        }
        root.doubt = root.doubt.or(read.0);
        self.builders[0] = root;
        Some(Value::Null)
    }
}
