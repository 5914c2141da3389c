//! Each field as a member of a struct, and as a `Column` of the baked app.

use serde::Serialize;

use super::syntax::{identifier, quoted};
use crate::bake::BakeJob;
use crate::bake::model::{Entity, Field, Format, Role};
use crate::schema::{Column, ColumnType};

/// How many columns a list shows.
const LISTED: usize = 7;

#[derive(Serialize)]
pub(super) struct Described<'a> {
    column: &'a str,
    comment: Option<&'a str>,
    member: String,
    /// With its `Option`, if it has one.
    rust_type: String,
    optional: bool,
    /// The expression that describes it at run time.
    definition: String,
    hidden: bool,
    listed: bool,
    /// A list starts with the key and the column that names the row.
    place: u8,
    in_form: bool,
}

pub(super) fn describe<'a>(job: &BakeJob, entity: &'a Entity, takes_uploads: bool) -> Vec<Described<'a>> {
    let view = job.schema.views.iter().find(|view| view.name == entity.table).map(|view| &view.columns);
    let columns = job.schema.table(&entity.table).map(|table| &table.columns).or(view);
    let listed = listed(entity);
    let describe = |(field, column): (&'a Field, &Column)| {
        let is_date = matches!(field.kind, ColumnType::Date | ColumnType::DateTime { .. });
        let optional = field.nullable || is_date && job.dialect.reads_zero_dates();
        let listed = listed.contains(&field.column.as_str());
        let upload = field.upload.filter(|_| takes_uploads).map(|kind| format!(".upload(upload::Kind::{kind:?})"));
        Described {
            column: &field.column,
            comment: field.comment.as_deref(),
            member: identifier(&field.name),
            rust_type: if optional { format!("Option<{}>", rust_type(field)) } else { rust_type(field).to_owned() },
            definition: definition(job, field, column, listed) + &upload.unwrap_or_default(),
            hidden: field.hidden,
            in_form: field.on_add,
            place: if field.in_key { 0 } else { 2 - u8::from(field.column == entity.display) },
            optional,
            listed,
        }
    };
    entity.fields.iter().zip(columns.into_iter().flatten()).map(describe).collect()
}

/// The columns that tell most about a row, and fit in a table's cell.
fn listed(entity: &Entity) -> Vec<&str> {
    let rank = |field: &Field| match (&field.kind, field.role) {
        _ if field.hidden => None,
        _ if field.in_key || field.column == entity.display => Some(0),
        (_, Role::Slug | Role::TreeBound) | (ColumnType::Binary { .. } | ColumnType::Json, _) => None,
        (ColumnType::Enum { .. }, _) => Some(1),
        _ if field.parent.is_some() => Some(1),
        (_, Role::Created) => Some(3),
        (ColumnType::Text { .. } | ColumnType::Other, _) | (_, Role::Modified) => Some(4),
        _ => Some(2),
    };
    let mut ranked: Vec<(u8, &str)> =
        entity.fields.iter().filter_map(|field| Some((rank(field)?, field.column.as_str()))).collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    // Long text columns are listed only if there are few other columns.
    let kept = ranked.into_iter().take(LISTED).enumerate().filter(|(at, (rank, _))| *rank < 4 || *at < 5);
    kept.map(|(_, (_, column))| column).collect()
}

pub(super) fn rust_type(field: &Field) -> &str {
    match field.kind {
        _ if field.hidden => "Secret",
        ColumnType::Boolean => "bool",
        ColumnType::Integer { bytes: 8, unsigned: true } => "u64",
        ColumnType::Integer { .. } => "i64",
        ColumnType::Float { .. } => "f64",
        ColumnType::Date => "chrono::NaiveDate",
        ColumnType::Time => "chrono::NaiveTime",
        ColumnType::DateTime { zoned: false } => "chrono::NaiveDateTime",
        ColumnType::DateTime { zoned: true } => "chrono::DateTime<chrono::Utc>",
        ColumnType::Json => "serde_json::Value",
        ColumnType::Binary { .. } => "Vec<u8>",
        _ => field.enum_class.as_deref().unwrap_or("String"),
    }
}

