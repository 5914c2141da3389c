//! PHP migrations. They are listed and can be marked, but not run.

use std::path::Path;

use super::folder::split_number;
use super::{FormatName, Migration, MigrationFile, MigrationFormat};
use crate::base::diagnostic::{Diagnostic, Result, Source};
use crate::base::files;

pub enum PhpFormat {
    /// Phinx and the Migrations plugin.
    Phinx,
    CakeDc,
}

/// The format of a folder's PHP files, of which this is one. A folder holds only one of the two.
pub(super) fn format_of(file: &Path) -> &'static dyn MigrationFormat {
    let source = files::read(file, file).ok();
    let names = |class: &str| source.as_ref().is_some_and(|source| source.text().contains(class));
    // The parent class may be the app's own, and then only CakeDC's folder name tells.
    let is_in_its_folder = file.parent().is_some_and(|folder| folder.ends_with("Config/Migration"));
    if names("extends CakeMigration") || (is_in_its_folder && !names("AbstractMigration")) {
        &PhpFormat::CakeDc
    } else {
        &PhpFormat::Phinx
    }
}

/// The app's own classes may lie in the same folder.
pub(super) fn stem(file_name: &str) -> Option<&str> {
    file_name.strip_suffix(".php").filter(|stem| split_number(stem).is_some())
}

impl MigrationFormat for PhpFormat {
    fn name(&self) -> FormatName {
        match self {
            Self::Phinx => FormatName::Phinx,
            Self::CakeDc => FormatName::CakeDc,
        }
    }

    fn stem<'a>(&self, file_name: &'a str) -> Option<&'a str> {
        stem(file_name)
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
