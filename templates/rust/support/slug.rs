//! Gives a row a slug that no other has, by the rule of `cake slugs`.

use super::save::merged;
use super::slugify::fit;
use super::{Db, Errors, Result, Row, Select, SlugRule, password, paths};

/// A slug is cut to fit its path's column, but to no fewer characters than this.
const SHORTEST_CUT: usize = 8;

/// Puts the slug, and a tree's path, among the `changed` values. A slug that is there stays when its title changes, so
/// that links keep working. Says whether the slug must be made from a key that is not yet known.
pub async fn assign(db: &Db, old: Option<&Row>, changed: &mut Row, errors: &Errors) -> Result<bool> {
    let Some(rule) = &changed.table.slug else { return Ok(false) };
    let row = merged(old, changed);
    let is_touched = |column: &&str| changed.values.contains_key(column);
    let moved = rule.scope.iter().chain(rule.path.as_ref().map(|(_, parent)| parent)).any(is_touched);
    let has_path = rule.path.is_none_or(|(path, _)| row.text(path).is_some_and(|path| !path.is_empty()));
    let is_settled = old.is_some() && row.slug().is_some() && has_path && !is_touched(&rule.column) && !moved;
    if is_settled || rule.scope.iter().any(|column| errors.on(column).is_some()) {
        return Ok(false);
    }
    let kept = row.slug().filter(|_| old.is_some() && !is_touched(&rule.column));
    let wanted = match kept {
        Some(kept) => kept.to_owned(),
        None => Some((rule.make)(row.slug().unwrap_or_default()))
            .filter(|slug| !slug.is_empty())
            .unwrap_or_else(|| from_source(rule, &row)),
    };
    let awaits_key = wanted.is_empty();
    let wanted = if awaits_key { password::token()? } else { wanted };
    let above = paths::above(db, rule, &row).await?;
    let length = if kept.is_some() { rule.length } else { room(rule, &row, above.as_deref()) };
    let slug = free(db, rule, &row, old, &wanted, length).await?;
    changed.values.extend(with_path(rule, above.as_deref(), slug));
    Ok(awaits_key && !row.table.key.is_empty())
}

/// For a title with no letter or digit in it: `post-12`.
pub async fn assign_by_key(db: &Db, row: &mut Row) -> Result<()> {
    let Some(rule) = &row.table.slug else { return Ok(()) };
    let above = paths::above(db, rule, row).await?;
    let slug = free(db, rule, row, Some(row), &from_key(rule, row), room(rule, row, above.as_deref())).await?;
    let values = with_path(rule, above.as_deref(), slug);
    Select::row(row).update(db, values.clone()).await?;
    row.values.extend(values);
    Ok(())
}

/// The slug of a stored row, which gets one if it has none.
pub async fn ensure(db: &Db, rule: &SlugRule, row: &mut Row, above: Option<&str>) -> Result<String> {
    if let Some(slug) = row.slug() {
        return Ok(slug.to_owned());
    }
    let wanted = Some(from_source(rule, row)).filter(|slug| !slug.is_empty()).unwrap_or_else(|| from_key(rule, row));
    let slug = free(db, rule, row, Some(row), &wanted, room(rule, row, above)).await?;
    Select::row(row).update(db, vec![(rule.column, Some(slug.clone()))]).await?;
    row.values.insert(rule.column, Some(slug.clone()));
    Ok(slug)
}

fn from_source(rule: &SlugRule, row: &Row) -> String {
    (rule.make)(&row.texts(rule.source).into_iter().flatten().collect::<Vec<_>>().join(" "))
}

fn from_key(rule: &SlugRule, row: &Row) -> String {
    (rule.make)(&format!("{} {}", row.table.label, row.id()))
}

/// How many characters a new slug may have below this path.
fn room(rule: &SlugRule, row: &Row, above: Option<&str>) -> usize {
    let taken = above.map_or(0, |above| above.chars().count() + 1);
    paths::longest(row).map_or(rule.length, |most| most.saturating_sub(taken).max(SHORTEST_CUT).min(rule.length))
}

fn with_path(rule: &SlugRule, above: Option<&str>, slug: String) -> Vec<(&'static str, Option<String>)> {
    let path = rule.path.map(|(path, _)| (path, Some(paths::joined(above, &slug))));
    path.into_iter().chain([(rule.column, Some(slug))]).collect()
}

/// The first of `wanted`, `wanted-1`, `wanted-2` that is free.
async fn free(
    db: &Db,
    rule: &SlugRule,
    row: &Row,
    itself: Option<&Row>,
    wanted: &str,
    length: usize,
) -> Result<String> {
    let others = Select::new(row.table).except(itself);
    let rivals = rule.scope.iter().fold(others, |select, column| select.filter(column, row.text(column)));
    let mut number = 0;
    loop {
        let slug = fit::numbered(wanted, rule.separator, number, length);
        let is_reserved = rule.reserved.contains(&slug.to_lowercase().as_str());
        if !is_reserved && !rivals.clone().filter(rule.column, &slug).exists(db).await? {
            return Ok(slug);
        }
        number += 1;
    }
}
