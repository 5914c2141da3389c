//! The pages below `/tags`. Written by `cake bake`.

use axum::Router;
use axum::routing::{get, post};

use crate::models::tags as model;
use crate::support::{App, Resource, actions};

pub static RESOURCE: Resource = Resource { table: &model::TABLE, routes };

#[rustfmt::skip]
fn routes() -> Router<App> {
    Router::new()
        .route("/tags", get(actions::index).post(actions::create))
        .route("/tags/add", get(actions::add).post(actions::create))
        .route("/tags/{id}", get(actions::view).put(actions::update).patch(actions::update).delete(actions::delete))
        .route("/tags/{id}/edit", get(actions::edit).post(actions::update))
        .route("/tags/{id}/delete", post(actions::delete))
}
