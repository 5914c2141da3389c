//! Statements.

use super::{Flow, Run};
use crate::php::operators::equal;
use crate::php::store::Step;
use crate::php::syntax::{Block, Expr, Foreach, Form, Loop, Name, Stmt};
use crate::php::{Framework, GapKind, Key, Unknown, Value};

fn after_round(flow: Flow) -> Flow {
    if matches!(flow, Flow::Continue(1)) { Flow::Onward } else { flow }
}

fn after_loop(flow: Flow) -> Flow {
    match flow {
        Flow::Break(1) | Flow::Continue(1) => Flow::Onward,
        Flow::Break(levels) => Flow::Break(levels - 1),
        Flow::Continue(levels) => Flow::Continue(levels - 1),
        other => other,
    }
}

impl<F: Framework> Run<'_, F> {
    pub(super) fn block(&mut self, block: &[Stmt]) {
        self.php.descend();
        for statement in block {
            if !self.is_running() {
                break;
            }
            self.statement(statement);
        }
        self.php.depth -= 1;
    }

    fn statement(&mut self, statement: &Stmt) {
        self.php.charge(1);
        match statement {
            Stmt::Expr(expression) => self.effect(expression),
            Stmt::Block(block) => self.block(block),
            Stmt::If(branches, otherwise) => self.conditional(branches, otherwise),
            Stmt::Switch(subject, cases) => {
                let subject = self.value(subject);
                self.breakable(|run| run.switch(&subject, cases, 0));
            }
            Stmt::Loop(repeated) => self.breakable(|run| run.repeat(repeated)),
            Stmt::Foreach(each) => self.breakable(|run| run.foreach(each)),
            Stmt::Break(levels) => self.php.flow = Flow::Break(*levels),
            Stmt::Continue(levels) => self.php.flow = Flow::Continue(*levels),
            Stmt::Return(expression) => {
                let value = self.value(expression);
                if self.is_running() {
                    self.php.flow = Flow::Return(value);
                }
            }
            Stmt::Try { body, caught, finally } => self.attempt(body, caught.as_ref(), finally),
            Stmt::Unset(targets) => targets.iter().for_each(|target| self.unset(target)),
            Stmt::Global(names) => names.iter().for_each(|name| self.share(name, name.to_string(), None)),
            Stmt::Static(variables) => {
                for (name, start) in variables {
                    let key = format!("{}:{}", self.php.frame.file.path.display(), start.span.start);
                    self.share(name, key, Some(start));
                }
            }
            Stmt::Const(constants) => {
                for (name, value) in constants {
                    let value = self.value(value);
                    self.php.define_once(name, value);
                }
            }
            Stmt::Function(_) | Stmt::Class(_) => self.declare(statement),
            Stmt::Unreadable(why, span) => {
                self.php.span = span.clone();
                self.skip(GapKind::Syntax, self.php.unknown(*why));
            }
        }
    }

    fn conditional(&mut self, branches: &[(Expr, Block)], otherwise: &[Stmt]) {
        for (at, (condition, body)) in branches.iter().enumerate() {
            match self.value(condition).truth() {
                Ok(false) => {}
                truth => {
                    self.choose(truth, |run, taken| {
                        if taken {
                            run.block(body)
                        } else if run.is_running() {
                            run.conditional(&branches[at + 1..], otherwise)
                        }
                        Value::Null
                    });
                    return;
                }
            }
        }
        self.block(otherwise);
    }

    fn breakable(&mut self, work: impl FnOnce(&mut Self)) {
        let mark = self.php.parked.len();
        work(self);
        self.php.arrive(mark, after_loop);
    }

    fn switch(&mut self, subject: &Value, cases: &[(Option<Expr>, Block)], from: usize) {
        let fall_through = |run: &mut Self, start: usize| cases[start..].iter().for_each(|(_, body)| run.block(body));
        for (at, (label, _)) in cases.iter().enumerate().skip(from) {
            let Some(label) = label else { continue };
            match equal(subject, &self.value(label)) {
                Ok(false) => {}
                truth => {
                    self.choose(truth, |run, taken| {
                        if taken {
                            fall_through(run, at)
                        } else if run.is_running() {
                            run.switch(subject, cases, at + 1)
                        }
                        Value::Null
                    });
                    return;
                }
            }
        }
        fall_through(self, cases.iter().position(|(label, _)| label.is_none()).unwrap_or(cases.len()));
    }

    fn round(&mut self, body: &[Stmt]) {
        let mark = self.php.parked.len();
        self.block(body);
        self.php.arrive(mark, after_round);
    }

    /// Runs `work`. With a `doubt`, it counts as code that may or may not run.
    pub(super) fn perhaps(&mut self, doubt: Option<Unknown>, mut work: impl FnMut(&mut Self)) {
        self.choose(doubt.map_or(Ok(true), Err), |run, taken| {
            if taken {
                work(run);
            }
            Value::Null
        });
    }

    fn repeat(&mut self, repeated: &Loop) {
        let mut tests = repeated.tests_first;
        while self.is_running() {
            let truth = if tests { self.value(&repeated.condition).truth() } else { Ok(true) };
            if matches!(truth, Ok(false)) {
                return;
            }
            // A loop with an unknown condition is run once, to find what it may change.
            self.perhaps(truth.clone().err(), |run| {
                run.round(&repeated.body);
                repeated.step.iter().for_each(|step| run.effect(step));
            });
            if truth.is_err() {
                return;
            }
            tests = true;
        }
    }

    fn foreach(&mut self, each: &Foreach) {
        let array = match self.value(&each.subject) {
            Value::Object(object) => self.php.properties(&object),
            value @ (Value::Array(_) | Value::Unknown(_)) => value.to_array(),
            _ => return,
        };
        let shared = matches!(each.value.form, Form::Reference(_)).then(|| self.slot(&each.subject)).flatten();
        let round = |run: &mut Self, step: Step, key: Value, value: Value| {
            match (&shared, &each.value.form) {
                (Some(slot), Form::Reference(target)) => run.alias(target, slot.clone().then(step)),
                _ => run.assign(&each.value, value),
            }
            each.key.iter().for_each(|target| run.assign(target, key.clone()));
            run.round(&each.body);
        };
        for (key, value) in array.iter() {
            if !self.is_running() {
                return;
            }
            let shown = match (key, array.doubt()) {
                (Key::Int(_), Some(doubt)) => doubt.clone().into(),
                _ => Value::from(key.clone()),
            };
            let doubt = array.unsure.clone().filter(|_| value.known().is_err());
            self.perhaps(doubt, |run| round(run, Step::Key(key.clone()), shown.clone(), value.clone()));
        }
        if let Some(cause) = array.unlisted().filter(|_| self.is_running()) {
            let unknown = || Value::from(cause.clone());
            self.perhaps(Some(cause.clone()), |run| round(run, Step::Unknown(cause.clone()), unknown(), unknown()));
        }
    }

    fn attempt(&mut self, body: &[Stmt], caught: Option<&(Option<Name>, Block)>, finally: &[Stmt]) {
        let (mark, opened) = (self.php.parked.len(), usize::from(caught.is_some()));
        self.php.open_tries += opened;
        let outer = self.php.frame.awaits_throw;
        self.php.frame.awaits_throw |= caught.is_some();
        self.block(body);
        if caught.is_some() {
            self.php.frame.awaits_throw = outer;
        }
        self.php.open_tries -= opened;
        if let Some((name, handler)) = caught {
            self.catch(mark, |run, exception| {
                name.iter().for_each(|name| run.set(name, exception.clone().into()));
                run.block(handler);
            });
            self.php.framework.try_ended();
        }
        let jump = std::mem::take(&mut self.php.flow);
        self.block(finally);
        if self.is_running() {
            self.php.flow = jump;
        }
    }
}
