//! The CakePHP targets. Each is a [`Profile`] and its templates.

mod adapt;
mod association;
mod column;
mod paths;
mod profile;
mod render;
mod rules;
mod stamps;
mod survey;
mod table;
mod text;
mod words;

use std::path::{Path, PathBuf};

use crate::bake::model::{Model, Naming};
use crate::bake::{BakeJob, File, Survey, Target, Templates};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::RuleSet;
use crate::config::Config;
use profile::Profile;
pub(in crate::bake) use profile::{CAKEPHP2, CAKEPHP4, CAKEPHP5};

impl Naming for Profile {
    fn vetoes_class(&self, class: &str) -> bool {
        words::is_reserved_class(class, self.reserved_classes)
    }

    fn vetoes_case(&self, case: &str) -> bool {
        case == "Class"
    }

    fn refuses_table(&self, name: &str, columns: &[&str]) -> Option<&'static str> {
        adapt::refusal(name, columns, self)
    }
}

impl Target for Profile {
    fn inflections(&self) -> Option<RuleSet> {
        Some(self.inflections)
    }

    fn default_out(&self, config: &Config) -> PathBuf {
        config.cakephp.as_ref().map_or(&config.root, |app| &app.folder).clone()
    }

    fn warnings(&self, model: &Model) -> Vec<Diagnostic> {
        adapt::warnings(model, self)
    }

    fn survey(&self, model: &Model, out: &Path, config: &Config) -> Result<Survey> {
        survey::survey(model, out, config, self)
    }

    fn shares_its_folder(&self) -> bool {
        true
    }

    fn bake(&self, job: &BakeJob, templates: &mut Templates) -> Result<Vec<File>> {
        render::bake(job, templates, self)
    }
}
