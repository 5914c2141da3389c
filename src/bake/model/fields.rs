//! What a column's name and type say: its role, its validation, and whether it is a secret.

use super::names::{Namer, label};
use super::{Choice, Entity, Field, Finder, Format, Names, Naming, Role, Sources, Unique, camel, snake};
use crate::base::inflect::camelize;
use crate::schema::{Column, ColumnDefault, ColumnType, Table};

const PASSWORDS: [&str; 10] = [
    "password",
    "passwd",
    "pass",
    "pwd",
    "password_hash",
    "password_digest",
    "hashed_password",
    "encrypted_password",
    "user_pass",
    "user_password",
];
const CREATED: [&str; 4] = ["created", "created_at", "created_on", "create_date"];
const MODIFIED: [&str; 6] = ["modified", "updated", "modified_at", "updated_at", "updated_on", "last_update"];

pub(super) fn entity(table: &Table, is_view: bool, names: Names, sources: Sources) -> Entity {
    let mut key: Vec<String> = table.primary_key.clone();
    if key.is_empty() {
        key = table.row_key().unwrap_or_default().iter().map(|column| column.name.clone()).collect();
    }
    // A key appears in URLs, so it must not be a secret.
    if key.iter().filter_map(|name| table.column(name)).any(is_secret) {
        key.clear();
    }
    let mut members = Unique::default();
    let fields: Vec<Field> = table
        .columns
        .iter()
        .map(|column| {
            let name = members.pick(&snake(&column.name), "value", |name| sources.naming.vetoes_member(name));
            let linked = sources.graph.parents_of(&table.name).any(|link| link.columns.contains(&column.name));
            field(column, name, &key, linked)
        })
        .collect();

    let makes_itself = |name: &&str| {
        fields
            .iter()
            .any(|field| field.column == *name && matches!(field.role, Role::AutoKey | Role::NextKey | Role::UuidKey))
    };
    let mut unique: Vec<Vec<String>> = Vec::new();
    for columns in table.unique_keys().filter(|columns| !columns.iter().any(makes_itself)) {
        let columns = columns.into_iter().map(str::to_owned).collect();
        if !unique.contains(&columns) {
            unique.push(columns);
        }
    }
    Entity {
        table: table.name.clone(),
        short: sources.schema.short_name(&table.name).to_owned(),
        comment: table.comment.clone(),
        private: fields.iter().any(|field| field.hidden),
        is_join: sources.graph.joins().any(|join| join.table == table.name),
        names,
        fields,
        key,
        is_view,
        unique,
        ..Entity::default()
    }
}

pub(super) fn is_secret(column: &Column) -> bool {
    crate::model::holds_secret(column, &snake(&column.name))
}

fn field(column: &Column, name: String, key: &[String], linked: bool) -> Field {
    let plain = snake(&column.name);
    let last_word = plain.rsplit('_').next().unwrap_or_default();
    let format = match (&column.kind, last_word) {
        (ColumnType::Uuid, _) => Some(Format::Uuid),
        (ColumnType::String { length: Some(36), .. }, "id" | "uuid") if plain == last_word => Some(Format::Uuid),
        (kind, "email") if kind.is_text() => Some(Format::Email),
        (kind, "phone" | "tel" | "telephone") if kind.is_text() => Some(Format::Phone),
        _ => None,
    };
    let own_key = key == [column.name.as_str()] && !linked;
    let is_time = matches!(column.kind, ColumnType::DateTime { .. } | ColumnType::Date);
    let hidden = is_secret(column) && !linked;
    let role = if column.generated.is_some() || column.native == "tsvector" {
        Role::Computed
    } else if column.auto_increment && !linked
        || own_key && matches!(column.default, Some(ColumnDefault::Expression(_)))
    {
        Role::AutoKey
    } else if own_key && column.kind.is_integer() {
        Role::NextKey
    } else if own_key && format == Some(Format::Uuid) {
        Role::UuidKey
    } else if hidden && column.kind.is_text() && PASSWORDS.contains(&plain.as_str()) {
        Role::Password
    } else if hidden {
        Role::Secret
    } else if is_time && CREATED.contains(&plain.as_str()) && !key.contains(&column.name) {
        Role::Created
    } else if is_time && MODIFIED.contains(&plain.as_str()) && !key.contains(&column.name) {
        Role::Modified
    } else {
        Role::Plain
    };
    Field {
        column: column.name.clone(),
        label: label(&column.name),
        kind: column.kind.clone(),
        native: column.native.clone(),
        comment: column.comment.clone(),
        nullable: column.nullable,
        default: match &column.default {
            Some(ColumnDefault::Literal(value)) => Some(value.clone()),
            Some(ColumnDefault::Expression(_)) | None => None,
        },
        has_default: column.default.is_some(),
        max_length: match column.kind {
            ColumnType::String { length, .. } => length,
            _ => None,
        },
        in_key: key.contains(&column.name),
        name,
        role,
        format,
        hidden,
        ..Field::default()
    }
}

