//! Finds the fixture rows that a table holds already, in one pass over it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use indexmap::IndexSet;

use super::history::{self, Entries};
use super::packed::PackedValues;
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
        let is_random = |key: &Vec<usize>| key.iter().any(|at| fixture.rows.random.contains(at));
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
    row: u32,
    evidence: Evidence,
    /// A position among the table's lists of compared columns.
    columns: u32,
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
        let any_row = db.dialect().select_rows(fixture.table, [], self.schema).push(" LIMIT 1");
        if db.rows(&any_row)?.is_empty() {
            return Ok(taken);
        }
        let (mut compared, mut match_keys, mut read) = (IndexSet::new(), Vec::new(), self.referenced.clone());
        for (at, row) in fixture.rows.iter().enumerate() {
            read.extend(history::identity(fixture, &row).into_iter().flatten());
            match_keys.extend(self.match_keys(fixture, &row).into_iter().map(|(evidence, columns, hash)| MatchKey {
                row: at as u32,
                evidence,
                columns: compared.insert_full(columns).0 as u32,
                hash,
            }));
        }
        match_keys.sort_unstable_by_key(|key| (key.columns, key.hash));
        // Equal match keys are identified by the position of the first of them.
        let first_of = |columns: u32, hash: RowHash| {
            let at = match_keys.partition_point(|key| (key.columns, key.hash) < (columns, hash));
            match_keys.get(at).filter(|key| (key.columns, key.hash) == (columns, hash)).map(|_| at)
        };

        read.extend(compared.iter().flatten().chain(taken.keys.iter().flat_map(|(key, _)| key)));
        let id = fixture.id();
        read.extend(id);
        let select = db.dialect().select_rows(fixture.table, read.iter().map(|at| fixture.column(*at)), self.schema);
        // Each database row that matches a key; and for each match the key, how many keys its row matches, and the row.
        let (mut candidates, mut matches) = (Vec::new(), Vec::<(u32, u32, u32)>::new());
        let mut counts = vec![0_u32; match_keys.len()];
        db.each(&select, |stored| {
            let mut values = vec![None; fixture.table.columns.len()];
            read.iter().zip(stored).for_each(|(at, value)| values[*at] = Some(value));
            taken.add_id(id.and_then(|id| values[id].as_ref()), fixture.rows.len());
            taken.add_keys(fixture, &values, self.typing);
            let keys = compared.iter().zip(0..).filter_map(|(columns, position)| {
                first_of(position, row_hash::of_values(fixture.table, columns, &values, self.typing)?)
            });
            let keys: Vec<usize> = keys.filter(|key| (counts[*key] as usize) < fixture.rows.len()).collect();
            for key in &keys {
                counts[*key] += 1;
                matches.push((*key as u32, keys.len() as u32, candidates.len() as u32));
            }
            candidates.extend((!keys.is_empty()).then(|| Some(PackedValues::new(&values))));
            self.stop.check()
        })?;

        // Match each database row once; take the least ambiguous first.
        matches.sort_unstable();
        let mut turns: Vec<&MatchKey> = match_keys.iter().collect();
        turns.sort_unstable_by_key(|key| {
            (key.evidence, Reverse(compared[key.columns as usize].len()), key.row, key.columns)
        });
        for key in turns {
            let Some(first) = first_of(key.columns, key.hash) else { continue };
            let end = matches.partition_point(|(key, ..)| *key as usize <= first);
            while counts[first] > 0 && !fixture.rows.is_present(key.row as usize) {
                let (.., candidate) = matches[end - counts[first] as usize];
                counts[first] -= 1;
                if let Some(values) = candidates[candidate as usize].take() {
                    let row = Row { present: true, values: values.unpack(), ..fixture.rows.get(key.row as usize) };
                    fixture.rows.set(key.row as usize, &row);
                }
            }
        }
        Ok(taken)
    }

    /// Each way to find a row: its evidence, the columns to compare, and their hash.
    fn match_keys(&self, fixture: &TableRows, row: &Row) -> Vec<(Evidence, Vec<usize>, RowHash)> {
        let match_key = |evidence, columns: Vec<usize>, hash: Option<RowHash>| Some((evidence, columns, hash?));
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

        let mut match_keys: Vec<_> = fixture
            .table
            .unique_keys()
            .filter_map(|key| by_key(Evidence::UniqueKey, fixture.positions(&key)))
            .collect();
        let remembered = self.remembered.and_then(|entries| entries.get(&row.name)).copied();
        let evidence = if key.is_some() { Evidence::PrimaryKey } else { Evidence::Resemblance };
        match_keys.extend(history::identity(fixture, row).and_then(|columns| match_key(evidence, columns, remembered)));
        // The few values that a random row states would match rows that the app made, too.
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
