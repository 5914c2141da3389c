//! A rule, worked out against the schema: the tables and links that its cascade reaches.

mod checks;
pub(super) mod decide;
mod feedback;
mod polymorphic;
mod reach;
mod rights;
mod unseen;

use chrono::{DateTime, Utc};

use super::action::RowAction;
use super::age::Age;
use super::counters::Recount;
use super::files::FileTemplates;
use super::rule::Rule;
use super::schema_watch::SchemaWatch;
use super::table_sql::{Picker, TableSql, and, names, union};
use super::triggers;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::time::Zone;
use crate::db::Db;
use crate::model::{AppModel, Graph, KeptTree, Link};
use crate::schema::{Column, Schema, Value};
use crate::sql::locking::LockedTable;
use crate::sql::select::Key;
use crate::sql::{Dialect, Sql};

pub(super) use checks::refuse_outside_keys;
pub(super) use reach::visit_cascade;
pub use rights::check_rights;

/// What rules are worked out against.
pub struct Context<'a> {
    pub model: &'a AppModel<'a>,
    pub schema: &'a Schema,
    pub graph: &'a Graph,
    pub now: DateTime<Utc>,
    pub zone: Option<Zone>,
}

pub struct PrunePlan {
    pub rule: Rule,
    pub warnings: Vec<Diagnostic>,
    /// Why a dry run may count other rows than will be due, if it may.
    pub inexact: Option<Diagnostic>,
    pub(super) watch: SchemaWatch,
    pub(super) dialect: Dialect,
    /// What is done to the due rows.
    pub(super) action: RowAction,
    /// The rule's own table is at [`ROOT`].
    pub(super) nodes: Vec<PlanNode>,
    pub(super) edges: Vec<Edge>,
    /// The root and the nodes that the cascade descends to, children before parents. A cycle is one group.
    pub(super) groups: Vec<Vec<usize>>,
    pub(super) recounts: Vec<Recount>,
    /// The nested sets that lose rows.
    pub(super) trees: Vec<KeptTree>,
    pub(super) files: FileTemplates,
    pub(super) age: Option<Age>,
    /// The columns that `keep` groups by.
    pub(super) per: Vec<Column>,
    /// The selection and the rule's `where`: what a row must meet, besides its age, to be due.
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
    /// The columns that name one row, if any do.
    pub key: Option<Vec<Column>>,
    /// Set where two links or two rules can reach one row: the columns that tell rows apart.
    /// Without a key, rows that are equal in these are treated as one.
    pub identity: Option<Vec<Column>>,
    /// The columns that are read of each row.
    pub needed: Vec<Column>,
}

/// A link into a table that rows are deleted from.
pub(super) struct Edge {
    pub link: Link,
    /// `comments.post_id`.
    pub name: String,
    pub action: RowAction,
    pub parent: usize,
    pub child: usize,
    pub columns: Vec<Column>,
    pub parent_columns: Vec<Column>,
}

/// An action on the rows of one node: the rule's own, or that of an edge.
#[derive(Clone, Copy)]
pub(super) struct Effect<'a> {
    pub node: usize,
    pub edge: Option<usize>,
    pub action: &'a RowAction,
}

/// Works out rules that will run one after another. Whatever is wrong with any of them is found
/// here, before a row is changed.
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
        triggers::refuse_without_transactions(plan)?;
        plan.unlockable = rights::unlockable(db, plan)?;
        let unseen = unseen::warnings(db, plan)?;
        plan.warnings.extend(unseen);
        plan.watch = SchemaWatch::new(db, plan, context.schema)?;
        plans[at].inexact = feedback::warning(&plans[..=at], context.schema);
    }
    checks::refuse_outside_keys(db, &plans)?;
    Ok(plans)
}

fn identity(node: &PlanNode, plans: &[PrunePlan]) -> Option<Vec<Column>> {
    let effects = plans.iter().flat_map(|plan| plan.effects().map(move |effect| (plan, effect)));
    let effects: Vec<_> =
        effects.filter(|(plan, on)| plan.nodes[on.node].source.real_name() == node.source.real_name()).collect();
    let is_updated =
        |column| effects.iter().any(|(_, on)| on.action.assignments(&node.source).iter().any(|to| to.0 == column));
    let deleting = || effects.iter().filter(|(_, effect)| effect.action.removes_row());
    let deletes_by =
        |column| deleting().any(|(plan, on)| on.edge.is_some_and(|at| plan.edges[at].columns.contains(column)));
    let columns = node.source.table.columns.iter().filter(|column| column.generated.is_none());
    let unchanging = columns.filter(|column| !is_updated(*column) || deletes_by(*column));
    deleting()
        .next()
        .filter(|_| effects.len() > 1)
        .map(|_| node.key.clone().unwrap_or_else(|| unchanging.cloned().collect()))
}

impl PlanNode {
    /// Picks the identity out of rows that hold these columns.
    pub fn identity_in(&self, held: &[Column]) -> Option<Picker> {
        self.identity.as_ref().map(|identity| Picker::new(held, identity))
    }
}

impl PrunePlan {
    pub(super) fn root(&self) -> &PlanNode {
        &self.nodes[ROOT]
    }

    /// The rule's table, without the prefix.
    pub fn table(&self) -> &str {
        &self.root().source.name
    }

    /// Whether the rule changes or reads the rows of the table with this real name.
    pub fn reaches(&self, table: &str) -> bool {
        self.nodes.iter().any(|node| node.source.real_name() == table)
    }