fn data_type(field: &Field, is_opaque: bool) -> String {
    let plain = match (&field.kind, field.format) {
        (_, Some(Format::Email)) => "Email",
        (_, Some(Format::Phone)) => "Phone",
        (_, Some(Format::Uuid)) => "Uuid",
        (ColumnType::Boolean, _) => "Boolean",
        (ColumnType::Integer { bytes, unsigned }, _) => {
            return format!("{}({bytes})", if *unsigned { "unsigned" } else { "signed" });
        }
        (ColumnType::Float { .. }, _) => "Float",
        (ColumnType::Decimal { precision, scale }, _) => {
            let digits = precision.zip(*scale).map(|(all, after)| (all.saturating_sub(after), after));
            return format!("Decimal({digits:?})");
        }
        (ColumnType::String { .. }, _) => "Line",
        (ColumnType::Text { .. }, _) => "Text",
        (ColumnType::Binary { .. }, _) => "Binary",
        (ColumnType::Date, _) => "Date",
        (ColumnType::Time, _) => "Time",
        (ColumnType::DateTime { zoned: false }, _) => "DateTime",
        (ColumnType::DateTime { zoned: true }, _) => "Instant",
        (ColumnType::Json, _) => "Json",
        (ColumnType::Set { .. }, _) => {
            let choices: Vec<_> = field.choices.iter().map(|choice| (&choice.value, &choice.label)).collect();
            return format!("Set(&{choices:?})");
        }
        _ if is_opaque => "Binary",
        _ => return field.enum_class.as_ref().map_or("Other".to_owned(), |class| format!("Enum({class}::CHOICES)")),
    };
    plain.to_owned()
}

/// How the app makes a key in place of a default whose result it could not learn.
fn key_maker(field: &Field) -> &'static str {
    match field.kind {
        _ if field.format == Some(Format::Uuid) => "UuidKey",
        ColumnType::Integer { .. } | ColumnType::Decimal { .. } => "NextKey",
        ColumnType::Date | ColumnType::DateTime { .. } => "Created",
        _ => "Token",
    }
}

fn definition(job: &BakeJob, field: &Field, column: &Column, listed: bool) -> String {
    let needs_value = !field.nullable && !field.has_default;
    let fill = match field.role {
        Role::AutoKey if column.auto_increment || job.dialect.returns_default_keys() => Some("AutoKey"),
        Role::AutoKey => Some(key_maker(field)),
        Role::NextKey => Some("NextKey"),
        Role::UuidKey => Some("UuidKey"),
        Role::Created => Some("Created"),
        Role::Modified => Some("Modified"),
        Role::Password => Some("Password"),
        Role::Secret if needs_value => Some("Token"),
        Role::Counter | Role::TreeBound if !field.has_default => Some("Zero"),
        _ => None,
    };
    let max_bytes = match field.kind {
        ColumnType::Text { max_bytes } => max_bytes.filter(|bytes| *bytes < u64::from(u32::MAX)),
        ColumnType::Binary { length } => length.map(u64::from),
        _ => None,
    };
    let flag = |is_set: bool, name: &str| is_set.then(|| format!(".{name}()"));
    let calls = [
        fill.map(|fill| format!(".fill(Fill::{fill})")),
        flag(field.nullable && !field.in_key, "nullable"),
        flag(field.required, "required"),
        field.default.as_ref().map(|value| format!(".default({})", quoted(value))),
        field.max_length.map(|most| format!(".max_length({most})")),
        max_bytes.map(|most| format!(".max_bytes({most})")),
        job.dialect.cast_from_text(column).map(|cast| format!(".cast({})", quoted(&cast))),
        flag(field.hidden, "hidden"),
        flag(field.on_edit, "assignable"),
        flag(field.on_add && !field.on_edit, "assignable_once"),
        flag(listed, "listed"),
    ];
    let data_type = data_type(field, job.dialect.is_opaque(column));
    let calls: String = calls.into_iter().flatten().collect();
    format!("Column::new({}, {}, DataType::{data_type}){calls}", quoted(&field.column), quoted(&field.label))
}
