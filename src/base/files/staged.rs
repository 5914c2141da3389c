//! A file that is written beside its destination, and then renamed to it atomically.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::base::diagnostic::Diagnostic;

/// It is deleted if it is dropped before [`StagedFile::commit`].
pub struct StagedFile {
    temporary: TempPath,
    path: PathBuf,
}

impl StagedFile {
    /// Makes the folder too. Only its owner can read a private file; any other keeps the mode of the one it replaces.
    pub fn create(path: &Path, is_private: bool) -> io::Result<(Self, File)> {
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        fs::create_dir_all(folder(&path))?;
        let mode = if is_private { 0o600 } else { 0o666 };
        let open = |path: &Path| File::options().write(true).create_new(true).mode(mode).open(path);
        let (file, temporary) = tempfile::Builder::new().prefix(".cake-").make_in(folder(&path), open)?.into_parts();
        if let Some(old) = fs::metadata(&path).ok().filter(|_| !is_private) {
            file.set_permissions(old.permissions())?;
        }
        Ok((Self { temporary, path }, file))
    }

    /// The file must have been synced.
    pub fn commit(self) -> io::Result<()> {
        self.temporary.persist(&self.path)?;
        File::open(folder(&self.path))?.sync_all()
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new("/"))
}

pub fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::failed(format!("cannot write {}: {}", path.display(), super::reason(error)))
}
