//! Values on their way into a row, not yet validated.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{Column, DataType, Error, Result, Table, ToText};

/// Text by column or association. A name may have several values, as in a form.
#[derive(Clone, Default)]
pub struct Changes {
    values: BTreeMap<String, Vec<String>>,
    pub(super) zero_is_no_parent: bool,
}

impl Changes {
    pub fn new() -> Self {
        Self::default()
    }

    /// `None`, like an empty text, is NULL where the column allows that.
    pub fn set(self, column: &str, value: impl ToText) -> Self {
        self.set_all(column, [value])
    }

    /// The keys of the rows that a many-to-many association shall have, or the members of a set.
    pub fn set_all(mut self, name: &str, values: impl IntoIterator<Item = impl ToText>) -> Self {
        self.values
            .insert(name.to_owned(), values.into_iter().map(|value| value.to_text().unwrap_or_default()).collect());
        self
    }

    /// Lets 0 pass as a link to no row, as in old schemas. A foreign key still refuses it.
    pub fn allowing_no_parent(self) -> Self {
        Self { zero_is_no_parent: true, ..self }
    }

    /// The last value counts: a ticked box comes after its hidden `0`.
    pub fn one(&self, name: &str) -> Option<&str> {
        Some(self.values.get(name)?.last().map_or("", String::as_str))
    }

    /// The values that are not empty, each once.
    pub fn all(&self, name: &str) -> Option<Vec<String>> {
        let mut values: Vec<String> =
            self.values.get(name)?.iter().filter(|value| !value.is_empty()).cloned().collect();
        values.sort();
        values.dedup();
        Some(values)
    }

    /// What is given for a column. A set's members are joined by commas.
    pub(super) fn text(&self, column: &Column) -> Option<String> {
        match column.data_type {
            DataType::Set(_) => self.all(column.name).map(|members| members.join(",")),
            _ => self.one(column.name).map(str::to_owned),
        }
    }

    pub(super) fn put(&mut self, name: &str, values: Vec<String>) {
        self.values.insert(name.to_owned(), values);
    }

    pub(super) fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.values.retain(|name, _| keep(name));
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.values.iter().flat_map(|(name, values)| values.iter().map(move |value| (name.as_str(), value.as_str())))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.values.keys().map(String::as_str)
    }

    /// Reads a form's body, or a query string.
    pub fn from_form(bytes: &[u8]) -> Self {
        let mut changes = Self::new();
        for (name, value) in form_urlencoded::parse(bytes) {
            changes.values.entry(name.into_owned()).or_default().push(value.replace("\r\n", "\n"));
        }
        changes
    }

    pub fn from_json(bytes: &[u8], table: &Table) -> Result<Self> {
        let fields: serde_json::Map<String, Value> = serde_json::from_slice(bytes)
            .map_err(|error| Error::BadRequest(format!("The body is not a JSON object: {error}.")))?;
        let text = |value: &Value| match value {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            other => Some(other.to_string()),
        };
        Ok(fields.iter().fold(Self::new(), |changes, (name, value)| {
            let data_type = table.column(name).ok().map(|column| column.data_type);
            match (value, data_type) {
                (Value::String(_), Some(DataType::Json)) => changes.set(name, value),
                (Value::Array(items), None | Some(DataType::Set(_))) => changes.set_all(name, items.iter().map(text)),
                _ => changes.set(name, text(value)),
            }
        }))
    }

    /// Drops whatever a form may not set.
    pub fn assignable(mut self, table: &Table, is_new: bool) -> Self {
        self.values.retain(|name, _| match table.column(name) {
            Ok(column) => column.is_assignable(is_new),
            Err(_) => table.many_to_many.iter().any(|link| link.name == name && link.editable),
        });
        self
    }
}
