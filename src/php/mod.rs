//! Evaluates the PHP that apps write in their config, routes and models, with no PHP installed.
//!
//! It runs no program, writes no file and opens no socket. What it cannot know is a
//! [`Value::Unknown`] that names its cause. Under an unknown condition it runs both sides and keeps
//! what they agree on.

mod array;
pub(crate) mod eval;
mod host;
pub(crate) mod library;
mod limits;
pub mod literal;
mod operators;
mod parse;
pub(crate) mod store;
mod syntax;
#[cfg(test)]
pub(crate) mod tests;
mod value;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use array::{Array, Key};
pub use host::{Call, Framework, Gap, GapKind, Host, NoHost, Target, short_name};
pub use library::parse_query;
pub use store::Cell;
pub use syntax::Class;
pub use value::{Closure, Object, Unknown, Value};

use crate::base::diagnostic::{Diagnostic, Place, Result, Source};
use eval::{Flow, Frame, Parked, Run};
use store::{CONSTANTS, ENVIRONMENT, SETTINGS, SKIPPED, Slot, Store};
use syntax::{File, Function, Name, Script};

#[derive(Clone)]
pub struct Php<F> {
    pub framework: F,
    /// No file outside this folder is read.
    pub bounds: PathBuf,
    /// Relative paths start here.
    pub working_folder: PathBuf,
    /// Messages name files from here.
    pub(crate) root: PathBuf,
    env: BTreeMap<String, String>,
    /// Constants, and settings of the framework, that the app cannot change.
    pub(crate) presets: Vec<(String, Value)>,

    store: Store,
    cells: usize,
    /// Globals and the static variables of functions and classes.
    static_variables: HashMap<String, Slot>,
    /// Functions and classes by lower-case name, each with the unknown condition under which it was declared.
    functions: HashMap<Name, (Rc<Function>, Option<Unknown>)>,
    classes: HashMap<String, (Rc<Class>, Option<Unknown>)>,
    /// The classes and files that an autoloader has looked for already.
    pub(crate) looked_up: HashSet<String>,
    scripts: HashMap<PathBuf, Rc<Script>>,
    included: HashMap<PathBuf, Option<Unknown>>,
    pub(crate) including: Vec<PathBuf>,

    frame: Frame,
    span: Range<usize>,
    flow: Flow,
    forks: Vec<Unknown>,
    parked: Vec<Parked>,
    /// The functions that have been entered, each with the number of unknown conditions at the time.
    running: Vec<(Rc<Function>, usize)>,
    open_tries: usize,

    gaps: Vec<Gap>,
    steps: usize,
    depth: usize,
    failure: Option<Diagnostic>,
}

impl<F: Framework> Php<F> {
    /// Only files below `root` are read, until [`Php::bounds`] says otherwise.
    pub fn new(root: &Path, env: BTreeMap<String, String>, framework: F) -> Self {
        let empty = || Value::from(Array::default());
        let fixed = [(SETTINGS, empty()), (CONSTANTS, empty()), (ENVIRONMENT, empty()), (SKIPPED, Value::Null)];
        Self {
            framework,
            bounds: root.to_owned(),
            working_folder: root.to_owned(),
            root: root.to_owned(),
            env,
            presets: Vec::new(),
            store: Store(fixed.into()),
            cells: store::FIRST_FREE,
            static_variables: HashMap::new(),
            functions: HashMap::new(),
            classes: HashMap::new(),
            looked_up: HashSet::new(),
            scripts: HashMap::new(),
            included: HashMap::new(),
            including: Vec::new(),
            frame: Frame::new(Rc::new(File { source: Source::new("PHP", ""), path: root.join("index.php") })),
            span: 0..0,
            flow: Flow::Onward,
            forks: Vec::new(),
            parked: Vec::new(),
            running: Vec::new(),
            open_tries: 0,
            gaps: Vec::new(),
            steps: 0,
            depth: 0,
            failure: None,
        }
    }

    /// Runs a file in a scope of its own, with these variables, and gives what it returns.
    pub fn include(&mut self, host: &mut dyn Host<F>, path: &Path, variables: &[(&str, Value)]) -> Value {
        Run { php: self, host }.include_apart(path, variables, None)
    }

    /// Calls a closure, a function's name, or an `[object, method]` pair.
    pub fn call(&mut self, host: &mut dyn Host<F>, callable: &Value, args: Vec<Value>, place: &Place) -> Value {
        Run { php: self, host }.call_value(callable, args, place)
    }

    /// An object whose methods the host provides.
    pub fn host_object(&mut self, class: &str, handle: usize) -> Value {
        // It gets no storage until a property is written, which keeps thousands of them cheap.
        Value::Object(Object { class: class.into(), handle: Some(handle), properties: self.new_cell() })
    }

    /// One of the app's classes, loaded if need be.
    pub fn class(&mut self, host: &mut dyn Host<F>, name: &str) -> Option<Rc<Class>> {
        Run { php: self, host }.class(name)
    }

    /// The class, its traits and its ancestors, as far as the app declares them.
    pub fn lineage(&mut self, host: &mut dyn Host<F>, name: &str) -> Vec<Rc<Class>> {
        Run { php: self, host }.lineage(name)
    }

