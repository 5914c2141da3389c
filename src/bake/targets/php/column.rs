//! How a column is entered, checked and filled in a CakePHP app.

use serde::Serialize;

use super::profile::Profile;
use crate::bake::model::{Entity, Field, Format, Role, SHORTEST_HASH};
use crate::php::literal::string;
use crate::schema::ColumnType;

#[derive(Serialize)]
pub(super) struct Column {
    #[serde(flatten)]
    pub field: Field,
    /// Pages show it.
    pub shown: bool,
    /// Lists show it too.
    pub listed: bool,
    pub sortable: bool,
    /// The `type` of its form control, or `parent` for a choice among the rows of another table.
    pub input: &'static str,
    /// A form may leave it empty.
    pub optional: bool,
    pub blank: Option<Blank>,
    pub fill: Option<Fill>,

    /// The least and the greatest value of an integer that is narrower than PHP's.
    pub range: Option<(i64, i64)>,
    /// The least number that is too great for a decimal.
    pub bound: Option<i64>,
    /// A password column that would cut a hash short. No form has it.
    pub too_short: bool,
    /// The type that CakePHP 5 must be told, because it would read another from the database.
    pub forced_type: Option<&'static str>,
}

/// What an empty input means, where it is not an empty string.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Blank {
    /// The column keeps its value, or takes its default.
    Unset,
    Null,
}

/// What the model gives a new row that lacks a value.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Fill {
    Next,
    Uuid,
    Token,
    Zero,
    Now,
}

impl Column {
    pub fn new(field: &Field, entity: &Entity, profile: &Profile) -> Self {
        let is_link = entity.belongs_to.iter().any(|link| link.foreign_key.contains(&field.column));

        let nullable = field.nullable && !field.in_key;
        let has_unseen_default = field.has_default && (field.default.is_none() || is_link) && !field.in_key;
        let blank = match field.role {
            _ if !field.on_add => None,
            Role::Password => Some(Blank::Unset),
            Role::Slug => None,
            _ if nullable => Some(Blank::Null),
            _ => has_unseen_default.then_some(Blank::Unset),
        };
        let needs_value = !(field.nullable || field.has_default);
        let fill = match field.role {
            Role::NextKey => Some(Fill::Next),
            Role::UuidKey => Some(Fill::Uuid),
            Role::AutoKey if field.format == Some(Format::Uuid) => Some(Fill::Uuid),
            Role::Secret if needs_value && field.format == Some(Format::Uuid) => Some(Fill::Uuid),
            Role::Secret if needs_value => Some(Fill::Token),
            Role::Counter if needs_value => Some(Fill::Zero),
            Role::Created | Role::Modified if !(profile.sets_timestamp)(field) => Some(Fill::Now),
            _ => None,
        };
        let too_short = field.role == Role::Password && field.max_length.is_some_and(|most| most < SHORTEST_HASH);
        let is_binary = matches!(field.kind, ColumnType::Binary { .. });
        let shown = !field.hidden && !is_binary && field.role != Role::TreeBound && field.native != "tsvector";
        let is_long = matches!(field.kind, ColumnType::Text { .. } | ColumnType::Json);
        // A SQLite table may have no other type for its short texts.
        let has_short_texts = entity.fields.iter().any(|other| matches!(other.kind, ColumnType::String { .. }));
        let listed =
            shown && (!is_long || !has_short_texts || is_link || field.in_key || field.column == entity.display);
        let has_order = !matches!(field.kind, ColumnType::Json | ColumnType::Other) && !field.column.contains(' ');
        Self {
            sortable: listed && has_order || field.in_key && !field.hidden,
            shown,
            listed,
            input: input(field),
            optional: nullable
                || field.role == Role::Slug
                || has_unseen_default
                || field.kind.is_text() && field.default.as_deref() == Some("")
                || matches!(field.kind, ColumnType::Set { .. })
                || field.choices.iter().any(|choice| choice.value.is_empty()),
            bound: match field.kind {
                ColumnType::Decimal { precision: Some(digits), scale } => {
                    10_i64.checked_pow(digits.saturating_sub(scale.unwrap_or(0)))
                }
                _ => None,
            },
            range: match field.kind {
                ColumnType::Integer { bytes: bytes @ 1..8, unsigned: true } => Some((0, (1 << (8 * bytes)) - 1)),
                ColumnType::Integer { bytes: bytes @ 1..8, .. } => {
                    Some((-1 << (8 * bytes - 1), (1 << (8 * bytes - 1)) - 1))
                }
                _ => None,
            },
            forced_type: match field.kind {
                ColumnType::Json => Some("json"),
                ColumnType::Integer { .. } if field.native.starts_with("bit") => Some("integer"),
                ColumnType::Text { .. } if field.native.to_lowercase().contains("blob") => Some("text"),
                _ => None,
            },
            field: Field { on_add: field.on_add && !too_short, on_edit: field.on_edit && !too_short, ..field.clone() },
            too_short,
            blank,
            fill,
        }
    }

    /// A sample value as the PHP that a fixture holds.
    pub fn stored(&self, value: Option<&str>, profile: &Profile) -> String {
        let Some(value) = value else { return "null".to_owned() };
        match self.field.kind {
            _ if self.field.role == Role::Password && !self.too_short => {
                profile.password_hash.replace("{}", &string(value))
            }
            ColumnType::Boolean => (value == "1").to_string(),
            ColumnType::Integer { .. } if value.parse::<i64>().is_ok() => value.to_owned(),
            ColumnType::Binary { .. } => format!("hex2bin({})", string(value)),
            ColumnType::Json if profile.decodes_json => format!("json_decode({}, true)", string(value)),
            _ => string(value),
        }
    }
}

fn input(field: &Field) -> &'static str {
    match (&field.kind, field.format) {
        _ if field.role == Role::Password => "password",
        _ if field.parent.is_some() => "parent",
        (ColumnType::Enum { .. }, _) => "select",
        (_, Some(Format::Email)) => "email",
        (_, Some(Format::Phone)) => "tel",
        (ColumnType::Boolean, _) => "checkbox",
        (ColumnType::Integer { .. } | ColumnType::Float { .. } | ColumnType::Decimal { .. }, _) => "number",
        (ColumnType::Text { .. }, _) if field.in_key || field.role == Role::Slug => "text",
        (ColumnType::Text { .. } | ColumnType::Json, _) => "textarea",
        (ColumnType::Date, _) => "date",
        (ColumnType::Time, _) => "time",
        (ColumnType::DateTime { .. }, _) => "datetime",
        _ => "text",
    }
}
