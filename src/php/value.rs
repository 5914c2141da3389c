//! PHP's values, and one more: the value that cannot be known without running the app.

use std::fmt;
use std::rc::Rc;

use super::array::{Array, Key};
use super::store::{Cell, Slot};
use super::syntax::Function;
use crate::base::diagnostic::{Diagnostic, Place};

#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Str(Rc<str>),
    Array(Rc<Array>),
    Closure(Rc<Closure>),
    Object(Object),
    Unknown(Unknown),
}

/// The first cause of something that cannot be known. It never quotes a value, which may be a password.
#[derive(Clone, Debug)]
pub struct Unknown(Rc<(String, Place)>);

#[derive(Clone, Debug)]
pub struct Object {
    /// With its namespace, and no leading backslash.
    pub class: Rc<str>,
    /// The host's own number for an object that it made.
    pub handle: Option<usize>,
    pub(crate) properties: Cell,
}

pub struct Closure {
    pub(super) function: Rc<Function>,
    pub(super) copied: Vec<(Rc<str>, Value)>,
    pub(super) shared: Vec<(Rc<str>, Slot)>,
    pub(super) this: Option<Object>,
    pub(super) class: Option<Rc<str>>,
    pub(super) depth: usize,
}

impl fmt::Debug for Closure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Closure")
    }
}

impl Unknown {
    /// `why` is a clause, such as "`tenant()` cannot be run".
    pub fn new(why: impl Into<String>, place: Place) -> Self {
        Self(Rc::new((why.into(), place)))
    }

    pub fn why(&self) -> &str {
        &self.0.0
    }

    pub fn place(&self) -> &Place {
        &self.0.1
    }

    /// "`consequence`: why", at the place of the cause.
    #[track_caller]
    pub fn diagnostic(&self, consequence: impl fmt::Display) -> Diagnostic {
        Diagnostic::input(format!("{consequence}: {}", self.why())).at(self.place().clone())
    }
}

impl Value {
    pub fn list(items: impl IntoIterator<Item = Value>) -> Self {
        items.into_iter().collect::<Array>().into()
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Self::Str(text) = self { Some(text) } else { None }
    }

    pub fn as_array(&self) -> Option<&Array> {
        if let Self::Array(array) = self { Some(array) } else { None }
    }

    pub fn as_object(&self) -> Option<&Object> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// Fails if this very value is unknown. An array passes, whatever is in it.
    pub fn known(&self) -> Result<&Self, Unknown> {
        if let Self::Unknown(unknown) = self { Err(unknown.clone()) } else { Ok(self) }
    }

    /// The first unknown in the value, at any depth.
    pub fn unknown(&self) -> Option<&Unknown> {
        match self {
            Self::Unknown(unknown) => Some(unknown),
            Self::Array(array) => array.values().find_map(Self::unknown).or(array.doubt()),
            _ => None,
        }
    }

    /// `$value[$key] ?? null`.
    pub fn at(&self, key: impl Into<Key>) -> Value {
        match self {
            Self::Array(array) => array.read(&key.into()),
            Self::Unknown(_) => self.clone(),
            _ => Self::Null,
        }
    }

    /// `(bool) $value`.
    pub fn truth(&self) -> Result<bool, Unknown> {
        Ok(match self.known()? {
            Self::Null => false,
            Self::Bool(value) => *value,
            Self::Int(number) => *number != 0,
            Self::Float(number) => *number != 0.0,
            Self::Str(text) => !matches!(&**text, "" | "0"),
            Self::Array(array) => match array.doubt() {
                Some(doubt) if array.values().all(|value| value.known().is_err()) => return Err(doubt.clone()),
                _ => !array.is_empty(),
            },
            _ => true,
        })
    }

    /// `(string) $value`, for null and the scalars.
    pub fn text(&self) -> Option<Rc<str>> {
        Some(match self {
            Self::Str(text) => text.clone(),
            Self::Null | Self::Bool(false) => "".into(),
            Self::Bool(true) => "1".into(),
            Self::Int(number) => number.to_string().into(),
            // PHP prints 14 significant digits.
            Self::Float(number) => format!("{number:.13e}").parse::<f64>().ok()?.to_string().into(),
            _ => return None,
        })
    }

    /// `(int) $value`, for null and the scalars.
    pub fn int(&self) -> Option<i64> {
        match self.number()? {
            Self::Int(number) => Some(number),
            Self::Float(number) => Some(number as i64),
            _ => None,
        }
    }

    pub(super) fn float(&self) -> Option<f64> {
        match self.number()? {
            Self::Int(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }

    /// The value in arithmetic: text counts as the number that it starts with.
    pub(super) fn number(&self) -> Option<Self> {
        match self {
            Self::Null => Some(Self::Int(0)),
            Self::Bool(value) => Some(Self::Int((*value).into())),
            Self::Int(_) | Self::Float(_) => Some(self.clone()),
            Self::Str(text) => {
                let text = text.trim_start();
                let end = text.bytes().take(64).take_while(is_in_number).count();
                Some((1..=end).rev().find_map(|end| numeric(&text[..end])).unwrap_or(Self::Int(0)))
            }
            _ => None,
        }
    }

    /// `(array) $value`. An unknown value gives an array of unknown keys.
    pub fn to_array(&self) -> Rc<Array> {
        match self {
            Self::Array(array) => array.clone(),
            Self::Null => Rc::default(),
            Self::Unknown(unknown) => Rc::new(Array::unknown(unknown.clone())),
            other => Rc::new([other.clone()].into_iter().collect()),
        }
    }

    /// Roughly, the work to visit all of it.
    pub(crate) fn weight(&self) -> usize {
        match self {
            Self::Str(text) => 1 + text.len() / 16,
            Self::Array(array) => 1 + array.weight(),
            _ => 1,
        }
    }

    pub(super) fn depth(&self) -> usize {
        match self {
            Self::Array(array) => 1 + array.depth(),
            Self::Closure(closure) => 1 + closure.depth,
            _ => 0,
        }
    }
}

/// The number that the whole text spells.
pub(super) fn numeric(text: &str) -> Option<Value> {
    let text = Some(text.trim()).filter(|text| text.bytes().all(|byte| is_in_number(&byte)))?;
    text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::Float)).ok()
}

fn is_in_number(byte: &u8) -> bool {
    byte.is_ascii_digit() || b"+-.eE".contains(byte)
}

crate::from_variants!(Value: bool => Bool, i64 => Int, &str => Str, String => Str, Array => Array, Unknown => Unknown);

impl<T: Into<Value>> From<Result<T, Unknown>> for Value {
    fn from(result: Result<T, Unknown>) -> Self {
        result.map_or_else(Self::Unknown, Into::into)
    }
}
