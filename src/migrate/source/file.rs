//! One migration file. It is read and parsed when that is first needed, and only once.

use std::cell::OnceCell;
use std::path::PathBuf;

use super::program::Program;
use super::{Migration, MigrationFormat, MigrationId};
use crate::base::diagnostic::{Diagnostic, Result, Source};
use crate::base::files;
use crate::migrate::history::digest;
use crate::migrate::operation::canonical;
use crate::migrate::step::{self, Step};
use crate::sql::Dialect;

pub struct MigrationFile {
    pub id: MigrationId,
    pub name: String,
    /// The path as messages give it.
    pub shown: String,
    pub(crate) format: &'static dyn MigrationFormat,
    pub(crate) path: PathBuf,
    /// Set for PHP, whose steps come from evaluating it.
    pub(crate) program: Option<Program>,
    pub(super) text: OnceCell<Result<Source>>,
    pub(super) parsed: OnceCell<Result<Migration>>,
}

impl MigrationFile {
    /// One whose text is not read from its path. `place` is that path, and the path as messages give it.
    pub(in crate::migrate) fn of_text(
        id: MigrationId,
        name: String,
        place: (PathBuf, String),
        format: &'static dyn MigrationFormat,
        text: &str,
    ) -> Self {
        let (text, (path, shown)) = (Ok(Source::new(&place.1, text)).into(), place);
        Self { id, name, shown, format, path, program: None, text, parsed: OnceCell::new() }
    }

    /// Its number as the file's name has it, with any leading zeros.
    pub(crate) fn digits(&self) -> &str {
        let name = self.path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        &name[..name.bytes().take_while(u8::is_ascii_digit).count()]
    }

    pub(crate) fn text(&self) -> Result<&Source> {
        self.text.get_or_init(|| files::read_as(&self.path, self.shown.clone())).as_ref().map_err(Clone::clone)
    }

    pub(crate) fn migration(&self) -> Result<&Migration> {
        self.parsed.get_or_init(|| self.format.read_file(self)).as_ref().map_err(Clone::clone)
    }

    /// The steps of its UP on one engine.
    pub(crate) fn steps(&self, dialect: Dialect, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Step>> {
        if self.program.is_some() {
            return Err(Diagnostic::input(format!("the steps of {} are known only by evaluating it", self.shown)));
        }
        step::steps(&self.migration()?.up, dialect, warnings)
    }

    pub(crate) fn checksum(&self) -> Option<String> {
        self.format.checksum(self).map(|hash| format!("1:{hash}"))
    }

    /// A hash of the operations of its UP. DOWN is left out, so that a broken one can be corrected.
    pub(super) fn operations_hash(&self) -> Option<String> {
        let operations: Vec<_> = self.migration().ok()?.up.iter().map(|spanned| &spanned.operation).collect();
        Some(digest(&canonical(&operations)))
    }

    /// While this is the same, the file need not be parsed.
    pub(crate) fn text_hash(&self) -> String {
        self.text().map(|source| digest(source.text())).unwrap_or_default()
    }
}
