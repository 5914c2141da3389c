//! Makes one set of links out of what several models, foreign keys and names say of the same columns.

use super::declared::Declared;
use crate::base::diagnostic::Diagnostic;
use crate::model::unlinked::{GENERIC_STEMS, TYPE_COLUMNS};
use crate::model::{Link, Origin};
use crate::schema::{KeyAction, Schema};

fn same_ends(a: &Link, b: &Link) -> bool {
    (&a.child, &a.columns, &a.parent, &a.parent_columns) == (&b.child, &b.columns, &b.parent, &b.parent_columns)
}

pub(super) fn merge(links: &mut Vec<Link>, mut declared: Vec<Declared>, schema: &Schema) {
    let targets: Vec<Link> = declared.iter().map(|one| one.link.clone()).collect();
    while let Some(first) = declared.first().map(|one| one.link.clone()) {
        let group: Vec<Declared> = declared.extract_if(.., |one| same_ends(&one.link, &first)).collect();
        let beside = |link: &Link| link.child == first.child && link.columns == first.columns;
        let known = links.iter().position(|link| same_ends(link, &first)).map(|at| links.remove(at));
        let has_several_parents = targets.iter().any(|other| beside(other) && other.parent != first.parent);
        let is_polymorphic = known.is_none() && (has_several_parents || has_type_column(&first, schema));
        if is_polymorphic {
            links.extend(polymorphic(group, schema));
        } else {
            // A model's declaration overrides a guess from the column's name.
            links.retain(|link| link.origin != Origin::Convention || !beside(link) || has_several_parents);
            links.extend(ordinary(known, group));
        }
    }
}

fn has_type_column(link: &Link, schema: &Schema) -> bool {
    let Some((table, column)) = schema.table(&link.child).zip(link.columns.first()) else { return false };
    let stem = column.strip_suffix("_id").unwrap_or(column);
    let is_generic = GENERIC_STEMS.contains(&stem);
    let own = ["type", "model", "class"].map(|word| format!("{stem}_{word}"));
    own.iter()
        .map(String::as_str)
        .chain(TYPE_COLUMNS.into_iter().filter(|_| is_generic))
        .any(|name| table.column(name).is_some())
}

/// The links of a column that points into one table: every row with a value in it is a child. Conditions matter only
/// where some of the children are dependent.
fn ordinary(known: Option<Link>, group: Vec<Declared>) -> Vec<Link> {
    let Some(first) = group.first() else { return Vec::new() };
    let mut whole = known.filter(|known| known.origin == Origin::ForeignKey).unwrap_or_else(|| bare(&first.link));
    let mut parts = Vec::new();
    for one in group {
        if one.link.dependent && one.link.condition.is_some() {
            add(&mut parts, one.link);
        } else if one.link.condition.is_some() && !one.from_child {
            absorb(&mut whole, Link { child_alias: None, ..one.link });
        } else {
            absorb(&mut whole, one.link);
        }
    }
    if whole.dependent || !matches!(whole.on_delete, None | Some(KeyAction::NoAction | KeyAction::Restrict)) {
        parts.clear();
    }
    parts.insert(0, whole);
    parts
}

/// The key points into several tables, so only conditions can say which rows are this parent's.
fn polymorphic(group: Vec<Declared>, schema: &Schema) -> Vec<Link> {
    let (mut parts, mut loose) = (Vec::new(), Vec::new());
    let (from_child, from_parent): (Vec<_>, Vec<_>) = group.into_iter().partition(|one| one.from_child);
    for one in from_parent.into_iter().chain(from_child) {
        // With ids that are unique across tables, an app needs no condition, and its own deletes use none.
        let is_whole = one.link.dependent && one.link.condition.is_none();
        match (one.link.condition.is_some() || is_whole, one.from_child) {
            (true, true) if !parts.is_empty() => loose.push(one),
            (true, _) => add(&mut parts, one.link),
            (false, _) => loose.push(one),
        }
    }
    if parts.iter().any(|part| part.dependent && part.condition.is_none()) {
        parts.retain(|part| part.condition.is_none());
    }
    for one in loose {
        let stands_for_it = one.from_child || one.unread.is_none();
        match parts.as_mut_slice() {
            [only] if stands_for_it || only.condition_unknown => absorb(only, one.link),
            [_, ..] if stands_for_it || one.link.warning.is_none() => {}
            _ => {
                let mut link = Link { condition_unknown: true, ..one.link };
                let message = format!(
                    "cannot tell which rows of {} point at {}",
                    link.name(schema),
                    schema.short_name(&link.parent)
                );
                let warning = one.unread.map_or_else(
                    || Diagnostic::input(&message).at(link.place.clone()),
                    |cause| cause.diagnostic(&message),
                );
                link.warning = Some(warning.hint("state the link under `relations:` in cake.yml, with a `where`"));
                parts.push(link);
            }
        }
    }
    parts
}

fn bare(link: &Link) -> Link {
    let bare = Link::new(&link.child, link.columns.clone(), &link.parent, link.parent_columns.clone(), Origin::Model);
    Link { place: link.place.clone(), ..bare }
}

fn add(parts: &mut Vec<Link>, link: Link) {
    match parts.iter_mut().find(|part| part.condition == link.condition) {
        Some(part) => absorb(part, link),
        None => parts.push(link),
    }
}

fn absorb(link: &mut Link, other: Link) {
    if other.dependent && !link.dependent {
        link.dependent = true;
        link.place = other.place.filter(|_| link.origin == Origin::Model);
    }
    link.parent_alias = link.parent_alias.take().or(other.parent_alias);
    link.child_alias = link.child_alias.take().or(other.child_alias);
    link.warning = link.warning.take().or(other.warning);
    for counter in other.counters {
        if link.counters.iter().all(|known| known.column != counter.column) {
            link.counters.push(counter);
        }
    }
}
