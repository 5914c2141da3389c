//! Which database a command works on: the first source of settings that exists, with no fallback to the next.

use std::path::Path;

use super::{Config, Connection, Engine, Origin, Secret};
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::base::files;
use crate::base::yaml::Node;

const VARIABLE: &str = "DATABASE_URL";

pub struct Choice {
    pub connection: Connection,
    pub warnings: Vec<Diagnostic>,
}

impl Config {
    /// `flag` is the value of `--database-url`, whose paths start at `current`.
    pub fn choose_connection(&self, name: &str, flag: Option<&str>, current: &Path) -> Result<Choice> {
        let mut choice = self.first_source(name, flag, current)?;
        name.clone_into(&mut choice.connection.name);
        choice.connection.use_libpq_defaults(self.env(), current)?;
        if choice.connection.engine != Engine::Sqlite {
            // A command that needs the zone reports a wrong one.
            choice.connection.zone = self.timezone().unwrap_or_default();
        }
        Ok(choice)
    }

    fn first_source(&self, name: &str, flag: Option<&str>, current: &Path) -> Result<Choice> {
        let settled = |connection| Ok(Choice { connection, warnings: Vec::new() });
        if let Some(url) = flag {
            return settled(Connection::from_url(
                url,
                current,
                Origin { source: "--database-url".into(), place: None },
            )?);
        }
        if let Some(connection) = self.connection_in_files(name)? {
            // No warning for a connection other than `default`: the user clearly does not mean the variable's database.
            let warnings = self.losing_variable(&connection).filter(|_| name == "default").into_iter().collect();
            return Ok(Choice { connection, warnings });
        }
        if name != "default" {
            return Err(Diagnostic::input(format!("there is no connection `{name}`"))
                .hint("name connections under `connections:` in cake.yml"));
        }
        if let Some(connection) = self.connection_in_variable()? {
            return settled(connection);
        }
        let file = self.root.join("app.sqlite").display().to_string();
        let warning = Diagnostic::input(format!("no database is configured, so {file} is used"))
            .hint("run `cake init`, set DATABASE_URL, or pass --app or --database-url");
        let connection = Connection::new(Engine::Sqlite, file, Origin { source: "default".into(), place: None });
        Ok(Choice { connection, warnings: vec![warning] })
    }

    fn connection_in_files(&self, name: &str) -> Result<Option<Connection>> {
        let entries = &self.sections.connections;
        if let Some(entry) = entries.iter().find(|entry| entry.key.value == name) {
            return self.read_connection(&self.variables.expand(&entry.value)?).map(Some);
        }
        if let Some(first) = entries.first() {
            let names: Vec<&str> = entries.iter().map(|entry| entry.key.value.as_str()).collect();
            return Err(Diagnostic::input(format!("there is no connection `{name}` in {}", first.key.place.file()))
                .hint(format!("{} (with --connection)", did_you_mean(name, &names))));
        }
        let Some(app) = &self.cakephp else { return Ok(None) };
        // With no database.php, the variable may be used, but app.sqlite is surely not the app's database.
        if app.missing_database_file(self).is_some() && self.connection_in_variable()?.is_some() {
            return Ok(None);
        }
        self.app_connection(app, name).map(Some)
    }

    fn read_connection(&self, node: &Node) -> Result<Connection> {
        let from_url = |url: &Node| {
            let origin = Origin { source: files::shown(&self.file, &self.root), place: Some(url.place.clone()) };
            Connection::from_url(url.text()?, &self.root, origin)
        };
        if !node.is_map() {
            return from_url(node);
        }
        let fields = node.keyed()?;
        let mut connection = from_url(fields.require("url")?)?;
        connection.password = fields.read("password", Node::text)?.map(Secret::new).or(connection.password);
        connection.prefix = fields.read("prefix", Node::text)?.map_or(connection.prefix, str::to_owned);
        Ok(connection)
    }

    fn connection_in_variable(&self) -> Result<Option<Connection>> {
        let (url, origin) = match self.env().get(VARIABLE).filter(|url| !url.is_empty()) {
            Some(url) => (url.clone(), Origin { source: VARIABLE.into(), place: None }),
            None => match self.variables.in_dotenv(VARIABLE)?.filter(|url| !url.value.is_empty()) {
                Some(url) => (url.value, Origin { source: ".env".into(), place: Some(url.place) }),
                None => return Ok(None),
            },
        };
        Connection::from_url(&url, &self.root, origin).map(Some)
    }

    fn losing_variable(&self, chosen: &Connection) -> Option<Diagnostic> {
        // An app that takes its `url` from the variable is not ignoring it, even though it parses it differently.
        if chosen
            .url
            .as_ref()
            .is_some_and(|url| self.variables.get(VARIABLE).is_ok_and(|set| set.as_deref() == Some(url.reveal())))
        {
            return None;
        }
        let other = match self.connection_in_variable() {
            Ok(other) => other.filter(|other| !other.is_same_database(chosen))?.to_string(),
            Err(_) if self.env().contains_key(VARIABLE) => "something else".to_owned(),
            Err(_) => return None,
        };
        let warning =
            Diagnostic::input(format!("{VARIABLE} names {other}, but {} decides: {chosen}", chosen.origin.source));
        Some(warning.hint(format!("to use the variable, pass --database-url \"${VARIABLE}\"")))
    }
}
