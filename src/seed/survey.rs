//! Finds the fixture rows that a table holds already, in one pass over it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use super::book::{Cell, Row, Sheet};
use super::ledger::{self, Entries};
use super::mark::{self, Mark};
use crate::base::diagnostic::Result;
use crate::base::stop::Stop;
use crate::db::Db;
use crate::fixtures::Typing;
use crate::schema::{Schema, Value};

/// What new rows must keep clear of.
#[derive(Default)]
pub struct Taken {
    pub highest_id: i64,
    /// The ids in use that a row could get by its position.
    pub low_ids: HashSet<i64>,
    /// Each unique key that random values go into, and its marks in use.
    pub keys: Vec<(Vec<usize>, HashSet<Mark>)>,
}

impl Taken {
    pub fn nothing(sheet: &Sheet) -> Self {
        let is_random = |key: &Vec<usize>| sheet.rows.iter().any(|row| key.iter().any(|at| row.cells[*at].is_random()));
        let keys = sheet.table.unique_keys().map(|key| sheet.positions(&key)).filter(is_random);
        Self { keys: keys.map(|key| (key, HashSet::new())).collect(), ..Self::default() }
    }

    pub fn add_id(&mut self, id: Option<&Value>, rows: usize) {
        let Some(id) = id.and_then(Value::as_i64) else { return };
        self.highest_id = self.highest_id.max(id);
        if usize::try_from(id).is_ok_and(|id| id <= rows) {
            self.low_ids.insert(id);
        }
    }

    pub fn add_keys(&mut self, sheet: &Sheet, values: &[Option<Value>], typing: Typing) {
        for (key, marks) in &mut self.keys {
            marks.extend(mark::of_key(sheet.table, key, values, typing));
        }
    }
}

/// How sure a sign is, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    PrimaryKey,
    UniqueKey,
    StatedValues,
    /// The ledger's mark of a row with no key, which leaves some columns out.
    Resemblance,
}

/// A stored row whose values in `columns` have this mark is the fixture's `row`.
struct Sign {
    row: usize,
    evidence: Evidence,
    columns: Vec<usize>,
    mark: Mark,
}

pub struct Survey<'a> {
    pub schema: &'a Schema,
    pub remembered: Option<&'a Entries>,
    /// The columns that other rows take values from.
    pub lent: BTreeSet<usize>,
    pub typing: Typing,
    pub stop: &'a Stop,
}

impl Survey<'_> {
    /// Marks the rows that are present, and gives them their stored values.
    pub fn run(self, db: &mut Db, sheet: &mut Sheet) -> Result<Taken> {
        let mut taken = Taken::nothing(sheet);
        let mut signs: Vec<Sign> = (0..sheet.rows.len()).flat_map(|row| self.signs(sheet, row)).collect();
        signs.sort_by_key(|sign| (sign.evidence, Reverse(sign.columns.len())));
        let mut sought: HashMap<&[usize], HashMap<Mark, Vec<usize>>> = HashMap::new();
        for sign in &signs {
            sought.entry(&sign.columns).or_default().entry(sign.mark).or_default();
        }

        let mut read = self.lent;
        read.extend(sought.keys().copied().flatten().chain(taken.keys.iter().flat_map(|(key, _)| key)));
        read.extend(sheet.rows.iter().filter_map(|row| ledger::identity(sheet, row)).flatten().chain(sheet.id()));
        let select = db.dialect().select_rows(sheet.table, read.iter().map(|at| sheet.column(*at)), self.schema);
        let id = sheet.id();
        // Each stored row that shows a sign, and how many it shows.
        let mut candidates = Vec::new();
        db.each(&select, |stored| {
            let mut values = vec![None; sheet.table.columns.len()];
            read.iter().zip(stored).for_each(|(at, value)| values[*at] = Some(value));
            taken.add_id(id.and_then(|id| values[id].as_ref()), sheet.rows.len());
            taken.add_keys(sheet, &values, self.typing);
            let mut shown = 0;
            for (columns, marks) in &mut sought {
                let alike =
                    mark::of_values(sheet.table, columns, &values, self.typing).and_then(|mark| marks.get_mut(&mark));
                if let Some(alike) = alike.filter(|alike| alike.len() < sheet.rows.len()) {
                    alike.push(candidates.len());
                    shown += 1;
                }
            }
            if shown > 0 {
                candidates.push((shown, Some(values)));
            }
            self.stop.check()
        })?;

        // A stored row stands for one fixture row only, so those that fit the fewest are used first.
        for alike in sought.values_mut().flat_map(HashMap::values_mut) {
            alike.sort_by_key(|at| Reverse((candidates[*at].0, *at)));
        }
        for sign in &signs {
            let row = &mut sheet.rows[sign.row];
            let alike = sought.get_mut(sign.columns.as_slice()).and_then(|marks| marks.get_mut(&sign.mark));
            let Some(alike) = alike.filter(|_| !row.present) else { continue };
            if let Some(values) = std::iter::from_fn(|| alike.pop()).find_map(|at| candidates[at].1.take()) {
                (row.present, row.values) = (true, values);
            }
        }
        Ok(taken)
    }

    fn signs(&self, sheet: &Sheet, at: usize) -> Vec<Sign> {
        let row: &Row = &sheet.rows[at];
        let sign =
            |evidence, columns: Vec<usize>, mark: Option<Mark>| Some(Sign { row: at, evidence, columns, mark: mark? });
        let is_stated = |at: &usize| row.cells[*at].is_stated() && row.values[*at].is_some();
        let by_key = |evidence, key: Vec<usize>| {
            let mark = mark::of_key(sheet.table, &key, &row.values, self.typing).filter(|_| key.iter().all(is_stated));
            sign(evidence, key, mark)
        };
        let key = ledger::key(sheet, row);
        if let Some(stated) = key.clone().and_then(|key| by_key(Evidence::PrimaryKey, key)) {
            return vec![stated];
        }

        let mut signs: Vec<Sign> =
            sheet.table.unique_keys().filter_map(|key| by_key(Evidence::UniqueKey, sheet.positions(&key))).collect();
        let remembered = self.remembered.and_then(|entries| entries.get(&row.name)).copied();
        let evidence = if key.is_some() { Evidence::PrimaryKey } else { Evidence::Resemblance };
        signs.extend(ledger::identity(sheet, row).and_then(|columns| sign(evidence, columns, remembered)));
        // The few values that a random row states would fit rows that the app made, too.
        let stated: Vec<usize> = (0..row.cells.len()).filter(is_stated).collect();
        if !row.cells.iter().any(Cell::is_random) && (!stated.is_empty() || row.cells.iter().all(Cell::is_absent)) {
            let mark = mark::of_values(sheet.table, &stated, &row.values, self.typing);
            signs.extend(sign(Evidence::StatedValues, stated, mark));
        }
        signs
    }
}
