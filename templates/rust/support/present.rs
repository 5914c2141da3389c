//! Turns rows into what pages show. Each link costs a fixed number of queries, however many rows there are.

use chrono::NaiveDateTime;
use serde_json::{Map, Value, json};

use super::list::{keeping_place, url, way_back};
use super::row::shorten;
use super::value::is_zero_date;
use super::{Access, Association, Column, Context, DataType, FromText, Result, Row, Select, Table, address, upload};

/// How many related rows a view shows. The rest are a link away.
const RELATED_ROWS: u64 = 10;
const PAIRED_ROWS: u64 = 200;
/// How many colours app.css has for badges.
const TONES: usize = 5;

/// Rows of one table, each with its `cells` by column. Unless `in_full`, long texts are cut.
pub async fn rows(cx: &Context, rows: &[Row], in_full: bool) -> Result<Vec<Value>> {
    let Some(table) = rows.first().map(|row| row.table) else { return Ok(Vec::new()) };
    let mut parents: Vec<(&Association, Vec<(Row, bool)>)> = Vec::new();
    // A link with a condition needs a query for each row, so only a row's own page follows it.
    for link in table.belongs_to.iter().filter(|link| link.condition.is_none() || in_full) {
        let keys: Vec<_> = rows.iter().map(|row| row.texts(link.foreign_key)).collect();
        let mut select = cx.nameable(link.table).matching_any(link.parent_key, &keys).without_blobs();
        if link.condition.is_some() {
            select = select.only_if(Select::row(&rows[0]).meeting(link.condition));
        }
        let named = if select.is_none() { Vec::new() } else { select.all(cx.db()).await? };
        let readable = match link.table.holds_accounts() {
            true => allowed(cx, Access::Read, &named).await?,
            false => vec![true; named.len()],
        };
        parents.push((link, named.into_iter().zip(readable).collect()));
    }
    let editable = allowed(cx, Access::Edit, rows).await?;
    let deletable = allowed(cx, Access::Delete, rows).await?;

    let present = |(at, row): (usize, &Row)| {
        let own_url = link_to(cx, row).map(|url| keeping_place(cx, table, &url));
        let cell = |column: &'static Column| {
            let mut links = parents.iter().filter(|(link, _)| link.foreign_key.last() == Some(&column.name));
            let parent = links.find_map(|(link, parents)| {
                parents.iter().find(|(parent, _)| parent.texts(link.parent_key) == row.texts(link.foreign_key))
            });
            let mut cell = cell(column, row.text(column.name), in_full);
            if let Some((parent, is_readable)) = parent {
                cell["kind"] = "parent".into();
                cell["text"] = parent.title().into();
                cell["url"] = link_to(cx, parent).filter(|_| *is_readable).into();
            } else if let Some((name, url, thumbnail)) = upload::links(row, column) {
                cell = json!({"label": column.label, "kind": "file", "text": name, "url": url, "thumbnail": thumbnail});
            } else if column.name == table.display && !in_full {
                if cell["kind"] == "empty" && own_url.is_some() {
                    cell["text"] = row.title().into();
                }
                cell["kind"] = if column.data_type.is_text() { "title".into() } else { cell["kind"].take() };
                cell["url"] = own_url.clone().into();
            } else if table
                .slug
                .as_ref()
                .is_some_and(|slug| slug.path.map_or(slug.column, |(path, _)| path) == column.name)
            {
                cell["url"] = address::url_of(row).filter(|_| own_url.is_some()).into();
            }
            (column.name, cell)
        };
        let action = |is_allowed: bool, name: &str| {
            (is_allowed && own_url.is_some())
                .then(|| keeping_place(cx, table, &format!("{}/{}/{name}", table.path, row.id())))
        };
        let has_form = table.columns.iter().any(|column| column.on_edit) || !table.many_to_many.is_empty();
        json!({
            "title": row.title(),
            "url": own_url,
            "edit_url": action(editable[at] && has_form, "edit"),
            "delete_url": action(deletable[at], "delete"),
            "list": {"label": table.plural_label, "url": way_back(cx, table)},
            "cells": table.columns.iter().filter(|column| !column.hidden).map(cell).collect::<Value>(),
        })
    };
    Ok(rows.iter().enumerate().map(present).collect())
}

/// For each of these rows of one table, whether the visitor may do that with it.
async fn allowed(cx: &Context, access: Access, rows: &[Row]) -> Result<Vec<bool>> {
    let Some(table) = rows.first().map(|row| row.table) else { return Ok(Vec::new()) };
    let permitted = cx.permitted(access, Select::new(table));
    if permitted.is_all() || permitted.is_none() || table.key.is_empty() {
        return Ok(vec![permitted.is_all(); rows.len()]);
    }
    let keys: Vec<_> = rows.iter().map(Row::key).collect();
    let these = keys.iter().fold(Select::new(table).none(), |rows, key| rows.or(Select::by_key(table, key)));
    let found = permitted.and(these).without_blobs().all(cx.db()).await?;
    Ok(keys.iter().map(|key| found.iter().any(|row| row.key() == *key)).collect())
}

fn link_to(cx: &Context, row: &Row) -> Option<String> {
    (cx.can_visit(row.table) && !row.table.key.is_empty()).then(|| row.url())
}

