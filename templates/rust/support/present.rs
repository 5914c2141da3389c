//! Turns rows into what pages show. Each link costs a fixed number of queries, however many rows there are.

use chrono::NaiveDateTime;
use serde_json::{Map, Value, json};

use super::row::shorten;
use super::value::is_zero_date;
use super::{Access, Association, Column, Context, DataType, FromText, Result, Row, Select, Table};

/// How many related rows a view shows. The rest are a link away.
const RELATED_ROWS: u64 = 10;
const PAIRED_ROWS: u64 = 200;
/// How many colours app.css has for badges.
const TONES: usize = 5;
/// The query string's own words, which no column can filter by.
const RESERVED: [&str; 4] = ["q", "page", "sort", "direction"];

/// The columns that the query string filters by.
pub fn filters(cx: &Context, table: &Table) -> Vec<&'static Column> {
    let named = |column: &&Column| cx.query.one(column.name).is_some() && !RESERVED.contains(&column.name);
    table.columns.iter().filter(|column| column.is_sortable()).filter(named).collect()
}

/// The column that the query string sorts by, and whether it descends.
pub fn sorting(cx: &Context, table: &Table) -> Option<(&'static Column, bool)> {
    let column = table.column(cx.query.one("sort")?).ok().filter(|column| column.is_sortable())?;
    Some((column, cx.query.one("direction") == Some("desc")))
}

fn url(path: &str, pairs: &[(&str, &str)]) -> String {
    format!("{path}?{}", form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish())
}

/// The heading, search box, column heads and pager of a list.
pub fn list(cx: &Context, table: &Table, page: u64, pages: u64, total: u64) -> Value {
    let given = |name: &'static str| Some((name, cx.query.one(name)?));
    let filtered: Vec<(&str, &str)> = filters(cx, table).iter().filter_map(|column| given(column.name)).collect();
    let link = |kept: &[&'static str], changed: &[(&str, &str)]| {
        let mut pairs: Vec<(&str, &str)> = filtered.clone();
        pairs.extend_from_slice(&kept.iter().copied().filter_map(given).collect::<Vec<_>>());
        pairs.extend_from_slice(changed);
        url(table.path, &pairs)
    };
    let to_page = |number: u64| link(&["q", "sort", "direction"], &[("page", &number.to_string())]);
    let head = |column: &'static Column| {
        let descending =
            sorting(cx, table).filter(|(sorted, _)| sorted.name == column.name).map(|(_, descending)| descending);
        let next = if descending == Some(false) { "desc" } else { "asc" };
        let head = json!({
            "label": column.label,
            "url": column.is_sortable().then(|| link(&["q"], &[("sort", column.name), ("direction", next)])),
            "sorted": descending.map(|descending| if descending { "descending" } else { "ascending" }),
        });
        (column.name, head)
    };
    let query = cx.query.one("q").unwrap_or_default();
    json!({
        "label": table.plural_label,
        "noun": table.label.to_lowercase(),
        "url": table.path,
        "add_url": (!table.is_view && cx.may(Access::Add, table)).then(|| format!("{}/add", table.path)),
        "query": query,
        "filters": filtered,
        "is_narrowed": !filtered.is_empty() || !query.is_empty(),
        "columns": table.columns.iter().filter(|column| !column.hidden).map(head).collect::<Value>(),
        "page": page,
        "pages": pages,
        "total": total,
        "previous": (page > 1).then(|| to_page(page - 1)),
        "next": (page < pages).then(|| to_page(page + 1)),
    })
}

/// Rows of one table, each with its `cells` by column. Unless `in_full`, long texts are cut.
pub async fn rows(cx: &Context, rows: &[Row], in_full: bool) -> Result<Vec<Value>> {
    let Some(table) = rows.first().map(|row| row.table) else { return Ok(Vec::new()) };
    let mut parents: Vec<(&Association, Vec<Row>)> = Vec::new();
    for link in table.belongs_to {
        // A link with a condition needs a query for each row, so only a row's own page follows it.
        if !cx.may(Access::Read, link.table) || link.condition.is_some() && !in_full {
            continue;
        }
        let keys: Vec<_> = rows.iter().map(|row| row.texts(link.foreign_key)).collect();
        let mut select = cx.visible(Select::new(link.table)).matching_any(link.parent_key, &keys).without_blobs();
        if link.condition.is_some() {
            select = select.only_if(Select::row(&rows[0]).meeting(link.condition));
        }
        parents.push((link, select.all(cx.db()).await?));
    }

    let present = |row: &Row| {
        let cell = |column: &'static Column| {
            let mut links = parents.iter().filter(|(link, _)| link.foreign_key.last() == Some(&column.name));
            let parent = links.find_map(|(link, parents)| {
                parents.iter().find(|parent| parent.texts(link.parent_key) == row.texts(link.foreign_key))
            });
            let mut cell = cell(column, row.text(column.name), in_full);
            if let Some(parent) = parent {
                cell["kind"] = "parent".into();
                cell["text"] = parent.title().into();
                cell["url"] = link_to(cx, parent).into();
            } else if column.name == table.display && !in_full {
                cell["kind"] = if column.data_type.is_text() { "title".into() } else { cell["kind"].take() };
                cell["url"] = link_to(cx, row).into();
            }
            (column.name, cell)
        };
        let action = |access, name: &str| {
            let allowed = link_to(cx, row).is_some() && cx.may(access, table);
            allowed.then(|| format!("{}/{}/{name}", table.path, row.id()))
        };
        let is_editable = table.columns.iter().any(|column| column.on_edit) || !table.many_to_many.is_empty();
        json!({
            "title": row.title(),
            "url": link_to(cx, row),
            "edit_url": action(Access::Edit, "edit").filter(|_| is_editable),
            "delete_url": action(Access::Delete, "delete"),
            "list": {"label": table.plural_label, "url": table.path},
            "cells": table.columns.iter().filter(|column| !column.hidden).map(cell).collect::<Value>(),
        })
    };
    Ok(rows.iter().map(present).collect())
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
        (data_type, text) if data_type.is_number() => ("number", text.to_owned()),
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
        let partners = cx.visible(Select::paired(link, row.text(link.ours.1))).without_blobs();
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
        let can_add = has_room && cx.can_visit(table) && cx.may(Access::Add, table);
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
        let partners = cx.visible(Select::paired(link, row.text(link.ours.1))).without_blobs().limit(PAIRED_ROWS);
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
