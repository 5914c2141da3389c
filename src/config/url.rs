//! Database URLs. No message here repeats any part that could be a password.

use std::path::Path;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::{Connection, Engine, Origin, Secret};
use crate::base::diagnostic::{Diagnostic, Result, nearest};
use crate::base::time;

const FORMS: &str = "write sqlite:FILE, postgres://USER:PASSWORD@HOST:PORT/DATABASE, or the same with mysql://";
const OPTIONS: [&str; 10] = [
    "connect_timeout",
    "password",
    "prefix",
    "schema",
    "socket",
    "sslcert",
    "sslkey",
    "sslmode",
    "sslrootcert",
    "user",
];

impl Connection {
    /// Reads a URL. Relative paths in it start at `base`.
    pub fn from_url(url: &str, base: &Path, origin: Origin) -> Result<Self> {
        parse(url.trim(), base, origin.clone())
            .map_err(|error| error.context(format!("wrong database URL in {}", origin.source)).at(origin.place))
    }

    /// A URL that names this SQLite file from any folder.
    pub fn file_url(&self) -> Option<String> {
        const RESERVED: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'&');
        let [file, prefix] = [&self.database, &self.prefix].map(|text| utf8_percent_encode(text, RESERVED));
        let options = if self.prefix.is_empty() { String::new() } else { format!("?prefix={prefix}") };
        self.file().map(|_| format!("sqlite:{file}{options}"))
    }
}

fn wrong(why: &str) -> Diagnostic {
    Diagnostic::input(why).hint(FORMS)
}

fn parse(url: &str, base: &Path, origin: Origin) -> Result<Connection> {
    let (scheme, rest) = url.split_once(':').ok_or_else(|| wrong("it names no engine"))?;
    let engine = match scheme.to_ascii_lowercase().as_str() {
        "sqlite" | "sqlite3" => Engine::Sqlite,
        "postgres" | "postgresql" => Engine::Postgres,
        "mysql" | "mariadb" => Engine::MySql,
        _ => return Err(wrong("it does not start with sqlite:, postgres:, mysql: or mariadb:")),
    };
    let mut connection = Connection::new(engine, String::new(), origin);
    let query = match engine {
        Engine::Sqlite => read_file(&mut connection, rest.strip_prefix("//").unwrap_or(rest), base)?,
        Engine::Postgres | Engine::MySql => {
            read_server(&mut connection, rest.strip_prefix("//").ok_or_else(|| wrong("`//` is missing"))?)?
        }
    };
    for (key, value) in query.split('&').filter_map(|pair| pair.split_once('=')) {
        set_option(&mut connection, key, decode(value), base)?;
    }
    if connection.socket.is_some() {
        connection.host = None;
    }
    Ok(connection)
}

fn read_file<'a>(connection: &mut Connection, rest: &'a str, base: &Path) -> Result<&'a str> {
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    connection.database = match path {
        "" => return Err(wrong("it names no file")),
        Connection::IN_MEMORY => path.to_owned(),
        _ => base.join(decode(path)).components().collect::<std::path::PathBuf>().display().to_string(),
    };
    Ok(query)
}

fn read_server<'a>(connection: &mut Connection, rest: &'a str) -> Result<&'a str> {
    // People paste passwords without escaping them, so the login ends at the first `@` after which
    // the rest makes sense.
    let after_logins = rest.match_indices('@').map(|(at, _)| (&rest[..at], &rest[at + 1..]));
    let mut readings = std::iter::once(("", rest)).chain(after_logins);
    let (login, address) = readings
        .find_map(|(login, rest)| Some((login, Address::parse(rest)?)))
        .ok_or_else(|| wrong("its host, port or database is missing or malformed"))?;
    let (user, password) = login.split_once(':').map_or((login, None), |(user, password)| (user, Some(password)));
    connection.user = Some(decode(user)).filter(|user| !user.is_empty());
    connection.password = password.map(|password| Secret::new(decode(password)));
    connection.port = address.port.or(connection.engine.default_port());
    connection.database = decode(address.database);
    set_host(connection, decode(address.host));
    Ok(address.query)
}

struct Address<'a> {
    host: &'a str,
    port: Option<u16>,
    database: &'a str,
    query: &'a str,
}

