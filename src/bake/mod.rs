//! Code from the schema: a [`model`] is inferred, a [`Target`] turns it into files, and a [`BakePlan`]
//! says what writing them would do.

pub mod model;
mod project;
mod record;
mod settings;
mod targets;
mod templates;
mod writer;

use std::path::PathBuf;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::model::AppModel;

use model::{AccessSummary, Model, Sources};
pub use project::{baked_routes, project};
use record::BakeRecord;
pub use settings::{Settings, TargetName};
pub use targets::{BakeJob, File, Owner, Part, Survey, Target};
pub use templates::{Templates, eject};
pub use writer::{BakePlan, FileAction, FileStep};

/// What the user asked for.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub parts: Vec<Part>,
    /// Tables or models. None means all.
    pub names: Vec<String>,
    pub prefix: Option<String>,
    pub plugin: Option<String>,
    pub force: bool,
    /// The plan is only checked, as by `--check`, and not written.
    pub check: bool,
}

/// The model of a schema, ready to be rendered for one target.
pub struct Generator<'a> {
    pub model: Model,
    pub out: PathBuf,
    enforces_access: bool,
    app: &'a AppModel<'a>,
    settings: &'a Settings,
    target: Box<dyn Target>,
}

impl<'a> Generator<'a> {
    pub fn new(app: &'a AppModel, settings: &'a Settings) -> Result<Self> {
        let (schema, dialect, config, graph) = (&app.schema, app.dialect, app.config, app.graph()?);
        let target = settings.target.target();
        let inflector = &config.inflector(target.inflections())?;
        let mut model = Model::infer(Sources { schema, dialect, graph, app, inflector, naming: target.as_ref() })?;
        if model.entities.is_empty() {
            return Err(Diagnostic::input("the database has no tables to bake")
                .hint("check the connection with `cake config`, or run `cake migrate`"));
        }
        let warnings = target.warnings(&model);
        model.warnings.extend(warnings);
        let out = settings.out.clone().unwrap_or_else(|| target.default_out(config));
        let Survey { enforces_access, warnings } = target.survey(&model, &out, config)?;
        model.warnings.extend(warnings);
        Ok(Self { model, out, enforces_access, app, settings, target })
    }

    /// The rules that the baked app follows, if it has any.
    pub fn access(&self, request: &Request) -> Option<AccessSummary> {
        self.model.access_summary(&request.names, &self.app.schema).filter(|_| self.enforces_access)
    }

    /// Renders every file and compares it with the disk. Nothing is written.
    pub fn plan(&self, request: &Request) -> Result<BakePlan> {
        let record = BakeRecord::read(&self.out, &self.app.config.root)?;
        let chosen = request.names.iter().map(|name| Ok(self.model.find(name)?.table.clone()));
        let job = BakeJob {
            model: &self.model,
            schema: &self.app.schema,
            config: self.app.config,
            dialect: self.app.dialect,
            out: &self.out,
            prefix: request.prefix.as_deref(),
            plugin: request.plugin.as_deref(),
            connection: &self.app.connection.name,
            enforces_access: self.enforces_access,
            shares_its_folder: self.target.shares_its_folder(),
            target: self.settings.target,
            parts: &request.parts,
            chosen: chosen.collect::<Result<_>>()?,
            record: &record,
        };
        let mut templates = Templates::load(self.settings.target, &self.app.config.root)?;
        let files = self.target.bake(&job, &mut templates)?;
        let mut plan = BakePlan::new(&job, files, &self.settings.keep, request.force)?;
        if request.check && job.shares_its_folder {
            plan.leave_out_what_bake_never_wrote(&job);
        }
        Ok(plan)
    }
}