    /// The edges from a node to its children, with their positions.
    pub(super) fn edges_from(&self, node: usize) -> impl Iterator<Item = (usize, &Edge)> {
        self.edges.iter().enumerate().filter(move |(_, edge)| edge.parent == node)
    }

    /// The edges along which the cascade descends to a node.
    pub(super) fn cascading_edges_into(&self, node: usize) -> impl Iterator<Item = (usize, &Edge)> {
        self.edges.iter().enumerate().filter(move |(_, edge)| edge.child == node && edge.action.descends())
    }

    /// The rule's own effect, then each edge's.
    pub(super) fn effects(&self) -> impl Iterator<Item = Effect<'_>> {
        let own = Effect { node: ROOT, edge: None, action: &self.action };
        [own].into_iter().chain((0..self.edges.len()).map(|at| self.effect_along(at)))
    }

    /// The effects that change rows.
    pub(super) fn writes(&self) -> impl Iterator<Item = Effect<'_>> {
        self.effects().filter(|effect| !effect.action.protects())
    }

    pub(super) fn effect_along(&self, edge: usize) -> Effect<'_> {
        Effect { node: self.edges[edge].child, edge: Some(edge), action: &self.edges[edge].action }
    }

    /// What is done to the rows of a node that the walk finds.
    pub(super) fn effect_on_found(&self, node: usize) -> Option<Effect<'_>> {
        let found = self.effects().find(|on| on.node == node && (on.edge.is_none() || on.action.descends()));
        found.map(|effect| Effect { edge: None, ..effect })
    }

    pub(super) fn deletes_from(&self, node: usize) -> bool {
        self.effects().any(|effect| effect.node == node && effect.action.removes_row())
    }

    /// The filter, without the rows that the action has already been applied to.
    pub(super) fn pending(&self) -> Sql {
        self.action.not_yet_done(self.filter.clone())
    }

    /// What every due row meets.
    pub(super) fn candidates(&self) -> Sql {
        let may_be_old = self.age.iter().map(|age| age.may_be_old(self.dialect, self.root().source.real_name()));
        may_be_old.fold(self.pending(), |sql, old| sql.push(" AND ").append(&old))
    }

    /// Whether a node's rows are found one by one. The others are deleted by their link, without being read.
    pub(super) fn is_walked(&self, node: usize) -> bool {
        node == ROOT || self.edges_from(node).next().is_some()
    }

    /// The conditions that pick the children of parents with these keys.
    pub(super) fn children(&self, edge: &Edge, mut parents: Vec<Key>) -> Vec<Sql> {
        // In an old app's tree, 0 means "no parent", also where some row has that id.
        if edge.child == edge.parent && edge.link.on_delete.is_none() && !edge.action.protects() {
            let is_blank = |value: &Value| value.as_i64() == Some(0) || value.as_str() == Some("");
            parents.retain(|key| !key.iter().all(is_blank));
        }
        let linked = self.nodes[edge.child].source.linked_to(&edge.columns, &edge.parent_columns, parents);
        linked.into_iter().map(|condition| and(condition, edge.link.condition.as_deref())).collect()
    }

    /// The columns that the rule's table is read in the order of.
    pub(super) fn paging_columns(&self) -> Vec<Column> {
        self.root().key.clone().unwrap_or_else(|| self.rule.selection.deciding_columns(self))
    }

    /// Whether foreign keys form a cycle within a group, so that no order of deletes satisfies them.
    pub(super) fn has_fk_cycle(&self, group: &[usize]) -> bool {
        let inside = |edge: &&Edge| group.contains(&edge.parent) && group.contains(&edge.child);
        self.edges.iter().filter(inside).any(|edge| edge.action.removes_row() && edge.link.on_delete.is_some())
    }

    /// Whether a row of a node may be updated by one batch and deleted by another.
    pub(super) fn may_update_then_delete(&self, node: usize) -> bool {
        self.deletes_from(node) && self.writes().any(|effect| effect.node == node && !effect.action.removes_row())
    }

    pub(super) fn has_transactions(&self) -> bool {
        self.table_locks.is_empty()
    }

    /// Whether a kill can leave half a batch. One statement cannot be half done: the server finishes it.
    pub(super) fn needs_journal(&self) -> bool {
        !(self.has_transactions() || (self.edges.is_empty() && self.recounts.is_empty()))
    }

    /// Whether each batch reads a whole table, to follow a link or to number a tree.
    pub(super) fn scans(&self) -> bool {
        !self.trees.is_empty()
            || self.edges.iter().any(|edge| !self.nodes[edge.child].source.table.is_indexed_by(&edge.link.columns))
            || self.recounts.iter().any(|recount| !recount.is_indexed())
            || (self.root().key.is_none() && !self.root().source.table.is_indexed_by(&names(&self.paging_columns())))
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
            && self.dialect.tables_read_by(&self.pending().text()).is_empty()
    }

    fn needed_columns(&self, at: usize) -> Vec<Column> {
        let node = &self.nodes[at];
        let selecting = [self.paging_columns(), self.rule.selection.deciding_columns(self), self.per.clone()];
        let selecting = selecting.iter().filter(|_| at == ROOT);
        let referenced = self.edges_from(at).map(|(_, edge)| &edge.parent_columns);
        let counted = self.recounts.iter().filter(|recount| recount.counts(&node.source)).map(|one| &one.columns);
        let own = node.key.iter().filter(|_| self.is_walked(at)).chain(&node.identity);
        union(selecting.chain(own).chain(referenced).chain(counted).map(Vec::as_slice))
    }
}
