//! Fits the inferred model to what CakePHP's ORM can express.

use std::collections::HashMap;

use super::profile::Profile;
use super::stamps::stamps;
use super::words::{is_finder, is_identifier};
use crate::bake::model::{Alias, Association, Entity, Field, Model, Names, OnDelete, Role};
use crate::base::diagnostic::Diagnostic;
use crate::base::inflect::humanize;
use crate::schema::ColumnType;
use crate::sql::Dialect;

/// The model's entities, less those that have no column left to show.
pub(super) fn adapt(model: &Model, dialect: Dialect, profile: &Profile) -> Vec<Entity> {
    let mut entities = model.entities.clone();
    entities.iter_mut().for_each(|entity| drop_unusable_columns(entity, profile));
    entities.iter_mut().flat_map(|entity| &mut entity.fields).for_each(|field| fit_type(field, dialect, profile));
    entities.retain(|entity| !entity.display.is_empty());
    let keys = entities.iter().map(|entity| (entity.table.clone(), entity.key.clone())).collect();
    let mut aliases = Aliases::new(model, profile);
    for entity in &mut entities {
        keep_usable_links(entity, &keys, profile);
        if profile.joins_by_alias {
            free_join_aliases(entity);
        }
        for link in &mut entity.belongs_to {
            let field = entity.fields.iter_mut().find(|field| field.parent.as_ref() == Some(&link.alias.name));
            aliases.make_unique(&mut link.alias, &link.table, &link.other);
            field.into_iter().for_each(|field| field.parent = Some(link.alias.name.clone()));
        }
        for link in entity.has_one.iter_mut().chain(&mut entity.has_many) {
            aliases.make_unique(&mut link.alias, &link.table, &link.other);
        }
        for link in &mut entity.many_to_many {
            aliases.make_unique(&mut link.alias, &link.table, &link.other);
        }
        keep_keys_plain(entity);
        let stamps = stamps(entity, model);
        for field in &mut entity.fields {
            field.enum_class.take_if(|_| !profile.enum_classes);
            if stamps.iter().any(|stamp| stamp.column == field.column) {
                (field.on_add, field.on_edit, field.required) = (false, false, false);
            }
        }
        protect_subtrees(entity);
        for finder in entity.finders.iter_mut().filter(|finder| is_finder(&finder.name)) {
            finder.name.push_str("_only");
        }
    }
    entities
}

/// Why a table's pages could only fail. `columns` are those that are not secret.
pub(super) fn refusal(table: &str, columns: &[&str], profile: &Profile) -> Option<&'static str> {
    if table.contains('.') {
        Some("CakePHP takes what is before the dot in its name for a schema")
    } else if !profile.spaces_in_names && table.contains(' ') {
        Some("CakePHP 2 cannot update a table with a space in its name")
    } else if !columns.iter().any(|column| can_select_column(column, profile)) {
        Some("CakePHP can query none of its columns by name")
    } else {
        None
    }
}

/// Names the columns that CakePHP cannot read or write, and the tables whose names may break it.
pub(super) fn warnings(model: &Model, profile: &Profile) -> Vec<Diagnostic> {
    let hint = "give it a name of letters, digits and `_`";
    let mut warnings = Vec::new();
    for entity in &model.entities {
        if !can_select(&entity.table, profile) {
            let message =
                format!("CakePHP does not expect a table name like `{}`, so its pages may fail", entity.short);
            warnings.push(Diagnostic::input(message).hint(hint));
        }
        for field in
            entity.fields.iter().filter(|field| !is_readable(field, profile) || field.on_add && !is_word(&field.column))
        {
            let effect = if is_readable(field, profile) {
                "is in no form: CakePHP cannot write"
            } else {
                "is left out: CakePHP cannot query"
            };
            warnings.push(Diagnostic::input(format!("{}.{} {effect} it", entity.short, field.column)).hint(hint));
        }
    }
    warnings
}

/// CakePHP reads anything after a space in a condition as an operator, and any other symbol as SQL.
fn is_word(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-')
}

fn can_select(name: &str, profile: &Profile) -> bool {
    if profile.spaces_in_names { name.split(' ').all(is_word) } else { is_word(name) }
}

fn can_select_column(name: &str, profile: &Profile) -> bool {
    // PHP turns a number that is an array's key into an integer, which CakePHP takes for a position.
    can_select(name, profile) && name.parse::<i64>().is_err()
}

fn is_readable(field: &Field, profile: &Profile) -> bool {
    match field.role {
        Role::Password => is_identifier(&field.column),
        _ => can_select_column(&field.column, profile),
    }
}

/// Keeps out of forms the types that CakePHP cannot write: geometry, and in version 2 bits.
fn fit_type(field: &mut Field, dialect: Dialect, profile: &Profile) {
    let native = field.native.to_lowercase();
    let is = |starts: &[&str]| field.kind == ColumnType::Other && starts.iter().any(|start| native.starts_with(start));
    let (kind, is_writable) = if is(&["geo", "point", "linestring", "polygon", "multi"]) {
        (ColumnType::Binary { length: None }, false)
    } else if is(&["bit"]) && dialect.bits_are_numbers() {
        (ColumnType::Integer { bytes: 8, unsigned: true }, profile.writes_bits)
    } else {
        return;
    };
    field.kind = kind;
    field.on_add &= is_writable;
    field.on_edit &= is_writable;
}

