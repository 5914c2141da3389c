//! Routes and pages beside those of the controllers. This file is yours.

use axum::Router;
use axum::routing::get;
use serde_json::json;

use crate::support::{App, Context, Reply};

/// Your own templates, by the name that `Context::render` takes.
pub static PAGES: &[(&str, &str)] = &[("home.html", include_str!("../templates/home.html"))];

/// A handler checks access itself, with `Context::require`.
pub fn routes() -> Router<App> {
    Router::new().route("/", get(home))
}

async fn home(cx: Context) -> Reply {
    cx.render("home.html", json!({"title": "Home"}))
}
