//! Reading and running other files.

use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use super::{Frame, Run};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::php::syntax::{Callee, Expr, Form, Script, Stmt};
use crate::php::{Framework, GapKind, Host, Php, Unknown, Value, parse};

/// Resolves `.` and `..` by name alone, so that a link from the app to a shared file counts as inside it.
pub(crate) fn normalized(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => drop(plain.pop()),
            other => plain.push(other),
        }
    }
    plain
}

/// The statements that no condition guards.
pub(in crate::php) fn top_level(block: &[Stmt]) -> Vec<&Stmt> {
    block
        .iter()
        .flat_map(|statement| if let Stmt::Block(inner) = statement { top_level(inner) } else { vec![statement] })
        .collect()
}

impl<F: Framework> Php<F> {
    pub(in crate::php) fn script(&mut self, path: &Path) -> Result<Rc<Script>> {
        if let Some(script) = self.scripts.get(path) {
            return Ok(script.clone());
        }
        let source = files::read(path, &self.root)?;
        // Masking would hide each route's `pass`, and routes hold no passwords.
        let source = if source.name().contains("routes") { source } else { source.confidential() };
        let script = Rc::new(parse::parse(source, path)?);
        self.scripts.insert(path.to_owned(), script.clone());
        Ok(script)
    }

    /// Whether the file has been run.
    pub fn has_included(&self, path: &Path) -> bool {
        self.included.contains_key(path)
    }

    /// Runs a file that an autoloader would already have run, regardless of the current unknown conditions.
    pub fn include_unconditionally(&mut self, host: &mut dyn Host<F>, path: &Path) {
        let conditions = (std::mem::take(&mut self.forks), std::mem::take(&mut self.parked));
        self.include(host, path, &[]);
        (self.forks, self.parked) = conditions;
    }

    /// Declares the classes and functions of a file, and runs nothing else in it.
    pub fn load_classes(&mut self, host: &mut dyn Host<F>, path: &Path) {
        Run { php: self, host }.load_declarations(path);
    }

    pub(crate) fn shown(&self, path: &Path) -> String {
        files::shown(path, &self.root)
    }

    /// Whether the evaluator may open this file.
    pub fn may_read(&self, path: &Path) -> bool {
        normalized(path).starts_with(&self.bounds) && path.is_file()
    }
}