fn drop_unusable_columns(entity: &mut Entity, profile: &Profile) {
    entity.fields.retain(|field| is_readable(field, profile));

    for field in entity.fields.iter_mut().filter(|field| !is_word(&field.column)) {
        (field.on_add, field.on_edit, field.role) = (false, false, Role::Computed);
    }
    let fields = &entity.fields;
    let find = |name: &String| fields.iter().find(|field| field.column == *name);
    let is_searchable = |name: &String| is_word(name) && find(name).is_some();
    let fits_a_url = |name: &String| find(name).is_some_and(|field| !matches!(field.kind, ColumnType::Binary { .. }));
    if !entity.key.iter().all(|name| is_searchable(name) && fits_a_url(name)) {
        entity.key.clear();
    }
    entity.unique.retain(|columns| columns.iter().all(is_searchable));
    entity.finders.retain(|finder| is_searchable(&finder.column));
    entity.slug.take_if(|slug| entity.key.is_empty() || !slug.scope.iter().chain([&slug.column]).all(is_searchable));
    if !is_searchable(&entity.display) {
        let shown = || fields.iter().filter(|field| !field.hidden).map(|field| &field.column);
        entity.display = shown().find(|name| is_word(name)).or(shown().next()).cloned().unwrap_or_default();
    }
}

/// `keys` holds each table's key.
fn keep_usable_links(entity: &mut Entity, keys: &HashMap<String, Vec<String>>, profile: &Profile) {
    let is_key = |table: &String, column: &String| keys.get(table).is_some_and(|key| *key == [column.as_str()]);
    for links in [&mut entity.belongs_to, &mut entity.has_one, &mut entity.has_many] {
        links.retain(|link| {
            keys.contains_key(&link.table) && link.foreign_key.iter().chain(&link.parent_key).all(|name| is_word(name))
        });
    }
    entity.many_to_many.retain(|link| {
        keys.contains_key(&link.through)
            && is_word(&link.foreign_key)
            && is_word(&link.target_foreign_key)
            && is_key(&entity.table, &link.parent_key)
            && is_key(&link.table, &link.target_key)
    });
    let can_list =
        |link: &Association| profile.composite_associations || is_key(&link.table, &link.parent_key.concat());
    for field in &mut entity.fields {
        field.parent.take_if(|name| !entity.belongs_to.iter().any(|link| link.alias.name == *name && can_list(link)));
    }
}

/// For a many-to-many, CakePHP 5 joins by whichever association has the join table's name. Where a
/// table is paired with itself that one has the wrong column half of the time, so none may have it.
fn free_join_aliases(entity: &mut Entity) {
    for link in entity.has_many.iter_mut().filter(|link| link.alias.alias == link.other.plural_class) {
        let mut pairs = entity.many_to_many.iter().filter(|pair| pair.through == link.table);
        if pairs.any(|pair| link.foreign_key != [pair.foreign_key.as_str()]) {
            qualify(&mut link.alias, &entity.names);
        }
    }
}

/// `Owners` becomes `TeamOwners`.
fn qualify(alias: &mut Alias, by: &Names) {
    alias.alias.insert_str(0, &by.class);
    alias.name.insert_str(0, &format!("{}_", by.singular));
    alias.label = humanize(&alias.name);
}

/// CakePHP puts keys and display fields into URLs and array keys, where an enum object cannot go.
fn keep_keys_plain(entity: &mut Entity) {
    let own = entity.belongs_to.iter().flat_map(|link| &link.foreign_key);
    let pointed_at = entity.children().flat_map(|link| &link.parent_key);
    let plain: Vec<String> = own.chain(pointed_at).chain(&entity.key).chain([&entity.display]).cloned().collect();
    for field in entity.fields.iter_mut().filter(|field| plain.contains(&field.column)) {
        field.enum_class = None;
    }
}

/// The Tree behaviour would delete a node's descendants without applying their own links' delete policies.
fn protect_subtrees(entity: &mut Entity) {
    let Some(tree) = &entity.tree else { return };
    let own = |link: &&mut Association| link.table == entity.table && link.foreign_key == [tree.parent.as_str()];
    entity.has_many.iter_mut().filter(own).for_each(|link| link.on_delete = OnDelete::Protect);
}

/// CakePHP keeps one object for each alias, so all over the app an alias must mean one table.
struct Aliases {
    singular: bool,
    tables: HashMap<String, String>,
}

impl Aliases {
    fn new(model: &Model, profile: &Profile) -> Self {
        let own = |entity: &Entity| (model_class(entity, profile).to_lowercase(), entity.table.clone());
        Self { singular: profile.singular_models, tables: model.entities.iter().map(own).collect() }
    }

    /// Leaves the name that this version uses in `alias.alias`.
    fn make_unique(&mut self, alias: &mut Alias, table: &str, other: &Names) {
        if self.singular {
            alias.alias = alias.singular_alias.clone();
        }
        while self.tables.entry(alias.alias.to_lowercase()).or_insert_with(|| table.to_owned()) != table {
            qualify(alias, other);
        }
    }
}

/// `BlogPosts` in CakePHP 5, and `BlogPost` in 2.
pub(super) fn model_class<'a>(entity: &'a Entity, profile: &Profile) -> &'a str {
    if profile.singular_models { &entity.names.class } else { &entity.names.plural_class }
}
