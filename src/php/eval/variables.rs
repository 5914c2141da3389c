//! Reading and writing variables, elements and properties.

use super::Run;
use crate::php::store::{ENVIRONMENT, Slot, Step};
use crate::php::syntax::{Expr, Form, Name};
use crate::php::{Framework, GapKind, Key, Unknown, Value};

const REQUEST: [&str; 6] = ["_GET", "_POST", "_REQUEST", "_COOKIE", "_SESSION", "_FILES"];

/// The name in `$name`.
fn plain_name(expression: &Expr) -> Option<&Name> {
    let Form::Variable(name) = &expression.form else { return None };
    if let Form::Literal(Value::Str(name)) = &name.form { Some(name) } else { None }
}

impl<F: Framework> Run<'_, F> {
    /// `quiet` is for `isset` and `??`, to which a variable that is not set is null.
    pub(in crate::php) fn variable(&mut self, name: &str, quiet: bool) -> Value {
        let frame = &self.php.frame;
        if let Some(value) = frame.variables.get(name).and_then(|slot| self.php.store.read(slot)) {
            return value;
        }
        match (name, &frame.this, &frame.skipped) {
            ("this", Some(this), _) => Value::Object(this.clone()),
            ("_SERVER" | "_ENV" | "GLOBALS" | "argv", ..) => {
                self.php.unknown(format!("`${name}` is not known as a whole")).into()
            }
            _ if REQUEST.contains(&name) => self.php.unknown(format!("`${name}` depends on the request")).into(),
            (_, _, Some(skipped)) => skipped.clone().into(),
            _ if quiet => Value::Null,
            _ => self.php.unknown(format!("`${name}` is not set")).into(),
        }
    }

    pub(super) fn element(&mut self, subject: &Expr, key: &Expr, quiet: bool) -> Value {
        let span = self.php.span.clone();
        if let Some(name) = plain_name(subject).filter(|name| matches!(&***name, "_SERVER" | "_ENV")) {
            let key = self.value(key);
            self.php.span = span;
            return match key.as_str() {
                Some(key) => self.php.server_value(key, &format!("${name}['{key}']")),
                None => self.variable(name, quiet),
            };
        }
        let (subject, key) = (self.evaluate(subject, quiet), self.value(key));
        self.php.span = span;
        match (&subject, self.step(&key)) {
            (Value::Unknown(_), _) => subject,
            (_, Step::Unknown(cause)) => cause.into(),
            (Value::Str(text), Step::Key(Key::Int(at))) if text.is_ascii() => {
                let at = usize::try_from(if at < 0 { at + text.len() as i64 } else { at }).ok();
                at.and_then(|at| text.get(at..=at)).map_or(Value::Null, Value::from)
            }
            (Value::Object(_), _) | (Value::Str(_), Step::Key(Key::Int(_))) => {
                self.php.unknown("this element is not known").into()
            }
            (_, Step::Key(key)) => subject.at(key),
            (_, Step::Append) => Value::Null,
        }
    }

    pub(super) fn property(&mut self, subject: &Expr, name: &Expr, quiet: bool) -> Value {
        let span = self.php.span.clone();
        let (subject, name) = (self.evaluate(subject, quiet), self.value(name));
        self.php.span = span;
        match (subject, self.step(&name)) {
            (Value::Unknown(cause), _) | (_, Step::Unknown(cause)) => cause.into(),
            (Value::Object(object), Step::Key(key)) => {
                let properties = self.php.properties(&object);
                // A class that we have not read may declare it.
                if properties.get(key.clone()).is_none()
                    && (object.handle.is_some() || self.foreign_base(&object.class).is_some())
                {
                    return self.php.unknown(format!("the property `{key}` is not known")).into();
                }
                properties.read(&key)
            }
            _ => Value::Null,
        }
    }

    pub(super) fn step(&self, key: &Value) -> Step {
        let illegal = || key.unknown().cloned().unwrap_or_else(|| self.php.unknown("this cannot be an array key"));
        Key::of(key).map_or_else(|| Step::Unknown(illegal()), Step::Key)
    }

    fn variable_slot(&mut self, name: &Name) -> Slot {
        if let Some(slot) = self.php.frame.variables.get(name) {
            return slot.clone();
        }
        let slot = if self.php.frame.is_global {
            self.static_variable_slot(name.to_string())
        } else {
            let cell = self.php.new_cell();
            self.php.frame.owned.push(cell);
            cell.into()
        };
        self.php.frame.variables.insert(name.clone(), slot.clone());
        if let Some(skipped) = self.php.frame.skipped.clone() {
            self.php.put(&slot, Some(skipped.into()));
        }
        slot
    }

    pub(super) fn static_variable_slot(&mut self, key: String) -> Slot {
        let fresh = self.php.new_cell();
        self.php.static_variables.entry(key).or_insert(fresh.into()).clone()
    }

    /// A variable's slot, kept beyond the end of its scope.
    pub(super) fn captured_slot(&mut self, name: &Name) -> Slot {
        let slot = self.variable_slot(name);
        self.php.frame.owned.retain(|cell| *cell != slot.cell);
        slot
    }

    /// `global` and `static`.
    pub(super) fn share(&mut self, name: &Name, key: String, start: Option<&Expr>) {
        let slot = self.static_variable_slot(key);
        if let Some(start) = start.filter(|_| self.php.store.read(&slot).is_none()) {
            let value = self.value(start);
            self.php.put(&slot, Some(value));
        }
        self.php.frame.variables.insert(name.clone(), slot);
    }

    /// Where an expression is stored, if it is.
    pub(super) fn slot(&mut self, target: &Expr) -> Option<Slot> {
        match &target.form {
            Form::Variable(name) => match self.value(name) {
                Value::Str(name) if matches!(&*name, "_SERVER" | "_ENV") => Some(ENVIRONMENT.into()),
                Value::Str(name) if &*name != "this" => Some(self.variable_slot(&name)),
                Value::Unknown(cause) => {
                    self.forget_variables(&cause);
                    None
                }
                _ => None,
            },
            Form::Index(subject, key) => {
                let slot = self.slot(subject)?;
                let key = key.as_ref().map(|key| self.value(key));
                Some(slot.then(key.map_or(Step::Append, |key| self.step(&key))))
            }
            Form::Property(subject, name) => {
                let cell = self.value(subject).as_object()?.properties;
                let name = self.value(name);
                Some(Slot::from(cell).then(self.step(&name)))
            }
            Form::StaticProperty(class, name) => self.static_slot(class, name),
            Form::Reference(target) => self.slot(target),
            _ => None,
        }
    }

    pub(in crate::php) fn set(&mut self, name: &Name, value: Value) {
        let slot = self.variable_slot(name);
        self.php.put(&slot, Some(value));
    }

    pub(super) fn assign(&mut self, target: &Expr, value: Value) {
        if !self.is_running() {
            return;
        }
        if let Form::Array(items) = &target.form {
            for (item, position) in items.iter().zip(0..) {
                let key = item.key.as_ref().map_or(Value::Int(position), |key| self.value(key));
                let part = match self.step(&key) {
                    Step::Key(key) => value.at(key),
                    _ => key,
                };
                self.assign(&item.value, part);
            }
        } else if let Some(slot) = self.slot(target) {
            self.php.span = target.span.clone();
            self.php.put(&slot, Some(value));
        }
    }

    /// `$target = &…`.
    pub(super) fn alias(&mut self, target: &Expr, slot: Slot) {
        // Which names share a slot is not part of the store, so an unknown condition cannot undo it.
        let rebinds = |name: &&Name| self.php.forks.is_empty() || !self.php.frame.variables.contains_key(*name);
        if let Some(name) = plain_name(target).filter(rebinds) {
            self.php.frame.variables.insert(name.clone(), slot);
        } else {
            let unknown = Value::from(self.php.unknown("this reference is not followed"));
            self.php.put(&slot, Some(unknown.clone()));
            self.assign(target, unknown);
        }
    }

    pub(super) fn unset(&mut self, target: &Expr) {
        let Some(slot) = self.slot(target) else { return };
        match plain_name(target) {
            Some(name) if !slot.path.is_empty() => drop(self.php.frame.variables.remove(name)),
            _ => self.php.put(&slot, None),
        }
    }

    /// Records code that was not run, and makes unknown whatever it may have set.
    pub(in crate::php) fn skip(&mut self, kind: GapKind, cause: Unknown) {
        self.php.gap(kind, self.php.here(), cause.clone());
        self.php.distrust_absent(cause.clone());
        F::code_skipped(self.php, &cause);
        self.forget_variables(&cause);
        if let Some(this) = self.php.frame.this.clone() {
            self.php.put(&Slot::from(this.properties).then(Step::Unknown(cause.clone())), Some(cause.into()));
        }
    }

    pub(in crate::php) fn forget_variables(&mut self, cause: &Unknown) {
        let slots: Vec<Slot> = self.php.frame.variables.values().cloned().collect();
        self.php.charge(slots.len());
        for slot in slots {
            if !matches!(self.php.store.read(&slot), Some(Value::Object(_) | Value::Closure(_))) {
                self.php.put(&slot, Some(cause.clone().into()));
            }
        }
        self.php.frame.skipped.get_or_insert_with(|| cause.clone());
    }
}
