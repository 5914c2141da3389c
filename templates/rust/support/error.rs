//! What can go wrong, and the HTTP status of each.

use std::collections::BTreeMap;
use std::fmt;

use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug)]
pub enum Error {
    NotFound,
    LoginNeeded,
    Forbidden,
    BadRequest(String),
    Invalid(Errors),
    /// Other rows depend on the one that was to be deleted.
    InUse(String),
    /// A constraint, a trigger or a column's type refused a value.
    Refused(String),
    /// The database is locked, or has no connection free.
    Busy,
    /// With the limit, in bytes.
    TooLarge(usize),
    TooManyAttempts,
    /// It goes to the log, never to the visitor.
    Internal(String),
}

/// What is wrong with a row, by column. The empty name is for the row as a whole.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Errors(pub BTreeMap<String, String>);

impl Errors {
    /// A column keeps its first error.
    pub fn add(&mut self, column: &str, message: impl Into<String>) {
        self.0.entry(column.to_owned()).or_insert_with(|| message.into());
    }

    pub fn on(&self, column: &str) -> Option<&str> {
        self.0.get(column).map(String::as_str)
    }

    pub fn of(column: &str, message: impl Into<String>) -> Self {
        let mut errors = Self::default();
        errors.add(column, message);
        errors
    }
}

impl Error {
    pub fn status(&self) -> StatusCode {
        match self {
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::LoginNeeded => StatusCode::UNAUTHORIZED,
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::BadRequest(_) => StatusCode::BAD_REQUEST,
            Self::Invalid(_) | Self::Refused(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Self::InUse(_) => StatusCode::CONFLICT,
            Self::Busy => StatusCode::SERVICE_UNAVAILABLE,
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooManyAttempts => StatusCode::TOO_MANY_REQUESTS,
            Self::Internal(_) => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    /// What the visitor is told. An internal error goes to the log instead.
    pub(super) fn told(&self, uri: &Uri) -> String {
        if let Self::Internal(cause) = self {
            eprintln!("{}: {cause}", uri.path());
            return "Something went wrong on our side.".to_owned();
        }
        self.to_string()
    }

    pub fn internal(error: impl fmt::Display) -> Self {
        Self::Internal(format!("{error:#}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFound => f.write_str("There is nothing at this address."),
            Self::LoginNeeded => f.write_str("Log in first."),
            Self::Forbidden => f.write_str("You may not do that."),
            Self::Busy => f.write_str("The database is busy. Try again in a moment."),
            Self::TooLarge(most) => write!(f, "This is more than the {} MB that can be sent at once.", most >> 20),
            Self::TooManyAttempts => {
                write!(
                    f,
                    "There were too many wrong passwords. Try again in {} minutes.",
                    super::attempts::WAIT_MINUTES
                )
            }
            Self::Invalid(errors) => {
                let lines = errors.0.iter().map(|(column, message)| match column.as_str() {
                    "" => message.clone(),
                    column => format!("{column}: {message}"),
                });
                f.write_str(&lines.collect::<Vec<_>>().join(" "))
            }
            Self::Refused(reason) => write!(f, "The database refused this: {reason}"),
            Self::BadRequest(message) | Self::InUse(message) | Self::Internal(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        match error.as_database_error() {
            Some(refusal) if refusal.code().is_some_and(|code| super::engine::is_about_a_value(&code)) => {
                Self::Refused(refusal.message().to_owned())
            }
            Some(refusal) if super::engine::is_busy(refusal) => Self::Busy,
            None if matches!(error, sqlx::Error::PoolTimedOut) => Self::Busy,
            _ => Self::internal(error),
        }
    }
}

/// The server makes the page or the JSON, as it knows which of them was asked for.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let mut response = self.status().into_response();
        response.extensions_mut().insert(self);
        response
    }
}
