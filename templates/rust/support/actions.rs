//! The actions that every controller routes to. Each answers in HTML, or in JSON if asked to.

use axum::body::Bytes;
use axum::http::StatusCode;
use axum::http::header::LOCATION;
use axum::response::IntoResponse;
use axum::{Extension, Json, Router};
use serde_json::{Value, json};

use super::row::parse_id;
use super::select::PAGE_SIZE;
use super::{Access, App, Changes, Context, Error, Errors, Reply, Result, Row, Select, Table};
use super::{form, present, save, validate};

/// A controller.
pub struct Resource {
    pub table: &'static Table,
    pub routes: fn() -> Router<App>,
}

type This = Extension<&'static Resource>;

/// Takes `page`, `sort`, `direction`, `q` to search, and any column's name to filter by.
pub async fn index(Extension(this): This, cx: Context) -> Reply {
    let table = this.table;
    cx.require(Access::Read, table)?;
    let mut select = cx.visible(Select::new(table)).without_blobs().search(cx.query.one("q").unwrap_or_default());
    for column in present::filters(&cx, table) {
        let value = validate::lookup_value(column, cx.query.one(column.name).unwrap_or_default());
        select = select.matching(&[column.name], &[value]);
    }
    if let Some((column, descending)) = present::sorting(&cx, table) {
        select = select.order_by(column.name, descending);
    }
    let total = select.count(cx.db()).await?;
    let pages = total.div_ceil(PAGE_SIZE).max(1);
    let page = cx.query.one("page").and_then(|page| page.parse().ok()).unwrap_or(1_u64).max(1);
    if cx.wants_json() {
        let rows: Value = select.page(page).all(cx.db()).await?.iter().map(Row::to_json).collect();
        return Ok(Json(json!({"data": rows, "page": page, "pages": pages, "total": total})).into_response());
    }
    let page = page.min(pages);
    let rows = select.page(page).all(cx.db()).await?;
    let values = json!({
        "title": table.plural_label,
        "list": present::list(&cx, table, page, pages, total),
        "rows": present::rows(&cx, &rows, false).await?,
    });
    cx.render(&template(table, "index"), values)
}

pub async fn view(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Read, this.table)?;
    let (row, slug) = addressed(this, &cx).await?;
    if cx.wants_json() {
        return Ok(Json(present::json(&cx, &row).await?).into_response());
    }
    if slug.as_deref() != row.slug() {
        return Ok((StatusCode::MOVED_PERMANENTLY, [(LOCATION, row.url())]).into_response());
    }
    let values = json!({
        "title": row.title(),
        "row": present::rows(&cx, std::slice::from_ref(&row), true).await?.pop(),
        "related": present::related(&cx, &row).await?,
    });
    cx.render(&template(this.table, "view"), values)
}

/// The query string fills in the form: `/comments/add?post_id=12`.
pub async fn add(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Add, this.table)?;
    show_form(&cx, this.table, None, &cx.query, &Errors::default()).await
}

pub async fn edit(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Edit, this.table)?;
    let (row, _) = addressed(this, &cx).await?;
    show_form(&cx, this.table, Some(&row), &Changes::new(), &Errors::default()).await
}

pub async fn create(Extension(this): This, cx: Context, body: Bytes) -> Reply {
    cx.require(Access::Add, this.table)?;
    store(&cx, this.table, None, &body).await
}

/// Columns that the request leaves out keep their values.
pub async fn update(Extension(this): This, cx: Context, body: Bytes) -> Reply {
    cx.require(Access::Edit, this.table)?;
    let (row, _) = addressed(this, &cx).await?;
    store(&cx, this.table, Some(&row), &body).await
}

pub async fn delete(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Delete, this.table)?;
    let (row, _) = addressed(this, &cx).await?;
    match super::delete::delete(cx.db(), &row).await {
        Ok(()) if cx.wants_json() => Ok(StatusCode::NO_CONTENT.into_response()),
        Ok(()) => cx.redirect(this.table.path, "success", &format!("The {} was deleted.", noun(this.table))),
        Err(Error::InUse(message)) if !cx.wants_json() => cx.redirect(&row.url(), "error", &message),
        Err(error) => Err(error),
    }
}

/// The row that the URL names, and the slug that came with its key.
async fn addressed(this: &Resource, cx: &Context) -> Result<(Row, Option<String>)> {
    // From the raw path: once decoded, a comma in a key would look like one between two keys.
    let (parts, slug) = parse_id(cx.uri.path().split('/').nth(2).unwrap_or_default());
    let key = validate::parse_key(this.table, &parts).ok_or(Error::NotFound)?;
    let select = cx.visible(Select::new(this.table)).matching(this.table.key, &key);
    Ok((select.first(cx.db()).await?.ok_or(Error::NotFound)?, slug))
}

async fn store(cx: &Context, table: &'static Table, old: Option<&Row>, body: &[u8]) -> Reply {
    let changes = cx.changes(body, table)?.assignable(table, old.is_none());
    let errors = match save::save(cx.db(), table, old, changes.clone()).await {
        Ok(row) if cx.wants_json() => {
            let status = if old.is_some() { StatusCode::OK } else { StatusCode::CREATED };
            return Ok((status, [(LOCATION, row.url())], Json(present::json(cx, &row).await?)).into_response());
        }
        Ok(row) => return cx.redirect(&row.url(), "success", &format!("The {} was saved.", noun(table))),
        Err(error) if cx.wants_json() => return Err(error),
        Err(Error::Invalid(errors)) => errors,
        Err(refusal @ Error::Refused(_)) => Errors::of("", refusal.to_string()),
        Err(error) => return Err(error),
    };
    Ok((StatusCode::UNPROCESSABLE_ENTITY, show_form(cx, table, old, &changes, &errors).await?).into_response())
}

async fn show_form(cx: &Context, table: &'static Table, old: Option<&Row>, typed: &Changes, errors: &Errors) -> Reply {
    let title = format!("{} {}", if old.is_some() { "Edit" } else { "New" }, noun(table));
    let form = form::form(cx, table, old, typed, errors).await?;
    cx.render(&template(table, "form"), json!({"title": title, "form": form}))
}

fn template(table: &Table, page: &str) -> String {
    format!("{}/{page}.html", &table.path[1..])
}

fn noun(table: &Table) -> String {
    table.label.to_lowercase()
}
