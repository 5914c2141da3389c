//! A rule, worked out against the schema: the tables and links that its cascade reaches.

mod checks;
pub(super) mod decide;
pub(super) mod order;
mod polymorphic;
mod reach;
mod rights;

use chrono::{DateTime, Utc};

use super::age::Age;
use super::counters::Recount;
use super::rule::{Decision, Rule};
use super::table_sql::{TableSql, and, union};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::time::Zone;
use crate::db::Db;
use crate::model::{Graph, Link};
use crate::schema::{Column, Schema, Value};
use crate::sql::locking::LockedTable;
use crate::sql::select::Key;
use crate::sql::{Dialect, Sql};

pub use rights::check_rights;

/// What rules are worked out against.
pub struct Context<'a> {
    pub schema: &'a Schema,
    pub graph: &'a Graph,
    pub now: DateTime<Utc>,
    pub zone: Option<Zone>,
}

pub struct PrunePlan {
    pub rule: Rule,
    pub warnings: Vec<Diagnostic>,
    /// What the app's models say of the links reached, and could not be read.
    model_warnings: Vec<Diagnostic>,
    pub(super) dialect: Dialect,
    /// The rule's own table is at [`ROOT`].
    pub(super) nodes: Vec<PlanNode>,
    pub(super) edges: Vec<Edge>,
    /// The nodes that lose rows, children before parents. Those on one cycle share a group.
    pub(super) groups: Vec<Vec<usize>>,
    pub(super) recounts: Vec<Recount>,
    pub(super) age: Option<Age>,
    /// The columns that `keep` groups by.
    pub(super) per: Vec<Column>,
    /// What a row must meet, besides its age, to be due.
    pub(super) filter: Sql,
    /// The tables to lock for each batch. Empty where a transaction covers all that is changed.
    pub(super) table_locks: Vec<LockedTable>,
    /// The nodes whose rows the user may not lock. If there are any, batches work on a snapshot.
    pub(super) unlockable: Vec<usize>,
}

pub(super) const ROOT: usize = 0;

/// A table that the cascade deletes from, changes or looks at.
pub(super) struct PlanNode {
    pub source: TableSql,
    pub loses_rows: bool,
    /// The columns that name one row, if any do.
    pub key: Option<Vec<Column>>,
    /// Set where one row can be met twice, by two links or two rules: the columns that tell rows
    /// apart. Without a key, rows that are equal in these share their fate.
    pub identity: Option<Vec<Column>>,
    /// What the work needs to know of each row.
    pub needed: Vec<Column>,
}

/// A link into a table that loses rows.
pub(super) struct Edge {
    pub link: Link,
    /// `comments.post_id`.
    pub name: String,
    pub decision: Decision,
    pub parent: usize,
    pub child: usize,
    pub columns: Vec<Column>,
    pub parent_columns: Vec<Column>,
    /// Those of `columns` that nullifying may change.
    clearable: Vec<Column>,
}

/// Works out rules that will run one after another. Whatever is wrong with any of them is found
/// here, before a row is deleted.
pub fn plan(db: &mut Db, rules: Vec<Rule>, context: &Context) -> Result<Vec<PrunePlan>> {
    let mut plans = rules.into_iter().map(|rule| reach::build(db, rule, context)).collect::<Result<Vec<_>>>()?;
    for at in 0..plans.len() {
        let identities: Vec<_> = plans[at].nodes.iter().map(|node| identity(node, &plans)).collect();
        let plan = &mut plans[at];
        for (node, identity) in identities.into_iter().enumerate() {
            plan.nodes[node].identity = identity;
            plan.nodes[node].needed = plan.needed_columns(node);
        }
        checks::check(db, plan, context)?;
        polymorphic::refuse_guesses(db, plan, context)?;
        plan.unlockable = rights::unlockable(db, plan)?;
    }
    checks::refuse_outside_keys(db, &plans)?;
    Ok(plans)
}

fn identity(node: &PlanNode, plans: &[PrunePlan]) -> Option<Vec<Column>> {
    let is_it = |other: &PlanNode| other.source.real_name() == node.source.real_name();
    let edges: Vec<&Edge> =
        plans.iter().flat_map(|plan| plan.edges.iter().filter(|edge| is_it(&plan.nodes[edge.child]))).collect();
    let rules = plans.iter().filter(|plan| is_it(&plan.nodes[ROOT])).count();
    let loses_rows = plans.iter().flat_map(|plan| &plan.nodes).any(|other| other.loses_rows && is_it(other));
    let used_by = |decision: Decision, column: &Column| {
        edges.iter().any(|edge| edge.decision == decision && edge.link.columns.contains(&column.name))
    };
    let unchanging = node.source.table.columns.iter().filter(|column| {
        column.generated.is_none() && (!used_by(Decision::Nullify, column) || used_by(Decision::Delete, column))
    });
    (loses_rows && rules + edges.len() > 1).then(|| node.key.clone().unwrap_or_else(|| unchanging.cloned().collect()))
}

