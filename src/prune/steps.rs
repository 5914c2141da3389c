//! The statements of one batch, as data: a dry run counts what they match, a real run sends them.

use std::collections::HashSet;

use super::plan::{Effect, PrunePlan, ROOT};
use super::table_sql::{Picker, union};
use super::triggers;
use super::walk::BatchRows;
use crate::sql::Sql;
use crate::sql::select::Key;

pub(super) struct BatchStep<'a> {
    /// With an edge, the rows are matched by that link and counted by the statement. Without one,
    /// the walk has found and counted them.
    pub effect: Effect<'a>,
    pub condition: Sql,
    pub statement: Sql,
}

/// Steps that go together: those on one group of tables, or the updates of dependent rows.
pub(super) struct Stage<'a> {
    pub steps: Vec<BatchStep<'a>>,
    /// The nodes of the group.
    pub nodes: &'a [usize],
}

/// Dependent rows are updated first, and children are deleted before their parents unless a trigger reads them.
pub(super) fn stages<'a>(plan: &'a PrunePlan, selected: &BatchRows) -> Vec<Stage<'a>> {
    let steps = |effect: Effect<'a>, conditions: Vec<Sql>| {
        conditions.into_iter().filter_map(move |condition| {
            let statement = effect.action.statement(&plan.nodes[effect.node].source, &condition)?;
            Some(BatchStep { effect, condition, statement })
        })
    };
    let children = |at: usize| plan.children(&plan.edges[at], selected.keys_for(plan, &plan.edges[at]));
    let linked = |at: usize| steps(plan.effect_along(at), children(at));
    let updating = plan.writes().filter(|effect| !effect.action.descends()).filter_map(|effect| effect.edge);
    let updates = Stage { steps: updating.flat_map(linked).collect(), nodes: &[] };

    let mut groups: Vec<&Vec<usize>> = plan.groups.iter().collect();
    groups.sort_by_key(|group| may_go_last(plan, group));
    triggers::put_read_children_last(plan, &mut groups);
    let on_node = |node: usize, group: &[usize]| -> Vec<BatchStep<'a>> {
        let ways_in = plan.cascading_edges_into(node).map(|(at, _)| at);
        let found = match &plan.nodes[node].key {
            _ if !plan.is_walked(node) => return ways_in.flat_map(linked).collect(),
            Some(key) => {
                let key_of = Picker::new(&plan.nodes[node].needed, key);
                let mut keys: Vec<Key> = selected.rows[node].iter().map(|row| key_of.pick(row)).collect();
                // Where this takes several statements, the deepest rows of a tree are deleted first.
                if plan.cascading_edges_into(node).any(|(_, edge)| group.contains(&edge.parent)) {
                    keys.reverse();
                }
                plan.nodes[node].source.among(key, keys)
            }
            None if node == ROOT => ways_in.flat_map(children).chain(due_without_a_key(plan, selected)).collect(),
            None => ways_in.flat_map(children).collect(),
        };
        plan.effect_on_found(node).map_or_else(Vec::new, |effect| steps(effect, found).collect())
    };
    let stage =
        |nodes: &'a Vec<usize>| Stage { steps: nodes.iter().flat_map(|at| on_node(*at, nodes)).collect(), nodes };
    [updates].into_iter().chain(groups.into_iter().map(stage)).collect()
}

/// Within a transaction, children that no key or trigger ties to their parent can be deleted after it. That leaves the
/// least time for one more to be inserted unnoticed, without sweeping the table twice.
fn may_go_last(plan: &PrunePlan, group: &[usize]) -> bool {
    let mut links = group.iter().flat_map(|node| plan.cascading_edges_into(*node)).map(|(_, edge)| &edge.link);
    plan.has_transactions()
        && !group.iter().any(|node| plan.is_walked(*node))
        && links.all(|link| link.on_delete.is_none() && link.condition.is_none())
        && plan.nodes.iter().all(|node| node.source.table.triggers.is_empty())
}

/// With no key, due rows are picked by the values that made them due, and by the rule itself.
fn due_without_a_key(plan: &PrunePlan, selected: &BatchRows) -> Vec<Sql> {
    let root = plan.root();
    // A protected row may share its date with a due one. The referenced columns tell them apart.
    let referenced = plan.edges_from(ROOT).map(|(_, edge)| edge.parent_columns.as_slice());
    let columns = union([plan.paging_columns().as_slice(), &plan.per].into_iter().chain(referenced));
    let values = Picker::new(&root.needed, &columns);
    let keys: HashSet<Key> = selected.rows[ROOT][..selected.due].iter().map(|row| values.pick(row)).collect();
    if keys.is_empty() {
        return Vec::new();
    }
    let conditions = root.source.among(&columns, keys.into_iter().collect());
    conditions.into_iter().map(|condition| condition.push(" AND ").append(&plan.pending())).collect()
}
