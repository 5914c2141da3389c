//! Reads a database URL as `cake` does. No message here repeats any part that could be a password.

use std::path::Path;

use percent_encoding::percent_decode_str;

/// Options of psql that the driver would ignore.
const PROTECTIONS: [&str; 4] = ["channelbinding", "gssencmode", "requireauth", "requirepeer"];

#[derive(Clone, Default)]
pub struct DatabaseUrl {
    /// Empty for none.
    pub host: String,
    pub port: Option<u16>,
    pub socket: Option<String>,
    pub user: Option<String>,
    pub password: Option<String>,
    /// For SQLite, the file.
    pub database: String,
    pub schema: Option<String>,
    pub tls: Option<TlsMode>,
    pub trusts_system_roots: bool,
    /// The driver's own options, and the files for TLS under the names that it knows.
    pub others: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
pub enum TlsMode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl DatabaseUrl {
    /// Relative paths start at `base`.
    pub fn parse(text: &str, base: &Path) -> sqlx::Result<Self> {
        Self::read(text.trim(), base).map_err(|reason| sqlx::Error::Configuration(reason.into()))
    }

    fn read(text: &str, base: &Path) -> Result<Self, String> {
        let schemes = super::engine::SCHEMES;
        let found = text.split_once(':').filter(|(scheme, _)| schemes.contains(&scheme.to_lowercase().as_str()));
        let (_, rest) = found.ok_or_else(|| format!("the URL must start with `{}:`", schemes[0]))?;
        let rest = rest.strip_prefix("//").unwrap_or(rest);
        let (mut url, query) = if schemes.contains(&"sqlite") {
            let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
            let database = if path == ":memory:" { path.to_owned() } else { within(base, &decode(path)) };
            (Self { database, ..Self::default() }, query)
        } else {
            // People paste passwords without escaping them, so the login ends at the first `@` after which
            // the rest makes sense.
            let after_logins = rest.match_indices('@').map(|(at, _)| (&rest[..at], &rest[at + 1..]));
            let mut readings = std::iter::once(("", rest)).chain(after_logins);
            readings.find_map(|(login, rest)| Self::of_server(login, rest)).ok_or("its host or port is malformed")?
        };
        for (key, value) in query.split('&').filter_map(|pair| pair.split_once('=')) {
            url.set(key, decode(value), base)?;
        }
        if url.host.starts_with('/') {
            url.socket = Some(std::mem::take(&mut url.host));
        }
        // As for psql and mysql, naming the roots asks for a check of the server's certificate.
        let has_roots = url.others.iter().any(|(key, _)| key == "ssl-ca");
        url.tls = match (url.tls, schemes[0]) {
            _ if url.trusts_system_roots => Some(TlsMode::VerifyFull),
            (Some(TlsMode::Require), "postgres") | (None, "mysql") if has_roots => Some(TlsMode::VerifyCa),
            (mode, _) => mode,
        };
        Ok(url)
    }

    /// Where TLS is only preferred and `error` is its failure, the URL to try next, as psql does. The driver
    /// refuses some certificates that psql takes.
    pub fn without_tls(&self, error: &sqlx::Error) -> Option<Self> {
        let is_of_tls = matches!(error, sqlx::Error::Io(error) if error.kind() == std::io::ErrorKind::InvalidData);
        (is_of_tls && matches!(self.tls, None | Some(TlsMode::Prefer))).then(|| {
            eprintln!("Connecting without TLS, as it failed: {error}");
            Self { tls: Some(TlsMode::Disable), ..self.clone() }
        })
    }

    fn of_server<'a>(login: &str, rest: &'a str) -> Option<(Self, &'a str)> {
        let (location, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (server, database) = location.split_once('/').unwrap_or((location, ""));
        let (host, port) = match server.strip_prefix('[') {
            Some(bracketed) => bracketed.split_once(']')?,
            None => server.split_at(server.find(':').unwrap_or(server.len())),
        };
        let is_option = |pair: &str| pair.is_empty() || pair.split_once('=').is_some_and(|(key, _)| !key.contains('@'));
        let (user, password) = login.split_once(':').map_or((login, None), |(user, password)| (user, Some(password)));
        let url = Self {
            host: decode(host),
            port: if port.is_empty() { None } else { Some(port.strip_prefix(':')?.parse().ok()?) },
            user: Some(decode(user)).filter(|user| !user.is_empty()),
            password: password.map(decode),
            database: decode(database),
            ..Self::default()
        };
        (!location.contains('@') && query.split('&').all(is_option)).then_some((url, query))
    }

    fn set(&mut self, key: &str, value: String, base: &Path) -> Result<(), String> {
        match key.to_lowercase().replace(['-', '_'], "").as_str() {
            "host" => self.host = value,
            "port" => self.port = Some(value.parse().map_err(|_| "its port is not a number")?),
            "dbname" => self.database = value,
            "socket" | "unixsocket" => self.socket = Some(within(base, &value)),
            "user" => self.user = Some(value),
            "password" => self.password = Some(value),
            "schema" | "searchpath" | "currentschema" => self.schema = Some(value),
            "prefix" if value == crate::site::PREFIX => {}
            "prefix" => return Err(format!("the app was not baked for the prefix `{value}`; bake it again")),
            "sslmode" => self.tls = Some(tls_mode(&value)?),
            "sslrootcert" | "sslca" if value == "system" => self.trusts_system_roots = true,
            "sslrootcert" | "sslca" => self.others.push(("ssl-ca".to_owned(), within(base, &value))),
            name @ ("sslcert" | "sslkey") => self.others.push((name.to_owned(), within(base, &value))),
            "connecttimeout" => {}
            // Ignoring these options could leave the connection less protected than was meant.
            name if PROTECTIONS.contains(&name) && !["disable", "prefer"].contains(&value.as_str()) => {
                return Err(format!("`{key}` is not supported; write `sslmode=verify-full` in its place"));
            }
            name if name.contains("ssl") || name.starts_with("tls") => {
                return Err(format!("`{key}` is not supported; write `sslmode=require` or `sslmode=verify-full`"));
            }
            _ => self.others.push((decode(key), value)),
        }
        Ok(())
    }
}

fn tls_mode(word: &str) -> Result<TlsMode, String> {
    match word.to_lowercase().replace('_', "-").as_str() {
        "disable" | "disabled" => Ok(TlsMode::Disable),
        "allow" | "prefer" | "preferred" => Ok(TlsMode::Prefer),
        "require" | "required" => Ok(TlsMode::Require),
        "verify-ca" => Ok(TlsMode::VerifyCa),
        "verify-full" | "verify-identity" => Ok(TlsMode::VerifyFull),
        _ => Err("`sslmode` is none of disable, prefer, require, verify-ca and verify-full".to_owned()),
    }
}

fn within(base: &Path, path: &str) -> String {
    base.join(path).display().to_string()
}

/// Text that is not validly escaped was never escaped, and stays as it is.
fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8().map_or_else(|_| text.to_owned(), Into::into)
}
