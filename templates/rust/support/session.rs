//! Who is logged in, and the message for the next page. Both live in signed cookies, so the app needs no
//! table of its own. A session that is ended early leaves a file in the storage folder.

use axum::http::HeaderMap;
use axum::http::header::COOKIE;
use chrono::Utc;
use cookie::time::Duration;
use cookie::{Cookie, CookieJar, SameSite};
use sha2::{Digest, Sha256};

use super::row::parse_id;
use super::value::hex;
use super::{App, Result, Row, Select, password, storage, validate};
use crate::site::LOGIN;

pub const SESSION: &str = "session";
pub const FLASH: &str = "flash";
const ENDED: &str = "logouts";
const LIFETIME: Duration = Duration::days(14);

impl App {
    /// A `Set-Cookie` value. An empty `value` removes the cookie.
    pub(super) fn cookie(&self, name: &'static str, value: String, secure: bool) -> String {
        let age = if value.is_empty() { Duration::ZERO } else { LIFETIME };
        let cookie = Cookie::build((name, value)).path("/").http_only(true).same_site(SameSite::Lax);
        let mut jar = CookieJar::new();
        jar.signed_mut(&self.key).add(cookie.secure(secure).max_age(age));
        jar.get(name).map(|cookie| cookie.encoded().to_string()).unwrap_or_default()
    }

    pub(super) fn read_cookie(&self, headers: &HeaderMap, name: &str) -> Option<String> {
        let lines = headers.get_all(COOKIE).iter().filter_map(|line| line.to_str().ok());
        let cookies = lines.flat_map(|line| Cookie::split_parse_encoded(line.to_owned()).flatten());
        let jar = CookieJar::new();
        let verified =
            cookies.filter(|cookie| cookie.name() == name).find_map(|cookie| jar.signed(&self.key).verify(cookie));
        verified.map(|cookie| cookie.value().to_owned()).filter(|value| !value.is_empty())
    }

    /// The `Set-Cookie` value that logs this user in.
    pub fn session_cookie(&self, user: &Row, secure: bool) -> String {
        let expires = Utc::now().timestamp() + LIFETIME.whole_seconds();
        // The random part tells two logins of one second apart.
        let random = password::token().unwrap_or_default();
        self.cookie(SESSION, format!("{expires}.{random:.16}|{}|{}", self.fingerprint(user), user.id()), secure)
    }

    pub(super) async fn current_user(&self, headers: &HeaderMap) -> Result<Option<Row>> {
        let (Some(login), Some(session)) = (&LOGIN, self.read_cookie(headers, SESSION)) else { return Ok(None) };
        let [expires, fingerprint, id] = session.splitn(3, '|').collect::<Vec<_>>()[..] else { return Ok(None) };
        let expires = expires.split('.').next().unwrap_or_default();
        let is_current = expires.parse().is_ok_and(|expires: i64| expires > Utc::now().timestamp())
            && !storage::path(ENDED, &storage::name_for(&session)).exists();
        let Some(key) = validate::parse_key(login.table, &parse_id(id).0).filter(|_| is_current) else {
            return Ok(None);
        };
        let user = Select::new(login.table).matching(login.table.key, &key).without_blobs().first(&self.db).await?;
        Ok(user.filter(|user| self.fingerprint(user) == fingerprint && login.admits(user)))
    }

    /// Invalidates every copy of the request's session cookie, and forgets the sessions that have expired since.
    pub(super) fn end_session(&self, headers: &HeaderMap) -> std::io::Result<()> {
        let Some(session) = self.read_cookie(headers, SESSION) else { return Ok(()) };
        storage::write(ENDED, &storage::name_for(&session), b"")?;
        for file in std::fs::read_dir(storage::path(ENDED, ""))?.flatten() {
            let age = file.metadata().and_then(|file| file.modified()).ok().and_then(|time| time.elapsed().ok());
            if age.is_some_and(|age| age > LIFETIME) {
                let _ = std::fs::remove_file(file.path());
            }
        }
        Ok(())
    }

    /// It changes with the password, so a new password ends every session. It reveals nothing about the hash.
    fn fingerprint(&self, user: &Row) -> String {
        let hash = LOGIN.as_ref().and_then(|login| user.text(login.password)).unwrap_or_default();
        hex(&Sha256::new().chain_update(self.key.master()).chain_update(hash).finalize()[..16])
    }
}
