//! What CakePHP's naming conventions say: `post_id`, `parent_id`, `comment_count`, `posts_tags`.

use std::collections::HashSet;

use super::graph::held_by;
use super::{Counter, Link, Origin};
use crate::base::inflect::Inflector;
use crate::schema::{Column, ColumnType, Schema, Table};

/// A link for each `x_id` column that no foreign key explains and that names a table.
pub(super) fn guess_links(schema: &Schema, inflector: &Inflector) -> Vec<Link> {
    // Most column names match no table, and this set shows that without a search.
    let names = schema.tables.iter().flat_map(|table| [table.name.as_str(), schema.short_name(&table.name)]);
    let names: HashSet<String> = names.map(str::to_ascii_lowercase).collect();
    let lookup = |name: &str| names.contains(&name.to_ascii_lowercase()).then(|| schema.lookup(name)).flatten();
    let mut links = Vec::new();
    // A full-text index repeats the columns of its table, whose triggers keep it up to date.
    for child in schema.app_tables().filter(|table| !table.is_virtual()) {
        for column in &child.columns {
            let keyed = child.foreign_keys.iter().any(|key| key.columns.contains(&column.name));
            if let Some((parent, key)) = named_parent(lookup, child, column, inflector).filter(|_| !keyed) {
                let (columns, parent_columns) = (vec![column.name.clone()], vec![key.name.clone()]);
                links.push(Link::new(&child.name, columns, &parent.name, parent_columns, Origin::Convention));
            }
        }
    }
    links
}

fn named_parent<'a>(
    lookup: impl Fn(&str) -> Option<&'a Table>,
    child: &'a Table,
    column: &Column,
    inflector: &Inflector,
) -> Option<(&'a Table, &'a Column)> {
    let lower = column.name.to_ascii_lowercase();
    let stem = lower.strip_suffix("_id")?;
    // `parent_id` beside `parent_type` points into several tables.
    if stem == "parent" && ["parent_type", "parent_model"].iter().any(|name| child.column(name).is_some()) {
        return None;
    }
    let parent = match lookup(&inflector.plural(stem)).or_else(|| lookup(stem)) {
        // `systems.system_id` is the table's own key, or an id from elsewhere.
        Some(parent) if parent.name == child.name && stem != "parent" => return None,
        Some(parent) => parent,
        None if stem == "parent" => child,
        None => return None,
    };
    let key = key_of(parent)?;
    let itself = parent.name == child.name && key.name == column.name;
    (!itself && can_hold(&column.kind, &key.kind)).then_some((parent, key))
}

/// The column that a link to this table points at, unless it says otherwise.
pub(super) fn key_of(table: &Table) -> Option<&Column> {
    match table.primary_key.as_slice() {
        [key] => table.column(key),
        _ => table.column("id"),
    }
}

/// `comment_count` and `comments_count`, for the table `comments`.
pub(super) fn counter_names(child: &str, inflector: &Inflector) -> [String; 2] {
    let singular = inflector.singular(child);
    [format!("{singular}_count"), format!("{}_count", inflector.plural(&singular))]
}

/// Old apps keep numbers in text columns, but nobody keeps a UUID in a number.
pub(super) fn can_hold(column: &ColumnType, key: &ColumnType) -> bool {
    match column {
        ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. } => *key != ColumnType::Uuid,
        ColumnType::Uuid => !key.is_integer(),
        ColumnType::String { .. } | ColumnType::Text { .. } | ColumnType::Binary { .. } | ColumnType::Other => true,
        _ => column == key,
    }
}

/// Gives a link the parent's `CHILD_count` column, where only one link could be meant. It skips the links at `stated`,
/// whose counters the user set, and the `counted` columns, which a model declares.
pub(super) fn guess_counters(
    links: &mut [Link],
    stated: &[usize],
    counted: &[(String, String)],
    schema: &Schema,
    inflector: &Inflector,
) {
    for at in (0..links.len()).filter(|at| !stated.contains(at)) {
        let link = &links[at];
        let names = counter_names(schema.short_name(&link.child), inflector);
        let column = schema.table(&link.parent).and_then(|parent| names.iter().find_map(|name| parent.column(name)));
        let Some(column) = column.filter(|column| column.kind.is_integer() && column.generated.is_none()) else {
            continue;
        };
        let rivals = links.iter().filter(|other| {
            other.parent == link.parent
                && (other.child == link.child || other.counters.iter().any(|counter| counter.column == column.name))
        });
        if rivals.count() == 1
            && !counted.contains(&(link.parent.clone(), column.name.clone()))
            && !link.condition_unknown
            && link.counters.is_empty()
        {
            links[at].counters.push(Counter {
                column: column.name.clone(),
                condition: None,
                origin: Origin::Convention,
            });
        }
    }
}

/// The pairs of links that make a join table: one named after both its parents, or one that holds
/// nothing but the two links, a key and dates.
pub(super) fn find_joins(links: &[Link], schema: &Schema, inflector: &Inflector) -> Vec<(usize, usize)> {
    let named_after = |table: &Table, first: &Link, second: &Link| {
        let name = format!("{}_{}", schema.short_name(&first.parent), schema.short_name(&second.parent));
        let table = schema.short_name(&table.name);
        table.eq_ignore_ascii_case(&name) || table.eq_ignore_ascii_case(&inflector.plural(&name))
    };
    let holds_only = |table: &Table, left: &Link, right: &Link| {
        let linked = |name: &str| left.columns.iter().chain(&right.columns).any(|column| column == name);
        let rest_is_bookkeeping = table.columns.iter().all(|column| {
            linked(&column.name)
                || table.primary_key == [column.name.as_str()]
                || matches!(column.kind, ColumnType::DateTime { .. })
        });
        let paired =
            table.primary_key.is_empty() || table.unique_keys().any(|key| key.len() > 1 && key.into_iter().all(linked));
        rest_is_bookkeeping && paired
    };
    let join_of = |table: &Table| {
        let held: Vec<usize> = held_by(links, &table.name).filter(|at| links[*at].parent != table.name).collect();
        let mut pairs =
            held.iter().flat_map(|left| held.iter().filter(move |right| left < *right).map(|right| (*left, *right)));
        pairs.find(|(left, right)| {
            let (left, right) = (&links[*left], &links[*right]);
            left.columns != right.columns
                && (named_after(table, left, right)
                    || named_after(table, right, left)
                    || holds_only(table, left, right))
        })
    };
    schema.app_tables().filter_map(join_of).collect()
}
