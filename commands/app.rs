//! What every command starts from: the flags, the settings, the clock, and a way to connect.

use std::path::{Path, PathBuf};
use std::time::Duration;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use cake_console::config::{CONNECTION_VARIABLE, Config, Connection, Env};
use cake_console::db::{Db, IfMissing};
use chrono::{DateTime, Utc};

use crate::args::Globals;
use crate::ui::Ui;

pub struct App {
    pub config: Config,
    pub flags: Globals,
    /// The moment at which the command started, or `CAKE_NOW`.
    pub now: DateTime<Utc>,
    pub clock_is_replaced: bool,
    current: PathBuf,
}

/// What a command will do with its connection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    /// Like `Read`, but a missing SQLite file counts as an empty database.
    ReadOrEmpty,
    Write,
    /// Like `Write`, but a missing SQLite file is created, unless this is a dry run.
    WriteOrCreate,
}

impl App {
    pub fn load(flags: Globals) -> Result<Self> {
        let mut env: Env = std::env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
            .collect();
        env.insert(CONNECTION_VARIABLE.to_owned(), flags.connection.clone());
        let replaced = env.get("CAKE_NOW").filter(|text| !text.is_empty()).map(|text| {
            DateTime::parse_from_rfc3339(text).map(|now| now.to_utc()).map_err(|_| {
                Diagnostic::input(format!("CAKE_NOW is `{text}`, which is not an RFC 3339 time"))
                    .hint("write it as 2026-01-31T12:00:00Z")
            })
        });
        let replaced = replaced.transpose()?;
        let current = std::env::current_dir()
            .map_err(|error| Diagnostic::input(format!("cannot use the current folder: {}", files::reason(&error))))?;
        let config = Config::load(flags.app.as_deref(), &current, env)?;
        Ok(Self {
            config,
            flags,
            now: replaced.unwrap_or_else(Utc::now),
            clock_is_replaced: replaced.is_some(),
            current,
        })
    }

    /// A path from the command line, made absolute.
    pub fn path(&self, given: &Path) -> PathBuf {
        self.current.join(given)
    }

    /// A workflow command of GitHub Actions, which wants the file's path from the top of the checkout.
    pub fn annotation(&self, title: &str, what: &Diagnostic) -> String {
        let escaped = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
        let top = self.config.env().get("GITHUB_WORKSPACE").map_or_else(|| self.current.clone(), Into::into);
        let place = what.place().map(|place| {
            let file = escaped(&files::shown(&self.config.root.join(place.file()), &top));
            format!(
                "file={},line={},col={},",
                file.replace(':', "%3A").replace(',', "%2C"),
                place.line(),
                place.column()
            )
        });
        let text: Vec<String> = [Some(what.message()), what.hint_text()].into_iter().flatten().collect();
        format!("::error {}title={title}::{}", place.unwrap_or_default(), escaped(&text.join("\n")))
    }

    /// The chosen database. Anything ambiguous about the choice is shown as a warning.
    pub fn connection(&self, ui: &Ui) -> Result<Connection> {
        let choice =
            self.config.choose_connection(&self.flags.connection, self.flags.database_url.as_deref(), &self.current)?;
        choice.warnings.iter().for_each(|warning| ui.warn(warning));
        Ok(choice.connection)
    }

    /// Connects. For a command that writes, it first names the target.
    pub fn connect(&self, ui: &Ui, access: Access) -> Result<Db> {
        self.connect_to(self.connection(ui)?, ui, access)
    }

    /// Takes the run lock, unless this is a dry run.
    pub fn lock(&self, db: &mut Db, job: &str, wait: Duration, ui: &Ui) -> Result<()> {
        if self.flags.dry_run { Ok(()) } else { db.lock(job, wait, ui.stop()) }
    }

    pub fn connect_to(&self, connection: Connection, ui: &Ui, access: Access) -> Result<Db> {
        if matches!(access, Access::Write | Access::WriteOrCreate) {
            // An invalid time zone is an error here, or the session would silently use the server's zone.
            if connection.engine.default_port().is_some() {
                self.config.timezone()?;
            }
            ui.info(format_args!("{} {connection}", if self.flags.dry_run { "Dry run on" } else { "Using" }));
            if self.clock_is_replaced && !self.flags.dry_run {
                ui.warn(&Diagnostic::input(format!(
                    "CAKE_NOW replaces the clock: this run takes the time to be {}",
                    self.now
                )));
            }
        }
        let if_missing = match access {
            Access::Read | Access::Write => IfMissing::Fail,
            Access::WriteOrCreate if !self.flags.dry_run => IfMissing::Create,
            Access::WriteOrCreate | Access::ReadOrEmpty => IfMissing::Pretend,
        };
        let db = Db::connect(&connection, if_missing, ui.statement_log())?;
        db.check_version()?.iter().for_each(|warning| ui.warn(warning));
        if matches!(access, Access::Write | Access::WriteOrCreate) && !self.flags.dry_run {
            db.refuse_read_only()?;
        }
        Ok(db)
    }
}
