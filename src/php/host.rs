//! How Rust code stands in for the PHP classes that an app calls.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::eval::Run;
use super::{Object, Php, Unknown, Value};
use crate::base::diagnostic::Place;

/// Each method answers `None` to leave the matter to the evaluator. A host calls back into PHP by
/// passing itself: `php.call(self, &closure, args, &call.place)`.
pub trait Host<F> {
    /// Asked first about every function, static call and `new`. Asked about a method unless the
    /// app's own code declares it; `parent::name()` that leaves the app's classes is a method too.
    fn call(&mut self, _php: &mut Php<F>, _call: &Call) -> Option<Value> {
        None
    }

    /// `Router::UUID`.
    fn class_constant(&mut self, _class: &str, _name: &str) -> Option<Value> {
        None
    }

    /// `Router::$_collection`, also by way of a subclass. The name is as written.
    fn static_property(&mut self, _php: &mut Php<F>, _class: &str, _name: &str) -> Option<Value> {
        None
    }

    /// Decides `instanceof` when the object's class and its ancestors in the app do not.
    fn is_instance(&mut self, _object: &Object, _class: &str) -> Option<bool> {
        None
    }

    /// Called for each call that is not followed.
    fn passes_over(&mut self, _php: &mut Php<F>, _call: &Call, _cause: &Unknown) {}

    /// Called for each unknown condition, before both its sides are run.
    fn branches_on(&mut self, _php: &mut Php<F>, _cause: &Unknown) {}

    /// Asked first about every include, also of a file that does not exist.
    fn include(&mut self, _php: &mut Php<F>, _path: &Path, _place: &Place) -> Option<Value> {
        None
    }
}

/// A host that stands in for nothing.
pub struct NoHost;

impl<F> Host<F> for NoHost {}

/// The code that every file of an app relies on, and that is never read. A [`Host`] serves one call into
/// PHP; a framework keeps its state for as long as the evaluator lives. The defaults are PHP with no framework.
pub trait Framework: Sized {
    /// The class whose static calls, at the top of a class's file, say where other classes are.
    const AUTOLOADER: &str = "";

    /// Asked about a call that neither the host nor PHP's own functions answer.
    fn call(_run: &mut Run<'_, Self>, _call: &Call) -> Option<Value> {
        None
    }

    /// The file that declares the class.
    fn class_file(_php: &Php<Self>, _class: &str) -> Option<PathBuf> {
        None
    }

    /// Whether the class certainly does not exist.
    fn lacks_class(_php: &Php<Self>, _class: &str) -> bool {
        false
    }

    /// An interface of one of the framework's own classes.
    fn interface_of(_class: &str) -> Option<&'static str> {
        None
    }

    /// Whether the file is the framework's or an autoloader. Those set nothing that is the app's, and are not read.
    fn is_library(&self, _path: &Path) -> bool {
        false
    }

    /// Called when code was not run that may have changed anything.
    fn code_skipped(_php: &mut Php<Self>, _cause: &Unknown) {}

    /// Called where PHP would stop. Gives the underlying cause, if the framework knows one.
    fn stopped(_php: &mut Php<Self>) -> Option<Unknown> {
        None
    }

    /// Called after a `try` and its `catch`.
    fn try_ended(&mut self) {}
}

#[derive(Clone, Debug)]
pub enum Target {
    Function,
    /// The class, with its namespace and no leading backslash.
    Static(Rc<str>),
    New(Rc<str>),
    Method(Object),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub target: Target,
    /// Of the function (less its namespace) or method, in lower case. `__construct` for `new`.
    pub name: Rc<str>,
    pub args: Vec<Value>,
    pub named: Vec<(Rc<str>, Value)>,
    /// From the name to the closing bracket, so that each call in a chain has its own line.
    pub place: Place,
}

impl Call {
    /// The argument at this position or with this name.
    pub fn arg(&self, position: usize, name: &str) -> Option<&Value> {
        self.args
            .get(position)
            .or_else(|| self.named.iter().find(|(given, _)| &**given == name).map(|(_, value)| value))
    }

    /// Like [`Call::arg`], with null for an absent one.
    pub fn value(&self, position: usize, name: &str) -> Value {
        self.arg(position, name).cloned().unwrap_or_default()
    }

    /// The name as the file spells it, for messages: `Stage::isLive()`.
    pub fn title(&self) -> String {
        let written = &self.place.source().text()[self.place.bytes()];
        let name = written.split('(').next().map(|name| short_name(name.trim()));
        let name = name.filter(|name| name.eq_ignore_ascii_case(&self.name)).unwrap_or(&self.name);
        match &self.target {
            Target::Function => format!("{name}()"),
            Target::Static(class) => format!("{}::{name}()", short_name(class)),
            Target::New(class) => format!("new {}", short_name(class)),
            Target::Method(object) => format!("{}->{name}()", short_name(&object.class)),
        }
    }

    /// An unknown result: that of an unknown argument, else one that names this call.
    pub fn unknown(&self) -> Unknown {
        let given = self.args.iter().find_map(Value::unknown).cloned();
        given.unwrap_or_else(|| self.not_run())
    }

    pub(crate) fn not_run(&self) -> Unknown {
        Unknown::new(format!("`{}` cannot be evaluated without PHP", self.title()), self.place.clone())
    }
}

/// A class or function name less its namespace.
pub fn short_name(name: &str) -> &str {
    name.rsplit('\\').next().unwrap_or(name)
}

/// Something that the evaluator skipped.
#[derive(Clone, Debug)]
pub struct Gap {
    pub kind: GapKind,
    /// What was skipped.
    pub place: Place,
    pub cause: Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GapKind {
    /// A call that stands as a statement, so is there for its effect, and was not followed.
    Call,
    /// A call that was not followed and was given a closure or a host's object, or is a method of one.
    Escape,
    /// A file that was not read.
    Include,
    /// The framework loaded or unloaded a plugin whose name is not known.
    Plugin,
    /// Code that does not parse, or a construct such as `goto`.
    Syntax,
    /// PHP would stop here, by `exit` or an exception. The evaluator reads on.
    Stop,
}
