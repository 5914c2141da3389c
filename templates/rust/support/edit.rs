//! Turns what a request sends into a save: only what the visitor may set, and of a form only what was changed in it.

use chrono::{Datelike, NaiveDate};
use serde_json::{Map, Value};

use super::form::as_input;
use super::row::shorten;
use super::{Access, Changes, Column, Context, DataType, Db, Error, Errors, FromText, ManyToMany, Result, Row, Select};
use super::{Table, login, rules, save, storage, upload, validate};
use crate::site::{HAS_ROW_POLICY, LOGIN};

/// What a form showed when it was opened: a JSON object with a [`digest`] for each column, and the keys of each
/// many-to-many association.
pub const BASE: &str = "_cake_base";
pub const CURRENT_PASSWORD: &str = "current_password";

pub enum Outcome {
    Saved(Row),
    /// Somebody else has changed a value that this form changes too. `changes` is what the form would apply to
    /// `current`.
    Clash {
        current: Row,
        changes: Changes,
        errors: Errors,
    },
}

type Base = Map<String, Value>;

pub async fn apply(cx: &Context, table: &'static Table, old: Option<&Row>, sent: &Changes) -> Result<Outcome> {
    let base: Option<Base> = sent.one(BASE).and_then(|base| serde_json::from_str(base).ok());
    let mut changes = sent.clone().assignable(table, old.is_none());
    changes.retain(|name| {
        table.column(name).ok().is_none_or(|column| rules::may_set(&cx.visitor, table, column, old.is_none()))
    });
    let mut errors = Errors::default();
    if let Some(old) = old.filter(|old| cx.is_own_account(old)) {
        check_current_password(cx, old, sent, &mut errors).await?;
    }
    let files = upload::accept(cx, table, old, sent, &mut changes, &mut errors).await?;

    let db = cx.db().begin().await?;
    let current = match old {
        Some(old) => Some(Select::row(old).locked().first(&db).await?.ok_or(Error::NotFound)?),
        None => None,
    };
    let current = current.as_ref();
    if let (Some(base), Some(current)) = (&base, current) {
        let clashes = drop_unchanged(base, current, &mut changes);
        merge_pairs(cx, &db, base, current, &mut changes).await?;
        if !clashes.0.is_empty() {
            return Ok(Outcome::Clash { current: current.clone(), changes, errors: clashes });
        }
    }
    if base.as_ref().is_some_and(|base| current.is_none() && is_blank(table, base, &changes)) {
        errors.add(table.display, "Fill in at least one field.");
    }
    tidy(table, current, base.is_some(), &mut changes, &mut errors);
    for link in table.many_to_many {
        keep_hidden_pairs(cx, &db, link, current, &mut changes, &mut errors).await?;
    }
    let row = save::save_as(&db, Some(&cx.visitor), table, current, stamped(cx, table, old.is_none(), changes), errors)
        .await?;
    db.commit().await?;
    files.keep();
    Ok(Outcome::Saved(row))
}

/// A hash of a value as its form input holds it, however a browser spells that.
pub fn digest(column: &Column, input: &str) -> String {
    let plain = match column.data_type {
        DataType::Time | DataType::DateTime | DataType::Instant if input.matches(':').count() == 1 => {
            format!("{input}:00")
        }
        DataType::Boolean if input.is_empty() && !column.nullable => "0".to_owned(),
        DataType::Set(_) => {
            input.split(',').collect::<std::collections::BTreeSet<_>>().into_iter().collect::<Vec<_>>().join(",")
        }
        _ => input.replace('\r', "\n"),
    };
    storage::name_for(&plain)[..16].to_owned()
}

fn is_as_shown(base: &Base, column: &Column, input: &str) -> bool {
    base.get(column.name).and_then(Value::as_str) == Some(&digest(column, input))
}

/// Gives an error for each column that the form changes and that somebody else has changed since.
fn drop_unchanged(base: &Base, current: &Row, changes: &mut Changes) -> Errors {
    let mut clashes = Errors::default();
    for column in current.table.columns.iter().filter(|column| base.contains_key(column.name)) {
        let (Some(typed), stored) = (changes.text(column), as_input(column, current.text(column.name))) else {
            continue;
        };
        if is_as_shown(base, column, &typed) {
            changes.retain(|name| name != column.name);
        } else if !is_as_shown(base, column, &stored) && digest(column, &stored) != digest(column, &typed) {
            let now = if stored.is_empty() { "empty".to_owned() } else { format!("“{}”", shorten(&stored, 2000)) };
            clashes.add(
                column.name,
                format!("This was changed after you opened the form. Save again to replace it. It is now {now}."),
            );
        }
    }
    clashes
}

