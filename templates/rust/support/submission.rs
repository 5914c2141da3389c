//! What every submitted form goes through: it is saved once however often it is sent, and what was typed is kept after
//! a failure.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::Extension;
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_TYPE, COOKIE};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::context::with_cookie;
use super::edit::CURRENT_PASSWORD;
use super::{App, Changes, Context, Error, Reply, Resource, Result, Table, login, media};
use crate::site::LOGIN;

/// In bytes, with its files. A larger request is not read.
pub const LARGEST_BODY: usize = 25 << 20;
/// A random text in each form, which tells a second click from a second form.
pub const ONCE: &str = "_cake_once";
/// Asks for the form again, with what is sent, and saves nothing.
pub const REVIEW: &str = "_cake_review";
const NAME: &str = "_cake_name";
const PASSWORD: &str = "_cake_password";
const REMEMBERED: Duration = Duration::from_secs(600);

/// The redirect that a submission ended in, once it has.
type Slot = Arc<tokio::sync::Mutex<Option<HeaderMap>>>;

/// This process's recent submissions, by their content.
#[derive(Default)]
pub struct Submissions(Mutex<HashMap<Vec<u8>, (Instant, Slot)>>);

impl Submissions {
    fn slot(&self, content: Vec<u8>) -> Slot {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        slots.retain(|_, (sent, slot)| {
            Arc::strong_count(slot) > 1 || sent.elapsed() < REMEMBERED && slot.try_lock().is_ok_and(|end| end.is_some())
        });
        Arc::clone(&slots.entry(content).or_insert_with(|| (Instant::now(), Slot::default())).1)
    }
}

/// A controller's middleware. Actions get a multipart body as a URL-encoded one, and its files in their `Context`.
pub async fn receive(
    State(app): State<App>,
    Extension(resource): Extension<&'static Resource>,
    request: Request,
    next: Next,
) -> Reply {
    if request.method().is_safe() {
        return Ok(next.run(request).await);
    }
    let (mut parts, body) = request.into_parts();
    let mut body = to_bytes(body, LARGEST_BODY).await.map_err(|_| Error::TooLarge(LARGEST_BODY))?;
    let mut content = Sha256::new().chain_update(parts.uri.path());
    let kind = parts.headers.get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).unwrap_or_default().to_owned();
    if kind.starts_with("multipart/form-data") {
        let (fields, files) = media::split(&kind, body).await?;
        body = fields.into();
        files.iter().for_each(|file| content.update(&file.bytes));
        parts.headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/x-www-form-urlencoded"));
        parts.extensions.insert(files);
    }
    let typed = if kind.starts_with("application/json") { Changes::new() } else { Changes::from_form(&body) };
    if typed.one(ONCE).is_none() {
        return Ok(next.run(Request::from_parts(parts, Body::from(body))).await);
    }

    let mut cx = Context::new(app.clone(), parts.uri.clone(), parts.headers.clone());
    let mut session = None;
    if let Some(password) = typed.one(PASSWORD) {
        match login::attempt(&app, typed.one(NAME).unwrap_or_default(), password).await {
            Ok(Some(user)) => session = Some(app.session_cookie(&user, cx.is_secure())),
            Ok(None) => return hold(&cx, resource.table, &typed, &Error::LoginNeeded, login::WRONG),
            Err(error) => return hold(&cx, resource.table, &typed, &error, &error.told(&cx.uri)),
        }
    }
    if let Some(pair) = session.as_ref().and_then(|cookie| cookie.split(';').next()) {
        parts.headers.insert(COOKIE, pair.try_into().map_err(Error::internal)?);
    }
    let slot = app.submissions.slot(content.chain_update(&body).finalize().to_vec());
    let mut response = once(slot, Request::from_parts(parts, Body::from(body)), next).await?;
    if let Some(error) = response.extensions_mut().remove::<Error>() {
        if !matches!(error, Error::Busy) {
            cx.visitor.user = app.current_user(&cx.headers).await.unwrap_or_default();
        }
        let message = match error {
            Error::LoginNeeded => "Your session has ended. Log in to go on.".to_owned(),
            _ => error.told(&cx.uri),
        };
        response = hold(&cx, resource.table, &typed, &error, &message)?;
    }
    session.into_iter().try_fold(response, with_cookie)
}

/// A browser drops its first request at the second click. In a task of its own, that request still runs to its end.
async fn once(slot: Slot, request: Request, next: Next) -> Result<Response> {
    let task = tokio::spawn(async move {
        let mut redirect = slot.lock().await;
        if let Some(headers) = redirect.clone() {
            return (StatusCode::SEE_OTHER, headers).into_response();
        }
        let response = next.run(request).await;
        *redirect = (response.status() == StatusCode::SEE_OTHER).then(|| response.headers().clone());
        response
    });
    task.await.map_err(Error::internal)
}

/// A page that shows what was typed, and sends it again. It needs neither the database nor a login.
fn hold(cx: &Context, table: &Table, typed: &Changes, error: &Error, message: &str) -> Reply {
    let is_secret = |name: &str| table.column(name).is_ok_and(|column| column.hidden) || name == CURRENT_PASSWORD;
    let kept = || typed.pairs().filter(|(name, _)| !is_secret(name) && ![NAME, PASSWORD, REVIEW].contains(name));
    let texts = kept().filter(|(_, value)| !value.is_empty()).filter_map(|(name, value)| {
        let column = table.column(name).ok().filter(|column| column.data_type.is_text())?;
        Some(json!({"label": column.label, "value": value}))
    });
    let login = LOGIN.as_ref().filter(|_| matches!(error, Error::LoginNeeded | Error::TooManyAttempts));
    let label = login.map(|login| login.table.column(login.name)).transpose()?.map(|column| column.label);
    let values = json!({
        "title": "Not saved yet",
        "message": message,
        "action": cx.uri.path_and_query().map(|path| path.as_str()),
        "hidden": kept().chain([(REVIEW, "1")]).collect::<Vec<_>>(),
        "texts": texts.collect::<Value>(),
        "login": label.map(|label| json!({"label": label, "name": NAME, "value": typed.one(NAME), "password": PASSWORD})),
    });
    Ok((error.status(), cx.render("support/unsaved.html", values)?).into_response())
}