impl<F: Framework> Run<'_, F> {
    pub(super) fn include_expression(&mut self, path: &Expr, once: bool, required: bool) -> Value {
        let span = self.php.span.clone();
        let written = self.value(path);
        self.php.span = span;
        if !self.is_running() {
            return Value::Null;
        }
        let Some(written) = written.as_str() else {
            let cause = written.unknown().cloned().unwrap_or_else(|| self.php.unknown("this is not a file's name"));
            self.skip(GapKind::Include, cause.clone());
            return cause.into();
        };
        let beside = self.php.frame.file.path.with_file_name("").join(written);
        let path = normalized(&if beside.exists() { beside } else { self.php.working_folder.join(written) });
        let place = self.php.here();
        self.php.charge(40);
        if let Some(value) = self.host.include(self.php, &path, &place) {
            return value;
        }
        let shown = self.php.shown(&path);
        if self.php.framework.is_library(&path) {
            return self.php.unknown(format!("{shown} is not the app's own code")).into();
        }
        if !self.php.may_read(&path) {
            let exists = path.exists();
            let cause =
                self.php.unknown(format!("{shown} {}", if exists { "is outside the app" } else { "does not exist" }));
            if exists || required {
                self.skip(GapKind::Include, cause.clone());
                return cause.into();
            }
            self.php.gap(GapKind::Include, place, cause);
            return false.into();
        }
        match self.php.included.get(&path).filter(|_| once) {
            // The earlier include was under an unknown condition that has since ended, so it may not have happened.
            Some(Some(_)) if self.php.doubt().is_none() => self.run_file(&path),
            Some(_) => true.into(),
            None => self.run_file(&path),
        }
    }

    /// Runs a file in a new scope. If it returns no array, the variable `fallback` is its result.
    pub(crate) fn include_apart(&mut self, path: &Path, variables: &[(&str, Value)], fallback: Option<&str>) -> Value {
        let mut frame = Frame::new(self.php.frame.file.clone());
        frame.is_global = self.php.depth == 0 && variables.is_empty();
        self.in_frame(frame, |run| {
            for (name, value) in variables {
                match value {
                    Value::Object(object) if *name == "this" => run.php.frame.this = Some(object.clone()),
                    _ => run.set(&(*name).into(), value.clone()),
                }
            }
            match (run.run_file(&normalized(path)), fallback) {
                (Value::Int(_) | Value::Null, Some(name)) => run.variable(name, false),
                (value, _) => value,
            }
        })
    }

    fn run_file(&mut self, path: &Path) -> Value {
        // A file may include itself behind a guard, so one repeat is not yet a cycle.
        let earlier: Vec<usize> = (0..self.php.including.len()).filter(|at| self.php.including[*at] == path).collect();
        if let [.., _, last] = earlier[..] {
            let cycle = self.php.including[last..].iter().map(PathBuf::as_path).chain([path]);
            let names: Vec<String> = cycle.map(|path| self.php.shown(path)).collect();
            let error =
                Diagnostic::input(format!("these files include each other without end: {}", names.join(" -> ")));
            self.php.fail(error.at(self.php.here()).hint("use `require_once`, or remove one of the includes"));
        }
        let Some(script) = self.open(path) else { return Value::Null };
        self.php.included.insert(path.to_owned(), self.php.doubt());
        self.php.including.push(path.to_owned());
        let (file, span) = (std::mem::replace(&mut self.php.frame.file, script.file.clone()), self.php.span.clone());
        let (mark, gaps) = (self.php.parked.len(), self.php.gaps.len());
        self.block(&script.body);
        let value = self.php.returned(mark, &Value::Int(1));
        (self.php.frame.file, self.php.span) = (file, span);
        self.php.including.pop();
        // What did not parse may have been the `return`.
        let broken = self.php.gaps[gaps..].iter().find(|gap| gap.kind == GapKind::Syntax);
        broken.filter(|_| !matches!(value, Value::Closure(_))).map_or(value, |gap| gap.cause.clone().into())
    }

    /// Parses a file, and declares what PHP declares before it runs one.
    fn open(&mut self, path: &Path) -> Option<Rc<Script>> {
        if !self.is_running() {
            return None;
        }
        let script = self.php.script(path).map_err(|error| self.php.fail(error)).ok()?;
        let statements = top_level(&script.body);
        self.php.charge(statements.len());
        statements.into_iter().for_each(|statement| self.declare(statement));
        Some(script)
    }

    /// Loads a class's file, as an autoloader does. That is the same under any condition.
    pub(crate) fn load_declarations(&mut self, path: &Path) {
        let script = match self.php.script(path) {
            Ok(script) => script,
            Err(error) => return self.php.gap(GapKind::Include, self.php.here(), self.php.unknown(error.message())),
        };
        self.in_frame(Frame::new(script.file.clone()), |run| {
            for statement in top_level(&script.body) {
                run.declare_under(statement, None);
                match statement {
                    Stmt::Expr(call @ Expr { form: Form::Call(callee, _), .. })
                        if calls_class(callee, F::AUTOLOADER) =>
                    {
                        run.effect(call)
                    }
                    Stmt::Unreadable(why, span) => {
                        let place = script.file.source.place(span.clone());
                        run.php.gap(GapKind::Syntax, place.clone(), Unknown::new(*why, place));
                    }
                    _ => {}
                }
            }
        });
    }
}

fn calls_class(callee: &Callee, name: &str) -> bool {
    matches!(callee, Callee::Static(Expr { form: Form::Literal(Value::Str(class)), .. }, _) if &**class == name)
}
