//! Decides what becomes of each file, and then carries that out.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use similar::TextDiff;

use super::record::{BakeRecord, Entry, checksum};
use super::{BakeJob, File, Owner};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FileAction {
    Created,
    Updated,
    Unchanged,
    /// The user's own, or an edited file of a dropped table.
    Kept,
    Removed,
    /// A generated file that was edited, or a file that bake never wrote. It is left alone.
    Conflict,
}

#[derive(Debug, Serialize)]
pub struct FileStep {
    /// From the app root, if it lies below that.
    pub path: String,
    pub action: FileAction,
    /// For a conflict: from the file on disk to what bake would write.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diff: Option<String>,
    #[serde(skip)]
    is_recorded: bool,
    #[serde(skip)]
    location: PathBuf,
    #[serde(skip)]
    text: String,
}

pub struct BakePlan {
    pub steps: Vec<FileStep>,
    /// How many files a check left out of `steps`.
    pub unjudged: usize,
    out: PathBuf,
    /// The new record, if it differs from the old.
    record: Option<BakeRecord>,
}

impl FileAction {
    pub const ALL: [Self; 6] =
        [Self::Created, Self::Updated, Self::Removed, Self::Unchanged, Self::Kept, Self::Conflict];

    pub fn word(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Updated => "updated",
            Self::Unchanged => "unchanged",
            Self::Kept => "kept",
            Self::Removed => "removed",
            Self::Conflict => "conflict",
        }
    }

    /// Whether the file on disk differs from what the schema calls for.
    pub fn is_drift(self) -> bool {
        !matches!(self, Self::Unchanged | Self::Kept)
    }
}

impl BakePlan {
    pub(super) fn new(job: &BakeJob, mut baked: Vec<File>, keep: &[PathBuf], force: bool) -> Result<Self> {
        let root = &job.config.root;
        let variant = job.variant();
        let is_taken_over = |path: &str| keep.iter().any(|kept| Path::new(path).starts_with(kept));
        let mut record = job.record.clone();
        let mut steps = Vec::new();
        baked.sort_by(|one, other| one.path.cmp(&other.path));
        let paths: HashSet<String> = baked.iter().map(|file| file.path.clone()).collect();

        for file in baked {
            let mut step = FileStep::new(job, &file.path);
            let text = if file.text.contains('\r') { file.text.replace("\r\n", "\n") } else { file.text };
            let found = on_disk(&step.location, root)?;
            let recorded = job.record.files.get(&file.path).map(|entry| &entry.sha256);
            step.action = match &found {
                None => FileAction::Created,
                Some(found) if *found == text => FileAction::Unchanged,
                Some(found) if recorded == Some(&checksum(found)) => FileAction::Updated,
                Some(_) if file.owner == Owner::User || is_taken_over(&file.path) => FileAction::Kept,
                Some(_) if force => FileAction::Updated,
                Some(found) => {
                    let diff = TextDiff::from_lines(found, &text);
                    step.diff =
                        Some(diff.unified_diff().header(&step.path, &format!("{} (baked)", step.path)).to_string());
                    FileAction::Conflict
                }
            };
            if !matches!(step.action, FileAction::Kept | FileAction::Conflict) {
                let (table, part) = file.of.unzip();
                record
                    .files
                    .insert(file.path, Entry { sha256: checksum(&text), variant: variant.clone(), table, part });
            }
            steps.push(FileStep { text, ..step });
        }

        for (path, entry) in job.record.files.iter().filter(|(path, _)| !paths.contains(*path)) {
            let dropped = entry.table.as_ref().is_some_and(|table| job.model.entity(table).is_none());
            if entry.variant != variant || !(dropped || job.is_whole()) {
                continue;
            }
            record.files.remove(path);
            let step = FileStep::new(job, path);
            let unedited = on_disk(&step.location, root)?.map(|found| checksum(&found) == entry.sha256);
            steps.extend(unedited.map(|unedited| FileStep {
                action: if unedited { FileAction::Removed } else { FileAction::Kept },
                ..step
            }));
        }
        if job.is_whole() {
            record.partial.remove(&variant);
        } else if job.shares_its_folder && !job.record.has_variant(&variant) {
            record.partial.insert(variant);
        }
        Ok(Self { steps, unjudged: 0, out: job.out.to_owned(), record: (record != *job.record).then_some(record) })
    }

    /// Leaves out the app's own files. A file that was never baked counts as missing only if it was requested: by an
    /// earlier `bake all`, by naming its table, or by baking into a folder that has none of these files yet.
    pub(super) fn leave_out_what_bake_never_wrote(&mut self, job: &BakeJob) {
        let is_the_apps = |step: &FileStep| step.action == FileAction::Conflict && !step.is_recorded;
        let is_partial = match job.record.has_variant(&job.variant()) {
            true => job.record.partial.contains(&job.variant()),
            false => self.steps.iter().any(is_the_apps),
        };
        let is_unasked = |step: &FileStep| {
            step.action == FileAction::Created && !step.is_recorded && is_partial && job.chosen.is_empty()
        };
        self.unjudged = self.steps.extract_if(.., |step| is_the_apps(step) || is_unasked(step)).count();
    }

    pub fn count(&self, action: FileAction) -> usize {
        self.steps.iter().filter(|step| step.action == action).count()
    }

    /// The bake record is written last. After a kill, the files already written equal what the next run bakes.
    pub fn write(&self) -> Result<()> {
        for step in &self.steps {
            let done = match step.action {
                FileAction::Created => create(&step.location, &step.text),
                FileAction::Removed => remove(&step.location, &self.out),
                FileAction::Updated => Ok(files::write_atomically(&step.location, step.text.as_bytes())?),
                FileAction::Unchanged | FileAction::Kept | FileAction::Conflict => Ok(()),
            };
            done.map_err(|error| {
                Diagnostic::failed(format!("cannot write {}: {}", step.path, files::reason(&error)))
                    .note("the files before it were written")
                    .hint("fix that, and bake again")
            })?;
        }
        self.record.as_ref().map_or(Ok(()), |record| record.write(&self.out))
    }
}

impl FileStep {
    fn new(job: &BakeJob, path: &str) -> Self {
        let (location, is_recorded) = (job.out.join(path), job.record.files.contains_key(path));
        let path = files::shown(&location, &job.config.root);
        Self { path, action: FileAction::Unchanged, diff: None, is_recorded, location, text: String::new() }
    }
}

fn on_disk(path: &Path, root: &Path) -> Result<Option<String>> {
    if path.symlink_metadata().is_err() {
        return Ok(None);
    }
    Ok(Some(files::read(path, root)?.text().to_owned()))
}

/// Writes atomically, but without fsync: that takes far longer than baking, and a new file that a power cut loses can
/// be baked again.
fn create(path: &Path, text: &str) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("/"));
    fs::create_dir_all(folder)?;
    let mut file = tempfile::Builder::new().prefix(".cake-").make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    file.persist_noclobber(path)?;
    Ok(())
}

/// Removes a file, and the folders that it leaves empty.
fn remove(path: &Path, out: &Path) -> io::Result<()> {
    fs::remove_file(path)?;
    let mut folders = path.ancestors().skip(1).take_while(|folder| *folder != out);
    // Stops at the first folder that is not empty.
    let _ = folders.try_for_each(fs::remove_dir);
    Ok(())
}