fn cell(column: &Column, text: Option<&str>, in_full: bool) -> Value {
    let label = |choices: &[(&str, &str)], value: &str| {
        choices.iter().find(|(known, _)| *known == value).map_or(value, |(_, label)| label).to_owned()
    };
    let (kind, text) = match (column.data_type, text.unwrap_or_default()) {
        (_, "") => ("empty", String::new()),
        (DataType::Date | DataType::DateTime | DataType::Instant, text) if is_zero_date(text) => {
            ("empty", String::new())
        }
        (DataType::DateTime | DataType::Instant, text) => {
            let format = if column.data_type == DataType::Instant { "%Y-%m-%d %H:%M UTC" } else { "%Y-%m-%d %H:%M" };
            ("date", NaiveDateTime::from_text(text).map_or(text.to_owned(), |moment| moment.format(format).to_string()))
        }
        (DataType::Date | DataType::Time, text) => ("date", text.to_owned()),
        (DataType::Boolean, text) => {
            ("line", if bool::from_text(text) == Some(true) { "Yes" } else { "No" }.to_owned())
        }
        (DataType::Enum(choices), text) => ("badge", label(choices, text)),
        (DataType::Set(choices), text) => {
            ("line", text.split(',').map(|member| label(choices, member)).collect::<Vec<_>>().join(", "))
        }
        (DataType::Binary, text) if text.len() > 64 => ("line", format!("{} bytes", text.len() / 2)),
        (data_type, text) if data_type.is_number() => ("number", column.padded(text)),
        (DataType::Text | DataType::Json, text) if in_full => ("text", text.to_owned()),
        (_, text) => ("line", if in_full { text.to_owned() } else { shorten(text, 80) }),
    };
    // Each value of an enum has a colour of its own.
    let tone = match column.data_type {
        DataType::Enum(choices) => choices.iter().position(|(_, label)| *label == text).map(|at| at % TONES),
        _ => None,
    };
    json!({"label": column.label, "kind": kind, "text": text, "tone": tone, "url": null})
}

/// A row's children and partners, by association.
pub async fn related(cx: &Context, row: &Row) -> Result<Value> {
    let mut related = Map::new();
    for link in row.table.many_to_many.iter().filter(|link| cx.may(Access::Read, link.table)) {
        let partners = cx.partners(link, row);
        let shown = partners.clone().limit(PAIRED_ROWS).all(cx.db()).await?;
        let links: Value = shown.iter().map(|row| json!({"text": row.title(), "url": link_to(cx, row)})).collect();
        let more = partners.count(cx.db()).await?.saturating_sub(PAIRED_ROWS);
        related.insert(link.name.to_owned(), json!({"label": link.label, "links": links, "more": more}));
    }
    for link in children(cx, row.table) {
        let table = link.table;
        let select = cx.visible(Select::children(row, link)).without_blobs();
        let total = select.count(cx.db()).await?;
        let shown = if total > 0 { select.limit(RELATED_ROWS).all(cx.db()).await? } else { Vec::new() };
        let columns = table.columns.iter().filter(|column| column.listed && !link.foreign_key.contains(&column.name));
        let mut columns: Vec<&Column> = columns.collect();
        columns.sort_by_key(|column| (!table.key.contains(&column.name), column.name != table.display));
        let columns: Value =
            columns.iter().take(5).map(|column| json!({"name": column.name, "label": column.label})).collect();
        let values = link.parent_key.iter().map(|column| row.text(column).unwrap_or_default());
        let filter: Vec<(&str, &str)> = link.foreign_key.iter().copied().zip(values).collect();
        let has_room = total == 0 || row.table.has_many.iter().any(|many| many.name == link.name);
        // Such children belong to whoever may edit this row.
        let is_for_editors = table
            .belongs_to
            .iter()
            .any(|own| Some(own.name) == table.rules.owning_parent && own.foreign_key == link.foreign_key);
        let mut can_add = has_room && cx.can_visit(table) && cx.may(Access::Add, table);
        if can_add && is_for_editors && !cx.permitted(Access::Add, Select::new(table)).is_all() {
            can_add = allowed(cx, Access::Edit, std::slice::from_ref(row)).await? == [true];
        }
        let section = json!({
            "label": link.label,
            "noun": table.label.to_lowercase(),
            "total": total,
            "columns": columns,
            "rows": rows(cx, &shown, false).await?,
            "all_url": (total > RELATED_ROWS && cx.can_visit(table)).then(|| url(table.path, &filter)),
            "add_url": can_add.then(|| url(&format!("{}/add", table.path), &filter)),
        });
        related.insert(link.name.to_owned(), section);
    }
    Ok(related.into())
}

/// A join table that holds nothing but pairs shows as its many-to-many association.
fn children(cx: &Context, table: &Table) -> Vec<&'static Association> {
    let only_pairs =
        |child: &Table| table.many_to_many.iter().any(|link| link.editable && link.through.name == child.name);
    table.children().filter(|link| cx.may(Access::Read, link.table) && !only_pairs(link.table)).collect()
}

/// A row as JSON, with its partners and its first children.
pub async fn json(cx: &Context, row: &Row) -> Result<Value> {
    let mut document = row.to_json();
    for link in row.table.many_to_many.iter().filter(|link| cx.may(Access::Read, link.table)) {
        let partners = cx.partners(link, row).limit(PAIRED_ROWS);
        document[link.name] = partners.all(cx.db()).await?.iter().map(Row::to_json).collect();
    }
    for link in children(cx, row.table) {
        let rows = cx.visible(Select::children(row, link)).without_blobs().limit(RELATED_ROWS).all(cx.db()).await?;
        let is_one = row.table.has_one.iter().any(|one| one.name == link.name);
        document[link.name] =
            if is_one { rows.first().map(Row::to_json).into() } else { rows.iter().map(Row::to_json).collect() };
    }
    Ok(document)
}
