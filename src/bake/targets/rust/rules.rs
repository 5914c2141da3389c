//! The access rules as expressions of the baked app.

use crate::bake::model::{Association, Entity, Model};
use crate::model::access::{AccessLink, AccountColumn, RowCondition, TableAccess};

/// The fields of a `Rules` that are set, each with its value.
pub(super) fn describe(entity: &Entity, access: &TableAccess) -> Vec<(&'static str, String)> {
    let pair = |column: &AccountColumn| format!("({:?}, {:?})", column.column, column.account_key);
    let list = |items: Vec<String>| (!items.is_empty()).then(|| format!("&[{}]", items.join(", ")));
    let name = |end: &Association| format!("{:?}", end.alias.name);
    let is_end =
        |end: &Association, table: &String, link: &AccessLink| end.table == *table && end.foreign_key == link.columns;
    let parents = |links: &[AccessLink]| -> Vec<String> {
        entity
            .belongs_to
            .iter()
            .filter(|end| links.iter().any(|link| is_end(end, &link.parent, link)))
            .map(name)
            .collect()
    };
    let children = entity.children().filter(|end| access.shown_by.iter().any(|link| is_end(end, &link.child, link)));
    let fields = [
        ("readers", Some(format!("rules::Readers::{:?}", access.readers))),
        ("writers", Some(format!("rules::Writers::{:?}", access.writers))),
        ("owner", access.owner.as_ref().map(|owner| format!("Some({})", pair(owner)))),
        ("owning_parent", parents(access.owning_parent.as_slice()).first().map(|name| format!("Some({name})"))),
        ("conditions", list(access.conditions.iter().map(|found| format!("rules::{}", condition(found))).collect())),
        ("parents", list(parents(&access.parents))),
        ("shown_by", list(children.map(name).collect())),
        ("created_by", list(access.created_by.iter().map(pair).collect())),
        ("modified_by", list(access.modified_by.iter().map(pair).collect())),
    ];
    fields.into_iter().filter_map(|(field, value)| Some((field, value?))).collect()
}

/// An `Admins`.
pub(super) fn admins(model: &Model) -> String {
    let mark = model.access.as_ref().and_then(|access| access.admin_mark.as_ref());
    let mark = mark.map_or("None".to_owned(), |mark| format!("Some(rules::{})", condition(mark)));
    let names: Vec<&String> = model.access.iter().flat_map(|access| &access.admin_names).collect();
    format!("Admins {{ mark: {mark}, names: &{names:?} }}")
}

fn condition(RowCondition { column, values, or_null }: &RowCondition) -> String {
    format!("Condition {{ column: {column:?}, values: &{values:?}, or_null: {or_null} }}")
}
