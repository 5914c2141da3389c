//! The app around a PHP migration. It is booted once, and each evaluation starts from a copy.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::base::diagnostic::{Result, Spanned};
use crate::base::inflect::Inflector;
use crate::cakephp::{AppPhp, CakeApp, Runtime, Version};
use crate::config::Config;
use crate::migrate::source::phinx::Runner;
use crate::php::{NoHost, Value};

pub(crate) struct PhpApp {
    pub root: PathBuf,
    /// `migrate.runner` in cake.yml.
    pub stated_runner: Result<Option<Spanned<String>>>,
    pub(in crate::migrate::source) runner: OnceCell<Result<Runner>>,
    cakephp: Option<CakeApp>,
    env: BTreeMap<String, String>,
    inflector: Result<Inflector>,
    /// With the name of the time zone that the app sets.
    booted: OnceCell<Result<(AppPhp, Value)>>,
}

impl PhpApp {
    /// Reads no file yet.
    pub fn of(config: &Config) -> Self {
        Self {
            root: config.root.clone(),
            stated_runner: config.sections.migrate.runner.get().cloned(),
            runner: OnceCell::new(),
            cakephp: config.cakephp.clone(),
            env: config.env().clone(),
            inflector: config.inflector(None),
            booted: OnceCell::new(),
        }
    }

    fn boot(&self) -> Result<(AppPhp, Value)> {
        let (root, env, inflector) = (&self.root, self.env.clone(), self.inflector.clone()?);
        let Some(app) = &self.cakephp else {
            let runtime = Runtime::new(&CakeApp::assumed(root, Version::NEWEST), root, inflector);
            return Ok((AppPhp::new(root, env, runtime), Value::Null));
        };
        let (mut php, booted) = app.boot(root, env, inflector, Vec::new(), &mut NoHost);
        php.finish()?;
        php.reset_limits();
        let zone = php.read(booted.timezone).at("zone");
        Ok((php, zone))
    }

    fn state(&self) -> Result<&(AppPhp, Value)> {
        self.booted.get_or_init(|| self.boot()).as_ref().map_err(Clone::clone)
    }

    pub(in crate::migrate::source) fn booted(&self) -> Result<AppPhp> {
        Ok(self.state()?.0.clone())
    }

    /// Null if the app sets none.
    pub(super) fn time_zone(&self) -> Result<Value> {
        Ok(self.state()?.1.clone())
    }
}