impl PrunePlan {
    pub(super) fn root(&self) -> &PlanNode {
        &self.nodes[ROOT]
    }

    /// The rule's table, without the prefix.
    pub fn table(&self) -> &str {
        &self.root().source.name
    }

    /// The edges from a node to its children, with their positions.
    pub(super) fn edges_from(&self, node: usize) -> impl Iterator<Item = (usize, &Edge)> {
        self.edges.iter().enumerate().filter(move |(_, edge)| edge.parent == node)
    }

    /// The edges along which a node loses rows.
    pub(super) fn deleting_edges_into(&self, node: usize) -> impl Iterator<Item = (usize, &Edge)> {
        self.edges.iter().enumerate().filter(move |(_, edge)| edge.child == node && edge.decision == Decision::Delete)
    }

    /// Whether a node's rows are found one by one. The others are deleted by their link, unseen.
    pub(super) fn is_walked(&self, node: usize) -> bool {
        node == ROOT || self.edges_from(node).next().is_some()
    }

    /// The conditions that pick the children of parents with these keys.
    pub(super) fn children(&self, edge: &Edge, mut parents: Vec<Key>) -> Vec<Sql> {
        // In an old app's tree, 0 means "no parent", also where some row has that id.
        if edge.child == edge.parent && edge.link.on_delete.is_none() && edge.decision != Decision::Protect {
            let is_blank = |value: &Value| value.as_i64() == Some(0) || value.as_str() == Some("");
            parents.retain(|key| !key.iter().all(is_blank));
        }
        let linked = self.nodes[edge.child].source.linked_to(&edge.columns, &edge.parent_columns, parents);
        linked.into_iter().map(|condition| and(condition, edge.link.condition.as_deref())).collect()
    }

    /// The columns that the rule's table is read in the order of. With no key, they are those that
    /// decide whether a row is due.
    pub(super) fn paging_columns(&self) -> Vec<Column> {
        match (&self.root().key, &self.age, &self.rule.orphans_of) {
            (Some(key), ..) => key.clone(),
            (None, Some(age), _) => vec![age.column.clone()],
            (None, None, link) => link.iter().flat_map(|link| self.root().source.columns(&link.columns)).collect(),
        }
    }

    /// Whether foreign keys run in a circle within a group, so that no order of deletes suits them.
    pub(super) fn has_fk_cycle(&self, group: &[usize]) -> bool {
        let inside = |edge: &&Edge| group.contains(&edge.parent) && group.contains(&edge.child);
        self.edges.iter().filter(inside).any(|edge| edge.decision == Decision::Delete && edge.link.on_delete.is_some())
    }

    /// Whether a row of a node may be nullified by one batch and deleted by another.
    pub(super) fn may_nullify_then_delete(&self, node: usize) -> bool {
        self.nodes[node].loses_rows
            && self.edges.iter().any(|edge| edge.child == node && edge.decision == Decision::Nullify)
    }

    pub(super) fn has_transactions(&self) -> bool {
        self.table_locks.is_empty()
    }

    /// Whether a link must be followed by reading a whole table.
    pub(super) fn scans(&self) -> bool {
        self.edges.iter().any(|edge| !self.nodes[edge.child].source.table.is_indexed_by(&edge.link.columns))
            || self.recounts.iter().any(|recount| !recount.is_indexed())
            || (self.root().key.is_none()
                && !self
                    .root()
                    .source
                    .table
                    .is_indexed_by(&self.paging_columns().iter().map(|column| &column.name).collect::<Vec<_>>()))
    }

    /// Whether an index leads straight to the rows of every statement. A key of several columns may be
    /// indexed in part, and a trigger or a subquery may be best served by a scan.
    pub(super) fn goes_by_index(&self) -> bool {
        let is_plain = |node: &PlanNode| {
            node.key.as_ref().is_none_or(|key| key.len() == 1) && node.source.table.triggers.is_empty()
        };
        !self.scans()
            && self.root().key.is_some()
            && self.nodes.iter().all(is_plain)
            && self.edges.iter().all(|edge| edge.columns.len() == 1)
            && self.dialect.tables_read_by(&self.filter.text()).is_empty()
    }

    fn needed_columns(&self, at: usize) -> Vec<Column> {
        let node = &self.nodes[at];
        let paging = if at == ROOT { self.paging_columns() } else { Vec::new() };
        let judged = self
            .age
            .iter()
            .map(|age| std::slice::from_ref(&age.column))
            .chain([self.per.as_slice()])
            .filter(|_| at == ROOT);
        let referenced = self.edges_from(at).map(|(_, edge)| edge.parent_columns.as_slice());
        let counted = self
            .recounts
            .iter()
            .filter(|recount| recount.counts(&node.source))
            .map(|recount| recount.columns.as_slice());
        let own = node.key.iter().filter(|_| self.is_walked(at)).chain(&node.identity).map(Vec::as_slice);
        union([paging.as_slice()].into_iter().chain(own).chain(referenced).chain(counted).chain(judged))
    }
}
