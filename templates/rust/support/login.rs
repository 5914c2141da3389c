//! Logging in and out.

use axum::body::Bytes;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;

use super::context::with_cookie;
use super::session::SESSION;
use super::{App, Context, Error, FromText, Reply, Result, Row, Select, Table, password};
use crate::site::LOGIN;

pub const WRONG: &str = "No account has that name and password.";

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
}

/// The account that has this name and password, if it may log in.
pub async fn attempt(app: &App, name: &str, password: &str) -> Result<Option<Row>> {
    let (login, name) = (login()?, name.trim());
    let Some(mut user) = login.find(&app.db, name).await? else {
        // Apply the same attempt limit, and take the same time, as for a name that has an account.
        app.attempts.count(name)?;
        return password::verify(password.to_owned(), String::new()).await.map(|_| None);
    };
    if !is_password_of(app, &user, password).await? || !login.admits(&user) {
        return Ok(None);
    }
    let room = login.table.column(login.password)?.max_length;
    if crate::access::UPGRADE_HASHES && password::can_be_upgraded(user.text(login.password).unwrap_or_default(), room) {
        let hash = Some(password::hash(password.to_owned(), room).await?);
        Select::row(&user).update(&app.db, vec![(login.password, hash.clone())]).await?;
        user.values.insert(login.password, hash);
    }
    Ok(Some(user))
}

/// It counts as an attempt to log in.
pub async fn is_password_of(app: &App, user: &Row, password: &str) -> Result<bool> {
    let login = login()?;
    let name = user.text(login.name).unwrap_or_default();
    app.attempts.count(name)?;
    let is_right =
        password::verify(password.to_owned(), user.text(login.password).unwrap_or_default().to_owned()).await?;
    if is_right {
        app.attempts.forget(name);
    }
    Ok(is_right)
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
    let (status, message) = match attempt(&cx.app, name, given.one("password").unwrap_or_default()).await {
        Ok(Some(user)) => {
            let response = if cx.wants_json() {
                Json(user.to_json()).into_response()
            } else {
                Redirect::to(local_path(next)).into_response()
            };
            return with_cookie(response, cx.app.session_cookie(&user, cx.is_secure()));
        }
        Ok(None) => (StatusCode::UNAUTHORIZED, WRONG.to_owned()),
        Err(error) => (error.status(), error.told(&cx.uri)),
    };
    let response = match cx.wants_json() {
        true => Json(json!({"error": message})).into_response(),
        false => show(&cx, name, next, Some(&message))?,
    };
    Ok((status, response).into_response())
}

async fn log_out(cx: Context) -> Reply {
    login()?;
    if let Err(error) = cx.app.end_session(&cx.headers) {
        eprintln!("a copy of this session's cookie will still work: {error}");
    }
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
