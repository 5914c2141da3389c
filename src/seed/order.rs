//! Parents before children.

use std::collections::BTreeSet;

use super::table_rows::Fixtures;
use crate::model::Graph;
use crate::model::order::{Dependencies, parents_first};

/// The tables that each table's rows take values from.
pub fn sources(fixtures: &Fixtures) -> Dependencies {
    fixtures.tables.iter().map(|fixture| fixture.sources().map(|(table, _)| table).collect()).collect()
}

/// `edges`, and those from child to parent: along foreign keys alone, or along every link.
pub fn with_links(fixtures: &Fixtures, graph: &Graph, mut edges: Dependencies, enforced_only: bool) -> Dependencies {
    for link in graph.links().iter().filter(|link| link.on_delete.is_some() || !enforced_only) {
        if let Some((child, parent)) = fixtures.position(&link.child).zip(fixtures.position(&link.parent)) {
            edges[child].insert(parent);
        }
    }
    edges
}

/// The tables in the order to load them. Those that depend on each other share a group.
pub fn groups(fixtures: &Fixtures, graph: &Graph, tables: &BTreeSet<usize>) -> Vec<Vec<usize>> {
    let required = with_links(fixtures, graph, sources(fixtures), true);
    let mut tables = Vec::from_iter(tables.iter().copied());
    // On a cycle, a table that takes its ids from another comes last.
    tables.sort_by_cached_key(|table| {
        let fixture = &fixtures.tables[*table];
        fixture.id().is_some_and(|id| fixture.rows.sources.iter().any(|(column, _)| *column == id))
    });
    parents_first(&tables, &required, &with_links(fixtures, graph, required.clone(), false))
}

/// Whether foreign keys tie the rows of a group to each other.
pub fn has_fk_cycle(fixtures: &Fixtures, group: &[usize]) -> bool {
    let tables = || group.iter().map(|at| fixtures.tables[*at].table);
    tables().flat_map(|table| &table.foreign_keys).any(|key| tables().any(|table| table.name == key.parent))
}
