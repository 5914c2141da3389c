//! All that PHP code can change. It is one map, so that an unknown condition can copy it, run each
//! side on a copy, and keep what the sides agree on.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Array, Key, Unknown, Value};
use crate::base::diagnostic::Place;

/// One storage location. A host may keep state of its own in one: see [`Php::cell`](super::Php::cell).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell(pub(super) usize);

/// For the framework's settings.
pub(crate) const SETTINGS: Cell = Cell(0);
pub(super) const CONSTANTS: Cell = Cell(1);
/// What `putenv` changed.
pub(super) const ENVIRONMENT: Cell = Cell(2);
/// Unknown once code was skipped that may have defined anything.
pub(crate) const SKIPPED: Cell = Cell(3);
pub(super) const FIRST_FREE: usize = 4;

/// A cell, or an element at some depth of the array in it.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub cell: Cell,
    pub path: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Key(Key),
    Append,
    Unknown(Unknown),
}

impl From<Cell> for Slot {
    fn from(cell: Cell) -> Self {
        Self { cell, path: Vec::new() }
    }
}

impl Slot {
    pub fn then(mut self, step: Step) -> Self {
        self.path.push(step);
        self
    }

    pub fn key(self, key: impl Into<Key>) -> Self {
        self.then(Step::Key(key.into()))
    }
}

#[derive(Clone, Default)]
pub(super) struct Store(pub BTreeMap<Cell, Value>);

impl Store {
    /// `None` if the cell was never written.
    pub fn read(&self, slot: &Slot) -> Option<Value> {
        let whole = self.0.get(&slot.cell)?.clone();
        Some(slot.path.iter().fold(whole, |value, step| match step {
            Step::Key(key) => value.at(key.clone()),
            Step::Append => Value::Null,
            Step::Unknown(unknown) => unknown.clone().into(),
        }))
    }

    /// Writes, or with `None` removes. Returns how many entries had to be copied or moved.
    pub fn write(&mut self, slot: &Slot, value: Option<Value>, place: &Place) -> usize {
        if slot.path.is_empty() {
            match value {
                Some(value) => self.0.insert(slot.cell, value),
                None => self.0.remove(&slot.cell),
            };
            return 0;
        }
        write_below(self.0.entry(slot.cell).or_default(), &slot.path, value, place)
    }

    /// Keeps what this and `other` agree on. Returns the number of values compared.
    pub fn join(&mut self, mut other: Self, cause: &Unknown) -> usize {
        let mut work = 0;
        for (cell, value) in &mut self.0 {
            *value = match other.0.remove(cell) {
                Some(theirs) => join(value, &theirs, cause, &mut work),
                None => cause.clone().into(),
            };
        }
        self.0.extend(other.0.into_keys().map(|cell| (cell, cause.clone().into())));
        work
    }
}

pub(crate) fn write_below(target: &mut Value, path: &[Step], value: Option<Value>, place: &Place) -> usize {
    let Some((step, rest)) = path.split_first() else {
        *target = value.unwrap_or_default();
        return 0;
    };
    match target {
        Value::Null if value.is_none() => return 0,
        Value::Null | Value::Bool(false) => *target = Array::default().into(),
        Value::Unknown(_) => *target = Value::Array(target.to_array()),
        _ => {}
    }
    let Value::Array(array) = target else {
        *target = Unknown::new("an element is written to what is not an array", place.clone()).into();
        return 0;
    };
    let mut work = if Rc::strong_count(array) > 1 { array.len() } else { 0 };
    let array = Rc::make_mut(array);
    match step {
        Step::Unknown(cause) => {
            work += array.len();
            array.forget(cause);
        }
        Step::Key(key) if value.is_none() && (rest.is_empty() || array.get(key.clone()).is_none()) => {
            work += array.len();
            array.remove(key.clone());
        }
        Step::Key(key) => {
            let mut element = array.take(key);
            work += write_below(&mut element, rest, value, place);
            let kept = array.place(key.clone()).filter(|_| !rest.is_empty()).unwrap_or(place).clone();
            array.put(Some(key.clone()), element, Some(kept));
        }
        Step::Append => {
            let mut element = Value::Null;
            work += write_below(&mut element, rest, value, place);
            array.put(None, element, Some(place.clone()));
        }
    }
    work
}

/// What two possible values have in common.
pub(super) fn join(a: &Value, b: &Value, cause: &Unknown, work: &mut usize) -> Value {
    *work += 1;
    match (a, b) {
        (Value::Array(x), Value::Array(y)) if Rc::ptr_eq(x, y) => a.clone(),
        (Value::Array(x), Value::Array(y)) => {
            let mut both = Array::default();
            both.share_doubts(x);
            both.share_doubts(y);
            both.pointer.0 = x.pointer.0.filter(|_| x.pointer == y.pointer);
            let only_theirs = y.entries().filter(|(key, ..)| x.get((*key).clone()).is_none());
            for (key, _, place) in x.entries().chain(only_theirs) {
                let value = match (x.get(key.clone()), y.get(key.clone())) {
                    (Some(ours), Some(theirs)) => join(ours, theirs, cause, work),
                    _ => both.unsure.insert(cause.clone()).clone().into(),
                };
                both.put(Some(key.clone()), value, place.cloned());
            }
            *work += both.len();
            both.into()
        }
        (Value::Unknown(_), Value::Unknown(_)) => a.clone(),
        _ if super::operators::identical(a, b).is_ok_and(|same| same) => a.clone(),
        _ => cause.clone().into(),
    }
}
