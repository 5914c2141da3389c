//! Recognises a CakePHP app by the files that each version has.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::Version;
use crate::base::files;

const PACKAGE: &str = "cakephp/cakephp";

#[derive(Clone, Debug)]
pub struct CakeApp {
    pub version: Version,
    /// False where the app's files name no supported version, so that only the major number can be trusted.
    pub is_version_known: bool,
    /// Such as `2.10.24`, where the framework or a lock file is there to say it.
    pub release: Option<String>,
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
                    let app = Self::in_folder(folder, Version { major, minor: 0 });
                    let installed = app.installed_release().and_then(|release| Some((numbers(&release)?, release)));
                    let (numbers, release) = installed.filter(|((found, _), _)| *found == major).unzip();
                    return Some(app.with_numbers(numbers.unwrap_or((major, None)), release));
                }
            }
        }
        if !root.join("config/bootstrap.php").is_file() {
            return None;
        }
        // Read as text, so that a composer.json with a syntax error does not hide the app.
        let composer = files::read(&root.join("composer.json"), root).ok()?.text().replace("\\/", "/");
        let requirement =
            composer.split_once(&format!("\"{PACKAGE}\"")).map(|(_, rest)| rest.split('"').nth(1).unwrap_or(""));
        let (major, minor) = requirement.and_then(numbers).filter(|(major, _)| *major >= 3).unwrap_or((5, None));
        let app = Self::in_folder(root.to_owned(), Version { major, minor: 0 });
        // An app may have the framework through another package.
        if let Some(release) = app.installed_release() {
            return Some(app.with_numbers(numbers(&release).filter(|(major, _)| *major >= 3)?, Some(release)));
        }
        // A requirement such as `^4.3` installs the last 4.x.
        let range = requirement?;
        let is_open = range.starts_with(['^', '>']) || (range.starts_with('~') && range.matches('.').count() == 1);
        Some(app.with_numbers((major, minor.filter(|_| !is_open)), None))
    }

    /// An app of this version at `root`, whether or not its marker files are there.
    pub fn assumed(root: &Path, version: Version) -> Self {
        let has_config = |folder: &Path| version.config_folder(folder).is_dir();
        let is_below = version.is_classic() && !has_config(root) && has_config(&root.join("app"));
        Self::in_folder(if is_below { root.join("app") } else { root.to_owned() }, version)
    }

    fn in_folder(folder: PathBuf, version: Version) -> Self {
        Self { version, is_version_known: true, release: None, config_folder: version.config_folder(&folder), folder }
    }

    fn with_numbers(self, (major, minor): (u8, Option<u8>), release: Option<String>) -> Self {
        // 1.2 and 1.3 differ too much to assume the latest minor version.
        let known = Version::new(major, minor).filter(|_| major > 1 || minor.is_some());
        Self {
            version: known.unwrap_or(Version { major, minor: 0 }),
            is_version_known: known.is_some(),
            release,
            ..self
        }
    }

    /// `2.10.24`, or as much of it as is known: `4.x`.
    pub fn title(&self) -> String {
        self.release.clone().unwrap_or_else(|| format!("{}.x", self.version.major))
    }

    /// What the app calls `ROOT`.
    pub(super) fn top(&self) -> &Path {
        self.folder.parent().filter(|_| self.version.is_classic()).unwrap_or(&self.folder)
    }

    /// The folder that holds the framework's VERSION.txt, or would.
    pub(super) fn core_folder(&self) -> PathBuf {
        let (top, app) = (self.top(), &self.folder);
        let usual = top.join(match self.version.major {
            1 => "cake",
            2 => "lib/Cake",
            _ => "vendor/cakephp/cakephp",
        });
        let composed =
            [app.join("Vendor"), app.join("vendor"), top.join("vendor"), top.join("Vendor"), top.join("vendors")];
        let mut composed = composed.into_iter().map(|vendor| vendor.join(PACKAGE).join("lib/Cake"));
        composed.find(|folder| self.version.major == 2 && !usual.is_dir() && folder.is_dir()).unwrap_or(usual)
    }

    fn installed_release(&self) -> Option<String> {
        let read = |path: PathBuf| files::read(&path, &self.folder).ok();
        let stated = read(self.core_folder().join("VERSION.txt"))
            .and_then(|file| file.text().lines().map(str::trim).rfind(|line| !line.is_empty()).map(str::to_owned));
        let locked = || {
            let lock = read(self.folder.join("composer.lock")).or_else(|| read(self.top().join("composer.lock")))?;
            // Only the one package's object is parsed: the whole file is large, and this runs for every command.
            let name = lock.text().find(&format!("\"name\": \"{PACKAGE}\""))?;
            let object = &lock.text()[lock.text()[..name].rfind('{')?..];
            let package = serde_json::Deserializer::from_str(object).into_iter::<Json>().next()?.ok()?;
            Some(package["version"].as_str()?.trim_start_matches('v').to_owned())
        };
        stated.or_else(locked).filter(|version| version.starts_with(|c: char| c.is_ascii_digit()))
    }
}

/// The first major and minor number in a version or requirement.
fn numbers(text: &str) -> Option<(u8, Option<u8>)> {
    let digits = text.trim_start_matches(|c: char| !c.is_ascii_digit());
    let mut parts = digits.split(|c: char| !c.is_ascii_digit() && c != '.').next()?.split('.');
    Some((parts.next()?.parse().ok()?, parts.next().and_then(|minor| minor.parse().ok())))
}

/// Whether the folder has an entry with exactly this name. Some file systems ignore case.
fn lists(folder: &Path, name: &str) -> bool {
    folder.read_dir().is_ok_and(|mut entries| entries.any(|entry| entry.is_ok_and(|entry| entry.file_name() == name)))
}
