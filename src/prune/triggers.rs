//! What the triggers of a plan's tables mean for the order of its deletes.

use indexmap::IndexSet;

use super::plan::{Edge, PrunePlan};
use super::table_sql::TableSql;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{KeyAction, Trigger};

fn on<'a>(source: &'a TableSql, event: &'a str) -> impl Iterator<Item = &'a Trigger> {
    source.table.triggers.iter().filter(move |trigger| trigger.events.iter().any(|known| known == event))
}

/// The triggers that the plan's statements fire.
pub(super) fn fired(plan: &PrunePlan) -> impl Iterator<Item = (&TableSql, &Trigger)> {
    let event = |removes_row| if removes_row { "DELETE" } else { "UPDATE" };
    let written =
        plan.writes().map(move |effect| (&plan.nodes[effect.node].source, event(effect.action.removes_row())));
    let written = written.chain(plan.recounts.iter().map(|recount| (&recount.parent, "UPDATE")));
    written.flat_map(|(source, event)| on(source, event).map(move |trigger| (source, trigger)))
}

/// Their names, if there are any.
pub(super) fn listed(plan: &PrunePlan) -> Option<String> {
    let names: IndexSet<String> = fired(plan).map(|(source, one)| format!("{} on {}", one.name, source.name)).collect();
    (!names.is_empty()).then(|| Vec::from_iter(names).join(", "))
}

/// Whether a trigger may delete rows of the batch before their own statement does.
pub(super) fn may_delete_ahead(plan: &PrunePlan) -> bool {
    let has_trigger = |at: usize| plan.deletes_from(at) && on(&plan.nodes[at].source, "DELETE").next().is_some();
    plan.edges.iter().any(|edge| edge.action.removes_row()) && (0..plan.nodes.len()).any(has_trigger)
}

/// The parent's trigger that looks at the children along an edge, which it finds when the app deletes the parent.
fn reader_of_children<'a>(plan: &'a PrunePlan, edge: &Edge) -> Option<&'a Trigger> {
    // Under any other foreign key the app must remove the children first as well.
    let may_wait = matches!(edge.link.on_delete, None | Some(KeyAction::Cascade))
        && edge.link.condition.iter().all(|condition| plan.dialect.tables_read_by(condition).is_empty());
    let reads = |trigger: &&Trigger| {
        let tokens = plan.dialect.tokens(&trigger.body);
        // A trigger that raises an error stands in for RESTRICT, and passes only once the children are gone.
        let refuses = tokens.iter().any(|token| token.is("signal") || token.is("raise"));
        let names_child = |at: &usize| tokens[*at].value().eq_ignore_ascii_case(&edge.link.child);
        let is_read = |at: usize| {
            let (mut before, mut end) = (&tokens[..at], tokens.get(at + 1));
            // In `schema.table`, the keyword stands before the schema.
            if let [rest @ .., _, dot] = before
                && dot.is(".")
            {
                before = rest;
            }
            end = end.filter(|next| next.is("."));
            match before {
                [.., verb, from] if from.is("from") => !verb.is("delete"),
                [.., join] => end.is_none() && (join.is("join") || join.is("using") || join.is(",")),
                [] => false,
            }
        };
        !refuses && (0..tokens.len()).filter(names_child).any(is_read)
    };
    let is_own_group = plan.groups.iter().any(|group| group.contains(&edge.parent) && group.contains(&edge.child));
    on(&plan.nodes[edge.parent].source, "DELETE")
        .find(reads)
        .filter(|_| edge.action.removes_row() && may_wait && !is_own_group)
}

/// Moves each group, of a list that has children before parents, behind a parent whose trigger reads its rows.
pub(super) fn put_read_children_last(plan: &PrunePlan, groups: &mut Vec<&Vec<usize>>) {
    for edge in plan.edges.iter().filter(|edge| reader_of_children(plan, edge).is_some()) {
        let position = |node: usize| groups.iter().position(|group| group.contains(&node));
        if let Some((child, parent)) =
            position(edge.child).zip(position(edge.parent)).filter(|(child, parent)| child < parent)
        {
            let group = groups.remove(child);
            groups.insert(parent, group);
        }
    }
}

/// With no transaction the parent must be deleted last, or a kill would leave its children behind.
pub(super) fn refuse_without_transactions(plan: &PrunePlan) -> Result<()> {
    let mut edges = plan.edges.iter().filter(|_| !plan.has_transactions());
    let Some((edge, trigger)) = edges.find_map(|edge| Some((edge, reader_of_children(plan, edge)?))) else {
        return Ok(());
    };
    let [parent, child] = [edge.parent, edge.child].map(|at| &plan.nodes[at].source.name);
    let error = Diagnostic::input(format!(
        "the trigger {} on `{parent}` reads `{child}`, whose rows must be deleted first where there are no transactions",
        trigger.name
    ));
    Err(plan.rule.table.blame(error.note("nothing was deleted").hint(format!(
        "convert the tables to InnoDB; or choose ignore for {}, and then run `cake prune orphans`",
        edge.name
    ))))
}
