//! Undoes updates, in the rows that the app has not changed since.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::schema::{RestoreLink, RestoreTable};
use super::{Restore, RestoreScope, Restored};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::prune::archive::BatchRecords;
use crate::prune::table_sql::union;
use crate::schema::{Column, ColumnType, Value};
use crate::sql::Sql;
use crate::sql::select::Key;

impl Restore<'_> {
    pub(super) fn undo_updates(&self, db: &mut Db, records: &mut BatchRecords, done: &mut Restored) -> Result<()> {
        for (at, updated) in &mut records.updated {
            let table = &self.shape.tables[*at];
            updated.before.iter_mut().chain(&mut updated.stored).for_each(|row| table.put_as_read(row));
            let columns = table.named(&updated.columns).unwrap_or_default();
            self.put_back(db, table, &columns, (&updated.before, &updated.stored), done)?;
        }
        for record in &mut records.nullified {
            self.shape.tables[self.shape.links[record.link].child].put_as_read(&mut record.row);
        }
        for (at, link) in self.shape.links.iter().enumerate().rev() {
            let has_its_parent = |row: &Row| {
                (matches!(self.scope, RestoreScope::All) || self.wanted.holds(&self.shape, at, row))
                    && !self.blocked.holds(&self.shape, at, row)
            };
            let rows = records.nullified.iter().filter(|record| record.link == at).map(|record| &record.row);
            let rows: Vec<&Row> = rows.filter(|row| has_its_parent(row)).collect();
            let table = &self.shape.tables[link.child];
            let count = if table.key.is_empty() {
                self.relink_equal_rows(db, table, link, &rows)?
            } else {
                self.relink_by_key(db, table, link, &rows)?
            };
            if count > 0 {
                let name = format!("{}.{}", table.source.name, link.archived.columns.join("+"));
                *done.relinked.entry(name).or_default() += count;
            }
        }
        Ok(())
    }

    /// Gives `columns` their old values in each row that still holds all that `set` stored.
    fn put_back(
        &self,
        db: &mut Db,
        table: &RestoreTable,
        columns: &[Column],
        (before, stored): (&[Row], &[Row]),
        done: &mut Restored,
    ) -> Result<()> {
        let (source, key, values) = (&table.source, table.picker(&table.key), table.picker(columns));
        let is_wanted = |row: &&Row| match self.scope {
            RestoreScope::All | RestoreScope::Survivors => true,
            RestoreScope::Ids(ids) => ids.contains(&table.id(row)),
        };
        let before: Vec<&Row> = before.iter().filter(is_wanted).collect();
        let stored: HashMap<Key, Key> = stored.iter().map(|row| (key.pick(row), values.pick(row))).collect();
        let (list, mut now) = (source.list(&[table.key.as_slice(), columns].concat()), HashMap::new());
        let lock = if self.dry_run { "" } else { db.dialect().for_update() };
        for condition in source.among(&table.key, before.iter().map(|row| key.pick(row)).collect()) {
            for mut row in db.rows(&source.select(&list, &condition).push(lock))? {
                let held = row.split_off(table.key.len());
                now.insert(row, held);
            }
        }
        let mut by_values: IndexMap<Key, Vec<Key>> = IndexMap::new();
        for row in before {
            let (key, old) = (key.pick(row), values.pick(row));
            let counts = match now.get(&key) {
                Some(held) if *held == old => &mut done.present,
                Some(held) if stored.get(&key) == Some(held) => {
                    by_values.entry(old).or_default().push(key);
                    &mut done.restored
                }
                held => {
                    let why = if held.is_some() { "it no longer holds what was set" } else { "it has been deleted" };
                    done.reasons.push(format!("{} {}: {why}", source.name, table.id(row)));
                    &mut done.skipped
                }
            };
            *counts.entry(source.name.clone()).or_default() += 1;
        }
        for (old, keys) in by_values.into_iter().filter(|_| !self.dry_run) {
            for condition in source.among(&table.key, keys) {
                db.execute(&source.update(columns.iter().zip(old.iter().cloned()), &condition))?;
            }
        }
        Ok(())
    }

    fn relink_by_key(&self, db: &mut Db, table: &RestoreTable, link: &RestoreLink, rows: &[&Row]) -> Result<u64> {
        let (parent_of, matched) = (table.picker(&link.columns), union([table.key.as_slice(), &link.columns]));
        let mut by_parent: IndexMap<Key, Vec<Key>> = IndexMap::new();
        for row in rows {
            let key = table.picker(&matched).pick(&cleared(table, link, row));
            by_parent.entry(parent_of.pick(row)).or_default().push(key);
        }
        let mut count = 0;
        for (parent, keys) in by_parent {
            for condition in table.source.among(&matched, keys) {
                count += self.point(db, table, link, &parent, &condition)?;
            }
        }
        Ok(count)
    }

    fn relink_equal_rows(&self, db: &mut Db, table: &RestoreTable, link: &RestoreLink, rows: &[&Row]) -> Result<u64> {
        let dialect = db.dialect();
        let has_equality = |column: &&Column| {
            dialect.may_hold_dates(column) || !matches!(column.kind, ColumnType::Json | ColumnType::Other)
        };
        let stored: Vec<Column> = table.columns.iter().filter(|column| column.generated.is_none()).cloned().collect();
        let matched: Vec<Column> = stored.iter().filter(has_equality).cloned().collect();
        // The first test can use an index, and the second tells apart what it takes for equal.
        let like = |row: &Row| {
            let identical = dialect.identical_to(table.source.real_name(), &stored, &table.picker(&stored).pick(row));
            let equal = table.source.among(&matched, vec![table.picker(&matched).pick(row)]);
            equal.into_iter().map(|equal| equal.push(" AND ").append(&identical)).collect::<Vec<_>>()
        };
        let mut equal: IndexMap<&Row, u64> = IndexMap::new();
        rows.iter().for_each(|row| *equal.entry(*row).or_default() += 1);
        let mut count = 0;
        for (row, mut missing) in equal {
            for condition in like(row) {
                missing = missing.saturating_sub(db.count(&table.source.count(&condition))?);
            }
            // Without transactions a row is recorded before any of its links is cleared.
            let siblings = self.shape.links.iter().filter(|other| other.child == link.child);
            let all_cleared = siblings.fold(row.clone(), |row, other| cleared(table, other, &row));
            for condition in indexmap::IndexSet::from([cleared(table, link, row), all_cleared]).iter().flat_map(like) {
                if missing > 0 {
                    let limited = dialect.at_most(table.source.real_name(), &condition, missing);
                    let (some, parent) = (if self.dry_run { condition } else { limited }, table.picker(&link.columns));
                    let pointed = self.point(db, table, link, &parent.pick(row), &some)?.min(missing);
                    (count, missing) = (count + pointed, missing - pointed);
                }
            }
        }
        Ok(count)
    }

    fn point(
        &self,
        db: &mut Db,
        table: &RestoreTable,
        link: &RestoreLink,
        parent: &[Value],
        condition: &Sql,
    ) -> Result<u64> {
        if self.dry_run {
            return db.count(&table.source.count(condition));
        }
        db.execute(&table.source.update(link.columns.iter().zip(parent.iter().cloned()), condition))
    }
}

/// The row as nullifying left it.
fn cleared(table: &RestoreTable, link: &RestoreLink, row: &[Value]) -> Row {
    let columns = table.columns.iter().zip(row);
    columns.map(|(column, value)| link.archived.cleared_value(&column.name).unwrap_or_else(|| value.clone())).collect()
}
