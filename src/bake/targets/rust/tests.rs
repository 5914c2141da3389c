//! What the baked app's own tests send and expect, and the files that they share.

use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

use super::selection::Selection;
use crate::bake::model::{Entity, Field, Model, Role, SHORTEST_HASH};
use crate::bake::{BakeJob, File, Part, Templates};
use crate::base::diagnostic::Result;
use crate::model::access::TableAccess;
use crate::schema::Table;

const EDITED: &str = "Edited";

#[derive(Serialize)]
pub(super) struct TestContext<'a> {
    /// What the first and second fixture rows are called on a page.
    titles: Vec<&'a str>,
    /// The form for a new row, if a form can make one.
    form: Option<Vec<(&'a str, &'a str)>>,
    required: Vec<&'a str>,
    /// A text column, and a new value for it.
    edit: Option<(&'a str, &'a str)>,
    hidden: Vec<&'a str>,
    /// A unique column, and the value that a fixture has in it.
    taken: Option<(&'a str, &'a str)>,
    has_login: bool,
}

fn holds_a_hash(field: &Field) -> bool {
    field.max_length.is_none_or(|most| most >= SHORTEST_HASH)
}

pub(super) fn describe<'a>(model: &Model, entity: &'a Entity, access: Option<&TableAccess>) -> TestContext<'a> {
    let sample = |row: usize, field: &Field| entity.samples.get(row)?.get(&field.column)?.as_deref();
    let is_linked = |field: &Field| entity.belongs_to.iter().any(|link| link.foreign_key.contains(&field.column));
    let is_free_text = |field: &&Field| field.kind.is_text() && field.role == Role::Plain && !is_linked(field);
    let cannot_be_set = |field: &Field| field.role == Role::Password && !holds_a_hash(field);

    let display = entity.field(&entity.display).filter(is_free_text);
    let sent = entity.fields.iter().filter(|field| field.on_add && field.role != Role::Slug && !cannot_be_set(field));
    let form = sent.filter_map(|field| Some((field.column.as_str(), entity.fresh.get(&field.column)?.as_deref()?)));
    let can_add = !entity.is_view
        && entity.clash(&entity.fresh).is_none()
        && !entity.fields.iter().any(|field| field.required && cannot_be_set(field));
    let mut texts = display.into_iter().chain(entity.fields.iter().filter(is_free_text));
    let edited = texts.find(|field| {
        field.on_edit && field.format.is_none() && field.max_length.is_none_or(|most| most as usize >= EDITED.len())
    });
    let is_unique = |field: &&Field| entity.unique.iter().any(|key| *key == [field.column.as_str()]);
    let unique = entity.fields.iter().filter(is_free_text).find(is_unique);
    let is_accounts = model.login.as_ref().is_some_and(|login| login.table == entity.table);
    let comes_from_the_login = |field: &Field| {
        access.is_some_and(|access| {
            let owner = access.owner.iter().filter(|_| !is_accounts);
            owner.chain(&access.created_by).chain(&access.modified_by).any(|set| set.column == field.column)
        })
    };
    let columns = |keep: &dyn Fn(&Field) -> bool| {
        entity.fields.iter().filter(|field| keep(field)).map(|field| field.column.as_str()).collect()
    };
    TestContext {
        titles: (0..2).filter_map(|row| sample(row, display?)).collect(),
        form: can_add.then(|| form.collect()),
        required: columns(&|field| field.required && !comes_from_the_login(field)),
        edit: edited.map(|field| (field.column.as_str(), EDITED)),
        hidden: columns(&|field| field.hidden),
        taken: unique.and_then(|field| Some((field.column.as_str(), sample(0, field)?))),
        has_login: model.login.is_some(),
    }
}

pub(super) fn shared_files(job: &BakeJob, selection: &Selection, templates: &Templates) -> Result<Vec<File>> {
    let tested = selection.having(Part::Test);
    if tested.is_empty() {
        return Ok(Vec::new());
    }
    let (model, modelled) = (job.model, selection.having(Part::Model));
    let in_order = model.load_order.iter().filter_map(|table| modelled.iter().find(|entity| entity.table == *table));
    let loaded: Vec<&str> = in_order.map(|entity| entity.names.plural.as_str()).collect();
    let can_log_in = model.login.as_ref().and_then(|login| model.entity(&login.table)?.field(&login.password_column));
    let context = context! {
        driver => job.dialect.driver(),
        tested => Serde(tested.iter().map(|entity| &entity.names.plural).collect::<Vec<_>>()),
        loaded => Serde(loaded),
        can_log_in => can_log_in.is_some_and(holds_a_hash),
    };

    // A view stands in as an empty table, since its query may need functions that are not copied.
    let views = job.schema.views.iter().filter(|view| modelled.iter().any(|entity| entity.table == view.name));
    let views: Vec<Table> = views
        .map(|view| Table { name: view.name.clone(), columns: view.columns.clone(), ..Table::default() })
        .collect();
    let tables: Vec<&Table> =
        modelled.iter().filter_map(|entity| job.schema.table(&entity.table)).chain(&views).collect();
    let (before, after) = job.dialect.test_schema(&tables);

    let database = if job.dialect.tests_need_a_server() { "tests/server.rs.jinja" } else { "tests/file.rs.jinja" };
    let mut files = vec![
        File::new("tests/app/main.rs", templates.render("tests/main.rs.jinja", context.clone())?),
        File::new("tests/app/harness/mod.rs", templates.verbatim("tests/harness.rs")?),
        File::new("tests/app/harness/access.rs", templates.verbatim("tests/access.rs")?),
        File::new("tests/app/harness/database.rs", templates.render(database, context)?),
        File::new("tests/schema/tables.sql", script("The tables of the test database.", before, model)),
        File::new(
            "tests/schema/links.sql",
            script("What is added to the test database once it has its fixtures.", after, model),
        ),
    ];
    if can_log_in.is_some_and(holds_a_hash) {
        files.push(File::new("tests/app/login.rs", templates.verbatim("tests/login.rs")?));
    }
    Ok(files)
}

/// The harness finds a table's statements by the comment above them.
fn script(heading: &str, statements: Vec<(Option<&str>, String)>, model: &Model) -> String {
    let mut script = format!("-- {heading}\n");
    for (table, statement) in statements {
        let owner = table.and_then(|table| model.entity(table));
        let mark = owner.map(|entity| format!("-- For /{}\n", entity.names.url)).unwrap_or_default();
        script += &format!("\n{mark}{statement};\n");
    }
    script
}
