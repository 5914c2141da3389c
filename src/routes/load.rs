//! Chooses the routes file and reads it.

use std::path::PathBuf;

use crate::config::Config;
use crate::diagnostic::Result;
use crate::files;
use crate::router::{self, Table};

/// What the command line says about where the routes are and how to read them.
#[derive(Default)]
pub struct Options {
    pub file: Option<PathBuf>,
}

/// The routes in the app's files, or `None` if it has no routes file.
pub fn load(config: &Config, options: &Options) -> Result<Option<Table>> {
    let chosen = options.file.clone().or(config.path("routes")?.map(|path| path.value));
    let Some(path) = chosen.or_else(|| Some(config.root.join("routes.yml")).filter(|path| path.exists())) else {
        return Ok(None);
    };
    router::file::read(&files::read(&path, &config.root)?, &config.inflector(None)?).map(Some)
}
