//! All that the templates know of one table: its entity, and what CakePHP needs beyond that.

use indexmap::IndexMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;

use super::adapt::model_class;
use super::association::{Linker, OrmAssociation, Related};
use super::column::Column;
use super::paths::{Home, Paths};
use super::profile::{FileKind, Profile};
use super::stamps::{StampedColumn, stamps};
use super::words::{is_sql_keyword, needs_quotes};
use crate::bake::BakeJob;
use crate::bake::model::{Entity, Field, Finder, OnDelete, Role, Sample, snake};
use crate::base::diagnostic::Result;
use crate::base::inflect::{camelize, underscore, variable};
use crate::php::literal::string;
use crate::schema::ColumnType;

#[derive(Serialize)]
pub(super) struct TableContext {
    #[serde(flatten)]
    pub entity: Entity,
    /// The table class less `Table` in CakePHP 5; the model class in 2.
    pub model: String,
    /// Where that class and its entity are.
    pub home: Home,
    pub controller: String,
    pub url: String,
    pub columns: Vec<Column>,
    /// `columns`, by name.
    position: IndexMap<String, usize>,
    left_out: Vec<String>,
    stamps: Vec<StampedColumn>,
    parents: Vec<OrmAssociation>,
    children: Vec<OrmAssociation>,
    /// The linked rows that the view page lists.
    related: Vec<Related>,
    /// How many fixture rows each finder finds.
    found: Vec<usize>,
    /// Posting `posted` twice violates a uniqueness rule.
    refuses_twin: bool,
    /// The variables in which an action takes the key.
    parameters: Vec<String>,
    /// What follows an action in the URL of the first fixture row.
    first_path: String,
    /// A text column that a test can change.
    probe: Option<String>,
    /// The key as the ORM knows it. A join table with none has its pair of links.
    primary: Vec<String>,
    /// One of its names only works in quotes.
    quoted: bool,
    /// CakePHP 5 would find the table from the name of its class, and the class from the table.
    conventional: bool,
    /// `index`, and whichever of `view`, `add` and `edit` the table allows.
    pub pages: Vec<&'static str>,
    /// The sets of columns that a rule keeps unique. Slugs are made unique elsewhere.
    checked_unique: Vec<Vec<String>>,
    /// The column that names a row's parent, where a loop would break a tree or its paths.
    acyclic: Option<String>,
    /// The tables that its pages and its deletes reach, itself too, parents first.
    pub reach: Vec<String>,
    /// Fixture rows: each column with its value as PHP.
    records: Vec<Vec<(String, String)>>,
    /// What a test posts to the add form, plus columns such as `created_by`, in the same form.
    posted: Vec<(String, String)>,
}

impl TableContext {
    pub fn new(entity: Entity, linker: &Linker, job: &BakeJob, paths: &Paths) -> Result<Self> {
        let profile = linker.profile;
        let inferred = job.model.entity(&entity.table).map(|entity| entity.fields.as_slice()).unwrap_or_default();
        let left_out = inferred.iter().map(|field| &field.column).filter(|name| entity.field(name).is_none());
        let columns: Vec<Column> = entity.fields.iter().map(|field| Column::new(field, &entity, profile)).collect();
        let controller = paths.controller(job, &entity.names.plural_class)?;
        let model = model_class(&entity, profile).to_owned();
        let stamps = stamps(&entity, job.model);
        let posted = posted(&entity, &columns, &stamps);
        let accounts = job.model.login.as_ref().filter(|_| job.enforces_access).map(|login| login.table.as_str());
        let is_posted = |name: &String| posted.iter().any(|(column, _)| column == name);
        let checked_unique: Vec<_> =
            entity.unique.iter().filter(|key| !is_kept_by_slugs(key, &entity)).cloned().collect();
        Ok(Self {
            url: paths.url(&controller),
            pages: pages(&entity, &columns, inferred, &stamps),
            home: paths.home(job, FileKind::Model, &model),
            parents: linker.parents(&entity),
            children: linker.children(&entity),
            related: linker.related(&entity),
            parameters: parameters(&entity),
            position: entity.fields.iter().map(|field| field.column.clone()).zip(0..).collect(),
            left_out: left_out.cloned().collect(),
            primary: primary(&entity),
            quoted: is_quoted(&entity, &model),
            conventional: underscore(&model) == entity.table && camelize(&entity.table) == model,
            acyclic: acyclic(&entity),
            reach: reach(&entity, accounts, linker, &job.model.load_order),
            records: entity.samples.iter().map(|sample| record(sample, &columns, profile)).collect(),
            found: entity.finders.iter().map(|finder| found(finder, &entity)).collect(),
            refuses_twin: checked_unique.iter().any(|key| key.iter().all(is_posted)),
            first_path: first_path(&entity),
            probe: probe(&entity),
            checked_unique,
            posted,
            stamps,
            controller,
            model,
            columns,
            entity,
        })
    }
}

