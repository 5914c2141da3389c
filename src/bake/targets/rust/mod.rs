//! The `rust` target: a crate on axum and sqlx.

mod columns;
mod kept;
mod methods;
mod routes;
mod rules;
mod selection;
mod slugs;
mod syntax;
mod tests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use minijinja::value::Serde;
use minijinja::{Value, context};

use crate::bake::model::{Entity, Model, Naming};
use crate::bake::templates::embedded;
use crate::bake::{BakeJob, File, Part, Survey, Target, Templates};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::Config;

use kept::KeptFiles;
use selection::Selection;

pub(in crate::bake) struct Rust;

/// Each template that is rendered once, where it goes, and whether it is the user's from then on.
const APP_FILES: [(&str, &str, bool); 10] = [
    ("app/Cargo.toml.jinja", "Cargo.toml", true),
    ("app/README.md.jinja", "README.md", true),
    ("app/gitignore", ".gitignore", true),
    ("app/rustfmt.toml.jinja", "rustfmt.toml", true),
    ("app/main.rs", "src/main.rs", true),
    ("app/lib.rs", "src/lib.rs", true),
    ("app/routes.rs", "src/routes.rs", true),
    ("app/site.rs.jinja", "src/site.rs", false),
    ("app/models.rs.jinja", "src/models/mod.rs", false),
    ("app/controllers.rs.jinja", "src/controllers/mod.rs", false),
];

impl Naming for Rust {
    fn finds_rows_by_values(&self) -> bool {
        true
    }

    fn vetoes_class(&self, class: &str) -> bool {
        syntax::TYPES_IN_SCOPE.contains(&class)
    }

    /// Modules are named after the plural class.
    fn vetoes_plural_class(&self, class: &str) -> bool {
        let module = class.to_lowercase();
        syntax::is_keyword(&module) || ["generated", "harness", "login", "main"].contains(&module.as_str())
    }

    /// Other keywords can be written as `r#type`.
    fn vetoes_member(&self, name: &str) -> bool {
        ["self", "super", "crate"].contains(&name)
    }

    fn vetoes_case(&self, case: &str) -> bool {
        case == "Self"
    }

    fn vetoes_url(&self, segment: &str) -> bool {
        ["login", "logout"].contains(&segment)
    }
}

impl Target for Rust {
    fn default_out(&self, config: &Config) -> PathBuf {
        config.root.join("web")
    }

    fn warnings(&self, model: &Model) -> Vec<Diagnostic> {
        let open = || {
            Diagnostic::input("there is no table to log in against, so whoever reaches the app can change its data")
                .hint("add a `users` table with `email` and `password`, and bake again")
        };
        model.login.is_none().then(open).into_iter().collect()
    }

    fn survey(&self, model: &Model, out: &Path, config: &Config) -> Result<Survey> {
        let kept = KeptFiles::read(model, out, &config.root)?;
        Ok(Survey { enforces_access: kept.has_row_policy, warnings: kept.warnings(model) })
    }

    fn bake(&self, job: &BakeJob, templates: &mut Templates) -> Result<Vec<File>> {
        if job.prefix.or(job.plugin).is_some() {
            return Err(Diagnostic::input("--prefix and --plugin are for the CakePHP targets")
                .hint("leave them out, or add --target cakephp5"));
        }
        syntax::add_filters(&mut templates.environment);
        let modules = job.model.entities.iter().map(|entity| (&entity.table, &entity.names.plural));
        templates.environment.add_global("modules", Serde(modules.collect::<BTreeMap<_, _>>()));
        let selection = Selection::new(job);
        let kept = KeptFiles::read(job.model, job.out, &job.config.root)?;
        let mut files = app_files(job, &selection, kept, templates)?;
        files.extend(copied_files(job, kept, templates)?);
        files.push(File::new(
            "routes.yml",
            routes::file(job.model, &selection.having(Part::Controller), kept.takes_uploads),
        ));
        for entity in selection.having(Part::Model) {
            files.extend(table_files(job, entity, &selection, kept, templates)?);
        }
        files.extend(tests::shared_files(job, &selection, templates)?);
        Ok(files)
    }
}

