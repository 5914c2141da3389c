//! Chooses the files of a run, and renders them.

use std::collections::BTreeMap;

use minijinja::value::Serde;
use minijinja::{Value, context};

use super::adapt::adapt;
use super::association::Linker;
use super::paths::{FileKind, Paths};
use super::table::TableContext;
use super::text;
use crate::bake::{BakeJob, File, Part, Templates};
use crate::base::diagnostic::Result;
use crate::base::inflect::RuleSet;

struct Renderer<'a> {
    job: &'a BakeJob<'a>,
    version: RuleSet,
    paths: &'a Paths,
    templates: &'a Templates,
    files: Vec<File>,
}

pub(super) fn bake(job: &BakeJob, templates: &mut Templates, version: RuleSet) -> Result<Vec<File>> {
    let paths = Paths::new(job, version)?;
    let entities = adapt(job.model, job.dialect, version);
    let linker = Linker { entities: &entities, dialect: job.dialect, version };
    let tables = entities.iter().map(|entity| TableContext::new(entity.clone(), &linker, job, &paths));
    let tables = tables.collect::<Result<Vec<_>>>()?;
    let by_table: BTreeMap<&str, &TableContext> =
        tables.iter().map(|table| (table.entity.table.as_str(), table)).collect();
    text::add_filters(&mut templates.environment, version);
    templates.environment.add_global("tables", Value::from(Serde(&by_table)));
    templates.environment.add_global("place", Value::from(Serde(&paths)));

    let mut renderer = Renderer { job, version, paths: &paths, templates, files: Vec::new() };
    // Pages and tests fail without the models and fixtures of the tables that they reach.
    let is_whole = |table: &&TableContext| Part::ALL.iter().all(|part| job.wants(&table.entity, *part));
    let reached: Vec<&String> = tables.iter().filter(is_whole).flat_map(|table| &table.reach).collect();

    for table in &tables {
        let wants = |kind: FileKind| {
            job.wants(&table.entity, kind.part())
                || reached.contains(&&table.entity.table) && !job.out.join(paths.path(kind, &table.model)).exists()
        };
        if wants(FileKind::Model) {
            renderer.model(table)?;
        }
        if wants(FileKind::Fixture) && !table.entity.is_view {
            renderer.add(table, FileKind::Fixture, &table.model, "fixture.php.jinja", context! {})?;
        }
        renderer.web(table)?;
    }

    Ok(renderer.files)
}

impl Renderer<'_> {
    fn model(&mut self, table: &TableContext) -> Result<()> {
        self.share(FileKind::Behavior, "Integrity", "integrity.php.jinja")?;
        if table.entity.slug.is_some() {
            self.share(FileKind::Behavior, "UniqueSlug", "unique_slug.php.jinja")?;
        }
        if self.version == RuleSet::Classic {
            return self.add(table, FileKind::Model, &table.model, "model.php.jinja", context! {});
        }
        self.add(table, FileKind::Model, &table.model, "table.php.jinja", context! {})?;
        let class = &table.entity.names.class;
        if self.job.wants(&table.entity, Part::Model)
            || !self.job.out.join(self.paths.path(FileKind::Entity, class)).exists()
        {
            self.add(table, FileKind::Entity, class, "entity.php.jinja", context! {})?;
        }
        for column in &table.columns {
            if let Some(class) = &column.field.enum_class {
                self.add(table, FileKind::Enum, class, "enum.php.jinja", Value::from(Serde(column)))?;
            }
        }
        Ok(())
    }

    /// The controller, its pages and the tests.
    fn web(&mut self, table: &TableContext) -> Result<()> {
        let wants = |part| self.job.wants(&table.entity, part);
        let (controller, pages, tests) = (wants(Part::Controller), wants(Part::Template), wants(Part::Test));
        let prefixes = match self.version {
            RuleSet::Classic if controller || tests => self.paths.action_prefixes(self.job, &table.controller)?,
            _ => Vec::new(),
        };
        let prefixes = Value::from(Serde(&prefixes));
        if controller && self.version == RuleSet::Classic {
            self.share(FileKind::Behavior, "Integrity", "integrity.php.jinja")?;
        }
        if pages {
            self.share(FileKind::Helper, "Record", "helper.php.jinja")?;
        }
        if controller {
            self.add(table, FileKind::Controller, &table.controller, "controller.php.jinja", prefixes.clone())?;
        }
        for page in table.pages.iter().filter(|_| pages) {
            let template = match *page {
                "index" => "index.php.jinja",
                "view" => "view.php.jinja",
                _ => "form.php.jinja",
            };
            self.add(table, FileKind::Page(page), &table.controller, template, Value::from(*page))?;
        }
        if tests && !table.entity.is_view {
            self.add(table, FileKind::ModelTest, &table.model, "model_test.php.jinja", context! {})?;
            self.add(table, FileKind::ControllerTest, &table.controller, "controller_test.php.jinja", prefixes)?;
        }
        Ok(())
    }

    /// A class that the files of all tables use.
    fn share(&mut self, kind: FileKind, name: &str, template: &str) -> Result<()> {
        let path = self.paths.path(kind, name);
        if !self.files.iter().any(|file| file.path == path) {
            self.files.push(File::new(path, text::tidy(&self.templates.render(template, context! {})?)));
        }
        Ok(())
    }

    /// `subject` is what tells this file from the table's others of its kind.
    fn add(
        &mut self,
        table: &TableContext,
        kind: FileKind,
        name: &str,
        template: &str,
        subject: impl Into<Value>,
    ) -> Result<()> {
        let source = self
            .templates
            .render(template, context! { table => table.entity.table.as_str(), subject => subject.into() })?;
        self.files.push(File::new(self.paths.path(kind, name), text::tidy(&source)).of(&table.entity, kind.part()));
        Ok(())
    }
}
