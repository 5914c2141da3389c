//! Calls: to the app's own code, the host, and the built-in functions.

use std::rc::Rc;

use super::{Flow, Frame, Run};
use crate::base::diagnostic::Place;
use crate::php::store::{Slot, Step};
use crate::php::syntax::{Callee, Expr, Form, Function, Item, Name};
use crate::php::{Call, Framework, GapKind, Object, Target, Unknown, Value, library, short_name};

/// A call, and how it was written.
struct Site<'a> {
    call: Call,
    written: &'a [Item],
    is_statement: bool,
}

impl<F: Framework> Run<'_, F> {
    pub(super) fn call(&mut self, callee: &Callee, written: &[Item], is_statement: bool) -> Value {
        if let Callee::Function(name) = callee
            && matches!(&**name, "isset" | "empty")
        {
            return self.test_presence(name, written);
        }
        let (span, place) = (self.php.span.clone(), self.php.here());
        let (subject, name) = match callee {
            Callee::Function(name) => (Value::Null, Value::Str(name.clone())),
            Callee::Value(callable) => (self.value(callable), "".into()),
            Callee::Static(subject, name) | Callee::Method(subject, name) => (self.value(subject), self.value(name)),
            Callee::New(class) => (self.value(class), "__construct".into()),
            Callee::Anonymous(class) => {
                self.php.classes.insert(class.name.to_lowercase(), (class.clone(), None));
                (Value::Str(class.name.clone()), "__construct".into())
            }
        };
        let lower = name.as_str().unwrap_or_default().to_ascii_lowercase().into();
        let call = Call { target: Target::Function, name: lower, args: Vec::new(), named: Vec::new(), place };
        let mut site = Site { call, written, is_statement };
        let unreadable = self.arguments(&mut site).or(subject.known().and(name.known()).err());
        self.php.span = span;
        if !self.is_running() {
            return Value::Null;
        }
        if unreadable.is_some() {
            site.call.args.extend(subject.as_object().cloned().map(Value::Object));
            return self.pass_over(&site, unreadable);
        }
        match (callee, subject) {
            (Callee::Function(_), _) => self.call_function(&site),
            (Callee::Value(_), callable) => self.call_callable(&callable, site),
            (Callee::Static(..), class) => self.call_static(&class, site),
            (Callee::Method(..), Value::Object(object)) => self.call_on(object.class.clone(), object, site),
            (Callee::Method(..), _) => self.pass_over(&site, None),
            (Callee::New(_) | Callee::Anonymous(_), class) => self.create(&class, site),
        }
    }

    fn test_presence(&mut self, name: &str, written: &[Item]) -> Value {
        let mut all = Ok(true);
        for item in written {
            let value = self.evaluate(&item.value, true);
            match if name == "isset" {
                value.known().map(|value| !value.is_null())
            } else {
                value.truth().map(|truth| !truth)
            } {
                Ok(false) => return false.into(),
                test => all = all.and(test),
            }
        }
        all.into()
    }

    /// Gives the cause if even the number of arguments is unknown.
    fn arguments(&mut self, site: &mut Site<'_>) -> Option<Unknown> {
        let mut doubt = None;
        for item in site.written {
            let value = self.value(&item.value);
            if item.spread {
                let all = value.to_array();
                self.php.charge(all.len());
                doubt = doubt.or(all.doubt().cloned());
                for (key, value) in all.iter() {
                    match key.as_str() {
                        Some(name) => site.call.named.push((name.into(), value.clone())),
                        None => site.call.args.push(value.clone()),
                    }
                }
            } else if let Some(Expr { form: Form::Literal(Value::Str(name)), .. }) = &item.key {
                site.call.named.push((name.clone(), value));
            } else {
                site.call.args.push(value);
            }
        }
        doubt
    }

    pub(in crate::php) fn call_value(&mut self, callable: &Value, args: Vec<Value>, place: &Place) -> Value {
        let call = Call { target: Target::Function, name: "".into(), args, named: Vec::new(), place: place.clone() };
        self.php.descend();
        let site = Site { call, written: &[], is_statement: false };
        let value = if self.is_running() { self.call_callable(callable, site) } else { Value::Null };
        self.php.depth -= 1;
        value
    }

    pub(crate) fn call_declared(&mut self, object: &Object, name: &str, args: Vec<Value>) -> Option<Value> {
        let (_, method) = self.method(&object.class, name)?;
        let pair = Value::list([Value::Object(object.clone()), name.into()]);
        Some(self.call_value(&pair, args, &method.file.source.place(method.span.clone())))
    }

    fn call_callable(&mut self, callable: &Value, mut site: Site<'_>) -> Value {
        let (subject, name) = match callable {
            Value::Closure(closure) => {
                let mut frame = Frame::new(closure.function.file.clone());
                (frame.this, frame.class, frame.called) =
                    (closure.this.clone(), closure.class.clone(), closure.class.clone());
                frame.variables.extend(closure.shared.iter().cloned());
                return self.invoke(&closure.function, frame, &closure.copied, &site);
            }
            Value::Str(text) => text
                .split_once("::")
                .map_or((Value::Null, callable.clone()), |(class, name)| (class.into(), name.into())),
            Value::Object(_) => (callable.clone(), "__invoke".into()),
            _ => (callable.at(0), callable.at(1)),
        };
        let Some(name) = name.as_str() else { return self.pass_over(&site, callable.unknown().cloned()) };
        site.call.name = short_name(name).to_ascii_lowercase().into();
        match subject {
            Value::Null => self.call_function(&site),
            Value::Object(object) => self.call_on(object.class.clone(), object, site),
            class => self.call_static(&class, site),
        }
    }

    fn call_function(&mut self, site: &Site<'_>) -> Value {
        let call = &site.call;
        if let Some(value) = self.host.call(self.php, call) {
            return value;
        }
        match self.php.functions.get(&call.name).cloned() {
            // An app's own `env()` only stands in for the built-in one, and means the same.
            _ if &*call.name == "env" => {}
            Some((function, None)) => return self.invoke(&function, Frame::new(function.file.clone()), &[], site),
            Some((_, doubt)) => return self.pass_over(site, doubt),
            None => {}
        }
        self.php.charge(call.args.iter().map(Value::weight).sum::<usize>() / 2);
        if let Some(position) = library::changed_argument(&call.name) {
            let (result, changed) =
                self.changing_function(call).unwrap_or_else(|| (call.unknown().into(), call.unknown().into()));
            site.written.get(position).iter().for_each(|item| self.assign(&item.value, changed.clone()));
            return result;
        }
        let value = self.library_function(call).or_else(|| F::call(self, call));
        let value = value.unwrap_or_else(|| self.pass_over(site, None));
        self.php.charge(value.weight() / 2);
        value
    }

    fn call_static(&mut self, class: &Value, mut site: Site<'_>) -> Value {
        let is_relative = matches!(class.as_str(), Some("self" | "static" | "parent"));
        let Some(class) = self.class_named(class) else { return self.pass_over(&site, class.unknown().cloned()) };
        if let Some(this) = self.php.frame.this.clone().filter(|_| is_relative) {
            return self.call_on(class, this, site);
        }
        site.call.target = Target::Static(class.clone());
        if let Some(value) = self.stand_in(&site.call) {
            return value;
        }
        if let Some((owner, method)) = self.method(&class, &site.call.name) {
            let mut frame = Frame::new(method.file.clone());
            frame.called = self.php.frame.called.clone().filter(|_| is_relative).or(Some(class));
            frame.class = Some(owner);
            return self.invoke(&method, frame, &[], &site);
        }
        let inherited = self.foreign_base(&class).filter(|base| *base != class);
        let inherited =
            inherited.and_then(|base| self.stand_in(&Call { target: Target::Static(base), ..site.call.clone() }));
        inherited.unwrap_or_else(|| self.pass_over(&site, None))
    }

    /// Calls a method, which is looked up from `class` upward.
    fn call_on(&mut self, class: Name, object: Object, mut site: Site<'_>) -> Value {
        site.call.target = Target::Method(object.clone());
        let declared = if object.handle.is_none() { self.method(&class, &site.call.name) } else { None };
        let Some((owner, method)) = declared else {
            return self.stand_in(&site.call).unwrap_or_else(|| self.pass_over(&site, None));
        };
        let mut frame = Frame::new(method.file.clone());
        (frame.class, frame.called, frame.this) = (Some(owner), Some(object.class.clone()), Some(object));
        self.invoke(&method, frame, &[], &site)
    }

    fn create(&mut self, class: &Value, mut site: Site<'_>) -> Value {
        let Some(class) = self.class_named(class) else { return self.pass_over(&site, None) };
        site.call.target = Target::New(class.clone());
        if let Some(value) = self.stand_in(&site.call) {
            return value;
        }
        let Some(object) = self.instantiate(&class) else { return self.pass_over(&site, None) };
        if let Some(doubt) = self.php.class_doubt(&class) {
            return self.pass_over(&site, Some(doubt));
        }
        site.call.name = self.constructor(&class);
        if self.method(&class, &site.call.name).is_some() {
            self.call_on(class, object.clone(), site);
        } else {
            F::call(self, &Call { target: Target::Method(object.clone()), ..site.call });
        }
        Value::Object(object)
    }

    fn stand_in(&mut self, call: &Call) -> Option<Value> {
        self.php.charge(4 + call.args.iter().map(Value::weight).sum::<usize>() / 4);
        self.host.call(self.php, call).or_else(|| F::call(self, call))
    }

    fn invoke(
        &mut self,
        function: &Rc<Function>,
        mut frame: Frame,
        copied: &[(Name, Value)],
        site: &Site<'_>,
    ) -> Value {
        if let Some(cause) = self.php.blind_recursion(function) {
            return self.pass_over(site, Some(cause));
        }
        for (parameter, item) in
            function.parameters.iter().zip(site.written).filter(|(parameter, _)| parameter.by_reference)
        {
            frame.variables.extend(self.slot(&item.value).map(|slot| (parameter.name.clone(), slot)));
        }
        let call = &site.call;
        frame.arguments = call.args.clone();
        self.php.charge(4 + copied.len() + function.parameters.len());
        self.in_frame(frame, |run| {
            copied.iter().for_each(|(name, value)| run.set(name, value.clone()));
            for (position, parameter) in function.parameters.iter().enumerate() {
                let value = match (call.arg(position, &parameter.name), &parameter.default) {
                    _ if parameter.by_reference && run.php.frame.variables.contains_key(&parameter.name) => continue,
                    _ if parameter.variadic => Value::list(call.args.iter().skip(position).cloned()),
                    (Some(value), _) => value.clone(),
                    (None, Some(default)) => run.value(default),
                    (None, None) => {
                        Unknown::new(format!("`${}` is not given", parameter.name), call.place.clone()).into()
                    }
                };
                if let Some(this) = run.php.frame.this.clone().filter(|_| parameter.promoted) {
                    run.php.put(&Slot::from(this.properties).key(&*parameter.name), Some(value.clone()));
                }
                run.set(&parameter.name, value);
            }
            let mark = run.php.parked.len();
            run.php.running.push((function.clone(), run.php.forks.len() + mark));
            run.block(&function.body);
            run.php.running.pop();
            run.php.returned(mark, &Value::Null)
        })
    }

    /// A call that cannot be followed.
    fn pass_over(&mut self, site: &Site<'_>, cause: Option<Unknown>) -> Value {
        let call = &site.call;
        let cause = cause.unwrap_or_else(|| call.not_run());
        self.host.passes_over(self.php, call, &cause);
        // A library's method may throw. PHP's own functions rarely do.
        if !matches!(call.target, Target::Function) && std::mem::take(&mut self.php.frame.awaits_throw) {
            self.perhaps(Some(cause.clone()), |run| run.php.flow = Flow::Throw(cause.clone()));
        }
        let escapes =
            |value: &Value| matches!(value, Value::Closure(_) | Value::Object(Object { handle: Some(_), .. }));
        let mut given = call.args.iter().chain(call.named.iter().map(|(_, value)| value));
        if given.any(escapes) || matches!(call.target, Target::Method(Object { handle: Some(_), .. })) {
            self.php.gap(GapKind::Escape, call.place.clone(), cause.clone());
        } else if site.is_statement {
            self.php.gap(GapKind::Call, call.place.clone(), cause.clone());
        }
        // A call that is there for its effect may take an array by reference, or change an object.
        for (item, value) in site.written.iter().zip(&call.args).filter(|_| site.is_statement) {
            match value {
                Value::Array(_) if !matches!(item.value.form, Form::Array(_)) => {
                    self.assign(&item.value, cause.clone().into())
                }
                Value::Object(object) if object.handle.is_none() => {
                    self.php.put(&Slot::from(object.properties).then(Step::Unknown(cause.clone())), Some(Value::Null));
                }
                _ => {}
            }
        }
        cause.into()
    }
}
