//! Checks values against what the schema says, so that a mistake is a message beside its field.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime};

use super::form::as_input;
use super::{Changes, Column, DataType, Db, Error, Errors, Fill, FromText, Result, Row, Select, Table, ToText, tree};

const REQUIRED: &str = "This is required.";
const NO_NUMBER: &str = "Enter a number, such as 1250 or 12.5.";
const SHORTEST_PASSWORD: usize = 8;

/// The values that differ from `old`, in the database's spelling. What is left as it was is not validated, so that a
/// row with old, invalid data can still be edited.
pub fn values(table: &'static Table, old: Option<&Row>, changes: &Changes, errors: &mut Errors) -> Result<Row> {
    let is_known = |name: &&str| table.column(name).is_ok() || table.many_to_many.iter().any(|link| link.name == *name);
    if let Some(name) = changes.names().find(|name| !is_known(name)) {
        return Err(Error::Internal(format!("table {} has no column or association {name}", table.name)));
    }
    let mut row = Row::new(table);
    for column in table.columns {
        let given = changes.text(column);
        let Some(given) = given.or_else(|| (old.is_none() && column.required).then(String::new)) else { continue };
        if old.is_some_and(|old| is_unchanged(column, old, &given)) {
            continue;
        }
        let is_slug = table.slug.as_ref().is_some_and(|slug| slug.column == column.name);
        let value = match given.trim() {
            _ if is_slug => Ok(Some(given)),
            "" if column.fill == Fill::Password && !given.is_empty() => Err("Use more than spaces.".to_owned()),
            "" if column.required => Err(REQUIRED.to_owned()),
            "" if column.nullable && (old.is_some() || column.default.is_some()) => Ok(None),
            "" if column.fill == Fill::Password => continue,
            "" if !column.nullable && (column.data_type.is_text() || matches!(column.data_type, DataType::Set(_))) => {
                Ok(Some(String::new()))
            }
            "" if old.is_none() => continue,
            "" => Err(REQUIRED.to_owned()),
            _ => parse(column, &given).map(Some),
        };
        match value {
            Ok(value) => drop(row.values.insert(column.name, value)),
            Err(message) => errors.add(column.name, message),
        }
    }
    Ok(row)
}

/// A browser leaves off seconds that are zero, and an empty password means the old one.
fn is_unchanged(column: &Column, old: &Row, given: &str) -> bool {
    let shown = as_input(column, old.text(column.name));
    match column.data_type {
        DataType::Time | DataType::DateTime | DataType::Instant => shown == given || shown == format!("{given}:00"),
        _ if column.hidden && column.fill != Fill::Password => old.text(column.name).unwrap_or_default() == given,
        _ => shown == given,
    }
}

/// A key from a URL, if the key's columns could hold it.
pub fn parse_key(table: &Table, parts: &[String]) -> Option<Vec<Option<String>>> {
    let value = |(name, part): (&&str, &String)| match part.as_str() {
        "" if table.is_keyed_by_values => Some(None),
        _ => lookup_value(table.column(name).ok()?, part).map(Some),
    };
    (parts.len() == table.key.len()).then(|| table.key.iter().zip(parts).map(value).collect())?
}

/// A value to find rows by. Stored text need not be valid, so it is taken as it is.
pub fn lookup_value(column: &Column, text: &str) -> Option<String> {
    let is_text = column.data_type.is_text() || column.data_type == DataType::Uuid && column.max_length.is_some();
    if is_text && !text.contains('\0') { Some(text.to_owned()) } else { parse(column, text).ok() }
}