impl<'a> Address<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (location, query) = text.split_once('?').unwrap_or((text, ""));
        let (server, database) = location.split_once('/')?;
        let (host, port) = match server.strip_prefix('[') {
            Some(bracketed) => bracketed.split_once(']')?,
            None => server.split_at(server.find(':').unwrap_or(server.len())),
        };
        let port = if port.is_empty() { None } else { Some(port.strip_prefix(':')?.parse().ok()?) };
        let sound = !location.contains('@')
            && !database.is_empty()
            && query
                .split('&')
                .all(|pair| pair.is_empty() || pair.split_once('=').is_some_and(|(key, _)| !key.contains('@')));
        sound.then_some(Self { host, port, database, query })
    }
}

fn set_host(connection: &mut Connection, host: String) {
    match host.as_str() {
        "" => connection.host = Some("localhost".to_owned()),
        path if path.starts_with('/') => connection.socket = Some(host.into()),
        _ => connection.host = Some(host),
    }
}

fn set_option(connection: &mut Connection, key: &str, value: String, base: &Path) -> Result<()> {
    let name = key.to_ascii_lowercase().replace(['-', '_'], "");
    if connection.tls.set_option(key, &name, &value, base)? {
        return Ok(());
    }
    match name.as_str() {
        "host" => set_host(connection, value),
        "hostaddr" => connection.host_address = Some(value),
        "port" => connection.port = Some(value.parse().map_err(|_| wrong("its port is not a number"))?),
        "dbname" => connection.database = value,
        "socket" | "unixsocket" => connection.socket = Some(base.join(value)),
        "user" => connection.user = Some(value),
        "password" => connection.password = Some(Secret::new(value)),
        "schema" | "searchpath" | "currentschema" => connection.schema = Some(value),
        "prefix" => connection.prefix = value,
        "connecttimeout" => connection.connect_timeout = time::parse_wait(&value)?,
        // This option could select another schema, so ignoring it is not safe.
        "options" => {
            return Err(Diagnostic::input("`options` is not supported").hint("for a schema, write `schema=NAME`"));
        }
        // A URL is shared with the app, whose driver has options of its own.
        _ => {
            if let Some(near) = nearest(key, &OPTIONS) {
                return Err(
                    Diagnostic::input(format!("unknown option `{key}`")).hint(format!("did you mean `{near}`?"))
                );
            }
        }
    }
    Ok(())
}

/// Text that is not validly escaped was never escaped, and stays as it is.
fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8().map_or_else(|_| text.to_owned(), Into::into)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(url: &str) -> Result<Connection> {
        Connection::from_url(url, Path::new("/app"), Origin { source: "test".into(), place: None })
    }

    #[test]
    fn targets() {
        for (url, target) in [
            ("sqlite:./a.db?mode=rwc", "SQLite file /app/a.db"),
            ("sqlite:///srv/a b.db", "SQLite file /srv/a b.db"),
            ("mariadb://me@db/blog?prefix=b_&charset=utf8mb4", "MySQL database blog at db:3306, table prefix b_"),
            ("mysql://me@localhost/blog?socket=/run/my.sock", "MySQL database blog at /run/my.sock"),
            ("postgresql://[::1]:6432/blog?schema=t1", "PostgreSQL database blog at ::1:6432, schema t1"),
            ("postgres://%2Frun%2Fpg/blog", "PostgreSQL database blog at /run/pg"),
            ("postgres:///blog?host=/run/pg", "PostgreSQL database blog at /run/pg"),
        ] {
            assert_eq!(read(url).unwrap().to_string(), target);
        }
    }

    #[test]
    fn a_password_may_be_escaped_or_not() {
        for (written, password) in
            [("p%40ss", "p@ss"), ("p@ss/w#rd", "p@ss/w#rd"), ("a:b?c", "a:b?c"), ("100%", "100%")]
        {
            let connection = read(&format!("mysql://me:{written}@db/blog")).unwrap();
            assert_eq!(connection.password.as_ref().unwrap().reveal(), password);
            assert_eq!(connection.to_string(), "MySQL database blog at db:3306");
        }
    }

    #[test]
    fn a_wrong_url_is_refused_without_its_password() {
        for url in [
            "me:hunter2@db/x",
            "mysql://me:hunter2@db",
            "mysql://me:hunter2/x",
            "mysql://me:hunter2@db/x?sslmod=require",
        ] {
            assert!(!read(url).unwrap_err().message().contains("hunter2"));
        }
    }
}
