//! Chooses the files of a run, and renders them.

use std::collections::BTreeMap;

use minijinja::value::Serde;
use minijinja::{Value, context};

use super::adapt::adapt;
use super::association::Linker;
use super::paths::Paths;
use super::profile::{FileKind, Profile};
use super::rules::LoginContext;
use super::table::TableContext;
use super::text;
use crate::bake::{BakeJob, File, Owner, Part, Templates};
use crate::base::diagnostic::Result;

struct Renderer<'a> {
    job: &'a BakeJob<'a>,
    profile: &'a Profile,
    paths: &'a Paths<'a>,
    templates: &'a Templates,
    files: Vec<File>,
}

pub(super) fn bake(job: &BakeJob, templates: &mut Templates, profile: &Profile) -> Result<Vec<File>> {
    let paths = Paths::new(job, profile)?;
    let entities = adapt(job.model, job.dialect, profile);
    let linker = Linker { entities: &entities, dialect: job.dialect, profile };
    let tables = entities.iter().map(|entity| TableContext::new(entity.clone(), &linker, job, &paths));
    let tables = tables.collect::<Result<Vec<_>>>()?;
    let by_table: BTreeMap<&str, &TableContext> =
        tables.iter().map(|table| (table.entity.table.as_str(), table)).collect();
    text::add_filters(&mut templates.environment, profile.long_arrays);
    templates.environment.add_global("tables", Value::from(Serde(&by_table)));
    templates.environment.add_global("place", Value::from(Serde(&paths)));
    let login = LoginContext::new(job, &entities, &paths, profile)?;
    templates.environment.add_global("login", Value::from(Serde(&login)));

    let mut renderer = Renderer { job, profile, paths: &paths, templates, files: Vec::new() };
    // Pages and tests fail without the models and fixtures of the tables that they reach.
    let is_whole = |table: &&TableContext| Part::ALL.iter().all(|part| job.wants(&table.entity, *part));
    let reached: Vec<&String> = tables.iter().filter(is_whole).flat_map(|table| &table.reach).collect();

    for table in &tables {
        let is_reached = reached.contains(&&table.entity.table);
        let wants = |kind: FileKind| {
            job.wants(&table.entity, kind.part()) || is_reached && is_missing(job, &paths, kind, &table.model)
        };
        if wants(FileKind::Model) && !table.home.is_reused {
            renderer.model(table)?;
        }
        if wants(FileKind::Fixture) && !table.entity.is_view {
            renderer.add(table, FileKind::Fixture, &table.model, "fixture.php.jinja", context! {})?;
        }
        renderer.web(table)?;
    }

    // Pages and tests use the policy too.
    let has_web = |table: &TableContext| {
        [Part::Controller, Part::Template, Part::Test].iter().any(|part| job.wants(&table.entity, *part))
    };
    if login.is_some_and(|login| !login.home.is_reused) && tables.iter().any(has_web) {
        renderer.login()?;
    }
    Ok(renderer.files)
}

fn is_missing(job: &BakeJob, paths: &Paths, kind: FileKind, name: &str) -> bool {
    paths.path(kind, name, "").is_some_and(|path| !job.out.join(path).exists())
}

impl Renderer<'_> {
    fn model(&mut self, table: &TableContext) -> Result<()> {
        self.share(FileKind::Behavior, "Integrity", "integrity.php.jinja")?;
        if table.entity.slug.is_some() {
            self.share(FileKind::Behavior, "UniqueSlug", "unique_slug.php.jinja")?;
        }
        self.add(table, FileKind::Model, &table.model, self.profile.model_template, context! {})?;
        let class = &table.entity.names.class;
        if self.job.wants(&table.entity, Part::Model) || is_missing(self.job, self.paths, FileKind::Entity, class) {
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
        let has_prefixed_actions = !self.profile.namespaces && (controller || tests);
        let prefixes =
            if has_prefixed_actions { self.paths.action_prefixes(self.job, &table.controller)? } else { Vec::new() };
        let prefixes = Value::from(Serde(&prefixes));
        if controller && self.profile.controllers_need_integrity {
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
            self.add(table, FileKind::Page, &table.controller, template, Value::from(*page))?;
        }
        if tests && !table.entity.is_view {
            if !table.home.is_reused {
                self.add(table, FileKind::ModelTest, &table.model, "model_test.php.jinja", context! {})?;
            }
            self.add(table, FileKind::ControllerTest, &table.controller, "controller_test.php.jinja", prefixes)?;
        }
        Ok(())
    }

    fn login(&mut self) -> Result<()> {
        self.share(FileKind::Component, "RowAccess", "access.php.jinja")?;
        self.share(FileKind::LoginController, "Login", "login_controller.php.jinja")?;
        self.share(FileKind::Policy, "RowAccessRules", "access_rules.php.jinja")?;
        let owners_files = self.files.len();
        self.share(FileKind::Policy, "RowAccessPolicy", "access_policy.php.jinja")?;
        self.share(FileKind::LoginPage, "Login", "login.php.jinja")?;
        self.files[owners_files..].iter_mut().for_each(|file| file.owner = Owner::User);
        Ok(())
    }

    /// A class that the files of all tables use.
    fn share(&mut self, kind: FileKind, name: &str, template: &str) -> Result<()> {
        let is_new = |path: &String| !self.files.iter().any(|file| file.path == *path);
        if let Some(path) = self.paths.path(kind, name, "").filter(is_new) {
            self.files.push(File::new(path, text::tidy(&self.templates.render(template, context! {})?)));
        }
        Ok(())
    }

    /// `subject` goes to the template: a page's name, an enum's column, or a controller's action prefixes.
    fn add(
        &mut self,
        table: &TableContext,
        kind: FileKind,
        name: &str,
        template: &str,
        subject: impl Into<Value>,
    ) -> Result<()> {
        let subject = subject.into();
        let Some(path) = self.paths.path(kind, name, subject.as_str().unwrap_or_default()) else { return Ok(()) };
        let source = self.templates.render(template, context! { table => table.entity.table.as_str(), subject })?;
        self.files.push(File::new(path, text::tidy(&source)).of(&table.entity, kind.part()));
        Ok(())
    }
}