pub fn parse(column: &Column, given: &str) -> Result<String, String> {
    let text = given.trim();
    let expect = |value: Option<String>, message: &str| value.ok_or_else(|| message.to_owned());
    let provided = |valid: bool, message: &str| expect(valid.then(|| text.to_owned()), message);
    let is_in_range = |year: i32| (1..=9999).contains(&year);
    if given.contains('\0') {
        return Err("This holds a character that cannot be stored.".to_owned());
    }
    if column.fill == Fill::Password {
        let message = format!("Use at least {SHORTEST_PASSWORD} characters.");
        return expect((given.chars().count() >= SHORTEST_PASSWORD).then(|| given.to_owned()), &message);
    }
    let value = match column.data_type {
        DataType::Line | DataType::Phone | DataType::Text | DataType::Other => given.to_owned(),
        DataType::Email => provided(is_email(text), "Enter an email address.")?,
        DataType::Uuid => provided(is_uuid(text), "Enter a UUID.")?,
        DataType::Boolean => expect(bool::from_text(text).to_text(), "Choose yes or no.")?,
        DataType::Integer(least, most) => match text.parse::<i128>() {
            Ok(number) if (least..=most).contains(&number) => number.to_string(),
            Ok(_) => return Err(format!("Enter a number from {least} to {most}.")),
            Err(_) => return Err("Enter a whole number.".to_owned()),
        },
        DataType::Float => provided(text.parse().is_ok_and(f64::is_finite), NO_NUMBER)?,
        DataType::Decimal(digits) => decimal(text, digits)?,
        DataType::Date => {
            expect(NaiveDate::from_text(text).filter(|date| is_in_range(date.year())).to_text(), "Enter a date.")?
        }
        DataType::Time => expect(NaiveTime::from_text(text).to_text(), "Enter a time.")?,
        DataType::DateTime | DataType::Instant => {
            let moment = NaiveDateTime::from_text(text).filter(|moment| is_in_range(moment.year()));
            expect(moment.to_text(), "Enter a date and a time.")?
        }
        DataType::Json => provided(text.parse::<serde_json::Value>().is_ok(), "Enter valid JSON.")?,
        DataType::Enum(choices) => expect(
            choices.iter().find(|(value, _)| *value == given).map(|_| given.to_owned()),
            "Choose from the list.",
        )?,
        DataType::Set(choices) => {
            let known = |member| choices.iter().any(|(value, _)| *value == member);
            provided(text.split(',').all(known), "Choose from the list.")?
        }
        DataType::Binary => expect(Vec::<u8>::from_text(text).to_text(), "Enter pairs of hexadecimal digits.")?,
    };
    let bytes = if column.data_type == DataType::Binary { value.len() / 2 } else { value.len() };
    match (column.max_length, column.max_bytes) {
        (Some(most), _) if value.chars().count() > most => Err(format!("Use at most {most} characters.")),
        (_, Some(most)) if bytes > most => Err(format!("Use at most {most} bytes.")),
        _ => Ok(value),
    }
}

fn decimal(text: &str, digits: Option<(usize, usize)>) -> Result<String, String> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.len() + fraction.len() == 0 || !whole.chars().chain(fraction.chars()).all(|c| c.is_ascii_digit()) {
        return Err(NO_NUMBER.to_owned());
    }
    match digits {
        Some((before, after))
            if whole.trim_start_matches('0').len() > before || fraction.trim_end_matches('0').len() > after =>
        {
            Err(format!("Use at most {before} digits before the point, and {after} after it."))
        }
        _ => Ok(text.to_owned()),
    }
}

fn is_email(text: &str) -> bool {
    let Some((name, host)) = text.rsplit_once('@') else { return false };
    let is_plain = !text.contains(char::is_whitespace) && !name.contains('@');
    is_plain && !name.is_empty() && host.contains('.') && host.split('.').all(|label| !label.is_empty())
}

fn is_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}

/// The rules that need other rows. `row` is the whole row as it would be; `changed` is what is new in it.
pub async fn against_other_rows(
    db: &Db,
    row: &Row,
    changed: &Row,
    old: Option<&Row>,
    zero_is_no_parent: bool,
    errors: &mut Errors,
) -> Result<()> {
    let table = row.table;
    let is_touched = |columns: &[&str]| old.is_none() || columns.iter().any(|name| changed.values.contains_key(name));
    let is_judged = |columns: &[&str], errors: &Errors| {
        is_touched(columns) && columns.iter().all(|name| row.text(name).is_some() && errors.on(name).is_none())
    };
    for link in table.belongs_to.iter().filter(|link| link.condition.is_none()) {
        // Old schemas write "no parent" as a default of 0.
        let means_none = |name: &&str| {
            let has_default = table.column(name).is_ok_and(|column| column.default == row.text(name));
            has_default || zero_is_no_parent && row.text(name) == Some("0")
        };
        if is_judged(link.foreign_key, errors) && !link.foreign_key.iter().all(means_none) {
            let parent = Select::new(link.table).matching(link.parent_key, &row.texts(link.foreign_key));
            if !parent.exists(db).await? {
                errors.add(link.foreign_key[0], format!("There is no such {}.", link.table.label.to_lowercase()));
            }
        }
    }
    for columns in table.unique {
        if is_judged(columns, errors)
            && Select::new(table).matching(columns, &row.texts(columns)).except(old).exists(db).await?
        {
            let in_form = |name: &&&str| table.column(name).is_ok_and(|column| column.is_assignable(old.is_none()));
            // A path follows from the slug.
            let slug = table.slug.as_ref().filter(|slug| slug.path.is_some_and(|(path, _)| columns.contains(&path)));
            let field = slug.map(|slug| &slug.column).or(columns.iter().rfind(in_form));
            errors.add(field.unwrap_or(&""), "This is already in use.");
        }
    }
    if let Some(login) = crate::site::LOGIN.as_ref().filter(|_| table.holds_accounts())
        && is_judged(&[login.name], errors)
    {
        let namesakes = login.namesakes(db, row.text(login.name).unwrap_or_default()).await?;
        if namesakes.iter().any(|other| old.is_none_or(|old| old.key() != other.key())) {
            errors.add(login.name, "This is already in use.");
        }
    }
    if let (Some(parent), Some(_)) = (table.tree_parent(), old)
        && is_judged(&[parent], errors)
        && tree::would_loop(db, row, parent).await?
    {
        errors.add(parent, "A row cannot be moved below itself.");
    }
    Ok(())
}
