//! `files`: the files on disk that are removed with their rows.
//!
//! Before a batch commits, the names of its rows' files are written to a journal. Later, each of them that no row names
//! any more is removed or archived. So whether a killed batch committed need not be known.

mod archived;
mod removal;
mod template;

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::plan::{Context, PrunePlan};
use crate::base::diagnostic::{Diagnostic, Result};
use template::FileTemplate;

pub use archived::{ArchivedFiles, RestoredFiles};
pub(super) use removal::FileRemoval;
pub use removal::{FileCounts, recover};

const FORMAT: u64 = 1;

#[derive(Default)]
pub(super) struct FileTemplates {
    /// The rule's own, then those of the other rules, whose rows may name the same files.
    all: Vec<FileTemplate>,
    own: usize,
}

/// The first line of a journal, and the manifest of an archive's files.
#[derive(Serialize, Deserialize)]
struct TemplateList {
    cake_files: u64,
    /// Each table and template.
    templates: Vec<(String, String)>,
}

impl FileTemplates {
    pub fn of(plan: &PrunePlan, context: &Context) -> Result<Self> {
        let mut all = Vec::new();
        for (table, written) in &plan.rule.files {
            let template = FileTemplate::new(&table.value, &written.value, context, plan.dialect);
            let template = template.map_err(|error| written.blame(error))?;
            if !plan.writes().any(|effect| template.follows(plan, effect)) {
                let message =
                    format!("the rule deletes no row of `{}`, and sets no column of this template", table.value);
                let hint = "say what happens to its rows under `dependents`, or remove the entry";
                return Err(written.blame(Diagnostic::input(message).hint(hint)));
            }
            all.push(template);
        }
        let own = all.len();
        let rules = context.model.config.sections.prune.iter().filter_map(|entry| entry.rule.get().ok());
        for (table, written) in rules.flat_map(|rule| &rule.files) {
            // Another rule may be for another connection's tables.
            let Ok(other) = FileTemplate::new(&table.value, &written.value, context, plan.dialect) else { continue };
            let overlaps =
                |one: &FileTemplate| one.folder.starts_with(&other.folder) || other.folder.starts_with(&one.folder);
            let is_same =
                |one: &FileTemplate| one.source.name == other.source.name && one.pattern.written == written.value;
            if all[..own].iter().any(overlaps) && !all.iter().any(is_same) {
                all.push(other);
            }
        }
        Ok(Self { all, own })
    }

    pub fn is_empty(&self) -> bool {
        self.own == 0
    }

    /// The folders that are not there, as on a machine other than the app's.
    pub fn missing_folders(&self) -> impl Iterator<Item = &Path> {
        self.all[..self.own].iter().map(|template| template.folder.as_path()).filter(|folder| !folder.is_dir())
    }
}

impl FileTemplate {
    /// Whether the rows of an effect stop referring to their files.
    fn follows(&self, plan: &PrunePlan, effect: super::plan::Effect) -> bool {
        let source = &plan.nodes[effect.node].source;
        let changes_name = || effect.action.assignments(source).iter().any(|(column, _)| self.columns.contains(column));
        source.real_name() == self.source.real_name() && (effect.action.removes_row() || changes_name())
    }
}

impl TemplateList {
    fn of(templates: &[FileTemplate]) -> Self {
        let templates = templates.iter().map(|one| (one.source.name.clone(), one.pattern.written.clone()));
        Self { cake_files: FORMAT, templates: templates.collect() }
    }

    fn line(&self) -> String {
        format!("{}\n", serde_json::json!(self))
    }

    fn parse(line: &[u8], file: &Path) -> Result<Self> {
        serde_json::from_slice(line)
            .ok()
            .filter(|list: &Self| list.cake_files <= FORMAT)
            .ok_or_else(|| Diagnostic::input(format!("{} is damaged, or was written by a newer cake", file.display())))
    }
}
