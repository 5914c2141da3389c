//! What code can ask about classes and objects.

use crate::php::eval::Run;
use crate::php::{Call, Framework, Value};

impl<F: Framework> Run<'_, F> {
    pub(super) fn class_function(&mut self, call: &Call) -> Option<Value> {
        let first = call.args.first()?;
        let class = || first.as_str().or(first.as_object().map(|object| &*object.class));
        let second = || call.args.get(1)?.as_str();
        Some(match &*call.name {
            "class_exists" | "method_exists" | "is_subclass_of" if first.known().is_err() => first.clone(),
            "get_class" => Value::Str(first.as_object()?.class.clone()),
            "get_object_vars" => Value::Array(self.php.properties(first.as_object()?)),
            "class_exists" => {
                let exists = self.class(class()?).is_some();
                (exists || F::lacks_class(self.php, class()?)).then_some(exists)?.into()
            }
            "method_exists" => {
                let exists = self.method(class()?, second()?).is_some();
                (exists || self.foreign_base(class()?).is_none()).then_some(exists)?.into()
            }
            "property_exists" => {
                let properties = self.php.properties(first.as_object()?);
                let is_whole = properties.doubt().is_none() && self.foreign_base(class()?).is_none();
                is_whole.then_some(properties.get(second()?).is_some())?.into()
            }
            "is_subclass_of" => {
                let wanted = second()?.trim_start_matches('\\');
                let parents = self.lineage(class()?).into_iter().filter_map(|class| class.parent.clone());
                let mut names =
                    parents.flat_map(|parent| F::interface_of(&parent).map(Into::into).into_iter().chain([parent]));
                // An interface, or a class that was not read, could still make it true.
                names.any(|name| name.eq_ignore_ascii_case(wanted)).then_some(true)?.into()
            }
            _ => return None,
        })
    }
}
