//! All that a handler knows of its request, and its ways to answer.

use axum::extract::FromRequestParts;
use axum::http::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE, LOCATION, SET_COOKIE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri};
use axum::response::{Html, IntoResponse, Redirect, Response};
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::session::FLASH;
use super::{App, Changes, DataType, Db, Error, ManyToMany, Result, Row, Select, Table, rules, upload};
use crate::controllers::RESOURCES;
use crate::site::{HAS_ROW_POLICY, LOGIN};

pub type Reply = Result<Response>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Add,
    Edit,
    Delete,
}

pub struct Visitor {
    /// Their row of the users table, if they have logged in.
    pub user: Option<Row>,
}

/// Take it as a handler's argument.
pub struct Context {
    pub app: App,
    pub visitor: Visitor,
    pub uri: Uri,
    pub headers: HeaderMap,
    /// The query string.
    pub query: Changes,
    pub(super) files: Vec<upload::Sent>,
}

impl Visitor {
    /// They have logged in, or the app has no users table to log in against.
    pub fn is_trusted(&self) -> bool {
        self.user.is_some() || LOGIN.is_none()
    }

    /// With no users table, everybody is an admin.
    pub fn is_admin(&self) -> bool {
        LOGIN.as_ref().is_none_or(|login| self.user.as_ref().is_some_and(|user| login.is_admin(user)))
    }
}

impl FromRequestParts<App> for Context {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        let files = parts.extensions.get().cloned().unwrap_or_default();
        Self { files, ..Self::new(app.clone(), parts.uri.clone(), parts.headers.clone()) }.identified().await
    }
}

impl Context {
    pub(super) fn new(app: App, uri: Uri, headers: HeaderMap) -> Self {
        let query = Changes::from_form(uri.query().unwrap_or_default().as_bytes());
        Self { app, visitor: Visitor { user: None }, uri, headers, query, files: Vec::new() }
    }

    pub(super) async fn identified(mut self) -> Result<Self> {
        self.visitor.user = self.app.current_user(&self.headers).await?;
        Ok(self)
    }

    pub fn db(&self) -> &Db {
        &self.app.db
    }

    /// Whether the policy may allow this for any row of the table. [`Context::permitted`] says for which.
    pub fn may(&self, access: Access, table: &Table) -> bool {
        crate::site::may(&self.visitor, access, table)
    }

    pub fn require(&self, access: Access, table: &Table) -> Result<()> {
        if self.may(access, table) { Ok(()) } else { Err(self.refusal()) }
    }

    pub(super) fn refusal(&self) -> Error {
        if self.visitor.is_trusted() { Error::Forbidden } else { Error::LoginNeeded }
    }

    /// Narrows a query to the rows with which this visitor may do that.
    pub fn permitted(&self, access: Access, select: Select) -> Select {
        rules::permitted(&self.visitor, access, select)
    }

    /// Narrows a query to the rows that this visitor may read.
    pub fn visible(&self, select: Select) -> Select {
        // With the older `allows` in `src/access.rs`, callers check table access separately, or not at all.
        if HAS_ROW_POLICY {
            self.permitted(Access::Read, select)
        } else {
            (select.table.visible)(&self.visitor, select)
        }
    }

    /// The rows whose titles this visitor may see where another row points at them. An account's title is shown
    /// even where the account is not, unless it is an email address, or for a visitor, the name that it logs in with.
    pub(super) fn nameable(&self, table: &'static Table) -> Select {
        let is_email = table.column(table.display).is_ok_and(|column| column.data_type == DataType::Email);
        let login = LOGIN.as_ref().filter(|_| HAS_ROW_POLICY && table.holds_accounts() && !is_email);
        match login.filter(|login| self.visitor.user.is_some() || login.name != table.display) {
            Some(_) => (table.visible)(&self.visitor, Select::new(table)),
            None => self.permitted(Access::Read, Select::new(table)),
        }
    }