fn app_files(job: &BakeJob, selection: &Selection, kept: KeptFiles, templates: &Templates) -> Result<Vec<File>> {
    let brief = |part| -> Vec<Value> {
        let brief = |entity: &Entity| {
            let enums: Vec<_> = entity.fields.iter().filter_map(|field| field.enum_class.clone()).collect();
            context! { names => Serde(&entity.names), pages => pages(entity).to_vec(), enums }
        };
        selection.having(part).into_iter().map(brief).collect()
    };
    let login = job.model.login.as_ref().and_then(|login| {
        let entity = job.model.entity(&login.table)?;
        Some(context! { columns => Serde(login), module => entity.names.plural.clone() })
    });
    let context = context! {
        package => "web",
        driver => job.dialect.driver(),
        sqlx_features => job.dialect.driver_features().to_vec(),
        needs_regex => slugs::needs_other_rules(job.model),
        timezone => job.config.timezone()?.map_or("UTC", |zone| zone.name()),
        models => brief(Part::Model),
        controllers => brief(Part::Controller),
        table_prefix => job.schema.prefix.clone(),
        admins => rules::admins(job.model),
        has_row_policy => kept.has_row_policy,
        upload_crates => if kept.takes_uploads { kept::UPLOAD_CRATES.to_vec() } else { Vec::new() },
        login,
    };
    let mut files =
        vec![File::new("src/models/generated/mod.rs", templates.render("app/generated.rs.jinja", context.clone())?)];
    // Baking never changes the style of an app's access rules, even if their file is unedited.
    let access = if kept.has_row_policy { "app/access.rs" } else { "app/access_by_table.rs" };
    for (template, path, is_users) in APP_FILES.into_iter().chain([(access, "src/access.rs", true)]) {
        let file = File::new(path, templates.render(template, context.clone())?);
        files.push(if is_users { file.for_the_user() } else { file });
    }
    Ok(files)
}

fn copied_files(job: &BakeJob, kept: KeptFiles, templates: &Templates) -> Result<Vec<File>> {
    let engine = format!("support/engine/{}.rs", job.dialect.driver());
    let media = if kept.takes_uploads { "support/media/files.rs" } else { "support/media/none.rs" };
    let mut files = vec![
        File::new("src/support/engine.rs", templates.verbatim(&engine)?),
        File::new("src/support/media.rs", templates.verbatim(media)?),
    ];
    for (name, _) in embedded("rust") {
        let copy = |path: String| Ok::<_, Diagnostic>(File::new(path, templates.verbatim(name)?));
        match name.split_once('/') {
            Some(("support", rest)) if !rest.starts_with("engine/") && !rest.starts_with("media/") => {
                files.push(copy(format!("src/{name}"))?)
            }
            Some(("pages", "macros.html")) => files.push(copy("templates/macros.html".to_owned())?),
            Some(("pages", page)) => files.push(copy(format!("templates/{page}"))?.for_the_user()),
            Some(("assets", _)) => files.push(copy(name.to_owned())?.for_the_user()),
            _ => {}
        }
    }
    files.extend(slugs::files(job.model));
    Ok(files)
}

fn pages(entity: &Entity) -> &'static [&'static str] {
    match (entity.is_view, entity.key.is_empty()) {
        (true, _) => &["index"],
        (false, true) => &["index", "form"],
        (false, false) => &["index", "view", "form"],
    }
}

fn table_files(
    job: &BakeJob,
    entity: &Entity,
    selection: &Selection,
    kept: KeptFiles,
    templates: &Templates,
) -> Result<Vec<File>> {
    let access = job.model.access_to(entity).filter(|_| kept.has_row_policy);
    let context = context! {
        entity => Serde(entity),
        rules => Serde(access.map(|access| rules::describe(entity, access))),
        has_uploads => kept.takes_uploads && entity.fields.iter().any(|field| field.upload.is_some()),
        columns => Serde(columns::describe(job, entity, kept.takes_uploads)),
        methods => Serde(methods::describe(job.model, entity)),
        slug_maker => entity.slug.as_ref().map(slugs::maker),
        test => Serde(tests::describe(job.model, entity, access)),
    };
    let module = &entity.names.plural;
    let render = |template: &str, path: String, part| {
        Ok::<_, Diagnostic>(
            File::new(path, templates.render(&format!("table/{template}.jinja"), context.clone())?).of(entity, part),
        )
    };
    let mut files = vec![
        render("model.rs", format!("src/models/generated/{module}.rs"), Part::Model)?,
        render("own_model.rs", format!("src/models/{module}.rs"), Part::Model)?.for_the_user(),
    ];
    if selection.writes(entity, Part::Controller) {
        files.push(render("controller.rs", format!("src/controllers/{module}.rs"), Part::Controller)?);
    }
    if selection.writes(entity, Part::Template) {
        for page in pages(entity) {
            files.push(render(
                &format!("{page}.html"),
                format!("templates/{}/{page}.html", entity.names.url),
                Part::Template,
            )?);
        }
    }
    if selection.writes(entity, Part::Fixture) {
        files.push(render("fixture.yml", format!("tests/fixtures/{module}.yml"), Part::Fixture)?);
    }
    if selection.writes(entity, Part::Test) {
        files.push(render("test.rs", format!("tests/app/{module}.rs"), Part::Test)?);
    }
    Ok(files)
}
