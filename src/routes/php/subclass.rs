//! Builders that the app makes with `new`, which may be of a subclass of its own.

use std::rc::Rc;

use super::builder::Builder;
use super::options::{ArgumentReader, required};
use super::{BUILDER, COLLECTION, RouterHost};
use crate::cakephp::AppPhp;
use crate::php::{Array, Call, Object, Unknown, Value, short_name};
use crate::route_table::Scope;

/// The property that ties an object to its builder. PHP code cannot spell it.
const HANDLE: &str = "#builder";

impl RouterHost {
    /// `None` for any other class, and for a builder with a constructor or a collection of its own.
    pub(super) fn new_builder(&mut self, php: &mut AppPhp, class: &Rc<str>, call: &Call) -> Option<Value> {
        call.arg(0, "collection")?.as_object().filter(|collection| &*collection.class == COLLECTION)?;
        let subclass = Some(class.clone()).filter(|class| &**class != BUILDER);
        if subclass.is_some() {
            let extends = php.lineage(self, class).iter().any(|class| class.parent.as_deref() == Some(BUILDER));
            if !extends || php.declares_method(self, class, "__construct") {
                return None;
            }
        }
        let (mut read, options) = (ArgumentReader(php.doubt()), call.value(3, "options"));
        let path = required(&call.value(1, "path"), call);
        let scope = Scope {
            path: path.clone().unwrap_or_default(),
            defaults: read.map(&call.value(2, "params")),
            class: read.class(&options.at("routeClass")).unwrap_or_default(),
            extensions: read.list(&options.at("extensions")),
            name_prefix: read.text(&options.at("namePrefix")).unwrap_or_default(),
            middleware: ArgumentReader(None).list(&options.at("middleware")),
        };
        Some(self.open(php, Builder { scope, doubt: read.0, unknown_path: path.err(), subclass }))
    }

    pub(super) fn subclass_object(&mut self, php: &mut AppPhp, handle: usize) -> Option<Value> {
        let class = self.builders[handle].subclass.clone()?;
        let object = php.instantiate(self, &class)?;
        php.set_property(&object, HANDLE, (handle as i64).into());
        Some(Value::Object(object))
    }

    /// A method that a subclass has from `RouteBuilder`.
    pub(super) fn inherited_call(&mut self, php: &mut AppPhp, object: &Object, call: &Call) -> Option<Value> {
        let Value::Int(handle) = php.property(object, HANDLE) else { return None };
        let handle = usize::try_from(handle).ok().filter(|handle| *handle < self.builders.len())?;
        if &*call.name != "fallbacks" || !php.declares_method(self, &object.class, "connect") {
            return self.builder_call(php, handle, call);
        }
        let mut options = Array::default();
        call.arg(0, "routeClass").iter().for_each(|class| options.insert("routeClass", (*class).clone()));
        for route in Scope::fallbacks(self.rules()) {
            let args = vec![route.template.into(), Value::from_json(&route.defaults.into()), options.clone().into()];
            php.call_method(self, object, "connect", args);
        }
        Some(Value::Object(object.clone()))
    }

    /// CakePHP passes redirects and resources through `connect()`, which we do not.
    pub(super) fn own_connect_doubt(&mut self, php: &mut AppPhp, handle: usize, call: &Call) -> Option<Unknown> {
        let class = self.builders[handle].subclass.clone()?;
        php.declares_method(self, &class, "connect")
            .then(|| Unknown::new(format!("`{}->connect()` may change it", short_name(&class)), call.place.clone()))
    }
}
