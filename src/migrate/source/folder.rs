//! The migration files of an app.

use std::collections::{BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::discovery::{self, ToolSettings};
use super::{FormatName, MigrationFile, MigrationFormat, MigrationId, php, sql, yaml};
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
    /// Whether its SQL files run only because it has no others.
    pub(super) is_sql_only: bool,
    pub(in crate::migrate) tool_settings: ToolSettings,
}

impl MigrationFolder {
    /// A folder that does not exist is empty.
    pub fn of(config: &Config) -> Result<Self> {
        if let Some(named) = config.sections.paths.migrations.get()? {
            return Self::read(None, named.value.clone(), config);
        }
        let mut usual = discovery::usual_folders(config).into_iter();
        let mut folder = Self::read(None, usual.next().unwrap_or_else(|| config.root.join("migrations")), config)?;
        for other in
            usual.filter_map(|path| Self::read(None, path, config).ok()).filter(|other| !other.files.is_empty())
        {
            let message =
                format!("the migrations in {} are not read, since there is also {}", other.shown, folder.shown);
            folder
                .warnings
                .push(Diagnostic::input(message).hint("choose with `paths: {migrations: FOLDER}` in cake.yml"));
        }
        Ok(folder)
    }

    pub(in crate::migrate) fn of_plugin(name: &str, path: PathBuf, config: &Config) -> Result<Self> {
        Self::read(Some(name.to_owned()), path, config)
    }

    fn read(series: Option<String>, path: PathBuf, config: &Config) -> Result<Self> {
        let root = &config.root;
        let mut folder = Self { series, shown: files::shown(&path, root), path, ..Self::default() };
        let names = folder.file_names()?;
        let first_php = names.iter().find(|name| php::stem(&name.to_string_lossy()).is_some());
        let php = php::format_of(&folder.path.join(first_php.cloned().unwrap_or_default()));
        let formats: [&'static dyn MigrationFormat; 3] = [&yaml::YamlFormat, php, &sql::SqlFormat];
        for format in formats {
            let disabled = match format.name() {
                FormatName::Yaml | FormatName::Sql if folder.series.is_some() => {
                    Some("of a plugin, only the PHP migrations are run")
                }
                _ => format.disabled(config, !folder.files.is_empty())?,
            };
            names.iter().try_for_each(|name| folder.add(name, format, disabled, root))?;
        }
        // Some apps keep the data of a PHP migration in a YAML file of the same name.
        let listed: HashSet<&OsStr> = names.iter().map(AsRef::as_ref).collect();
        let is_data = |file: &MigrationFile| {
            file.format.name() == FormatName::Yaml
                && file.path.with_extension("php").file_name().is_some_and(|name| listed.contains(name))
        };
        folder.files.retain(|file| !is_data(file));
        php::attach_app(&mut folder.files, config);
        folder.files.sort_by_key(|file| file.id.version);
        if let Some([a, b]) = folder.files.windows(2).find(|pair| pair[0].id == pair[1].id) {
            let message = format!("duplicate version {}: {} and {} share it", a.id, a.shown, b.shown);
            return Err(Diagnostic::input(message).hint("give the one that has not been applied anywhere a new number"));
        }
        let unread: Vec<_> = names.iter().filter_map(|name| folder.unread(&name.to_string_lossy(), &formats)).collect();
        folder.warnings.extend(unread);
        let is_sql = |file: &MigrationFile| file.format.name() == FormatName::Sql;
        folder.is_sql_only = folder.files.first().is_some_and(is_sql) && config.sections.migrate.sql.get()?.is_none();
        let settings = folder.first_shared().map(|file| ToolSettings::read(config, file)).transpose()?;
        folder.tool_settings = settings.unwrap_or_default();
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
                .hint(format!("name it NUMBER_name{}; if it is not a migration, move it away", &whole[stem.len()..])));
        }
        let Some((digits, name)) = split_number(stem) else {
            self.unnumbered.push(whole.to_string());
            return Ok(());
        };
        let dated = split_date(stem).filter(|_| format.name() == FormatName::Phinx);
        let (digits, name) = dated.unwrap_or((digits.to_owned(), name));
        let too_large =
            |_| Diagnostic::input(format!("the number of {shown} is too large")).hint("use at most 18 digits");
        let (id, (text, parsed)) = (self.id(digits.parse().map_err(too_large)?), Default::default());
        self.files.push(MigrationFile { id, name: name.to_owned(), shown, format, path, program: None, text, parsed });
        Ok(())
    }

    /// Backups such as `002_a.yml.bak`, and files that share a migration's number, get no warning.
    fn unread(&self, file_name: &str, formats: &[&dyn MigrationFormat]) -> Option<Diagnostic> {
        let (stem, suffix) = file_name.rsplit_once('.')?;
        let version = split_number(stem)?.0.parse().ok()?;
        let is_known = |name: &str| formats.iter().any(|format| format.stem(name).is_some());
        let is_covered = is_known(file_name) || (suffix != "txt" && is_known(stem));
        (self.file(&self.id(version)).is_none() && !is_covered && suffix.chars().all(char::is_alphanumeric)).then(
            || {
                Diagnostic::input(format!("{}/{file_name} is not run: cake reads no such migrations", self.shown))
                    .hint("rewrite it as NUMBER_name.yml or .sql; if it is not a migration, move it away")
            },
        )
    }

    /// A file in the format that another tool may run too, and keep the history of: PHP, or else SQL.
    pub(in crate::migrate) fn first_shared(&self) -> Option<&MigrationFile> {
        let others = self.files.iter().filter(|file| file.format.name() != FormatName::Yaml);
        others.min_by_key(|file| file.format.name() == FormatName::Sql)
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

/// The joined digits and the name of `2024_12_08_120000_AddTags`, a form of the Migrations plugin.
fn split_date(stem: &str) -> Option<(String, &str)> {
    let (mut digits, mut rest) = (String::new(), stem);
    for length in [4, 2, 2, 6] {
        let (part, after) = split_number(rest).filter(|(part, _)| part.len() == length)?;
        digits.push_str(part);
        rest = after;
    }
    Some((digits, rest))
}

/// `006-add_tags` is meant as a migration, and must not be skipped silently.
fn lacks_underscore(stem: &str) -> bool {
    let name = stem.trim_start_matches(|c: char| c.is_ascii_digit());
    name.len() < stem.len() && name.trim_start_matches(['-', ' ', '.']).starts_with(char::is_alphabetic)
}
