//! The app's classes: loading, inheritance, constants and properties.

use std::rc::Rc;

use super::{Frame, Run};
use crate::php::limits::MAX_NESTING;
use crate::php::store::Slot;
use crate::php::syntax::{Expr, Function, Name, Stmt};
use crate::php::{Array, Class, Framework, Object, Unknown, Value, short_name};

impl<F: Framework> Run<'_, F> {
    pub(super) fn declare(&mut self, statement: &Stmt) {
        self.declare_under(statement, self.php.doubt());
    }

    pub(super) fn declare_under(&mut self, statement: &Stmt, doubt: Option<Unknown>) {
        match statement {
            Stmt::Function(function) => {
                self.php.functions.entry(function.name.to_lowercase().into()).or_insert((function.clone(), doubt));
            }
            Stmt::Class(class) => {
                self.php.classes.entry(class.name.to_lowercase()).or_insert((class.clone(), doubt));
            }
            _ => {}
        }
    }

    pub(crate) fn class(&mut self, name: &str) -> Option<Rc<Class>> {
        let name = name.trim_start_matches('\\');
        let key = name.to_lowercase();
        if !self.php.classes.contains_key(&key)
            && self.php.looked_up.insert(key.clone())
            && let Some(path) = F::class_file(self.php, name)
        {
            self.load_declarations(&path);
        }
        self.php.classes.get(&key).map(|(class, _)| class.clone())
    }

    pub(in crate::php) fn lineage(&mut self, name: &str) -> Vec<Rc<Class>> {
        let (mut found, mut waiting) = (Vec::<Rc<Class>>::new(), vec![Name::from(name)]);
        while let Some(name) = waiting.pop().filter(|_| found.len() < MAX_NESTING) {
            if let Some(class) = self.class(&name).filter(|class| !found.iter().any(|seen| Rc::ptr_eq(seen, class))) {
                waiting.extend(class.parent.iter().chain(&class.traits).cloned());
                found.push(class);
            }
        }
        self.php.charge(found.len());
        found
    }

    /// The nearest class, from this one upward, that the app does not declare.
    pub(crate) fn foreign_base(&mut self, name: &str) -> Option<Name> {
        let lineage = self.lineage(name);
        if lineage.is_empty() {
            return Some(name.into());
        }
        lineage.iter().filter_map(|class| class.parent.clone()).find(|parent| self.class(parent).is_none())
    }

    /// A method, and the class that `self` means in it.
    pub(in crate::php) fn method(&mut self, class: &str, name: &str) -> Option<(Name, Rc<Function>)> {
        let lineage = self.lineage(class);
        let mut owner = lineage.first()?;
        for class in &lineage {
            if owner.parent.as_ref().is_some_and(|parent| parent.eq_ignore_ascii_case(&class.name)) {
                owner = class;
            }
            if let Some(method) = class.methods.iter().find(|method| method.name.eq_ignore_ascii_case(name)) {
                return Some((owner.name.clone(), method.clone()));
            }
        }
        None
    }

    /// Before PHP 8, a method named as its class was the constructor.
    pub(in crate::php) fn constructor(&mut self, class: &str) -> Name {
        let old_style = self.method(class, "__construct").is_none() && self.method(class, class).is_some();
        if old_style { class.to_lowercase().into() } else { "__construct".into() }
    }

    pub(crate) fn instantiate(&mut self, name: &str) -> Option<Object> {
        let lineage = self.lineage(name);
        let class = lineage.first()?.name.clone();
        let mut properties = Array::default();
        for class in lineage.iter().rev() {
            if let Some(place) = &class.broken {
                properties.forget(&Unknown::new("this is not valid PHP", place.clone()));
            }
            for (name, default) in &class.properties {
                let value = self.value_in(class, default);
                properties.put(Some((&**name).into()), value, Some(class.file.source.place(default.span.clone())));
            }
        }
        Some(Object { class, handle: None, properties: self.php.cell(properties.into()) })
    }

    fn value_in(&mut self, class: &Class, expression: &Expr) -> Value {
        let mut frame = Frame::new(class.file.clone());
        (frame.class, frame.called) = (Some(class.name.clone()), Some(class.name.clone()));
        self.in_frame(frame, |run| run.value(expression))
    }

    /// The class that a name, `self`, `static`, `parent` or an object stands for.
    pub(super) fn class_named(&mut self, value: &Value) -> Option<Name> {
        match value {
            Value::Object(object) => Some(object.class.clone()),
            Value::Str(name) => match &**name {
                "self" => self.php.frame.class.clone(),
                "static" => self.php.frame.called.clone(),
                "parent" => self.class(&self.php.frame.class.clone()?)?.parent.clone(),
                _ => Some(name.strip_prefix('\\').map_or_else(|| name.clone(), Name::from)),
            },
            _ => None,
        }
    }

    pub(super) fn class_constant(&mut self, class: &Expr, name: &Name) -> Value {
        let span = self.php.span.clone();
        let written = self.value(class);
        self.php.span = span;
        let Some(class) = self.class_named(&written) else { return self.refused(&written) };
        if name.eq_ignore_ascii_case("class") {
            return Value::Str(class);
        }
        for owner in self.lineage(&class) {
            if let Some((_, value)) = owner.constants.iter().find(|(declared, _)| declared == name) {
                return self.value_in(&owner, value);
            }
        }
        let base = self.foreign_base(&class).unwrap_or(class);
        let unknown = || self.php.unknown(format!("the constant `{}::{name}` is not known", short_name(&base))).into();
        self.host.class_constant(&base, name).unwrap_or_else(unknown)
    }

    pub(super) fn static_slot(&mut self, class: &Expr, name: &Name) -> Option<Slot> {
        let class = self.value(class);
        let class = self.class_named(&class)?;
        self.lineage(&class).iter().find_map(|owner| {
            let (_, default) = owner.statics.iter().find(|(declared, _)| declared == name)?;
            let slot = self.static_variable_slot(format!("{}::{name}", owner.name));
            if self.php.store.read(&slot).is_none() {
                let value = self.value_in(owner, default);
                self.php.put(&slot, Some(value));
            }
            Some(slot)
        })
    }

    pub(super) fn foreign_static(&mut self, class: &Expr, name: &Name) -> Option<Value> {
        let class = self.value(class);
        let class = self.class_named(&class)?;
        let base = self.foreign_base(&class)?;
        self.host.static_property(self.php, &base, name)
    }

    /// `None` where an interface or a class that we have not read could make it true.
    pub(super) fn is_instance(&mut self, value: &Value, class: &Value) -> Option<Value> {
        let wanted = self.class_named(class)?;
        match value {
            Value::Unknown(_) => None,
            Value::Closure(_) => Some(wanted.eq_ignore_ascii_case("Closure").into()),
            Value::Object(object) => {
                let parents = self.lineage(&object.class).into_iter().filter_map(|class| class.parent.clone());
                parents
                    .chain([object.class.clone()])
                    .any(|name| name.eq_ignore_ascii_case(&wanted))
                    .then_some(true)
                    .or_else(|| self.host.is_instance(object, &wanted))
                    .map(Value::from)
            }
            _ => Some(false.into()),
        }
    }
}
