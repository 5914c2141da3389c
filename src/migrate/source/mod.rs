//! Migration files: the form that every format is read into, and the table of formats.

mod cakedc;
mod column;
pub(super) mod discovery;
pub mod draft;
pub mod file;
pub mod folder;
mod phinx;
mod php;
mod php_scaffold;
pub(super) mod program;
pub(super) mod sql;
pub mod yaml;

use std::fmt;

use serde::Serialize;

use super::MigrationFile;
use super::operation::SpannedOperation;
use crate::base::diagnostic::{Diagnostic, Place, Result, Source, Spanned};
use crate::config::Config;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FormatName {
    Yaml,
    Sql,
    Phinx,
    CakeDc,
}

pub(crate) trait MigrationFormat {
    fn name(&self) -> FormatName;

    /// A file's name less its suffix, if the file is in this format.
    fn stem<'a>(&self, file_name: &'a str) -> Option<&'a str>;

    /// If this app's files in this format are not to be run, a hint on how to change that.
    /// `has_others` is whether the folder has migrations in a format that is listed earlier.
    fn disabled(&self, _: &Config, _has_others: bool) -> Result<Option<&'static str>> {
        Ok(None)
    }

    fn read(&self, source: &Source) -> Result<Migration>;

    /// For a format that needs more than the file's text.
    fn read_file(&self, file: &MigrationFile) -> Result<Migration> {
        self.read(file.text()?)
    }

    /// What the history stores to notice an edit. It need not parse the file: a format whose steps
    /// depend on the database hashes the text. None if the file cannot be read.
    fn checksum(&self, file: &MigrationFile) -> Option<String>;

    /// The line that waives a lint rule.
    fn waiver(&self, rule: &str) -> String {
        format!("allow: [{rule}]")
    }
}

/// Versions are unique and ordered only within a series.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct MigrationId {
    /// The plugin, or None for the app.
    pub series: Option<String>,
    pub version: i64,
}

impl MigrationId {
    /// What a command in a hint needs to name this series.
    pub fn plugin_flag(&self) -> String {
        self.series.as_ref().map(|plugin| format!(" --plugin {plugin}")).unwrap_or_default()
    }
}

impl fmt::Display for MigrationId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.version)?;
        self.series.iter().try_for_each(|series| write!(f, " of {series}"))
    }
}

pub struct Migration {
    pub up: Vec<SpannedOperation>,
    pub down: Down,
    /// Each step of the UP is committed by itself.
    pub stepwise: bool,
    pub down_is_stepwise: bool,
    /// The lint rules that the file waives.
    pub allowed: Vec<Spanned<String>>,
    pub warnings: Vec<Diagnostic>,
}

pub enum Down {
    Derived,
    /// An empty DOWN: it is derived if it can be, and else does nothing.
    DerivedOrNothing,
    Irreversible(Place),
    /// An error in it is reported only when it is to run.
    Written(Result<Vec<SpannedOperation>>),
}
