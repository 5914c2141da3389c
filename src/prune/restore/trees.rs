//! Nested sets after a restore: the other rows move aside for those that are back.

use super::{Restore, RestoreRow, RowState};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::model::{KeptTree, TreeState};
use crate::schema::Value;

/// A tree whose numbers are right, and the keys of the rows that are about to enter it.
pub(super) struct GrowingTree(Box<KeptTree>, Vec<Value>);

impl Restore<'_> {
    /// Must be asked before the rows are inserted.
    pub(super) fn growing_trees(&self, db: &mut Db, items: &[RestoreRow]) -> Result<Vec<GrowingTree>> {
        let mut trees = Vec::new();
        for (at, table) in self.shape.tables.iter().enumerate().filter(|_| !self.dry_run) {
            let absent = || items.iter().filter(|item| item.table == at && item.state == RowState::Absent);
            if absent().next().is_some()
                && let TreeState::Sound(tree) = self.context.model.tree_state(db, &table.source.table)?
            {
                let key = table.picker(std::slice::from_ref(&tree.key));
                trees.push(GrowingTree(tree, absent().flat_map(|item| key.pick(&item.row)).collect()));
            }
        }
        Ok(trees)
    }
}

impl GrowingTree {
    /// Once the rows and their links are back.
    pub(super) fn renumber(&self, db: &mut Db) -> Result<()> {
        let lock = db.dialect().for_update();
        self.0.renumber(db, &self.1, lock)
    }
}
