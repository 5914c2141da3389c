//! A million keys and slugs, held without a million allocations.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::cmp::Ordering;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Row;
use crate::schema::Value;

/// A value in a [`Store`].
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    start: u32,
    length: u32,
}

impl Cell {
    pub const NULL: Self = Self { start: 0, length: u32::MAX };
    /// The length of a value that is not text. Its start is then a place among those.
    const OTHER: u32 = u32::MAX - 1;
}

#[derive(Default)]
pub struct Store {
    text: String,
    /// Each with its spelling, if it has one.
    others: Vec<(Value, String)>,
}

impl Store {
    pub fn add_text(&mut self, text: &str) -> Result<Cell> {
        let start = self.text.len();
        if start + text.len() >= Cell::OTHER as usize {
            return Err(Diagnostic::failed("the table's slugs take more than 4 GiB"));
        }
        self.text.push_str(text);
        Ok(Cell { start: start as u32, length: text.len() as u32 })
    }

    pub fn add(&mut self, value: &Value) -> Result<Cell> {
        match value {
            Value::Null => Ok(Cell::NULL),
            Value::Text(text) => self.add_text(text),
            other => {
                self.others.push((other.clone(), spelling(other).unwrap_or_default().into_owned()));
                Ok(Cell { start: self.others.len() as u32 - 1, length: Cell::OTHER })
            }
        }
    }

    /// Empty for NULL, and for what does not read as text.
    pub fn text(&self, cell: Cell) -> &str {
        match cell.length {
            u32::MAX => "",
            Cell::OTHER => &self.others[cell.start as usize].1,
            length => &self.text[cell.start as usize..][..length as usize],
        }
    }

    pub fn value(&self, cell: Cell) -> Value {
        match cell.length {
            u32::MAX => Value::Null,
            Cell::OTHER => self.others[cell.start as usize].0.clone(),
            _ => self.text(cell).into(),
        }
    }

    pub fn characters(&self) -> impl Iterator<Item = char> {
        self.text.chars()
    }
}

/// The key of each row, by the row's position.
#[derive(Default)]
pub struct Keys {
    /// The keys for as long as each is one integer.
    numbers: Vec<i64>,
    others: Vec<Row>,
    sorted: OnceCell<Vec<u32>>,
}

impl Keys {
    pub fn push(&mut self, key: &[Value]) {
        match key {
            [Value::Int(number)] if self.others.is_empty() => self.numbers.push(*number),
            key => self.others.push(key.to_vec()),
        }
    }

    pub fn count(&self) -> usize {
        self.numbers.len() + self.others.len()
    }

    pub fn get(&self, row: usize) -> Cow<'_, [Value]> {
        match self.numbers.get(row) {
            Some(number) => vec![Value::Int(*number)].into(),
            None => self.others[row - self.numbers.len()].as_slice().into(),
        }
    }

    pub fn shown(&self, row: usize) -> String {
        shown(&self.get(row))
    }

    pub fn find(&self, key: &[Value]) -> Option<usize> {
        let number = match key {
            [value] => value.as_i64().and_then(|number| self.numbers.binary_search(&number).ok()),
            _ => None,
        };
        number.or_else(|| {
            let sorted = self.sorted();
            let at = sorted.binary_search_by(|other| compare(&self.others[*other as usize], key)).ok()?;
            Some(self.numbers.len() + sorted[at] as usize)
        })
    }

    fn sorted(&self) -> &[u32] {
        self.sorted.get_or_init(|| {
            let mut sorted: Vec<u32> = (0..self.others.len() as u32).collect();
            sorted.sort_by(|a, b| compare(&self.others[*a as usize], &self.others[*b as usize]));
            sorted
        })
    }
}

/// By spelling, so that a key from the command line or from a column of another type is found.
fn compare(a: &[Value], b: &[Value]) -> Ordering {
    fn spelt(value: &Value) -> Cow<'_, str> {
        spelling(value).unwrap_or_else(|| value.to_string().into())
    }
    a.iter().map(spelt).cmp(b.iter().map(spelt))
}

/// A value as text. What was written as text comes back as bytes from a binary column, and may come back
/// as a number from SQLite.
pub fn spelling(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::Int(number) => Some(number.to_string().into()),
        other => other.as_str().map(Cow::Borrowed),
    }
}

pub fn shown(key: &[Value]) -> String {
    key.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
}
