//! PHP migrations. They are listed and can be marked, but not run.

use super::folder::split_number;
use super::{Migration, MigrationFile, MigrationFormat};
use crate::base::diagnostic::{Diagnostic, Result, Source};

pub struct PhpFormat;

impl MigrationFormat for PhpFormat {
    /// The app's own classes may lie in the same folder.
    fn stem<'a>(&self, file_name: &'a str) -> Option<&'a str> {
        file_name.strip_suffix(".php").filter(|stem| split_number(stem).is_some())
    }

    fn read(&self, source: &Source) -> Result<Migration> {
        let refusal = Diagnostic::input(format!("{} is PHP, which cake never runs", source.name()));
        Err(refusal.at(source.place(0..1)).hint(
            "rewrite it as YAML; if the database already has its changes, record that with `cake migrate mark VERSION`",
        ))
    }

    fn checksum(&self, _: &MigrationFile) -> Option<String> {
        None
    }
}