    /// The row's partners (the rows linked to it by a many-to-many association), as far as the visitor may read both
    /// them and their pairing.
    pub(super) fn partners(&self, link: &ManyToMany, row: &Row) -> Select {
        let pairs = self.visible(Select::new(link.through)).matching(&[link.ours.0], &row.texts(&[link.ours.1]));
        self.visible(Select::new(link.table)).among(link.theirs.1, pairs, link.theirs.0).without_blobs()
    }

    pub(super) fn is_own_account(&self, row: &Row) -> bool {
        row.table.holds_accounts() && self.visitor.user.as_ref().is_some_and(|user| user.key() == row.key())
    }

    /// Whether the table has pages, and the visitor may see them.
    pub fn can_visit(&self, table: &Table) -> bool {
        self.may(Access::Read, table) && RESOURCES.iter().any(|resource| resource.table.name == table.name)
    }

    fn header(&self, name: HeaderName) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    fn has_json_body(&self) -> bool {
        self.header(CONTENT_TYPE).starts_with("application/json")
    }

    pub fn wants_json(&self) -> bool {
        let accepted = self.header(ACCEPT);
        !accepted.contains("text/html") && (accepted.contains("application/json") || self.has_json_body())
    }

    /// Whether a proxy says that the visitor came by HTTPS.
    pub(super) fn is_secure(&self) -> bool {
        self.header(HeaderName::from_static("x-forwarded-proto")).starts_with("https")
    }

    /// A form's or a JSON object's values, all of them: see [`Changes::assignable`].
    pub fn changes(&self, body: &[u8], table: &Table) -> Result<Changes> {
        match self.header(CONTENT_TYPE) {
            _ if self.has_json_body() => Changes::from_json(body, table),
            kind if kind.is_empty() || kind.starts_with("application/x-www-form-urlencoded") => {
                Ok(Changes::from_form(body))
            }
            _ => Err(Error::BadRequest("Send a URL-encoded form, or JSON.".to_owned())),
        }
    }

    /// Renders a page of `templates/`. `values` is a JSON object; the layout's own are added to it.
    pub fn render(&self, template: &str, mut values: Value) -> Reply {
        let section = self.uri.path().split('/').nth(1).unwrap_or_default();
        let tables = RESOURCES.iter().map(|resource| resource.table);
        let menu = tables.filter(|table| !table.is_join && self.may(Access::Read, table)).map(
            |table| json!({"label": table.plural_label, "url": table.path, "current": table.path[1..] == *section}),
        );
        let flash = self.app.read_cookie(&self.headers, FLASH);
        let message = flash.as_ref().and_then(|flash| flash.split_once('|'));
        values["site"] = json!({
            "menu": menu.collect::<Value>(),
            "has_login": LOGIN.is_some(),
            "user": self.visitor.user.as_ref().map(Row::title),
            "flash": message.map(|(kind, text)| json!({"kind": kind, "text": text})),
        });
        let page = self.app.pages.get_template(template).and_then(|page| page.render(Serde(&values)));
        let mut response = Html(page.map_err(Error::internal)?).into_response();
        if self.visitor.user.is_some() {
            response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        }
        match flash {
            Some(_) => with_cookie(response, self.app.cookie(FLASH, String::new(), self.is_secure())),
            None => Ok(response),
        }
    }

    /// A permanent redirect that no browser caches, since a slug can be changed back.
    pub(super) fn moved_to(&self, path: &str) -> Reply {
        let url = self.uri.query().map_or(path.to_owned(), |query| format!("{path}?{query}"));
        Ok((StatusCode::MOVED_PERMANENTLY, [(LOCATION, url.as_str()), (CACHE_CONTROL, "no-store")]).into_response())
    }

    /// Goes to `url`, and shows the message there. `kind` is `success` or `error`.
    pub fn redirect(&self, url: &str, kind: &str, message: &str) -> Reply {
        with_cookie(
            Redirect::to(url).into_response(),
            self.app.cookie(FLASH, format!("{kind}|{message}"), self.is_secure()),
        )
    }
}

pub fn with_cookie(mut response: Response, cookie: String) -> Reply {
    response.headers_mut().append(SET_COOKIE, cookie.try_into().map_err(Error::internal)?);
    Ok(response)
}
