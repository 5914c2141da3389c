//! The migration files of an app.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::thread;

use serde_json::Value;

use super::yaml::{self, Migration};
use crate::base::diagnostic::{Diagnostic, Result, Source};
use crate::base::files;
use crate::config::Config;
use crate::migrate::history::digest;

pub struct MigrationFolder {
    pub path: PathBuf,
    /// As messages give it.
    pub shown: String,
    /// In order of version.
    pub files: Vec<MigrationFile>,
    /// YAML files with no number, which are not migrations.
    pub unnumbered: Vec<String>,
}

pub struct MigrationFile {
    pub version: i64,
    pub name: String,
    /// As messages give it.
    pub shown: String,
    path: PathBuf,
    /// Read when it is first needed, and only once.
    text: OnceLock<Result<Text>>,
    parsed: OnceLock<Result<Migration>>,
}

struct Text {
    source: Source,
    hash: String,
}

impl From<Source> for Text {
    fn from(source: Source) -> Self {
        Self { hash: digest(source.text()), source }
    }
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
        let path = config
            .sections
            .paths
            .migrations
            .get()?
            .clone()
            .map(|path| path.value)
            .or_else(|| usual.into_iter().find(|path| path.exists()));
        Self::read(path.unwrap_or_else(|| root.join("migrations")), root)
    }

    fn read(path: PathBuf, root: &Path) -> Result<Self> {
        let mut folder = Self { shown: files::shown(&path, root), path, files: Vec::new(), unnumbered: Vec::new() };
        let names = folder
            .path
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect::<Result<Vec<_>, _>>());
        let mut names = match names {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            names => names.map_err(|error| {
                Diagnostic::input(format!("cannot read {}: {}", folder.shown, files::reason(&error)))
            })?,
        };
        names.sort();
        for written in names {
            let (path, whole) = (folder.path.join(&written), written.to_string_lossy());
            if let Some(meant) = files::meant_as_yaml(&whole).filter(|meant| !folder.path.join(meant).exists()) {
                return Err(files::misnamed(&files::shown(&path, root), meant));
            }
            let Some(stem) = files::yaml_stem(&whole).or(whole.strip_suffix(".php")) else { continue };
            let holds_php = whole.ends_with(".php");
            let (digits, name) = stem.split_once('_').unwrap_or((stem, ""));
            if !holds_php && lacks_underscore(stem) {
                return Err(Diagnostic::input(format!("{} has no `_` after its number", files::shown(&path, root)))
                    .hint("name it NUMBER_name.yml; if it is no migration, move it away"));
            }
            if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                folder.unnumbered.extend((!holds_php).then(|| whole.to_string()));
                continue;
            }
            let shown = files::shown(&path, root);
            let version = digits.parse().map_err(|_| {
                Diagnostic::input(format!("the number of {shown} is too large")).hint("use at most 18 digits")
            })?;
            let (text, parsed) = Default::default();
            folder.files.push(MigrationFile { version, name: name.to_owned(), shown, path, text, parsed });
        }
        folder.files.sort_by_key(|file| file.version);
        match folder.files.windows(2).find(|pair| pair[0].version == pair[1].version) {
            Some([a, b]) => {
                Err(Diagnostic::input(format!("duplicate version {}: {} and {} share it", a.version, a.shown, b.shown))
                    .hint("give the one that has not been applied anywhere a new number"))
            }
            _ => Ok(folder),
        }
    }

    /// Reads the files on another thread while `work` waits for the database.
    pub fn read_during<T>(&self, work: impl FnOnce() -> T) -> T {
        thread::scope(|scope| {
            // If no thread can start, each is read when it is needed.
            let _ = thread::Builder::new().spawn_scoped(scope, || self.files.iter().for_each(|file| _ = file.text()));
            let outcome = work();
            self.files.iter().rev().for_each(|file| _ = file.text());
            outcome
        })
    }

    pub fn file(&self, version: i64) -> Option<&MigrationFile> {
        self.files.binary_search_by_key(&version, |file| file.version).ok().map(|at| &self.files[at])
    }

    pub fn find(&self, version: i64) -> Result<&MigrationFile> {
        self.file(version).ok_or_else(|| {
            Diagnostic::input(format!("there is no migration {version} in {}", self.shown))
                .hint("`cake migrate status` lists the versions")
        })
    }
}

/// `006-add_tags` is surely meant as a migration, and must not be passed over in silence.
fn lacks_underscore(stem: &str) -> bool {
    let name = stem.trim_start_matches(|c: char| c.is_ascii_digit());
    name.len() < stem.len() && name.trim_start_matches(['-', ' ', '.']).starts_with(char::is_alphabetic)
}

fn is_php(source: &Source) -> Diagnostic {
    Diagnostic::input(format!("{} is PHP, which cake never runs", source.name())).at(source.place(0..1)).hint(
        "rewrite it as YAML; if the database already has its changes, record that with `cake migrate mark VERSION`",
    )
}

impl MigrationFile {
    pub(crate) fn unsaved(version: i64, name: String, source: Source) -> Self {
        let shown = source.name().to_owned();
        Self { version, name, shown, path: PathBuf::new(), text: Ok(source.into()).into(), parsed: OnceLock::new() }
    }

    fn text(&self) -> Result<&Text> {
        let read = || {
            let source = files::read_as(&self.path, self.shown.clone())?;
            if self.shown.ends_with(".php") { Err(is_php(&source)) } else { Ok(source.into()) }
        };
        self.text.get_or_init(read).as_ref().map_err(Clone::clone)
    }

    pub(crate) fn migration(&self) -> Result<&Migration> {
        self.parsed.get_or_init(|| yaml::read(&self.text()?.source)).as_ref().map_err(Clone::clone)
    }

    /// A hash of what its UP means. DOWN is left out, so that a broken one can be mended.
    pub(crate) fn checksum(&self) -> Option<String> {
        let operations: Vec<_> = self.migration().ok()?.up.iter().map(|spanned| &spanned.operation).collect();
        Some(format!("1:{}", digest(&canonical(&operations))))
    }

    /// A hash of the text. While that is the same, the file need not be parsed.
    pub(crate) fn text_hash(&self) -> &str {
        self.text().map_or("", |text| &text.hash)
    }
}

/// JSON with sorted keys, less every field that says nothing, so that new fields change no hash.
pub(crate) fn canonical(value: &impl serde::Serialize) -> String {
    fn prune(value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(prune),
            Value::Object(fields) => {
                fields.retain(|_, field| {
                    !field.is_null()
                        && *field != Value::Array(Vec::new())
                        && !field.as_object().is_some_and(|map| map.is_empty())
                });
                fields.values_mut().for_each(prune);
                fields.sort_keys();
            }
            _ => {}
        }
    }
    let mut value = serde_json::to_value(value).unwrap_or_default();
    prune(&mut value);
    value.to_string()
}
