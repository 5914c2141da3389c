//! How Rust code stands in for the PHP classes that an app calls.

use std::path::Path;
use std::rc::Rc;

use super::{Object, Php, Unknown, Value};
use crate::base::diagnostic::Place;

/// Each method answers `None` to leave the matter to the evaluator. A host calls back into PHP by
/// passing itself: `php.call(self, &closure, args, &call.place)`.
pub trait Host {
    /// Asked first about every function, static call and `new`. Asked about a method unless the
    /// app's own code declares it; `parent::name()` that leaves the app's classes is a method too.
    fn call(&mut self, _php: &mut Php, _call: &Call) -> Option<Value> {
        None
    }

    /// `Router::UUID`.
    fn class_constant(&mut self, _class: &str, _name: &str) -> Option<Value> {
        None
    }

    /// `Router::$_collection`, also by way of a subclass. The name is as written.
    fn static_property(&mut self, _php: &mut Php, _class: &str, _name: &str) -> Option<Value> {
        None
    }

    /// Asked first about every include, also of a file that does not exist.
    fn include(&mut self, _php: &mut Php, _path: &Path, _place: &Place) -> Option<Value> {
        None
    }
}

/// A host that stands in for nothing.
pub struct NoHost;

impl Host for NoHost {}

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

/// Something that the evaluator passed over.
#[derive(Clone, Debug)]
pub struct Gap {
    pub kind: GapKind,
    /// What was passed over.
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
    /// A plugin that was loaded or unloaded, whose name is not known.
    Plugin,
    /// Code that does not parse, or a construct such as `goto`.
    Syntax,
    /// PHP would stop here, by `exit` or an exception. The evaluator reads on.
    Stop,
}
