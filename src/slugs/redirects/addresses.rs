//! The current and former URLs of one table's rows.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use super::history::{History, Step};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::schema::Value;
use crate::slugs::entry::Entry;
use crate::slugs::store::{Cell, Keys, Store};
use crate::slugs::url::Template;
use crate::slugs::write::is_temporary;

pub struct Addresses<'a> {
    pub entry: &'a Entry,
    pub template: &'a Template,
    pub keys: Keys,
    store: Store,
    /// Each row's values for the template's columns. Deleted rows come after those in `keys`.
    values: Vec<Cell>,
    /// Each former path, with the row that had it last.
    pub former: BTreeMap<String, Holder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Holder {
    /// Absent if the row is gone.
    pub row: Option<u32>,
    /// When the row had the path: a run, and whether after it (true) or before it (false).
    pub time: (u32, bool),
}

/// A run changed a row's value for one of the template's columns.
struct Change {
    row: u32,
    run: u32,
    column: u32,
    old: Cell,
    new: Cell,
}

impl<'a> Addresses<'a> {
    pub(super) fn read(db: &mut Db, history: &History, entry: &'a Entry, template: &'a Template) -> Result<Self> {
        let target = &entry.target;
        let (keys, store) = (Keys::default(), Store::default());
        let mut all = Self { entry, template, keys, store, values: Vec::new(), former: BTreeMap::new() };
        target.scan(db, &target.selection(db, &template.columns), |row| {
            let (key, values) = row.split_at(target.key.len());
            all.keys.push(key);
            all.add_row(values)
        })?;
        let (mut changes, mut gone) = (Vec::new(), HashMap::<Row, usize>::new());
        for (column, at) in template.columns.iter().zip(0..) {
            history.each(db, &target.table, column, &target.key, &mut |key, is_gone, Step { run, old, new }| {
                let row = match all.keys.find(key).filter(|_| !is_gone).or_else(|| gone.get(key).copied()) {
                    Some(row) => row,
                    None => {
                        let row = all.keys.count() + gone.len();
                        let in_key = |column| target.key.iter().position(|own| own == column).map(|at| key[at].clone());
                        all.add_row(&Vec::from_iter(
                            template.columns.iter().map(|one| in_key(one).unwrap_or_default()),
                        ))?;
                        *gone.entry(key.to_vec()).or_insert(row)
                    }
                };
                // Most rows still hold the recorded value, so it is not stored twice.
                let now = all.values[row * template.columns.len() + at as usize];
                let new = if new.as_str().is_some_and(|new| new == all.store.text(now)) {
                    now
                } else {
                    all.store.add(new)?
                };
                changes.push(Change { row: row as u32, run: *run as u32, column: at, old: all.store.add(old)?, new });
                Ok(())
            })?;
        }
        // Of two changes of one value in one run, the later comes first.
        changes.reverse();
        changes.sort_by_key(|change| (change.row, Reverse(change.run)));
        changes.chunk_by(|a, b| a.row == b.row).for_each(|changes| all.go_back(changes));
        Ok(all)
    }

    fn add_row(&mut self, values: &[Value]) -> Result<()> {
        for value in values {
            self.values.push(match value {
                Value::Int(number) => self.store.add_text(&number.to_string())?,
                other => self.store.add(other)?,
            });
        }
        Ok(())
    }

    /// Reverts one row's changes in memory, latest run first, noting its path after and before each run. A path that
    /// it had only in the middle of a run is not noted.
    fn go_back(&mut self, changes: &[Change]) {
        let row = Some(changes[0].row).filter(|row| (*row as usize) < self.keys.count());
        let mut values = self.values_of(changes[0].row as usize);
        let today = row.and_then(|_| self.template.path(&values));
        for changes in changes.chunk_by(|a, b| a.run == b.run) {
            changes.iter().rev().for_each(|change| values[change.column as usize] = self.store.value(change.new));
            let after = self.template.path(&values);
            changes.iter().for_each(|change| values[change.column as usize] = self.store.value(change.old));
            for (path, is_after) in [(after, true), (self.template.path(&values), false)] {
                let Some(path) = path.filter(|path| Some(path) != today.as_ref()) else { continue };
                let holder = Holder { row, time: (changes[0].run, is_after) };
                // Of rows that shared a URL, the app showed the first, which comes first here too.
                let known = self.former.entry(path).or_insert(holder);
                if holder.time > known.time {
                    *known = holder;
                }
            }
        }
    }

    fn values_of(&self, row: usize) -> Vec<Value> {
        let width = self.template.columns.len();
        self.values[row * width..][..width].iter().map(|cell| self.store.value(*cell)).collect()
    }

    pub fn path(&self, row: usize) -> Option<String> {
        let values = self.values_of(row);
        self.template.path(&values).filter(|_| !values.iter().any(is_temporary))
    }

    /// The current path of the row that had a former one.
    pub fn path_of(&self, holder: Holder) -> Option<String> {
        self.path(holder.row? as usize)
    }

    pub fn live(&self) -> impl Iterator<Item = String> {
        (0..self.keys.count()).filter_map(|row| self.path(row))
    }
}
