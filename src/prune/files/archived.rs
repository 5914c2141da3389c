//! The files of an archive's rows: a folder beside it, with `files.json` and a numbered folder for each template.

use std::collections::BTreeSet;
use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::TemplateList;
use super::template::{FileTemplate, PathPattern};
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::db::Db;
use crate::prune::plan::Context;
use crate::prune::stored::{ENDING, failure};
use crate::schema::Value;

const MANIFEST: &str = "files.json";

pub struct ArchivedFiles {
    folder: PathBuf,
    templates: TemplateList,
}

#[derive(Debug, Default, Serialize)]
pub struct RestoredFiles {
    pub restored: u64,
    /// Files that stay in the archive, as something else is in their place.
    pub skipped: u64,
}

pub(super) fn folder_of(archive: &Path) -> PathBuf {
    let name = archive.file_name().unwrap_or_default().to_string_lossy();
    archive.with_file_name(format!("{}.files", name.trim_end_matches(ENDING).trim_end_matches(".jsonl")))
}

impl ArchivedFiles {
    /// None if the archive has no files.
    pub fn open(archive: &Path) -> Result<Option<Self>> {
        let folder = folder_of(archive);
        let path = folder.join(MANIFEST);
        match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(failure("read", &path, &error)),
            Ok(text) => Ok(Some(Self { templates: TemplateList::parse(&text, &path)?, folder })),
        }
    }

    pub(super) fn create(folder: &Path, templates: &TemplateList) -> Result<()> {
        if folder.join(MANIFEST).exists() {
            return Ok(());
        }
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(folder)
            .map_err(|error| failure("make", folder, &error))?;
        files::write_atomically(&folder.join(MANIFEST), templates.line().as_bytes())
    }

    pub fn count(archive: &Path) -> u64 {
        fn below(folder: &Path) -> u64 {
            let entries = folder.read_dir().into_iter().flatten().flatten();
            entries
                .map(|entry| if entry.file_type().is_ok_and(|kind| kind.is_dir()) { below(&entry.path()) } else { 1 })
                .sum()
        }
        below(&folder_of(archive)).saturating_sub(1)
    }

    pub(in crate::prune) fn remove_all(archive: &Path) -> Result<()> {
        let folder = folder_of(archive);
        unless_missing(fs::remove_dir_all(&folder)).map_err(|error| failure("remove", &folder, &error))
    }

    /// Removes the files that an archived row names. `values` gives those of some of its columns.
    pub(in crate::prune) fn remove_named_by(
        &self,
        table: &str,
        values: impl Fn(&[String]) -> Option<Vec<Value>>,
    ) -> Result<()> {
        for (at, (_, written)) in self.templates.templates.iter().enumerate().filter(|(_, (own, _))| own == table) {
            let pattern = PathPattern::parse(written)?;
            let name = values(&pattern.columns).and_then(|values| pattern.name(&values));
            let path = name.filter(|name| name.is_plain).map(|name| self.folder.join(at.to_string()).join(name.path));
            if let Some(path) = path.filter(|path| path.is_file()) {
                fs::remove_file(&path).map_err(|error| failure("remove", &path, &error))?;
            }
        }
        Ok(())
    }

    /// Moves back each file that a row of the database names, so it follows the restore of the rows.
    pub fn restore(&self, db: &mut Db, context: &Context) -> Result<RestoredFiles> {
        let (mut done, mut moves) = (RestoredFiles::default(), FileMoves::default());
        for (at, (table, written)) in self.templates.templates.iter().enumerate() {
            let folder = self.folder.join(at.to_string());
            if !folder.exists() {
                continue;
            }
            let (template, mut names) = (FileTemplate::new(table, written, context, db.dialect())?, BTreeSet::new());
            let FileTemplate { pattern, source, columns, .. } = &template;
            db.each(&source.select(&source.list(columns), &db.sql("1 = 1")), |row| {
                let name = pattern.name(&row).filter(|name| name.is_plain && folder.join(&name.path).is_file());
                names.extend(name.map(|name| name.path));
                Ok(())
            })?;
            for name in names {
                let (from, to) = (folder.join(&name), template.folder.join(&name));
                let failed = |error| failure("put back", &to, &error);
                if to.symlink_metadata().is_ok() || !template.encloses(&to).map_err(failed)? {
                    done.skipped += 1;
                } else {
                    moves.rename(&from, &to).map_err(failed)?;
                    done.restored += 1;
                }
            }
        }
        moves.sync().map(|()| done)
    }
}

fn unless_missing(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

/// Moves and removes files, and remembers the folders that are then to be synced.
#[derive(Default)]
pub(super) struct FileMoves(BTreeSet<PathBuf>);

impl FileMoves {
    /// At any moment the whole file is under one of the two names.
    pub fn rename(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        let folder = to.parent().unwrap_or(to);
        let new_folders = folder.ancestors().take_while(|folder| !folder.exists());
        self.0.extend(new_folders.chain([to, from]).filter_map(Path::parent).map(Path::to_owned));
        fs::create_dir_all(folder)?;
        match fs::rename(from, to) {
            Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
                let (copy, original) = (tempfile::NamedTempFile::new_in(folder)?, from.metadata()?);
                fs::copy(from, copy.path())?;
                copy.as_file().set_modified(original.modified()?)?;
                copy.as_file().sync_all()?;
                copy.persist(to)?;
                File::open(folder)?.sync_all()?;
                fs::remove_file(from)
            }
            renamed => renamed,
        }
    }

    pub fn remove(&mut self, path: &Path) -> io::Result<()> {
        self.0.extend(path.parent().map(Path::to_owned));
        unless_missing(fs::remove_file(path))
    }

    pub fn sync(self) -> Result<()> {
        let sync = |folder: &PathBuf| File::open(folder).and_then(|folder| folder.sync_all());
        self.0.iter().try_for_each(|folder| sync(folder).map_err(|error| failure("sync", folder, &error)))
    }
}
