//! The archive: gzipped JSON lines, one gzip member for each batch. `docs/restore.md` gives the
//! format, which every later release must read. A journal is the same, unzipped, for one batch.

mod format;
mod index;
mod layout;
mod member;
mod notes;
mod read;
mod write;

use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::config::Connection;

pub(super) use format::{ArchivedLink, ArchivedTable, Header, from_json};
pub(super) use index::{Lines, Piece, PieceKind};
pub(super) use layout::{RecordLayout, header_line};
pub(super) use notes::RowNotes;
pub use read::ArchiveReader;
pub(super) use read::{BatchRecords, Deleted, NEWEST_FORMAT, Recounted};
pub(super) use write::{ArchiveWriter, file_stem};

/// Each database has its own, so that one's rows are never put into another.
pub(super) fn journal_path(folder: &Path, database: &Connection) -> PathBuf {
    let socket = database.socket.as_ref().map(|socket| socket.display().to_string());
    let parts = [
        socket.or(database.host.clone()),
        database.port.map(|port| port.to_string()),
        Some(database.database.clone()),
        Some(database.prefix.clone()),
    ];
    let digest = Sha256::digest(parts.map(Option::unwrap_or_default).join("\0"));
    folder.join(format!("prune-{}.journal", hex::encode(&digest[..8])))
}

pub(super) fn remove(path: &Path) -> Result<()> {
    let removed = std::fs::remove_file(path).and_then(|()| sync_folder(path));
    removed.map_err(|error| Diagnostic::failed(format!("cannot remove {}: {}", path.display(), files::reason(&error))))
}

/// A file's name is on disk only once its folder is synced.
fn sync_folder(file: &Path) -> std::io::Result<()> {
    file.parent().map_or(Ok(()), |folder| std::fs::File::open(folder)?.sync_all())
}