    /// The unknown condition under which the class was declared.
    pub fn class_doubt(&self, name: &str) -> Option<Unknown> {
        self.classes.get(&name.to_lowercase())?.1.clone()
    }

    /// The classes at the top level of a file. Nothing is run.
    pub fn declarations(&mut self, path: &Path) -> Result<Vec<Rc<Class>>> {
        let script = self.script(path)?;
        let classes = eval::top_level(&script.body).into_iter().filter_map(|statement| match statement {
            syntax::Stmt::Class(class) => Some(class.clone()),
            _ => None,
        });
        Ok(classes.collect())
    }

    /// An object with its properties' defaults. The constructor is not run.
    pub fn instantiate(&mut self, host: &mut dyn Host<F>, class: &str) -> Option<Object> {
        Run { php: self, host }.instantiate(class)
    }

    /// Runs the constructor, if the app declares one.
    pub fn construct(&mut self, host: &mut dyn Host<F>, object: &Object, args: Vec<Value>) {
        let name = Run { php: self, host }.constructor(&object.class);
        self.call_method(host, object, &name, args);
    }

    /// Whether the app's code gives the class this method.
    pub fn declares_method(&mut self, host: &mut dyn Host<F>, class: &str, name: &str) -> bool {
        Run { php: self, host }.method(class, name).is_some()
    }

    /// `None` if the app's code does not declare the method.
    pub fn call_method(
        &mut self,
        host: &mut dyn Host<F>,
        object: &Object,
        name: &str,
        args: Vec<Value>,
    ) -> Option<Value> {
        Run { php: self, host }.call_declared(object, name, args)
    }

    pub fn properties(&self, object: &Object) -> Rc<Array> {
        self.read(object.properties).to_array()
    }

    pub fn property(&self, object: &Object, name: &str) -> Value {
        self.read(object.properties).at(name)
    }

    pub fn set_property(&mut self, object: &Object, name: &str, value: Value) {
        self.put(&Slot::from(object.properties).key(name), Some(value));
    }

    /// The unknown condition that the code now runs under.
    pub fn doubt(&self) -> Option<Unknown> {
        self.forks.last().or(self.parked.last().map(|parked| &parked.cause)).cloned()
    }

    pub fn gaps(&self) -> &[Gap] {
        &self.gaps
    }

    /// Storage for a host. Unlike a field of the host, it turns unknown where an unknown condition
    /// decides what is written to it.
    pub fn cell(&mut self, value: Value) -> Cell {
        let cell = self.new_cell();
        self.write(cell, value);
        cell
    }

    pub fn read(&self, cell: Cell) -> Value {
        self.store.0.get(&cell).cloned().unwrap_or_default()
    }

    pub fn write(&mut self, cell: Cell, value: Value) {
        self.check_size(&value);
        self.store.0.insert(cell, value);
    }

    /// Sets a constant, also one that is set already.
    pub fn define(&mut self, name: &str, value: impl Into<Value>) {
        self.put(&Slot::from(CONSTANTS).key(name), Some(value.into()));
    }

    /// From now on, a constant or setting that is not set is unknown.
    pub fn distrust_absent(&mut self, cause: Unknown) {
        if self.read(SKIPPED).is_null() {
            self.write(SKIPPED, cause.into());
        }
    }

    /// `getenv`. Null if it is not set.
    pub fn variable(&self, name: &str) -> Value {
        match self.read(ENVIRONMENT).at(name) {
            Value::Null => self.env.get(name).map_or(Value::Null, |value| value.as_str().into()),
            changed => changed,
        }
    }

    /// `putenv`.
    pub fn set_variable(&mut self, name: &str, value: Value) {
        self.put(&Slot::from(ENVIRONMENT).key(name), Some(value));
    }

    /// From now on, a variable that the process did not start with is unknown.
    pub fn distrust_variables(&mut self, cause: Unknown) {
        let mut known = Array::unknown(cause);
        self.env.iter().for_each(|(name, value)| known.insert(name.as_str(), value.as_str()));
        self.write(ENVIRONMENT, known.into());
    }

    pub fn env(&self) -> &BTreeMap<String, String> {
        &self.env
    }

    fn new_cell(&mut self) -> Cell {
        self.cells += 1;
        Cell(self.cells - 1)
    }

    pub(crate) fn put(&mut self, slot: &Slot, value: Option<Value>) {
        if slot.path.len() > limits::MAX_NESTING {
            self.check_weight(usize::MAX);
            return;
        }
        let work = self.store.write(slot, value, &self.here());
        self.charge(work / 4);
        self.check_size(&self.read(slot.cell));
    }

    pub(crate) fn here(&self) -> Place {
        self.frame.file.source.place(self.span.clone())
    }

    fn unknown(&self, why: impl Into<String>) -> Unknown {
        Unknown::new(why, self.here())
    }

    pub(crate) fn gap(&mut self, kind: GapKind, place: Place, cause: Unknown) {
        self.charge(4);
        self.gaps.push(Gap { kind, place, cause });
    }
}
