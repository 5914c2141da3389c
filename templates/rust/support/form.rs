//! Describes the inputs of an add or edit form.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use serde_json::{Map, Value, json};

use super::edit::{self, BASE, CURRENT_PASSWORD};
use super::list::{keeping_place, way_back};
use super::options::{self, option};
use super::submission::{LARGEST_BODY, ONCE};
use super::{Changes, Column, Context, DataType, Errors, Fill, FromText, Result, Row, Select, Table, ToText};
use super::{password, rules, upload};

const CHOOSE_SEVERAL: &str = "Choose any number.";

/// `typed` is what the visitor has entered. It overrides the values of `old`. If it holds what the form showed at
/// first, the next save is compared with that again.
pub async fn form(
    cx: &Context,
    table: &'static Table,
    old: Option<&Row>,
    typed: &Changes,
    errors: &Errors,
) -> Result<Value> {
    let (mut fields, mut base) = (Map::new(), Map::new());
    for column in table.columns.iter().filter(|column| rules::may_set(&cx.visitor, table, column, old.is_none())) {
        let stored = as_input(column, old.map_or(column.default, |row| row.text(column.name)));
        let stored = if old.is_none() && stored.is_empty() { own_key(cx, table, column) } else { stored };
        if !column.hidden && column.upload.is_none() {
            base.insert(column.name.to_owned(), edit::digest(column, &stored).into());
        }
        let value = typed.text(column).filter(|_| !column.hidden && column.upload.is_none()).unwrap_or(stored);
        let mut field = input(table, column, &value, old.is_none());
        let parents = table.parent_by(column.name).map(|link| (link, cx.nameable(link.table)));
        if let Some((link, parents)) = parents.filter(|(_, parents)| !parents.is_none()) {
            let chosen = Some(value).filter(|value| !value.is_empty());
            let moved = old.filter(|_| table.tree_parent() == Some(column.name));
            field["type"] = "select".into();
            options::add(cx.db(), &mut field, parents, link.parent_key[0], chosen.as_slice(), moved).await?;
        } else if let Some(kind) = column.upload {
            describe_upload(cx, &mut field, column, kind, old);
        } else if column.fill == Fill::Password && old.is_some_and(|old| cx.is_own_account(old)) {
            field["current"] = json!({"name": CURRENT_PASSWORD, "error": errors.on(CURRENT_PASSWORD)});
        }
        field["error"] = errors.on(column.name).into();
        fields.insert(column.name.to_owned(), field);
    }
    for link in table.many_to_many.iter().filter(|link| edit::may_pair(cx, link)) {
        let stored = match old {
            Some(row) => edit::partner_keys(cx.db(), link, cx.partners(link, row)).await?,
            None => Vec::new(),
        };
        base.insert(link.name.to_owned(), stored.clone().into());
        let mut field = json!({"name": link.name, "label": link.label, "type": "multiple", "hint": CHOOSE_SEVERAL});
        field["error"] = errors.on(link.name).into();
        let (partners, chosen) = (cx.visible(Select::new(link.table)), typed.all(link.name).unwrap_or(stored));
        options::add(cx.db(), &mut field, partners, link.theirs.1, &chosen, None).await?;
        fields.insert(link.name.to_owned(), field);
    }
    for (at, field) in fields.values_mut().enumerate() {
        field["id"] = format!("field-{at}").into();
    }
    let unplaced = errors.0.iter().filter(|(name, _)| !fields.contains_key(*name) && *name != CURRENT_PASSWORD);
    let unplaced = unplaced.map(|(name, message)| match table.column(name) {
        Ok(column) => format!("{}: {message}", column.label),
        Err(_) => message.clone(),
    });
    let action = old.map_or(format!("{}/add", table.path), |row| format!("{}/{}/edit", table.path, row.id()));
    let base = typed.one(BASE).map_or_else(|| Value::from(base).to_string(), str::to_owned);
    Ok(json!({
        "action": keeping_place(cx, table, &action),
        "cancel_url": old.map_or_else(|| way_back(cx, table), |row| keeping_place(cx, table, &row.url())),
        "hidden": [(ONCE, password::token()?), (BASE, base)],
        "largest_body": LARGEST_BODY,
        "has_errors": !errors.0.is_empty(),
        "errors": unplaced.collect::<Value>(),
        "fields": fields,
    }))
}

fn describe_upload(cx: &Context, field: &mut Value, column: &Column, kind: upload::Kind, old: Option<&Row>) {
    let stored = old.and_then(|row| row.text(column.name)).filter(|name| !name.is_empty());
    let shown = match old.and_then(|row| upload::links(row, column)) {
        Some((name, url, thumbnail)) => Some(json!({"kind": "file", "text": name, "url": url, "thumbnail": thumbnail})),
        None => stored.map(|text| json!({"text": text})),
    };
    let was_sent = cx.files.iter().any(|file| file.field == column.name);
    field["type"] = "file".into();
    field["accept"] = (kind == upload::Kind::Image).then_some("image/jpeg,image/png,image/gif,image/webp").into();
    field["required"] = (column.required && shown.is_none()).into();
    field["remove"] = (shown.is_some() && !column.required).then_some(upload::REMOVE).into();
    field["stored"] = shown.into();
    field["hint"] = match was_sent {
        true => "Choose the file again.".to_owned(),
        false => format!("At most {} MB.", upload::LARGEST_FILE >> 20),
    }
    .into();
}

/// A new row that must belong to a user is offered to the one who adds it.
fn own_key(cx: &Context, table: &Table, column: &Column) -> String {
    let is_owner = table.rules.owner.is_some_and(|(name, _)| name == column.name);
    let link = table.parent_by(column.name).filter(|_| column.required || is_owner);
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
        DataType::Decimal(_) => Some(column.padded(text)),
        _ => Some(text.replace("\r\n", "\n")),
    };
    shown.unwrap_or_default()
}

fn input(table: &Table, column: &Column, value: &str, is_new: bool) -> Value {
    let is_password = column.fill == Fill::Password;
    // Numbers and email addresses are plain text: a browser sends a number that it cannot read as empty, or without
    // its comma, and would refuse the whole form for an odd address that is stored already.
    let (kind, step) = match column.data_type {
        _ if is_password => ("password", None),
        DataType::Boolean if column.nullable => ("select", None),
        DataType::Boolean => ("checkbox", None),
        DataType::Enum(_) => ("select", None),
        DataType::Set(_) => ("multiple", None),
        DataType::Date => ("date", None),
        DataType::Time => ("time", Some("1")),
        DataType::DateTime | DataType::Instant => ("datetime-local", Some("1")),
        DataType::Phone => ("tel", None),
        // A one-line input would drop the line breaks.
        _ if value.contains('\n') => ("textarea", None),
        DataType::Text | DataType::Json if column.name != table.display => ("textarea", None),
        _ => ("text", None),
    };
    let choices = column.data_type.choices();
    let chosen: Vec<&str> = match column.data_type {
        DataType::Boolean | DataType::Enum(_) => vec![value],
        DataType::Set(_) => value.split(',').collect(),
        _ => Vec::new(),
    };
    // Not every phone's number pad has a minus.
    let keyboard = match column.data_type {
        DataType::Integer(0, _) => Some("numeric"),
        DataType::Email => Some("email"),
        _ => None,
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
        "keyboard": keyboard,
        "value": value,
        "hint": hint,
        "required": column.required && kind != "checkbox" && (is_new || !is_password),
        "can_be_empty": column.nullable || value.is_empty(),
        "options": options.map(|(value, label)| option(value, label, chosen.contains(&value))).collect::<Value>(),
    })
}
