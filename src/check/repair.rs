//! Recounts counters and renumbers trees. Both are idempotent, so a killed run is simply run again.

use serde::Serialize;

use super::CheckKind;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stop::Stop;
use crate::db::Db;
use crate::db::batch::{BatchOutcome, SafeBatch};
use crate::model::Tree;
use crate::model::counters::Recount;
use crate::schema::{Schema, Table};
use crate::sql::locking::{BatchScope, LockedTable};
use crate::sql::select::Key;

const BATCH_ROWS: usize = 1_000;
/// With no index, each batch reads all the children, so there must be few batches.
const UNINDEXED_BATCH_ROWS: usize = 50_000;

pub enum Repair<'a> {
    Counter(Box<Recount>),
    /// The broken trees of one table: the values of each one's scope, and its number of rows.
    Trees(Box<Tree<'a>>, Vec<(Key, usize)>),
}

#[derive(Debug, Serialize)]
pub struct Repaired {
    pub kind: CheckKind,
    pub table: String,
    pub column: String,
    /// How many were written.
    pub rows: u64,
}

impl Repair<'_> {
    fn written_table(&self) -> &Table {
        match self {
            Self::Counter(recount) => &recount.parent.table,
            Self::Trees(tree, _) => tree.table,
        }
    }

    /// Its entry in the report, before any row is written.
    pub fn entry(&self, schema: &Schema) -> Repaired {
        let (kind, column) = match self {
            Self::Counter(recount) => (CheckKind::Counters, recount.counter.name.clone()),
            Self::Trees(tree, _) => {
                (CheckKind::Trees, tree.bounds.iter().map(|[left, _]| left.name.as_str()).collect())
            }
        };
        Repaired { kind, table: schema.short_name(&self.written_table().name).to_owned(), column, rows: 0 }
    }

    pub fn trigger_warning(&self) -> Option<Diagnostic> {
        let table = self.written_table();
        let trigger = table.triggers.iter().find(|trigger| trigger.events.iter().any(|event| event == "UPDATE"))?;
        let message = format!("the trigger `{}` of {} runs for each row that is repaired", trigger.name, table.name);
        Some(Diagnostic::input(message))
    }

    /// Adds to `written` as each batch commits.
    pub fn run(&self, db: &mut Db, stop: &Stop, written: &mut u64) -> Result<()> {
        db.prepare_for_deletes()?;
        match self {
            Self::Counter(recount) => {
                let scope = scope_for(&recount.parent.table, Some(&recount.child.table));
                let size = if recount.is_indexed() { BATCH_ROWS } else { UNINDEXED_BATCH_ROWS };
                for keys in db.rows(&recount.miscounted())?.chunks(size) {
                    *written += in_batch(db, stop, &scope, |db| {
                        let changes = recount.work_out(db, keys.to_vec())?;
                        recount.apply(db, &changes).map(|()| changes.len() as u64)
                    })?;
                }
            }
            Self::Trees(tree, broken) => {
                let (dialect, scope) = (db.dialect(), scope_for(tree.table, None));
                let names: Vec<&String> = tree.scope.iter().map(|column| &column.name).collect();
                let size = if tree.table.is_indexed_by(&names) { BATCH_ROWS } else { UNINDEXED_BATCH_ROWS };
                // A tree is never split between batches: the app must not see it half numbered.
                let mut rows = 0;
                let is_full = |(_, more): &(Key, usize)| {
                    rows = if rows >= size { *more } else { rows + more };
                    rows >= size
                };
                for trees in broken.split_inclusive(is_full) {
                    let keys = trees.iter().map(|(key, _)| key.clone()).collect();
                    for filter in dialect.among(&tree.table.name, &tree.scope, keys) {
                        let lock = dialect.for_update_in(&scope);
                        *written += in_batch(db, stop, &scope, |db| tree.renumber(db, Some(&filter), lock))?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn scope_for(written: &Table, read: Option<&Table>) -> BatchScope {
    let read = read.filter(|read| read.name != written.name);
    if written.transactional && read.is_none_or(|read| read.transactional) {
        return BatchScope::Transaction { optimistic: false, by_index: false };
    }
    let locked = |table: &Table, write| LockedTable { table: table.name.clone(), alias: None, write };
    BatchScope::TableLocks([locked(written, true)].into_iter().chain(read.map(|table| locked(table, false))).collect())
}

fn in_batch(db: &mut Db, stop: &Stop, scope: &BatchScope, work: impl Fn(&mut Db) -> Result<u64>) -> Result<u64> {
    let mut batch = SafeBatch::start(db, stop, None)?;
    loop {
        match batch.attempt(db, scope, |open| work(open)) {
            BatchOutcome::Committed(rows) => return Ok(rows),
            // The work is idempotent, so a batch whose outcome is unknown may be retried too.
            BatchOutcome::RolledBack(error) | BatchOutcome::InDoubt(error) => batch.retry(error)?,
        }
    }
}
