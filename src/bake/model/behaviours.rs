//! What a table does beyond storing rows: logins, slugs, trees and counters.

use super::{Entity, Field, Login, Model, Role, Sources, slug, snake};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::model::NestedSet;
use crate::schema::ColumnType;

/// The length of a bcrypt hash, the shortest that any target stores.
pub const SHORTEST_HASH: u32 = 60;
const ACCOUNT_TABLES: [&str; 7] = ["user", "account", "member", "admin", "administrator", "staff", "person"];
const LOGIN_NAMES: [&str; 6] = ["username", "login", "user_name", "user_login", "email", "email_address"];
const RIGHTS: [&str; 10] = [
    "role",
    "roles",
    "role_id",
    "group_id",
    "admin",
    "is_admin",
    "superuser",
    "is_superuser",
    "is_staff",
    "permissions",
];

pub(super) fn apply(model: &mut Model, sources: Sources) -> Result<()> {
    for entity in &mut model.entities {
        let Some(table) = sources.schema.table(&entity.table) else { continue };
        for counter in sources.graph.children_of(&table.name).flat_map(|link| &link.counters) {
            set_role(entity, &counter.column, Role::Counter);
        }
        entity.tree = NestedSet::of(table).filter(|_| entity.key.len() == 1);
        if let Some(tree) = entity.tree.clone() {
            set_role(entity, &tree.left, Role::TreeBound);
            set_role(entity, &tree.right, Role::TreeBound);
        }
        entity.slug = slug::infer(entity, table, sources)?;
        if let Some(slug) = entity.slug.clone() {
            set_role(entity, &slug.column, Role::Slug);
            slug.path.iter().for_each(|(path, _)| set_role(entity, path, Role::Path));
        }
    }
    choose_login(model);
    hide_views_of_private_tables(model, sources);
    Ok(())
}

fn set_role(entity: &mut Entity, column: &str, role: Role) {
    if let Some(field) = entity.fields.iter_mut().find(|field| field.column == column && field.role == Role::Plain) {
        field.role = role;
    }
}

fn choose_login(model: &mut Model) {
    let too_short =
        |field: &Field| field.role == Role::Password && field.max_length.is_some_and(|most| most < SHORTEST_HASH);
    for entity in model.entities.iter().filter(|entity| !entity.is_view) {
        for field in entity.fields.iter().filter(|field| too_short(field)) {
            let message =
                format!("{}.{} is too short for a password hash, so none can be set", entity.short, field.column);
            model.warnings.push(Diagnostic::input(message).hint("widen it to 255 characters, and bake again"));
        }
    }
    let candidates = model.entities.iter().filter(|entity| entity.key.len() == 1).filter_map(|entity| {
        let password = entity.fields.iter().find(|field| field.role == Role::Password)?;
        let named =
            |name: &str| entity.fields.iter().find(|field| field.kind.is_text() && snake(&field.column) == name);
        let name = LOGIN_NAMES.into_iter().find_map(named).or_else(|| named("name"))?;
        let noun = entity.names.human.to_lowercase();
        let rank = ACCOUNT_TABLES.iter().position(|table| noun.rsplit(' ').next() == Some(table))?;
        // A users table always turns logins on, even if its password column is too short to log in with. A table that
        // is only guessed to hold accounts does not.
        let login = Login {
            table: entity.table.clone(),
            name_column: name.column.clone(),
            password_column: password.column.clone(),
            flags: login_flags(entity),
        };
        (rank == 0 || !too_short(password)).then_some(((rank, noun.len()), login))
    });
    model.login = candidates.min_by_key(|(rank, _)| *rank).map(|(_, login)| login);

    for entity in &mut model.entities {
        let login = model.login.as_ref().filter(|login| login.table == entity.table);
        if login.is_none() && entity.names.human != "User" {
            continue;
        }
        entity.private = true;
        for field in entity.fields.iter_mut().filter(|field| field.role == Role::Plain && !field.in_key) {
            if RIGHTS.contains(&snake(&field.column).as_str()) {
                field.role = Role::Guarded;
            }
        }
        // Two accounts of one name could not be told apart at login.
        let name = login.map(|login| vec![login.name_column.clone()]);
        entity.unique.extend(name.filter(|name| !entity.unique.contains(name)));
    }
}

fn login_flags(accounts: &Entity) -> Vec<(String, bool)> {
    let flags = accounts.fields.iter().filter(|field| field.kind == ColumnType::Boolean);
    let admitting = |field: &Field| match field.name.strip_prefix("is_").unwrap_or(&field.name) {
        "active" | "enabled" | "status" => Some((field.column.clone(), true)),
        "disabled" | "banned" | "blocked" | "locked" | "deleted" => Some((field.column.clone(), false)),
        _ => None,
    };
    flags.filter_map(admitting).collect()
}

/// A view can show a private table's columns under any name, and another view can show it in turn.
fn hide_views_of_private_tables(model: &mut Model, sources: Sources) {
    let private = model.entities.iter().filter(|entity| entity.private).map(|entity| entity.table.clone());
    let mut waiting: Vec<String> = private.collect();
    while let Some(table) = waiting.pop() {
        for view in sources.schema.views.iter().filter(|view| may_read(&view.query, &table)) {
            if let Some(entity) = model.entities.iter_mut().find(|entity| entity.table == view.name && !entity.private)
            {
                entity.private = true;
                waiting.push(view.name.clone());
            }
        }
    }
}

/// MySQL gives no query to an account that lacks SHOW VIEW, and then anything may be in it.
pub(super) fn may_read(query: &str, table: &str) -> bool {
    let (query, table) = (query.to_lowercase(), table.to_lowercase());
    let is_in_a_name = |c: char| c.is_alphanumeric() || c == '_';
    let stands_alone =
        |at: usize| !query[..at].ends_with(is_in_a_name) && !query[at + table.len()..].starts_with(is_in_a_name);
    query.is_empty() || query.match_indices(&table).any(|(at, _)| stands_alone(at))
}
