//! Finds the fixture rows that a table holds already, in one pass over it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use super::history::{self, Entries};
use super::row_hash::{self, RowHash};
use super::table_rows::{Row, TableRows, ValueSource};
use crate::base::diagnostic::Result;
use crate::base::stop::Stop;
use crate::db::Db;
use crate::fixtures::Typing;
use crate::schema::{Schema, Value};

/// The ids and unique values that new rows must avoid.
#[derive(Default)]
pub struct UsedKeys {
    pub highest_id: i64,
    /// The ids in use that a row could get by its position.
    pub low_ids: HashSet<i64>,
    /// Each unique key that random values go into, and the hashes of its values in use.
    pub keys: Vec<(Vec<usize>, HashSet<RowHash>)>,
}

impl UsedKeys {
    pub fn nothing(fixture: &TableRows) -> Self {
        let is_random =
            |key: &Vec<usize>| fixture.rows.iter().any(|row| key.iter().any(|at| row.cells[*at].is_random()));
        let keys = fixture.table.unique_keys().map(|key| fixture.positions(&key)).filter(is_random);
        Self { keys: keys.map(|key| (key, HashSet::new())).collect(), ..Self::default() }
    }

    pub fn add_id(&mut self, id: Option<&Value>, rows: usize) {
        let Some(id) = id.and_then(Value::as_i64) else { return };
        self.highest_id = self.highest_id.max(id);
        if usize::try_from(id).is_ok_and(|id| id <= rows) {
            self.low_ids.insert(id);
        }
    }

    pub fn add_keys(&mut self, fixture: &TableRows, values: &[Option<Value>], typing: Typing) {
        for (key, hashes) in &mut self.keys {
            hashes.extend(row_hash::of_key(fixture.table, key, values, typing));
        }
    }
}

/// How reliable a match is, the most reliable first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    PrimaryKey,
    UniqueKey,
    StatedValues,
    /// The history's hash of a row with no key, which leaves some columns out.
    Resemblance,
}

/// A stored row whose values in `columns` have this hash is the fixture's `row`.
struct MatchKey {
    row: usize,
    evidence: Evidence,
    columns: Vec<usize>,
    hash: RowHash,
}

pub struct ExistingRows<'a> {
    pub schema: &'a Schema,
    pub remembered: Option<&'a Entries>,
    /// The columns that other rows take values from.
    pub referenced: BTreeSet<usize>,
    pub typing: Typing,
    pub stop: &'a Stop,
}

impl ExistingRows<'_> {
    /// Marks the rows that are present, and gives them their stored values.
    pub fn run(self, db: &mut Db, fixture: &mut TableRows) -> Result<UsedKeys> {
        let mut taken = UsedKeys::nothing(fixture);
        let mut match_keys: Vec<MatchKey> =
            (0..fixture.rows.len()).flat_map(|row| self.match_keys(fixture, row)).collect();
        match_keys.sort_by_key(|key| (key.evidence, Reverse(key.columns.len())));
        let mut sought: HashMap<&[usize], HashMap<RowHash, Vec<usize>>> = HashMap::new();
        for key in &match_keys {
            sought.entry(&key.columns).or_default().entry(key.hash).or_default();
        }

        let mut read = self.referenced;
        read.extend(sought.keys().copied().flatten().chain(taken.keys.iter().flat_map(|(key, _)| key)));
        read.extend(
            fixture.rows.iter().filter_map(|row| history::identity(fixture, row)).flatten().chain(fixture.id()),
        );
        let select = db.dialect().select_rows(fixture.table, read.iter().map(|at| fixture.column(*at)), self.schema);
        let id = fixture.id();
        // Each database row that matches a key, and how many keys it matches.
        let mut candidates = Vec::new();
        db.each(&select, |stored| {
            let mut values = vec![None; fixture.table.columns.len()];
            read.iter().zip(stored).for_each(|(at, value)| values[*at] = Some(value));
            taken.add_id(id.and_then(|id| values[id].as_ref()), fixture.rows.len());
            taken.add_keys(fixture, &values, self.typing);
            let mut shown = 0;
            for (columns, hashes) in &mut sought {
                let alike = row_hash::of_values(fixture.table, columns, &values, self.typing)
                    .and_then(|hash| hashes.get_mut(&hash));
                if let Some(alike) = alike.filter(|alike| alike.len() < fixture.rows.len()) {
                    alike.push(candidates.len());
                    shown += 1;
                }
            }
            if shown > 0 {
                candidates.push((shown, Some(values)));
            }
            self.stop.check()
        })?;

        // Match each database row once; take the least ambiguous first.
        for alike in sought.values_mut().flat_map(HashMap::values_mut) {
            alike.sort_by_key(|at| Reverse((candidates[*at].0, *at)));
        }
        for key in &match_keys {
            let row = &mut fixture.rows[key.row];
            let alike = sought.get_mut(key.columns.as_slice()).and_then(|hashes| hashes.get_mut(&key.hash));
            let Some(alike) = alike.filter(|_| !row.present) else { continue };
            if let Some(values) = std::iter::from_fn(|| alike.pop()).find_map(|at| candidates[at].1.take()) {
                (row.present, row.values) = (true, values);
            }
        }
        Ok(taken)
    }

    fn match_keys(&self, fixture: &TableRows, at: usize) -> Vec<MatchKey> {
        let row: &Row = &fixture.rows[at];
        let match_key = |evidence, columns: Vec<usize>, hash: Option<RowHash>| {
            Some(MatchKey { row: at, evidence, columns, hash: hash? })
        };
        let is_stated = |at: &usize| row.cells[*at].is_stated() && row.values[*at].is_some();
        let by_key = |evidence, key: Vec<usize>| {
            let hash =
                row_hash::of_key(fixture.table, &key, &row.values, self.typing).filter(|_| key.iter().all(is_stated));
            match_key(evidence, key, hash)
        };
        let key = history::key(fixture, row);
        if let Some(stated) = key.clone().and_then(|key| by_key(Evidence::PrimaryKey, key)) {
            return vec![stated];
        }

        let mut match_keys: Vec<MatchKey> = fixture
            .table
            .unique_keys()
            .filter_map(|key| by_key(Evidence::UniqueKey, fixture.positions(&key)))
            .collect();
        let remembered = self.remembered.and_then(|entries| entries.get(&row.name)).copied();
        let evidence = if key.is_some() { Evidence::PrimaryKey } else { Evidence::Resemblance };
        match_keys.extend(history::identity(fixture, row).and_then(|columns| match_key(evidence, columns, remembered)));
        // The few values that a random row states would fit rows that the app made, too.
        let stated: Vec<usize> = (0..row.cells.len()).filter(is_stated).collect();
        if !row.cells.iter().any(ValueSource::is_random)
            && (!stated.is_empty() || row.cells.iter().all(ValueSource::is_absent))
        {
            let hash = row_hash::of_values(fixture.table, &stated, &row.values, self.typing);
            match_keys.extend(match_key(Evidence::StatedValues, stated, hash));
        }
        match_keys
    }
}
