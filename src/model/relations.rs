//! Applies `relations:` to the links that keys, names and models gave.

use super::conventions::key_of;
use super::{Counter, Link, Origin};
use crate::base::diagnostic::{Diagnostic, Result, Spanned};
use crate::config::{Decision, RelationSetting};
use crate::schema::{Column, Schema, Table};

/// A setting replaces the guessed link for its column, and adds to a foreign key or model that says the same. Returns
/// the positions of the links whose counters the user stated.
pub(super) fn apply(links: &mut Vec<Link>, schema: &Schema, settings: &[RelationSetting]) -> Result<Vec<usize>> {
    let sources = settings.iter().map(|setting| source(schema, &setting.from)).collect::<Result<Vec<_>>>()?;
    let starts_at = |link: &Link, (table, column): (&Table, &Column)| {
        link.child == table.name && link.columns == [column.name.as_str()]
    };
    let replaces = |setting: &RelationSetting, link: &Link| {
        let Some(to) = setting.to.as_ref().filter(|_| link.origin == Origin::Model) else { return true };
        let is_polymorphic = link.condition.is_some() || link.condition_unknown;
        match target(schema, to) {
            Ok((parent, key)) if parent.name == link.parent => {
                is_polymorphic || setting.condition.is_some() || link.parent_columns != [key.name.as_str()]
            }
            _ => !is_polymorphic,
        }
    };
    links.retain(|link| {
        let mut stated = settings.iter().zip(&sources).filter(|(_, source)| starts_at(link, **source));
        link.on_delete.is_some() || !stated.any(|(setting, _)| replaces(setting, link))
    });

    let mut stated_counters = Vec::new();
    for (setting, (child, column)) in settings.iter().zip(sources) {
        let Some(to) = &setting.to else {
            if links.iter().any(|link| link.on_delete.is_some() && starts_at(link, (child, column))) {
                return Err(Diagnostic::input(format!(
                    "`to: none` denies a guess, but {} has a foreign key",
                    setting.from.value
                ))
                .at(setting.from.place.clone())
                .hint("remove this entry, or drop the key in a migration"));
            }
            continue;
        };
        let (parent, key) = target(schema, to)?;
        let mut link =
            Link::new(&child.name, vec![column.name.clone()], &parent.name, vec![key.name.clone()], Origin::Config);
        link.place = Some(setting.from.place.clone());
        link.condition = setting.condition.as_ref().map(|condition| condition.value.clone());
        for counter in setting.counters.iter().flatten() {
            let column =
                parent.find_column(&counter.column.value).map_err(|error| error.at(counter.column.place.clone()))?;
            let condition = counter.condition.as_ref().map(|condition| condition.value.clone());
            link.counters.push(Counter { column: column.name.clone(), condition, origin: Origin::Config });
        }
        let same = links.iter().position(|known| {
            starts_at(known, (child, column))
                && (&known.parent, &known.parent_columns, &known.condition)
                    == (&link.parent, &link.parent_columns, &link.condition)
        });
        if let Some(at) = same.filter(|at| setting.counters.is_some() && !stated_counters.contains(at)) {
            // The user's counters replace the model's.
            links[at].counters.clear();
            links[at].warning = None;
        }
        stated_counters.extend(setting.counters.as_ref().map(|_| same.unwrap_or(links.len())));
        let at = same.unwrap_or(links.len());
        match same {
            Some(at) => links[at].counters.extend(link.counters),
            None => links.push(link),
        }
        links[at].decision = setting.on_delete.or(links[at].decision);
        if let (Some(Decision::Ignore), Some(action)) = (setting.on_delete, links[at].on_delete) {
            let (from, action) = (&setting.from, action.words());
            let message = format!("{} cannot be ignored: its foreign key says ON DELETE {action}", from.value);
            return Err(Diagnostic::input(message).at(from.place.clone()).hint("choose delete, nullify or protect"));
        }
    }
    Ok(stated_counters)
}

pub(super) fn source<'a>(schema: &'a Schema, from: &Spanned<String>) -> Result<(&'a Table, &'a Column)> {
    let found = match from.value.rsplit_once('.') {
        Some((table, column)) => schema.find(table).and_then(|table| Ok((table, table.find_column(column)?))),
        None => Err(Diagnostic::input("`from` needs a table and a column").hint("write it as `comments.post_id`")),
    };
    found.map_err(|error| error.at(from.place.clone()))
}

fn target<'a>(schema: &'a Schema, to: &Spanned<String>) -> Result<(&'a Table, &'a Column)> {
    if to.value.contains('.') && schema.lookup(&to.value).is_none() {
        return source(schema, to);
    }
    let table = schema.find(&to.value).map_err(|error| error.at(to.place.clone()))?;
    key_of(table).map(|key| (table, key)).ok_or_else(|| {
        Diagnostic::input(format!("table `{}` has no primary key of one column to point at", to.value))
            .at(to.place.clone())
            .hint(format!("name the column: `to: {}.COLUMN`", to.value))
    })
}
