//! The `cakephp5` and `cakephp2` targets.

use std::path::PathBuf;

use super::model::Naming;
use super::{Embedded, File, Job, Target, Templates};
use crate::config::Config;
use crate::diagnostic::{Diagnostic, Result};
use crate::embed;
use crate::inflect::Version;

struct CakePhp(Version);

pub(super) fn target(version: Version) -> Box<dyn Target> {
    Box::new(CakePhp(version))
}

impl Naming for CakePhp {}

impl Target for CakePhp {
    fn templates(&self) -> Embedded {
        match self.0 {
            Version::Cake5 => embed!("cakephp5":),
            Version::Cake2 => embed!("cakephp2":),
        }
    }

    fn inflections(&self) -> Option<Version> {
        Some(self.0)
    }

    fn default_out(&self, config: &Config) -> PathBuf {
        config.cakephp.as_ref().map_or(&config.root, |app| &app.folder).clone()
    }

    fn bake(&self, _: &Job, _: &mut Templates) -> Result<Vec<File>> {
        Err(Diagnostic::input("this target is not built yet"))
    }
}
