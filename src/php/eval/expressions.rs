//! Expressions.

use std::rc::Rc;

use super::Run;
use crate::php::operators::{self, identical};
use crate::php::store::Step;
use crate::php::syntax::{Expr, Form, Function, Item, Name};
use crate::php::{Array, Closure, Framework, Unknown, Value};

impl<F: Framework> Run<'_, F> {
    pub(super) fn value(&mut self, expression: &Expr) -> Value {
        self.evaluate(expression, false)
    }

    /// An expression whose value nobody uses.
    pub(super) fn effect(&mut self, expression: &Expr) {
        match &expression.form {
            Form::Call(callee, arguments) if self.is_running() => {
                self.php.span = expression.span.clone();
                self.call(callee, arguments, true);
            }
            _ => drop(self.value(expression)),
        }
    }

    /// With `quiet`, a variable that is not set is null.
    pub(super) fn evaluate(&mut self, expression: &Expr, quiet: bool) -> Value {
        if !self.is_running() {
            return Value::Null;
        }
        self.php.span = expression.span.clone();
        self.php.descend();
        let value = self.form(&expression.form, quiet);
        self.php.depth -= 1;
        self.php.span = expression.span.clone();
        self.php.check_size(&value);
        if self.php.failure.is_some() { Value::Null } else { value }
    }

    fn form(&mut self, form: &Form, quiet: bool) -> Value {
        match form {
            Form::Literal(value) => value.clone(),
            Form::Interpolated(pieces) => pieces.iter().fold("".into(), |text, piece| self.apply(".", text, piece)),
            Form::Array(items) => self.array(items),
            Form::Variable(name) => match self.value(name) {
                Value::Str(name) => self.variable(&name, quiet),
                other => self.refused(&other),
            },
            Form::Constant(name) => self.php.constant(name),
            Form::ClassConstant(class, name) => self.class_constant(class, name),
            Form::StaticProperty(class, name) => {
                let value = self.static_slot(class, name).and_then(|slot| self.php.store.read(&slot));
                let value = value.or_else(|| self.foreign_static(class, name));
                value.unwrap_or_else(|| self.php.unknown(format!("the property `{name}` is not known")).into())
            }
            Form::Index(subject, Some(key)) => self.element(subject, key, quiet),
            Form::Index(_, None) => Value::Null,
            Form::Property(subject, name) => self.property(subject, name, quiet),
            Form::Reference(inner) => self.evaluate(inner, true),
            Form::Assign(target, source) => self.assignment(target, source),
            Form::Update { target, operator, operand, gives_old } => self.update(target, operator, operand, *gives_old),
            Form::Unary(operator, operand) => {
                let operand = self.value(operand);
                operators::unary(operator, &operand).unwrap_or_else(|| self.refused(&operand))
            }
            Form::Binary(first, rest) => {
                let first = self.evaluate(first, rest.first().is_some_and(|(operator, _)| *operator == "??"));
                rest.iter().fold(first, |left, (operator, right)| self.apply(operator, left, right))
            }
            Form::Ternary(condition, then, otherwise) => {
                let condition = self.value(condition);
                self.choose(condition.truth(), |run, taken| match (taken, then) {
                    (true, Some(then)) => run.value(then),
                    (true, None) => condition.clone(),
                    (false, _) => run.value(otherwise),
                })
            }
            Form::Match(subject, arms) => {
                let subject = self.value(subject);
                self.matching(&subject, arms)
            }
            Form::Sequence(all) => all.iter().fold(Value::Null, |_, one| self.value(one)),
            Form::Call(callee, arguments) => self.call(callee, arguments, false),
            Form::Closure(function, used) => self.closure(function, used.as_deref()),
            Form::Include { path, once, required } => self.include_expression(path, *once, *required),
            Form::Throw => self.stop("the app throws an exception here", true),
            Form::Exit => self.stop("the app exits here", false),
            Form::Unreadable(why) => self.php.unknown(*why).into(),
        }
    }

    fn stop(&mut self, why: &str, catchable: bool) -> Value {
        let cause = self.php.unknown(why);
        self.php.stop(cause.clone(), catchable);
        cause.into()
    }

    /// The result of an operation that cannot be done on this operand.
    pub(super) fn refused(&self, operand: &Value) -> Value {
        operand
            .unknown()
            .cloned()
            .unwrap_or_else(|| self.php.unknown("this operation is not evaluated on such a value"))
            .into()
    }

    fn assignment(&mut self, target: &Expr, source: &Expr) -> Value {
        let is_object = |run: &Self, slot| matches!(run.php.store.read(slot), Some(Value::Object(_)));
        if matches!(source.form, Form::Reference(_))
            && let Some(slot) = self.slot(source)
            && !is_object(self, &slot)
        {
            let value = self.php.store.read(&slot).unwrap_or_default();
            self.alias(target, slot);
            return value;
        }
        let value = self.value(source);
        self.assign(target, value.clone());
        value
    }

    fn update(&mut self, target: &Expr, operator: &str, operand: &Expr, gives_old: bool) -> Value {
        // The target is evaluated once, since its key may have an effect.
        let Some(slot) = self.slot(target) else { return self.refused(&Value::Null) };
        let old = self.php.store.read(&slot).unwrap_or_default();
        let new = self.apply(operator, old.clone(), operand);
        if self.is_running() {
            self.php.put(&slot, Some(new.clone()));
        }
        if gives_old { old } else { new }
    }

    fn apply(&mut self, operator: &str, left: Value, right: &Expr) -> Value {
        match operator {
            "&&" | "||" => {
                let goes_on = operator == "&&";
                self.choose(
                    left.truth(),
                    |run, truth| if truth == goes_on { run.value(right).truth().into() } else { truth.into() },
                )
            }
            "??" => {
                self.choose(
                    left.known().map(Value::is_null),
                    |run, is_null| if is_null { run.value(right) } else { left.clone() },
                )
            }
            _ => {
                let right = self.value(right);
                self.php.charge((left.weight() + right.weight()) / 4);
                let result = match operator {
                    "instanceof" => self.is_instance(&left, &right),
                    _ => operators::binary(operator, &left, &right),
                };
                let result = result.unwrap_or_else(|| self.refused(&left));
                self.php.check_size(&result);
                result
            }
        }
    }

    fn array(&mut self, items: &[Item]) -> Value {
        let mut array = Array::default();
        for item in items {
            let key = item.key.as_ref().map(|key| self.value(key));
            let value = self.value(&item.value);
            let place = self.php.frame.file.source.place(item.key.as_ref().unwrap_or(&item.value).span.clone());
            match key.map(|key| self.step(&key)) {
                _ if item.spread => {
                    self.php.charge(value.weight());
                    array.merge(&value.to_array(), false);
                }
                Some(Step::Key(key)) => array.put(Some(key), value, Some(place)),
                // Such keys are nearly always a library's constants, which clash with no other key.
                Some(Step::Unknown(cause)) => array.open = Some(cause),
                _ => array.put(None, value, Some(place)),
            }
        }
        array.into()
    }

    fn matching(&mut self, subject: &Value, arms: &[(Vec<Expr>, Expr)]) -> Value {
        for (at, (labels, result)) in arms.iter().enumerate() {
            let mut truth: Result<bool, Unknown> = Ok(labels.is_empty());
            for label in labels {
                match identical(subject, &self.value(label)) {
                    Ok(false) => {}
                    Ok(true) => return self.value(result),
                    unknown => truth = unknown,
                }
            }
            if !matches!(truth, Ok(false)) && self.is_running() {
                return self.choose(truth, |run, taken| {
                    if taken { run.value(result) } else { run.matching(subject, &arms[at + 1..]) }
                });
            }
        }
        self.stop("no arm of this `match` applies", true)
    }

    fn closure(&mut self, function: &Rc<Function>, used: Option<&[(Name, bool)]>) -> Value {
        let (mut copied, mut shared) = (Vec::new(), Vec::new());
        let every: Vec<_> =
            self.php.frame.variables.keys().filter(|_| used.is_none()).map(|name| (name.clone(), false)).collect();
        for (name, by_reference) in used.unwrap_or(&every) {
            if *by_reference {
                shared.push((name.clone(), self.captured_slot(name)));
            } else {
                copied.push((name.clone(), self.variable(name, true)));
            }
        }
        self.php.charge(copied.len());
        let depth = copied.iter().map(|(_, value)| value.depth()).max().unwrap_or(0);
        let (this, class) = (self.php.frame.this.clone(), self.php.frame.class.clone());
        Value::Closure(Rc::new(Closure { function: function.clone(), copied, shared, this, class, depth }))
    }
}
