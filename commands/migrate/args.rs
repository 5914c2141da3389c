//! The flags and set-up that several subcommands share.

use std::time::Duration;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::time::parse_wait;
use cake_console::config::{Connection, Origin};
use cake_console::db::{Db, Scratch};
use cake_console::migrate::{MigrateOptions, MigrationFile, MigrationFolder};
use chrono::SecondsFormat;

use crate::app::App;
use crate::ui::Ui;

/// The app's migrations, with a warning for each file that is skipped.
pub fn folder(app: &App, ui: &Ui) -> Result<MigrationFolder> {
    MigrationFolder::of(&app.config).inspect(|folder| folder.warnings.iter().for_each(|warning| ui.warn(warning)))
}

#[derive(clap::Args)]
pub struct ScratchUrl {
    /// An empty database of the same engine to work in [default: make one, and drop it afterwards]
    #[arg(long, value_name = "URL")]
    scratch_url: Option<String>,
}

#[derive(clap::Args)]
pub struct Since {
    /// Check only the migrations after this version
    #[arg(long, value_name = "VERSION")]
    since: Option<i64>,
}

impl Since {
    pub fn includes(&self, file: &MigrationFile) -> bool {
        self.since.is_none_or(|version| file.id.version > version)
    }
}

impl ScratchUrl {
    pub fn is_given(&self) -> bool {
        self.scratch_url.is_some()
    }

    pub fn open(&self, user: &Connection, waits: &Waits, app: &App, ui: &Ui) -> Result<Scratch> {
        // From here on a signal lets us drop the database first.
        let stop = ui.stop();
        let Some(url) = &self.scratch_url else {
            if user.engine.default_port().is_some() {
                ui.info(format_args!("Using a scratch database beside {user}"));
            }
            return Scratch::beside(user, ui.statement_log());
        };
        let origin = Origin { source: "--scratch-url".to_owned(), place: None };
        let lent = Connection::from_url(url, &app.path(".".as_ref()), origin)?;
        if lent.engine != user.engine {
            let (theirs, ours) = (lent.engine.title(), user.engine.title());
            return Err(Diagnostic::input(format!("--scratch-url is for {theirs}, and the app's database is {ours}"))
                .hint("name one of the same engine; to try another engine, give its URL as --database-url"));
        }
        ui.info(format_args!("Using {lent} as the scratch database"));
        Scratch::lent(&lent, user, ui.statement_log(), waits.lock_wait, stop)
    }
}

#[derive(clap::Args)]
pub struct Waits {
    /// How long to wait for another `cake migrate` to end
    #[arg(long, global = true, value_name = "TIME", default_value = "60s", value_parser = parse_wait)]
    pub lock_wait: Duration,
    /// How long a statement waits for a table that the app has locked; 0 is no limit
    #[arg(long, global = true, value_name = "TIME", default_value = "3s", value_parser = parse_wait)]
    lock_timeout: Duration,
    /// How often it is tried again after that
    #[arg(long, global = true, value_name = "N", default_value_t = 5)]
    lock_retries: u32,
}

impl Waits {
    pub fn options(&self, app: &App, ui: &Ui) -> MigrateOptions {
        let now = app.now.to_rfc3339_opts(SecondsFormat::Secs, true);
        MigrateOptions {
            lock_timeout: self.lock_timeout,
            lock_retries: self.lock_retries,
            now,
            stop: ui.stop().clone(),
        }
    }

    pub fn lock(&self, db: &mut Db, app: &App, ui: &Ui) -> Result<()> {
        app.lock(db, "migrate", self.lock_wait, ui)
    }
}
