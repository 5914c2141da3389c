//! What the database user must be allowed, found out before any row is deleted.

use indexmap::IndexSet;

use super::PrunePlan;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::{Db, Right};

/// The nodes whose rows the user may not lock. PostgreSQL wants the UPDATE right for that.
pub(super) fn unlockable(db: &mut Db, plan: &PrunePlan) -> Result<Vec<usize>> {
    let mut nodes = Vec::new();
    for (at, node) in plan.nodes.iter().enumerate().filter(|_| plan.has_transactions()) {
        nodes.extend(db.missing_grant(Right::LockRows(&node.source.table))?.map(|_| at));
    }
    Ok(nodes)
}

/// Fails with the statements that would grant what the plans need and the user lacks.
pub fn check_rights(db: &mut Db, plans: &[PrunePlan]) -> Result<()> {
    let mut grants = IndexSet::new();
    for right in plans.iter().flat_map(PrunePlan::needed_rights) {
        grants.extend(db.missing_grant(right)?);
    }
    if grants.is_empty() {
        return Ok(());
    }
    Err(Diagnostic::input("the database user lacks privileges that this prune needs")
        .note("nothing was deleted")
        .hint(format!("have an administrator run:\n{}", Vec::from_iter(grants).join("\n"))))
}

impl PrunePlan {
    fn needed_rights(&self) -> Vec<Right<'_>> {
        let table = move |node: usize| &self.nodes[node].source.table;
        let deleted =
            self.writes().filter(|effect| effect.action.removes_row()).map(|on| Right::Delete(table(on.node)));
        let updated = self.writes().flat_map(|effect| {
            let assignments = effect.action.assignments(&self.nodes[effect.node].source);
            assignments.into_iter().map(move |(column, _)| Right::UpdateColumn(table(effect.node), column))
        });
        let recounted =
            self.recounts.iter().map(|recount| Right::UpdateColumn(&recount.parent.table, &recount.counter));
        let renumbered =
            self.trees.iter().flat_map(|tree| tree.bounds.iter().map(|one| Right::UpdateColumn(&tree.table, one)));
        let locked = self.unlockable.iter().filter(|_| !self.can_do_without_row_locks());
        let locks = locked.map(|node| Right::LockRows(table(*node)));
        let locks = locks.chain((!self.has_transactions()).then_some(Right::LockTables));
        deleted.chain(updated).chain(recounted).chain(renumbered).chain(locks).collect()
    }

    /// A batch that works on a snapshot fails if a row that it deletes was changed meanwhile. It
    /// cannot see a protecting row that arrives, unless a foreign key does.
    fn can_do_without_row_locks(&self) -> bool {
        self.dialect.snapshots_catch_changes()
            && self.edges.iter().all(|edge| !edge.action.may_protect() || edge.link.on_delete.is_some())
    }

    /// The end of a SELECT whose rows a batch goes on to change.
    pub(in crate::prune) fn row_lock(&self) -> &'static str {
        if self.has_transactions() && self.unlockable.is_empty() { self.dialect.for_update() } else { "" }
    }
}
