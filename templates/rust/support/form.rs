//! Describes the inputs of an add or edit form.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use serde_json::{Map, Value, json};

use super::validate::lookup_value;
use super::{Access, Changes, Column, Context, DataType, Errors, Fill, FromText, Result, Row, Select, Table, ToText};

/// A table with more rows than this gets a search box, and not a list of them all.
const MOST_OPTIONS: usize = 200;
const CHOOSE_SEVERAL: &str = "Choose any number.";

/// `typed` is what the visitor has entered. It beats the values of `old`.
pub async fn form(
    cx: &Context,
    table: &'static Table,
    old: Option<&Row>,
    typed: &Changes,
    errors: &Errors,
) -> Result<Value> {
    let mut fields = Map::new();
    for column in table.columns.iter().filter(|column| column.is_assignable(old.is_none())) {
        let stored = as_input(column, old.map_or(column.default, |row| row.text(column.name)));
        let stored = if old.is_none() && stored.is_empty() { own_key(cx, table, column) } else { stored };
        let value = match column.data_type {
            DataType::Set(_) => typed.all(column.name).map(|members| members.join(",")),
            _ => typed.one(column.name).filter(|_| !column.hidden).map(str::to_owned),
        };
        let mut field = input(table, column, &value.unwrap_or(stored), old.is_none());
        if let Some(link) = table.parent_by(column.name).filter(|link| cx.may(Access::Read, link.table)) {
            let chosen = field["value"].as_str().filter(|value| !value.is_empty()).map(str::to_owned);
            field["type"] = "select".into();
            add_options(cx, &mut field, link.table, link.parent_key[0], chosen.as_slice()).await?;
        }
        field["error"] = errors.on(column.name).into();
        fields.insert(column.name.to_owned(), field);
    }
    for link in table.many_to_many.iter().filter(|link| link.editable && cx.may(Access::Read, link.table)) {
        let chosen = match (typed.all(link.name), old) {
            (None, Some(row)) => {
                let partners = Select::paired(link, row.text(link.ours.1)).without_blobs().all(cx.db()).await?;
                partners.iter().filter_map(|partner| partner.text(link.theirs.1).map(str::to_owned)).collect()
            }
            (typed, _) => typed.unwrap_or_default(),
        };
        let mut field = json!({"name": link.name, "label": link.label, "type": "multiple", "hint": CHOOSE_SEVERAL});
        field["error"] = errors.on(link.name).into();
        add_options(cx, &mut field, link.table, link.theirs.1, &chosen).await?;
        fields.insert(link.name.to_owned(), field);
    }
    for (at, field) in fields.values_mut().enumerate() {
        field["id"] = format!("field-{at}").into();
    }
    let unplaced = errors.0.iter().filter(|(name, _)| !fields.contains_key(*name));
    let unplaced = unplaced.map(|(name, message)| match table.column(name) {
        Ok(column) => format!("{}: {message}", column.label),
        Err(_) => message.clone(),
    });
    Ok(json!({
        "action": old.map_or(format!("{}/add", table.path), |row| format!("{}/{}/edit", table.path, row.id())),
        "cancel_url": old.map_or(table.path.to_owned(), Row::url),
        "has_errors": !errors.0.is_empty(),
        "errors": unplaced.collect::<Value>(),
        "fields": fields,
    }))
}

/// A new row that must belong to a user is offered to the one who adds it.
fn own_key(cx: &Context, table: &Table, column: &Column) -> String {
    let link = table.parent_by(column.name).filter(|_| column.required);
    let own = link.zip(cx.visitor.user.as_ref()).filter(|(link, user)| link.table.name == user.table.name);
    own.and_then(|(link, user)| user.text(link.parent_key[0])).unwrap_or_default().to_owned()
}

/// A stored value as its input shows it. What an input cannot show, such as a zero date, is empty.
pub fn as_input(column: &Column, stored: Option<&str>) -> String {
    let text = stored.filter(|_| !column.hidden).unwrap_or_default();
    let shown = match column.data_type {
        DataType::Boolean => bool::from_text(text).to_text(),
        DataType::Date => NaiveDate::from_text(text).to_text(),
        DataType::Time => NaiveTime::from_text(text).map(|time| time.format("%H:%M:%S").to_string()),
        DataType::DateTime | DataType::Instant => {
            NaiveDateTime::from_text(text).map(|moment| moment.format("%Y-%m-%dT%H:%M:%S").to_string())
        }
        _ => Some(text.replace("\r\n", "\n")),
    };
    shown.unwrap_or_default()
}

