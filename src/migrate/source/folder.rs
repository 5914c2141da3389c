//! The migration files of an app.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::{FORMATS, MigrationFile, MigrationFormat, MigrationId};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::config::Config;

/// The files of one series.
#[derive(Default)]
pub struct MigrationFolder {
    series: Option<String>,
    pub path: PathBuf,
    /// The path as messages give it.
    pub shown: String,
    /// In order of version.
    pub files: Vec<MigrationFile>,
    /// Files in a migration's format that have no number, and so are not migrations.
    pub unnumbered: Vec<String>,
    /// One for each file that is named like a migration and is not read.
    pub warnings: Vec<Diagnostic>,
}

impl MigrationFolder {
    /// A folder that does not exist is empty.
    pub fn of(config: &Config) -> Result<Self> {
        let root = &config.root;
        let of_app =
            config.cakephp.iter().flat_map(|app| ["migrations", "Migrations"].map(|name| app.config_folder.join(name)));
        let usual = [root.join("migrations")]
            .into_iter()
            .chain(of_app)
            .chain(["config/migrations", "app/config/migrations"].map(|path| root.join(path)));
        let named = config.sections.paths.migrations.get()?.clone();
        let path = named.map(|path| path.value).or_else(|| usual.into_iter().find(|path| path.exists()));
        Self::read(path.unwrap_or_else(|| root.join("migrations")), config)
    }

    fn read(path: PathBuf, config: &Config) -> Result<Self> {
        let root = &config.root;
        let mut folder = Self { shown: files::shown(&path, root), path, ..Self::default() };
        let names = folder.file_names()?;
        for format in FORMATS {
            let disabled = format.disabled(config, !folder.files.is_empty())?;
            names.iter().try_for_each(|name| folder.add(name, *format, disabled, root))?;
        }
        folder.files.sort_by_key(|file| file.id.version);
        if let Some([a, b]) = folder.files.windows(2).find(|pair| pair[0].id == pair[1].id) {
            let message = format!("duplicate version {}: {} and {} share it", a.id, a.shown, b.shown);
            return Err(Diagnostic::input(message).hint("give the one that has not been applied anywhere a new number"));
        }
        let unread: Vec<_> = names.iter().filter_map(|name| folder.unread(&name.to_string_lossy())).collect();
        folder.warnings.extend(unread);
        Ok(folder)
    }

    fn file_names(&self) -> Result<BTreeSet<OsString>> {
        match self.path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect()) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(BTreeSet::new()),
            Err(error) => Err(Diagnostic::input(format!("cannot read {}: {}", self.shown, files::reason(&error)))),
            Ok(names) => Ok(names),
        }
    }

    fn add(
        &mut self,
        file_name: &OsStr,
        format: &'static dyn MigrationFormat,
        disabled: Option<&str>,
        root: &Path,
    ) -> Result<()> {
        let (path, whole) = (self.path.join(file_name), file_name.to_string_lossy());
        if let Some(meant) = files::meant_as_yaml(&whole).filter(|meant| !self.path.join(meant).exists()) {
            return Err(files::misnamed(&files::shown(&path, root), meant));
        }
        let Some(stem) = format.stem(&whole) else { return Ok(()) };
        let shown = files::shown(&path, root);
        if let Some(hint) = disabled {
            let is_numbered = split_number(stem).is_some() || lacks_underscore(stem);
            self.warnings.extend(is_numbered.then(|| Diagnostic::input(format!("{shown} is not run")).hint(hint)));
            return Ok(());
        }
        if lacks_underscore(stem) {
            return Err(Diagnostic::input(format!("{shown} has no `_` after its number"))
                .hint(format!("name it NUMBER_name{}; if it is no migration, move it away", &whole[stem.len()..])));
        }
        let Some((digits, name)) = split_number(stem) else {
            self.unnumbered.push(whole.to_string());
            return Ok(());
        };
        let too_large =
            |_| Diagnostic::input(format!("the number of {shown} is too large")).hint("use at most 18 digits");
        let (id, (text, parsed)) = (self.id(digits.parse().map_err(too_large)?), Default::default());
        self.files.push(MigrationFile { id, name: name.to_owned(), shown, format, path, text, parsed });
        Ok(())
    }

    /// Backups such as `002_a.yml.bak`, and files that share a migration's number, get no warning.
    fn unread(&self, file_name: &str) -> Option<Diagnostic> {
        let (stem, suffix) = file_name.rsplit_once('.')?;
        let version = split_number(stem)?.0.parse().ok()?;
        let is_known = |name: &str| FORMATS.iter().any(|format| format.stem(name).is_some());
        let is_covered = is_known(file_name) || (suffix != "txt" && is_known(stem));
        (self.file(&self.id(version)).is_none() && !is_covered && suffix.chars().all(char::is_alphanumeric)).then(
            || {
                Diagnostic::input(format!("{}/{file_name} is not run: cake reads no such migrations", self.shown))
                    .hint("rewrite it as NUMBER_name.yml or .sql; if it is no migration, move it away")
            },
        )
    }

    /// The first file that may have been applied with no record of it.
    pub fn maybe_applied_by_hand(&self) -> Option<&MigrationFile> {
        self.files.iter().find(|file| file.format.may_be_applied_by_hand())
    }

    pub fn id(&self, version: i64) -> MigrationId {
        MigrationId { series: self.series.clone(), version }
    }

    pub fn file(&self, id: &MigrationId) -> Option<&MigrationFile> {
        self.files.binary_search_by(|file| file.id.cmp(id)).ok().map(|at| &self.files[at])
    }

    pub fn find(&self, version: i64) -> Result<&MigrationFile> {
        self.file(&self.id(version)).ok_or_else(|| {
            Diagnostic::input(format!("there is no migration {version} in {}", self.shown))
                .hint("`cake migrate status` lists the versions")
        })
    }
}

/// The digits and the name of `006_add_tags` or `006`.
pub(super) fn split_number(stem: &str) -> Option<(&str, &str)> {
    let (digits, name) = stem.split_once('_').unwrap_or((stem, ""));
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some((digits, name))
}

/// `006-add_tags` is meant as a migration, and must not be skipped in silence.
fn lacks_underscore(stem: &str) -> bool {
    let name = stem.trim_start_matches(|c: char| c.is_ascii_digit());
    name.len() < stem.len() && name.trim_start_matches(['-', ' ', '.']).starts_with(char::is_alphabetic)
}
