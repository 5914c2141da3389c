//! Nested sets after a restore: the other rows are renumbered to make room for the restored ones.

use super::schema::ArchiveSchema;
use super::{Restore, RestoreRow, RowState};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::model::{KeptTree, TreeState};
use crate::prune::archive::{Piece, PieceKind};
use crate::schema::Value;

/// A tree whose numbers were right before the batch, and the keys of the rows that have entered it since.
pub(super) struct GrowingTree {
    table: usize,
    tree: Box<KeptTree>,
    restored: Vec<Value>,
}

impl Restore<'_> {
    /// Must be called before the rows are inserted.
    pub(super) fn growing_trees(&self, db: &mut Db, pieces: &[Piece]) -> Result<Vec<GrowingTree>> {
        let mut trees = Vec::new();
        for (at, table) in self.shape.tables.iter().enumerate().filter(|_| !self.options.dry_run) {
            if pieces.iter().any(|piece| piece.kind == PieceKind::Deleted(at))
                && let TreeState::Sound(tree) = self.context.model.tree_state(db, &table.source.table)?
            {
                trees.push(GrowingTree { table: at, tree, restored: Vec::new() });
            }
        }
        Ok(trees)
    }
}

impl GrowingTree {
    pub(super) fn add(&mut self, shape: &ArchiveSchema, items: &[RestoreRow]) {
        let key = shape.tables[self.table].picker(std::slice::from_ref(&self.tree.key));
        let own = items.iter().filter(|item| item.table == self.table && matches!(item.state, RowState::Restored(_)));
        self.restored.extend(own.flat_map(|item| key.pick(&item.row)));
    }

    /// Call it once the rows and their links are restored.
    pub(super) fn renumber(&self, db: &mut Db) -> Result<()> {
        if self.restored.is_empty() {
            return Ok(());
        }
        let lock = db.dialect().for_update();
        self.tree.renumber(db, &self.restored, lock)
    }
}
