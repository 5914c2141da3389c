//! The actions that every controller routes to. Each answers in HTML, or in JSON if asked to.

use axum::body::Bytes;
use axum::http::header::LOCATION;
use axum::http::{Method, StatusCode};
use axum::response::IntoResponse;
use axum::{Extension, Json, Router};
use serde_json::{Value, json};

use super::context::with_cookie;
use super::delete::Plan;
use super::edit::{self, Outcome};
use super::list::{List, keeping_place, way_back};
use super::row::parse_id;
use super::submission::{ONCE, REVIEW};
use super::{Access, App, Changes, Context, DataType, Error, Errors, Reply, Result, Row, Select, Table};
use super::{address, form, password, present, upload, validate};

/// The largest request in bytes, not counting its files.
const LARGEST_TEXT: usize = 2 << 20;

/// A controller.
pub struct Resource {
    pub table: &'static Table,
    pub routes: fn() -> Router<App>,
}

type This = Extension<&'static Resource>;

/// Takes `page`, `sort`, `direction`, `q` to search, and the name of any column or many-to-many association to filter by.
pub async fn index(Extension(this): This, cx: Context) -> Reply {
    let table = this.table;
    cx.require(Access::Read, table)?;
    let list = List::new(&cx, table).await?;
    let rows = list.rows.clone().page(list.page).all(cx.db()).await?;
    if cx.wants_json() {
        let rows: Value = rows.iter().map(Row::to_json).collect();
        return Ok(
            Json(json!({"data": rows, "page": list.page, "pages": list.pages, "total": list.total})).into_response()
        );
    }
    let mut shown = present::rows(&cx, &rows, false).await?;
    for column in table.columns.iter().filter(|column| matches!(column.data_type, DataType::Enum(_))) {
        for (row, shown) in rows.iter().zip(&mut shown) {
            shown["cells"][column.name]["filter_url"] =
                row.text(column.name).map(|value| list.narrowed_to(column.name, value)).into();
        }
    }
    let values = json!({"title": table.plural_label, "list": list.present().await?, "rows": shown});
    cx.render(&template(table, "index"), values)
}

pub async fn view(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Read, this.table)?;
    match addressed(this, &cx, Access::Read).await {
        Ok((row, slug)) if slug.as_deref() != row.slug() && !cx.wants_json() => cx.moved_to(&row.url()),
        Ok((row, _)) => show(&cx, &row).await,
        // An address such as `/posts/{slug}` has this route too.
        Err(Error::NotFound) => address::serve(&cx, &[this]).await,
        Err(error) => Err(error),
    }
}

pub(super) async fn show(cx: &Context, row: &Row) -> Reply {
    if cx.wants_json() {
        return Ok(Json(present::json(cx, row).await?).into_response());
    }
    let values = json!({
        "title": row.title(),
        "row": present::rows(cx, std::slice::from_ref(row), true).await?.pop(),
        "related": present::related(cx, row).await?,
    });
    cx.render(&template(row.table, "view"), values)
}

/// Takes the `column`, and `thumbnail`.
pub async fn file(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Read, this.table)?;
    upload::serve(&cx, &addressed(this, &cx, Access::Read).await?.0).await
}

/// The query string fills in the form: `/comments/add?post_id=12`.
pub async fn add(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Add, this.table)?;
    show_form(&cx, this.table, None, &cx.query, &Errors::default()).await
}

pub async fn edit(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Edit, this.table)?;
    let (row, _) = addressed(this, &cx, Access::Edit).await?;
    show_form(&cx, this.table, Some(&row), &Changes::new(), &Errors::default()).await
}

pub async fn create(Extension(this): This, cx: Context, body: Bytes) -> Reply {
    cx.require(Access::Add, this.table)?;
    store(&cx, this.table, None, &body).await
}

/// Columns that the request leaves out keep their values.
pub async fn update(Extension(this): This, cx: Context, body: Bytes) -> Reply {
    cx.require(Access::Edit, this.table)?;
    let (row, _) = addressed(this, &cx, Access::Edit).await?;
    store(&cx, this.table, Some(&row), &body).await
}

/// Shows what would be deleted with the row, or what prevents the delete.
pub async fn confirm_delete(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Delete, this.table)?;
    let (row, _) = addressed(this, &cx, Access::Delete).await?;
    let plan = Plan::of(cx.db(), &row).await?;
    let values = json!({
        "title": format!("Delete “{}”?", row.title()),
        "obstacle": plan.obstacle(),
        "deleted": plan.deleted.words(),
        "unlinked": plan.unlinked.words(),
        "is_own_account": cx.is_own_account(&row),
        "action": keeping_place(&cx, this.table, &format!("{}/{}/delete", this.table.path, row.id())),
        "cancel_url": keeping_place(&cx, this.table, &row.url()),
        "hidden": [(ONCE, password::token()?)],
    });
    cx.render("support/delete.html", values)
}

