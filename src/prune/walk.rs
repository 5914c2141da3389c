//! Finds the dependent rows of some due rows, and which due rows are protected.

use std::collections::HashSet;

use super::chains;
use super::counts::SimulatedDeletes;
use super::plan::{Edge, PrunePlan, ROOT};
use super::table_sql::{Picker, and, union};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::{Db, Row};
use crate::sql::select::Key;

/// The rows that one batch acts on, in the tables that are walked.
pub(super) struct BatchRows {
    /// By node, parents before their children, each with its node's `needed` columns.
    pub rows: Vec<Vec<Row>>,
    /// How many of the root's rows are due themselves. They come first.
    pub due: usize,
    /// By edge: how many rows were first found along it.
    pub found: Vec<u64>,
    /// Due rows that stay because something protects them.
    pub protected: Vec<Row>,
}

pub(super) struct Walker<'a> {
    pub plan: &'a PrunePlan,
    pub simulated: &'a SimulatedDeletes,
    /// The end of a locking SELECT, or nothing.
    pub lock: &'static str,
}

impl BatchRows {
    fn new(plan: &PrunePlan, due: Vec<Row>) -> Self {
        let (count, mut rows) = (due.len(), vec![Vec::new(); plan.nodes.len()]);
        rows[ROOT] = due;
        Self { rows, due: count, found: vec![0; plan.edges.len()], protected: Vec::new() }
    }

    /// The keys that the children along an edge point at.
    pub fn keys_for(&self, plan: &PrunePlan, edge: &Edge) -> Vec<Key> {
        keys_for(plan, edge, &self.rows[edge.parent])
    }

    pub fn is_empty(&self) -> bool {
        self.rows.iter().all(Vec::is_empty)
    }
}

fn keys_for(plan: &PrunePlan, edge: &Edge, parents: &[Row]) -> Vec<Key> {
    let key = Picker::new(&plan.nodes[edge.parent].needed, &edge.parent_columns);
    parents.iter().map(|row| key.pick(row)).collect()
}

