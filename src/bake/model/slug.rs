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

/// Of several entries for one table, the first is used.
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
    let key = entity.key.first().filter(|_| entity.key.len() == 1);
    let words = [("id", key), ("slug", Some(&column.name)), ("path", path.as_ref().map(|path| &path.name))];
    let url = settings.url.as_ref().and_then(|url| served_path(&url.value, &words, entity));
    Ok(Some(Slug {
        url,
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

/// The path of a `url`, with a column's real name in each pair of braces. `None` if it needs anything but columns
/// that are shown.
fn served_path(url: &str, words: &[(&str, Option<&String>)], entity: &Entity) -> Option<String> {
    let path = match url.split_once("://") {
        Some((_, rest)) => &rest[rest.find('/')?..],
        None => url,
    };
    let mut parts = path.split('{');
    let start = parts.next()?.to_owned();
    let served = parts.try_fold(start, |served, part| {
        let (word, rest) = part.split_once('}')?;
        let known = words.iter().find(|(known, _)| *known == word).and_then(|(_, column)| *column);
        let field = entity.field(known.map_or(word, String::as_str)).filter(|field| !field.hidden)?;
        Some(format!("{served}{{{}}}{rest}", field.column))
    });
    served.filter(|served| served.contains('{') && !served.contains(['?', '#']) && !entity.key.is_empty())
}