/// For a method that a path has no route for. A controller that its owner has edited may lack the route to
/// [`confirm_delete`].
pub(super) async fn unrouted(this: This, method: Method, cx: Context) -> Reply {
    if method == Method::GET && cx.uri.path().split('/').skip(3).eq(["delete"]) {
        return confirm_delete(this, cx).await;
    }
    Ok(StatusCode::METHOD_NOT_ALLOWED.into_response())
}

pub async fn delete(Extension(this): This, cx: Context) -> Reply {
    cx.require(Access::Delete, this.table)?;
    let (row, _) = addressed(this, &cx, Access::Delete).await?;
    let done = format!("The {} was deleted.", noun(this.table));
    match super::delete::delete(cx.db(), &row).await {
        Ok(()) if cx.wants_json() => Ok(StatusCode::NO_CONTENT.into_response()),
        Ok(()) if cx.is_own_account(&row) => cx.redirect("/", "success", &done),
        Ok(()) => cx.redirect(&way_back(&cx, this.table), "success", &done),
        Err(Error::InUse(message)) if !cx.wants_json() => {
            cx.redirect(&keeping_place(&cx, this.table, &row.url()), "error", &message)
        }
        Err(error) => Err(error),
    }
}

/// The row that the URL names, and the slug that came with its key. A row that the visitor may not read is not found.
async fn addressed(this: &Resource, cx: &Context, access: Access) -> Result<(Row, Option<String>)> {
    // From the raw path: once decoded, a comma in a key would look like one between two keys.
    let (parts, slug) = parse_id(cx.uri.path().split('/').nth(2).unwrap_or_default());
    let key = validate::parse_key(this.table, &parts).ok_or(Error::NotFound)?;
    let select = Select::by_key(this.table, &key);
    match cx.permitted(access, select.clone()).first(cx.db()).await? {
        Some(row) => Ok((row, slug)),
        None if access != Access::Read && cx.visible(select).exists(cx.db()).await? => Err(cx.refusal()),
        None => Err(Error::NotFound),
    }
}

async fn store(cx: &Context, table: &'static Table, old: Option<&Row>, body: &[u8]) -> Reply {
    let sent = cx.changes(body, table)?;
    let outcome = match body.len() {
        _ if sent.one(REVIEW).is_some() => {
            return show_form(cx, table, old, &sent, &Errors::of("", "Check it, and save it again.")).await;
        }
        ..=LARGEST_TEXT => edit::apply(cx, table, old, &sent).await,
        _ => Err(Error::TooLarge(LARGEST_TEXT)),
    };
    let (status, errors) = match outcome {
        Ok(Outcome::Saved(row)) => return saved(cx, &row, old, &sent).await,
        Ok(Outcome::Clash { errors, .. }) if cx.wants_json() => return Err(Error::Invalid(errors)),
        Ok(Outcome::Clash { current, changes, errors }) => {
            return Ok(
                (StatusCode::CONFLICT, show_form(cx, table, Some(&current), &changes, &errors).await?).into_response()
            );
        }
        Err(error) if cx.wants_json() => return Err(error),
        Err(Error::Invalid(errors)) => (StatusCode::UNPROCESSABLE_ENTITY, errors),
        Err(error @ (Error::NotFound | Error::BadRequest(_) | Error::Internal(_))) => return Err(error),
        Err(error) => (error.status(), Errors::of("", error.to_string())),
    };
    Ok((status, show_form(cx, table, old, &sent, &errors).await?).into_response())
}

async fn saved(cx: &Context, row: &Row, old: Option<&Row>, sent: &Changes) -> Reply {
    let response = if cx.wants_json() {
        let status = if old.is_some() { StatusCode::OK } else { StatusCode::CREATED };
        (status, [(LOCATION, row.url())], Json(present::json(cx, row).await?)).into_response()
    } else {
        let mut message = format!("The {} was saved.", noun(row.table));
        if let Some((rule, slug)) = row.table.slug.as_ref().zip(row.slug())
            && let Some(typed) = sent.one(rule.column).map(rule.make)
            && !typed.is_empty()
            && typed != slug
            && old.is_none_or(|old| old.slug() != Some(slug))
        {
            message += &format!(" The slug that you typed is taken or too long, so it is “{slug}”.");
        }
        cx.redirect(&keeping_place(cx, row.table, &row.url()), "success", &message)?
    };
    // A new password ends the account's sessions, except the one that set it.
    let password = crate::site::LOGIN.as_ref().map(|login| [login.password]).filter(|_| cx.is_own_account(row));
    match password.zip(old).is_some_and(|(password, old)| old.texts(&password) != row.texts(&password)) {
        true => with_cookie(response, cx.app.session_cookie(row, cx.is_secure())),
        false => Ok(response),
    }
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
