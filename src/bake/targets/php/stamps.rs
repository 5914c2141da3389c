//! The columns that say who added or changed a row. They come from the login, and are in no form.

use serde::Serialize;

use crate::bake::model::{Entity, Field, Model, Role};
use crate::model::access::{AccountColumn, Stamp};

#[derive(Serialize)]
pub(super) struct StampedColumn {
    pub column: String,
    pub when: Stamp,
    /// The column of the accounts table whose value it stores.
    pub account_key: String,
    /// No row can be added without it.
    needs_value: bool,
}

/// The columns that the access rules name. The rest are recognised by name, as in an app with its own login.
pub(super) fn stamps(entity: &Entity, model: &Model) -> Vec<StampedColumn> {
    let stamped = |field: &Field| {
        let (when, account_key) = by_rules(field, entity, model).or_else(|| by_name(field, entity, model))?;
        let needs_value = !(field.nullable || field.has_default);
        Some(StampedColumn { column: field.column.clone(), when, account_key, needs_value })
    };
    let fields = entity.fields.iter().filter(|field| field.role == Role::Plain && !field.in_key && !entity.is_view);
    fields.filter_map(stamped).collect()
}

fn by_rules(field: &Field, entity: &Entity, model: &Model) -> Option<(Stamp, String)> {
    let access = model.access_to(entity)?;
    let among = |columns: &[AccountColumn], when| {
        columns.iter().find(|found| found.column == field.column).map(|found| (when, found.account_key.clone()))
    };
    among(&access.created_by, Stamp::Created).or_else(|| among(&access.modified_by, Stamp::Modified))
}

fn by_name(field: &Field, entity: &Entity, model: &Model) -> Option<(Stamp, String)> {
    let when = Stamp::named(&field.column)?;
    let link = entity.belongs_to.iter().find(|link| link.foreign_key.contains(&field.column));
    let account_key = match (link, &model.login) {
        (Some(link), None) if link.other.human == "User" && link.parent_key.len() == 1 => link.parent_key.concat(),
        (Some(_), _) => return None,
        // It cannot hold an account's key, or the rules would have named it.
        (None, Some(login)) => field.kind.is_text().then(|| login.name_column.clone())?,
        (None, None) => "id".to_owned(),
    };
    Some((when, account_key))
}
