//! Counter caches after a restore: their archived value if they are unchanged since, else a fresh count.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::chunks::Chunk;
use super::renames::new_name;
use super::{Restore, RestoreRow, RestoreScope, RowState};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::prune::archive::{Piece, PieceKind, Recounted};
use crate::prune::counters::{Moved, Recount};
use crate::prune::table_sql::{TableSql, comparable};
use crate::schema::Value;
use crate::sql::select::Key;

/// What the rows of one batch mean for the counters.
pub(super) struct CountedRows {
    /// Each counter of an archived table: that table, and by link value how many rows the counter may be off by.
    recounts: Vec<(Recount, usize, HashMap<Key, i64>)>,
    any_restored: bool,
    pub any_blocked: bool,
}

impl CountedRows {
    pub fn new(restore: &Restore, db: &Db) -> Self {
        let Restore { context, shape, .. } = restore;
        let recounts = shape.tables.iter().enumerate().flat_map(|(at, table)| {
            let links = context.graph.parents_of(table.source.real_name());
            let recounts = links.flat_map(|link| Recount::along(link, context.schema, db.dialect()));
            recounts.map(move |recount| (recount, at, HashMap::new()))
        });
        Self { recounts: recounts.collect(), any_restored: false, any_blocked: false }
    }

    pub fn add(&mut self, restore: &Restore, items: &[RestoreRow]) {
        let is_restored = |item: &RestoreRow| matches!(item.state, RowState::Restored(_));
        self.any_restored |= items.iter().any(is_restored);
        self.any_blocked |= items.iter().any(|item| matches!(item.state, RowState::Blocked(_)));
        // A killed run may have deleted rows, and not yet have recounted.
        let matters =
            |item: &&RestoreRow| is_restored(item) || matches!(restore.options.scope, RestoreScope::Survivors);
        for (recount, at, gains) in &mut self.recounts {
            let picker = restore.shape.tables[*at].picker(&recount.columns);
            let links =
                items.iter().filter(|item| item.table == *at).filter(matters).map(|item| picker.pick(&item.row));
            links.filter(|key| key.len() == recount.columns.len()).for_each(|key| *gains.entry(key).or_default() += 1);
        }
    }
}

impl Restore<'_> {
    pub(super) fn restore_counters(&self, db: &mut Db, counted: CountedRows, pieces: &[Piece]) -> Result<()> {
        let chunks = self.chunks_of(pieces, PieceKind::Recounted);
        // Without transactions the counters are recorded last, so a kill can leave a batch without them.
        let may_lack_records = chunks.is_empty()
            && (self.shape.tables.iter().any(|table| !table.rolls_back())
                || counted.recounts.iter().any(|(recount, ..)| !recount.parent.table.transactional));
        if !matches!(self.options.scope, RestoreScope::All) || counted.any_blocked || may_lack_records {
            return self.follow_rows(db, counted, &chunks);
        }
        let moved = if counted.any_restored { Moved::Exactly } else { Moved::Perhaps };
        for chunk in &chunks {
            let records = self.recounted_in(chunk)?;
            let mut by_counter: IndexMap<(&str, &str), Vec<&Recounted>> = IndexMap::new();
            records
                .iter()
                .for_each(|record| by_counter.entry((&record.table, &record.column)).or_default().push(record));
            for records in by_counter.values() {
                let doubtful = HashSet::<Key>::from_iter(self.take_back(db, records, counted.any_restored)?);
                for (recount, _, restored) in counted.recounts.iter().filter(|(one, ..)| is_of(records[0], one)) {
                    let gains = records.iter().filter_map(|record| {
                        let key = Some(key_of(record)).filter(|key| key.len() == recount.columns.len())?;
                        let lost = record.from.as_i64().unwrap_or(0).saturating_sub(record.to.as_i64().unwrap_or(0));
                        // An earlier restore may have brought back some of the rows, and counted them.
                        let gain = restored.get(&key).map_or(lost, |rows| lost.min(*rows));
                        doubtful.contains(&key).then_some((key, gain))
                    });
                    follow(db, recount, gains.collect(), moved)?;
                }
            }
        }
        Ok(())
    }

    fn recounted_in(&self, chunk: &Chunk) -> Result<Vec<Recounted>> {
        let mut records = self.archive.records(&chunk.lines)?.recounted;
        for Recounted { table, key, column, .. } in records.iter_mut().filter(|_| !self.options.renames.is_empty()) {
            let names = key.iter_mut().map(|(name, _)| name).chain([column]);
            names.for_each(|name| *name = new_name(&self.options.renames, table, name));
        }
        Ok(records)
    }

    /// Where only some of a batch's rows are back, the counters are adjusted by those rows and not by the records.
    fn follow_rows(&self, db: &mut Db, counted: CountedRows, chunks: &[Chunk]) -> Result<()> {
        for (recount, _, gains) in counted.recounts.into_iter().filter(|(.., gains)| !gains.is_empty()) {
            if matches!(self.options.scope, RestoreScope::Survivors) {
                follow(db, &recount, gains.into_iter().map(|(key, rows)| (key, -rows)).collect(), Moved::AtMost)?;
                continue;
            }
            // A parent that was deleted with its children is restored with a counter that already includes them.
            let form = |key: &Key| comparable(recount.parent.dialect, &recount.parent_columns, key);
            let mut lowered = HashSet::new();
            for chunk in chunks {
                let records = self.recounted_in(chunk)?;
                lowered.extend(records.iter().filter(|record| is_of(record, &recount)).map(|one| form(&key_of(one))));
            }
            let (lowered, others): (HashMap<_, _>, _) =
                gains.into_iter().partition(|(key, _)| lowered.contains(&form(key)));
            follow(db, &recount, lowered, Moved::Exactly)?;
            follow(db, &recount, others, Moved::Perhaps)?;
        }
        Ok(())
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

fn is_of(record: &Recounted, recount: &Recount) -> bool {
    record.table == recount.parent.name && record.column == recount.counter.name
}

fn key_of(record: &Recounted) -> Key {
    record.key.iter().map(|(_, value)| value.clone()).collect()
}

fn follow(db: &mut Db, recount: &Recount, gains: HashMap<Key, i64>, moved: Moved) -> Result<()> {
    let changes = recount.follow(db, gains, moved)?;
    recount.apply(db, &changes)
}
