//! One connection's settings, as each version's drivers understand them.

use std::path::{Path, PathBuf};

use super::unknown_setting;
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::cakephp::{CakeApp, dsn};
use crate::config::tls::tls_mode;
use crate::config::{Connection, Engine, Origin, Secret, TlsMode};
use crate::php::{Array, Unknown, Value, short_name};

pub(super) const WORKAROUND: &str = "give the connection under `connections:` in cake.yml, or pass --database-url";
const MYSQL_SOCKETS: [&str; 3] = ["/var/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock", "/tmp/mysql.sock"];
const POSTGRES_SOCKETS: [&str; 2] = ["/var/run/postgresql", "/tmp"];

struct Fields<'a> {
    name: &'a str,
    all: Array,
    place: Option<&'a Place>,
    root: &'a Path,
}

pub(super) fn read(
    name: &str,
    settings: &Value,
    place: Option<&Place>,
    app: &CakeApp,
    root: &Path,
) -> Result<Connection> {
    let settings = settings.known().map_err(|cause| unknown_setting(&format!("the connection `{name}`"), &cause))?;
    let mut fields = Fields { name, all: settings.as_array().cloned().unwrap_or_default(), place, root };
    if settings.as_array().is_none() {
        return Err(fields.wrong("", "is made by code, not given as an array"));
    }
    if app.version.major >= 3 {
        fields.apply_url()?;
        fields.put_first(&fields.all.read(&"write".into()).to_array(), None);
    }
    let engine = fields.engine(app.version.major)?;
    let database = fields.text("database")?;
    let place = fields.all.place("database").or(place).cloned();
    let source = place.as_ref().map_or("CakePHP", Place::file).to_owned();
    let mut connection = Connection::new(engine, String::new(), Origin { source, place });
    let user = if app.version.is_classic() { "login" } else { "username" };
    if engine == Engine::Sqlite {
        connection.database = fields.file(database)?;
    } else {
        connection.database = database.unwrap_or_else(|| "cake".to_owned());
        if connection.database.is_empty() {
            return Err(fields.wrong("database", "names no database"));
        }
        connection.user = Some(fields.text(user)?.unwrap_or_else(|| "root".to_owned())).filter(|user| !user.is_empty());
        connection.password = fields.text("password")?.map(Secret::new);
        connection.encoding =
            fields.all.get("encoding").and_then(Value::as_str).filter(|name| !name.is_empty()).map(str::to_owned);
        fields.address(&mut connection, app.version.major)?;
        fields.tls(&mut connection)?;
    }
    if app.version.is_classic() {
        connection.prefix = fields.text("prefix")?.unwrap_or_default();
    } else {
        connection.url = fields.filled("url")?.map(Secret::new);
    }
    let keys = [("engine", driver_key(app.version.major)), ("user", user), ("socket", "unix_socket")].into_iter();
    let keys =
        keys.chain(["host", "port", "password", "database", "prefix", "schema", "encoding"].map(|key| (key, key)));
    connection.places = keys.filter_map(|(setting, key)| Some((setting, fields.all.place(key)?.clone()))).collect();
    Ok(connection)
}

fn driver_key(major: u8) -> &'static str {
    if major == 2 { "datasource" } else { "driver" }
}