fn input(table: &Table, column: &Column, value: &str, is_new: bool) -> Value {
    let is_password = column.fill == Fill::Password;
    let (kind, step) = match column.data_type {
        _ if is_password => ("password", None),
        DataType::Boolean if column.nullable => ("select", None),
        DataType::Boolean => ("checkbox", None),
        DataType::Enum(_) => ("select", None),
        DataType::Set(_) => ("multiple", None),
        DataType::Integer(..) => ("number", Some("1")),
        DataType::Float | DataType::Decimal(_) => ("number", Some("any")),
        DataType::Date => ("date", None),
        DataType::Time => ("time", Some("1")),
        DataType::DateTime | DataType::Instant => ("datetime-local", Some("1")),
        DataType::Email => ("email", None),
        DataType::Phone => ("tel", None),
        // A one-line input would drop the line breaks.
        _ if value.contains('\n') => ("textarea", None),
        DataType::Text | DataType::Json if column.name != table.display => ("textarea", None),
        _ => ("text", None),
    };
    let (choices, chosen): (&[(&str, &str)], Vec<&str>) = match column.data_type {
        DataType::Boolean => (&[("1", "Yes"), ("0", "No")], vec![value]),
        DataType::Enum(choices) => (choices, vec![value]),
        DataType::Set(choices) => (choices, value.split(',').collect()),
        _ => (&[], Vec::new()),
    };
    let unknown = chosen.iter().filter(|value| !value.is_empty() && !choices.iter().any(|(known, _)| known == *value));
    let options = choices.iter().copied().chain(unknown.map(|value| (*value, *value)));
    let is_slug = table.slug.as_ref().is_some_and(|slug| slug.column == column.name);
    let hint = match column.data_type {
        _ if is_password && !is_new => Some("Leave it empty to keep the password."),
        _ if is_slug => Some("Leave it empty to have one made."),
        DataType::Instant => Some("In UTC."),
        DataType::Binary => Some("In hexadecimal digits."),
        DataType::Set(_) => Some(CHOOSE_SEVERAL),
        _ => None,
    };
    json!({
        "name": column.name,
        "label": column.label,
        "type": kind,
        "step": step,
        "value": value,
        "hint": hint,
        "required": column.required && kind != "checkbox" && (is_new || !is_password),
        "can_be_empty": column.nullable || value.is_empty(),
        "max_length": column.max_length.filter(|_| !is_password),
        "options": options.map(|(value, label)| option(value, label, chosen.contains(&value))).collect::<Value>(),
    })
}

fn option(value: &str, label: &str, selected: bool) -> Value {
    json!({"value": value, "label": label, "selected": selected})
}

/// Offers the rows of `table`. Whatever is chosen is always among them, so that saving never drops it.
async fn add_options(
    cx: &Context,
    field: &mut Value,
    table: &'static Table,
    key: &str,
    chosen: &[String],
) -> Result<()> {
    let all = cx.visible(Select::new(table)).without_blobs();
    let mut rows = all.clone().limit(MOST_OPTIONS as u64 + 1).all(cx.db()).await?;
    if rows.len() > MOST_OPTIONS {
        let column = table.column(key)?;
        let keys: Vec<_> = chosen.iter().take(500).map(|value| vec![lookup_value(column, value)]).collect();
        rows = all.matching_any(&[key], &keys).all(cx.db()).await?;
        field["search"] = json!({"url": table.path, "value": key, "label": table.display});
    }
    let mut known: Vec<(&str, String)> = rows.iter().filter_map(|row| Some((row.text(key)?, row.title()))).collect();
    if table.column(table.display)?.data_type.is_text() {
        known.sort_by_cached_key(|(_, title)| title.to_lowercase());
    }
    // Rows of one title are told apart by their keys.
    let titles: Vec<String> = known.iter().map(|(_, title)| title.clone()).collect();
    for (key, title) in &mut known {
        if titles.iter().filter(|other| *other == title).count() > 1 {
            *title += &format!(" ({key})");
        }
    }
    let missing = chosen.iter().filter(|value| !known.iter().any(|(key, _)| key == value));
    let offered = known.iter().map(|(value, title)| option(value, title, chosen.iter().any(|chosen| chosen == value)));
    field["options"] = missing.map(|value| option(value, value, true)).chain(offered).collect();
    Ok(())
}
