//! The counts of a run. They do not depend on how it was cut into batches.

use std::collections::{BTreeMap, HashMap};

use super::plan::{Effect, PrunePlan, ROOT};
use super::walk::BatchRows;
use crate::schema::{Column, Value};
use crate::sql::select::Key;

#[derive(Default)]
pub(super) struct Counts {
    /// The due rows that the rule's own action was applied to.
    pub due: u64,
    /// By edge: the rows that its action was applied to.
    pub along: Vec<u64>,
    pub kept: BTreeMap<&'static str, u64>,
    /// By node and identity: the edges along which a row was updated, in tables that are also deleted from. If the row
    /// is deleted later, it counts as deleted only.
    updated: HashMap<(usize, Key), Vec<usize>>,
    /// Deleted rows that may be among those of an earlier batch.
    deleted: Vec<(usize, Key)>,
}

impl Counts {
    pub fn new(plan: &PrunePlan) -> Self {
        Self { along: vec![0; plan.edges.len()], ..Self::default() }
    }

    pub fn add_walk(&mut self, selected: &BatchRows) {
        self.due += selected.due as u64;
        self.along.iter_mut().zip(&selected.found).for_each(|(total, found)| *total += found);
        self.add_protected(selected.protected.len());
    }

    pub fn add_protected(&mut self, count: usize) {
        if count > 0 {
            *self.kept.entry("protected").or_default() += count as u64;
        }
    }

    /// The changed rows of all tables.
    pub fn rows(&self) -> u64 {
        self.due + self.along.iter().sum::<u64>()
    }

    /// The rows of the rule's own table that its action was applied to, dependent rows included.
    pub fn of_root(&self, plan: &PrunePlan) -> u64 {
        self.due + plan.cascading_edges_into(ROOT).map(|(at, _)| self.along[at]).sum::<u64>()
    }

    pub fn protected(&self) -> u64 {
        self.kept.get("protected").copied().unwrap_or(0)
    }

    /// Notes a changed row of a table that has an identity.
    pub fn note(&mut self, effect: Effect, identity: Key) {
        match effect.action.removes_row() {
            true => self.deleted.push((effect.node, identity)),
            false => self.updated.entry((effect.node, identity)).or_default().extend(effect.edge),
        }
    }

    /// Adds a batch that is done.
    pub fn absorb(&mut self, batch: Self) {
        self.due += batch.due;
        self.along.iter_mut().zip(batch.along).for_each(|(total, count)| *total += count);
        batch.kept.into_iter().for_each(|(reason, count)| *self.kept.entry(reason).or_default() += count);
        batch.updated.into_iter().for_each(|(row, edges)| self.updated.entry(row).or_default().extend(edges));
        for edge in batch.deleted.iter().filter_map(|row| self.updated.remove(row)).flatten() {
            self.along[edge] = self.along[edge].saturating_sub(1);
        }
    }
}

/// The rows that a dry run has counted as deleted. A real run needs none: they are gone.
#[derive(Default)]
pub(super) struct SimulatedDeletes {
    /// By real table name and identity: the number of the rule that deleted the row.
    rows: HashMap<String, HashMap<Key, usize>>,
    pub rule: usize,
}

impl SimulatedDeletes {
    pub fn add(&mut self, plan: &PrunePlan, node: usize, identities: impl IntoIterator<Item = Key>) {
        let rows = self.rows.entry(plan.nodes[node].source.real_name().to_owned()).or_default();
        rows.extend(identities.into_iter().map(|identity| (identity, self.rule)));
    }

    /// Tells whether a row of a node, which holds these columns, is gone.
    pub fn test<'a>(&'a self, plan: &PrunePlan, node: usize, held: &[Column]) -> impl Fn(&[Value]) -> bool + use<'a> {
        self.test_before(self.rule + 1, plan, node, held)
    }

    /// The same for rows that were deleted before this rule began.
    pub fn test_earlier_rules<'a>(
        &'a self,
        plan: &PrunePlan,
        node: usize,
        held: &[Column],
    ) -> impl Fn(&[Value]) -> bool + use<'a> {
        self.test_before(self.rule, plan, node, held)
    }

    fn test_before<'a>(
        &'a self,
        rule: usize,
        plan: &PrunePlan,
        node: usize,
        held: &[Column],
    ) -> impl Fn(&[Value]) -> bool + use<'a> {
        let node = &plan.nodes[node];
        let known = self.rows.get(node.source.real_name()).zip(node.identity_in(held));
        move |row| {
            known.as_ref().and_then(|(rows, identity)| rows.get(&identity.pick(row))).is_some_and(|by| *by < rule)
        }
    }
}
