//! The flags and set-up that several subcommands share.

use std::time::Duration;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::time::parse_wait;
use cake_console::config::{Connection, Origin};
use cake_console::db::{Db, Scratch};
use cake_console::migrate::{History, MigrateOptions, MigrationFile, MigrationFolder, Series, SeriesChoice};
use chrono::SecondsFormat;

use crate::app::App;
use crate::ui::Ui;

/// The migrations of the app or the chosen plugin, with a warning for each file that is skipped.
pub fn folder(choice: SeriesChoice, app: &App, ui: &Ui) -> Result<MigrationFolder> {
    choice.main_folder(&app.config).inspect(|folder| folder.warnings.iter().for_each(|warning| ui.warn(warning)))
}

/// The chosen series with their histories. That of `main` is the last.
pub fn series(choice: SeriesChoice, main: MigrationFolder, db: &mut Db, app: &App, ui: &Ui) -> Result<Vec<Series>> {
    let mut warnings = Vec::new();
    let all = choice.read(main, db, &app.config, &mut warnings);
    warnings.iter().for_each(|warning| ui.warn(warning));
    all
}

#[derive(clap::Args)]
pub struct Plugins {
    /// Work on only this plugin's migrations
    #[arg(long, short = 'p', global = true, value_name = "NAME")]
    plugin: Option<String>,
    /// Cover every plugin that has migrations [default: those that have history]
    #[arg(long, global = true, conflicts_with = "plugin")]
    all_plugins: bool,
}

impl Plugins {
    pub fn many(&self) -> SeriesChoice<'_> {
        let others = if self.all_plugins { SeriesChoice::All } else { SeriesChoice::Started };
        self.plugin.as_deref().map_or(others, SeriesChoice::Plugin)
    }

    /// For a call that names or counts versions, which mean something only within a series.
    pub fn one(&self) -> Result<SeriesChoice<'_>> {
        if self.all_plugins {
            return Err(Diagnostic::input("this call works on the app or on one plugin")
                .hint("leave out --all-plugins, or use --plugin NAME"));
        }
        Ok(self.plugin.as_deref().map_or(SeriesChoice::App, SeriesChoice::Plugin))
    }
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
        // From here on, a signal only requests a stop, so that the scratch database is dropped before exit.
        let stop = ui.stop();
        let Some(url) = &self.scratch_url else {
            if user.engine.default_port().is_some() {
                ui.info(format_args!("Using a scratch database beside {user}"));
            }
            return Scratch::beside(user, ui.statement_log());
        };
        let origin = Origin { source: "--scratch-url".to_owned(), place: None };
        let current = app.path(".".as_ref());
        let mut lent = Connection::from_url(url, &current, origin)?;
        lent.use_libpq_defaults(app.config.env(), &current)?;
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
    /// How many times to retry a statement after a lock timeout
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
            is_replay: false,
        }
    }

    /// The history, read under the lock of the tool that shares it. The caller has taken ours.
    pub fn history(&self, db: &mut Db, folder: &MigrationFolder, app: &App, ui: &Ui) -> Result<History> {
        if app.flags.dry_run {
            History::read(db, folder)
        } else {
            History::read_locked(db, folder, self.lock_wait, ui.stop())
        }
    }

    pub fn lock(&self, db: &mut Db, app: &App, ui: &Ui) -> Result<()> {
        app.lock(db, "migrate", self.lock_wait, ui)
    }
}
