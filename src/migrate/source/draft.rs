//! A migration that is about to be written: its number, its name and its text.

use std::cell::OnceCell;
use std::path::Path;

use chrono::{DateTime, Utc};

use super::yaml::YamlFormat;
use crate::base::diagnostic::{Diagnostic, Result, Source};
use crate::base::files;
use crate::base::inflect::underscore;
use crate::migrate::{History, MigrationFile, MigrationFolder};

pub struct Draft {
    pub file: MigrationFile,
    pub text: String,
}

/// The number and name that the next file gets.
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

    /// Fails if the text is not a migration.
    pub fn draft(self, folder: &MigrationFolder, text: String) -> Result<Draft> {
        let file_name = format!("{:0digits$}_{}.yml", self.version, self.name, digits = self.digits);
        let (path, shown) = (folder.path.join(&file_name), Path::new(&folder.shown).join(file_name));
        let (id, name, shown) = (folder.id(self.version), self.name, shown.display().to_string());
        let source = Ok(Source::new(&shown, &text)).into();
        let file = MigrationFile { id, name, shown, format: &YamlFormat, path, text: source, parsed: OnceCell::new() };
        file.migration()?;
        Ok(Draft { file, text })
    }
}

impl Draft {
    pub fn save(&self) -> Result<()> {
        files::write_atomically(&self.file.path, self.text.as_bytes())
    }
}
