//! Puts the routes together, and wraps them in what every request and response goes through.

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use axum::http::{HeaderValue, Method, Uri};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use axum::{Extension, Json, Router};
use cookie::Key;
use minijinja::Environment;
use minijinja::syntax::SyntaxConfig;
use serde_json::json;
use sha2::{Digest, Sha512};
use tower_http::csrf::CsrfLayer;

use super::attempts::Attempts;
use super::submission::{self, Submissions};
use super::{Context, Db, Error, Reply, Result, actions, address, login};
use crate::controllers::RESOURCES;

const HEADERS: [(&str, &str); 5] = [
    ("cache-control", "private, no-cache"),
    ("content-security-policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'self'"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("vary", "Accept, Cookie"),
];

const PAGES: &[(&str, &str)] = &[
    ("support/delete.html", include_str!("pages/delete.html")),
    ("support/unsaved.html", include_str!("pages/unsaved.html")),
];
/// Your styles, and then what the generated pages need.
const STYLES: &str = concat!(include_str!("../../assets/app.css"), "\n", include_str!("pages/pages.css"));
const SCRIPTS: &str = concat!(include_str!("../../assets/app.js"), "\n;\n", include_str!("pages/pages.js"));

/// What all requests share.
#[derive(Clone)]
pub struct App {
    pub db: Db,
    pub(super) pages: Arc<Environment<'static>>,
    pub(super) key: Key,
    pub(super) attempts: Arc<Attempts>,
    pub(super) submissions: Arc<Submissions>,
}

impl App {
    /// `secret` signs the cookies.
    pub fn new(db: Db, secret: &str) -> Result<Self> {
        let mut pages = Environment::new();
        pages.set_syntax(
            SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build().map_err(Error::internal)?,
        );
        pages.set_loader(|name| {
            let mut known = crate::routes::PAGES.iter().chain(crate::site::PAGES).chain(PAGES);
            Ok(known.find(|(known, _)| *known == name).map(|(_, text)| (*text).to_owned()))
        });
        Ok(Self {
            db,
            pages: Arc::new(pages),
            key: Key::from(&Sha512::digest(secret)),
            attempts: Arc::default(),
            submissions: Arc::default(),
        })
    }

    pub fn router(&self) -> Router {
        let asset = |kind: &'static str, text: &'static str| get(move || async move { ([(CONTENT_TYPE, kind)], text) });
        let mut routes = crate::routes::routes()
            .merge(login::routes())
            .route("/assets/app.css", asset("text/css; charset=utf-8", STYLES))
            .route("/assets/app.js", asset("text/javascript; charset=utf-8", SCRIPTS));
        for resource in RESOURCES {
            let own = (resource.routes)()
                .method_not_allowed_fallback(actions::unrouted)
                .layer(middleware::from_fn_with_state(self.clone(), submission::receive))
                .layer(DefaultBodyLimit::max(submission::LARGEST_BODY));
            routes = routes.merge(own.layer(Extension(*resource)));
        }
        let routes = routes.fallback(unknown).layer(CsrfLayer::new()).with_state(self.clone());
        // A router around the router, since `.json` must be removed before a route is chosen.
        Router::new().fallback_service(routes).layer(middleware::from_fn_with_state(self.clone(), surround))
    }
}

/// An unknown path may be a row's address. Otherwise `/posts/` redirects to `/posts`.
async fn unknown(method: Method, cx: Context) -> Reply {
    if method.is_safe() {
        match address::serve(&cx, RESOURCES).await {
            Err(Error::NotFound) => {}
            reply => return reply,
        }
    }
    let uri = &cx.uri;
    let path = uri.path().strip_suffix('/').filter(|path| login::local_path(Some(path)) == *path);
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    Ok(Redirect::permanent(&format!("{}{query}", path.ok_or(Error::NotFound)?)).into_response())
}

async fn surround(State(app): State<App>, mut request: Request, next: Next) -> Response {
    if let Some(uri) = without_json_suffix(request.uri()) {
        *request.uri_mut() = uri;
        request.headers_mut().insert(ACCEPT, HeaderValue::from_static("application/json"));
    }
    let (method, uri, headers) = (request.method().clone(), request.uri().clone(), request.headers().clone());
    let mut response = next.run(request).await;
    if let Some(error) = response.extensions_mut().remove::<Error>() {
        let cx = Context::new(app, uri, headers);
        response = explain(cx, &method, &error).await.unwrap_or_else(|failure| {
            eprintln!("cannot show an error page: {failure}");
            error.status().into_response()
        });
    }
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

fn without_json_suffix(uri: &Uri) -> Option<Uri> {
    let path = uri.path().strip_suffix(".json")?;
    let mut parts = uri.clone().into_parts();
    parts.path_and_query = uri.query().map_or(path.to_owned(), |query| format!("{path}?{query}")).parse().ok();
    Uri::from_parts(parts).ok()
}

async fn explain(mut cx: Context, method: &Method, error: &Error) -> Reply {
    let status = error.status();
    let message = error.told(&cx.uri);
    match error {
        Error::Invalid(errors) if cx.wants_json() => {
            Ok((status, Json(json!({"error": message, "fields": errors}))).into_response())
        }
        _ if cx.wants_json() => Ok((status, Json(json!({"error": message}))).into_response()),
        Error::LoginNeeded => {
            let back = cx.uri.path_and_query().filter(|_| method == Method::GET).map_or("/", |path| path.as_str());
            let back: String = form_urlencoded::byte_serialize(back.as_bytes()).collect();
            Ok(Redirect::to(&format!("/login?next={back}")).into_response())
        }
        _ => {
            if !matches!(error, Error::Internal(_) | Error::Busy) {
                cx = cx.identified().await?;
            }
            let page = cx.render("error.html", json!({"title": status.canonical_reason(), "message": message}))?;
            Ok((status, page).into_response())
        }
    }
}