impl Walker<'_> {
    /// Evaluates `protect` over each due row's whole tree before any of it is deleted.
    pub fn walk(&self, db: &mut Db, due: Vec<Row>) -> Result<BatchRows> {
        let mut selected = BatchRows::new(self.plan, due);
        loop {
            self.descend(db, &mut selected)?;
            let guarded = self.guarded(db, &selected)?;
            if guarded.iter().all(HashSet::is_empty) {
                return Ok(selected);
            }
            let key = |edge: &Edge| Picker::new(&self.plan.root().needed, &edge.parent_columns);
            let keys: Vec<_> = self.plan.edges_from(ROOT).map(|(at, edge)| (at, key(edge))).collect();
            let due = std::mem::take(&mut selected.rows[ROOT]).into_iter().take(selected.due);
            let (stay, go): (Vec<Row>, Vec<Row>) =
                due.partition(|row| keys.iter().any(|(at, key)| guarded[*at].contains(&key.pick(row))));
            if stay.is_empty() {
                return Err(changed_meanwhile());
            }
            let protected = [selected.protected, stay].concat();
            selected = BatchRows { protected, ..BatchRows::new(self.plan, go) };
        }
    }

    /// The rows that were added under `deleted` while it was being deleted. Without a foreign key, a
    /// lock on the parent does not block them.
    pub fn late_children(&self, db: &mut Db, deleted: &BatchRows) -> Result<BatchRows> {
        let mut late = BatchRows::new(self.plan, Vec::new());
        let mut seen = vec![HashSet::new(); self.plan.nodes.len()];
        for (at, edge) in self.walked_edges().filter(|(_, edge)| edge.link.on_delete.is_none()) {
            self.add_children(db, &mut late, &mut seen, at, deleted.keys_for(self.plan, edge))?;
        }
        self.descend(db, &mut late)?;
        for selected in [deleted, &late] {
            for edge in self.plan.edges.iter().filter(|edge| edge.action.may_protect()) {
                if !self.protectors(db, selected, edge)?.is_empty() {
                    return Err(changed_meanwhile());
                }
            }
        }
        Ok(late)
    }

    fn walked_edges(&self) -> impl Iterator<Item = (usize, &Edge)> {
        let edges = self.plan.edges.iter().enumerate();
        edges.filter(|(_, edge)| edge.action.descends() && self.plan.is_walked(edge.child))
    }

    fn descend(&self, db: &mut Db, selected: &mut BatchRows) -> Result<()> {
        let identities = |(node, rows): (&super::plan::PlanNode, &Vec<Row>)| -> HashSet<Key> {
            let identity = node.identity_in(&node.needed);
            identity.iter().flat_map(|identity| rows.iter().map(|row| identity.pick(row))).collect()
        };
        let mut seen: Vec<HashSet<Key>> = self.plan.nodes.iter().zip(&selected.rows).map(identities).collect();
        let (mut followed, mut levels) = (vec![0; self.plan.edges.len()], vec![0; self.plan.edges.len()]);
        while let Some((at, edge)) =
            self.walked_edges().find(|(at, edge)| followed[*at] < selected.rows[edge.parent].len())
        {
            let parents = keys_for(self.plan, edge, &selected.rows[edge.parent][followed[at]..]);
            levels[at] += 1;
            if levels[at] == chains::LEVELS && chains::is_slow(self.plan, edge) {
                let is_deleted = self.simulated.test(self.plan, edge.child, &self.plan.nodes[edge.child].needed);
                let rows = chains::descendants(db, self.plan, edge, &parents, self.lock, is_deleted)?;
                self.add_rows(selected, &mut seen, at, rows);
                continue;
            }
            followed[at] = selected.rows[edge.parent].len();
            self.add_children(db, selected, &mut seen, at, parents)?;
        }
        Ok(())
    }

    fn add_children(
        &self,
        db: &mut Db,
        selected: &mut BatchRows,
        seen: &mut [HashSet<Key>],
        at: usize,
        parents: Vec<Key>,
    ) -> Result<()> {
        let edge = &self.plan.edges[at];
        let node = &self.plan.nodes[edge.child];
        for condition in self.plan.children(edge, parents) {
            let rows = db.rows(&node.source.select(&node.source.list(&node.needed), &condition).push(self.lock))?;
            self.add_rows(selected, seen, at, rows);
        }
        Ok(())
    }

    /// Adds those of the rows found along an edge that are new.
    fn add_rows(&self, selected: &mut BatchRows, seen: &mut [HashSet<Key>], at: usize, mut rows: Vec<Row>) {
        let child = self.plan.edges[at].child;
        let node = &self.plan.nodes[child];
        if let Some(identity) = node.identity_in(&node.needed) {
            let is_deleted = self.simulated.test(self.plan, child, &node.needed);
            // Equal rows of a table with no key arrive together, and each of them counts.
            rows.retain(|row| !seen[child].contains(&identity.pick(row)) && !is_deleted(row));
            seen[child].extend(rows.iter().map(|row| identity.pick(row)));
        }
        selected.found[at] += rows.len() as u64;
        selected.rows[child].extend(rows);
    }

    /// By edge: the keys of the parents that must stay because a row along it protects them.
    fn guarded(&self, db: &mut Db, selected: &BatchRows) -> Result<Vec<HashSet<Key>>> {
        let mut guarded = vec![HashSet::new(); self.plan.edges.len()];
        let mut climbing = Vec::new();
        for (at, edge) in self.plan.edges.iter().enumerate().filter(|(_, edge)| edge.action.may_protect()) {
            climbing.push((at, self.protectors(db, selected, edge)?));
        }
        while let Some((at, links)) = climbing.pop() {
            let edge = &self.plan.edges[at];
            let parent = &self.plan.nodes[edge.parent].source;
            let mut keys = Vec::new();
            for condition in parent.linked_to(&edge.parent_columns, &edge.parent_columns, links) {
                keys.extend(db.rows(&parent.select(&parent.list(&edge.parent_columns), &condition))?);
            }
            keys.retain(|key| guarded[at].insert(key.clone()));
            for (up, above) in self.plan.cascading_edges_into(edge.parent).filter(|_| !keys.is_empty()) {
                let mut links = HashSet::new();
                for condition in parent.among(&edge.parent_columns, keys.clone()) {
                    links.extend(db.rows(
                        &parent.select(&parent.list(&above.columns), &and(condition, above.link.condition.as_deref())),
                    )?);
                }
                climbing.push((up, links.into_iter().collect()));
            }
        }
        Ok(guarded)
    }

    /// The link values of the rows that protect a selected row along `edge`.
    fn protectors(&self, db: &mut Db, selected: &BatchRows, edge: &Edge) -> Result<Vec<Key>> {
        let node = &self.plan.nodes[edge.child];
        let columns = union([edge.columns.as_slice(), node.identity.as_deref().unwrap_or_default()]);
        let (link, went_earlier) =
            (Picker::new(&columns, &edge.columns), self.simulated.test_earlier_rules(self.plan, edge.child, &columns));
        let mut links = HashSet::new();
        for condition in self.plan.children(edge, selected.keys_for(self.plan, edge)) {
            let list = edge.action.protector_list(self.plan, node.source.list(&columns));
            db.each(&node.source.select(&list, &condition), |row| {
                let protects = !went_earlier(&row) && edge.action.is_protector(self.plan, &row[columns.len()..]);
                links.extend(protects.then(|| link.pick(&row)));
                Ok(())
            })?;
        }
        Ok(links.into_iter().collect())
    }
}

fn changed_meanwhile() -> Diagnostic {
    Diagnostic::failed("a row that protects others was added or moved during the batch")
        .with_fault(Fault::Conflict, None)
}
