//! PHP migrations as files. `program` evaluates them.

use std::path::Path;
use std::rc::Rc;

use super::folder::split_number;
use super::program::{PhpApp, Program};
use super::{Down, FormatName, Migration, MigrationFile, MigrationFormat};
use crate::base::diagnostic::{Result, Source, Spanned};
use crate::base::files;
use crate::config::Config;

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

    /// Only what can be told from its text. Its steps come from its [`Program`].
    fn read(&self, source: &Source) -> Result<Migration> {
        let (mut allowed, mut end) = (Vec::new(), 0);
        for line in source.text().split_inclusive('\n') {
            let place = source.place(end..end + line.trim_end().len());
            end += line.len();
            let comment = line.trim_start().strip_prefix("//").unwrap_or_default().trim_start();
            let rules = comment.strip_prefix("allow: [").and_then(|rest| Some(rest.split_once(']')?.0));
            let rules = rules.unwrap_or_default().split([',', ' ']).filter(|rule| !rule.is_empty());
            allowed.extend(rules.map(|rule| Spanned { value: rule.to_owned(), place: place.clone() }));
        }
        let (up, down, warnings) = (Vec::new(), Down::Derived, Vec::new());
        Ok(Migration { up, down, stepwise: false, down_is_stepwise: false, allowed, warnings })
    }

    /// No checksum: apps edit old files whenever they upgrade their runner, which keeps none either.
    fn checksum(&self, _: &MigrationFile) -> Option<String> {
        None
    }

    fn waiver(&self, rule: &str) -> String {
        format!("// allow: [{rule}]")
    }
}

impl MigrationFile {
    /// A `schema.php` of CakePHP 2, as one migration that creates its tables and runs none of its callbacks.
    pub(crate) fn of_schema(path: &Path, config: &Config) -> Result<Self> {
        let (source, id) = (files::read(path, &config.root)?, super::MigrationId { series: None, version: 1 });
        let place = (path.to_owned(), source.name().to_owned());
        let file = Self::of_text(id, "schema".to_owned(), place, &PhpFormat::CakeDc, source.text());
        let program = Program { app: Rc::new(PhpApp::of(config)), path: path.to_owned(), skips_callbacks: true };
        Ok(Self { program: Some(program), ..file })
    }
}

/// Gives the PHP files among these the app that they are evaluated in.
pub(super) fn attach_app(files: &mut [MigrationFile], config: &Config) {
    let mut app = None;
    for file in files.iter_mut().filter(|file| matches!(file.format.name(), FormatName::Phinx | FormatName::CakeDc)) {
        let app = Rc::clone(app.get_or_insert_with(|| Rc::new(PhpApp::of(config))));
        file.program = Some(Program { app, path: file.path.clone(), skips_callbacks: false });
    }
}
