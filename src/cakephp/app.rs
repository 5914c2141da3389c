//! Recognises a CakePHP app by the files that each version has.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use crate::base::files;

const PACKAGE: &str = "cakephp/cakephp";

#[derive(Clone, Debug)]
pub struct CakeApp {
    pub major: u8,
    /// Where only a requirement such as `^4.4` is known, the least that it allows.
    pub minor: Option<u8>,
    /// The exact version, where the framework or a lock file is there to say it.
    pub version: Option<String>,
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
                    let app = Self { major, minor: None, version: None, config_folder: folder.join(config), folder };
                    return Some(app.with_installed_version());
                }
            }
        }
        if !root.join("config/bootstrap.php").is_file() {
            return None;
        }
        // Read as text, so that a composer.json with a slip in it does not hide the app.
        let composer = files::read(&root.join("composer.json"), root).ok()?.text().replace("\\/", "/");
        let requirement =
            composer.split_once(&format!("\"{PACKAGE}\"")).map(|(_, rest)| rest.split('"').nth(1).unwrap_or(""));
        let (major, minor) = requirement.and_then(numbers).filter(|(major, _)| *major >= 3).unwrap_or((5, None));
        let mut app = Self::assumed(root, major, minor);
        // An app may have the framework through another package.
        if let Some(version) = app.installed_version() {
            (app.major, app.minor) = numbers(&version).filter(|(major, _)| *major >= 3)?;
            app.version = Some(version);
        }
        (requirement.is_some() || app.version.is_some()).then_some(app)
    }

    /// An app of this version at `root`, whether or not its marker files are there.
    pub fn assumed(root: &Path, major: u8, minor: Option<u8>) -> Self {
        let config = if major == 2 { "Config" } else { "config" };
        let is_below = major <= 2 && !root.join(config).is_dir() && root.join("app").join(config).is_dir();
        let folder = if is_below { root.join("app") } else { root.to_owned() };
        Self { major, minor, version: None, config_folder: folder.join(config), folder }
    }

    /// The same folders, read as another version.
    pub fn with_version(&self, major: u8, minor: Option<u8>) -> Self {
        Self { major, minor, version: None, ..self.clone() }
    }

    /// `2.10.24`, or as much of it as is known: `4.x`.
    pub fn title(&self) -> String {
        self.version.clone().unwrap_or_else(|| format!("{}.x", self.major))
    }

    /// What the app calls `ROOT`.
    pub(super) fn top(&self) -> &Path {
        self.folder.parent().filter(|_| self.major <= 2).unwrap_or(&self.folder)
    }

    /// The folder that holds the framework's VERSION.txt, or would.
    pub(super) fn framework(&self) -> PathBuf {
        let (top, app) = (self.top(), &self.folder);
        let usual = top.join(match self.major {
            1 => "cake",
            2 => "lib/Cake",
            _ => "vendor/cakephp/cakephp",
        });
        let composed =
            [app.join("Vendor"), app.join("vendor"), top.join("vendor"), top.join("Vendor"), top.join("vendors")];
        let mut composed = composed.into_iter().map(|vendor| vendor.join(PACKAGE).join("lib/Cake"));
        composed.find(|folder| self.major == 2 && !usual.is_dir() && folder.is_dir()).unwrap_or(usual)
    }

    fn with_installed_version(mut self) -> Self {
        self.version =
            self.installed_version().filter(|version| numbers(version).is_some_and(|(major, _)| major == self.major));
        self.minor = self.version.as_deref().and_then(numbers).and_then(|(_, minor)| minor);
        self
    }

    fn installed_version(&self) -> Option<String> {
        let read = |path: PathBuf| files::read(&path, &self.folder).ok();
        let stated = read(self.framework().join("VERSION.txt"))
            .and_then(|file| file.text().lines().map(str::trim).rfind(|line| !line.is_empty()).map(str::to_owned));
        let locked = || {
            let lock = read(self.folder.join("composer.lock")).or_else(|| read(self.top().join("composer.lock")))?;
            // Only the one package's object is parsed: the whole file is large, and every command comes here.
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

/// Whether the folder lists this very name: some disks ignore case.
fn lists(folder: &Path, name: &str) -> bool {
    folder.read_dir().is_ok_and(|mut entries| entries.any(|entry| entry.is_ok_and(|entry| entry.file_name() == name)))
}
