//! Runs parsed code.

mod branches;
mod calls;
mod classes;
mod expressions;
mod includes;
mod statements;
mod variables;

use std::collections::HashMap;
use std::rc::Rc;

pub(super) use branches::{Flow, Parked};
pub(crate) use includes::normalized;
pub(super) use includes::top_level;

use super::store::{Cell, Slot};
use super::syntax::{File, Name};
use super::{Framework, Host, Object, Php, Unknown, Value};

/// The evaluator and its host, for the length of one call into PHP.
pub struct Run<'a, F> {
    pub php: &'a mut Php<F>,
    pub host: &'a mut dyn Host<F>,
}

/// One scope of variables.
#[derive(Clone)]
pub(super) struct Frame {
    pub file: Rc<File>,
    pub variables: HashMap<Name, Slot>,
    /// Cells to free when the scope ends.
    owned: Vec<Cell>,
    pub arguments: Vec<Value>,
    /// The variables of a file that a host runs are its globals.
    is_global: bool,
    this: Option<Object>,
    /// `self`.
    class: Option<Name>,
    /// `static`.
    called: Option<Name>,
    /// Set once skipped code may have made variables here.
    skipped: Option<Unknown>,
    /// In a `try` of this scope, until a call is met that may throw.
    awaits_throw: bool,
}

impl Frame {
    pub fn new(file: Rc<File>) -> Self {
        Self {
            file,
            variables: HashMap::new(),
            owned: Vec::new(),
            arguments: Vec::new(),
            is_global: false,
            this: None,
            class: None,
            called: None,
            skipped: None,
            awaits_throw: false,
        }
    }
}

impl<F: Framework> Run<'_, F> {
    fn is_running(&self) -> bool {
        matches!(self.php.flow, Flow::Onward) && self.php.failure.is_none()
    }

    fn in_frame<T>(&mut self, frame: Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, span) = (std::mem::replace(&mut self.php.frame, frame), self.php.span.clone());
        let result = work(self);
        for cell in std::mem::replace(&mut self.php.frame, outer).owned {
            self.php.store.0.remove(&cell);
        }
        self.php.span = span;
        result
    }
}
