//! The bake record: a checksum of each file as it was written, which tells edits from drift.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Part;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;

pub const FILE_NAME: &str = "cake-bake.json";
const VERSION: u64 = 1;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct BakeRecord {
    /// By path from the output folder.
    pub files: BTreeMap<String, Entry>,
    /// The variants of which only chosen tables or parts were ever baked into an app's folder.
    #[serde(default)]
    pub partial: BTreeSet<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub sha256: String,
    /// The target, with the prefix and plugin if there were any.
    pub variant: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<Part>,
}

pub fn checksum(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

impl BakeRecord {
    pub fn read(out: &Path, root: &Path) -> Result<Self> {
        let path = out.join(FILE_NAME);
        if !path.exists() {
            return Ok(Self::default());
        }
        let source = files::read(&path, root)?;
        let damaged = |why: String| {
            Diagnostic::input(format!("{} is damaged: {why}", source.name()))
                .hint("restore it from version control; without it, every file that differs is a conflict")
        };
        let document: serde_json::Value =
            serde_json::from_str(source.text()).map_err(|error| damaged(error.to_string()))?;
        let version = document["version"].as_u64().ok_or_else(|| damaged("it has no version".to_owned()))?;
        if version > VERSION {
            return Err(Diagnostic::input(format!("{} has format {version}, from a newer cake", source.name()))
                .hint("upgrade cake"));
        }
        let record: Self = serde_json::from_value(document).map_err(|error| damaged(error.to_string()))?;
        // The record says which files may be removed, so it must not reach outside its folder.
        let escapes = |path: &&String| Path::new(path).components().any(|part| !matches!(part, Component::Normal(_)));
        match record.files.keys().find(escapes) {
            Some(path) => Err(damaged(format!("`{path}` lies outside its folder"))),
            None => Ok(record),
        }
    }

    pub fn has_variant(&self, variant: &str) -> bool {
        self.files.values().any(|entry| entry.variant == variant)
    }

    /// One file to a line, so that two branches that baked different tables merge.
    pub fn write(&self, out: &Path) -> Result<()> {
        let line =
            |(path, entry): (&String, &Entry)| format!("    {}: {}", serde_json::json!(path), serde_json::json!(entry));
        let lines = self.files.iter().map(line).collect::<Vec<_>>().join(",\n");
        let partial = Some(&self.partial).filter(|variants| !variants.is_empty());
        let partial =
            partial.map(|variants| format!("  \"partial\": {},\n", serde_json::json!(variants))).unwrap_or_default();
        let text = format!("{{\n  \"version\": {VERSION},\n{partial}  \"files\": {{\n{lines}\n  }}\n}}\n");
        files::write_atomically(&out.join(FILE_NAME), text.as_bytes())
    }
}
