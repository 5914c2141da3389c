//! Counter caches after a restore: their archived value if they are unchanged since, else a fresh count.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::{Restore, RestoreRow, RestoreScope, RowState};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::prune::archive::Recounted;
use crate::prune::counters::Recount;
use crate::prune::table_sql::TableSql;
use crate::schema::Value;
use crate::sql::select::Key;

impl Restore<'_> {
    pub(super) fn restore_counters(&self, db: &mut Db, items: &[RestoreRow], records: &[Recounted]) -> Result<()> {
        let whole = matches!(self.scope, RestoreScope::All)
            && !items.iter().any(|item| matches!(item.state, RowState::Blocked(_)));
        let recounts =
            self.context.graph.links().iter().flat_map(|link| Recount::along(link, self.context.schema, db.dialect()));
        let recounts: Vec<Recount> = recounts.collect();
        if !whole {
            return recounts.iter().try_for_each(|recount| recount_for(db, recount, self.parents_of(recount, items)));
        }
        let mut by_counter: IndexMap<(&str, &str), Vec<&Recounted>> = IndexMap::new();
        records.iter().for_each(|record| by_counter.entry((&record.table, &record.column)).or_default().push(record));
        let any_restored = items.iter().any(|item| item.state == RowState::Absent);
        for ((table, column), records) in by_counter {
            let doubtful = self.take_back(db, &records, any_restored)?;
            for recount in recounts.iter().filter(|one| one.parent.name == table && one.counter.name == column) {
                let keys = doubtful.iter().filter(|key| key.len() == recount.columns.len());
                recount_for(db, recount, keys.cloned().collect())?;
            }
        }
        Ok(())
    }

    /// The link values of the items whose parents' counters may be off.
    fn parents_of(&self, recount: &Recount, items: &[RestoreRow]) -> Vec<Key> {
        let Some(at) = self.shape.tables.iter().position(|table| recount.counts(&table.source)) else {
            return Vec::new();
        };
        let picker = self.shape.tables[at].picker(&recount.columns);
        // A killed run may have deleted rows, and not yet have recounted.
        let matters = |item: &&RestoreRow| {
            item.table == at && (item.state == RowState::Absent || matches!(self.scope, RestoreScope::Survivors))
        };
        let keys: HashSet<Key> = items.iter().filter(matters).map(|item| picker.pick(&item.row)).collect();
        keys.into_iter().filter(|key| key.len() == recount.columns.len()).collect()
    }

    /// Undoes the recorded changes of one counter, and returns the keys that need a fresh count.
    fn take_back(&self, db: &mut Db, records: &[&Recounted], any_restored: bool) -> Result<Vec<Key>> {
        let (schema, first) = (self.context.schema, records[0]);
        let Some(source) = schema.lookup(&first.table).map(|table| TableSql::new(table, schema, db.dialect())) else {
            return Ok(Vec::new());
        };
        let columns = source.columns(&first.key.iter().map(|(name, _)| name).collect::<Vec<_>>());
        let Some(counter) = source.table.column(&first.column).filter(|_| !columns.is_empty()) else {
            return Ok(Vec::new());
        };
        let keyed =
            records.iter().map(|record| (record.key.iter().map(|(_, value)| value.clone()).collect::<Key>(), *record));
        let records: HashMap<Key, &Recounted> = keyed.filter(|(key, _)| key.len() == columns.len()).collect();
        let (mut doubtful, mut by_value) = (Vec::new(), HashMap::<&Value, Vec<Key>>::new());
        for condition in source.among(&columns, records.keys().cloned().collect()) {
            let list = source.list(&columns).push(", ").read(source.real_name(), counter);
            for mut key in db.rows(&source.select(&list, &condition).push(db.dialect().for_update()))? {
                let Some((now, record)) = key.pop().and_then(|now| Some((now, records.get(&key)?))) else { continue };
                match (any_restored, now == record.to) {
                    (true, true) => by_value.entry(&record.from).or_default().push(key),
                    (true, false) => doubtful.push(key),
                    // Without transactions, an earlier restore may have been killed before this step.
                    (false, true) if self.shape.tables.iter().any(|table| !table.source.table.transactional) => {
                        doubtful.push(key)
                    }
                    (false, _) => {}
                }
            }
        }
        for (value, keys) in by_value {
            for condition in source.among(&columns, keys) {
                db.execute(&source.update([(counter, value.clone())], &condition))?;
            }
        }
        Ok(doubtful)
    }
}

fn recount_for(db: &mut Db, recount: &Recount, links: Vec<Key>) -> Result<()> {
    let changes = recount.work_out(db, links)?;
    recount.apply(db, &changes)
}
