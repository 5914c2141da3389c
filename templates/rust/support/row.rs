//! A row of any table, as text.

use std::collections::HashMap;

use chrono::{DateTime, NaiveDateTime, Utc};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use super::value::is_zero_date;
use super::{Column, DataType, Error, FromText, Result, Table};

/// Dots, commas and colons mean something in a row's URL, so they are escaped in its key.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
/// Stands for an empty key, which would leave a hole in the URL.
const EMPTY: &str = "~";

#[derive(Clone)]
pub struct Row {
    pub table: &'static Table,
    pub(super) values: HashMap<&'static str, Option<String>>,
}

impl Row {
    pub(super) fn new(table: &'static Table) -> Self {
        Self { table, values: HashMap::new() }
    }

    /// `None` for NULL.
    pub fn text(&self, column: &str) -> Option<&str> {
        self.values.get(column)?.as_deref()
    }

    pub fn get<T: FromText>(&self, column: &str) -> Result<T> {
        self.text(column).and_then(T::from_text).ok_or_else(|| {
            let wanted = std::any::type_name::<T>();
            Error::Internal(format!("{}.{column} holds a value that is no {wanted}", self.table.name))
        })
    }

    /// `None` for NULL, and for what old data has in its place: a zero date, or an empty number.
    pub fn optional<T: FromText>(&self, column: &str) -> Result<Option<T>> {
        match self.text(column) {
            None => Ok(None),
            Some(text) if text.is_empty() || is_zero_date(text) => Ok(T::from_text(text)),
            Some(_) => self.get(column).map(Some),
        }
    }

    pub(super) fn texts(&self, columns: &[&str]) -> Vec<Option<String>> {
        columns.iter().map(|column| self.text(column).map(str::to_owned)).collect()
    }

    pub(super) fn key(&self) -> Vec<Option<String>> {
        self.texts(self.table.key)
    }

    /// What people call this row.
    pub fn title(&self) -> String {
        match self.text(self.table.display).filter(|text| !text.trim().is_empty()) {
            Some(text) if self.table.column(self.table.display).is_ok_and(|column| !column.data_type.is_number()) => {
                let is_file = self.table.column(self.table.display).is_ok_and(|column| column.upload.is_some());
                let text = super::upload::shown_name(text).filter(|_| is_file).unwrap_or(text);
                let given = self.table.given_name.and_then(|column| self.text(column)).unwrap_or_default();
                shorten(format!("{given} {text}").trim(), 80)
            }
            _ => format!("{} {}", self.table.label, self.key().into_iter().flatten().collect::<Vec<_>>().join(", ")),
        }
    }

    /// The key as it stands in URLs: `12`, or `Rosa,alba`.
    pub fn id(&self) -> String {
        let part = |column: &&str| match self.text(column).unwrap_or_default() {
            "" => EMPTY.to_owned(),
            // Unescaped, it would be the URL of the add form.
            "add" => "%61dd".to_owned(),
            text => utf8_percent_encode(text, ESCAPED).to_string(),
        };
        self.table.key.iter().map(part).collect::<Vec<_>>().join(",")
    }

    pub fn slug(&self) -> Option<&str> {
        self.text(self.table.slug.as_ref()?.column).filter(|slug| !slug.is_empty())
    }

    /// `/posts/12:my-title`, or the list for a row with no key.
    pub fn url(&self) -> String {
        match self.slug() {
            _ if self.table.key.is_empty() => self.table.path.to_owned(),
            Some(slug) => format!("{}/{}:{}", self.table.path, self.id(), utf8_percent_encode(slug, ESCAPED)),
            None => format!("{}/{}", self.table.path, self.id()),
        }
    }

    /// Every column that was loaded and is not hidden.
    pub fn to_json(&self) -> Value {
        let shown = self.table.columns.iter().filter(|column| !column.hidden && self.values.contains_key(column.name));
        shown
            .map(|column| (column.name, self.text(column.name).map_or(Value::Null, |text| typed(column, text))))
            .collect()
    }
}

/// The key and the slug in a segment that [`Row::url`] made.
pub fn parse_id(segment: &str) -> (Vec<String>, Option<String>) {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let (id, slug) = segment.split_once(':').map_or((segment, None), |(id, slug)| (id, Some(decode(slug))));
    (id.split(',').map(|part| if part == EMPTY { String::new() } else { decode(part) }).collect(), slug)
}

pub fn shorten(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", text[..end].trim_end()),
        None => text.to_owned(),
    }
}

/// Decimals stay text, since a JSON number would round them.
fn typed(column: &Column, text: &str) -> Value {
    let value = match column.data_type {
        DataType::Date | DataType::DateTime | DataType::Instant if is_zero_date(text) => Some(Value::Null),
        DataType::Boolean => bool::from_text(text).map(Value::from),
        DataType::Integer(..) | DataType::Float | DataType::Json => text.parse().ok(),
        DataType::DateTime => NaiveDateTime::from_text(text).map(|moment| json!(moment)),
        DataType::Instant => DateTime::<Utc>::from_text(text).map(|moment| json!(moment)),
        _ => None,
    };
    value.unwrap_or_else(|| text.into())
}
