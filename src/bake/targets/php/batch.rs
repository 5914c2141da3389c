//! Chooses the files of a run, and renders them.

use std::collections::BTreeMap;

use minijinja::value::Serde;
use minijinja::{Value, context};

use super::adapt::adapt;
use super::link::Linker;
use super::place::{Kind, Place};
use super::sheet::Sheet;
use super::text;
use crate::bake::{File, Job, Part, Templates};
use crate::base::diagnostic::Result;
use crate::base::inflect::RuleSet;

struct Batch<'a> {
    job: &'a Job<'a>,
    version: RuleSet,
    place: &'a Place,
    templates: &'a Templates,
    files: Vec<File>,
}

pub(super) fn bake(job: &Job, templates: &mut Templates, version: RuleSet) -> Result<Vec<File>> {
    let place = Place::new(job, version)?;
    let entities = adapt(job.model, job.dialect, version);
    let linker = Linker { entities: &entities, dialect: job.dialect, version };
    let sheets = entities.iter().map(|entity| Sheet::new(entity.clone(), &linker, job, &place));
    let sheets = sheets.collect::<Result<Vec<_>>>()?;
    let by_table: BTreeMap<&str, &Sheet> = sheets.iter().map(|sheet| (sheet.entity.table.as_str(), sheet)).collect();
    text::add_filters(&mut templates.environment, version);
    templates.environment.add_global("tables", Value::from(Serde(&by_table)));
    templates.environment.add_global("place", Value::from(Serde(&place)));

    let mut batch = Batch { job, version, place: &place, templates, files: Vec::new() };
    // Pages and tests fail without the models and fixtures of the tables that they reach.
    let is_whole = |sheet: &&Sheet| Part::ALL.iter().all(|part| job.wants(&sheet.entity, *part));
    let reached: Vec<&String> = sheets.iter().filter(is_whole).flat_map(|sheet| &sheet.reach).collect();

    for sheet in &sheets {
        let wants = |kind: Kind| {
            job.wants(&sheet.entity, kind.part())
                || reached.contains(&&sheet.entity.table) && !job.out.join(place.path(kind, &sheet.model)).exists()
        };
        if wants(Kind::Model) {
            batch.model(sheet)?;
        }
        if wants(Kind::Fixture) && !sheet.entity.is_view {
            batch.add(sheet, Kind::Fixture, &sheet.model, "fixture.php.jinja", context! {})?;
        }
        batch.web(sheet)?;
    }

    Ok(batch.files)
}

impl Batch<'_> {
    fn model(&mut self, sheet: &Sheet) -> Result<()> {
        self.share(Kind::Behavior, "Integrity", "integrity.php.jinja")?;
        if sheet.entity.slug.is_some() {
            self.share(Kind::Behavior, "UniqueSlug", "unique_slug.php.jinja")?;
        }
        if self.version == RuleSet::Classic {
            return self.add(sheet, Kind::Model, &sheet.model, "model.php.jinja", context! {});
        }
        self.add(sheet, Kind::Model, &sheet.model, "table.php.jinja", context! {})?;
        let class = &sheet.entity.names.class;
        if self.job.wants(&sheet.entity, Part::Model)
            || !self.job.out.join(self.place.path(Kind::Entity, class)).exists()
        {
            self.add(sheet, Kind::Entity, class, "entity.php.jinja", context! {})?;
        }
        for column in &sheet.columns {
            if let Some(class) = &column.field.enum_class {
                self.add(sheet, Kind::Enum, class, "enum.php.jinja", Value::from(Serde(column)))?;
            }
        }
        Ok(())
    }

    /// The controller, its pages and the tests.
    fn web(&mut self, sheet: &Sheet) -> Result<()> {
        let wants = |part| self.job.wants(&sheet.entity, part);
        let (controller, pages, tests) = (wants(Part::Controller), wants(Part::Template), wants(Part::Test));
        let prefixes = match self.version {
            RuleSet::Classic if controller || tests => self.place.action_prefixes(self.job, &sheet.controller)?,
            _ => Vec::new(),
        };
        let prefixes = Value::from(Serde(&prefixes));
        if controller && self.version == RuleSet::Classic {
            self.share(Kind::Behavior, "Integrity", "integrity.php.jinja")?;
        }
        if pages {
            self.share(Kind::Helper, "Record", "helper.php.jinja")?;
        }
        if controller {
            self.add(sheet, Kind::Controller, &sheet.controller, "controller.php.jinja", prefixes.clone())?;
        }
        for page in sheet.pages.iter().filter(|_| pages) {
            let template = match *page {
                "index" => "index.php.jinja",
                "view" => "view.php.jinja",
                _ => "form.php.jinja",
            };
            self.add(sheet, Kind::Page(page), &sheet.controller, template, Value::from(*page))?;
        }
        if tests && !sheet.entity.is_view {
            self.add(sheet, Kind::ModelTest, &sheet.model, "model_test.php.jinja", context! {})?;
            self.add(sheet, Kind::ControllerTest, &sheet.controller, "controller_test.php.jinja", prefixes)?;
        }
        Ok(())
    }

    /// A class that the files of all tables use.
    fn share(&mut self, kind: Kind, name: &str, template: &str) -> Result<()> {
        let path = self.place.path(kind, name);
        if !self.files.iter().any(|file| file.path == path) {
            self.files.push(File::new(path, text::tidy(&self.templates.render(template, context! {})?)));
        }
        Ok(())
    }

    /// `subject` is what tells this file from the table's others of its kind.
    fn add(&mut self, sheet: &Sheet, kind: Kind, name: &str, template: &str, subject: impl Into<Value>) -> Result<()> {
        let source = self
            .templates
            .render(template, context! { table => sheet.entity.table.as_str(), subject => subject.into() })?;
        self.files.push(File::new(self.place.path(kind, name), text::tidy(&source)).of(&sheet.entity, kind.part()));
        Ok(())
    }
}
