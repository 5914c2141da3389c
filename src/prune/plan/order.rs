//! An order of tables in which children come before their parents.

use std::collections::BTreeSet;

/// Groups `tables` so that those on one cycle are together, and a group comes before every group
/// that it points at. Within a group, the table that is listed first comes last. Each link is a
/// parent and a child.
pub(in crate::prune) fn children_first(tables: &[usize], links: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let below = |table: usize| {
        let (mut found, mut next) = (BTreeSet::from([table]), vec![table]);
        while let Some(parent) = next.pop() {
            next.extend(
                links.iter().filter(|link| link.0 == parent).map(|link| link.1).filter(|child| found.insert(*child)),
            );
        }
        found
    };
    // Tables on one cycle have the same tables below them, and a parent has more than its child.
    let mut ranked: Vec<_> = tables.iter().rev().map(|table| (below(*table), *table)).collect();
    ranked.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
    ranked.chunk_by(|(a, _), (b, _)| a == b).map(|group| group.iter().map(|(_, table)| *table).collect()).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cycle_is_one_group_between_its_children_and_its_parents() {
        let links = [(0, 1), (1, 2), (2, 1), (2, 3), (0, 3)];
        assert_eq!(super::children_first(&[0, 1, 2, 3], &links), [vec![3], vec![2, 1], vec![0]]);
    }
}
