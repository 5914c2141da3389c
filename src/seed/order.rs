//! Parents before children.

use std::collections::BTreeSet;

use super::book::{Book, Cell};
use crate::model::Graph;

/// For each table, a set of tables.
pub type Tables = Vec<BTreeSet<usize>>;

/// The tables that each table's rows take values from.
pub fn sources(book: &Book) -> Tables {
    book.sheets.iter().map(|sheet| sheet.cells().flat_map(Cell::sources).map(|(table, _)| table).collect()).collect()
}

/// These tables, and all that `edges` lead to from them.
pub fn reach(from: impl IntoIterator<Item = usize>, edges: &Tables) -> BTreeSet<usize> {
    let (mut reached, mut next) = (BTreeSet::new(), from.into_iter().collect::<Vec<_>>());
    while let Some(table) = next.pop() {
        if reached.insert(table) {
            next.extend(&edges[table]);
        }
    }
    reached
}

/// `edges`, and those from child to parent: along foreign keys alone, or along every link.
pub fn with_links(book: &Book, graph: &Graph, mut edges: Tables, enforced_only: bool) -> Tables {
    for link in graph.links().iter().filter(|link| link.on_delete.is_some() || !enforced_only) {
        if let Some((child, parent)) = book.position(&link.child).zip(book.position(&link.parent)) {
            edges[child].insert(parent);
        }
    }
    edges
}

/// The tables in the order to load them. Those that depend on each other share a group.
pub fn groups(book: &Book, graph: &Graph, tables: &BTreeSet<usize>) -> Vec<Vec<usize>> {
    let binding = with_links(book, graph, sources(book), true);
    let all = with_links(book, graph, binding.clone(), false);
    let mut tables: Vec<usize> = tables.iter().copied().collect();
    // A child reaches all that its parent does, and itself besides, unless the two are in a cycle.
    let reached = |table: usize| reach([table], &binding);
    tables.sort_by_cached_key(|table| {
        let sheet = &book.sheets[*table];
        let borrows_its_id =
            sheet.id().is_some_and(|id| sheet.rows.iter().any(|row| !row.cells[id].sources().is_empty()));
        (reach([*table], &all).len(), reached(*table).len(), reached(*table), borrows_its_id)
    });
    tables.chunk_by(|a, b| reached(*a) == reached(*b)).map(<[usize]>::to_vec).collect()
}

/// Whether foreign keys tie the rows of a group to each other.
pub fn has_fk_cycle(book: &Book, group: &[usize]) -> bool {
    let tables = || group.iter().map(|at| book.sheets[*at].table);
    tables().flat_map(|table| &table.foreign_keys).any(|key| tables().any(|table| table.name == key.parent))
}
