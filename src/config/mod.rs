//! The app's settings: its root, `cake.yml`, the environment, and a CakePHP app's own config.

mod cakephp;
mod choice;
mod connection;
mod names;
mod sections;
mod tls;
mod url;
mod variables;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::base::diagnostic::{Diagnostic, Result, Spanned};
use crate::base::files;
use crate::base::inflect::{Inflector, RuleSet};
use crate::base::time::Zone;
use crate::base::yaml;
use crate::cakephp::CakeApp;

pub use crate::base::dotenv::Env;
pub use choice::Choice;
pub use connection::{Connection, Engine, Origin, Secret};
pub use names::{CONNECTION_VARIABLE, names_several};
pub use sections::*;
pub use tls::{Tls, TlsMode};
use variables::Variables;

const FILE_STEM: &str = "cake";

pub struct Config {
    /// Absolute.
    pub root: PathBuf,
    pub cakephp: Option<CakeApp>,
    pub sections: Sections,
    variables: Variables,
    /// Where `cake.yml` is, or would be.
    pub file: PathBuf,
    app_settings: OnceLock<Result<cakephp::Settings>>,
}

impl Config {
    /// Loads the app at `app`, or else the nearest one from `current` upward.
    pub fn load(app: Option<&Path>, current: &Path, env: Env) -> Result<Self> {
        let root = find_root(app, current)?;
        let path = files::find_yaml(&root, FILE_STEM)?;
        let node = path.as_ref().map(|path| yaml::strict(&files::read(path, &root)?.confidential())).transpose()?;
        let variables = Variables::new(env, root.clone());
        Ok(Self {
            cakephp: CakeApp::detect(&root),
            sections: Sections::read(node.as_ref(), &variables)?,
            file: path.unwrap_or_else(|| root.join("cake.yml")),
            root,
            variables,
            app_settings: OnceLock::new(),
        })
    }

    pub fn env(&self) -> &Env {
        &self.variables.env
    }

    /// The zone of zone-less date columns and of schedules, if one is known.
    pub fn timezone(&self) -> Result<Option<Zone>> {
        Ok(self.stated_timezone()?.map(|zone| zone.value))
    }

    /// The zone in `cake.yml`, else the one that the CakePHP app certainly sets.
    pub fn stated_timezone(&self) -> Result<Option<Spanned<Zone>>> {
        // PHP that cannot be read must not stop a run that got its database elsewhere.
        let of_app = || self.app_settings(self.cakephp.as_ref()?).ok()?.timezone.clone();
        Ok(self.sections.timezone.get()?.clone().or_else(of_app))
    }

    /// An inflector with the user's overrides. It follows `rules`, or else the app's CakePHP version.
    pub fn inflector(&self, rules: Option<RuleSet>) -> Result<Inflector> {
        let overrides = self.sections.inflections.get()?.clone();
        let of_app = self.cakephp.as_ref().map(|app| app.version.inflections());
        Ok(Inflector::new(rules.or(of_app).unwrap_or_default(), overrides))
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

/// A broken symlink counts: a source that cannot be read must fail, not be skipped.
fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}
