//! Where each batch's records lie in an unzipped archive, so that a restore can read a few at a time.

use std::fs::File;
use std::io::{self, BufRead, BufWriter, Write};
use std::ops::Range;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::format::{Borrowed, Header};

/// Half of the smallest packet that a MySQL server is likely to be given.
const PIECE_BYTES: u64 = 32 << 10;

/// The bytes of some whole lines.
pub(in crate::prune) type Lines = Range<u64>;

/// Neighbouring lines of one kind. A long line is a piece by itself.
pub(in crate::prune) struct Piece {
    pub kind: PieceKind,
    pub lines: Lines,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::prune) enum PieceKind {
    /// Rows of the table at this position in the header.
    Deleted(usize),
    Stored,
    Recounted,
    Other,
}

#[derive(Default)]
pub(super) struct Index {
    pub batches: Vec<Vec<Piece>>,
    pub is_cut_short: bool,
    pub has_dangling_keys: bool,
}

pub(super) enum Failure {
    Read(io::Error),
    Write(io::Error),
    /// In the batch with this number.
    Damaged(usize),
}

/// The part of a line that is needed to tell its kind.
#[derive(Deserialize)]
struct Outline<'a> {
    #[serde(borrow)]
    deleted: Option<Borrowed<'a>>,
    stored: Option<IgnoredAny>,
    recounted: Option<IgnoredAny>,
    dangling: Option<IgnoredAny>,
}

impl Index {
    /// Copies the records that follow the header, and checks that each is JSON.
    pub fn of_copy(text: &mut impl BufRead, copy: &File, header: &Header) -> Result<Self, Failure> {
        let (mut copy, mut line, mut last_mark) = (BufWriter::with_capacity(1 << 16, copy), Vec::new(), Vec::new());
        let (mut index, mut open, mut start, mut is_damaged) = (Self::default(), Vec::<Piece>::new(), 0, false);
        while read_line(text, &mut line).map_err(Failure::Read)? {
            if line.starts_with(b"{\"batch\":") {
                if is_damaged {
                    return Err(Failure::Damaged(index.batches.len() + 1));
                }
                // Without transactions, a batch's counters follow its rows under the same number.
                match index.batches.last_mut().filter(|_| line == last_mark) {
                    Some(batch) => batch.append(&mut open),
                    None => index.batches.push(std::mem::take(&mut open)),
                }
                last_mark.clone_from(&line);
                continue;
            }
            let Some(kind) = index.kind_of(&line, header) else {
                is_damaged |= line != b"\n";
                continue;
            };
            copy.write_all(&line).map_err(Failure::Write)?;
            let end = start + line.len() as u64;
            match open.last_mut().filter(|last| last.kind == kind && end - last.lines.start <= PIECE_BYTES) {
                Some(last) => last.lines.end = end,
                None => open.push(Piece { kind, lines: start..end }),
            }
            start = end;
        }
        copy.flush().map_err(Failure::Write)?;
        Ok(Self { is_cut_short: !open.is_empty() || !line.is_empty() || is_damaged, ..index })
    }

    fn kind_of(&mut self, line: &[u8], header: &Header) -> Option<PieceKind> {
        let outline: Outline = serde_json::from_str(std::str::from_utf8(line).ok()?).ok()?;
        self.has_dangling_keys |= outline.dangling.is_some();
        Some(match outline {
            Outline { deleted: Some(table), .. } => PieceKind::Deleted(header.tables.get_index_of(&*table.0)?),
            Outline { stored: Some(_), .. } => PieceKind::Stored,
            Outline { recounted: Some(_), .. } => PieceKind::Recounted,
            Outline { .. } => PieceKind::Other,
        })
    }
}

/// False at the end, which may come in the middle of a line or of a gzip member.
pub(super) fn read_line(text: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    match text.read_until(b'\n', line) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            line.push(0);
            Ok(false)
        }
        read => read.map(|_| line.ends_with(b"\n")),
    }
}
