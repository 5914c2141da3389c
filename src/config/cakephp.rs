//! Recognises a CakePHP app by the files that each version has.

use std::path::{Path, PathBuf};

use super::{Config, Connection};
use crate::diagnostic::{Diagnostic, Result};
use crate::files;

#[derive(Clone, Debug)]
pub struct CakeApp {
    pub major: u8,
    /// The folder that holds `config_folder`: the root, or `app` below it.
    pub folder: PathBuf,
    /// `config` or `Config`.
    pub config_folder: PathBuf,
}

impl CakeApp {
    pub fn detect(root: &Path) -> Option<Self> {
        for (major, config) in [(1, "config"), (2, "Config")] {
            for folder in [root.to_owned(), root.join("app")] {
                if folder.join(config).join("core.php").is_file() && lists(&folder, config) {
                    return Some(Self { major, config_folder: folder.join(config), folder });
                }
            }
        }
        let config_folder = root.join("config");
        if !config_folder.join("bootstrap.php").is_file() {
            return None;
        }
        let composer = files::read(&root.join("composer.json"), root).ok()?;
        let (_, requirement) = composer.text().split_once("\"cakephp/cakephp\"")?;
        let major = requirement.chars().take_while(|c| !matches!(c, ',' | '}')).find_map(|c| c.to_digit(10));
        Some(Self { major: major.map_or(5, |digit| digit as u8), folder: root.to_owned(), config_folder })
    }

    pub(super) fn connection(&self, _name: &str, config: &Config) -> Result<Connection> {
        let folder = files::shown(&self.config_folder, &config.root);
        Err(Diagnostic::input(format!(
            "this CakePHP app keeps its database settings in PHP, in {folder}, which cake does not read"
        ))
        .hint("give the connection under `connections:` in cake.yml, or pass --database-url"))
    }
}

/// Whether the folder lists this very name: some disks ignore case.
fn lists(folder: &Path, name: &str) -> bool {
    folder.read_dir().is_ok_and(|mut entries| entries.any(|entry| entry.is_ok_and(|entry| entry.file_name() == name)))
}
