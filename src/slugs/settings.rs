//! Finds the tables that have slugs: the entries under `slugs:`, and those that need none.

use super::entry::Entry;
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean, nearest};
use crate::config::{SlugEntry, SlugSettings};
use crate::model::AppModel;
use crate::model::slug::{is_slug_table, usual_source};
use crate::schema::Table;

/// The entries with these names, or all. A table that has no entry and cannot be served is skipped
/// with a warning, unless it is named.
pub fn entries(app: &AppModel, names: &[String], warn: &dyn Fn(Diagnostic)) -> Result<Vec<Entry>> {
    let mut entries = if names.is_empty() { all(app, warn)? } else { Vec::new() };
    for name in names {
        for entry in named(app, name)? {
            if entries.iter().all(|known| known.name != entry.name) {
                entries.push(entry);
            }
        }
    }
    if entries.iter().any(Entry::has_url) {
        // Errors in entries that were not requested are ignored.
        let others = app.config.sections.slugs.entries.iter().filter_map(|entry| configured(app, entry).ok());
        super::shared_urls::connect(&mut entries, &others.collect::<Vec<_>>());
    }
    if let Some(file) = app.config.sections.slugs.redirects.get()? {
        for entry in entries.iter_mut().filter(|entry| entry.has_url()) {
            entry.export.get_or_insert_with(|| file.clone());
        }
    }
    Ok(entries)
}

fn all(app: &AppModel, warn: &dyn Fn(Diagnostic)) -> Result<Vec<Entry>> {
    let wanted = app.config.sections.slugs.entries.iter().filter(|entry| entry.turned_off.is_none());
    let mut entries = wanted.map(|entry| configured(app, entry)).collect::<Result<Vec<_>>>()?;
    for table in app.schema.app_tables().filter(|table| app.slug_entries(table).next().is_none()) {
        let has_slugs = table.column("slug").is_some() && usual_source(table).is_some();
        if has_slugs || (is_slug_table(table) && table.column("route").is_some()) {
            match unconfigured(app, table) {
                Ok(entry) => entries.push(entry),
                Err(error) => warn(error.note("the table was skipped")),
            }
        }
    }
    Ok(entries)
}

fn named(app: &AppModel, name: &str) -> Result<Vec<Entry>> {
    let written = &app.config.sections.slugs.entries;
    if let Some(entry) = written.iter().find(|entry| entry.job.name.value == name) {
        return Ok(vec![configured(app, entry)?]);
    }
    let table = app.schema.find(name).map_err(|error| {
        let names: Vec<&str> = written.iter().map(|entry| entry.job.name.value.as_str()).collect();
        if nearest(name, &names).is_some() { error.hint(did_you_mean(name, &names)) } else { error }
    })?;
    let entries = app.slug_entries(table).map(|entry| configured(app, entry)).collect::<Result<Vec<_>>>()?;
    if entries.is_empty() { Ok(vec![unconfigured(app, table)?]) } else { Ok(entries) }
}

fn configured(app: &AppModel, entry: &SlugEntry) -> Result<Entry> {
    let name = &entry.job.name;
    if let Some(place) = &entry.turned_off {
        let error = Diagnostic::input(format!("slugs are turned off for `{}`", name.value));
        return Err(error.at(place.clone()).hint("remove this line to turn them on"));
    }
    let placed = |error: Diagnostic| if error.place().is_some() { error } else { error.at(name.place.clone()) };
    let resolved = Entry::new(&name.value, app.table_of(&entry.job)?, entry.settings.get()?, app).map_err(placed)?;
    if resolved.export.is_some() && !resolved.has_url() {
        return Err(placed(Diagnostic::input("`redirects` needs a `url`").hint("add one, as url: \"/posts/{slug}\"")));
    }
    Ok(resolved)
}

fn unconfigured(app: &AppModel, table: &Table) -> Result<Entry> {
    Entry::new(app.schema.short_name(&table.name), table, &SlugSettings::default(), app)
}
