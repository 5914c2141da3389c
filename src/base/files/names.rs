//! YAML files under the names that people give them: `.yml` or `.yaml`, in any letter case.

use std::path::{Path, PathBuf};

use crate::base::diagnostic::{Diagnostic, Result};

/// The name without its extension, if it is a YAML file. Editors' backup and lock files (`a.yml~`, `a.yml.bak`,
/// `.#a.yml`, `._a.yml`, `~$a.yml`) do not count.
pub fn yaml_stem(name: &str) -> Option<&str> {
    let (stem, ending) = name.rsplit_once('.')?;
    let is_yaml = ["yml", "yaml"].iter().any(|yaml| ending.eq_ignore_ascii_case(yaml));
    (is_yaml && !stem.starts_with(['.', '~', '#'])).then_some(stem)
}

/// The name that was meant, where Notepad or TextEdit has put `.txt` after it.
pub fn meant_as_yaml(name: &str) -> Option<&str> {
    let (meant, ending) = name.rsplit_once('.')?;
    yaml_stem(meant).filter(|_| ending.eq_ignore_ascii_case("txt")).map(|_| meant)
}

pub fn misnamed(shown: &str, meant: &str) -> Diagnostic {
    Diagnostic::input(format!("{shown} ends in .txt, so it is not read"))
        .hint(format!("rename it to {meant}, or remove it"))
}

/// The one YAML file in `folder` with this stem. A broken symlink counts: a file that cannot be read must fail, not be
/// skipped.
pub fn find_yaml(folder: &Path, stem: &str) -> Result<Option<PathBuf>> {
    let mut names: Vec<String> = match folder.read_dir() {
        Ok(entries) => entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect(),
        // A folder's permissions may allow opening its files but not listing them.
        Err(_) => [format!("{stem}.yml"), format!("{stem}.yaml")]
            .into_iter()
            .filter(|name| folder.join(name).symlink_metadata().is_ok())
            .collect(),
    };
    names.sort();
    let fits = |name: &str| yaml_stem(name).is_some_and(|found| found.eq_ignore_ascii_case(stem));
    let mut found = names.iter().filter(|name| fits(name));
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(Some(folder.join(only))),
        (Some(one), Some(other)) => {
            Err(Diagnostic::input(format!("{} holds both {one} and {other}", folder.display()))
                .hint("keep one of them"))
        }
        (None, _) => names
            .iter()
            .find_map(|name| Some((name, meant_as_yaml(name).filter(|meant| fits(meant))?)))
            .map_or(Ok(None), |(name, meant)| Err(misnamed(&folder.join(name).display().to_string(), meant))),
    }
}
