//! Keeps a tree's paths, the slugs from the root down, in step with its slugs and its parent column.

use std::collections::HashSet;

use super::{Db, Errors, Result, Row, Select, SlugRule, address, slug, tree};

/// The path of the row's parent. Rows above it that have no slug or no path yet get theirs.
pub async fn above(db: &Db, rule: &SlugRule, row: &Row) -> Result<Option<String>> {
    let Some((path, parent)) = rule.path else { return Ok(None) };
    let (mut pathless, mut seen, mut top) = (Vec::new(), HashSet::from([row.key()]), None);
    while let Some(ancestor) = tree::parent_of(db, pathless.last().unwrap_or(row), parent).await? {
        top = ancestor.text(path).filter(|path| !path.is_empty()).map(str::to_owned);
        if top.is_some() || !seen.insert(ancestor.key()) {
            break;
        }
        pathless.push(ancestor);
    }
    for mut ancestor in pathless.into_iter().rev() {
        let own = joined(top.as_deref(), &slug::ensure(db, rule, &mut ancestor, top.as_deref()).await?);
        // A path that does not fit is left empty. The row below it is then refused.
        if fits(row, &own) {
            Select::row(&ancestor).update(db, vec![(path, Some(own.clone()))]).await?;
        }
        top = Some(own);
    }
    Ok(top)
}

pub fn joined(above: Option<&str>, slug: &str) -> String {
    above.map_or(slug.to_owned(), |above| format!("{above}/{slug}"))
}

/// In characters.
pub fn longest(row: &Row) -> Option<usize> {
    row.table.column(row.table.slug.as_ref()?.path?.0).ok()?.max_length
}

fn fits(row: &Row, path: &str) -> bool {
    longest(row).is_none_or(|most| path.chars().count() <= most)
}

/// The rows below `row`, each with its new path, if `row` is to have a new one. A path that is too long is an error.
pub async fn moves(db: &Db, old: Option<&Row>, row: &Row, errors: &mut Errors) -> Result<Vec<(Row, String)>> {
    let Some((rule, (path, parent))) = row.table.slug.as_ref().and_then(|rule| Some((rule, rule.path?))) else {
        return Ok(Vec::new());
    };
    let Some(own) = row.text(path).filter(|own| old.is_none_or(|old| old.text(path) != Some(own))) else {
        return Ok(Vec::new());
    };
    let (mut moves, mut seen) = (vec![(row.clone(), own.to_owned())], HashSet::from([row.key()]));
    let mut at = 0;
    while let Some((above, above_path)) = moves.get(at).cloned().filter(|_| old.is_some()) {
        for mut child in Select::new(row.table).matching(&[parent], &above.key()).without_blobs().all(db).await? {
            if seen.insert(child.key()) {
                let slug = slug::ensure(db, rule, &mut child, Some(&above_path)).await?;
                moves.push((child, joined(Some(&above_path), &slug)));
            }
        }
        at += 1;
    }
    if let Some((at, (_, long))) = moves.iter().enumerate().find(|(_, (_, path))| !fits(row, path)) {
        let stays = old.is_some_and(|old| old.text(parent) == row.text(parent)) || row.text(parent).is_none();
        let whose = if at == 0 { "The path" } else { "The path of a row below this one" };
        let (length, most) = (long.chars().count(), longest(row).unwrap_or_default());
        let message = format!("{whose} would have {length} characters, and there is room for {most}.");
        errors.add(if stays { rule.column } else { parent }, message);
    }
    Ok(moves.split_off(1))
}

pub async fn apply(db: &Db, moves: Vec<(Row, String)>) -> Result<()> {
    for (old, moved) in moves {
        let Some((path, _)) = old.table.slug.as_ref().and_then(|rule| rule.path) else { continue };
        let mut new = old.clone();
        new.values.insert(path, Some(moved.clone()));
        Select::row(&old).update(db, vec![(path, Some(moved))]).await?;
        address::remember(db, &old, &new);
    }
    Ok(())
}
