//! Keeps a nested set numbered as rows are deleted and restored, as CakePHP's Tree behaviour does.

use super::{AppModel, NestedSet, Tree, TreeRows};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::{Column, Table, Value};
use crate::sql::Sql;

/// A [`Tree`] whose `lft` and `rght` were valid before the change, with the scope that was inferred from them.
pub struct KeptTree {
    pub table: Table,
    from: Sql,
    pub key: Column,
    parent: Column,
    /// `lft` and `rght`.
    pub bounds: [Column; 2],
    scope: Vec<Column>,
    condition: Option<String>,
}

pub enum TreeState {
    NoTree,
    Sound(Box<KeptTree>),
    /// The numbers are already wrong, or cannot be checked, and are left alone. Holds the reason.
    Unsound(&'static str),
}

impl AppModel<'_> {
    /// Reads the table, if it is a nested set. Call this before changing the table.
    pub fn tree_state(&self, db: &mut Db, table: &Table) -> Result<TreeState> {
        if NestedSet::of(table).is_none() {
            return Ok(TreeState::NoTree);
        }
        let Some((tree, bounds)) = self.tree(table)?.and_then(|tree| tree.bounds.clone().map(|bounds| (tree, bounds)))
        else {
            return Ok(TreeState::Unsound("its `parent_id` is not known to point at its own rows alone"));
        };
        let rows = TreeRows::read(db, &tree, None, "")?;
        let forest = rows.forest(&tree);
        let (faults, scope) = (forest.faults(), forest.scope());
        if [faults.in_cycle, faults.detached, faults.misnumbered].iter().any(|rows| !rows.is_empty()) {
            return Ok(TreeState::Unsound("they are wrong already"));
        }
        let Tree { from, key, parent, condition, .. } = tree;
        Ok(TreeState::Sound(Box::new(KeptTree { table: table.clone(), from, key, parent, bounds, scope, condition })))
    }
}

impl KeptTree {
    /// Closes the gaps that deleted rows have left, and makes room for the rows with the keys in
    /// `restored` where their own numbers say that they stood. `lock` ends a locking SELECT.
    pub fn renumber(&self, db: &mut Db, restored: &[Value], lock: &str) -> Result<()> {
        let tree = Tree {
            table: &self.table,
            from: self.from.clone(),
            key: self.key.clone(),
            parent: self.parent.clone(),
            bounds: Some(self.bounds.clone()),
            scope: self.scope.clone(),
            is_scope_stated: true,
            condition: self.condition.clone(),
        };
        // Take the locks first: a read that waits for a lock would miss a row that the lock's holder inserts.
        if !lock.is_empty() {
            db.execute(&db.sql("SELECT 1 FROM ").append(&self.from).push(lock))?;
        }
        let mut rows = TreeRows::read(db, &tree, None, lock)?;
        rows.make_room(&tree, restored);
        tree.write_numbers(db, &rows, rows.forest(&tree).numbered_afresh()).map(drop)
    }
}