/// Adds and removes the many-to-many links that the form changed, and keeps those that others changed since it was
/// opened.
async fn merge_pairs(cx: &Context, db: &Db, base: &Base, current: &Row, changes: &mut Changes) -> Result<()> {
    for link in current.table.many_to_many {
        let (Some(chosen), Some(Value::Array(shown))) = (changes.all(link.name), base.get(link.name)) else { continue };
        let was_shown = |key: &String| shown.iter().any(|shown| shown == key);
        let mut keys = partner_keys(db, link, cx.partners(link, current)).await?;
        keys.retain(|key| chosen.contains(key) || !was_shown(key));
        keys.extend(chosen.into_iter().filter(|key| !was_shown(key)));
        changes.put(link.name, keys);
    }
    Ok(())
}

pub async fn partner_keys(db: &Db, link: &ManyToMany, partners: Select) -> Result<Vec<String>> {
    let partners = partners.without_blobs().all(db).await?;
    Ok(partners.iter().filter_map(|partner| partner.text(link.theirs.1).map(str::to_owned)).collect())
}

/// A visitor neither adds nor removes a partner that they cannot see.
async fn keep_hidden_pairs(
    cx: &Context,
    db: &Db,
    link: &ManyToMany,
    current: Option<&Row>,
    changes: &mut Changes,
    errors: &mut Errors,
) -> Result<()> {
    let Some(mut keys) = changes.all(link.name) else { return Ok(()) };
    let column = link.table.column(link.theirs.1)?;
    // SQLite allows only so many terms in one condition.
    for some in keys.chunks(500) {
        let values: Vec<_> = some.iter().map(|key| vec![validate::lookup_value(column, key)]).collect();
        if cx.visible(Select::new(link.table)).matching_any(&[column.name], &values).count(db).await?
            < some.len() as u64
        {
            errors.add(link.name, "Choose from the list.");
        }
    }
    if let Some(current) = current {
        let hidden = Select::paired(link, current.text(link.ours.1)).and(cx.partners(link, current).others());
        keys.extend(partner_keys(db, link, hidden).await?);
    }
    changes.put(link.name, keys);
    Ok(())
}

/// Whether a new row would have no name, and nothing else that was typed.
fn is_blank(table: &Table, base: &Base, changes: &Changes) -> bool {
    let is_untouched = |column: &Column| {
        changes.text(column).is_none_or(|typed| typed.is_empty() || is_as_shown(base, column, &typed))
    };
    changes.one(table.display).is_some_and(|name| name.trim().is_empty())
        && table.columns.iter().all(|column| !column.required && (column.name == table.display || is_untouched(column)))
}

/// Drops the spaces around a name, and catches a year that was typed with two digits.
fn tidy(table: &Table, current: Option<&Row>, is_form: bool, changes: &mut Changes, errors: &mut Errors) {
    for column in table.columns.iter().filter(|column| !column.hidden) {
        let is_new = |typed: &String| current.is_none_or(|row| as_input(column, row.text(column.name)) != *typed);
        let Some(typed) = changes.text(column).filter(is_new) else { continue };
        let is_unique = table.unique.iter().any(|key| key.contains(&column.name));
        let is_line = column.data_type != DataType::Text || column.name == table.display;
        let is_link = table.belongs_to.iter().any(|link| link.foreign_key.contains(&column.name));
        if column.data_type.is_text() && !is_link && (is_unique || is_form && is_line) {
            changes.put(column.name, vec![typed.trim().to_owned()]);
        } else if is_form
            && column.data_type.is_date()
            && NaiveDate::from_text(&typed).is_some_and(|date| date.year() < 100)
        {
            errors.add(column.name, "Enter the year with four digits.");
        }
    }
}

/// Sets the owner, unless an admin chose one, and who made or changed the row.
fn stamped(cx: &Context, table: &Table, is_new: bool, changes: Changes) -> Changes {
    let (Some(user), rules) = (&cx.visitor.user, &table.rules) else { return changes };
    let owner = rules.owner.filter(|(column, _)| changes.one(column).is_none() && !table.holds_accounts());
    let at_first = owner.iter().chain(rules.created_by).filter(|_| is_new);
    at_first.chain(rules.modified_by).fold(changes, |changes, (column, key)| changes.set(column, user.text(key)))
}

async fn check_current_password(cx: &Context, user: &Row, sent: &Changes, errors: &mut Errors) -> Result<()> {
    let Some(login) = &LOGIN else { return Ok(()) };
    if sent.one(login.password).is_some_and(|new| !new.is_empty()) {
        let given = sent.one(CURRENT_PASSWORD).unwrap_or_default();
        if given.is_empty() || !login::is_password_of(&cx.app, user, given).await? {
            errors.add(CURRENT_PASSWORD, "Enter your current password to set a new one.");
        }
    }
    Ok(())
}

/// Whether the visitor is offered this association in a form.
pub fn may_pair(cx: &Context, link: &ManyToMany) -> bool {
    link.editable && cx.may(Access::Read, link.table) && (!HAS_ROW_POLICY || cx.may(Access::Add, link.through))
}
