//! The files that the app keeps beside its database: uploads, its key, ended sessions and old addresses.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use sha2::{Digest, Sha256};

use super::value::hex;
use super::{console, password};

/// The version of the layout below it.
const LAYOUT: &str = "v1";

static FOLDER: OnceLock<PathBuf> = OnceLock::new();

/// Takes the place of `STORAGE_DIR`, if it is called before any file is used.
pub fn use_folder(folder: PathBuf) {
    let _ = FOLDER.set(folder);
}

/// `name` must not come from a request.
pub fn path(kind: &str, name: &str) -> PathBuf {
    root().join(kind).join(name)
}

fn root() -> PathBuf {
    let stated = || console::located("STORAGE_DIR").map(|(path, base)| Path::new(base).join(path));
    FOLDER.get_or_init(|| stated().unwrap_or_else(|| "storage".into())).join(LAYOUT)
}

/// A name for any text.
pub fn name_for(text: &str) -> String {
    hex(&Sha256::digest(text))
}

/// Writes the file whole or not at all. Only the app's own user can read it.
pub fn write(kind: &str, name: &str, bytes: &[u8]) -> io::Result<()> {
    let draft = path(kind, &format!(".{}", password::token().map_err(io::Error::other)?));
    let written = make_folder(&path(kind, "")).and_then(|()| {
        let mut file = fs::File::create_new(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path(kind, name))
    });
    written.map_err(|error| {
        let _ = fs::remove_file(&draft);
        io::Error::other(format!("cannot write to {}: {error}", root().display()))
    })
}

fn make_folder(folder: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    let ignore = root().join(".gitignore");
    if ignore.exists() { Ok(()) } else { fs::write(ignore, "*\n") }
}