/// Works out what follows from the roles, once they are all known.
pub(super) fn finish(entity: &mut Entity, namer: &mut Namer, naming: &dyn Naming) {
    for field in &mut entity.fields {
        let needs_value = field.in_key || !(field.nullable || field.has_default);
        field.on_add = !entity.is_view
            && match field.role {
                Role::Plain => needs_value || !matches!(field.kind, ColumnType::Binary { .. }),
                Role::Password | Role::Slug => true,
                Role::Guarded => needs_value,
                _ => false,
            };
        let fixed = field.in_key || field.role == Role::Guarded || matches!(field.kind, ColumnType::Binary { .. });
        field.on_edit = field.on_add && !fixed && !entity.key.is_empty();
        field.required = field.on_add && needs_value && field.role != Role::Slug;
        if let ColumnType::Enum { values } | ColumnType::Set { values } = &field.kind {
            field.choices = choices(values, naming);
        }
        if matches!(field.kind, ColumnType::Enum { .. }) && !field.choices.is_empty() {
            field.enum_class = Some(namer.enum_class(&entity.names.singular, &field.name));
        }
    }
    entity.display = display(entity).unwrap_or_default();
    entity.finders = finders(entity, naming);
}

/// Identifies the rows of a table with no key by their values, if rows that compare equal are identical.
/// Texts that differ in case may compare equal, and a value that the database makes is not known after a save.
pub(super) fn key_by_values(entity: &mut Entity) {
    use ColumnType::{Boolean, Date, DateTime, Decimal, Enum, Integer};

    let is_exact = |field: &Field| {
        matches!(field.kind, Boolean | Integer { .. } | Decimal { .. } | Enum { .. } | Date | DateTime { .. })
            && matches!(field.role, Role::Plain | Role::Created | Role::Modified)
            && field.has_default == field.default.is_some()
    };
    let is_plain = !entity.is_view && !entity.is_join && entity.children().next().is_none();
    if entity.key.is_empty() && is_plain && entity.fields.iter().all(is_exact) {
        entity.is_keyed_by_values = true;
        entity.key = entity.fields.iter().map(|field| field.column.clone()).collect();
        entity.fields.iter_mut().for_each(|field| field.on_edit = field.on_add);
    }
}

fn choices(values: &[String], naming: &dyn Naming) -> Vec<Choice> {
    let mut cases = Unique::default();
    let distinct = values.iter().enumerate().filter(|(at, value)| !values[..*at].contains(value));
    let choice = |(_, value): (usize, &String)| Choice {
        case: camelize(&cases.pick(&snake(value), "value", |case| naming.vetoes_case(&camelize(case)))),
        // `PG-13` is already written for people.
        label: if value.chars().all(|c| c.is_ascii_lowercase() || c == '_') { label(value) } else { value.clone() },
        value: value.clone(),
    };
    distinct.map(choice).collect()
}

fn display(entity: &Entity) -> Option<String> {
    let shown = || entity.fields.iter().filter(|field| !field.hidden);
    let texts = || shown().filter(|field| field.kind.is_text() && field.format != Some(Format::Uuid));
    let own = [entity.names.singular.clone(), format!("{}_name", entity.names.singular)];
    let usual = ["title", "name", "label", "subject", "username", "login", "full_name", "last_name", "email"];
    let mut preferred = usual.into_iter().chain(own.iter().map(String::as_str));
    let telling = |field: &&Field| !field.nullable && !field.name.ends_with("_id");
    let found = preferred
        .find_map(|name| texts().find(|field| snake(&field.column) == name))
        .or_else(|| texts().filter(telling).find(|field| matches!(field.kind, ColumnType::String { .. })))
        .or_else(|| texts().find(telling))
        .or_else(|| shown().find(|field| field.in_key))
        .or_else(|| shown().next());
    found.map(|field| field.column.clone())
}

fn finders(entity: &Entity, naming: &dyn Naming) -> Vec<Finder> {
    let mut names = Unique::default();
    let mut finders = Vec::new();
    for field in &entity.fields {
        let mut add = |name: &str, value: &str| {
            let name = names.pick(name, "only", |name| naming.vetoes_member(name));
            finders.push(Finder { name, column: field.column.clone(), value: value.to_owned() });
        };
        let plain = snake(&field.column);
        if field.kind == ColumnType::Boolean {
            add(&snake(plain.strip_prefix("is_").unwrap_or(&plain)), "1");
        } else if field.enum_class.is_some() && ["Status", "State"].iter().any(|end| camel(&plain).ends_with(end)) {
            field.choices.iter().for_each(|choice| add(&snake(&choice.value), &choice.value));
        }
    }
    finders
}
