//! The app's settings: its root, `cake.yml`, the environment, and a CakePHP app's own config.

mod cakephp;
mod choice;
mod connection;
mod names;
mod relations;
mod sections;
mod shape;
mod url;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use crate::base::diagnostic::{Diagnostic, Result, Spanned};
use crate::base::inflect::{Inflector, Overrides, Version};
use crate::base::time::Zone;
use crate::base::yaml::{self, Entry, Node};
use crate::base::{dotenv, expand, files};
use crate::cakephp::CakeApp;

pub use crate::base::dotenv::Env;
pub use choice::Choice;
pub use connection::{Connection, Engine, Origin, Secret, Tls, TlsMode};
pub use names::{CONNECTION_VARIABLE, names_several};
pub use relations::{CounterSetting, RelationSetting};

const FILE_STEM: &str = "cake";

pub struct Config {
    /// Absolute.
    pub root: PathBuf,
    pub cakephp: Option<CakeApp>,
    env: Env,
    /// `cake.yml`, with every key checked and no variable expanded.
    file: Option<(PathBuf, Node)>,
    app_settings: OnceLock<Result<cakephp::Settings>>,
    chosen: Mutex<Option<(String, Connection)>>,
}

impl Config {
    /// Loads the app at `app`, or else the nearest one from `current` upward.
    pub fn load(app: Option<&Path>, current: &Path, env: Env) -> Result<Self> {
        let root = find_root(app, current)?;
        let file = match files::find_yaml(&root, FILE_STEM)? {
            None => None,
            Some(path) => {
                let node = yaml::strict(&files::read(&path, &root)?.confidential())?;
                node.entries()?;
                sections::FILE.check(&node)?;
                Some((path, node))
            }
        };
        Ok(Self {
            cakephp: CakeApp::detect(&root),
            root,
            env,
            file,
            app_settings: OnceLock::new(),
            chosen: Mutex::new(None),
        })
    }

    pub fn env(&self) -> &Env {
        &self.env
    }

    /// Where `cake.yml` is, or would be.
    pub fn file_path(&self) -> PathBuf {
        self.file.as_ref().map_or_else(|| self.root.join("cake.yml"), |(path, _)| path.clone())
    }

    /// A top-level section as written, with its variables not yet expanded.
    pub fn raw_section(&self, name: &str) -> Option<&Node> {
        self.file.as_ref()?.1.keyed().ok()?.get(name)
    }

    /// A top-level section, with its variables expanded.
    pub fn section(&self, name: &str) -> Result<Option<Node>> {
        self.raw_section(name).map(|node| self.expand(node)).transpose()
    }

    /// The named entries of a section, such as the rules under `prune`. Pass those that are used
    /// to [`Config::expand`], so that an unset variable in another does no harm.
    pub fn entries(&self, section: &str) -> Result<&[Entry]> {
        self.raw_section(section).map_or(Ok(&[]), Node::entries)
    }

    /// A copy of `node` with `${VAR}` and `${VAR:-default}` replaced in every value.
    pub fn expand(&self, node: &Node) -> Result<Node> {
        expand::node(node, &|name| self.variable(name))
    }

    /// A variable from the environment, or else from `.env` in the app root.
    fn variable(&self, name: &str) -> Result<Option<String>> {
        match self.env.get(name) {
            Some(value) => Ok(Some(value.clone())),
            None => Ok(self.dotenv(name)?.map(|found| found.value)),
        }
    }

    fn dotenv(&self, name: &str) -> Result<Option<Spanned<String>>> {
        let path = self.root.join(".env");
        // A folder of that name is a Python environment.
        if !is_present(&path) || path.is_dir() {
            return Ok(None);
        }
        Ok(dotenv::parse(&files::read(&path, &self.root)?.confidential(), &self.env)?.remove(name))
    }

    /// An entry of `paths:`, made absolute.
    pub fn path(&self, key: &str) -> Result<Option<Spanned<PathBuf>>> {
        let Some(paths) = self.raw_section("paths") else { return Ok(None) };
        paths.keyed()?.read(key, |node| {
            Ok(Spanned { value: self.root.join(self.expand(node)?.text()?), place: node.place.clone() })
        })
    }

    /// The zone of zone-less date columns and of schedules, if one is known.
    pub fn timezone(&self) -> Result<Option<Zone>> {
        Ok(self.stated_timezone()?.map(|zone| zone.value))
    }

    /// The zone in `cake.yml`, else the one that the CakePHP app certainly sets.
    pub fn stated_timezone(&self) -> Result<Option<Spanned<Zone>>> {
        let Some(node) = self.section("timezone")? else {
            // PHP that cannot be read must not stop a run that got its database elsewhere.
            return Ok(self.cakephp.as_ref().and_then(|app| self.app_settings(app).ok()?.timezone.clone()));
        };
        let value = Zone::named(node.text()?).map_err(|error| error.at(node.place.clone()))?;
        Ok(Some(Spanned { value, place: node.place.clone() }))
    }

    /// The inflector of the app's CakePHP version, or of `version`, with the user's overrides.
    pub fn inflector(&self, version: Option<Version>) -> Result<Inflector> {
        let mut overrides = Overrides::default();
        if let Some(section) = self.section("inflections")? {
            let fields = section.keyed()?;
            for entry in fields.read("irregular", Node::entries)?.unwrap_or_default() {
                overrides.irregular.push((entry.key.value.to_lowercase(), entry.value.text()?.to_lowercase()));
            }
            for word in fields.get("uncountable").map(Node::one_or_many).unwrap_or_default() {
                overrides.uncountable.push(word.text()?.to_lowercase());
            }
        }
        let old_app = self.cakephp.as_ref().is_some_and(|app| app.major <= 2);
        Ok(Inflector::new(version.unwrap_or(if old_app { Version::Cake2 } else { Version::Cake5 }), overrides))
    }
}

fn find_root(app: Option<&Path>, current: &Path) -> Result<PathBuf> {
    let Some(app) = app else {
        let is_root = |folder: &&Path| {
            !matches!(files::find_yaml(folder, FILE_STEM), Ok(None)) || CakeApp::detect(folder).is_some()
        };
        return Ok(current.ancestors().find(is_root).unwrap_or(current).to_owned());
    };
    let why = match current.join(app).canonicalize() {
        Ok(root) if root.is_dir() => return Ok(root),
        Ok(_) => "it is not a folder".to_owned(),
        Err(error) => files::reason(&error),
    };
    Err(Diagnostic::input(format!("cannot use {} as the app: {why}", app.display()))
        .hint("give `--app` the folder that holds cake.yml or the CakePHP app"))
}

/// A broken link counts: a source that cannot be read must fail, not be passed over.
fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}
