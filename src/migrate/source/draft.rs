//! A migration that is about to be written: its number, its name and its text.

use std::path::Path;

use chrono::{DateTime, Utc};

use super::phinx::Runner;
use super::sql::{SqlFormat, SqlLayout};
use super::yaml::YamlFormat;
use super::{FormatName, MigrationFormat, php_scaffold};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::inflect::{camelize, underscore};
use crate::migrate::{History, MigrationFile, MigrationFolder};

pub struct Draft {
    pub file: MigrationFile,
    pub text: String,
}

/// The number and name that the next file gets.
#[derive(Clone)]
pub struct DraftName {
    version: i64,
    digits: usize,
    pub name: String,
}

impl DraftName {
    /// Continues the folder's numbering: a counter, Unix time, or `YYYYMMDDHHMMSS`.
    pub fn next(folder: &MigrationFolder, history: Option<&History>, name: &str, now: DateTime<Utc>) -> Result<Self> {
        let words = underscore(name.trim_end_matches(".yml"));
        let words: Vec<&str> = words.split([' ', '-', '_']).filter(|word| !word.is_empty()).collect();
        if words.is_empty() || !words.iter().all(|word| word.chars().all(char::is_alphanumeric)) || name.len() > 200 {
            return Err(Diagnostic::input(format!("`{name}` cannot name a migration"))
                .hint("use letters, digits and `_`, as in `create_posts`"));
        }
        let newest = folder.files.last();
        let recorded = history.and_then(|history| Some(history.records.keys().last()?.version));
        let last = newest.map(|file| file.id.version).max(recorded).unwrap_or(0);
        let clock = match last.to_string().len() {
            9 | 10 => now.timestamp(),
            14 => now.format("%Y%m%d%H%M%S").to_string().parse().unwrap_or(0),
            _ => 0,
        };
        let stem = newest.and_then(|file| Path::new(&file.shown).file_name()?.to_str());
        let digits = stem.map_or(3, |stem| stem.bytes().take_while(u8::is_ascii_digit).count());
        Ok(Self { version: clock.max(last.saturating_add(1)), digits, name: words.join("_") })
    }

    /// A blank migration in the layout of the folder's newest, if that is SQL.
    pub fn blank_sql(&self, folder: &MigrationFolder) -> Result<Option<Draft>> {
        let newest = folder.files.last().filter(|file| file.format.name() == FormatName::Sql);
        let draft = newest.map(|newest| match SqlLayout::of(newest) {
            SqlLayout::Plain => self.file(folder, "sql", &SqlFormat, "-- The statements to apply.\n".to_owned()),
            SqlLayout::Pair => self.file(folder, "up.sql", &SqlFormat, "-- The statements to apply.\n".to_owned()),
            SqlLayout::Sections => {
                self.file(folder, "sql", &SqlFormat, "-- migrate:up\n\n\n-- migrate:down\n\n".to_owned())
            }
        });
        draft.transpose()
    }

    /// Fails if the text is not a YAML migration.
    pub fn draft(self, folder: &MigrationFolder, text: String) -> Result<Draft> {
        if folder.is_sql_only {
            return Err(Diagnostic::input(format!(
                "this writes YAML, and beside that the SQL files in {} would not run",
                folder.shown
            ))
            .hint("to have both, put `migrate: {sql: true}` in cake.yml; only cake runs the YAML files"));
        }
        self.file(folder, "yml", &YamlFormat, text)
    }

    fn file(
        &self,
        folder: &MigrationFolder,
        suffix: &str,
        format: &'static dyn MigrationFormat,
        text: String,
    ) -> Result<Draft> {
        let file_name = format!("{:0digits$}_{}.{suffix}", self.version, self.name, digits = self.digits);
        let place = (folder.path.join(&file_name), Path::new(&folder.shown).join(file_name).display().to_string());
        let file = MigrationFile::of_text(folder.id(self.version), self.name.clone(), place, format, &text);
        file.migration()?;
        Ok(Draft { file, text })
    }
}

impl Draft {
    /// The same migration as PHP, if the folder's newest is.
    pub fn as_php_of(self, folder: &MigrationFolder) -> Result<Self> {
        let Some((newest, program)) = folder.files.last().and_then(|file| Some((file, file.program.as_ref()?))) else {
            return Ok(self);
        };
        let (class, operation) = (camelize(&self.file.name), self.file.migration()?.up.first().map(|it| &it.operation));
        let is_taken = folder.files.iter().any(|file| camelize(&file.name).eq_ignore_ascii_case(&class));
        if is_taken || !class.starts_with(|c: char| c.is_ascii_alphabetic()) {
            return Err(Diagnostic::input(format!("`{class}` cannot name the class of a new migration"))
                .hint("choose a name that starts with a letter, and that no other migration has"));
        }
        let (name, text) = match newest.format.name() {
            FormatName::CakeDc => (self.file.name.clone(), php_scaffold::cakedc(&class, operation)),
            _ => (class.clone(), php_scaffold::phinx(&class, operation, &Runner::of(&program.app)?)),
        };
        DraftName { version: self.file.id.version, digits: self.file.digits().len(), name }.file(
            folder,
            "php",
            newest.format,
            text,
        )
    }

    pub fn save(&self) -> Result<()> {
        if let Some(down) = super::sql::down_path(&self.file) {
            files::write_atomically(&down, b"-- The statements to roll back.\n")?;
        }
        files::write_atomically(&self.file.path, self.text.as_bytes())
    }
}
