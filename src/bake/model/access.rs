//! Applies the app's access rules to the entities.

use serde::Serialize;

use super::behaviours::may_read;
use super::{Model, Role, Sources};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::model::access::{AccessSubject, personal_columns};
use crate::schema::{Schema, Table};

/// The rules in words, for the user to check.
#[derive(Debug, Serialize)]
pub struct AccessSummary {
    /// Absent if nothing makes an admin.
    pub admins: Option<String>,
    pub tables: Vec<TableSummary>,
    #[serde(skip)]
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug, Serialize)]
pub struct TableSummary {
    pub table: String,
    pub read: String,
    pub write: String,
}

impl Model {
    /// The summary for the named tables or models, or for all if none is named.
    pub fn access_summary(&self, names: &[String], schema: &Schema) -> Option<AccessSummary> {
        let admins = self.access.as_ref()?.who_is_admin();
        let mut summary = AccessSummary { admins, tables: Vec::new(), warnings: Vec::new() };
        let named: Vec<&str> = names.iter().filter_map(|name| Some(self.find(name).ok()?.table.as_str())).collect();
        for entity in self.entities.iter().filter(|entity| names.is_empty() || named.contains(&entity.table.as_str())) {
            let access = self.access_to(entity)?;
            let write = if entity.is_view { "nobody".to_owned() } else { access.who_changes() };
            summary.tables.push(TableSummary { table: entity.short.clone(), read: access.who_reads(), write });
            let personal = schema.table(&entity.table).filter(|_| access.is_public).map(personal_columns);
            summary.warnings.extend(personal.filter(|columns| !columns.is_empty()).map(|columns| {
                Diagnostic::input(format!(
                    "visitors can read {} in public rows of {}",
                    columns.join(", "),
                    entity.short
                ))
                .hint("if they must not, give the table `read: owners` under `bake: access: tables:` in cake.yml")
            }));
        }
        Some(summary)
    }
}

/// With no table to log in against there are no rules.
pub(super) fn apply(model: &mut Model, views: &[Table], sources: Sources) -> Result<()> {
    let schema = sources.schema;
    let Some(accounts) = model.login.as_ref().and_then(|login| schema.table(&login.table)) else { return Ok(()) };
    let names = || schema.app_tables().chain(views).map(|table| table.name.as_str());
    let subjects = model.entities.iter().filter_map(|entity| {
        let view = schema.views.iter().find(|view| view.name == entity.table);
        Some(AccessSubject {
            table: views.iter().find(|view| view.name == entity.table).or_else(|| schema.table(&entity.table))?,
            has_secrets: entity.fields.iter().any(|field| field.hidden),
            shows: view.map(|view| names().filter(|name| may_read(&view.query, name)).collect()),
        })
    });
    let access = sources.app.access(accounts, &subjects.collect::<Vec<_>>())?;

    // No form may set the column that makes an account an admin.
    let is_mark = |column: &str| access.admin_mark.as_ref().is_some_and(|mark| mark.column == column);
    let entities = model.entities.iter_mut().filter(|entity| entity.table == accounts.name);
    for field in entities.flat_map(|entity| &mut entity.fields) {
        if is_mark(&field.column) && field.role == Role::Plain {
            field.role = Role::Guarded;
        }
    }
    model.access = Some(access);
    Ok(())
}
