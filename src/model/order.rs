//! The topological sort of tables, which are identified by their positions. Those on one cycle form a group.

use std::collections::BTreeSet;

/// For each table, the tables that must come before it.
pub type Dependencies = Vec<BTreeSet<usize>>;

/// These tables, and all that they depend on.
pub fn reach(from: impl IntoIterator<Item = usize>, edges: &Dependencies) -> BTreeSet<usize> {
    let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(from));
    while let Some(table) = next.pop() {
        if reached.insert(table) {
            next.extend(edges.get(table).into_iter().flatten());
        }
    }
    reached
}

/// Each group comes after those that it depends on. Within a group, tables keep their order.
fn groups(tables: impl Iterator<Item = usize>, edges: &Dependencies) -> Vec<Vec<usize>> {
    // Tables on one cycle reach the same tables. Any other reaches more than each that it depends on.
    let mut ranked: Vec<_> = tables.map(|table| (reach([table], edges), table)).collect();
    ranked.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
    ranked.chunk_by(|(a, _), (b, _)| a == b).map(|group| group.iter().map(|(_, table)| *table).collect()).collect()
}

/// The order to insert in. It always follows `required`, and follows `all`, which includes those,
/// except on a cycle.
pub fn parents_first(tables: &[usize], required: &Dependencies, all: &Dependencies) -> Vec<Vec<usize>> {
    let mut groups = groups(tables.iter().copied(), required);
    groups.sort_by_cached_key(|group| reach([group[0]], all).len());
    groups
}

/// The order to delete in. Within a group, the table that is listed first comes last. Each link is a
/// parent and a child.
pub fn children_first(tables: &[usize], links: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let mut children = vec![BTreeSet::new(); links.iter().map(|(parent, _)| parent + 1).max().unwrap_or(0)];
    for (parent, child) in links {
        children[*parent].insert(*child);
    }
    groups(tables.iter().rev().copied(), &children)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cycle_is_one_group_between_its_children_and_its_parents() {
        let links = [(0, 1), (1, 2), (2, 1), (2, 3), (0, 3)];
        assert_eq!(super::children_first(&[0, 1, 2, 3], &links), [vec![3], vec![2, 1], vec![0]]);
    }
}
