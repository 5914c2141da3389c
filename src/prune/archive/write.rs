//! Writes an archive or a journal. The file is made when the first row comes.

use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};

use super::member::Member;
use super::sync_folder;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;

const BUFFER: usize = 256 << 10;

pub(in crate::prune) struct ArchiveWriter {
    /// For an archive, without the ending: a number is added if the name is taken.
    path: PathBuf,
    zipped: bool,
    header: Vec<u8>,
    file: Option<(PathBuf, File)>,
    /// Lines that are not yet in `member` or the file.
    pending: Vec<u8>,
    member: Option<Member>,
    has_unsynced_lines: bool,
    /// The length of the file after the last batch that was kept, and the number of kept batches.
    settled: (u64, u64),
}

pub(in crate::prune) fn file_stem(rule: &str, now: DateTime<Utc>) -> String {
    format!("{}-{}", rule.replace(|c: char| !c.is_alphanumeric() && c != '-', "_"), now.format("%Y%m%dT%H%M%SZ"))
}

impl ArchiveWriter {
    pub fn archive(folder: &Path, rule: &str, now: DateTime<Utc>, header: Vec<u8>) -> Self {
        Self { zipped: true, ..Self::journal(folder.join(file_stem(rule, now)), header) }
    }

    pub fn journal(path: PathBuf, header: Vec<u8>) -> Self {
        Self {
            path,
            zipped: false,
            header,
            file: None,
            pending: Vec::new(),
            member: None,
            has_unsynced_lines: false,
            settled: (0, 0),
        }
    }

    /// The file, if one was made.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(path, _)| path.as_path())
    }

    pub fn write(&mut self, line: &[u8]) -> Result<()> {
        if self.file.is_none() {
            self.file = Some(self.create().map_err(|error| self.failure(&error))?);
            self.pending.extend(&self.header);
        }
        self.has_unsynced_lines = true;
        // In parts, so that no buffer grows to the size of a large row.
        for part in line.chunks(BUFFER) {
            self.pending.extend(part);
            if self.pending.len() >= BUFFER {
                self.flush().map_err(|error| self.failure(&error))?;
            }
        }
        Ok(())
    }

    /// Marks the lines so far as whole, and returns once they are on disk.
    pub fn end_batch(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.has_unsynced_lines) {
            return Ok(());
        }
        self.pending.extend(format!("{{\"batch\":{}}}\n", self.settled.1 + 1).as_bytes());
        self.sync().map_err(|error| self.failure(&error))
    }

    /// Keeps what the batch wrote, or takes it out again because the batch was undone.
    pub fn settle(&mut self, keep: bool) {
        (self.member, self.has_unsynced_lines) = (None, false);
        self.pending.clear();
        let Some((path, file)) = &self.file else { return };
        // If any of this fails, the archive holds rows that still exist, which a restore allows for.
        match (keep, self.settled) {
            (true, (length, batches)) => self.settled = (file.metadata().map_or(length, |now| now.len()), batches + 1),
            (false, (0, _)) => {
                let _ = std::fs::remove_file(path);
                self.file = None;
            }
            (false, (length, _)) => drop(file.set_len(length)),
        }
    }

    /// Removes a journal whose batch is over.
    pub fn discard(&mut self) -> Result<()> {
        self.pending.clear();
        self.has_unsynced_lines = false;
        self.file.take().map_or(Ok(()), |(path, _)| super::remove(&path))
    }

    fn create(&self) -> io::Result<(PathBuf, File)> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        let new_folders: Vec<&Path> = folder.ancestors().take_while(|folder| !folder.exists()).collect();
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        let mut number = 1;
        loop {
            let mut path = self.path.clone().into_os_string();
            if self.zipped {
                path.push(if number == 1 { ".jsonl.gz".to_owned() } else { format!("-{number}.jsonl.gz") });
            }
            match File::options().append(true).create_new(true).mode(0o600).open(&path) {
                Err(error) if self.zipped && error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                Err(error) => return Err(error),
                Ok(file) => {
                    new_folders.into_iter().chain([Path::new(&path)]).try_for_each(sync_folder)?;
                    return Ok((path.into(), file));
                }
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        let Some((_, file)) = &mut self.file else { return Ok(()) };
        if !self.zipped {
            file.write_all(&self.pending)?;
            self.pending.clear();
            return Ok(());
        }
        let member = match &mut self.member {
            Some(member) => member,
            none => none.insert(Member::start(file.try_clone()?)?),
        };
        member.write(std::mem::replace(&mut self.pending, Vec::with_capacity(2 * BUFFER)))
    }

    fn sync(&mut self) -> io::Result<()> {
        self.flush()?;
        self.member.take().map_or(Ok(()), Member::finish)?;
        self.file.as_ref().map_or(Ok(()), |(_, file)| file.sync_data())
    }

    fn failure(&self, error: &io::Error) -> Diagnostic {
        let (what, hint) = if self.zipped {
            ("archive", "free some space, or give `archive:` a folder that can be written to")
        } else {
            (
                "journal",
                "tables with no transactions need one; \
                 free some space, or give --journal a folder that can be written to",
            )
        };
        let path = self.path().or(self.path.parent()).unwrap_or(&self.path);
        Diagnostic::failed(format!("cannot write the {what} at {}: {}", path.display(), files::reason(error)))
            .hint(hint)
    }
}
