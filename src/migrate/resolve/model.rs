//! Makes a change in the schema model, as the engine would in the database.

use crate::schema::{Schema, Table};
use crate::sql::Dialect;
use crate::sql::ddl::{Change, restated_columns};

pub fn apply(schema: &mut Schema, change: Change, dialect: Dialect) {
    match change {
        Change::CreateTable { table, .. } => schema.tables.push(*table),
        Change::AlterTable { before, mut after, .. } => {
            if !before.shown_columns.is_empty() {
                after.shown_columns = restated_columns(&before, &after);
            }
            if let Some(table) = schema.tables.iter_mut().find(|table| table.name == after.name) {
                *table = *after;
            }
        }
        Change::RenameColumn { table: name, from, to } => {
            for table in &mut schema.tables {
                let keys = table.foreign_keys.iter_mut().filter(|key| key.parent == name);
                rename(keys.flat_map(|key| &mut key.parent_columns), &from, &to);
                if table.name == name {
                    rename_column(table, &from, &to, dialect);
                }
            }
        }
        Change::RenameTable { from, to } => {
            for table in &mut schema.tables {
                if table.name == from && !table.primary_key.is_empty() {
                    table.primary_key_name = table.primary_key_name.take().or(dialect.primary_key_name(&from));
                }
                rename(table.foreign_keys.iter_mut().map(|key| &mut key.parent).chain([&mut table.name]), &from, &to);
            }
        }
        Change::DropTables { names, .. } => schema.tables.retain(|table| !names.contains(&table.name)),
        Change::Truncate(_) => {}
        Change::CreateView(view) => schema.views.push(view),
        Change::DropView(dropped) => schema.views.retain(|view| view.name != dropped.name),
    }
}

fn rename<'a>(names: impl Iterator<Item = &'a mut String>, from: &str, to: &str) {
    names.filter(|name| *name == from).for_each(|name| to.clone_into(name));
}

fn rename_column(table: &mut Table, from: &str, to: &str, dialect: Dialect) {
    let rewrite = |sql: &mut String| *sql = dialect.with_renamed_column(sql, from, to);
    rename(table.columns.iter_mut().map(|column| &mut column.name).chain(&mut table.primary_key), from, to);
    rename(table.foreign_keys.iter_mut().flat_map(|key| &mut key.columns), from, to);
    let shown = table.shown_columns.remove(from);
    table.shown_columns.extend(shown.map(|line| (to.to_owned(), line)));
    // The server quotes each name there, and a bare word is a type or a keyword.
    table.shown_columns.values_mut().filter(|line| line.contains(&dialect.quote(from))).for_each(rewrite);
    for index in &mut table.indexes {
        rename(index.parts.iter_mut().filter_map(|part| part.column.as_mut()), from, to);
        index.parts.iter_mut().flat_map(|part| &mut part.expression).chain(&mut index.predicate).for_each(rewrite);
    }
    table.checks.iter_mut().for_each(|check| rewrite(&mut check.expression));
    let generated = table.columns.iter_mut().flat_map(|column| &mut column.generated);
    generated.for_each(|generated| rewrite(&mut generated.expression));
}
