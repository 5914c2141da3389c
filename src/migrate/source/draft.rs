//! A migration that is about to be written: its number, its name and its text.

use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};

use crate::base::diagnostic::{Diagnostic, Result, Source};
use crate::base::files;
use crate::base::inflect::underscore;
use crate::migrate::{History, MigrationFile, MigrationFolder};

pub struct Draft {
    pub file: MigrationFile,
    pub text: String,
    path: PathBuf,
}

/// The number and name that the next file gets.
pub struct DraftName {
    version: i64,
    digits: usize,
    pub name: String,
}

impl DraftName {
    /// Goes on as the folder does: with a counter, Unix time, or a time in fourteen digits.
    pub fn next(folder: &MigrationFolder, history: Option<&History>, name: &str, now: DateTime<Utc>) -> Result<Self> {
        let words = underscore(name.trim_end_matches(".yml"));
        let words: Vec<&str> = words.split([' ', '-', '_']).filter(|word| !word.is_empty()).collect();
        if words.is_empty() || !words.iter().all(|word| word.chars().all(char::is_alphanumeric)) || name.len() > 200 {
            return Err(Diagnostic::input(format!("`{name}` cannot name a migration"))
                .hint("use letters, digits and `_`, as in `create_posts`"));
        }
        let newest = folder.files.last();
        let recorded = history.and_then(|history| history.records.keys().last().copied());
        let last = newest.map(|file| file.version).max(recorded).unwrap_or(0);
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
        let source = Source::new(Path::new(&folder.shown).join(&file_name).display().to_string(), text.clone());
        let file = MigrationFile::unsaved(self.version, self.name, source);
        file.migration()?;
        Ok(Draft { file, text, path: folder.path.join(file_name) })
    }
}

impl Draft {
    pub fn save(&self) -> Result<()> {
        files::write_atomically(&self.path, self.text.as_bytes())
    }
}
