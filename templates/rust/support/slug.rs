//! Gives a row a slug that no other has, by the rule of `cake slugs`.

use super::save::merged;
use super::slugify::fit;
use super::{Db, Errors, Result, Row, Select, SlugRule, password, tree};

/// Puts the slug, and a tree's path, among the `changed` values. A slug that is there stays when its
/// title changes, so that links hold. Says whether the slug must be made from a key that is not yet known.
pub async fn assign(db: &Db, old: Option<&Row>, changed: &mut Row, errors: &Errors) -> Result<bool> {
    let Some(rule) = &changed.table.slug else { return Ok(false) };
    let row = merged(old, changed);
    let is_touched = |column: &&str| changed.values.contains_key(column);
    let moved = rule.scope.iter().chain(rule.path.as_ref().map(|(_, parent)| parent)).any(is_touched);
    let is_settled = old.is_some() && row.slug().is_some() && !is_touched(&rule.column) && !moved;
    if is_settled || rule.scope.iter().any(|column| errors.on(column).is_some()) {
        return Ok(false);
    }
    let source = || row.texts(rule.source).into_iter().flatten().collect::<Vec<_>>().join(" ");
    let wanted = match row.slug() {
        Some(kept) if old.is_some() && !is_touched(&rule.column) => kept.to_owned(),
        given => Some((rule.make)(given.unwrap_or_default()))
            .filter(|slug| !slug.is_empty())
            .unwrap_or_else(|| (rule.make)(&source())),
    };
    let awaits_key = wanted.is_empty();
    let wanted = if awaits_key { password::token()? } else { wanted };
    changed.values.extend(free(db, rule, &row, old, &wanted).await?);
    Ok(awaits_key && !row.table.key.is_empty())
}

/// For a title with no letter or digit in it: `post-12`.
pub async fn assign_by_key(db: &Db, row: &mut Row) -> Result<()> {
    let Some(rule) = &row.table.slug else { return Ok(()) };
    let wanted = (rule.make)(&format!("{} {}", row.table.label, row.id()));
    let values = free(db, rule, row, Some(row), &wanted).await?;
    Select::row(row).update(db, values.clone()).await?;
    row.values.extend(values);
    Ok(())
}

/// The values for the first of `wanted`, `wanted-1`, `wanted-2` that is free.
async fn free(
    db: &Db,
    rule: &SlugRule,
    row: &Row,
    itself: Option<&Row>,
    wanted: &str,
) -> Result<Vec<(&'static str, Option<String>)>> {
    let others = Select::new(row.table).except(itself);
    let rivals = rule.scope.iter().fold(others, |select, column| select.filter(column, row.text(column)));
    let mut number = 0;
    let slug = loop {
        let slug = fit::numbered(wanted, rule.separator, number, rule.length);
        let is_reserved = rule.reserved.contains(&slug.to_lowercase().as_str());
        if !is_reserved && !rivals.clone().filter(rule.column, &slug).exists(db).await? {
            break slug;
        }
        number += 1;
    };
    let mut values = vec![(rule.column, Some(slug.clone()))];
    if let Some((path, parent)) = rule.path {
        let parent = tree::parent_of(db, row, parent).await?;
        let above = parent.as_ref().and_then(|parent| parent.text(path));
        values.push((path, Some(above.map_or(slug.clone(), |above| format!("{above}/{slug}")))));
    }
    Ok(values)
}