/// `inferred` has every column, also those that CakePHP cannot write.
fn pages(entity: &Entity, columns: &[Column], inferred: &[Field], stamps: &[StampedColumn]) -> Vec<&'static str> {
    let is_stamp = |field: &Field| stamps.iter().any(|stamp| stamp.column == field.column);
    let is_asked_for = |field: &Field| columns.iter().any(|own| own.field.column == field.column && own.field.on_add);
    let has_key = !entity.key.is_empty();
    // CakePHP saves no row that has nothing but an auto-increment key.
    let is_stored = |column: &Column| column.field.on_add || column.fill.is_some();
    let has_add = inferred.iter().filter(|field| field.required && !is_stamp(field)).all(is_asked_for)
        && (columns.iter().any(is_stored)
            || inferred.iter().any(|field| field.role == Role::Created || is_stamp(field)));
    let has_edit =
        columns.iter().any(|column| column.field.on_edit) || entity.many_to_many.iter().any(|link| link.editable);
    let pages = [("index", true), ("view", has_key), ("add", has_key && has_add), ("edit", has_key && has_edit)];
    pages.into_iter().filter_map(|(page, wanted)| wanted.then_some(page)).collect()
}

fn primary(entity: &Entity) -> Vec<String> {
    if entity.is_join && entity.key.is_empty() {
        return entity.belongs_to.iter().flat_map(|link| link.foreign_key.clone()).collect();
    }
    entity.key.clone()
}

fn is_quoted(entity: &Entity, model: &str) -> bool {
    let links = entity.belongs_to.iter().chain(entity.children()).map(|link| &link.alias);
    let mut aliases = links.chain(entity.many_to_many.iter().map(|link| &link.alias));
    let mut names = entity.fields.iter().map(|field| &field.column).chain([&entity.table]);
    names.any(|name| needs_quotes(name)) || is_sql_keyword(model) || aliases.any(|alias| is_sql_keyword(&alias.alias))
}

fn acyclic(entity: &Entity) -> Option<String> {
    let by_path = || Some(entity.slug.as_ref()?.path.as_ref()?.1.clone());
    entity.tree.as_ref().map(|tree| tree.parent.clone()).or_else(by_path).filter(|_| !entity.key.is_empty())
}

fn posted(entity: &Entity, columns: &[Column], stamps: &[StampedColumn]) -> Vec<(String, String)> {
    let names = columns.iter().filter(|column| column.field.on_add).map(|column| &column.field.column);
    let names = names.chain(stamps.iter().map(|stamp| &stamp.column));
    names.filter_map(|name| Some((name.clone(), string(entity.fresh.get(name)?.as_deref()?)))).collect()
}

fn parameters(entity: &Entity) -> Vec<String> {
    let named = |column: &String| match variable(&snake(column)) {
        _ if entity.key.len() == 1 => "id".to_owned(),
        name if name == "this" => "thisKey".to_owned(),
        name => name,
    };
    entity.key.iter().map(named).collect()
}

fn first_path(entity: &Entity) -> String {
    let values = entity.key.iter().filter_map(|column| entity.samples.first()?.get(column)?.as_deref());
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
    values.map(|value| format!("/{}", utf8_percent_encode(value, ESCAPED))).collect()
}

fn found(finder: &Finder, entity: &Entity) -> usize {
    let values = entity.samples.iter().filter_map(|sample| sample.get(&finder.column)?.as_ref());
    values.filter(|value| **value == finder.value).count()
}

fn probe(entity: &Entity) -> Option<String> {
    let is_free = |field: &&Field| {
        field.on_edit
            && field.role == Role::Plain
            && matches!(field.kind, ColumnType::String { fixed: false, .. } | ColumnType::Text { .. })
            && !entity.belongs_to.iter().any(|link| link.foreign_key.contains(&field.column))
            && !entity.children().any(|link| link.parent_key.contains(&field.column))
    };
    entity.fields.iter().find(is_free).map(|field| field.column.clone())
}

fn is_kept_by_slugs(key: &[String], entity: &Entity) -> bool {
    entity.slug.as_ref().is_some_and(|slug| {
        slug.scope.iter().chain([&slug.column]).all(|column| key.contains(column))
            || slug.path.as_ref().is_some_and(|(path, _)| key.contains(path))
    })
}

fn record(sample: &Sample, columns: &[Column], profile: &Profile) -> Vec<(String, String)> {
    let is_auto_increment = |column: &Column| column.field.role == Role::AutoKey && column.field.kind.is_integer();
    let given = columns
        .iter()
        .filter(|column| profile.fixtures_reset_sequences || !is_auto_increment(column) || columns.len() == 1);
    given
        .filter_map(|column| {
            Some((column.field.column.clone(), column.stored(sample.get(&column.field.column)?.as_deref(), profile)))
        })
        .collect()
}

fn reach(entity: &Entity, accounts: Option<&str>, linker: &Linker, load_order: &[String]) -> Vec<String> {
    let mut deleted = vec![entity];
    let mut reached: Vec<&str> = entity.many_to_many.iter().map(|link| link.table.as_str()).chain(accounts).collect();
    let mut next = 0;
    while let Some(parent) = deleted.get(next).copied() {
        reached.push(&parent.table);
        for link in parent.children() {
            reached.push(&link.table);
            if link.on_delete == OnDelete::Delete && !deleted.iter().any(|known| known.table == link.table) {
                deleted.extend(linker.entity(&link.table));
            }
        }
        next += 1;
    }
    let mut found: Vec<&str> = Vec::new();
    while let Some(table) = reached.pop() {
        if !found.contains(&table) {
            found.push(table);
            reached.extend(
                linker.entity(table).iter().flat_map(|child| &child.belongs_to).map(|link| link.table.as_str()),
            );
        }
    }
    load_order.iter().filter(|table| found.contains(&table.as_str())).cloned().collect()
}
