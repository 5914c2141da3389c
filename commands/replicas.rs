//! The flags of a command that writes in batches, and can wait for replicas between them.

use std::path::Path;
use std::time::Duration;

use cake_console::base::diagnostic::Result;
use cake_console::base::time::parse_wait;
use cake_console::config::{Connection, Origin};
use cake_console::db::Db;

use crate::app::App;
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(next_help_heading = "Replicas")]
pub struct Replicas {
    /// Wait between batches while this replica is behind; may be repeated
    #[arg(long = "replica", value_name = "URL")]
    urls: Vec<String>,
    /// How far behind a replica may be
    #[arg(long, value_name = "TIME", value_parser = parse_wait, default_value = "2s", requires = "urls")]
    max_lag: Duration,
}

impl Replicas {
    pub fn is_given(&self) -> bool {
        !self.urls.is_empty()
    }

    /// Makes the batches on `db` wait for them.
    pub fn follow(&self, db: &mut Db, app: &App, ui: &Ui) -> Result<()> {
        let replicas = self.urls.iter().map(|url| replica(url, db.settings(), app)).collect::<Result<_>>()?;
        db.follow_replicas(replicas, self.max_lag, ui.warning_log())
    }
}

/// A URL with no user logs in as the primary's does, which keeps the password off the command line.
fn replica(url: &str, primary: &Connection, app: &App) -> Result<Connection> {
    let origin = Origin { source: "--replica".into(), place: None };
    let mut replica = Connection::from_url(url, &app.path(Path::new("")), origin)?;
    if replica.user.is_none() {
        (replica.user, replica.password) = (primary.user.clone(), primary.password.clone());
        if replica.tls.mode.is_none() {
            replica.tls = primary.tls.clone();
        }
    }
    replica.use_libpq_defaults(app.config.env(), &app.path(Path::new("")))?;
    Ok(replica)
}