impl Fields<'_> {
    fn wrong(&self, key: &str, why: &str) -> Diagnostic {
        let place = self.all.place(key).or(self.place).cloned();
        Diagnostic::input(format!("the app's connection `{}` {why}", self.name)).at(place).hint(WORKAROUND)
    }

    fn unknown(&self, key: &str, cause: &Unknown) -> Diagnostic {
        // A password with a `$` in double quotes, or with no quotes, reads as a variable or a constant.
        let name = cause.why().split('`').nth(1).unwrap_or_default();
        let is_typo = cause.why().ends_with("is not set")
            || cause.why().ends_with("is not defined") && name != name.to_uppercase();
        let hidden = Unknown::new("it uses a variable or constant that is not set", cause.place().clone());
        let cause = if is_typo && matches!(key, "password" | "url") { &hidden } else { cause };
        unknown_setting(&format!("`{key}` of the connection `{}`", self.name), cause)
    }

    fn text(&self, key: &str) -> Result<Option<String>> {
        match self.all.read(&key.into()) {
            Value::Null => Ok(None),
            Value::Unknown(cause) => Err(self.unknown(key, &cause)),
            value => value
                .text()
                .map(|text| Some(text.to_string()))
                .ok_or_else(|| self.wrong(key, &format!("has a `{key}` that is not text"))),
        }
    }

    fn filled(&self, key: &str) -> Result<Option<String>> {
        Ok(self.text(key)?.filter(|text| !text.is_empty()))
    }

    /// Makes the settings in `first` take precedence over the others.
    fn put_first(&mut self, first: &Array, place: Option<&Place>) {
        let mut all = first.clone();
        first
            .iter()
            .filter(|_| place.is_some())
            .for_each(|(key, value)| all.put(Some(key.clone()), value.clone(), place.cloned()));
        all.union(&self.all);
        self.all = all;
    }

    fn apply_url(&mut self) -> Result<()> {
        let Some(url) = self.filled("url")? else { return Ok(()) };
        let parts = dsn::parse(&url).ok_or_else(|| self.wrong("url", "has a `url` that CakePHP cannot parse"))?;
        self.put_first(&parts, self.all.place("url").cloned().as_ref());
        Ok(())
    }

    fn engine(&self, major: u8) -> Result<Engine> {
        let key = driver_key(major);
        let driver = self
            .filled(key)?
            .or(self.filled("datasource")?)
            .ok_or_else(|| self.wrong(key, &format!("has no `{key}`")))?;
        let name = short_name(&driver).to_ascii_lowercase();
        let engines = [
            ("mysql", Engine::MySql),
            ("mysqli", Engine::MySql),
            ("postgres", Engine::Postgres),
            ("sqlite", Engine::Sqlite),
            ("sqlite3", Engine::Sqlite),
        ];
        // Apps extend a driver to log or to add types, and name it after the one that it extends.
        let last = name.rsplit(['/', '.']).next().unwrap_or(&name);
        match engines.iter().find(|(word, _)| last.ends_with(word) || last.starts_with(word)) {
            _ if major == 1 && name == "sqlite" => {
                Err(self.wrong(key, "uses the driver `sqlite`, which is SQLite 2; cake opens only SQLite 3"))
            }
            Some((_, engine)) => Ok(*engine),
            None => {
                Err(self.wrong(key, &format!("uses `{driver}`; cake works with MySQL, MariaDB, PostgreSQL and SQLite")))
            }
        }
    }

    fn file(&self, database: Option<String>) -> Result<String> {
        match database.as_deref() {
            None | Some("") => Err(self.wrong("database", "names no SQLite file")),
            Some(Connection::IN_MEMORY) => Ok(Connection::IN_MEMORY.to_owned()),
            Some(path) => Ok(self.root.join(path).components().collect::<PathBuf>().display().to_string()),
        }
    }

    fn address(&self, connection: &mut Connection, major: u8) -> Result<()> {
        let is_mysql = connection.engine == Engine::MySql;
        let mut host = self.filled("host")?.unwrap_or_else(|| "localhost".to_owned());
        let mut port = self.filled("port")?;
        let mut socket = self.filled(if major == 1 { "socket" } else { "unix_socket" })?;
        if let Some((name, after)) = host.clone().split_once(':').filter(|(_, after)| is_mysql && !after.contains(':'))
        {
            (host, port) = (if name.is_empty() { "localhost" } else { name }.to_owned(), Some(after.to_owned()));
        }
        if major == 1 && is_mysql {
            socket = port.take_if(|port| port.parse::<u32>().is_err()).or(socket);
        }
        let port = port.map(|port| {
            port.trim().parse::<u16>().map_err(|_| self.wrong("port", "has a `port` that is not a number"))
        });
        connection.port = port.transpose()?.filter(|port| *port != 0).or(connection.engine.default_port());
        if is_mysql {
            // To PHP, `localhost` means the socket, whatever the port.
            let usual = MYSQL_SOCKETS.iter().map(PathBuf::from).find(|path| host == "localhost" && path.exists());
            connection.socket = socket.map(|socket| self.root.join(socket)).or(usual);
            connection.port = connection.port.filter(|_| connection.socket.is_none());
        } else {
            let file = format!(".s.PGSQL.{}", connection.port.unwrap_or_default());
            let usual = POSTGRES_SOCKETS
                .iter()
                .find(|folder| Path::new(folder).join(&file).exists())
                .unwrap_or(&POSTGRES_SOCKETS[0]);
            let in_host = host.starts_with('/').then(|| host.clone());
            connection.socket = socket.map(|_| (*usual).to_owned()).or(in_host).map(PathBuf::from);
            connection.schema = Some(self.filled("schema")?.unwrap_or_else(|| "public".to_owned()));
        }
        connection.host = Some(host);
        Ok(())
    }

    fn tls(&self, connection: &mut Connection) -> Result<()> {
        let flags = self.all.read(&"flags".into());
        let flag = |name: &str| {
            flags
                .as_array()?
                .get(format!("MYSQL_ATTR_{name}").as_str())
                .or(flags.as_array()?.get(format!("ATTR_{name}").as_str()))
        };
        let file = |key: &str| -> Result<Option<PathBuf>> {
            let flagged = flag(&key.to_uppercase())
                .map(Value::known)
                .transpose()
                .map_err(|cause| self.unknown("flags", &cause))?;
            let flagged = flagged.and_then(Value::as_str).filter(|path| !path.is_empty()).map(str::to_owned);
            Ok(self.filled(key)?.or(flagged).map(|path| self.root.join(path)))
        };
        let tls = &mut connection.tls;
        (tls.root_certificate, tls.certificate, tls.key) = (file("ssl_ca")?, file("ssl_cert")?, file("ssl_key")?);
        if connection.engine == Engine::Postgres {
            let stated = self.filled("ssl_mode")?.or(self.filled("sslmode")?);
            let unknown = |_| self.wrong("ssl_mode", "has an SSL mode that PostgreSQL does not know");
            tls.mode = stated.map(|mode| tls_mode(&mode).map_err(unknown)).transpose()?;
        } else if tls.root_certificate.is_some() || tls.certificate.is_some() {
            let is_off = matches!(flag("SSL_VERIFY_SERVER_CERT").map(Value::truth), Some(Ok(false)));
            tls.mode =
                Some(if is_off || tls.root_certificate.is_none() { TlsMode::Require } else { TlsMode::VerifyFull });
        }
        Ok(())
    }
}
