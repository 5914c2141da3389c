//! Reads text files in the common encodings, and replaces files atomically, so that a kill leaves the old file or the
//! new one.

mod names;
mod staged;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::diagnostic::{Diagnostic, Result, Source};

pub use names::{find_yaml, meant_as_yaml, misnamed, yaml_stem};
pub use staged::{StagedFile, unwritable};

/// The largest text file that is read.
pub const MAX_BYTES: u64 = 64 << 20;

/// Reads a text file. Messages name it by its path from `root`, if it lies below that.
///
/// UTF-8, UTF-16 and Windows-1252 (and so Latin-1) are understood; a byte-order mark is dropped,
/// and every line ends in `\n`.
pub fn read(path: &Path, root: &Path) -> Result<Source> {
    read_as(path, shown(path, root))
}

/// Like [`read`], with the name that messages give the file.
pub fn read_as(path: &Path, name: String) -> Result<Source> {
    read_lines(File::open(path), name, 0)
}

/// Like [`read_as`], for the lines that `file` gives, which follow `lines_before` earlier lines.
pub fn read_lines(file: io::Result<impl Read>, name: String, lines_before: usize) -> Result<Source> {
    let unreadable = |why: String| Diagnostic::input(format!("cannot read {name}: {why}"));
    // Most files then take one read.
    let mut bytes = Vec::with_capacity(4096);
    file.and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(reason(&error)))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(unreadable(format!("it is larger than {} MiB", MAX_BYTES >> 20)).hint("split it"));
    }
    let text = decode(&bytes).map_err(|why| unreadable(why.to_owned()).hint("save it as UTF-8"))?;
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
    Ok(Source::part(name, text, lines_before))
}

/// A path as messages give it: from `root` if it lies below that.
pub fn shown(path: &Path, root: &Path) -> String {
    let below = path.strip_prefix(root).ok().filter(|rest| !rest.as_os_str().is_empty());
    below.unwrap_or(path).display().to_string()
}

/// The operating system's message for an error, without its error number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let (encoding, bytes) = match bytes {
        [0xFF, 0xFE, rest @ ..] => (UTF_16LE, rest),
        [0xFE, 0xFF, rest @ ..] => (UTF_16BE, rest),
        [1..=255, 0, ..] => (UTF_16LE, bytes),
        [0, 1..=255, ..] => (UTF_16BE, bytes),
        // Reading a mix of UTF-8 and other bytes as Windows-1252 would silently garble the UTF-8 parts.
        _ if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => (UTF_8, bytes),
        // Always Windows-1252, with no detection: an applied migration must keep its text, and so its checksum.
        _ => (WINDOWS_1252, bytes),
    };
    match encoding.decode_without_bom_handling_and_without_replacement(bytes) {
        None if encoding == UTF_8 => Err("it mixes UTF-8 with another encoding"),
        None => Err("it is damaged UTF-16"),
        Some(text) if text.contains('\0') => Err("it is not a text file"),
        Some(text) => Ok(text.strip_prefix('\u{FEFF}').unwrap_or(&text).to_owned()),
    }
}

/// Replaces or creates a file, and its folder, in one step. An existing file keeps its mode, and a
/// symbolic link stays one.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let write = || {
        let (staged, mut file) = StagedFile::create(path, false)?;
        file.write_all(contents)?;
        file.sync_all()?;
        staged.commit()
    };
    write().map_err(|error| unwritable(path, &error))
}
