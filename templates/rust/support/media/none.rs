//! Stands in for the code that reads uploads. That needs crates which an app with no upload column does not have.

use axum::body::Bytes;

use super::upload::{Checked, Kind, Sent};
use super::{Error, Result};

pub async fn split(_content_type: &str, _body: Bytes) -> Result<(String, Vec<Sent>)> {
    Err(Error::BadRequest("Send a URL-encoded form, or JSON.".to_owned()))
}

pub fn check(_kind: Kind, _bytes: &[u8]) -> Result<Checked, String> {
    Err("This app takes no files.".to_owned())
}
