//! The `cakephp5` and `cakephp2` targets.

mod adapt;
mod association;
mod column;
mod paths;
mod render;
mod table;
mod text;
mod words;

use std::path::PathBuf;

use crate::bake::model::{Model, Naming};
use crate::bake::{BakeJob, Embedded, File, Target, Templates};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::RuleSet;
use crate::config::Config;
use crate::embed;

struct CakePhp(RuleSet);

pub(in crate::bake) fn target(version: RuleSet) -> Box<dyn Target> {
    Box::new(CakePhp(version))
}

impl Naming for CakePhp {
    fn vetoes_class(&self, class: &str) -> bool {
        words::is_php_keyword(class)
            || match self.0 {
                RuleSet::Classic => words::is_global_class(class),
                RuleSet::Modern => words::is_imported_class(class),
            }
    }

    fn vetoes_case(&self, case: &str) -> bool {
        case == "Class"
    }

    fn refuses_table(&self, name: &str, columns: &[&str]) -> Option<&'static str> {
        adapt::refusal(name, columns, self.0)
    }
}

impl Target for CakePhp {
    fn templates(&self) -> Embedded {
        match self.0 {
            RuleSet::Modern => embed!("cakephp5":
                "macros.jinja", "table.php.jinja", "entity.php.jinja", "enum.php.jinja",
                "integrity.php.jinja", "unique_slug.php.jinja", "helper.php.jinja",
                "controller.php.jinja", "index.php.jinja", "view.php.jinja", "form.php.jinja",
                "fixture.php.jinja", "model_test.php.jinja", "controller_test.php.jinja",
            ),
            RuleSet::Classic => embed!("cakephp2":
                "macros.jinja", "model.php.jinja", "integrity.php.jinja", "unique_slug.php.jinja", "helper.php.jinja",
                "controller.php.jinja", "index.php.jinja", "view.php.jinja", "form.php.jinja",
                "fixture.php.jinja", "model_test.php.jinja", "controller_test.php.jinja",
            ),
        }
    }

    fn inflections(&self) -> Option<RuleSet> {
        Some(self.0)
    }

    fn default_out(&self, config: &Config) -> PathBuf {
        config.cakephp.as_ref().map_or(&config.root, |app| &app.folder).clone()
    }

    fn warnings(&self, model: &Model) -> Vec<Diagnostic> {
        adapt::warnings(model, self.0)
    }

    fn bake(&self, job: &BakeJob, templates: &mut Templates) -> Result<Vec<File>> {
        render::bake(job, templates, self.0)
    }
}
