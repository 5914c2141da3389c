//! Reads text files as people save them, and replaces files so that a kill leaves old or new.

mod names;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::base::diagnostic::{Diagnostic, Result, Source};

pub use names::{find_yaml, meant_as_yaml, misnamed, yaml_stem};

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
    let unreadable = |why: String| Diagnostic::input(format!("cannot read {name}: {why}"));
    // Most files then take one read.
    let mut bytes = Vec::with_capacity(4096);
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(reason(&error)))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(unreadable(format!("it is larger than {} MiB", MAX_BYTES >> 20)).hint("split it"));
    }
    let text = decode(bytes).map_err(|why| unreadable(why.to_owned()).hint("save it as UTF-8"))?;
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
    Ok(Source::new(name, text))
}

/// A path as messages give it: from `root` if it lies below that.
pub fn shown(path: &Path, root: &Path) -> String {
    let below = path.strip_prefix(root).ok().filter(|rest| !rest.as_os_str().is_empty());
    below.unwrap_or(path).display().to_string()
}

/// The system's words for an error, less the number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let text = match bytes.as_slice() {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => match String::from_utf8(bytes) {
            Ok(text) => text,
            // Reading a mixture as Windows-1252 would garble its UTF-8 parts in silence.
            Err(error) if error.as_bytes().utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => {
                return Err("it mixes UTF-8 with another encoding");
            }
            Err(error) => error.as_bytes().iter().map(|byte| windows_1252(*byte)).collect(),
        },
    };
    if text.contains('\0') {
        return Err("it is not a text file");
    }
    Ok(text.strip_prefix('\u{FEFF}').map(str::to_owned).unwrap_or(text))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok().filter(|_| odd.is_empty()).ok_or("it is damaged UTF-16")
}

fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";
    let special = byte.checked_sub(0x80).and_then(|at| FROM_0X80.chars().nth(at.into()));
    special.unwrap_or(char::from(byte))
}

/// Replaces or creates a file, and its folder, in one step. An existing file keeps its mode, and a
/// symbolic link stays one.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let write = || -> io::Result<()> {
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(Path::new("/"));
        fs::create_dir_all(folder)?;
        // Made with `File::create_new`, the file gets the usual mode and not tempfile's 0600.
        let mut file = tempfile::Builder::new().prefix(".cake-").make_in(folder, |path| File::create_new(path))?;
        if let Ok(old) = fs::metadata(&path) {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.write_all(contents)?;
        file.as_file().sync_all()?;
        file.persist(&path)?;
        File::open(folder)?.sync_all()
    };
    write().map_err(|error| Diagnostic::failed(format!("cannot write {}: {}", path.display(), reason(&error))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_save_a_file_gives_the_same_text() {
        let clean = "name: café €\nb: 1\n";
        let wide = |unit: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
            format!("{mark}{clean}").encode_utf16().flat_map(unit).collect()
        };
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.yml");
        for bytes in [
            format!("\u{FEFF}{clean}").into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            b"name: caf\xE9 \x80\nb: 1\n".to_vec(),
            wide(u16::to_le_bytes, "\u{FEFF}"),
            wide(u16::to_be_bytes, "\u{FEFF}"),
            wide(u16::to_le_bytes, ""),
        ] {
            write_atomically(&path, &bytes).unwrap();
            let source = read(&path, folder.path()).unwrap();
            assert_eq!((source.name(), source.text()), ("a.yml", clean));
        }
    }

    #[test]
    fn mixed_encodings_are_refused() {
        assert_eq!(decode(b"caf\xC3\xA9 caf\xE9".to_vec()), Err("it mixes UTF-8 with another encoding"));
    }
}
