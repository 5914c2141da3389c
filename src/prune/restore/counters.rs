//! Counter caches after a restore: their archived value if they are unchanged since, else a fresh count.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::{Restore, RestoreRow, RestoreScope, RowState};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::prune::archive::Recounted;
use crate::prune::counters::{Moved, Recount};
use crate::prune::table_sql::{TableSql, comparable};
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
            return recounts.iter().try_for_each(|recount| self.follow_items(db, recount, items, records));
        }
        let mut by_counter: IndexMap<(&str, &str), Vec<&Recounted>> = IndexMap::new();
        records.iter().for_each(|record| by_counter.entry((&record.table, &record.column)).or_default().push(record));
        let any_restored = items.iter().any(|item| item.state == RowState::Absent);
        for ((table, column), records) in by_counter {
            let doubtful = HashSet::<Key>::from_iter(self.take_back(db, &records, any_restored)?);
            for recount in recounts.iter().filter(|one| one.parent.name == table && one.counter.name == column) {
                let lost = records.iter().filter(|record| doubtful.contains(&key_of(record)));
                let lost = lost.filter(|record| record.key.len() == recount.columns.len());
                let gains =
                    lost.map(|one| (key_of(one), one.from.as_i64().unwrap_or(0) - one.to.as_i64().unwrap_or(0)));
                let mut gains: HashMap<Key, i64> = gains.collect();
                // An earlier restore has brought back some of the rows, and counted them.
                let absent = self.gains(recount, items);
                gains
                    .iter_mut()
                    .for_each(|(key, gain)| *gain = absent.get(key).map_or(*gain, |rows| (*rows).min(*gain)));
                follow(db, recount, gains, if any_restored { Moved::Exactly } else { Moved::Perhaps })?;
            }
        }
        Ok(())
    }

    fn follow_items(&self, db: &mut Db, recount: &Recount, items: &[RestoreRow], records: &[Recounted]) -> Result<()> {
        let gains = self.gains(recount, items);
        if matches!(self.scope, RestoreScope::Survivors) {
            return follow(db, recount, gains.into_iter().map(|(key, rows)| (key, -rows)).collect(), Moved::AtMost);
        }
        // A parent that went with its children comes back with them counted.
        let form = |key: &Key| comparable(recount.parent.dialect, &recount.parent_columns, key);
        let own = records.iter().filter(|one| one.table == recount.parent.name && one.column == recount.counter.name);
        let lowered: HashSet<_> = own.map(|record| form(&key_of(record))).collect();
        let (lowered, others): (HashMap<_, _>, _) =
            gains.into_iter().partition(|(key, _)| lowered.contains(&form(key)));
        follow(db, recount, lowered, Moved::Exactly)?;
        follow(db, recount, others, Moved::Perhaps)
    }

    /// By link value: the number of items that their parent's counter may be off by.
    fn gains(&self, recount: &Recount, items: &[RestoreRow]) -> HashMap<Key, i64> {
        let Some(at) = self.shape.tables.iter().position(|table| recount.counts(&table.source)) else {
            return HashMap::new();
        };
        let picker = self.shape.tables[at].picker(&recount.columns);
        // A killed run may have deleted rows, and not yet have recounted.
        let matters = |item: &&RestoreRow| {
            item.table == at && (item.state == RowState::Absent || matches!(self.scope, RestoreScope::Survivors))
        };
        let (keys, mut gains) = (items.iter().filter(matters).map(|item| picker.pick(&item.row)), HashMap::new());
        keys.filter(|key| key.len() == recount.columns.len()).for_each(|key| *gains.entry(key).or_default() += 1);
        gains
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
        let keyed = records.iter().map(|record| (key_of(record), *record));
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

fn key_of(record: &Recounted) -> Key {
    record.key.iter().map(|(_, value)| value.clone()).collect()
}

fn follow(db: &mut Db, recount: &Recount, gains: HashMap<Key, i64>, moved: Moved) -> Result<()> {
    let changes = recount.follow(db, gains, moved)?;
    recount.apply(db, &changes)
}
