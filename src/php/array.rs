//! PHP's ordered map. Each entry remembers where it was written.

use std::fmt;
use std::rc::Rc;

use indexmap::IndexMap;

use super::value::{Unknown, Value};
use crate::base::diagnostic::Place;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Int(i64),
    Str(Rc<str>),
}

#[derive(Clone, Debug, Default)]
pub struct Array {
    entries: IndexMap<Key, (Value, Option<Place>)>,
    next: i64,
    weight: usize,
    depth: usize,
    /// Entries whose value is unknown may be missing altogether.
    pub(crate) unsure: Option<Unknown>,
    /// It may have more keys than those listed.
    pub(super) open: Option<Unknown>,
    pub(super) pointer: Pointer,
}

/// The position that `key()` and `current()` read. `None` if it is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pointer(pub Option<usize>);

impl Default for Pointer {
    fn default() -> Self {
        Self(Some(0))
    }
}

impl Key {
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Str(text) = self { Some(text) } else { None }
    }

    pub(super) fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Str(text) => Some(canonical_int(text).map_or_else(|| Self::Str(text.clone()), Self::Int)),
            Value::Null => Some("".into()),
            other => other.int().map(Self::Int),
        }
    }
}

fn canonical_int(text: &str) -> Option<i64> {
    text.parse().ok().filter(|number: &i64| number.to_string() == text)
}

impl From<&str> for Key {
    fn from(text: &str) -> Self {
        canonical_int(text).map_or_else(|| Self::Str(text.into()), Self::Int)
    }
}

crate::from_variants!(Key: i64 => Int);

impl From<Key> for Value {
    fn from(key: Key) -> Self {
        match key {
            Key::Int(number) => Self::Int(number),
            Key::Str(text) => Self::Str(text),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(number) => number.fmt(f),
            Self::Str(text) => text.fmt(f),
        }
    }
}

impl Array {
    pub(crate) fn unknown(cause: Unknown) -> Self {
        Self { open: Some(cause), ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Set when it is not certain which keys the array has.
    pub fn doubt(&self) -> Option<&Unknown> {
        self.open.as_ref().or(self.unsure.as_ref())
    }

    /// Set when the array may have more keys than it lists.
    pub fn unlisted(&self) -> Option<&Unknown> {
        self.open.as_ref()
    }

    /// A listed entry. [`Array::read`] also takes account of [`Array::doubt`].
    pub fn get(&self, key: impl Into<Key>) -> Option<&Value> {
        self.entries.get(&key.into()).map(|(value, _)| value)
    }

    /// `$array[$key] ?? null`.
    pub fn read(&self, key: &Key) -> Value {
        match (self.entries.get(key), key, self.doubt()) {
            // An entry that may be missing shifts those after it.
            (_, Key::Int(_), Some(doubt)) => doubt.clone().into(),
            (Some((value, _)), ..) => value.clone(),
            (None, ..) => self.open.clone().map_or(Value::Null, Value::Unknown),
        }
    }

    /// Where the entry was written.
    pub fn place(&self, key: impl Into<Key>) -> Option<&Place> {
        self.entries.get(&key.into())?.1.as_ref()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&Key, &Value)> {
        self.entries.iter().map(|(key, (value, _))| (key, value))
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = &Value> {
        self.iter().map(|(_, value)| value)
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (&Key, &Value, Option<&Place>)> {
        self.entries.iter().map(|(key, (value, place))| (key, value, place.as_ref()))
    }

    pub fn is_list(&self) -> bool {
        self.entries.keys().zip(0..).all(|(key, at)| *key == Key::Int(at))
    }

    pub fn insert(&mut self, key: impl Into<Key>, value: impl Into<Value>) {
        self.put(Some(key.into()), value.into(), None);
    }

    pub fn push(&mut self, value: Value) {
        self.put(None, value, None);
    }

    /// With no key, it appends.
    pub fn put(&mut self, key: Option<Key>, value: Value, place: Option<Place>) {
        let key = key.unwrap_or(Key::Int(self.next));
        if let Key::Int(number) = key {
            self.next = self.next.max(number.saturating_add(1));
        }
        self.weight = self.weight.saturating_add(value.weight());
        self.depth = self.depth.max(value.depth());
        if let Some((old, _)) = self.entries.insert(key, (value, place)) {
            self.weight = self.weight.saturating_sub(old.weight());
        }
    }

    pub fn remove(&mut self, key: impl Into<Key>) -> Option<Value> {
        let (position, _, (value, _)) = self.entries.shift_remove_full(&key.into())?;
        self.pointer.0 = self.pointer.0.map(|at| at - usize::from(position < at));
        self.weight = self.weight.saturating_sub(value.weight());
        Some(value)
    }

    /// Moves a value out and keeps its position, so that it can be changed without a copy.
    pub(super) fn take(&mut self, key: &Key) -> Value {
        let Some((value, _)) = self.entries.get_mut(key) else { return self.read(key) };
        self.weight = self.weight.saturating_sub(value.weight()) + 1;
        std::mem::take(value)
    }

    /// After a write to an unknown key, any entry may have changed.
    pub(super) fn forget(&mut self, cause: &Unknown) {
        self.entries.values_mut().for_each(|(value, _)| *value = cause.clone().into());
        self.open = Some(cause.clone());
    }

    /// `array_merge`: later keys win, and numbered entries are appended. With `deep`, as `Hash::merge`.
    pub fn merge(&mut self, other: &Self, deep: bool) {
        if let Some(cause) = &other.open {
            let named = self.entries.iter_mut().filter(|(key, _)| key.as_str().is_some());
            named.for_each(|(_, (value, _))| *value = cause.clone().into());
        }
        for (key, value, place) in other.entries() {
            let old = if deep { self.read(key) } else { Value::Null };
            let (key, value) = match (old, value) {
                (old @ (Value::Array(_) | Value::Unknown(_)), Value::Array(new)) => {
                    let mut both = Rc::unwrap_or_clone(old.to_array());
                    both.merge(new, true);
                    (Some(key.clone()), both.into())
                }
                _ if deep && !self.entries.contains_key(key) => (Some(key.clone()), value.clone()),
                _ => (key.as_str().map(|_| key.clone()), value.clone()),
            };
            self.put(key, value, place.cloned());
        }
        self.share_doubts(other);
    }

    /// `$this + $other`: keys that are here already win.
    pub fn union(&mut self, other: &Self) {
        for (key, value, place) in other.entries() {
            if !self.entries.contains_key(key) {
                self.put(
                    Some(key.clone()),
                    self.open.clone().map_or_else(|| value.clone(), Value::Unknown),
                    place.cloned(),
                );
            }
        }
        self.share_doubts(other);
    }

    pub(super) fn share_doubts(&mut self, other: &Self) {
        self.open = self.open.take().or_else(|| other.open.clone());
        self.unsure = self.unsure.take().or_else(|| other.unsure.clone());
    }

    pub(crate) fn weight(&self) -> usize {
        self.weight
    }

    pub(super) fn depth(&self) -> usize {
        self.depth
    }
}

impl FromIterator<Value> for Array {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        let mut array = Self::default();
        values.into_iter().for_each(|value| array.push(value));
        array
    }
}

impl FromIterator<(Key, Value)> for Array {
    fn from_iter<I: IntoIterator<Item = (Key, Value)>>(entries: I) -> Self {
        let mut array = Self::default();
        entries.into_iter().for_each(|(key, value)| array.insert(key, value));
        array
    }
}
