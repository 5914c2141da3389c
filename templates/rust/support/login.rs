//! Logging in and out.

use axum::body::Bytes;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;

use super::context::with_cookie;
use super::session::SESSION;
use super::{App, Context, Db, Error, FromText, Reply, Result, Row, Select, Table, password};
use crate::site::LOGIN;

const WRONG: &str = "No account has that name and password.";

/// The table that people log in against.
pub struct Login {
    pub table: &'static Table,
    pub name: &'static str,
    pub password: &'static str,
    /// Flags such as `active` and `banned`, each with the value that lets an account in.
    pub flags: &'static [(&'static str, bool)],
}

impl Login {
    pub fn admits(&self, user: &Row) -> bool {
        self.flags.iter().all(|(flag, wanted)| user.text(flag).and_then(bool::from_text) != Some(!wanted))
    }

    async fn check(&self, db: &Db, name: &str, password: &str) -> Result<Option<Row>> {
        let user = Select::new(self.table).filter(self.name, name.replace('\0', "")).without_blobs().first(db).await?;
        let hash = user.as_ref().and_then(|user| user.text(self.password)).unwrap_or_default().to_owned();
        let is_right = password::verify(password.to_owned(), hash.clone()).await?;
        let Some(mut user) = user.filter(|user| is_right && self.admits(user)) else { return Ok(None) };

        let room = self.table.column(self.password)?.max_length;
        if crate::access::UPGRADE_HASHES && password::can_be_upgraded(&hash, room) {
            let hash = Some(password::hash(password.to_owned(), room).await?);
            Select::row(&user).update(db, vec![(self.password, hash.clone())]).await?;
            user.values.insert(self.password, hash);
        }
        Ok(Some(user))
    }
}

pub fn routes() -> Router<App> {
    Router::new().route("/login", get(form).post(log_in)).route("/logout", post(log_out))
}

fn login() -> Result<&'static Login> {
    LOGIN.as_ref().ok_or(Error::NotFound)
}

async fn form(cx: Context) -> Reply {
    show(&cx, "", cx.query.one("next"), None)
}

fn show(cx: &Context, name: &str, next: Option<&str>, error: Option<&str>) -> Reply {
    let login = login()?;
    let values = json!({
        "title": "Log in",
        "name": {"name": login.name, "label": login.table.column(login.name)?.label, "value": name},
        "next": local_path(next),
        "error": error,
    });
    cx.render("login.html", values)
}

async fn log_in(cx: Context, body: Bytes) -> Reply {
    let login = login()?;
    let given = cx.changes(&body, login.table)?;
    let (name, next) = (given.one(login.name).unwrap_or_default().trim(), given.one("next"));
    let response = match login.check(cx.db(), name, given.one("password").unwrap_or_default()).await? {
        Some(user) => {
            let response = if cx.wants_json() {
                Json(user.to_json()).into_response()
            } else {
                Redirect::to(local_path(next)).into_response()
            };
            return with_cookie(response, cx.app.session_cookie(&user, cx.is_secure()));
        }
        None if cx.wants_json() => Json(json!({"error": WRONG})).into_response(),
        None => show(&cx, name, next, Some(WRONG))?,
    };
    Ok((StatusCode::UNAUTHORIZED, response).into_response())
}

async fn log_out(cx: Context) -> Reply {
    login()?;
    with_cookie(
        cx.redirect("/", "success", "You are logged out.")?,
        cx.app.cookie(SESSION, String::new(), cx.is_secure()),
    )
}

/// Where to go after a login. It is never another site, as `//host` and `/\host` would be.
pub fn local_path(next: Option<&str>) -> &str {
    let is_plain = |path: &&str| path.chars().all(|c| c.is_ascii_graphic() && c != '\\');
    next.filter(is_plain).filter(|path| path.starts_with('/') && !path.starts_with("//")).unwrap_or("/")
}
