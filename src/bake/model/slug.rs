//! The slug that a baked app keeps, by the rule that `cake slugs` follows.

use super::{Entity, Role, Slug, Sources};
use crate::base::diagnostic::Result;
use crate::base::slugify::Style;
use crate::config::SlugSettings;
use crate::model::SlugRule;
use crate::model::slug::usual_source;
use crate::schema::{Column, Table};

/// For a column that sets no limit.
const USUAL_LENGTH: u32 = 255;

/// Of several entries for one table, the first counts.
pub(super) fn infer(entity: &Entity, table: &Table, sources: Sources) -> Result<Option<Slug>> {
    let (entry, usual) = (sources.app.slug_entries(table).next(), SlugSettings::default());
    let settings = entry.map_or(Ok(&usual), |entry| entry.settings.get())?;
    let is_text = |column: Option<&Column>| column.is_some_and(|column| column.kind.is_text());
    let has_column = settings.column.is_some() || is_text(table.column("slug"));
    let has_source = settings.source.is_some() || is_text(usual_source(table));
    if entry.is_some_and(|entry| entry.turned_off.is_some()) || !has_column || !has_source {
        return Ok(None);
    }
    let SlugRule { column, source, scope, parent, path, .. } = sources.app.slug_rule(table, settings)?;
    let field = entity.field(&column.name).filter(|field| field.role == Role::Plain);
    let (Some(field), Some(source)) = (field, source) else { return Ok(None) };
    // A tree needs no path column, unless the entry names one.
    let path = path.filter(|found| found.is_ok() || settings.tree.as_ref().is_some_and(|tree| tree.path.is_some()));
    let path = path.transpose()?.filter(|path| path.kind.is_text() && entity.key.len() == 1);
    let names = |columns: Vec<Column>| columns.into_iter().map(|column| column.name).collect();
    let length = settings.length.and_then(|length| length.get().try_into().ok());
    Ok(Some(Slug {
        column: column.name,
        source: names(source),
        scope: names(scope),
        style: Style::NAMES.iter().find(|(_, style)| *style == settings.rule.style).map_or("", |(name, _)| name),
        locale: settings.locale.clone(),
        separator: settings.rule.separator,
        rule: settings.rule,
        length: length.into_iter().chain(field.max_length).min().unwrap_or(USUAL_LENGTH),
        reserved: settings.reserved.clone(),
        path: path.zip(parent).map(|(path, parent)| (path.name, parent.name)),
    }))
}
