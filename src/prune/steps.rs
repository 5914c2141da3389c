//! The statements of one batch, as data: a dry run counts what they match, a real run sends them.

use std::collections::HashSet;

use super::plan::{PrunePlan, ROOT};
use super::rule::Decision;
use super::table_sql::{Picker, union};
use super::walk::BatchRows;
use crate::sql::Sql;
use crate::sql::select::Key;

pub(super) struct BatchStep {
    pub node: usize,
    pub kind: BatchStepKind,
    pub condition: Sql,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BatchStepKind {
    /// Clears the link of this edge.
    Nullify(usize),
    /// Deletes whatever hangs on this edge.
    DeleteLinked(usize),
    /// Deletes rows that the walk found and counted.
    DeleteFound,
}

/// Steps that go together: a group of tables that loses its rows, or the clearing of links.
pub(super) struct Stage {
    pub steps: Vec<BatchStep>,
    /// The nodes of the group.
    pub nodes: Vec<usize>,
}

/// Links are cleared first, and children go before their parents.
pub(super) fn stages(plan: &PrunePlan, selected: &BatchRows) -> Vec<Stage> {
    let linked = |at: usize, kind: BatchStepKind| {
        let edge = &plan.edges[at];
        plan.children(edge, selected.keys_for(plan, edge)).into_iter().map(move |condition| BatchStep {
            node: edge.child,
            kind,
            condition,
        })
    };
    let nullified = (0..plan.edges.len()).filter(|at| plan.edges[*at].decision == Decision::Nullify);
    let clearing =
        Stage { steps: nullified.flat_map(|at| linked(at, BatchStepKind::Nullify(at))).collect(), nodes: Vec::new() };

    let mut groups: Vec<&Vec<usize>> = plan.groups.iter().collect();
    groups.sort_by_key(|group| may_go_last(plan, group));
    let deleting = groups.into_iter().map(|group| {
        let steps = group.iter().flat_map(|node| {
            let found = |condition| BatchStep { node: *node, kind: BatchStepKind::DeleteFound, condition };
            let ways_in = plan.deleting_edges_into(*node).map(|(at, _)| at);
            match (plan.is_walked(*node), &plan.nodes[*node].key) {
                (false, _) => ways_in.flat_map(|at| linked(at, BatchStepKind::DeleteLinked(at))).collect::<Vec<_>>(),
                (true, Some(key)) => {
                    let key_of = Picker::new(&plan.nodes[*node].needed, key);
                    let mut keys: Vec<Key> = selected.rows[*node].iter().map(|row| key_of.pick(row)).collect();
                    // Where this takes several statements, the deepest rows of a tree go first.
                    if plan.deleting_edges_into(*node).any(|(_, edge)| group.contains(&edge.parent)) {
                        keys.reverse();
                    }
                    plan.nodes[*node].source.among(key, keys).into_iter().map(found).collect()
                }
                (true, None) => {
                    let children = ways_in.flat_map(|at| linked(at, BatchStepKind::DeleteFound));
                    let due = if *node == ROOT { due_without_a_key(plan, selected) } else { Vec::new() };
                    children.chain(due.into_iter().map(found)).collect()
                }
            }
        });
        Stage { steps: steps.collect(), nodes: group.clone() }
    });
    [clearing].into_iter().chain(deleting).collect()
}

/// Within a transaction, children that no key or trigger ties to their parent can go after it.
/// That leaves the least time for one more to arrive unseen, without sweeping the table twice.
fn may_go_last(plan: &PrunePlan, group: &[usize]) -> bool {
    let untied = |node: &usize| {
        !plan.is_walked(*node)
            && plan
                .deleting_edges_into(*node)
                .all(|(_, edge)| edge.link.on_delete.is_none() && edge.link.condition.is_none())
    };
    plan.has_transactions()
        && group.iter().all(untied)
        && plan.nodes.iter().all(|node| node.source.table.triggers.is_empty())
}

/// With no key, due rows are picked by the values that made them due, and by the rule itself.
fn due_without_a_key(plan: &PrunePlan, selected: &BatchRows) -> Vec<Sql> {
    let root = plan.root();
    // A protected row may share its date with one that goes. Then the key that protects it tells.
    let referenced = plan.edges_from(ROOT).map(|(_, edge)| edge.parent_columns.as_slice());
    let columns = union([plan.paging_columns().as_slice(), &plan.per].into_iter().chain(referenced));
    let values = Picker::new(&root.needed, &columns);
    let keys: HashSet<Key> = selected.rows[ROOT][..selected.due].iter().map(|row| values.pick(row)).collect();
    let conditions = root.source.among(&columns, keys.into_iter().collect());
    conditions.into_iter().map(|condition| condition.push(" AND ").append(&plan.filter)).collect()
}
